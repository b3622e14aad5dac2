//! Neighbour sampling, as graph neural networks are trained on.

use fastrand::Rng;

use super::analysis::{Analysis, Stage};
use super::dice::Dice;
use super::weighted::{far_end, for_each_weighted, weight_of};
use crate::error::Result;
use crate::graph::{EdgeId, NodeId};

/// The nodes whose queries go through one batch.
const TASK_NODES: usize = 256;
/// A race drops its losers when they outnumber its winners by so many.
const SPARE_ARRIVALS: u64 = 4096;

/// One edge in a race: when it arrives, at which neighbour, and its id.
type Entrant = (f64, NodeId, EdgeId);

impl<'a> Analysis<'a> {
    /// A sampler that takes up to `fanout[h]` neighbours of each node of hop `h`.
    pub fn sampler(&self, fanout: impl IntoIterator<Item = u64>) -> Sampler<'a> {
        Sampler {
            analysis: self.clone(),
            fanout: fanout.into_iter().collect(),
            weighted: false,
            edge_ids: false,
            dice: Dice::unseeded(),
            hops_made: 0,
        }
    }
}

/// Samples neighbours without repeats, over several hops.
///
/// A uniform sample costs one i-th neighbour for each edge that it takes, whatever the degrees. By
/// weight, or over several labels, it reads each node's list.
///
/// ```
/// # let mut builder = tersedb::GraphBuilder::directed();
/// # builder.extend((0..100).flat_map(|u| (0..100).map(move |v| (u, v))));
/// # let graph = builder.build()?;
/// let mut sampler = graph.analysis().sampler([15, 10]).seed(1);
/// let hops = sampler.sample(&[graph.node(7).unwrap()])?;
/// assert_eq!((hops[0].targets.len(), hops[1].targets.len()), (15, 150));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampler<'a> {
    analysis: Analysis<'a>,
    fanout: Vec<u64>,
    weighted: bool,
    edge_ids: bool,
    dice: Dice,
    hops_made: u64,
}

/// The edges that one hop of a [`Sampler`] took, as columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hop {
    /// The nodes whose neighbours were sampled, ascending.
    pub sources: Vec<NodeId>,
    /// Those neighbours.
    pub targets: Vec<NodeId>,
    /// The edges' ids, if [`Sampler::edge_ids`] asked for them.
    pub edges: Vec<EdgeId>,
}

