//! Where a call's work runs, and how a signal stops it.
//!
//! | Work | Runs by | After a signal |
//! |---|---|---|
//! | short, on one thread | [`run_here`] | it ends as usual |
//! | a search, short or long | [`run_here`] with [`Signals`] | it stops itself |
//! | writing, or borrowed | [`Job::run`], on a pool | it is cancelled and awaited |
//! | reading | [`Job::run_or_leave`], on a pool | it is cancelled, and left if it takes long to stop |
//!
//! The caller never holds the GIL meanwhile. Only work on a pool may use rayon.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::errors::{Failure, Result, raise};
use crate::pool::Pool;

/// How often a caller that waits looks for signals.
pub const POLL: Duration = Duration::from_millis(50);
/// How long a caller stays awake. Waking it would take as long as a short query does.
const AWAKE: Duration = Duration::from_micros(100);
/// How long cancelled work has to stop before it is left.
const GRACE: Duration = Duration::from_millis(500);

/// A stage's name, what is done, and out of what.
type Report = (String, u64, Option<u64>);

/// The line between a caller and its work.
#[derive(Clone, Default)]
pub struct Job {
    pub is_cancelled: Arc<AtomicBool>,
    latest: Arc<Mutex<Option<Report>>>,
}

impl Job {
    pub fn report(&self, stage: impl Into<String>, done: u64, total: Option<u64>) {
        *self.latest.lock() = Some((stage.into(), done, total));
    }

    /// Once it is, the caller raises what cancelled the work, and drops whatever that returns.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }

    /// An exception from a signal's handler or from `progress` cancels the work, and is raised when that has ended.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        progress: Option<&Py<PyAny>>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        self.run_on(py, &Pool::idle(py)?, progress, work)
    }

    pub fn run_on<T: Send>(
        &self,
        py: Python<'_>,
        pool: &Arc<Pool>,
        progress: Option<&Py<PyAny>>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        let (sender, receiver) = mpsc::channel();
        let outcome = py.detach(move || {
            pool.threads.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
                self.wait(pool, progress, &receiver)
            })
        })?;
        self.listen(py, progress).and_then(|()| unwound(outcome))
    }

    /// The same for work that nobody needs to see the end of. Some steps cannot be cancelled: to
    /// place a dataset's changes, say, or to write to a pipe that nobody reads.
    pub fn run_or_leave<T: Send + 'static>(
        &self,
        py: Python<'_>,
        progress: Option<&Py<PyAny>>,
        work: impl FnOnce() -> tersedb::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (pool, (sender, receiver)) = (Pool::idle(py)?, mpsc::channel());
        let in_use = pool.clone();
        pool.threads.spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(work));
            drop(in_use);
            drop(sender.send(outcome));
        });
        let outcome = py.detach(move || {
            self.wait(&pool, progress, &receiver).inspect_err(|_| _ = receiver.recv_timeout(GRACE))
        })?;
        self.listen(py, progress).and_then(|()| unwound(outcome))
    }

    fn wait<T>(
        &self,
        pool: &Arc<Pool>,
        progress: Option<&Py<PyAny>>,
        outcome: &mpsc::Receiver<T>,
    ) -> PyResult<T> {
        let start = Instant::now();
        while start.elapsed() < AWAKE {
            match outcome.try_recv() {
                Ok(outcome) => return Ok(outcome),
                Err(_) => thread::yield_now(),
            }
        }
        loop {
            if let Ok(outcome) = outcome.recv_timeout(POLL) {
                return Ok(outcome);
            }
            let attend = |py: Python<'_>| {
                pool.grow(py);
                self.listen(py, progress)
            };
            Python::attach(attend).inspect_err(|_| self.is_cancelled.store(true, Relaxed))?;
        }
    }

    fn listen(&self, py: Python<'_>, progress: Option<&Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let latest = self.latest.lock().take();
        progress
            .zip(latest)
            .map_or(Ok(()), |(progress, report)| progress.call1(py, report).map(drop))
    }
}

/// For work that has no progress, and cannot be stopped.
pub fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    Job::default().run(py, None, work)
}

/// For reading that has no progress. It gets the flag that cancels it.
pub fn run_or_leave<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Arc<AtomicBool>) -> tersedb::Result<T> + Send + 'static,
) -> PyResult<T> {
    let job = Job::default();
    let flag = job.is_cancelled.clone();
    job.run_or_leave(py, None, || work(flag))
}

/// Runs work on the caller's thread.
pub fn run_here<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    unwound(py.detach(|| catch_unwind(AssertUnwindSafe(work))))
}

fn unwound<T>(outcome: thread::Result<Result<T, impl Into<Failure>>>) -> PyResult<T> {
    let bug = |_| raise("Error", "a bug in tersedb stopped this call".to_owned());
    Ok(outcome.map_err(bug)?.map_err(Into::into)?)
}

/// Lets a search on the caller's thread look for signals, at next to no cost.
#[derive(Default)]
pub struct Signals {
    steps: u8,
    last_look: Option<Instant>,
}

impl Signals {
    /// Everything that `next` gives, which is to [`check`](Self::check) as it goes.
    pub fn collect<T>(mut next: impl FnMut(&mut Self) -> PyResult<Option<T>>) -> PyResult<Vec<T>> {
        let (mut signals, mut all) = (Self::default(), Vec::new());
        while let Some(item) = next(&mut signals)? {
            all.push(item);
        }
        Ok(all)
    }

    #[inline]
    pub fn check(&mut self) -> PyResult<()> {
        self.steps = self.steps.wrapping_add(1);
        if self.steps == 0 { self.look() } else { Ok(()) }
    }

    /// The search stands still while it waits for the GIL, so it asks less often than a caller does.
    #[cold]
    fn look(&mut self) -> PyResult<()> {
        if self.last_look.get_or_insert_with(Instant::now).elapsed() < 4 * POLL {
            return Ok(());
        }
        self.last_look = None;
        Python::attach(|py| py.check_signals())
    }
}
