//! The lists of a graph that has parallel edges, or of a view: each arc as often as it has edges
//! that are not hidden. Each query asks the arcs, and goes through their runs and the view's mask.

use std::ops::Range;

use super::arcs::{Arcs, DenseArc, Targets};
use super::filter::{Filter, Mask};
use super::overlay::GraphState;
use super::runs::EdgeRuns;
use super::{LabelId, NodeId};
use crate::bits::{dispatch, mask as low_bits};
use crate::set_list::DecodedSets;

#[derive(Clone, Copy)]
pub(super) struct Expanded<'a> {
    pub state: GraphState<'a>,
    pub arcs: Arcs<'a>,
    pub label: Option<LabelId>,
    pub runs: EdgeRuns<'a>,
    /// That of a view which hides edges.
    pub filter: Option<&'a Filter>,
    pub is_incoming: bool,
}

/// Where one node's edges lie.
struct ListPlace<'a> {
    /// Its id in the whole, and the number of its first arc.
    node: NodeId,
    first: u64,
    positions: Range<u64>,
    /// With what takes its positions to the mask's.
    mask: Option<(&'a Mask, u64)>,
}

impl<'a> Expanded<'a> {
    fn place(self, own: NodeId) -> ListPlace<'a> {
        let node = self.filter.map_or(own, |filter| filter.selection.whole(own));
        let degree = self.arcs.degree(node, self.label);
        let first = if degree == 0 { 0 } else { self.arcs.first_number(node, self.label) };
        let start = self.runs.start(first);
        let positions = start..self.runs.start(first.wrapping_add(degree)).max(start);
        let mask = self.filter.and_then(|filter| {
            filter.mask_if_due(self.state, self.is_incoming, positions.end - start)
        });
        let offset = |starts: &Vec<u64>| {
            let own = starts.get(own.index() as usize).filter(|_| degree > 0)?;
            Some(own.wrapping_sub(self.runs.start(self.arcs.first_number(node, None))))
        };
        ListPlace {
            node,
            first,
            positions,
            mask: mask.map(|mask| (mask, mask.starts.as_ref().and_then(offset).unwrap_or(0))),
        }
    }

    #[inline(never)]
    pub fn degree(self, node: NodeId) -> u64 {
        let place = self.place(node);
        match (place.ranks(), self.filter) {
            (Some(ranks), _) => ranks.end.saturating_sub(ranks.start),
            (None, None) => place.positions.end - place.positions.start,
            (None, Some(_)) => self.cursor_at(place).count() as u64,
        }
    }

    #[inline(never)]
    pub fn neighbor(self, node: NodeId, index: u64) -> Option<NodeId> {
        let place = self.place(node);
        let at = |range: Range<u64>| range.start.checked_add(index).filter(|at| range.contains(at));
        let position = match (place.mask, self.filter) {
            (Some((mask, offset)), _) => {
                mask.bits.select1(at(place.ranks()?)?)?.wrapping_sub(offset)
            }
            (None, None) => at(place.positions.clone())?,
            (None, Some(_)) => {
                return self
                    .cursor_at(place)
                    .nth(index.try_into().ok()?)
                    .map(|edge| self.own(edge.arc.target));
            }
        };
        let target = self.arcs.target(
            place.node,
            self.label,
            self.runs.pair(position).wrapping_sub(place.first),
        )?;
        Some(self.own(target.index()))
    }

    /// For the edge at each of these indexes, which exist: its node in the whole, the index of its arc, the number
    /// of the node's first arc, and the edge's place among those of its arc.
    #[inline]
    pub fn for_each_arc(
        self,
        node: NodeId,
        indexes: impl Iterator<Item = u64>,
        mut visit: impl FnMut(NodeId, u64, u64, u64),
    ) {
        self.filter.inspect(|filter| _ = filter.mask(self.state, self.is_incoming));
        let place = self.place(node);
        let start = place.ranks().unwrap_or(place.positions.clone()).start;
        for rank in indexes.map(|index| start.wrapping_add(index)) {
            let position = place.mask.map_or(rank, |(mask, offset)| {
                mask.bits.select1(rank).unwrap_or(0).wrapping_sub(offset)
            });
            let number = self.runs.pair(position);
            visit(
                place.node,
                number.wrapping_sub(place.first),
                place.first,
                position.wrapping_sub(self.runs.start(number)),
            );
        }
    }

    #[inline]
    pub fn own(self, whole: u64) -> NodeId {
        self.filter
            .map_or(Some(NodeId::new(whole)), |filter| filter.selection.own(whole))
            .unwrap_or_default()
    }

    #[inline(never)]
    pub fn cursor(self, node: NodeId) -> Box<ExpandedCursor<'a>> {
        self.cursor_at(self.place(node)).into()
    }

    fn cursor_at(
        self,
        ListPlace { node, first, positions, mask }: ListPlace<'a>,
    ) -> ExpandedCursor<'a> {
        let (targets, arc) =
            (self.arcs.targets(node, self.label), DenseArc { source: 0, label: 0, target: 0 });
        let run = positions.start..positions.start;
        ExpandedCursor {
            lists: self,
            mask,
            number: first.wrapping_sub(1),
            end: positions.end,
            arc,
            run_start: 0,
            run,
            first_id: None,
            targets,
        }
    }

    /// About how much a pass reads before it comes to a node.
    pub fn work_before(self, node: NodeId) -> u64 {
        match self.filter.filter(|filter| filter.selection.nodes.is_some()) {
            Some(filter) => filter
                .mask(self.state, self.is_incoming)
                .starts
                .iter()
                .find_map(|all| all.get(node.index() as usize).copied())
                .unwrap_or(0),
            None => self.runs.start(self.arcs.first_number(node, None)),
        }
    }

    /// Whether a pass goes node by node, as a subgraph's lists do not lie together.
    pub fn is_subgraph(self) -> bool {
        self.filter.is_some_and(|filter| filter.selection.nodes.is_some())
    }

    /// Replaces `out` by the lists of the first of a subgraph's `nodes`.
    pub fn read_nodes(self, nodes: &mut Range<u64>, out: &mut DecodedSets) {
        self.filter.inspect(|filter| _ = filter.mask(self.state, self.is_incoming));
        out.clear();
        while !out.is_full()
            && let Some(node) = nodes.next()
        {
            out.members.extend(
                self.cursor_at(self.place(NodeId::new(node)))
                    .map(|edge| self.own(edge.arc.target).index()),
            );
            out.close(node);
        }
    }

    /// Replaces `out` by what these lists of arcs stand for.
    pub fn expand(self, lists: &DecodedSets, out: &mut DecodedSets) {
        let mask = self.filter.map(|filter| filter.mask(self.state, self.is_incoming));
        if let (Some(mask), Some(&(node, _)), None, false) =
            (mask, lists.ends.first(), self.label, self.runs.has_any())
        {
            return keep_masked(lists, mask, self.arcs.first_number(NodeId::new(node), None), out);
        }
        let (mut start, mut next, mut done) = (0, None, 0);
        out.clear();
        for &(node, end) in &lists.ends {
            let targets =
                lists.members.get(std::mem::replace(&mut start, end)..end).unwrap_or_default();
            let first =
                next.unwrap_or_else(|| self.arcs.first_number(NodeId::new(node), self.label));
            next = self.label.is_none().then(|| first.wrapping_add(targets.len() as u64));
            for (&target, number) in targets.iter().zip(first..=u64::MAX) {
                let Range { start, end } = self.runs.span(number);
                // Damaged runs may overlap, and no position is to count twice.
                let start = start.max(done);
                done = done.max(end);
                let count = mask
                    .map_or(end.saturating_sub(start), |mask| mask.bits.count_ones_in(start..end));
                out.members.extend((0..count).map(|_| target));
            }
            out.close(node);
        }
    }
}

