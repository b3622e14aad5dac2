//! Writes a list of sets from ascending pairs, in whichever form keeps to the layout's size.

#[cfg(feature = "remote")]
use std::ops::Range;

use super::blocks::{BlocksWriter, value_width};
use super::flat::Flat;
use super::grid::Grid;
use super::view::{BLOCKS, FLAT, GRID, SPARSE, SetList, Sparse};
#[cfg(feature = "remote")]
use super::{blocks::BLOCK_SETS, view::Form};
use crate::bits::bound_bits;
use crate::dict::SetEncoder;
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
#[cfg(feature = "remote")]
use crate::section::Sections;
use crate::section::{SectionWriter, View, draft};
use crate::spill::{Spool, Tape};

/// With more sets than this for each member, the directory alone outweighs the flat form.
const MOST_SETS_A_MEMBER: u64 = 16;

/// The directory of so few sets is small whatever they hold.
const FEW_SETS: u64 = 1024;

/// The bits a member that the default layout may spend past the bound.
const MOST_SPARE: f64 = 1.5;
/// Blocks that need more have sets without skew or locality, on which a grid is faster.
const SPARE_FOR_BLOCKS: f64 = 1.0;
/// What it may spend besides, so that small lists stay fast.
const ALLOWANCE_BITS: f64 = 2048.0 * 8.0;

pub(crate) struct SetListEncoder {
    /// Pairs that are held back until there are enough to pay for a directory.
    early: Option<Spool<[u64; 2]>>,
    blocks: BlocksWriter,
    counts: Counts,
    options: BuildOptions,
}

#[derive(Clone, Copy)]
struct Counts {
    sets: u64,
    members: u64,
    universe: u128,
}

impl SetListEncoder {
    /// A list of at least `sets` sets, of values below `universe`.
    pub fn new(sets: u64, universe: u128, options: &BuildOptions) -> Self {
        Self {
            early: (sets > FEW_SETS).then(|| Spool::new(options)),
            blocks: BlocksWriter::new(value_width(universe), options),
            counts: Counts { sets, members: 0, universe },
            options: options.clone(),
        }
    }

    /// Adds a member. Pairs come strictly ascending, and `set` is below [`MOST_SETS`](super::MOST_SETS).
    #[inline(always)]
    pub fn push(&mut self, set: u64, value: u64) -> Result<()> {
        self.counts.members += 1;
        self.counts.sets = self.counts.sets.max(set + 1);
        let Some(early) = &mut self.early else { return self.blocks.push(set, value) };
        early.push([set, value]);
        if self.counts.members > self.counts.sets / MOST_SETS_A_MEMBER {
            self.release_early()
        } else {
            Ok(())
        }
    }

    #[cold]
    fn release_early(&mut self) -> Result<()> {
        let Some(early) = self.early.take() else { return Ok(()) };
        early.finish()?.for_each(|[set, value]| self.blocks.push(set, value))
    }

    pub fn write(mut self, out: &mut SectionWriter<'_>) -> Result<()> {
        let (counts, options) = (self.counts, &self.options.clone());
        let flat_fits = Flat::can_hold(counts.sets, counts.universe);
        if let Some(early) = self.early.take() {
            let pairs = early.finish()?;
            if !flat_fits {
                return counts.write_sparse(out, options, &pairs);
            }
            return counts.write_flat(out, options, |push| {
                pairs.for_each(|[set, value]| {
                    push(set, value);
                    Ok(())
                })
            });
        }

        let blocks = self.blocks.finish(counts.sets)?;
        let write_blocks = |out: &mut SectionWriter<'_>| {
            counts.write_head(out, BLOCKS)?;
            blocks.write(out)
        };
        let bound = bound_bits(counts.members, counts.universe * u128::from(counts.sets));
        let is_within =
            |bits: f64, spare: f64| bits <= bound + spare * counts.members as f64 + ALLOWANCE_BITS;
        let bits = blocks.size() as f64 * 8.0;
        let suit = match options.layout {
            Layout::Auto => is_within(bits, SPARE_FOR_BLOCKS),
            Layout::Fast => true,
            Layout::Compact => bits <= bound,
        };
        if suit || !flat_fits {
            return write_blocks(out);
        }
        let in_blocks = draft(options, write_blocks)?;
        let list = SetList::open(&in_blocks)?;
        let feed = |push: &mut dyn FnMut(u64, u64)| {
            // Copied blocks were not decoded before, so damage may first show here.
            for (set, members) in &list {
                let mut least = 0;
                members.for_each(|value| {
                    if (least..counts.universe as u64).contains(&value) {
                        least = value + 1;
                        push(set, value);
                    }
                });
            }
        };
        if options.layout == Layout::Auto {
            let (sets, universe) = (counts.sets, counts.universe as u64);
            let (low_width, estimate) = Grid::plan(sets, counts.members, universe);
            let write_grid = |out: &mut SectionWriter<'_>| {
                counts.write_head(out, GRID)?;
                Grid::write(out, [sets, universe], low_width, options, feed)
            };
            let grid =
                is_within(estimate, MOST_SPARE).then(|| draft(options, write_grid)).transpose()?;
            let mut quick = grid.iter().chain([&in_blocks]);
            if let Some(quick) = quick.find(|form| is_within(form.size() as f64 * 8.0, MOST_SPARE))
            {
                return out.copy(quick);
            }
        }
        let flat = draft(options, |out| {
            counts.write_flat(out, options, |push| {
                feed(push);
                Ok(())
            })
        })?;
        out.copy(if flat.size() < in_blocks.size() { &flat } else { &in_blocks })
    }
}

