use std::collections::BTreeMap;

use fastrand::Rng;
use tersedb::{Adjacency, Edge, Graph, LabelId, NodeId, Weight};

use super::model::{LAYOUTS, builder, check_passes, skewed, stored};

type Model = BTreeMap<(NodeId, LabelId, NodeId), Weight>;

fn check(graph: &Graph, edges: Adjacency<'_>, model: &Model, incoming: bool) {
    let (first, last) = (NodeId::new(0), NodeId::new(u64::MAX));
    check_passes(graph, edges);
    (0..=graph.label_count())
        .for_each(|label| check_passes(graph, edges.labeled(LabelId::new(label))));
    for u in graph.nodes().chain([last]) {
        for label in (0..=graph.label_count()).map(|label| Some(LabelId::new(label))).chain([None])
        {
            let edges = label.map_or(edges, |label| edges.labeled(label));
            let range =
                (u, label.unwrap_or_default(), first)..(u, label.unwrap_or(LabelId::new(99)), last);
            let expected: Vec<_> = model.range(range).map(|(&(_, l, v), &w)| (l, v, w)).collect();
            assert_eq!(
                (edges.degree(u), edges.neighbors(u).len()),
                (expected.len() as u64, expected.len())
            );
            assert!(edges.neighbors(u).eq(expected.iter().map(|edge| edge.1)));
            assert_eq!(edges.neighbors(u).count(), expected.len());
            assert_eq!(edges.neighbor(u, expected.len() as u64), None);
            assert_eq!(edges.has_edge(u, first), expected.iter().any(|edge| edge.1 == first));
            assert_eq!(edges.edges_of(u).count(), expected.len());
            for ((&(l, v, weight), edge), index) in expected.iter().zip(edges.edges_of(u)).zip(0..)
            {
                assert!(edges.neighbor(u, index) == Some(v) && edges.has_edge(u, v));
                assert_eq!(edges.neighbor_rank(u, v), label.map(|_| index));
                assert_eq!(edges.edge_weight(u, v), label.map(|_| weight));
                let ends = if incoming { (v, u) } else { (u, v) };
                assert_eq!(
                    ((edge.source, edge.target), edge.label, edge.weight),
                    (ends, Some(l), Some(weight))
                );
                assert_eq!(edges.labeled(l).edge_id(u, v), Some(edge.id));
            }
        }
    }
}

#[test]
fn labels_and_weights_answer_in_both_directions() {
    let mut rng = Rng::with_seed(1);
    let edges: Vec<_> = (skewed(&mut rng, 300, 4000).into_iter())
        .map(|(u, v)| {
            (
                format!("n{u}"),
                ["is", "has", "", "near"][rng.usize(..4)],
                format!("n{v}"),
                rng.i64(-9..9),
            )
        })
        .collect();
    for (layout, directed) in
        LAYOUTS.into_iter().flat_map(|layout| [(layout, true), (layout, false)])
    {
        let mut builder = builder(directed, layout).with_reverse();
        builder
            .extend(edges.iter().map(|(u, label, v, w)| Edge::new(u, v).label(label).weight(*w)));
        let graph = stored(builder);
        let (mut outgoing, mut incoming) = (Model::new(), Model::new());
        for (u, label, v, weight) in &edges {
            let (u, label, v) =
                (graph.node(u).unwrap(), graph.label(label).unwrap(), graph.node(v).unwrap());
            outgoing.insert((u, label, v), Weight::Int(*weight));
            if directed { &mut incoming } else { &mut outgoing }
                .insert((v, label, u), Weight::Int(*weight));
        }
        assert_eq!(graph.label_name(LabelId::new(1)).unwrap(), b"has");
        check(&graph, graph.outgoing(), &outgoing, false);
        check(
            &graph,
            graph.incoming().unwrap(),
            if directed { &incoming } else { &outgoing },
            directed,
        );
    }
}

#[test]
fn a_graph_without_labels_has_no_edge_with_one() {
    let mut builder = tersedb::GraphBuilder::directed();
    builder.add_edge(0, 0).unwrap();
    let (graph, node) = (stored(builder), NodeId::new(0));
    let edges = graph.labeled(LabelId::new(0));
    assert_eq!(
        (edges.degree(node), edges.has_edge(node, node), edges.edge_id(node, node)),
        (0, false, None)
    );
    check_passes(&graph, edges);
    assert!(graph.incoming().is_none());
}

#[test]
fn a_node_with_many_labels_answers_alike_however_often_it_is_asked() {
    let mut builder = tersedb::GraphBuilder::directed();
    builder.add_nodes(0..=99).unwrap();
    for label in 0..300u64 {
        builder.add(Edge::new(0, 2 * (label % 40)).label(format!("{label:03}"))).unwrap();
    }
    let (graph, hub) = (builder.build().unwrap(), tersedb::NodeId::new(0));
    for target in graph.nodes().chain(graph.nodes()) {
        let labels =
            graph.outgoing().edges_between(hub, target).map(|edge| edge.label.unwrap().index());
        let expected = Vec::from_iter((0..300).filter(|label| 2 * (label % 40) == target.index()));
        assert_eq!(graph.has_edge(hub, target), !expected.is_empty());
        assert_eq!(Vec::from_iter(labels), expected);
    }
}
