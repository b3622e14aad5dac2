//! What times refuse, how bounds compare with them, and how samples in time are drawn.

use tersedb::{
    BatchSampler, Date, Edge, Graph, GraphBuilder, GraphUpdate, NegativeSampler, NodeId,
};
use tersedb::{Relation, Result, Strategy, Time, Timestamp, Value, Window};

use super::rules::{assert_fails, updated};
use crate::graphs::model::stored;
use crate::graphs::random::assert_drawn_by;
use crate::support::stores::new_store;

/// Node 0 calls nodes 1, 2, 3, 4, 1 and so on at these times.
fn calls<'v>(times: impl IntoIterator<Item = impl Into<Value<'v>>>) -> Result<Graph> {
    let mut builder = GraphBuilder::directed().with_time("at");
    for (time, call) in times.into_iter().zip(0..) {
        builder.add_with(Edge::new(0, 1 + call % 4), [("at", time.into())])?;
    }
    builder.build()
}

fn stamp(text: &str) -> Value<'static> {
    text.parse::<Timestamp>().unwrap().into()
}

const HUB: NodeId = NodeId::new(0);

#[test]
fn an_edge_needs_a_time_that_suits_the_others() {
    assert_fails(calls([Value::Null]), "time");
    assert_fails(calls([f64::NAN]), "time");
    assert_fails(calls([f64::INFINITY]), "time");
    assert_fails(calls([u64::MAX]), "time");
    assert_fails(calls(["noon"]), "time");
    assert_fails(calls([Value::from(1), Date(1).into()]), "the times so far are of type integer");
    assert_fails(calls(["2024-01-01T00:00:00", "2024-01-01T00:00:00Z"].map(stamp)), "unlike");
    assert_fails(GraphBuilder::directed().with_time("at").add_edge(1, 2), "time");
    let graph = calls([1, 2]).unwrap();
    assert_fails(updated(&graph, |update| update.add_edge(1, 2)), "time");
    assert_fails(
        updated(&graph, |update| update.add_with(Edge::new(1, 2), [("at", 0.5)])),
        "integer",
    );
    assert_fails(
        updated(&graph, |update| update.set_edges(Edge::new(0, 1), [("at", Value::Null)])),
        "time",
    );
    assert_fails(
        updated(&graph, |update| Ok(_ = update.drop_edge_property("at"))),
        "cannot be dropped",
    );
    let plain = stored(GraphBuilder::directed());
    assert_fails(plain.between(Window::ALL), "has no times");
    assert_fails(GraphUpdate::new(&plain).remove_between(Window::ALL), "has no times");
}

#[test]
fn times_of_two_types_take_the_finer() {
    let shown = |times: &[Value<'static>]| {
        let graph = calls(times.iter().cloned()).unwrap();
        let (clock, events) = (graph.clock().unwrap(), graph.events().unwrap());
        let all = events.recent(HUB, Window::ALL, 9).into_iter();
        Vec::from_iter(all.map(|event| clock.value(event.time).to_string()))
    };
    assert_eq!(shown(&[2.into(), 0.5.into()]), ["2.0", "0.5"]);
    let mixed = [Date(1).into(), stamp("1970-01-01T12:00:00.5")];
    assert_eq!(shown(&mixed), ["1970-01-02T00:00:00", "1970-01-01T12:00:00.500"]);
}

#[test]
fn a_bound_may_be_of_any_type_that_compares_with_the_times() {
    let counts = |graph: &Graph, bound: Value| {
        let (clock, events) = (graph.clock().unwrap(), graph.events().unwrap());
        let windows = [clock.before(bound.clone()), clock.until(bound.clone()), clock.since(bound)];
        windows.map(|window| events.count(HUB, window.unwrap()))
    };
    let (ints, floats) = (calls([1, 2, 3]).unwrap(), calls([0.1, 0.2, 0.3]).unwrap());
    assert_eq!(counts(&ints, 2.into()), [1, 2, 2]);
    assert_eq!(counts(&ints, "2.5".into()), [2, 2, 1]);
    assert_eq!(counts(&ints, u64::MAX.into()), [3, 3, 0]);
    assert_eq!(counts(&ints, f64::NEG_INFINITY.into()), [0, 0, 3]);
    assert_eq!(counts(&floats, 0.2.into()), [1, 2, 2]);
    assert_eq!(counts(&floats, (0.1 + 0.2).into()), [3, 3, 0]);
    assert_eq!(counts(&floats, f64::INFINITY.into()), [3, 3, 0]);
    let days = calls([Date(0), Date(1)]).unwrap();
    assert_eq!(counts(&days, "1970-01-02".into()), [1, 2, 1]);
    assert_eq!(counts(&days, "1970-01-01T00:00:01".into()), [1, 1, 1]);
    assert_fails(days.clock().unwrap().since(1), "the times are of type date");
    assert_fails(ints.clock().unwrap().since(f64::NAN), "the times are of type integer");
    let paris =
        calls(["2024-01-01T12:00:00Z".parse::<Timestamp>().unwrap().in_zone("Europe/Paris")])
            .unwrap();
    assert_eq!(counts(&paris, "2024-01-01T13:00:00+01:00".into()), [0, 1, 1]);
    assert_fails(paris.clock().unwrap().since("2024-01-01"), "needs a time with an offset");
}

