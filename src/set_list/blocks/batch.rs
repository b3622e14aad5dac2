//! Many queries at once, in a pipeline, so that their cache misses overlap.
//!
//! A query passes five stages, and each starts loading what the next one reads:
//!
//! ```text
//! its set -> its row -> its block's front -> its list's table -> its chunk
//! ```

use std::ops::Range;

use super::chunk::{CHUNK_LEN, Chunk};
use super::directory::{BlockCodec, BlockRow};
use super::list::{ChunkIndex, List};
use super::stored_set::StoredSet;
use super::{BLOCK_SETS, Blocks};
use crate::bits::{Cpu, prefetch};

/// How many queries lie between one stage and the next.
const LAG: usize = 8;

/// What a batch asks of each set.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BatchQuery {
    /// Whether it has a value. The answer is some number if it does.
    Contains,
    /// How many members of all sets come before a value, if it has that.
    Number,
    /// Its member at an index.
    Select,
}

impl Blocks {
    /// See [`SetList::size_batch`](crate::SetList::size_batch).
    #[inline(always)]
    pub fn size_batch(&self, cpu: Cpu, set: impl Fn(usize) -> u64, sizes: &mut [u64]) {
        let count = sizes.len();
        for step in 0..count + 2 * LAG {
            if let Some(index) = at_stage(0, step, count) {
                self.prefetch_row(set(index));
            }
            if let Some(index) = at_stage(1, step, count) {
                self.prefetch_size(set(index));
            }
            if let Some(index) = at_stage(2, step, count) {
                sizes[index] = self.slot(cpu, set(index)).map_or(0, |slot| slot.len);
            }
        }
    }

    /// See [`SetList::batch`](crate::SetList::batch).
    #[inline(always)]
    pub fn batch(
        &self,
        cpu: Cpu,
        question: BatchQuery,
        count: usize,
        query: impl Fn(usize) -> (u64, u64),
        mut answer: impl FnMut(usize, Option<u64>),
    ) {
        let (bits, selects) = (self.bits(), question == BatchQuery::Select);
        // What each query carries to its next stage, unless it has its answer.
        let mut lists = [None::<List>; LAG];
        let mut chunks = [None::<Chunk>; LAG];
        // For a number: the members before each list, and before each chunk.
        let mut passed = [[0u64; 2]; LAG];
        let guess = |table: &ChunkIndex, x| {
            if selects { x / CHUNK_LEN } else { table.guess(self.fraction(x)) }
        };
        for step in 0..count + 4 * LAG {
            let (list, chunk) = (&mut lists[step % LAG], &mut chunks[step % LAG]);
            let [before_list, before_chunk] = &mut passed[step % LAG];
            if let Some(index) = at_stage(0, step, count) {
                self.prefetch_row(query(index).0);
            }
            if let Some(index) = at_stage(1, step, count) {
                self.prefetch_block(cpu, query(index).0);
            }
            if let Some(chunk) = chunk.take() {
                let index = step - 4 * LAG;
                let (_, x) = query(index);
                let found = match selects {
                    true => Some(chunk.get(cpu, bits, (x % CHUNK_LEN) as u32)),
                    false => chunk.find(cpu, bits, x).map(|rank| rank.wrapping_add(*before_chunk)),
                };
                answer(index, found);
            }
            if let Some(list) = list.take() {
                *before_chunk = *before_list;
                let found = if list.len <= CHUNK_LEN {
                    list.lone_chunk(bits)
                } else {
                    let (table, (_, x)) = (list.table(), query(step - 3 * LAG));
                    let guess = guess(&table, x);
                    let number = if selects { guess } else { table.chunk_near(bits, x, guess) };
                    *before_chunk = before_list.wrapping_add(number.wrapping_mul(CHUNK_LEN));
                    table.chunk(bits, number)
                };
                chunk.insert(found).prefetch(bits);
            }
            let Some(index) = at_stage(2, step, count) else { continue };
            let (set, x) = query(index);
            let least_len = if selects { x } else { 0 };
            let Some(slot) = self.slot(cpu, set).filter(|slot| slot.len > least_len) else {
                answer(index, None);
                continue;
            };
            if question == BatchQuery::Number {
                *before_list = self.members_before(slot);
            }
            match self.locate(cpu, slot) {
                StoredSet::List(found) if found.len <= CHUNK_LEN => {
                    prefetch(bits.0, found.at.wrapping_add(found.size));
                    *list = Some(found);
                }
                StoredSet::List(found) => {
                    let table = list.insert(found).table();
                    table.prefetch(bits, guess(&table, x));
                }
                other if selects => answer(index, Some(other.get(cpu, bits, x))),
                other => {
                    let rank = other.find(cpu, bits, slot.len, x, self.fraction(x));
                    answer(index, rank.map(|rank| rank.wrapping_add(*before_list)))
                }
            }
        }
    }

