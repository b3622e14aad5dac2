//! Mini-batches for graph neural networks: a sampled subgraph around some seeds, with its nodes numbered anew.

use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use rayon::prelude::*;

use super::draw::{Draw, DrawnEdges, Strategy};
use super::rng::SeededRng;
use crate::column::{Time, Window};
use crate::error::{Error, Result};
use crate::graph::{Adjacency, EdgeId, NodeId};

/// The nodes whose edges are drawn together.
const TASK_NODES: usize = 128;
/// A node's id and the number of its seed share a word.
const NODE_BITS: u32 = 40;

/// Some edges that a [`BatchSampler`] follows, and how many of them it takes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Relation<'a> {
    edges: Adjacency<'a>,
    fanout: Vec<u64>,
    nodes: Range<NodeId>,
    neighbors: Option<Range<NodeId>>,
}

impl<'a> Relation<'a> {
    /// Takes up to `fanout[h]` edges of each node in hop `h`, and with `u64::MAX` all of them.
    pub fn new(edges: Adjacency<'a>, fanout: impl IntoIterator<Item = u64>) -> Self {
        let nodes = NodeId::new(0)..NodeId::new(edges.graph().node_count());
        Self { edges, fanout: fanout.into_iter().collect(), nodes, neighbors: None }
    }

    /// Starts only from these nodes, such as those of a [type](crate::NodeType).
    pub fn from(self, nodes: Range<NodeId>) -> Self {
        Self { nodes, ..self }
    }

    /// Leads only to these. The edges must have one label, or none.
    pub fn to(self, neighbors: Range<NodeId>) -> Self {
        Self { neighbors: Some(neighbors), ..self }
    }
}

/// Samples as PyTorch Geometric's loaders do. Each hop starts once from each node that the one before added.
///
/// Unlike a [`Sampler`](crate::Sampler), it draws edges and not neighbours, so parallel edges count apart.
///
/// ```
/// use tersedb::{BatchSampler, Relation};
/// # let mut builder = tersedb::GraphBuilder::undirected();
/// # builder.extend((1..100).map(|leaf| (0, leaf)));
/// # let star = builder.build()?;
///
/// let sampler = BatchSampler::new([Relation::new(star.outgoing(), [1, 5])]);
/// let batch = sampler.sample(&[star.node(7).unwrap()], None, &[], 1)?;
/// assert_eq!((batch.nodes[1], batch.edges[0].ids.len()), (star.node(0).unwrap(), 6));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct BatchSampler<'a> {
    relations: Vec<Relation<'a>>,
    strategy: Strategy,
    disjoint: bool,
    replace: bool,
    weighted: bool,
    edge_ids: bool,
    parallel: bool,
}

/// What a [`BatchSampler`] took. A *row* is a place in `nodes`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MiniBatch {
    /// The seeds, and then the nodes that each hop added.
    pub nodes: Vec<NodeId>,
    /// How many rows there are with the seeds, and after each hop.
    pub hop_ends: Vec<usize>,
    /// If it is disjoint, the row of each node's seed.
    pub seeds: Vec<usize>,
    /// Those of each relation.
    pub edges: Vec<BatchEdges>,
}

/// The edges that one [`Relation`] gave to a [`MiniBatch`], as columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BatchEdges {
    /// The rows whose edges were drawn.
    pub rows: Vec<usize>,
    /// The rows of their neighbours.
    pub neighbors: Vec<usize>,
    /// The edges' ids, unless they were left out.
    pub ids: Vec<EdgeId>,
    /// Their times, if the seeds had windows.
    pub times: Vec<Time>,
    /// How many there are after each hop.
    pub hop_ends: Vec<usize>,
}

impl<'a> BatchSampler<'a> {
    /// A sampler that follows these edges of one graph.
    pub fn new(relations: impl IntoIterator<Item = Relation<'a>>) -> Self {
        let (relations, strategy) = (relations.into_iter().collect(), Strategy::Uniform);
        Self {
            relations,
            strategy,
            disjoint: false,
            replace: false,
            weighted: false,
            edge_ids: true,
            parallel: true,
        }
    }

    /// Says which events of a window are taken.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Gives each seed a subgraph of its own, so that a node has a row for each seed that reaches it. Windows imply it.
    pub fn disjoint(self, disjoint: bool) -> Self {
        Self { disjoint, ..self }
    }

    /// Draws with replacement, so that a node with any edge gets its full fanout.
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// As [`Sampler::weighted`](crate::Sampler::weighted).
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    /// With `false`, it leaves out the edges' ids. An incoming edge's id takes longer to find than all else.
    pub fn edge_ids(self, edge_ids: bool) -> Self {
        Self { edge_ids, ..self }
    }

    /// With `false`, it stays on the caller's thread. The samples are the same.
    pub fn parallel(self, parallel: bool) -> Self {
        Self { parallel, ..self }
    }

