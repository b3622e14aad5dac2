//! Generated edge lists, and the check of a graph against a `BTreeSet` for each node.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use rayon::prelude::*;
use tersedb::{
    Adjacency, BuildOptions, DatasetBuilder, Graph, GraphBuilder, Layout, ListBuffer, ListReader,
    NodeId, NodeKey, SegmentWriter,
};

pub const LAYOUTS: [Layout; 3] = [Layout::Auto, Layout::Fast, Layout::Compact];

pub fn builder(directed: bool, layout: Layout) -> GraphBuilder {
    let builder = if directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
    builder.with_options(BuildOptions::new().layout(layout))
}

pub fn segment(builder: impl DatasetBuilder) -> Vec<u8> {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("graph", builder).unwrap();
    writer.finish().unwrap()
}

/// The graph as it comes back from a segment that verifies.
pub fn stored(builder: impl DatasetBuilder) -> Graph {
    let segment = tersedb::Segment::from_bytes(segment(builder)).unwrap();
    segment.verify().unwrap();
    segment.graph("graph").unwrap()
}

pub fn uniform(rng: &mut Rng, nodes: u64, edges: usize) -> Vec<(u64, u64)> {
    (0..edges).map(|_| (rng.u64(..nodes), rng.u64(..nodes))).collect()
}

/// A few hubs and many small nodes.
pub fn skewed(rng: &mut Rng, nodes: u64, edges: usize) -> Vec<(u64, u64)> {
    let mut pick = || (rng.f64().powi(5) * nodes as f64) as u64 * 7919 % nodes;
    (0..edges).map(|_| (pick(), pick())).collect()
}

/// Two or three edges a node, most of them short.
pub fn roads(rng: &mut Rng, nodes: u64) -> Vec<(u64, u64)> {
    let mut edge =
        |u| (u, if rng.u8(..5) == 0 { rng.u64(..nodes) } else { (u + rng.u64(..40)) % nodes });
    (0..nodes * 5 / 2).map(|i| edge(i * 2 / 5)).collect()
}

/// Sites whose pages link to the same runs of pages.
pub fn web(rng: &mut Rng, nodes: u64) -> Vec<(u64, u64)> {
    let (mut edges, mut menu) = (Vec::new(), Vec::new());
    for u in 0..nodes {
        if u % 70 == 0 {
            menu.clear();
            for _ in 0..rng.usize(1..12) {
                let start = rng.u64(..nodes);
                menu.extend(start..nodes.min(start + rng.u64(1..70)));
            }
        }
        edges.extend(menu.iter().filter(|_| rng.u8(..4) > 0).map(|&v| (u, v)));
    }
    edges
}

/// Pages that link to what a page shortly before does, with a few changes, and to some nearby.
pub fn crawl(rng: &mut Rng, nodes: u64) -> Vec<(u64, u64)> {
    let mut lists: Vec<Vec<u64>> = Vec::new();
    for u in 0..nodes {
        let model = lists.iter().nth_back(rng.usize(..4)).filter(|_| rng.u8(..30) > 0);
        let fresh = if model.is_some() { rng.usize(..3) } else { 1 << rng.u32(..9) };
        let mut list = model.cloned().unwrap_or_default();
        list.retain(|_| rng.u8(..20) > 0);
        for _ in 0..fresh {
            let start = if rng.bool() { rng.u64(..nodes) } else { u + rng.u64(..30) };
            list.extend(start..nodes.min(start + rng.u64(1..4).pow(rng.u32(..4))));
        }
        lists.push(list);
    }
    (0..).zip(lists).flat_map(|(u, list)| list.into_iter().map(move |v| (u, v))).collect()
}

