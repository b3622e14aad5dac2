//! The memory and the time that a query may take.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::cypher::datum::{DEEPEST, Datum};
use crate::cypher::fault::{Flow, Halt};
use crate::error::{Error, Result};
use crate::options::{BuildOptions, CancelFlag};

/// A holder reports to the budget once it has grown by so much.
const REPORTED: usize = 1 << 14;

pub(crate) struct Budget {
    memory: usize,
    used: AtomicUsize,
    timeout: Option<(Instant, Duration)>,
    cancel: CancelFlag,
}

impl Budget {
    pub fn new(options: &BuildOptions, timeout: Option<Duration>) -> Self {
        Self {
            memory: options.memory,
            used: 0.into(),
            timeout: timeout.map(|limit| (Instant::now(), limit)),
            cancel: options.cancel.clone(),
        }
    }

    pub fn check_time(&self) -> Result<()> {
        match self.timeout {
            Some((start, limit)) if start.elapsed() > limit => Err(Error::TimedOut { limit }),
            _ => self.cancel.check(),
        }
    }

    /// Refuses a value of this size before it is made.
    #[inline]
    pub(super) fn check_size(&self, size: usize) -> Flow {
        if size > REPORTED && size > self.memory.saturating_sub(self.used.load(Relaxed)) {
            Err(self.exceeded())
        } else {
            Ok(())
        }
    }

    #[inline]
    pub(super) fn check_depth(datum: Datum) -> Flow<Datum> {
        if datum.items().is_some_and(|items| items.depth > DEEPEST) {
            return Err(Halt::new(format!(
                "lists and maps may lie at most {DEEPEST} deep within each other"
            )));
        }
        Ok(datum)
    }

    #[cold]
    fn exceeded(&self) -> Halt {
        let problem = format!(
            "the query needs more than its {:.1} MiB of memory; add a LIMIT, or allow more with `QueryOptions::memory`",
            self.memory as f64 / f64::from(1 << 20)
        );
        Error::out_of_memory(problem).into()
    }

    pub(super) fn charge(&self) -> MemoryReservation<'_> {
        MemoryReservation { budget: self, held: 0, reported: 0 }
    }
}

/// What one holder takes from the budget, until it is dropped.
pub(super) struct MemoryReservation<'a> {
    budget: &'a Budget,
    held: usize,
    reported: usize,
}

impl MemoryReservation<'_> {
    #[inline]
    pub fn add(&mut self, size: usize) -> Flow {
        self.set(self.held.saturating_add(size))
    }

    /// For what only saves time: it takes no more than a quarter of what is left.
    pub fn try_add(&mut self, size: usize) -> bool {
        size <= self.budget.memory.saturating_sub(self.budget.used.load(Relaxed)) / 4
            && self.add(size).is_ok()
    }

    #[inline]
    pub fn set(&mut self, held: usize) -> Flow {
        self.held = held;
        if held.abs_diff(self.reported) < REPORTED { Ok(()) } else { self.report() }
    }

    #[cold]
    fn report(&mut self) -> Flow {
        if self.held > self.budget.memory {
            return Err(self.budget.exceeded());
        }
        let change = self.held.wrapping_sub(std::mem::replace(&mut self.reported, self.held));
        let used = self.budget.used.fetch_add(change, Relaxed).wrapping_add(change);
        if used > self.budget.memory { Err(self.budget.exceeded()) } else { Ok(()) }
    }
}

impl Drop for MemoryReservation<'_> {
    fn drop(&mut self) {
        if self.reported > 0 {
            self.budget.used.fetch_sub(self.reported, Relaxed);
        }
    }
}
