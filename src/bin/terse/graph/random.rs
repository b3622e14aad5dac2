//! `terse graph sample` and `terse graph walks`.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;

use clap::{Args, Subcommand};
use indicatif::ProgressBar;
use tersedb::{Hop, NodeId, Sampler, Strategy, Walker, Window};

use super::query::GraphCommands;
use super::run::Run;
use crate::answers::Answers;
use crate::input_flags::with;
use crate::messages::{Result, Status, example};
use crate::progress::progress;
use crate::queries::for_each_line;

/// The walks that are made between two writes have about so many nodes.
const NODES_AT_ONCE: usize = 1 << 22;

#[derive(Subcommand)]
pub enum Command {
    /// Sample neighbours over several hops, and print each edge as its hop, source and target
    #[command(after_help = example("graph sample web.terse links 1 2 --fanout 15,10 --seed 1"))]
    Sample(Sample),
    /// Print a random walk on each line
    #[command(after_help = example("graph walks web.terse links --length 80 --p 0.5 --q 2"))]
    Walks(Walks),
}

#[derive(Args)]
pub struct RandomFlags {
    /// Draw edges in proportion to their weights
    #[arg(long)]
    weighted: bool,
    /// Gives the same result each time, on any number of threads
    #[arg(long, value_name = "K")]
    seed: Option<u64>,
}

#[derive(Args)]
pub struct Sample {
    #[command(flatten)]
    run: Run,
    /// The nodes to start from. Without any, each line of standard input is one
    #[arg(value_name = "U", allow_negative_numbers = true)]
    starts: Vec<OsString>,
    /// The most neighbours of each node, for each hop, as in 15,10
    #[arg(long, value_name = "COUNTS", required = true, value_delimiter = ',')]
    fanout: Vec<u64>,
    /// Also print each edge's id, which is its place in an export, from 0
    #[arg(long)]
    edge_ids: bool,
    /// Take each node's newest edges, and no random ones. With --before, those before that time
    #[arg(long, conflicts_with = "weighted")]
    last: bool,
    #[command(flatten)]
    chance: RandomFlags,
}

#[derive(Args)]
pub struct Walks {
    #[command(flatten)]
    run: Run,
    /// The nodes to start from [default: all]
    #[arg(value_name = "U", allow_negative_numbers = true)]
    starts: Vec<OsString>,
    /// The most nodes in a walk, its start included
    #[arg(long, value_name = "L")]
    length: NonZeroUsize,
    /// How many walks start from each node
    #[arg(long, value_name = "K", default_value_t = 1)]
    per_node: usize,
    /// node2vec's p, which divides the chance of going back
    #[arg(long, default_value_t = 1.0, allow_negative_numbers = true)]
    p: f64,
    /// node2vec's q, which divides the chance of going further away
    #[arg(long, default_value_t = 1.0, allow_negative_numbers = true)]
    q: f64,
    #[command(flatten)]
    chance: RandomFlags,
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Sample(sample) => sample.run.ask(|graph| sample.print(graph)),
            Self::Walks(walks) => walks.run.ask(|graph| walks.print(graph)),
        }
    }
}

impl Sample {
    fn print(&self, graph: GraphCommands) -> Result<Status> {
        let RandomFlags { weighted, seed } = self.chance;
        let weighted = graph.need_weights(weighted)?;
        let mut starts = graph.starts(&self.starts)?;
        if starts.is_empty() {
            for_each_line(|line| {
                let node = if graph.graph.has_names() { line } else { line.trim_ascii() };
                starts.extend((!node.is_empty()).then(|| graph.start(node)).transpose()?);
                Ok(())
            })?;
        }
        let hops = self.run.analyse(graph, |all| {
            let sampler =
                all.sampler(self.fanout.clone()).weighted(weighted).edge_ids(self.edge_ids);
            let mut sampler = with(sampler, seed, Sampler::seed);
            let strategy = if self.last { Strategy::Last } else { Strategy::Uniform };
            match self.last || self.run.scope.view.has_window() {
                true => sampler.sample_events(
                    &Vec::from_iter(starts.iter().map(|&node| (node, Window::ALL))),
                    strategy,
                ),
                false => sampler.sample(&starts),
            }
        })?;
        let rows = hops
            .iter()
            .zip(1..)
            .flat_map(|(hop, number)| (0..hop.sources.len()).map(move |at| (number, hop, at)));
        graph.print(rows, |out, (number, Hop { sources, targets, edges, .. }, at)| {
            out.field("hop").number(number);
            graph.write(out.field("source"), sources[at]);
            graph.write(out.field("target"), targets[at]);
            edges
                .get(at)
                .filter(|_| self.edge_ids)
                .inspect(|edge| out.field("edge").number(edge.index()));
        })
    }
}

impl Walks {
    fn print(&self, graph: GraphCommands) -> Result<Status> {
        let RandomFlags { weighted, seed } = self.chance;
        let weighted = graph.need_weights(weighted)?;
        let given = graph.starts(&self.starts)?;
        let all = graph.graph.nodes().take(if given.is_empty() { usize::MAX } else { 0 });
        // A bar would tear the lines of the walks.
        let bar = if io::stdout().is_terminal() {
            ProgressBar::hidden()
        } else {
            progress("{wide_bar} {human_pos} of {human_len} walks, {eta} left")
        };
        bar.set_length(((given.len() + all.len()) as u64).saturating_mul(self.per_node as u64));
        let mut starts =
            given.into_iter().chain(all).flat_map(|node| std::iter::repeat_n(node, self.per_node));

        let walker = graph
            .edges
            .analysis()
            .walker(self.length.get())
            .weighted(weighted)
            .node2vec(self.p, self.q);
        let (mut walker, mut out) =
            (with(walker, seed, Walker::seed), Answers::new(graph.scope.dataset.source.json, true));
        loop {
            let batch: Vec<NodeId> =
                starts.by_ref().take(NODES_AT_ONCE.div_ceil(self.length.get())).collect();
            for walk in walker.walks(&batch)?.iter() {
                out.list(Some(walk), |out, &node| graph.write(out, node))?;
            }
            bar.inc(batch.len() as u64);
            if batch.is_empty() {
                bar.finish_and_clear();
                return out.flush();
            }
        }
    }
}
