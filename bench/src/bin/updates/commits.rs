//! The time and the bytes of commits.

use std::time::Instant;

use anyhow::{Context, Result};
use fastrand::Rng;
use heed::types::Bytes;
use tersedb_bench::Table;

use crate::subject::{NAME, Subject};

const SMALL_COMMITS: usize = 1000;
const LARGE_COMMITS: usize = 100;
const ROWS: redb::TableDefinition<u64, ()> = redb::TableDefinition::new("rows");

#[derive(Default)]
struct Times {
    total: f64,
    slowest: f64,
}

impl Times {
    fn add(&mut self, commit: impl FnOnce() -> Result<()>) -> Result<()> {
        let start = Instant::now();
        commit()?;
        let time = start.elapsed().as_secs_f64() * 1e3;
        (self.total, self.slowest) = (self.total + time, self.slowest.max(time));
        Ok(())
    }
}

/// One change a commit. The peers start empty, which is their best case.
pub fn small(subjects: &[Subject]) -> Result<Table> {
    let mut table =
        Table::new(&["One change, ms", "tersedb", "redb", "LMDB", "over redb", "our slowest"]);
    for subject in subjects {
        let ((folder, store), mut rng) = (subject.store()?, Rng::with_seed(1));
        let redb = redb::Database::create(folder.path().join("redb"))?;
        // SAFETY: the folder is new and ours alone, so nothing else changes the mapped file.
        let env = unsafe { heed::EnvOpenOptions::new().map_size(1 << 30).open(folder.path())? };
        let created = env.create_databases_and_commit(env.write_txn()?, |opener, write| {
            let rows = opener.create_database::<Bytes, Bytes>(write, None)?;
            heed::Result::Ok(heed::CommitOrAbort::<_, ()>::Commit(rows))
        })?;
        let (lmdb, mut times) = (created.unwrap_commit(), <[Times; 3]>::default());
        for _ in 0..SMALL_COMMITS {
            let key = rng.u64(..);
            times[0].add(|| subject.change(&store, 1, false, &mut rng))?;
            times[1].add(|| {
                let write = redb.begin_write()?;
                write.open_table(ROWS)?.insert(key, ())?;
                Ok(write.commit()?)
            })?;
            times[2].add(|| {
                let mut write = env.write_txn()?;
                lmdb.put(&mut write, &key.to_le_bytes(), &[])?;
                Ok(write.commit()?)
            })?;
        }
        let [ours, redb, lmdb] = times.each_ref().map(|times| times.total / SMALL_COMMITS as f64);
        let figures = [ours, redb, lmdb, ours / redb, times[0].slowest];
        table.row(&subject.name, figures.map(|figure| format!("{figure:.2}")));
    }
    Ok(table)
}

/// A thousandth of the dataset a commit, so that some are merges.
pub fn large(subjects: &[Subject]) -> Result<Table> {
    let mut table = Table::new(&[
        "100 commits of 0.1%",
        "bytes written over the dataset's",
        "mean, ms",
        "slowest, ms",
    ]);
    for subject in subjects {
        let ((_folder, store), mut rng) = (subject.store()?, Rng::with_seed(2));
        let (size, mut times) = (store.snapshot()?.dataset(NAME)?.size(), Times::default());
        let before = bytes_written()?;
        for _ in 0..LARGE_COMMITS {
            times.add(|| subject.change(&store, subject.len() / 1000, false, &mut rng))?;
        }
        let share = (bytes_written()? - before) as f64 / size as f64;
        let figures = [share, times.total / LARGE_COMMITS as f64, times.slowest];
        table.row(&subject.name, figures.map(|figure| format!("{figure:.1}")));
    }
    Ok(table)
}

/// Everything that this process has passed to `write`, on Linux.
fn bytes_written() -> Result<u64> {
    let counts = std::fs::read_to_string("/proc/self/io")?;
    let count = counts.lines().find_map(|line| line.strip_prefix("wchar: "));
    Ok(count.context("the system does not count the bytes written")?.parse()?)
}
