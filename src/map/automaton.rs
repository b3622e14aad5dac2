//! Keys as an automaton: a trie in which equal subtrees are stored once.
//!
//! The forms of `walk` and of `talk` then share their endings, and all words of a language share a
//! few thousand such sets. A key's id is the sum of the ranks along its path.
//! `state` has the bytes.

use std::ops::Range;

use bytes::Bytes;

use super::query::Query;
use super::state::{State, chain_len};
use crate::bits::{Bits, dispatch};
use crate::error::Result;
use crate::section::{Codec, Section};

pub(super) const CODEC: Codec = "automaton";

/// The longest key. It bounds every walk, even where damage makes a cycle.
pub(super) const MAX_DEPTH: usize = 4096;

/// A few states can spell any number of keys. This ties the work of a scan to the file's size.
pub(super) const KEYS_PER_BYTE: u64 = 1024;

/// A lookup compares a chain this long in one step. A shorter one would not pay for the branch.
const LEAST_CHAIN: u64 = 3;

#[derive(Clone)]
pub(super) struct Automaton {
    bytes: Bytes,
    len: u64,
    longest: usize,
}

/// Where a prefix leads.
#[derive(Clone)]
pub(super) struct PrefixState {
    /// The keys that start with the prefix. If there is none, the empty range at its place.
    pub ids: Range<u64>,
    pub is_key: bool,
    /// The prefix's length, and where its state starts.
    depth: usize,
    at: u64,
}

impl Automaton {
    pub fn open(section: &Section<'_>) -> Result<Self> {
        let [len, _, longest, ..] = section.params;
        let size = section.bytes.len() as u64;
        section.ensure(len.div_ceil(KEYS_PER_BYTE) <= size, "it is too short for its keys")?;
        section.ensure(len > 0, "it has no keys")?;
        section.ensure(longest <= size.min(MAX_DEPTH as u64), "its longest key is too long")?;
        Ok(Self { bytes: section.bytes.clone(), len, longest: longest as usize })
    }

    #[inline(always)]
    fn state(&self, at: u64) -> State<'_> {
        State::at(Bits(&self.bytes), at)
    }

    pub fn id(&self, key: &[u8]) -> Option<u64> {
        dispatch(
            #[inline(always)]
            |_| {
                let mut padded = [0; 8];
                let query = Query::<false>::new(key, &mut padded);
                let (mut at, mut depth, mut id) = (0u64, 0, 0u64);
                while let Some(&label) = key.get(depth as usize) {
                    let word = Bits(&self.bytes).load(at);
                    if chain_len(word) >= LEAST_CHAIN {
                        let len = chain_len(word).min(query.len - depth);
                        if u64::from((word ^ query.word(depth)).trailing_zeros()) < 8 * len {
                            return None;
                        }
                        (at, depth) = (at.wrapping_add(len), depth + len);
                        continue;
                    }
                    let state = self.state(at);
                    let index = state.find(label)?;
                    id = id.wrapping_add(state.rank(index));
                    (at, depth) = (state.target(index), depth + 1);
                }
                (self.state(at).is_final() && id < self.len).then_some(id)
            },
        )
    }

    /// Follows `prefix`, from where a shorter prefix of it led if that is given.
    pub fn descend(&self, prefix: &[u8], above: Option<&PrefixState>) -> PrefixState {
        let root = PrefixState { ids: 0..self.len, is_key: false, depth: 0, at: 0 };
        let PrefixState { mut ids, depth, mut at, .. } = above.cloned().unwrap_or(root);
        for &label in &prefix[depth..] {
            let state = self.state(at);
            let start = |index| match index < state.degree {
                true => ids.start.saturating_add(state.rank(index)).min(ids.end),
                false => ids.end,
            };
            let Some(index) = state.find(label) else {
                let place = start(state.count_below(label));
                ids = place..place;
                break;
            };
            (ids, at) = (start(index)..start(index + 1).max(start(index)), state.target(index));
        }
        let is_key = !ids.is_empty() && self.state(at).is_final();
        PrefixState { ids, is_key, depth: prefix.len(), at }
    }

    /// The length and the id of the longest key that `text` starts with.
    pub fn longest_prefix(&self, text: &[u8]) -> Option<(usize, u64)> {
        let (mut state, mut id) = (self.state(0), 0u64);
        let mut longest = state.is_final().then_some((0, 0));
        for (len, &label) in (1..=self.longest).zip(text) {
            let Some(index) = state.find(label) else { break };
            id = id.wrapping_add(state.rank(index));
            state = self.state(state.target(index));
            longest = if state.is_final() { Some((len, id)) } else { longest };
        }
        longest
    }

    /// Sets `key` to the key of `id`, which exists.
    pub fn key_into(&self, id: u64, key: &mut Vec<u8>) {
        self.spell(id, key, |_| {});
    }

    /// A reader whose next key is `id`. It puts that in `key` already.
    pub fn reader(&self, id: u64, key: &mut Vec<u8>) -> PathReader<'_> {
        let mut path = Vec::with_capacity(self.longest.min(USUAL_DEPTH));
        let state = self.spell(id, key, |step| path.push(step));
        PathReader { automaton: self, path, state, id, is_ahead: true }
    }

    /// Sets `key` to the key of `id`, shows each step to it, and returns its last state.
    #[inline(always)]
    fn spell<'a>(
        &'a self,
        id: u64,
        key: &mut Vec<u8>,
        mut visit: impl FnMut(PathStep<'a>),
    ) -> State<'a> {
        key.clear();
        let (mut state, mut rank) = (self.state(0), id);
        while !(rank == 0 && state.is_final()) && state.degree > 0 && key.len() < self.longest {
            let index = state.with_rank(rank);
            visit(PathStep { state, index, first: id.wrapping_sub(rank) });
            key.push(state.label(index));
            rank = rank.wrapping_sub(state.rank(index));
            state = self.state(state.target(index));
        }
        state
    }
}

