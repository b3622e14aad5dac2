//! `Set` against its definition.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Included, Unbounded};

use crate::inputs::{LAYOUTS, ascending_lists, count_below, options, probes, segment, stored};
use tersedb::{Combination, Error, SegmentWriter, Set, SetBuilder};

fn assert_holds(set: &Set, values: &[u64]) {
    assert_eq!((set.len(), set.is_empty()), (values.len() as u64, values.is_empty()));
    assert!(set.iter().eq(values.iter().copied()));
    for rank in (0..=set.len()).chain([u64::MAX]) {
        assert_eq!(set.select(rank), values.get(rank as usize).copied());
    }
    for x in probes(values) {
        let below = count_below(values, x);
        let successor = values.get(below as usize).copied();
        let member = successor == Some(x);
        assert_eq!(set.count_below(x), below, "{x} in {set:?}");
        assert_eq!((set.contains(x), set.rank(x)), (member, member.then_some(below)));
        assert_eq!(set.successor(x), successor);
        let up_to = &values[..below as usize + usize::from(member)];
        assert_eq!(set.predecessor(x), up_to.last().copied());
    }
}

fn each_set(adjust: fn(SetBuilder) -> SetBuilder, mut check: impl FnMut(&Set, &[u64])) {
    for mut values in ascending_lists() {
        values.dedup();
        for layout in LAYOUTS {
            let builder: SetBuilder = values.iter().rev().copied().collect();
            check(
                &stored(adjust(builder.with_options(options(layout)))).set("d").expect("it opens"),
                &values,
            );
        }
    }
}

#[test]
fn every_query_follows_the_definition() {
    each_set(|builder| builder, assert_holds);
}

#[test]
fn a_set_without_its_rank_index_gives_the_same_answers() {
    each_set(SetBuilder::without_rank_index, assert_holds);
}

#[test]
fn a_range_holds_the_members_within_its_bounds() {
    let mut rng = fastrand::Rng::with_seed(12);
    each_set(
        |builder| builder,
        |set, values| {
            let probes: Vec<_> = probes(values).collect();
            for _ in 0..8 {
                let bounds = [(); 2].map(|()| {
                    let x = probes[rng.usize(..probes.len())];
                    [Included(x), Excluded(x), Unbounded][rng.usize(..3)]
                });
                let bounds = (bounds[0], bounds[1]);
                let inside = |x: &u64| std::ops::RangeBounds::contains(&bounds, x);
                let expected: Vec<_> = values.iter().copied().filter(inside).collect();
                let mut range = set.range(bounds);
                assert_eq!(range.len(), expected.len());
                let mut found: Vec<_> = range.by_ref().take(rng.usize(..3)).collect();
                range.for_each(|x| found.push(x));
                assert!(found == expected);
            }
        },
    );
}

#[test]
fn members_and_ranges_run_from_both_ends() {
    let mut rng = fastrand::Rng::with_seed(14);
    each_set(
        |builder| builder,
        |set, values| {
            let model = BTreeSet::from_iter(values.iter().copied());
            crate::inputs::assert_runs_from_both_ends(set.iter(), model.iter(), &mut rng);
            let [a, b] = [(); 2].map(|()| rng.choice(values).copied().unwrap_or(0));
            let range = a.min(b)..a.max(b);
            crate::inputs::assert_runs_from_both_ends(
                set.range(range.clone()),
                model.range(range),
                &mut rng,
            );
        },
    );
}

#[test]
fn repeats_are_stored_once_and_reported() {
    let builder = SetBuilder::from_iter([5, 1, 5, 5, 1]);
    assert_eq!(SegmentWriter::new(Vec::new()).put("d", builder).unwrap().repeats, 3);
}

#[test]
fn the_universe_is_given_or_ends_at_the_largest_value() {
    let universe = |builder: SetBuilder| builder.build().unwrap().universe();
    assert_eq!(universe(SetBuilder::new()), 0);
    assert_eq!(universe(SetBuilder::from_iter([u64::MAX])), 1 << 64);
    assert_eq!(universe(SetBuilder::from_iter([3]).with_universe(90)), 90);
}

#[test]
fn a_value_outside_the_universe_is_refused() {
    let mut builder = SetBuilder::new().with_universe(10);
    builder.insert(9).unwrap();
    assert!(matches!(builder.insert(10), Err(Error::Invalid { .. })));
    builder.extend([11, 2]);
    assert!(builder.build().unwrap_err().to_string().starts_with("11 is outside"));
    assert!(SetBuilder::from_iter([10]).with_universe(10).build().is_err());
}

#[test]
fn the_memory_budget_does_not_change_the_bytes() {
    for (layout, universe) in LAYOUTS.into_iter().flat_map(|l| [(l, 100_000), (l, 1 << 50)]) {
        let [small, large] = [0, 1 << 30].map(|memory| {
            let mut rng = fastrand::Rng::with_seed(13);
            let mut builder = SetBuilder::new().with_options(options(layout).memory(memory));
            builder.extend((0..100_000).map(|_| rng.u64(..universe)));
            segment(builder)
        });
        assert!(small == large);
    }
}

#[test]
fn options_given_late_hold_from_then_on() {
    crate::inputs::assert_late_options_hold(
        SetBuilder::new,
        SetBuilder::with_options,
        |builder, mut items| items.try_for_each(|item| builder.insert(item.into())),
    );
}

#[test]
fn unions_intersections_and_differences_are_those_of_btree_set() -> tersedb::Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut even = |len, range: std::ops::Range<u64>| {
        BTreeSet::from_iter((0..len).map(|_| rng.u64(range.clone())))
    };
    let models = [
        BTreeSet::new(),
        [0, 7, u64::MAX].into(),
        even(40, 0..20_000),
        even(3000, 0..20_000),
        even(30_000, 0..20_000),
        &even(2500, 15_000..19_000) | &even(2500, u64::MAX - 4000..u64::MAX),
        even(3000, 0..u64::MAX),
    ];
    let build = |(model, layout): (&BTreeSet<u64>, _)| {
        SetBuilder::from_iter(model.clone()).with_options(options(layout)).build()
    };
    let sets = models
        .iter()
        .zip(LAYOUTS.into_iter().cycle())
        .map(build)
        .collect::<tersedb::Result<Vec<_>>>()?;
    let check = |mut found: Combination<'_>, expected: BTreeSet<u64>| {
        assert!(found.clone().eq(expected.iter().copied()));
        let mut folded = Vec::from_iter(found.next());
        found.for_each(|value| folded.push(value));
        assert!(folded.into_iter().eq(expected));
    };
    for (i, j) in (0..sets.len()).flat_map(|i| (0..sets.len()).map(move |j| (i, j))) {
        let ([a, b, c], [x, y, z]) =
            ([i, j, 3].map(|at| &sets[at]), [i, j, 3].map(|at| &models[at]));
        check(a.union(b), x | y);
        check(a.intersection(b), x & y);
        check(a.difference(b), x - y);
        check(Combination::union([a, b, c]), &(x | y) | z);
        check(Combination::intersection([a, b, c]), &(x & y) & z);
        check(Combination::difference(a, [b, c]), &(x - y) - z);
    }
    assert_eq!(Combination::union([]).chain(Combination::intersection([])).count(), 0);
    Ok(())
}
