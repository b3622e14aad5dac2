//! One step of a walk, once proposals at random have failed. Every way here draws by the same distribution.
//!
//! A short list is read. A hub gets a *table* of the sums of its edges' chances, one for each few edges, which later
//! steps share. A step of node2vec needs a table for each node that it comes from, so it tries to do without.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;

use super::analysis::Analysis;
use super::depths::ranges;
use crate::error::Result;
use crate::graph::{Adjacency, EdgeId, NodeId};
use crate::sync::Mutex;

/// A node with more edges is a hub.
pub(super) const SHORT_LIST: u64 = 128;
const EDGES_FOR_A_SUM: u64 = 8;
const TRIES: u64 = 32;

/// The node that a walk comes from, if that matters, and the one that it is at.
type WalkPosition = (Option<NodeId>, NodeId);

/// The tables, and their bytes. They are all dropped when they outgrow the budget.
#[derive(Debug, Default)]
pub(super) struct HubTables(Mutex<(HashMap<WalkPosition, ChanceSums>, usize)>);

type ChanceSums = Arc<[f64]>;

/// The rule of a step.
pub(super) struct Steps<'a> {
    pub analysis: &'a Analysis<'a>,
    /// No weight is larger, if weights count.
    pub heaviest: Option<f64>,
    /// For going back, to a neighbour of the node before, and further. The largest is 1.
    pub biases: [f64; 3],
    pub tables: &'a HubTables,
    /// Is told of work, in arcs, and may cancel it.
    pub spend: &'a dyn Fn(u64) -> Result<()>,
}

impl Steps<'_> {
    fn edges(&self) -> Adjacency<'_> {
        self.analysis.edges
    }

    /// An edge's weight as a share of the heaviest.
    #[inline]
    pub fn share(&self, edge: EdgeId) -> f64 {
        let weight = |heaviest| {
            self.edges().graph().weight(edge).map_or(0.0, |weight| weight.to_f64() / heaviest)
        };
        self.heaviest.map_or(1.0, weight)
    }

    fn bias(&self, before: Option<NodeId>, next: NodeId) -> f64 {
        let [back, near, far] = self.biases;
        match before {
            None => 1.0,
            Some(before) if before == next => back,
            Some(before) if near == far || self.edges().has_edge(before, next) => near,
            Some(_) => far,
        }
    }

    /// The edges at these indexes, each with its chance.
    fn chances(
        &self,
        (before, at): WalkPosition,
        indexes: Range<u64>,
    ) -> Result<Vec<(NodeId, f64)>> {
        (self.spend)(indexes.end - indexes.start)?;
        let (places, mut chances) = (Vec::from_iter(indexes.map(|index| (at, index))), Vec::new());
        if self.heaviest.is_some() {
            self.edges().edges_at(&places, |next, edge| chances.push((next, self.share(edge))));
        } else {
            let mut neighbors = vec![at; places.len()];
            self.edges().neighbor_runs(&places, &mut neighbors);
            chances.extend(neighbors.into_iter().map(|next| (next, 1.0)));
        }
        chances.iter_mut().for_each(|(next, chance)| *chance *= self.bias(before, *next));
        Ok(chances)
    }

    pub fn draw(
        &self,
        (before, at): WalkPosition,
        degree: u64,
        rng: &mut Rng,
    ) -> Result<Option<NodeId>> {
        if degree <= SHORT_LIST {
            return Ok(pick(&self.chances((before, at), 0..degree)?, rng));
        }
        let Some(before) = before.filter(|_| self.biases != [1.0; 3]) else {
            return self.by_table((None, at), degree, rng);
        };
        let (few, [back, _, far]) = (self.edges().degree(before), self.biases);
        // The way back is set apart, and then the ways to its neighbours too. What is left is drawn by weight.
        for has_near in [false, true].into_iter().take(1 + usize::from(few < degree / 4)) {
            let (mut ends, level) =
                (vec![before], if has_near { far } else { far.max(self.biases[1]) });
            if has_near {
                ends.extend(self.edges().neighbors(before));
                ends.sort_unstable();
                ends.dedup();
            }
            (self.spend)(ends.len() as u64)?;
            let weight = |next| {
                self.edges()
                    .edges_between(at, next)
                    .take(degree as usize)
                    .map(|edge| self.share(edge.id))
                    .sum::<f64>()
            };
            let extra =
                |next| (if next == before { back } else { self.biases[1] } - level).max(0.0);
            let mut areas = Vec::from_iter(
                ends.into_iter()
                    .filter(|&next| extra(next) > 0.0)
                    .map(|next| (Some(next), extra(next) * weight(next))),
            );
            areas.push((None, level * self.total(at, degree)?));
            for _ in 0..TRIES + if has_near { 0 } else { few.min(degree) / 8 } {
                match pick(&areas, rng) {
                    None => return Ok(None),
                    Some(next @ Some(_)) => return Ok(next),
                    Some(None) => {
                        let next = self.by_table((None, at), degree, rng)?;
                        if next.is_none_or(|next| rng.f64() * level < self.bias(Some(before), next))
                        {
                            return Ok(next);
                        }
                    }
                }
            }
        }
        self.by_table((Some(before), at), degree, rng)
    }

    fn total(&self, at: NodeId, degree: u64) -> Result<f64> {
        if self.heaviest.is_none() {
            return Ok(degree as f64);
        }
        Ok(self.table((None, at), degree)?.last().copied().unwrap_or(0.0))
    }

    fn by_table(&self, place: WalkPosition, degree: u64, rng: &mut Rng) -> Result<Option<NodeId>> {
        if place.0.is_none() && self.heaviest.is_none() {
            return (self.spend)(1).map(|()| self.edges().neighbor(place.1, rng.u64(..degree)));
        }
        let table = self.table(place, degree)?;
        let total = table.last().copied().unwrap_or(0.0);
        let dart = rng.f64() * total;
        let first =
            table.partition_point(|&sum| sum <= dart && sum < total) as u64 * EDGES_FOR_A_SUM;
        Ok(pick(&self.chances(place, first.min(degree)..degree.min(first + EDGES_FOR_A_SUM))?, rng))
    }

    fn table(&self, place: WalkPosition, degree: u64) -> Result<ChanceSums> {
        if let Some(table) = self.tables.0.lock().0.get(&place) {
            return Ok(table.clone());
        }
        let (mut sums, mut sum) = (Vec::new(), 0.0);
        for indexes in ranges(degree, 128 * EDGES_FOR_A_SUM) {
            sums.extend(self.chances(place, indexes)?.chunks(EDGES_FOR_A_SUM as usize).map(
                |some| {
                    sum += some.iter().map(|edge| edge.1).sum::<f64>();
                    sum
                },
            ));
        }
        let (table, budget, (all, bytes)) =
            (Arc::from(sums), self.analysis.options().memory, &mut *self.tables.0.lock());
        if *bytes > budget {
            (*all, *bytes) = Default::default();
        }
        *bytes += size_of_val::<[f64]>(&table) + 64;
        Ok(all.entry(place).or_insert(table).clone())
    }
}

/// One of these by its chance, unless none has any.
fn pick<T: Copy>(chances: &[(T, f64)], rng: &mut Rng) -> Option<T> {
    let (mut left, mut picked) = (rng.f64() * chances.iter().map(|own| own.1).sum::<f64>(), None);
    for &(item, chance) in chances.iter().filter(|own| own.1 > 0.0) {
        (picked, left) = (Some(item), left - chance);
        if left < 0.0 {
            break;
        }
    }
    picked
}
