//! Writes out the steps of a pattern, in the order that the search finds.

use super::conditions::{PairRule, PartSet, PatternTest};
use super::order::{JoinMove, JoinSearch, members};
use super::steps::{
    Connection, EdgeLists, EdgeTally, Expansion, LabelAndDirection, ListFilter, NeighborTest,
    NodeScan, NodeSeek, PlanStep, QueryPlan, StateId, Subcount, Traversal, WalkGoal,
};
use crate::cypher::check::program::{EdgeVariable, Formula, RowSlot};
use crate::cypher::parse::syntax::Direction;

impl QueryPlan {
    pub(super) fn state(&mut self, rows: f64) -> StateId {
        self.states.push(rows);
        StateId(self.states.len() - 1)
    }
}

pub(super) struct StepWriter<'a, 'p> {
    pub search: &'a JoinSearch<'a>,
    pub plan: &'p mut QueryPlan,
    pub is_directed: bool,
}

/// Where the search stands.
#[derive(Clone, Copy)]
struct JoinState {
    todo: PartSet,
    rows: f64,
    /// Nothing that is left is read.
    counts: bool,
    /// Only the end of the pipeline comes after these steps, so rows may reach it one by one.
    is_last: bool,
}

impl StepWriter<'_, '_> {
    /// Returns the rows that it expects for so many.
    pub fn write(&mut self, rows: f64, is_last: bool, steps: &mut Vec<PlanStep>) -> f64 {
        let (search, mut todo) =
            (self.search, PartSet::MAX.unbounded_shr(128 - self.search.rivals.len() as u32));
        for (at, node) in search.pattern.nodes.iter().enumerate() {
            if let Some(given) = node.given {
                steps.push(PlanStep::Given(
                    Formula::of_slot(given, node.slot),
                    search.estimates.test(at, None),
                ));
                todo &= !(1 << at);
            }
        }
        steps.extend(search.tests.iter().filter(|test| test.parts & todo == 0).map(filter));
        let forecast = search.finish(todo, rows, false);
        self.plan.cost += rows * forecast.cost;
        self.finish(JoinState { todo, rows, counts: false, is_last }, steps);
        rows * forecast.rows
    }

    fn finish(&mut self, mut state: JoinState, steps: &mut Vec<PlanStep>) {
        let search = self.search;
        let (counted, rest) = search.split(state.todo, state.rows, state.counts);
        for (at, &todo) in counted.iter().enumerate() {
            let memo = search.memo(todo, state.rows);
            let inner = JoinState {
                todo,
                rows: memo.map_or(state.rows, |memo| memo.1),
                counts: true,
                is_last: true,
            };
            if state.is_last
                && rest == 0
                && at + 1 == counted.len()
                && memo.is_none()
                && (state.counts || !search.is_set)
            {
                return self.step(inner, steps);
            }
            let mut own = Vec::new();
            self.step(inner, &mut own);
            state.rows *= search.best(todo, inner.rows, true).1.rows.min(1.0);
            if memo.is_none()
                && matches!(
                    own[..],
                    [PlanStep::Expand(Expansion { tally: EdgeTally::Counted(_), .. })
                        | PlanStep::Connect(Connection { edge: None, .. })]
                )
                && !search.is_set
            {
                steps.extend(own);
                continue;
            }
            let memo = memo.map(|(key, len)| (key.map(|node| self.node(node)), len as usize));
            steps.push(PlanStep::Count(Subcount {
                steps: own,
                memo,
                stops_at_one: search.is_set,
                is_optional: false,
                state: self.plan.state(state.rows),
            }));
        }
        if rest != 0 {
            self.step(JoinState { todo: rest, ..state }, steps);
        }
    }

