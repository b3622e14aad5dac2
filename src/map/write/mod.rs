//! Turns sorted entries into sections.
//!
//! One pass front-codes the keys onto tapes and cuts them into blocks (`plain`). Tokens are learned
//! from those, and `pack` writes every block in them. Where the keys may be smaller as an automaton,
//! `minimize` builds that.

mod minimize;
mod pack;
mod plain;

use rayon::prelude::*;

use self::plain::{PlainBlocks, PlainWriter};
use super::automaton::{self, MAX_DEPTH};
use super::columns::{MapColumnsWriter, MapShape};
use super::front_coded::{self, MAX_KEY_LEN};
use super::shared_len;
use super::top::TopTrie;
use super::trie_size::TrieSize;
use crate::bits::{BitWriter, PackedWriter};
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{SectionWriter, draft};
use crate::spill::Tape;
use crate::tokens::{Tokenizer, Tokens, train};

/// Takes the entries of a map in order.
pub(crate) struct MapWriter {
    keys: PlainWriter,
    last: Vec<u8>,
    size: TrieSize,
    columns: MapColumnsWriter,
    options: BuildOptions,
}

impl MapWriter {
    pub fn new(options: &BuildOptions, shape: MapShape) -> Self {
        Self {
            keys: PlainWriter::new(options),
            last: Vec::new(),
            size: TrieSize::default(),
            columns: MapColumnsWriter::new(shape, options),
            options: options.clone(),
        }
    }

    /// Adds a key with its score's bits and its value, unless it is out of order or too long. Says whether it did.
    pub fn try_push(&mut self, key: &[u8], entry: (u64, &[u8])) -> Result<bool> {
        self.options.cancel.check()?;
        let keep = shared_len(&self.last, key);
        let rises = self.keys.len() == 0 || self.last.get(keep) < key.get(keep);
        if !rises || key.len() > MAX_KEY_LEN {
            return Ok(false);
        }
        self.keys.push(key, keep);
        self.size.add(key, keep);
        self.last.truncate(keep);
        self.last.extend_from_slice(&key[keep..]);
        self.columns.push(entry);
        Ok(true)
    }

    pub fn finish(self, out: &mut SectionWriter<'_>) -> Result<()> {
        let Self { keys, size, columns, options, .. } = self;
        let shape = options.layout.code() << 1 | u64::from(columns.shape.has_columns());
        keys.finish(|blocks| write_keys(blocks, &size, shape, &options, out))?;
        columns.write(&options, out)
    }
}

/// Blocks seldom take less than this many bits a key, so a smaller automaton needs no comparing.
const LEAST_BLOCK_BITS: u64 = 12;

/// By default, an automaton must save one part in so many. Blocks that are no larger than that
/// are still smaller than an automaton with a value on each transition.
const NEAR_TIE: u64 = 12;

/// With fewer keys than this, the choice of a form saves next to nothing.
const LEAST_FOR_AUTOMATON: usize = 256;

/// Writes the keys in the smaller form.
fn write_keys(
    blocks: &PlainBlocks<'_>,
    size: &TrieSize,
    shape: u64,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let len = blocks.key_count() as u64;
    let params =
        |spacing| [len, spacing, size.longest as u64, size.nodes(), size.alphabet(), shape];
    let write_blocks = |out: &mut SectionWriter<'_>| {
        write_blocks(blocks, &size.labels, &params(blocks.spacing.into()), options, out)
    };
    if options.layout == Layout::Fast
        || size.longest > MAX_DEPTH
        || blocks.key_count() < LEAST_FOR_AUTOMATON
    {
        return write_blocks(out);
    }
    let estimate = minimize::estimate(blocks, size.longest, &options.cancel)?;
    let build =
        |most| if estimate <= most { minimize::build(blocks, most, options) } else { Ok(None) };
    let mut states = build(len * LEAST_BLOCK_BITS / 8)?;
    if states.is_none() {
        let coded = draft(options, write_blocks)?;
        // Blocks are quicker to scan, and to search if keys are long, so they win a near tie.
        let margin = if options.layout == Layout::Compact { 0 } else { coded.size() / NEAR_TIE };
        states = build(coded.size() - margin)?;
        if states.is_none() {
            return out.copy(&coded);
        }
    }
    states.map_or(Ok(()), |states| out.tape("blocks", automaton::CODEC, &params(0), &states))
}

fn write_blocks(
    blocks: &PlainBlocks<'_>,
    labels: &[bool; 256],
    params: &[u64],
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let [heads, tails] = train(blocks, labels);
    let mut starts = PackedWriter::new(options);
    let packed = pack_all(blocks, &Tokenizer::new(&heads, &tails), &mut starts, options)?;
    out.tape("blocks", front_coded::CODEC, params, &packed)?;
    starts.write(out, "starts")?;
    Tokens::write(out, &heads, &tails)?;
    if blocks.len() > 1 {
        TopTrie::write(out, blocks.separators, &blocks.separator_ends[1..], options)?;
    }
    Ok(())
}

/// Packs runs of blocks on all threads, and joins them in order.
fn pack_all(
    blocks: &PlainBlocks<'_>,
    tokenizer: &Tokenizer<'_>,
    starts: &mut PackedWriter,
    options: &BuildOptions,
) -> Result<Tape<u8>> {
    const RUN: usize = 64;
    const RUNS_AT_ONCE: usize = 64;
    let pack_run = |first: usize| {
        let (mut bits, mut packer) = (BitWriter::new(options), pack::Packer::new(tokenizer));
        let mut offsets = Vec::new();
        for index in first..blocks.len().min(first + RUN) {
            offsets.push(bits.len() / 8);
            packer.pack(&blocks.get(index), &mut bits);
        }
        Ok((first, offsets, bits.finish_unpadded()?))
    };
    let mut all = BitWriter::new(options);
    for batch in (0..blocks.len()).step_by(RUN * RUNS_AT_ONCE) {
        let runs = (batch..blocks.len().min(batch + RUN * RUNS_AT_ONCE)).into_par_iter();
        for (first, offsets, run) in runs.step_by(RUN).map(pack_run).collect::<Result<Vec<_>>>()? {
            for (index, offset) in (first..).zip(offsets) {
                let late = blocks.first_id(index) - ((index as u64) << blocks.spacing);
                starts.push((all.len() / 8 + offset) << blocks.spacing | late);
            }
            run.for_each_slice(|bytes| {
                all.push_bytes(bytes);
                Ok(())
            })?;
        }
    }
    starts.push((all.len() / 8) << blocks.spacing);
    all.finish()
}
