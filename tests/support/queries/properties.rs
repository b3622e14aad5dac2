use std::hash::Hasher;

use tersedb::{Adjacency, BatchSampler, Comparison, Condition, EdgeId, Graph, LabelId, NodeId};
use tersedb::{Relation, Result, Time, Value, Window};

use super::{Answers, graphs, probes};

/// A column that is malformed may open only now, and then gives the error.
pub fn properties(graph: &Graph, answers: &mut Answers) -> Result<()> {
    /// A constant takes no bytes, so a sound column may have billions of rows.
    const LONGEST_SCAN: u64 = 1 << 12;
    let schema = graph.schema();
    let has_columns = schema.node_types.iter().any(|nodes| nodes.properties.len() > 1);
    if !(has_columns || graph.has_types() || graph.has_parallel_edges())
        && schema.edge_properties.is_empty()
    {
        return Ok(());
    }
    answers.note(format!("{schema:?}"));
    let nodes = Vec::from_iter(probes(graph.node_count()).map(NodeId::new));
    for &node in &nodes {
        answers.note((graph.node_type(node), graph.node_labels(node)?));
        answers.note(format!("{:?}", graph.node_properties(node)?));
    }
    for edge in probes(graph.edge_count()).map(EdgeId::new) {
        answers.note(format!("{:?}", (graph.edge(edge), graph.edge_properties(edge)?)));
    }
    for (name, _) in schema.node_types.iter().flat_map(|nodes| &nodes.properties) {
        // A damaged name may be that of no property.
        let Ok(property) = graph.node_property(name) else { continue };
        let mut ints = vec![None; nodes.len()];
        property.int_batch(&nodes, &mut ints);
        answers.agree(ints, nodes.iter().map(|&node| property.get(node)?.as_i64()).collect());
        if graph.node_count() <= LONGEST_SCAN {
            let mut bits = Vec::new();
            property.scan_floats(|some| bits.extend(some.iter().map(|float| float.to_bits())));
            let floats = graph.nodes().filter_map(|node| property.float(node));
            answers.agree(bits, floats.map(f64::to_bits).collect());
        }
    }
    if graph.has_times() {
        let sides = [Some(graph.outgoing()), graph.incoming()].into_iter().flatten();
        for side in sides.flat_map(|side| [side, side.labeled(LabelId::new(1))]) {
            events(side, &nodes, answers)?;
        }
    }
    // The answers so far choose one view, since each takes as long as the graph.
    let choice = answers.digest.finish() as usize;
    let name = schema.edge_properties.get(choice / 16 % 2).map_or("weight", |column| &column.0);
    let view = match choice % 16 {
        0 => graph.filter(&Condition::new(name, Comparison::Less, 5)).ok(),
        1 => graph.filter(&Condition::new(name, Comparison::NotEqual, Value::Null)).ok(),
        2 => graph.weighted_by(name).ok(),
        3 => Some(graph.with_labels([0, 1].map(LabelId::new))),
        4 => Some(graph.subgraph(nodes)),
        5 => Some(graph.ego(nodes[0], 2)),
        6 | 7 => graph.between(Window::since(Time(5))).ok(),
        _ => None,
    };
    view.inspect(|view| graphs::graph(view, answers));
    Ok(())
}

fn events(side: Adjacency<'_>, nodes: &[NodeId], answers: &mut Answers) -> Result<()> {
    let (events, middle) = (side.events()?, side.graph().time(EdgeId::new(0)).unwrap_or_default());
    let windows = [Window::ALL, Window::before(middle), Window::since(middle)].into_iter().cycle();
    let queries = Vec::from_iter(nodes.iter().copied().zip(windows));
    let (mut counts, mut recent) = (vec![0; queries.len()], Vec::new());
    events.count_batch(&queries, &mut counts);
    events.recent_batch(&queries, 5, |some| recent.push(some.to_vec()));
    answers.agree(counts, queries.iter().map(|&(node, own)| events.count(node, own)).collect());
    answers.agree(recent, queries.iter().map(|&(node, own)| events.recent(node, own, 5)).collect());
    let sampler = BatchSampler::new([Relation::new(side, [3, 2])]);
    for windows in [None, Some(&[Window::ALL][..])] {
        answers.note(format!("{:?}", sampler.sample(&nodes[..1], windows, &[], 1).ok()));
    }
    Ok(())
}
