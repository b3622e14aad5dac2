//! Takes a row through the steps of a pipeline.

use super::functions::range;
use super::lists::NeighborList;
use super::operators::{overflow, wrong_sort};
use super::worker::{RowConsumer, StepState, Worker};
use crate::cypher::check::functions::Function;
use crate::cypher::check::program::{Formula, FormulaKind, RowSlot};
use crate::cypher::datum::{Datum, Relationship};
use crate::cypher::fault::{Flow, Halt};
use crate::cypher::plan::steps::{
    Connection, EdgeTally, Expansion, ListFilter, NodeTest, PlanStep, Subcount,
};
use crate::graph::NodeId;

impl<'a> Worker<'a> {
    #[inline]
    pub(super) fn steps(
        &mut self,
        steps: &'a [PlanStep],
        times: u64,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        if steps.is_empty() { next(self, times) } else { self.some_steps(steps, times, next) }
    }

    /// A step that gives at most one row needs no call of its own.
    fn some_steps(
        &mut self,
        mut steps: &'a [PlanStep],
        mut times: u64,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        while let [step, rest @ ..] = steps {
            let count = match step {
                PlanStep::Let(slot, formula) => {
                    self.row[slot.0] = self.eval(formula)?;
                    1
                }
                PlanStep::Tally(slot) => {
                    self.row[slot.0] = Datum::Int(
                        std::mem::replace(&mut times, 1).try_into().map_err(|_| overflow())?,
                    );
                    1
                }
                PlanStep::Filter(test) => self.holds(test)?.into(),
                PlanStep::Given(node, test) => {
                    match *node.slot().map_or(&Datum::Null, |slot| &self.row[slot.0]) {
                        Datum::Node(node) => self.passes(test.as_ref(), node)?.into(),
                        Datum::Null => 0,
                        ref other => return Err(wrong_sort("a node", other).at(node.at)),
                    }
                }
                PlanStep::Expand(step @ Expansion { tally: EdgeTally::Counted(len), .. }) => {
                    self.count_edges(step, *len)?
                }
                PlanStep::Connect(step @ Connection { edge: None, .. }) => {
                    self.count_joining(step)?
                }
                PlanStep::Count(count) => self.count(count)?,
                PlanStep::Expand(step) => return self.expand(step, rest, times, next),
                _ => return self.branch(step, rest, times, next),
            };
            if count == 0 {
                return Ok(());
            }
            (steps, times) = (rest, times.checked_mul(count).ok_or_else(overflow)?);
        }
        next(self, times)
    }

    #[inline(never)]
    fn branch(
        &mut self,
        step: &'a PlanStep,
        rest: &'a [PlanStep],
        times: u64,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        let mut with = |worker: &mut Self, slot: RowSlot, datum| {
            worker.row[slot.0] = datum;
            worker.tick(1).and_then(|()| worker.steps(rest, times, next))
        };
        match step {
            PlanStep::Unwind(slot, all)
                if let FormulaKind::Function(Function::Range) = all.kind =>
            {
                let bounds = self.eval_all(&all.args)?;
                if bounds.iter().any(Datum::is_null) {
                    return Ok(());
                }
                range(&bounds)
                    .map_err(|halt| halt.at(all.at))?
                    .1
                    .try_for_each(|number| with(self, *slot, number))
            }
            PlanStep::Unwind(slot, all) => match self.eval(all)? {
                Datum::Null => Ok(()),
                Datum::List(items) => {
                    items.all.iter().try_for_each(|item| with(self, *slot, item.clone()))
                }
                one => with(self, *slot, one),
            },
            PlanStep::Seek(seek) => self
                .seek(seek)?
                .into_iter()
                .try_for_each(|node| with(self, seek.slot, Datum::Node(node))),
            PlanStep::Connect(step @ Connection { edge: Some(slot), .. }) => {
                let mut runs = Vec::new();
                self.joining(step, |first, count| runs.push((first, count)))?;
                for edge in runs.into_iter().flat_map(|(first, count)| {
                    (0..count as u32).map(move |place| Relationship { place, ..first })
                }) {
                    if !self.is_taken(&step.differs, edge) {
                        with(self, *slot, Datum::Edge(edge))?;
                    }
                }
                Ok(())
            }
            PlanStep::Scan(scan) => self.with_state(scan.state, |worker, state| {
                worker.scan(scan, state, &mut |worker, _| worker.steps(rest, times, next))
            }),
            PlanStep::Walk(walk) => {
                self.walk(walk, &mut |worker, _| worker.steps(rest, times, next))
            }
            PlanStep::Optional(body, slots) => {
                let mut has_matched = false;
                self.steps(body, times, &mut |worker, times| {
                    has_matched = true;
                    worker.steps(rest, times, next)
                })?;
                if has_matched {
                    return Ok(());
                }
                self.row[slots.clone()].fill(Datum::Null);
                self.steps(rest, times, next)
            }
            _ => (0..times).try_for_each(|_| self.tick(1).and_then(|()| self.steps(rest, 1, next))),
        }
    }