    fn step(&mut self, state: JoinState, steps: &mut Vec<PlanStep>) {
        let (search, JoinState { todo, rows, counts, .. }) = (self.search, state);
        let (step, first) = (search.best(todo, rows, counts).0, steps.len());
        let mut due = Vec::from_iter(search.due(step, todo));
        let after = JoinState {
            todo: todo & !search.done(step, todo),
            rows: rows * search.forecast(step, todo, rows, counts).rows,
            ..state
        };
        match step {
            JoinMove::Scan(node) => {
                let filters = due
                    .extract_if(.., |test| test.parts == 1 << node && !test.reads_outside)
                    .map(|test| test.formula.clone())
                    .collect();
                let join = due
                    .iter()
                    .find_map(|test| search.equation(test, node))
                    .map(|sides| sides.map(Formula::clone));
                steps.push(PlanStep::Scan(NodeScan {
                    slot: self.node(node),
                    test: search.estimates.scanned(node),
                    filters,
                    join,
                    state: self.plan.state(after.rows),
                }));
            }
            JoinMove::Seek(test, lookup) => {
                let lookup = &search.tests[test].lookups[lookup];
                let test = search.estimates.test(lookup.node, None);
                steps.push(PlanStep::Seek(NodeSeek {
                    slot: self.node(lookup.node),
                    values: lookup.values.clone(),
                    by: lookup.by.clone(),
                    test,
                }));
            }
            JoinMove::Follow(at, end) => {
                let edge = &search.pattern.edges[at];
                if edge.length.is_some() {
                    let conditions = due
                        .extract_if(.., |test| test.owner == Some(at))
                        .map(|test| test.formula.clone())
                        .collect();
                    steps.push(self.walk((at, end), todo, after, conditions));
                } else if todo >> edge.ends[1 - end] & 1 == 0 {
                    let test = self.neighbor_test(edge, end, edge.ends[end], after.rows);
                    steps.push(self.connect(at, test, edge.ends[1 - end], todo));
                } else {
                    self.expand((at, end), state, after, &mut due, steps);
                }
            }
        }
        steps.extend(due.into_iter().map(filter));
        self.finish(after, steps);
        if let [
            PlanStep::Expand(own),
            PlanStep::Expand(last @ Expansion { tally: EdgeTally::Counted(_), test: None, .. }),
        ] = &mut steps[first..]
            && counts
            && last.from == own.to
            && last.filters.is_empty()
            && last.differs.iter().all(|&slot| own.edge == Some(slot))
        {
            own.tally = EdgeTally::Summed;
        }
    }

    fn node(&self, node: usize) -> RowSlot {
        self.search.pattern.nodes[node].slot
    }

    fn way(&self, edge: &EdgeVariable, end: usize) -> EdgeLists {
        let is_either = edge.direction == Direction::Either && self.is_directed;
        let is_incoming = edge.direction == [Direction::Left, Direction::Right][end];
        let labels = edge
            .labels
            .as_ref()
            .map_or(vec![None], |labels| labels.iter().copied().map(Some).collect());
        let lanes = labels.into_iter().flat_map(|label| {
            [Some(is_incoming), is_either.then_some(true)]
                .into_iter()
                .flatten()
                .map(move |is_incoming| LabelAndDirection { label, is_incoming })
        });
        EdgeLists { lanes: lanes.collect(), is_either }
    }

    /// The same for lists that will be read.
    fn read_way(&mut self, edge: &EdgeVariable, end: usize) -> EdgeLists {
        let way = self.way(edge, end);
        self.plan.needs_incoming |= way.has_incoming();
        way
    }

    fn neighbor_test(
        &mut self,
        edge: &EdgeVariable,
        end: usize,
        anchor: usize,
        rows: f64,
    ) -> NeighborTest {
        let may_read = !self.search.cannot_read(edge.direction, end);
        let way = if may_read { self.read_way(edge, end) } else { self.way(edge, end) };
        NeighborTest { anchor: self.node(anchor), way, may_read, state: self.plan.state(rows) }
    }

    /// An edge's slot if anything will read it, and the slots of its rivals that are bound.
    fn edge_slots(&self, at: usize, todo: PartSet) -> (Option<RowSlot>, Vec<RowSlot>) {
        let (search, part) = (self.search, self.search.edge_part(at));
        let rivals = search.rivals[search.pattern.nodes.len() + at];
        let is_read = search.needed & part != 0
            || rivals & todo != 0
            || search.tests.iter().any(|test| test.parts & part != 0);
        (
            is_read.then_some(search.pattern.edges[at].slot),
            search.edges(rivals & !todo).map(|(_, edge)| edge.slot).collect(),
        )
    }

