//! Reads the graph along a way.

use crate::cypher::datum::Relationship;
use crate::cypher::plan::steps::{EdgeLists, LabelAndDirection};
use crate::graph::{Adjacency, Graph, LabelId, NodeId};

/// A list is searched for the wanted nodes, and not read, if it is so many times as long as they are.
const SEARCHED_RATIO: usize = 48;

/// A node's neighbours, in runs of one label and direction. In a run they ascend, and come once for each edge.
#[derive(Default)]
pub(super) struct NeighborList {
    pub nodes: Vec<NodeId>,
    /// Each with its end.
    runs: Vec<(usize, LabelId, bool)>,
}

impl NeighborList {
    #[inline]
    fn end_run(&mut self, label: LabelId, is_incoming: bool) {
        if self.runs.last().map_or(0, |run| run.0) < self.nodes.len() {
            self.runs.push((self.nodes.len(), label, is_incoming));
        }
    }

    #[inline]
    pub fn retain(&mut self, mut keeps: impl FnMut(NodeId) -> bool) {
        let (nodes, mut start, mut kept) = (&mut self.nodes[..], 0, 0);
        for (end, ..) in &mut self.runs {
            for at in start..*end {
                let node = nodes[at];
                nodes[kept] = node;
                kept += usize::from(keeps(node));
            }
            (start, *end) = (*end, kept);
        }
        self.nodes.truncate(kept);
    }

    /// How often it has a node.
    #[inline]
    pub fn count(&self, node: NodeId) -> usize {
        let mut start = 0;
        let count = |&(end, ..): &(usize, LabelId, bool)| {
            let run = &self.nodes[std::mem::replace(&mut start, end)..end];
            run[run.partition_point(|&own| own < node)..]
                .iter()
                .take_while(|&&own| own == node)
                .count()
        };
        self.runs.iter().map(count).sum()
    }

