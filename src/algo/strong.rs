//! Strong components by Tarjan's search. The i-th neighbour lets a suspended node be three words.

use super::analysis::Analysis;
use super::components::Components;
use super::node_table::{Links, Numbers};
use crate::error::Result;
use crate::graph::{ListBuffer, NodeId};

impl Analysis<'_> {
    /// The strong components: the parts in which each node reaches every other. The search runs on
    /// one thread.
    pub fn strong_components(&self) -> Result<Components> {
        let graph = self.graph();
        if !graph.is_directed() {
            return self.components();
        }
        let placed = graph.node_count() + 1;
        let mut search = Tarjan {
            order: Numbers::new(graph, graph.node_count(), placed),
            placed,
            open: Vec::new(),
            links: Links::new(graph),
            followed: 0,
        };
        let (mut reader, mut buffer) = (self.edges.reader(), ListBuffer::new());
        while reader.read(&mut buffer) {
            buffer.lists().try_for_each(|(root, _)| search.explore(self, root))?;
        }
        Ok(Components::new(graph, search.links))
    }
}

struct Tarjan {
    /// 0 for a node that was not seen, then its place in `open` from 1, and at last `placed`.
    order: Numbers,
    placed: u64,
    /// The nodes that were seen, and whose component is not yet known.
    open: Vec<NodeId>,
    links: Links,
    followed: u64,
}

/// A node on the search's path.
struct Visit {
    node: NodeId,
    next_index: u64,
    /// The least order that it is known to reach.
    lowest: u64,
}

impl Tarjan {
    fn explore(&mut self, analysis: &Analysis<'_>, root: NodeId) -> Result<()> {
        if !self.links.covers(root) || self.order.get(root.index()) != 0 {
            return Ok(());
        }
        let mut path = vec![self.enter(root)];
        while let Some(visit) = path.last_mut() {
            let neighbor = analysis.edges.neighbor(visit.node, visit.next_index);
            if let Some(neighbor) = neighbor.filter(|&neighbor| self.links.covers(neighbor))
                && analysis.follow_arc(&mut self.followed)?
            {
                visit.next_index += 1;
                match self.order.get(neighbor.index()) {
                    0 => path.push(self.enter(neighbor)),
                    order => visit.lowest = visit.lowest.min(order),
                }
                continue;
            }
            let Visit { node, lowest, .. } = *visit;
            path.pop();
            match path.last_mut() {
                Some(parent) if lowest < self.order.get(node.index()) => {
                    parent.lowest = parent.lowest.min(lowest)
                }
                _ => self.close(node),
            }
        }
        Ok(())
    }

    fn enter(&mut self, node: NodeId) -> Visit {
        self.open.push(node);
        self.order.set(node.index(), self.open.len() as u64);
        Visit { node, next_index: 0, lowest: self.open.len() as u64 }
    }

    /// Makes a component of `first` and the nodes that were opened after it.
    fn close(&mut self, first: NodeId) {
        let members = self.open.drain(self.order.get(first.index()) as usize - 1..);
        let smallest = members.as_slice().iter().copied().fold(first, NodeId::min);
        for member in members {
            self.order.set(member.index(), self.placed);
            if member != smallest {
                self.links.set(member, smallest);
            }
        }
    }
}
