//! The threads of long calls. A call has a pool to itself, so it never waits for another's work.
//!
//! One pool is kept whole, and serves a program that makes one call at a time. A call that finds it
//! busy takes a spare, which has only one thread until that call turns out to be long. So many
//! short calls at once cost a thread each.
//!
//! rayon's global pool is never used, as a forked child could not replace it.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{io, mem, thread};

use parking_lot::Mutex;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

/// 0 is rayon's default.
static THREADS: AtomicUsize = AtomicUsize::new(0);

/// It is locked only with the GIL held, which keeps a fork from copying the lock while it is taken.
static KEPT: Mutex<Kept> = Mutex::new(Kept { process: 0, threads: 0, pools: Vec::new() });

struct Kept {
    process: u32,
    threads: usize,
    /// The whole pool and then the spares. One that nobody else holds is idle.
    pools: Vec<Arc<Pool>>,
}

/// Sets how many threads each later call uses. With 0 that is one for each core.
#[pyfunction]
pub fn set_threads(count: u16) {
    THREADS.store(count.into(), Relaxed);
}

pub struct Pool {
    pub threads: ThreadPool,
    /// rayon takes these for busy, and gives their work to the others.
    unstarted: Mutex<Vec<ThreadBuilder>>,
}

impl Pool {
    /// A pool that is not kept. Only its first thread runs yet.
    pub fn new(threads: usize) -> PyResult<Arc<Self>> {
        let mut unstarted = Vec::new();
        let start_first = |thread: ThreadBuilder| {
            if thread.index() == 0 {
                return start(thread);
            }
            unstarted.push(thread);
            Ok(())
        };
        let built =
            ThreadPoolBuilder::new().num_threads(threads).spawn_handler(start_first).build();
        let threads =
            built.map_err(|cause| PyOSError::new_err(format!("cannot start a thread: {cause}")))?;
        Ok(Arc::new(Self { threads, unstarted: unstarted.into() }))
    }

    pub fn idle(_: Python<'_>) -> PyResult<Arc<Self>> {
        let (mut kept, process, threads) = (KEPT.lock(), std::process::id(), THREADS.load(Relaxed));
        if kept.process != process {
            // The parent's threads are not here to be stopped.
            mem::forget(mem::take(&mut kept.pools));
        }
        if kept.pools.is_empty() || kept.threads != threads {
            let whole = Self::new(threads)?;
            whole.start_all();
            *kept = Kept { process, threads, pools: vec![whole] };
        }
        if let Some(idle) = kept.pools.iter().find(|pool| Arc::strong_count(pool) == 1) {
            return Ok(idle.clone());
        }
        let spare = Self::new(threads)?;
        kept.pools.push(spare.clone());
        Ok(spare)
    }

    /// Gives a spare all its threads, which end with its call.
    pub fn grow(self: &Arc<Self>, _: Python<'_>) {
        if !self.unstarted.lock().is_empty() {
            KEPT.lock().pools.retain(|pool| !Arc::ptr_eq(pool, self));
            self.start_all();
        }
    }

    /// It does without those that the system refuses.
    fn start_all(&self) {
        let _ = self.unstarted.lock().drain(..).try_for_each(start);
    }
}

fn start(worker: ThreadBuilder) -> io::Result<()> {
    thread::Builder::new().spawn(|| worker.run()).map(drop)
}
