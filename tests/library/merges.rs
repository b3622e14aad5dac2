//! Merges beside commits, and readers beside both.

use std::fs::{self, File};

use fastrand::Rng;
use tersedb::{Dataset, Edge, GraphBuilder, Store};

use crate::support::stores::{commit, scratch, segments};

/// A set that is too large for a commit to merge.
fn large_store() -> (tempfile::TempDir, Store) {
    let folder = scratch();
    let store = Store::create(folder.path().join("store")).unwrap();
    commit(&store, &[("a", &Vec::from_iter((0..640_000).map(|member| 2 * member)))]);
    (folder, store)
}

/// Adds the odd members with these numbers.
fn add(store: &Store, numbers: std::ops::Range<u64>) {
    let mut tx = store.try_write().unwrap();
    let mut set = tx.set_mut("a").unwrap();
    numbers.for_each(|number| assert!(set.insert(2 * number + 1).unwrap()));
    tx.commit().unwrap();
}

fn dataset(store: &Store) -> Dataset {
    store.snapshot().unwrap().dataset("a").unwrap().clone()
}

fn changes(store: &Store) -> u64 {
    dataset(store).layers().unwrap().iter().map(|layer| layer.changes).sum()
}

/// Without those in the journal.
fn changes_in_layers(store: &Store) -> u64 {
    let layers = dataset(store).layers().unwrap();
    let stored = layers.iter().filter(|layer| layer.path.extension().unwrap() == "seg");
    stored.map(|layer| layer.changes).sum()
}

#[test]
fn commits_start_merges_and_a_reader_sees_each_commit_whole() {
    let (_folder, store) = large_store();
    let (reader, first) =
        (Store::open_read_only(store.path()).unwrap(), dataset(&store).path().to_owned());
    for commit in 0..100 {
        add(&store, commit * 900..(commit + 1) * 900);
        for store in [&store, &reader] {
            let (set, added) = (store.snapshot().unwrap().set("a").unwrap(), (commit + 1) * 900);
            assert_eq!(
                (set.len(), set.select(2 * added), set.rank(2 * added - 1)),
                (640_000 + added, Some(2 * added), Some(2 * added - 1))
            );
        }
    }
    let version = dataset(&store).version().unwrap();
    drop(store);
    assert!(!first.exists() && changes_in_layers(&reader) <= 730_000 / 32);
    assert_eq!(dataset(&reader).version().unwrap(), version);
    assert!(reader.verify().unwrap().strays.is_empty());
}

#[test]
fn a_store_that_sees_only_short_lived_handles_is_merged() {
    let (_folder, store) = large_store();
    for commit in 0..3 {
        add(&Store::open(store.path()).unwrap(), commit * 9000..(commit + 1) * 9000);
    }
    assert_eq!((changes(&store), segments(&store).len()), (0, 1));
}

#[test]
fn without_automatic_merges_the_changes_wait_for_a_call() {
    let (_folder, store) = large_store();
    add(&Store::open(store.path()).unwrap().auto_merge(false), 0..50_000);
    assert_eq!(changes(&store), 50_000);
    // It needs no writer's lock, and the transaction commits onto the new base.
    let mut tx = store.write().unwrap();
    tx.set_mut("a").unwrap().remove(1).unwrap();
    store.merge().unwrap();
    assert_eq!(changes(&store), 0);
    tx.commit().unwrap();
    assert_eq!((changes(&store), store.snapshot().unwrap().set("a").unwrap().len()), (1, 689_999));
}

#[test]
fn a_transaction_opens_its_datasets_after_a_merge_has_deleted_their_files() {
    let (_folder, store) = large_store();
    add(&store.clone().auto_merge(false), 0..50_000);
    let tx = store.write().unwrap();
    store.merge().unwrap();
    assert_eq!(tx.snapshot().unwrap().set("a").unwrap().len(), 690_000);
}

