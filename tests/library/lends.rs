//! The handles that a transaction lends, against plain models.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use tersedb::{
    Edge, Graph, GraphBuilder, GraphUpdate, MapBuilder, NodeKey, SetBuilder, SetUpdate, Store,
    Weight,
};

use crate::support::stores::{commit, files, scratch, segments};

fn new_store() -> (tempfile::TempDir, Store) {
    let folder = scratch();
    let store = Store::create(folder.path().join("store")).unwrap();
    (folder, store)
}

fn described(graph: &Graph) -> (Vec<String>, Vec<String>) {
    let key = |node| graph.key(node).unwrap().to_string();
    let label = |label| graph.label_name(label).unwrap();
    let edges = graph.edges().map(|edge| {
        format!(
            "{} {:?} {} {:?}",
            key(edge.source),
            edge.label.map(label),
            key(edge.target),
            edge.weight
        )
    });
    (graph.nodes().map(key).collect(), edges.collect())
}

#[test]
fn a_lent_graph_reads_its_own_writes_and_commits_them() {
    for seed in 0..32 {
        let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(seed));
        let [directed, names, labels, weights] = [1, 2, 4, 8].map(|bit| seed & bit > 0);
        let key = |id: u64| if names { NodeKey::from(format!("n{id}")) } else { id.into() };
        let edge = |(u, label, v): (u64, u8, u64), weight: i64| {
            let mut edge = Edge::new(key(u), key(v));
            (edge.label, edge.weight) =
                (labels.then(|| vec![label].into()), weights.then_some(weight.into()));
            edge
        };
        let built = |nodes: &BTreeSet<u64>, edges: &BTreeMap<_, _>| {
            let mut builder = if directed {
                GraphBuilder::directed().with_reverse()
            } else {
                GraphBuilder::undirected()
            };
            nodes.iter().for_each(|&node| builder.add_node(key(node)).unwrap());
            builder.extend(edges.iter().map(|(&ends, &weight)| edge(ends, weight)));
            builder
        };
        // An empty graph learns its schema from its first edge.
        let (mut nodes, mut edges) = (BTreeSet::new(), BTreeMap::new());
        let mut tx = store.write().unwrap();
        tx.put("g", built(&nodes, &edges)).unwrap();
        for step in 0..300 {
            let (u, label, v, weight) =
                (rng.u64(..12), rng.u8(..3) * u8::from(labels), rng.u64(..12), rng.i64(..3));
            let (given, ends) = (
                edge((u, label, v), weight),
                if directed { (u, label, v) } else { (u.min(v), label, u.max(v)) },
            );
            let mut graph = tx.graph_mut("g").unwrap();
            match if step == 0 { 0 } else { rng.u8(..20) } {
                0..10 => {
                    nodes.extend([u, v]);
                    assert_eq!(
                        graph.add(given.clone()).unwrap(),
                        edges.insert(ends, weight).is_none()
                    );
                }
                10..17 => {
                    assert_eq!(graph.remove(given.clone()).unwrap(), edges.remove(&ends).is_some())
                }
                17 => assert_eq!(graph.add_node(key(u)).unwrap(), nodes.insert(u)),
                18 => {
                    edges.retain(|&(source, _, target), _| source != u && target != u);
                    assert_eq!(graph.remove_node(key(u)).unwrap(), nodes.remove(&u));
                }
                _ => assert_eq!(
                    described(&graph.snapshot().unwrap()),
                    described(&built(&nodes, &edges).build().unwrap())
                ),
            }
            assert_eq!(
                (graph.contains(&given), graph.has_node(key(u))),
                (edges.contains_key(&ends), nodes.contains(&u))
            );
            assert_eq!(
                graph.weight(&given),
                edges.get(&ends).filter(|_| weights).map(|&weight| Weight::Int(weight))
            );
            if rng.u8(..20) == 0 || step == 299 {
                tx.commit().unwrap();
                let stored = store.snapshot().unwrap().graph("g").unwrap();
                assert_eq!(
                    described(&stored),
                    described(&built(&nodes, &edges).build().unwrap()),
                    "seed {seed}"
                );
                tx = store.write().unwrap();
            }
        }
        store.verify().unwrap();
    }
}

#[test]
fn a_lent_map_and_a_lent_set_do_the_same_within_a_small_budget() {
    let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(1));
    let store = store.with_build_options(tersedb::BuildOptions::new().memory(0));
    let (mut entries, mut tx) = (BTreeMap::new(), store.write().unwrap());
    tx.put("m", MapBuilder::new()).and_then(|_| tx.put("s", SetBuilder::new())).unwrap();
    for step in 0..20_000 {
        let (member, value) = (rng.u64(..3000), vec![7; rng.usize(..3)]);
        let (key, is_added) = (format!("{member:04}"), rng.u8(..3) > 0);
        let was_there =
            if is_added { entries.insert(member, value.clone()) } else { entries.remove(&member) }
                .is_some();
        let mut map = tx.map_mut("m").unwrap();
        assert_eq!(
            if is_added { map.insert(&key, value) } else { map.remove(&key) }.unwrap(),
            was_there != is_added
        );
        assert_eq!(map.get(&key), entries.get(&member).map(Vec::as_slice));
        let mut set = tx.set_mut("s").unwrap();
        assert_eq!(
            if is_added { set.insert(member) } else { set.remove(member) }.unwrap(),
            was_there != is_added
        );
        assert_eq!(set.contains(member), is_added);
        if step % 997 == 0 || step % 1500 < 4 {
            if step % 2 == 0 {
                tx.commit().unwrap();
                tx = store.write().unwrap();
            }
            let now = tx.snapshot().unwrap();
            assert!(now.set("s").unwrap().iter().eq(entries.keys().copied()));
            assert!(now.map("m").unwrap().iter().map(|(_, value)| value).eq(entries.values()));
        }
    }
}

