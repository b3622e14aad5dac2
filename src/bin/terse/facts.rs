//! What there is to say about a dataset of any kind, for summaries and for `info`.

use serde_json::{Value, json};
use tersedb::{Datasets, Graph, Kind, PropertyType, Schema};

use crate::messages::{Result, counted, fail, size};

/// With fewer edges, keys or values, their shares would mostly be of the dataset's fixed tables.
const LEAST_FOR_SHARES: u64 = 1000;

/// To count what a dataset holds means to place all its changes, and an update must not wait for more.
const MOST_TO_PLACE: u64 = 4096;

/// What a dataset holds a number of, and one line about it.
pub fn summary(datasets: &Datasets, name: &str) -> Result<(&'static str, String)> {
    let dataset = datasets.dataset(name)?;
    let changes: u64 = dataset.layers()?.iter().map(|layer| layer.changes).sum();
    if changes == 0 {
        let facts = Facts::of(datasets, name)?;
        return Ok((facts.unit, facts.summary()));
    }
    let (unit, counts) = match (dataset.kind()?, changes <= MOST_TO_PLACE) {
        (Kind::Graph, is_quick) => {
            ("edge", is_quick.then(|| datasets.graph(name).map(|graph| counts(&graph))))
        }
        (Kind::Map, is_quick) => {
            ("key", is_quick.then(|| datasets.map(name).map(|map| vec![counted(map.len(), "key")])))
        }
        (_, is_quick) => (
            "value",
            is_quick.then(|| datasets.set(name).map(|set| vec![counted(set.len(), "value")])),
        ),
    };
    let mut parts = counts.transpose()?.unwrap_or_default();
    parts.extend([
        size(dataset.size()),
        format!("{} since the last merge", counted(changes, "change")),
    ]);
    Ok((unit, parts.join(", ")))
}

fn counts(graph: &Graph) -> Vec<String> {
    let mut parts = vec![counted(graph.node_count(), "node"), counted(graph.edge_count(), "edge")];
    parts.push(if graph.is_directed() { "directed" } else { "undirected" }.to_owned());
    parts.extend(graph.has_labels().then(|| counted(graph.label_count(), "label")));
    parts.extend(graph.has_weights().then(|| "weighted".to_owned()));
    let Schema { node_types, edge_properties, .. } = graph.schema();
    let types = node_types.iter().filter(|one| one.name.is_some()).count();
    let of_nodes =
        node_types.iter().map(|one| one.properties.len() - usize::from(one.id.is_some())).sum();
    for (count, one, many) in [
        (types, "node type", "node types"),
        (of_nodes, "node property", "node properties"),
        (
            edge_properties.len() - usize::from(graph.has_weights()),
            "edge property",
            "edge properties",
        ),
    ] {
        parts.extend(
            (count > 0).then(|| format!("{count} {}", if count == 1 { one } else { many })),
        );
    }
    parts.extend(graph.has_reverse().then(|| "with its reverse".to_owned()));
    parts
}

pub fn schema_as_json(graph: &Graph) -> Value {
    let Schema { node_types, edge_properties, .. } = graph.schema();
    let types = |properties: &[(String, PropertyType)]| {
        Value::from_iter(properties.iter().map(|(name, kind)| (name.clone(), kind.to_string())))
    };
    let nodes = node_types.iter().map(|one| json!({ "type": one.name, "nodes": one.nodes.end.index() - one.nodes.start.index(), "labels": one.labels, "properties": types(&one.properties) }));
    let mut schema = json!({ "repeats": graph.repeats().to_string(), "node_types": Vec::from_iter(nodes), "edge_properties": types(&edge_properties) });
    graph.clock().into_iter().for_each(|clock| schema["time"] = clock.name().into());
    schema
}

pub fn schema_as_text(graph: &Graph) -> Vec<String> {
    let (Schema { node_types, edge_properties, .. }, mut lines) =
        (graph.schema(), vec![format!("repeats\t{}", graph.repeats())]);
    lines.extend(graph.clock().map(|clock| format!("time\t{}", clock.name().escape_debug())));
    for one in node_types {
        let owner = one.name.as_ref().map_or(String::new(), |name| format!("{name}."));
        lines.extend(one.name.map(|name| {
            format!("node type\t{name}\t{}", one.nodes.end.index() - one.nodes.start.index())
        }));
        lines.extend(
            one.labels.iter().map(|label| format!("node label\t{owner}{}", label.escape_debug())),
        );
        lines.extend(
            one.properties.iter().map(|(name, kind)| {
                format!("node property\t{owner}{}\t{kind}", name.escape_debug())
            }),
        );
    }
    lines.extend(
        edge_properties
            .iter()
            .map(|(name, kind)| format!("edge property\t{}\t{kind}", name.escape_debug())),
    );
    lines
}

