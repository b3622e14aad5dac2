//! Counts the instructions of the queries of sets and graphs with callgrind, from 10^4 to 10^7
//! keys or edges, and fails if a count grows by more than half: `bench/run instructions`.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tersedb::{
    BuildOptions, Graph, GraphBuilder, Layout, NodeId, OpenOptions, Segment, SegmentWriter, Set,
    SetBuilder, StoredEdge,
};
use tersedb_bench::{Table, key_sets, kronecker_lines};

type Keys = fn(u64) -> Vec<u64>;
type Query = fn(&Set, u64) -> u64;

const LENGTHS: [u64; 4] = [10_000, 100_000, 1_000_000, 10_000_000];
const LAYOUTS: [Layout; 3] = [Layout::Auto, Layout::Fast, Layout::Compact];
const INPUTS: [(&str, Keys); 6] = [
    ("uniform", |len| key_sets::uniform(len, 1 << 40)),
    ("half full", |len| key_sets::uniform(len, 2 * len)),
    ("clustered", key_sets::clustered),
    ("progression", key_sets::progression),
    ("one huge gap", key_sets::one_huge_gap),
    ("short runs", key_sets::short_runs),
];
const QUERIES: [(&str, Query); 2] = [
    ("rank", |set, key| set.rank(key).unwrap_or(0)),
    ("select", |set, rank| set.select(rank).unwrap_or(0)),
];
const GRAPH_QUERIES: [&str; 3] = ["degree", "neighbor", "has-edge"];
const ASKED: usize = 20_000;
const MOST_GROWTH: f64 = 1.5;

fn main() -> Result<()> {
    if let Some(segment) = std::env::args_os().nth(1) {
        return ask(segment.as_ref());
    }
    let mut table = Table::new(&["Rank / select", "10^4", "10^5", "10^6", "10^7", "Growth"]);
    let mut worst: f64 = 1.0;
    for (name, keys) in INPUTS {
        let counts = LENGTHS.iter().map(|&len| count(&keys(len))).collect::<Result<Vec<_>>>()?;
        for (index, layout) in LAYOUTS.iter().enumerate() {
            let [rank, select] = [0, 1].map(|query| {
                counts
                    .iter()
                    .map(|counts| counts[index * QUERIES.len() + query])
                    .collect::<Vec<_>>()
            });
            let growth = spread(&rank).max(spread(&select));
            worst = worst.max(growth);
            let cells =
                rank.iter().zip(select).map(|(rank, select)| format!("{rank:.0} / {select:.0}"));
            let name = format!("{name}, {layout:?}").to_lowercase();
            table.row(&name, cells.chain([format!("{growth:.2}")]));
        }
    }
    println!("{table}");

    let mut table =
        Table::new(&["Kronecker graph of so many lines", "10^4", "10^5", "10^6", "10^7", "Growth"]);
    let counts = LENGTHS.iter().map(|&lines| count_graph(lines)).collect::<Result<Vec<_>>>()?;
    for (index, name) in GRAPH_QUERIES.iter().enumerate() {
        let counts: Vec<_> = counts.iter().map(|counts| counts[index]).collect();
        worst = worst.max(spread(&counts));
        let cells = counts.iter().map(|count| format!("{count:.0}"));
        table.row(name, cells.chain([format!("{:.2}", spread(&counts))]));
    }
    println!("{table}");
    ensure!(worst <= MOST_GROWTH, "a count varies {worst:.2} times across sizes");
    Ok(())
}

fn spread(counts: &[f64]) -> f64 {
    counts.iter().copied().fold(0.0, f64::max) / counts.iter().copied().fold(f64::MAX, f64::min)
}

/// The instructions of each query in each layout. The sets are built here, at full speed, and a
/// copy of this program asks them under callgrind.
fn count(keys: &[u64]) -> Result<Vec<f64>> {
    let mut writer = SegmentWriter::new(Vec::new());
    for layout in LAYOUTS {
        let mut builder = SetBuilder::new().with_options(BuildOptions::new().layout(layout));
        builder.extend(keys.iter().copied());
        writer.put(&format!("{layout:?}"), builder)?;
    }
    under_callgrind(&writer.finish()?, LAYOUTS.len() * QUERIES.len())
}

