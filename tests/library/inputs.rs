//! Seeded inputs for the tests of sets, multisets, sums and bit vectors.

use std::ops::Range;

use fastrand::Rng;
use tersedb::{BuildOptions, DatasetBuilder, Layout, Segment, SegmentWriter, Values};

pub const LAYOUTS: [Layout; 3] = [Layout::Auto, Layout::Fast, Layout::Compact];

pub fn options(layout: Layout) -> BuildOptions {
    BuildOptions::new().layout(layout)
}

/// A whole segment file that holds one dataset, named `d`.
pub fn segment(builder: impl DatasetBuilder) -> Vec<u8> {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("d", builder).expect("the dataset builds");
    writer.finish().expect("memory takes any write")
}

/// The same file, opened and verified.
pub fn stored(builder: impl DatasetBuilder) -> Segment {
    let segment = Segment::from_bytes(segment(builder)).expect("the segment opens");
    segment.verify().expect("every invariant holds");
    segment
}

/// Checks that options given after the first items hold for the rest, be they tighter or looser.
/// `fill` adds the items with these numbers.
pub fn assert_late_options_hold<B: DatasetBuilder>(
    new: impl Fn() -> B,
    with_options: fn(B, BuildOptions) -> B,
    fill: impl Fn(&mut B, Range<u32>) -> tersedb::Result<()>,
) {
    let build = |early, late| {
        let mut builder = with_options(new(), early);
        fill(&mut builder, 0..3)?;
        let mut builder = with_options(builder, late);
        fill(&mut builder, 3..40_000)?;
        SegmentWriter::new(Vec::new()).put("d", builder)
    };
    let cramped = BuildOptions::new().memory(0).temp_dir("/no/such/folder");
    let failure = build(BuildOptions::new(), cramped.clone()).expect_err("it cannot spill");
    assert!(failure.to_string().contains("/no/such/folder"), "{failure}");
    build(cramped.clone(), BuildOptions::new()).expect("the budget has grown");
    build(cramped, BuildOptions::new().memory(0)).expect("the folder has changed");
}

/// Takes steps and skips from both ends of `values`, and then folds what is left.
pub fn assert_runs_from_both_ends<'a>(
    mut values: Values<'_>,
    mut model: impl DoubleEndedIterator<Item = &'a u64> + Clone,
    rng: &mut Rng,
) {
    assert!(values.clone().rev().eq(model.clone().rev().copied()));
    assert_eq!(values.clone().last(), model.clone().next_back().copied());
    assert_eq!([values.clone().nth(usize::MAX), values.clone().nth_back(usize::MAX)], [None; 2]);
    for _ in 0..rng.usize(..40) {
        let skip = rng.usize(..600) >> rng.u32(..10);
        match rng.u8(..4) {
            0 => assert_eq!(values.next(), model.next().copied()),
            1 => assert_eq!(values.next_back(), model.next_back().copied()),
            2 => assert_eq!(values.nth(skip), model.nth(skip).copied()),
            _ => assert_eq!(values.nth_back(skip), model.nth_back(skip).copied()),
        }
    }
    assert_eq!(values.len(), model.clone().count());
    values.for_each(|value| assert_eq!(Some(&value), model.next()));
    assert_eq!(model.next(), None);
}

/// The lengths on either side of every group, block and partition.
pub fn edge_lengths() -> impl Iterator<Item = u64> {
    [1, 8, 63, 64, 192, 512, 1024, 2016].into_iter().flat_map(|len| len - 1..=len + 1)
}

/// The running totals of `len` gaps, as far as they fit.
pub fn totals(len: u64, gap: impl FnMut(u64) -> u64) -> Vec<u64> {
    let add = |total: &mut u64, gap| total.checked_add(gap).inspect(|&sum| *total = sum);
    (0..len).map(gap).scan(0, add).collect()
}

/// A gap between values of which each is a member with probability `density`.
pub fn random_gap(rng: &mut Rng, density: f64) -> u64 {
    1 + ((1.0 - rng.f64()).ln() / (-density).ln_1p()) as u64
}

/// Ascending lists with repeats: even, clustered and lopsided, at both ends of the range.
pub fn ascending_lists() -> Vec<Vec<u64>> {
    let mut rng = Rng::with_seed(11);
    let mut lists = vec![vec![u64::MAX], vec![0, u64::MAX], vec![u64::MAX; 700], vec![0; 9000]];
    for len in edge_lengths() {
        lists.push((0..len).collect());
        lists.push((0..len).rev().map(|back| u64::MAX - back).collect());
        for most in [2, 5, 40, 1 << 30, u64::MAX / len.max(1)] {
            lists.push(totals(len, |_| rng.u64(..=most)));
        }
    }
    for run in [3, 55, 56, 57, 300, 511, 513, 3000] {
        // Each run overfills one bucket.
        for step in [0, 1, 3] {
            lists.push(totals(6000, |i| if i % run == 0 { 1 << 45 } else { step }));
        }
    }
    lists.push(totals(40_000, |_| rng.u64(..1 << 50) >> rng.u32(..50)));
    lists.push(totals(40_000, |i| 1 << (i / 800)));
    lists.push(totals(40_000, |i| if i == 20_000 { 60_000 } else { 1 }));
    lists.push(totals(40_000, |i| u64::from(i % 9000 == 0)));
    lists
}

/// Values to ask about: each of `values`, its neighbours, one between, and the extremes.
pub fn probes(values: &[u64]) -> impl Iterator<Item = u64> {
    let near = values.iter().flat_map(|&x| [x.wrapping_sub(1), x, x.wrapping_add(1)]);
    let between = values.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    near.chain(between).chain([0, 1, 1 << 63, u64::MAX - 1, u64::MAX])
}

/// How many of the ascending `values` are below `x`.
pub fn count_below(values: &[u64], x: u64) -> u64 {
    values.partition_point(|&value| value < x) as u64
}