/// Nearly all paths are shorter than this, and so take one allocation.
const USUAL_DEPTH: usize = 32;

/// A transition that a key takes, and the first id below its state.
#[derive(Clone, Copy)]
struct PathStep<'a> {
    state: State<'a>,
    index: u64,
    first: u64,
}

/// Decodes keys in order, each in the buffer that holds the one before.
#[derive(Clone)]
pub(super) struct PathReader<'a> {
    automaton: &'a Automaton,
    /// The steps to the key in the buffer, the state where it ends, and its id.
    path: Vec<PathStep<'a>>,
    state: State<'a>,
    id: u64,
    /// That key has yet to be given out.
    is_ahead: bool,
}

impl<'a> PathReader<'a> {
    /// Whether no transition is left to take.
    pub fn is_last(&self) -> bool {
        self.state.degree == 0 && self.path.iter().all(|step| step.index + 1 == step.state.degree)
    }

    /// Moves to the next key, and says whether there is one.
    pub fn advance(&mut self, key: &mut Vec<u8>) -> bool {
        if std::mem::take(&mut self.is_ahead) {
            return true;
        }
        match self.state.degree {
            0 => self.advance_past(self.path.len(), key).is_some(),
            _ => self.descend(PathStep { state: self.state, index: 0, first: self.id }, key),
        }
    }

    /// Moves on to the next key that does not start with the first `len` bytes of `key`, and
    /// returns its id.
    #[inline]
    pub fn advance_past(&mut self, len: usize, key: &mut Vec<u8>) -> Option<u64> {
        self.path.truncate(len);
        loop {
            let step = self.path.pop()?;
            if step.index + 1 < step.state.degree {
                return self
                    .descend(PathStep { index: step.index + 1, ..step }, key)
                    .then_some(self.id);
            }
        }
    }

    /// Takes `step`, and goes on to the first key below it. Only damage leaves none in reach.
    #[inline(always)]
    fn descend(&mut self, mut step: PathStep<'a>, key: &mut Vec<u8>) -> bool {
        key.truncate(self.path.len());
        self.id = step.first.wrapping_add(step.state.rank(step.index));
        while self.path.len() < self.automaton.longest {
            key.push(step.state.label(step.index));
            self.path.push(step);
            self.state = self.automaton.state(step.state.target(step.index));
            if self.state.is_final() {
                return true;
            }
            step = PathStep { state: self.state, index: 0, first: self.id };
        }
        false
    }
}
