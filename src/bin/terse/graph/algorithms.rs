//! The commands that read a whole graph, and find something for each node.

use std::ffi::OsString;

use clap::{Args, Subcommand, ValueEnum};
use tersedb::{Betweenness, Leiden, NodeId, PageRank, Weight};

use super::query::GraphCommands;
use super::results::{NodeResult, PerNode};
use crate::input_flags::with;
use crate::messages::{Result, Status, counted, example, fail, note};
use crate::queries::Queries;

#[derive(Subcommand)]
pub enum Command {
    /// Print each node that U reaches, and its least total weight from U, nearest first
    #[command(after_help = example("graph distances web.terse trips Lyon"))]
    Distances {
        #[command(flatten)]
        each: PerNode,
        /// The node. Without it, each line of standard input is a query
        #[arg(allow_hyphen_values = true)]
        u: Option<OsString>,
    },
    /// Print each node, and the smallest node of its weak component
    #[command(after_help = example("graph components web.terse links"))]
    Components {
        #[command(flatten)]
        each: PerNode,
        /// Find strong components instead, in which each node reaches every other
        #[arg(long)]
        strong: bool,
    },
    /// Print each node and its PageRank. The scores add up to 1
    #[command(after_help = example("graph pagerank web.terse links --top 3"))]
    Pagerank(Ranks),
    /// Print each node and its number of triangles, whatever the edges' direction
    #[command(after_help = example("graph triangles web.terse links"))]
    Triangles(PerNode),
    /// Print each node and its local clustering coefficient
    #[command(after_help = example("graph clustering web.terse links"))]
    Clustering(PerNode),
    /// Print each node and its community
    #[command(after_help = example("graph communities web.terse links --method leiden --seed 1"))]
    Communities(Grouping),
    /// Print each node and its share of the shortest paths between other nodes, added up
    #[command(after_help = example("graph betweenness web.terse links --top 3"))]
    Betweenness(Between),
    /// Print each node and its core number, whatever the edges' direction
    #[command(after_help = example("graph cores web.terse links"))]
    Cores(PerNode),
}

#[derive(Args)]
pub struct Grouping {
    #[command(flatten)]
    each: PerNode,
    /// How to find them
    #[arg(long, value_enum, default_value_t = Method::LabelPropagation)]
    method: Method,
    /// How often it goes over the graph [default: 10, or 2 for leiden]
    #[arg(long, value_name = "K")]
    iterations: Option<u32>,
    /// For leiden: a higher one gives smaller communities [default: 1]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    resolution: Option<f64>,
    /// For leiden: count each edge by its weight
    #[arg(long)]
    weighted: bool,
    /// For leiden: give the same communities each time
    #[arg(long, value_name = "K")]
    seed: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// Each node takes the commonest community among its neighbours
    LabelPropagation,
    /// Connected communities of high modularity
    Leiden,
}

#[derive(Args)]
pub struct Between {
    #[command(flatten)]
    each: PerNode,
    /// Estimate it from the paths that start at so many random nodes
    #[arg(long, value_name = "K")]
    samples: Option<u64>,
    /// Take the weights for the edges' lengths
    #[arg(long)]
    weighted: bool,
    /// Take the same samples each time
    #[arg(long, value_name = "K")]
    seed: Option<u64>,
    /// Print only this many nodes, the highest first
    #[arg(long, value_name = "K")]
    top: Option<usize>,
}

#[derive(Args)]
pub struct Ranks {
    #[command(flatten)]
    each: PerNode,
    /// The chance of following an edge [default: 0.85]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    damping: Option<f64>,
    /// Run exactly this many iterations
    #[arg(long, value_name = "K", conflicts_with = "tolerance")]
    iterations: Option<u32>,
    /// Stop once the scores change by less than this in all [default: 1e-9, or 1e-6 with --local]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Jump only to this node, which personalises the ranks. May be repeated
    #[arg(long, value_name = "U", allow_hyphen_values = true)]
    from: Vec<OsString>,
    /// Print only the nodes near --from, the highest first, without reading the rest of the graph
    #[arg(long, requires = "from", conflicts_with = "iterations")]
    local: bool,
    /// Follow edges in proportion to their weights
    #[arg(long)]
    weighted: bool,
    /// Print only this many nodes, the highest first
    #[arg(long, value_name = "K")]
    top: Option<usize>,
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Distances { each, u } => each.ask(|graph| distances(&each, graph, u)),
            Self::Components { each, strong } => each.ask(|graph| {
                let parts = each.run.analyse(graph, |all| {
                    if strong { all.strong_components() } else { all.components() }
                })?;
                let smallest = graph.graph.nodes().filter_map(|node| parts.smallest(node));
                each.give_all(graph, "component", smallest.map(NodeResult::Node))
            }),
            Self::Pagerank(ranks) => ranks.each.ask(|graph| ranks.give(graph)),
            Self::Triangles(each) => each.ask(|graph| {
                let counts = each.run.analyse(graph, |all| all.triangles())?;
                each.give_all(graph, "triangles", counts.into_iter().map(NodeResult::Count))
            }),
            Self::Clustering(each) => each.ask(|graph| {
                let shares = each.run.analyse(graph, |all| all.clustering())?;
                each.give_all(graph, "clustering", shares.into_iter().map(float))
            }),
            Self::Communities(wanted) => wanted.each.ask(|graph| {
                let communities = match wanted.method {
                    Method::LabelPropagation => wanted.propagate(graph)?,
                    Method::Leiden => wanted.leiden(graph)?,
                };
                wanted.each.give_all(
                    graph,
                    "community",
                    communities.into_iter().map(NodeResult::Node),
                )
            }),
            Self::Betweenness(between) => between.each.ask(|graph| between.give(graph)),
            Self::Cores(each) => each.ask(|graph| {
                let cores = each.run.analyse(graph, |all| all.cores())?;
                each.give_all(graph, "core", cores.into_iter().map(NodeResult::Count))
            }),
        }
    }
}

