//! PageRank: its settings, and power iteration, which serves wherever `gradients` do not.
//!
//! What flows along an edge is in fixed point. Its sums are exact, so their order is free: threads
//! may add as they come, and one running sum over a whole buffer serves all its lists.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::analysis::{Analysis, Stage, tasks, with_parts};
use super::gradients::{FINEST_TOLERANCE, Gradients};
use super::node_table::{PART, add_parts, zeros};
use super::weighted::WeighedLists;
use crate::error::{Error, Result};
use crate::graph::{ListBuffer, ListReader, NodeId};

/// The settings of [`Analysis::page_rank`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PageRank {
    pub(super) damping: f64,
    iterations: u32,
    tolerance: Option<f64>,
    has_own_tolerance: bool,
    starts: Vec<(NodeId, f64)>,
    pub(super) weighted: bool,
}

impl PageRank {
    const MOST_ITERATIONS: u32 = 1000;

    /// A damping of 0.85 and a tolerance of 1e-9.
    pub fn new() -> Self {
        Self {
            damping: 0.85,
            iterations: Self::MOST_ITERATIONS,
            tolerance: Some(1e-9),
            has_own_tolerance: false,
            starts: Vec::new(),
            weighted: false,
        }
    }

    /// Sets the chance of following an edge, from 0 to 1.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Runs exactly this many iterations, in place of a tolerance.
    pub fn iterations(self, iterations: u32) -> Self {
        Self { iterations, tolerance: None, ..self }
    }

    /// Stops once the scores change by less than this in all, or else after 1,000 iterations.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            iterations: Self::MOST_ITERATIONS,
            tolerance: Some(tolerance),
            has_own_tolerance: true,
            ..self
        }
    }

    /// Keeps the tolerance, and gives up after so many iterations.
    pub fn most_iterations(self, iterations: u32) -> Self {
        Self { iterations, ..self }
    }

    /// Personalises the ranks: the surfer starts at these nodes, and jumps only to them.
    /// With none, that is all nodes.
    pub fn from_nodes(self, starts: impl IntoIterator<Item = NodeId>) -> Self {
        self.from_shares(BTreeSet::from_iter(starts).into_iter().map(|start| (start, 1.0)))
    }

    /// The same, where each node gets jumps in proportion to its number.
    pub fn from_shares(self, starts: impl IntoIterator<Item = (NodeId, f64)>) -> Self {
        Self { starts: starts.into_iter().collect(), ..self }
    }

    /// Follows edges in proportion to their weights, which must be finite and not negative.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    pub(super) fn local_tolerance(&self) -> Option<f64> {
        self.tolerance.map(|own| if self.has_own_tolerance { own } else { 1e-6 })
    }

    /// The starts, with shares that add up to 1.
    pub(super) fn shares(&self, analysis: &Analysis<'_>) -> Result<Vec<(NodeId, f64)>> {
        let total: f64 = self.starts.iter().map(|(_, share)| share).sum();
        let checked = |&(start, share): &(NodeId, f64)| {
            analysis.check_start(start)?;
            if !(0.0..=1.0).contains(&(share / total)) || !(0.0..=f64::MAX).contains(&total) {
                return Err(Error::invalid(
                    "the starts' shares must not be negative, and must have a finite sum above 0",
                ));
            }
            Ok((start, share / total))
        };
        self.starts.iter().map(checked).collect()
    }

    /// Runs `round`, which says how much the scores changed. It leaves the scores to the caller.
    fn iterate(&self, mut round: impl FnMut(Stage) -> Result<f64>) -> Result<Ranking> {
        let (mut iterations, mut converged) = (0, false);
        while iterations < self.iterations && !converged {
            iterations += 1;
            let change = round(Stage::Round(iterations))?;
            converged = self.tolerance.is_some_and(|tolerance| change < tolerance);
        }
        Ok(Ranking {
            scores: Vec::new(),
            iterations,
            converged: converged || self.tolerance.is_none(),
        })
    }

    pub(super) fn check(&self) -> Result<()> {
        if !(0.0..=1.0).contains(&self.damping) {
            return Err(Error::invalid(format!(
                "the damping must be from 0 to 1, not {}",
                self.damping
            )));
        }
        match self.tolerance {
            None | Some(f64::MIN_POSITIVE..) => Ok(()),
            Some(other) => Err(Error::invalid(format!(
                "the tolerance must be above 0 by at least 1e-307, not {other:?}"
            ))),
        }
    }
}

