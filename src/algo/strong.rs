//! Strong components. All threads search forwards and backwards from a hub, which finds most of a giant
//! component. Tarjan's search then finishes that one, and finds the others.

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::components::Components;
use super::depths::{ARCS_FOR_A_LIST, LEAST_SHARED, LevelSearch};
use super::node_table::{Links, NodeSet, Numbers, SharedNodeSet};
use crate::error::Result;
use crate::graph::{ListBuffer, NodeId};
use crate::set_list::{PickLimits, PickedLists};

impl Analysis<'_> {
    /// The strong components: the parts in which each node reaches every other.
    pub fn strong_components(&self) -> Result<Components> {
        let graph = self.graph();
        if !graph.is_directed() {
            return self.components();
        }
        let mut search = Tarjan::new(self);
        if let Some([reached, core]) = self.around_a_hub()? {
            core.iter().for_each(|node| _ = search.open(node));
            reached.iter().try_for_each(|node| search.explore(node))?;
            core.iter().take(1).for_each(|first| search.close(first));
        }
        if graph.node_count() <= graph.most_arcs() {
            (0..graph.node_count()).try_for_each(|node| search.explore(node))?;
        } else {
            let (mut reader, mut buffer) = (self.edges.reader(), ListBuffer::new());
            while reader.read(&mut buffer) {
                buffer.lists().try_for_each(|(root, _)| search.explore(root.index()))?;
            }
        }
        Ok(Components::new(graph, search.links))
    }

    /// The nodes that a hub reaches, and some of those that reach it. It gives up on a long and narrow graph.
    fn around_a_hub(&self) -> Result<Option<[SharedNodeSet; 2]>> {
        const SAMPLES: u64 = 1024;
        let (edges, count) = (self.edges, self.graph().node_count());
        if self.graph().most_arcs() < count.max(LEAST_SHARED) {
            return Ok(None);
        }
        let sample = (0..SAMPLES).map(|at| NodeId::new(count * at / SAMPLES));
        let Some(hub) = sample.max_by_key(|&node| edges.degree(node)).filter(|_| count > 0) else {
            return Ok(None);
        };
        let mut forward = LevelSearch::new(
            self,
            [Some(edges), edges.opposite()],
            SharedNodeSet::new(count)?,
            hub,
        );
        while !forward.level.is_empty() {
            if forward.depth > 32 + (count - forward.unseen) / 1024 {
                return Ok(None);
            }
            forward.advance()?;
        }
        let (reached, outside) = (&forward.seen, forward.seen.complement());
        let mut backward = LevelSearch::new(self, [edges.opposite(), Some(edges)], outside, hub);
        // Without incoming edges each level is a pass, which must find enough to be worth it.
        let is_worth_it = |search: &LevelSearch| {
            edges.opposite().is_some()
                || search.depth < 3
                || 8 * search.level.len() as u64 > search.unseen
        };
        while !backward.level.is_empty() && is_worth_it(&backward) {
            backward.advance()?;
        }
        let core = backward.seen.and(reached);
        Ok(Some([forward.seen, core]))
    }
}

/// It reads each list once, when it enters the node. A neighbour that is visited while it waits is a descendant,
/// and tells nothing new.
struct Tarjan<'a> {
    analysis: &'a Analysis<'a>,
    /// 0 for a node that was not seen, then its place in `opened` from 1, and at last `placed`.
    order: Numbers,
    placed: u64,
    /// The nodes that were seen, and whose component is not yet known.
    opened: Vec<u64>,
    /// The nodes on the search's path, each with the least order that it is known to reach.
    path: Vec<[u64; 2]>,
    /// For each of those, `LEAVE` and then the neighbours that wait.
    waiting: Vec<u64>,
    most_waiting: usize,
    links: Links,
    lists: PickedLists,
    /// Damaged lists must not add up to more.
    arcs_left: u64,
    pace: ProgressTicker,
}

const LEAVE: u64 = u64::MAX;

impl<'a> Tarjan<'a> {
    fn new(analysis: &'a Analysis<'a>) -> Self {
        let (graph, count) = (analysis.graph(), analysis.graph().node_count());
        let (opened, path, waiting, lists, pace) = Default::default();
        Self {
            analysis,
            order: Numbers::new(graph, count, count + 1),
            placed: count + 1,
            opened,
            path,
            waiting,
            most_waiting: count as usize,
            links: Links::new(graph),
            lists,
            arcs_left: graph.most_arcs(),
            pace,
        }
    }

    #[inline]
    fn explore(&mut self, root: u64) -> Result<()> {
        if !self.links.covers(NodeId::new(root)) || self.order.get(root) != 0 {
            return Ok(());
        }
        self.waiting.push(root);
        while let Some(next) = self.waiting.pop() {
            match next {
                LEAVE => self.leave(),
                node if self.order.get(node) == 0 => self.enter(node)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn open(&mut self, node: u64) -> u64 {
        self.opened.push(node);
        self.order.set(node, self.opened.len() as u64);
        self.opened.len() as u64
    }

    fn enter(&mut self, node: u64) -> Result<()> {
        let mut lowest = self.open(node);
        self.analysis.edges.pick(&[node], PickLimits::WHOLE, &mut self.lists);
        self.lists.members.truncate(self.arcs_left.try_into().unwrap_or(usize::MAX));
        self.arcs_left -= self.lists.members.len() as u64;
        self.waiting.push(LEAVE);
        for &next in self.lists.members.iter().rev().filter(|&&next| next < self.placed - 1) {
            match self.order.get(next) {
                0 => self.waiting.push(next),
                order => lowest = lowest.min(order),
            }
        }
        self.path.push([node, lowest]);
        if self.waiting.len() > self.most_waiting {
            self.thin_out();
        }
        self.pace.spend(
            self.analysis,
            Stage::Round(1),
            ARCS_FOR_A_LIST + self.lists.members.len() as u64,
        )
    }

    /// A node need only wait where it comes up first. So they do not grow with the edges.
    #[cold]
    fn thin_out(&mut self) {
        let mut seen = NodeSet::new(self.analysis.graph());
        self.waiting.reverse();
        self.waiting.retain(|&node| node == LEAVE || seen.insert(NodeId::new(node)));
        self.waiting.reverse();
        self.most_waiting = self.most_waiting.max(2 * self.waiting.len());
    }

    fn leave(&mut self) {
        match self.path.pop() {
            Some([node, lowest]) if lowest < self.order.get(node) => {
                self.path.last_mut().into_iter().for_each(|[_, own]| *own = lowest.min(*own))
            }
            Some([node, _]) => self.close(node),
            None => {}
        }
    }

    /// Makes a component of `first` and the nodes that were opened after it.
    fn close(&mut self, first: u64) {
        let members = self.opened.drain(self.order.get(first) as usize - 1..);
        let smallest = members.as_slice().iter().copied().fold(first, u64::min);
        for member in members {
            self.order.set(member, self.placed);
            if member != smallest {
                self.links.set(NodeId::new(member), NodeId::new(smallest));
            }
        }
    }
}
