//! Samples and walks, by their rules and their distributions.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use tersedb::{Edge, GraphBuilder, NodeId};

use super::algorithms::{for_each_side, node};

/// Pearson's test of the draws against weights, at five standard deviations.
#[track_caller]
pub fn assert_drawn_by<T: Ord + Debug>(
    draws: impl IntoIterator<Item = T>,
    weights: impl IntoIterator<Item = (T, f64)>,
) {
    let mut cells = BTreeMap::<T, (f64, f64)>::new();
    weights
        .into_iter()
        .filter(|(_, weight)| *weight > 0.0)
        .for_each(|(outcome, weight)| cells.entry(outcome).or_default().0 += weight);
    draws
        .into_iter()
        .for_each(|outcome| cells.get_mut(&outcome).expect("a possible outcome").1 += 1.0);
    let (weight, count) =
        cells.values().fold((0.0, 0.0), |all, cell| (all.0 + cell.0, all.1 + cell.1));
    let deviation =
        |&(own, seen): &(f64, f64)| (seen - own / weight * count).powi(2) / (own / weight * count);
    let (found, freedom) = (cells.values().map(deviation).sum::<f64>(), cells.len() as f64);
    assert!(count > 500.0 && found < freedom + 5.0 * (2.0 * freedom).sqrt(), "{found}: {cells:?}");
}

#[test]
fn a_hop_takes_distinct_neighbours_of_each_node_that_the_last_one_reached() {
    for_each_side(|graph, side, links| {
        for weighted in [false, true] {
            let starts = [9, 2, 9, 0, 30].map(node);
            let sampler = side.analysis().sampler([3, 0, 2]).weighted(weighted).seed(4);
            assert!(
                sampler.clone().sample(&starts).unwrap()[1..]
                    .iter()
                    .all(|hop| hop.targets.is_empty())
            );
            let mut sampler = side.analysis().sampler([3, 2, 50]).weighted(weighted).seed(4);
            let hops = sampler.clone().edge_ids(true).sample(&starts).unwrap();
            assert!(
                sampler
                    .sample(&starts)
                    .unwrap()
                    .iter()
                    .zip(&hops)
                    .all(|(a, b)| a.targets == b.targets && a.edges.is_empty())
            );
            let mut frontier = BTreeSet::from(starts);
            for (hop, fanout) in hops.iter().zip([3, 2, 50]) {
                assert!(
                    hop.sources.is_sorted() && hop.sources.iter().all(|u| frontier.contains(u))
                );
                for &u in &frontier {
                    let open = links
                        .iter()
                        .filter(|link| node(link.0) == u && (!weighted || link.2 > 0.0));
                    let open = BTreeSet::from_iter(open.map(|link| node(link.1)));
                    let taken = hop
                        .sources
                        .iter()
                        .zip(&hop.targets)
                        .filter(|(source, _)| **source == u)
                        .map(|(_, v)| *v);
                    let (count, taken) = (taken.clone().count(), BTreeSet::from_iter(taken));
                    assert!(
                        count == open.len().min(fanout)
                            && taken.len() == count
                            && taken.is_subset(&open)
                    );
                }
                assert_eq!(hop.edges.len(), hop.sources.len());
                for ((&u, &v), &id) in hop.sources.iter().zip(&hop.targets).zip(&hop.edges) {
                    let edge = graph.edges().nth(id.index() as usize).unwrap();
                    assert!(
                        side.edges_of(u).any(|own| own.id == id)
                            && [(u, v), (v, u)].contains(&(edge.source, edge.target))
                    );
                }
                frontier = hop.targets.iter().copied().collect();
            }
        }
    });
}

/// Node 0 leads to each other node, whose number is the weight.
fn star(degree: u64) -> tersedb::Graph {
    let mut builder = GraphBuilder::directed();
    builder.extend((1..=degree).map(|v| Edge::new(0, v).weight(v as i64)));
    builder.build().unwrap()
}

fn samples(mut sampler: tersedb::Sampler<'_>, count: usize) -> impl Iterator<Item = Vec<NodeId>> {
    (0..count).map(move |_| sampler.sample(&[node(0)]).unwrap().remove(0).targets)
}

#[test]
fn a_uniform_sample_favours_no_subset() {
    let graph = star(6);
    let subsets = samples(graph.analysis().sampler([3]).seed(1), 8000)
        .map(|nodes| nodes.iter().map(|v| 1 << (v.index() - 1)).sum::<u32>());
    assert_drawn_by(
        subsets,
        (0..64u32).map(|subset| (subset, f64::from(u8::from(subset.count_ones() == 3)))),
    );
    let graph = star(200);
    for fanout in [10, 40] {
        assert_drawn_by(
            samples(graph.analysis().sampler([fanout]).seed(2), 2000).flatten(),
            (1..=200).map(|v| (node(v), 1.0)),
        );
    }
}

