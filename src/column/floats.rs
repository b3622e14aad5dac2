//! Floats as words: their bits or, where most have few digits, those digits as an integer.
//!
//! Prices and measurements were decimals before they were floats, so 19.99 is stored as 1999 with two
//! places. The few floats that are no such decimals are exceptions, as in ALP (Afroozeh, Kuffo and Boncz).

use super::ints::Ints;
use super::ints_writer::IntsPlan;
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

fn power_of_ten(places: u64) -> f64 {
    (0..places).fold(1.0, |power, _| power * 10.0)
}

/// The digits of a float, if it is their quotient by `divisor`.
#[inline]
fn digits(bits: u64, divisor: f64) -> Option<i64> {
    let digits = (f64::from_bits(bits) * divisor).round() as i64;
    (digits.unsigned_abs() < 1 << 53 && (digits as f64 / divisor).to_bits() == bits)
        .then_some(digits)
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

    /// Turns the words from `first` on into the bits of their floats.
    #[inline]
    pub fn convert(&self, first: u64, words: &mut [u64]) {
        match &self.decimals {
            None => {}
            Some(Decimals { divisor, exceptions: None, .. }) => words
                .iter_mut()
                .for_each(|word| *word = (word.cast_signed() as f64 / divisor).to_bits()),
            Some(_) => words
                .iter_mut()
                .zip(first..)
                .for_each(|(word, index)| *word = self.float(index, *word).to_bits()),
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

    /// Writes floats that are given as their bits.
    pub fn write(
        bits: Tape<u64>,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let Some(places) = best_places(&bits)? else {
            return IntsPlan::of(bits, options)?.write(options, out);
        };
        let (divisor, mut greatest) = (power_of_ten(places), None);
        bits.for_each(|float| {
            greatest = greatest.max(digits(float, divisor));
            Ok(())
        })?;
        let (mut words, mut odd) = (Spool::new(options), Spool::new(options));
        let (mut odd_places, mark) =
            (SetEncoder::new(bits.len().into(), options), greatest.unwrap_or(0) + 1);
        bits.for_each(|float| {
            let digits = digits(float, divisor);
            if digits.is_none() {
                odd_places.push(words.len());
                odd.push(float);
            }
            words.push(digits.unwrap_or(mark).cast_unsigned());
            Ok(())
        })?;
        let (words, bits) = (IntsPlan::of(words.finish()?, options)?, IntsPlan::of(bits, options)?);
        if bits.bits <= words.bits + 80 * odd.len() {
            return bits.write(options, out);
        }
        out.bytes("decimals", DECIMALS, &[places, mark.cast_unsigned(), odd.len()], &[])?;
        if odd.len() > 0 {
            out.nested("odd.at", |out| odd_places.write(out))?;
            out.nested("odd", |out| IntsPlan::of(odd.finish()?, options)?.write(options, out))?;
        }
        words.write(options, out)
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
