//! A column that is large enough for a file of its own, through all that a store does.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use fastrand::Rng;
use tersedb::{Datasets, Edge, GraphBuilder, GraphUpdate, IfExists, Segment, Store, Value, Vector};

use crate::support::stores::{new_store, segments};

/// Each node's number, from which its vector follows.
type Numbers = BTreeMap<u64, Option<u32>>;

fn vector(number: Option<u32>) -> Value<'static> {
    number.map(|number| Vector::from(&[number as f32; 256][..])).into()
}

fn build(store: &Store) -> Numbers {
    let numbers = Numbers::from_iter((0..1200).map(|at| (2 * u64::from(at), Some(at))));
    let mut builder = GraphBuilder::directed();
    for (&node, &number) in &numbers {
        builder.add_node_with(node, [("x", vector(number)), ("n", number.into())]).unwrap();
    }
    builder.add_with(Edge::new(0, 2), [("km", 7)]).unwrap();
    let mut tx = store.write().unwrap();
    tx.put("g", builder).unwrap();
    tx.commit().unwrap();
    numbers
}

/// Adds, changes, clears and removes so many nodes.
fn change(store: &Store, numbers: &mut Numbers, count: usize, rng: &mut Rng) {
    let mut update = GraphUpdate::new(&store.snapshot().unwrap().graph("g").unwrap());
    for (node, number) in BTreeMap::from_iter((0..count).map(|_| (rng.u64(..2500), rng.u32(..9)))) {
        if number < 2 {
            update.remove_node(node).unwrap();
            numbers.remove(&node);
        } else {
            let number = (number > 2).then_some(number);
            update.add_node_with(node, [("x", vector(number)), ("n", number.into())]).unwrap();
            numbers.insert(node, number);
        }
    }
    let mut tx = store.write().unwrap();
    tx.put("g", update).unwrap();
    tx.commit().unwrap();
}

#[track_caller]
fn assert_holds(datasets: &Datasets, numbers: &Numbers) {
    datasets.verify().unwrap();
    let graph = datasets.graph("g").unwrap();
    let [x, n] = ["x", "n"].map(|name| graph.node_property(name).unwrap());
    assert_eq!(graph.node_count(), numbers.len() as u64);
    for (node, (&id, &number)) in graph.nodes().zip(numbers) {
        assert_eq!((graph.node(id), n.int(node)), (Some(node), number.map(i64::from)));
        assert!(x.get(node).unwrap_or_default() == vector(number), "node {id}");
    }
}

#[track_caller]
fn assert_store_holds(store: &Store, numbers: &Numbers) {
    assert!(store.verify().unwrap().strays.is_empty());
    assert_holds(&store.snapshot().unwrap(), numbers);
}

fn large_files(store: &Store) -> Vec<PathBuf> {
    segments(store).into_iter().filter(|path| path.metadata().unwrap().len() > 1 << 20).collect()
}

fn has_amendment(datasets: &Datasets) -> bool {
    datasets.dataset("g").unwrap().sections().unwrap().iter().any(|one| one.codec == "amendment")
}

#[test]
fn merges_amend_a_large_column_until_much_has_changed() {
    let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(1));
    let mut numbers = build(&store);
    let first = large_files(&store);
    assert_eq!((first.len(), segments(&store).len()), (1, 2));
    for count in [1, 4, 9, 3, 200, 2] {
        change(&store, &mut numbers, count, &mut rng);
        assert_store_holds(&store, &numbers);
        store.compact().unwrap();
        assert_store_holds(&store, &numbers);
        assert_eq!(has_amendment(&store.snapshot().unwrap()), count < 200, "{count}");
        assert_eq!(large_files(&store) == first, ![200, 2].contains(&count));
    }
    let mut update = GraphUpdate::new(&store.snapshot().unwrap().graph("g").unwrap());
    assert!(update.drop_node_property("x"));
    let mut tx = store.write().unwrap();
    tx.put("g", update).unwrap();
    tx.commit().and_then(|()| store.compact()).unwrap();
    assert!(large_files(&store).is_empty());
}

#[test]
fn a_merge_beside_the_commits_keeps_it_under_later_changes() {
    for auto_merge in [false, true] {
        let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(4));
        let (mut numbers, store) = (build(&store), store.auto_merge(auto_merge));
        let first = large_files(&store);
        change(&store, &mut numbers, 3, &mut rng);
        let mut update = GraphUpdate::new(&store.snapshot().unwrap().graph("g").unwrap());
        numbers.keys().for_each(|&node| update.add_node_with(node, [("rank", node)]).unwrap());
        let mut tx = store.write().unwrap();
        tx.put("g", update).and_then(|_| tx.commit()).unwrap();
        change(&store, &mut numbers, 3, &mut rng);
        store.merge().unwrap();
        assert!(has_amendment(&store.snapshot().unwrap()) && large_files(&store) == first);
        assert_store_holds(&store, &numbers);
        fs::remove_file(store.path().join("catalog.redb")).unwrap();
        assert!(Store::recover(store.path()).unwrap().lost.is_empty());
        assert_store_holds(&store, &numbers);
    }
}

