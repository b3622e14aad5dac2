//! Weak components, by a union-find that threads share. A node links to a smaller one.
//!
//! Where lists are long, each node first joins two of its neighbours. That makes most of the giant component,
//! whose lists then need not be read (Afforest, by Sutton, Ben-Nun and Barak).

use std::fmt;

use super::analysis::{Analysis, Stage, tasks};
use super::depths::ranges;
use super::list_cursor::BothWays;
use super::node_table::Links;
use crate::error::Result;
use crate::graph::{Adjacency, Graph, ListBuffer, NodeId};
use crate::set_list::PickLimits;

impl Adjacency<'_> {
    /// The weak components: the parts that these edges join when their direction is ignored.
    pub fn components(self) -> Components {
        self.analysis().components().expect("only a listener can cancel")
    }
}

impl Graph {
    /// See [`Adjacency::components`].
    pub fn components(&self) -> Components {
        self.outgoing().components()
    }
}

impl Analysis<'_> {
    /// [`Adjacency::components`], with progress.
    pub fn components(&self) -> Result<Components> {
        let (graph, links) = (self.graph(), Links::new(self.graph()));
        // With fewer arcs a node, a pass is quicker than the fronts of all lists.
        let least_degree = if graph.is_directed() { 20 } else { 10 };
        match self.edges.opposite() {
            Some(opposite)
                if self.edges.is_plain()
                    && graph.most_arcs() > least_degree * graph.node_count() =>
            {
                self.join_around_giant(&links, BothWays::new(self.edges, opposite))?
            }
            _ => {
                self.each(Stage::Round(1), tasks(self.edges), |buffer: &mut ListBuffer, nodes| {
                    let mut reader = self.edges.reader().within(nodes);
                    while reader.read(buffer) {
                        buffer
                            .lists()
                            .for_each(|(node, neighbors)| join_all(&links, node, neighbors));
                    }
                    Ok(())
                })?
            }
        }
        Ok(Components::new(graph, links))
    }

    fn join_around_giant(&self, links: &Links, both: BothWays<'_>) -> Result<()> {
        const SAMPLES: u64 = 255;
        let count = self.graph().node_count();
        let join_lists =
            |edges: Adjacency<'_>, nodes: &[u64], portions, most: usize, lists: &mut _| {
                edges.for_each_picked(nodes, portions, lists, |nodes, lists| {
                    for (&node, list) in nodes.iter().zip(lists.iter()) {
                        join_all(
                            links,
                            NodeId::new(node),
                            NodeId::from_indexes(&list[..list.len().min(most)]),
                        );
                    }
                })
            };
        let tasks = ranges(count, (count / 16).clamp(64, 1 << 12));
        self.each(Stage::Round(1), tasks.clone(), |(lists, nodes): &mut (_, Vec<_>), range| {
            nodes.splice(.., range);
            join_lists(both.0, nodes, PickLimits::FRONT, 2, lists);
            Ok(())
        })?;
        let mut roots =
            Vec::from_iter((0..SAMPLES).map(|at| find(links, NodeId::new(count * at / SAMPLES))));
        roots.sort_unstable();
        let giant = roots
            .chunk_by(|a, b| a == b)
            .max_by_key(|same| same.len())
            .map_or(roots[0], |same| same[0]);
        self.each(Stage::Round(2), tasks, |(lists, nodes): &mut (_, Vec<_>), range| {
            let giant = find(links, giant);
            let is_apart = |node| links.get(node) != Some(giant) && find(links, node) != giant;
            nodes.splice(.., range.filter(|&node| is_apart(NodeId::new(node))));
            for edges in [both.0].into_iter().chain(both.1) {
                join_lists(edges, nodes, PickLimits::WHOLE, usize::MAX, lists);
            }
            Ok(())
        })
    }
}

#[inline(always)]
fn join_all(links: &Links, node: NodeId, mut neighbors: &[NodeId]) {
    if links.covers(node) {
        let mut root = find(links, node);
        while let Some(at) = links.first_apart(neighbors, root) {
            (root, neighbors) = (join(links, root, neighbors[at]), &neighbors[at + 1..]);
        }
    }
}

/// Returns the root of both. It tries again if another thread has linked one of the roots.
#[inline(always)]
pub(super) fn join(links: &Links, mut a: NodeId, mut b: NodeId) -> NodeId {
    loop {
        (a, b) = (find(links, a), find(links, b));
        if a == b || links.claim(a.max(b), a.min(b)) {
            return a.min(b);
        }
    }
}

/// The root of a node, halving the way there.
#[inline(always)]
fn find(links: &Links, mut node: NodeId) -> NodeId {
    while let Some(parent) = links.get(node) {
        let Some(further) = links.get(parent) else { return parent };
        links.set(node, further);
        node = further;
    }
    node
}

/// The components of a graph: weak ones from [`Graph::components`](crate::Graph::components), or
/// strong ones from [`Analysis::strong_components`].
#[derive(Clone)]
pub struct Components {
    smallest: Links,
    count: u64,
}

impl Components {
    /// In `links`, every node but the smallest of a component leads to a smaller one of it.
    pub(super) fn new(graph: &Graph, links: Links) -> Self {
        let count = graph.node_count() - links.flatten();
        Self { smallest: links, count }
    }

    /// How many components there are. A node without edges is one.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The smallest node of the component that has `node`.
    #[inline]
    pub fn smallest(&self, node: NodeId) -> Option<NodeId> {
        self.smallest.covers(node).then(|| self.smallest.get(node).unwrap_or(node))
    }
}

impl fmt::Debug for Components {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Components").field("count", &self.count).finish_non_exhaustive()
    }
}