#[test]
fn a_weighted_sample_draws_one_edge_after_another() {
    let graph = star(4);
    let pairs = (1..=4).flat_map(|a| (1..=4).map(move |b| (a, b))).filter(|(a, b)| a != b);
    assert_drawn_by(
        samples(graph.analysis().sampler([2]).weighted(true).seed(1), 8000),
        pairs.map(|(a, b)| (vec![node(a), node(b)], (a * b) as f64 / (10 - a) as f64)),
    );
}

#[test]
fn two_steps_of_a_walk_have_the_distribution_of_node2vec() {
    for_each_side(|_, side, links| {
        let start = links[links.len() / 2].0;
        for (p, q, weighted) in [
            (1.0, 1.0, false),
            (1.0, 1.0, true),
            (0.5, 3.0, false),
            (4.0, 0.25, true),
            (1.0, 30.0, false),
        ] {
            let steps = |from: usize, before: Option<usize>| {
                let bias = |v| match before {
                    Some(before) if before == v => 1.0 / p,
                    Some(before) if !links.iter().any(|link| (link.0, link.1) == (before, v)) => {
                        1.0 / q
                    }
                    _ => 1.0,
                };
                let own = links.iter().filter(|link| link.0 == from);
                let chances = Vec::from_iter(
                    own.map(|link| (link.1, bias(link.1) * if weighted { link.2 } else { 1.0 })),
                );
                let total: f64 = chances.iter().map(|step| step.1).sum();
                Vec::from_iter(
                    chances
                        .into_iter()
                        .filter(|step| step.1 > 0.0)
                        .map(|(v, chance)| (v, chance / total)),
                )
            };
            let mut expected = vec![(vec![start], 1.0)];
            for _ in 0..2 {
                let longer = |(walk, chance): (Vec<usize>, f64)| match &steps(
                    walk[walk.len() - 1],
                    walk.iter().rev().nth(1).copied(),
                )[..]
                {
                    [] => vec![(walk, chance)],
                    steps => steps
                        .iter()
                        .map(|&(v, share)| ([&walk[..], &[v]].concat(), chance * share))
                        .collect(),
                };
                expected = expected.into_iter().flat_map(longer).collect();
            }
            let mut walker = side.analysis().walker(3).node2vec(p, q).weighted(weighted).seed(1);
            let walks = walker.walks(&[node(start); 6000]).unwrap();
            assert_drawn_by(
                walks.iter().map(|walk| Vec::from_iter(walk.iter().map(|v| v.index() as usize))),
                expected,
            );
        }
    });
}

#[test]
fn a_seed_gives_the_same_walks_however_they_are_asked_for() {
    let (graph, starts) = (star(500), [node(0); 700]);
    let mut walker = graph.analysis().walker(4).seed(7);
    let at_once = walker.clone().walks(&starts).unwrap();
    let [first, second] = [&starts[..9], &starts[9..]].map(|starts| walker.walks(starts).unwrap());
    assert!(first.iter().chain(second.iter()).eq(at_once.iter()));
    assert_ne!(walker.seed(8).walks(&starts).unwrap(), at_once);
}

/// A few heavy edges make proposals at random fail, and so do the biases.
#[test]
fn a_step_from_a_hub_has_the_distribution_of_node2vec() {
    const LEAVES: u64 = 400;
    let weight = |leaf: u64| if leaf % 50 == 2 { 300.0 + leaf as f64 } else { 1.0 };
    let mut builder = GraphBuilder::undirected();
    builder.extend((1..=LEAVES).map(|leaf| {
        Edge::new(0, leaf).weight(weight(leaf)).label(["a", "b"][leaf as usize % 3 / 2])
    }));
    builder.extend([2, 3, 4].map(|leaf| Edge::new(1, leaf).weight(0.01).label("a")));
    builder.add(Edge::new(500, 501).weight(1e9).label("a")).unwrap();
    let graph = builder.build().unwrap();
    for (p, q) in [(1.0, 1.0), (1e-3, 1.0), (1e3, 1e3), (1e6, 1e-3), (1e-2, 1e2)] {
        let mut walker = graph.analysis().walker(3).node2vec(p, q).weighted(true).seed(1);
        let walks = walker.walks(&[node(1); 20_000]).unwrap();
        // The light leaves that are far from the start count as one.
        let kind = |leaf: u64| if leaf < 5 || weight(leaf) > 1.0 { leaf } else { 0 };
        let bias = |leaf| match leaf {
            1 => 1.0 / p,
            2..=4 => 1.0,
            _ => 1.0 / q,
        };
        assert_drawn_by(
            walks.iter().filter(|walk| walk[1] == node(0)).map(|walk| kind(walk[2].index())),
            (1..=LEAVES).map(|leaf| (kind(leaf), weight(leaf) * bias(leaf))),
        );
    }
}
