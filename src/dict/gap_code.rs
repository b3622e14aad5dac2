//! A prefix code for gaps, fitted to the gaps of one sequence.
//!
//! A gap's class is its length in bits and its four leading bits. The class gets a Huffman code,
//! and the remaining bits, the tail, are stored as they are.

use std::sync::Arc;

use crate::bits::width_of;

const LEAD_BITS: u32 = 4;
const CLASSES_A_WIDTH: usize = 1 << (LEAD_BITS - 1);
pub(super) const CLASSES: usize = CLASSES_A_WIDTH * (66 - LEAD_BITS as usize);
pub(super) const LONGEST: u32 = 12;

/// A gap's class, and the width of its tail.
#[inline]
pub(super) fn classify(gap: u64) -> (usize, u32) {
    let tail_bits = width_of(gap).saturating_sub(LEAD_BITS);
    (tail_bits as usize * CLASSES_A_WIDTH + (gap >> tail_bits) as usize, tail_bits)
}

/// The best code lengths up to [`LONGEST`] for classes with these counts, by package-merge.
/// A class that does not occur has length 0, and those after the last that occurs are left off.
pub(super) fn lengths(counts: &[u64; CLASSES]) -> Vec<u8> {
    let used = (0..CLASSES).filter(|&class| counts[class] > 0);
    let mut lengths = vec![0; used.clone().next_back().map_or(0, |last| last + 1)];
    let coins: Vec<_> = used.map(|class| (counts[class], vec![class as u16])).collect();
    let mut row: Vec<(u64, Vec<u16>)> = Vec::new();
    for _ in 0..LONGEST {
        let packages = row.as_chunks().0.iter().map(|[a, b]| (a.0 + b.0, [&*a.1, &*b.1].concat()));
        row = coins.iter().cloned().chain(packages).collect();
        row.sort_by_key(|(count, _)| *count);
    }
    let spent = row.iter().take((2 * coins.len()).saturating_sub(2).max(1));
    spent.flat_map(|(_, classes)| classes).for_each(|&class| lengths[usize::from(class)] += 1);
    lengths
}

/// The canonical code of each class, first bit lowest, if the lengths are those of a prefix code.
pub(super) fn codes(lengths: &[u8]) -> Option<Vec<u16>> {
    if lengths.len() > CLASSES || lengths.iter().any(|&length| u32::from(length) > LONGEST) {
        return None;
    }
    let (mut codes, mut next) = (vec![0; lengths.len()], 0u32);
    for length in 1..=LONGEST {
        next <<= 1;
        for class in (0..lengths.len()).filter(|&class| u32::from(lengths[class]) == length) {
            codes[class] = (next.reverse_bits() >> (u32::BITS - length)) as u16;
            next += 1;
        }
    }
    (next <= 1 << LONGEST).then_some(codes)
}

/// What a code stands for.
#[derive(Clone, Copy, Default)]
#[repr(align(4))]
pub(super) struct Symbol {
    pub code_bits: u8,
    pub tail_bits: u8,
    pub lead: u8,
}

/// The symbol that starts each string of [`LONGEST`] bits.
#[derive(Clone)]
pub(super) struct Decoder(Arc<[Symbol; 1 << LONGEST]>);

impl Decoder {
    pub fn new(lengths: &[u8]) -> Option<Self> {
        let mut table = [Symbol::default(); 1 << LONGEST];
        for (class, (code, &code_bits)) in codes(lengths)?.into_iter().zip(lengths).enumerate() {
            let tail_bits = (class / CLASSES_A_WIDTH).saturating_sub(1);
            let lead = (class - tail_bits * CLASSES_A_WIDTH) as u8;
            let symbol = Symbol { code_bits, tail_bits: tail_bits as u8, lead };
            if code_bits > 0 {
                table[code.into()..].iter_mut().step_by(1 << code_bits).for_each(|s| *s = symbol);
            }
        }
        Some(Self(Arc::new(table)))
    }

    #[inline(always)]
    pub fn symbol(&self, bits: u64) -> Symbol {
        self.0[bits as usize % (1 << LONGEST)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lopsided_counts_get_a_full_code_within_the_limit() {
        let lengths = lengths(&std::array::from_fn(|class| 1 << (class / 10)));
        let space: u32 = lengths.iter().map(|&length| 1 << (LONGEST - u32::from(length))).sum();
        assert_eq!((lengths.len(), space), (CLASSES, 1 << LONGEST));
        assert!(lengths.is_sorted_by(|rare, frequent| rare >= frequent || rare + 1 == *frequent));
        assert_eq!(classify(u64::MAX), (CLASSES - 1, 60));
    }
}
