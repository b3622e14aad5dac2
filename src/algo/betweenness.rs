//! Betweenness, by Brandes's method: from each source, count the shortest paths on the way out, and add up each
//! node's share of them on the way back.
//!
//! The shares are added in fixed point, so it does not matter which thread has which source.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::depths::ARCS_FOR_A_LIST;
use super::draw::choose;
use super::list_cursor::BothWays;
use super::network::{Network, NetworkBuffers};
use super::node_table::zeros;
use super::rng::SeededRng;
use crate::column::WeightKind;
use crate::error::{Error, Result};
use crate::graph::NodeId;
use crate::sync::Mutex;

/// Lengths of floats that differ by less than this share count as equal, as in igraph.
const TIE: f64 = 1e-10;

/// The settings of [`Analysis::betweenness`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Betweenness {
    samples: Option<u64>,
    weighted: bool,
    seed: Option<u64>,
}

impl Betweenness {
    /// The exact one, without weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// Estimates it from so many random sources, unless the graph has no more nodes.
    pub fn samples(self, samples: u64) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// Takes the weights for lengths. They must be finite and above 0.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    /// Makes the samples repeatable.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }
}

impl Analysis<'_> {
    /// For each node, its share of the shortest paths between each two others, added up. Paths that differ only
    /// in parallel edges count apart. In an undirected graph, each pair counts once.
    ///
    /// It takes a search for each source, and 44 bytes a node on each thread. It fails if two nodes have more than
    /// 10^308 shortest paths between them.
    pub fn betweenness(&self, settings: &Betweenness) -> Result<Vec<f64>> {
        if settings.samples == Some(0) {
            return Err(Error::invalid("an estimate needs at least one sample"));
        }
        let unit = self.unit_if(settings.weighted)?;
        let network = Network::stored(BothWays(self.edges, None), unit)?;
        let (len, mut sources) = (network.len() as u64, Vec::new());
        let (mut all, mut rng) = (
            zeros::<u128>(len)?,
            settings.seed.map_or_else(SeededRng::unseeded, SeededRng).of(0).rng(),
        );
        choose((), settings.samples.unwrap_or(len), len, &mut rng, &mut sources);
        // No share is above the number of nodes.
        let (scale, idle) = ((1u64 << (len.leading_zeros() - 1)) as f64, Mutex::new(Vec::new()));
        let tie =
            if self.graph().structure().weights == Some(WeightKind::Float) { TIE } else { 0.0 };
        network.with_copy(self, |network| {
            if unit.is_some() {
                self.check_lengths(network)?;
            }
            let tasks = sources.chunks((sources.len() / 256).clamp(1, 64));
            let total = tasks.len() as u64;
            self.each(Stage::Round(1), tasks.enumerate(), |(), (done, sources)| {
                let taken = idle.lock().pop();
                let mut search = taken.map_or_else(|| Brandes::new(len, scale), Ok)?;
                let report = || self.report(Stage::Round(1), done as u64, total);
                for &(_, source) in sources {
                    match unit {
                        None => search.by_levels(network, source as u32, &report)?,
                        Some(_) => search.by_lengths(network, source as u32, tie, &report)?,
                    }
                }
                idle.lock().push(search);
                Ok(())
            })
        })?;
        for search in idle.lock().drain(..) {
            all.iter_mut().zip(search.sums).for_each(|(all, own)| *all += own);
        }
        let pairs = if self.graph().is_directed() { 1.0 } else { 0.5 };
        // A node lies on no path from itself, so its estimate rests on the other sources.
        let factor = |others: usize| match sources.len() {
            1 => pairs * len as f64 / scale,
            _ => pairs * (len - 1) as f64 / others as f64 / scale,
        };
        let mut scores = Vec::from_iter(all.iter().map(|&sum| sum as f64 * factor(sources.len())));
        for &(_, source) in &sources {
            scores[source as usize] = all[source as usize] as f64 * factor(sources.len() - 1);
        }
        Ok(scores)
    }

    fn check_lengths(&self, network: Network<'_>) -> Result<()> {
        let mut flat = None;
        network.pass(
            (self, Stage::Preparing),
            0..network.len() as u32,
            |node, targets, weights| {
                let mut arcs = targets.iter().zip(weights);
                flat = flat.or_else(|| {
                    Some([node, *arcs.find(|&(&to, &weight)| weight == 0.0 && to != node)?.0])
                });
            },
        )?;
        let Some([from, to]) = flat.map(|ends| ends.map(|end| self.shown(NodeId::new(end.into()))))
        else {
            return Ok(());
        };
        Err(Error::invalid(format!(
            "the edge from {from} to {to} has the weight 0, and for betweenness all must be above it"
        )))
    }
}

/// One thread's memory. Between searches, all but the sums are 0.
struct Brandes {
    /// The nodes that were reached, nearest first, and where each level starts.
    order: Vec<u32>,
    levels: Vec<usize>,
    /// How many shortest paths lead to each node.
    paths: Vec<f64>,
    /// By levels, the paths as they are added up. By lengths, each node's distance.
    found: Vec<f64>,
    /// What a node passes back for each path to it. It is 0 for a node that is no farther than the current one.
    credits: Vec<f64>,
    sums: Vec<u128>,
    scale: f64,
    queue: BinaryHeap<Reverse<u128>>,
    buffers: NetworkBuffers,
    pace: ProgressTicker,
}

type Heartbeat<'a> = &'a dyn Fn() -> Result<()>;

