//! Runs pipelines one after the other, and shares each among the threads.
//!
//! A pipeline's work is cut into pieces: of the rows that it starts from, or of its first scan. It starts on the
//! caller's thread, and once it has done enough to be worth it, goes on in waves that grow. The pieces do not depend
//! on the number of threads, so neither does the result.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::rows::{RowList, RowSet};
use super::sinks::{RowOutput, RowSink};
use super::worker::Worker;
use crate::cypher::check::program::{Paging, RowSlot};
use crate::cypher::datum::Datum;
use crate::cypher::fault::{Flow, Halt};
use crate::cypher::plan::steps::{Pipeline, PipelineEnd, PlanStep, StateId};

const PIECES: u64 = 256;
const LARGEST_PIECE: u64 = 1 << 14;
const WAVES: Range<usize> = 8..128;
/// The work that one thread does before it calls the others.
const WORK_ALONE: u64 = 1 << 14;

struct PipelineInput<'a, 'r> {
    pipeline: &'a Pipeline,
    slots: &'a [RowSlot],
    rows: &'r RowList<'a>,
    /// The scan that is cut into pieces, if the rows are not.
    scan: Option<StateId>,
    len: u64,
    piece_len: u64,
}

impl<'a> Worker<'a> {
    /// Gives the rows of the query itself, or of a subquery.
    pub(in crate::cypher) fn union(&mut self, place: usize, out: RowOutput<'_>) -> Flow {
        let (run, mut is_stopped) = (self.run, false);
        let union = &run.program.unions[place];
        let mut seen =
            union.is_distinct.then(|| RowSet::new(union.branches[0].1.len(), &run.budget));
        for pipelines in &run.plan.unions[place] {
            let mut give =
                |row: &[Datum]| match seen.as_mut().map(|seen| seen.insert(row)).transpose()? {
                    Some((_, false)) => Ok(()),
                    _ => out(row).inspect_err(|_| is_stopped = true),
                };
            self.pipelines(pipelines, place + 1 == run.plan.unions.len(), &mut give)?;
            if is_stopped {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn count_union(&mut self, place: usize, stops_at_one: bool) -> Flow<u64> {
        if let [only] = &self.run.plan.unions[place][..]
            && let [
                Pipeline {
                    steps,
                    ending:
                        PipelineEnd::Pass {
                            is_distinct: false,
                            paging: Paging { skip: None, limit: None },
                        },
                    ..
                },
            ] = &only[..]
        {
            return self.count_rows(steps, stops_at_one);
        }
        let mut count = 0;
        self.union(place, &mut |_| {
            count += 1;
            if stops_at_one { Err(Halt::ENOUGH) } else { Ok(()) }
        })?;
        Ok(count)
    }

    fn pipelines(&mut self, all: &'a [Pipeline], may_share: bool, out: RowOutput<'_>) -> Flow {
        let (budget, mut helpers) = (&self.run.budget, Vec::new());
        let (mut rows, mut slots) = (RowList::new(0, budget), &[][..]);
        rows.push(&[])?;
        for (at, pipeline) in all.iter().enumerate() {
            let first = pipeline
                .steps
                .iter()
                .find(|step| !matches!(step, PlanStep::Let(..) | PlanStep::Filter(_)));
            let (scan, len) = match first {
                Some(PlanStep::Scan(scan)) if may_share && rows.len() == 1 => {
                    (Some(scan.state), scan.test.len())
                }
                _ => (None, rows.len() as u64),
            };
            let piece_len =
                if may_share { (len / PIECES).clamp(1, LARGEST_PIECE) } else { len.max(1) };
            let (input, mut given) = (
                PipelineInput { pipeline, slots, rows: &rows, scan, len, piece_len },
                RowList::new(pipeline.columns.len(), budget),
            );
            Halt::unless_enough(match at + 1 == all.len() {
                true => self.pipeline(&input, &mut helpers, out),
                false => self.pipeline(&input, &mut helpers, &mut |row| given.push(row)),
            })?;
            (rows, slots) = (given, &pipeline.columns);
        }
        Ok(())
    }

    fn pipeline(
        &mut self,
        input: &PipelineInput<'a, '_>,
        helpers: &mut Vec<Self>,
        out: RowOutput<'_>,
    ) -> Flow {
        let mut sink = RowSink::new(input.pipeline, self)?;
        if sink.wants_none() {
            return Ok(());
        }
        let (pieces, mut next, mut wave, mut alone_until) =
            (input.len.div_ceil(input.piece_len) as usize, 0, WAVES.start, self.work + WORK_ALONE);
        while next < pieces {
            if self.work < alone_until || next + 1 == pieces {
                self.do_piece(input, next, &mut sink, out)?;
                next += 1;
                continue;
            }
            helpers.resize_with(rayon::current_num_threads(), || Self::new(self.run));
            for (fork, outcome) in
                self.do_wave(input, next..pieces.min(next + wave), &sink, helpers)
            {
                if fork.is_full() {
                    // The rows come faster than they can go out.
                    alone_until = u64::MAX;
                    break;
                }
                self.run.budget.check_time()?;
                sink.merge(fork, out).and(outcome)?;
                next += 1;
            }
            wave = WAVES.end.min(2 * wave);
        }
        sink.finish(self, out)
    }

    /// The forks in order, up to the first that stopped.
    fn do_wave(
        &self,
        input: &PipelineInput<'a, '_>,
        pieces: Range<usize>,
        sink: &RowSink<'a>,
        helpers: &mut [Self],
    ) -> Vec<(RowSink<'a>, Flow)> {
        let (next, last) = (AtomicUsize::new(pieces.start), &self.run.last_piece);
        let work = |helper: &mut Self| {
            let own = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&piece| piece < pieces.end && piece <= last.load(Relaxed));
            Vec::from_iter(own.map(|piece| {
                let mut fork = sink.fork();
                helper.piece = piece;
                let outcome = helper
                    .do_piece(input, piece, &mut fork, &mut |_| Ok(()))
                    .inspect_err(|_| _ = last.fetch_min(piece, Relaxed));
                (piece, fork, outcome)
            }))
        };
        let mut all: Vec<_> = helpers.par_iter_mut().flat_map_iter(work).collect();
        all.sort_unstable_by_key(|done| done.0);
        let last = last.swap(usize::MAX, Relaxed);
        all.into_iter()
            .take_while(|done| done.0 <= last)
            .map(|(_, fork, outcome)| (fork, outcome))
            .collect()
    }

    fn do_piece(
        &mut self,
        input: &PipelineInput<'a, '_>,
        piece: usize,
        sink: &mut RowSink<'a>,
        out: RowOutput<'_>,
    ) -> Flow {
        let own =
            piece as u64 * input.piece_len..input.len.min((piece as u64 + 1) * input.piece_len);
        for at in if input.scan.is_some() { 0..1 } else { own.clone() } {
            input
                .slots
                .iter()
                .zip(input.rows.get(at as usize))
                .for_each(|(slot, datum)| self.row[slot.0] = datum.clone());
            input.scan.inspect(|&scan| self.window = Some((scan, own.clone())));
            self.tick(1)?;
            self.steps(&input.pipeline.steps, 1, &mut |worker, times| {
                sink.push(worker, times, out)
            })?;
        }
        Ok(())
    }
}
