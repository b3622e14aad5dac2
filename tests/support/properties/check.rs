//! Asks a graph or a view for all that it must hold.

use std::collections::{BTreeMap, BTreeSet};

use rayon::iter::ParallelIterator;
use tersedb::{Adjacency, EdgeId, Graph, LabelId, ListBuffer, NodeId, NodeKey, StoredEdge};
use tersedb::{BatchEdges, BatchSampler, Relation, Value, Weight};

use super::edits::COLUMNS;
use super::plain::{Plain, PlainEdge, Values};
use super::times::check_events;

/// An edge in a node's list: its label, its other end, its id and its weight.
pub type Listed = (Option<LabelId>, NodeId, EdgeId, Option<f64>);

/// The single queries come first, since a pass gives a view its mask.
pub fn check(graph: &Graph, plain: &Plain) {
    check_nodes(graph, plain);
    let node = |key| graph.node(key).unwrap();
    let label = |edge: &PlainEdge| edge.label.as_ref().map(|name| graph.label(name).unwrap());
    let [mut outgoing, mut incoming] = [(); 2].map(|()| vec![Vec::new(); plain.nodes.len()]);
    let mut all = Vec::new();
    for edge in &plain.edges {
        let (u, v, id) = (node(&edge.source), node(&edge.target), EdgeId::new(edge.id));
        outgoing[u.index() as usize].push((label(edge), v, id, edge.weight));
        let back = if plain.directed { &mut incoming } else { &mut outgoing };
        back[v.index() as usize]
            .extend((plain.directed || u != v).then(|| (label(edge), u, id, edge.weight)));
        all.push((u, (label(edge), v, id, edge.weight)));
    }
    let arcs = outgoing.concat().len() as u64;
    let incoming = graph.incoming().filter(|_| plain.directed).map(|side| (side, incoming));
    for (side, mut lists) in [(graph.outgoing(), outgoing)].into_iter().chain(incoming) {
        lists.iter_mut().for_each(|list| list.sort_by_key(|edge| (edge.0, edge.1, edge.2)));
        check_events(side, &lists, plain);
        check_side(side, &lists, !graph.has_labels());
        for label in (0..graph.label_count()).map(LabelId::new) {
            let mut lists = lists.clone();
            lists.iter_mut().for_each(|list| list.retain(|edge| edge.0 == Some(label)));
            check_events(side.labeled(label), &lists, plain);
            check_side(side.labeled(label), &lists, true);
        }
    }
    let sourced = |edge: StoredEdge| (edge.source, listed(edge, edge.source));
    assert_eq!((graph.edge_count(), graph.arc_count()), (all.len() as u64, arcs));
    assert_eq!(Vec::from_iter(graph.edges().map(sourced)), all);
    assert_eq!(graph.par_edges().map(sourced).collect::<Vec<_>>(), all);
    let mut folded = Vec::from_iter(graph.edges().take(1).map(sourced));
    graph.edges().skip(1).for_each(|edge| folded.push(sourced(edge)));
    assert_eq!((folded, graph.edges().len()), (all.clone(), all.len()));
    let by_id = (0..=all.last().map_or(0, |edge| edge.1.2.index()) + 1).map(EdgeId::new);
    assert_eq!(Vec::from_iter(by_id.filter_map(|id| graph.edge(id)).map(sourced)), all);
    check_edge_values(graph, plain);
}

fn listed(edge: StoredEdge, node: NodeId) -> Listed {
    let other = if edge.source == node { edge.target } else { edge.source };
    (edge.label, other, edge.id, edge.weight.map(Weight::to_f64))
}