/// A block's bytes do not depend on its place, but for edits. So a list can be written in parts, and
/// joined without decoding them.
#[cfg(feature = "remote")]
impl SetListEncoder {
    /// A part starts at a multiple of so many sets.
    pub const PART_ALIGNMENT: u64 = BLOCK_SETS;

    pub fn write_part(self, out: &mut SectionWriter<'_>) -> Result<()> {
        self.counts.write_head(out, BLOCKS)?;
        self.blocks.finish(self.counts.sets)?.write(out)
    }

    pub fn open_part(sections: &Sections) -> Result<SetList> {
        sections.get("sets", &[BLOCKS]).and_then(|_| SetList::open(sections))
    }

    /// The sets of `part` that [`copy`](Self::copy) takes: not those of its first and last block,
    /// which other parts may share.
    pub fn copied_sets(&self, part: &SetList) -> Range<u64> {
        let is_too_sparse = self.early.is_some()
            && self.counts.members + part.member_count() <= self.counts.sets / MOST_SETS_A_MEMBER;
        let end = part.len().saturating_sub(1) / BLOCK_SETS * BLOCK_SETS;
        let has_edits = self.options.layout == Layout::Compact;
        if is_too_sparse || has_edits { 0..0 } else { BLOCK_SETS.min(end)..end }
    }

    /// Adds these sets of a part that starts at `first`. Returns false if they are damaged.
    pub fn copy(&mut self, part: &SetList, sets: Range<u64>, first: u64) -> Result<bool> {
        let (Form::Blocks(blocks), mut left) = (&part.form, part.member_count()) else {
            return Ok(false);
        };
        self.release_early()?;
        for set in sets.step_by(BLOCK_SETS as usize) {
            let members = self.blocks.copy_block(blocks, set, first + set)?;
            let Some(members) = members.filter(|&members| members <= left) else {
                return Ok(false);
            };
            left -= members;
            self.counts.members += members;
        }
        Ok(true)
    }
}

impl Counts {
    fn write_head(self, out: &mut SectionWriter<'_>, codec: &'static str) -> Result<()> {
        let params = [self.sets, self.members, self.universe as u64, (self.universe >> 64) as u64];
        out.bytes("sets", codec, &params, &[])
    }

    fn write_sparse(
        self,
        out: &mut SectionWriter<'_>,
        options: &BuildOptions,
        pairs: &Tape<[u64; 2]>,
    ) -> Result<()> {
        let mut filled = SetEncoder::new(self.sets.into(), options);
        let (mut list, mut last) = (SetListEncoder::new(0, self.universe, options), None);
        pairs.for_each(|[set, value]| {
            if last.replace(set) != Some(set) {
                filled.push(set);
            }
            list.push(filled.len() - 1, value)
        })?;
        self.write_head(out, SPARSE)?;
        out.nested(Sparse::FILLED, |out| filled.write(out))?;
        out.nested(Sparse::LIST, |out| list.write(out))
    }

    fn write_flat(
        self,
        out: &mut SectionWriter<'_>,
        options: &BuildOptions,
        feed: impl FnOnce(&mut dyn FnMut(u64, u64)) -> Result<()>,
    ) -> Result<()> {
        let mut pairs = SetEncoder::new(self.universe * u128::from(self.sets), options);
        feed(&mut |set, value| pairs.push(set * self.universe as u64 + value))?;
        self.write_head(out, FLAT)?;
        out.nested(Flat::NAME, |out| pairs.write(out))
    }
}