impl Default for PageRank {
    fn default() -> Self {
        Self::new()
    }
}

/// The result of [`Analysis::page_rank`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranking {
    /// Each node's score. They add up to 1.
    pub scores: Vec<f64>,
    /// How many iterations ran.
    pub iterations: u32,
    /// False if there was a tolerance, and the scores did not come within it.
    pub converged: bool,
}

impl Analysis<'_> {
    /// PageRank. A node without edges shares its score as a jump would.
    ///
    /// It holds up to 40 bytes a node. Without weights it reads the incoming edges, and builds them if
    /// they are not stored.
    pub fn page_rank(&self, settings: &PageRank) -> Result<Ranking> {
        settings.check()?;
        let (graph, starts) = (self.graph(), settings.shares(self)?);
        let mut landings = zeros(if starts.is_empty() { 0 } else { graph.node_count() })?;
        starts.into_iter().for_each(|(start, share)| landings[start.index() as usize] += share);
        if let Some(unit) = self.unit_if(settings.weighted)? {
            return self.page_rank_by_weight(settings, landings, unit);
        }
        let degrees = self.degrees(|degree| degree as f64)?;
        self.with_opposite(|incoming| {
            let tasks = tasks(incoming);
            let flow = |gifts: &[u64], received: &[AtomicU64], stage| {
                self.each(stage, tasks.clone(), |buffers, nodes| {
                    pull(incoming.reader().within(nodes), gifts, received, buffers);
                    Ok(())
                })
            };
            // Where no surfer ever jumps, the limit depends on the way to it.
            let wants_limit =
                settings.tolerance >= Some(FINEST_TOLERANCE) && settings.damping < 1.0;
            if graph.is_directed() || !wants_limit {
                return PageRankState::new(settings, landings, degrees)?
                    .iterate(|state, stage| flow(&state.gifts, &state.received, stage));
            }
            let mut search = Gradients::new(degrees, landings, settings.damping)?;
            let ranking = settings.iterate(|stage| {
                flow(&search.direction, &search.received, stage)?;
                Ok(search.step())
            })?;
            Ok(Ranking { scores: search.into_scores(), ..ranking })
        })
    }

    /// Weights lie in the order of the outgoing edges, so those carry the scores.
    fn page_rank_by_weight(
        &self,
        settings: &PageRank,
        landings: Vec<f64>,
        unit: f64,
    ) -> Result<Ranking> {
        let (mut totals, tasks) = (zeros(self.graph().node_count())?, tasks(self.edges));
        let each = |nodes: &Range<NodeId>| Vec::from_iter(nodes.start.index()..nodes.end.index());
        self.each(
            Stage::Preparing,
            with_parts(&tasks, &mut totals),
            |lists: &mut WeighedLists, (nodes, totals)| {
                lists.for_each(self.edges, Some(unit), &each(&nodes), |node, _, weights| {
                    totals[(node - nodes.start.index()) as usize] = weights.iter().sum()
                });
                Ok(())
            },
        )?;
        PageRankState::new(settings, landings, totals)?.iterate(|surfer, stage| {
            self.each(stage, &tasks, |lists: &mut WeighedLists, nodes| {
                lists.for_each(self.edges, Some(unit), &each(nodes), |node, targets, weights| {
                    surfer.push(node as usize, targets, weights)
                });
                Ok(())
            })
        })
    }
}

/// A score of 1 in fixed point.
const WHOLE: f64 = (1u64 << 62) as f64;

#[inline]
fn fixed(score: f64) -> u64 {
    (score * WHOLE + 0.5) as i64 as u64
}