/// Checks every query of `graph`, which was built from `edges` and the nodes `lone`.
pub fn check(graph: &Graph, edges: &[(u64, u64)], lone: &[u64]) {
    let mut model: BTreeMap<u64, BTreeSet<u64>> = lone.iter().map(|&u| (u, [].into())).collect();
    for &(u, v) in edges {
        model.entry(u).or_default().insert(v);
        model.entry(v).or_default().extend((!graph.is_directed()).then_some(u));
    }
    let ids: Vec<u64> = model.keys().copied().collect();
    let dense = |id: &u64| NodeId::new(ids.binary_search(id).unwrap() as u64);
    let count = ids.len() as u64;
    assert_eq!(graph.node_count(), count);

    let mut rng = Rng::with_seed(5);
    let (mut listed, mut pairs, mut places) = (Vec::new(), Vec::new(), Vec::new());
    for (u, (id, targets)) in graph.nodes().zip(&model) {
        assert_eq!((graph.node(*id), graph.key(u)), (Some(u), Some(NodeKey::Int(*id))));
        let next_id = id.wrapping_add(1);
        assert_eq!(graph.node(next_id).is_some(), model.contains_key(&next_id));
        let targets: Vec<_> = targets.iter().map(dense).collect();
        let degree = targets.len() as u64;
        assert_eq!((graph.degree(u), graph.neighbors(u).len()), (degree, targets.len()));
        assert!(graph.neighbors(u).eq(targets.iter().copied()));
        let mut folded = Vec::new();
        graph.neighbors(u).skip(1).for_each(|v| folded.push(v));
        assert!(folded.iter().eq(targets.iter().skip(1)));
        for (&v, index) in targets.iter().zip(0..) {
            assert_eq!(graph.neighbor(u, index), Some(v));
            assert_eq!(graph.neighbor_rank(u, v), Some(index));
            if graph.is_directed() || u <= v {
                assert_eq!(graph.edge_id(u, v).unwrap().index(), listed.len() as u64);
                listed.push((u, v));
            } else {
                assert_eq!(graph.edge_id(u, v), graph.edge_id(v, u));
            }
        }
        assert_eq!((graph.neighbor(u, degree), graph.neighbor(u, u64::MAX)), (None, None));
        let near =
            targets.iter().flat_map(|v| [v.index().wrapping_sub(1), v.index(), v.index() + 1]);
        for v in near.chain([0, count - 1, count, u64::MAX, rng.u64(..count)]).map(NodeId::new) {
            assert_eq!(graph.has_edge(u, v), targets.binary_search(&v).is_ok());
            pairs.push((u, v));
        }
        places.push((u, rng.u64(..=degree)));
    }
    assert_eq!(graph.edge_count(), listed.len() as u64);
    assert!(graph.edges().map(|edge| (edge.source, edge.target)).eq(listed));
    check_passes(graph, graph.outgoing());

    for u in [count, count + 1, count + 32, u64::MAX].map(NodeId::new) {
        assert_eq!((graph.degree(u), graph.neighbor(u, 0), graph.key(u)), (0, None, None));
        assert!(graph.neighbors(u).next().is_none() && !graph.has_edge(u, NodeId::new(0)));
        pairs.push((u, NodeId::new(0)));
        places.push((u, 0));
    }
    check_batches(graph, &pairs, &places);
}

/// Checks every way through many lists against the single lists.
pub fn check_passes(graph: &Graph, side: Adjacency<'_>) {
    let read = |mut reader: ListReader<'_>| {
        let (mut buffer, mut lists) = (ListBuffer::new(), Vec::new());
        while reader.read(&mut buffer) {
            assert!(buffer.lists().flat_map(|list| list.1).eq(buffer.neighbors()));
            lists.extend(buffer.lists().map(|(node, neighbors)| (node, neighbors.to_vec())));
        }
        lists
    };
    let filled = graph.nodes().filter(|&node| side.degree(node) > 0);
    let lists = Vec::from_iter(filled.map(|node| (node, Vec::from_iter(side.neighbors(node)))));
    assert!(read(side.reader()) == lists);
    for parts in [0, 3, 100] {
        assert!(side.reader().split(parts).into_iter().flat_map(read).eq(lists.iter().cloned()));
    }
    let later = NodeId::new(graph.node_count() / 3)..NodeId::new(u64::MAX);
    let within = lists.iter().filter(|(node, _)| later.contains(node));
    assert!(read(side.reader().within(later.clone())).iter().eq(within));
    assert!(graph.nodes().eq(side.par_nodes().collect::<Vec<_>>()));

    let mut folded = Vec::from_iter(graph.edges().take(2));
    graph.edges().skip(2).for_each(|edge| folded.push(edge));
    assert!(graph.edges().eq(folded) && graph.edges().eq(graph.par_edges().collect::<Vec<_>>()));

    let mut rng = Rng::with_seed(7);
    let hub = lists.iter().max_by_key(|(_, list)| list.len());
    for (u, of_u) in Vec::from_iter((0..300).filter_map(|_| rng.choice(&lists))) {
        let of_u = BTreeSet::from_iter(of_u.iter().copied());
        for v in [*u, *of_u.first().unwrap(), hub.unwrap().0, NodeId::new(u64::MAX)] {
            // A huge hub would make this slow.
            if side.degree(v).max(side.degree(*u)) > 5000 && rng.u8(..50) > 0 {
                continue;
            }
            let shared = BTreeSet::from_iter(side.neighbors(v).filter(|w| of_u.contains(w)));
            assert!(side.common_neighbors(*u, v).iter().eq(&shared), "{u} and {v}");
        }
    }
}

fn check_batches(graph: &Graph, pairs: &[(NodeId, NodeId)], places: &[(NodeId, u64)]) {
    let mut present = vec![true; pairs.len()];
    graph.has_edge_batch(pairs, &mut present);
    assert!(pairs.iter().map(|&(u, v)| graph.has_edge(u, v)).eq(present));
    let mut neighbors = vec![Some(NodeId::new(0)); places.len()];
    graph.neighbor_batch(places, &mut neighbors);
    assert!(places.iter().map(|&(u, index)| graph.neighbor(u, index)).eq(neighbors));
    let nodes: Vec<_> = places.iter().map(|place| place.0).collect();
    let mut degrees = vec![9; nodes.len()];
    graph.degree_batch(&nodes, &mut degrees);
    assert!(nodes.iter().map(|&u| graph.degree(u)).eq(degrees));
}
