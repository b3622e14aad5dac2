//! A graph that was pushed whole, read a range at a time.

use std::fs;
use std::ops::ControlFlow;

use tersedb::remote::sharded::{GraphPlan, Task};
use tersedb::{BuildOptions, Edge, GraphBuilder};

use super::site::{Site, assert_fails};
use crate::support::stores::scratch;

#[test]
fn a_task_needs_only_its_own_range_of_a_graph_that_was_pushed() {
    for directed in [true, false] {
        let (site, mut rng) = (Site::new(), fastrand::Rng::with_seed(1));
        let mut builder =
            if directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
        for _ in 0..if directed { 1_200_000 } else { 600_000 } {
            let edge = Edge::new(rng.u64(..2000), rng.u64(..50_000) * 3).weight(rng.i64(-999..999));
            builder
                .add(if directed { edge.label(["a", "b"][rng.usize(..2)]) } else { edge })
                .unwrap();
        }
        let mut tx = site.origin.write().unwrap();
        tx.put("g", builder).unwrap();
        tx.commit().unwrap();
        site.push();
        // Each task is on a machine of its own.
        let read = |index, visit: &mut dyn FnMut(&Edge) -> ControlFlow<()>| {
            let (plan, folder) = (GraphPlan::find(&site.remote, "g").unwrap(), scratch());
            let task = Task::new(plan, BuildOptions::new().temp_dir(&folder)).unwrap();
            assert_eq!(task.outline().unwrap().unwrap().ranges, 2);
            task.read_range(index, false, visit)
        };

        let graph = site.origin.snapshot().unwrap().graph("g").unwrap();
        let mut stored = graph.edges();
        for index in 0..2 {
            let mut compare = |edge: &Edge| {
                let expected = stored.next().unwrap();
                let ends = [&edge.source, &edge.target].map(|key| graph.node(key).unwrap());
                let label = edge.label.as_ref().and_then(|name| graph.label(name));
                assert_eq!(
                    (ends, label, edge.weight),
                    ([expected.source, expected.target], expected.label, expected.weight)
                );
                ControlFlow::Continue(())
            };
            read(index, &mut compare).unwrap();
        }
        assert!(stored.next().is_none());

        let sections = site.origin.snapshot().unwrap().dataset("g").unwrap().sections().unwrap();
        let arcs = sections.iter().position(|section| section.name == "out.data").unwrap();
        let start: u64 =
            sections[..arcs].iter().map(|section| section.size.next_multiple_of(64)).sum();
        let mut bytes = fs::read(&site.objects()[0]).unwrap();
        bytes[(start + sections[arcs].size * 7 / 8) as usize] ^= 1;
        fs::write(&site.objects()[0], bytes).unwrap();
        read(0, &mut |_| ControlFlow::Continue(())).unwrap();
        assert_fails(read(1, &mut |_| ControlFlow::Continue(())), "does not match");
    }
}

#[test]
fn a_graph_with_more_than_edges_is_read_from_a_copy_and_not_in_part() {
    let site = Site::new();
    let mut tx = site.origin.write().unwrap();
    tx.put("parallel", GraphBuilder::directed().with_repeats(tersedb::Repeats::Keep)).unwrap();
    tx.put("later", GraphBuilder::directed()).and_then(|_| tx.commit()).unwrap();
    let mut tx = site.origin.write().unwrap();
    tx.graph_mut("later").unwrap().add_with(Edge::new(1, 2), &[("km", 3.into())]).unwrap();
    tx.commit().unwrap();
    site.push();
    let task = |name| {
        let plan = GraphPlan::find(&site.remote, name).unwrap();
        Task::new(plan, BuildOptions::new().temp_dir(site.folder.path())).unwrap()
    };
    assert!(["parallel", "later"].into_iter().all(|name| task(name).outline().unwrap().is_none()));
    let copy = task("later").copy().unwrap().graph("later").unwrap();
    assert_eq!(copy.edge_properties(tersedb::EdgeId::new(0)).unwrap(), [("km", 3.into())]);
}
