//! The time and the heap of many updates in one transaction.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize};

use anyhow::Result;
use fastrand::Rng;
use tersedb::{GraphUpdate, Transaction};
use tersedb_bench::Table;

use crate::row;
use crate::subject::{Content, NAME, Subject, new_edge};
use crate::times::Times;

const ROUNDS: usize = 5;

#[global_allocator]
static HEAP: Heap =
    Heap { counts: AtomicBool::new(false), now: AtomicIsize::new(0), peak: AtomicIsize::new(0) };

struct Heap {
    counts: AtomicBool,
    now: AtomicIsize,
    peak: AtomicIsize,
}

impl Heap {
    fn grow(&self, bytes: isize) {
        if self.counts.load(Relaxed) {
            self.peak.fetch_max(self.now.fetch_add(bytes, Relaxed) + bytes, Relaxed);
        }
    }

    /// In megabytes, above what was in use before.
    fn peak_of(&self, work: impl FnOnce() -> Result<()>) -> Result<f64> {
        [&self.now, &self.peak].iter().for_each(|bytes| bytes.store(0, Relaxed));
        self.counts.store(true, Relaxed);
        let outcome = work();
        self.counts.store(false, Relaxed);
        outcome.map(|()| self.peak.load(Relaxed) as f64 / 1e6)
    }
}

// SAFETY: every call is passed on to the system's allocator as it came.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.grow(layout.size().cast_signed());
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.grow(layout.size().cast_signed());
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.grow(size.cast_signed() - layout.size().cast_signed());
        unsafe { System.realloc(old, layout, size) }
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        self.grow(-layout.size().cast_signed());
        unsafe { System.dealloc(old, layout) }
    }
}

type Update = fn(&mut Transaction, (u64, u64)) -> Result<()>;

fn lent(tx: &mut Transaction, (u, v): (u64, u64)) -> Result<()> {
    Ok(tx.graph_mut(NAME)?.add_edge(u, v).map(drop)?)
}

fn put(tx: &mut Transaction, (u, v): (u64, u64)) -> Result<()> {
    let mut update = GraphUpdate::new(&tx.snapshot()?.graph(NAME)?);
    update.add_edge(u, v)?;
    Ok(tx.put(NAME, update).map(drop)?)
}

/// One edge an update, after 1% has changed. The transactions are dropped, so that no sync hides a trend.
pub fn table(subjects: &[Subject]) -> Result<Table> {
    let mut table = Table::new(&[
        "Updates in one transaction",
        "1,000, ms",
        "10,000, ms",
        "ratio",
        "1,000, MB",
        "10,000, MB",
        "ratio",
    ]);
    for subject in subjects {
        let Content::Graph(csr) = &subject.content else { continue };
        let ((_folder, store), mut rng) = (subject.store()?, Rng::with_seed(9));
        subject.change_in_steps(&store, subject.len() / 100, &mut rng)?;
        for (way, update) in [("`graph_mut`", lent as Update), ("`GraphUpdate`", put)] {
            let mut measure = |count| {
                let mut run = || {
                    let mut tx = store.write()?;
                    (0..count).try_for_each(|_| update(&mut tx, new_edge(csr, &mut rng)))
                };
                anyhow::Ok((Times::of(ROUNDS, &mut run)?.spread()[0], HEAP.peak_of(run)?))
            };
            let (few, many) = (measure(1000)?, measure(10_000)?);
            let figures = [few.0, many.0, many.0 / few.0, few.1, many.1, many.1 / few.1];
            table.row(&format!("{}, {way}", subject.name), row(figures));
        }
    }
    Ok(table)
}
