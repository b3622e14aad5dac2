//! The short way to a column's numbers.
//!
//! Random reads wait for memory, and a CPU overlaps only those that its window of instructions holds.
//! So all that a usual read needs is worked out once, and all else is left to the column.

use std::hint::select_unpredictable;

use super::ints::{BLOCK, Frame, Ints, IntsForm, locate};
use crate::bits::{Bits, Packed, mask, prefetch};

/// The default has no rows.
#[derive(Clone, Copy, Default)]
pub(crate) struct NumberReader<'a> {
    fields: Bits<'a>,
    /// The rows, if their fields have one width.
    framed_rows: u64,
    width: u64,
    mask: u64,
    /// The rows and the directory, if the fields are in blocks.
    blocks: Option<(u64, &'a [Packed; 2])>,
    /// The fields from this one on may be exceptions.
    least_odd: u64,
    /// The field of a row without a value.
    missing: u64,
    least: u64,
    step: u64,
    /// Zero, unless the words are the digits of floats.
    divisor: f64,
}

impl<'a> NumberReader<'a> {
    /// There is a word for each row. `odd` is the greatest, and stands for an exception.
    pub(super) fn new(
        words: &'a Ints,
        missing: Option<u64>,
        odd: Option<u64>,
        divisor: f64,
    ) -> Self {
        let &Frame { ref fields, least, step, width } = &words.frame;
        let field = |word: Option<u64>| {
            word.and_then(|word| word.wrapping_sub(least).checked_div(step)).unwrap_or(u64::MAX)
        };
        let (framed_rows, blocks, least_odd) = match &words.form {
            IntsForm::Framed if Bits::are_loaded_whole(width) => (words.len, None, u64::MAX),
            IntsForm::Excepted(_) if Bits::are_loaded_whole(width) => {
                (words.len, None, mask(width))
            }
            IntsForm::Blocked(directory) => (0, Some((words.len, &**directory)), u64::MAX),
            _ => return Self::default(),
        };
        let (least_odd, missing) = (least_odd.min(field(odd)), field(missing));
        Self {
            fields: Bits(fields),
            framed_rows,
            width: width.into(),
            mask: mask(width),
            blocks,
            least_odd,
            missing,
            least,
            step,
            divisor,
        }
    }

    /// A row's word, and whether it has a value. `None` leaves it to the column.
    #[inline(always)]
    fn word(&self, row: u64) -> Option<(u64, bool)> {
        let field = if row < self.framed_rows {
            self.fields.window(row.wrapping_mul(self.width)) & self.mask
        } else {
            let (at, width, base) = locate(self.blocks.filter(|&(rows, _)| row < rows)?.1, row);
            base.wrapping_add(self.fields.field(at, width))
        };
        (field < self.least_odd).then(|| {
            (self.least.wrapping_add(field.wrapping_mul(self.step)), field != self.missing)
        })
    }

    #[inline(always)]
    pub fn int(&self, row: u64, otherwise: impl FnOnce() -> Option<i64>) -> Option<i64> {
        let Some((word, is_there)) = self.word(row) else { return otherwise() };
        select_unpredictable(is_there, Some(word.cast_signed()), None)
    }

    #[inline(always)]
    pub fn float(&self, row: u64, otherwise: impl FnOnce() -> Option<f64>) -> Option<f64> {
        let Some((word, is_there)) = self.word(row) else { return otherwise() };
        let float = if self.divisor > 0.0 {
            word.cast_signed() as f64 / self.divisor
        } else {
            f64::from_bits(word)
        };
        select_unpredictable(is_there, Some(float), None)
    }

    /// Starts to load what tells where a row's word is.
    #[inline(always)]
    pub fn prefetch_block(&self, row: u64) {
        self.blocks
            .iter()
            .flat_map(|blocks| blocks.1)
            .for_each(|packed| packed.prefetch(row / BLOCK));
    }

    /// Starts to load a row's word.
    #[inline(always)]
    pub fn prefetch(&self, row: u64) {
        let at = self
            .blocks
            .map_or(row.wrapping_mul(self.width), |(_, directory)| locate(directory, row).0);
        prefetch(self.fields.0, at / 8);
    }
}
