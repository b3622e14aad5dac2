//! Betweenness, cores and Leiden's communities against their definitions.

use std::collections::BTreeSet;

use fastrand::Rng;
use tersedb::{Betweenness, GraphBuilder, Leiden};

use super::algorithms::{Link, NODES, all_distances, for_each_side, node};

#[test]
fn betweenness_counts_the_shortest_paths_through_each_node() {
    for_each_side(|_, side, links| {
        for weighted in [false, true] {
            let links = Vec::from_iter(
                links.iter().map(|&(u, v, weight)| (u, v, if weighted { weight } else { 1.0 })),
            );
            let found = side.analysis().betweenness(&Betweenness::new().weighted(weighted));
            if links.iter().any(|link| link.2 == 0.0 && link.0 != link.1) {
                assert!(found.unwrap_err().to_string().contains("weight 0"));
                continue;
            }
            let (table, mut paths) = (all_distances(&links), [[0.0; NODES]; NODES]);
            for (from, (lengths, paths)) in table.iter().zip(&mut paths).enumerate() {
                let mut tight = Vec::from_iter(links.iter().filter(|&&(u, v, weight)| {
                    u != v && lengths[v].is_finite() && lengths[u] + weight == lengths[v]
                }));
                tight.sort_by(|a, b| lengths[a.1].total_cmp(&lengths[b.1]));
                paths[from] = 1.0;
                tight.into_iter().for_each(|&(u, v, _)| paths[v] += paths[u]);
            }
            for (via, found) in found.unwrap().into_iter().enumerate() {
                let pairs = (0..NODES * NODES).map(|at| (at / NODES, at % NODES));
                let passing = pairs.filter(|&(u, v)| {
                    u != via
                        && v != via
                        && paths[u][v] > 0.0
                        && table[u][via] + table[via][v] == table[u][v]
                });
                let sum: f64 =
                    passing.map(|(u, v)| paths[u][via] * paths[via][v] / paths[u][v]).sum();
                let expected = if side.graph().is_directed() { sum } else { sum / 2.0 };
                assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
            }
        }
    });
}

#[test]
fn samples_estimate_betweenness_without_bias() {
    let mut builder = GraphBuilder::undirected();
    builder.extend((0..200).map(|u| (u, u + 1)));
    let graph = builder.build().unwrap();
    let estimate = |seed| {
        graph.analysis().betweenness(&Betweenness::new().samples(10).seed(seed)).unwrap()[50]
    };
    assert_ne!(estimate(1), estimate(2));
    assert!(((0..300).map(estimate).sum::<f64>() / 300.0 / (50.0 * 150.0) - 1.0).abs() < 0.05);
}

#[test]
fn a_core_is_what_is_left_when_nodes_of_lower_degree_go() {
    for_each_side(|_, side, links| {
        let mut arcs = BTreeSet::from_iter(
            links.iter().filter(|link| link.0 != link.1).flat_map(|&(u, v, _)| [(u, v), (v, u)]),
        );
        let mut expected = [0; NODES];
        for core in 1..NODES {
            let is_low =
                |arcs: &BTreeSet<_>, u| (1..core).contains(&arcs.range((u, 0)..(u + 1, 0)).count());
            while let Some(low) = (0..NODES).find(|&u| is_low(&arcs, u)) {
                arcs.retain(|&(u, v)| u != low && v != low);
            }
            arcs.iter().for_each(|&(u, _)| expected[u] = core as u64);
        }
        assert_eq!(side.analysis().cores().unwrap(), expected);
    });
}

#[test]
fn leiden_gives_connected_communities_and_their_modularity() {
    for_each_side(|graph, side, links| {
        for (weighted, resolution) in [(false, 1.0), (true, 1.0), (true, 2.5)] {
            let found = side
                .analysis()
                .leiden(&Leiden::new().weighted(weighted).resolution(resolution).seed(1))
                .unwrap();
            let both = |&(u, v, weight): &Link| {
                let weight = if weighted { weight } else { 1.0 };
                [(u, v, weight)]
                    .into_iter()
                    .chain((graph.is_directed() || u == v).then_some((v, u, weight)))
            };
            let (arcs, of) = (Vec::from_iter(links.iter().flat_map(both)), &found.smallest);
            let inside = Vec::from_iter(arcs.iter().copied().filter(|&(u, v, _)| of[u] == of[v]));
            let table = all_distances(&inside);
            assert!(
                (0..NODES).all(|u| table[u].iter().position(|total| total.is_finite()).map(node)
                    == Some(of[u]))
            );
            let total: f64 = arcs.iter().map(|arc| arc.2).sum();
            let share = |name| {
                arcs.iter().filter(|arc| of[arc.0] == name).map(|arc| arc.2 / total).sum::<f64>()
            };
            let by_chance: f64 = graph.nodes().map(|name| share(name).powi(2)).sum();
            let expected =
                inside.iter().map(|arc| arc.2 / total).sum::<f64>() - resolution * by_chance;
            assert!((found.modularity - expected).abs() < 1e-12);
        }
    });
}

#[test]
fn leiden_finds_planted_communities() {
    let (mut rng, mut builder) = (Rng::with_seed(5), GraphBuilder::undirected());
    for u in 0..1000 {
        builder.extend((0..12).map(|_| (u, u / 50 * 50 + rng.u64(..50))));
        builder.extend([(u, rng.u64(..1000))]);
    }
    let found = builder.build().unwrap().analysis().leiden(&Leiden::new().seed(1)).unwrap();
    assert!(found.smallest.into_iter().eq((0..1000).map(|u| node(u / 50 * 50))));
}

#[test]
fn large_integer_lengths_make_no_ties() {
    let mut builder = GraphBuilder::undirected();
    builder.extend(
        [(0, 1, 1 << 40), (1, 2, 1), (2, 3, 1), (1, 3, 1)]
            .map(|(u, v, length)| tersedb::Edge::new(u, v).weight(length)),
    );
    let found = builder.build().unwrap().analysis().betweenness(&Betweenness::new().weighted(true));
    assert_eq!(found.unwrap(), [0.0, 2.0, 0.0, 0.0]);
}
