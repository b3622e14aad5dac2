//! The properties and labels of nodes and edges.

use std::borrow::Cow;

use super::operators::wrong_sort;
use super::times;
use super::worker::Worker;
use crate::column::{PropertyType, Value};
use crate::cypher::check::program::KeyId;
use crate::cypher::datum::{Datum, Relationship};
use crate::cypher::fault::Flow;
use crate::error::{Error, Result};
use crate::graph::{EdgeId, Graph, LabelId, NodeId, NodeKey, NodeProperty};

pub(super) fn edge_id(graph: &Graph, edge: Relationship) -> EdgeId {
    let edges = if graph.has_labels() {
        graph.labeled(LabelId::new(edge.label.into()))
    } else {
        graph.outgoing()
    };
    edges.nth_between(edge.source, edge.target, edge.place.into()).unwrap_or_default()
}

pub(super) fn edge_label(graph: &Graph, edge: Relationship) -> Value<'static> {
    graph
        .label_name(LabelId::new(edge.label.into()))
        .filter(|_| graph.has_labels())
        .map(Value::text_or_bytes)
        .into()
}

pub(super) fn key_of(graph: &Graph, node: NodeId) -> Value<'static> {
    match graph.key(node) {
        Some(NodeKey::Int(id)) => id.into(),
        key => key.map(|key| Value::text_or_bytes(key.to_bytes().into_owned())).into(),
    }
}

fn if_there<T>(column: Result<T>) -> Result<Option<Box<T>>> {
    if let Err(Error::NoSuchProperty { .. }) = column {
        Ok(None)
    } else {
        column.map(|column| Some(Box::new(column)))
    }
}

impl<'a> Worker<'a> {
    #[inline]
    fn node_column(&mut self, node: NodeId, key: KeyId) -> Flow<Option<&NodeProperty<'a>>> {
        let catalog = self.run.catalog;
        let at = catalog.type_of(node);
        let column = &mut self.node_columns[key.0 * catalog.types.len() + at];
        if column.is_none() {
            let ((name, is_label), own) =
                (&self.run.program.keys[key.0], catalog.types[at].name.as_deref());
            *column = Some(if_there(if *is_label {
                catalog.graph.node_label_of(own, name)
            } else {
                catalog.graph.node_property_of(own, name)
            })?);
        }
        Ok(column.as_ref().and_then(Option::as_deref))
    }

    pub(super) fn has_label(&mut self, node: NodeId, label: KeyId) -> Flow<bool> {
        let catalog = self.run.catalog;
        let is_type = catalog.types[catalog.type_of(node)].name.as_deref()
            == Some(&self.run.program.keys[label.0].0);
        Ok(is_type
            || self.node_column(node, label)?.is_some_and(|column| column.get(node).is_some()))
    }

    #[inline]
    pub(super) fn node_property(&mut self, node: NodeId, key: KeyId) -> Flow<Datum> {
        Ok(match self.node_column(node, key)? {
            Some(column) if matches!(column.kind(), PropertyType::Int) => {
                column.int(node).map_or(Datum::Null, Datum::Int)
            }
            column => column.and_then(|column| column.get(node)).map_or(Datum::Null, Datum::from),
        })
    }

    pub(super) fn property(&mut self, owner: &Datum, key: KeyId) -> Flow<Datum> {
        let (graph, name) = (&self.run.catalog.graph, &self.run.program.keys[key.0].0);
        match *owner {
            Datum::Node(node) => self.node_property(node, key),
            Datum::Edge(edge) => {
                let column = &mut self.edge_columns[key.0];
                if column.is_none() {
                    *column = Some(if_there(graph.edge_property(name))?);
                }
                Ok(column
                    .as_ref()
                    .and_then(|column| column.as_ref()?.get(edge_id(graph, edge)))
                    .map_or(Datum::Null, Datum::from))
            }
            _ => self.member(owner, name),
        }
    }

    /// A property by a name that is only known now.
    pub(super) fn member(&self, owner: &Datum, name: &str) -> Flow<Datum> {
        match owner {
            Datum::Null => Ok(Datum::Null),
            Datum::Other(time) if time.nanoseconds().is_some() => times::field(time, name),
            _ => Ok(self
                .properties(owner)?
                .items()
                .and_then(|members| members.member(name))
                .cloned()
                .unwrap_or_default()),
        }
    }

    pub(super) fn properties(&self, owner: &Datum) -> Flow<Datum> {
        let graph = &self.run.catalog.graph;
        let all = match *owner {
            Datum::Map(_) | Datum::Null => return Ok(owner.clone()),
            Datum::Node(node) => graph.node_properties(node)?,
            Datum::Edge(edge) => graph.edge_properties(edge_id(graph, edge))?,
            _ => return Err(wrong_sort("a node, an edge or a map", owner)),
        };
        Ok(Datum::map(all.into_iter().map(|(name, value)| (name.into(), value.into()))))
    }
}

/// As a caller gets it. A node, an edge and a path become maps.
pub(in crate::cypher) fn value_of<'v>(datum: &'v Datum, graph: &'v Graph) -> Result<Value<'v>> {
    fn map<'v>(members: impl IntoIterator<Item = (&'v str, Value<'v>)>) -> Value<'v> {
        Value::Map(members.into_iter().map(|(name, value)| (Cow::Borrowed(name), value)).collect())
    }
    let each = |items: &'v [Datum], step| {
        items
            .iter()
            .step_by(step)
            .map(|item| value_of(item, graph))
            .collect::<Result<_>>()
            .map(Value::List)
    };
    Ok(match datum {
        &Datum::Node(node) => map([
            ("id", key_of(graph, node)),
            ("labels", graph.node_labels(node)?.into()),
            ("properties", map(graph.node_properties(node)?)),
        ]),
        &Datum::Edge(edge) => {
            let (id, [source, target]) =
                (edge_id(graph, edge), [edge.source, edge.target].map(|node| key_of(graph, node)));
            map([
                ("id", id.index().into()),
                ("source", source),
                ("target", target),
                ("label", edge_label(graph, edge)),
                ("properties", map(graph.edge_properties(id)?)),
            ])
        }
        Datum::List(items) => each(&items.all, 1)?,
        Datum::Path(items) => {
            map([("nodes", each(&items.all, 2)?), ("edges", each(&items.all[1..], 2)?)])
        }
        Datum::Map(members) => map(members
            .members()
            .map(|(name, value)| Ok((name, value_of(value, graph)?)))
            .collect::<Result<Vec<_>>>()?),
        other => other.scalar().unwrap_or_default(),
    })
}
