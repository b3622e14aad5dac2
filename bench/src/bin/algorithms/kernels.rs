//! The kernels of the GAP benchmark suite, on two threads.
//!
//! The graphs are undirected and without loops, weights are 1 to 255, and searches start at the largest hub.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, ensure};
use graph::prelude::{
    Components, CsrLayout, DeltaSteppingConfig, DirectedCsrGraph, PageRankConfig, WccConfig,
    delta_stepping, page_rank, wcc_afforest,
};
use tersedb::{Edge, GraphBuilder, PageRank};
use tersedb_bench::{Csr, Race, Table, geometric_mean, mapped, node};

use crate::on_csr;

const NAMES: [&str; 4] = ["search", "components", "PageRank", "distances"];
const TOLERANCE: f64 = 1e-4;

/// The nanoseconds of tersedb, a CSR and the `graph` crate, which has no search.
type Times = [f64; 3];

pub fn table(sources: &[String]) -> Result<Table> {
    let mut table =
        Table::new(&["Milliseconds", "tersedb", "CSR", "`graph`", "over the CSR", "over `graph`"]);
    let (two, mut all) = (rayon::ThreadPoolBuilder::new().num_threads(2).build()?, Vec::new());
    for source in sources {
        let csr = Csr::load(source)?;
        all.push((two.install(|| measure(&csr))?, csr.name));
    }
    let shown = |figure: f64| if figure.is_nan() { String::new() } else { format!("{figure:.2}") };
    for (at, kernel) in NAMES.iter().enumerate() {
        for ([ours, csr, peer], name) in all.iter().map(|(times, name)| (times[at], name)) {
            let figures = [ours / 1e6, csr / 1e6, peer / 1e6, ours / csr, ours / peer];
            table.row(&format!("{kernel}, {name}"), figures.map(shown));
        }
        let mean = |peer: usize| {
            geometric_mean(all.iter().map(|(times, _)| times[at][0] / times[at][peer]))
        };
        table.row(
            &format!("{kernel}, geometric mean"),
            [f64::NAN, f64::NAN, f64::NAN, mean(1), mean(2)].map(shown),
        );
    }
    Ok(table)
}

fn weight(u: u32, v: u32) -> u32 {
    fastrand::Rng::with_seed(u64::from(u.min(v)) << 32 | u64::from(u.max(v))).u32(1..=255)
}

/// A residual within the tolerance leaves the scores within that over the chance of a jump.
fn check_scores(name: &str, scores: Vec<impl Into<f64>>, limit: &[f64]) -> Result<()> {
    let error: f64 = scores.into_iter().zip(limit).map(|(own, due)| (own.into() - due).abs()).sum();
    ensure!(error < TOLERANCE / 0.15, "the PageRank of {name} is off by {error}");
    Ok(())
}

fn measure(given: &Csr) -> Result<[Times; 4]> {
    let arcs = given.edges().filter(|(u, v)| u != v).flat_map(|(u, v)| [(u, v), (v, u)]);
    let csr = Csr::new(String::new(), arcs.map(|(u, v)| (u.into(), v.into())).collect());
    let mut builder = GraphBuilder::undirected();
    builder.extend(
        csr.edges()
            .filter(|(u, v)| u < v)
            .map(|(u, v)| Edge::new(u64::from(u), u64::from(v)).weight(i64::from(weight(u, v)))),
    );
    let (graph, _) = mapped(builder)?;
    let (all, nodes) = (graph.analysis(), 0..csr.node_count());
    let hub = nodes.clone().max_by_key(|&u| csr.list(u).len()).unwrap_or(0);
    let peer = || graph::prelude::GraphBuilder::new().csr_layout(CsrLayout::Sorted);
    let plain: DirectedCsrGraph<u32> = peer().edges(csr.edges()).build();

    // Only a few of the answers are added up, so that it takes no time.
    let digest = |of: &dyn Fn(usize) -> u64| {
        nodes.clone().step_by(997).map(|u| u64::from(of(u as usize) as u32)).sum::<u64>()
    };
    let search = Race::new(&[()])
        .each("tersedb", |()| {
            all.depths(node(hub), u64::MAX).map_or(0, |depths| digest(&|u| depths[u]))
        })
        .each("CSR", |()| {
            let depths = on_csr::depths(&csr, hub);
            digest(&|u| depths[u].load(Relaxed).into())
        })
        .run()?;

    let components = Race::new(&[()])
        .each("tersedb", |()| {
            let parts = graph.components();
            digest(&|u| parts.smallest(node(u as u32)).map_or(0, |own| own.index()))
        })
        .each("CSR", |()| {
            let roots = on_csr::components(&csr);
            digest(&|u| roots[u].load(Relaxed).into())
        })
        .each("graph", |()| {
            let parts = wcc_afforest(&plain, WccConfig::default());
            digest(&|u| parts.component(u as u32).into())
        })
        .run()?;

    let settings = PageRank::new().tolerance(TOLERANCE);
    let by_peer = || page_rank(&plain, PageRankConfig::new(1000, TOLERANCE, 0.85)).0;
    let limit = all.page_rank(&PageRank::new().tolerance(1e-9))?.scores;
    check_scores("tersedb", all.page_rank(&settings)?.scores, &limit)?;
    check_scores("CSR", on_csr::page_rank(&csr, TOLERANCE), &limit)?;
    check_scores("graph", by_peer(), &limit)?;
    let ranks = Race::new(&[()])
        .each("tersedb", |()| all.page_rank(&settings).map_or(0, |ranks| ranks.scores.len() as u64))
        .each("CSR", |()| on_csr::page_rank(&csr, TOLERANCE).len() as u64)
        .each("graph", |()| by_peer().len() as u64)
        .run()?;

    drop(plain);
    let weighted: DirectedCsrGraph<u32, (), f32> =
        peer().edges_with_values(csr.edges().map(|(u, v)| (u, v, weight(u, v) as f32))).build();
    let lists = on_csr::WeightedLists::new(&csr, weight);
    let mut race = Race::new(&[()]).each("tersedb", |()| {
        all.distance_table(node(hub)).map_or(0, |totals| digest(&|u| totals[u] as u64))
    });
    // Each peer gets its best window.
    for window in [1, 4, 32, 256] {
        let (lists, weighted, digest) = (&lists, &weighted, &digest);
        race = race
            .each("CSR", move |()| {
                let totals = lists.distances(hub, window);
                digest(&|u| totals[u].load(Relaxed).into())
            })
            .each("graph", move |()| {
                let totals =
                    delta_stepping(weighted, DeltaSteppingConfig::new(hub as usize, window as f32));
                digest(&|u| totals[u].load(Relaxed) as u64)
            });
    }
    let times = race.run()?;
    let best =
        |first: usize| times[first..].iter().step_by(2).copied().fold(f64::INFINITY, f64::min);
    let distances = vec![times[0], best(1), best(2)];
    Ok([search, components, ranks, distances]
        .map(|times| std::array::from_fn(|at| times.get(at).copied().unwrap_or(f64::NAN))))
}
