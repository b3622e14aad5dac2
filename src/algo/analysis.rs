//! What the algorithms share: their edges, their budget, their threads, and the caller's ear.

use std::fmt;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::graph::{Adjacency, Graph, ListReader, NodeId};
use crate::options::{BuildOptions, CancelFlag};
use crate::sync::Mutex;

/// The algorithms on a graph's edges, or on those of one label or direction.
///
/// They run on the current [rayon](https://docs.rs/rayon) pool, and give the same result on any
/// number of threads. They hold a few words for each node, and for the edges no more than a
/// [budget](Self::memory). A result for each node is a vector, indexed by [`NodeId::index`].
///
/// ```
/// use tersedb::PageRank;
/// # let mut builder = tersedb::GraphBuilder::directed();
/// # builder.extend([(0, 1), (1, 2), (2, 0), (3, 0)]);
/// # let graph = builder.build()?;
///
/// let scores = graph.analysis().page_rank(&PageRank::new())?.scores;
/// assert!(scores[0] > scores[3]);
/// assert_eq!(graph.analysis().triangles()?, [1, 1, 1, 0]);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Analysis<'a> {
    pub(super) edges: Adjacency<'a>,
    memory: Option<usize>,
    temp_dir: Option<PathBuf>,
    listener: Option<Listener<'a>>,
    pub(super) cancel: CancelFlag,
}

type Listener<'a> = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a>;

/// How far an algorithm has come. See [`Analysis::on_progress`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub stage: Stage,
    /// How much of this stage is done.
    pub done: u64,
    /// Out of how much. A search may end sooner.
    pub total: u64,
}

/// A part of an algorithm's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Building the incoming edges, which [`with_reverse`](crate::GraphBuilder::with_reverse) would save.
    Reversing,
    /// A pass before the main work.
    Preparing,
    /// An iteration, a hop or a pass of the main work, from 1.
    Round(u32),
}

impl<'a> Adjacency<'a> {
    /// The algorithms on these edges.
    pub fn analysis(self) -> Analysis<'a> {
        Analysis {
            edges: self,
            memory: None,
            temp_dir: None,
            listener: None,
            cancel: CancelFlag::default(),
        }
    }
}

impl Graph {
    /// The algorithms on the outgoing edges.
    pub fn analysis(&self) -> Analysis<'_> {
        self.outgoing().analysis()
    }
}

impl<'a> Analysis<'a> {
    /// Sets how many bytes may hold edges: incoming ones that must be built, lists that are
    /// decoded, and the tables of walks. The default is 128 MiB or 16 bytes a node, whichever is more, within
    /// that of [`BuildOptions::new`].
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Sets the folder to spill incoming edges to. The default is the system's temporary folder.
    pub fn temp_dir(self, folder: impl AsRef<Path>) -> Self {
        Self { temp_dir: Some(folder.as_ref().to_owned()), ..self }
    }

    /// Calls `listener` often, from any thread. If it breaks, the algorithm soon ends with
    /// [`Error::Cancelled`].
    pub fn on_progress(
        self,
        listener: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a,
    ) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    /// Makes an algorithm fail with [`Error::Cancelled`] soon after `flag` is set, even in a step
    /// that has no progress to report, such as the sort of incoming edges.
    pub fn cancel_when(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: CancelFlag(Some(flag)), ..self }
    }

    pub(super) fn graph(&self) -> &'a Graph {
        self.edges.graph()
    }

    pub(super) fn options(&self) -> BuildOptions {
        let mut options = BuildOptions::new();
        options.cancel = self.cancel.clone();
        let usual = self.graph().node_count().saturating_mul(16).max(128 << 20);
        let memory = self.memory.unwrap_or(usual.min(options.memory as u64) as usize);
        self.temp_dir.iter().fold(options.memory(memory), BuildOptions::temp_dir)
    }

    pub(super) fn report(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        match &self.listener {
            Some(listener)
                if listener(Progress { stage, done: done.min(total), total }).is_break() =>
            {
                Err(Error::Cancelled)
            }
            _ => self.cancel.check(),
        }
    }

    pub(super) fn check_start(&self, node: NodeId) -> Result<()> {
        match self.graph().node_count() {
            count if node.index() < count => Ok(()),
            count => Err(Error::invalid(format!(
                "no node has the dense id {node}: the graph has {count}"
            ))),
        }
    }

    /// Runs `work` on the edges the other way, which are built if they are not stored.
    pub(super) fn with_opposite<R>(
        &self,
        work: impl FnOnce(Adjacency<'_>) -> Result<R>,
    ) -> Result<R> {
        let report = |done, total| self.report(Stage::Reversing, done, total);
        self.edges.with_opposite(&self.options(), report, work)
    }

    /// Hands the tasks to the threads in order. Each thread has one state, which starts as the default.
    pub(super) fn each<T: Send, S: Default>(
        &self,
        stage: Stage,
        tasks: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator + Send>,
        work: impl Fn(&mut S, T) -> Result<()> + Sync,
    ) -> Result<()> {
        self.cancel.check()?;
        let tasks = tasks.into_iter();
        let (total, queue) = (tasks.len(), Mutex::new(Some(tasks.zip(0..))));
        let take = || queue.lock().as_mut()?.next();
        let work_off = |_| {
            let mut state = S::default();
            std::iter::from_fn(take)
                .try_for_each(|(task, done)| {
                    self.report(stage, done, total as u64)?;
                    work(&mut state, task)
                })
                .inspect_err(|_| *queue.lock() = None)
        };
        match total {
            0 | 1 => work_off(0),
            _ => {
                (0..total.min(rayon::current_num_threads())).into_par_iter().try_for_each(work_off)
            }
        }
    }
}

