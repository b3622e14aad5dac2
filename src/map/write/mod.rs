//! Turns sorted entries into sections.
//!
//! One pass front-codes the keys onto tapes and cuts them into blocks (`plain`). Then `train`
//! learns tokens from a `sample` of the blocks, and `pack` writes every block in them, by way of
//! the `speller`.

mod pack;
mod plain;
mod sample;
mod speller;
mod train;

use rayon::prelude::*;

use self::plain::{PlainBlocks, PlainWriter};
use self::speller::Speller;
use super::tokens::Tokens;
use super::top::Top;
use super::values::ValuesWriter;
use super::{Map, keys, shared_len};
use crate::bits::{BitWriter, PackedWriter};
use crate::error::{Error, Result};
use crate::options::BuildOptions;
use crate::section::SectionWriter;
use crate::spill::Tape;

/// Takes the entries of a map in order.
pub(super) struct MapWriter {
    keys: PlainWriter,
    last: Vec<u8>,
    size: TrieSize,
    values: Option<ValuesWriter>,
    options: BuildOptions,
}

impl MapWriter {
    pub fn new(options: &BuildOptions, has_values: bool) -> Self {
        Self {
            keys: PlainWriter::new(options),
            last: Vec::new(),
            size: TrieSize::default(),
            values: has_values.then(|| ValuesWriter::new(options)),
            options: options.clone(),
        }
    }

    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let keep = shared_len(&self.last, key);
        let rises = self.keys.len() == 0 || self.last.get(keep) < key.get(keep);
        if !rises || key.len() > Map::MAX_KEY_LEN {
            return Err(Error::invalid(
                "the map is damaged: its keys are out of order or too long",
            ));
        }
        self.keys.push(key, keep);
        self.size.add(key, keep);
        self.last.truncate(keep);
        self.last.extend_from_slice(&key[keep..]);
        self.values.as_mut().map_or(Ok(()), |values| values.push(value))
    }

    pub fn finish(self, out: &mut SectionWriter<'_>) -> Result<()> {
        let Self { keys, size, values, options, .. } = self;
        let shape = options.layout.code() << 1 | u64::from(values.is_some());
        keys.finish(|blocks| {
            let (len, spacing) = (blocks.key_count() as u64, blocks.spacing.into());
            let params = [len, spacing, size.longest as u64, size.nodes(), size.alphabet(), shape];
            let speller = train::train(blocks, &size.labels);
            let mut starts = PackedWriter::new(&options);
            let packed = pack_all(blocks, &speller, &mut starts, &options)?;
            out.tape("blocks", keys::CODEC, &params, &packed)?;
            starts.write(out, "starts")?;
            Tokens::write(out, speller.heads(), speller.tails())?;
            if blocks.len() > 1 {
                Top::write(out, blocks.separators, &blocks.separator_ends[1..], &options)?;
            }
            Ok(())
        })?;
        values.map_or(Ok(()), |values| values.write(out))
    }
}

/// Packs runs of blocks on all threads, and joins them in order.
fn pack_all(
    blocks: &PlainBlocks<'_>,
    speller: &Speller,
    starts: &mut PackedWriter,
    options: &BuildOptions,
) -> Result<Tape<u8>> {
    const RUN: usize = 256;
    const RUNS_AT_ONCE: usize = 16;
    let pack_run = |first: usize| {
        let (mut bits, mut packer) = (BitWriter::new(options), pack::Packer::new(speller));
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

/// Measures the trie that has one edge for each byte.
pub(super) struct TrieSize {
    pub longest: usize,
    edges: u64,
    labels: [bool; 256],
}

impl Default for TrieSize {
    fn default() -> Self {
        Self { longest: 0, edges: 0, labels: [false; 256] }
    }
}

impl TrieSize {
    /// Adds a key that shares `keep` bytes with the one before.
    pub fn add(&mut self, key: &[u8], keep: usize) {
        self.longest = self.longest.max(key.len());
        self.edges += (key.len() - keep) as u64;
        key[keep..].iter().for_each(|&label| self.labels[usize::from(label)] = true);
    }

    pub fn nodes(&self) -> u64 {
        self.edges + 1
    }

    pub fn alphabet(&self) -> u64 {
        self.labels.iter().filter(|&&used| used).count() as u64
    }
}
