//! Between the dense ids of a base, and those of the whole that additions and removals make of it.

use std::ops::Range;
use std::sync::Arc;

use super::Ranks;

#[derive(Clone)]
pub(crate) struct Shift {
    len: u64,
    base_len: u64,
    /// The ids below this are the same in both.
    kept: u64,
    /// The base ids that are removed, or have additions just before them.
    touched: Ranks,
    /// For each of those, and at the end: the additions and the removals at lower ones.
    totals: Vec<(usize, u64)>,
    /// The ids of the whole at which a run starts.
    starts: Ranks,
    runs: Vec<IdRun>,
    /// For each run, what takes its ids to the base's, or `ADDED`. Being small, it stays in the cache.
    offsets: Vec<i64>,
    /// Each id of the base as one of the whole, where that is worth its memory.
    table: Arc<[u32]>,
}

const ADDED: i64 = i64::MIN;

/// Consecutive ids of the whole that are consecutive in the base, or are added at one place.
#[derive(Clone, Copy)]
struct IdRun {
    start: u64,
    /// The base id of the first, or the one before which they are added.
    base: u64,
    first_added: Option<usize>,
}

/// Where an id of the whole comes from.
pub(crate) enum IdSource {
    /// The first of these base ids. The others follow it in the whole too.
    Base(Range<u64>),
    /// The addition with this number, which lies before this base id.
    Added(usize, u64),
}

/// What happens just before a base id, and to it.
pub(crate) struct Gap {
    /// How many ids of the whole come before the additions.
    pub start: u64,
    pub added: Range<usize>,
    pub is_removed: bool,
}

impl Gap {
    /// The id of the base's own, or of what follows it if it is removed.
    #[inline(always)]
    pub fn id(&self) -> u64 {
        self.start.wrapping_add(self.added.end.wrapping_sub(self.added.start) as u64)
    }

    /// How many ids come before a key that falls here, if `is_before` knows which additions do.
    /// Also gives the first addition that does not.
    #[inline(always)]
    pub fn place(&self, is_before: impl Fn(usize) -> bool) -> (u64, Option<usize>) {
        let Range { mut start, mut end } = self.added;
        while start < end {
            let middle = start.midpoint(end);
            (start, end) = if is_before(middle) { (middle + 1, end) } else { (start, middle) };
        }
        let id = self.start.wrapping_add((start - self.added.start) as u64);
        (id, (start < self.added.end).then_some(start))
    }
}

impl Shift {
    #[inline]
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether every id of the base is the same in the whole.
    #[inline(always)]
    pub fn keeps_ids(&self) -> bool {
        self.kept == self.base_len
    }

    #[inline(always)]
    pub fn gap(&self, base: u64) -> Gap {
        let (index, is_touched) = self.touched.find(base);
        let (before, after) = (self.totals[index], self.totals[index + usize::from(is_touched)]);
        let start = base.wrapping_add(before.0 as u64).wrapping_sub(before.1);
        Gap { start, added: before.0..after.0, is_removed: after.1 > before.1 }
    }

    /// Makes `looked_up` one load, if there are at most so many ids.
    pub fn tabulate(&mut self, most: u64) {
        if !self.keeps_ids() && self.len.max(self.base_len) < most.min(u32::MAX.into()) {
            self.table = (0..self.base_len).map(|base| self.to_whole(base) as u32).collect();
        }
    }

    /// The id in the whole of a base id or, if that is removed, of what follows it.
    #[inline(always)]
    pub fn to_whole(&self, base: u64) -> u64 {
        if self.keeps_ids() { base } else { self.gap(base).id() }
    }

    /// The same for one of many ids in a row, whose cache misses overlap.
    #[inline(always)]
    pub fn looked_up(&self, base: u64) -> u64 {
        let listed = usize::try_from(base).ok().and_then(|base| self.table.get(base));
        listed.map_or_else(|| self.to_whole(base), |&id| id.into())
    }