#[test]
fn a_hub_keeps_its_order_under_small_commits_in_any_order_of_time() {
    let (_folder, store) = new_store();
    let mut tx = store.write().unwrap();
    tx.put("g", GraphBuilder::directed().with_reverse().with_time("at")).unwrap();
    tx.commit().unwrap();
    for commit in 0..60 {
        let mut tx = store.write().unwrap();
        let mut graph = tx.graph_mut("g").unwrap();
        for time in (0..50).map(|event| (commit * 50 + event) * 7 % 3000) {
            graph.add_with(Edge::new(0, time as u64 % 9), &[("at", time.into())]).unwrap();
        }
        tx.commit().unwrap();
    }
    let mut tx = store.write().unwrap();
    tx.graph_mut("g").unwrap().remove_between(Window::before(Time(100))).unwrap();
    tx.commit().unwrap();
    for _ in 0..2 {
        let graph = store.snapshot().unwrap().graph("g").unwrap();
        let events = graph.events().unwrap().recent(HUB, Window::before(Time(2900)), usize::MAX);
        assert!(events.iter().map(|event| event.time.0).eq((100..2900).rev()));
        assert!(events.iter().all(|event| event.neighbor.index() == event.time.0 as u64 % 9));
        store.verify().and_then(|_| store.compact()).unwrap();
    }
}

#[test]
fn each_set_of_events_in_a_window_is_as_likely_as_another() {
    let graph = calls(0..40).unwrap();
    let graph = updated(&graph, |update| update.remove_at(Edge::new(0, 2), 13)).unwrap();
    let seeds = vec![(HUB, Window::since(Time(10)).and(Window::before(Time(17)))); 3000];
    let mut sampler = graph.analysis().sampler([2]).seed(1);
    let hop = sampler.sample_events(&seeds, Strategy::Uniform).unwrap().remove(0);
    let times = [10, 11, 12, 14, 15, 16];
    let pairs = |times: Vec<i64>| {
        let later = |&a| Vec::from_iter(times.iter().filter(|&&b| a < b).map(|&b| ((a, b), 1.0)));
        Vec::from_iter(times.iter().flat_map(later))
    };
    let drawn = |all: &[Time]| {
        Vec::from_iter(all.chunks(2).map(|two| (two[0].0.min(two[1].0), two[0].0.max(two[1].0))))
    };
    assert_drawn_by(drawn(&hop.times), pairs(times.into()));

    let (nodes, windows): (Vec<_>, Vec<_>) = seeds.into_iter().unzip();
    let hidden = [graph.events().unwrap().recent(HUB, Window::at(Time(11)), 1)[0].id];
    let sampler = BatchSampler::new([Relation::new(graph.outgoing(), [2])]);
    let sample =
        |sampler: BatchSampler| sampler.sample(&nodes, Some(&windows), &hidden, 2).unwrap();
    let batch = sample(sampler.clone());
    assert_drawn_by(drawn(&batch.edges[0].times), pairs(vec![10, 12, 14, 15, 16]));
    assert_eq!(batch, sample(sampler.clone().parallel(false)));
    let again = sample(sampler.replace(true)).edges.remove(0).times;
    assert_drawn_by(again, [10, 12, 14, 15, 16].map(|time| (Time(time), 1.0)));
}

#[test]
fn a_negative_is_any_pair_without_an_edge_in_its_window() {
    let graph = calls(0..4).unwrap();
    let negatives = NegativeSampler::new(graph.outgoing());
    let targets = |window, known: u64| {
        let is_known = |_, target: NodeId, _| target.index() == known;
        let pairs = negatives.sample(&[(Some(HUB), window); 900], is_known, 3)?;
        Result::Ok(pairs.into_iter().map(|(_, target)| target.index()))
    };
    assert_drawn_by(targets(Window::until(Time(1)), 9).unwrap(), [0, 3, 4].map(|node| (node, 1.0)));
    assert_drawn_by(targets(Window::until(Time(1)), 3).unwrap(), [0, 4].map(|node| (node, 1.0)));
    assert_fails(targets(Window::ALL, 0).map(drop), "every pair that could be one is an edge");
    let any = negatives.sample(&[(None, Window::ALL); 2000], |_, _, _| false, 4).unwrap();
    let all = graph.nodes().flat_map(|u| graph.nodes().map(move |v| (u, v)));
    assert_drawn_by(any, all.map(|(u, v)| ((u, v), f64::from(!graph.has_edge(u, v)))));
}
