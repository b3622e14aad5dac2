//! Cuts a program's operations into pipelines, and decides what is worth counting or building first.

use std::collections::BTreeMap;
use std::mem::take;
use std::sync::atomic::Ordering::Relaxed;

use super::conditions::TestReader;
use super::emit::StepWriter;
use super::estimates::{Estimates, NodeKinds};
use super::order::JoinSearch;
use super::steps::{
    EdgeTally, Expansion, NodeScan, NodeTest, Pipeline, PipelineEnd, PlanStep, QueryPlan, Subcount,
};
use crate::cypher::catalog::GraphCatalog;
use crate::cypher::check::functions::Aggregator;
use crate::cypher::check::program::{
    Aggregate, Formula, FormulaKind, MatchPattern, Operation, Paging, Program, RowSlot, Slots,
};
use crate::cypher::datum::Datum;
use crate::graph::NodeId;

/// Nanoseconds for an edge: to count it by its kind, and to build its reverse.
const COUNTING: f64 = 1.0;
const REVERSING: f64 = 60.0;
/// A larger graph is only sampled.
const MOST_COUNTED: u64 = 1 << 25;
/// The rows that a subquery is expected to run for.
const SUBQUERY_ROWS: f64 = 100.0;

pub(crate) fn plan(program: &Program, catalog: &GraphCatalog) -> QueryPlan {
    let (graph, has_incoming) = (&catalog.graph, catalog.has_incoming());
    let arcs = graph.most_arcs();
    let mut plan = Planner::plan(program, catalog, true);
    let stops_early = plan.unions.last().into_iter().flatten().any(|all| {
        matches!(all[0].ending, PipelineEnd::Pass { paging: Paging { limit: Some(_), .. }, .. })
    });
    if graph.has_types()
        && arcs <= MOST_COUNTED
        && plan.cost > COUNTING * arcs as f64
        && !stops_early
        && catalog.count_exactly()
    {
        plan = Planner::plan(program, catalog, true);
    }
    if has_incoming || !plan.needs_incoming {
        return plan;
    }
    // The reverse is built once it would have paid for itself. A query with parameters is likely to run again.
    let forward = Planner::plan(program, catalog, false);
    let loss = (forward.cost - plan.cost).clamp(0.0, 1e15)
        * if program.parameters.is_empty() { 1.0 } else { 20.0 };
    let regret = catalog.regret.fetch_add(loss as u64, Relaxed) as f64 + loss;
    if forward.needs_incoming || (loss > 0.0 && regret > REVERSING * arcs as f64 + 1e5) {
        plan
    } else {
        forward
    }
}

struct Planner<'a> {
    program: &'a Program,
    catalog: &'a GraphCatalog,
    plan: QueryPlan,
    kinds: BTreeMap<RowSlot, NodeKinds>,
    may_turn: bool,
    rows: f64,
}

/// What the operations after one make of its rows.
#[derive(Clone)]
struct RowDemand {
    slots: Slots,
    /// It only matters whether a row comes, and not how often.
    is_set: bool,
    /// They go out one by one, so the first must not wait for a count.
    streams: bool,
}

impl RowDemand {
    fn lists_all(&self) -> bool {
        self.streams && !self.is_set
    }
}

impl<'a> Planner<'a> {
    fn plan(program: &'a Program, catalog: &'a GraphCatalog, may_turn: bool) -> QueryPlan {
        let mut planner = Self {
            program,
            catalog,
            plan: QueryPlan::default(),
            kinds: BTreeMap::new(),
            may_turn,
            rows: 1.0,
        };
        for (union, at) in program.unions.iter().rev().zip(0..) {
            let branches = union.branches.iter().map(|(operations, columns)| {
                planner.rows = if at == 0 { 1.0 } else { SUBQUERY_ROWS };
                let demand = RowDemand {
                    slots: columns.iter().copied().collect(),
                    is_set: union.is_test || union.is_distinct,
                    streams: at == 0,
                };
                planner.pipelines(operations, columns, demand)
            });
            let branches = branches.collect();
            planner.plan.unions.push(branches);
        }
        planner.plan.unions.reverse();
        planner.plan
    }

