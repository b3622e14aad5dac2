//! Our kernels' methods on the CSR of an undirected graph, with 32-bit numbers.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use tersedb_bench::Csr;

const NONE: u32 = u32::MAX;
/// The nodes of a task.
const TASK: usize = 256;

fn table(len: u32, value: impl Fn(u32) -> u32 + Sync) -> Vec<AtomicU32> {
    (0..len).into_par_iter().with_min_len(1 << 14).map(|u| value(u).into()).collect()
}

/// What `visit` finds for each of `nodes`.
fn gather<T: Send>(nodes: &[u32], visit: impl Fn(u32, &mut Vec<T>) + Sync) -> Vec<Vec<T>> {
    let task = |nodes: &[u32]| {
        let mut found = Vec::new();
        nodes.iter().for_each(|&u| visit(u, &mut found));
        found
    };
    if nodes.len() < 4 * TASK {
        vec![task(nodes)]
    } else {
        nodes.par_chunks(TASK).map(task).collect()
    }
}

/// A search that turns bottom-up while its level has many arcs.
pub fn depths(csr: &Csr, start: u32) -> Vec<AtomicU32> {
    let depths = table(csr.node_count(), |u| if u == start { 0 } else { NONE });
    let of = |u: u32| &depths[u as usize];
    let (mut level, mut arcs_left, mut depth) = (vec![start], csr.edge_count(), 0);
    while !level.is_empty() {
        let arcs: usize = level.iter().map(|&u| csr.list(u).len()).sum();
        arcs_left -= arcs;
        level = if arcs > arcs_left / 15 + depths.len() / 16 {
            let is_next = |&u: &u32| {
                of(u).load(Relaxed) == NONE
                    && csr.list(u).iter().any(|&v| of(v).load(Relaxed) == depth)
            };
            let next = (0..csr.node_count()).into_par_iter().with_min_len(TASK).filter(is_next);
            next.inspect(|&u| of(u).store(depth + 1, Relaxed)).collect()
        } else {
            let claims =
                |&v: &u32| of(v).load(Relaxed) == NONE && of(v).swap(depth + 1, Relaxed) == NONE;
            gather(&level, |u, found| found.extend(csr.list(u).iter().copied().filter(claims)))
                .concat()
        };
        depth += 1;
    }
    depths
}

/// Afforest. It gives the smallest node of each one's component.
pub fn components(csr: &Csr) -> Vec<AtomicU32> {
    let parents = table(csr.node_count(), |u| u);
    let of = |u: u32| &parents[u as usize];
    let find = |mut u: u32| loop {
        let parent = of(u).load(Relaxed);
        let further = of(parent).load(Relaxed);
        if parent == further {
            return parent;
        }
        of(u).fetch_min(further, Relaxed);
        u = further;
    };
    let join = |mut u: u32, mut v: u32| loop {
        (u, v) = (find(u), find(v));
        if u == v || of(u.max(v)).compare_exchange(u.max(v), u.min(v), Relaxed, Relaxed).is_ok() {
            return;
        }
    };
    let all = || (0..csr.node_count()).into_par_iter().with_min_len(16 * TASK);
    let flatten = || all().for_each(|u| of(u).store(find(u), Relaxed));
    all().for_each(|u| csr.list(u).iter().take(2).for_each(|&v| join(u, v)));
    flatten();
    let mut roots =
        Vec::from_iter((0..csr.node_count()).step_by(parents.len() / 255 + 1).map(find));
    roots.sort_unstable();
    let giant =
        roots.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(0, |same| same[0]);
    all()
        .filter(|&u| of(u).load(Relaxed) != giant)
        .for_each(|u| csr.list(u).iter().skip(2).for_each(|&v| join(u, v)));
    flatten();
    parents
}

/// Conjugate gradients, until the residual is below `tolerance`. Its floats have 32 bits, as GAP's do.
pub fn page_rank(csr: &Csr, tolerance: f64) -> Vec<f32> {
    const PART: usize = 1 << 12;
    let (len, jump) = (csr.node_count() as usize, 0.15 / csr.node_count() as f32);
    let nodes = (0..csr.node_count()).into_par_iter().with_min_len(PART);
    let degrees: Vec<_> = nodes.map(|u| csr.list(u).len().max(1) as f32).collect();
    let each_arc = 0.85 / csr.edge_count() as f32;
    let mut direction: Vec<_> =
        degrees.par_iter().with_min_len(PART).map(|degree| jump / degree + each_arc).collect();
    let (mut scores, mut residuals, mut effects) =
        (vec![0.0; len], vec![jump; len], vec![0.0; len]);
    let mut before = None;
    loop {
        let curvatures = effects.par_chunks_mut(TASK).enumerate().map(|(task, effects)| {
            let nodes = effects.iter_mut().zip(task * TASK..);
            let curvatures = nodes.map(|(effect, u)| {
                let received: f32 = csr.list(u as u32).iter().map(|&v| direction[v as usize]).sum();
                *effect = degrees[u] * direction[u] - 0.85 * received;
                direction[u] * *effect
            });
            f64::from(curvatures.sum::<f32>())
        });
        let curvature: f64 = curvatures.sum();
        let stride = before.map_or(1.0, |energy| energy / curvature) as f32;
        let nodes = (&mut scores, &mut residuals, &direction, &effects, &degrees).into_par_iter();
        let sums = nodes.with_min_len(PART).map(|(score, residual, own, effect, degree)| {
            *score += stride * degree * own;
            *residual -= stride * effect;
            (f64::from(residual.abs()), f64::from(*residual * *residual / degree))
        });
        let (size, energy) = sums.reduce(|| (0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        if size < tolerance {
            return scores;
        }
        let kept = before.replace(energy).map_or(0.0, |before| energy / before) as f32;
        let nodes = (&mut direction, &residuals, &degrees).into_par_iter().with_min_len(PART);
        nodes.for_each(|(own, residual, degree)| *own = residual / degree + kept * *own);
    }
}

/// Each target with its weight.
pub struct WeightedLists {
    starts: Vec<usize>,
    arcs: Vec<(u32, u32)>,
}

impl WeightedLists {
    pub fn new(csr: &Csr, weight: fn(u32, u32) -> u32) -> Self {
        let mut starts = vec![0];
        (0..csr.node_count()).for_each(|u| starts.push(starts[u as usize] + csr.list(u).len()));
        Self { starts, arcs: csr.edges().map(|(u, v)| (v, weight(u, v))).collect() }
    }

    /// Delta-stepping.
    pub fn distances(&self, start: u32, window: u32) -> Vec<AtomicU32> {
        let totals = table(self.starts.len() as u32 - 1, |u| if u == start { 0 } else { NONE });
        let (mut buckets, mut current) = (vec![vec![start]], 0);
        while let Some(nodes) = buckets.get_mut(current).map(std::mem::take) {
            let found = gather(&nodes, |u, found| {
                let own = totals[u as usize].load(Relaxed);
                if own >= current as u32 * window {
                    for &(v, weight) in
                        &self.arcs[self.starts[u as usize]..self.starts[u as usize + 1]]
                    {
                        let (known, offer) = (&totals[v as usize], own + weight);
                        if offer < known.load(Relaxed) && offer < known.fetch_min(offer, Relaxed) {
                            found.push((offer / window, v));
                        }
                    }
                }
            });
            for (bucket, v) in found.into_iter().flatten() {
                buckets.resize_with(buckets.len().max(bucket as usize + 1), Vec::new);
                buckets[bucket as usize].push(v);
            }
            current += usize::from(buckets[current].is_empty());
        }
        totals
    }
}
