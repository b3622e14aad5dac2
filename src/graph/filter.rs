//! What a view hides: edges by their label, by their time, by a property, or by their ends.
//!
//! A query about one node tests that node's edges. Once such tests have cost a share of a pass, and for
//! any pass, a *mask* is made: a bit for each position of one direction, whose ranks then answer.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::arcs::{Arcs, DenseArc};
use super::overlay::GraphState;
use super::runs::EdgeRuns;
use super::tables::{ColumnId, TableId};
use super::{Comparison, LabelId, NodeId};
use crate::bits::{BitVector, BitVectorBuilder, dispatch};
use crate::column::{Value, WeightKind, Window};
use crate::layer::Ranks;
use crate::options::BuildOptions;
use crate::set_list::DecodedSets;

/// To test so many edges one by one costs as much as to mask them all, for each that there is.
const MASKED_FOR_A_TEST: u64 = 16;

#[derive(Clone, Default)]
pub(super) struct Selection {
    /// Ascending.
    pub labels: Option<Vec<LabelId>>,
    pub window: Option<Window>,
    pub tests: Vec<PropertyTest>,
    pub nodes: Option<ViewNodes>,
    /// The property that stands in for the weights.
    pub weights: Option<(ColumnId, WeightKind)>,
}

#[derive(Clone)]
pub(super) struct PropertyTest {
    pub column: ColumnId,
    pub comparison: Comparison,
    pub value: Value<'static>,
}

/// The nodes of a subgraph, by their ids in the whole. Their ranks are their own ids.
#[derive(Clone)]
pub(super) struct ViewNodes {
    pub ids: Vec<u64>,
    pub ranks: Ranks,
}

/// A selection, and what queries have worked out about it.
#[derive(Default)]
pub(super) struct Filter {
    pub selection: Selection,
    /// For the outgoing arcs, and for the incoming ones.
    masks: [OnceLock<Mask>; 2],
    tested: AtomicU64,
    /// The edges and the arcs.
    pub counts: OnceLock<[u64; 2]>,
    pub heaviest: OnceLock<Option<f64>>,
    #[cfg(feature = "petgraph")]
    pub edge_ids: OnceLock<Vec<super::EdgeId>>,
    #[cfg(feature = "petgraph")]
    pub derived_incoming: OnceLock<Option<super::parts::DerivedArcs>>,
}

pub(super) struct Mask {
    pub bits: BitVector,
    /// A subgraph has bits only for its own nodes. This is where those of each start, and the last end.
    pub starts: Option<Vec<u64>>,
}

impl PropertyTest {
    #[inline]
    fn passes(&self, value: Option<&Value<'_>>) -> bool {
        match (value, &self.value) {
            (value, Value::Null) => value.is_none() == (self.comparison == Comparison::Equal),
            (value, own) => value.is_some_and(|value| self.comparison.holds(value.compare(own))),
        }
    }

    /// Clears the bits of the edges that fail.
    fn apply(&self, state: GraphState<'_>, kept: &mut [u64]) {
        let (Ok(cells), ids) = (state.cells(TableId::Edges, self.column), 0..state.edge_count())
        else {
            return kept.fill(0);
        };
        let (comparison, mut words) = (self.comparison, kept.iter_mut());
        let full = cells
            .direct()
            .map(|(column, _)| column)
            .filter(|column| column.count() == ids.end && column.len() == ids.end);
        let own = full.and_then(|column| {
            self.value.clone().cast(column.kind()).filter(|_| self.value.as_f64().is_some())
        });
        let is_scanned = match full.zip(own) {
            Some((column, Value::Int(own))) => {
                column.scan_ints(|some| keep(&mut words, some, own, comparison))
            }
            Some((column, Value::Float(own))) => {
                column.scan_floats(|some| keep(&mut words, some, own, comparison))
            }
            _ => false,
        };
        if !is_scanned {
            let mut passing = vec![if self.passes(None) { u64::MAX } else { 0 }; kept.len()];
            cells.for_each(ids, |id, value| set(&mut passing, id, self.passes(Some(&value))));
            kept.iter_mut().zip(passing).for_each(|(word, passing)| *word &= passing);
        }
    }
}

/// Takes a word for each 64 values, and clears its bits for those that fail.
fn keep<T: Copy + PartialOrd>(
    words: &mut std::slice::IterMut<'_, u64>,
    values: &[T],
    own: T,
    comparison: Comparison,
) {
    let [less, equal, greater] = [Less, Equal, Greater].map(|order| comparison.holds(Some(order)));
    let unordered = comparison.holds(None);
    dispatch(
        #[inline(always)]
        |_| {
            for (values, word) in values.chunks(64).zip(words) {
                let passes = |value: T| {
                    let (is_less, is_equal, is_greater) = (value < own, value == own, value > own);
                    (is_less & less)
                        | (is_equal & equal)
                        | (is_greater & greater)
                        | (unordered & !is_equal)
                };
                *word &= values
                    .iter()
                    .enumerate()
                    .fold(0, |bits, (at, &value)| bits | u64::from(passes(value)) << at);
            }
        },
    );
}

