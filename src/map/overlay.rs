//! A map's changes, placed among the keys of its base or of the overlay below. A key with a new value
//! is removed and added.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::scores::Scores;
use super::shared_len;
use super::stored_keys::StoredKeys;
use super::trie_size::TrieSize;
use crate::layer::{Changes, IdSource, Run, Shift, ShiftBuilder, ValuePlace};

pub(super) struct MapOverlay {
    pub below: Option<Arc<MapOverlay>>,
    pub shift: Shift,
    /// The added keys end to end.
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
    /// Where their records lie among `layers`. Both are empty if all records are.
    values: Vec<ValuePlace>,
    layers: Vec<Changes>,
    /// No key is longer.
    pub longest: usize,
    /// The trie and the bytes of the values, measured on demand, for the map and for its keys only.
    pub sizes: [OnceLock<(TrieSize, u64)>; 2],
    pub scores: OnceLock<AddedScores>,
}

/// Where the entry with some id comes from.
pub(super) enum EntrySource<'a> {
    /// The first of these ids of the base. The others follow it in the whole too.
    Base(Range<u64>),
    Added(&'a MapOverlay, usize),
}

impl MapOverlay {
    pub fn new(base: &StoredKeys, below: Option<Arc<Self>>, runs: &[Run]) -> Self {
        let (len, mut longest) = below
            .as_ref()
            .map_or((base.len, base.longest), |below| (below.shift.len(), below.longest));
        let (mut shift, mut changes) = (ShiftBuilder::new(len), Run::merged(runs));
        let (mut text, mut spans, mut values) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(change) = changes.next() {
            let in_base = base.place(change.key);
            let (place, is_there) =
                below.as_ref().map_or(in_base, |below| below.place(change.key, in_base));
            if let Some(value) = change.value {
                shift.add(place);
                spans.push(text.len()..text.len() + change.key.len());
                text.extend_from_slice(change.key);
                if !value.is_empty() {
                    values.resize_with(spans.len() - 1, ValuePlace::default);
                    values.push(change.place);
                }
                longest = longest.max(change.key.len());
            }
            if is_there {
                shift.remove(place);
            }
        }
        let layers =
            runs.iter().filter(|_| !values.is_empty()).map(|run| run.changes.clone()).collect();
        Self {
            below,
            shift: shift.finish(),
            text,
            spans,
            values,
            layers,
            longest,
            sizes: Default::default(),
            scores: OnceLock::new(),
        }
    }

    #[inline]
    pub fn source(&self, id: u64) -> Option<EntrySource<'_>> {
        Some(match (self.shift.source(id)?, &self.below) {
            (IdSource::Added(index, _), _) => EntrySource::Added(self, index),
            (IdSource::Base(run), None) => EntrySource::Base(run),
            (IdSource::Base(run), Some(below)) => match below.source(run.start)? {
                EntrySource::Base(base) => {
                    EntrySource::Base(base.start..base.end.min(base.start + (run.end - run.start)))
                }
                added => added,
            },
        })
    }

    /// How many keys of the base come before an id, removed ones included.
    pub fn base_before(&self, id: u64) -> u64 {
        let id = self.shift.base_before(id);
        self.below.as_ref().map_or(id, |below| below.base_before(id))
    }

    pub fn record(&self, index: usize) -> &[u8] {
        self.values.get(index).and_then(|value| value.within(&self.layers)).unwrap_or_default()
    }

    pub fn added(&self, index: usize) -> &[u8] {
        &self.text[self.spans[index].clone()]
    }

    /// The place of `key` in the whole, from that in the base.
    #[inline]
    pub fn place(&self, key: &[u8], in_base: (u64, bool)) -> (u64, bool) {
        let (below, is_in_base) =
            self.below.as_ref().map_or(in_base, |below| below.place(key, in_base));
        let gap = self.shift.gap(below);
        let (below, next) = gap.place(|index| self.added(index) < key);
        let is_added = next.is_some_and(|next| self.added(next) == key);
        (below.min(self.shift.len()), (is_in_base & !gap.is_removed) | is_added)
    }

    /// Where the keys that start with `prefix` end in the whole, from where they do in the base.
    pub fn place_past(&self, prefix: &[u8], end: u64) -> u64 {
        let end = self.below.as_ref().map_or(end, |below| below.place_past(prefix, end));
        let is_before = |key: &[u8]| key[..key.len().min(prefix.len())] <= *prefix;
        self.shift.gap(end).place(|index| is_before(self.added(index))).0.min(self.shift.len())
    }

    /// The length of the longest added key that `text` starts with.
    pub fn longest_prefix(&self, mut text: &[u8]) -> Option<usize> {
        let mut spans = &self.spans[..];
        loop {
            // A key that the text starts with is also a prefix of the last key that is not above it.
            let count = spans.partition_point(|span| self.text[span.clone()] <= *text);
            let (last, before) = spans[..count].split_last()?;
            (text, spans) = (&text[..shared_len(text, &self.text[last.clone()])], before);
            if text.len() == last.len() {
                return Some(text.len());
            }
        }
    }
}

/// The keys that an overlay adds: their ids there, and their scores.
pub(super) type AddedScores = (Vec<u64>, Scores);
