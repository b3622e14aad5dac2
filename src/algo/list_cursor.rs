//! The lists of a range of nodes, asked for one by one, at the speed of a pass.

use std::ops::Range;

use crate::graph::{Adjacency, ListBuffer, ListReader, NodeId};

/// Both directions of some edges. An undirected graph has only the first.
#[derive(Clone, Copy)]
pub(super) struct BothWays<'a>(pub Adjacency<'a>, pub Option<Adjacency<'a>>);

impl<'a> BothWays<'a> {
    pub fn new(edges: Adjacency<'a>, opposite: Adjacency<'a>) -> Self {
        Self(edges, edges.graph().is_directed().then_some(opposite))
    }

    /// Visits each of `nodes` with its neighbours in each direction.
    #[inline]
    pub fn for_each(self, nodes: Range<NodeId>, mut visit: impl FnMut(NodeId, [&[NodeId]; 2])) {
        let cursor = |edges: Adjacency<'a>| ListCursor {
            reader: edges.reader().within(nodes.clone()),
            buffer: ListBuffer::new(),
            next: 0,
            has_ended: false,
        };
        let (mut forward, mut backward) = (cursor(self.0), self.1.map(cursor));
        for node in (nodes.start.index()..nodes.end.index()).map(NodeId::new) {
            visit(
                node,
                [forward.take(node), backward.as_mut().map_or(&[], |lists| lists.take(node))],
            );
        }
    }
}

struct ListCursor<'a> {
    reader: ListReader<'a>,
    buffer: ListBuffer,
    next: usize,
    has_ended: bool,
}

impl ListCursor<'_> {
    /// The list of the node after the one that was taken last.
    #[inline]
    fn take(&mut self, node: NodeId) -> &[NodeId] {
        if self.next == self.buffer.lists().len() && !self.has_ended {
            (self.next, self.has_ended) = (0, !self.reader.read(&mut self.buffer));
        }
        let list = self.buffer.list(self.next).filter(|&(owner, _)| owner == node);
        self.next += usize::from(list.is_some());
        list.map_or(&[], |(_, neighbors)| neighbors)
    }
}
