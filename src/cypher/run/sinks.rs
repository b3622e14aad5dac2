//! The end of a pipeline, which passes rows on, groups them or sorts them.
//!
//! A thread fills a fork of it with one piece of the work, and the forks are merged in the order of their pieces.

use std::cmp::Ordering;

use super::aggregates::Accumulator;
use super::budget::{Budget, MemoryReservation};
use super::operators::integer;
use super::rows::{RowList, RowSet, size_of_row};
use super::worker::Worker;
use crate::cypher::check::program::{Aggregate, Formula, Paging, RowSlot};
use crate::cypher::datum::Datum;
use crate::cypher::fault::{Flow, Halt, refuse};
use crate::cypher::plan::steps::{Pipeline, PipelineEnd};

/// A fork holds at most so many bytes of rows that could go straight out.
const MOST_WAITING: usize = 1 << 18;
/// So many rows are sorted or merged between two looks at the clock.
const SORTED_AT_ONCE: usize = 1 << 14;

pub(super) type RowOutput<'o> = &'o mut dyn FnMut(&[Datum]) -> Flow;

pub(super) struct RowSink<'a> {
    columns: &'a [RowSlot],
    budget: &'a Budget,
    /// How many rows are still to be skipped, and then to be given.
    skip: u64,
    limit: u64,
    row: Vec<Datum>,
    kept: KeptRows<'a>,
}