pub struct Facts {
    pub kind: Kind,
    pub bytes: u64,
    pub bound_bits: f64,
    /// What the dataset has `count` of, which sizes are divided by.
    pub unit: &'static str,
    count: u64,
    /// What only this kind has, by its name in `info`.
    pub details: Vec<(&'static str, Value)>,
    pub graph: Option<Graph>,
}

impl Facts {
    pub fn of(datasets: &Datasets, name: &str) -> Result<Self> {
        let dataset = datasets.dataset(name)?;
        let (kind, bytes) = (dataset.kind()?, dataset.size());
        let list = |unit, count, bound_bits, detail| {
            let details = vec![("len", json!(count)), detail];
            Self { kind, bytes, bound_bits, unit, count, details, graph: None }
        };
        // Only a universe of 2^64 is no `u64`, and a float holds it exactly.
        let universe =
            |m: u128| ("universe", u64::try_from(m).map_or(json!(m as f64), Value::from));
        Ok(match kind {
            Kind::Graph => Self::of_graph(datasets.graph(name)?, bytes),
            Kind::Map => {
                let map = datasets.map(name)?;
                let mut facts =
                    list("key", map.len(), map.bound_bits(), ("values", json!(map.has_values())));
                let more = [("compressed", map.is_compressed()), ("scores", map.has_scores())];
                facts.details.extend(
                    more.into_iter().filter(|more| more.1).map(|(name, _)| (name, json!(true))),
                );
                facts
            }
            Kind::Tree => {
                let tree = datasets.tree(name)?;
                list("node", tree.len(), tree.bound_bits(), ("arity", json!(tree.arity())))
            }
            Kind::Set => {
                let set = datasets.set(name)?;
                list("value", set.len(), set.bound_bits(), universe(set.universe()))
            }
            Kind::Multiset => {
                let values = datasets.multiset(name)?;
                list("value", values.len(), values.bound_bits(), universe(values.universe()))
            }
            Kind::PrefixSums => {
                let sums = datasets.prefix_sums(name)?;
                list("value", sums.len(), sums.bound_bits(), ("total", json!(sums.total())))
            }
            Kind::SetList => {
                let sets = datasets.set_list(name)?;
                list("set", sets.len(), sets.bound_bits(), ("members", json!(sets.member_count())))
            }
            Kind::BitVector => {
                let bits = datasets.bit_vector(name)?;
                list("position", bits.len(), bits.bound_bits(), ("ones", json!(bits.count_ones())))
            }
            _ => return fail(format!("this command cannot describe a dataset of kind {kind}")),
        })
    }

    fn of_graph(graph: Graph, bytes: u64) -> Self {
        let details = vec![
            ("nodes", json!(graph.node_count())),
            ("edges", json!(graph.edge_count())),
            ("directed", json!(graph.is_directed())),
            ("names", json!(graph.has_names())),
            ("labels", json!(graph.label_count())),
            ("weights", json!(graph.has_weights())),
            ("reverse", json!(graph.has_reverse())),
        ];
        let (bound_bits, count) = (graph.bound_bits(), graph.edge_count());
        Self {
            kind: Kind::Graph,
            bytes,
            bound_bits,
            unit: "edge",
            count,
            details,
            graph: Some(graph),
        }
    }

    /// The share of `bits` that each edge, key or value takes, if there are any.
    pub fn each(&self, bits: f64) -> Option<f64> {
        (self.count > 0).then(|| bits / self.count as f64)
    }

    /// As in `900 nodes, 5000 edges, directed, 5.99 KiB, 9.81 bits per edge (bound 8.02)`.
    fn summary(&self) -> String {
        let mut parts =
            self.graph.as_ref().map_or_else(|| vec![counted(self.count, self.unit)], counts);
        parts.push(size(self.bytes));
        if self.count >= LEAST_FOR_SHARES
            && let Some((bits, bound)) =
                self.each(8.0 * self.bytes as f64).zip(self.each(self.bound_bits))
        {
            parts.push(format!("{bits:.2} bits per {} (bound {bound:.2})", self.unit));
        }
        parts.join(", ")
    }
}
