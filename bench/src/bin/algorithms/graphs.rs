//! Whole-graph algorithms. All get incoming edges for PageRank, and both directions for triangles.

use anyhow::Result;
use dsi_progress_logger::no_logs;
use rayon::ThreadPool;
use tersedb::{GraphBuilder, PageRank};
use tersedb_bench::{Csr, Race, Table, bvgraph, geometric_mean};
use webgraph_algo::rank::preds::MaxIter;
use webgraph_algo::{rank, sccs};

const ITERATIONS: u32 = 20;
const DAMPING: f64 = 0.85;
const NAMES: [&str; 3] = ["PageRank", "triangles", "strong components"];

/// The nanoseconds of tersedb, tersedb on two threads, a CSR and webgraph. NaN is for no such runner.
type Times = [f64; 4];

pub fn table(sources: &[String]) -> Result<Table> {
    let mut table = Table::new(&[
        "Milliseconds",
        "tersedb",
        "CSR",
        "webgraph",
        "over the CSR",
        "gain on two threads",
    ]);
    let two = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    let mut all = Vec::new();
    for source in sources {
        let csr = Csr::load(source)?;
        all.push((measure(&csr, &two)?, csr.name));
    }
    let shown = |figure: f64| if figure.is_nan() { String::new() } else { format!("{figure:.2}") };
    let ratios = |[ours, on_two, csr, _]: Times| [ours / csr, ours / on_two];
    for (at, algorithm) in NAMES.iter().enumerate() {
        for (times, name) in all.iter().map(|(times, name)| (times[at], name)) {
            let figures =
                [0, 2, 3].map(|runner| times[runner] / 1e6).into_iter().chain(ratios(times));
            table.row(&format!("{algorithm}, {name}"), figures.map(shown));
        }
        let means = [0, 1]
            .map(|ratio| geometric_mean(all.iter().map(|(times, _)| ratios(times[at])[ratio])));
        if !means[0].is_nan() {
            table.row(
                &format!("{algorithm}, geometric mean"),
                [f64::NAN; 3].into_iter().chain(means).map(shown),
            );
        }
    }
    Ok(table)
}

fn measure(csr: &Csr, two: &ThreadPool) -> Result<[Times; 3]> {
    let edges = || csr.edges().map(|(u, v)| (u64::from(u), u64::from(v)));
    let turned = Csr::new(String::new(), edges().map(|(u, v)| (v, u)).collect());
    let both = Csr::new(String::new(), edges().flat_map(|(u, v)| [(u, v), (v, u)]).collect());
    let (graph, _) = csr.to_terse_by(GraphBuilder::directed().with_reverse())?;
    let (undirected, _) = csr.to_terse_by(GraphBuilder::undirected())?;
    let folder = tempfile::tempdir()?;
    let race = |ours: &(dyn Fn() -> u64 + Sync), on_csr: &dyn Fn() -> u64| {
        Race::new(&[()])
            .each("tersedb", |()| ours())
            .each("two threads", |()| two.install(ours))
            .each("CSR", |()| on_csr())
            .run()
    };

    let settings = PageRank::new().damping(DAMPING).iterations(ITERATIONS);
    let digest = |scores: &[f64]| (scores.iter().step_by(97).sum::<f64>() * 1e7) as u64;
    let ranks = race(
        &|| graph.analysis().page_rank(&settings).map_or(0, |ranks| digest(&ranks.scores)),
        &|| digest(&page_rank(csr, &turned)),
    )?;
    // webgraph iterates by Gauss-Seidel, so its scores differ until they settle.
    let (transposed, _) = bvgraph(&turned, folder.path())?;
    let theirs = |_: &()| {
        rank::PageRank::new(&transposed).alpha(DAMPING).run(MaxIter::from(ITERATIONS as usize));
        0
    };
    let ranks = [ranks, Race::new(&[()]).each("webgraph", theirs).run()?].concat();

    let digest = |counts: Vec<u64>| {
        counts.iter().zip(1..).map(|(count, node)| count * node).fold(0, u64::wrapping_add)
    };
    let closed = race(&|| undirected.analysis().triangles().map_or(0, digest), &|| {
        digest(triangles(&both))
    })?;

    let (forward, _) = bvgraph(csr, folder.path())?;
    let strong = Race::new(&[()])
        .each("tersedb", |()| graph.analysis().strong_components().map_or(0, |parts| parts.count()))
        .each("two threads", |()| {
            two.install(|| graph.analysis().strong_components()).map_or(0, |parts| parts.count())
        })
        .each("webgraph", |()| sccs::tarjan(&forward, no_logs![]).num_components() as u64)
        .run()?;
    let strong = vec![strong[0], strong[1], f64::NAN, strong[2]];
    Ok([ranks, closed, strong]
        .map(|times| std::array::from_fn(|at| times.get(at).copied().unwrap_or(f64::NAN))))
}

fn page_rank(outgoing: &Csr, incoming: &Csr) -> Vec<f64> {
    let len = outgoing.node_count() as usize;
    let (mut scores, mut gifts) = (vec![1.0 / len as f64; len], vec![0.0; len]);
    for _ in 0..ITERATIONS {
        let mut stranded = 0.0;
        for ((score, gift), u) in scores.iter().zip(&mut gifts).zip(0..) {
            match outgoing.list(u).len() {
                0 => stranded += score,
                degree => *gift = score / degree as f64,
            }
        }
        let jump = (1.0 - DAMPING + DAMPING * stranded) / len as f64;
        for (score, v) in scores.iter_mut().zip(0..) {
            *score =
                jump + DAMPING * incoming.list(v).iter().map(|&u| gifts[u as usize]).sum::<f64>();
        }
    }
    scores
}

/// Each triangle from its node of least degree, by marks, and with no branch in the inner loops.
fn triangles(csr: &Csr) -> Vec<u64> {
    let ranks = Vec::from_iter(
        (0..csr.node_count()).map(|u| (csr.list(u).len() as u64) << 32 | u64::from(u)),
    );
    let (mut starts, mut upper, mut len) = (vec![0], vec![0; csr.edge_count() / 2 + 1], 0);
    for u in 0..csr.node_count() {
        for &v in csr.list(u) {
            upper[len] = v;
            len += usize::from(ranks[v as usize] > ranks[u as usize]);
        }
        starts.push(len);
    }
    let list = |u: usize| &upper[starts[u]..starts[u + 1]];
    let (mut counts, mut marks, mut found) =
        (vec![0; ranks.len()], vec![0u32; ranks.len()], vec![0; ranks.len()]);
    for u in (0..ranks.len()).filter(|&u| list(u).len() > 1) {
        list(u).iter().for_each(|&v| marks[v as usize] = 1);
        for &v in list(u) {
            let mut len = 0;
            for &w in list(v as usize) {
                found[len] = w;
                len += usize::from(marks[w as usize] != 0);
            }
            found[..len].iter().for_each(|&w| marks[w as usize] += 1);
            marks[v as usize] += len as u32;
            counts[u] += len as u64;
        }
        list(u).iter().for_each(|&v| {
            counts[v as usize] += u64::from(std::mem::take(&mut marks[v as usize]) - 1)
        });
    }
    counts
}
