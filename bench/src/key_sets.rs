//! Seeded sets of integers, ascending.

use fastrand::Rng;

/// `len` values drawn evenly from below `universe`.
pub fn uniform(len: u64, universe: u64) -> Vec<u64> {
    draw(len, universe, &mut Rng::with_seed(1))
}

/// Ten clusters at random places below 2^40, each filling about a tenth of its range: 2^20 wide
/// for a million values.
pub fn clustered(len: u64) -> Vec<u64> {
    let (mut rng, width) = (Rng::with_seed(2), (len << 20) / 1_000_000);
    let starts = draw(10, (1 << 40) / width, &mut rng);
    let cluster =
        |start| draw(len / 10, width, &mut rng).into_iter().map(move |x| start * width + x);
    starts.into_iter().flat_map(cluster).collect()
}

/// An arithmetic progression.
pub fn progression(len: u64) -> Vec<u64> {
    (0..len).map(|index| index * 1009).collect()
}

/// Consecutive values, but for one gap of 2^60 in the middle.
pub fn one_huge_gap(len: u64) -> Vec<u64> {
    (0..len).map(|index| index + (u64::from(index >= len / 2) << 60)).collect()
}

/// Runs of 200 consecutive values, far apart: every bucket that is not empty is overfull.
pub fn short_runs(len: u64) -> Vec<u64> {
    let starts = uniform(len / 200, 1 << 32);
    starts.into_iter().flat_map(|start| (start << 8..).take(200)).collect()
}

fn draw(len: u64, universe: u64, rng: &mut Rng) -> Vec<u64> {
    let mut values = Vec::new();
    while (values.len() as u64) < len {
        values.extend((values.len() as u64..len).map(|_| rng.u64(..universe)));
        values.sort();
        values.dedup();
    }
    values
}
