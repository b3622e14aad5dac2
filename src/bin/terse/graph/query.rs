//! Answers queries on a graph, in the user's own ids or names.

use std::borrow::Cow;
use std::ffi::OsString;

use clap::Args;
use tersedb::input::unescape_tsv_field;
use tersedb::{Adjacency, Datasets, Graph, LabelId, NodeId, NodeKey, quoted};

use crate::answers::Answers;
use crate::messages::{Result, Status, fail, note};
use crate::queries::{Argument, BATCH, Queries, Takes};
use crate::source::Named;

/// Stands for an unknown node in a batch. It is out of range, so it has no edges.
const NOWHERE: NodeId = NodeId::new(u64::MAX);

type Given = Option<OsString>;

/// The graph, and which of its edges a query follows.
#[derive(Args)]
pub struct Scope {
    #[command(flatten)]
    pub dataset: Named,
    /// Follow edges backwards. A directed graph must have been built with --reverse
    #[arg(long = "in")]
    incoming: bool,
    /// Follow only the edges with this label
    #[arg(long, value_name = "L", allow_hyphen_values = true)]
    label: Option<OsString>,
}

impl Scope {
    pub fn ask(&self, query: impl FnOnce(Asked) -> Result<Status>) -> Result<Status> {
        let graph = &self.dataset.open(Datasets::graph)?;
        let edges = if self.incoming { graph.incoming() } else { Some(graph.outgoing()) };
        let Some(mut edges) = edges else {
            return fail("--in needs the incoming edges; build the graph again with --reverse");
        };
        if let Some(name) = self.label.as_ref().map(|name| name.as_encoded_bytes()) {
            if !graph.has_labels() {
                return fail(
                    "the graph has no labels; leave out --label, or build it with --label",
                );
            }
            edges = edges.labeled(graph.label(name).unwrap_or_else(|| {
                note(format!("note: no edge has the label {}; {}", quoted(name), labels(graph)));
                LabelId::new(graph.label_count())
            }));
        }
        query(Asked { scope: self, graph, edges })
    }
}

fn labels(graph: &Graph) -> String {
    const SHOWN: u64 = 10;
    let names = (0..SHOWN).filter_map(|index| graph.label_name(LabelId::new(index)));
    let names: Vec<_> = names.map(|name| quoted(&name)).collect();
    let more = if graph.label_count() > SHOWN { ", ..." } else { "" };
    format!("the labels are [{}{more}]", names.join(", "))
}

/// An open graph, with a method for each command.
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    pub scope: &'a Scope,
    pub graph: &'a Graph,
    pub edges: Adjacency<'a>,
}