impl Sampler<'_> {
    /// Makes the samples repeatable, on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { dice: Dice(seed), hops_made: 0, ..self }
    }

    /// Draws each next edge in proportion to its weight, and never one of weight 0. Weights must be
    /// finite and not negative.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    /// Fills [`Hop::edges`]. See [`Adjacency::edge_id`](crate::Adjacency::edge_id) for what that costs.
    pub fn edge_ids(self, edge_ids: bool) -> Self {
        Self { edge_ids, ..self }
    }

    /// Draws a new sample around `nodes`. A hop starts once from each node that the one before
    /// reached, and the first once from each of `nodes`.
    pub fn sample(&mut self, nodes: &[NodeId]) -> Result<Vec<Hop>> {
        nodes.iter().try_for_each(|&node| self.analysis.check_start(node))?;
        if self.weighted {
            self.analysis.check_weights(f64::MAX)?;
        }
        let mut hops = Vec::<Hop>::new();
        for (&fanout, number) in self.fanout.iter().zip(1..) {
            let mut frontier = hops.last().map_or(nodes, |hop| &hop.targets).to_vec();
            frontier.sort_unstable();
            frontier.dedup();
            self.hops_made += 1;
            hops.push(self.hop(&frontier, fanout, Stage::Round(number))?);
        }
        Ok(hops)
    }

    fn hop(&self, nodes: &[NodeId], fanout: u64, stage: Stage) -> Result<Hop> {
        let (dice, edges) = (self.dice.of(self.hops_made), self.analysis.edges);
        let is_uniform = edges.is_simple() && !(self.weighted && edges.graph().has_weights());
        let mut parts = vec![Hop::default(); nodes.len().div_ceil(TASK_NODES)];
        self.analysis.each(
            stage,
            nodes.chunks(TASK_NODES).zip(&mut parts),
            |places, (nodes, part)| {
                if is_uniform {
                    self.by_index(nodes, fanout, dice, places, part);
                } else {
                    self.analysis
                        .cancel
                        .until_set(nodes)
                        .for_each(|&node| self.by_race(node, fanout, dice, part));
                }
                self.analysis.cancel.check()
            },
        )?;
        fn join<T: Clone>(parts: &[Hop], column: impl Fn(&Hop) -> &[T]) -> Vec<T> {
            Vec::from_iter(parts.iter().map(column)).concat()
        }
        Ok(Hop {
            sources: join(&parts, |part| &part.sources),
            targets: join(&parts, |part| &part.targets),
            edges: join(&parts, |part| &part.edges),
        })
    }

    fn by_index(
        &self,
        nodes: &[NodeId],
        fanout: u64,
        dice: Dice,
        places: &mut Vec<(NodeId, u64)>,
        out: &mut Hop,
    ) {
        let (edges, degrees) = (self.analysis.edges, &mut [0; TASK_NODES][..nodes.len()]);
        edges.degree_batch(nodes, degrees);
        places.clear();
        for (&node, &degree) in nodes.iter().zip(&*degrees) {
            choose(node, fanout, degree, &mut dice.of(node.index()).rng(), places);
        }
        out.sources.extend(places.iter().map(|&(node, _)| node));
        out.targets.resize(places.len(), NodeId::default());
        edges.neighbor_runs(places, &mut out.targets);
        if self.edge_ids {
            let id = |(&(node, index), &neighbor)| {
                edges.edge_at(node, index, neighbor).unwrap_or_default()
            };
            out.edges.extend(places.iter().zip(&out.targets).map(id));
        }
    }

    /// Each edge arrives after a random time that shrinks with its weight, and the first neighbours
    /// to be reached win. That is the same as drawing one edge after another.
    fn by_race(&self, node: NodeId, fanout: u64, dice: Dice, out: &mut Hop) {
        let (edges, mut rng, mut race) =
            (self.analysis.edges, dice.of(node.index()).rng(), Vec::new());
        let by_time = |a: &Entrant, b: &Entrant| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        let keep_winners = |race: &mut Vec<Entrant>| {
            if !edges.is_simple() {
                race.sort_by(|a, b| a.1.cmp(&b.1).then(by_time(a, b)));
                race.dedup_by_key(|arrival| arrival.1);
            }
            if fanout < race.len() as u64 {
                race.select_nth_unstable_by(fanout as usize, by_time);
                race.truncate(fanout as usize);
            }
        };
        let most = fanout.saturating_mul(2).saturating_add(SPARE_ARRIVALS);
        let mut enter = |neighbor, weight: f64, id| {
            if race.len() as u64 >= most {
                keep_winners(&mut race);
            }
            let weight = if self.weighted { weight } else { 1.0 };
            race.extend(
                (weight > 0.0).then(|| (-libm::log(1.0 - rng.f64()) / weight, neighbor, id)),
            );
        };
        if self.edge_ids {
            edges
                .edges_of(node)
                .for_each(|edge| enter(far_end(&edge, node), weight_of(&edge).to_f64(), edge.id));
        } else {
            for_each_weighted(edges, node, self.weighted, |neighbor, weight| {
                enter(neighbor, weight.to_f64(), EdgeId::default())
            });
        }
        keep_winners(&mut race);
        race.sort_unstable_by(by_time);
        for (_, neighbor, id) in race {
            out.sources.push(node);
            out.targets.push(neighbor);
            out.edges.extend(self.edge_ids.then_some(id));
        }
    }
}

/// Appends `node` with each of up to `count` different indexes below `degree`.
#[inline]
fn choose(node: NodeId, count: u64, degree: u64, rng: &mut Rng, places: &mut Vec<(NodeId, u64)>) {
    const ALWAYS_FEW: u64 = 32;
    let first = places.len();
    if count >= degree {
        places.extend((0..degree).map(|index| (node, index)));
    } else if count <= ALWAYS_FEW || count < degree / count {
        // Floyd's way: each draw has one more index to choose from, which stands in for a repeat.
        for newest in degree - count..degree {
            let index = rng.u64(..newest + 1);
            let repeats =
                places[first..].iter().fold(false, |seen, place| seen | (place.1 == index));
            places.push((node, if repeats { newest } else { index }));
        }
    } else {
        for index in 0..degree {
            let wanted = count - (places.len() - first) as u64;
            places.extend((rng.u64(..degree - index) < wanted).then_some((node, index)));
        }
    }
}
