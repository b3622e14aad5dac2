//! Front-coded keys on tapes, cut into blocks, before there are tokens to write them in.

use std::ops::Range;

use crate::error::Result;
use crate::map::block::MAX_STEM;
use crate::map::shared_len;
use crate::options::{BuildOptions, Layout};
use crate::spill::Spool;
use crate::tokens::Corpus;

/// Where keys add fewer bytes than this on average, the index would be a large part of the map
/// and keys are quick to pass, so blocks are twice as long.
const SHORT: u64 = 6;

pub(super) struct PlainWriter {
    /// For each key, the bytes that it keeps and the bytes that it adds.
    lengths: Spool<[u32; 2]>,
    added: Spool<u8>,
    for_long_keys: BlockSplitter,
    for_short_keys: BlockSplitter,
}

impl PlainWriter {
    pub fn new(options: &BuildOptions) -> Self {
        let spacing = match options.layout {
            Layout::Fast => 3,
            Layout::Auto => 5,
            Layout::Compact => 7,
        };
        Self {
            lengths: Spool::new(options),
            added: Spool::new(options),
            for_long_keys: BlockSplitter::new(spacing, options),
            for_short_keys: BlockSplitter::new(spacing + 1, options),
        }
    }

    pub fn len(&self) -> u64 {
        self.lengths.len()
    }

    pub fn push(&mut self, key: &[u8], keep: usize) {
        let first = [self.len(), self.added.len()];
        let separator = if self.len() == 0 { &[] } else { &key[..=keep] };
        self.for_long_keys.offer(first, separator);
        self.for_short_keys.offer(first, separator);
        self.lengths.push([keep as u32, (key.len() - keep) as u32]);
        self.added.extend(&key[keep..]);
    }

    /// Lends the blocks to `visit`, mapped if they are on disk.
    pub fn finish(self, visit: impl FnOnce(&PlainBlocks<'_>) -> Result<()>) -> Result<()> {
        let end = [self.len(), self.added.len()];
        let short = self.added.len() < SHORT * self.len();
        let mut cutter = if short { self.for_short_keys } else { self.for_long_keys };
        cutter.cut();
        cutter.firsts.push(end);
        let added = &self.added.finish()?.into_bytes()?;
        let separators = &cutter.separators.finish()?.into_bytes()?;
        let (firsts, ends) = (cutter.firsts.finish()?, cutter.separator_ends.finish()?);
        let spacing = cutter.spacing;
        self.lengths.finish()?.with_slice(|lengths| {
            firsts.with_slice(|firsts| {
                ends.with_slice(|separator_ends| {
                    visit(&PlainBlocks {
                        spacing,
                        lengths,
                        added,
                        firsts,
                        separators,
                        separator_ends,
                    })
                })
            })
        })???
    }
}

/// Starts a block in the first half of every `1 << spacing` keys, at the shortest separator.
struct BlockSplitter {
    spacing: u32,
    /// For each block, its first id and where that key is in the added bytes.
    firsts: Spool<[u64; 2]>,
    separators: Spool<u8>,
    separator_ends: Spool<u64>,
    /// The best start so far for the next block, and its separator.
    best: Option<[u64; 2]>,
    best_separator: Vec<u8>,
}

impl BlockSplitter {
    fn new(spacing: u32, options: &BuildOptions) -> Self {
        let (firsts, separators) = (Spool::new(options), Spool::new(options));
        let mut separator_ends = Spool::new(options);
        separator_ends.push(0);
        Self { spacing, firsts, separators, separator_ends, best: None, best_separator: Vec::new() }
    }

    #[inline]
    fn offer(&mut self, first @ [id, _]: [u64; 2], separator: &[u8]) {
        if id >> (self.spacing - 1) & 1 == 1 {
            self.cut();
        } else if self.best.is_none() || separator.len() < self.best_separator.len() {
            self.best = Some(first);
            separator.clone_into(&mut self.best_separator);
        }
    }

