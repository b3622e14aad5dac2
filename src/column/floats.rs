//! Floats as words: their bits or, where most have few digits, those digits as an integer.
//!
//! Prices and measurements were decimals before they were floats, so 19.99 is stored as 1999 with two
//! places. The few floats that are no such decimals are exceptions, as in ALP (Afroozeh, Kuffo and Boncz).

use std::ops::Range;

use super::ints::Ints;
use super::ints_writer::IntsPlan;
use super::numbers::NumberReader;
use crate::bits::dispatch;
use crate::dict::{Set, SetEncoder};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Codec, SectionWriter, Sections, View, ensure};
use crate::spill::{Spool, Tape};

const DECIMALS: Codec = "decimals";
/// Floats hold these powers of ten exactly, so a division by one rounds as reading the decimal does.
const MOST_PLACES: u64 = 22;
const SAMPLED: u64 = 1024;

#[derive(Clone)]
pub(super) struct Floats {
    pub words: Ints,
    decimals: Option<Decimals>,
}

#[derive(Clone)]
struct Decimals {
    divisor: f64,
    /// The word that marks an exception, the exceptions' places, and their bits.
    mark: u64,
    exceptions: Option<Box<(Set, Ints)>>,
}

pub(super) fn power_of_ten(places: u64) -> f64 {
    (0..places).fold(1.0, |power, _| power * 10.0)
}

/// The digits of a float, if it is their quotient by `divisor`.
#[inline]
pub(super) fn digits(bits: u64, divisor: f64) -> Option<i64> {
    let digits = (f64::from_bits(bits) * divisor).round() as i64;
    (digits.unsigned_abs() < 1 << 51 && (digits as f64 / divisor).to_bits() == bits)
        .then_some(digits)
}

/// Converts digits by two additions, which every CPU has for vectors.
#[inline(always)]
fn float_of(digits: u64) -> f64 {
    const HALFWAY: f64 = (3u64 << 51) as f64;
    f64::from_bits(HALFWAY.to_bits().wrapping_add(digits)) - HALFWAY
}

impl Floats {
    pub fn of_bits(words: Ints) -> Self {
        Self { words, decimals: None }
    }

    pub fn open(sections: &Sections) -> Result<Self> {
        let words = Ints::open(sections)?;
        if !sections.has("decimals") {
            return Ok(Self::of_bits(words));
        }
        let head = sections.get("decimals", &[DECIMALS])?;
        let [places, mark, exceptions, ..] = head.params;
        head.ensure(places <= MOST_PLACES, "it has too many places")?;
        let open = || {
            Ok(Box::new((
                Set::open(&sections.nested("odd.at"))?,
                Ints::open(&sections.nested("odd"))?,
            )))
        };
        let exceptions = (exceptions > 0).then(open).transpose()?;
        Ok(Self {
            words,
            decimals: Some(Decimals { divisor: power_of_ten(places), mark, exceptions }),
        })
    }

    #[inline(always)]
    pub fn get(&self, index: u64) -> f64 {
        self.float(index, self.words.get(index))
    }

    /// The float at `index`, which has this word.
    #[inline(always)]
    fn float(&self, index: u64, word: u64) -> f64 {
        match &self.decimals {
            None => f64::from_bits(word),
            Some(Decimals { mark, exceptions: Some(odd), .. }) if word == *mark => {
                f64::from_bits(odd.1.get(odd.0.count_below(index)))
            }
            Some(decimals) => word.cast_signed() as f64 / decimals.divisor,
        }
    }

