//! A map's changes, placed among the keys of its base. A key with a new value is removed and added.

use std::ops::Range;
use std::sync::OnceLock;

use super::shared_len;
use super::stored_keys::StoredKeys;
use super::trie_size::TrieSize;
use crate::layer::{Merged, Shift, ShiftBuilder, ValuePlace};

pub(super) struct MapOverlay {
    pub shift: Shift,
    /// The added keys end to end.
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
    pub values: Vec<ValuePlace>,
    /// No key is longer.
    pub longest: usize,
    /// The trie and the bytes of the values, measured on demand.
    pub size: OnceLock<(TrieSize, u64)>,
}

impl MapOverlay {
    pub fn new(base: &StoredKeys, has_values: bool, mut changes: Merged<'_>) -> Self {
        let (mut shift, mut longest) = (ShiftBuilder::new(base.len), base.longest);
        let (mut text, mut spans, mut values) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(change) = changes.next() {
            let (below, is_in_base) = base.place(change.key);
            if change.value.is_some() {
                shift.add(below);
                spans.push(text.len()..text.len() + change.key.len());
                text.extend_from_slice(change.key);
                values.extend(has_values.then_some(change.place));
                longest = longest.max(change.key.len());
            }
            if is_in_base {
                shift.remove(below);
            }
        }
        Self { shift: shift.finish(), text, spans, values, longest, size: OnceLock::new() }
    }

    pub fn added(&self, index: usize) -> &[u8] {
        &self.text[self.spans[index].clone()]
    }

    /// The place of `key` in the whole, from that in the base.
    #[inline]
    pub fn place(&self, key: &[u8], (below, is_in_base): (u64, bool)) -> (u64, bool) {
        let gap = self.shift.gap(below);
        let (below, next) = gap.place(|index| self.added(index) < key);
        let is_added = next.is_some_and(|next| self.added(next) == key);
        (below.min(self.shift.len()), (is_in_base & !gap.is_removed) | is_added)
    }

    /// Where the keys that start with `prefix` end in the whole, from where they do in the base.
    pub fn place_past(&self, prefix: &[u8], end: u64) -> u64 {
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
