//! A graph as a matrix whose rows are its dense ids, from 1. Comments say which nodes those are.

use std::io::Write;

use super::escape::write_tsv_field;
use super::whole::{buffered, description, key_of};
use crate::column::WeightKind;
use crate::error::{Error, Result};
use crate::graph::{Graph, NodeId, NodeKey};

/// What starts the second line, and then a line for each node unless they are consecutive integers.
pub(crate) const MATRIX_DESCRIPTION: &str = "% tersedb ";
pub(crate) const MATRIX_NODE: &str = "% node ";

pub(super) fn write(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    if graph.has_labels() {
        return Err(Error::invalid(
            "Matrix Market has no place for labels; Parquet, GraphML and JSON Lines have",
        ));
    }
    let count = graph.node_count();
    let first = match [0, count.saturating_sub(1)].map(|index| graph.key(NodeId::new(index))) {
        [Some(NodeKey::Int(first)), Some(NodeKey::Int(last))]
            if last.wrapping_sub(first) == count - 1 =>
        {
            Some(first)
        }
        _ => None,
    };
    let values = match graph.structure().weights {
        None => "pattern",
        Some(WeightKind::Int) => "integer",
        Some(WeightKind::Float) => "real",
    };
    let symmetry = if graph.is_directed() { "general" } else { "symmetric" };
    buffered(out, |out| {
        writeln!(out, "%%MatrixMarket matrix coordinate {values} {symmetry}")?;
        writeln!(
            out,
            "{MATRIX_DESCRIPTION}{}",
            description(graph, first.map(|first| ("first", first)))
        )?;
        for node in graph.nodes().take_while(|_| first.is_none()) {
            let mut line = MATRIX_NODE.as_bytes().to_vec();
            write_tsv_field(&mut line, &key_of(graph, node).to_bytes());
            out.write_all(&line).and_then(|()| writeln!(out))?;
        }
        writeln!(out, "{count} {count} {}", graph.edge_count())?;
        graph.edges().try_for_each(|edge| {
            // A symmetric matrix holds its lower triangle.
            let ends = if graph.is_directed() {
                [edge.source, edge.target]
            } else {
                [edge.target, edge.source]
            };
            let [row, column] = ends.map(|node| node.index().wrapping_add(1));
            match edge.weight {
                Some(weight) => writeln!(out, "{row} {column} {weight}"),
                None => writeln!(out, "{row} {column}"),
            }
        })
    })
}
