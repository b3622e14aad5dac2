//! Sorts pairs of integers, in eight bytes each for as long as both fit in 32 bits.

use crate::error::Result;
use crate::options::BuildOptions;
use crate::spill::{Sorter, Tape};

pub(crate) struct PairSorter {
    records: Records<Sorter<u64>, Sorter<u128>>,
    options: BuildOptions,
}

/// Pairs that can be read any number of times.
pub(crate) struct PairTape(Records<Tape<u64>, Tape<u128>>);

enum Records<N, W> {
    Narrow(N),
    Wide(W),
}

impl PairSorter {
    pub fn new(options: &BuildOptions) -> Self {
        Self { records: Records::Narrow(Sorter::new(options)), options: options.clone() }
    }

    pub fn set_options(&mut self, options: &BuildOptions) {
        self.options = options.clone();
        match &mut self.records {
            Records::Narrow(sorter) => sorter.set_options(options),
            Records::Wide(sorter) => sorter.set_options(options),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, first: u64, second: u64) -> Result<()> {
        match &mut self.records {
            Records::Narrow(sorter) if (first | second) >> 32 == 0 => {
                sorter.push(first << 32 | second)
            }
            Records::Narrow(_) => self.widen_and_push(first, second),
            Records::Wide(sorter) => sorter.push(u128::from(first) << 64 | u128::from(second)),
        }
    }

    #[cold]
    fn widen_and_push(&mut self, first: u64, second: u64) -> Result<()> {
        let wide = Self {
            records: Records::Wide(Sorter::new(&self.options)),
            options: self.options.clone(),
        };
        std::mem::replace(self, wide)
            .abandon()?
            .for_each(|first, second| self.push(first, second))?;
        self.push(first, second)
    }

    /// The pairs, ascending, with their repeats.
    pub fn finish(self) -> Result<PairTape> {
        Ok(PairTape(match self.records {
            Records::Narrow(sorter) => Records::Narrow(sorter.finish()?),
            Records::Wide(sorter) => Records::Wide(sorter.finish()?),
        }))
    }

    /// The pairs, in no particular order.
    pub fn abandon(self) -> Result<PairTape> {
        Ok(PairTape(match self.records {
            Records::Narrow(sorter) => Records::Narrow(sorter.abandon()?),
            Records::Wide(sorter) => Records::Wide(sorter.abandon()?),
        }))
    }
}

impl PairTape {
    pub fn len(&self) -> u64 {
        match &self.0 {
            Records::Narrow(tape) => tape.len(),
            Records::Wide(tape) => tape.len(),
        }
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(u64, u64) -> Result<()>) -> Result<()> {
        match &self.0 {
            Records::Narrow(tape) => tape.for_each(
                #[inline(always)]
                |pair| visit(pair >> 32, pair as u32 as u64),
            ),
            Records::Wide(tape) => tape.for_each(|pair| visit((pair >> 64) as u64, pair as u64)),
        }
    }

    /// Visits sorted pairs once each, and returns how many there were.
    #[inline]
    pub fn for_each_distinct(&self, mut visit: impl FnMut(u64, u64) -> Result<()>) -> Result<u64> {
        let (mut last, mut count) = (None, 0);
        self.for_each(|first, second| {
            if last.replace((first, second)) == Some((first, second)) {
                return Ok(());
            }
            count += 1;
            visit(first, second)
        })?;
        Ok(count)
    }
}
