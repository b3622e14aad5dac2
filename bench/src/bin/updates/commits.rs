//! The time and the bytes of commits.

use std::path::PathBuf;

use anyhow::{Context, Result};
use fastrand::Rng;
use tersedb::Store;
use tersedb_bench::Table;

use crate::peers::Peers;
use crate::subject::{NAME, Subject};
use crate::times::Times;
use crate::{row, tenths};

const SMALL_COMMITS: usize = 3000;
const QUERIED_COMMITS: usize = 1500;
const BATCHES: usize = 1600;
const LARGE_COMMITS: usize = 100;

/// Counts merges by the files that a dataset's base has had.
struct Merges(Vec<PathBuf>);

impl Merges {
    fn new(store: &Store) -> Result<Self> {
        let mut merges = Self(Vec::new());
        merges.count(store).map(|_| merges)
    }

    fn count(&mut self, store: &Store) -> Result<usize> {
        self.0.push(store.snapshot()?.dataset(NAME)?.path().into());
        self.0.dedup();
        Ok(self.0.len() - 1)
    }
}

/// One change a commit. A run starts 1,000 changes before a merge is due, and lasts until that is done.
/// The peers commit before and after it, so that the merge does not slow them.
pub fn small(subjects: &[Subject]) -> Result<Table> {
    let mut table = Table::new(&[
        "One change, ms",
        "mean",
        "median",
        "99th",
        "slowest",
        "redb",
        "LMDB",
        "over redb",
    ]);
    for subject in subjects {
        let ((_folder, store), mut rng) = (subject.store()?, Rng::with_seed(1));
        subject.change_in_steps(&store, (subject.len() / 32).saturating_sub(1000), &mut rng)?;
        let (peers, mut merges) = (Peers::new()?, Merges::new(&store)?);
        let [mut ours, mut redb, mut lmdb] = <[Times; 3]>::default();
        let mut time_peers = |rng: &mut Rng| {
            (0..SMALL_COMMITS / 2).try_for_each(|_| {
                redb.add(|| peers.commit_to_redb(rng.u64(..)))?;
                lmdb.add(|| peers.commit_to_lmdb(rng.u64(..)))
            })
        };
        time_peers(&mut rng)?;
        while ours.len() < SMALL_COMMITS || merges.count(&store)? == 0 {
            ours.add(|| subject.change(&store, 1, false, &mut rng).map(drop))?;
        }
        drop(store);
        time_peers(&mut rng)?;
        let (mean, [median, high, slowest]) = (ours.mean(), ours.spread());
        let figures = [mean, median, high, slowest, redb.mean(), lmdb.mean(), mean / redb.mean()];
        table.row(&subject.name, row(figures));
    }
    Ok(table)
}

/// One change a commit, and then a query of it from a new snapshot, after 1% has changed.
pub fn queried(subjects: &[Subject]) -> Result<Table> {
    let mut table = Table::new(&[
        "A commit and a query, ms",
        "mean",
        "median",
        "99th",
        "slowest",
        "redb",
        "over redb",
        "from another handle, over redb",
    ]);
    for subject in subjects {
        let ((_folder, store), mut rng) = (subject.store()?, Rng::with_seed(7));
        subject.change_in_steps(&store, subject.len() / 100, &mut rng)?;
        let mut race = |reader: &Store| {
            let (peers, [mut ours, mut redb]) = (Peers::new()?, <[Times; 2]>::default());
            for _ in 0..QUERIED_COMMITS {
                ours.add(|| subject.change(&store, 1, false, &mut rng)?.find(reader))?;
                let key = rng.u64(..);
                redb.add(|| peers.commit_to_redb(key).and_then(|()| peers.find_in_redb(key)))?;
            }
            anyhow::Ok((ours, redb.mean()))
        };
        let (ours, redb) = race(&store)?;
        let (apart, redb_again) = race(&Store::open_read_only(store.path())?)?;
        let (mean, [median, high, slowest]) = (ours.mean(), ours.spread());
        let figures = [mean, median, high, slowest, redb, mean / redb, apart.mean() / redb_again];
        table.row(&subject.name, row(figures));
    }
    Ok(table)
}

/// Batches without a pause, after 1% has changed.
pub fn batches(subjects: &[Subject]) -> Result<Table> {
    let mut table = Table::new(&[
        "1,600 commits of 1,000 changes, ms",
        "mean",
        "median",
        "99th",
        "slowest",
        "over the median",
        "merges",
    ]);
    // Half of the changes are removals, which a small dataset would run out of.
    for subject in subjects.iter().filter(|subject| subject.len() >= BATCHES * 1000) {
        let ((_folder, store), mut rng) = (subject.store()?, Rng::with_seed(8));
        subject.change_in_steps(&store, subject.len() / 100, &mut rng)?;
        let (mut times, mut merges) = (Times::default(), Merges::new(&store)?);
        for _ in 0..BATCHES {
            times.add(|| subject.change(&store, 1000, false, &mut rng).map(drop))?;
            merges.count(&store)?;
        }
        let [median, high, slowest] = times.spread();
        let figures = tenths([times.mean(), median, high, slowest, slowest / median]);
        table.row(&subject.name, figures.into_iter().chain([merges.count(&store)?.to_string()]));
    }
    Ok(table)
}

/// A thousandth of the dataset a commit. The bytes include those of the merges.
pub fn large(subjects: &[Subject]) -> Result<Table> {
    let mut table = Table::new(&[
        "100 commits of 0.1%",
        "bytes written over the dataset's",
        "mean, ms",
        "slowest, ms",
    ]);
    for subject in subjects {
        let ((_folder, store), mut rng) = (subject.store()?, Rng::with_seed(2));
        let (size, before) = (store.snapshot()?.dataset(NAME)?.size(), bytes_written()?);
        let times = Times::of(LARGE_COMMITS, || {
            subject.change(&store, subject.len() / 1000, false, &mut rng).map(drop)
        })?;
        store.merge()?;
        let share = (bytes_written()? - before) as f64 / size as f64;
        table.row(&subject.name, tenths([share, times.mean(), times.spread()[2]]));
    }
    Ok(table)
}

/// Everything that this process has passed to `write`, on Linux.
fn bytes_written() -> Result<u64> {
    let counts = std::fs::read_to_string("/proc/self/io")?;
    let count = counts.lines().find_map(|line| line.strip_prefix("wchar: "));
    Ok(count.context("the system does not count the bytes written")?.parse()?)
}
