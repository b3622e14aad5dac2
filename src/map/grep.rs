//! Search by regular expression.
//!
//! Keys are read in order through a DFA, and a key takes over the states of the prefix that it
//! shares with the one before. Where the DFA dies, the search leaps to the least prefix on which it
//! would live.

use std::convert::Infallible;
use std::fmt;
use std::iter::FusedIterator;
use std::str::FromStr;

use regex_automata::dfa::{Automaton as _, StartKind, dense};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Hir, Look};

use super::key_walk::KeyWalk;
use super::{Map, shared_len};
use crate::error::{Error, Result, quoted};

/// The most memory for each stage of compiling a pattern.
const MOST_BYTES: usize = 16 << 20;

/// A regular expression that a whole key must match, for [`Map::grep`].
///
/// The syntax is that of the [`regex`](https://docs.rs/regex) crate. So `.` is one character of
/// UTF-8 other than a newline, and `(?s-u:.)` is any byte. Word boundaries must be ASCII's: `(?-u:\b)`.
#[derive(Clone)]
pub struct Pattern {
    text: String,
    dfa: dense::DFA<Vec<u32>>,
    start: StateID,
    /// For each state, a bit for each byte on which it does not die.
    live: Vec<[u128; 2]>,
}

impl Pattern {
    /// Compiles a pattern. It fails if that is malformed, or if its automaton would pass 16 MiB.
    pub fn new(pattern: &str) -> Result<Self> {
        let refuse = |problem: &str| {
            Error::invalid(format!("the pattern {} {problem}", quoted(pattern.as_bytes())))
        };
        let too_large = || refuse("is too large: its automaton would pass 16 MiB");
        let hir = ParserBuilder::new().utf8(false).build().parse(pattern).map_err(|error| {
            let (problem, at) = match &error {
                regex_syntax::Error::Parse(error) => {
                    (error.kind().to_string(), error.span().start.offset)
                }
                regex_syntax::Error::Translate(error) => {
                    (error.kind().to_string(), error.span().start.offset)
                }
                other => (other.to_string(), 0),
            };
            refuse(&format!("is malformed at byte {}: {problem}", at + 1))
        })?;
        if hir.properties().look_set().contains_word_unicode() {
            return Err(refuse(
                "has a Unicode word boundary, which a DFA cannot find; (?-u:\\b) is ASCII's",
            ));
        }
        let for_nfa = thompson::Config::new()
            .utf8(false)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MOST_BYTES));
        let whole = Hir::concat(vec![hir, Hir::look(Look::End)]);
        let nfa = thompson::Compiler::new()
            .configure(for_nfa)
            .build_from_hir(&whole)
            .map_err(|_| too_large())?;
        let for_dfa =
            (dense::Config::new().start_kind(StartKind::Anchored).match_kind(MatchKind::All))
                .accelerate(false)
                .dfa_size_limit(Some(MOST_BYTES))
                .determinize_size_limit(Some(MOST_BYTES));
        let dfa = dense::Builder::new()
            .configure(for_dfa)
            .build_from_nfa(&nfa)
            .map_err(|_| too_large())?;
        let start = dfa.start_state(&start::Config::new().anchored(Anchored::Yes));
        let start = start.map_err(|error| refuse(&error.to_string()))?;
        Ok(Self { text: pattern.to_owned(), live: live_bytes(&dfa, start), dfa, start })
    }

    /// The pattern as it was given.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The least byte above `byte` on which `state` does not die.
    #[inline]
    fn live_after(&self, state: StateID, byte: u8) -> Option<u8> {
        let (from, [low, high]) =
            (byte.checked_add(1)?, self.live[state.as_usize() >> self.dfa.stride2()]);
        match (low.unbounded_shr(from.into()), high >> from.saturating_sub(128)) {
            (0, 0) => None,
            (0, high) => Some(from.max(128) + high.trailing_zeros() as u8),
            (low, _) => Some(from + low.trailing_zeros() as u8),
        }
    }
}

fn live_bytes(dfa: &dense::DFA<Vec<u32>>, start: StateID) -> Vec<[u128; 2]> {
    let (mut live, mut waiting) = (Vec::<Option<[u128; 2]>>::new(), vec![start]);
    while let Some(state) = waiting.pop() {
        let index = state.as_usize() >> dfa.stride2();
        live.resize(live.len().max(index + 1), None);
        live[index].get_or_insert_with(|| {
            let mut bits = [0; 2];
            for (byte, next) in (0..=u8::MAX).map(|byte| (byte, dfa.next_state(state, byte))) {
                bits[usize::from(byte / 128)] |=
                    u128::from(!dfa.is_dead_state(next)) << (byte % 128);
                waiting.extend((waiting.last() != Some(&next)).then_some(next));
            }
            bits
        });
    }
    live.into_iter().map(Option::unwrap_or_default).collect()
}

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(pattern: &str) -> Result<Self> {
        Self::new(pattern)
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pattern").field(&self.text).finish()
    }
}

