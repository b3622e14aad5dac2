//! Random walks: uniform, by weight, and node2vec's.
//!
//! Many walks go in step, so that the batched queries overlap their cache misses. A step proposes a
//! neighbour at random, and accepts it by its weight and bias. If too many proposals fail,
//! `steps` draws in another way.

use std::cell::Cell;
use std::sync::Arc;

use fastrand::Rng;

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::node_table::zeros;
use super::rng::SeededRng;
use super::steps::{HubTables, SHORT_LIST, Steps};
use crate::error::{Error, Result};
use crate::graph::NodeId;

/// The walks that go in step.
const TASK_WALKS: usize = 512;

impl<'a> Analysis<'a> {
    /// A walker whose walks have up to `length` nodes, their start included.
    pub fn walker(&self, length: usize) -> Walker<'a> {
        Walker {
            analysis: self.clone(),
            length,
            weighted: false,
            p: 1.0,
            q: 1.0,
            rng: SeededRng::unseeded(),
            walks_made: 0,
            tables: Arc::default(),
        }
    }
}

/// Makes random walks. One ends early at a node that has no edge to follow.
///
/// ```
/// # let mut builder = tersedb::GraphBuilder::undirected();
/// # builder.extend([(0, 1), (1, 2), (2, 0), (2, 3)]);
/// # let graph = builder.build()?;
/// let mut walker = graph.analysis().walker(80).node2vec(0.5, 2.0).seed(1);
/// for walk in walker.walks(&Vec::from_iter(graph.nodes()))?.iter() {
///     assert!(walk.len() == 80 && graph.has_edge(walk[0], walk[1]));
/// }
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Walker<'a> {
    analysis: Analysis<'a>,
    length: usize,
    weighted: bool,
    p: f64,
    q: f64,
    rng: SeededRng,
    walks_made: u64,
    tables: Arc<HubTables>,
}

/// The walks from one call of [`Walker::walks`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Walks {
    /// A row of `length` for each walk, and how much of it is filled.
    nodes: Vec<u64>,
    length: usize,
    lens: Vec<usize>,
}

impl Walks {
    /// The nodes of each walk, in the order of their starts.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[NodeId]> + Clone {
        NodeId::from_indexes(&self.nodes)
            .chunks(self.length)
            .zip(&self.lens)
            .map(|(row, &len)| &row[..len])
    }
}

impl Walker<'_> {
    /// Makes the walks repeatable, on any number of threads and however the starts are split into calls.
    pub fn seed(self, seed: u64) -> Self {
        Self { rng: SeededRng(seed), walks_made: 0, ..self }
    }

    /// Follows edges in proportion to their weights, which must be finite and not negative.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, tables: Arc::default(), ..self }
    }

    /// Biases each step after the first as node2vec does. The chance of going back is divided by
    /// `p`, and by `q` that of going to a node to which the one before has no edge.
    pub fn node2vec(self, p: f64, q: f64) -> Self {
        Self { p, q, tables: Arc::default(), ..self }
    }

    /// Makes a new walk from each of `starts`.
    pub fn walks(&mut self, starts: &[NodeId]) -> Result<Walks> {
        let ((heaviest, biases), length) = (self.rule()?, self.length);
        starts.iter().try_for_each(|&start| self.analysis.check_start(start))?;
        let mut nodes = zeros((starts.len() as u64).saturating_mul(length as u64))?;
        let mut lens = vec![0; starts.len()];
        let rows =
            nodes.chunks_mut(length.saturating_mul(TASK_WALKS)).zip(lens.chunks_mut(TASK_WALKS));
        let tasks = rows.zip(starts.chunks(TASK_WALKS)).enumerate();
        let total = tasks.len() as u64;
        self.analysis.each(Stage::Round(1), tasks, |(), (task, ((rows, lens), starts))| {
            let numbers = self.walks_made + (task * TASK_WALKS) as u64..;
            let walks = rows.chunks_mut(length).zip(lens).zip(starts).zip(numbers).map(
                |(((row, len), &start), number)| {
                    let mut walk = Walk {
                        row,
                        len,
                        at: start,
                        rng: self.rng.of(number).rng(),
                        failures: 0,
                        has_ended: false,
                    };
                    walk.go(Some(start));
                    walk
                },
            );
            let pace = Cell::new(ProgressTicker::default());
            let spend = &|work| {
                let mut own = pace.get();
                let is_due = own.is_due(work);
                pace.set(own);
                if is_due {
                    self.analysis.report(Stage::Round(1), task as u64, total)
                } else {
                    Ok(())
                }
            };
            let steps =
                Steps { analysis: &self.analysis, heaviest, biases, tables: &self.tables, spend };
            finish(&steps, walks.collect())
        })?;
        self.walks_made += starts.len() as u64;
        Ok(Walks { nodes, length, lens })
    }

    /// The heaviest weight and the biases of its [`Steps`].
    fn rule(&self) -> Result<(Option<f64>, [f64; 3])> {
        let Self { p, q, .. } = *self;
        if self.length == 0 {
            return Err(Error::invalid(
                "a walk's length counts its start, so it must be at least 1",
            ));
        }
        if ![p, q].iter().all(|bias| (f64::MIN_POSITIVE..=f64::MAX).contains(bias)) {
            return Err(Error::invalid(format!(
                "node2vec's p and q must be finite and above 0, not {p} and {q}"
            )));
        }
        let is_weighted = self.weighted && self.analysis.graph().has_weights();
        let heaviest = is_weighted.then(|| self.analysis.check_weights(f64::MAX)).transpose()?;
        Ok((heaviest, [p, 1.0, q].map(|divisor| p.min(q).min(1.0) / divisor)))
    }
}