/// Replaces `out` by the members that the mask keeps. They have the positions from `first` on.
fn keep_masked(lists: &DecodedSets, mask: &Mask, first: u64, out: &mut DecodedSets) {
    out.members.resize(lists.members.len(), 0);
    out.ends.resize(lists.ends.len(), (0, 0));
    let (mut done, mut len, mut read_ends, mut kept_ends, mut last_end) = (0, 0, 0, 0, 0);
    dispatch(
        #[inline(always)]
        |cpu| {
            while done < lists.members.len() {
                let (bits, count) = mask.bits.run(first.wrapping_add(done as u64));
                let targets = &lists.members[done..lists.members.len().min(done + count as usize)];
                let bits = bits & low_bits(targets.len() as u32);
                while let Some(&(node, end)) = lists.ends.get(read_ends)
                    && end <= done + targets.len()
                {
                    let end = len
                        + (bits & low_bits(end.saturating_sub(done) as u32)).count_ones() as usize;
                    out.ends[kept_ends] = (node, end);
                    (read_ends, kept_ends, last_end) =
                        (read_ends + 1, kept_ends + usize::from(end > last_end), end.max(last_end));
                }
                let count = cpu.keep(targets, bits, &mut out.members[len..]);
                (done, len) = (done + targets.len(), len + count);
            }
        },
    );
    out.members.truncate(len);
    out.ends.truncate(kept_ends);
}

