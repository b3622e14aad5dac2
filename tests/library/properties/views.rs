//! Views, against the model and against the graphs that they are rebuilt as.

use std::collections::BTreeSet;

use tersedb::{Adjacency, BuildOptions, EdgeId, Graph, GraphBuilder, NodeId, PageRank, Value};

use super::graphs::for_seeds;
use crate::graphs::model::stored;
use crate::support::properties::check::check;
use crate::support::properties::model::Model;

pub fn copy_of(graph: &Graph) -> Graph {
    let builder =
        if graph.is_directed() { GraphBuilder::directed() } else { GraphBuilder::undirected() };
    let mut builder = if graph.has_reverse() { builder.with_reverse() } else { builder };
    builder.add_graph(graph).unwrap();
    stored(builder)
}

#[test]
fn views_and_views_of_views_match_the_model() {
    for_seeds(300, |rng| {
        let (model, builder) = Model::random(rng, BuildOptions::new());
        let (graph, whole) = (stored(builder), model.plain());
        let (view, mut plain) = whole.random_view(&graph, rng);
        check(&view, &plain);
        // Now it has its masks.
        check(&view, &plain);
        assert_eq!(view.whole().edge_count(), graph.edge_count());
        plain.edges.iter_mut().zip(0..).for_each(|(edge, id)| edge.id = id);
        check(&copy_of(&view), &plain);
    });
}

/// What every algorithm says. An edge is known by its place among those of `graph`.
fn outcomes(graph: &Graph, side: Adjacency<'_>) -> Vec<String> {
    let (all, nodes) = (side.analysis(), Vec::from_iter(graph.nodes()));
    let (Some(&first), Some(&last)) = (nodes.first(), nodes.last()) else { return Vec::new() };
    let parts =
        |parts: tersedb::Components| Vec::from_iter(nodes.iter().map(|&u| parts.smallest(u)));
    let ranks =
        |weighted| all.page_rank(&PageRank::new().iterations(5).weighted(weighted)).unwrap();
    let walks = all.walker(6).node2vec(2.0, 0.5).seed(1).walks(&nodes).unwrap();
    let mut outcomes = vec![
        format!("{:?}", Vec::from_iter(side.bfs(first))),
        format!("{:?}", side.shortest_path(first, last).map(|path| path.len())),
        format!("{:?}", (parts(side.components()), parts(all.strong_components().unwrap()))),
        format!("{:.9?}", (ranks(false).scores, ranks(true).scores)),
        format!("{:?}", (all.triangles().unwrap(), all.clustering().unwrap())),
        format!("{:?}", all.communities(3).unwrap()),
        format!("{:?}", all.distances(first).unwrap()),
        format!("{:?}", all.lightest_path(first, last).unwrap().map(|path| path.1)),
        format!("{:?}", Vec::from_iter(walks.iter())),
    ];
    let place = |id: EdgeId| graph.edges().position(|edge| edge.id == id).unwrap();
    for weighted in [false, true] {
        // A view may draw in another way than its copy, so only a sample of all must be the same.
        for fanout in [2, 999] {
            let mut sampler = all.sampler([fanout]).weighted(weighted).edge_ids(true).seed(1);
            let hop = sampler.sample(&nodes).unwrap().remove(0);
            let pairs = Vec::from_iter(hop.sources.iter().copied().zip(hop.targets));
            for (&(u, v), &id) in pairs.iter().zip(&hop.edges) {
                assert!(side.edges_between(u, v).any(|edge| place(edge.id) == place(id)));
            }
            let pairs = BTreeSet::<(NodeId, NodeId)>::from_iter(pairs);
            outcomes.push(format!("{:?} {:?}", hop.sources, (fanout > 2).then_some(pairs)));
        }
        let walks = all.walker(5).weighted(weighted).seed(1).walks(&nodes).unwrap();
        assert!(walks.iter().flat_map(<[_]>::array_windows).all(|&[u, v]| side.has_edge(u, v)));
    }
    outcomes
}

fn assert_same_outcomes(view: &Graph, copy: &Graph) {
    let mut sides = vec![(view.outgoing(), copy.outgoing())];
    sides.extend(view.incoming().zip(copy.incoming()).filter(|_| view.is_directed()));
    if let Some((ours, theirs)) = view.label("a").zip(copy.label("a")) {
        sides.push((view.labeled(ours), copy.labeled(theirs)));
    }
    for (ours, theirs) in sides {
        let (found, right) = (outcomes(view, ours), outcomes(copy, theirs));
        found.iter().zip(right).for_each(|(found, right)| assert_eq!(*found, right));
    }
}

#[test]
fn algorithms_on_a_view_say_what_they_say_of_its_copy() {
    for_seeds(150, |rng| {
        let (model, builder) = Model::random(rng, BuildOptions::new());
        let (view, _) = model.plain().random_view(&stored(builder), rng);
        assert_same_outcomes(&view, &copy_of(&view));
        let known = view.filter(&"int is not null".parse().unwrap());
        if let Ok(weighted) = known.and_then(|known| known.weighted_by("int")) {
            let ints = weighted.edge_property("int").unwrap();
            assert!(weighted.edges().all(|edge| edge.weight.map(Value::from) == ints.get(edge.id)));
            assert_same_outcomes(&weighted, &copy_of(&weighted));
        }
    });
}

/// Where each edge stands for its own label, the algorithms need no parallel ones.
#[test]
fn parallel_edges_count_as_labels_do() {
    for_seeds(40, |rng| {
        let start = if rng.bool() { GraphBuilder::directed } else { GraphBuilder::undirected };
        let (mut parallel, mut labeled) = (start().with_repeats(tersedb::Repeats::Keep), start());
        for label in 0..60 {
            let edge = tersedb::Edge::new(rng.u64(..12), rng.u64(..12)).weight(rng.i64(1..9));
            labeled.add(edge.clone().label(label)).and(parallel.add(edge)).unwrap();
        }
        let [parallel, labeled] = [parallel, labeled].map(|builder| {
            let graph = stored(builder);
            outcomes(&graph, graph.outgoing())
        });
        // A search and a walk follow the order of a list.
        assert_eq!((&parallel[1..6], &parallel[7]), (&labeled[1..6], &labeled[7]));
    });
}
