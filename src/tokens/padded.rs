//! Short texts that are copied a word at a time.

use crate::bits::Bits;

/// The bytes that are copied for a short text, whatever its length.
pub(crate) const STRIDE: usize = 16;

/// Some bytes of a padded section.
#[derive(Clone, Copy)]
pub(crate) struct PaddedText<'a> {
    pub bits: Bits<'a>,
    pub at: u64,
    pub len: u64,
}

impl<'a> PaddedText<'a> {
    /// The bytes, or none if they lie outside the section.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        let rest = self.bits.0.get(self.at as usize..).unwrap_or_default();
        rest.get(..self.len as usize).unwrap_or_default()
    }

    /// Appends the bytes to `out`.
    #[inline(always)]
    pub fn append_to(self, out: &mut Vec<u8>) {
        // Nearly all tokens are short, and a copy of fixed length needs no call.
        match self.bits.0.get(self.at as usize..).and_then(<[u8]>::first_chunk::<STRIDE>) {
            Some(stride) if self.len <= STRIDE as u64 => {
                out.extend_from_slice(stride);
                out.truncate(out.len() - STRIDE + self.len as usize);
            }
            _ => out.extend_from_slice(self.bytes()),
        }
    }
}
