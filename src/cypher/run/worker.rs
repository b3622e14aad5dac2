//! One run of a query, and what each of its threads keeps.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use regex_automata::meta::Regex;

use super::budget::{Budget, MemoryReservation};
use super::lists::{GraphLists, NeighborList};
use super::neighbors::NeighborSet;
use crate::cypher::catalog::GraphCatalog;
use crate::cypher::check::program::{Program, RowSlot};
use crate::cypher::datum::Datum;
use crate::cypher::fault::{Flow, Halt};
use crate::cypher::plan::steps::{QueryPlan, StateId};
use crate::graph::{EdgeProperty, NodeId, NodeProperty};

/// So much work lies between two looks at the clock.
const WORK_BETWEEN_CHECKS: u64 = 1 << 12;

pub(crate) struct Execution<'a> {
    pub(in crate::cypher) program: &'a Program,
    pub(in crate::cypher) plan: &'a QueryPlan,
    pub(in crate::cypher) catalog: &'a GraphCatalog,
    pub(in crate::cypher) lists: GraphLists<'a>,
    pub(in crate::cypher) parameters: Vec<Datum>,
    pub(in crate::cypher) budget: Budget,
    /// In milliseconds since 1970.
    pub(in crate::cypher) now: i64,
    /// The pieces of work after this one are not wanted.
    pub(in crate::cypher) last_piece: AtomicUsize,
}

/// Takes a row, and the number of times that it counts.
pub(super) type RowConsumer<'n, 'a> = &'n mut dyn FnMut(&mut Worker<'a>, u64) -> Flow;

pub(crate) struct Worker<'a> {
    pub(super) run: &'a Execution<'a>,
    pub(super) row: Vec<Datum>,
    states: Vec<Option<Box<StepState<'a>>>>,
    pub(super) invariants: Vec<Option<Datum>>,
    /// By key and then type. They are opened when they are first read, and may not be there.
    pub(super) node_columns: Vec<Option<Option<Box<NodeProperty<'a>>>>>,
    pub(super) edge_columns: Vec<Option<Option<Box<EdgeProperty<'a>>>>>,
    pub(super) patterns: Vec<(Arc<str>, Regex)>,
    /// The piece of work that it is at, and the part of a scan that this is.
    pub(super) piece: usize,
    pub(super) window: Option<(StateId, Range<u64>)>,
    pub(super) work: u64,
    next_check: u64,
}

/// What a step keeps from one row to the next. Each uses only its own part.
pub(super) struct StepState<'a> {
    pub list: NeighborList,
    pub neighbors: NeighborSet,
    /// For a node's place in the table, one more than its id, and its count.
    pub counts: Vec<(u64, u64)>,
    /// How often a scan has run, and the nodes that it keeps, with their hashes.
    pub scans: u64,
    pub scanned: Vec<(u64, NodeId)>,
    pub charge: MemoryReservation<'a>,
}

impl<'a> Worker<'a> {
    pub(in crate::cypher) fn new(run: &'a Execution<'a>) -> Self {
        let program = run.program;
        Self {
            run,
            row: vec![Datum::Null; program.slot_names.len()],
            states: run.plan.states.iter().map(|_| None).collect(),
            invariants: vec![None; program.invariants],
            node_columns: vec![None; program.keys.len() * run.catalog.types.len().max(1)],
            edge_columns: vec![None; program.keys.len()],
            patterns: Vec::new(),
            piece: 0,
            window: None,
            work: 0,
            next_check: WORK_BETWEEN_CHECKS,
        }
    }

    /// Counts work, and now and then sees whether it must stop.
    #[inline(always)]
    pub(super) fn tick(&mut self, work: usize) -> Flow {
        self.work += work as u64;
        if self.work < self.next_check { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Flow {
        self.next_check = self.work + WORK_BETWEEN_CHECKS;
        if self.piece > self.run.last_piece.load(Relaxed) {
            return Err(Halt::new("this piece of the work is not wanted"));
        }
        Ok(self.run.budget.check_time()?)
    }

    /// The node in a slot that the plan has filled with one.
    #[inline(always)]
    pub(super) fn node(&self, slot: RowSlot) -> NodeId {
        if let Datum::Node(node) = self.row[slot.0] { node } else { NodeId::new(u64::MAX) }
    }

    #[inline(always)]
    pub(super) fn set_node(&mut self, slot: RowSlot, node: NodeId) {
        match &mut self.row[slot.0] {
            Datum::Node(own) => *own = node,
            other => *other = Datum::Node(node),
        }
    }

    #[inline(always)]
    pub(super) fn with_state<T>(
        &mut self,
        id: StateId,
        work: impl FnOnce(&mut Self, &mut StepState<'a>) -> T,
    ) -> T {
        let mut state = self.states[id.0].take().unwrap_or_else(|| self.new_state());
        let outcome = work(self, &mut state);
        self.states[id.0] = Some(state);
        outcome
    }

    #[cold]
    fn new_state(&self) -> Box<StepState<'a>> {
        let (list, neighbors, counts, scans, scanned) = Default::default();
        Box::new(StepState {
            list,
            neighbors,
            counts,
            scans,
            scanned,
            charge: self.run.budget.charge(),
        })
    }
}

impl StepState<'_> {
    /// The count of a node, from a table of about `len` entries or else from `count`.
    #[inline(always)]
    pub fn remembered(
        &mut self,
        node: NodeId,
        len: usize,
        count: impl FnOnce() -> Flow<u64>,
    ) -> Flow<u64> {
        if self.counts.is_empty() {
            let len = len.next_power_of_two();
            self.counts = vec![(0, 0); if self.charge.try_add(16 * len) { len } else { 1 }];
        }
        let (at, mark) =
            (node.index() as usize & (self.counts.len() - 1), node.index().wrapping_add(1));
        if self.counts[at].0 != mark {
            self.counts[at] = (mark, count()?);
        }
        Ok(self.counts[at].1)
    }
}
