//! Counts over a whole base, which all its handles share, and which an overlay corrects.

use std::collections::BTreeMap;

use super::arcs::StoredArcs;
use crate::column::Weight;

/// The arcs of each label, in as many lists as had to be read so far.
#[derive(Default)]
pub(super) struct LabelCensus {
    lists: u64,
    arcs: BTreeMap<u64, u64>,
}

impl LabelCensus {
    pub fn has_more_than(&mut self, count: u64, label: u64, stored: &StoredArcs) -> bool {
        let mut lists = stored.labeled_lists(self.lists);
        let mut known = self.arcs.get(&label).copied().unwrap_or(0);
        while known <= count {
            let Some((next, len)) = lists.next() else { return false };
            let arcs = self.arcs.entry(next).or_default();
            (*arcs, self.lists) = (arcs.saturating_add(len), self.lists + 1);
            known = if next == label { *arcs } else { known };
        }
        true
    }
}

/// The largest weights, so that the heaviest is known after some of them have gone.
#[derive(Clone, Default)]
pub(super) struct WeightCensus {
    /// Those that are negative, infinite or NaN.
    unusable: u64,
    /// How many edges have each weight from `floor` up. These are bits, which order as the weights do.
    largest: BTreeMap<u64, u64>,
    floor: u64,
}

impl WeightCensus {
    const KEPT: usize = 256;

    fn bits(weight: Weight) -> Option<u64> {
        Some(weight.to_f64())
            .filter(|weight| (0.0..f64::INFINITY).contains(weight))
            .map(|weight| weight.abs().to_bits())
    }

    pub fn add(&mut self, weight: Weight) {
        match Self::bits(weight) {
            None => self.unusable += 1,
            Some(bits) if bits >= self.floor => *self.largest.entry(bits).or_default() += 1,
            Some(_) => {}
        }
        if self.largest.len() > Self::KEPT {
            self.floor = self.largest.pop_first().map_or(0, |(least, _)| least + 1);
        }
    }

    pub fn remove(&mut self, weight: Weight) {
        let Some(bits) = Self::bits(weight) else {
            return self.unusable = self.unusable.saturating_sub(1);
        };
        match self.largest.get_mut(&bits) {
            Some(count @ 2..) => *count -= 1,
            _ => _ = self.largest.remove(&bits),
        }
    }

    /// Whether all the weights that it kept have gone, so that the edges must be read again.
    pub fn is_exhausted(&self) -> bool {
        self.largest.is_empty() && self.floor > 0
    }

    /// The largest weight, unless one is unusable.
    pub fn heaviest(&self) -> Option<f64> {
        (self.unusable == 0)
            .then(|| self.largest.last_key_value().map_or(0.0, |(&bits, _)| f64::from_bits(bits)))
    }
}
