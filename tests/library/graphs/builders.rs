use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use tersedb::{
    BuildOptions, Edge, Error, GraphBuilder, NodeId, NodeKey, SegmentWriter, SortedGraphBuilder,
    Weight,
};

use super::model::{segment, skewed, stored};

#[test]
fn the_bytes_depend_on_neither_memory_nor_threads() {
    let edges = skewed(&mut Rng::with_seed(1), 30_000, 60_000);
    let shapes: [fn(u64, u64) -> Edge<'static>; 4] = [
        |u, v| Edge::new(u * 3, v * 3),
        |u, v| Edge::new(u << 40, v),
        |u, v| Edge::new(u, v).weight(v as i64 - 5).label(["a", "b", "c"][u as usize % 3]),
        |u, v| Edge::new(format!("https://example.org/{u}"), v),
    ];
    for (shape, directed) in shapes.into_iter().zip([true, false, true, false]) {
        let build = |memory, threads| {
            let builder =
                if directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
            let mut builder =
                builder.with_reverse().with_options(BuildOptions::new().memory(memory));
            builder.extend(edges.iter().map(|&(u, v)| shape(u, v)));
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| segment(builder))
        };
        assert!(build(0, 1) == build(1 << 30, 3));
    }
}

#[test]
fn a_build_stops_when_its_flag_is_set() {
    for (memory, is_set) in [(0, true), (1 << 30, true), (0, false)] {
        let flag = Arc::new(AtomicBool::new(false));
        let options = BuildOptions::new().memory(memory).cancel_when(flag.clone());
        let mut builder = GraphBuilder::directed().with_options(options);
        builder.extend(skewed(&mut Rng::with_seed(1), 30_000, 60_000));
        flag.store(is_set, Relaxed);
        assert_eq!(matches!(builder.build(), Err(Error::Cancelled { .. })), is_set);
    }
}

#[test]
fn sorted_edges_give_the_same_bytes_without_a_sort() {
    let mut edges = skewed(&mut Rng::with_seed(2), 5000, 40_000);
    let mut any_order = GraphBuilder::directed();
    any_order.add_nodes(0..=4999).unwrap();
    any_order.extend(edges.iter().copied());
    edges.sort_unstable();
    let mut sorted = SortedGraphBuilder::new(5000, BuildOptions::new()).unwrap();
    edges.iter().for_each(|&(u, v)| sorted.add_edge(NodeId::new(u), NodeId::new(v)).unwrap());
    let mut refusal =
        |u, v| sorted.add_edge(NodeId::new(u), NodeId::new(v)).unwrap_err().to_string();
    assert!(refusal(0, 0).contains("comes after"));
    assert!(refusal(4999, 5000).contains("5000 nodes"));
    assert!(segment(sorted) == segment(any_order));
}

#[test]
fn one_name_makes_every_id_a_name() {
    let mut builder = GraphBuilder::directed();
    builder.add_nodes(8..=9).unwrap();
    builder.add_edge(10, 7).unwrap();
    builder.add_edge("007", 7).unwrap();
    let graph = stored(builder);
    let names: Vec<_> = graph.nodes().map(|node| graph.key(node).unwrap().to_string()).collect();
    assert_eq!(names, ["007", "10", "7", "8", "9"]);
    assert!(graph.has_edge(graph.node(10).unwrap(), graph.node("7").unwrap()));
}

#[test]
fn only_plain_decimal_names_an_integer() {
    let int = |name: &str| NodeKey::from(name).to_int();
    assert_eq!(
        [int("0"), int("70"), int("18446744073709551615")],
        [Some(0), Some(70), Some(u64::MAX)]
    );
    assert_eq!(["", "07", "+7", "7 ", "18446744073709551616"].map(int), [None; 5]);
}

