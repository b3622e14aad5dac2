//! Real processes: writers that are killed at random moments, with readers beside them.

use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::support::stores::*;
use tersedb::{Datasets, Error, SetUpdate, Store};

const STORE: &str = "TERSE_TEST_STORE";

/// This test program again, running one of the `child_` tests on a store.
struct Process {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Process {
    fn start(role: &str, store: &Path) -> Self {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", &format!("processes::{role}"), "--ignored", "--nocapture"])
            .env(STORE, store)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self { child, lines }
    }

    /// The next count that the process reports, unless it has ended.
    fn report(&mut self) -> Option<u64> {
        self.lines.find_map(|line| line.unwrap().split_once("count ")?.1.parse().ok())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The number of commits so far. It fails unless the datasets are exactly those of that commit.
fn count(datasets: &Datasets) -> u64 {
    let found = contents(datasets);
    let count = found.get("count").map_or(0, |values| values[0]);
    assert_eq!(found, expected(count));
    count
}

fn expected(count: u64) -> Contents {
    let sets = [
        ("count".to_owned(), vec![count]),
        ("multiples".to_owned(), (0..2000).map(|i| i * count).collect()),
        (format!("only in {count}"), vec![]),
    ];
    sets.into_iter().filter(|_| count > 0).collect()
}

fn count_up(store: &Store) -> u64 {
    let mut tx = store.write().unwrap();
    let before = count(&tx.snapshot().unwrap());
    expected(before).keys().for_each(|name| tx.remove(name).unwrap());
    expected(before + 1).iter().for_each(|(name, values)| _ = tx.put(name, set(values)).unwrap());
    tx.commit().unwrap();
    before + 1
}

#[test]
#[ignore = "a process that the other tests start"]
fn child_counts() {
    let Some(path) = std::env::var_os(STORE) else { return };
    let store = Store::create(path).unwrap();
    loop {
        println!("count {}", count_up(&store));
    }
}

/// The number of updates so far. Each adds a member to one set and some to the other, so that
/// the journal fills and merges fall due.
fn update_count(datasets: &Datasets) -> u64 {
    let (few, many) = (datasets.set("few").unwrap(), datasets.set("many").unwrap());
    assert!(few.iter().eq(0..few.len()) && many.iter().eq(0..few.len() * 40));
    few.len()
}

#[test]
#[ignore = "a process that the other tests start"]
fn child_updates() {
    let Some(path) = std::env::var_os(STORE) else { return };
    let store = Store::open(path).unwrap();
    loop {
        let mut tx = store.write().unwrap();
        let snapshot = tx.snapshot().unwrap();
        let count = snapshot.set("few").unwrap().len();
        for (name, members) in [("few", count..count + 1), ("many", count * 40..count * 40 + 40)] {
            let mut update = SetUpdate::new(&snapshot.set(name).unwrap());
            update.extend(members);
            tx.put(name, update).unwrap();
        }
        tx.commit().unwrap();
        println!("count {}", count + 1);
    }
}

/// Its merges are too large for a commit, and a thread without a pause runs them beside the commits.
#[test]
#[ignore = "a process that the other tests start"]
fn child_updates_beside_merges() {
    let Some(path) = std::env::var_os(STORE) else { return };
    let store = Store::open(path).unwrap().auto_merge(false);
    let merger = store.clone();
    std::thread::spawn(move || {
        while merger.merge().is_ok() {}
        std::process::exit(1);
    });
    loop {
        let mut tx = store.write().unwrap();
        let count = tx.snapshot().unwrap().set("few").unwrap().len();
        tx.set_mut("few").unwrap().insert(count).unwrap();
        let mut many = tx.set_mut("many").unwrap();
        (count * 40..count * 40 + 40).for_each(|member| assert!(many.insert(member).unwrap()));
        // Beside a put, changes go to layers.
        count.is_multiple_of(3).then(|| tx.put("other", set(&[count])).unwrap());
        tx.commit().unwrap();
        println!("count {}", count + 1);
    }
}

#[test]
#[ignore = "a process that the other tests start"]
fn child_holds_a_transaction() {
    let Some(path) = std::env::var_os(STORE) else { return };
    let mut tx = Store::open(path).unwrap().write().unwrap();
    tx.put("unfinished", set(&[1])).unwrap();
    println!("count 0");
    std::thread::sleep(Duration::from_secs(600));
}

/// Kills writers, and returns once each has left the state before or after its last commit.
fn kill_writers(store: &Store, role: &str, count: fn(&Datasets) -> u64) {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..60 {
        let mut writer = Process::start(role, store.path());
        let mut acknowledged = writer.report().unwrap();
        std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
        assert!(writer.child.try_wait().unwrap().is_none(), "the writer failed");
        writer.child.kill().unwrap();
        while let Some(later) = writer.report() {
            acknowledged = later;
        }
        drop(writer);
        let reopened = Store::open_read_only(store.path()).unwrap();
        assert!(reopened.verify().unwrap().strays.is_empty());
        let found = count(&reopened.snapshot().unwrap());
        assert!(found == acknowledged || found == acknowledged + 1, "{found} for {acknowledged}");
    }
}

fn kill_writers_beside_readers(store: &Store, role: &str, count: fn(&Datasets) -> u64) {
    let done = AtomicBool::new(false);
    let read = |reopen: bool| {
        let mut last = 0;
        while !done.load(Relaxed) {
            let reader = if reopen { Store::open(store.path()).unwrap() } else { store.clone() };
            let found = count(&reader.snapshot().unwrap());
            assert!(found >= last, "{found} after {last}");
            assert!(!reopen || reader.verify().unwrap().strays.is_empty());
            last = found;
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| read(false));
        scope.spawn(|| read(true));
        let killed = scope.spawn(|| kill_writers(store, role, count)).join();
        done.store(true, Relaxed);
        killed.unwrap();
    });
    drop(store.write().unwrap());
}

#[test]
fn a_killed_writer_leaves_a_whole_commit_and_readers_see_nothing_else() {
    let (_folder, store) = new_store();
    kill_writers_beside_readers(&store, "child_counts", count);
    assert_eq!(segments(&store).len(), 1);
}

#[test]
fn the_same_holds_for_small_commits_and_merges() {
    let (_folder, store) = new_store();
    commit(&store, &[("few", &[]), ("many", &[])]);
    kill_writers_beside_readers(&store, "child_updates", update_count);
    store.compact().unwrap();
    assert_eq!(segments(&store).len(), 1);
}

#[test]
fn the_same_holds_for_merges_that_race_the_commits() {
    let (_folder, store) = new_store();
    commit(&store, &[("few", &[]), ("many", &[])]);
    kill_writers_beside_readers(&store, "child_updates_beside_merges", update_count);
    store.compact().unwrap();
    assert_eq!(segments(&store).len(), 1);
}

#[test]
fn processes_race_to_create_a_store_and_take_turns_at_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store");
    let mut writers = [(); 3].map(|()| Process::start("child_counts", &path));
    let mut counts = Vec::new();
    for writer in &mut writers {
        counts.extend((0..10).map(|_| writer.report().unwrap()));
        writer.child.kill().unwrap();
    }
    counts.sort_unstable();
    assert!(counts.is_sorted_by(|a, b| a < b), "an update was lost: {counts:?}");
}

#[test]
fn a_writer_in_another_process_stops_writers_but_not_readers_until_it_dies() {
    let (_folder, store) = new_store();
    count_up(&store);
    let mut holder = Process::start("child_holds_a_transaction", store.path());
    holder.report().unwrap();
    assert!(matches!(store.try_write(), Err(Error::Busy { .. })));
    assert_eq!(count(&Store::create(store.path()).unwrap().snapshot().unwrap()), 1);
    store.verify().unwrap();
    drop(holder);
    assert_eq!(count_up(&store), 2);
    assert_eq!(segments(&store).len(), 1);
}