#[test]
fn it_survives_packs_imports_and_recovery() {
    let ((folder, store), mut rng) = (new_store(), Rng::with_seed(2));
    let (mut numbers, (_other_folder, other)) = (build(&store), new_store());
    for round in 0..4 {
        let path = folder.path().join(format!("{round}.seg"));
        store.snapshot().unwrap().pack(&path, IfExists::Refuse).unwrap();
        let pack = Segment::open(&path).unwrap();
        assert_holds(&pack, &numbers);
        let snapshot = store.snapshot().unwrap();
        for source in [&*pack, &*snapshot] {
            other.import(source, IfExists::Replace).unwrap();
            assert_store_holds(&other, &numbers);
            assert_eq!(large_files(&other).len(), 1);
        }
        drop(snapshot);
        assert!(!Store::recover(store.path()).unwrap().rebuilt);
        fs::remove_file(store.path().join("catalog.redb")).unwrap();
        let recovery = Store::recover(store.path()).unwrap();
        assert!(recovery.lost.is_empty() && recovery.datasets[0].damage.is_none());
        assert_store_holds(&store, &numbers);
        change(&store, &mut numbers, 5, &mut rng);
        (round == 1).then(|| store.compact().unwrap());
    }
}

#[test]
fn a_transaction_reads_and_changes_what_it_has_built() {
    let ((_folder, store), (_other_folder, other)) = (new_store(), new_store());
    let mut numbers = build(&other);
    let mut tx = store.write().unwrap();
    for name in ["g", "twin", "g"] {
        let mut builder = GraphBuilder::directed();
        builder.add_graph(&other.snapshot().unwrap().graph("g").unwrap()).unwrap();
        tx.put(name, builder).unwrap();
    }
    tx.graph_mut("g")
        .unwrap()
        .add_node_with(1, &[("x", vector(Some(5))), ("n", 5.into())])
        .unwrap();
    numbers.insert(1, Some(5));
    assert_holds(&tx.snapshot().unwrap(), &numbers);
    tx.commit().unwrap();
    assert_store_holds(&store, &numbers);
    crate::support::stores::remove(&store, "twin");
    store.compact().unwrap();
    assert_store_holds(&store, &numbers);
    assert_eq!(large_files(&store).len(), 1);
}

#[test]
fn damage_to_it_fails_only_those_who_read_it() {
    let (_folder, store) = new_store();
    build(&store);
    let (path, file) = (store.path().to_owned(), large_files(&store).remove(0));
    drop(store);
    let mut bytes = fs::read(&file).unwrap();
    bytes[500_000] ^= 1;
    fs::remove_file(&file).and_then(|()| fs::write(&file, bytes)).unwrap();
    let store = Store::open(&path).unwrap();
    let snapshot = store.snapshot().unwrap();
    let graph = snapshot.graph("g").unwrap();
    assert!(graph.edge_count() == 1 && graph.node_property("n").is_ok());
    assert!(graph.node_property("x").is_err() && store.verify().is_err());
    assert!(snapshot.pack(path.with_file_name("p.seg"), IfExists::Refuse).is_err());
    drop((graph, snapshot));

    fs::remove_file(&file).unwrap();
    assert!(Store::open(&path).unwrap().snapshot().and_then(|all| all.graph("g")).is_err());
    assert!(Store::recover(&path).unwrap().datasets[0].damage.is_some());
}

#[cfg(feature = "remote")]
#[test]
fn a_push_and_a_pull_move_it_once() {
    let ((folder, store), (_other_folder, replica)) = (new_store(), new_store());
    let (mut numbers, mut rng) = (build(&store), Rng::with_seed(3));
    let remote = tersedb::remote::Remote::new(folder.path().join("bucket").to_str().unwrap());
    let remote = remote.unwrap();
    for (round, count) in [3, 3, 3, 200, 3, 0].into_iter().enumerate() {
        let pushed = remote.push(&store, &[], IfExists::Refuse).unwrap();
        let pulled = remote.pull(&replica, &[], IfExists::Refuse).unwrap();
        let is_large = [pushed, pulled].map(|moved| moved.bytes > 1 << 20);
        assert_eq!(is_large, [round % 4 == 0; 2], "round {round}");
        assert_store_holds(&replica, &numbers);
        assert_eq!(large_files(&replica).len(), 1);
        change(&store, &mut numbers, count, &mut rng);
        (round % 2 == 1).then(|| store.compact().unwrap());
    }
    remote.prune(std::time::Duration::ZERO).unwrap();
    let (_third_folder, third) = new_store();
    remote.pull(&third, &[], IfExists::Refuse).unwrap();
    assert_store_holds(&third, &numbers);
}