    /// There is a word for each row, which may be `missing`.
    pub fn numbers(&self, missing: Option<u64>) -> NumberReader<'_> {
        let Some(Decimals { divisor, mark, exceptions }) = &self.decimals else {
            return NumberReader::new(&self.words, missing, None, 0.0);
        };
        NumberReader::new(&self.words, missing, exceptions.as_ref().map(|_| *mark), *divisor)
    }

    /// Turns words into the bits of their floats. They are those of these `indexes`, but for missing ones.
    pub fn convert(&self, indexes: Range<u64>, words: &mut [u64]) {
        let Some(&Decimals { divisor, mark, ref exceptions }) = self.decimals.as_ref() else {
            return;
        };
        let float = |word| (float_of(word) / divisor).to_bits();
        match exceptions.as_ref().map(|odd| (odd.0.ranks(indexes), &odd.1)) {
            Some((mut ranks, odd)) if !ranks.is_empty() => words.iter_mut().for_each(|word| {
                *word =
                    if *word == mark { odd.get(ranks.next().unwrap_or(0)) } else { float(*word) };
            }),
            _ => dispatch(
                #[inline(always)]
                |_| words.iter_mut().for_each(|word| *word = float(*word)),
            ),
        }
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        if let Some(Decimals { mark, exceptions: Some(odd), .. }) = &self.decimals {
            odd.0.verify(cancel).and_then(|()| odd.1.verify(&|_| true, cancel))?;
            let is_marked = |index| index < self.words.len && self.words.get(index) == *mark;
            let are_marked =
                odd.0.len() == odd.1.len && cancel.until_set(odd.0.iter()).all(is_marked);
            ensure(are_marked, "its exceptions are out of place")?;
        }
        self.words.verify(&|_| true, cancel)
    }
}

/// What is to be written beside the digits of floats.
pub(super) struct DecimalsPlan {
    places: u64,
    mark: u64,
    odd: Tape<u64>,
}

impl DecimalsPlan {
    /// The words for floats that are given as their bits, and the rest if those are digits.
    pub fn of(bits: Tape<u64>, options: &BuildOptions) -> Result<(IntsPlan, Option<Self>)> {
        let Some(places) = best_places(&bits)? else {
            return Ok((IntsPlan::of(bits, options)?, None));
        };
        let (divisor, mut greatest) = (power_of_ten(places), None);
        bits.for_each(|float| {
            greatest = greatest.max(digits(float, divisor));
            Ok(())
        })?;
        let (mut words, mut odd, mark) =
            (Spool::new(options), Spool::new(options), (greatest.unwrap_or(0) + 1).cast_unsigned());
        bits.for_each(|float| {
            let digits = digits(float, divisor);
            if digits.is_none() {
                odd.push(float);
            }
            words.push(digits.map_or(mark, i64::cast_unsigned));
            Ok(())
        })?;
        let (words, bits) = (IntsPlan::of(words.finish()?, options)?, IntsPlan::of(bits, options)?);
        if bits.bits <= words.bits + 80 * odd.len() {
            return Ok((bits, None));
        }
        Ok((words, Some(Self { places, mark, odd: odd.finish()? })))
    }

    /// `words` are as they will be stored.
    pub fn write(
        self,
        words: &Tape<u64>,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        out.bytes("decimals", DECIMALS, &[self.places, self.mark, self.odd.len()], &[])?;
        if self.odd.len() == 0 {
            return Ok(());
        }
        let (mut places, mut index) = (SetEncoder::new(words.len().into(), options), 0);
        words.for_each(|word| {
            if word == self.mark {
                places.push(index);
            }
            index += 1;
            Ok(())
        })?;
        out.nested("odd.at", |out| places.write(out))?;
        out.nested("odd", |out| IntsPlan::of(self.odd, options)?.write(options, out))
    }
}

/// The places at which a sample is smallest, unless too many of it are exceptions.
fn best_places(bits: &Tape<u64>) -> Result<Option<u64>> {
    let (mut sample, mut index, stride) = (Vec::new(), 0, (bits.len() / SAMPLED).max(1));
    bits.for_each(|float| {
        sample.extend((index % stride == 0).then_some(float));
        index += 1;
        Ok(())
    })?;
    let odd = |places| {
        sample.iter().filter(|&&float| digits(float, power_of_ten(places)).is_none()).count()
    };
    let trials = (0..=MOST_PLACES)
        .map(|places| (places, odd(places)))
        .filter(|&(_, odd)| 4 * odd < sample.len());
    // A place costs each float 3.3 bits, and an exception takes about 80.
    let best = trials.min_by_key(|&(places, odd)| 33 * places as usize * sample.len() + 800 * odd);
    Ok(best.map(|(places, _)| places))
}
