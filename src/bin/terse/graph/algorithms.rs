//! The commands that read a whole graph, and print something for each node.

use std::ffi::OsString;

use clap::{Args, Subcommand};
use tersedb::{NodeId, PageRank, Weight};

use super::query::Asked;
use super::run::Run;
use crate::answers::Answers;
use crate::input_flags::with;
use crate::messages::{Result, Status, counted, example, note};
use crate::queries::Queries;

#[derive(Subcommand)]
pub enum Command {
    /// Print each node that U reaches, and its least total weight from U, nearest first
    #[command(after_help = example("graph distances web.terse trips Lyon"))]
    Distances {
        #[command(flatten)]
        run: Run,
        /// The node. Without it, each line of standard input is a query
        #[arg(allow_hyphen_values = true)]
        u: Option<OsString>,
    },
    /// Print each node, and the smallest node of its weak component
    #[command(after_help = example("graph components web.terse links"))]
    Components {
        #[command(flatten)]
        run: Run,
        /// Find strong components instead, in which each node reaches every other
        #[arg(long)]
        strong: bool,
    },
    /// Print each node and its PageRank. The scores add up to 1
    #[command(after_help = example("graph pagerank web.terse links --top 3"))]
    Pagerank(Ranks),
    /// Print each node and its number of triangles, whatever the edges' direction
    #[command(after_help = example("graph triangles web.terse links"))]
    Triangles(Run),
    /// Print each node and its local clustering coefficient
    #[command(after_help = example("graph clustering web.terse links"))]
    Clustering(Run),
    /// Print each node and its community, by label propagation
    #[command(after_help = example("graph communities web.terse links --iterations 5"))]
    Communities {
        #[command(flatten)]
        run: Run,
        /// How often each node takes the commonest community among its neighbours
        #[arg(long, value_name = "K", default_value_t = 10)]
        iterations: u32,
    },
}

#[derive(Args)]
pub struct Ranks {
    #[command(flatten)]
    run: Run,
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
            Self::Distances { run, u } => run.ask(|graph| distances(&run, graph, u)),
            Self::Components { run, strong } => run.ask(|graph| {
                let parts = run.analyse(graph, |all| {
                    if strong { all.strong_components() } else { all.components() }
                })?;
                each_node(graph, graph.graph.nodes(), "component", |out, node| {
                    graph.write(out, parts.smallest(node).unwrap_or(node))
                })
            }),
            Self::Pagerank(ranks) => ranks.run.ask(|graph| ranks.print(graph)),
            Self::Triangles(run) => run.ask(|graph| {
                column(
                    graph,
                    "triangles",
                    &run.analyse(graph, |all| all.triangles())?,
                    Answers::number,
                )
            }),
            Self::Clustering(run) => run.ask(|graph| {
                column(graph, "clustering", &run.analyse(graph, |all| all.clustering())?, float)
            }),
            Self::Communities { run, iterations } => run.ask(|graph| {
                let communities = run.analyse(graph, |all| all.communities(iterations))?;
                column(graph, "community", &communities, |out, node| graph.write(out, node))
            }),
        }
    }
}

impl Ranks {
    fn print(&self, graph: Asked) -> Result<Status> {
        graph.need_weights(self.weighted)?;
        let settings =
            PageRank::new().from_nodes(graph.starts(&self.from)?).weighted(self.weighted);
        let settings = with(settings, self.damping, PageRank::damping);
        let settings = with(settings, self.iterations, PageRank::iterations);
        let settings = with(settings, self.tolerance, PageRank::tolerance);
        let ranking = self.run.analyse(graph, |all| all.page_rank(&settings))?;
        if !ranking.converged {
            let iterations = counted(ranking.iterations.into(), "iteration");
            note(format!(
                "warning: the scores did not settle in {iterations}; lower --damping, raise --tolerance, or give --iterations"
            ));
        }
        let Some(top) = self.top else { return column(graph, "score", &ranking.scores, float) };
        let score = |node: NodeId| ranking.scores[node.index() as usize];
        let highest_first = |a: &NodeId, b: &NodeId| score(*b).total_cmp(&score(*a)).then(a.cmp(b));
        let mut nodes = Vec::from_iter(graph.graph.nodes());
        if top < nodes.len() {
            nodes.select_nth_unstable_by(top, highest_first);
            nodes.truncate(top);
        }
        nodes.sort_unstable_by(highest_first);
        each_node(graph, nodes, "score", |out, node| float(out, score(node)))
    }
}

fn distances(run: &Run, graph: Asked, u: Option<OsString>) -> Result<Status> {
    let queries = Queries::new(&graph.scope.dataset, [u], [graph.takes()]);
    queries.given().try_for_each(|u| graph.start(u).map(drop))?;
    if !graph.graph.has_weights() {
        note("note: the graph has no weights, so each edge counts as 1");
    }
    queries.each(|[u], out| {
        let reached =
            graph.node(u.text).map(|u| run.analyse(graph, |all| all.distances(u))).transpose()?;
        out.list(reached, |out, (node, distance)| {
            graph.write(out.field("node"), node);
            out.field("distance").weight(distance);
        })
    })
}

fn float(out: &mut Answers, value: f64) {
    out.weight(Weight::Float(value));
}

fn column<T: Copy>(
    graph: Asked,
    name: &str,
    values: &[T],
    write: impl Fn(&mut Answers, T),
) -> Result<Status> {
    each_node(graph, graph.graph.nodes(), name, |out, node| {
        write(out, values[node.index() as usize])
    })
}

fn each_node(
    graph: Asked,
    nodes: impl IntoIterator<Item = NodeId>,
    name: &str,
    write: impl Fn(&mut Answers, NodeId),
) -> Result<Status> {
    graph.print(nodes, |out, node| {
        graph.write(out.field("node"), node);
        write(out.field(name), node);
    })
}
