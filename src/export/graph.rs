//! A graph's edges or nodes as rows.

use std::io::Write;

#[cfg(feature = "arrow")]
use super::columnar;
use super::columns::{NodeColumn, edge_columns, has_node_labels, heading, key_heading, labels_of};
use super::options::{Export, Format};
use super::rows::{RowWriter, write_number};
use super::values::{write_json_value, write_object};
use super::whole::{listed_nodes, settings};
use super::{graphml, matrix_market};
use crate::column::{PropertyType, Value};
#[cfg(not(feature = "parquet"))]
use crate::error::Error;
use crate::error::Result;
use crate::graph::{EdgeProperty, Graph, NodeId, NodeKey, StoredEdge};
use crate::kind::Kind;

impl Export {
    /// Writes each edge as its source, its target, and its label, weight and properties if it has them.
    /// JSON Lines and DOT also list the nodes that have no edges. See [`omissions`](Self::omissions) for what is left out.
    pub fn graph(&self, graph: &Graph, mut out: impl Write) -> Result<()> {
        match self.format {
            #[cfg(feature = "arrow")]
            Format::Parquet | Format::Arrow => {
                return columnar::write_graph(graph, self.format, self.nodes_only, &mut out);
            }
            #[cfg(not(feature = "arrow"))]
            Format::Parquet => {
                return Err(Error::invalid(
                    "writing Parquet needs the feature `parquet` of tersedb",
                ));
            }
            #[cfg(not(feature = "arrow"))]
            Format::Arrow => {
                return Err(Error::invalid("writing Arrow needs the feature `arrow` of tersedb"));
            }
            _ if self.nodes_only => {}
            Format::GraphMl => return graphml::write(graph, &mut out),
            Format::MatrixMarket => return matrix_market::write(graph, &mut out),
            _ => {}
        }
        let (of_nodes, of_edges, mut columns) =
            (NodeColumn::all(graph, None)?, edge_columns(graph)?, Vec::new());
        if self.header && self.nodes_only {
            columns.extend(
                [key_heading(&of_nodes)]
                    .into_iter()
                    .chain(has_node_labels(graph).then_some(":LABEL"))
                    .map(str::to_owned),
            );
            let values = |column| {
                graph.nodes().filter_map(move |node| Some(NodeColumn::get(column, graph, node)?.0))
            };
            columns.extend(
                of_nodes.iter().map(|column| heading(column.name, &column.kind, values(column))),
            );
        } else if self.header {
            let edge = [
                Some("source"),
                Some("target"),
                graph.has_labels().then_some("label"),
                graph.has_weights().then_some("weight"),
            ];
            columns.extend(edge.into_iter().flatten().map(str::to_owned));
            let values = |property| {
                graph.edges().filter_map(move |edge| EdgeProperty::get(property, edge.id))
            };
            columns.extend(
                of_edges
                    .iter()
                    .map(|(name, property)| heading(name, property.kind(), values(property))),
            );
        }
        let rows = RowWriter::new(self, Kind::Graph, &columns, &mut out)?;
        GraphRows {
            graph,
            rows,
            of_nodes,
            of_edges,
            names: FieldCache::new(graph.node_count()),
            labels: FieldCache::new(graph.label_count()),
        }
        .write()
    }
}

struct GraphRows<'a> {
    graph: &'a Graph,
    rows: RowWriter<'a>,
    of_nodes: Vec<NodeColumn<'a>>,
    of_edges: Vec<(String, EdgeProperty<'a>)>,
    names: FieldCache,
    labels: FieldCache,
}

