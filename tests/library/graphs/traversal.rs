use std::collections::BTreeMap;

use fastrand::Rng;
use tersedb::{Edge, GraphBuilder, NodeId};

use super::model::{stored, uniform};

/// Distances from `start`, by relaxing every edge until nothing changes.
fn distances(edges: &[(u64, u64)], start: u64) -> BTreeMap<u64, u64> {
    let mut depths = BTreeMap::from([(start, 0)]);
    for depth in 0.. {
        let next: Vec<_> = edges
            .iter()
            .filter(|(u, v)| depths.get(u) == Some(&depth) && !depths.contains_key(v))
            .collect();
        if next.is_empty() {
            break;
        }
        depths.extend(next.into_iter().map(|edge| (edge.1, depth + 1)));
    }
    depths
}

#[test]
fn searches_agree_with_the_definitions() {
    let mut rng = Rng::with_seed(1);
    for round in 0..12 {
        let edges = uniform(&mut rng, 80, 40 + 10 * round);
        let both: Vec<_> = edges.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).collect();
        let (mut builder, arcs) = match round % 3 {
            0 => (GraphBuilder::directed(), &edges),
            1 => (GraphBuilder::directed().with_reverse(), &edges),
            _ => (GraphBuilder::undirected(), &both),
        };
        builder.add_nodes(0..=79).unwrap();
        builder.extend(edges.iter().copied());
        let graph = stored(builder);
        let components = graph.components();
        for u in graph.nodes() {
            let depths = distances(arcs, u.index());
            let found: Vec<_> = graph.bfs(u).map(|(v, depth)| (v.index(), depth)).collect();
            assert!(found.is_sorted_by_key(|entry| entry.1) && found.len() == depths.len());
            assert_eq!(BTreeMap::from_iter(found), depths);
            let smallest = distances(&both, u.index()).into_keys().next();
            assert_eq!(components.smallest(u).map(NodeId::index), smallest);
            for v in graph.nodes() {
                let path = graph.shortest_path(u, v);
                assert_eq!(
                    path.as_ref().map(|path| path.len() as u64 - 1),
                    depths.get(&v.index()).copied()
                );
                if let Some(path) = path {
                    assert!(
                        path[0] == u
                            && path.ends_with(&[v])
                            && path.is_sorted_by(|a, b| graph.has_edge(*a, *b))
                    );
                }
                let shared =
                    graph.nodes().filter(|&w| graph.has_edge(u, w) && graph.has_edge(v, w));
                assert!(shared.eq(graph.common_neighbors(u, v)));
            }
        }
        let roots = graph.nodes().filter(|&u| components.smallest(u) == Some(u)).count();
        assert_eq!(components.count(), roots as u64);
    }
}

#[test]
fn searches_keep_to_a_label_and_a_direction() {
    let mut builder = GraphBuilder::directed().with_reverse();
    builder.extend(
        [(0, "a", 1), (1, "a", 2), (0, "b", 2), (2, "b", 3)]
            .map(|(u, l, v)| Edge::new(u, v).label(l)),
    );
    let graph = stored(builder);
    let (a, [n0, n1, n2, n3, outside]) =
        (graph.label("a").unwrap(), [0, 1, 2, 3, 4].map(NodeId::new));
    assert_eq!(graph.shortest_path(n0, n2).unwrap(), [n0, n2]);
    assert_eq!(graph.incoming().unwrap().labeled(a).shortest_path(n2, n0).unwrap(), [n2, n1, n0]);
    assert_eq!(graph.labeled(a).components().smallest(n3), Some(n3));
    assert_eq!((graph.bfs(outside).count(), graph.shortest_path(outside, outside)), (0, None));
}

#[test]
fn a_label_that_no_edge_has_joins_nothing() {
    let mut builder = GraphBuilder::directed();
    builder.add_edge(0, 1).unwrap();
    assert_eq!(stored(builder).labeled(tersedb::LabelId::new(0)).components().count(), 2);
}
