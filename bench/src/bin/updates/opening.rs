//! The time to open a store and take a snapshot.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;
use fastrand::Rng;
use tersedb::{SetBuilder, Store};
use tersedb_bench::Table;

use crate::row;
use crate::subject::{NAME, Subject};
use crate::times::Times;

const OPENS: usize = 100;
const SLOW_OPENS: usize = 10;
const SEGMENTS: u64 = 1000;
const DATASETS_EACH: u64 = 10;

fn open(path: &Path, count: usize) -> Result<Times> {
    Times::of(count, || {
        Ok(Store::open_read_only(path)?.snapshot()?.dataset(NAME)?.layers().map(drop)?)
    })
}

pub fn after_commits() -> Result<Table> {
    const COMMITS: [usize; 6] = [0, 10, 100, 500, 1000, 10_000];
    let counts = COMMITS.map(|count| count.to_string());
    let mut header = vec!["Commits so far"];
    header.extend(counts.iter().map(String::as_str));
    let (subject, mut rng, mut made) = (Subject::set(), Rng::with_seed(5), 0);
    let (_folder, store) = subject.store()?;
    let times = COMMITS.iter().map(|&count| {
        (std::mem::replace(&mut made, count)..count)
            .try_for_each(|_| subject.change(&store, 1, false, &mut rng).map(drop))?;
        Ok(format!("{:.2}", open(store.path(), OPENS)?.mean()))
    });
    let mut table = Table::new(&header);
    table.row("Opening, ms", times.collect::<Result<Vec<_>>>()?);
    Ok(table)
}

pub fn beside_a_writer() -> Result<Table> {
    let (subject, mut rng) = (Subject::set(), Rng::with_seed(6));
    let (_folder, store) = subject.store()?;
    let put = |numbers: Range<u64>| {
        let mut tx = store.write()?;
        for number in numbers {
            tx.put(&format!("set {number}"), SetBuilder::from_iter([number]))?;
        }
        anyhow::Ok(tx.commit()?)
    };
    (0..SEGMENTS).try_for_each(|one| put(one * DATASETS_EACH..(one + 1) * DATASETS_EACH))?;
    let alone = open(store.path(), SLOW_OPENS)?;
    let header = [
        "Opening 10,000 datasets in 1,000 segments",
        "mean, ms",
        "slowest, ms",
        "slowest over the mean alone",
    ];
    let mut table = Table::new(&header);
    let mut add = |name, times: &Times| {
        let slowest = times.spread()[2];
        table.row(name, row([times.mean(), slowest, slowest / alone.mean()]));
    };
    add("alone", &alone);
    add(
        "beside updates",
        &beside(&store, || subject.change(&store, 1, false, &mut rng).map(drop))?,
    );
    add("beside puts", &beside(&store, || put(0..1))?);
    Ok(table)
}

fn beside(store: &Store, mut commit: impl FnMut() -> Result<()> + Send) -> Result<Times> {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            std::iter::repeat(())
                .take_while(|()| !is_done.load(Relaxed))
                .try_for_each(|()| commit())
        });
        let times = open(store.path(), SLOW_OPENS);
        is_done.store(true, Relaxed);
        writer.join().expect("the writer panicked").and(times)
    })
}
