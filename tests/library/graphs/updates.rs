use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use tersedb::{Edge, GraphBuilder, GraphUpdate, SegmentWriter};

use super::model::{LAYOUTS, builder, segment, stored};

#[test]
fn an_update_gives_the_bytes_of_a_new_build() {
    let mut rng = Rng::with_seed(1);
    for shape in 0..16 {
        let [directed, named, labeled, weighted] = [1, 2, 4, 8].map(|bit| shape & bit != 0);
        let key =
            |id: u64| if named { format!("n{id}").into() } else { tersedb::NodeKey::Int(id * 3) };
        let edge = |(u, label, v): (u64, &'static str, u64), weight: i64| {
            let mut edge = Edge::new(key(u), key(v));
            edge.label = labeled.then_some(label.as_bytes().into());
            edge.weight = weighted.then_some(weight.into());
            edge
        };
        let mut random = |nodes| {
            let (u, v) = (rng.u64(..nodes), rng.u64(..nodes));
            let (u, v) = if directed { (u, v) } else { (u.min(v), u.max(v)) };
            ((u, if labeled && rng.bool() { "x" } else { "y" }, v), rng.i64(..))
        };
        let build = |nodes: &BTreeSet<u64>, edges: &BTreeMap<_, i64>| {
            let mut builder = builder(directed, LAYOUTS[shape % 3]).with_reverse();
            nodes.iter().for_each(|&id| builder.add_node(key(id)).unwrap());
            builder.extend(edges.iter().map(|(&ends, &weight)| edge(ends, weight)));
            builder
        };
        let mut edges: BTreeMap<_, _> = (0..300).map(|_| random(30)).collect();
        let mut nodes: BTreeSet<_> = (0..33).collect();
        let mut update = GraphUpdate::new(&stored(build(&nodes, &edges)));
        let removals: BTreeSet<_> = (0..400).map(|_| random(35).0).collect();
        let absent = removals.iter().filter(|ends| edges.remove(ends).is_none()).count();
        for (ends, weight) in (0..100).map(|_| random(40)) {
            update.add(edge(ends, weight)).unwrap();
            edges.insert(ends, weight);
            nodes.extend([ends.0, ends.2]);
        }
        removals.iter().for_each(|&ends| update.remove(edge(ends, 0)).unwrap());
        let mut writer = SegmentWriter::new(Vec::new());
        assert_eq!(writer.put("graph", update).unwrap().absent, absent as u64);
        assert!(writer.finish().unwrap() == segment(build(&nodes, &edges)));
    }
}

#[test]
fn changes_must_follow_the_shape_of_the_graph() {
    let mut builder = GraphBuilder::directed();
    builder.add_edge(1, 2).unwrap();
    let mut update = GraphUpdate::new(&stored(builder));
    assert!(update.add_edge("x", 2).unwrap_err().to_string().contains("integers"));
    assert!(update.add(Edge::new(1, 2).weight(3)).unwrap_err().to_string().contains("weight"));
    assert!(update.remove(Edge::new(1, 2).label("a")).unwrap_err().to_string().contains("label"));
    update.add_edge("3", 2).unwrap();
    update.remove_edge("x", 2).unwrap();
    let graph = stored(update);
    assert_eq!((graph.edge_count(), graph.has_names()), (2, false));
}

#[test]
fn an_update_counts_the_repeats_among_its_additions() {
    let mut builder = GraphBuilder::directed();
    builder.add(Edge::new(1, 2).weight(1)).unwrap();
    let mut update = GraphUpdate::new(&stored(builder));
    update.extend([(1, 2, 1), (3, 4, 1), (3, 4, 2)].map(|(u, v, w)| Edge::new(u, v).weight(w)));
    let report = SegmentWriter::new(Vec::new()).put("graph", update).unwrap();
    assert_eq!((report.repeats, report.conflicts), (2, 1));
}

#[test]
fn an_update_of_a_damaged_graph_reports_damage() {
    let mut builder = GraphBuilder::directed();
    builder.extend((0..40).map(|id| (id, id * 7 % 40)));
    let mut writer = tersedb::SegmentWriter::new(Vec::new());
    writer.put("g", builder).unwrap();
    let (sound, unchecked) = (writer.finish().unwrap(), tersedb::OpenOptions::new().verify(false));
    let errors: Vec<_> = (0..sound.len())
        .filter_map(|at| {
            let mut bytes = sound.clone();
            bytes[at] ^= 0xff;
            let graph =
                tersedb::Segment::from_bytes_with(bytes, unchecked).ok()?.graph("g").ok()?;
            GraphUpdate::new(&graph).build().err()
        })
        .collect();
    assert!(!errors.is_empty());
    assert!(
        errors.iter().all(|error| matches!(error, tersedb::Error::Damaged { .. })),
        "{errors:?}"
    );
}