impl GraphRows<'_> {
    fn write(mut self) -> Result<()> {
        let (graph, Export { format, nodes_only, .. }) = (self.graph, self.rows.export);
        let is_dot = format == Format::Dot;
        if is_dot {
            self.rows.line(if graph.is_directed() { "digraph {" } else { "graph {" })?;
            if !nodes_only && is_too_heavy_for_dot(graph) {
                self.rows.line("\tlayout=neato")?;
            }
        }
        if nodes_only || is_dot || format == Format::JsonLines {
            let is_listed = listed_nodes(graph, nodes_only);
            let listed = || graph.nodes().filter(|&node| is_listed(node));
            let edges = if nodes_only { 0 } else { graph.edge_count() };
            self.rows.describe(
                Kind::Graph,
                edges.saturating_add(listed().count() as u64),
                &settings(graph),
            )?;
            for node in listed() {
                self.rows.text.extend(is_dot.then_some(b'\t'));
                self.node("node", node);
                self.node_values(node)?;
                self.rows.end()?;
            }
        }
        if !nodes_only {
            graph.edges().try_for_each(|edge| {
                if is_dot {
                    self.dot_edge(&edge)
                } else {
                    self.edge(&edge)
                }
                self.rows.end()
            })?;
        }
        if is_dot {
            self.rows.line("}")?;
        }
        self.rows.flush()
    }

    #[inline]
    fn edge(&mut self, edge: &StoredEdge) {
        let start = self.rows.text.len();
        self.node("source", edge.source);
        self.node("target", edge.target);
        self.label(edge);
        self.weight(edge);
        if self.rows.export.header {
            self.set_apart_from_header(start);
        }
        if !self.of_edges.is_empty() {
            self.edge_values(edge);
        }
    }

    fn edge_values(&mut self, edge: &StoredEdge) {
        let values = self
            .of_edges
            .iter()
            .map(|(_, property)| Some((property.get(edge.id)?, property.kind())));
        if self.rows.export.format != Format::JsonLines {
            return values.for_each(|value| self.rows.cell(value));
        }
        let members = self.graph.tables().edges.iter().zip(values).filter_map(|(column, value)| {
            value.map(|(value, kind)| (&column.name[..], value, kind))
        });
        write_object(self.rows.field("properties"), members);
    }

    fn node_values(&mut self, node: NodeId) -> Result<()> {
        let (graph, labels) = (self.graph, labels_of(self.graph, node)?);
        let values = self.of_nodes.iter().map(|column| (column.name, column.get(graph, node)));
        match self.rows.export.format {
            Format::Dot => {}
            Format::JsonLines => {
                labels.inspect(|labels| write_json_value(self.rows.field("labels"), labels));
                let mut members = values
                    .filter_map(|(name, value)| value.map(|(value, kind)| (name, value, kind)))
                    .peekable();
                if members.peek().is_some() {
                    write_object(self.rows.field("properties"), members);
                }
            }
            _ => {
                if has_node_labels(graph) {
                    let joined = Vec::from_iter(
                        graph.node_values(node, true)?.into_iter().map(|(label, _)| label),
                    )
                    .join(";");
                    self.rows.cell(labels.map(|_| (Value::from(joined), &PropertyType::Text)));
                }
                values.for_each(|(_, value)| self.rows.cell(value));
            }
        }
        Ok(())
    }

    /// A reader skips a row that repeats the header, unless it has quotes.
    fn set_apart_from_header(&mut self, start: usize) {
        let (text, format) = (&mut self.rows.text, self.rows.export.format);
        let is_name = |field: &[u8]| {
            ["source", "target", "label"]
                .iter()
                .any(|name| field.eq_ignore_ascii_case(name.as_bytes()))
        };
        let mut fields = text[start..].split(|byte| b",\t".contains(byte));
        if let Some(first) =
            fields.next().filter(|first| is_name(first) && fields.all(is_name)).map(<[u8]>::to_vec)
        {
            let [open, close]: [&[u8]; 2] =
                if format == Format::Csv { [b"\"", b"\""] } else { [b"$'", b"'"] };
            text.splice(start..start + first.len(), [open, &first, close].concat());
        }
    }

    fn dot_edge(&mut self, edge: &StoredEdge) {
        self.rows.text.push(b'\t');
        self.node("source", edge.source);
        self.rows.text.extend(if self.graph.is_directed() { b" -> " } else { b" -- " });
        self.node("target", edge.target);
        if edge.label.is_some() {
            self.rows.text.extend(b" [label=");
            self.label(edge);
            self.rows.text.push(b']');
        }
        if edge.weight.is_some() {
            self.rows.text.extend(b" [weight=\"");
            self.weight(edge);
            self.rows.text.extend(b"\"]");
        }
    }

    #[inline]
    fn node(&mut self, column: &str, node: NodeId) {
        let (graph, export) = (self.graph, self.rows.export);
        let write = |out: &mut Vec<u8>| match graph.key(node) {
            Some(NodeKey::Int(id)) => write_number(out, id),
            Some(name) => export.write_bytes(out, &name.to_bytes()),
            None => export.write_bytes(out, &[]),
        };
        let out = self.rows.field(column);
        if graph.has_names() { self.names.write(out, node.index(), write) } else { write(out) }
    }

    #[inline]
    fn label(&mut self, edge: &StoredEdge) {
        let (Some(label), export) = (edge.label, self.rows.export) else { return };
        let write = |out: &mut Vec<u8>| {
            export.write_bytes(out, &self.graph.label_name(label).unwrap_or_default())
        };
        self.labels.write(self.rows.field("label"), label.index(), write);
    }

    #[inline]
    fn weight(&mut self, edge: &StoredEdge) {
        edge.weight.inspect(|&weight| self.rows.weight("weight", weight));
    }
}

/// Graphviz's default engine adds up multiples of the weights in 32 bits, and crashes if they overflow.
fn is_too_heavy_for_dot(graph: &Graph) -> bool {
    const HEAVIEST: f64 = (1 << 26) as f64;
    let weights = graph.edges().map_while(|edge| edge.weight);
    weights.map(|weight| weight.to_f64().max(0.0)).sum::<f64>() > HEAVIEST
}

/// The fields of some names, by id, since a name is slow to decode and comes many times.
struct FieldCache(Vec<(u64, Vec<u8>)>);

impl FieldCache {
    const SLOTS: u64 = 1 << 16;
    const LONGEST: usize = 256;

    fn new(len: u64) -> Self {
        Self(vec![(u64::MAX, Vec::new()); len.min(Self::SLOTS).next_power_of_two() as usize])
    }

    fn write(&mut self, out: &mut Vec<u8>, id: u64, write: impl FnOnce(&mut Vec<u8>)) {
        let mask = self.0.len() - 1;
        let (cached, field) = &mut self.0[id as usize & mask];
        if *cached == id {
            return out.extend_from_slice(field);
        }
        let start = out.len();
        write(out);
        if out.len() - start <= Self::LONGEST {
            *cached = id;
            out[start..].clone_into(field);
        }
    }
}
