//! What the formats share that hold all of a graph or a map.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::columns::{has_node_columns, schema};
use super::rows::{layout_setting, version};
use crate::column::WeightKind;
use crate::error::{IoContext, Result};
use crate::graph::{Graph, NodeId, NodeKey, Structure};
use crate::kind::Kind;
use crate::map::Map;

/// What a graph has besides its nodes and edges: each a name and its value as JSON.
pub(super) fn settings(graph: &Graph) -> [(&'static str, Option<String>); 7] {
    let Structure { names, labels, weights, reverse, layout } = graph.structure();
    let weights = match weights {
        None => "null",
        Some(WeightKind::Int) => "\"integer\"",
        Some(WeightKind::Float) => "\"float\"",
    };
    [
        ("directed", Some(graph.is_directed().to_string())),
        ("names", Some(names.to_string())),
        ("labels", Some(labels.to_string())),
        ("weights", Some(weights.to_owned())),
        ("reverse", Some(reverse.to_string())),
        layout_setting(layout.unwrap_or_default()),
        ("schema", schema(graph).map(|schema| schema.to_string())),
    ]
}

/// The settings and `more` as one JSON object, like the first line of JSON Lines.
pub(super) fn description(graph: &Graph, more: Option<(&'static str, u64)>) -> String {
    let more = more.map(|(name, value)| (name, Some(value.to_string())));
    describe(Kind::Graph, &Vec::from_iter(settings(graph).into_iter().chain(more)))
}

pub(super) fn describe(kind: Kind, settings: &[(&str, Option<String>)]) -> String {
    let members = settings
        .iter()
        .filter_map(|(name, value)| Some(format!(",\"{name}\":{}", value.as_ref()?)));
    format!(
        "{{\"tersedb\":{},\"kind\":\"{kind}\"{}}}",
        version(settings),
        String::from_iter(members)
    )
}

/// Tells whether a node needs a row of its own: if `all` do, if nodes have properties, or if no edge starts or ends at it.
pub(super) fn listed_nodes(graph: &Graph, all: bool) -> impl Fn(NodeId) -> bool {
    let all = all || has_node_columns(graph);
    let mut words = Vec::<u64>::new();
    for node in graph.edges().take_while(|_| !all).flat_map(|edge| [edge.source, edge.target]) {
        let (word, bit) = ((node.index() / 64) as usize, node.index() % 64);
        if node.index() < graph.node_count() {
            words.resize(words.len().max(word + 1), 0);
            words[word] |= 1 << bit;
        }
    }
    move |node| {
        words
            .get((node.index() / 64) as usize)
            .is_none_or(|word| word >> (node.index() % 64) & 1 == 0)
    }
}

/// A node's key. Only damage leaves it none.
pub(super) fn key_of(graph: &Graph, node: NodeId) -> NodeKey<'_> {
    graph.key(node).unwrap_or(NodeKey::Int(0))
}

pub(super) fn buffered(
    out: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut out = BufWriter::with_capacity(64 << 10, out);
    write(&mut out).and_then(|()| out.flush()).context("write", Path::new("the export"))
}

/// What a map has besides its entries: each a name and its value as JSON.
pub(super) fn map_settings(map: &Map) -> [(&'static str, Option<String>); 4] {
    let scores =
        map.shape().scores.map(|kind| if kind == WeightKind::Int { "integer" } else { "float" });
    [
        ("values", Some(map.has_values().to_string())),
        layout_setting(map.layout()),
        ("compressed", map.is_compressed().then(|| true.to_string())),
        ("schema", scores.map(|kind| format!("{{\"scores\":\"{kind}\"}}"))),
    ]
}
