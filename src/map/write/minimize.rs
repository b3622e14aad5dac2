//! Builds the automaton of the keys, and tells beforehand whether that is worth it.
//!
//! Both read the keys backwards. The states along the bytes that a key adds are then complete, from
//! its end up, and each is looked for among those that have been written. A state is written after
//! its targets, and the whole is turned round at the end.

use hashbrown::HashTable;
use rayon::prelude::*;

use super::plain::PlainBlocks;
use crate::bits::{Bits, width_of};
use crate::error::Result;
use crate::map::automaton::KEYS_PER_BYTE;
use crate::map::state::{Transition, encode_state};
use crate::options::{BuildOptions, CancelFlag};
use crate::spill::{Spool, Tape};

/// A target's field has 31 bits for a place. This leaves room for the states of one more key.
const MOST_BYTES: u64 = 1 << 30;

/// The register starts afresh at this many words, 16 MiB, or states, 9 MiB. That holds the largest
/// word lists whole. The limits are not the budget's, which must not change the bytes.
const MOST_WORDS: usize = 2 << 20;
const MOST_STATES: usize = 7 << 17;

/// An estimate samples about this many of the trie's nodes, in parts of this many blocks.
const SAMPLED: u64 = 1 << 15;
const PART: usize = 1024;

#[inline(always)]
fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Somewhat fewer bytes than the automaton of `blocks` takes, whose `longest` key is given.
///
/// Equal subtrees have equal hashes, so the hashes in a small range are a fair sample of the states.
pub(super) fn estimate(
    blocks: &PlainBlocks<'_>,
    longest: usize,
    cancel: &CancelFlag,
) -> Result<u64> {
    let shift = width_of(blocks.text_len() as u64 / SAMPLED);
    let part = |first: usize| {
        // For each depth, the hash and the number of the transitions that have been read.
        let (mut open, mut sampled) = (vec![(0, 0); longest + 1], Vec::new());
        for (keep, added) in blocks.backwards(first..blocks.len().min(first + PART)) {
            let (mut hash, mut degree) = std::mem::take(&mut open[keep + added.len()]);
            hash = mix(hash, 1);
            for (&label, above) in added.iter().zip(&mut open[keep..]).rev() {
                if hash <= u64::MAX >> shift {
                    sampled.push((hash, degree));
                }
                let (later, count) = std::mem::take(above);
                (hash, degree) = (mix(hash ^ u64::from(label), later), count + 1u32);
            }
            open[keep] = (hash, degree);
        }
        sampled.sort_unstable();
        sampled.dedup();
        sampled
    };
    let parts = (0..blocks.len()).into_par_iter().step_by(PART);
    let mut sampled: Vec<_> = parts.filter(|_| !cancel.is_set()).flat_map_iter(part).collect();
    cancel.check()?;
    sampled.sort_unstable();
    sampled.dedup();
    // A lone transition often takes a byte, and others a label, a target and a rank. Headers and
    // far targets add at least an eighth.
    let bytes = |&(_, degree): &(u64, u32)| if degree < 2 { 1 } else { 7 * u64::from(degree) / 2 };
    Ok((sampled.iter().map(bytes).sum::<u64>() << shift) / 8 * 9)
}

