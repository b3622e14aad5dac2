//! The rank of any number among a few, in one load: a bitmap that is never much longer than they are.

/// The most bits of the bitmap for each number.
const BITS_EACH: u64 = 256;

#[derive(Clone, Default)]
pub(crate) struct Ranks {
    /// 64 bits, and how many ones come before them. A bit stands for `1 << shift` numbers.
    words: Vec<(u64, usize)>,
    shift: u32,
    len: usize,
    /// Unless `shift` is 0: the numbers, and where those of each one start and the last end.
    numbers: Vec<u64>,
    starts: Vec<usize>,
}

impl Ranks {
    /// `numbers` ascend strictly.
    pub fn new(numbers: Vec<u64>) -> Self {
        let (len, Some(&last)) = (numbers.len(), numbers.last()) else { return Self::default() };
        let shift = (0..64).find(|shift| last >> shift < BITS_EACH * len as u64).unwrap_or(63);
        let (mut words, mut starts) =
            (vec![(0u64, 0); (last >> shift >> 6) as usize + 1], Vec::new());
        for (index, bit) in numbers.iter().map(|number| number >> shift).enumerate() {
            let word = &mut words[(bit >> 6) as usize].0;
            if shift > 0 && *word >> (bit & 63) == 0 {
                starts.push(index);
            }
            *word |= 1 << (bit & 63);
        }
        starts.push(len);
        let mut ones = 0;
        for (word, before) in &mut words {
            (*before, ones) = (ones, ones + word.count_ones() as usize);
        }
        Self { words, shift, len, numbers: if shift > 0 { numbers } else { Vec::new() }, starts }
    }

    /// How many of the numbers are below `x`, and whether it is one.
    #[inline(always)]
    pub fn find(&self, x: u64) -> (usize, bool) {
        let bit = x >> self.shift;
        let word = usize::try_from(bit >> 6).ok().and_then(|index| self.words.get(index));
        let Some(&(word, before)) = word else { return (self.len, false) };
        let rank = before + (word & ((1 << (bit & 63)) - 1)).count_ones() as usize;
        let is_set = word >> (bit & 63) & 1 == 1;
        match self.shift {
            0 => (rank, is_set),
            _ if !is_set => (self.starts[rank], false),
            _ => self.find_among(rank, x),
        }
    }

    /// How many of the numbers are at most `x`.
    #[inline(always)]
    pub fn up_to(&self, x: u64) -> usize {
        let (below, is_one) = self.find(x);
        below + usize::from(is_one)
    }

    #[inline(never)]
    fn find_among(&self, one: usize, x: u64) -> (usize, bool) {
        let start = self.starts[one];
        match self.numbers[start..self.starts[one + 1]].binary_search(&x) {
            Ok(index) => (start + index, true),
            Err(index) => (start + index, false),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn ranks_agree_with_a_search() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (len, end) in [(0, 9), (1, 1), (50, 60), (50, 10_000), (300, 1 << 30), (9, u64::MAX)] {
            let numbers = (0..len).flat_map(|_| [rng.u64(..end), rng.u64(..end.min(99))]);
            let numbers = Vec::from_iter(BTreeSet::from_iter(numbers));
            let ranks = Ranks::new(numbers.clone());
            for x in
                numbers.iter().flat_map(|&x| [x.wrapping_sub(1), x, x + 1]).chain([0, u64::MAX])
            {
                let found = numbers.binary_search(&x);
                assert_eq!(ranks.find(x), (found.unwrap_or_else(|at| at), found.is_ok()));
            }
        }
    }
}
