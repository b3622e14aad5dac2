//! Reads a graph, each of its parts in its own format.

use std::path::Path;

#[cfg(feature = "node-link")]
use super::node_link;
#[cfg(feature = "numpy")]
use super::numpy;
#[cfg(feature = "rdf")]
use super::rdf;
#[cfg(feature = "webgraph")]
use super::webgraph;
use super::{
    adjacency, delimited, detect, dimacs, gml, json_lines, lgl, matrix_market, metis, nodes, pajek,
    sif, typed,
};
#[cfg(feature = "xml")]
use super::{gexf, graphml};
use crate::error::{Error, Result};
use crate::graph::{Graph, GraphBuilder, GraphUpdate};
use crate::input::bytes::{Content, Lines, Part, PartitionValues, Source, bad_input, with_feature};
use crate::input::edges::EdgeSink;
use crate::input::options::{Column, Format, Ids, Options};
use crate::input::reading::{Input, Reading, Summary};
use crate::input::roles::Expected;
use crate::input::rows::fields::Joint;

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

    pub(super) fn following(mut self, graph: &Graph, adds: bool) -> (Self, Expected) {
        if graph.has_names() {
            self.options.ids = Some(Ids::Names);
        } else if graph.has_nodes(0) {
            self.options.ids = Some(Ids::Integers);
        }
        self.options.directed = Some(graph.is_directed());
        (self, Expected { labels: graph.has_labels(), weights: adds && graph.has_weights() })
    }

    fn read_edges(self, builder: &mut GraphBuilder, expected: Option<Expected>) -> Result<Summary> {
        if self
            .options
            .long_delimiter
            .as_ref()
            .is_some_and(|text| Joint::new(text.as_bytes()).is_none())
        {
            return Err(Error::invalid(format!(
                "`Input::long_delimiter` takes 1 to {} bytes",
                Joint::LONGEST
            )));
        }
        let (mut reading, parts, node_lists) = Reading::start(self)?;
        let mut edges = EdgeSink::new(builder, &reading.options, expected);
        for source in parts {
            let part = reading.open(source)?;
            read_part(&mut reading, part, &mut edges)?;
        }
        edges.check_count(&mut reading)?;
        reading.options.member = None;
        read_nodes(&mut reading, node_lists, &mut edges)?;
        edges.finish(&mut reading)?;
        Ok(reading.finish())
    }
}

pub(super) fn read_nodes(
    reading: &mut Reading,
    lists: Vec<Source>,
    edges: &mut EdgeSink,
) -> Result<()> {
    lists.into_iter().try_for_each(|source| {
        let part = reading.open(source)?;
        reading.read_text(part, true, |reading, lines| nodes::read(reading, lines, edges))
    })
}

fn read_part(reading: &mut Reading, mut part: Part, edges: &mut EdgeSink) -> Result<()> {
    let (path, asked) = (&part.path.clone(), reading.options.format);
    let format = match (part.content, asked) {
        (Content::Parquet, _) | (Content::Text, Some(Format::Parquet)) => Format::Parquet,
        (Content::Arrow, _) | (Content::Text, Some(Format::Arrow)) => Format::Arrow,
        (Content::Npy | Content::Npz, _) | (Content::Text, Some(Format::Numpy)) => Format::Numpy,
        (Content::WebGraph, _) | (Content::Text, Some(Format::WebGraph)) => Format::WebGraph,
        (Content::Text, Some(Format::Xlsx)) => {
            return Err(bad_input(path, "this is no xlsx workbook"));
        }
        (content @ (Content::Text | Content::Sheet), _) => {
            let partition = std::mem::take(&mut part.partition);
            let is_sheet = content == Content::Sheet && asked != Some(Format::AdjacencyList);
            let format = if is_sheet { Some(Format::Xlsx) } else { asked };
            return reading.read_text(part, true, |reading, lines| {
                read_text(reading, lines, format, &partition, edges)
            });
        }
    };
    check_settings(path, format, &reading.options)?;
    match format {
        Format::Parquet => {
            with_feature!("parquet", "Parquet", path, typed::read_parquet(reading, part, edges))
        }
        Format::Arrow => {
            with_feature!("arrow", "Arrow", path, typed::read_arrow(reading, part, edges))
        }
        Format::Numpy => with_feature!("numpy", "NumPy", path, numpy::read(reading, part, edges)),
        _ => with_feature!("webgraph", "WebGraph", path, webgraph::read(reading, part, edges)),
    }
}

