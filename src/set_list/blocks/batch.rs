//! Many queries at once, a step at a time, so that their cache misses overlap.

use super::chunk::{CHUNK_LEN, Chunk};
use super::list::Table;
use super::stored_set::StoredSet;
use super::{BLOCK_SETS, Blocks, Entry};
use crate::bits::{Cpu, prefetch};
use crate::set_list::BATCH;

impl Blocks {
    /// Loads the entries of `sets`, and starts loading the fronts of their blocks.
    #[inline(always)]
    pub fn prefetch(&self, sets: impl Iterator<Item = u64> + Clone) {
        for set in sets.clone() {
            prefetch(&self.directory, set / BLOCK_SETS * Entry::SIZE);
        }
        for entry in sets.filter_map(|set| self.entry(set)) {
            prefetch(&self.data, entry.at);
            prefetch(&self.data, entry.at + 63);
        }
    }

    /// Whether each set has its value, for up to [`BATCH`] pairs. Values lie in the universe.
    #[inline(always)]
    pub fn contains_batch(&self, cpu: Cpu, queries: &[(u64, u64)], answers: &mut [bool]) {
        let bits = self.bits();
        let mut tables = [(0, Table::default()); BATCH];
        let mut waiting = 0;
        self.prefetch(queries.iter().map(|query| query.0));
        for (index, (&(set, value), answer)) in queries.iter().zip(&mut *answers).enumerate() {
            *answer = false;
            let Some(slot) = self.slot(cpu, set).filter(|slot| slot.len > 0) else { continue };
            match self.locate(cpu, slot) {
                StoredSet::List(list) => {
                    tables[waiting] = (index, list.table());
                    tables[waiting].1.prefetch(bits, self.fraction(value));
                    waiting += 1;
                }
                other => *answer = other.find(cpu, bits, slot.len, value).is_some(),
            }
        }
        let mut chunks = [Chunk::default(); BATCH];
        for ((index, table), chunk) in tables[..waiting].iter().zip(&mut chunks) {
            *chunk = table.chunk(bits, table.chunk_of(bits, queries[*index].1));
            chunk.prefetch(bits);
        }
        for ((index, _), chunk) in tables[..waiting].iter().zip(&chunks) {
            answers[*index] = chunk.find(cpu, bits, queries[*index].1).is_some();
        }
    }

    /// The member at each index of each set, for up to [`BATCH`] pairs.
    #[inline(always)]
    pub fn select_batch(&self, cpu: Cpu, queries: &[(u64, u64)], answers: &mut [Option<u64>]) {
        let bits = self.bits();
        let mut chunks = [(0, Chunk::default()); BATCH];
        let mut waiting = 0;
        self.prefetch(queries.iter().map(|query| query.0));
        for (index, (&(set, place), answer)) in queries.iter().zip(&mut *answers).enumerate() {
            *answer = None;
            let Some(slot) = self.slot(cpu, set).filter(|slot| place < slot.len) else { continue };
            match self.locate(cpu, slot) {
                StoredSet::List(list) => {
                    chunks[waiting] = (index, list.table().chunk(bits, place / CHUNK_LEN));
                    chunks[waiting].1.prefetch(bits);
                    waiting += 1;
                }
                other => *answer = Some(other.get(cpu, bits, place)),
            }
        }
        for (index, chunk) in &chunks[..waiting] {
            answers[*index] = Some(chunk.get(cpu, bits, (queries[*index].1 % CHUNK_LEN) as u32));
        }
    }
}