    /// Draws a batch, the same for the same `seed`. It takes none of the `hidden` edges.
    ///
    /// With `windows`, one for each of `nodes`, every edge in the subgraph of a node lies in that node's window.
    pub fn sample(
        &self,
        nodes: &[NodeId],
        windows: Option<&[Window]>,
        hidden: &[EdgeId],
        seed: u64,
    ) -> Result<MiniBatch> {
        let is_disjoint = self.disjoint || windows.is_some();
        self.check(nodes, windows)?;
        let mut hidden = hidden.to_vec();
        hidden.sort_unstable();
        let mut batch = MiniBatch {
            nodes: nodes.to_vec(),
            hop_ends: vec![nodes.len()],
            seeds: (0..nodes.len()).filter(|_| is_disjoint).collect(),
            edges: vec![BatchEdges::default(); self.relations.len()],
        };
        let mut rows = RowTable::default();
        for row in (0..nodes.len()).rev() {
            rows.insert(key(nodes[row], batch.seeds.get(row)), row);
        }
        let mut frontier = 0..nodes.len();
        for hop in 0..self.relations.iter().map(|one| one.fanout.len()).max().unwrap_or(0) {
            for (at, relation) in self.relations.iter().enumerate() {
                let count = relation.fanout.get(hop).copied().unwrap_or(0);
                let starts = frontier
                    .clone()
                    .filter(|&row| count > 0 && relation.nodes.contains(&batch.nodes[row]));
                let (starts, rng) =
                    (Vec::from_iter(starts), SeededRng(seed).of(hop as u64).of(at as u64));
                let draw = Draw {
                    edges: relation.edges,
                    events: windows.map(|_| relation.edges.events()).transpose()?,
                    count,
                    strategy: self.strategy,
                    replace: self.replace,
                    weighted: self.weighted,
                    among: relation.neighbors.clone(),
                    wants_ids: self.edge_ids,
                    hidden: &hidden,
                };
                let task = |(number, starts): (usize, &[usize])| {
                    let query = |&row: &usize| {
                        (batch.nodes[row], windows.map_or(Window::ALL, |all| all[batch.seeds[row]]))
                    };
                    draw.run(
                        &Vec::from_iter(starts.iter().map(query)),
                        &mut rng.of(number as u64).rng(),
                    )
                };
                let drawn: Vec<_> = match self.parallel && starts.len() > TASK_NODES {
                    true => starts.par_chunks(TASK_NODES).enumerate().map(task).collect(),
                    false => starts.chunks(TASK_NODES).enumerate().map(task).collect(),
                };
                batch.add(at, &starts, &drawn, windows.is_some(), &mut rows);
            }
            frontier = frontier.end..batch.nodes.len();
            batch.hop_ends.push(batch.nodes.len());
        }
        if !self.edge_ids {
            batch.edges.iter_mut().for_each(|edges| edges.ids.clear());
        }
        Ok(batch)
    }

    fn check(&self, nodes: &[NodeId], windows: Option<&[Window]>) -> Result<()> {
        if windows.is_some_and(|all| all.len() != nodes.len())
            || nodes.len() >> (63 - NODE_BITS) > 0
        {
            return Err(Error::invalid(
                "a batch has fewer than 2^23 seeds, and a window for each or for none",
            ));
        } else if self.strategy == Strategy::Last && (windows.is_none() || self.weighted) {
            return Err(Error::invalid("to take the last edges needs times, and no weights"));
        }
        self.relations.iter().take(1).try_for_each(|relation| {
            let analysis = relation.edges.analysis();
            nodes.iter().try_for_each(|&node| analysis.check_start(node))?;
            if self.weighted { analysis.check_weights(f64::MAX).map(drop) } else { Ok(()) }
        })
    }
}

type RowTable = HashMap<u64, usize, FixedState>;

#[inline(always)]
fn key(node: NodeId, seed: Option<&usize>) -> u64 {
    node.index() | seed.map_or(0, |&seed| (seed as u64) << NODE_BITS)
}

impl MiniBatch {
    /// Adds what was drawn for these rows, and gives new nodes their rows.
    fn add(
        &mut self,
        relation: usize,
        starts: &[usize],
        drawn: &[DrawnEdges],
        has_times: bool,
        rows: &mut RowTable,
    ) {
        let (own, count) =
            (&mut self.edges[relation], drawn.iter().map(|task| task.edges.len()).sum());
        [&mut own.rows, &mut own.neighbors].into_iter().for_each(|column| column.reserve(count));
        rows.reserve(if self.seeds.is_empty() { count / 2 } else { count });
        for (&row, edges) in starts.iter().zip(drawn.iter().flat_map(DrawnEdges::each)) {
            let seed = self.seeds.get(row).copied();
            own.rows.extend(edges.iter().map(|_| row));
            own.ids.extend(edges.iter().map(|edge| edge.id));
            own.times.extend(edges.iter().filter(|_| has_times).map(|edge| edge.time));
            own.neighbors.extend(edges.iter().map(|edge| {
                *rows.entry(key(edge.neighbor, seed.as_ref())).or_insert_with(|| {
                    self.nodes.push(edge.neighbor);
                    self.seeds.extend(seed);
                    self.nodes.len() - 1
                })
            }));
        }
        own.hop_ends.push(own.rows.len());
    }
}