impl Analysis<'_> {
    /// [`each`](Self::each) for tasks that append to `found`, in their order. Adds up what they return.
    pub(super) fn gather<T: Send, S: Default, F: Send>(
        &self,
        stage: Stage,
        tasks: impl ExactSizeIterator<Item = T> + Send,
        found: &mut Vec<F>,
        work: impl Fn(&mut S, T, &mut Vec<F>) -> u64 + Sync,
    ) -> Result<u64> {
        let mut parts = Vec::from_iter((0..tasks.len()).map(|_| (0, Vec::new())));
        self.each(stage, tasks.zip(&mut parts), |state, (task, part)| {
            let mut own = Vec::new();
            *part = (work(state, task, &mut own), own);
            Ok(())
        })?;
        found.reserve(parts.iter().map(|part| part.1.len()).sum());
        Ok(parts.into_iter().fold(0, |all: u64, (count, mut own)| {
            found.append(&mut own);
            all.saturating_add(count)
        }))
    }
}

/// Lets work on one thread report now and then. It counts in arcs.
#[derive(Clone, Copy, Default)]
pub(super) struct ProgressTicker {
    done: u64,
    next_report: u64,
}

impl ProgressTicker {
    #[inline]
    pub fn spend(&mut self, analysis: &Analysis<'_>, stage: Stage, work: u64) -> Result<()> {
        if !self.is_due(work) {
            return Ok(());
        }
        analysis.report(stage, self.done, analysis.graph().most_arcs())
    }

    #[inline]
    pub fn is_due(&mut self, work: u64) -> bool {
        self.done = self.done.saturating_add(work);
        let is_due = self.done >= self.next_report;
        if is_due {
            self.next_report = self.done.saturating_add(REPORTED_ARCS);
        }
        is_due
    }
}

/// A search on one thread follows so many arcs between two reports.
pub(super) const REPORTED_ARCS: u64 = 1 << 14;

/// A task has about this many arcs, unless that would make more than so many tasks.
pub(super) const TASK_ARCS: u64 = 1 << 15;
const MOST_TASKS: u64 = 1 << 12;

/// All nodes, in ranges with about as many of `edges` each.
pub(super) fn tasks(edges: Adjacency<'_>) -> Vec<Range<NodeId>> {
    let parts = (edges.graph().arc_count() / TASK_ARCS).min(MOST_TASKS);
    edges.reader().split(parts as usize).iter().map(ListReader::nodes).collect()
}

/// Each of these consecutive ranges with its part of `table`, which has an item for each node.
pub(super) fn with_parts<'t, T>(
    tasks: &[Range<NodeId>],
    mut table: &'t mut [T],
) -> Vec<(Range<NodeId>, &'t mut [T])> {
    let with_part = |nodes: &Range<NodeId>| {
        let len = (nodes.end.index() - nodes.start.index()) as usize;
        (nodes.clone(), table.split_off_mut(..len).unwrap_or_default())
    };
    tasks.iter().map(with_part).collect()
}

impl fmt::Debug for Analysis<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis").field("edges", &self.edges).finish_non_exhaustive()
    }
}
