//! Searches and algorithms stop when told, even where they have found nothing for long.

use std::fmt::Debug;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use tersedb::{Edge, Error, Graph, GraphBuilder, MapBuilder, NodeId, PageRank, SetBuilder, Stage};

type Check<'a> = &'a mut dyn FnMut() -> Result<(), ()>;

/// Stops a search at every so many checks, and has it go on each time.
fn assert_resumes<T: PartialEq + Debug>(
    expected: impl Iterator<Item = T>,
    mut try_next: impl FnMut(Check<'_>) -> Result<Option<T>, ()>,
) {
    let (mut found, mut checks, mut stops) = (Vec::new(), 0, 0);
    let mut check = || {
        checks += 1;
        if checks % 7 == 0 { Err(()) } else { Ok(()) }
    };
    while let Some(outcome) = try_next(&mut check).transpose() {
        outcome.map_or_else(|()| stops += 1, |item| found.push(item));
    }
    assert_eq!(found, Vec::from_iter(expected));
    assert!(stops > found.len(), "{stops} stops for {} answers", found.len());
}

fn graph_of<'a>(edges: impl IntoIterator<Item = impl Into<Edge<'a>>>) -> Graph {
    let mut builder = GraphBuilder::directed();
    builder.extend(edges);
    builder.build().unwrap()
}

#[test]
fn a_search_can_be_stopped_between_two_answers_and_go_on() {
    let keys = MapBuilder::from_iter((0..10_000).map(|n| (format!("{n:04}"), ""))).build().unwrap();
    let mut near = keys.fuzzy("x777x", 2);
    assert_resumes(near.clone(), |check| near.try_next(check));
    #[cfg(feature = "regex")]
    {
        let pattern = tersedb::Pattern::new(".*777").unwrap();
        let mut matches = keys.grep(&pattern);
        assert_resumes(matches.clone(), |check| matches.try_next(check));
    }

    let [all, most] =
        [0..100_000, 1..99_999].map(|set| SetBuilder::from_iter(set).build().unwrap());
    let mut ends = all.difference(&most);
    assert_resumes([0, 99_999].into_iter(), |check| ends.try_next(check));
}

#[test]
fn a_breadth_first_search_that_has_found_all_nodes_can_be_stopped() {
    let complete = graph_of((0..200).flat_map(|u| (0..200).map(move |v| (u, v))));
    let mut search = complete.bfs(NodeId::new(0));
    assert_eq!(search.by_ref().take(200).count(), 200);
    assert_eq!(search.try_next(|| Err("stop")), Err("stop"));
}

#[test]
fn a_listener_stops_one_step_at_a_hub_and_a_search_for_a_path() {
    // Over several labels, a weighted step reads the whole list.
    let label = |leaf: u64| ["a", "b"][leaf as usize % 2];
    let star = graph_of((1..100_000).map(|leaf| Edge::new(0, leaf).label(label(leaf)).weight(1)));
    let calls = AtomicU64::new(0);
    let analysis = star.analysis().on_progress(|_| match calls.fetch_add(1, Relaxed) {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    let [hub, last] = [0, 99_999].map(NodeId::new);
    let walks = analysis.walker(2).weighted(true).walks(&[hub]);
    assert!(matches!(walks, Err(Error::Cancelled { .. })));
    assert!(matches!(analysis.shortest_path(hub, last), Err(Error::Cancelled { .. })));
}

#[test]
fn a_flag_stops_an_algorithm_where_no_listener_hears() {
    let (graph, flag) = (graph_of([(0, 1), (1, 2)]), Arc::default());
    let analysis = graph.analysis().cancel_when(Arc::clone(&flag)).on_progress(|progress| {
        flag.fetch_or(progress.stage == Stage::Reversing, Relaxed);
        assert!(!matches!(progress.stage, Stage::Round(_)));
        ControlFlow::Continue(())
    });
    assert!(matches!(analysis.triangles(), Err(Error::Cancelled { .. })));

    let empty = GraphBuilder::directed().build().unwrap();
    let ranks = empty.analysis().cancel_when(flag.clone()).page_rank(&PageRank::new());
    assert!(matches!(ranks, Err(Error::Cancelled { .. })));
}
