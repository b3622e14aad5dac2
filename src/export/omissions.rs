//! What an export cannot carry.

use super::columns::{NodeColumn, edge_columns, has_node_columns};
use super::options::{Export, Format};
use crate::column::{PropertyType, Value};
use crate::error::{Result, quoted};
use crate::graph::Graph;

impl Export {
    /// What this export leaves out of a graph's properties, node labels and parallel edges, or turns into
    /// text: a line for each. JSON Lines, Parquet and Arrow have none.
    pub fn omissions(&self, graph: &Graph) -> Result<Vec<String>> {
        let (of_nodes, mut lines) = (NodeColumn::all(graph, None)?, Vec::new());
        let mut kinds = Vec::new();
        let is_empty = |value: Option<Value>| value.is_some_and(|value| value.as_str() == Some(""));
        let is_delimited = matches!(self.format, Format::Csv | Format::Tsv);
        for column in of_nodes.iter().filter(|_| self.nodes_only || self.format == Format::GraphMl)
        {
            let has_empty = is_delimited
                && graph.nodes().any(|node| is_empty(column.get(graph, node).map(|found| found.0)));
            kinds.push((column.name.to_owned(), column.kind.clone(), has_empty));
        }
        for (name, property) in edge_columns(graph)?.into_iter().filter(|_| !self.nodes_only) {
            let has_empty = is_delimited
                && *property.kind() == PropertyType::Text
                && graph.edges().any(|edge| is_empty(property.get(edge.id)));
            kinds.push((name, property.kind().clone(), has_empty));
        }
        let mut say = |is_so: bool, text: &str| {
            lines.extend(
                is_so.then(|| format!("{text}; JSON Lines, Parquet and Arrow lose nothing")),
            )
        };
        let names = |fits: fn(&PropertyType, bool) -> bool| {
            Vec::from_iter(
                kinds
                    .iter()
                    .filter(|(_, kind, has_empty)| fits(kind, *has_empty))
                    .map(|(name, ..)| quoted(name.as_bytes())),
            )
            .join(", ")
        };
        let as_text = match self.format {
            Format::GraphMl => names(|kind, _| {
                !matches!(
                    kind,
                    PropertyType::Null
                        | PropertyType::Bool
                        | PropertyType::Int
                        | PropertyType::Float
                        | PropertyType::Text
                )
            }),
            _ => names(|kind, _| {
                matches!(
                    kind,
                    PropertyType::Bytes
                        | PropertyType::List(_)
                        | PropertyType::Vector(..)
                        | PropertyType::Mixed
                )
            }),
        };
        let with_empty = names(|_, has_empty| has_empty);
        match self.format {
            Format::Csv | Format::Tsv | Format::GraphMl => {
                say(
                    !as_text.is_empty(),
                    &format!("this format has no type for {as_text}, so that is written as text"),
                );
                say(
                    !with_empty.is_empty(),
                    &format!("empty text in {with_empty} reads back as missing"),
                );
                say(
                    is_delimited && !self.nodes_only && has_node_columns(graph),
                    "the nodes' properties and labels are left out, and `Export::nodes_only` writes those",
                );
                say(
                    is_delimited && !self.header && !kinds.is_empty(),
                    "the properties have neither names nor types without `Export::header`",
                );
            }
            Format::Dot | Format::MatrixMarket => {
                say(
                    graph.tables().all_columns().next().is_some(),
                    "this format has no place for properties and node labels",
                );
                say(
                    self.format == Format::MatrixMarket && graph.has_parallel_edges(),
                    "parallel edges are repeated entries, which readers add up",
                );
            }
            _ => {}
        }
        Ok(lines)
    }
}
