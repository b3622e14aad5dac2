//! PageRank to a tolerance, by sweeps that use each new score at once (Gauss-Seidel).
//!
//! The nodes lie in fixed blocks, and a sweep takes every fourth block at the same time. A block sees its own new
//! scores, and those of the phases before. So the threads change nothing.
//!
//! Where an undirected graph settles slowly, each step overshoots (Young's over-relaxation). That is safe as far as
//! a node sees new scores, so a node overshoots less the more of its neighbours change beside it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::analysis::{Analysis, Stage};
use super::node_table::zeros;
use crate::bits::dispatch;
use crate::error::Result;
use crate::graph::{Adjacency, ListBuffer, NodeId};

const PHASES: usize = 4;
const MOST_BLOCKS: usize = 1 << 9;
/// One running sum for many lists is too coarse for a tolerance below this.
const FINE_TOLERANCE: f64 = 1e-12;

/// The state of the sweeps. Each vector has an item for each node. The scores need not add up to 1.
pub(super) struct Sweeps<'a> {
    damping: f64,
    is_fine: bool,
    /// The node's share of the jumps. It is empty if all have the same.
    landings: &'a [f64],
    scores: Vec<f64>,
    /// One over the node's degree, or 0.
    shares: Vec<f64>,
    /// The bits of what it gives to each edge, as other blocks see it. Then the same as its own block does.
    gifts: Vec<AtomicU64>,
    /// How much of its neighbours change beside it, out of 255. It is empty in a directed graph.
    overlaps: Vec<u8>,
    /// How far a score moves for each of those, in units of the plain step.
    strides: [f64; 256],
    block_len: usize,
    /// The score that jumps.
    jumps: f64,
    /// In the last sweep.
    change: f64,
}

#[derive(Clone, Copy, Default)]
struct ScoreSums {
    change: f64,
    all: f64,
    /// Of the nodes without edges.
    stranded: f64,
}

/// The parts of the vectors that one block changes.
struct SweptBlock<'a> {
    first: usize,
    scores: &'a mut [f64],
    overlaps: &'a mut [u8],
    sums: &'a mut ScoreSums,
}

impl<'a> Sweeps<'a> {
    pub fn new(
        degrees: Vec<f64>,
        landings: &'a [f64],
        damping: f64,
        tolerance: f64,
        is_directed: bool,
    ) -> Result<Self> {
        let (len, arcs) = (degrees.len(), degrees.iter().sum::<f64>());
        let (mut scores, mut shares, mut gifts) =
            (zeros(len as u64)?, degrees, zeros::<AtomicU64>(2 * len as u64)?);
        // Without directions, a score is nearly in proportion to the degree.
        let by_degree =
            if is_directed || !landings.is_empty() || arcs == 0.0 { 0.0 } else { damping };
        let (even, each, mut stranded) =
            ((1.0 - by_degree) / len as f64, by_degree / arcs.max(1.0), 0.0);
        for (at, ((score, share), gift)) in
            scores.iter_mut().zip(&mut shares).zip(&mut gifts).enumerate()
        {
            *score = landings.get(at).map_or(even + each * *share, |&landing| landing);
            stranded += if *share == 0.0 { *score } else { 0.0 };
            *share = if *share == 0.0 { 0.0 } else { share.recip() };
            *gift.get_mut() = f64::to_bits(*score * *share);
        }
        Ok(Self {
            damping,
            is_fine: tolerance < FINE_TOLERANCE,
            landings,
            scores,
            shares,
            gifts,
            overlaps: zeros(if is_directed { 0 } else { len as u64 })?,
            strides: [1.0; _],
            block_len: (len / MOST_BLOCKS).next_power_of_two().max(512),
            jumps: 1.0 - damping + damping * stranded,
            change: f64::INFINITY,
        })
    }

    /// Gives how much the scores changed in all.
    pub fn sweep(
        &mut self,
        analysis: &Analysis<'_>,
        incoming: Adjacency<'_>,
        stage: Stage,
    ) -> Result<f64> {
        let (mut scores, mut overlaps) =
            (std::mem::take(&mut self.scores), std::mem::take(&mut self.overlaps));
        let (len, block_len) = (scores.len(), self.block_len);
        let mut sums = vec![ScoreSums::default(); len.div_ceil(block_len)];
        for phase in 0..PHASES {
            let mut overlaps = overlaps.chunks_mut(block_len);
            let parts = scores.chunks_mut(block_len).zip(&mut sums).enumerate().map(
                |(at, (scores, sums))| SweptBlock {
                    first: at * block_len,
                    scores,
                    overlaps: overlaps.next().unwrap_or_default(),
                    sums,
                },
            );
            analysis.each(
                stage,
                Vec::from_iter(parts.filter(|block| block.first / block_len % PHASES == phase)),
                |buffers, block| {
                    dispatch(
                        #[inline(always)]
                        |_| self.update(block, incoming, buffers),
                    );
                    Ok(())
                },
            )?;
            let (published, own) = self.gifts.split_at_mut(len);
            for (old, new) in published
                .chunks_mut(block_len)
                .zip(own.chunks_mut(block_len))
                .skip(phase)
                .step_by(PHASES)
            {
                old.iter_mut().zip(new).for_each(|(old, new)| *old.get_mut() = *new.get_mut());
            }
        }
        let total = |part: fn(&ScoreSums) -> f64| sums.iter().map(part).sum();
        let new = ScoreSums {
            change: total(|own| own.change),
            all: total(|own| own.all),
            stranded: total(|own| own.stranded),
        };
        let slack = (1.0 - self.damping * self.damping).sqrt();
        // With the best stride, each sweep leaves this much of the error.
        if !overlaps.is_empty() && new.change > (1.0 - slack) / (1.0 + slack) * self.change {
            self.strides = std::array::from_fn(|overlap| {
                2.0 / (1.0 + slack + (1.0 - slack) * overlap as f64 / 255.0)
            });
        }
        self.jumps = (1.0 - self.damping) * new.all + self.damping * new.stranded;
        (self.scores, self.overlaps, self.change) = (scores, overlaps, new.change);
        Ok(if len == 0 { 0.0 } else { new.change / new.all.abs() })
    }

