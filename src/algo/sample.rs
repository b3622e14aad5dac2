//! Neighbour sampling, as graph neural networks are trained on.

use super::analysis::{Analysis, Stage};
use super::draw::{Draw, DrawnEdges, Strategy, choose};
use super::rng::SeededRng;
use super::weighted::{far_end, weight_of};
use crate::column::{Time, Window};
use crate::error::{Error, Result};
use crate::graph::{EdgeId, NodeId};

/// The nodes whose queries go through one batch.
const TASK_NODES: usize = 256;
/// A race drops its losers when they outnumber its winners by so many.
const SPARE_ARRIVALS: u64 = 4096;

/// One edge in a race: when it arrives, at which neighbour, and its id.
type RacingEdge = (f64, NodeId, EdgeId);

impl<'a> Analysis<'a> {
    /// A sampler that takes up to `fanout[h]` neighbours of each node of hop `h`.
    pub fn sampler(&self, fanout: impl IntoIterator<Item = u64>) -> Sampler<'a> {
        Sampler {
            analysis: self.clone(),
            fanout: fanout.into_iter().collect(),
            weighted: false,
            edge_ids: false,
            rng: SeededRng::unseeded(),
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
    rng: SeededRng,
    hops_made: u64,
}

/// The edges that one hop of a [`Sampler`] took, as columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hop {
    /// The nodes whose neighbours were sampled, ascending. In a sample in time they are so for each seed.
    pub sources: Vec<NodeId>,
    /// Those neighbours.
    pub targets: Vec<NodeId>,
    /// The edges' ids, if [`Sampler::edge_ids`] asked for them.
    pub edges: Vec<EdgeId>,
    /// In a [sample in time](Sampler::sample_events): the edges' times.
    pub times: Vec<Time>,
    /// In a sample in time: the place of each edge's seed among those that were given.
    pub seeds: Vec<usize>,
}

impl Sampler<'_> {
    /// Makes the samples repeatable, on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { rng: SeededRng(seed), hops_made: 0, ..self }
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

    /// Draws a new sample in time, in which each seed has a window. Every edge that is reached from a seed lies in
    /// its window, and has its id, its time and its seed in the [`Hop`].
    ///
    /// It draws events and not neighbours, so parallel edges count apart. A hop starts once from each node that the
    /// one before reached from each seed. Unless it goes by weight, it reads only the events that it takes.
    pub fn sample_events(
        &mut self,
        seeds: &[(NodeId, Window)],
        strategy: Strategy,
    ) -> Result<Vec<Hop>> {
        let (edges, weighted) = (self.analysis.edges, self.weighted);
        let events = Some(edges.events()?);
        seeds.iter().try_for_each(|seed| self.analysis.check_start(seed.0))?;
        if weighted && strategy == Strategy::Last {
            return Err(Error::invalid(
                "a sample takes the last edges or goes by their weights, and not both",
            ));
        } else if weighted {
            self.analysis.check_weights(f64::MAX)?;
        }
        let (mut hops, mut frontier) =
            (Vec::new(), Vec::from_iter(seeds.iter().map(|seed| seed.0).enumerate()));
        for (&count, number) in self.fanout.iter().zip(1..) {
            self.hops_made += 1;
            let (rng, mut hop) = (self.rng.of(self.hops_made), Hop::default());
            let draw = Draw {
                edges,
                events,
                count,
                strategy,
                replace: false,
                weighted,
                among: None,
                wants_ids: true,
                hidden: &[],
            };
            let mut parts =
                Vec::from_iter(frontier.chunks(TASK_NODES).map(|_| DrawnEdges::default()));
            let tasks = frontier.chunks(TASK_NODES).zip(&mut parts).enumerate();
            self.analysis.each(
                Stage::Round(number),
                tasks,
                |queries: &mut Vec<_>, (task, (starts, part))| {
                    queries.clear();
                    queries.extend(starts.iter().map(|&(seed, node)| (node, seeds[seed].1)));
                    *part = draw.run(queries, &mut rng.of(task as u64).rng());
                    self.analysis.cancel.check()
                },
            )?;
            for (&(seed, node), events) in
                frontier.iter().zip(parts.iter().flat_map(DrawnEdges::each))
            {
                hop.sources.extend(events.iter().map(|_| node));
                hop.seeds.extend(events.iter().map(|_| seed));
                hop.targets.extend(events.iter().map(|event| event.neighbor));
                hop.edges.extend(events.iter().map(|event| event.id));
                hop.times.extend(events.iter().map(|event| event.time));
            }
            if (number as usize) < self.fanout.len() {
                frontier = hop.seeds.iter().copied().zip(hop.targets.iter().copied()).collect();
                frontier.chunk_by_mut(|a, b| a.0 == b.0).for_each(<[_]>::sort_unstable);
                frontier.dedup();
            }
            hops.push(hop);
        }
        Ok(hops)
    }

    fn hop(&self, nodes: &[NodeId], fanout: u64, stage: Stage) -> Result<Hop> {
        let (rng, edges) = (self.rng.of(self.hops_made), self.analysis.edges);
        let is_uniform = edges.is_simple() && !(self.weighted && edges.graph().has_weights());
        let mut parts = vec![Hop::default(); nodes.len().div_ceil(TASK_NODES)];
        self.analysis.each(
            stage,
            nodes.chunks(TASK_NODES).zip(&mut parts),
            |places, (nodes, part)| {
                if is_uniform {
                    self.by_index(nodes, fanout, rng, places, part);
                } else {
                    self.analysis
                        .cancel
                        .until_set(nodes)
                        .for_each(|&node| self.by_race(node, fanout, rng, part));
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
            ..Hop::default()
        })
    }

    fn by_index(
        &self,
        nodes: &[NodeId],
        fanout: u64,
        rng: SeededRng,
        places: &mut Vec<(NodeId, u64)>,
        out: &mut Hop,
    ) {
        let (edges, degrees) = (self.analysis.edges, &mut [0; TASK_NODES][..nodes.len()]);
        edges.degree_batch(nodes, degrees);
        places.clear();
        for (&node, &degree) in nodes.iter().zip(&*degrees) {
            choose(node, fanout, degree, &mut rng.of(node.index()).rng(), places);
        }
        out.sources.extend(places.iter().map(|&(node, _)| node));
        if self.edge_ids {
            return edges.edges_at(places, |neighbor, id| {
                out.targets.push(neighbor);
                out.edges.push(id);
            });
        }
        out.targets.resize(places.len(), NodeId::default());
        edges.neighbor_runs(places, &mut out.targets);
    }

    /// Each edge arrives after a random time that shrinks with its weight, and the first neighbours
    /// to be reached win. That is the same as drawing one edge after another.
    fn by_race(&self, node: NodeId, fanout: u64, rng: SeededRng, out: &mut Hop) {
        let (edges, mut rng, mut race) =
            (self.analysis.edges, rng.of(node.index()).rng(), Vec::new());
        let by_time = |a: &RacingEdge, b: &RacingEdge| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        let keep_winners = |race: &mut Vec<RacingEdge>| {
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
        if self.edge_ids || self.weighted {
            edges
                .edges_of(node)
                .for_each(|edge| enter(far_end(&edge, node), weight_of(&edge).to_f64(), edge.id));
        } else {
            edges.neighbors(node).for_each(|neighbor| enter(neighbor, 1.0, EdgeId::default()));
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
