//! `terse graph`: the commands are here. `query` answers those that ask about a node or two,
//! `algorithms` has those that read the whole graph, `random` the samples and walks, and `run` what
//! the last two share. `results` prints or stores what is found. `records` prints properties, and `tables` has the flags that keep them.

mod algorithms;
mod query;
mod random;
mod records;
mod results;
mod run;
mod tables;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use tersedb::{GraphBuilder, GraphUpdate, quoted};

use self::query::Scope;
use self::tables::TableFlags;
use crate::build::{Build, MoreChanges, Update};
use crate::export::ExportFlags;
use crate::input_flags::EdgeFlags;
use crate::messages::{Result, Status, example, fail};

#[derive(Subcommand)]
pub enum Command {
    /// Build a graph from edge lists, in place of any dataset of that name
    #[command(after_help = example("graph build web.terse links links.tsv --reverse"))]
    #[command(mut_arg("files", |files| files.required(false).required_unless_present_any(["node_table", "edge_table"])))]
    Build {
        /// Store incoming edges too, for queries with --in
        #[arg(long)]
        reverse: bool,
        #[command(flatten)]
        build: Build,
        #[command(flatten)]
        edges: EdgeFlags,
        #[command(flatten)]
        tables: TableFlags,
    },
    /// Remove and add edges and nodes, and set their properties. A node stays when its last edge goes
    #[command(after_help = example("graph update web.terse links --add new.tsv --remove old.tsv"))]
    Update(Changes),
    /// Print the number of a node's neighbours
    #[command(after_help = example("graph degree web.terse links 1"))]
    Degree(OneNode),
    /// Print a node's neighbours in order
    #[command(alias = "neighbours", after_help = example("graph neighbors web.terse links 3 --in"))]
    Neighbors {
        #[command(flatten)]
        node: OneNode,
        /// Print each with the weight of its edge
        #[arg(long)]
        weights: bool,
        /// Print only this many, with their weights, the heaviest first
        #[arg(long, value_name = "K")]
        top: Option<usize>,
    },
    /// Print a node's labels and properties
    #[command(after_help = example("graph node web.terse links 1 --json"))]
    Node(OneNode),
    /// Print the edges of U, or those from U to V, with their ids and properties
    #[command(after_help = example("graph edges web.terse trips Lyon --json"))]
    Edges {
        #[command(flatten)]
        node: OneNode,
        /// The node at their other end
        #[arg(allow_hyphen_values = true)]
        v: Option<OsString>,
        /// Print only the last K in time. They come in order of time, as all do in a graph that has it
        #[arg(long, value_name = "K")]
        last: Option<usize>,
    },
    /// Print the edges among the nodes near U, as `terse export` does
    #[command(after_help = example("graph ego web.terse links 1 --radius 2 --format dot"))]
    Ego {
        #[command(flatten)]
        scope: Scope,
        /// The node in the middle
        #[arg(allow_hyphen_values = true)]
        u: OsString,
        /// The most hops from U
        #[arg(long, value_name = "R", default_value_t = 1)]
        radius: u64,
        #[command(flatten)]
        export: ExportFlags,
    },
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
    Bfs {
        #[command(flatten)]
        node: OneNode,
        /// Go no further than this depth
        #[arg(long, value_name = "D")]
        max_depth: Option<u64>,
    },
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
pub struct Changes {
    #[command(flatten)]
    update: Update,
    /// A file of nodes to remove with all their edges, before any is added. May be repeated
    #[arg(long, value_name = "FILE")]
    remove_nodes: Vec<PathBuf>,
    /// Remove every edge from before this time, before any is added
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    remove_before: Option<String>,
    /// A table of edges that are there, whose other columns set their properties. May be repeated
    #[arg(long, value_name = "FILE")]
    set_edges: Vec<PathBuf>,
    /// Drop this property of all nodes. May be repeated
    #[arg(long, value_name = "NAME")]
    drop_node_property: Vec<String>,
    /// Drop this property of all edges. May be repeated
    #[arg(long, value_name = "NAME")]
    drop_edge_property: Vec<String>,
    #[command(flatten)]
    edges: EdgeFlags,
    #[command(flatten)]
    tables: TableFlags,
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
            Self::Build { reverse, mut build, edges, tables } => {
                build.job.has_rule = tables.repeats.is_some();
                build.more_files.extend(tables.files());
                let builder = GraphBuilder::directed();
                let builder = if reverse { builder.with_reverse() } else { builder };
                build.run(
                    |options| builder.with_options(options),
                    |input, builder| tables.for_graph(edges.for_graph(input)).read_graph(builder),
                )
            }
            Self::Update(changes) => changes.run(),
            Self::Degree(OneNode { scope, u }) => scope.ask(|graph| graph.degree(u)),
            Self::Neighbors { node: OneNode { scope, u }, weights: false, top: None } => {
                scope.ask(|graph| graph.neighbors(u))
            }
            Self::Neighbors { node: OneNode { scope, u }, top, .. } => {
                scope.ask(|graph| graph.weighted_neighbors(u, top))
            }
            Self::Node(OneNode { scope, u }) => scope.ask(|graph| graph.record(u)),
            Self::Edges { node: OneNode { scope, u }, v, last } => {
                scope.ask(|graph| graph.edge_records(u, v, last))
            }
            Self::Ego { scope, u, radius, export } => {
                scope.ask(|graph| graph.ego(&u, radius, &export))
            }
            Self::Neighbor { scope, u, i } => scope.ask(|graph| graph.neighbor(u, i)),
            Self::HasEdge(TwoNodes { scope, u, v }) => scope.ask(|graph| graph.has_edge(u, v)),
            Self::Weight(TwoNodes { scope, u, v }) => scope.ask(|graph| graph.weight(u, v)),
            Self::Bfs { node: OneNode { scope, u }, max_depth } => {
                scope.ask(|graph| graph.bfs(u, max_depth))
            }
            Self::Path { ends: TwoNodes { scope, u, v }, weighted } => {
                scope.ask(|graph| graph.path(u, v, weighted))
            }
            Self::Algorithm(command) => command.run(),
            Self::Random(command) => command.run(),
        }
    }
}

