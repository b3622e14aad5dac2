//! What samples have looked up in a small graph.
//!
//! A large graph wins back in cache misses what it spends on decoding. A small one does not, and training draws
//! its arcs again and again.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use zerocopy::FromZeros;

use super::NodeId;

const PAIR_BITS: u32 = 22;

/// An arc by its index among its node's, and by its number among all.
#[derive(Clone, Copy)]
pub(super) struct IndexedArc {
    pub node: NodeId,
    pub index: u64,
    pub number: u64,
}

/// For each arc: its target, above one more than its pair. Or else zero.
pub(super) struct ArcMemo(Vec<AtomicU64>);

impl ArcMemo {
    /// So it takes at most 16 MiB.
    pub const MOST_ARCS: u64 = 1 << (PAIR_BITS - 1);

    pub fn new(arcs: u64) -> Self {
        Self(AtomicU64::new_vec_zeroed(arcs as usize).unwrap_or_default())
    }

    /// The target and the pair of each arc. It asks `decode` for those that it lacks.
    pub fn look_up(
        &self,
        arcs: &[IndexedArc],
        decode: impl FnOnce(&[IndexedArc]) -> Vec<(NodeId, u64)>,
    ) -> Vec<(NodeId, u64)> {
        let cell = |arc: &IndexedArc| self.0.get(arc.number as usize);
        let mut found = Vec::from_iter(arcs.iter().map(|arc| {
            let word = cell(arc).map_or(0, |cell| cell.load(Relaxed));
            (NodeId::new(word >> PAIR_BITS), (word % (1 << PAIR_BITS)).wrapping_sub(1))
        }));
        let new = Vec::from_iter((0..arcs.len()).filter(|&at| found[at].1 == u64::MAX));
        for (&at, (target, pair)) in
            new.iter().zip(decode(&Vec::from_iter(new.iter().map(|&at| arcs[at]))))
        {
            found[at] = (target, pair);
            let word = target.index() << PAIR_BITS | pair.wrapping_add(1);
            cell(&arcs[at]).inspect(|cell| cell.store(word, Relaxed));
        }
        found
    }
}
