//! The thread that runs a store's merges, from a commit that makes one due until none is.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::merge_policy::{Backlog, LONGEST_WAIT};
use crate::error::{Error, Result};
use crate::options::CancelFlag;
use crate::sync::Mutex;

/// After a failure, such as a full disk, it rests for so many times as long as it had worked, and for a while.
const REST_FOR_WORK: u32 = 8;
const LEAST_REST: Duration = Duration::from_secs(1);

/// Merges some datasets, unless it is cancelled or a merge is turned down.
pub(super) type MergeJob = Box<
    dyn Fn(BTreeSet<String>, CancelFlag, &(dyn Fn(Backlog) -> bool + Sync)) -> Result<()> + Send,
>;

/// The clones of a store share one. Once it is dropped, it does nothing more in the store's folder.
pub(super) struct Merger {
    process: u32,
    thread: Mutex<Option<JoinHandle<()>>>,
    shared: Arc<MergerState>,
}

#[derive(Default)]
struct MergerState {
    queue: Mutex<MergeQueue>,
    cancelled: Arc<AtomicBool>,
    /// Whether its owner is waiting to end.
    is_ending: AtomicBool,
    /// Of the last merge that it took up, until that work is done.
    backlog: Mutex<Option<Backlog>>,
}

#[derive(Default)]
struct MergeQueue {
    names: BTreeSet<String>,
    is_running: bool,
    failure: Option<(Error, Instant)>,
}

impl Merger {
    pub fn new() -> Self {
        Self { process: std::process::id(), thread: Mutex::default(), shared: Arc::default() }
    }

    /// The thread of a parent is not in a forked child, and its locks may be taken for ever.
    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    pub fn is_running(&self) -> bool {
        self.shared.queue.lock().is_running
    }

    /// Has the thread look at these datasets. It starts the thread on `work` if need be.
    pub fn wake(&self, names: Vec<String>, work: impl FnOnce() -> MergeJob) {
        let mut queue = self.shared.queue.lock();
        queue.names.extend(names);
        if queue.is_running
            || queue.failure.as_ref().is_some_and(|(_, rested)| Instant::now() < *rested)
        {
            return;
        }
        let (shared, work) = (self.shared.clone(), work());
        let started =
            thread::Builder::new().name("tersedb-merge".into()).spawn(move || shared.run(&work));
        queue.is_running = started.is_ok();
        *self.thread.lock() = started.ok();
    }

    /// Waits for the thread, but cancels a merge that may be left. Says whether it did that.
    pub fn finish(&self) -> Result<bool> {
        let MergerState { queue, cancelled, is_ending, backlog } = &*self.shared;
        is_ending.store(true, SeqCst);
        let (thread, started) = (self.thread.lock().take(), Instant::now());
        while thread.as_ref().is_some_and(|thread| !thread.is_finished()) {
            let is_late = started.elapsed() > LONGEST_WAIT;
            let is_left = |one: Backlog| one.is_to_be_left() || (is_late && !one.is_overdue());
            cancelled.fetch_or(backlog.lock().is_some_and(is_left), SeqCst);
            thread::sleep(Duration::from_millis(1));
        }
        let _ = thread.map(JoinHandle::join);
        is_ending.store(false, SeqCst);
        let failure = queue.lock().failure.take().map(|(error, _)| error);
        match (cancelled.swap(false, SeqCst), failure) {
            (false, Some(error)) => Err(error),
            (was_left, _) => Ok(was_left),
        }
    }
}

impl MergerState {
    fn run(&self, work: &MergeJob) {
        let is_wanted = |backlog: Backlog| {
            *self.backlog.lock() = Some(backlog);
            let is_left = backlog.is_to_be_left() && self.is_ending.load(SeqCst);
            !(self.cancelled.fetch_or(is_left, SeqCst) || is_left)
        };
        let mut queue = self.queue.lock();
        while !queue.names.is_empty() {
            let (names, started) = (std::mem::take(&mut queue.names), Instant::now());
            drop(queue);
            let outcome = work(names, CancelFlag(Some(self.cancelled.clone())), &is_wanted);
            *self.backlog.lock() = None;
            let rested = Instant::now() + LEAST_REST + REST_FOR_WORK * started.elapsed();
            queue = self.queue.lock();
            queue.failure = outcome.err().map(|error| (error, rested));
            if queue.failure.is_some() {
                break;
            }
        }
        queue.is_running = false;
    }
}

impl Drop for Merger {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.thread.get_mut().take());
        } else {
            let _ = self.finish();
        }
    }
}
