//! The weights as algorithms take them: checked, and 1 on a graph that has none.

use super::analysis::Analysis;
use crate::column::{Weight, WeightKind};
use crate::error::{Error, Result, quoted};
use crate::graph::{Adjacency, Graph, ListBuffer, NodeId, StoredEdge};
use crate::set_list::{PickLimits, PickedLists};

impl Analysis<'_> {
    /// A positive number that no finite weight is above. It fails if one of these edges has a
    /// weight that is negative, NaN or above `most`.
    pub(super) fn check_weights(&self, most: f64) -> Result<f64> {
        let heaviest = match self.graph().heaviest() {
            _ if !self.graph().has_weights() => 1.0,
            Some(heaviest) => heaviest,
            // The odd weight may be on another label.
            None => self.check_each_weight(most)?,
        };
        Ok(if heaviest > 0.0 { heaviest } else { 1.0 })
    }

    /// The unit in which the weights count, if they are `wanted` and there. It is a power of two, so they stay
    /// exact, and no sum of them overflows.
    pub(super) fn unit_if(&self, wanted: bool) -> Result<Option<f64>> {
        let power =
            |heaviest: f64| f64::from_bits(heaviest.to_bits() >> 52 << 52).max(f64::MIN_POSITIVE);
        (wanted && self.graph().has_weights())
            .then(|| self.check_weights(f64::MAX).map(power))
            .transpose()
    }

    fn check_each_weight(&self, most: f64) -> Result<f64> {
        let (mut reader, mut buffer, mut heaviest) = (self.edges.reader(), ListBuffer::new(), 0.0);
        while reader.read(&mut buffer) {
            self.cancel.check()?;
            for (node, _) in buffer.lists() {
                heaviest = self.check_list(node, most)?.max(heaviest);
            }
        }
        Ok(heaviest)
    }

    /// The same for one node's edges.
    pub(super) fn check_list(&self, node: NodeId, most: f64) -> Result<f64> {
        self.edges.edges_of(node).try_fold(0.0, |heaviest, edge| {
            match edge.weight.map_or(f64::NAN, Weight::to_f64) {
                weight if !(0.0..=most).contains(&weight) => Err(self.bad_weight(&edge)),
                weight if weight.is_finite() => Ok(weight.max(heaviest)),
                _ => Ok(heaviest),
            }
        })
    }

    /// A node's key, for a message.
    pub(super) fn shown(&self, node: NodeId) -> String {
        self.graph().key(node).map(|key| quoted(&key.to_bytes())).unwrap_or_default()
    }

    fn bad_weight(&self, edge: &StoredEdge) -> Error {
        let (source, target, weight) =
            (self.shown(edge.source), self.shown(edge.target), weight_of(edge));
        if edge.weight.is_none() {
            return Error::invalid(format!(
                "the edge from {source} to {target} lacks the number that it is weighed by; a view can hide such edges"
            ));
        }
        let rule = match weight.to_f64() {
            ..0.0 => "negative",
            f64::INFINITY => "infinite",
            _ => "NaN",
        };
        Error::invalid(format!(
            "the edge from {source} to {target} has the weight {weight}, and here no weight may be {rule}"
        ))
    }
}

/// The lengths of paths, as the bits of integers or floats. Those are in order, since none is negative.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    are_floats: bool,
}

impl Lengths {
    /// Where integer totals stop growing.
    const TOO_FAR: u64 = 1 << 63;

    pub fn of(analysis: &Analysis<'_>) -> Result<Self> {
        analysis.check_weights(f64::INFINITY).map(|_| Self::unchecked(analysis.graph()))
    }

    fn unchecked(graph: &Graph) -> Self {
        Self { are_floats: graph.structure().weights == Some(WeightKind::Float) }
    }

    /// Adds `length` to each weight. No sum is less than that, even on damaged weights.
    #[inline]
    pub fn add_to_all(self, length: u64, weights: &mut [u64]) {
        for own in weights {
            *own = match self.are_floats {
                true => (f64::from_bits(length) + f64::from_bits(*own)).to_bits().max(length),
                false => length.saturating_add(*own).min(Self::TOO_FAR),
            };
        }
    }

    #[inline]
    pub fn float(self, bits: u64) -> f64 {
        if self.are_floats { f64::from_bits(bits) } else { bits.cast_signed() as f64 }
    }

    #[inline]
    pub fn total(self, length: u64) -> Result<Weight> {
        match length {
            _ if self.are_floats => Ok(Weight::Float(f64::from_bits(length))),
            ..Self::TOO_FAR => Ok(Weight::Int(length as i64)),
            _ => Err(Error::invalid(
                "a path's weights add up to more than 2^63 - 1; store them as floats",
            )),
        }
    }

    /// How many low bits may differ among lengths that lie within about `window` of this one.
    #[inline]
    pub fn bits_within(self, length: u64, window: f64) -> u32 {
        let span = match self.are_floats {
            true => (f64::from_bits(length) + window).to_bits().saturating_sub(length),
            false => window as u64,
        };
        span.checked_ilog2().unwrap_or(0).min(62)
    }
}

pub(super) fn weight_of(edge: &StoredEdge) -> Weight {
    edge.weight.unwrap_or(Weight::Int(1))
}

/// The end of one of `node`'s edges that is its neighbour.
pub(super) fn far_end(edge: &StoredEdge, node: NodeId) -> NodeId {
    if edge.source == node { edge.target } else { edge.source }
}

/// Some nodes' lists, with their weights as floats of some unit. Without a unit they have none.
#[derive(Default)]
pub(super) struct WeighedLists {
    lists: PickedLists,
    weights: Vec<u64>,
}

impl WeighedLists {
    /// Takes those of the first of `nodes`, and says how many.
    pub fn pick(&mut self, edges: Adjacency<'_>, unit: Option<f64>, nodes: &[u64]) -> usize {
        edges.pick(nodes, PickLimits::WHOLE, &mut self.lists);
        self.weights.clear();
        if let Some(unit) = unit {
            let (lengths, scale) = (Lengths::unchecked(edges.graph()), unit.recip());
            edges.weigh(nodes, &self.lists, &mut self.weights);
            self.weights
                .iter_mut()
                .for_each(|bits| *bits = (lengths.float(*bits) * scale).to_bits());
        }
        self.lists.len()
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&[u64], &[f64])> {
        let mut rest: &[f64] = zerocopy::transmute_ref!(&self.weights[..]);
        self.lists.iter().map(move |list| (list, rest.split_off(..list.len()).unwrap_or_default()))
    }

    /// Visits each of `nodes` with its neighbours and their weights.
    #[inline]
    pub fn for_each(
        &mut self,
        edges: Adjacency<'_>,
        unit: Option<f64>,
        mut nodes: &[u64],
        mut visit: impl FnMut(u64, &[u64], &[f64]),
    ) {
        while !nodes.is_empty() {
            let own = nodes.split_off(..self.pick(edges, unit, nodes)).unwrap_or_default();
            own.iter()
                .zip(self.iter())
                .for_each(|(&node, (targets, weights))| visit(node, targets, weights));
        }
    }
}
