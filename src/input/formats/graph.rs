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
use crate::input::reading::{Input, InputParts, Reading, Summary, TableSubject};
use crate::input::roles::Expected;
use crate::input::rows::fields::LongDelimiter;
use crate::input::rows::headings::Heading;
use crate::input::rows::json;

impl Input {
    /// Reads edges, and the nodes that are declared, into `builder`.
    pub fn read_graph(self, builder: &mut GraphBuilder) -> Result<Summary> {
        self.read_edges(Destination::Graph(builder))
    }

    /// Reads the edges to add to a graph. They have the graph's direction and kind of ids, and a
    /// label and a weight if it has them, in the order of an export unless a header says otherwise.
    pub fn read_graph_additions(self, update: &mut GraphUpdate) -> Result<Summary> {
        self.read_edges(Destination::Additions(update))
    }

    /// Reads edges that the graph has, and sets their properties to the other columns. Each row stands for all
    /// edges with its ends and label, and a null clears a property.
    pub fn read_graph_settings(self, update: &mut GraphUpdate) -> Result<Summary> {
        self.read_edges(Destination::Settings(update))
    }

    /// Reads the edges to remove from a graph. They need a label if it has labels, and no weight.
    pub fn read_graph_removals(self, update: &mut GraphUpdate) -> Result<Summary> {
        self.read_edges(Destination::Removals(update))
    }

    /// Reads the nodes to remove from a graph: one on each line, or a table with a column of them.
    pub fn read_graph_node_removals(self, update: &mut GraphUpdate) -> Result<Summary> {
        let (input, graph) = self.following(update.graph(), false);
        let (mut reading, parts) = Reading::start(input)?;
        let mut nodes = EdgeSink::new(update.removed_nodes(), &reading.options, Some(graph));
        read_nodes(&mut reading, parts.data, &mut nodes)?;
        nodes.finish(&mut reading)?;
        Ok(reading.finish())
    }

    fn following(mut self, graph: &Graph, adds: bool) -> (Self, (Graph, Expected)) {
        if graph.structure().names {
            self.options.ids = Some(Ids::Names);
        } else if graph.has_nodes(0) && !graph.has_types() {
            self.options.ids = Some(Ids::Integers);
        }
        self.options.directed = Some(graph.is_directed());
        (
            self,
            (
                graph.clone(),
                Expected {
                    labels: graph.has_labels(),
                    weights: adds && graph.has_weights(),
                    times: graph.has_times(),
                },
            ),
        )
    }

    fn read_edges(self, destination: Destination) -> Result<Summary> {
        GraphPass::start(self, destination)?.finish()
    }
}