/// Without the id and the weight.
#[track_caller]
fn assert_values(found: Vec<(&str, Value<'_>)>, values: &Values) {
    let found = found.into_iter().filter(|(name, _)| !["id", "weight"].contains(name));
    let found = BTreeMap::from_iter(found.map(|(name, value)| (name, value.into_owned())));
    assert_eq!(found, *values);
}

fn check_nodes(graph: &Graph, plain: &Plain) {
    let keys = Vec::from_iter(graph.nodes().map(|node| graph.key(node).unwrap()));
    assert_eq!(keys, Vec::from_iter(plain.nodes.keys().cloned()));
    let mut found = vec![None; keys.len()];
    graph.node_batch(&Vec::from_iter(keys.iter().map(ToString::to_string)), &mut found);
    assert_eq!(found, Vec::from_iter(graph.nodes().map(Some)));
    let schema = graph.schema();
    for (node, (key, held)) in graph.nodes().zip(&plain.nodes) {
        let name = if let NodeKey::Typed(typed) = key { Some(&*typed.node_type) } else { None };
        assert_eq!((graph.node(key), graph.node_type(node)), (Some(node), name));
        let table = schema.node_types.iter().find(|table| table.nodes.contains(&node));
        assert_eq!(table.unwrap().name.as_deref(), name);
        let labels = Vec::from_iter(name.into_iter().chain(held.labels.iter().copied()));
        assert_eq!(graph.node_labels(node).unwrap(), labels);
        assert_values(graph.node_properties(node).unwrap(), &held.values);
    }
    for name in COLUMNS {
        let Ok(property) = graph.node_property(name) else { continue };
        let values = plain.nodes.values().map(|node| node.values.get(name).cloned());
        assert!(graph.nodes().map(|node| property.get(node)).eq(values.clone()), "{name}");
        let mut floats = Vec::new();
        property.scan_floats(|some| floats.extend_from_slice(some));
        assert_eq!(floats, Vec::from_iter(values.filter_map(|value| value?.as_f64())));
    }
}

fn check_edge_values(graph: &Graph, plain: &Plain) {
    for edge in &plain.edges {
        assert_values(graph.edge_properties(EdgeId::new(edge.id)).unwrap(), &edge.values);
    }
    for name in COLUMNS {
        let Ok(property) = graph.edge_property(name) else { continue };
        let values = plain.edges.iter().map(|edge| edge.values.get(name).cloned());
        assert!(graph.edges().map(|edge| property.get(edge.id)).eq(values.clone()), "{name}");
        let mut ints = Vec::new();
        property.scan_ints(|some| ints.extend_from_slice(some));
        assert_eq!(ints, Vec::from_iter(values.filter_map(|value| value?.as_i64())));
    }
}

fn check_side(side: Adjacency<'_>, lists: &[Vec<Listed>], has_one_label: bool) {
    let nodes = Vec::from_iter((0..lists.len() as u64 + 1).chain([u64::MAX]).map(NodeId::new));
    let list = |node: NodeId| lists.get(node.index() as usize).map_or(&[][..], Vec::as_slice);
    let targets = |node| Vec::from_iter(list(node).iter().map(|edge| edge.1));
    for &u in &nodes {
        let (edges, others) = (list(u), targets(u));
        assert_eq!(Vec::from_iter(side.neighbors(u)), others, "{side:?} {u}");
        assert_eq!((side.degree(u), side.neighbors(u).len()), (edges.len() as u64, edges.len()));
        assert_eq!(side.neighbors(u).skip(1).fold(0, |count, _| count + 1), edges.len().max(1) - 1);
        assert_eq!(Vec::from_iter(side.edges_of(u).map(|edge| listed(edge, u))), edges);
        for index in 0..=edges.len() {
            assert_eq!(side.neighbor(u, index as u64), others.get(index).copied());
        }
        for &v in others.iter().step_by(2).chain(nodes.iter().rev().step_by(5)) {
            let between = Vec::from_iter(edges.iter().copied().filter(|edge| edge.1 == v));
            assert_eq!(Vec::from_iter(side.edges_between(u, v).map(|e| listed(e, u))), between);
            assert_eq!(side.has_edge(u, v), !between.is_empty());
            if has_one_label {
                let only = if let [only] = between[..] { Some(only.2) } else { None };
                let rank = others.iter().position(|&other| other == v).map(|at| at as u64);
                assert_eq!((side.edge_id(u, v), side.neighbor_rank(u, v)), (only, rank));
            }
        }
        let shared =
            BTreeSet::from_iter(targets(nodes[0]).into_iter().filter(|v| others.contains(v)));
        assert_eq!(side.common_neighbors(u, nodes[0]), Vec::from_iter(shared));
    }
    let filled = nodes.iter().map(|&node| (node, targets(node))).filter(|list| !list.1.is_empty());
    for parts in [1, 3] {
        let (mut buffer, mut read) = (ListBuffer::new(), Vec::new());
        for mut reader in side.reader().split(parts) {
            while reader.read(&mut buffer) {
                read.extend(buffer.lists().map(|(node, list)| (node, list.to_vec())));
            }
        }
        assert_eq!(read, Vec::from_iter(filled.clone()), "{side:?}");
    }
    let sampler = BatchSampler::new([Relation::new(side, [u64::MAX])]).disjoint(true);
    let batch = sampler.sample(&nodes[..lists.len()], None, &[], 0).unwrap();
    let BatchEdges { neighbors, ids, .. } = &batch.edges[0];
    let taken = neighbors.iter().zip(ids).map(|(&row, &id)| (batch.nodes[row], id));
    assert!(taken.eq(lists.iter().flatten().map(|edge| (edge.1, edge.2))), "{side:?}");
    let (mut degrees, mut seconds) = (vec![0; nodes.len()], vec![None; nodes.len()]);
    side.degree_batch(&nodes, &mut degrees);
    side.neighbor_batch(&Vec::from_iter(nodes.iter().map(|&node| (node, 1))), &mut seconds);
    let right = nodes.iter().map(|&u| (list(u).len() as u64, targets(u).get(1).copied()));
    assert!(degrees.into_iter().zip(seconds).eq(right));
}
