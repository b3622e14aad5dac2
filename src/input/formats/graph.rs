//! Reads a graph, each of its parts in its own format.

#[cfg(feature = "parquet")]
use super::parquet;
use super::{adjacency, delimited, detect, dimacs, json_lines, matrix_market, metis, nodes};
use crate::error::Result;
use crate::graph::{Graph, GraphBuilder, GraphUpdate};
use crate::input::bytes::{Lines, Source, bad_input};
use crate::input::edges::EdgeSink;
use crate::input::options::{Column, Format, Ids, Options};
use crate::input::reading::{Input, Reading, Summary};
use crate::input::roles::Expected;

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

    /// Reads the nodes to remove from a graph: one on each line, or a table with a column of them.
    pub fn read_graph_node_removals(self, update: &mut GraphUpdate) -> Result<Summary> {
        let (input, expected) = self.following(update.graph(), false);
        let (mut reading, parts, _) = Reading::start(input)?;
        let mut nodes = EdgeSink::new(update.removed_nodes(), &reading.options, Some(expected));
        read_nodes(&mut reading, parts, &mut nodes)?;
        nodes.finish(&mut reading)?;
        Ok(reading.finish())
    }

    fn following(mut self, graph: &Graph, adds: bool) -> (Self, Expected) {
        if graph.has_names() {
            self.options.ids = Some(Ids::Names);
        } else if graph.has_nodes() {
            self.options.ids = Some(Ids::Integers);
        }
        self.options.directed = Some(graph.is_directed());
        (self, Expected { labels: graph.has_labels(), weights: adds && graph.has_weights() })
    }

    fn read_edges(self, builder: &mut GraphBuilder, expected: Option<Expected>) -> Result<Summary> {
        let (mut reading, parts, node_lists) = Reading::start(self)?;
        let mut edges = EdgeSink::new(builder, &reading.options, expected);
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
        read_nodes(&mut reading, node_lists, &mut edges)?;
        edges.finish(&mut reading)?;
        Ok(reading.finish())
    }
}

fn read_nodes(reading: &mut Reading, lists: Vec<Source>, edges: &mut EdgeSink) -> Result<()> {
    lists.into_iter().try_for_each(|source| {
        let part = reading.open(source)?;
        reading.read_text(part, true, |reading, lines| nodes::read(reading, lines, edges))
    })
}

fn read_text(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let preview = detect::preview(lines, &reading.options)?;
    let format = match reading.options.format {
        Some(format) => format,
        None => detect::format(lines.path(), &preview, &reading.options)?,
    };
    if let Some(setting) = idle_setting(format, &reading.options) {
        let problem = format!(
            "{setting} picks a column of a table, and this format has none to pick (see \
             `Input::format`)"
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
            delimited::read(reading, lines, &preview, edges)
        }
        Format::Lines | Format::Parquet => {
            Err(bad_input(lines.path(), "this `Input::format` is for key lists, not for graphs"))
        }
    }
}

/// A setting that asks for another column than the one that `format` fixes.
fn idle_setting(format: Format, options: &Options) -> Option<&'static str> {
    let weight = match format {
        Format::MatrixMarket | Format::Dimacs | Format::Metis => &None,
        Format::AdjacencyList => &options.weight,
        _ => return None,
    };
    let settings = [
        ("`Input::source`", &options.source, Column::Number(1)),
        ("`Input::target`", &options.target, Column::Number(2)),
        ("`Input::label`", &options.label, Column::None),
        ("`Input::weight`", weight, Column::None),
    ];
    let mut idle =
        settings.into_iter().filter(|(_, asked, fixed)| asked.as_ref().is_some_and(|c| c != fixed));
    idle.next().map(|(setting, ..)| setting)
}
