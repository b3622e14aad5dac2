use std::collections::BTreeSet;

use fastrand::Rng;
use tersedb::{BuildOptions, Segment, SetListBuilder};

use super::model::{LAYOUTS, segment};

fn check(sets: &[BTreeSet<u64>]) {
    for layout in LAYOUTS {
        let mut builder = SetListBuilder::new().with_options(BuildOptions::new().layout(layout));
        sets.iter().for_each(|set| builder.push(set.iter().rev().copied()).unwrap());
        let segment = Segment::from_bytes(segment(builder)).unwrap();
        segment.verify().unwrap();
        let list = segment.set_list("graph").unwrap();
        assert_eq!(list.len(), sets.len() as u64);
        for (set, at) in sets.iter().chain([&BTreeSet::new()]).zip(0..) {
            assert!(list.members(at).eq(set.iter().copied()));
            assert_eq!(
                (list.size(at), list.select(at, set.len() as u64)),
                (set.len() as u64, None)
            );
            for (&value, index) in set.iter().zip(0..) {
                assert_eq!(
                    (list.select(at, index), list.rank(at, value)),
                    (Some(value), Some(index))
                );
                for other in [
                    value.wrapping_sub(1),
                    value.wrapping_add(1),
                    !value,
                    value ^ 1 << (index % 64),
                ] {
                    assert_eq!(list.contains(at, other), set.contains(&other));
                }
            }
        }
    }
}

#[test]
fn members_may_have_any_width() {
    let mut rng = Rng::with_seed(1);
    for width in 1..=64 {
        for most in [4, 100] {
            let top = u64::MAX >> (64 - width);
            let mut set = || {
                let (base, spread) = (rng.u64(..=top), top >> rng.u32(..width));
                (0..rng.usize(..most))
                    .map(|_| base.wrapping_add(rng.u64(..=spread)) & top)
                    .collect()
            };
            let mut sets: Vec<BTreeSet<u64>> = (0..70).map(|_| set()).collect();
            sets.push([0, top].into());
            sets.extend(vec![sets[0].clone(); 64]);
            check(&sets);
        }
    }
}

#[test]
fn sets_and_lists_may_be_empty_or_full() {
    check(&[]);
    check(&vec![BTreeSet::new(); 2000]);
    check(&vec![(0..500).collect(); 40]);
    check(&vec![[0].into(); 40]);
}

#[test]
fn a_value_outside_the_universe_is_refused() {
    let error = SetListBuilder::new().with_universe(10).insert(0, 10).unwrap_err();
    assert_eq!(error.to_string(), "10 is not below the universe, 10");
}

#[test]
fn empty_sets_take_no_room_however_wide_the_members() {
    let pairs = [(7, 0), (7, u64::MAX), (1 << 39, 5)];
    let bytes = segment(SetListBuilder::from_iter(pairs));
    assert!(bytes.len() < 4096);
    let segment = Segment::from_bytes(bytes).unwrap();
    segment.verify().unwrap();
    let list = segment.set_list("graph").unwrap();
    assert!(list.iter().flat_map(|(set, members)| members.map(move |x| (set, x))).eq(pairs));
    assert_eq!([6, 7, 8, 1 << 39, u64::MAX].map(|set| list.size(set)), [0, 2, 0, 1, 0]);
    assert_eq!((list.rank(7, u64::MAX), list.rank(8, 5)), (Some(1), None));
    assert_eq!((list.select(1 << 39, 0), list.select(8, 0)), (Some(5), None));
}