/// The automaton's section, unless it has more than `most` bytes.
pub(super) fn build(
    blocks: &PlainBlocks<'_>,
    most: u64,
    options: &BuildOptions,
) -> Result<Option<Tape<u8>>> {
    let mut states = StateWriter {
        reversed: Spool::new(options),
        register: StateRegistry::default(),
        bytes: Vec::new(),
    };
    // The transitions that have been read and whose states are not complete, and their depths.
    let (mut open, mut depths) = (Vec::new(), Vec::new());
    let leaf = states.write(true, &[]);
    let mut has_empty_key = false;
    for (keep, added) in blocks.backwards(0..blocks.len()) {
        options.cancel.check()?;
        has_empty_key = added.is_empty();
        for (at, &label) in added.iter().enumerate().rev() {
            let (depth, is_final) = (keep + at, at + 1 == added.len());
            let first = depths.iter().rposition(|&other| other <= depth).map_or(0, |at| at + 1);
            let below = &open[first..];
            let target = if below.is_empty() { leaf } else { states.share(is_final, below) };
            let keys = below.iter().fold(u64::from(is_final), |keys, to| keys + to.keys);
            open.truncate(first);
            depths.truncate(first);
            open.push(Transition { label, target, keys });
            depths.push(depth);
        }
        if states.reversed.len() > most.min(MOST_BYTES) {
            return Ok(None);
        }
    }
    // Bytes that nothing leads to make up the size that so many keys must have.
    let least = (blocks.key_count() as u64).div_ceil(KEYS_PER_BYTE);
    (states.reversed.len()..least).for_each(|_| states.reversed.push(0));
    states.write(has_empty_key, &open);
    let reversed = states.reversed.finish()?;
    let mut section = Spool::new(options);
    reversed.with_slice(|bytes| bytes.iter().rev().for_each(|&byte| section.push(byte)))?;
    section.extend(&[0; Bits::PADDING as usize]);
    Ok(Some(section.finish()?).filter(|section| section.len() <= most))
}

struct StateWriter {
    reversed: Spool<u8>,
    register: StateRegistry,
    bytes: Vec<u8>,
}

impl StateWriter {
    /// The place of a state with these transitions, the last first. It is written if it is new.
    #[inline]
    fn share(&mut self, is_final: bool, transitions: &[Transition]) -> u32 {
        let words = transitions.iter().map(|to| u64::from(to.target) << 8 | u64::from(to.label));
        let shape = (transitions.len() as u32) << 1 | u32::from(is_final);
        let hash = (words.clone().fold(shape.into(), mix) >> 32) as u32;
        // No state can lead yet to the one that was written last.
        let is_new =
            transitions.last().is_some_and(|to| u64::from(to.target) == self.reversed.len());
        if !is_new && let Some(place) = self.register.find(hash, shape, words.clone()) {
            return place;
        }
        let place = self.write(is_final, transitions);
        self.register.insert(hash, shape, words, place);
        place
    }

    fn write(&mut self, is_final: bool, transitions: &[Transition]) -> u32 {
        self.bytes.clear();
        encode_state(
            is_final,
            transitions.iter().rev().copied(),
            self.reversed.len() as u32,
            &mut self.bytes,
        );
        self.bytes.reverse();
        self.reversed.extend(&self.bytes);
        self.reversed.len() as u32
    }
}

/// The states that have been written.
#[derive(Default)]
struct StateRegistry {
    /// Each state's hash, and its first word.
    table: HashTable<(u32, u32)>,
    /// For each state, its place above its shape, and then a word for each transition.
    words: Vec<u64>,
}

/// The table reads both ends of a word.
fn doubled(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

impl StateRegistry {
    #[inline]
    fn find(&self, hash: u32, shape: u32, words: impl Iterator<Item = u64> + Clone) -> Option<u32> {
        let is_state = |&(other, at): &(u32, u32)| {
            let stored = &self.words[at as usize..];
            other == hash
                && stored[0] as u32 == shape
                && words.clone().zip(&stored[1..]).all(|(a, &b)| a == b)
        };
        self.table
            .find(doubled(hash), is_state)
            .map(|&(_, at)| (self.words[at as usize] >> 32) as u32)
    }

    fn insert(
        &mut self,
        hash: u32,
        shape: u32,
        words: impl ExactSizeIterator<Item = u64>,
        place: u32,
    ) {
        if self.words.len() + words.len() >= MOST_WORDS || self.table.len() == MOST_STATES {
            self.table.clear();
            self.words.clear();
        }
        self.table.insert_unique(doubled(hash), (hash, self.words.len() as u32), |&(hash, _)| {
            doubled(hash)
        });
        self.words.push(u64::from(place) << 32 | u64::from(shape));
        self.words.extend(words);
    }
}
