//! The time to open a store and take a snapshot.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use anyhow::Result;
use fastrand::Rng;
use tersedb::{SetBuilder, Store};
use tersedb_bench::Table;

use crate::subject::{NAME, Subject};

const OPENS: usize = 100;
const SEGMENTS: u64 = 1000;

/// The mean and the slowest, in milliseconds.
fn open(path: &Path) -> Result<[f64; 2]> {
    let (mut total, mut slowest) = (0.0, 0.0f64);
    for _ in 0..OPENS {
        let start = Instant::now();
        Store::open_read_only(path)?.snapshot()?.dataset(NAME)?.layers()?;
        let time = start.elapsed().as_secs_f64() * 1e3;
        (total, slowest) = (total + time, slowest.max(time));
    }
    Ok([total / OPENS as f64, slowest])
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
            .try_for_each(|_| subject.change(&store, 1, false, &mut rng))?;
        Ok(format!("{:.2}", open(store.path())?[0]))
    });
    let mut table = Table::new(&header);
    table.row("Opening, ms", times.collect::<Result<Vec<_>>>()?);
    Ok(table)
}

pub fn beside_a_writer() -> Result<Table> {
    let (subject, mut rng) = (Subject::set(), Rng::with_seed(6));
    let (_folder, store) = subject.store()?;
    let put = |number: u64| {
        let mut tx = store.write()?;
        tx.put(&format!("set {number}"), SetBuilder::from_iter([number]))?;
        Ok(tx.commit()?)
    };
    (1..SEGMENTS).try_for_each(put)?;
    let alone = open(store.path())?;
    let mut table =
        Table::new(&["Opening 1,000 segments", "mean, ms", "slowest, ms", "over alone"]);
    let mut row = |name, [mean, slowest]: [f64; 2]| {
        table.row(name, [mean, slowest, mean / alone[0]].map(|figure| format!("{figure:.2}")));
    };
    row("alone", alone);
    row("beside updates", beside(&store, || subject.change(&store, 1, false, &mut rng))?);
    row("beside puts", beside(&store, || put(rng.u64(1..SEGMENTS)))?);
    Ok(table)
}

fn beside(store: &Store, mut commit: impl FnMut() -> Result<()> + Send) -> Result<[f64; 2]> {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            std::iter::repeat(())
                .take_while(|()| !is_done.load(Relaxed))
                .try_for_each(|()| commit())
        });
        let times = open(store.path());
        is_done.store(true, Relaxed);
        writer.join().expect("the writer panicked").and(times)
    })
}