enum KeptRows<'a> {
    Nothing,
    /// Those of a fork, and their size.
    Waiting(RowList<'a>, usize),
    /// With whether it is a fork.
    Seen(RowSet<'a>, bool),
    /// The keys, the aggregates of each group in turn, and the last group.
    Groups(&'a [Aggregate], RowSet<'a>, Vec<Accumulator<'a>>, usize),
    Sorted(SortedRows<'a>),
}

/// Each has its keys first.
struct SortedRows<'a> {
    keys: &'a [(Formula, bool)],
    rows: Vec<Box<[Datum]>>,
    /// Only rows before this one can be among the first.
    bound: Option<Box<[Datum]>>,
    charge: MemoryReservation<'a>,
}

impl<'a> RowSink<'a> {
    pub fn new(
        Pipeline { ending, columns, .. }: &'a Pipeline,
        worker: &mut Worker<'a>,
    ) -> Flow<Self> {
        let budget = &worker.run.budget;
        let (kept, paging) = match ending {
            PipelineEnd::Pass { is_distinct: false, paging } => (KeptRows::Nothing, Some(paging)),
            PipelineEnd::Pass { paging, .. } => {
                (KeptRows::Seen(RowSet::new(columns.len(), budget), false), Some(paging))
            }
            PipelineEnd::Group(all) => (
                KeptRows::Groups(
                    all,
                    RowSet::new(columns.len() - all.len(), budget),
                    Vec::new(),
                    0,
                ),
                None,
            ),
            PipelineEnd::Sort(keys, paging) => (
                KeptRows::Sorted(SortedRows {
                    keys,
                    rows: Vec::new(),
                    bound: None,
                    charge: budget.charge(),
                }),
                Some(paging),
            ),
        };
        let mut count = |count: Option<&'a Formula>, default| {
            let Some(count) = count else { return Ok(default) };
            let number = integer(&worker.eval(count)?).map_err(|halt| halt.at(count.at))?;
            number.try_into().or_else(|_| refuse(count.at, "SKIP and LIMIT cannot be negative"))
        };
        let [skip, limit] =
            paging.map_or([None; 2], |Paging { skip, limit }| [skip.as_ref(), limit.as_ref()]);
        Ok(Self {
            columns,
            budget,
            skip: count(skip, 0)?,
            limit: count(limit, u64::MAX)?,
            row: Vec::new(),
            kept,
        })
    }

    pub fn wants_none(&self) -> bool {
        self.limit == 0
    }

    pub fn fork(&self) -> Self {
        let (budget, width) = (self.budget, self.columns.len());
        let kept = match &self.kept {
            KeptRows::Nothing | KeptRows::Waiting(..) => {
                KeptRows::Waiting(RowList::new(width, budget), 0)
            }
            KeptRows::Seen(..) => KeptRows::Seen(RowSet::new(width, budget), true),
            KeptRows::Groups(all, ..) => {
                KeptRows::Groups(all, RowSet::new(width - all.len(), budget), Vec::new(), 0)
            }
            KeptRows::Sorted(own) => KeptRows::Sorted(SortedRows {
                keys: own.keys,
                rows: Vec::new(),
                bound: own.bound.clone(),
                charge: budget.charge(),
            }),
        };
        let seen =
            if let KeptRows::Seen(seen, _) = &self.kept { seen.rows.len() as u64 } else { 0 };
        Self {
            skip: 0,
            limit: self.limit.saturating_add(self.skip).saturating_add(seen),
            row: Vec::new(),
            kept,
            ..*self
        }
    }

    /// Whether a fork stopped for lack of room, so that its piece must be done again.
    pub fn is_full(&self) -> bool {
        matches!(self.kept, KeptRows::Waiting(_, size) if size > MOST_WAITING)
    }

    /// Takes the worker's row.
    #[inline]
    pub fn push(&mut self, worker: &mut Worker<'a>, times: u64, out: RowOutput<'_>) -> Flow {
        let KeptRows::Groups(all, groups, accumulators, last) = &mut self.kept else {
            return self.push_whole(worker, times, out);
        };
        let keys = &self.columns[..self.columns.len() - all.len()];
        let is_last = |key: &[Datum]| {
            keys.iter().zip(key).all(|(slot, own)| worker.row[slot.0].order(own).is_eq())
        };
        if accumulators.is_empty() || !(keys.is_empty() || is_last(groups.rows.get(*last))) {
            self.row.clear();
            self.row.extend(keys.iter().map(|slot| worker.row[slot.0].clone()));
            *last = find_group(all, groups, accumulators, &self.row, self.budget)?;
        }
        for (Aggregate { at, aggregator, args, .. }, own) in
            all.iter().zip(&mut accumulators[*last * all.len()..])
        {
            if let [_, second] = &args[..] {
                own.set_argument(worker.eval(second)?);
            }
            let value = match args.first().map(|arg| arg.slot().ok_or(arg)) {
                None => &Datum::Bool(true),
                Some(Ok(slot)) => &worker.row[slot.0],
                Some(Err(arg)) => &worker.eval(arg)?,
            };
            own.add(*aggregator, value, times, &mut groups.rows.charge)
                .map_err(|halt| halt.at(*at))?;
        }
        Ok(())
    }

    fn push_whole(&mut self, worker: &mut Worker<'a>, times: u64, out: RowOutput<'_>) -> Flow {
        self.row.clear();
        if let KeptRows::Sorted(sorted) = &self.kept
            && !sorted.add_keys(worker, &mut self.row)?
        {
            return Ok(());
        }
        let mut row = std::mem::take(&mut self.row);
        row.extend(self.columns.iter().map(|slot| worker.row[slot.0].clone()));
        let outcome = match &mut self.kept {
            KeptRows::Seen(..) => self.take(&row, out),
            KeptRows::Sorted(_) => (0..times.min(self.limit.saturating_add(self.skip)))
                .try_for_each(|_| worker.tick(1).and_then(|()| self.take(&row, out))),
            _ => (0..times).try_for_each(|_| worker.tick(1).and_then(|()| self.take(&row, out))),
        };
        self.row = row;
        outcome
    }

    #[inline]
    fn take(&mut self, row: &[Datum], out: RowOutput<'_>) -> Flow {
        match &mut self.kept {
            KeptRows::Sorted(sorted) => {
                sorted.add(row.into(), self.limit.saturating_add(self.skip), self.budget)
            }
            KeptRows::Seen(seen, is_fork) => match (seen.add(row)?, *is_fork) {
                (false, _) => Ok(()),
                (true, true) => self.give(row, &mut |_| Ok(())),
                (true, false) => self.give(row, out),
            },
            KeptRows::Waiting(rows, size) => {
                *size += size_of_row(row);
                rows.push(row).and_then(|()| {
                    if self.is_full() { Err(Halt::ENOUGH) } else { self.give(row, &mut |_| Ok(())) }
                })
            }
            _ => self.give(row, out),
        }
    }

    #[inline]
    fn give(&mut self, row: &[Datum], out: RowOutput<'_>) -> Flow {
        if self.skip > 0 {
            self.skip -= 1;
            return Ok(());
        }
        self.limit -= 1;
        out(row).and(if self.limit == 0 { Err(Halt::ENOUGH) } else { Ok(()) })
    }

    pub fn merge(&mut self, fork: Self, out: RowOutput<'_>) -> Flow {
        match (&mut self.kept, fork.kept) {
            (
                KeptRows::Groups(all, groups, accumulators, _),
                KeptRows::Groups(_, keys, more, _),
            ) => {
                let mut more = more.into_iter();
                for key in keys.rows.iter() {
                    let at = find_group(all, groups, accumulators, key, self.budget)?;
                    for ((aggregate, later), own) in
                        all.iter().zip(more.by_ref()).zip(&mut accumulators[at * all.len()..])
                    {
                        own.merge(aggregate.aggregator, later, &mut groups.rows.charge)
                            .map_err(|halt| halt.at(aggregate.at))?;
                    }
                }
                Ok(())
            }
            (KeptRows::Sorted(own), KeptRows::Sorted(later)) => {
                later.rows.into_iter().try_for_each(|row| {
                    own.add(row, self.limit.saturating_add(self.skip), self.budget)
                })
            }
            (_, KeptRows::Waiting(rows, _) | KeptRows::Seen(RowSet { rows, .. }, _)) => {
                rows.iter().try_for_each(|row| self.take(row, out))
            }
            _ => Ok(()),
        }
    }

    /// Gives the rows that it has kept back.
    pub fn finish(mut self, worker: &mut Worker<'a>, out: RowOutput<'_>) -> Flow {
        match std::mem::replace(&mut self.kept, KeptRows::Nothing) {
            KeptRows::Groups(all, mut groups, mut accumulators, _) => {
                if self.columns.len() == all.len() {
                    find_group(all, &mut groups, &mut accumulators, &[], self.budget)?;
                }
                let (mut accumulators, mut row) = (accumulators.into_iter(), Vec::new());
                groups.rows.iter().try_for_each(|key| {
                    key.clone_into(&mut row);
                    for (aggregate, own) in all.iter().zip(accumulators.by_ref()) {
                        row.push(
                            own.finish(aggregate.aggregator, self.budget)
                                .and_then(Budget::check_depth)
                                .map_err(|halt| halt.at(aggregate.at))?,
                        );
                    }
                    worker.tick(1).and_then(|()| out(&row))
                })
            }
            KeptRows::Sorted(SortedRows { keys, rows, charge: _charge, .. }) => {
                sorted(keys, rows, self.budget)?.into_iter().try_for_each(|row| {
                    worker.tick(1).and_then(|()| self.give(&row[keys.len()..], out))
                })
            }
            _ => Ok(()),
        }
    }
}

#[inline]
fn find_group<'a>(
    all: &[Aggregate],
    groups: &mut RowSet<'a>,
    accumulators: &mut Vec<Accumulator<'a>>,
    key: &[Datum],
    budget: &'a Budget,
) -> Flow<usize> {
    let (at, is_new) = groups.insert(key)?;
    if is_new {
        accumulators.extend(
            all.iter().map(|own| Accumulator::new(own.aggregator, own.is_distinct, budget)),
        );
        groups.rows.charge.add(all.len() * 2 * size_of::<Accumulator>())?;
    }
    Ok(at)
}

