//! The top of the trie, which leads a query to its block.
//!
//! Each block but the first has a *separator*: the shortest prefix of its first key that is above
//! the key before. A query's block is the number of separators that are not above it.
//!
//! The paper's cardinal tree takes one dependent step for each byte of a separator. A node here
//! skips the bytes that its separators share, and then settles seven more with one branch-free
//! search of sorted words. Blocks end where separators are short, so few lookups visit more than
//! two nodes.

use bytes::Bytes;

use super::query::Query;
use super::shared_len;
use crate::bits::{Bits, Packed, PackedWriter};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::{Spool, Tape};
use crate::tokens::PaddedText;

const CODEC: Codec = "slices";

/// The bytes that a slice holds.
const SLICE: u64 = 7;

/// The first seven bytes of `word`, above how many bytes are `left`, up to 8 for "more".
/// Slices sort as their strings do.
#[inline(always)]
fn slice(word: u64, left: u64) -> u64 {
    word.swap_bytes() & !0xff | left.min(SLICE + 1)
}

/// The separators `first..end`, which share a prefix.
#[derive(Clone, Copy, Default)]
struct TopNode {
    first: u64,
    end: u64,
    /// The word where the skipped bytes start. The slices follow them.
    at: u64,
    skip: u64,
    slices: u64,
}

#[derive(Clone, Default)]
pub(super) struct TopTrie {
    words: Bytes,
    /// For each word that is a slice: twice the block that starts there, or twice its node, plus 1.
    links: Packed,
    /// Four integers for each node, in level order: `first`, `end`, `at` and `skip`.
    nodes: Packed,
    root: TopNode,
}

impl TopTrie {
    pub fn open(sections: &Sections) -> Result<Self> {
        let words = sections.get("slices", &[CODEC])?.bytes;
        let (links, nodes) = (Packed::open(sections, "links")?, Packed::open(sections, "nodes")?);
        let top = Self { words, links, nodes, root: TopNode::default() };
        Ok(Self { root: top.node(0), ..top })
    }

    #[inline(always)]
    fn node(&self, index: u64) -> TopNode {
        let field = |field: u64| self.nodes.get(index << 2 | field);
        let (skip, next) = (field(3), self.nodes.get((index + 1) << 2 | 2));
        let slices = next.wrapping_sub(field(2)).wrapping_sub(skip.div_ceil(8));
        TopNode { first: field(0), end: field(1), at: field(2), skip, slices }
    }

    /// The block that `query` falls in.
    #[inline(always)]
    pub fn block_of<const PAST: bool>(&self, query: Query<'_, PAST>) -> u64 {
        let (words, _) = self.words.as_chunks::<8>();
        let (mut node, mut depth) = (self.root, 0);
        loop {
            let skipped =
                PaddedText { bits: Bits(&self.words), at: node.at << 6 >> 3, len: node.skip };
            let outcome = query.follow(&mut depth, skipped);
            if !outcome.agrees {
                return if outcome.is_above { node.first } else { node.end };
            }
            let start = node.at.wrapping_add(node.skip.div_ceil(8));
            let slices = words.get(start as usize..).and_then(|w| w.get(..node.slices as usize));
            let Some(slices @ [_, ..]) = slices else { return node.end };
            let left = query.len - depth;
            let mut wanted = slice(if left == 0 { 0 } else { query.word(depth) }, left);
            if PAST && left <= SLICE {
                wanted |= u64::MAX >> (8 * left);
            }
            let Some(index) = count_up_to(slices, wanted).checked_sub(1) else { return node.first };
            let link = self.links.get(start + index as u64);
            if link & 1 == 0 {
                return link >> 1;
            }
            node = self.node(link >> 1);
            if u64::from_le_bytes(slices[index]) != wanted || left <= SLICE {
                return node.end;
            }
            depth += SLICE;
        }
    }

    /// Writes the trie of the separators that `bytes` holds, cut at `ends`, which starts with 0.
    pub fn write(
        out: &mut SectionWriter<'_>,
        bytes: &[u8],
        ends: &[u64],
        options: &BuildOptions,
    ) -> Result<()> {
        let separator = |i: u64| &bytes[ends[i as usize] as usize..ends[i as usize + 1] as usize];
        let mut words = Spool::<u8>::new(options);
        let (mut links, mut nodes) = (PackedWriter::new(options), PackedWriter::new(options));
        let mut level = Tape::from(vec![[0, ends.len() as u64 - 1, 0]]);
        let mut named = 1;
        while level.len() > 0 {
            let mut next_level = Spool::new(options);
            level.for_each(|[first, end, depth]| {
                let rest = |i| &separator(i)[depth as usize..];
                let skip = shared_len(rest(first), rest(end - 1));
                [first, end, words.len() / 8, skip as u64].into_iter().for_each(|n| nodes.push(n));
                for word in rest(first)[..skip].chunks(8) {
                    words.extend(&padded(word));
                    links.push(0);
                }
                let slice_of = |i| {
                    let rest = &rest(i)[skip..];
                    slice(u64::from_le_bytes(padded(rest)), rest.len() as u64)
                };
                // A lone separator is all in the skipped bytes.
                let mut from = if end - first == 1 { end } else { first };
                while from < end {
                    let slice = slice_of(from);
                    let to = (from..end).find(|&i| slice_of(i) != slice).unwrap_or(end);
                    words.extend(&slice.to_le_bytes());
                    if slice & 0xff <= SLICE {
                        links.push(to << 1);
                    } else {
                        next_level.push([from, to, depth + skip as u64 + SLICE]);
                        links.push(named << 1 | 1);
                        named += 1;
                    }
                    from = to;
                }
                Ok(())
            })?;
            level = next_level.finish()?;
        }
        [0, 0, words.len() / 8, 0].into_iter().for_each(|n| nodes.push(n));
        words.extend(&[0; Bits::PADDING as usize]);
        out.tape("slices", CODEC, &[], &words.finish()?)?;
        links.write(out, "links")?;
        nodes.write(out, "nodes")
    }
}

/// The first eight of `bytes`, with zeros if there are fewer.
fn padded(bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|i| bytes.get(i).copied().unwrap_or(0))
}

/// How many of the sorted `slices` are at most `wanted`.
#[inline(always)]
fn count_up_to(slices: &[[u8; 8]], wanted: u64) -> usize {
    let is_up_to = |slice: &[u8; 8]| u64::from_le_bytes(*slice) <= wanted;
    let (mut first, mut len) = (0, slices.len());
    // Seven loads at once wait for the cache little longer than one does.
    while len >= 16 {
        let step = len / 8;
        let passed: usize = (1..8).map(|i| usize::from(is_up_to(&slices[first + i * step]))).sum();
        first += passed * step;
        len -= 7 * step;
    }
    first + slices[first..first + len].partition_point(is_up_to)
}