    fn cut(&mut self) {
        if let Some(first) = self.best.take() {
            self.firsts.push(first);
            self.separators.extend(&self.best_separator);
            self.separator_ends.push(self.separators.len());
        }
    }
}

pub(super) struct PlainBlocks<'a> {
    pub spacing: u32,
    lengths: &'a [[u32; 2]],
    added: &'a [u8],
    firsts: &'a [[u64; 2]],
    pub separators: &'a [u8],
    /// Starts with two zeros, since the first block's separator is empty.
    pub separator_ends: &'a [u64],
}

impl<'a> PlainBlocks<'a> {
    pub fn len(&self) -> usize {
        self.firsts.len() - 1
    }

    pub fn key_count(&self) -> usize {
        self.lengths.len()
    }

    /// The bytes that all keys add.
    pub fn text_len(&self) -> usize {
        self.added.len()
    }

    pub fn first_id(&self, index: usize) -> u64 {
        self.firsts[index][0]
    }

    /// For each key of some blocks, from the last, the bytes that it keeps and those that it adds.
    pub fn backwards(&self, blocks: Range<usize>) -> impl Iterator<Item = (usize, &'a [u8])> {
        let [[first, _], [end, until]] = [blocks.start, blocks.end].map(|i| self.firsts[i]);
        let mut rest = &self.added[..until as usize];
        self.lengths[first as usize..end as usize].iter().rev().map(move |&[keep, adds]| {
            let added;
            (rest, added) = rest.split_at(rest.len() - adds as usize);
            (keep as usize, added)
        })
    }

    fn separator(&self, index: usize) -> &'a [u8] {
        match self.separator_ends.get(index..index + 2) {
            Some(&[start, end]) => &self.separators[start as usize..end as usize],
            _ => &[],
        }
    }

    pub fn get(&self, index: usize) -> PlainBlock<'a> {
        let [[first, at], [end, until]] = [index, index + 1].map(|i| self.firsts[i]);
        let separator = self.separator(index);
        let stem_len = shared_len(separator, self.separator(index + 1)).min(MAX_STEM);
        let lengths = &self.lengths[first as usize..end as usize];
        let [keep, adds] = lengths[0].map(|len| len as usize);
        let (first_adds, added) = self.added[at as usize..until as usize].split_at(adds);
        let mut first_key = [&separator[..keep], first_adds].concat();
        let stem = first_key.drain(..stem_len).collect();
        PlainBlock { stem, first: first_key, lengths: &lengths[1..], added }
    }
}

pub(super) struct PlainBlock<'a> {
    pub stem: Vec<u8>,
    /// The first key after the stem.
    first: Vec<u8>,
    lengths: &'a [[u32; 2]],
    added: &'a [u8],
}

impl PlainBlock<'_> {
    pub fn text_len(&self) -> usize {
        self.first.len() + self.added.len()
    }

    /// For each key, how many more bytes it keeps than the one before, and what it adds.
    pub fn keys(&self) -> impl Iterator<Item = (i32, &[u8])> {
        let (mut kept, mut rest) = (self.stem.len() as i32, self.added);
        let others = self.lengths.iter().map(move |&[keep, adds]| {
            let text;
            (text, rest) = rest.split_at(adds as usize);
            (keep as i32 - std::mem::replace(&mut kept, keep as i32), text)
        });
        [(0, &self.first[..])].into_iter().chain(others)
    }
}

impl Corpus for PlainBlocks<'_> {
    fn weight(&self) -> usize {
        self.text_len() + 2 * self.key_count()
    }

    fn block_count(&self) -> usize {
        self.len()
    }

    fn visit_block(&self, index: usize, visit: &mut dyn FnMut(Option<i16>, &[u8])) {
        let block = self.get(index);
        visit(None, &block.stem);
        block.keys().for_each(|(step, text)| visit(i16::try_from(step).ok(), text));
    }
}
