//! A graph's edges or nodes as rows.

use std::io::Write;

use super::options::{Export, Format};
#[cfg(feature = "parquet")]
use super::parquet;
use super::rows::{RowWriter, write_number};
use super::whole::{lone_nodes, settings};
use super::{graphml, matrix_market};
#[cfg(not(feature = "parquet"))]
use crate::error::Error;
use crate::error::Result;
use crate::graph::{EdgeId, Graph, NodeId, NodeKey, StoredEdge, Weight};
use crate::kind::Kind;

impl Export {
    /// Writes each edge as its source, its target, and its label and weight if it has them.
    /// JSON Lines and DOT also list the nodes that have no edges.
    pub fn graph(&self, graph: &Graph, mut out: impl Write) -> Result<()> {
        match self.format {
            _ if self.nodes_only => {}
            Format::GraphMl => return graphml::write(graph, &mut out),
            Format::MatrixMarket => return matrix_market::write(graph, &mut out),
            #[cfg(feature = "parquet")]
            Format::Parquet => return parquet::write(graph, &mut out),
            #[cfg(not(feature = "parquet"))]
            Format::Parquet => {
                return Err(Error::invalid(
                    "writing Parquet needs the feature `parquet` of tersedb",
                ));
            }
            _ => {}
        }
        let edge = [
            Some("source"),
            Some("target"),
            graph.has_labels().then_some("label"),
            graph.has_weights().then_some("weight"),
        ];
        let columns: Vec<_> =
            if self.nodes_only { vec!["node"] } else { edge.into_iter().flatten().collect() };
        let rows = RowWriter::new(self, Kind::Graph, &columns, &mut out)?;
        GraphRows {
            graph,
            rows,
            names: FieldCache::new(graph.node_count()),
            labels: FieldCache::new(graph.label_count()),
        }
        .write()
    }
}

struct GraphRows<'a> {
    graph: &'a Graph,
    rows: RowWriter<'a>,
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
            let lone = (!nodes_only).then(|| lone_nodes(graph));
            let listed =
                || graph.nodes().filter(|&node| lone.as_ref().is_none_or(|is_lone| is_lone(node)));
            let edges = if nodes_only { 0 } else { graph.edge_count() };
            self.rows.describe(
                Kind::Graph,
                edges.saturating_add(listed().count() as u64),
                &settings(graph),
            )?;
            for node in listed() {
                self.rows.text.extend(is_dot.then_some(b'\t'));
                self.node("node", node);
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
        let is_json = self.rows.export.format == Format::JsonLines;
        match edge.weight {
            None => {}
            Some(Weight::Int(weight)) => {
                self.rows.field("weight").extend(itoa::Buffer::new().format(weight).bytes())
            }
            // JSON has no infinities and no NaN.
            Some(Weight::Float(weight)) if is_json && !weight.is_finite() => {
                self.rows.bytes("weight", weight.to_string().as_bytes());
            }
            Some(weight) => drop(write!(self.rows.field("weight"), "{weight}")),
        }
    }
}

/// Graphviz's default engine adds up multiples of the weights in 32 bits, and crashes if they overflow.
fn is_too_heavy_for_dot(graph: &Graph) -> bool {
    const HEAVIEST: f64 = (1 << 26) as f64;
    let weights = (0..graph.edge_count()).map_while(|id| graph.weight(EdgeId::new(id)));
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
