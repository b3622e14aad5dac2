//! Turns sorted entries into sections.
//!
//! One pass front-codes the keys onto tapes and cuts them into blocks (`plain`). Then `train`
//! learns tokens from a `sample` of the blocks, and `pack` writes every block in them, by way of
//! the `tokenizer`.

mod pack;
mod plain;
mod sample;
mod tokenizer;
mod train;

use rayon::prelude::*;

use self::plain::{PlainBlocks, PlainWriter};
use self::tokenizer::Tokenizer;
use super::keys::{self, MAX_KEY_LEN};
use super::shared_len;
use super::tokens::Tokens;
use super::top::TopTrie;
use super::trie_size::TrieSize;
use super::values::MapValuesWriter;
use crate::bits::{BitWriter, PackedWriter};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::SectionWriter;
use crate::spill::Tape;

/// Takes the entries of a map in order.
pub(super) struct MapWriter {
    keys: PlainWriter,
    last: Vec<u8>,
    size: TrieSize,
    values: Option<MapValuesWriter>,
    options: BuildOptions,
}

impl MapWriter {
    pub fn new(options: &BuildOptions, has_values: bool) -> Self {
        Self {
            keys: PlainWriter::new(options),
            last: Vec::new(),
            size: TrieSize::default(),
            values: has_values.then(|| MapValuesWriter::new(options)),
            options: options.clone(),
        }
    }

    /// Adds an entry, unless its key is out of order or too long, and says whether it did.
    pub fn try_push(&mut self, key: &[u8], value: &[u8]) -> Result<bool> {
        let keep = shared_len(&self.last, key);
        let rises = self.keys.len() == 0 || self.last.get(keep) < key.get(keep);
        if !rises || key.len() > MAX_KEY_LEN {
            return Ok(false);
        }
        self.keys.push(key, keep);
        self.size.add(key, keep);
        self.last.truncate(keep);
        self.last.extend_from_slice(&key[keep..]);
        self.values.as_mut().map_or(Ok(()), |values| values.push(value))?;
        Ok(true)
    }

    pub fn finish(self, out: &mut SectionWriter<'_>) -> Result<()> {
        let Self { keys, size, values, options, .. } = self;
        let shape = options.layout.code() << 1 | u64::from(values.is_some());
        keys.finish(|blocks| {
            let (len, spacing) = (blocks.key_count() as u64, blocks.spacing.into());
            let params = [len, spacing, size.longest as u64, size.nodes(), size.alphabet(), shape];
            let tokenizer = train::train(blocks, &size.labels);
            let mut starts = PackedWriter::new(&options);
            let packed = pack_all(blocks, &tokenizer, &mut starts, &options)?;
            out.tape("blocks", keys::CODEC, &params, &packed)?;
            starts.write(out, "starts")?;
            Tokens::write(out, tokenizer.heads(), tokenizer.tails())?;
            if blocks.len() > 1 {
                TopTrie::write(out, blocks.separators, &blocks.separator_ends[1..], &options)?;
            }
            Ok(())
        })?;
        values.map_or(Ok(()), |values| values.write(out))
    }
}

/// Packs runs of blocks on all threads, and joins them in order.
fn pack_all(
    blocks: &PlainBlocks<'_>,
    tokenizer: &Tokenizer,
    starts: &mut PackedWriter,
    options: &BuildOptions,
) -> Result<Tape<u8>> {
    const RUN: usize = 256;
    const RUNS_AT_ONCE: usize = 16;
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