    /// Visits each neighbour of `from`, with its edge.
    #[inline(always)]
    pub fn try_for_each<E>(
        &self,
        from: NodeId,
        is_directed: bool,
        mut visit: impl FnMut(NodeId, Relationship) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut start = 0;
        for &(end, label, is_incoming) in &self.runs {
            let (mut last, mut place) = (None, 0);
            for &node in &self.nodes[std::mem::replace(&mut start, end)..end] {
                place = if last.replace(node) == Some(node) { place + 1 } else { 0 };
                visit(
                    node,
                    relationship(
                        [from, node],
                        if is_directed { is_incoming } else { node < from },
                        label,
                        place,
                    ),
                )?;
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn relationship(
    [from, to]: [NodeId; 2],
    is_turned: bool,
    label: LabelId,
    place: u32,
) -> Relationship {
    let (source, target) = if is_turned { (to, from) } else { (from, to) };
    Relationship { source, label: label.index() as u32, target, place }
}

pub(crate) struct GraphLists<'a> {
    outgoing: Adjacency<'a>,
    incoming: Adjacency<'a>,
    has_labels: bool,
    pub is_directed: bool,
}

impl<'a> GraphLists<'a> {
    pub fn new(graph: &'a Graph, incoming: Adjacency<'a>) -> Self {
        Self {
            outgoing: graph.outgoing(),
            incoming,
            has_labels: graph.has_labels(),
            is_directed: graph.is_directed(),
        }
    }

    #[inline(always)]
    fn adjacency(
        &self,
        LabelAndDirection { label, is_incoming }: LabelAndDirection,
    ) -> Adjacency<'a> {
        let all = if is_incoming { self.incoming } else { self.outgoing };
        label.map_or(all, |label| all.labeled(label))
    }

    /// Replaces `out` by a node's neighbours. If only those `among` some are wanted, it may leave out others.
    #[inline]
    pub(super) fn read(
        &self,
        way: &EdgeLists,
        node: NodeId,
        among: Option<&[NodeId]>,
        out: &mut NeighborList,
    ) {
        out.nodes.clear();
        out.runs.clear();
        for &lane in &way.lanes {
            let (adjacency, skips_loops) =
                (self.adjacency(lane), way.is_either && lane.is_incoming);
            if lane.label.is_none() && self.has_labels {
                let mut last = LabelId::default();
                for (label, neighbor) in
                    adjacency.labeled_neighbors(node).filter(|own| !(skips_loops && own.1 == node))
                {
                    if label != last {
                        out.end_run(std::mem::replace(&mut last, label), lane.is_incoming);
                    }
                    out.nodes.push(neighbor);
                }
                out.end_run(last, lane.is_incoming);
                continue;
            }
            let (neighbors, start) = (adjacency.neighbors(node), out.nodes.len());
            match among.filter(|among| neighbors.len() > SEARCHED_RATIO * (among.len() + 1)) {
                Some(among) => among.iter().for_each(|&other| {
                    self.in_lane(lane, node, other, |_, count| {
                        out.nodes.extend((0..count).map(|_| other))
                    })
                }),
                None => neighbors.for_each(|neighbor| out.nodes.push(neighbor)),
            }
            if skips_loops && out.nodes[start..].binary_search(&node).is_ok() {
                out.nodes.extract_if(start.., |own| *own == node).for_each(drop);
            }
            out.end_run(lane.label.unwrap_or_default(), lane.is_incoming);
        }
    }

    #[inline]
    pub(super) fn degree(&self, way: &EdgeLists, node: NodeId) -> u64 {
        let mut degree = way
            .lanes
            .iter()
            .fold(0u64, |sum, &lane| sum.wrapping_add(self.adjacency(lane).degree(node)));
        if way.is_either && degree > 1 {
            self.between(way, node, node, |_, loops| degree = degree.saturating_sub(loops));
        }
        degree
    }

    #[inline]
    fn in_lane(
        &self,
        lane: LabelAndDirection,
        from: NodeId,
        to: NodeId,
        visit: impl FnMut(LabelId, u64),
    ) {
        let (source, target) = if lane.is_incoming { (to, from) } else { (from, to) };
        self.adjacency(LabelAndDirection { is_incoming: false, ..lane })
            .count_between(source, target, visit);
    }

    /// Visits the first of each run of parallel edges from one node to another, and their number.
    #[inline]
    pub(super) fn between(
        &self,
        way: &EdgeLists,
        from: NodeId,
        to: NodeId,
        mut visit: impl FnMut(Relationship, u64),
    ) {
        for &lane in
            way.lanes.iter().filter(|lane| !(way.is_either && lane.is_incoming && from == to))
        {
            let is_turned = if self.is_directed { lane.is_incoming } else { to < from };
            self.in_lane(lane, from, to, |label, count| {
                visit(relationship([from, to], is_turned, label, 0), count)
            });
        }
    }

    /// What a single edge between two nodes must be, if the way has one label and one direction.
    #[inline]
    pub(super) fn only_edge(
        &self,
        way: &EdgeLists,
        from: NodeId,
        to: NodeId,
    ) -> Option<Relationship> {
        let [LabelAndDirection { label, is_incoming }] = way.lanes[..] else { return None };
        let label = label.or((!self.has_labels).then(LabelId::default))?;
        Some(relationship(
            [from, to],
            if self.is_directed { is_incoming } else { to < from },
            label,
            0,
        ))
    }

    /// Where an edge leads from a node, if the way takes it.
    #[inline]
    pub(super) fn other_end(
        &self,
        way: &EdgeLists,
        from: NodeId,
        edge: Relationship,
    ) -> Option<NodeId> {
        let starts = |lane: &LabelAndDirection| {
            if lane.is_incoming {
                edge.target == from
            } else {
                edge.source == from || (!self.is_directed && edge.target == from)
            }
        };
        let takes = |lane: &LabelAndDirection| {
            starts(lane) && lane.label.is_none_or(|label| label.index() == u64::from(edge.label))
        };
        way.lanes.iter().any(takes).then(|| edge.other_end(from))
    }
}