impl Grouping {
    fn propagate(&self, graph: GraphCommands) -> Result<Vec<NodeId>> {
        if self.resolution.is_some()
            || self.weighted
            || graph.scope.weight.is_some()
            || self.seed.is_some()
        {
            return fail("--resolution, --weight, --weighted and --seed need --method leiden");
        }
        let iterations = self.iterations.unwrap_or(10);
        let found = self.each.run.analyse(graph, |all| all.propagate_labels(iterations))?;
        if !found.has_settled {
            note(format!(
                "warning: the communities did not settle in {}, and may never do; --method leiden always does",
                counted(iterations.into(), "iteration")
            ));
        }
        Ok(found.communities)
    }

    fn leiden(&self, graph: GraphCommands) -> Result<Vec<NodeId>> {
        let settings = Leiden::new().weighted(graph.need_weights(self.weighted)?);
        let settings = with(settings, self.resolution, Leiden::resolution);
        let settings = with(settings, self.iterations, Leiden::iterations);
        let settings = with(settings, self.seed, Leiden::seed);
        let found = self.each.run.analyse(graph, |all| all.leiden(&settings))?;
        let count =
            graph.graph.nodes().zip(&found.smallest).filter(|(node, own)| node == *own).count();
        let noun = if count == 1 { "community" } else { "communities" };
        note(format!("note: {count} {noun}, with a modularity of {:.6}", found.modularity));
        Ok(found.smallest)
    }
}

impl Between {
    fn give(&self, graph: GraphCommands) -> Result<Status> {
        let settings = Betweenness::new().weighted(graph.need_weights(self.weighted)?);
        let settings = with(settings, self.samples, Betweenness::samples);
        let settings = with(settings, self.seed, Betweenness::seed);
        let scores = self.each.run.analyse(graph, |all| all.betweenness(&settings))?;
        give_scores(&self.each, graph, "betweenness", &scores, self.top)
    }
}

impl Ranks {
    fn give(&self, graph: GraphCommands) -> Result<Status> {
        let settings = PageRank::new()
            .weighted(graph.need_weights(self.weighted)?)
            .from_nodes(graph.starts(&self.from)?);
        let settings = with(settings, self.damping, PageRank::damping);
        let settings = with(settings, self.iterations, PageRank::iterations);
        let settings = with(settings, self.tolerance, PageRank::tolerance);
        if self.local {
            let near = self.each.run.analyse(graph, |all| all.local_page_rank(&settings))?;
            let near = near.into_iter().take(self.top.unwrap_or(usize::MAX));
            return self.each.give(graph, "score", near.map(|(node, score)| (node, float(score))));
        }
        let ranking = self.each.run.analyse(graph, |all| all.page_rank(&settings))?;
        if !ranking.converged {
            let iterations = counted(ranking.iterations.into(), "iteration");
            note(format!(
                "warning: the scores did not settle in {iterations}; lower --damping, raise --tolerance, or give --iterations"
            ));
        }
        give_scores(&self.each, graph, "score", &ranking.scores, self.top)
    }
}

/// Those of all nodes in their order, or the `top` ones from the highest down.
fn give_scores(
    each: &PerNode,
    graph: GraphCommands,
    name: &str,
    scores: &[f64],
    top: Option<usize>,
) -> Result<Status> {
    let Some(top) = top else {
        return each.give_all(graph, name, scores.iter().copied().map(float));
    };
    let score = |node: NodeId| scores[node.index() as usize];
    let highest_first = |a: &NodeId, b: &NodeId| score(*b).total_cmp(&score(*a)).then(a.cmp(b));
    let mut nodes = Vec::from_iter(graph.graph.nodes());
    if top < nodes.len() {
        nodes.select_nth_unstable_by(top, highest_first);
        nodes.truncate(top);
    }
    nodes.sort_unstable_by(highest_first);
    each.give(graph, name, nodes.into_iter().map(|node| (node, float(score(node)))))
}

fn distances(each: &PerNode, graph: GraphCommands, u: Option<OsString>) -> Result<Status> {
    let queries = Queries::new(&graph.scope.dataset, [u], [graph.takes()]);
    queries.given().try_for_each(|u| graph.start(u).map(drop))?;
    if !graph.graph.has_weights() {
        note("note: the graph has no weights, so each edge counts as 1");
    }
    if each.into.is_some() {
        let Some(u) = queries.given().next() else {
            return fail("--into stores the distances from one node; give U");
        };
        let u = graph.start(u)?;
        let reached = each.run.analyse(graph, |all| all.distances(u))?;
        return each.give(
            graph,
            "distance",
            reached.into_iter().map(|(node, distance)| (node, NodeResult::Number(distance))),
        );
    }
    queries.each(|[u], out| {
        let reached = graph
            .node(u.text)
            .map(|u| each.run.analyse(graph, |all| all.distances(u)))
            .transpose()?;
        out.list(reached, |out, (node, distance)| {
            graph.write(out.field("node"), node);
            out.field("distance").weight(distance);
        })
    })
}

fn float(value: f64) -> NodeResult {
    NodeResult::Number(Weight::Float(value))
}
