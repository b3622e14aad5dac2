use std::collections::BTreeSet;

use fastrand::Rng;
use petgraph::algo::{connected_components, dijkstra, kosaraju_scc, tarjan_scc, toposort};
use petgraph::graph::{DiGraph, NodeIndex, UnGraph};
use petgraph::visit::EdgeRef;
use tersedb::{Edge, GraphBuilder, NodeId};

use crate::model::{stored, uniform};

fn weighted_edges() -> Vec<(u64, u64, f64)> {
    let mut rng = Rng::with_seed(1);
    let ring = (0..200).map(|u| (u, u));
    uniform(&mut rng, 200, 300)
        .into_iter()
        .chain(ring)
        .map(|(u, v)| (u, v, rng.u8(..).into()))
        .collect()
}

#[test]
fn dijkstra_and_components_agree_with_petgraphs_own_graph() {
    let edges = weighted_edges();
    let mut builder = GraphBuilder::undirected();
    builder.extend(edges.iter().map(|&(u, v, weight)| Edge::new(u, v).weight(weight)));
    let (ours, mut theirs) = (stored(builder), UnGraph::<(), f64>::from_edges([(199, 199, 0.0)]));
    let index = |id: u64| NodeIndex::new(id as usize);
    for &(u, v, weight) in &edges {
        theirs.update_edge(index(u), index(v), weight);
    }
    let costs = dijkstra(&ours, NodeId::new(edges[0].0), None, |edge| *edge.weight());
    let expected = dijkstra(&theirs, index(edges[0].0), None, |edge| *edge.weight());
    assert!(costs.len() > 100 && costs.len() == expected.len());
    assert!(costs.iter().all(|(node, cost)| expected[&index(node.index())] == *cost));
    assert_eq!(connected_components(&ours), connected_components(&theirs));
}

#[test]
fn strong_components_need_no_stored_reverse() {
    let edges = weighted_edges();
    let theirs = tarjan_scc(&DiGraph::<(), ()>::from_edges(
        edges.iter().map(|&(u, v, _)| (u as u32, v as u32)),
    ));
    let expected: BTreeSet<BTreeSet<_>> = theirs
        .iter()
        .map(|part| part.iter().map(|u| NodeId::new(u.index() as u64)).collect())
        .collect();
    for mut builder in [GraphBuilder::directed(), GraphBuilder::directed().with_reverse()] {
        builder.extend(edges.iter().map(|&(u, v, _)| (u, v)));
        let graph = stored(builder);
        for parts in [tarjan_scc(&graph), kosaraju_scc(&graph)] {
            assert_eq!(
                parts.into_iter().map(BTreeSet::from_iter).collect::<BTreeSet<_>>(),
                expected
            );
        }
        assert!(toposort(&graph, None).is_err());
    }
}

#[test]
fn a_topological_order_follows_every_edge() {
    let mut builder = GraphBuilder::directed();
    builder.extend(weighted_edges().iter().map(|&(u, v, _)| (u.max(v) + 1, u.min(v))));
    let graph = stored(builder);
    let order = toposort(&graph, None).unwrap();
    let place = |node| order.iter().position(|&other| other == node).unwrap();
    assert!(graph.edges().all(|edge| place(edge.source) < place(edge.target)));
}