    #[inline(always)]
    pub fn source(&self, id: u64) -> Option<IdSource> {
        if id >= self.len {
            return None;
        }
        if self.keeps_ids() && id < self.kept {
            return Some(IdSource::Base(id..self.kept));
        }
        let index = self.starts.up_to(id);
        let (run, end) = (self.runs[index - 1], self.runs[index].start);
        Some(match run.first_added {
            None => IdSource::Base(run.base + (id - run.start)..run.base + (end - run.start)),
            Some(first) => IdSource::Added(first + (id - run.start) as usize, run.base),
        })
    }

    /// The base id of an id of the whole, or `u64::MAX`, which no base has.
    #[inline(always)]
    pub fn to_base(&self, id: u64) -> u64 {
        if self.keeps_ids() || id >= self.len {
            return if id < self.kept { id } else { u64::MAX };
        }
        match self.offsets[self.starts.up_to(id) - 1] {
            ADDED => u64::MAX,
            offset => id.wrapping_add_signed(offset),
        }
    }

    /// How many ids of the base come before an id of the whole, removed ones included.
    pub fn base_before(&self, id: u64) -> u64 {
        match self.source(id) {
            Some(IdSource::Base(Range { start: base, .. }) | IdSource::Added(_, base)) => base,
            None => self.base_len,
        }
    }
}

/// Takes changes in order. Those out of order, which only damage causes, still give a shift.
pub(crate) struct ShiftBuilder {
    base_len: u64,
    /// The base ids below this are settled.
    passed: u64,
    len: u64,
    total: (usize, u64),
    touched: Vec<u64>,
    totals: Vec<(usize, u64)>,
    runs: Vec<IdRun>,
}

impl ShiftBuilder {
    pub fn new(base_len: u64) -> Self {
        let (touched, totals, runs) = Default::default();
        // No sound base is near this, and it leaves room to count the additions.
        let base_len = base_len.min(u64::MAX / 4);
        Self { base_len, passed: 0, len: 0, total: (0, 0), touched, totals, runs }
    }

    /// Adds an id just before this one of the base.
    pub fn add(&mut self, base: u64) {
        let base = base.clamp(self.passed, self.base_len);
        self.touch(base);
        if self.runs.last().is_none_or(|run| run.first_added.is_none() || run.base != base) {
            self.runs.push(IdRun { start: self.len, base, first_added: Some(self.total.0) });
        }
        (self.len, self.total.0) = (self.len + 1, self.total.0 + 1);
    }

    pub fn remove(&mut self, base: u64) {
        if (self.passed..self.base_len).contains(&base) {
            self.touch(base);
            (self.passed, self.total.1) = (base + 1, self.total.1 + 1);
        }
    }

    fn touch(&mut self, base: u64) {
        self.keep_up_to(base);
        if self.touched.last() != Some(&base) {
            self.touched.push(base);
            self.totals.push(self.total);
        }
    }

    fn keep_up_to(&mut self, end: u64) {
        if self.passed < end {
            self.runs.push(IdRun { start: self.len, base: self.passed, first_added: None });
            (self.len, self.passed) = (self.len + (end - self.passed), end);
        }
    }

    pub fn finish(mut self) -> Shift {
        self.keep_up_to(self.base_len);
        let Self { base_len, len, total, touched, mut totals, mut runs, .. } = self;
        let starts = Ranks::new(runs.iter().map(|run| run.start).collect());
        let offset = |run: &IdRun| {
            run.first_added.map_or(run.base.wrapping_sub(run.start) as i64, |_| ADDED)
        };
        let (offsets, table) = (runs.iter().map(offset).collect(), Default::default());
        runs.push(IdRun { start: len, base: base_len, first_added: None });
        totals.push(total);
        let kept = touched.first().copied().unwrap_or(base_len);
        Shift {
            len,
            base_len,
            kept,
            touched: Ranks::new(touched),
            totals,
            starts,
            runs,
            offsets,
            table,
        }
    }
}