    /// See [`SetList::select_runs`](crate::SetList::select_runs). A list is found once for all the queries that
    /// follow one another on it.
    #[inline(always)]
    pub fn select_runs(
        &self,
        cpu: Cpu,
        count: usize,
        query: impl Fn(usize) -> (u64, u64),
        mut answer: impl FnMut(usize, u64),
    ) {
        /// A query's chunk is read when so many later ones have been found.
        const WAITING: usize = 4 * LAG;
        let (bits, mut runs, mut start) = (self.bits(), [const { None }; LAG / 2], 0);
        let (mut chunks, mut found) = ([(0, Chunk::default(), 0); WAITING], 0);
        let mut step = 0;
        while start < count || runs.iter().any(Option::is_some) {
            step += 1;
            let own: &mut Option<(ChunkIndex, Range<usize>)> = &mut runs[step % (LAG / 2)];
            if let Some((table, run)) = own.take() {
                for at in run {
                    let (index, waiting) = (query(at).1, &mut chunks[found % WAITING]);
                    if found >= WAITING {
                        answer(waiting.0, waiting.1.get(cpu, bits, waiting.2));
                    }
                    *waiting =
                        (at, table.chunk(bits, index / CHUNK_LEN), (index % CHUNK_LEN) as u32);
                    waiting.1.prefetch_value(bits, waiting.2);
                    found += 1;
                }
            }
            if start == count {
                continue;
            }
            let (set, _) = query(start);
            let run = start..(start + 1..count).find(|&at| query(at).0 != set).unwrap_or(count);
            start = run.end;
            self.prefetch_block(cpu, query((start + 2 * WAITING).min(count - 1)).0);
            let Some(slot) = self.slot(cpu, set) else { continue };
            match self.locate(cpu, slot) {
                StoredSet::List(list) if self.is_large => {
                    let table = list.table();
                    for at in run.clone() {
                        table.prefetch_row(bits, query(at).1 / CHUNK_LEN);
                    }
                    *own = Some((table, run));
                }
                StoredSet::List(list) => {
                    let table = list.table();
                    for at in run {
                        let (_, index) = query(at);
                        let chunk = table.chunk(bits, index / CHUNK_LEN);
                        answer(at, chunk.get(cpu, bits, (index % CHUNK_LEN) as u32));
                    }
                }
                other => {
                    for at in run {
                        answer(at, other.get(cpu, bits, query(at).1));
                    }
                }
            }
        }
        for &(at, chunk, index) in &chunks[..found.min(WAITING)] {
            answer(at, chunk.get(cpu, bits, index));
        }
    }

    /// See [`SetList::prefetch`](crate::SetList::prefetch).
    #[inline(always)]
    pub fn prefetch_ahead(&self, cpu: Cpu, soon: u64, later: u64) {
        self.prefetch_row(later);
        self.prefetch_size(soon);
        self.prefetch_set(cpu, soon);
    }

    #[inline(always)]
    pub fn prefetch_size(&self, set: u64) {
        if let Some(row) = self.row(set) {
            prefetch(&self.data, row.at);
        }
    }

    #[inline(always)]
    fn prefetch_row(&self, set: u64) {
        prefetch(&self.directory, set / BLOCK_SETS * BlockRow::SIZE);
    }

    /// Starts loading the front of a set's block, and the set too unless later stages find it.
    #[inline(always)]
    fn prefetch_block(&self, cpu: Cpu, set: u64) {
        let Some(row) = self.row(set) else { return };
        prefetch(&self.data, row.at);
        prefetch(&self.data, row.at + 63);
        if row.codec != BlockCodec::Lists {
            self.prefetch_set(cpu, set);
        }
    }
}

/// The index of the query that is at `stage` in this step, if there is one.
#[inline(always)]
fn at_stage(stage: usize, step: usize, count: usize) -> Option<usize> {
    Some(step.wrapping_sub(stage * LAG)).filter(|&index| index < count)
}