#[test]
fn a_repeated_edge_keeps_its_last_weight_and_is_counted() {
    let mut builder = GraphBuilder::undirected();
    builder.extend(
        [(1, 2, 5), (2, 1, 5), (2, 1, 6), (3, 3, 1), (3, 3, 1)]
            .map(|(u, v, w)| Edge::new(u, v).weight(w)),
    );
    let mut writer = SegmentWriter::new(Vec::new());
    let report = writer.put("g", builder).unwrap();
    assert_eq!((report.repeats, report.conflicts), (3, 1));
    let graph = tersedb::Segment::from_bytes(writer.finish().unwrap()).unwrap().graph("g").unwrap();
    assert_eq!(
        graph.edges().map(|edge| edge.weight.unwrap()).collect::<Vec<_>>(),
        [6, 1].map(Weight::Int)
    );
}

#[test]
fn weights_come_back_exactly() {
    let weights_of = |weights: &[Weight]| {
        let mut builder = GraphBuilder::directed();
        builder.extend(weights.iter().zip(0..).map(|(&weight, v)| Edge::new(0, v).weight(weight)));
        stored(builder)
            .edges()
            .map(|edge| format!("{:?}", edge.weight.unwrap()))
            .collect::<Vec<_>>()
    };
    let integers = [i64::MIN, -8, 0, i64::MAX].map(Weight::Int);
    let floats = [0.1, -0.0, f64::NAN, f64::NEG_INFINITY, 5e-324].map(Weight::Float);
    for weights in [&integers[..], &integers[..3], &integers[3..], &floats, &floats[1..4]] {
        assert!(
            weights_of(weights).into_iter().eq(weights.iter().map(|weight| format!("{weight:?}")))
        );
    }
    assert_eq!(weights_of(&[Weight::Int(2), Weight::Float(0.5)]), ["Float(2.0)", "Float(0.5)"]);
}

#[test]
fn an_edge_of_another_shape_is_refused_and_changes_nothing() {
    let mut builder = GraphBuilder::directed();
    builder.add(Edge::new(1, 2).weight(i64::MAX)).unwrap();
    let mut refusal = |edge| builder.add(edge).unwrap_err().to_string();
    assert!(refusal(Edge::new("a", 3)).contains("no weight"));
    assert!(refusal(Edge::new(1, 3).weight(1).label("x")).contains("has a label"));
    assert!(refusal(Edge::new(1, 3).weight(0.5)).contains("9223372036854775807"));
    let graph = stored(builder);
    assert_eq!((graph.node_count(), graph.has_names()), (2, false));

    let mut builder = GraphBuilder::directed();
    builder.extend([Edge::new(1, 2), Edge::new(1, 3).weight(1)]);
    assert!(builder.build().is_err());
}

#[test]
fn an_empty_graph_keeps_its_declared_shape() {
    let graph =
        stored(GraphBuilder::directed().with_names().with_labels().with_weights().with_reverse());
    assert!(graph.has_names() && graph.has_labels() && graph.has_weights() && graph.has_reverse());
    assert_eq!((graph.degree(NodeId::new(0)), graph.edges().count()), (0, 0));
}

#[test]
#[ignore = "takes minutes, and 6 GB of disk"]
fn more_than_two_to_the_32_edges_stream_in_bounded_memory() {
    const NODES: u64 = 1 << 22;
    const DEGREE: u64 = 1030;
    let target = |u: u64, i: u64| u / 2 + i * 5 + (u ^ i) % 5;
    let folder = tempfile::tempdir().unwrap();
    let store = tersedb::Store::create(folder.path()).unwrap();
    let mut builder =
        SortedGraphBuilder::new(NODES, store.build_options().memory(64 << 20)).unwrap();
    for u in 0..NODES {
        (0..DEGREE)
            .for_each(|i| builder.add_edge(NodeId::new(u), NodeId::new(target(u, i))).unwrap());
    }
    let mut tx = store.write().unwrap();
    tx.put("huge", builder).unwrap();
    tx.commit().unwrap();

    let graph = store.snapshot().unwrap().graph("huge").unwrap();
    assert!(graph.edge_count() == NODES * DEGREE && graph.edge_count() > 1 << 32);
    for u in (NODES - 30_000..NODES).step_by(7).chain([NODES - 1]) {
        let (node, last) = (NodeId::new(u), NodeId::new(target(u, DEGREE - 1)));
        assert!(graph.neighbors(node).map(NodeId::index).eq((0..DEGREE).map(|i| target(u, i))));
        assert_eq!(graph.neighbor(node, DEGREE - 1), Some(last));
        assert_eq!(graph.edge_id(node, last).unwrap().index(), (u + 1) * DEGREE - 1);
        assert!(!graph.has_edge(node, NodeId::new(last.index() + 1)));
    }
}

