//! Answers queries on a graph, in the user's own ids or names.

use std::borrow::Cow;
use std::ffi::OsString;

use clap::Args;
use tersedb::input::unescape_tsv_field;
use tersedb::{Adjacency, Datasets, Graph, NodeId, NodeKey, quoted};

use crate::answers::Answers;
use crate::input_flags::with;
use crate::messages::{Result, Status, fail, note};
use crate::queries::{Argument, ArgumentKind, BATCH, Queries};
use crate::source::Named;
use crate::view::{ViewFlags, labels};

/// Stands for an unknown node in a batch. It is out of range, so it has no edges.
const NOWHERE: NodeId = NodeId::new(u64::MAX);

type NodeArgument = Option<OsString>;

/// The graph, and which of its edges a query follows.
#[derive(Args)]
pub struct Scope {
    #[command(flatten)]
    pub dataset: Named,
    /// Follow edges backwards. A directed graph must have been built with --reverse
    #[arg(long = "in")]
    incoming: bool,
    #[command(flatten)]
    pub view: ViewFlags,
    /// Weigh the edges by this numeric property. It implies --weighted
    #[arg(long, value_name = "PROPERTY")]
    pub weight: Option<String>,
}

impl Scope {
    pub fn ask(&self, query: impl FnOnce(GraphCommands) -> Result<Status>) -> Result<Status> {
        let (graph, label) = self.view.with_label_apart(&self.dataset.open(Datasets::graph)?)?;
        let graph =
            &self.weight.as_ref().map(|name| graph.weighted_by(name)).transpose()?.unwrap_or(graph);
        let edges = if self.incoming { graph.incoming() } else { Some(graph.outgoing()) };
        let Some(edges) = edges else {
            return fail("--in needs the incoming edges; build the graph again with --reverse");
        };
        query(GraphCommands { scope: self, graph, edges: with(edges, label, Adjacency::labeled) })
    }
}

/// An open graph, with a method for each command.
#[derive(Clone, Copy)]
pub struct GraphCommands<'a> {
    pub scope: &'a Scope,
    pub graph: &'a Graph,
    pub edges: Adjacency<'a>,
}

impl GraphCommands<'_> {
    pub fn degree(self, u: NodeArgument) -> Result<Status> {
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

    pub fn neighbor(self, u: NodeArgument, i: NodeArgument) -> Result<Status> {
        let (mut places, mut neighbors) = (Vec::new(), [None; BATCH]);
        let queries =
            Queries::new(&self.scope.dataset, [u, i], [self.takes(), ArgumentKind::Number]);
        queries.given().take(1).for_each(|u| self.note_if_unknown(u));
        queries.in_batches(|queries, out| {
            places.clear();
            places.extend(queries.iter().map(|&[u, i]| (self.node_or_nowhere(u), i.number)));
            let neighbors = &mut neighbors[..places.len()];
            self.edges.neighbor_batch(&places, neighbors);
            neighbors.iter().try_for_each(|&v| out.one(v, |out, v| self.write(out, v)))
        })
    }

    pub fn has_edge(self, u: NodeArgument, v: NodeArgument) -> Result<Status> {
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

    pub fn neighbors(self, u: NodeArgument) -> Result<Status> {
        self.about_nodes([u]).each(|[u], out| {
            out.list(self.node(u.text).map(|u| self.edges.neighbors(u)), |out, v| {
                self.write(out, v)
            })
        })
    }

    pub fn weight(self, u: NodeArgument, v: NodeArgument) -> Result<Status> {
        self.need_weights(true)?;
        if self.graph.has_labels() && self.scope.view.label.is_empty() {
            return fail(format!("a weight needs --label on this graph; {}", labels(self.graph)));
        }
        self.about_nodes([u, v]).each(|ends, out| {
            let edges = Vec::from_iter(
                self.ends(ends)
                    .into_iter()
                    .flat_map(|(u, v)| self.edges.edges_between(u, v))
                    .take(2),
            );
            if let [_, _] = edges[..] {
                let [u, v] = ends.map(|end| quoted(end.text));
                return fail(format!(
                    "several edges lead from {u} to {v}; `terse graph edges` prints each"
                ));
            }
            out.one(edges.first().and_then(|edge| edge.weight), Answers::weight)
        })
    }

    pub fn bfs(self, u: NodeArgument, max_depth: Option<u64>) -> Result<Status> {
        self.about_nodes([u]).each(|[u], out| {
            out.list(
                self.node(u.text).map(|u| {
                    self.edges
                        .bfs(u)
                        .take_while(|&(_, depth)| max_depth.is_none_or(|most| depth <= most))
                }),
                |out, (node, depth)| {
                    self.write(out.field("node"), node);
                    out.field("depth").number(depth);
                },
            )
        })
    }

    pub fn path(self, u: NodeArgument, v: NodeArgument, weighted: bool) -> Result<Status> {
        let weighted = self.need_weights(weighted)?;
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

    /// Whether to go by the weights. It fails if they are `wanted` of a graph that has none.
    pub fn need_weights(self, wanted: bool) -> Result<bool> {
        if wanted && !self.graph.has_weights() {
            return fail(
                "the graph has no weights; name a property with --weight, or build it with --weight COLUMN",
            );
        }
        Ok(wanted || self.scope.weight.is_some())
    }

    pub fn takes(self) -> ArgumentKind {
        if self.graph.has_names() { ArgumentKind::Text } else { ArgumentKind::Word }
    }

    pub fn about_nodes<const N: usize>(self, given: [NodeArgument; N]) -> Queries<N> {
        let queries = Queries::new(&self.scope.dataset, given, [self.takes(); N]);
        queries.given().for_each(|node| self.note_if_unknown(node));
        queries
    }

    pub fn note_if_unknown(self, node: &[u8]) {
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
