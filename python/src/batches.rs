//! What `tersedb.torch` calls: the batches of a loader, and the links that it predicts.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use tersedb::{
    Adjacency, BatchEdges, BatchSampler, EdgeId, LabelId, MiniBatch, NegativeSampler, NodeId,
    Relation, Strategy, Time, Window,
};

use crate::columns::{Array, signed};
use crate::errors::Result;
use crate::events::{Bounds, time_words, windows};
use crate::graph::{Dense, Graph, dense, indexes};
use crate::job::{run, run_here};

/// The dense ids of a node type: the first, and the one after the last.
type Nodes = (u64, u64);

fn range((start, end): Nodes) -> Range<NodeId> {
    NodeId::new(start)..NodeId::new(end)
}

/// The edges of one type, as they lead from the nodes that ask.
#[derive(FromPyObject)]
struct EdgeLists {
    /// They run against the edges of the handle.
    is_turned: bool,
    label: Option<u64>,
    nodes: Nodes,
    neighbors: Nodes,
    /// Its label also leads to nodes of other types.
    is_mixed: bool,
}

impl EdgeLists {
    fn edges<'g>(&self, graph: &'g Graph) -> Adjacency<'g> {
        let edges = graph.edges_turned(self.is_turned);
        self.label.map_or(edges, |label| edges.labeled(LabelId::new(label)))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Rules {
    disjoint: bool,
    replace: bool,
    weighted: bool,
    last: bool,
    edge_ids: bool,
}

#[pyclass(frozen, module = "tersedb._native")]
pub struct Sampler {
    graph: Graph,
    /// Where the nodes of each type start.
    starts: Vec<u64>,
    ways: Vec<(EdgeLists, Vec<u64>)>,
    rules: Rules,
}

/// The nodes of one type in a batch: their ids within the type, their seeds, and how many each hop added.
type NodeRows<T> = (T, T, Vec<usize>);
/// The edges of one type: the rows that send and that receive, their ids, their times, and how many each hop added.
type EdgeRows<'py> = ([Array<'py, i64>; 4], Vec<usize>);

type Subgraph<'py> = (Vec<NodeRows<Array<'py, i64>>>, Vec<EdgeRows<'py>>);

/// PyG's bound is inclusive.
fn windows_until(
    graph: &Graph,
    times: Option<Bounds<'_>>,
    len: usize,
) -> Result<Option<Vec<Window>>> {
    times
        .map(|times| windows(graph.stored.clock()?, &times, len, |clock, time| clock.until(time)))
        .transpose()
}

fn lens(ends: &[usize]) -> Vec<usize> {
    ends.iter().scan(0, |start, &end| Some(end - std::mem::replace(start, end))).collect()
}

impl Sampler {
    /// Gives the nodes of each type rows of their own.
    fn by_type(&self, batch: &mut MiniBatch) -> Vec<NodeRows<Vec<i64>>> {
        if let [0] = self.starts[..] {
            let nodes = batch.nodes.drain(..).map(|node| node.index() as i64).collect();
            return vec![(
                nodes,
                batch.seeds.drain(..).map(|seed| seed as i64).collect(),
                lens(&batch.hop_ends),
            )];
        }
        let mut types =
            vec![(Vec::new(), Vec::new(), vec![0; batch.hop_ends.len()]); self.starts.len()];
        let (mut rows, mut hop) = (Vec::with_capacity(batch.nodes.len()), 0);
        for (row, node) in batch.nodes.iter().map(|node| node.index()).enumerate() {
            hop += batch.hop_ends[hop..].iter().take_while(|&&end| end <= row).count();
            let at = self.starts.partition_point(|&start| start <= node) - 1;
            let (nodes, seeds, counts) = &mut types[at];
            rows.push(nodes.len());
            nodes.push((node - self.starts[at]) as i64);
            seeds.extend(batch.seeds.get(row).map(|&seed| seed as i64));
            counts[hop] += 1;
        }
        for edges in &mut batch.edges {
            edges.rows.iter_mut().chain(&mut edges.neighbors).for_each(|row| *row = rows[*row]);
        }
        types
    }
}

#[pymethods]
impl Sampler {
    #[new]
    fn new(
        graph: &Graph,
        starts: Vec<u64>,
        ways: Vec<(EdgeLists, Vec<u64>)>,
        rules: Rules,
    ) -> Self {
        Self { graph: graph.clone(), starts, ways, rules }
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        nodes: Dense<'py>,
        times: Option<Bounds<'py>>,
        hidden: Dense<'py>,
        how: (u64, bool),
    ) -> Result<Subgraph<'py>> {
        let (seed, is_parallel) = how;
        let (nodes, Rules { disjoint, replace, weighted, last, edge_ids }) =
            (dense(&nodes), &self.rules);
        let windows = windows_until(&self.graph, times, nodes.len())?;
        let hidden = Vec::from_iter(hidden.as_array().iter().map(|&id| EdgeId::new(id as u64)));
        let relation = |(way, fanout): &(EdgeLists, Vec<u64>)| {
            let relation =
                Relation::new(way.edges(&self.graph), fanout.clone()).from(range(way.nodes));
            if way.is_mixed { relation.to(range(way.neighbors)) } else { relation }
        };
        let work = || {
            let sampler = BatchSampler::new(self.ways.iter().map(relation))
                .strategy(if *last { Strategy::Last } else { Strategy::Uniform })
                .disjoint(*disjoint)
                .replace(*replace)
                .weighted(*weighted)
                .edge_ids(*edge_ids)
                .parallel(is_parallel);
            let mut batch = sampler.sample(&nodes, windows.as_deref(), &hidden, seed)?;
            Ok((self.by_type(&mut batch), batch.edges))
        };
        // The check of the weights may use threads.
        let (types, edges) =
            if is_parallel || *weighted { run(py, work) } else { run_here(py, work) }?;
        let rows = |rows: Vec<usize>| {
            Vec::from_iter(rows.into_iter().map(|row| row as i64)).into_pyarray(py)
        };
        let edges = edges.into_iter().map(
            |BatchEdges { rows: own, neighbors, ids, times, hop_ends, .. }| {
                let ids = signed(py, ids.into_iter().map(EdgeId::index));
                (
                    [rows(neighbors), rows(own), ids, time_words(py, &self.graph.stored, times)],
                    lens(&hop_ends),
                )
            },
        );
        let types = types
            .into_iter()
            .map(|(nodes, seeds, counts)| (nodes.into_pyarray(py), seeds.into_pyarray(py), counts));
        Ok((types.collect(), edges.collect()))
    }
}