impl Changes {
    fn run(mut self) -> Result<Status> {
        self.update.job.has_rule = self.tables.repeats.is_some();
        let Self { update, edges, tables, .. } = &self;
        let remove_nodes =
            |input, changes: &mut _| edges.for_edges(input).read_graph_node_removals(changes);
        let set_edges = |input, changes: &mut _| {
            tables.for_columns(edges.for_weights(input)).read_graph_settings(changes)
        };
        let more = MoreChanges {
            added: edges.nodes.iter().cloned().chain(tables.files()).collect(),
            others: vec![
                ("--remove-nodes", &self.remove_nodes, &remove_nodes),
                ("--set-edges", &self.set_edges, &set_edges),
            ],
            needs_no_file: !self.drop_node_property.is_empty()
                || !self.drop_edge_property.is_empty()
                || self.remove_before.is_some(),
        };
        update.run(
            more,
            |datasets, options| {
                let graph = datasets.graph(&update.job.name)?;
                if edges.direction().is_some_and(|directed| directed != graph.is_directed()) {
                    return fail(
                        "an update keeps the graph's direction; build it again to change that",
                    );
                }
                let mut changes = GraphUpdate::new(&graph).with_options(options);
                if let Some(name) =
                    self.drop_node_property.iter().find(|name| !changes.drop_node_property(name))
                {
                    return fail(format!(
                        "the nodes have no property {} to drop; their id stays",
                        quoted(name.as_bytes())
                    ));
                }
                if let Some(name) =
                    self.drop_edge_property.iter().find(|name| !changes.drop_edge_property(name))
                {
                    return fail(format!(
                        "the edges have no property {} to drop; their weight stays",
                        quoted(name.as_bytes())
                    ));
                }
                if let Some(time) = &self.remove_before {
                    changes.remove_between(graph.clock()?.before(&time[..])?)?;
                }
                Ok(changes)
            },
            |input, changes| tables.for_time(edges.for_edges(input)).read_graph_removals(changes),
            |input, changes| tables.for_graph(edges.for_graph(input)).read_graph_additions(changes),
        )
    }
}
