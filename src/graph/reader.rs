//! Whole graphs in order, a block at a time, on one thread or on many.

use std::fmt;
use std::ops::Range;

use rayon::prelude::*;

use super::arcs::ArcPass;
use super::{Adjacency, Graph, NodeId};
use crate::bits::last_at_most;
use crate::set_list::DecodedSets;

/// Reads the neighbours of a range of nodes in order, into a [`ListBuffer`]: the fastest way
/// through a graph.
///
/// ```
/// use rayon::prelude::*;
/// # let mut builder = tersedb::GraphBuilder::directed();
/// # builder.extend([(0, 1), (0, 2), (2, 1)]);
/// # let graph = builder.build()?;
///
/// let forward_edges = |mut reader: tersedb::ListReader<'_>| {
///     let (mut buffer, mut count) = (tersedb::ListBuffer::new(), 0);
///     while reader.read(&mut buffer) {
///         for (node, neighbors) in buffer.lists() {
///             count += neighbors.iter().filter(|&&neighbor| neighbor > node).count();
///         }
///     }
///     count
/// };
/// assert_eq!(forward_edges(graph.reader()), 2);
/// assert_eq!(graph.reader().split(8).into_par_iter().map(forward_edges).sum::<usize>(), 2);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct ListReader<'a> {
    edges: Adjacency<'a>,
    nodes: Range<NodeId>,
    pass: ArcPass,
    /// With parallel edges or in a view: the lists of arcs, and in a subgraph the nodes that are left.
    arcs: DecodedSets,
    unread: Range<u64>,
}

impl ListReader<'_> {
    /// A reader that starts anew on these nodes, as far as the graph has them.
    pub fn within(&self, nodes: Range<NodeId>) -> Self {
        let end = nodes.end.min(NodeId::new(self.edges.graph.node_count()));
        self.edges.reader_of(nodes.start.min(end)..end)
    }

    /// The nodes that it was made for.
    pub fn nodes(&self) -> Range<NodeId> {
        self.nodes.clone()
    }

    /// Up to `parts` readers that share these nodes in order, with about as many edges each. The
    /// edges of all labels count, and no node's are divided.
    pub fn split(&self, parts: usize) -> Vec<Self> {
        let Range { start, end } = self.nodes();
        let arcs_before = |node: u64| match self.edges.expanded() {
            None => self.edges.arcs.first_number(NodeId::new(node), None),
            Some(lists) => lists.work_before(NodeId::new(node)),
        };
        let (first, last) = (arcs_before(start.index()), arcs_before(end.index()));
        let arcs = u128::from(last.saturating_sub(first));
        let parts = (parts as u128).min(arcs).max(1);
        let cut = |part| {
            let (share, count) =
                (first + (arcs * part / parts) as u64, end.index() - start.index());
            NodeId::new(
                start.index() + last_at_most(count, share, |at| arcs_before(start.index() + at)),
            )
        };
        let mut cuts: Vec<_> =
            [start].into_iter().chain((1..parts).map(cut)).chain([end]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        cuts.array_windows().map(|&[start, end]| self.within(start..end)).collect()
    }

    /// Replaces the contents of `buffer` by the next lists, and says whether there were any.
    pub fn read(&mut self, buffer: &mut ListBuffer) -> bool {
        let Adjacency { arcs, label, .. } = self.edges;
        match self.edges.expanded() {
            None => arcs.read(&mut self.pass, label, &mut buffer.0),
            Some(lists) if lists.is_subgraph() => lists.read_nodes(&mut self.unread, &mut buffer.0),
            Some(lists) => loop {
                arcs.read(&mut self.pass, label, &mut self.arcs);
                lists.expand(&self.arcs, &mut buffer.0);
                if self.arcs.ends.is_empty() || !buffer.0.ends.is_empty() {
                    break;
                }
            },
        }
        !buffer.0.ends.is_empty()
    }
}

impl fmt::Debug for ListReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ListReader").field("nodes", &self.nodes).finish_non_exhaustive()
    }
}

/// The neighbours of some nodes, as a [`ListReader`] left them.
///
/// It holds a few thousand, or more where that keeps a node's list whole, and reuses its memory.
#[derive(Clone, Default)]
pub struct ListBuffer(DecodedSets);

impl ListBuffer {
    /// An empty buffer.
    pub fn new() -> Self {
        Self::default()
    }

    /// Each node that has neighbours, ascending, with them in the order of [`Adjacency::neighbors`].
    #[inline]
    pub fn lists(&self) -> impl ExactSizeIterator<Item = (NodeId, &[NodeId])> + Clone {
        let (neighbors, mut start) = (self.neighbors(), 0);
        self.0.ends.iter().map(move |&(node, end)| {
            (
                NodeId::new(node),
                neighbors.get(std::mem::replace(&mut start, end)..end).unwrap_or_default(),
            )
        })
    }

    /// The list at `index` of [`lists`](Self::lists).
    #[inline]
    pub(crate) fn list(&self, index: usize) -> Option<(NodeId, &[NodeId])> {
        let &(node, end) = self.0.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.0.ends[before].1);
        Some((NodeId::new(node), self.neighbors().get(start..end).unwrap_or_default()))
    }

    /// All the lists, end to end.
    #[inline]
    pub fn neighbors(&self) -> &[NodeId] {
        NodeId::from_indexes(&self.0.members)
    }
}

impl fmt::Debug for ListBuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.lists()).finish()
    }
}

impl<'a> Adjacency<'a> {
    /// A reader of every node's neighbours.
    pub fn reader(self) -> ListReader<'a> {
        self.reader_of(NodeId::new(0)..NodeId::new(self.graph.node_count()))
    }

    fn reader_of(self, nodes: Range<NodeId>) -> ListReader<'a> {
        let (pass, unread) =
            (self.arcs.pass(nodes.clone()), nodes.start.index()..nodes.end.index());
        ListReader { edges: self, pass, nodes, arcs: DecodedSets::default(), unread }
    }

    /// Every node, for rayon's threads, in tasks of about as many edges each.
    pub fn par_nodes(self) -> impl ParallelIterator<Item = NodeId> + use<> {
        let indexes = |nodes: Range<NodeId>| nodes.start.index()..nodes.end.index();
        self.tasks().flat_map_iter(indexes).map(NodeId::new)
    }

    pub(super) fn tasks(self) -> rayon::vec::IntoIter<Range<NodeId>> {
        /// Enough that threads which finish early find more.
        const FOR_A_THREAD: usize = 16;
        let parts = self.reader().split(FOR_A_THREAD * rayon::current_num_threads());
        Vec::from_iter(parts.iter().map(ListReader::nodes)).into_par_iter()
    }
}

impl Graph {
    /// See [`Adjacency::reader`].
    pub fn reader(&self) -> ListReader<'_> {
        self.outgoing().reader()
    }

    /// See [`Adjacency::par_nodes`].
    pub fn par_nodes(&self) -> impl ParallelIterator<Item = NodeId> + use<> {
        self.outgoing().par_nodes()
    }
}