/// The edges of the type that a loader predicts.
#[pyclass(frozen, module = "tersedb._native")]
pub struct Links {
    graph: Graph,
    way: EdgeLists,
    /// The pairs to predict that the graph lacks, each with its first time.
    held_out: HashMap<(NodeId, NodeId), Time>,
}

fn pairs([sources, targets]: &[Dense<'_>; 2]) -> Vec<(NodeId, NodeId)> {
    dense(sources).into_iter().zip(dense(targets)).collect()
}

impl Links {
    fn canonical(&self, (source, target): (NodeId, NodeId)) -> (NodeId, NodeId) {
        if self.graph.stored.is_directed() || source <= target {
            (source, target)
        } else {
            (target, source)
        }
    }
}

#[pymethods]
impl Links {
    #[new]
    fn new<'py>(
        py: Python<'py>,
        graph: &Graph,
        way: EdgeLists,
        ends: [Dense<'py>; 2],
        times: Option<Bounds<'py>>,
    ) -> Result<Self> {
        let (pairs, mut links) =
            (pairs(&ends), Self { graph: graph.clone(), way, held_out: HashMap::new() });
        let windows = windows_until(graph, times, pairs.len())?;
        run_here(py, || {
            let mut are_edges = vec![false; pairs.len()];
            links.way.edges(graph).has_edge_batch(&pairs, &mut are_edges);
            for at in (0..pairs.len()).filter(|&at| !are_edges[at]) {
                let time = windows.as_ref().map_or(Time(i64::MIN), |all| all[at].last());
                let first = links.held_out.entry(links.canonical(pairs[at])).or_insert(time);
                *first = time.min(*first);
            }
            Ok(())
        })?;
        Ok(links)
    }

    /// A pair for each of `sources`, where -1 leaves that open. None is among the `own`.
    fn negatives<'py>(
        &self,
        py: Python<'py>,
        sources: Dense<'py>,
        times: Option<Bounds<'py>>,
        own: [Dense<'py>; 2],
        seed: u64,
    ) -> Result<[Array<'py, i64>; 2]> {
        let (sources, own) = (dense(&sources), pairs(&own));
        let windows = windows_until(&self.graph, times, sources.len())?;
        let (sources, targets) = run_here(py, || {
            let own: HashSet<_> = own.into_iter().map(|pair| self.canonical(pair)).collect();
            let is_known = |source, target, window: Window| {
                let pair = self.canonical((source, target));
                own.contains(&pair)
                    || self.held_out.get(&pair).is_some_and(|&time| window.contains(time))
            };
            let query = |(at, source): (usize, NodeId)| {
                (
                    Some(source).filter(|node| node.index() != u64::MAX),
                    windows.as_ref().map_or(Window::ALL, |all| all[at]),
                )
            };
            let sampler = NegativeSampler::new(self.way.edges(&self.graph))
                .between(range(self.way.nodes), range(self.way.neighbors));
            Ok(sampler
                .sample(
                    &Vec::from_iter(sources.into_iter().enumerate().map(query)),
                    is_known,
                    seed,
                )?
                .into_iter()
                .unzip())
        })?;
        Ok([sources, targets].map(|nodes| indexes(py, nodes)))
    }

    /// The ids of the edges between these ends. With times, only those at the time of each.
    fn edge_ids<'py>(
        &self,
        py: Python<'py>,
        ends: [Dense<'py>; 2],
        times: Option<Bounds<'py>>,
    ) -> Result<Array<'py, i64>> {
        let (pairs, edges) = (pairs(&ends), self.way.edges(&self.graph));
        let at = |times| {
            windows(self.graph.stored.clock()?, &times, pairs.len(), |clock, time| {
                Ok(clock.since(time.clone())?.and(clock.until(time)?))
            })
        };
        let windows = times.map(at).transpose()?;
        let ids = run_here(py, || {
            let mut ids = Vec::new();
            let Some(windows) = windows else {
                pairs.iter().for_each(|&(source, target)| {
                    ids.extend(edges.edges_between(source, target).map(|edge| edge.id))
                });
                return Ok(ids);
            };
            let (queries, mut targets) = (
                Vec::from_iter(pairs.iter().map(|pair| pair.0).zip(windows)),
                pairs.iter().map(|pair| pair.1),
            );
            edges.events()?.recent_batch(&queries, usize::MAX, |events| {
                let target = targets.next();
                ids.extend(
                    events
                        .iter()
                        .filter(|event| Some(event.neighbor) == target)
                        .map(|event| event.id),
                );
            });
            Ok(ids)
        })?;
        Ok(signed(py, ids.into_iter().map(EdgeId::index)))
    }
}