struct Walk<'a> {
    row: &'a mut [u64],
    len: &'a mut usize,
    at: NodeId,
    rng: Rng,
    /// The proposals that this step has turned down.
    failures: u64,
    has_ended: bool,
}

impl Walk<'_> {
    #[inline]
    fn go(&mut self, next: Option<NodeId>) {
        if let Some(next) = next {
            (self.row[*self.len], self.at, self.failures) = (next.index(), next, 0);
            *self.len += 1;
        }
        self.has_ended = next.is_none() || *self.len == self.row.len();
    }

    #[inline]
    fn before(&self) -> Option<NodeId> {
        Some(NodeId::new(self.row[self.len.checked_sub(2)?]))
    }
}

fn finish(steps: &Steps<'_>, mut walks: Vec<Walk<'_>>) -> Result<()> {
    let (edges, mut nodes, mut places) = (steps.analysis.edges, Vec::new(), Vec::new());
    let (mut degrees, mut proposals, mut shares) =
        ([0; TASK_WALKS], [None; TASK_WALKS], [1.0; TASK_WALKS]);
    loop {
        walks.retain(|walk| !walk.has_ended);
        if walks.is_empty() {
            return Ok(());
        }
        (steps.spend)(walks.len() as u64)?;
        let (degrees, proposals) = (&mut degrees[..walks.len()], &mut proposals[..walks.len()]);
        nodes.clear();
        nodes.extend(walks.iter().map(|walk| walk.at));
        edges.degree_batch(&nodes, degrees);
        places.clear();
        places.extend(
            walks
                .iter_mut()
                .zip(&*degrees)
                .map(|(walk, &degree)| (walk.at, walk.rng.u64(..degree.max(1)))),
        );
        if steps.heaviest.is_some() {
            let mut open = (0..walks.len()).filter(|&at| degrees[at] > 0);
            proposals.fill(None);
            edges.edges_at(&Vec::from_iter(open.clone().map(|at| places[at])), |next, edge| {
                open.next()
                    .into_iter()
                    .for_each(|at| (proposals[at], shares[at]) = (Some(next), steps.share(edge)))
            });
        } else {
            edges.neighbor_batch(&places, proposals);
        }
        if steps.heaviest.is_none() && steps.biases == [1.0; 3] {
            walks.iter_mut().zip(&*proposals).for_each(|(walk, &next)| walk.go(next));
        } else {
            judge(steps, &mut walks, degrees, proposals, &shares)?;
        }
    }
}

fn judge(
    steps: &Steps<'_>,
    walks: &mut [Walk<'_>],
    degrees: &[u64],
    proposals: &[Option<NodeId>],
    shares: &[f64],
) -> Result<()> {
    /// A proposal costs about as much as reading so many neighbours.
    const READ_FOR_A_PROPOSAL: u64 = 4;
    const LEAST_PROPOSALS: u64 = 8;
    // Each walk that depends on an edge from the node before, and whether it wants one.
    let (mut doubts, mut pairs) = (Vec::new(), Vec::new());
    for (at, (walk, &proposal)) in walks.iter_mut().zip(proposals).enumerate() {
        walk.failures += 1;
        let is_costly =
            walk.failures > LEAST_PROPOSALS + degrees[at].min(SHORT_LIST) / READ_FOR_A_PROPOSAL;
        let Some(next) = proposal.filter(|_| !is_costly) else {
            let next = steps.draw((walk.before(), walk.at), degrees[at], &mut walk.rng)?;
            walk.go(next);
            continue;
        };
        let (dart, share) = (walk.rng.f64(), shares[at]);
        let [back, near, far] = steps.biases.map(|bias| dart < bias * share);
        let accepts = match walk.before() {
            None => dart < share,
            Some(before) if before == next => back,
            Some(_) if near == far => near,
            Some(before) => {
                doubts.push((at, near));
                pairs.push((before, next));
                false
            }
        };
        if accepts {
            walk.go(Some(next));
        }
    }
    let joined = &mut [false; TASK_WALKS][..pairs.len()];
    steps.analysis.edges.has_edge_batch(&pairs, joined);
    for ((at, wants_edge), &is_joined) in doubts.into_iter().zip(&*joined) {
        if wants_edge == is_joined {
            walks[at].go(proposals[at]);
        }
    }
    Ok(())
}
