//! Keys in front-coded blocks under a top: from a string to its place, and from an id to its key.

use std::ops::Range;

use bytes::Bytes;

use super::block::{CodedKey, KeyBlock, KeyPlace};
use super::query::Query;
use super::top::TopTrie;
use crate::bits::{Packed, dispatch, prefetch};
use crate::error::Result;
use crate::section::{Codec, Section, Sections};
use crate::tokens::Tokens;

pub(super) const CODEC: Codec = "front-coded";

pub(super) const MAX_KEY_LEN: usize = 16 << 20;

const CACHE_LINE: u64 = 64;

/// Block `i` starts at an id from `i << spacing` up to half-way to the next such id, wherever its
/// separator is shortest. `starts` holds its first byte above that id's low `spacing` bits.
#[derive(Clone)]
pub(super) struct FrontCoded {
    pub len: u64,
    pub longest: usize,
    spacing: u32,
    bytes: Bytes,
    starts: Packed,
    pub tokens: Tokens,
    top: TopTrie,
}

impl FrontCoded {
    pub fn open(sections: &Sections, blocks: &Section<'_>) -> Result<Self> {
        let [len, spacing, longest, ..] = blocks.params;
        let bits = 8 * blocks.bytes.len() as u64;
        blocks.ensure((1..=8).contains(&spacing), "its blocks have an impossible size")?;
        blocks.ensure(len <= bits, "it is too short for its keys")?;
        let possible = bits.saturating_mul(u8::MAX.into()).min(MAX_KEY_LEN as u64);
        blocks.ensure(longest <= possible, "its longest key is too long")?;
        let starts = Packed::open(sections, "starts")?;
        let count = len.div_ceil(1 << spacing);
        blocks.ensure(starts.len() == count + 1, "it has another number of blocks than starts")?;
        Ok(Self {
            len,
            longest: longest as usize,
            spacing: spacing as u32,
            bytes: blocks.bytes.clone(),
            starts,
            tokens: Tokens::open(sections)?,
            top: if count > 1 { TopTrie::open(sections)? } else { TopTrie::default() },
        })
    }

    pub fn block_count(&self) -> u64 {
        self.starts.len() - 1
    }

    /// The first id and the first byte of block `index`, which may be the one past the last.
    #[inline(always)]
    pub fn start(&self, index: u64) -> (u64, u64) {
        let start = self.starts.get(index);
        let id = index << self.spacing | start & ((1 << self.spacing) - 1);
        (id.min(self.len), start >> self.spacing)
    }

    /// Block `index`, and its first id.
    #[inline(always)]
    pub fn block(&self, index: u64) -> (KeyBlock<'_>, u64) {
        let index = index.min(self.block_count());
        let ((first, at), (end, until)) = (self.start(index), self.start(index + 1));
        prefetch(&self.bytes, at + CACHE_LINE);
        prefetch(&self.bytes, at + 2 * CACHE_LINE);
        let bytes = self.bytes.get(at as usize..(until + 8) as usize).unwrap_or_default();
        (KeyBlock::new(bytes, end - first, &self.tokens), first)
    }

    /// Starts loading what a search of block `index` reads first.
    #[inline]
    pub fn prefetch(&self, index: u64) {
        let (_, at) = self.start(index.min(self.block_count()));
        (0..3).for_each(|line| prefetch(&self.bytes, at + line * CACHE_LINE));
    }

    /// The block that holds `id`.
    #[inline]
    pub fn block_with(&self, id: u64) -> u64 {
        let index = id >> self.spacing;
        index.saturating_sub((id < self.start(index).0).into())
    }

    pub fn block_of(&self, key: &[u8]) -> u64 {
        self.top.block_of(Query::<false>::new(key, &mut [0; 8]))
    }

    /// Where `key` falls.
    pub fn place(&self, key: &[u8]) -> KeyPlace {
        self.place_in::<false>(None, key)
    }

    /// Where `key`, which starts with the stem of `block`, falls within that block.
    pub fn place_within(&self, block: u64, key: &[u8]) -> KeyPlace {
        self.place_in::<false>(Some(block), key)
    }

    /// Where the keys that start with `prefix` end.
    pub fn place_past(&self, prefix: &[u8]) -> u64 {
        self.place_in::<true>(None, prefix).below
    }

    /// Where a query falls, within `block` if that is given. Then it must start with the stem.
    fn place_in<const PAST: bool>(&self, block: Option<u64>, key: &[u8]) -> KeyPlace {
        dispatch(
            #[inline(always)]
            |_| {
                let mut padded = [0; 8];
                let query = Query::<PAST>::new(key, &mut padded);
                let index = match block {
                    Some(index) => index,
                    None => self.top.block_of(query),
                };
                let (mut block, first) = self.block(index);
                let (place, _) = block.search(query, None);
                KeyPlace { below: first + place.below, ..place }
            },
        )
    }

