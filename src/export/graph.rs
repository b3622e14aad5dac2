//! A graph's edges or nodes as rows.

use std::io::Write;

use super::options::{Export, Format};
use super::rows::{RowWriter, layout_setting, write_number};
use crate::error::Result;
use crate::graph::{Graph, NodeId, NodeKey, Schema, StoredEdge, Weight, WeightKind};
use crate::kind::Kind;

impl Export {
    /// Writes each edge as its source, its target, and its label and weight if it has them.
    /// JSON Lines and DOT also list the nodes that have no edges.
    pub fn graph(&self, graph: &Graph, mut out: impl Write) -> Result<()> {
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
        }
        if nodes_only || is_dot || format == Format::JsonLines {
            let touched = if nodes_only { Vec::new() } else { touched_nodes(graph) };
            let is_listed = |node: &NodeId| {
                touched
                    .get((node.index() / 64) as usize)
                    .is_none_or(|word| word >> (node.index() % 64) & 1 == 0)
            };
            let edges = if nodes_only { 0 } else { graph.edge_count() };
            self.describe(edges.saturating_add(graph.nodes().filter(is_listed).count() as u64))?;
            for node in graph.nodes().filter(is_listed) {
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

    fn describe(&mut self, records: u64) -> Result<()> {
        let Schema { names, labels, weights, reverse, layout } = self.graph.schema();
        let weights = match weights {
            None => "null",
            Some(WeightKind::Int) => "\"integer\"",
            Some(WeightKind::Float) => "\"float\"",
        };
        let settings = [
            ("directed", Some(self.graph.is_directed().to_string())),
            ("names", Some(names.to_string())),
            ("labels", Some(labels.to_string())),
            ("weights", Some(weights.to_owned())),
            ("reverse", Some(reverse.to_string())),
            layout_setting(layout.unwrap_or_default()),
        ];
        self.rows.describe(Kind::Graph, records, &settings)
    }

    #[inline]
    fn edge(&mut self, edge: &StoredEdge) {
        self.node("source", edge.source);
        self.node("target", edge.target);
        self.label(edge);
        self.weight(edge);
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
            Some(NodeKey::Name(name)) => export.write_bytes(out, &name),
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

/// A bit for each node, set if an edge starts or ends there.
fn touched_nodes(graph: &Graph) -> Vec<u64> {
    let mut words = Vec::<u64>::new();
    for node in graph.edges().flat_map(|edge| [edge.source, edge.target]) {
        let (word, bit) = ((node.index() / 64) as usize, node.index() % 64);
        if node.index() < graph.node_count() {
            words.resize(words.len().max(word + 1), 0);
            words[word] |= 1 << bit;
        }
    }
    words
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
