//! Graphs, from any of their formats.
//!
//! `detect` names a file's format, and the format's own file reads it into `edges`, which feeds the
//! builder. `delimited`, `json_lines` and `parquet` are tables, whose `columns` have roles. `pairs`
//! is the fast path through rows of two integers.

mod adjacency;
mod attributes;
mod columns;
mod delimited;
mod detect;
mod dimacs;
mod edges;
mod json_lines;
mod matrix_market;
mod metis;
mod nodes;
mod pairs;
#[cfg(feature = "parquet")]
mod parquet;
mod preamble;

use self::edges::{Edges, Expected};
use super::lines::Lines;
use super::options::{Column, Format, Ids, Input, Options};
use super::reading::{Reading, Summary, bad_input};
use crate::error::Result;
use crate::graph::{Graph, GraphBuilder, GraphUpdate};

impl Input {
    /// Reads edges, and the nodes that are declared, into `builder`.
    pub fn read_graph(self, builder: &mut GraphBuilder) -> Result<Summary> {
        self.read_edges(builder, None)
    }

    /// Reads the edges to add to a graph. They have the graph's direction and kind of ids, and a
    /// label and a weight if it has them, in the order of an export unless a header says otherwise.
    pub fn read_graph_additions(self, update: &mut GraphUpdate) -> Result<Summary> {
        let (input, expected) = self.following(update.graph(), true);
        input.read_edges(update.additions(), Some(expected))
    }

    /// Reads the edges to remove from a graph. They need a label if it has labels, and no weight.
    pub fn read_graph_removals(self, update: &mut GraphUpdate) -> Result<Summary> {
        let (input, expected) = self.following(update.graph(), false);
        input.read_edges(update.removals(), Some(expected))
    }

    fn following(mut self, graph: &Graph, adds: bool) -> (Self, Expected) {
        if graph.has_names() {
            self.options.ids = Some(Ids::Names);
        } else if graph.node_count() > 0 {
            self.options.ids = Some(Ids::Integers);
        }
        self.options.directed = Some(graph.is_directed());
        (self, Expected { labels: graph.has_labels(), weights: adds && graph.has_weights() })
    }

    fn read_edges(self, builder: &mut GraphBuilder, expected: Option<Expected>) -> Result<Summary> {
        let (mut reading, parts, node_lists) = Reading::start(self)?;
        let mut edges = Edges::new(builder, &reading.options, expected);
        for source in parts {
            let part = reading.open(source)?;
            if part.is_parquet() || reading.options.format == Some(Format::Parquet) {
                #[cfg(feature = "parquet")]
                parquet::read(&mut reading, part, &mut edges)?;
                #[cfg(not(feature = "parquet"))]
                return Err(bad_input(
                    &part.path,
                    "reading Parquet needs the feature `parquet` of tersedb",
                ));
            } else {
                reading.read_text(part, true, |reading, lines| {
                    read_text(reading, lines, &mut edges)
                })?;
            }
        }
        edges.check_count(&mut reading)?;
        for source in node_lists {
            let part = reading.open(source)?;
            reading
                .read_text(part, true, |reading, lines| nodes::read(reading, lines, &mut edges))?;
        }
        edges.finish(&mut reading)?;
        Ok(reading.finish())
    }
}

fn read_text(reading: &mut Reading, lines: &mut Lines, edges: &mut Edges) -> Result<()> {
    let sample = detect::sample(lines, &reading.options)?;
    let format = match reading.options.format {
        Some(format) => format,
        None => detect::format(lines.path(), &sample, &reading.options)?,
    };
    if let Some(flag) = idle_flag(format, &reading.options) {
        let problem = format!(
            "{flag} picks a column of a table, and this format has none to pick (see --format)"
        );
        return Err(bad_input(lines.path(), problem));
    }
    match format {
        Format::MatrixMarket => matrix_market::read(reading, lines, edges),
        Format::Dimacs => dimacs::read(reading, lines, edges),
        Format::Metis => metis::read(reading, lines, edges),
        Format::AdjacencyList => adjacency::read(reading, lines, edges),
        Format::JsonLines => json_lines::read(reading, lines, edges),
        Format::Edges | Format::Csv | Format::Tsv => {
            delimited::read(reading, lines, &sample, edges)
        }
        Format::Lines | Format::Parquet => {
            Err(bad_input(lines.path(), "this --format is for key lists, not for graphs"))
        }
    }
}

/// A flag that asks for another column than the one that `format` fixes.
fn idle_flag(format: Format, options: &Options) -> Option<&'static str> {
    let weight = match format {
        Format::MatrixMarket | Format::Dimacs | Format::Metis => &None,
        Format::AdjacencyList => &options.weight,
        _ => return None,
    };
    let flags = [
        ("--source", &options.source, Column::Number(1)),
        ("--target", &options.target, Column::Number(2)),
        ("--label", &options.label, Column::None),
        ("--weight", weight, Column::None),
    ];
    let mut idle =
        flags.into_iter().filter(|(_, asked, fixed)| asked.as_ref().is_some_and(|c| c != fixed));
    idle.next().map(|(flag, ..)| flag)
}
