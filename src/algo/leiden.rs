//! Communities by the Leiden method (Traag, Waltman and van Eck).
//!
//! Each level *moves* nodes to the communities where they add most to the modularity, *refines* each community into
//! parts that hang together, and makes those parts the nodes of the next level.

use fastrand::Rng;

use super::analysis::{Analysis, Stage};
use super::components::{Components, join};
use super::list_cursor::BothWays;
use super::network::{HeldNetwork, Network, NetworkWriter};
use super::node_table::{Links, zeros};
use super::rng::SeededRng;
use crate::error::{Error, Result};
use crate::graph::NodeId;

/// The settings of [`Analysis::leiden`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Leiden {
    resolution: f64,
    iterations: u32,
    weighted: bool,
    seed: Option<u64>,
}

impl Leiden {
    /// A resolution of 1, and two iterations.
    pub fn new() -> Self {
        Self { resolution: 1.0, iterations: 2, weighted: false, seed: None }
    }

    /// A higher one gives more and smaller communities.
    pub fn resolution(self, resolution: f64) -> Self {
        Self { resolution, ..self }
    }

    /// Sets how often it goes through all levels, each time from the communities that it has.
    pub fn iterations(self, iterations: u32) -> Self {
        Self { iterations, ..self }
    }

    /// Counts each edge by its weight, which must be finite and not negative.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    /// Makes the result repeatable.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }
}

impl Default for Leiden {
    fn default() -> Self {
        Self::new()
    }
}

/// The result of [`Analysis::leiden`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Communities {
    /// For each node, the smallest node of its community.
    pub smallest: Vec<NodeId>,
    /// Their modularity at that resolution. It is 0 if there are no edges.
    pub modularity: f64,
}

impl Analysis<'_> {
    /// Communities of high modularity, each of them connected. The edges' directions do not count.
    ///
    /// It runs on one thread, holds about 70 bytes a node, and builds the incoming edges if they are not stored.
    /// Its coarser graphs go to disk if they outgrow the [budget](Self::memory).
    pub fn leiden(&self, settings: &Leiden) -> Result<Communities> {
        if !(0.0..=f64::MAX).contains(&settings.resolution) {
            let given = settings.resolution;
            return Err(Error::invalid(format!(
                "the resolution must be finite and not negative, not {given}"
            )));
        }
        let (unit, rng) = (
            self.unit_if(settings.weighted)?,
            settings.seed.map_or_else(SeededRng::unseeded, SeededRng).of(0).rng(),
        );
        self.with_opposite(|opposite| {
            Network::stored(BothWays::new(self.edges, opposite), unit)?.with_copy(self, |network| {
                let (len, mut search) =
                    (network.len(), Optimizer { analysis: self, rng, rounds: 0, price: 0.0 });
                let (mut strengths, mut communities) =
                    (zeros(len as u64)?, Vec::from_iter(0..len as u32));
                network.pass(
                    (self, Stage::Preparing),
                    0..len as u32,
                    |node, targets, weights| {
                        strengths[node as usize] = search.weigh(node, targets, weights, |_| true)
                    },
                )?;
                let total: f64 = strengths.iter().sum();
                search.price = if total > 0.0 { settings.resolution / total } else { 0.0 };
                for _ in 0..settings.iterations {
                    search.improve(network, &strengths, &mut communities)?;
                }
                search.finish(network, &strengths, &communities, total)
            })
        })
    }
}

struct Optimizer<'a> {
    analysis: &'a Analysis<'a>,
    rng: Rng,
    rounds: u32,
    /// Two nodes of one community cost this times their strengths, which are the weights of their edges.
    price: f64,
}

/// The weight of one node's edges to each group of nodes.
struct GroupWeights {
    weights: Vec<f64>,
    /// The first `len` are the groups that have any.
    groups: Vec<u32>,
    len: usize,
}

impl GroupWeights {
    fn new(groups: usize) -> Self {
        Self { weights: vec![0.0; groups], groups: vec![0; groups + 1], len: 0 }
    }

    #[inline(always)]
    fn add(
        &mut self,
        targets: &[u32],
        weights: &[f64],
        group_of: &[u32],
        counts: impl Fn(u32) -> bool,
    ) {
        let (sums, groups, mut len) = (&mut self.weights[..], &mut self.groups[..], self.len);
        let mut add = |target: u32, weight: f64| {
            let (group, weight) =
                (group_of[target as usize], if counts(target) { weight.max(0.0) } else { 0.0 });
            let sum = &mut sums[group as usize];
            groups[len] = group;
            len += usize::from((*sum == 0.0) & (weight > 0.0));
            *sum += weight;
        };
        match weights {
            [] => targets.iter().for_each(|&target| add(target, 1.0)),
            _ => targets.iter().zip(weights).for_each(|(&target, &weight)| add(target, weight)),
        }
        self.len = len;
    }

    #[inline(always)]
    fn drain(&mut self) -> impl Iterator<Item = (u32, f64)> {
        let groups = self.groups[..std::mem::take(&mut self.len)].iter();
        groups.map(|&group| (group, std::mem::take(&mut self.weights[group as usize])))
    }

