//! The queries that print nodes and edges with their weights and properties.

use std::ffi::OsString;

use tersedb::{EdgeId, NodeId, StoredEdge, Value, Weight, Window};

use super::query::GraphCommands;
use crate::answers::Answers;
use crate::export::ExportFlags;
use crate::messages::{Result, Status};
use crate::queries::{ArgumentKind, Queries};

impl GraphCommands<'_> {
    pub fn record(self, u: Option<OsString>) -> Result<Status> {
        self.about_nodes([u]).each(|[u], out| {
            let Some(node) = self.node(u.text) else { return out.absent() };
            let (labels, properties) =
                (self.graph.node_labels(node)?, self.graph.node_properties(node)?);
            if self.scope.dataset.source.json {
                return out.one(Some(node), |out, node| {
                    self.write(out.field("id"), node);
                    out.field("labels").value(&labels.into());
                    out.properties(properties);
                });
            }
            let labels = labels.into_iter().map(|label| (":LABEL", Value::from(label)));
            out.list(Some(labels.chain(properties)), |out, (name, value)| {
                out.field("name").name(name.as_bytes());
                out.field("value").value(&value);
            })
        })
    }

    /// A line of standard input has one node, or two.
    pub fn edge_records(
        self,
        u: Option<OsString>,
        v: Option<OsString>,
        last: Option<usize>,
    ) -> Result<Status> {
        let events =
            (self.graph.has_times() || last.is_some()).then(|| self.edges.events()).transpose()?;
        let print = |out: &mut Answers, u: &[u8], v: Option<&[u8]>| {
            let edges = self.node(u).and_then(|u| match (v, events) {
                (Some(v), _) => {
                    let mut edges = Vec::from_iter(self.edges.edges_between(u, self.node(v)?));
                    edges.sort_by_cached_key(|edge| self.graph.time(edge.id));
                    Some(edges.split_off(edges.len().saturating_sub(last.unwrap_or(usize::MAX))))
                }
                (None, None) => Some(Vec::from_iter(self.edges.edges_of(u))),
                (None, Some(events)) => {
                    let newest = events.recent(u, Window::ALL, last.unwrap_or(usize::MAX));
                    Some(
                        newest
                            .iter()
                            .rev()
                            .filter_map(|event| self.edge_from(u, event.id))
                            .collect(),
                    )
                }
            });
            let Some(edges) = edges else { return out.absent() };
            let records = edges
                .into_iter()
                .map(|edge| Ok((edge, self.graph.edge_properties(edge.id)?)))
                .collect::<Result<Vec<_>>>()?;
            let write = |out: &mut Answers, (edge, properties): (StoredEdge, _)| {
                out.field("id").number(edge.id.index());
                self.write(out.field("source"), edge.source);
                self.write(out.field("target"), edge.target);
                match edge.label.and_then(|label| self.graph.label_name(label)) {
                    Some(label) => out.field("label").name(&label),
                    None if self.scope.dataset.source.json => {
                        out.field("label").value(&Value::Null)
                    }
                    None => {}
                }
                out.properties(properties);
            };
            if v.is_some() {
                out.matches(records.into_iter(), write)
            } else {
                out.list(Some(records), write)
            }
        };
        match (u, v) {
            (u, v @ Some(_)) => {
                self.about_nodes([u, v]).each(|[u, v], out| print(out, u.text, Some(v.text)))
            }
            (u @ Some(_), None) => self.about_nodes([u]).each(|[u], out| print(out, u.text, None)),
            _ => Queries::new(&self.scope.dataset, [None], [ArgumentKind::Text]).each(
                |[line], out| {
                    let splits = |byte: &u8| {
                        *byte == b'\t' || (*byte == b' ' && self.takes() == ArgumentKind::Word)
                    };
                    let mut ends = line.text.split(splits).filter(|end| !end.is_empty());
                    print(out, ends.next().unwrap_or_default(), ends.next())
                },
            ),
        }
    }

    /// An undirected edge has the node that was asked about as its source.
    fn edge_from(self, node: NodeId, id: EdgeId) -> Option<StoredEdge> {
        let mut edge = self.graph.edge(id)?;
        if !self.graph.is_directed() && edge.source != node {
            std::mem::swap(&mut edge.source, &mut edge.target);
        }
        Some(edge)
    }

    /// With `top`, the heaviest come first, and of equal ones the smaller node.
    pub fn weighted_neighbors(self, u: Option<OsString>, top: Option<usize>) -> Result<Status> {
        self.need_weights(true)?;
        self.about_nodes([u]).each(|[u], out| {
            let neighbors = self.node(u.text).map(|u| match top {
                Some(count) => self.edges.heaviest(u, count),
                None => self.edges.weighted_neighbors(u).collect(),
            });
            out.list(neighbors, |out, (node, weight): (NodeId, Weight)| {
                self.write(out.field("node"), node);
                out.field("weight").weight(weight);
            })
        })
    }

    pub fn ego(self, u: &OsString, radius: u64, export: &ExportFlags) -> Result<Status> {
        self.note_if_unknown(u.as_encoded_bytes());
        let Some(node) = self.node(u.as_encoded_bytes()) else { return Ok(Status::Absent) };
        export.graph(&self.edges.ego(node, radius)).map(|()| Status::Success)
    }
}