#[inline]
fn compare(keys: &[(Formula, bool)], a: &[Datum], b: &[Datum]) -> Ordering {
    let mut orders = keys
        .iter()
        .zip(a.iter().zip(b))
        .map(|(key, (a, b))| if key.1 { b.order(a) } else { a.order(b) });
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

impl<'a> SortedRows<'a> {
    /// Computes the keys, for as long as the row can be among the first. Says whether it can.
    #[inline]
    fn add_keys(&self, worker: &mut Worker<'a>, row: &mut Vec<Datum>) -> Flow<bool> {
        let mut bound = self.bound.as_deref();
        for (at, key) in self.keys.iter().enumerate() {
            row.push(worker.eval(&key.0)?);
            match bound.map(|bound| compare(&self.keys[at..], &row[at..], &bound[at..])) {
                Some(Ordering::Greater) => return Ok(false),
                Some(Ordering::Less) => bound = None,
                _ => {}
            }
        }
        Ok(bound.is_none())
    }

    fn add(&mut self, row: Box<[Datum]>, wanted: u64, budget: &Budget) -> Flow {
        self.charge.add(size_of_row(&row) + 32)?;
        self.rows.push(row);
        if self.rows.len() as u64 >= wanted.saturating_mul(2).max(8) {
            self.rows = sorted(self.keys, std::mem::take(&mut self.rows), budget)?;
            self.rows.truncate(wanted as usize);
            self.bound = self.rows.last().cloned();
            self.charge.set(self.rows.iter().map(|row| size_of_row(row) + 32).sum())?;
        }
        Ok(())
    }
}

/// A stable merge sort on all threads, which can be stopped.
fn sorted(
    keys: &[(Formula, bool)],
    mut rows: Vec<Box<[Datum]>>,
    budget: &Budget,
) -> Flow<Vec<Box<[Datum]>>> {
    if rows.len() <= SORTED_AT_ONCE {
        rows.sort_by(|a, b| compare(keys, a, b));
        return Ok(rows);
    }
    budget.check_time()?;
    let (second, mut all) = (rows.split_off(rows.len() / 2), Vec::new());
    rows.shrink_to_fit();
    let (first, second) =
        rayon::join(|| sorted(keys, rows, budget), || sorted(keys, second, budget));
    let mut second = second?.into_iter().peekable();
    for (row, at) in first?.into_iter().zip(0..) {
        all.extend(std::iter::from_fn(|| {
            second.next_if(|other| compare(keys, other, &row).is_lt())
        }));
        all.push(row);
        if at % SORTED_AT_ONCE == 0 {
            budget.check_time()?;
        }
    }
    all.extend(second);
    Ok(all)
}