    fn pipelines(
        &mut self,
        operations: &'a [Operation],
        columns: &[RowSlot],
        demand: RowDemand,
    ) -> Vec<Pipeline> {
        let operations = with_late_reads(operations);
        let demands = demands(&operations, demand);
        let (mut all, mut steps) = (Vec::<Pipeline>::new(), Vec::new());
        for (at, (&operation, demand)) in operations.iter().zip(&demands).enumerate() {
            let (ending, columns) = match operation {
                Operation::Group(keys, aggregates)
                    if let [Aggregate { slot, aggregator: Aggregator::Count, args, .. }] =
                        &aggregates[..]
                        && args.is_empty()
                        && all.is_empty()
                        && self.has_one_row_for_each(keys, &steps) =>
                {
                    steps.push(PlanStep::Tally(*slot));
                    continue;
                }
                Operation::Group(keys, aggregates) => {
                    self.rows = if keys.is_empty() { 1.0 } else { self.rows.powf(0.9) };
                    let ending = if aggregates.is_empty() {
                        PipelineEnd::Pass { is_distinct: true, paging: Paging::default() }
                    } else {
                        PipelineEnd::Group(aggregates.clone())
                    };
                    (
                        ending,
                        keys.iter()
                            .copied()
                            .chain(aggregates.iter().map(|aggregate| aggregate.slot))
                            .collect(),
                    )
                }
                Operation::Order(keys, paging) => {
                    if let Some(limit) = &paging.limit {
                        self.rows = self.rows.min(
                            if let FormulaKind::Constant(Datum::Int(limit)) = limit.kind {
                                limit as f64
                            } else {
                                100.0
                            },
                        );
                    }
                    if let Some(Pipeline {
                        ending:
                            PipelineEnd::Pass {
                                paging: own @ Paging { skip: None, limit: None }, ..
                            },
                        ..
                    }) = all.last_mut().filter(|_| keys.is_empty() && steps.is_empty())
                    {
                        own.clone_from(paging);
                        continue;
                    }
                    steps.extend(
                        keys.iter().any(|key| key.0.is_random()).then_some(PlanStep::Repeat),
                    );
                    let ending = if keys.is_empty() {
                        PipelineEnd::Pass { is_distinct: false, paging: paging.clone() }
                    } else {
                        PipelineEnd::Sort(keys.clone(), paging.clone())
                    };
                    (ending, demand.slots.iter().copied().collect())
                }
                _ => {
                    let is_last = matches!(
                        operations.get(at + 1),
                        None | Some(Operation::Group(..) | Operation::Order(..))
                    );
                    self.add(operation, demand, is_last, &mut steps);
                    continue;
                }
            };
            all.push(Pipeline { steps: take(&mut steps), ending, columns });
        }
        match all.last_mut() {
            Some(last) if steps.is_empty() && last.columns == columns => {}
            Some(Pipeline {
                ending: PipelineEnd::Pass { is_distinct: false, .. } | PipelineEnd::Sort(..),
                columns: own,
                ..
            }) if steps.is_empty() => *own = columns.to_vec(),
            _ => all.push(Pipeline {
                steps,
                ending: PipelineEnd::Pass { is_distinct: false, paging: Paging::default() },
                columns: columns.to_vec(),
            }),
        }
        all
    }

    /// Whether the steps give at most one row for each node of a scan, which one of the keys tells apart.
    fn has_one_row_for_each(&self, keys: &[RowSlot], steps: &[PlanStep]) -> bool {
        let [PlanStep::Scan(NodeScan { slot: node, test: NodeTest(runs), .. }), rest @ ..] = steps
        else {
            return false;
        };
        let is_id = |step: &PlanStep| match (step, &runs[..]) {
            (
                PlanStep::Let(slot, Formula { kind: FormulaKind::Property(key), args, .. }),
                [(nodes, _)],
            ) if keys.contains(slot) && args[0].slot() == Some(*node) => {
                self.catalog.types[self.catalog.type_of(NodeId::new(nodes.start))].id.as_deref()
                    == Some(&self.program.keys[key.0].0)
            }
            _ => false,
        };
        let is_single = |step: &PlanStep| {
            matches!(
                step,
                PlanStep::Let(..)
                    | PlanStep::Filter(_)
                    | PlanStep::Given(..)
                    | PlanStep::Count(_)
                    | PlanStep::Expand(Expansion { tally: EdgeTally::Counted(_), .. })
            )
        };
        rest.iter().all(is_single) && (keys.contains(node) || rest.iter().any(is_id))
    }

