//! `PrefixSums` against its definition.

use crate::inputs::{LAYOUTS, ascending_lists, options, probes, stored};
use tersedb::{Error, PrefixSumsBuilder};

#[test]
fn every_query_follows_the_definition() {
    for ends in ascending_lists() {
        let totals = [&[0], &ends[..]].concat();
        let values: Vec<_> = totals.windows(2).map(|pair| pair[1] - pair[0]).collect();
        for layout in LAYOUTS {
            let builder: PrefixSumsBuilder = values.iter().copied().collect();
            let sums = stored(builder.with_options(options(layout))).prefix_sums("d").unwrap();
            assert_eq!((sums.len(), sums.total()), (values.len() as u64, totals[values.len()]));
            assert!(sums.iter().eq(values.iter().copied()));
            for index in (0..values.len() + 2).chain([usize::MAX]) {
                assert_eq!(sums.sum(index as u64), totals.get(index).copied());
                assert_eq!(sums.get(index as u64), values.get(index).copied());
                assert_eq!(sums.span(index as u64), ends.get(index).map(|&end| totals[index]..end));
            }
            for x in probes(&ends) {
                let holder = ends.partition_point(|&end| end <= x) as u64;
                assert_eq!(sums.search(x), (x < sums.total()).then_some(holder));
            }
        }
    }
}

#[test]
fn a_total_past_the_largest_integer_is_refused() {
    let mut builder = PrefixSumsBuilder::from_iter([u64::MAX - 1, 1, 0]);
    assert!(matches!(builder.push(1), Err(Error::Invalid { .. })));
    assert_eq!(builder.build().unwrap().len(), 3);
    assert!(PrefixSumsBuilder::from_iter([u64::MAX, 1]).build().is_err());
}

#[test]
fn options_given_late_hold_from_then_on() {
    crate::inputs::assert_late_options_hold(
        PrefixSumsBuilder::new,
        PrefixSumsBuilder::with_options,
        |builder, mut items| items.try_for_each(|item| builder.push(item.into())),
    );
}
