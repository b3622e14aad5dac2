//! Collects the bits of a bit vector.

use std::fmt;

use super::{BitVector, BitWriter, Bits};
use crate::error::{Error, Result};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};

/// Builds a [`BitVector`] from its bits in order. A failure to spill is reported by the build.
pub struct BitVectorBuilder {
    /// Made for the first bit, when the options are known.
    bits: Option<BitWriter>,
    options: BuildOptions,
}

impl BitVectorBuilder {
    /// A builder with no bits and the default options.
    pub fn new() -> Self {
        Self { bits: None, options: BuildOptions::new() }
    }

    /// Sets the layout, the memory budget and where to spill. Call it before adding bits.
    #[must_use]
    pub fn with_options(self, options: BuildOptions) -> Self {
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
        self.writer().push(word, count);
        Ok(())
    }

    /// Builds the bit vector outside any store.
    pub fn build(self) -> Result<BitVector> {
        BitVector::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    #[inline]
    fn writer(&mut self) -> &mut BitWriter {
        self.bits.get_or_insert_with(|| BitWriter::new(&self.options))
    }
}

impl Encode for BitVectorBuilder {
    const KIND: Kind = Kind::BitVector;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        let bits = self.bits.unwrap_or_else(|| BitWriter::new(&self.options));
        let (len, bytes) = (bits.len(), bits.finish()?.into_bytes()?);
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
        let writer = self.writer();
        bits.into_iter().for_each(|bit| writer.push(bit.into(), 1));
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
        let len = self.bits.as_ref().map_or(0, BitWriter::len);
        f.debug_struct("BitVectorBuilder").field("len", &len).finish_non_exhaustive()
    }
}
