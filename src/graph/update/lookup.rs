//! Finds a node, an edge or a value by its key: in a buffer, then in the layers, and then in the base.

use std::borrow::Cow;
use std::sync::Arc;

use crate::column::Value;
use crate::error::{Error, Result};
use crate::graph::arcs::DenseArc;
use crate::graph::change::{Owner, Pair, Subject, TABLES_KEY, cell_key, edge_key, node_key};
use crate::graph::overlay::GraphState;
use crate::graph::parts::GraphParts;
use crate::graph::tables::{ColumnId, TableId, Tables};
use crate::graph::{Edge, Graph, LabelId, NodeId, NodeKey};
use crate::layer::{Buffer, Change};

/// A graph with the changes of a buffer. It needs no overlay, and takes keys as layers have them.
#[derive(Clone, Copy)]
pub(crate) struct Lookup<'a> {
    pub graph: &'a Graph,
    pub buffer: Option<&'a Buffer>,
}

impl<'a> Lookup<'a> {
    /// The last change to a key, if there is one.
    pub(super) fn latest(self, key: &[u8]) -> Option<Option<&'a [u8]>> {
        self.buffer.and_then(|buffer| buffer.get(key)).or_else(|| self.graph.layered.latest(key))
    }

    fn base(self) -> GraphState<'a> {
        GraphState { parts: &self.graph.parts, overlay: None }
    }

    pub(super) fn tables(self) -> Arc<Tables> {
        let changed = self
            .buffer
            .and_then(|buffer| buffer.get(TABLES_KEY))
            .flatten()
            .and_then(Tables::decode);
        changed.map_or_else(|| self.graph.tables.clone(), Arc::new)
    }

    pub(super) fn node(self, key: &[u8], node: &NodeKey<'_>) -> bool {
        self.latest(key).map_or_else(
            || self.graph.parts.nodes.place(node).is_some_and(|place| place.1),
            |change| change.is_some(),
        )
    }

    /// The edges with these ends and this label, if there are any.
    pub(super) fn pair(self, key: &[u8], edge: &Edge<'_>) -> Option<Pair> {
        if let Some(change) = self.latest(key) {
            return change.map(Pair::of);
        }
        let (base, parts) = (self.base(), &self.graph.parts);
        let arc = dense_arc(parts, edge)?;
        if parts.weights.is_none() && parts.edge_runs.is_none() {
            return parts.out.number(arc).map(|_| Pair { count: 1, weight: None });
        }
        let ids = base.edge_ids(arc, None)?;
        Some(Pair {
            count: ids.end.saturating_sub(ids.start).max(1),
            weight: base.weight(ids.start),
        })
    }

    /// A value, as its bytes in a layer. It checks no checksum.
    pub(super) fn cell(
        self,
        key: &[u8],
        column: ColumnId,
        owner: &Owner<'_>,
    ) -> Option<Cow<'a, [u8]>> {
        if let Some(change) = self.latest(key) {
            return change.map(Cow::Borrowed);
        }
        let base = self.base();
        if column != ColumnId::WEIGHTS {
            self.graph.parts.columns.get(&column)?;
        }
        let id = base.find(owner)?;
        let table = if matches!(owner, Owner::Edge(..)) {
            TableId::Edges
        } else {
            TableId::Nodes(base.table_at(id))
        };
        Some(base.cells(table, column).ok()?.get(id)?.to_tagged().into())
    }

    pub fn has_node(self, node: &NodeKey<'_>) -> bool {
        let node = self.tables().canonical(node.into(), self.graph.parts.nodes.has_names());
        node.is_some_and(|node| self.node(&node_key(&node), &node))
    }

    /// The edges that have the ends and the label of `edge`, in any spelling.
    pub fn edges(self, edge: &Edge<'_>) -> Option<Pair> {
        let edge = canonical(
            self.graph,
            &self.tables(),
            edge.clone(),
            self.graph.parts.nodes.has_names(),
        )?;
        (edge.label.is_some() == self.graph.has_labels())
            .then(|| self.pair(&edge_key(&edge), &edge))?
    }

    /// A property of a node, in any spelling.
    pub fn node_value(self, node: &NodeKey<'_>, name: &str) -> Option<Value<'static>> {
        let tables = self.tables();
        let node = tables.canonical(node.into(), self.graph.parts.nodes.has_names())?;
        let table = TableId::Nodes(tables.table_of(&node)?.0);
        let (column, owner) = (tables.column(table, name, false)?.id, Owner::Node(node));
        Value::of_tagged(&self.cell(&cell_key(column, &owner), column, &owner)?)
            .map(Value::into_owned)
    }
}

impl Graph {
    pub(crate) fn is_changed_by(&self, &Change { key, value, .. }: &Change<'_, '_>) -> bool {
        let lookup = Lookup { graph: self, buffer: None };
        match Subject::of(key, None) {
            Some(Subject::Node(node)) => lookup.node(key, &node) != value.is_some(),
            Some(Subject::Edge(edge)) => {
                lookup.pair(key, &edge).map(Pair::to_value).as_deref() != value
            }
            Some(Subject::Cell(column, owner)) => {
                lookup.cell(key, column, &owner).as_deref() != value
            }
            Some(Subject::Tables) => value != Some(&self.tables.encode()),
            None => true,
        }
    }
}

/// The edge as a layer has it. `None` if a node is a name that no integer stands for, or of an unknown type.
pub(super) fn canonical<'k>(
    graph: &Graph,
    tables: &Tables,
    edge: Edge<'k>,
    names: bool,
) -> Option<Edge<'k>> {
    let (source, target) =
        (tables.canonical(edge.source, names)?, tables.canonical(edge.target, names)?);
    let (source, target) =
        if graph.is_directed() || source <= target { (source, target) } else { (target, source) };
    Some(Edge { source, target, ..edge })
}

/// The arc that `edge` would be, if the base has its ends and its label. A graph that has lost all its
/// integers may take names, and the name `1` is then a new node.
pub(super) fn dense_arc(base: &GraphParts, edge: &Edge<'_>) -> Option<DenseArc> {
    let label = edge.label.as_ref().map_or(Some(0), |label| base.labels.as_ref()?.id(label))?;
    let node = |key| base.nodes.place(key).and_then(|(id, is_there)| is_there.then_some(id));
    Some(DenseArc { source: node(&edge.source)?, label, target: node(&edge.target)? })
}

/// An arc in the user's terms, without its weight.
pub(super) fn edge_of(graph: &Graph, arc: DenseArc) -> Result<Edge<'static>> {
    let key = |node| graph.key(NodeId::new(node)).ok_or_else(|| dangling(graph));
    let label = || graph.label_name(LabelId::new(arc.label)).ok_or_else(|| dangling(graph));
    let label = graph.has_labels().then(label).transpose()?.map(Cow::Owned);
    Ok(Edge { label, ..Edge::new(key(arc.source)?, key(arc.target)?) })
}

pub(super) fn dangling(graph: &Graph) -> Error {
    graph.parts.origin.damaged(None, "an edge has a node or a label that is not there")
}
