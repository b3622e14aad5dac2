//! Long calls. They run on our own threads, while the caller waits without the GIL, hears of their
//! progress, and stops them on a signal.
//!
//! rayon's global pool is never used, as a forked child could not replace it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Result, raise};

const POLL: Duration = Duration::from_millis(50);

/// 0 is rayon's default.
static THREADS: AtomicUsize = AtomicUsize::new(0);

/// Sets how many threads later calls use. With 0 that is one for each core.
#[pyfunction]
pub fn set_threads(count: u16) {
    THREADS.store(count.into(), Relaxed);
}

/// Holding the GIL keeps a fork from copying the lock while it is taken.
fn pool(_: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(None);
    let (mut kept, process, threads) = (POOL.lock(), std::process::id(), THREADS.load(Relaxed));
    match kept.take() {
        Some(same) if (same.0, same.1) == (process, threads) => {
            return Ok(kept.insert(same).2.clone());
        }
        // The parent's threads are not here to be stopped.
        Some(inherited) if inherited.0 != process => std::mem::forget(inherited),
        _ => {}
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    let pool =
        pool.map_err(|cause| PyOSError::new_err(format!("cannot start the threads: {cause}")))?;
    Ok(kept.insert((process, threads, pool.into())).2.clone())
}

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

    /// An exception from a signal's handler or from `progress` cancels the work, and is raised when that has ended.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        progress: Option<&Py<PyAny>>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        let (pool, (sender, receiver)) = (pool(py)?, mpsc::channel());
        let listen = |py: Python<'_>| {
            py.check_signals()?;
            let latest = self.latest.lock().take();
            progress
                .zip(latest)
                .map_or(Ok(()), |(progress, report)| progress.call1(py, report).map(drop))
        };
        let outcome = py.detach(move || {
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    drop(sender.send(std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))))
                });
                loop {
                    if let Ok(outcome) = receiver.recv_timeout(POLL) {
                        return Ok(outcome);
                    }
                    Python::attach(listen)
                        .inspect_err(|_| self.is_cancelled.store(true, Relaxed))?;
                }
            })
        });
        let outcome = outcome.and_then(|outcome| listen(py).map(|()| outcome))?;
        Ok(outcome
            .map_err(|_| raise("Error", "a bug in tersedb stopped this call".to_owned()))??)
    }
}

/// For work that has no progress, and cannot be stopped.
pub fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    Job::default().run(py, None, work)
}
