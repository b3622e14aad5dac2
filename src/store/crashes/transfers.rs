//! Kills a push and a pull at each of their writes, or fails that write. Then comes an update, and
//! another transfer.

use super::*;
use crate::remote::{Remote, Transfer};
use crate::segment::Dataset;

const OTHER: &str = "parent/other";

fn remote(root: &Path) -> Remote {
    Remote::new(root.join(REMOTE).to_str().unwrap()).unwrap()
}

fn push(root: &Path, store: &str) -> Result<Transfer> {
    remote(root).push(&Store::open(root.join(store))?, &[], IfExists::Refuse)
}

fn pull(root: &Path, store: &str) -> Result<Transfer> {
    remote(root).pull_to(root.join(store), &[], IfExists::Refuse, <_>::default())
}

fn assert_in_step(root: &Path) {
    let [ours, theirs] = [STORE, OTHER].map(|store| {
        let snapshot = Store::open(root.join(store)).unwrap().snapshot().unwrap();
        let members = |one: &Dataset| {
            (one.name().to_owned(), Vec::from_iter(snapshot.set(one.name()).unwrap().iter()))
        };
        Vec::from_iter(snapshot.datasets().map(members))
    });
    assert!(ours == theirs);
}

/// Since the two stores were in step, `writer` has updated, built, rebuilt and removed a dataset.
fn diverged(writer: &str, reader: &str, were_in_step: bool) -> Image {
    let root = restored(&Image::new());
    let (root, path) = (root.path(), root.path().join(writer));
    fs::create_dir(root.join(REMOTE)).unwrap();
    used_store(&path).unwrap();
    if were_in_step {
        push(root, writer).and_then(|_| pull(root, reader)).unwrap();
    }
    update(&path, &["a"], 1).and_then(|()| change(&path, &[("c", 5), ("d", 6)], &["b"])).unwrap();
    if writer == OTHER {
        push(root, writer).unwrap();
    }
    SimulatedDisk::new(root).image(SurvivingWrites::Everything)
}

/// Runs `check` on whatever a crash or a failed write leaves of `transfer`, and tells it whether that
/// warned that it could keep no ledger.
fn after_every_fault(
    start: &Image,
    transfer: fn(&Path, &str) -> Result<Transfer>,
    check: impl Fn(&Path, bool),
) {
    let run = |failing| {
        let (root, mut has_warned) = (restored(start), false);
        let (watch, result) = Watch::new(root.path(), failing).run(|_| {
            transfer(root.path(), STORE).map(|done| has_warned = !done.warnings.is_empty())
        });
        (watch, result.map(|()| has_warned))
    };
    let (mut watch, result) = run(0..0);
    assert!(!result.unwrap() && watch.steps > 10);
    let crashes = mem::take(&mut watch.crashes).into_iter().chain(watch.images());
    let mut images = BTreeSet::from_iter(crashes.map(|image| (image, false)));
    for failing in (0..watch.steps).flat_map(|step| [step..step + 1, step..u64::MAX]) {
        let (watch, result) = run(failing);
        images.insert((watch.disk.image(SurvivingWrites::Everything), result.unwrap_or_default()));
    }
    images.iter().for_each(|(image, has_warned)| check(restored(image).path(), *has_warned));
}

#[test]
fn a_push_goes_on_after_every_fault() {
    for were_in_step in [false, true] {
        after_every_fault(&diverged(STORE, OTHER, were_in_step), push, |root, has_warned| {
            let path = root.join(STORE);
            update(&path, &["a", "c"], 1).unwrap();
            // Only a ledger tells what the store has added to the remote or removed from it.
            if !has_warned {
                change(&path, &[("b", 2)], &["d"]).unwrap();
            }
            push(root, STORE).and_then(|_| pull(root, OTHER)).unwrap();
            assert_in_step(root);
        });
    }
}

#[test]
fn a_pull_goes_on_after_every_fault() {
    for were_in_step in [false, true] {
        after_every_fault(&diverged(OTHER, STORE, were_in_step), pull, |root, _| {
            update(&root.join(OTHER), &["a", "c"], 1).unwrap();
            push(root, OTHER).and_then(|_| pull(root, STORE)).unwrap();
            assert_in_step(root);
        });
    }
}

#[test]
fn a_replica_may_write_next_if_its_pull_was_committed() {
    after_every_fault(&diverged(OTHER, STORE, true), pull, |root, _| {
        let has_arrived = state(root).unwrap().contains_key("d");
        update(&root.join(STORE), &["a"], 2).unwrap();
        match push(root, STORE) {
            Ok(_) if has_arrived => pull(root, OTHER).map(|_| assert_in_step(root)).unwrap(),
            pushed => {
                assert!(matches!(pushed, Err(Error::Conflict { .. })) && !has_arrived, "{pushed:?}")
            }
        }
    });
}