#[test]
fn nodes_without_edges_take_no_room() {
    let far = (1 << 40) - 1;
    let mut builder = GraphBuilder::undirected();
    builder.add_nodes(0..=far).unwrap();
    builder.extend([Edge::new(3, far).weight(1), Edge::new(far, far).weight(2)]);
    let bytes = segment(builder);
    assert!(bytes.len() < 8192);
    let graph = tersedb::Segment::from_bytes(bytes).unwrap().graph("graph").unwrap();
    let (near, far) = (NodeId::new(3), NodeId::new(far));
    assert!(graph.neighbors(far).eq([near, far]));
    assert_eq!(graph.edge_weight(far, far), Some(Weight::Int(2)));
    assert_eq!(graph.edges().len(), 2);
}

#[test]
fn a_refused_edge_changes_nothing() {
    let mut builder = GraphBuilder::directed();
    builder.add_edge(10, 9).unwrap();
    let long = "x".repeat(tersedb::Map::MAX_KEY_LEN + 1);
    assert!(builder.add_edge(&*long, "a").is_err() && builder.add_edge("a", &*long).is_err());
    let graph = stored(builder);
    assert_eq!((graph.has_names(), graph.node_count()), (false, 2));
}

#[test]
fn options_that_come_late_still_set_the_budget() {
    let late = || BuildOptions::new().memory(0).temp_dir("/no/such/folder");
    let kinds: [fn(u64) -> Edge<'static>; 4] = [
        |id| Edge::new(id, 1),
        |id| Edge::new(id << 32, 1),
        |id| Edge::new(id, 1).weight(2),
        |id| Edge::new(format!("n{id}"), "n"),
    ];
    for edge in kinds {
        let mut builder = GraphBuilder::directed();
        builder.add(edge(1)).unwrap();
        let mut update = tersedb::GraphUpdate::new(&GraphBuilder::directed().build().unwrap());
        update.add(edge(1)).unwrap();
        let (mut builder, mut update) = (builder.with_options(late()), update.with_options(late()));
        let first = (0..50_000).try_for_each(|id| builder.add(edge(id)));
        for failure in [first, (0..50_000).try_for_each(|id| update.add(edge(id)))] {
            assert!(matches!(failure, Err(tersedb::Error::Io { .. })), "{failure:?}");
        }
    }
    let mut list = tersedb::SetListBuilder::from_iter([(0, 0)]).with_options(late());
    assert!((0..50_000).try_for_each(|value| list.insert(0, value)).is_err());
}

#[test]
fn dense_ids_print_as_their_numbers() {
    let (node, edge, label) = (NodeId::new(1), tersedb::EdgeId::new(2), tersedb::LabelId::new(3));
    assert_eq!(format!("{node} {edge:>2} {label}"), "1  2 3");
}

#[test]
fn a_batch_finds_the_nodes_that_single_lookups_find() {
    for mut builder in [GraphBuilder::directed(), GraphBuilder::directed().with_names()] {
        builder.extend((0..500).map(|id| (3 * id, 0)));
        let (graph, ids) = (builder.build().unwrap(), Vec::from_iter(0..1000));
        let names: Vec<_> = ids.iter().map(u64::to_string).collect();
        let (mut by_id, mut by_name) = (vec![None; 1000], vec![None; 1000]);
        graph.node_batch(&ids, &mut by_id);
        graph.node_batch(&Vec::from_iter(&names), &mut by_name);
        assert_eq!(by_id, Vec::from_iter(ids.iter().map(|&id| graph.node(id))));
        assert_eq!((by_id.iter().flatten().count(), &by_id), (334, &by_name));
    }
}