    /// The keys that start with `prefix`. The search starts from `above`, if that is given: the
    /// branch of a shorter prefix of it.
    pub fn branch<'a>(&'a self, prefix: &[u8], above: Option<&BlockBranch<'a>>) -> BlockBranch<'a> {
        dispatch(
            #[inline(always)]
            |_| {
                let (mut padded, mut padded_too) = ([0; 8], [0; 8]);
                let query = Query::<false>::new(prefix, &mut padded);
                let (mut block, first, resume, other_block) = match above
                    .and_then(|a| a.resume_from)
                {
                    Some((block, first, coded)) => (block, first, Some(coded), None),
                    None => {
                        let index = self.top.block_of(query);
                        let last = self.top.block_of(Query::<true>::new(prefix, &mut padded_too));
                        let (block, first) = self.block(index);
                        (block, first, None, Some(last).filter(|&last| last != index))
                    }
                };
                let (place, coded) = block.search(query, resume);
                let coded = coded.filter(|_| other_block.is_none());
                let resume_from = coded.map(|coded| (block, first, coded));
                let start = first + place.below;
                let end = match coded {
                    Some(_) => first + block.pass_keeping(query.len).map_or(block.len, |(n, _)| n),
                    None if other_block.is_some() => {
                        self.place_in::<true>(other_block, prefix).below
                    }
                    None => start,
                };
                BlockBranch { ids: start..end.max(start), is_key: place.found, resume_from }
            },
        )
    }

    /// The length and the id of the longest key that `text` starts with.
    pub fn longest_prefix(&self, text: &[u8]) -> Option<(usize, u64)> {
        let mut text = &text[..text.len().min(self.longest)];
        loop {
            let place = self.place(text);
            if place.found {
                return Some((text.len(), place.below));
            }
            // A key that the text starts with is also a prefix of the last key below the text.
            let block = self.block_with(place.below.checked_sub(1)?);
            let shared = match self.start(block + 1).0 == place.below {
                // The text is in the block's range or starts with the next separator, so it has
                // the stem either way.
                true => self.place_within(block, text).shared,
                false => place.shared,
            };
            text = &text[..(shared as usize).min(text.len().checked_sub(1)?)];
        }
    }

    /// A reader whose next key is `id`, with the key before that in `key` if it needs it.
    pub fn reader(&self, id: u64, key: &mut Vec<u8>) -> BlockReader<'_> {
        self.reader_past(self.block_with(id), id, key)
    }

    /// Sets `key` to the key of `id`, which exists.
    pub fn key_into(&self, id: u64, key: &mut Vec<u8>) {
        self.reader_past(self.block_with(id), id + 1, key);
    }

    fn reader_past(&self, index: u64, id: u64, key: &mut Vec<u8>) -> BlockReader<'_> {
        dispatch(
            #[inline(always)]
            |_| {
                let (mut block, first) = self.block(index);
                block.seek(id.saturating_sub(first), key, self.longest);
                BlockReader { keys: self, index, first, block }
            },
        )
    }
}

/// The keys that start with some prefix.
#[derive(Clone)]
pub(super) struct BlockBranch<'a> {
    pub ids: Range<u64>,
    /// Whether the first of them is the prefix.
    pub is_key: bool,
    /// If they lie in one block: that block, read up to the first of them, its first id, and that
    /// key. A search for a longer prefix goes on from there.
    resume_from: Option<(KeyBlock<'a>, u64, CodedKey)>,
}

/// Decodes keys in order, each in the buffer that holds the one before.
#[derive(Clone)]
pub(super) struct BlockReader<'a> {
    keys: &'a FrontCoded,
    /// The block's number and its first id.
    index: u64,
    first: u64,
    block: KeyBlock<'a>,
}

impl BlockReader<'_> {
    #[inline]
    pub fn advance(&mut self, key: &mut Vec<u8>) {
        if self.block.is_read() {
            self.index += 1;
            (self.block, self.first) = self.keys.block(self.index);
            self.block.stem_into(key);
        }
        if let Some(coded) = self.block.next() {
            self.block.apply(coded, key, self.keys.longest);
        }
    }

    /// Moves on to the next key that does not start with the first `len` bytes of `key`, and
    /// returns its id, if it is in this block.
    pub fn advance_past(&mut self, len: usize, key: &mut Vec<u8>) -> Option<u64> {
        let (index, coded) = self.block.pass_keeping(len as u64)?;
        self.block.apply(coded, key, self.keys.longest);
        Some(self.first + index)
    }
}
