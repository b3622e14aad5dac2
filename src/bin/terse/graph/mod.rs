//! `terse graph`: the commands are here. `query` answers those that ask about a node or two,
//! `algorithms` has those that read the whole graph, `random` the samples and walks, and `run` what
//! the last two share.

mod algorithms;
mod query;
mod random;
mod run;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use tersedb::{GraphBuilder, GraphUpdate};

use self::query::Scope;
use crate::build::{Build, MoreChanges, Update};
use crate::input_flags::EdgeFlags;
use crate::messages::{Result, Status, example, fail};

#[derive(Subcommand)]
pub enum Command {
    /// Build a graph from edge lists, in place of any dataset of that name
    #[command(after_help = example("graph build web.terse links links.tsv --reverse"))]
    Build {
        /// Store incoming edges too, for queries with --in
        #[arg(long)]
        reverse: bool,
        #[command(flatten)]
        build: Build,
        #[command(flatten)]
        edges: EdgeFlags,
    },
    /// Remove and add edges and nodes. A node stays when its last edge goes
    #[command(after_help = example("graph update web.terse links --add new.tsv --remove old.tsv"))]
    Update {
        #[command(flatten)]
        update: Update,
        /// A file of nodes to remove with all their edges, before any is added. May be repeated
        #[arg(long, value_name = "FILE")]
        remove_nodes: Vec<PathBuf>,
        #[command(flatten)]
        edges: EdgeFlags,
    },
    /// Print the number of a node's neighbours
    #[command(after_help = example("graph degree web.terse links 1"))]
    Degree(OneNode),
    /// Print a node's neighbours in order
    #[command(alias = "neighbours", after_help = example("graph neighbors web.terse links 3 --in"))]
    Neighbors(OneNode),
    /// Print the I-th neighbour of a node
    #[command(alias = "neighbour", after_help = example("graph neighbor web.terse links 1 0"))]
    Neighbor {
        #[command(flatten)]
        scope: Scope,
        /// The node. Without U and I, each line of standard input is a query
        #[arg(allow_hyphen_values = true, requires = "i")]
        u: Option<OsString>,
        /// The neighbour's place, from 0
        #[arg(allow_negative_numbers = true)]
        i: Option<OsString>,
    },
    /// Print whether an edge leads from U to V
    #[command(after_help = example("graph has-edge web.terse links 1 2"))]
    HasEdge(TwoNodes),
    /// Print the weight of the edge from U to V
    #[command(after_help = example("graph weight web.terse trips Lyon Paris --label rail"))]
    Weight(TwoNodes),
    /// Print each node that U reaches, and its depth, nearest first
    #[command(after_help = example("graph bfs web.terse links 1"))]
    Bfs(OneNode),
    /// Print the nodes of a path from U to V with the fewest edges
    #[command(after_help = example("graph path web.terse links 1 4"))]
    Path {
        #[command(flatten)]
        ends: TwoNodes,
        /// Find a path with the least total weight instead
        #[arg(long)]
        weighted: bool,
    },
    #[command(flatten)]
    Algorithm(algorithms::Command),
    #[command(flatten)]
    Random(random::Command),
}

#[derive(Args)]
pub struct OneNode {
    #[command(flatten)]
    scope: Scope,
    /// The node. Without it, each line of standard input is a query
    #[arg(allow_hyphen_values = true)]
    u: Option<OsString>,
}

#[derive(Args)]
pub struct TwoNodes {
    #[command(flatten)]
    scope: Scope,
    /// The node to start from. Without U and V, each line of standard input is a query
    #[arg(allow_hyphen_values = true, requires = "v")]
    u: Option<OsString>,
    /// The node to arrive at
    #[arg(allow_hyphen_values = true)]
    v: Option<OsString>,
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Build { reverse, build, edges } => {
                let builder = GraphBuilder::directed();
                let builder = if reverse { builder.with_reverse() } else { builder };
                build.run(
                    |options| builder.with_options(options),
                    |input, builder| edges.for_graph(input).read_graph(builder),
                )
            }
            Self::Update { update, remove_nodes, edges } => {
                run_update(&update, &remove_nodes, &edges)
            }
            Self::Degree(OneNode { scope, u }) => scope.ask(|graph| graph.degree(u)),
            Self::Neighbors(OneNode { scope, u }) => scope.ask(|graph| graph.neighbors(u)),
            Self::Neighbor { scope, u, i } => scope.ask(|graph| graph.neighbor(u, i)),
            Self::HasEdge(TwoNodes { scope, u, v }) => scope.ask(|graph| graph.has_edge(u, v)),
            Self::Weight(TwoNodes { scope, u, v }) => scope.ask(|graph| graph.weight(u, v)),
            Self::Bfs(OneNode { scope, u }) => scope.ask(|graph| graph.bfs(u)),
            Self::Path { ends: TwoNodes { scope, u, v }, weighted } => {
                scope.ask(|graph| graph.path(u, v, weighted))
            }
            Self::Algorithm(command) => command.run(),
            Self::Random(command) => command.run(),
        }
    }
}

fn run_update(update: &Update, removed_nodes: &[PathBuf], edges: &EdgeFlags) -> Result<Status> {
    let remove_nodes =
        |input, changes: &mut _| edges.for_edges(input).read_graph_node_removals(changes);
    update.run(
        MoreChanges {
            nodes: edges.nodes.as_ref(),
            removed_nodes: Some((removed_nodes, &remove_nodes)),
        },
        |datasets, options| {
            let graph = datasets.graph(&update.job.name)?;
            if edges.direction().is_some_and(|directed| directed != graph.is_directed()) {
                return fail(
                    "an update keeps the graph's direction; build it again to change that",
                );
            }
            Ok(GraphUpdate::new(&graph).with_options(options))
        },
        |input, changes| edges.for_edges(input).read_graph_removals(changes),
        |input, changes| edges.for_graph(input).read_graph_additions(changes),
    )
}