    #[inline]
    pub(super) fn passes(&mut self, test: Option<&NodeTest>, node: NodeId) -> Flow<bool> {
        let Some(NodeTest(runs)) = test else { return Ok(true) };
        let Some((_, labels)) = runs.iter().find(|run| run.0.contains(&node.index())) else {
            return Ok(false);
        };
        for &label in labels {
            if !self.has_label(node, label)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn all_hold(&mut self, tests: &'a [Formula]) -> Flow<bool> {
        for test in tests {
            if !self.holds(test)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The edges in these slots.
    #[inline]
    pub(super) fn taken<'s>(&'s self, slots: &'s [RowSlot]) -> impl Iterator<Item = Relationship> {
        let all = slots.iter().flat_map(|slot| {
            self.row[slot.0]
                .items()
                .map_or(std::slice::from_ref(&self.row[slot.0]), |items| &items.all)
        });
        all.filter_map(|one| if let Datum::Edge(edge) = *one { Some(edge) } else { None })
    }

    #[inline(always)]
    pub(super) fn is_taken(&self, slots: &[RowSlot], edge: Relationship) -> bool {
        !slots.is_empty() && self.taken(slots).any(|own| own == edge)
    }

    /// Reads the neighbours that pass the step's tests.
    #[inline]
    fn candidates(&mut self, step: &'a Expansion, out: &mut NeighborList) -> Flow {
        let (from, node_count) = (self.node(step.from), self.run.catalog.graph.node_count());
        match step.filters.first() {
            Some(ListFilter::Joined(test, true)) => self.with_state(test.state, |worker, state| {
                worker.run.lists.read(
                    &step.way,
                    from,
                    state.neighbors.nodes(worker.node(test.anchor)),
                    out,
                )
            }),
            _ => self.run.lists.read(&step.way, from, None, out),
        }
        self.tick(4 + out.nodes.len())?;
        if step.test.is_some() {
            let mut failure = None;
            out.retain(|node| {
                self.passes(step.test.as_ref(), node).map_err(|halt| failure = Some(halt))
                    == Ok(true)
            });
            failure.map_or(Ok(()), Err)?;
        }
        for filter in &step.filters {
            match filter {
                _ if out.nodes.is_empty() => break,
                ListFilter::Differs(slot) => {
                    let other = self.node(*slot);
                    if out.count(other) > 0 {
                        out.retain(|node| node != other);
                    }
                }
                ListFilter::Joined(test, is_wanted) => {
                    self.with_state(test.state, |worker, state| {
                        let work = state.neighbors.prepare(
                            &worker.run.lists,
                            test,
                            worker.node(test.anchor),
                            out.nodes.len(),
                            node_count,
                        );
                        state.neighbors.filter(&worker.run.lists, &test.way, *is_wanted, out);
                        worker.tick(work)
                    })?
                }
            }
        }
        Ok(())
    }

    fn count_edges(&mut self, step: &'a Expansion, remembered: usize) -> Flow<u64> {
        self.with_state(step.state, |worker, state| {
            let (from, lists) = (worker.node(step.from), &worker.run.lists);
            let is_whole = step.filters.is_empty() && step.test.is_none();
            let all = match is_whole {
                true => state.remembered(from, remembered, || Ok(lists.degree(&step.way, from)))?,
                false => worker
                    .candidates(step, &mut state.list)
                    .map(|()| state.list.nodes.len() as u64)?,
            };
            if step.differs.is_empty() {
                return Ok(all);
            }
            let taken = worker
                .taken(&step.differs)
                .filter_map(|edge| lists.other_end(&step.way, from, edge));
            Ok(all.saturating_sub(
                taken.filter(|&other| is_whole || state.list.count(other) > 0).count() as u64,
            ))
        })
    }

    #[inline(never)]
    fn expand(
        &mut self,
        step: &'a Expansion,
        rest: &'a [PlanStep],
        times: u64,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        self.with_state(step.state, |worker, StepState { list, .. }| {
            worker.candidates(step, list)?;
            if let (EdgeTally::Summed, [PlanStep::Expand(last), rest @ ..]) = (&step.tally, rest) {
                let count = worker.sum_degrees(step, last, list)?;
                return if count == 0 {
                    Ok(())
                } else {
                    worker.steps(rest, times.checked_mul(count).ok_or_else(overflow)?, next)
                };
            }
            if let EdgeTally::Closed(closers, ends) = &step.tally
                && let Some(count @ 1..) = worker.count_at_once(step, *closers, ends, list)
            {
                worker.steps(
                    &rest[*closers..],
                    times.checked_mul(count).ok_or_else(overflow)?,
                    next,
                )?;
            }
            list.try_for_each(worker.node(step.from), worker.run.lists.is_directed, |node, edge| {
                if worker.is_taken(&step.differs, edge) {
                    return Ok(());
                }
                worker.set_node(step.to, node);
                step.edge.inspect(|slot| worker.row[slot.0] = Datum::Edge(edge));
                worker.steps(rest, times, next)
            })
        })
    }

    fn sum_degrees(
        &mut self,
        step: &Expansion,
        last: &Expansion,
        list: &NeighborList,
    ) -> Flow<u64> {
        let (lists, from, mut sum) = (&self.run.lists, self.node(step.from), 0u64);
        let remembered = if let EdgeTally::Counted(len) = last.tally { len } else { 1 };
        let may_return = last.way.is_either
            || step.way.is_either
            || !lists.is_directed
            || last.way.has_incoming() != step.way.has_incoming();
        self.with_state(last.state, |worker, state| {
            list.try_for_each(from, lists.is_directed, |node, edge| {
                if !worker.is_taken(&step.differs, edge) {
                    let is_taken = !last.differs.is_empty()
                        && (may_return || node == from)
                        && lists.other_end(&last.way, node, edge).is_some();
                    sum = sum.saturating_add(
                        state
                            .remembered(node, remembered, || Ok(lists.degree(&last.way, node)))?
                            .saturating_sub(is_taken.into()),
                    );
                }
                Ok(())
            })
            .map(|()| sum)
        })
    }

    /// Takes out of `list` the nodes that give exactly one match, and counts them.
    fn count_at_once(
        &mut self,
        step: &Expansion,
        closers: usize,
        ends: &[RowSlot],
        list: &mut NeighborList,
    ) -> Option<u64> {
        let tests = || {
            step.filters[..closers].iter().filter_map(|filter| {
                if let ListFilter::Joined(test, _) = filter { Some(test) } else { None }
            })
        };
        let anchors = || tests().map(|test| test.anchor).chain([step.from]);
        let are_apart = anchors()
            .enumerate()
            .all(|(at, one)| anchors().take(at).all(|other| self.node(one) != self.node(other)));
        if list.nodes.is_empty()
            || !are_apart
            || !tests()
                .all(|test| self.with_state(test.state, |_, state| state.neighbors.is_simple()))
        {
            return None;
        }
        let (before, bound) = (list.nodes.len(), || {
            anchors().chain(ends.iter().copied()).map(|slot| self.node(slot))
        });
        let is_any_bound = bound().any(|node| list.count(node) > 0);
        list.retain(|node| is_any_bound && bound().any(|own| own == node));
        Some((before - list.nodes.len()) as u64)
    }

    #[inline]
    fn joining(&mut self, step: &'a Connection, visit: impl FnMut(Relationship, u64)) -> Flow {
        self.with_state(step.test.state, |worker, StepState { neighbors, .. }| {
            let (anchor, other) = (worker.node(step.test.anchor), worker.node(step.other));
            let work = neighbors.prepare(
                &worker.run.lists,
                &step.test,
                anchor,
                1,
                worker.run.catalog.graph.node_count(),
            );
            neighbors.edges_to(&worker.run.lists, &step.test.way, other, visit);
            worker.tick(4 + work)
        })
    }

    fn count_joining(&mut self, step: &'a Connection) -> Flow<u64> {
        let mut all = 0;
        self.joining(step, |_, count| all += count)?;
        let (anchor, other) = (self.node(step.test.anchor), Some(self.node(step.other)));
        Ok(all.saturating_sub(
            self.taken(&step.differs)
                .filter(|&edge| self.run.lists.other_end(&step.test.way, anchor, edge) == other)
                .count() as u64,
        ))
    }

    fn count(&mut self, count: &'a Subcount) -> Flow<u64> {
        let all = match count.memo {
            None => self.count_rows(&count.steps, count.stops_at_one),
            Some((key, len)) => self.with_state(count.state, |worker, state| {
                state.remembered(key.map(|key| worker.node(key)).unwrap_or_default(), len, || {
                    worker.count_rows(&count.steps, count.stops_at_one)
                })
            }),
        };
        Ok(all?.max(count.is_optional.into()))
    }

    pub(super) fn count_rows(&mut self, steps: &'a [PlanStep], stops_at_one: bool) -> Flow<u64> {
        let mut all = 0u64;
        Halt::unless_enough(self.steps(steps, 1, &mut |_, times| {
            all = if stops_at_one { 1 } else { all.checked_add(times).ok_or_else(overflow)? };
            if stops_at_one { Err(Halt::ENOUGH) } else { Ok(()) }
        }))?;
        Ok(all)
    }
}
