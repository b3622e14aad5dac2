//! `Multiset` against its definition.

use std::collections::BTreeSet;

use crate::inputs::{LAYOUTS, ascending_lists, count_below, options, probes, stored};
use tersedb::{Error, MultisetBuilder};

#[test]
fn every_query_follows_the_definition() {
    let mut rng = fastrand::Rng::with_seed(15);
    for values in ascending_lists() {
        let distinct = BTreeSet::from_iter(values.iter().copied());
        for layout in LAYOUTS {
            let builder: MultisetBuilder = values.iter().rev().copied().collect();
            let multiset = stored(builder.with_options(options(layout))).multiset("d").unwrap();
            assert_eq!(multiset.len(), values.len() as u64);
            assert!(multiset.iter().eq(values.iter().copied()));
            crate::inputs::assert_runs_from_both_ends(multiset.iter(), values.iter(), &mut rng);
            let from = rng.choice(&values).copied().unwrap_or(0);
            let rest = values[count_below(&values, from) as usize..].iter();
            crate::inputs::assert_runs_from_both_ends(multiset.range(from..), rest, &mut rng);
            for position in (0..=multiset.len()).chain([u64::MAX]) {
                assert_eq!(multiset.select(position), values.get(position as usize).copied());
            }
            for x in probes(&values) {
                let below = count_below(&values, x);
                let copies = values.partition_point(|&value| value <= x) as u64 - below;
                assert_eq!((multiset.count_below(x), multiset.count(x)), (below, copies));
                assert_eq!(multiset.rank(x), (copies > 0).then_some(below), "{x} in {multiset:?}");
                assert_eq!(multiset.range(x..=x).next(), (copies > 0).then_some(x));
                assert_eq!(multiset.predecessor(x), distinct.range(..=x).next_back().copied());
                assert_eq!(multiset.successor(x), distinct.range(x..).next().copied());
            }
        }
    }
}

#[test]
fn the_bound_holds_a_universe_and_a_length_that_pass_two_to_the_64() {
    let multiset = MultisetBuilder::from_iter([u64::MAX; 2]).build().unwrap();
    assert_eq!(multiset.universe(), 1 << 64);
    assert!((multiset.bound_bits() - 127.0).abs() < 0.01);
}

#[test]
fn a_value_outside_the_universe_is_refused() {
    let mut builder = MultisetBuilder::new().with_universe(10);
    assert!(matches!(builder.insert(10), Err(Error::Invalid { .. })));
    assert!(builder.build().unwrap().is_empty());
}

#[test]
fn options_given_late_hold_from_then_on() {
    crate::inputs::assert_late_options_hold(
        MultisetBuilder::new,
        MultisetBuilder::with_options,
        |builder, mut items| items.try_for_each(|item| builder.insert(item.into())),
    );
}