/// Where the edges go.
#[cfg_attr(feature = "arrow", expect(missing_docs, reason = "no part of the API"))]
pub enum Destination<'a> {
    Graph(&'a mut GraphBuilder),
    Additions(&'a mut GraphUpdate),
    Removals(&'a mut GraphUpdate),
    Settings(&'a mut GraphUpdate),
}

/// One pass over all of a graph's input.
pub(super) struct GraphPass<'a> {
    pub reading: Reading,
    pub edges: EdgeSink<'a>,
    /// Those that are yet to be read.
    parts: InputParts,
}

impl<'a> GraphPass<'a> {
    /// Reads the tables of nodes.
    pub fn start(mut input: Input, destination: Destination<'a>) -> Result<Self> {
        if input
            .options
            .long_delimiter
            .as_ref()
            .is_some_and(|text| LongDelimiter::new(text.as_bytes()).is_none())
        {
            return Err(Error::invalid(format!(
                "`Input::long_delimiter` takes 1 to {} bytes",
                LongDelimiter::LONGEST
            )));
        }
        let sets_edges = matches!(destination, Destination::Settings(_));
        if sets_edges {
            input.options.repeats = None;
            input.options.properties.get_or_insert(None);
        }
        let some = |(input, graph)| (input, Some(graph));
        let ((input, graph), builder) = match destination {
            Destination::Graph(builder) => ((input, None), builder),
            Destination::Additions(update) => {
                (some(input.following(update.graph(), true)), update.additions())
            }
            Destination::Removals(update) => {
                (some(input.following(update.graph(), false)), update.removals())
            }
            Destination::Settings(update) => {
                (some(input.following(update.graph(), true)), update.settings())
            }
        };
        if let (Some((graph, _)), Some(Column::Name(_) | Column::Number(_))) =
            (&graph, &input.options.time)
        {
            graph.clock()?;
        }
        let (reading, mut parts) = Reading::start(input)?;
        let mut edges = EdgeSink::new(builder, &reading.options, graph);
        edges.sets_edges = sets_edges;
        let node_tables =
            Vec::from_iter(parts.tables.extract_if(.., |table| table.subject.has_nodes));
        edges.expect_tables(&reading.options, &parts.tables);
        let mut pass = Self { reading, edges, parts };
        node_tables
            .into_iter()
            .try_for_each(|table| pass.read(table.sources, Some(table.subject)))?;
        Ok(pass)
    }

    fn read(&mut self, parts: Vec<Source>, table: Option<TableSubject>) -> Result<()> {
        let Self { reading, edges, .. } = self;
        edges.start(reading, table)?;
        reading.has_several_parts = parts.len() > 1;
        parts.into_iter().try_for_each(|source| {
            let part = reading.open(source)?;
            edges.properties.row.clear();
            read_part(reading, part, edges)
        })
    }

    /// Reads the rest.
    pub fn finish(mut self) -> Result<Summary> {
        let InputParts { data, node_list, tables } = std::mem::take(&mut self.parts);

        self.read(data, None)?;
        self.edges.check_count(&mut self.reading)?;
        tables.into_iter().try_for_each(|table| self.read(table.sources, Some(table.subject)))?;
        let Self { mut reading, mut edges, .. } = self;
        reading.options.member = None;
        edges.start(&mut reading, None)?;
        read_nodes(&mut reading, node_list, &mut edges)?;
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
        Format::Parquet | Format::Arrow => typed::read_part(reading, part, edges),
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
    let format = match format {
        None if edges.takes_nodes() => {
            if lines.preview()?.lines().next().is_some_and(json::is_object) {
                Format::JsonLines
            } else {
                Format::Edges
            }
        }
        _ => format.map_or_else(|| detect::format(lines, &reading.options), Ok)?,
    };
    let is_table = matches!(
        format,
        Format::Edges | Format::Csv | Format::Tsv | Format::Xlsx | Format::JsonLines
    );
    if edges.takes_nodes() && format != Format::JsonLines {
        return match is_table {
            true => delimited::read_nodes(reading, lines, format == Format::Xlsx, partition, edges),
            false => Err(bad_input(path, "this `Input::format` is for no table of nodes")),
        };
    }
    if !is_table {
        edges.type_ends(reading, path, [&Heading::default(); 2], [false; 2])?;
    }
    check_settings(path, format, &reading.options)?;
    if !partition.is_empty() && !is_table {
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
    let Options { source, target, label, weight, time, .. } = options;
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
    let is_document = matches!(format, GraphMl | Gexf | Gml | Pajek | NodeLink);
    let has_sides = matches!(format, MatrixMarket | AdjacencyList | Sif | NTriples | Turtle);
    let settings = [
        ("`Input::bipartite`", options.bipartite && !has_sides),
        ("`Input::source`", is_idle(source, places[0])),
        ("`Input::target`", is_idle(target, places[1])),
        ("`Input::label`", is_idle(label, places[2])),
        ("`Input::weight`", is_idle(weight, 0)),
        ("`Input::time`", is_idle(time, 0) && !(is_document && is_named(&time))),
    ];
    settings.into_iter().find(|&(_, is_idle)| is_idle).map_or(Ok(()), |(setting, _)| {
        Err(bad_input(path, format!("{setting} is about the columns of a table, and this format has none to pick (see `Input::format`)")))
    })
}
