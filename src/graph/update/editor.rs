//! Changes one node or edge in a buffer. What would change nothing is not written.

use crate::graph::change::{edge_key, node_key, weight_value};
use crate::graph::{Edge, Graph, NodeKey, Weight, WeightKind};
use crate::layer::Buffer;
use crate::map::Map;
use crate::set_list::MOST_SETS;

pub(crate) struct GraphEditor<'a> {
    /// What the buffer lies on.
    pub(super) graph: &'a Graph,
    pub(super) buffer: &'a mut Buffer,
}

impl<'a> GraphEditor<'a> {
    pub fn new(graph: &'a Graph, buffer: &'a mut Buffer) -> Self {
        Self { graph, buffer }
    }

    /// Adds an edge with its ends, and says whether it is new. It does nothing and gives `None` if
    /// the edge does not fit the graph as it is.
    pub fn add(&mut self, edge: &Edge<'_>) -> Option<bool> {
        let graph = self.graph;
        let weight = match (edge.weight, graph.parts.weights.as_ref().map(|weights| weights.kind)) {
            (Some(Weight::Int(weight)), Some(WeightKind::Float)) => Some(
                (weight as f64 as i128 == weight.into()).then_some(Weight::Float(weight as f64))?,
            ),
            (weight, kind) => (weight.map(WeightKind::of) == kind).then_some(weight)?,
        };
        let edge = graph.canonical(Edge { weight, ..edge.clone() }, graph.has_names())?;
        let label = edge.label.as_deref().map(NodeKey::from);
        let fits = label.is_some() == graph.has_labels()
            && [&edge.source, &edge.target].into_iter().chain(&label).all(is_short);
        (fits && graph.has_room_for(self.buffer.len() + 2)).then(|| {
            let is_new = self.put_edge(&edge).is_none();
            [&edge.source, &edge.target]
                .into_iter()
                .filter(|_| is_new)
                .for_each(|node| _ = self.put_node(node));
            is_new
        })
    }

    /// The same for a node.
    pub fn add_node(&mut self, node: &NodeKey<'_>) -> Option<bool> {
        let node = node.clone().into_sort(self.graph.has_names()).filter(is_short)?;
        self.graph.has_room_for(self.buffer.len() + 1).then(|| self.put_node(&node))
    }

    /// Says whether the edge was there.
    pub fn remove(&mut self, edge: &Edge<'_>) -> bool {
        let Some(edge) = self.graph.canonical(edge.clone(), self.graph.has_names()) else {
            return false;
        };
        let key = edge_key(&edge);
        let was_there = self.graph.find_edge(Some(self.buffer), &key, &edge).is_some();
        was_there.then(|| self.buffer.set(key, None)).is_some()
    }

    /// Says whether it is new. Without a change of its own, a new node would go with its last edge.
    pub(super) fn put_node(&mut self, node: &NodeKey<'_>) -> bool {
        let key = node_key(node);
        let is_new = !self.graph.find_node(Some(self.buffer), &key, node);
        is_new.then(|| self.buffer.set(key, Some(Vec::new()))).is_some()
    }

    /// Gives the weight that the edge had, if it was there.
    pub(super) fn put_edge(&mut self, edge: &Edge<'_>) -> Option<Option<Weight>> {
        let (key, value) = (edge_key(edge), weight_value(edge.weight));
        let old = self.graph.find_edge(Some(self.buffer), &key, edge);
        if old.is_none_or(|old| weight_value(old) != value) {
            self.buffer.set(key, Some(value));
        }
        old
    }
}

impl Graph {
    /// Near the limits on nodes and labels, only a build can tell whether so many more changes pass them.
    pub(super) fn has_room_for(&self, changes: u64) -> bool {
        let most =
            |count: u64| count.saturating_add(self.layered.change_count()).saturating_add(changes);
        let (nodes, labels) = (
            most(self.parts.nodes.len()),
            self.parts.labels.as_ref().map_or(1, |all| most(all.len())),
        );
        nodes <= MOST_SETS && nodes.checked_mul(labels).is_some()
    }
}

fn is_short(key: &NodeKey<'_>) -> bool {
    !matches!(key, NodeKey::Name(name) if name.len() > Map::MAX_KEY_LEN)
}