    fn connect(&self, at: usize, test: NeighborTest, other: usize, todo: PartSet) -> PlanStep {
        let (edge, differs) = self.edge_slots(at, todo);
        PlanStep::Connect(Connection { test, other: self.node(other), edge, differs })
    }

    fn expand(
        &mut self,
        (at, end): (usize, usize),
        before: JoinState,
        after: JoinState,
        due: &mut Vec<&PatternTest<'_>>,
        steps: &mut Vec<PlanStep>,
    ) {
        let search = self.search;
        let edge = &search.pattern.edges[at];
        let (from, to, closers) =
            (edge.ends[end], edge.ends[1 - end], search.closers(at, end, before.todo));
        let (mut todo, mut filters, mut connections) =
            (before.todo & !search.edge_part(at), Vec::new(), Vec::new());
        for &(closer, end) in &closers {
            let own = &search.pattern.edges[closer];
            let test = self.neighbor_test(own, end, own.ends[end], after.rows);
            filters.push(ListFilter::Joined(test.clone(), true));
            connections.push(self.connect(closer, test, to, todo));
            todo &= !search.edge_part(closer);
        }
        due.retain(|test| {
            let Some((ends, rule)) = test.pair else { return true };
            let end = usize::from(ends[0] == to);
            filters.push(match rule {
                PairRule::Differ => ListFilter::Differs(self.node(ends[end])),
                PairRule::Joined(edge, is_wanted) => ListFilter::Joined(
                    self.neighbor_test(edge, end, ends[end], after.rows),
                    is_wanted,
                ),
            });
            false
        });
        let rivals =
            members(before.todo).fold(0, |all, part| all | search.rivals[part]) & !before.todo;
        let tally = if !before.counts || after.todo != 0 || !due.is_empty() {
            EdgeTally::Listed
        } else if closers.is_empty() {
            let distinct = search.estimates.sizes[from];
            EdgeTally::Counted(if before.rows > 1.5 * distinct {
                distinct.min((1 << 18) as f64) as usize
            } else {
                1
            })
        } else if search.edges(rivals).all(|(_, edge)| edge.length.is_none()) {
            EdgeTally::Closed(
                closers.len(),
                search
                    .edges(rivals)
                    .flat_map(|(_, edge)| edge.ends)
                    .map(|node| self.node(node))
                    .collect(),
            )
        } else {
            EdgeTally::Listed
        };
        let ((own, differs), test) =
            (self.edge_slots(at, before.todo), search.estimates.test(to, Some(edge)));
        let (way, state) = (self.read_way(edge, end), self.plan.state(after.rows));
        steps.push(PlanStep::Expand(Expansion {
            from: self.node(from),
            to: self.node(to),
            way,
            edge: own,
            differs,
            test,
            filters,
            tally,
            state,
        }));
        steps.extend(connections);
    }

    fn walk(
        &mut self,
        (at, end): (usize, usize),
        todo: PartSet,
        after: JoinState,
        conditions: Vec<Formula>,
    ) -> PlanStep {
        let search = self.search;
        let edge = &search.pattern.edges[at];
        let (to, length, (edges, differs)) =
            (edge.ends[1 - end], edge.length.unwrap_or_default(), self.edge_slots(at, todo));
        let is_to_given = todo >> to & 1 == 0;
        let goal = match edge.shortest {
            Some(shortest) => WalkGoal::Shortest(shortest, conditions),
            None if search.is_set && edges.is_none() && length[0] <= 1 => WalkGoal::Reach,
            None => WalkGoal::EveryPath,
        };
        let is_two_sided =
            is_to_given && edge.shortest.is_some() && !search.cannot_read(edge.direction, 1 - end);
        PlanStep::Walk(Box::new(Traversal {
            from: self.node(edge.ends[end]),
            to: self.node(to),
            is_to_given,
            test: search.estimates.test(to, None).filter(|_| !is_to_given),
            way: self.read_way(edge, end),
            back: is_two_sided.then(|| self.read_way(edge, 1 - end)),
            length,
            edges,
            is_backward: end == 1,
            differs,
            edge_tests: edge.edge_tests.clone(),
            node_tests: edge.node_tests.clone(),
            goal,
            state: self.plan.state(after.rows),
        }))
    }
}

fn filter(test: &PatternTest<'_>) -> PlanStep {
    PlanStep::Filter(test.formula.clone())
}
