//! Has a commit, a compaction, a pull or a recovery come between a merge's reading and its swap,
//! and crashes both at every step.

use std::cell::Cell;

use super::*;
use crate::store::folder::MERGING;

type RivalWriter = fn(&Path) -> Result<()>;

thread_local!(static RIVAL: Cell<Option<(RivalWriter, PathBuf)>> = const { Cell::new(None) });

/// A merge syncs its file once it has written it, and holds no lock but its own until then.
pub(super) fn let_the_rival_in(step: Step<'_>) -> io::Result<()> {
    let is_due = matches!(step, Step::Sync(path) if path.to_string_lossy().contains(MERGING));
    match is_due.then(|| RIVAL.take()).flatten().map(|(rival, path)| rival(&path)) {
        Some(Err(Error::Io { cause, .. })) => Err(cause),
        Some(Err(other)) => panic!("{other}"),
        Some(Ok(())) | None => Ok(()),
    }
}

fn without_merges(path: &Path, count: u64) -> Result<Transaction> {
    begin_update_in(&Store::open(path)?.auto_merge(false), &["a"], count)
}

fn add_layer(path: &Path, count: u64) -> Result<()> {
    let mut tx = without_merges(path, count)?;
    tx.put("b", SetBuilder::new()).and_then(|_| tx.commit())
}

fn due_to_merge(path: &Path) -> Result<()> {
    used_store(path).and_then(|()| add_layer(path, 1100))?;
    without_merges(path, 1)?.commit()
}

fn due_to_join(path: &Path) -> Result<()> {
    used_store(path).and_then(|()| (0..5).try_for_each(|_| add_layer(path, 2)))?;
    without_merges(path, 1)?.commit()
}

fn race(prepare: fn(&Path) -> Result<()>, rival: RivalWriter) {
    survives_every_fault(prepare, |path| {
        RIVAL.set(Some((rival, path.to_owned())));
        let merged = Store::open(path)?.merge();
        assert!(RIVAL.take().is_none() || merged.is_err(), "nothing was due");
        merged
    });
    // Whatever the race has left, the files alone tell.
    let root = restored(&Image::new());
    let path = root.path().join(STORE);
    prepare(&path).unwrap();
    RIVAL.set(Some((rival, path.clone())));
    Store::open(&path).unwrap().merge().unwrap();
    let layers =
        Store::open(&path).unwrap().snapshot().unwrap().dataset("a").map(|a| a.layers().unwrap());
    assert!(
        layers.is_err()
            || layers.is_ok_and(|all| all.len() <= 4 && all.iter().all(|one| one.changes < 1000))
    );
    let expected = state(root.path()).unwrap().remove("a");
    assert!(expected.is_none() || !Store::recover(&path).unwrap().rebuilt);
    fs::remove_file(path.join("catalog.redb")).unwrap();
    assert!(Store::recover(&path).unwrap().lost.is_empty());
    assert!(expected.is_none() || state(root.path()).unwrap().remove("a") == expected);
}

#[test]
fn a_merge_that_races_an_update_survives_every_fault() {
    race(due_to_merge, |path| without_merges(path, 2)?.commit());
    race(due_to_merge, |path| add_layer(path, 3));
}

#[test]
fn a_join_that_races_an_update_survives_every_fault() {
    race(due_to_join, |path| without_merges(path, 2)?.commit());
    race(due_to_join, |path| add_layer(path, 3));
}

#[test]
fn a_merge_that_races_a_build_a_removal_or_a_compaction_survives_every_fault() {
    race(due_to_merge, |path| change(path, &[("a", 7)], &[]));
    race(due_to_merge, |path| change(path, &[], &["a"]));
    race(due_to_join, |path| Store::open(path)?.compact().map(drop));
}

/// The catalog is lost in one step, so it is not crashed.
#[test]
fn a_merge_that_races_a_recovery_is_done_again() {
    let root = restored(&Image::new());
    let path = root.path().join(STORE);
    due_to_merge(&path).unwrap();
    let before = state(root.path());
    let recover = |path: &Path| {
        fs::remove_file(path.join("catalog.redb")).map(|()| Store::recover(path).map(drop)).unwrap()
    };
    RIVAL.set(Some((recover, path.clone())));
    Store::open(&path).unwrap().merge().unwrap();
    assert!(RIVAL.take().is_none() && state(root.path()) == before);
    assert_eq!(
        Store::open(&path)
            .unwrap()
            .snapshot()
            .unwrap()
            .dataset("a")
            .unwrap()
            .layers()
            .unwrap()
            .len(),
        1
    );
}

#[cfg(feature = "remote")]
#[test]
fn a_merge_that_races_a_pull_survives_every_fault() {
    race(due_to_merge, |path| {
        let store = Store::open(path)?;
        let (tx, last) = (store.write()?, store.with_history(&<_>::default())?);
        let mut changes = crate::layer::ChangesWriter::new(&<_>::default());
        changes.push(&u64::MAX.to_be_bytes(), Some(&[]));
        let (name, layers) = ("a".to_owned(), vec![changes.finish()?]);
        tx.commit_arrivals(
            vec![super::super::Arrival {
                name,
                kept: 2,
                base: None,
                attached: Vec::new(),
                layers,
                versions: Vec::new(),
            }],
            last,
        )
        .map(drop)
    });
}