impl Asked<'_> {
    pub fn degree(self, u: Given) -> Result<Status> {
        let (mut nodes, mut degrees) = (Vec::new(), [0; BATCH]);
        self.about_nodes([u]).in_batches(|queries, out| {
            nodes.clear();
            nodes.extend(queries.iter().map(|&[u]| self.node_or_nowhere(u)));
            self.edges.degree_batch(&nodes, &mut degrees[..nodes.len()]);
            nodes.iter().zip(&degrees).try_for_each(|(&node, &degree)| {
                out.one((node != NOWHERE).then_some(degree), Answers::number)
            })
        })
    }

    pub fn neighbor(self, u: Given, i: Given) -> Result<Status> {
        let (mut places, mut neighbors) = (Vec::new(), [None; BATCH]);
        let queries = Queries::new(&self.scope.dataset, [u, i], [self.takes(), Takes::Number]);
        queries.given().take(1).for_each(|u| self.note_if_unknown(u));
        queries.in_batches(|queries, out| {
            places.clear();
            places.extend(queries.iter().map(|&[u, i]| (self.node_or_nowhere(u), i.number)));
            let neighbors = &mut neighbors[..places.len()];
            self.edges.neighbor_batch(&places, neighbors);
            neighbors.iter().try_for_each(|&v| out.one(v, |out, v| self.write(out, v)))
        })
    }

    pub fn has_edge(self, u: Given, v: Given) -> Result<Status> {
        let (mut pairs, mut truths) = (Vec::new(), [false; BATCH]);
        self.about_nodes([u, v]).in_batches(|queries, out| {
            pairs.clear();
            pairs.extend(
                queries.iter().map(|&[u, v]| (self.node_or_nowhere(u), self.node_or_nowhere(v))),
            );
            let truths = &mut truths[..pairs.len()];
            self.edges.has_edge_batch(&pairs, truths);
            truths.iter().try_for_each(|&truth| out.truth(truth))
        })
    }

    pub fn neighbors(self, u: Given) -> Result<Status> {
        self.about_nodes([u]).each(|[u], out| {
            out.list(self.node(u.text).map(|u| self.edges.neighbors(u)), |out, v| {
                self.write(out, v)
            })
        })
    }

    pub fn weight(self, u: Given, v: Given) -> Result<Status> {
        self.need_weights(true)?;
        if self.graph.has_labels() && self.scope.label.is_none() {
            return fail(format!("a weight needs --label on this graph; {}", labels(self.graph)));
        }
        self.about_nodes([u, v]).each(|ends, out| {
            out.one(
                self.ends(ends).and_then(|(u, v)| self.edges.edge_weight(u, v)),
                Answers::weight,
            )
        })
    }

    pub fn bfs(self, u: Given) -> Result<Status> {
        self.about_nodes([u]).each(|[u], out| {
            out.list(self.node(u.text).map(|u| self.edges.bfs(u)), |out, (node, depth)| {
                self.write(out.field("node"), node);
                out.field("depth").number(depth);
            })
        })
    }

    pub fn path(self, u: Given, v: Given, weighted: bool) -> Result<Status> {
        self.need_weights(weighted)?;
        self.about_nodes([u, v]).each(|ends, out| {
            let path = match self.ends(ends) {
                Some((u, v)) if weighted => {
                    self.edges.analysis().lightest_path(u, v)?.map(|(path, _)| path)
                }
                ends => ends.and_then(|(u, v)| self.edges.shortest_path(u, v)),
            };
            out.list(path, |out, node| self.write(out, node))
        })
    }

    /// Fails if weights are `wanted` of a graph that has none.
    pub fn need_weights(self, wanted: bool) -> Result<()> {
        if wanted && !self.graph.has_weights() {
            return fail("the graph has no weights; build it with --weight COLUMN");
        }
        Ok(())
    }

    pub fn takes(self) -> Takes {
        if self.graph.has_names() { Takes::Text } else { Takes::Word }
    }

    fn about_nodes<const N: usize>(self, given: [Given; N]) -> Queries<N> {
        let queries = Queries::new(&self.scope.dataset, given, [self.takes(); N]);
        queries.given().for_each(|node| self.note_if_unknown(node));
        queries
    }

    fn note_if_unknown(self, node: &[u8]) {
        if self.node(node).is_none() {
            note(format!("note: the graph has no node {}", quoted(node)));
        }
    }

    /// A name is also found by the escaped form in which answers print it.
    #[inline]
    pub fn node(self, text: &[u8]) -> Option<NodeId> {
        self.graph.node(text).or_else(|| match unescape_tsv_field(text) {
            Cow::Owned(name) => self.graph.node(name),
            Cow::Borrowed(_) => None,
        })
    }

    #[inline]
    fn node_or_nowhere(self, argument: Argument) -> NodeId {
        self.node(argument.text).unwrap_or(NOWHERE)
    }

    fn ends(self, [u, v]: [Argument; 2]) -> Option<(NodeId, NodeId)> {
        self.node(u.text).zip(self.node(v.text))
    }

    #[inline]
    pub fn write(self, out: &mut Answers, node: NodeId) {
        match self.graph.key(node) {
            Some(NodeKey::Int(id)) => out.number(id),
            Some(name) => out.name(&name.to_bytes()),
            // Only damage, with the checks off, leads to a node that the graph lacks.
            None => out.name(b""),
        }
    }
}
