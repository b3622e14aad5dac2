//! Writes a list of sets from ascending pairs, in whichever form keeps to the layout's size.

use super::blocks::BlocksWriter;
use super::flat::Flat;
use super::sparse::Sparse;
use super::{BLOCKS, FLAT, SPARSE, SetList, value_width};
use crate::dict::SetEncoder;
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{SectionWriter, View, draft};
use crate::spill::{Spool, Tape};

/// The most sets in a list, and so the most nodes in a graph.
pub(crate) const MOST_SETS: u64 = 1 << 40;

/// With more sets than this for each member, the directory alone outweighs the flat form.
const MOST_SETS_A_MEMBER: u64 = 16;

/// What the default layout may spend past B + 1 bits a member, so that small lists stay fast.
const ALLOWANCE_BITS: f64 = 2048.0 * 8.0;

pub(crate) struct SetListEncoder {
    /// Pairs that are held back until there are enough to pay for a directory.
    early: Option<Spool<[u64; 2]>>,
    blocks: BlocksWriter,
    shape: Shape,
    options: BuildOptions,
}

#[derive(Clone, Copy)]
struct Shape {
    sets: u64,
    members: u64,
    universe: u128,
}

impl SetListEncoder {
    /// A list of at least `sets` sets, of values below `universe`.
    pub fn new(sets: u64, universe: u128, options: &BuildOptions) -> Self {
        Self {
            early: (sets > 1024).then(|| Spool::new(options)),
            blocks: BlocksWriter::new(value_width(universe), options),
            shape: Shape { sets, members: 0, universe },
            options: options.clone(),
        }
    }

    /// Adds a member. Pairs come strictly ascending, and `set` is below [`MOST_SETS`].
    #[inline(always)]
    pub fn push(&mut self, set: u64, value: u64) -> Result<()> {
        self.shape.members += 1;
        self.shape.sets = self.shape.sets.max(set + 1);
        let Some(early) = &mut self.early else { return self.blocks.push(set, value) };
        early.push([set, value]);
        if self.shape.members > self.shape.sets / MOST_SETS_A_MEMBER {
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
        let (shape, options) = (self.shape, &self.options.clone());
        let flat_fits = Flat::can_hold(shape.sets, shape.universe);
        if let Some(early) = self.early.take() {
            let pairs = early.finish()?;
            if !flat_fits {
                return shape.write_sparse(out, options, &pairs);
            }
            return shape.write_flat(out, options, |push| {
                pairs.for_each(|[set, value]| {
                    push(set, value);
                    Ok(())
                })
            });
        }

        let blocks = self.blocks.finish(shape.sets)?;
        let write_blocks = |out: &mut SectionWriter<'_>| {
            shape.write_head(out, BLOCKS)?;
            blocks.write(out)
        };
        let spare_bits = match options.layout {
            Layout::Auto => shape.members as f64 + ALLOWANCE_BITS,
            Layout::Fast => f64::INFINITY,
            Layout::Compact => 0.0,
        };
        let bound = crate::bits::bound_bits(shape.members, shape.universe * u128::from(shape.sets));
        if !flat_fits || blocks.size() as f64 * 8.0 <= bound + spare_bits {
            return write_blocks(out);
        }
        let in_blocks = draft(options, write_blocks)?;
        let list = SetList::open(&in_blocks)?;
        let flat = draft(options, |out| {
            shape.write_flat(out, options, |push| {
                list.iter().for_each(|(set, members)| members.for_each(|value| push(set, value)));
                Ok(())
            })
        })?;
        out.copy(if flat.size() < in_blocks.size() { &flat } else { &in_blocks })
    }
}

impl Shape {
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
