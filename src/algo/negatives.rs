//! Negatives for link prediction: pairs of nodes that no edge joins.

use std::ops::Range;

use fastrand::Rng;

use super::rng::SeededRng;
use crate::column::{Time, Window};
use crate::error::{Error, Result};
use crate::graph::{Adjacency, NodeId};

/// After so many draws that were all edges, a negative is searched for.
const MOST_DRAWS: usize = 256;

/// Draws pairs of nodes that no edge joins, each as likely as another.
///
/// ```
/// # let mut builder = tersedb::GraphBuilder::directed();
/// # builder.extend([(0, 0), (0, 1), (1, 1)]);
/// # let graph = builder.build()?;
/// let negatives = tersedb::NegativeSampler::new(graph.outgoing());
/// let pairs = negatives.sample(&[(None, tersedb::Window::ALL)], |_, _, _| false, 1)?;
/// assert_eq!(pairs, [(graph.node(1).unwrap(), graph.node(0).unwrap())]);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NegativeSampler<'a> {
    edges: Adjacency<'a>,
    sources: Range<NodeId>,
    targets: Range<NodeId>,
}

impl<'a> NegativeSampler<'a> {
    /// A sampler of pairs that none of these edges joins.
    pub fn new(edges: Adjacency<'a>) -> Self {
        let nodes = NodeId::new(0)..NodeId::new(edges.graph().node_count());
        Self { edges, sources: nodes.clone(), targets: nodes }
    }

    /// Takes the ends from these nodes, such as those of two [types](crate::NodeType).
    pub fn between(self, sources: Range<NodeId>, targets: Range<NodeId>) -> Self {
        Self { sources, targets, ..self }
    }

    /// A pair for each query, the same for the same `seed`. A query may name the source, and only the edges in its
    /// window count. `is_known` tells of further pairs to keep clear of, such as edges that were held out.
    ///
    /// It fails if a query has no such pair.
    pub fn sample(
        &self,
        queries: &[(Option<NodeId>, Window)],
        is_known: impl Fn(NodeId, NodeId, Window) -> bool,
        seed: u64,
    ) -> Result<Vec<(NodeId, NodeId)>> {
        let none = || {
            Error::invalid("there is no negative to draw: every pair that could be one is an edge")
        };
        if queries.iter().any(|query| query.1 != Window::ALL) {
            self.edges.events()?;
        } else if queries.is_empty() {
            return Ok(Vec::new());
        }
        if self.sources.is_empty() || self.targets.is_empty() {
            return Err(none());
        }
        let (mut rng, mut pairs) =
            (SeededRng(seed).of(0).rng(), vec![Default::default(); queries.len()]);
        let is_free = |(source, target), has_edge: bool, window| {
            let is_edge = has_edge && self.has_edge_in(source, target, window);
            !is_edge && !is_known(source, target, window)
        };
        let mut open = Vec::from_iter(0..queries.len());
        for _ in 0..MOST_DRAWS {
            let mut draw = |&at: &usize| {
                (
                    queries[at].0.unwrap_or_else(|| any(&self.sources, &mut rng)),
                    any(&self.targets, &mut rng),
                )
            };
            let (drawn, mut are_edges) =
                (Vec::from_iter(open.iter().map(&mut draw)), vec![false; open.len()]);
            self.edges.has_edge_batch(&drawn, &mut are_edges);
            let mut outcomes = drawn.into_iter().zip(are_edges);
            open.retain(|&at| {
                let (pair, has_edge) = outcomes.next().unwrap_or_default();
                pairs[at] = pair;
                !is_free(pair, has_edge, queries[at].1)
            });
            if open.is_empty() {
                break;
            }
        }
        // Nearly all pairs are edges, so a list of the others is short, and takes about as long as a pass over the edges.
        for at in open {
            let (source, window) = queries[at];
            let sources =
                source.map_or(self.sources.clone(), |own| own..NodeId::new(own.index() + 1));
            let all = each(&sources)
                .flat_map(|source| each(&self.targets).map(move |target| (source, target)));
            let free = Vec::from_iter(
                all.filter(|&pair| is_free(pair, self.edges.has_edge(pair.0, pair.1), window)),
            );
            pairs[at] = rng.choice(free).ok_or_else(none)?;
        }
        Ok(pairs)
    }

    /// Whether two nodes that have an edge have one in this window.
    fn has_edge_in(&self, source: NodeId, target: NodeId, window: Window) -> bool {
        let is_within = |time: Option<Time>| time.is_some_and(|time| window.contains(time));
        window == Window::ALL
            || self
                .edges
                .edges_between(source, target)
                .any(|edge| is_within(self.edges.graph().time(edge.id)))
    }
}

fn any(nodes: &Range<NodeId>, rng: &mut Rng) -> NodeId {
    NodeId::new(rng.u64(nodes.start.index()..nodes.end.index()))
}

fn each(nodes: &Range<NodeId>) -> impl Iterator<Item = NodeId> + use<> {
    (nodes.start.index()..nodes.end.index()).map(NodeId::new)
}