#[inline(always)]
fn set(words: &mut [u64], position: u64, bit: bool) {
    if let Some(word) = words.get_mut((position / 64) as usize) {
        *word = *word & !(1 << (position % 64)) | u64::from(bit) << (position % 64);
    }
}

impl Selection {
    /// Whether it takes a test of each edge. One label needs none, as its edges have lists of their own.
    pub fn hides_edges(&self) -> bool {
        self.nodes.is_some()
            || self.reads_values()
            || self.labels.as_ref().is_some_and(|all| all.len() != 1)
    }

    #[inline]
    pub fn reads_values(&self) -> bool {
        self.window.is_some() || !self.tests.is_empty()
    }

    /// Whether the timelines alone tell how many edges a node has.
    #[inline]
    pub fn is_window(&self) -> bool {
        self.window.is_some() && self.nodes.is_none() && self.tests.is_empty()
    }

    pub fn only_label(&self) -> Option<LabelId> {
        if let Some(&[only]) = self.labels.as_deref() { Some(only) } else { None }
    }

    #[inline]
    pub fn has_label(&self, label: u64) -> bool {
        self.labels.as_ref().is_none_or(|all| all.binary_search(&LabelId::new(label)).is_ok())
    }

    /// Whether an arc may have edges in the view, given that its source is there.
    #[inline]
    pub fn has_arc(&self, arc: DenseArc) -> bool {
        self.has_label(arc.label) && self.own(arc.target).is_some()
    }

    #[inline]
    pub fn has_edge(&self, state: GraphState<'_>, id: u64) -> bool {
        self.window.is_none_or(|window| state.time(id).is_some_and(|time| window.contains(time)))
            && self.passes_tests(state, id)
    }

    #[inline]
    pub fn passes_tests(&self, state: GraphState<'_>, id: u64) -> bool {
        let passes = |test: &PropertyTest| {
            state
                .cells(TableId::Edges, test.column)
                .is_ok_and(|cells| test.passes(cells.get(id).as_ref()))
        };
        self.tests.iter().all(passes)
    }

    /// A node's id in the view.
    #[inline]
    pub fn own(&self, whole: u64) -> Option<NodeId> {
        let (rank, is_there) = self.nodes.as_ref().map_or((whole, true), |nodes| {
            let (rank, is_there) = nodes.ranks.find(whole);
            (rank as u64, is_there)
        });
        is_there.then_some(NodeId::new(rank))
    }

    /// A node's id in the whole, or one that is out of range.
    #[inline]
    pub fn whole(&self, own: NodeId) -> NodeId {
        let listed = |nodes: &ViewNodes| {
            usize::try_from(own.index()).ok().and_then(|at| nodes.ids.get(at).copied())
        };
        self.nodes.as_ref().map_or(own, |nodes| NodeId::new(listed(nodes).unwrap_or(u64::MAX)))
    }
}

impl Filter {
    pub fn new(selection: Selection) -> Self {
        Self { selection, ..Self::default() }
    }

    pub fn has_mask(&self, is_incoming: bool) -> bool {
        self.masks[usize::from(is_incoming)].get().is_some()
    }

    /// The mask, if it is made already or is due now that so many more edges are to be `tested`.
    #[inline]
    pub fn mask_if_due(
        &self,
        state: GraphState<'_>,
        is_incoming: bool,
        tested: u64,
    ) -> Option<&Mask> {
        self.masks[usize::from(is_incoming)].get().or_else(|| {
            let cost = self.selection.nodes.as_ref().map_or(
                state.edge_count() / MASKED_FOR_A_TEST,
                |nodes| {
                    (state.edge_count() / state.arcs().node_count().max(1))
                        .saturating_mul(nodes.ids.len() as u64)
                },
            );
            (self.tested.fetch_add(tested, Relaxed) > cost).then(|| self.mask(state, is_incoming))
        })
    }

    pub fn mask(&self, state: GraphState<'_>, is_incoming: bool) -> &Mask {
        self.masks[usize::from(is_incoming)].get_or_init(|| {
            let (arcs, runs) = match state.incoming().filter(|_| is_incoming) {
                Some(arcs) => (arcs, state.arc_runs()),
                None => (
                    state.arcs(),
                    if state.parts.directed { state.edge_runs() } else { state.arc_runs() },
                ),
            };
            let mut bits =
                BitVectorBuilder::new().with_options(BuildOptions::new().memory(usize::MAX));
            let starts =
                self.selection.nodes.as_ref().map(|nodes| {
                    self.mask_nodes(state, (arcs, runs), is_incoming, nodes, &mut bits)
                });
            if starts.is_none() {
                let kept = self.kept_edges(state);
                let words = if state.parts.directed && !is_incoming {
                    kept
                } else {
                    mirror(state, arcs, runs, &kept)
                };
                let ends = (0..runs.start(arcs.len())).rev().step_by(64);
                words
                    .into_iter()
                    .zip(ends)
                    .for_each(|(word, last)| _ = bits.push_bits(word, (last + 1).min(64) as u32));
            }
            Mask { bits: bits.build().expect("nothing spills"), starts }
        })
    }