    #[inline(always)]
    fn update(
        &self,
        block: SweptBlock<'_>,
        incoming: Adjacency<'_>,
        (buffer, places, running): &mut (ListBuffer, Vec<usize>, Vec<f64>),
    ) {
        let (
            Self { damping, landings, jumps, .. },
            SweptBlock { first, scores, overlaps, sums: total },
        ) = (self, block);
        let (count, len, gifts) = (self.shares.len(), scores.len(), &self.gifts[..]);
        let (own_gifts, shares) = (&gifts[count + first..][..len], &self.shares[first..][..len]);
        let (even, is_first) = (1.0 / count as f64, self.change == f64::INFINITY);
        if is_first {
            own_gifts
                .iter()
                .zip(&gifts[first..])
                .for_each(|(own, old)| own.store(old.load(Relaxed), Relaxed));
        }
        let [start, end] = [first, first + len].map(|node| NodeId::new(node as u64));
        let (mut reader, mut next, mut sums) =
            (incoming.reader().within(start..end), 0, ScoreSums::default());
        let mut update = |at: usize, received: f64, overlap: u8| {
            let jump = jumps * landings.get(first + at).unwrap_or(&even);
            let step =
                self.strides[usize::from(overlap)] * (jump + damping * received - scores[at]);
            let new = scores[at] + step;
            (scores[at], sums.change, sums.all) = (new, sums.change + step.abs(), sums.all + new);
            sums.stranded += if shares[at] == 0.0 { new } else { 0.0 };
            own_gifts[at].store((new * shares[at]).to_bits(), Relaxed);
        };
        let gift = |&place: &usize| {
            gifts.get(place).map_or(0.0, |bits| f64::from_bits(bits.load(Relaxed)))
        };
        while reader.read(buffer) {
            let (sources, is_inner) =
                (buffer.neighbors(), |source: usize| source.wrapping_sub(first) < len);
            let sample =
                sources.iter().step_by(16).filter(|source| is_inner(source.index() as usize));
            // With few edges within the block, one running sum serves all these lists.
            let is_at_once = !self.is_fine && sample.count() * 128 < sources.len();
            if is_at_once {
                running.resize(sources.len() + 1, 0.0);
                running[1..].iter_mut().zip(sources).fold(0.0, |sum, (own, source)| {
                    *own = sum + gift(&(source.index() as usize));
                    *own
                });
            }
            if is_first || !is_at_once {
                places.resize(sources.len(), 0);
                for (place, source) in places.iter_mut().zip(sources) {
                    let source = source.index() as usize;
                    *place =
                        source.wrapping_add(if is_inner(source) & !is_at_once { count } else { 0 });
                }
            }
            let mut end = 0;
            for (node, sources) in buffer.lists() {
                let (at, start) = ((node.index() as usize).wrapping_sub(first), end);
                end += sources.len();
                if !(next..len).contains(&at) {
                    continue;
                }
                for at in next..at {
                    update(at, 0.0, u8::MAX);
                }
                if is_first && let Some(overlap) = overlaps.get_mut(at) {
                    let phase_bits = self.block_len * (PHASES - 1);
                    let beside = places[start..end]
                        .iter()
                        .filter(|&&place| (place < count) & ((place ^ first) & phase_bits == 0))
                        .count();
                    *overlap = (255.0 * beside as f64 * shares[at]).ceil() as u8;
                }
                let received = if is_at_once {
                    running[end] - running[start]
                } else {
                    let (pairs, odd) = places[start..end].as_chunks();
                    let (mut a, mut b) = (0.0, odd.first().map_or(0.0, gift));
                    for [one, other] in pairs {
                        (a, b) = (a + gift(one), b + gift(other));
                    }
                    a + b
                };
                update(at, received, overlaps.get(at).copied().unwrap_or(u8::MAX));
                next = at + 1;
            }
        }
        for at in next..len {
            update(at, 0.0, u8::MAX);
        }
        *total = sums;
    }

    pub fn into_scores(mut self) -> Vec<f64> {
        let all: f64 = self.scores.iter().map(|score| score.max(0.0)).sum();
        self.scores.iter_mut().for_each(|score| *score = score.max(0.0) / all);
        self.scores
    }
}
