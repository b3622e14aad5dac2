//! The iterators of a bit vector. Both read a word or a block at a time.

use std::iter::FusedIterator;
use std::ops::Range;

use super::BitVector;

impl BitVector {
    /// The bits, in order.
    pub fn iter(&self) -> BitIter<'_> {
        BitIter { vector: self, positions: 0..self.len(), word: 0, left_in_word: 0 }
    }

    /// The positions of the ones, ascending.
    pub fn ones(&self) -> Ones<'_> {
        Ones::new(self, 0)
    }
}

impl<'a> IntoIterator for &'a BitVector {
    type Item = bool;
    type IntoIter = BitIter<'a>;

    fn into_iter(self) -> BitIter<'a> {
        self.iter()
    }
}

/// The bits of a [`BitVector`], in order.
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct BitIter<'a> {
    vector: &'a BitVector,
    positions: Range<u64>,
    word: u64,
    left_in_word: u64,
}

impl Iterator for BitIter<'_> {
    type Item = bool;

    #[inline]
    fn next(&mut self) -> Option<bool> {
        let position = self.positions.next()?;
        if self.left_in_word == 0 {
            (self.word, self.left_in_word) = self.vector.run(position);
        }
        let bit = self.word & 1 == 1;
        (self.word, self.left_in_word) = (self.word >> 1, self.left_in_word - 1);
        Some(bit)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }
}

impl ExactSizeIterator for BitIter<'_> {}

impl FusedIterator for BitIter<'_> {}

/// The positions of the ones of a [`BitVector`], ascending.
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct Ones<'a> {
    vector: &'a BitVector,
    ranks: Range<u64>,
    /// The ones not yet given among the bits at `read`.
    word: u64,
    read: Range<u64>,
}

impl<'a> Ones<'a> {
    /// Starts at the one with this rank.
    #[inline]
    pub(crate) fn new(vector: &'a BitVector, rank: u64) -> Self {
        let mut ones = Self { vector, ranks: rank..vector.count_ones(), word: 0, read: 0..0 };
        ones.read_from(vector.select1(rank).unwrap_or(0));
        ones
    }

    #[inline]
    fn read_from(&mut self, position: u64) {
        let (word, bits) = self.vector.run(position);
        (self.word, self.read) = (word, position..position + bits);
    }
}

impl Iterator for Ones<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let rank = self.ranks.next()?;
        if self.word == 0 {
            self.read_from(self.read.end);
        }
        if self.word == 0 {
            // A run of zeros is jumped, never read through.
            self.read_from(self.vector.select::<true>(rank));
        }
        let position = self.read.start + u64::from(self.word.trailing_zeros());
        self.word &= self.word.wrapping_sub(1);
        Some(position)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.ranks.size_hint()
    }
}

impl ExactSizeIterator for Ones<'_> {}

impl FusedIterator for Ones<'_> {}