#[test]
fn the_file_of_a_merge_is_swept_only_once_that_has_died() {
    let (_folder, store) = large_store();
    let unfinished = store.path().join("segments/merging-1.tmp");
    let lock = File::create(store.path().join("merge.lock")).unwrap();
    fs::write(&unfinished, "").and_then(|()| lock.lock()).unwrap();
    add(&store, 0..1);
    assert!(unfinished.exists());
    // Another test's child may have a copy of the descriptor, and Wine unlocks only by closing.
    drop((lock.unlock(), lock));
    add(&store, 1..2);
    assert!(!unfinished.exists());
}

/// That is what bounds the tries of a reader.
#[test]
#[cfg(unix)]
fn while_a_reader_holds_the_folder_no_file_is_changed_or_deleted() {
    use std::collections::BTreeSet;
    use std::io::Read;
    use std::path::PathBuf;

    use crate::support::stores::{assert_holds, files};

    let (_folder, store) = large_store();
    commit(&store, &[("b", &[1])]);
    add(&store, 0..1);
    let hold = File::open(store.path()).unwrap();
    hold.lock_shared().unwrap();
    let before = Vec::from_iter(
        files(store.path())
            .into_iter()
            .map(|(path, bytes)| (File::open(&path).unwrap(), path, bytes)),
    );
    for step in 1..4 {
        add(&store, step..step + 1);
        commit(&store, &[("b", &[step])]);
    }
    for (mut file, path, bytes) in before {
        let mut now = Vec::new();
        file.read_to_end(&mut now).unwrap();
        assert!(path.exists() && now == bytes, "{path:?}");
    }
    assert_holds(&store.snapshot().unwrap().only(["b"]).unwrap(), &[("b", &[3])]);
    // Another program's lock is no hold.
    hold.lock().unwrap();
    drop(store.write().unwrap());
    let snapshot = store.snapshot().unwrap();
    let layers = snapshot.datasets().flat_map(|one| one.layers().unwrap()).map(|layer| layer.path);
    let live: BTreeSet<PathBuf> =
        snapshot.datasets().map(|one| one.path().to_owned()).chain(layers).collect();
    assert_eq!(Vec::from_iter(live), segments(&store));
}

#[test]
#[cfg(target_os = "linux")]
fn a_busy_store_keeps_its_files_mapped_until_it_rests() {
    let (_folder, store) = large_store();
    let is_mapped =
        || fs::read_to_string("/proc/self/maps").unwrap().contains(store.path().to_str().unwrap());
    assert!((0..10_000).any(|_| store.snapshot().map(drop).is_ok() && is_mapped()));
    assert!(
        (0..6000)
            .any(|_| (std::thread::sleep(std::time::Duration::from_millis(10)), !is_mapped()).1)
    );
}

#[test]
fn weighted_walks_follow_the_heaviest_edge_that_is_left() {
    let (folder, mut rng) = (scratch(), Rng::with_seed(1));
    let store = Store::create(folder.path().join("store")).unwrap();
    let edges =
        Vec::from_iter((0..900).map(|id| Edge::new(id % 30, id / 30).weight(id as i64 + 1)));
    let built = |edges: &[Edge<'static>]| {
        let mut builder = GraphBuilder::directed();
        builder.extend(edges.iter().cloned());
        builder
    };
    let mut tx = store.write().unwrap();
    tx.put("g", built(&edges)).and_then(|_| tx.commit()).unwrap();
    let mut left = edges.len();
    while left > 200 {
        let (mut tx, removed) = (store.write().unwrap(), rng.usize(1..90));
        edges[left - removed..left]
            .iter()
            .for_each(|edge| _ = tx.graph_mut("g").unwrap().remove(edge.clone()).unwrap());
        left -= removed;
        tx.commit().unwrap();
        let [changed, fresh] =
            [store.snapshot().unwrap().graph("g").unwrap(), built(&edges[..left]).build().unwrap()]
                .map(|graph| {
                    format!(
                        "{:?}",
                        graph
                            .analysis()
                            .walker(8)
                            .weighted(true)
                            .seed(1)
                            .walks(&Vec::from_iter(graph.nodes()))
                            .unwrap()
                    )
                });
        assert_eq!(changed, fresh);
    }
}
