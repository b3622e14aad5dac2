//! Tests: on damaged sections every query ends without a panic, and `verify` notices wrong answers.

use fastrand::Rng;

use super::Multiset;
use crate::dict::{MultisetBuilder, PrefixSums, Set, SetBuilder};
use crate::options::{BuildOptions, Layout};
use crate::section::{Encode, Sections, View, draft};

const ROUNDS: usize = 150;

/// A copy of `sections` with one parameter or a few bytes changed.
pub(crate) fn damaged(sections: &Sections, rng: &mut Rng) -> Sections {
    let victim = rng.usize(..sections.iter().count());
    let copy = draft(&BuildOptions::new(), |out| {
        sections.iter().enumerate().try_for_each(|(index, (name, section))| {
            let (mut params, mut bytes) = (section.params, section.bytes.to_vec());
            if index == victim && (bytes.is_empty() || rng.u8(..4) == 0) {
                let param = &mut params[rng.usize(..6)];
                let any = rng.u64(..) >> rng.u32(..64);
                *param = [0, 1, 63, 64, *param ^ 1, any, u64::MAX][rng.usize(..7)];
            } else if index == victim {
                let start = rng.usize(..bytes.len());
                match rng.u8(..3) {
                    0 => bytes[start] ^= 1 << rng.u8(..8),
                    1 => bytes[start..].iter_mut().take(40).for_each(|byte| *byte = rng.u8(..)),
                    _ => bytes[start..].fill([0, 0xff][rng.usize(..2)]),
                }
            }
            out.bytes(name, section.codec.to_owned().leak(), &params, &bytes)
        })
    });
    copy.unwrap()
}

fn ask_everything(sections: &Sections, rng: &mut Rng) {
    let Ok(multiset) = Multiset::open(sections) else { return };
    let (set, sums) = (Set::open(sections).unwrap(), PrefixSums::open(sections).unwrap());
    let (values, sound) =
        (multiset.iter().collect::<Vec<_>>(), multiset.verify(&<_>::default()).is_ok());
    for _ in 0..200 {
        let index = rng.usize(..=values.len());
        let near = values.get(index).unwrap_or(&u64::MAX).wrapping_add(rng.u64(..3));
        let x = [near, near.wrapping_sub(1), rng.u64(..) >> rng.u32(..64)][rng.usize(..3)];
        let answers = (multiset.select(index as u64), multiset.count_below(x), set.contains(x));
        std::hint::black_box((set.predecessor(x), set.range(x..).nth(2), multiset.count(x)));
        std::hint::black_box((set.rank(x), sums.get(index as u64), sums.search(x)));
        if sound {
            let below = values.partition_point(|&value| value < x);
            let expected =
                (values.get(index).copied(), below as u64, values.get(below) == Some(&x));
            assert_eq!(answers, expected, "{multiset:?}");
        }
    }
}

#[test]
fn damage_is_harmless_and_verify_finds_what_changes_an_answer() {
    let mut rng = Rng::with_seed(7);
    for layout in [Layout::Auto, Layout::Fast, Layout::Compact] {
        for (universe, skew) in [(5000, 1), (40_000, 1), (1 << 40, 1), (u64::MAX, 64)] {
            let options = BuildOptions::new().layout(layout);
            let values: Vec<_> =
                (0..6000).map(|_| rng.u64(..universe) >> rng.u32(..skew)).collect();
            let set = SetBuilder::from_iter(values.clone()).with_options(options.clone());
            let multiset = MultisetBuilder::from_iter(values).with_options(options.clone());
            let set = draft(&options, |out| set.encode(out)).unwrap();
            for sections in [set, draft(&options, |out| multiset.encode(out)).unwrap()] {
                Multiset::open(&sections).unwrap().verify(&<_>::default()).unwrap();
                (0..ROUNDS).for_each(|_| ask_everything(&damaged(&sections, &mut rng), &mut rng));
            }
        }
    }
}
