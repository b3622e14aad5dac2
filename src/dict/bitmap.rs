//! Dense values as the ones of a bit vector.
//!
//! Distinct values set the bits at their own positions (Corollary 4.1). Values that repeat are
//! written in unary: for each number from 0 up, a one for each copy and then a zero (Lemmas 2.1
//! and 6.1).

use bytes::Bytes;

use super::SearchResult;
use crate::bits::{BitVector, BitWriter, Bits, Ones, Samples, SamplesWriter, dispatch};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag, Layout};
use crate::section::{Check, SectionWriter, Sections, View, ensure};
use crate::spill::Tape;

/// Below this many values, the two sections of the samples are a large part of the whole.
const LEAST_SAMPLED: u64 = 4096;

#[derive(Clone)]
pub(super) struct Bitmap {
    bits: BitVector,
    /// The plain bits and a quicker select in them, where their ones are spread evenly.
    sampled: Option<(Bytes, Samples)>,
    unary: bool,
}

impl Bitmap {
    pub fn open(sections: &Sections, unary: bool) -> Result<Self> {
        let open_samples =
            || Ok((sections.get("bits", &["plain"])?.bytes, Samples::open(sections, "even")?));
        let sampled = sections.has("even").then(open_samples).transpose()?;
        Ok(Self { bits: BitVector::open(sections)?, sampled, unary })
    }

    pub fn len(&self) -> u64 {
        self.bits.count_ones()
    }

    #[inline]
    fn value(&self, index: u64, position: Option<u64>) -> u64 {
        position.unwrap_or(0).wrapping_sub(if self.unary { index } else { 0 })
    }

    #[inline]
    pub fn get(&self, index: u64) -> u64 {
        let Some((words, samples)) = &self.sampled else {
            return self.value(index, self.bits.select1(index));
        };
        self.value(
            index,
            Some(dispatch(
                #[inline(always)]
                move |cpu| samples.select::<true>(cpu, Bits(words), index),
            )),
        )
    }

    pub fn cursor(&self, index: u64) -> BitmapCursor<'_> {
        let mut ones = Ones::new(&self.bits, index);
        BitmapCursor { value: self.value(index, ones.next()), bitmap: self, ones }
    }

    #[inline(never)]
    pub fn find(&self, x: u64) -> SearchResult {
        if !self.unary {
            let (below, hit) = self.bits.rank_and_bit(x);
            return SearchResult { count: below + u64::from(hit), hit };
        }
        let Some(end) = self.bits.select0(x) else {
            return SearchResult { count: self.len(), hit: false };
        };
        let hit = self.bits.get(end.wrapping_sub(1)) == Some(true);
        SearchResult { count: end.wrapping_sub(x), hit }
    }

    /// Its bits, if they are at the values' own positions.
    pub fn of_distinct(&self) -> Option<&BitVector> {
        (!self.unary).then_some(&self.bits)
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.bits.verify(cancel)?;
        let mut ones = Ones::new(&self.bits, 0);
        let agrees = |index| self.get(index) == self.value(index, ones.next());
        ensure(
            self.sampled.is_none() || cancel.until_set(0..self.len()).all(agrees),
            "a sample points to the wrong value",
        )
    }

    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        unary: bool,
        options: &BuildOptions,
    ) -> Result<()> {
        let (mut bits, mut next) = (BitWriter::new(options), 0);
        let mut samples = <SamplesWriter>::new(options);
        values.for_each(|value| {
            bits.push_zeros(value - next);
            samples.push(bits.len());
            bits.push(1, 1);
            next = value + u64::from(!unary);
            Ok(())
        })?;
        bits.push_zeros(unary.into());
        let (len, bytes) = (bits.len(), bits.finish()?.into_bytes()?);
        BitVector::write(out, Bits(&bytes), len, unary, options)?;
        let pays = options.layout != Layout::Compact && values.len() >= LEAST_SAMPLED;
        if pays && samples.is_even() { samples.write(out, "even") } else { Ok(()) }
    }
}

#[derive(Clone)]
pub(super) struct BitmapCursor<'a> {
    bitmap: &'a Bitmap,
    ones: Ones<'a>,
    pub value: u64,
}

impl BitmapCursor<'_> {
    /// Moves on by one, to `index`.
    #[inline]
    pub fn advance(&mut self, index: u64) -> u64 {
        self.value = self.bitmap.value(index, self.ones.next());
        self.value
    }
}