    fn add(
        &mut self,
        operation: &'a Operation,
        demand: &RowDemand,
        is_last: bool,
        steps: &mut Vec<PlanStep>,
    ) {
        steps.extend(is_random(operation).then_some(PlanStep::Repeat));
        match operation {
            Operation::Match(pattern) => self.add_pattern(pattern, demand, is_last, steps),
            Operation::Optional(body, slots) => {
                let (is_read, body) = (
                    demand.lists_all() || demand.slots.iter().any(|slot| slots.contains(&slot.0)),
                    Vec::from_iter(body),
                );
                if !is_read && demand.is_set {
                    return;
                }
                let (rows, mut inner) = (self.rows, Vec::new());
                for (at, (operation, demand)) in
                    body.iter().zip(demands(&body, demand.clone())).enumerate()
                {
                    self.add(operation, &demand, !is_read && at + 1 == body.len(), &mut inner);
                }
                self.rows = self.rows.max(rows);
                steps.push(match is_read {
                    true => PlanStep::Optional(inner, slots.clone()),
                    false => PlanStep::Count(Subcount {
                        steps: inner,
                        memo: None,
                        stops_at_one: false,
                        is_optional: true,
                        state: self.plan.state(rows),
                    }),
                });
            }
            Operation::Unwind(slot, list) => {
                self.rows *= 10.0;
                steps.push(PlanStep::Unwind(*slot, list.clone()));
            }
            Operation::Let(slot, formula) => steps
                .extend(demand.slots.contains(slot).then(|| PlanStep::Let(*slot, formula.clone()))),
            Operation::Filter(test) => steps.push(PlanStep::Filter(test.clone())),
            Operation::Group(..) | Operation::Order(..) => {}
        }
    }

    fn add_pattern(
        &mut self,
        pattern: &'a MatchPattern,
        demand: &RowDemand,
        is_last: bool,
        steps: &mut Vec<PlanStep>,
    ) {
        let Self { program, catalog, may_turn, .. } = *self;
        let (reader, is_directed) =
            (TestReader { catalog, program, pattern }, catalog.graph.is_directed());
        let mut search = JoinSearch::new(
            &reader,
            Estimates::new(catalog, program, pattern, &self.kinds),
            &demand.slots,
            may_turn || !is_directed,
            demand.is_set,
        );
        search.lists_all = demand.lists_all();
        self.rows = StepWriter { search: &search, plan: &mut self.plan, is_directed }
            .write(self.rows, is_last, steps)
            .clamp(1.0, 1e30);
        let found = pattern
            .nodes
            .iter()
            .zip(search.estimates.kinds)
            .filter(|(node, _)| node.given.is_none());
        self.kinds.extend(found.map(|(node, kinds)| (node.slot, kinds)));
    }
}

fn is_random(operation: &Operation) -> bool {
    match operation {
        Operation::Let(_, formula) | Operation::Unwind(_, formula) | Operation::Filter(formula) => {
            formula.is_random()
        }
        Operation::Optional(body, _) => body.iter().any(is_random),
        _ => false,
    }
}

fn demands(operations: &[&Operation], mut demand: RowDemand) -> Vec<RowDemand> {
    let mut all = Vec::from_iter(operations.iter().rev().map(|operation| {
        let after = demand.clone();
        operation.pull(&mut demand.slots);
        demand.is_set = match operation {
            Operation::Group(_, all) => {
                all.iter().all(|Aggregate { aggregator, is_distinct, .. }| {
                    *is_distinct || matches!(aggregator, Aggregator::Min | Aggregator::Max)
                })
            }
            Operation::Order(_, paging) => {
                after.is_set && paging.skip.is_none() && paging.limit.is_none()
            }
            _ => after.is_set && !is_random(operation),
        };
        demand.streams = match operation {
            Operation::Group(..) => false,
            Operation::Order(keys, paging) => {
                keys.is_empty() && (after.streams || paging.limit.is_some())
            }
            _ => after.streams,
        };
        after
    }));
    all.reverse();
    all
}

/// Moves behind a sort with a limit what the sort does not need, so that only its best rows compute that.
fn with_late_reads(operations: &[Operation]) -> Vec<&Operation> {
    let mut all = Vec::<&Operation>::new();
    for operation in operations {
        let mut late = Vec::new();
        if let Operation::Order(keys, Paging { limit: Some(_), .. }) = operation
            && !keys.is_empty()
        {
            let (mut needed, mut early) =
                (Slots::from_iter(keys.iter().flat_map(|key| Formula::reads(&key.0))), Vec::new());
            while let Some(last @ Operation::Let(slot, _)) =
                all.pop_if(|last| matches!(last, Operation::Let(..)))
            {
                if needed.contains(slot) { &mut early } else { &mut late }.push(last);
                last.pull(&mut needed);
            }
            all.extend(early.into_iter().rev());
        }
        all.push(operation);
        all.extend(late.into_iter().rev());
    }
    all
}
