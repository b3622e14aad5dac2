//! Lists with 32-bit nodes and float weights, for the algorithms that read each many times.

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::depths::ARCS_FOR_A_LIST;
use super::list_cursor::BothWays;
use super::weighted::WeighedLists;
use crate::error::{Error, Result};
use crate::options::BuildOptions;
use crate::spill::{Spool, Tape};

/// Without weights, each list has an empty slice of them.
#[derive(Clone, Copy)]
pub(super) enum Network<'a> {
    /// With the unit of the weights. A node's list is that of one direction, and then that of the other.
    Stored(BothWays<'a>, Option<f64>),
    Held {
        starts: &'a [u64],
        targets: &'a [u32],
        weights: &'a [f64],
    },
}

type ListVisitor<'a> = dyn FnMut(u32, &[u32], &[f64]) + 'a;

/// One thread's memory.
#[derive(Default)]
pub(super) struct NetworkBuffers {
    nodes: Vec<u64>,
    sides: [WeighedLists; 2],
    targets: Vec<u32>,
    weights: Vec<f64>,
}

impl<'a> Network<'a> {
    pub fn stored(both: BothWays<'a>, unit: Option<f64>) -> Result<Self> {
        if both.0.graph().node_count() >= u32::MAX.into() {
            return Err(Error::invalid("this algorithm takes graphs of fewer than 2^32 - 1 nodes"));
        }
        Ok(Self::Stored(both, unit))
    }

    pub fn len(self) -> usize {
        match self {
            Self::Stored(both, _) => both.0.graph().node_count() as usize,
            Self::Held { starts, .. } => starts.len() - 1,
        }
    }

    /// Visits each of `nodes` with its targets and their weights, and counts the arcs.
    #[inline(always)]
    pub fn for_each(
        self,
        nodes: &[u32],
        buffers: &mut NetworkBuffers,
        mut visit: impl FnMut(u32, &[u32], &[f64]),
    ) -> u64 {
        let (starts, targets, weights, mut arcs) = match self {
            Self::Stored(both, unit) => return buffers.read(both, unit, nodes, &mut visit),
            Self::Held { starts, targets, weights } => (starts, targets, weights, 0),
        };
        for &node in nodes {
            let own = starts[node as usize] as usize..starts[node as usize + 1] as usize;
            arcs += own.len() as u64;
            visit(node, &targets[own.clone()], weights.get(own).unwrap_or_default());
        }
        arcs
    }

    /// The same for any number of nodes on one thread, which reports now and then.
    #[inline(always)]
    pub fn pass(
        self,
        (analysis, stage): (&Analysis<'_>, Stage),
        mut nodes: impl Iterator<Item = u32>,
        mut visit: impl FnMut(u32, &[u32], &[f64]),
    ) -> Result<()> {
        let (mut buffers, mut pace, mut some) =
            (NetworkBuffers::default(), ProgressTicker::default(), Vec::new());
        loop {
            some.clear();
            some.extend(nodes.by_ref().take(512));
            if some.is_empty() {
                return Ok(());
            }
            let arcs = self.for_each(&some, &mut buffers, &mut visit);
            pace.spend(analysis, stage, arcs + ARCS_FOR_A_LIST * some.len() as u64)?;
        }
    }

    /// Runs `work` on a copy if that fits the budget, or if the weights are slow to read. It may then lie on disk.
    pub fn with_copy<R>(
        self,
        analysis: &Analysis<'_>,
        work: impl FnOnce(Network<'_>) -> Result<R>,
    ) -> Result<R> {
        let Self::Stored(both, unit) = self else { return work(self) };
        let (options, arcs) =
            (analysis.options(), both.0.graph().most_arcs() << u8::from(both.1.is_some()));
        let is_slow = unit.is_some() && !(both.1.is_none() && both.0.has_weights_in_order());
        if arcs.saturating_mul(if unit.is_some() { 8 } else { 4 }) > NetworkWriter::room(&options)
            && !is_slow
        {
            return work(self);
        }
        let mut copy = NetworkWriter::new(&options);
        let nodes = 0..self.len() as u32;
        self.pass((analysis, Stage::Preparing), nodes, |_, targets, weights| {
            copy.push(targets, weights)
        })?;
        copy.finish()?.with(work)
    }
}

impl NetworkBuffers {
    fn read(
        &mut self,
        BothWays(forward, backward): BothWays<'_>,
        unit: Option<f64>,
        nodes: &[u32],
        visit: &mut ListVisitor<'_>,
    ) -> u64 {
        let Self { nodes: wide, sides: [first, second], targets, weights } = self;
        // Only damage leads out of range.
        let (last, mut arcs) = (forward.graph().node_count().saturating_sub(1), 0);
        let mut give = |node: u64, lists: [(&[u64], &[f64]); 2]| {
            targets.clear();
            lists
                .iter()
                .for_each(|list| targets.extend(list.0.iter().map(|&to| to.min(last) as u32)));
            arcs += targets.len() as u64;
            if lists[1].1.is_empty() {
                return visit(node as u32, targets, lists[0].1);
            }
            weights.clear();
            lists.iter().for_each(|list| weights.extend_from_slice(list.1));
            visit(node as u32, targets, weights);
        };
        wide.clear();
        wide.extend(nodes.iter().map(|&node| u64::from(node)));
        let mut rest = &wide[..];
        while !rest.is_empty() {
            let nodes = rest.split_off(..first.pick(forward, unit, rest)).unwrap_or_default();
            let mut lists = first.iter();
            match backward {
                None => {
                    nodes.iter().zip(lists).for_each(|(&node, list)| give(node, [list, (&[], &[])]))
                }
                Some(edges) => second.for_each(edges, unit, nodes, |node, targets, weights| {
                    give(node, [lists.next().unwrap_or_default(), (targets, weights)])
                }),
            }
        }
        arcs
    }
}

/// Takes each list in turn. They go to disk if they outgrow the budget.
pub(super) struct NetworkWriter {
    starts: Vec<u64>,
    targets: Spool<u32>,
    weights: Spool<f64>,
}

pub(super) struct HeldNetwork(Vec<u64>, Tape<u32>, Tape<f64>);

impl NetworkWriter {
    /// The bytes of its targets, and of its weights. Two networks fit the budget.
    fn room(options: &BuildOptions) -> u64 {
        options.memory as u64 / 4
    }

    pub fn new(options: &BuildOptions) -> Self {
        let room = Self::room(options) as usize;
        let (targets, weights) = (Spool::holding(room, options), Spool::holding(room, options));
        Self { starts: vec![0], targets, weights }
    }

    #[inline]
    pub fn push(&mut self, targets: &[u32], weights: &[f64]) {
        self.targets.extend(targets);
        self.weights.extend(weights);
        self.starts.push(self.targets.len());
    }

    pub fn finish(self) -> Result<HeldNetwork> {
        Ok(HeldNetwork(self.starts, self.targets.finish()?, self.weights.finish()?))
    }
}

impl HeldNetwork {
    pub fn with<R>(&self, work: impl FnOnce(Network<'_>) -> Result<R>) -> Result<R> {
        let Self(starts, targets, weights) = self;
        targets.with_slice(|targets| {
            weights.with_slice(|weights| work(Network::Held { starts, targets, weights }))
        })??
    }
}