fn count_graph(lines: u64) -> Result<Vec<f64>> {
    let mut builder = GraphBuilder::directed();
    builder.extend(kronecker_lines((lines / 16).ilog2() + 1, lines as usize));
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("graph", builder)?;
    under_callgrind(&writer.finish()?, GRAPH_QUERIES.len())
}

fn under_callgrind(bytes: &[u8], counts: usize) -> Result<Vec<f64>> {
    let folder = tempfile::tempdir()?;
    let (segment, dumps) = (folder.path().join("asked.seg"), folder.path().join("dump"));
    fs::write(&segment, bytes)?;
    let status = Command::new("valgrind")
        .args(["--quiet", "--tool=callgrind", "--toggle-collect=instructions::counted"])
        .arg("--dump-after=instructions::counted")
        .arg(format!("--callgrind-out-file={}", dumps.display()))
        .args([std::env::current_exe()?, segment])
        .status()
        .context("cannot run valgrind")?;
    ensure!(status.success(), "valgrind failed");
    (1..=counts)
        .map(|dump| {
            let text = fs::read_to_string(dumps.with_extension(dump.to_string()))?;
            let total = text.lines().find_map(|line| line.strip_prefix("totals: "));
            Ok(total.context("a dump has no total")?.parse::<f64>()? / ASKED as f64)
        })
        .collect()
}

fn ask(segment: &Path) -> Result<()> {
    let segment = Segment::open_with(segment, OpenOptions::new().verify(false))?;
    if let Ok(graph) = segment.graph("graph") {
        return ask_graph(&graph);
    }
    let mut rng = fastrand::Rng::with_seed(3);
    for layout in LAYOUTS {
        let set = segment.set(&format!("{layout:?}"))?;
        let ranks: Vec<_> = (0..ASKED).map(|_| rng.u64(..set.len())).collect();
        let keys: Vec<_> = ranks.iter().filter_map(|&rank| set.select(rank)).collect();
        let sums = [
            counted(&|key| QUERIES[0].1(&set, key), &keys),
            counted(&|rank| QUERIES[1].1(&set, rank), &ranks),
        ];
        ensure!(sums == [sum(ranks), sum(keys)], "rank and select disagree");
    }
    Ok(())
}

/// Edges are picked at random, and each pair of numbers is packed into one argument.
fn ask_graph(graph: &Graph) -> Result<()> {
    let (mut rng, edges) = (fastrand::Rng::with_seed(3), graph.edges().collect::<Vec<_>>());
    let picked: Vec<_> = (0..ASKED).map(|_| edges[rng.usize(..edges.len())]).collect();
    let pairs: Vec<_> =
        picked.iter().map(|edge| edge.source.index() << 32 | edge.target.index()).collect();
    let split = |pair: u64| (NodeId::new(pair >> 32), pair & 0xffff_ffff);
    let place = |edge: &StoredEdge| {
        Some(edge.source.index() << 32 | graph.neighbor_rank(edge.source, edge.target)?)
    };
    let places: Vec<_> = picked.iter().filter_map(place).collect();
    black_box(counted(&|pair| graph.degree(split(pair).0), &pairs));
    let targets =
        counted(&|at| graph.neighbor(split(at).0, split(at).1).map_or(0, NodeId::index), &places);
    let found =
        counted(&|pair| graph.has_edge(split(pair).0, NodeId::new(split(pair).1)).into(), &pairs);
    ensure!(
        (targets, found) == (sum(pairs.iter().map(|&pair| split(pair).1)), ASKED as u64),
        "wrong answers"
    );
    Ok(())
}

#[inline(never)]
fn counted(query: &dyn Fn(u64) -> u64, arguments: &[u64]) -> u64 {
    sum(arguments.iter().copied().map(black_box(query)))
}

fn sum(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().fold(0, u64::wrapping_add)
}