    /// The group that gains most, and more than `best` does.
    #[inline(always)]
    fn best(&mut self, best: (u32, f64), cost: impl Fn(u32) -> f64) -> u32 {
        let gains = self.drain().map(|(group, weight)| (group, weight - cost(group)));
        gains.fold(best, |best, own| if own.1 > best.1 { own } else { best }).0
    }
}

/// A coarser level: its network, and the strength and the community of each node.
type CoarseLevel = (HeldNetwork, Vec<f64>, Vec<u32>);

impl Optimizer<'_> {
    /// The weight of those of a node's edges whose ends pass. A loop has two ends.
    fn weigh(
        &self,
        node: u32,
        targets: &[u32],
        weights: &[f64],
        passes: impl Fn(u32) -> bool,
    ) -> f64 {
        let of_loop = if self.analysis.graph().is_directed() { 1.0 } else { 2.0 };
        let weight = |(at, &target)| {
            weights.get(at).unwrap_or(&1.0) * if target == node { of_loop } else { 1.0 }
        };
        targets.iter().enumerate().filter(|own| passes(*own.1)).map(weight).sum()
    }

    fn stage(&mut self) -> Stage {
        self.rounds += 1;
        Stage::Round(self.rounds)
    }

    /// At random, but for stretches of nodes, whose lists lie together.
    fn shuffled(&mut self, len: usize) -> Vec<u32> {
        const STRETCH: usize = 1 << 12;
        let (mut firsts, mut nodes) =
            (Vec::from_iter((0..len).step_by(STRETCH)), Vec::with_capacity(len));
        self.rng.shuffle(&mut firsts);
        for first in firsts {
            let start = nodes.len();
            nodes.extend(first as u32..len.min(first + STRETCH) as u32);
            self.rng.shuffle(&mut nodes[start..]);
        }
        nodes
    }

    /// Goes through all levels once.
    fn improve(
        &mut self,
        network: Network<'_>,
        strengths: &[f64],
        communities: &mut [u32],
    ) -> Result<()> {
        // Each node's place in the current level.
        let mut places = Vec::from_iter(0..network.len() as u32);
        let mut coarser = self.level(network, strengths, communities, &mut places)?;
        while let Some((held, strengths, mut own)) = coarser {
            coarser =
                held.with(|network| self.level(network, &strengths, &mut own, &mut places))?;
            if coarser.is_none() {
                communities
                    .iter_mut()
                    .zip(&places)
                    .for_each(|(to, &place)| *to = own[place as usize]);
            }
        }
        Ok(())
    }

    fn level(
        &mut self,
        network: Network<'_>,
        strengths: &[f64],
        communities: &mut [u32],
        places: &mut [u32],
    ) -> Result<Option<CoarseLevel>> {
        let (len, mut tally) = (network.len(), GroupWeights::new(network.len()));
        self.move_nodes(network, strengths, communities, &mut tally)?;
        if renumber(communities) == len {
            return Ok(None);
        }
        let mut parts = self.refine(network, strengths, communities, &mut tally)?;
        if renumber(&mut parts) == len {
            parts.copy_from_slice(communities);
        }
        places.iter_mut().for_each(|place| *place = parts[*place as usize]);
        self.aggregate(network, strengths, communities, &parts, &mut tally).map(Some)
    }

    /// A node that moves has its neighbours in other communities looked at again.
    fn move_nodes(
        &mut self,
        network: Network<'_>,
        strengths: &[f64],
        communities: &mut [u32],
        tally: &mut GroupWeights,
    ) -> Result<()> {
        /// Only rounding could keep nodes moving for so long.
        const MOST_ROUNDS: usize = 1000;
        let (len, price) = (network.len(), self.price);
        let (mut totals, mut sizes) = (vec![0.0; len], vec![0u32; len]);
        for (&community, strength) in communities.iter().zip(strengths) {
            totals[community as usize] += strength;
            sizes[community as usize] += 1;
        }
        let mut empty =
            Vec::from_iter((0..len as u32).filter(|&community| sizes[community as usize] == 0));
        let (mut queue, mut is_queued, stage) = (self.shuffled(len), vec![true; len], self.stage());
        for _ in 0..MOST_ROUNDS {
            let nodes = std::mem::take(&mut queue);
            if nodes.is_empty() {
                break;
            }
            network.pass((self.analysis, stage), nodes.into_iter(), |node, targets, weights| {
                let (old, strength) = (communities[node as usize], strengths[node as usize]);
                tally.add(targets, weights, communities, |target| target != node);
                sizes[old as usize] -= 1;
                totals[old as usize] =
                    if sizes[old as usize] == 0 { 0.0 } else { totals[old as usize] - strength };
                let cost = |community: u32| price * strength * totals[community as usize];
                let stay = tally.weights[old as usize] - cost(old) + 1e-12 * strength;
                let alone = empty.last().filter(|_| stay < 0.0).map(|&community| (community, 0.0));
                let new = tally.best(alone.unwrap_or((old, stay)), cost);
                (totals[new as usize], sizes[new as usize]) =
                    (totals[new as usize] + strength, sizes[new as usize] + 1);
                if new != old {
                    communities[node as usize] = new;
                    empty.pop_if(|community| *community == new);
                    empty.extend((sizes[old as usize] == 0).then_some(old));
                    let is_due = |&other: &u32| {
                        communities[other as usize] != new
                            && !std::mem::replace(&mut is_queued[other as usize], true)
                    };
                    queue.extend(targets.iter().copied().filter(is_due));
                }
                is_queued[node as usize] = false;
            })?;
        }
        Ok(())
    }

    /// Each node that is still alone joins the best part of its community that it has an edge to.
    fn refine(
        &mut self,
        network: Network<'_>,
        strengths: &[f64],
        communities: &[u32],
        tally: &mut GroupWeights,
    ) -> Result<Vec<u32>> {
        let (len, price, stage) = (network.len(), self.price, self.stage());
        let (mut parts, mut totals, mut is_alone) =
            (Vec::from_iter(0..len as u32), strengths.to_vec(), vec![true; len]);
        network.pass(
            (self.analysis, stage),
            self.shuffled(len).into_iter(),
            |node, targets, weights| {
                if is_alone[node as usize] {
                    let (community, strength) =
                        (communities[node as usize], strengths[node as usize]);
                    tally.add(targets, weights, &parts, |target| {
                        (target != node) & (communities[target as usize] == community)
                    });
                    let part =
                        tally.best((node, 0.0), |part| price * strength * totals[part as usize]);
                    if part != node {
                        (parts[node as usize], is_alone[part as usize]) = (part, false);
                        totals[part as usize] += strength;
                    }
                }
            },
        )?;
        Ok(parts)
    }

    fn aggregate(
        &mut self,
        network: Network<'_>,
        strengths: &[f64],
        communities: &[u32],
        parts: &[u32],
        tally: &mut GroupWeights,
    ) -> Result<CoarseLevel> {
        let count = parts.iter().max().map_or(0, |&last| last as usize + 1);
        let (mut totals, mut own, mut ends) =
            (vec![0.0; count], vec![0; count], vec![0u32; count + 1]);
        for ((&part, strength), &community) in parts.iter().zip(strengths).zip(communities) {
            (totals[part as usize], own[part as usize]) =
                (totals[part as usize] + strength, community);
            ends[part as usize + 1] += 1;
        }
        (1..count).for_each(|part| ends[part] += ends[part - 1]);
        let mut members = vec![0; parts.len()];
        for (&part, node) in parts.iter().zip(0..) {
            members[ends[part as usize] as usize] = node;
            ends[part as usize] += 1;
        }
        let (mut coarser, mut list, mut done) =
            (NetworkWriter::new(&self.analysis.options()), (vec![], vec![]), 0);
        network.pass(
            (self.analysis, self.stage()),
            members.into_iter(),
            |node, targets, weights| {
                let part = parts[node as usize];
                tally.add(targets, weights, parts, |_| true);
                done += 1;
                if done == ends[part as usize] {
                    list.extend(tally.drain().filter(|&(other, _)| other != part));
                    coarser.push(&list.0, &list.1);
                    list.0.clear();
                    list.1.clear();
                }
            },
        )?;
        Ok((coarser.finish()?, totals, own))
    }

    /// A community that has come apart is split, which can only add to the modularity.
    fn finish(
        &mut self,
        network: Network<'_>,
        strengths: &[f64],
        communities: &[u32],
        total: f64,
    ) -> Result<Communities> {
        let (graph, mut inside) = (self.analysis.graph(), 0.0);
        let (links, id, stage) =
            (Links::new(graph), |node: u32| NodeId::new(node.into()), self.stage());
        network.pass(
            (self.analysis, stage),
            0..network.len() as u32,
            |node, targets, weights| {
                let is_inside =
                    |other: u32| communities[other as usize] == communities[node as usize];
                inside += self.weigh(node, targets, weights, is_inside);
                let others = targets.iter().filter(|&&other| other < node && is_inside(other));
                others.fold(id(node), |root, &other| join(&links, root, id(other)));
            },
        )?;
        let (pieces, mut totals) = (Components::new(graph, links), vec![0.0; network.len()]);
        let communities = Vec::from_iter(graph.nodes().filter_map(|node| pieces.smallest(node)));
        communities
            .iter()
            .zip(strengths)
            .for_each(|(own, strength)| totals[own.index() as usize] += strength);
        let cost = self.price * totals.iter().map(|own| own * own).sum::<f64>();
        Ok(Communities {
            smallest: communities,
            modularity: if total > 0.0 { (inside - cost) / total } else { 0.0 },
        })
    }
}

/// Numbers the groups from 0, and counts them. Each is below the number of nodes.
fn renumber(groups: &mut [u32]) -> usize {
    let (mut numbers, mut count) = (vec![0; groups.len()], 0);
    for group in groups {
        let number = &mut numbers[*group as usize];
        if *number == 0 {
            count += 1;
            *number = count;
        }
        *group = *number - 1;
    }
    count as usize
}
