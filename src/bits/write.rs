//! Appends bit fields to a stream that may spill.

use super::{Bits, mask};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::spill::{Spool, Tape};

/// Writes what [`Bits`] reads.
pub(crate) struct BitWriter {
    bytes: Spool<u8>,
    pending: u64,
    pending_len: u32,
}

impl BitWriter {
    pub fn new(options: &BuildOptions) -> Self {
        Self { bytes: Spool::new(options), pending: 0, pending_len: 0 }
    }

    /// Keeps to these options from the next bit on.
    pub fn set_options(&mut self, options: &BuildOptions) {
        self.bytes.set_options(options);
    }

    /// The bits written so far.
    pub fn len(&self) -> u64 {
        self.bytes.len() * 8 + u64::from(self.pending_len)
    }

    /// Appends the lowest `width` bits of `value`, up to 64.
    #[inline]
    pub fn push(&mut self, value: u64, width: u32) {
        let value = value & mask(width);
        self.pending |= value << self.pending_len;
        self.pending_len += width;
        if self.pending_len >= 64 {
            self.bytes.extend(&self.pending.to_le_bytes());
            self.pending_len -= 64;
            self.pending = value.unbounded_shr(width - self.pending_len);
        }
    }

    #[inline]
    pub fn push_zeros(&mut self, count: u64) {
        (0..count / 64).for_each(|_| self.push(0, 64));
        self.push(0, (count % 64) as u32);
    }

    /// Appends zeros up to a multiple of `bits`.
    #[inline]
    pub fn align(&mut self, bits: u64) {
        self.push_zeros(self.len().next_multiple_of(bits) - self.len());
    }

    /// Appends whole bytes, starting on the next byte.
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.flush();
        self.bytes.extend(bytes);
    }

    /// The stream with its padding, ready to be a section.
    pub fn finish(mut self) -> Result<Tape<u8>> {
        self.push_bytes(&[0; Bits::PADDING as usize]);
        self.bytes.finish()
    }

    /// The stream alone, to be appended to another.
    pub fn finish_unpadded(mut self) -> Result<Tape<u8>> {
        self.flush();
        self.bytes.finish()
    }

    fn flush(&mut self) {
        self.bytes.extend(&self.pending.to_le_bytes()[..self.pending_len.div_ceil(8) as usize]);
        (self.pending, self.pending_len) = (0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_of_every_width_read_back() {
        let mut rng = fastrand::Rng::with_seed(4);
        let fields: Vec<_> = (0..20_000).map(|_| (rng.u64(..), rng.u32(..=64))).collect();
        let mut out = BitWriter::new(&BuildOptions::new().memory(0));
        fields.iter().for_each(|&(value, width)| out.push(value, width));
        let bytes = out.finish().unwrap().into_bytes().unwrap();
        let mut at = 0;
        for (value, width) in fields {
            assert_eq!(Bits(&bytes).field(at, width), value & mask(width));
            at += u64::from(width);
        }
        assert_eq!(Bits(&bytes).field(u64::MAX, 64), 0);
    }
}
