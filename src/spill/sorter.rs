//! External merge sort of fixed-size records.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::{FAN_IN, Record, Spool, Tape};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};

/// Fewer records than this are not worth a second thread.
pub(super) const PARALLEL_LEN: usize = 1 << 14;
/// So many are sorted between two looks at whether to stop.
const UNBROKEN_LEN: usize = 1 << 20;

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
            self.sort_buffer()?;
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

    fn sort_buffer(&mut self) -> Result<()> {
        if !self.buffer.is_sorted() {
            let threads = rayon::current_num_threads();
            sort_in_parallel(&mut self.buffer, threads, &T::cmp, &self.options.cancel)?;
        }
        if self.distinct {
            self.buffer.dedup();
        }
        Ok(())
    }

    fn spill_run(&mut self) -> Result<()> {
        self.sort_buffer()?;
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

/// Sorts in place: splits near the median until each thread has a part, and no part takes long.
///
/// The parts then get the standard library's sort, which is faster than that of rayon's
/// `par_sort_unstable`.
pub(super) fn sort_in_parallel<T: Copy + Send>(
    records: &mut [T],
    threads: usize,
    order: &(impl Fn(&T, &T) -> Ordering + Sync),
    cancel: &CancelFlag,
) -> Result<()> {
    const SAMPLED: usize = 1023;
    cancel.check()?;
    if records.len() < if threads < 2 { UNBROKEN_LEN } else { PARALLEL_LEN } {
        records.sort_unstable_by(order);
        return Ok(());
    }
    let mut sample = Vec::from_iter(records.iter().copied().step_by(records.len() / SAMPLED));
    let pivot = *sample.select_nth_unstable_by(SAMPLED / 2, order).1;
    let (below, mut above) = partition(records, |record| order(record, &pivot).is_lt(), cancel)?;
    if below.len() < above.len() / 2 {
        // The pivot has many equals, and those need no sorting.
        above = partition(above, |record| order(record, &pivot).is_le(), cancel)?.1;
    }
    let sort = |part| sort_in_parallel(part, threads.div_ceil(2), order, cancel);
    let (below, above) = rayon::join(|| sort(below), || sort(above));
    below.and(above)
}

/// Splits the records into the low ones and the rest. Which it is is a toss-up, so no branch asks.
fn partition<'a, T>(
    records: &'a mut [T],
    is_low: impl Fn(&T) -> bool,
    cancel: &CancelFlag,
) -> Result<(&'a mut [T], &'a mut [T])> {
    let mut lows = 0;
    for first in (0..records.len()).step_by(UNBROKEN_LEN) {
        cancel.check()?;
        for at in first..records.len().min(first + UNBROKEN_LEN) {
            let was_low = is_low(&records[at]);
            records.swap(lows, at);
            lows += usize::from(was_low);
        }
    }
    Ok(records.split_at_mut(lows))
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
    use std::sync::Arc;
    use std::sync::atomic::Ordering::Relaxed;
    use std::sync::atomic::{AtomicBool, AtomicUsize};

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
    fn any_number_of_threads_sorts_few_distinct_records() {
        let mut rng = fastrand::Rng::with_seed(3);
        for (threads, end) in [(1, 1), (1, 3), (2, 2), (7, 5), (64, 1000)] {
            let mut records = Vec::from_iter((0..UNBROKEN_LEN + 9).map(|_| rng.u16(..end)));
            let mut expected = records.clone();
            expected.sort_unstable();
            sort_in_parallel(&mut records, threads, &u16::cmp, &CancelFlag::default()).unwrap();
            assert!(records == expected);
        }
    }

    #[test]
    fn a_sort_that_is_cancelled_does_not_even_end_its_first_pass() {
        let (flag, comparisons) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
        let order = |a: &u32, b: &u32| {
            flag.store(true, Relaxed);
            comparisons.fetch_add(1, Relaxed);
            a.cmp(b)
        };
        let mut records = Vec::from_iter((0..3 * UNBROKEN_LEN).map(|_| fastrand::u32(..)));
        let cancel = CancelFlag(Some(flag.clone()));
        assert!(sort_in_parallel(&mut records, 1, &order, &cancel).is_err());
        assert!(comparisons.into_inner() < 2 * UNBROKEN_LEN);
    }

    #[test]
    fn a_failed_spill_fails_the_finish_too() {
        let mut sorter = Sorter::new(&BuildOptions::new().memory(0).temp_dir("/no/such/folder"));
        let failure = (0..100_000u64).try_for_each(|value| sorter.push(value)).unwrap_err();
        assert!(failure.to_string().contains("/no/such/folder"));
        assert!(sorter.finish().is_err());
    }
}