impl Map {
    /// The entries whose whole key matches `pattern`, in byte order. It leaves a branch as soon as
    /// nothing below it can match.
    ///
    /// ```
    /// let words = tersedb::MapBuilder::from_iter([("tea", ""), ("team", ""), ("ton", "")]).build()?;
    /// let pattern = tersedb::Pattern::new("t[aeiou].")?;
    /// assert!(words.grep(&pattern).map(|(key, _)| key).eq([b"tea", b"ton"]));
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn grep<'a>(&'a self, pattern: &'a Pattern) -> PatternMatches<'a> {
        PatternMatches {
            map: self,
            pattern,
            walk: KeyWalk::new(self),
            path: Vec::new(),
            states: vec![pattern.start],
        }
    }
}

/// The entries of a [`Map`] that match a [`Pattern`], as keys and values. [`Map::grep`] makes it.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct PatternMatches<'a> {
    map: &'a Map,
    pattern: &'a Pattern,
    walk: KeyWalk<'a>,
    /// A prefix on which the DFA lives, and its state before each byte and after the last.
    path: Vec<u8>,
    states: Vec<StateID>,
}

impl<'a> PatternMatches<'a> {
    /// The next entry, with a key that is valid until the next call.
    pub fn next_ref(&mut self) -> Option<(&[u8], &'a [u8])> {
        let Ok(value) = self.search(|| Ok::<_, Infallible>(()));
        Some((&self.path, value?))
    }

    /// Like `next`, which may search for long. Meanwhile this calls `check` often, and ends with its
    /// first error. Another call goes on from there.
    pub fn try_next<E>(
        &mut self,
        check: impl FnMut() -> Result<(), E>,
    ) -> Result<Option<<Self as Iterator>::Item>, E> {
        Ok(self.search(check)?.map(|value| (self.path.clone(), value)))
    }

    /// Takes `path` to the next key that matches, and returns its value.
    fn search<E>(
        &mut self,
        mut check: impl FnMut() -> Result<(), E>,
    ) -> Result<Option<&'a [u8]>, E> {
        let dfa = &self.pattern.dfa;
        while !self.walk.has_ended() {
            check()?;
            match self.follow() {
                Ok(state) => {
                    let id = self.walk.id;
                    self.walk.step();
                    if dfa.is_match_state(dfa.next_eoi_state(state)) {
                        return Ok(self.map.value(id));
                    }
                }
                Err(byte) => {
                    let Some(()) = self.leap(byte) else { break };
                }
            }
        }
        Ok(None)
    }

    /// Takes `path` along the current key as far as the DFA lives. Returns the state at the key's
    /// end, or the byte on which it died.
    #[inline]
    fn follow(&mut self) -> Result<StateID, u8> {
        let (dfa, shared) = (&self.pattern.dfa, shared_len(&self.path, &self.walk.key));
        self.path.truncate(shared);
        self.states.truncate(shared + 1);
        let mut state = self.states[shared];
        for &byte in &self.walk.key[shared..] {
            state = dfa.next_state(state, byte);
            if dfa.is_dead_state(state) {
                return Err(byte);
            }
            self.path.push(byte);
            self.states.push(state);
        }
        Ok(state)
    }

    /// Moves towards the least living prefix that comes after `path` and `byte`, if there is one.
    fn leap(&mut self, mut byte: u8) -> Option<()> {
        let mut depth = self.path.len();
        let next = loop {
            match self.pattern.live_after(self.states[depth], byte) {
                Some(next) => break next,
                None => depth = depth.checked_sub(1)?,
            }
            byte = self.path[depth];
        };
        if !self.walk.leap_if_near(depth + 1) {
            self.walk.key.truncate(depth);
            self.walk.key.push(next);
            self.walk.jump(self.map.count_below(&self.walk.key));
        }
        Some(())
    }
}

impl<'a> Iterator for PatternMatches<'a> {
    type Item = (Vec<u8>, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        self.next_ref().map(|(key, value)| (key.to_vec(), value))
    }
}

impl FusedIterator for PatternMatches<'_> {}

impl fmt::Debug for PatternMatches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PatternMatches").field("next_id", &self.walk.id).finish_non_exhaustive()
    }
}