#[test]
fn a_change_that_does_not_fit_is_refused_and_the_loan_goes_on() {
    let (_folder, store) = new_store();
    let (mut tx, mut roads) = (store.write().unwrap(), GraphBuilder::directed());
    roads.add(Edge::new(1, 2).weight(5)).unwrap();
    tx.put("g", roads)
        .and_then(|_| tx.put("s", SetBuilder::from_iter([1]).with_universe(10)))
        .unwrap();
    let refusal = |outcome: tersedb::Result<bool>| outcome.unwrap_err().to_string();
    assert!(tx.map_mut("g").unwrap_err().to_string().contains("is of kind graph"));
    assert!(tx.graph_mut("x").unwrap_err().to_string().contains("no dataset is named"));
    assert!(refusal(tx.set_mut("s").unwrap().insert(10)).contains("below 10"));
    let mut graph = tx.graph_mut("g").unwrap();
    assert!(graph.add(Edge::new(2, 3).weight(6)).unwrap());
    assert!(refusal(graph.add_edge(3, 4)).contains("has no weight"));
    assert!(refusal(graph.add(Edge::new("a", "b").weight(1))).contains("nodes are integers"));
    assert!(refusal(graph.add(Edge::new(3, 4).weight(1).label("x"))).contains("has a label"));
    assert!(
        graph.add(Edge::new(3, 4).weight(0.5)).unwrap()
            && graph.add(Edge::new(4, 5).weight(7)).unwrap()
    );
    tx.commit().unwrap();
    let graph = store.snapshot().unwrap().graph("g").unwrap();
    assert!(
        graph.edges().map(|edge| edge.weight.unwrap()).eq([5.0, 6.0, 0.5, 7.0].map(Weight::Float))
    );
}

#[test]
fn changes_that_change_nothing_are_not_written() {
    let (folder, store) = new_store();
    let (mut tx, mut links) = (store.write().unwrap(), GraphBuilder::undirected());
    links.extend([(1, 2), (2, 3)]);
    tx.put("g", links).and_then(|_| tx.put("m", MapBuilder::from_iter([("a", "1")]))).unwrap();
    tx.put("s", SetBuilder::from_iter([1])).and_then(|_| tx.commit()).unwrap();
    let (before, mut tx) = (files(folder.path()), store.write().unwrap());
    let mut update = GraphUpdate::new(&tx.snapshot().unwrap().graph("g").unwrap());
    update
        .add_edge(2, 1)
        .and(update.remove_edge(7, 8))
        .and(update.remove_edge(2, 3))
        .and(update.add_edge(2, 3))
        .unwrap();
    tx.put("g", update).unwrap();
    let mut graph = tx.graph_mut("g").unwrap();
    assert!(
        graph.add_edge(1, 3).unwrap()
            && graph.snapshot().unwrap().edge_count() == 3
            && graph.remove_edge(3, 1).unwrap()
    );
    let mut map = tx.map_mut("m").unwrap();
    map.insert("a", "2").and(map.insert("a", "1")).and(map.remove("b")).unwrap();
    let mut update = SetUpdate::new(&tx.snapshot().unwrap().set("s").unwrap());
    update.insert(1).and(update.remove(2)).and_then(|()| tx.put("s", update)).unwrap();
    tx.commit().unwrap();
    assert!(files(folder.path()) == before);
}

#[test]
fn updates_of_many_datasets_and_of_one_that_was_just_put_stay_in_their_buffers() {
    let ((_folder, store), names) =
        (new_store(), Vec::from_iter((0..300).map(|name| name.to_string())));
    commit(&store, &Vec::from_iter(names.iter().map(|name| (&name[..], &[0][..]))));
    let mut tx = store.write().unwrap();
    tx.put("new", SetBuilder::from_iter(0..1000)).unwrap();
    let staged = files(&store.path().join("segments"));
    for (name, member) in names.iter().zip(1..) {
        for name in [name, "new"] {
            let mut update = SetUpdate::new(&tx.snapshot().unwrap().set(name).unwrap());
            update.insert(1000 + member).and_then(|()| tx.put(name, update)).unwrap();
        }
    }
    assert!(files(&store.path().join("segments")) == staged);
    tx.commit().unwrap();
    let now = store.snapshot().unwrap();
    assert!(
        now.datasets().map(|dataset| dataset.name()).is_sorted() && now.datasets().len() == 301
    );
    assert!(
        names.iter().zip(1001..).all(|(name, member)| now
            .set(name)
            .unwrap()
            .iter()
            .eq([0, member]))
    );
    assert!(
        now.set("new").unwrap().len() == 1300
            && now.dataset("new").unwrap().layers().unwrap().is_empty()
    );
    assert_eq!(segments(&store).len(), 3);
}

#[test]
fn a_name_is_not_taken_for_the_integer_that_an_emptied_graph_once_had() {
    let (_folder, store) = new_store();
    let (mut tx, mut links) = (store.write().unwrap(), GraphBuilder::directed());
    links.add_edge(1, 2).and_then(|()| tx.put("g", links)).and_then(|_| tx.commit()).unwrap();
    let mut tx = store.write().unwrap();
    tx.graph_mut("g").unwrap().remove_nodes([1, 2]).unwrap();
    let mut update = GraphUpdate::new(&tx.snapshot().unwrap().graph("g").unwrap());
    update.extend([("1", "2"), ("a", "b")]);
    assert_eq!(update.build().unwrap().edge_count(), 2);
}
