//! The commands that read a whole graph, and find something for each node.

use std::ffi::OsString;

use clap::{Args, Subcommand};
use tersedb::{NodeId, PageRank, Weight};

use super::query::Asked;
use super::results::{Finding, PerNode};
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
    /// Print each node and its community, by label propagation
    #[command(after_help = example("graph communities web.terse links --iterations 5"))]
    Communities {
        #[command(flatten)]
        each: PerNode,
        /// How often each node takes the commonest community among its neighbours
        #[arg(long, value_name = "K", default_value_t = 10)]
        iterations: u32,
    },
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
    /// Stop once the scores change by less than this in all [default: 1e-9]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Jump only to this node, which personalises the ranks. May be repeated
    #[arg(long, value_name = "U", allow_hyphen_values = true)]
    from: Vec<OsString>,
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
                each.give(
                    graph,
                    "component",
                    graph
                        .graph
                        .nodes()
                        .map(|node| (node, Finding::Node(parts.smallest(node).unwrap_or(node)))),
                )
            }),
            Self::Pagerank(ranks) => ranks.each.ask(|graph| ranks.give(graph)),
            Self::Triangles(each) => each.ask(|graph| {
                let counts = each.run.analyse(graph, |all| all.triangles())?;
                each.give(
                    graph,
                    "triangles",
                    graph.graph.nodes().zip(counts.into_iter().map(Finding::Count)),
                )
            }),
            Self::Clustering(each) => each.ask(|graph| {
                let shares = each.run.analyse(graph, |all| all.clustering())?;
                each.give(
                    graph,
                    "clustering",
                    graph.graph.nodes().zip(shares.into_iter().map(float)),
                )
            }),
            Self::Communities { each, iterations } => each.ask(|graph| {
                let communities = each.run.analyse(graph, |all| all.communities(iterations))?;
                each.give(
                    graph,
                    "community",
                    graph.graph.nodes().zip(communities.into_iter().map(Finding::Node)),
                )
            }),
        }
    }
}

impl Ranks {
    fn give(&self, graph: Asked) -> Result<Status> {
        let settings = PageRank::new()
            .weighted(graph.need_weights(self.weighted)?)
            .from_nodes(graph.starts(&self.from)?);
        let settings = with(settings, self.damping, PageRank::damping);
        let settings = with(settings, self.iterations, PageRank::iterations);
        let settings = with(settings, self.tolerance, PageRank::tolerance);
        let ranking = self.each.run.analyse(graph, |all| all.page_rank(&settings))?;
        if !ranking.converged {
            let iterations = counted(ranking.iterations.into(), "iteration");
            note(format!(
                "warning: the scores did not settle in {iterations}; lower --damping, raise --tolerance, or give --iterations"
            ));
        }
        let score = |node: NodeId| ranking.scores[node.index() as usize];
        let scored = |node| (node, float(score(node)));
        let Some(top) = self.top else {
            return self.each.give(graph, "score", graph.graph.nodes().map(scored));
        };
        let highest_first = |a: &NodeId, b: &NodeId| score(*b).total_cmp(&score(*a)).then(a.cmp(b));
        let mut nodes = Vec::from_iter(graph.graph.nodes());
        if top < nodes.len() {
            nodes.select_nth_unstable_by(top, highest_first);
            nodes.truncate(top);
        }
        nodes.sort_unstable_by(highest_first);
        self.each.give(graph, "score", nodes.into_iter().map(scored))
    }
}

fn distances(each: &PerNode, graph: Asked, u: Option<OsString>) -> Result<Status> {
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
            reached.into_iter().map(|(node, distance)| (node, Finding::Number(distance))),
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

fn float(value: f64) -> Finding {
    Finding::Number(Weight::Float(value))
}
