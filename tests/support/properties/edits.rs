//! The calls that change a graph, as data.

use fastrand::Rng;
use tersedb::{Date, Edge, GraphBuilder, GraphMut, GraphUpdate, NodeKey, Precision};
use tersedb::{TimeUnit, Timestamp, Value, Vector};

use super::model::Model;
use super::times::{time_in, window};

pub type Properties = Vec<(&'static str, Value<'static>)>;

pub const COLUMNS: [&str; 9] =
    ["int", "float", "text", "flag", "bytes", "day", "time", "list", "vector"];

#[derive(Clone, Debug)]
pub enum Edit {
    DropOfNodes(&'static str),
    DropOfEdges(&'static str),
    Remove(Edge<'static>),
    RemoveAt(Edge<'static>, Value<'static>),
    /// The edges from the one time on, and before the other.
    RemoveBetween(Value<'static>, Value<'static>),
    RemoveNode(NodeKey<'static>),
    Node(NodeKey<'static>, Properties),
    Label(NodeKey<'static>, &'static str, bool),
    Add(Edge<'static>, Properties),
    Set(Edge<'static>, Properties),
}

/// Some of the first so many columns, with a null now and then.
pub fn properties(rng: &mut Rng, columns: usize) -> Properties {
    let mut properties = Vec::new();
    for &name in &COLUMNS[..columns] {
        let n = rng.i32(0..8);
        let value = match name {
            _ if rng.u8(..3) == 0 => continue,
            _ if rng.u8(..6) == 0 => Value::Null,
            "int" => n.into(),
            "float" => (f64::from(n) / 4.0).into(),
            "text" => "ab".repeat(n as usize).into(),
            "flag" => (n < 4).into(),
            "bytes" => Value::Bytes(vec![0xff; n as usize].into()),
            "day" => Date(n - 3).into(),
            "time" => Timestamp::new(n.into(), TimeUnit::Millisecond).in_zone("UTC").into(),
            "list" => Vec::from_iter((0..n / 2).map(|at| (at != 1).then_some(at))).into(),
            _ => Vector::rounded(Precision::F16, [n.into(), 0.5]).into(),
        };
        properties.push((name, value));
    }
    properties
}

impl Edit {
    pub fn is_drop(&self) -> bool {
        matches!(self, Self::DropOfNodes(_) | Self::DropOfEdges(_))
    }

    /// Whether a lent graph has a call for it.
    pub fn is_lent(&self) -> bool {
        !self.is_drop() && !matches!(self, Self::Label(..))
    }

    pub fn give_to_builder(&self, builder: &mut GraphBuilder) {
        match self.clone() {
            Self::Node(node, properties) => builder.add_node_with(node, properties),
            Self::Label(node, label, true) => builder.add_node_label(node, label),
            Self::Add(edge, properties) => builder.add_with(edge, properties),
            other => unreachable!("{other:?}"),
        }
        .unwrap();
    }

    pub fn give_to(&self, update: &mut GraphUpdate) {
        match self.clone() {
            Self::DropOfNodes(name) => {
                update.drop_node_property(name);
                Ok(())
            }
            Self::DropOfEdges(name) => {
                update.drop_edge_property(name);
                Ok(())
            }
            Self::Remove(edge) => update.remove(edge),
            Self::RemoveAt(edge, time) => update.remove_at(edge, time),
            Self::RemoveBetween(since, before) => {
                update.remove_between(window(update.graph(), since, before))
            }
            Self::RemoveNode(node) => update.remove_node(node),
            Self::Node(node, properties) => update.add_node_with(node, properties),
            Self::Label(node, label, has_it) => update.set_node_label(node, label, has_it),
            Self::Add(edge, properties) => update.add_with(edge, properties),
            Self::Set(edge, properties) => update.set_edges(edge, properties),
        }
        .unwrap();
    }

    /// Also checks what the call says of the graph `before` it.
    pub fn give_to_lent(&self, graph: &mut GraphMut<'_>, before: &Model) {
        let (said, right) = match self.clone() {
            Self::Remove(edge) => (graph.remove(edge.clone()), before.has(&edge)),
            Self::RemoveAt(edge, time) => {
                (graph.remove_at(edge.clone(), time.clone()), before.has_at(&edge, Some(&time)))
            }
            Self::RemoveBetween(since, end) => {
                let window = window(&graph.snapshot().unwrap(), since, end);
                return graph.remove_between(window).unwrap();
            }
            Self::RemoveNode(node) => (graph.remove_node(&node), before.nodes.contains_key(&node)),
            Self::Node(node, properties) => {
                let is_new = graph.add_node_with(&node, &properties);
                for (name, value) in properties {
                    assert_eq!(graph.node_value(&node, name).unwrap_or_default(), value);
                }
                (is_new, !before.nodes.contains_key(&node))
            }
            Self::Add(edge, properties) => (
                graph.add_with(edge.clone(), &properties),
                !before.has(&edge) || before.repeats == tersedb::Repeats::Keep,
            ),
            Self::Set(edge, properties) => (
                graph.set_edges(edge.clone(), &properties),
                before.has_at(&edge, time_in(&properties)),
            ),
            other => unreachable!("{other:?}"),
        };
        assert_eq!(said.unwrap(), right, "{self:?}");
    }
}
