//! Numbers the 63-bit words that have a given count of ones, their class, from 0 up.
//!
//! The paper looks a block up in a table, so its blocks are short and their classes costly. Here a
//! word is halved twice and only its quarters are looked up. Words are ordered by the class of
//! their high half, then by its number, then by the number of the low half.

use std::hint::select_unpredictable;

use super::width_of;

pub(super) const BLOCK_BITS: u64 = 63;

/// `CHOOSE[n][k]` is n choose k.
static CHOOSE: [[u64; 64]; 64] = {
    let mut table = [[0; 64]; 64];
    let mut cell = 0;
    while cell < 64 * 64 {
        let (n, k) = (cell / 64, cell % 64);
        table[n][k] = match (n, k) {
            (_, 0) => 1,
            (0, _) => 0,
            _ => table[n - 1][k - 1] + table[n - 1][k],
        };
        cell += 1;
    }
    table
};

/// Where each class starts in [`QUARTERS`].
static QUARTER_STARTS: [u16; 64] = {
    let mut starts = [0; 64];
    let mut class = 1;
    while class <= 16 {
        starts[class] = starts[class - 1] + CHOOSE[16][class - 1] as u16;
        class += 1;
    }
    starts
};

/// The 16-bit words by class and then by value, so that those of 15 bits lead their class.
static QUARTERS: [u16; 1 << 16] = {
    let (mut table, mut next) = ([0; 1 << 16], QUARTER_STARTS);
    let mut word = 0usize;
    while word < 1 << 16 {
        let class = word.count_ones() as usize;
        table[next[class] as usize] = word as u16;
        next[class] = next[class].wrapping_add(1);
        word += 1;
    }
    table
};

static WHOLE: HalvingTable = HalvingTable::new(32, 31);
static LOW_HALF: HalvingTable = HalvingTable::new(16, 16);
static HIGH_HALF: HalvingTable = HalvingTable::new(16, 15);

/// A word, or a part of one, as its class and its number in that class.
#[derive(Clone, Copy)]
pub(super) struct Subset {
    pub class: u64,
    pub number: u64,
}

struct HalvingTable {
    low_bits: usize,
    /// `starts[class][high]` words of this class have fewer than `high` ones in their high half.
    starts: [[u64; 32]; 64],
}

impl HalvingTable {
    const fn new(low_bits: usize, high_bits: usize) -> Self {
        let mut starts = [[0; 32]; 64];
        let mut cell = 0;
        while cell < 64 * 31 {
            let (class, high) = (cell / 31, cell % 31);
            let lows = if high <= class { CHOOSE[low_bits][class - high] } else { 0 };
            starts[class][high + 1] = starts[class][high] + CHOOSE[high_bits][high] * lows;
            cell += 1;
        }
        Self { low_bits, starts }
    }

    fn join(&self, low: Subset, high: Subset) -> Subset {
        let class = low.class + high.class;
        let start = self.starts[class as usize][high.class as usize];
        let lows = CHOOSE[self.low_bits][low.class as usize];
        Subset { class, number: start + high.number * lows + low.number }
    }

    #[inline(always)]
    fn split(&self, whole: Subset) -> [Subset; 2] {
        let starts = &self.starts[whole.class as usize % 64];
        let high = [16, 8, 4, 2, 1].into_iter().fold(0, |high, step| {
            select_unpredictable(starts[high + step] <= whole.number, high + step, high)
        });
        let low = whole.class.wrapping_sub(high as u64) % 64;
        let lows = CHOOSE[self.low_bits % 64][low as usize].max(1);
        let rest = whole.number - starts[high];
        [
            Subset { class: low, number: rest % lows },
            Subset { class: high as u64, number: rest / lows },
        ]
    }
}

impl Subset {
    /// The bits that the numbers of `class` need.
    #[inline(always)]
    pub fn width(class: u64) -> u32 {
        width_of(CHOOSE[BLOCK_BITS as usize][class as usize % 64] - 1)
    }

    pub fn of(word: u64) -> Self {
        let [a, b, c, d] = [0, 16, 32, 48].map(|shift| {
            let (mut rest, mut quarter) = ((word >> shift) as u16, Self { class: 0, number: 0 });
            while rest != 0 {
                quarter.class += 1;
                quarter.number += CHOOSE[rest.trailing_zeros() as usize][quarter.class as usize];
                rest &= rest - 1;
            }
            quarter
        });
        WHOLE.join(LOW_HALF.join(a, b), HIGH_HALF.join(c, d))
    }

    #[inline(always)]
    pub fn word(self) -> u64 {
        let quarter = |part: Self| {
            let start = QUARTER_STARTS[part.class as usize % 64];
            u64::from(QUARTERS[usize::from(start.wrapping_add(part.number as u16))])
        };
        let [low, high] = WHOLE.split(self);
        let ([a, b], [c, d]) = (LOW_HALF.split(low), HIGH_HALF.split(high));
        quarter(a) | quarter(b) << 16 | quarter(c) << 32 | quarter(d) << 48
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_and_numbers_match_one_to_one() {
        let mut rng = fastrand::Rng::with_seed(6);
        for class in 0..=BLOCK_BITS {
            let count = CHOOSE[63][class as usize];
            for number in (0..300).map(|_| rng.u64(..count)).chain([0, count - 1]) {
                let word = Subset { class, number }.word();
                let back = Subset::of(word);
                assert_eq!((back.class, back.number, word >> 63), (class, number, 0));
            }
        }
    }
}