fn read_text(
    reading: &mut Reading,
    lines: &mut Lines,
    format: Option<Format>,
    partition: &PartitionValues,
    edges: &mut EdgeSink,
) -> Result<()> {
    let path = &lines.path().to_owned();
    let format = format.map_or_else(|| detect::format(lines, &reading.options), Ok)?;
    check_settings(path, format, &reading.options)?;
    if !partition.is_empty()
        && !matches!(
            format,
            Format::Edges | Format::Csv | Format::Tsv | Format::Xlsx | Format::JsonLines
        )
    {
        reading.warn(path, "the value in the folder's name is not read, as this is no table");
    }
    match format {
        Format::MatrixMarket => matrix_market::read(reading, lines, edges),
        Format::Dimacs => dimacs::read(reading, lines, edges),
        Format::Metis => metis::read(reading, lines, edges),
        Format::AdjacencyList => adjacency::read(reading, lines, edges),
        Format::Gml => gml::read(reading, lines, edges),
        Format::Pajek => pajek::read(reading, lines, edges),
        Format::Lgl => lgl::read(reading, lines, edges),
        Format::Sif => sif::read(reading, lines, edges),
        Format::GraphMl => {
            with_feature!("xml", "GraphML", path, graphml::read(reading, lines, edges))
        }
        Format::Gexf => with_feature!("xml", "GEXF", path, gexf::read(reading, lines, edges)),
        Format::NodeLink => with_feature!(
            "node-link",
            "a JSON document",
            path,
            node_link::read(reading, lines, edges)
        ),
        Format::NTriples => {
            with_feature!("rdf", "N-Triples", path, rdf::read_ntriples(reading, lines, edges))
        }
        Format::Turtle => {
            with_feature!("rdf", "Turtle", path, rdf::read_turtle(reading, lines, edges))
        }
        Format::JsonLines => {
            let preview = lines.preview()?;
            json_lines::read(reading, lines, &preview, partition, edges)
        }
        Format::Edges | Format::Csv | Format::Tsv | Format::Xlsx => {
            let preview = detect::preview(lines, &reading.options)?;
            delimited::read(reading, lines, (&preview, format), partition, edges)
        }
        _ => Err(bad_input(path, "this `Input::format` is for key lists, not for graphs")),
    }
}

/// Stops at a setting that asks for another column than the one that `format` fixes.
fn check_settings(path: &Path, format: Format, options: &Options) -> Result<()> {
    use Format::*;
    let Options { source, target, label, weight, .. } = options;
    let is_named = |column: &&Option<Column>| !matches!(column, Some(Column::Number(_)));
    let (places, label, weight) = match format {
        MatrixMarket | Dimacs | Metis | Lgl => ([1, 2, 0], label, &None),
        AdjacencyList | WebGraph => ([1, 2, 0], label, weight),
        Sif | NTriples | Turtle => ([1, 3, 2], label, weight),
        GraphMl | Gexf | Gml | Pajek => {
            ([1, 2, 0], Some(label).filter(|label| !is_named(label)).unwrap_or(&None), &None)
        }
        NodeLink if options.bipartite => ([0; 3], &None, &None),
        _ => return Ok(()),
    };
    let is_idle = |asked: &Option<Column>, place| {
        asked.as_ref().is_some_and(|asked| ![Column::None, Column::Number(place)].contains(asked))
    };
    let has_sides = matches!(format, MatrixMarket | AdjacencyList | Sif | NTriples | Turtle);
    let settings = [
        ("`Input::bipartite`", options.bipartite && !has_sides),
        ("`Input::source`", is_idle(source, places[0])),
        ("`Input::target`", is_idle(target, places[1])),
        ("`Input::label`", is_idle(label, places[2])),
        ("`Input::weight`", is_idle(weight, 0)),
    ];
    settings.into_iter().find(|&(_, is_idle)| is_idle).map_or(Ok(()), |(setting, _)| {
        Err(bad_input(path, format!("{setting} is about the columns of a table, and this format has none to pick (see `Input::format`)")))
    })
}
