//! Gathers sets into blocks, and encodes a batch of blocks on all threads.

use rayon::prelude::*;

use super::BLOCK_SETS;
use super::directory::{BlockCodec, BlockRow};
use super::plan::Block;
use super::totals::Sizes;
#[cfg(feature = "remote")]
use super::view::Blocks;
use super::view::{BLOCKS, BLOCKS_2, DIRECTORY};
use crate::bits::{BitWriter, PackedWriter};
use crate::error::{Error, Result};
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections, draft};
use crate::spill::{Spool, Tape};

const MOST_BLOCKS_IN_BATCH: usize = 2048;
const MOST_VALUES_IN_BATCH: usize = 1 << 18;

pub(in crate::set_list) struct BlocksWriter {
    /// The members of the batch. One block can outgrow memory, so even these may spill.
    values: Spool<u64>,
    /// The sizes of the sets of the batch's finished blocks, and of the open one.
    finished: Vec<Sizes>,
    open: Sizes,
    open_number: u64,
    directory: Spool<u8>,
    data: BitWriter,
    starts: PackedWriter,
    members: u64,
    longest: u64,
    codec: Codec,
    width: u32,
    options: BuildOptions,
}

impl BlocksWriter {
    pub fn new(width: u32, options: &BuildOptions) -> Self {
        Self {
            values: Spool::new(options),
            finished: Vec::new(),
            open: Sizes::default(),
            open_number: 0,
            directory: Spool::new(options),
            data: BitWriter::new(options),
            starts: PackedWriter::new(options),
            members: 0,
            longest: 0,
            codec: BLOCKS,
            width,
            options: options.clone(),
        }
    }

    /// Adds a member. Pairs come strictly ascending.
    #[inline(always)]
    pub fn push(&mut self, set: u64, value: u64) -> Result<()> {
        while self.open_number < set / BLOCK_SETS {
            self.finish_block()?;
        }
        self.open[(set % BLOCK_SETS) as usize] += 1;
        self.values.push(value);
        Ok(())
    }

    /// Adds the block of `from` that starts at `set`, which is not its last, as the one that starts
    /// at `new_set`. Gives its number of members, or `None` if it is damaged.
    #[cfg(feature = "remote")]
    pub fn copy_block(&mut self, from: &Blocks, set: u64, new_set: u64) -> Result<Option<u64>> {
        while self.open_number < new_set / BLOCK_SETS {
            self.finish_block()?;
        }
        if !self.finished.is_empty() {
            self.encode_batch()?;
        }
        let Some((row, bytes, sizes)) = from.block(set) else { return Ok(None) };
        self.count_block(&sizes);
        self.push_row(BlockRow { at: self.data.len() / 8, ..row });
        self.data.push_bytes(bytes);
        Ok(Some(sizes.iter().sum()))
    }

    pub fn finish(mut self, sets: u64) -> Result<EncodedBlocks> {
        while self.open_number < sets.div_ceil(BLOCK_SETS) {
            self.finish_block()?;
        }
        self.encode_batch()?;
        if self.data.len() / 8 >= 1 << BlockRow::OFFSET_WIDTH {
            return Err(Error::invalid("the sets of one dataset may take at most 16 TiB"));
        }
        let (directory, data) = (self.directory.finish()?, self.data.finish()?);
        let starts = draft(&self.options, |out| self.starts.write(out, "starts"))?;
        Ok(EncodedBlocks { directory, starts, data, longest: self.longest, codec: self.codec })
    }

    #[inline(never)]
    fn finish_block(&mut self) -> Result<()> {
        let sizes = std::mem::take(&mut self.open);
        self.count_block(&sizes);
        self.finished.push(sizes);
        let enough = MOST_VALUES_IN_BATCH.min(self.values.room() / 2) as u64;
        if self.values.len() >= enough || self.finished.len() >= MOST_BLOCKS_IN_BATCH {
            self.encode_batch()?;
        }
        Ok(())
    }

    fn count_block(&mut self, sizes: &Sizes) {
        self.starts.push(self.members);
        self.members += sizes.iter().sum::<u64>();
        self.longest = sizes.iter().copied().fold(self.longest, u64::max);
        self.open_number += 1;
    }

    fn push_row(&mut self, row: BlockRow) {
        if matches!(row.codec, BlockCodec::Runs | BlockCodec::Edits) {
            self.codec = BLOCKS_2;
        }
        self.directory.extend(row.to_words().map(u64::to_le_bytes).as_flattened());
    }

    fn encode_batch(&mut self) -> Result<()> {
        let values = std::mem::replace(&mut self.values, Spool::new(&self.options)).finish()?;
        let parts = values.with_slice(|mut rest| {
            let blocks: Vec<_> = (self
                .finished
                .iter()
                .zip(self.open_number - self.finished.len() as u64..))
            .map(|(lens, number)| {
                let values = rest.split_off(..lens.iter().sum::<u64>() as usize);
                Block { values: values.unwrap_or_default(), lens, first_set: number * BLOCK_SETS }
            })
            .collect();
            (blocks.par_chunks(blocks.len() / (4 * rayon::current_num_threads()) + 1))
                .map(|blocks| encode(blocks, self.width, &self.options))
                .collect::<Result<Vec<_>>>()
        })??;
        for (rows, bytes) in parts {
            let at = self.data.len() / 8;
            rows.into_iter().for_each(|row| self.push_row(BlockRow { at: at + row.at, ..row }));
            bytes.for_each_slice(|bytes| {
                self.data.push_bytes(bytes);
                Ok(())
            })?;
        }
        self.finished.clear();
        Ok(())
    }
}

fn encode(
    blocks: &[Block<'_>],
    width: u32,
    options: &BuildOptions,
) -> Result<(Vec<BlockRow>, Tape<u8>)> {
    let mut out = BitWriter::new(options);
    let rows = blocks.iter().map(|block| block.write(options.layout, width, &mut out)).collect();
    Ok((rows, out.finish_unpadded()?))
}

pub(in crate::set_list) struct EncodedBlocks {
    directory: Tape<u8>,
    starts: Sections,
    data: Tape<u8>,
    longest: u64,
    codec: Codec,
}

impl EncodedBlocks {
    pub fn size(&self) -> u64 {
        self.directory.len() + self.starts.size() + self.data.len()
    }

    pub fn write(&self, out: &mut SectionWriter<'_>) -> Result<()> {
        out.tape("dir", DIRECTORY, &[], &self.directory)?;
        out.copy(&self.starts)?;
        out.tape("data", self.codec, &[self.longest], &self.data)
    }
}
