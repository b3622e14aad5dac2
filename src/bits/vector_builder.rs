//! Collects the bits of a bit vector.

use std::fmt;

use super::{BitVector, BitWriter, Bits};
use crate::error::{Error, Result};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};

/// Builds a [`BitVector`] from its bits in order. A failure to spill is reported by the build.
pub struct BitVectorBuilder {
    bits: BitWriter,
    options: BuildOptions,
}

impl BitVectorBuilder {
    /// A builder with no bits and the default options.
    pub fn new() -> Self {
        let options = BuildOptions::new();
        Self { bits: BitWriter::new(&options), options }
    }

    /// Sets the layout, the memory budget and where to spill.
    ///
    /// What has been spilled already stays in its file.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.bits.set_options(&options);
        Self { options, ..self }
    }

    /// Appends a bit.
    #[inline]
    pub fn push(&mut self, bit: bool) -> Result<()> {
        self.push_bits(bit.into(), 1)
    }

    /// Appends the lowest `count` bits of `word`, lowest first. It fails if `count` is above 64.
    #[inline]
    pub fn push_bits(&mut self, word: u64, count: u32) -> Result<()> {
        if count > u64::BITS {
            return Err(Error::invalid(format!("a word has 64 bits, not {count}")));
        }
        self.bits.push(word, count);
        Ok(())
    }

    /// Builds the bit vector outside any store.
    pub fn build(self) -> Result<BitVector> {
        BitVector::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }
}

impl Encode for BitVectorBuilder {
    const KIND: Kind = Kind::BitVector;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        let (len, bytes) = (self.bits.len(), self.bits.finish()?.into_bytes()?);
        BitVector::write(out, Bits(&bytes), len, true, &self.options)?;
        Ok(Report::default())
    }
}

impl Default for BitVectorBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl Extend<bool> for BitVectorBuilder {
    fn extend<I: IntoIterator<Item = bool>>(&mut self, bits: I) {
        bits.into_iter().for_each(|bit| self.bits.push(bit.into(), 1));
    }
}

impl FromIterator<bool> for BitVectorBuilder {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        let mut builder = Self::new();
        builder.extend(bits);
        builder
    }
}

impl fmt::Debug for BitVectorBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitVectorBuilder").field("len", &self.bits.len()).finish_non_exhaustive()
    }
}
