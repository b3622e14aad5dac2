//! An array of integers of one width.

use bytes::Bytes;

use super::{BitWriter, Bits, prefetch, width_of};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::Spool;

const CODEC: Codec = "packed";

#[derive(Clone, Default)]
pub(crate) struct Packed {
    bytes: Bytes,
    len: u64,
    width: u32,
}

impl Packed {
    pub fn open(sections: &Sections, name: &str) -> Result<Self> {
        Self::open_up_to(sections, name, u64::BITS)
    }

    /// Opens integers that must have at most [`Bits::WINDOW`] bits.
    pub fn open_narrow(sections: &Sections, name: &str) -> Result<Self> {
        Self::open_up_to(sections, name, Bits::WINDOW)
    }

    fn open_up_to(sections: &Sections, name: &str, widest: u32) -> Result<Self> {
        let section = sections.get(name, &[CODEC])?;
        let [len, width, ..] = section.params;
        let fits = width <= widest.into() && Bits(&section.bytes).holds(len, width);
        section.ensure(fits, "its integers do not fit it")?;
        Ok(Self { bytes: section.bytes, len, width: width as u32 })
    }

    /// Writes the integers that `feed` gives, none of which has more than `width` bits.
    pub fn write(
        out: &mut SectionWriter<'_>,
        name: &str,
        width: u32,
        options: &BuildOptions,
        feed: impl FnOnce(&mut dyn FnMut(u64)) -> Result<()>,
    ) -> Result<()> {
        let (mut bits, mut len) = (BitWriter::new(options), 0);
        feed(&mut |value| {
            bits.push(value, width);
            len += 1;
        })?;
        out.tape(name, CODEC, &[len, width.into()], &bits.finish()?)
    }

    /// How many integers there are. Where the width is 0, no bytes vouch for this.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Their bytes and their width.
    pub fn fields(&self) -> (Bytes, u32) {
        (self.bytes.clone(), self.width)
    }

    /// Like `get`, where the integers are known to have at most [`Bits::WINDOW`] bits.
    #[inline(always)]
    pub fn get_narrow(&self, index: u64) -> u64 {
        Bits(&self.bytes).narrow(index.wrapping_mul(self.width.into()), self.width)
    }

    /// The integer at `index` and the two after it, for one bounds check. See `open_narrow`.
    #[inline(always)]
    pub fn three_narrow(&self, index: u64) -> [u64; 3] {
        let at = index.wrapping_mul(self.width.into());
        let [a, b, c] = Bits(&self.bytes).three_windows(at, self.width as u8);
        let mask = (1 << self.width) - 1;
        [a & mask, b & mask, c & mask]
    }

    #[inline(always)]
    pub fn prefetch(&self, index: u64) {
        prefetch(&self.bytes, index.wrapping_mul(self.width.into()) / 8);
    }

    /// The integer at `index`, and anything past the end.
    #[inline(always)]
    pub fn get(&self, index: u64) -> u64 {
        Bits(&self.bytes).field(index.wrapping_mul(self.width.into()), self.width)
    }
}

/// Collects integers, and writes them at the width of the largest.
pub(crate) struct PackedWriter {
    values: Spool<u64>,
    all_bits: u64,
    options: BuildOptions,
}

impl PackedWriter {
    pub fn new(options: &BuildOptions) -> Self {
        Self { values: Spool::new(options), all_bits: 0, options: options.clone() }
    }

    #[inline]
    pub fn push(&mut self, value: u64) {
        self.values.push(value);
        self.all_bits |= value;
    }

    pub fn write(self, out: &mut SectionWriter<'_>, name: &str) -> Result<()> {
        let values = self.values.finish()?;
        Packed::write(out, name, width_of(self.all_bits), &self.options, |push| {
            values.for_each(|value| {
                push(value);
                Ok(())
            })
        })
    }
}