impl ListPlace<'_> {
    /// The ranks of its edges in the mask, if there is one.
    fn ranks(&self) -> Option<Range<u64>> {
        let (mask, offset) = self.mask?;
        let rank = |position: u64| mask.bits.rank1(position.wrapping_add(offset));
        Some(rank(self.positions.start)..rank(self.positions.end))
    }
}

/// An edge of a list: its arc in the whole, and its place among the edges of that arc.
#[derive(Clone, Copy)]
pub(super) struct ListedEdge {
    pub arc: DenseArc,
    pub place: u64,
}

/// The edges of one node.
#[derive(Clone)]
pub(super) struct ExpandedCursor<'a> {
    pub lists: Expanded<'a>,
    mask: Option<(&'a Mask, u64)>,
    /// The position after the node's last.
    end: u64,
    /// The current arc, what is left of its run, and the id of its first edge once that is needed.
    arc: DenseArc,
    number: u64,
    run_start: u64,
    run: Range<u64>,
    first_id: Option<u64>,
    targets: Targets<'a>,
}

impl ExpandedCursor<'_> {
    /// The id of the edge at this place of the current arc.
    #[inline]
    pub fn id(&mut self, place: u64) -> u64 {
        let (Expanded { state, is_incoming, .. }, arc) = (self.lists, self.arc);
        let find = || match (is_incoming, state.parts.directed) {
            (true, _) => state.edge_ids(arc.reversed(), None).unwrap_or_default().start,
            (false, true) => self.run_start,
            (false, false) => state.edge_ids(arc, Some(self.number)).unwrap_or_default().start,
        };
        self.first_id.get_or_insert_with(find).wrapping_add(place)
    }

    /// How many edges are left.
    pub fn left(&self) -> usize {
        match (self.mask, self.lists.filter) {
            (Some((mask, offset)), _) => {
                let rank = |position: u64| mask.bits.rank1(position.wrapping_add(offset));
                rank(self.end).saturating_sub(rank(self.run.start)) as usize
            }
            (None, None) => self.end.saturating_sub(self.run.start) as usize,
            (None, Some(_)) => self.clone().count(),
        }
    }
}

impl Iterator for ExpandedCursor<'_> {
    type Item = ListedEdge;

    #[inline]
    fn next(&mut self) -> Option<ListedEdge> {
        let Expanded { arcs, runs, filter, state, .. } = self.lists;
        loop {
            let Some(position) = self.run.next() else {
                (self.arc, self.number, self.first_id) =
                    (arcs.next_of(&mut self.targets)?, self.number.wrapping_add(1), None);
                self.run_start = self.run.end;
                self.run = self.run_start
                    ..runs.start(self.number.wrapping_add(1)).clamp(self.run_start, self.end);
                if self.mask.is_none()
                    && filter.is_some_and(|filter| !filter.selection.has_arc(self.arc))
                {
                    self.run.start = self.run.end;
                }
                continue;
            };
            let place = position - self.run_start;
            let is_there = match (self.mask, filter.map(|filter| &filter.selection)) {
                (Some((mask, offset)), _) => {
                    mask.bits.get(position.wrapping_add(offset)) == Some(true)
                }
                (None, Some(selection)) if selection.reads_values() => {
                    selection.has_edge(state, self.id(place))
                }
                (None, _) => true,
            };
            if is_there {
                return Some(ListedEdge { arc: self.arc, place });
            }
        }
    }
}
