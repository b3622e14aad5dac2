//! External merge sort of fixed-size records.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::{FAN_IN, Record, Spool, Tape};
use crate::error::Result;
use crate::options::BuildOptions;

/// Fewer records than this are not worth a second thread.
pub(super) const PARALLEL_LEN: usize = 1 << 14;

/// Takes records in any order and gives them back ascending.
pub(crate) struct Sorter<T> {
    buffer: Vec<T>,
    distinct: bool,
    spool: Spool<T>,
    runs: Vec<Range<u64>>,
    last_spilled: Option<T>,
    options: BuildOptions,
}

impl<T: Record + Ord> Sorter<T> {
    /// A sorter that keeps repeats.
    pub fn new(options: &BuildOptions) -> Self {
        Self {
            buffer: Vec::new(),
            distinct: false,
            spool: Spool::new(options),
            runs: Vec::new(),
            last_spilled: None,
            options: options.clone(),
        }
    }

    /// A sorter that keeps one of each record.
    pub fn distinct(options: &BuildOptions) -> Self {
        Self { distinct: true, ..Self::new(options) }
    }

    /// Keeps to these options from the next record on.
    pub fn set_options(&mut self, options: &BuildOptions) {
        self.options = options.clone();
        self.spool.set_options(options);
        self.buffer.shrink_to(self.limit());
    }

    fn limit(&self) -> usize {
        self.options.memory / 2 / size_of::<T>()
    }

    #[inline(always)]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.buffer.len() == self.buffer.capacity() {
            self.make_room()?;
        }
        self.buffer.push(record);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Tape<T>> {
        if self.runs.is_empty() {
            self.sort_buffer();
            self.buffer.shrink_to_fit();
            return Ok(Tape::new(self.buffer, &self.options));
        }
        self.spill_run()?;
        drop(self.buffer);
        let (mut tape, mut runs) = (self.spool.finish()?, self.runs);
        while runs.len() > 1 {
            let mut merged = Spool::new(&self.options);
            runs = (runs.chunks(FAN_IN))
                .map(|group| merge(&tape, group, self.distinct, &mut merged))
                .collect::<Result<_>>()?;
            tape = merged.finish()?;
        }
        Ok(tape)
    }

    /// Gives the records back in no particular order, without the work of sorting them.
    pub fn abandon(mut self) -> Result<Tape<T>> {
        if self.runs.is_empty() {
            return Ok(Tape::new(self.buffer, &self.options));
        }
        self.spool.extend(&self.buffer);
        self.spool.finish()
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        const FIRST_LEN: usize = 64;
        let (len, limit) = (self.buffer.len(), self.limit());
        // Memory that the system refuses is a reason to spill too.
        if len < limit && self.buffer.try_reserve_exact(len.max(FIRST_LEN).min(limit - len)).is_ok()
        {
            return Ok(());
        }
        self.spill_run()?;
        self.buffer.shrink_to(limit);
        Ok(())
    }

    fn sort_buffer(&mut self) {
        if !self.buffer.is_sorted() {
            sort_in_parallel(&mut self.buffer, rayon::current_num_threads(), &T::cmp);
        }
        if self.distinct {
            self.buffer.dedup();
        }
    }

    fn spill_run(&mut self) -> Result<()> {
        self.sort_buffer();
        let start = self.spool.len();
        self.spool.extend(&self.buffer);
        let end = self.spool.len();
        match self.runs.last_mut() {
            // Input that came sorted stays one run, and needs no merge.
            Some(run) if self.last_spilled.as_ref() < self.buffer.first() => run.end = end,
            _ => self.runs.push(start..end),
        }
        self.last_spilled = self.buffer.last().copied();
        self.buffer.clear();
        self.spool.check()
    }
}

/// Sorts in place: splits at the median until each thread has a part.
///
/// The parts then get the standard library's sort, which is faster than that of rayon's
/// `par_sort_unstable`.
pub(super) fn sort_in_parallel<T: Send>(
    records: &mut [T],
    threads: usize,
    order: &(impl Fn(&T, &T) -> std::cmp::Ordering + Sync),
) {
    if threads < 2 || records.len() < PARALLEL_LEN {
        return records.sort_unstable_by(order);
    }
    let (below, _, above) = records.select_nth_unstable_by(records.len() / 2, order);
    let threads = threads.div_ceil(2);
    rayon::join(
        || sort_in_parallel(below, threads, order),
        || sort_in_parallel(above, threads, order),
    );
}

/// Appends the merge of `runs` to `out`, and returns where it lies.
fn merge<T: Record + Ord>(
    tape: &Tape<T>,
    runs: &[Range<u64>],
    distinct: bool,
    out: &mut Spool<T>,
) -> Result<Range<u64>> {
    let start = out.len();
    let mut readers: Vec<_> = runs.iter().map(|run| tape.range(run.clone())).collect();
    let mut heads = BinaryHeap::new();
    for (run, reader) in readers.iter_mut().enumerate() {
        heads.extend(reader.next()?.map(|record| Reverse((record, run))));
    }
    let mut last = None;
    while let Some(mut head) = heads.peek_mut() {
        let Reverse((record, run)) = *head;
        if !(distinct && last == Some(record)) {
            out.push(record);
        }
        last = Some(record);
        match readers[run].next()? {
            Some(next) => head.0.0 = next,
            None => drop(PeekMut::pop(head)),
        }
    }
    Ok(start..out.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sorted(mut sorter: Sorter<u64>, values: &[u64]) -> Vec<u64> {
        values.iter().for_each(|&value| sorter.push(value).unwrap());
        sorter.finish().unwrap().with_slice(<[u64]>::to_vec).unwrap()
    }

    #[test]
    fn any_budget_gives_the_same_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let random: Vec<u64> = (0..1_200_000).map(|_| rng.u64(..900_000)).collect();
        let ascending: Vec<u64> = (0..50_000).map(|i| i / 3).collect();
        for values in [&random[..], &ascending, &[]] {
            let mut all = values.to_vec();
            all.sort_unstable();
            let mut distinct = all.clone();
            distinct.dedup();
            for memory in [0, 1 << 30] {
                let options = BuildOptions::new().memory(memory);
                assert!(sorted(Sorter::new(&options), values) == all);
                assert!(sorted(Sorter::distinct(&options), values) == distinct);
            }
        }
    }

    #[test]
    fn a_failed_spill_fails_the_finish_too() {
        let mut sorter = Sorter::new(&BuildOptions::new().memory(0).temp_dir("/no/such/folder"));
        let failure = (0..100_000u64).try_for_each(|value| sorter.push(value)).unwrap_err();
        assert!(failure.to_string().contains("/no/such/folder"));
        assert!(sorter.finish().is_err());
    }
}