/// Has each of the reader's nodes receive the sum of its neighbours' gifts.
fn pull(
    mut reader: ListReader<'_>,
    gifts: &[u64],
    received: &[AtomicU64],
    (buffer, sums): &mut (ListBuffer, Vec<u64>),
) {
    while reader.read(buffer) {
        let (mut sum, mut end, mut before) = (0u64, 0usize, 0);
        sums.clear();
        sums.extend(buffer.neighbors().iter().map(move |source| {
            sum = sum.wrapping_add(gifts.get(source.index() as usize).copied().unwrap_or(0));
            sum
        }));
        for (node, sources) in buffer.lists() {
            end += sources.len();
            if let (Some(&sum), Some(received)) =
                (sums.get(end.wrapping_sub(1)), received.get(node.index() as usize))
            {
                received.store(sum.wrapping_sub(std::mem::replace(&mut before, sum)), Relaxed);
            }
        }
    }
}

/// The state of the iteration. Each vector has an item for each node.
struct PageRankState<'a> {
    settings: &'a PageRank,
    /// The node's share of the jumps. It is empty if all have the same.
    landings: Vec<f64>,
    scores: Vec<f64>,
    /// The count or the weight of the node's edges.
    totals: Vec<f64>,
    /// What it gives to each edge if they have no weights, and what it has received.
    gifts: Vec<u64>,
    received: Vec<AtomicU64>,
}

impl<'a> PageRankState<'a> {
    fn new(settings: &'a PageRank, landings: Vec<f64>, totals: Vec<f64>) -> Result<Self> {
        let len = totals.len() as u64;
        Ok(Self {
            settings,
            landings,
            scores: zeros(len)?,
            totals,
            gifts: zeros(len)?,
            received: zeros(len)?,
        })
    }

    /// `flow` fills `received`.
    fn iterate(mut self, flow: impl Fn(&Self, Stage) -> Result<()>) -> Result<Ranking> {
        let (settings, [_, mut stranded]) = (self.settings, self.update(1.0));
        let ranking = settings.iterate(|stage| {
            flow(&self, stage)?;
            let change;
            [change, stranded] = self.update(1.0 - settings.damping + settings.damping * stranded);
            Ok(change)
        })?;
        Ok(Ranking { scores: self.scores, ..ranking })
    }

    /// Makes new scores of what was received and of `jumps`. Returns how much they changed, and how
    /// much lies on nodes without edges.
    fn update(&mut self, jumps: f64) -> [f64; 2] {
        let (landings, even) = (&self.landings[..], 1.0 / self.scores.len() as f64);
        let scale = self.settings.damping / WHOLE;
        let parts = (
            self.scores.par_chunks_mut(PART),
            self.totals.par_chunks(PART),
            self.gifts.par_chunks_mut(PART),
            self.received.par_chunks_mut(PART),
        );
        let sums =
            parts.into_par_iter().enumerate().map(|(part, (scores, totals, gifts, received))| {
                let (mut change, mut stranded) = (0.0, 0.0);
                let nodes = scores.iter_mut().zip(totals).zip(gifts).zip(received);
                for (at, (((score, &total), gift), received)) in nodes.enumerate() {
                    let jump = jumps * landings.get(part * PART + at).unwrap_or(&even);
                    let new = std::mem::take(received.get_mut()) as i64 as f64 * scale + jump;
                    change += (new - std::mem::replace(score, new)).abs();
                    stranded += new * f64::from(u8::from(total == 0.0));
                    *gift = fixed(new / total.max(1.0));
                }
                [change, stranded]
            });
        add_parts(sums)
    }

    #[inline]
    fn push(&self, node: usize, targets: &[u64], weights: &[f64]) {
        let (score, total) = (self.scores[node], self.totals[node]);
        for (&target, weight) in targets.iter().zip(weights).filter(|_| total > 0.0) {
            if let Some(received) = self.received.get(target as usize) {
                received.fetch_add(fixed(score * (weight / total)), Relaxed);
            }
        }
    }
}