impl Brandes {
    fn new(len: u64, scale: f64) -> Result<Self> {
        let (levels, queue, buffers, pace) = Default::default();
        let (paths, found, credits) = (zeros(len)?, zeros(len)?, zeros(len)?);
        Ok(Self {
            order: zeros(len + 1)?,
            levels,
            paths,
            found,
            credits,
            sums: zeros(len)?,
            scale,
            queue,
            buffers,
            pace,
        })
    }

    /// Neither way needs to know a neighbour's level, so their loops have no branch.
    fn by_levels(&mut self, network: Network<'_>, source: u32, report: Heartbeat) -> Result<()> {
        let (paths, found, credits) =
            (&mut self.paths[..], &mut self.found[..], &mut self.credits[..]);
        (self.order[0], found[source as usize]) = (source, 1.0);
        self.levels.splice(.., [0, 1]);
        while let [.., start, end] = self.levels[..]
            && start < end
        {
            let ((done, next), mut count) = (self.order.split_at_mut(end), 0);
            done[start..].iter().for_each(|&node| paths[node as usize] = found[node as usize]);
            let arcs = network.for_each(&done[start..], &mut self.buffers, |node, targets, _| {
                let (own, mut len) = (paths[node as usize], count);
                for &target in targets {
                    let before = found[target as usize];
                    (found[target as usize], next[len]) = (before + own, target);
                    len += usize::from(before.to_bits() == 0);
                }
                count = len;
            });
            self.levels.push(end + count);
            self.pace.is_due(arcs + ARCS_FOR_A_LIST).then(report).transpose()?;
        }
        for &[start, end] in self.levels[1..].array_windows().rev() {
            let nodes = &self.order[start..end];
            let arcs = network.for_each(nodes, &mut self.buffers, |node, targets, _| {
                let (pairs, rest) = targets.as_chunks();
                let credit = |&target: &u32| credits[target as usize];
                let [a, b] = pairs
                    .iter()
                    .fold([0.0; 2], |[a, b], [one, other]| [a + credit(one), b + credit(other)]);
                found[node as usize] = a + b + rest.first().map_or(0.0, credit);
            });
            for node in nodes.iter().map(|&node| node as usize) {
                credits[node] = settle(paths[node], found[node], self.scale, &mut self.sums[node])?;
            }
            self.pace.is_due(arcs + ARCS_FOR_A_LIST).then(report).transpose()?;
        }
        self.clear(self.levels[self.levels.len() - 1]);
        Ok(())
    }

    fn by_lengths(
        &mut self,
        network: Network<'_>,
        source: u32,
        tie: f64,
        report: Heartbeat,
    ) -> Result<()> {
        let Self { order, queue, buffers, .. } = self;
        let (paths, distances, credits) =
            (&mut self.paths[..], &mut self.found[..], &mut self.credits[..]);
        let entry = |distance: f64, node: u32| {
            Reverse(u128::from(distance.to_bits()) << 32 | u128::from(node))
        };
        // On the way out, a node that is settled has a credit.
        let (mut len, mut most_queued) = (0, paths.len());
        paths[source as usize] = 1.0;
        queue.push(entry(0.0, source));
        while let Some(Reverse(key)) = queue.pop() {
            let node = key as u32;
            if std::mem::replace(&mut credits[node as usize], 1.0) > 0.0 {
                continue;
            }
            (order[len], len) = (node, len + 1);
            let (distance, own) = (distances[node as usize], paths[node as usize]);
            let arcs = network.for_each(&[node], buffers, |_, targets, weights| {
                for (target, weight) in targets.iter().map(|&target| target as usize).zip(weights) {
                    let (offer, known) = (distance + weight, distances[target]);
                    if offer > known * (1.0 + tie) && known > 0.0 || credits[target] > 0.0 {
                    } else if offer < known * (1.0 - tie) || paths[target] == 0.0 {
                        (distances[target], paths[target]) = (offer, own);
                        queue.push(entry(offer, target as u32));
                    } else {
                        paths[target] += own;
                    }
                }
            });
            // Outdated entries must not grow with the edges.
            if queue.len() > 2 * most_queued {
                queue.retain(|&own| own == entry(distances[own.0 as u32 as usize], own.0 as u32));
                most_queued = most_queued.max(queue.len());
            }
            self.pace.is_due(arcs + ARCS_FOR_A_LIST).then(report).transpose()?;
        }
        order[..len].iter().for_each(|&node| credits[node as usize] = 0.0);
        for &node in order[1..len].iter().rev() {
            let (at, mut received) = (node as usize, 0.0);
            let arcs = network.for_each(&[node], buffers, |_, targets, weights| {
                for (target, weight) in targets.iter().map(|&target| target as usize).zip(weights) {
                    let is_tight = distances[at] + weight <= distances[target] * (1.0 + tie);
                    received += credits[target] * f64::from(u8::from(is_tight));
                }
            });
            credits[at] = settle(paths[at], received, self.scale, &mut self.sums[at])?;
            self.pace.is_due(arcs + ARCS_FOR_A_LIST).then(report).transpose()?;
        }
        self.clear(len);
        Ok(())
    }

    fn clear(&mut self, reached: usize) {
        for node in self.order[..reached].iter().map(|&node| node as usize) {
            (self.paths[node], self.found[node], self.credits[node]) = (0.0, 0.0, 0.0);
        }
    }
}

/// Adds a node's share to its sum, and gives its credit.
#[inline(always)]
fn settle(paths: f64, received: f64, scale: f64, sum: &mut u128) -> Result<f64> {
    if paths > f64::MAX {
        return Err(Error::invalid("two nodes have more than 10^308 shortest paths between them"));
    }
    *sum += u128::from((paths * received * scale + 0.5) as i64 as u64);
    Ok(received + paths.recip())
}
