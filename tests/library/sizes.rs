//! Whole segment files against the information-theoretic bounds. `--nocapture` shows the figures.

use crate::inputs::{options, random_gap, segment, totals};
use fastrand::Rng;
use tersedb::Layout::{self, Auto, Compact};
use tersedb::{
    BitVectorBuilder, DatasetBuilder, MultisetBuilder, PrefixSumsBuilder, SetBuilder, TreeBuilder,
};

/// What a file may spend on its fixed parts.
const FIXED_BITS: f64 = 4096.0 * 8.0;
const LENGTHS: [u64; 2] = [100_000, 1_000_000];

/// lg (m choose n), term by term.
fn bound(n: u64, m: f64) -> f64 {
    (0..n).map(|i| ((m - i as f64) / (i + 1) as f64).log2()).sum()
}

fn bits(builder: impl DatasetBuilder) -> f64 {
    segment(builder).len() as f64 * 8.0
}

/// Checks both layouts of `n` elements: half a bit each over the bound, and one bit.
fn assert_near<B: DatasetBuilder>(what: &str, n: u64, bound: f64, builder: impl Fn(Layout) -> B) {
    let n = n as f64;
    let [compact, auto] = [Compact, Auto].map(|layout| bits(builder(layout)) - bound);
    println!(
        "{what}, n = {n}: B = {:.2}, compact {:+.2}, auto {:+.2}",
        bound / n,
        compact / n,
        auto / n
    );
    assert!(compact <= 0.5 * n + FIXED_BITS, "{what}: compact is {} over", compact / n);
    assert!(auto <= n + FIXED_BITS, "{what}: auto is {} over", auto / n);
}

fn set(values: &[u64], layout: Layout) -> SetBuilder {
    let mut builder = SetBuilder::new().with_options(options(layout));
    builder.extend(values.iter().copied());
    builder
}

fn assert_set_near(what: &str, values: &[u64]) {
    let (n, m) = (values.len() as u64, values[values.len() - 1] as f64 + 1.0);
    assert_near(what, n, bound(n, m), |layout| set(values, layout));
}

fn uniform(n: u64, density: f64) -> Vec<u64> {
    let mut rng = Rng::with_seed(17);
    totals(n, |_| random_gap(&mut rng, density))
}

#[test]
fn uniform_sets_are_near_the_bound_at_every_density() {
    let sparse = [-44.0, -32.5, -20.07, -12.0].map(f64::exp2);
    let dense = [0.01, 0.1, 0.2, 0.24, 0.25, 0.33, 0.34, 0.5, 0.75, 0.9, 0.99, 0.999];
    for (n, density) in
        LENGTHS.iter().flat_map(|&n| sparse.iter().chain(&dense).map(move |&d| (n, d)))
    {
        assert_set_near(&format!("set of density {density:.2e}"), &uniform(n, density));
    }
}

#[test]
fn uneven_sets_are_near_the_bound() {
    let mut rng = Rng::with_seed(18);
    let n = 1_000_000;
    for step in [1, 2, 3, 4, 5, 1024, 1025, 1 << 44] {
        assert_set_near(&format!("steps of {step}"), &totals(n, |_| step));
    }
    for run in [2, 8, 500] {
        let values = totals(n, |i| if i % run == 0 { random_gap(&mut rng, 1e-6) } else { 1 });
        assert_set_near(&format!("runs of {run}"), &values);
    }
    assert_set_near("one huge gap", &totals(n, |i| if i == n / 2 { 1 << 63 } else { 1 }));
    assert_set_near(
        "gaps of every size",
        &totals(n, |_| 1 + (rng.u64(..1 << 44) >> rng.u32(..44))),
    );
    assert_set_near("aligned to pages", &totals(n, |_| random_gap(&mut rng, 0.2) << 12));
}

/// The figures to beat are those of sux's Elias-Fano with both select indexes, and of roaring.
#[test]
fn the_default_set_is_no_larger_than_its_peers() {
    let n = 1_000_000;
    let cluster = uniform(n / 10, 1e5 / f64::from(1 << 20));
    let clusters =
        (0..10).flat_map(|i| cluster.iter().map(move |value| i * 109_951_162_777 + value));
    for (values, peer) in [
        (uniform(n, 1e6 / 40f64.exp2()), 22.63),
        (uniform(n, 0.01), 9.29),
        (uniform(n, 0.1), 5.97),
        (clusters.collect(), 11.28),
    ] {
        let ours = bits(set(&values, Auto)) / n as f64;
        assert!(ours <= peer, "{ours} bits a key against {peer}");
    }
}

#[test]
fn a_set_is_smaller_without_its_rank_index() {
    let values = uniform(1_000_000, 0.001);
    for layout in crate::inputs::LAYOUTS {
        assert!(bits(set(&values, layout).without_rank_index()) < bits(set(&values, layout)));
    }
}

#[test]
fn multisets_and_sums_are_near_the_bound() {
    let mut rng = Rng::with_seed(19);
    for n in LENGTHS {
        for mean in [0.001, 0.1, 1.0, 2.0, 2.1, 3.1, 3.2, 10.0, 1000.0, 43f64.exp2()] {
            let sums = totals(n, |_| random_gap(&mut rng, 1.0 / (1.0 + mean)) - 1);
            let total = sums[sums.len() - 1] as f64;
            let what = format!("multiset with gaps of {mean}");
            assert_near(&what, n, bound(n, total + 1.0 + n as f64), |layout| {
                MultisetBuilder::from_iter(sums.iter().copied()).with_options(options(layout))
            });
            assert_near(&format!("sums of {mean}"), n, bound(n, total + n as f64), |layout| {
                let values = sums.iter().zip([0].iter().chain(&sums)).map(|(a, b)| a - b);
                PrefixSumsBuilder::from_iter(values).with_options(options(layout))
            });
        }
    }
}

#[test]
fn trees_are_near_the_bound() {
    for n in LENGTHS {
        for arity in [1, 2, 3, 4, 26, 256, 1 << 32] {
            let slots = arity as f64 * n as f64 + 1.0;
            let what = format!("tree of arity {arity}");
            assert_near(&what, n, bound(n, slots) - slots.log2(), |layout| {
                let mut builder =
                    TreeBuilder::new().with_options(options(layout)).with_arity(arity);
                // Each slot is filled at random, except where the tree would otherwise end.
                let (mut rng, mut free) = (Rng::with_seed(20), 0);
                for node in 1..n {
                    let gap = random_gap(&mut rng, 1.0 / arity as f64);
                    let slot = (free + gap).min(node * arity) - 1;
                    builder.add_child(slot / arity, (slot % arity) as u32).unwrap();
                    free = slot + 1;
                }
                builder
            });
        }
    }
}

#[test]
fn bit_vectors_keep_to_their_documented_sizes() {
    let len = 4_000_000;
    for density in [0.01, 0.1, 0.5, 0.99] {
        let mut rng = Rng::with_seed(21);
        let given: Vec<_> = (0..len).map(|_| rng.f64() < density).collect();
        let bound = bound(given.iter().filter(|&&bit| bit).count() as u64, len.into());
        let [plain, rrr] = [Auto, Compact].map(|layout| {
            bits(BitVectorBuilder::from_iter(given.iter().copied()).with_options(options(layout)))
        });
        let len = f64::from(len);
        println!(
            "bits of density {density}: B = {:.3}, plain {:.3}, RRR {:.3}",
            bound / len,
            plain / len,
            rrr / len
        );
        assert!(plain <= 1.04 * len + FIXED_BITS && rrr <= bound + 0.12 * len + FIXED_BITS);
    }
}
