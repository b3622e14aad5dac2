//! Gives a builder what a base and its changes hold, for a new schema or where memory is short.

use super::lookup::{dangling, dense_arc, edge_of};
use crate::column::{Value, Weight};
use crate::error::{Error, Result};
use crate::graph::arcs::DenseArc;
use crate::graph::build::Row;
use crate::graph::change::{Owner, Pair, Subject, cell_key};
use crate::graph::nodes::Nodes;
use crate::graph::tables::ColumnId;
use crate::graph::{Edge, Graph, GraphBuilder, LabelId, NodeId, Structure};
use crate::layer::{Merged, Run, latest};
use crate::options::CancelFlag;

pub(super) fn builder_like(graph: &Graph, structure: Structure) -> GraphBuilder {
    let mut builder = GraphBuilder::directed();
    builder.set_directed(graph.is_directed());
    builder.declare(structure);
    builder
}

/// `base` has no layers. It leaves out the properties.
pub(super) fn rebuild(
    base: &Graph,
    runs: &[Run],
    builder: &mut GraphBuilder,
    cancel: &CancelFlag,
) -> Result<()> {
    let gains_labels = builder.structure().labels && !base.has_labels();
    add_unchanged(base, runs, builder, cancel).map_err(|error| match error {
        Error::Invalid { .. } if gains_labels => {
            Error::invalid("an edge has a label, but the graph's edges have none")
        }
        // A builder takes whatever a sound graph holds.
        Error::Invalid { problem } => base.parts.origin.damaged(None, problem),
        other => other,
    })?;
    let mut changes = Run::merged(runs);
    while let Some(change) = changes.next() {
        cancel.check()?;
        match Subject::of(change.key, change.value) {
            None => return Err(base.parts.origin.damaged(None, "a change is malformed")),
            Some(_) if change.value.is_none() => {}
            Some(Subject::Node(node)) => builder.add_node(node)?,
            Some(Subject::Edge(edge)) => {
                builder.add_row(&edge, &Row::default())?;
                for place in
                    cancel.until_set(1..change.value.map_or(0, |value| Pair::of(value).count))
                {
                    let weight =
                        weight_at(base, runs, &edge, place).filter(|_| edge.weight.is_some());
                    builder.add_row(&Edge { weight, ..edge.clone() }, &Row::default())?;
                }
            }
            Some(Subject::Cell(..) | Subject::Tables) => break,
        }
    }
    cancel.check()
}

/// That of a parallel edge after the first.
fn weight_at(base: &Graph, runs: &[Run], edge: &Edge<'_>, place: u64) -> Option<Weight> {
    let owner = Owner::Edge(edge.clone(), place);
    match latest(runs, &cell_key(ColumnId::WEIGHTS, &owner)) {
        Some(changed) => Weight::of(&Value::of_tagged(changed?)?),
        None => base.state().weight(base.state().find(&owner)?),
    }
}

fn add_unchanged(
    base: &Graph,
    runs: &[Run],
    builder: &mut GraphBuilder,
    cancel: &CancelFlag,
) -> Result<()> {
    let (mut changed_nodes, mut changes): (Merged, _) = (Run::merged(runs), Run::merged(runs));
    let mut start = 0;
    while let Some(change) = changed_nodes.next()
        && let Some(Subject::Node(key)) = Subject::of(change.key, None)
    {
        cancel.check()?;
        if let Some(node) = base.node(key).map(NodeId::index).filter(|&node| node >= start) {
            add_nodes(base, std::mem::replace(&mut start, node + 1)..node, builder, cancel)?;
        }
    }
    add_nodes(base, start..base.node_count(), builder, cancel)?;

    let mut changed = std::iter::from_fn(|| {
        let change = changes.next()?;
        Some(match Subject::of(change.key, None) {
            Some(Subject::Edge(edge)) => dense_arc(&base.parts, &edge),
            _ => None,
        })
    })
    .flatten()
    .peekable();
    // The source and the label change only from one list to the next.
    let (mut list, mut edge, mut last, mut place) = (None, Edge::new(0, 0), None, 0);
    for stored in base.edges() {
        cancel.check()?;
        let (source, target) = (stored.source.index(), stored.target.index());
        let arc = DenseArc { source, label: stored.label.map_or(0, LabelId::index), target };
        while changed.next_if(|changed| *changed < arc).is_some() {}
        if changed.peek() == Some(&arc) {
            continue;
        }
        if list.replace((stored.source, stored.label)) != Some((stored.source, stored.label)) {
            edge = edge_of(base, arc)?;
        }
        (edge.target, edge.weight) =
            (base.key(stored.target).ok_or_else(|| dangling(base))?, stored.weight);
        place = if last.replace(arc) == Some(arc) { place + 1 } else { 0 };
        if place > 0 && edge.weight.is_some() {
            edge.weight = weight_at(base, runs, &edge, place);
        }
        builder.add_row(&edge, &Row::default())?;
    }
    Ok(())
}

fn add_nodes(
    base: &Graph,
    mut nodes: std::ops::Range<u64>,
    builder: &mut GraphBuilder,
    cancel: &CancelFlag,
) -> Result<()> {
    match base.parts.nodes {
        Nodes::Range { first, .. } if !nodes.is_empty() => {
            builder.add_nodes(first + nodes.start..=first + (nodes.end - 1))
        }
        _ => nodes.try_for_each(|node| {
            cancel.check()?;
            builder.add_node(base.key(NodeId::new(node)).ok_or_else(|| dangling(base))?)
        }),
    }
}