    /// A bit for each edge id.
    fn kept_edges(&self, state: GraphState<'_>) -> Vec<u64> {
        let (window, len) = (self.selection.window, state.edge_count().div_ceil(64) as usize);
        let mut kept = vec![if window.is_some() { 0 } else { u64::MAX }; len];
        if let Some(window) = window {
            state.for_each_edge_within(window, |id| set(&mut kept, id, true));
        }
        self.selection.tests.iter().for_each(|test| test.apply(state, &mut kept));
        if self.selection.labels.is_some() {
            let pairs = state
                .arcs()
                .iter()
                .filter(|arc| state.parts.directed || arc.source <= arc.target)
                .zip(0..);
            for (_, pair) in pairs.filter(|(arc, _)| !self.selection.has_label(arc.label)) {
                state.edge_runs().span(pair).for_each(|id| set(&mut kept, id, false));
            }
        }
        kept
    }

    fn mask_nodes(
        &self,
        state: GraphState<'_>,
        (arcs, runs): (Arcs<'_>, EdgeRuns<'_>),
        is_incoming: bool,
        nodes: &ViewNodes,
        bits: &mut BitVectorBuilder,
    ) -> Vec<u64> {
        let (selection, mut starts, mut len) = (&self.selection, vec![0], 0);
        for node in nodes.ids.iter().map(|&node| NodeId::new(node)) {
            for (arc, number) in arcs.of(node).zip(arcs.first_number(node, None)..) {
                let (count, is_there) = (runs.span(number).count() as u64, selection.has_arc(arc));
                let ids = (is_there && selection.reads_values()).then(|| match is_incoming {
                    true => state.edge_ids(arc.reversed(), None),
                    false => state.edge_ids(arc, Some(number)),
                });
                let first = ids.flatten().map(|ids| ids.start);
                bits.extend((0..count).map(|at| {
                    is_there && first.is_none_or(|first| selection.has_edge(state, first + at))
                }));
                len += count;
            }
            starts.push(len);
        }
        starts
    }
}

/// The bits of the edges, at their positions among arcs that have no ids. Edges come by source, so each
/// is the next of its target's list, and needs no search.
fn mirror(state: GraphState<'_>, arcs: Arcs<'_>, runs: EdgeRuns<'_>, kept: &[u64]) -> Vec<u64> {
    let (directed, edge_runs) = (state.parts.directed, state.edge_runs());
    let mut words = vec![0; runs.start(arcs.len()).div_ceil(64) as usize];
    let is_by_node = !arcs.base.has_labels() && arcs.node_count() <= arcs.len().saturating_mul(8);
    let firsts = (0..if is_by_node { arcs.node_count() } else { 0 })
        .map(|node| arcs.first_number(NodeId::new(node), None));
    let (mut next, mut number, mut pair) = (Vec::from_iter(firsts), 0u64, 0u64);
    let bit = |id: u64| kept.get((id / 64) as usize).map_or(0, |word| word >> (id % 64) & 1);
    let mut copy = |from: u64, to: u64| {
        if let Some(word) = words.get_mut((to / 64) as usize) {
            *word |= bit(from) << (to % 64)
        }
    };
    if is_by_node && !runs.has_any() {
        let (all, mut lists) =
            (NodeId::new(0)..NodeId::new(arcs.node_count()), DecodedSets::default());
        let mut pass = state.arcs().pass(all);
        while {
            state.arcs().read(&mut pass, None, &mut lists);
            !lists.ends.is_empty()
        } {
            let mut start = 0;
            for &(source, end) in &lists.ends {
                let targets =
                    lists.members.get(std::mem::replace(&mut start, end)..end).unwrap_or_default();
                let lower =
                    if directed { 0 } else { targets.partition_point(|&target| target < source) };
                for (&target, own) in targets[lower..].iter().zip(number + lower as u64..) {
                    if let Some(next) = next.get_mut(target as usize) {
                        copy(pair, std::mem::replace(next, next.wrapping_add(1)));
                    }
                    if !directed {
                        copy(pair, own);
                    }
                    pair += 1;
                }
                number += targets.len() as u64;
            }
        }
        return words;
    }
    state.arcs().iter().for_each(|arc| {
        if directed || arc.source <= arc.target {
            let back = match next.get_mut(arc.target as usize) {
                Some(next) => Some(std::mem::replace(next, next.wrapping_add(1))),
                None => arcs.number(arc.reversed()),
            };
            for number in back.into_iter().chain((!directed).then_some(number)) {
                edge_runs.span(pair).zip(runs.span(number)).for_each(|(id, at)| copy(id, at));
            }
            pair += 1;
        }
        number += 1;
    });
    words
}
