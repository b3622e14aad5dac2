//! `BitVector` against its definition.

use crate::inputs::{LAYOUTS, edge_lengths, options, stored};
use tersedb::{BitVector, BitVectorBuilder};

fn assert_holds(vector: &BitVector, bits: &[bool]) {
    let len = bits.len() as u64;
    assert!(vector.len() == len && vector.iter().eq(bits.iter().copied()));
    assert!(vector.ones().eq((0..len).filter(|&position| bits[position as usize])));
    let (mut ones, mut zeros) = (0, 0);
    for (position, &bit) in (0..).zip(bits) {
        assert_eq!((vector.rank1(position), vector.rank0(position)), (ones, zeros));
        let found = if bit { vector.select1(ones) } else { vector.select0(zeros) };
        assert_eq!((vector.get(position), found), (Some(bit), Some(position)));
        (ones, zeros) = (ones + u64::from(bit), zeros + u64::from(!bit));
    }
    assert_eq!((vector.count_ones(), vector.count_zeros()), (ones, zeros));
    assert_eq!((vector.select1(ones), vector.select0(zeros)), (None, None));
    for past in [len, len + 1, u64::MAX] {
        assert_eq!((vector.get(past), vector.rank1(past), vector.rank0(past)), (None, ones, zeros));
    }
}

fn assert_holds_in_every_layout(bits: &[bool]) {
    for layout in LAYOUTS {
        let builder: BitVectorBuilder = bits.iter().copied().collect();
        assert_holds(
            &stored(builder.with_options(options(layout))).bit_vector("d").expect("it opens"),
            bits,
        );
    }
}

#[test]
fn every_query_follows_the_definition() {
    let mut rng = fastrand::Rng::with_seed(14);
    for len in edge_lengths().chain([8191, 8192, 8193, 50_000]) {
        for density in [0.0, 0.01, 0.3, 0.5, 0.99, 1.0] {
            let bits: Vec<_> = (0..len).map(|_| rng.f64() < density).collect();
            assert_holds_in_every_layout(&bits);
        }
    }
}

#[test]
fn select_crosses_long_runs_of_the_other_bit() {
    for rare in [false, true] {
        let is_rare = |position: u32| position.is_power_of_two() || position > 400_000;
        let bits: Vec<_> = (0..420_000).map(|position| is_rare(position) == rare).collect();
        assert_holds_in_every_layout(&bits);
    }
}

#[test]
fn stray_bits_after_the_end_of_a_word_are_ignored() {
    for (layout, count) in LAYOUTS.into_iter().flat_map(|l| [0, 1, 63, 64].map(|n| (l, n))) {
        let mut builder = BitVectorBuilder::new().with_options(options(layout));
        builder.push_bits(u64::MAX, count).unwrap();
        assert!(builder.push_bits(0, 65).is_err());
        assert_holds(&builder.build().unwrap(), &vec![true; count as usize]);
    }
}

#[test]
fn options_given_late_hold_from_then_on() {
    crate::inputs::assert_late_options_hold(
        BitVectorBuilder::new,
        BitVectorBuilder::with_options,
        |builder, mut items| items.try_for_each(|item| builder.push_bits(item.into(), 16)),
    );
}
