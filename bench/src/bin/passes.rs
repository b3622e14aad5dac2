//! Whole passes and searches, over the time of the same on a CSR.
//!
//! `bench/run passes GRAPH...`, with graphs as for `graphs`.

use anyhow::Result;
use rayon::prelude::*;
use tersedb::{Graph, Layout, ListBuffer, ListReader, NodeId};
use tersedb_bench::{Csr, Race, Table, geometric_mean, node};

const COLUMNS: [&str; 7] = [
    "`for` loop",
    "`edges()`",
    "reader, by list",
    "reader, flat",
    "search",
    "common neighbours",
    "flat on all threads",
];
/// Small graphs are passed over several times a round.
const EDGES_A_ROUND: usize = 8_000_000;
const PAIRS: usize = 20_000;

fn main() -> Result<()> {
    let mut table =
        Table::new(&[&["Time over a CSR's", "CSR's loop, ns an edge"], &COLUMNS[..]].concat());
    let mut all = Vec::new();
    for source in std::env::args().skip(1) {
        let csr = Csr::load(&source)?;
        let (time, ratios) = measure(&csr, &csr.to_terse(Layout::Auto)?.0)?;
        table.row(&csr.name, [time].iter().chain(&ratios).map(|figure| format!("{figure:.2}")));
        all.push(ratios);
    }
    let mean = |column| format!("{:.2}", geometric_mean(all.iter().map(|ratios| ratios[column])));
    table.row("geometric mean", [String::new()].into_iter().chain((0..COLUMNS.len()).map(mean)));
    println!("{table}");
    Ok(())
}

fn measure(csr: &Csr, graph: &Graph) -> Result<(f64, [f64; COLUMNS.len()])> {
    let rounds = vec![(); EDGES_A_ROUND.div_ceil(csr.edge_count())];
    let scores: &[u64] = &Vec::from_iter((0..csr.node_count()).map(|u| u64::from(u) % 1000));
    let score = |v: NodeId| scores[v.index() as usize];
    let on_all_threads = |_: &()| {
        let parts = graph.reader().split(4 * rayon::current_num_threads());
        parts.into_par_iter().map(|part| read(part, scores)).sum()
    };
    let sums = Race::new(&rounds)
        .each("CSR", |()| loop_over_csr(csr, scores))
        .each("loop", |()| loop_over(graph, scores))
        .each("edges", |()| graph.edges().map(|edge| score(edge.target)).sum())
        .each("lists", |()| read_lists(graph.reader(), scores))
        .each("reader", |()| read(graph.reader(), scores))
        .each("threads", on_all_threads)
        .run()?;

    let hub = (0..csr.node_count()).max_by_key(|&u| csr.list(u).len()).unwrap_or(0);
    let searches = Race::new(&rounds)
        .each("CSR", |()| search(csr, hub))
        .each("tersedb", |()| graph.bfs(node(hub)).map(|(_, depth)| depth).sum())
        .run()?;

    let ends = |(u, index)| (u, csr.list(u)[index as usize]);
    let edges = Vec::from_iter(csr.queries(PAIRS).places.into_iter().map(ends));
    let common = Race::new(&edges)
        .each("CSR", |&(u, v)| merge(csr.list(u), csr.list(v)).len() as u64)
        .each("tersedb", |&(u, v)| graph.common_neighbors(node(u), node(v)).len() as u64)
        .run()?;
    let [each, chain, lists, flat, threads] = [1, 2, 3, 4, 5].map(|runner| sums[runner] / sums[0]);
    let ratios =
        [each, chain, lists, flat, searches[1] / searches[0], common[1] / common[0], threads];
    Ok((sums[0] / csr.edge_count() as f64, ratios))
}

#[inline(never)]
fn loop_over_csr(csr: &Csr, scores: &[u64]) -> u64 {
    let mut sum = 0;
    for u in 0..csr.node_count() {
        for &v in csr.list(u) {
            sum += scores[v as usize];
        }
    }
    sum
}

#[inline(never)]
fn loop_over(graph: &Graph, scores: &[u64]) -> u64 {
    let mut sum = 0;
    for u in graph.nodes() {
        for v in graph.neighbors(u) {
            sum += scores[v.index() as usize];
        }
    }
    sum
}

#[inline(never)]
fn read_lists(mut reader: ListReader<'_>, scores: &[u64]) -> u64 {
    let (mut buffer, mut sum) = (ListBuffer::new(), 0);
    while reader.read(&mut buffer) {
        for (_, neighbors) in buffer.lists() {
            for v in neighbors {
                sum += scores[v.index() as usize];
            }
        }
    }
    sum
}

#[inline(never)]
fn read(mut reader: ListReader<'_>, scores: &[u64]) -> u64 {
    let (mut buffer, mut sum) = (ListBuffer::new(), 0);
    while reader.read(&mut buffer) {
        sum += buffer.neighbors().iter().map(|v| scores[v.index() as usize]).sum::<u64>();
    }
    sum
}

/// The sum of the depths of the nodes that `start` reaches.
fn search(csr: &Csr, start: u32) -> u64 {
    let (mut seen, mut queue) = (vec![false; csr.node_count() as usize], vec![(start, 0u32)]);
    seen[start as usize] = true;
    let mut next = 0;
    while let Some(&(u, depth)) = queue.get(next) {
        next += 1;
        for &v in csr.list(u) {
            if !seen[v as usize] {
                seen[v as usize] = true;
                queue.push((v, depth + 1));
            }
        }
    }
    queue.iter().map(|&(_, depth)| u64::from(depth)).sum()
}

fn merge(mut a: &[u32], mut b: &[u32]) -> Vec<u32> {
    let mut shared = Vec::new();
    while let ([x, after_x @ ..], [y, after_y @ ..]) = (a, b) {
        match x.cmp(y) {
            std::cmp::Ordering::Less => a = after_x,
            std::cmp::Ordering::Greater => b = after_y,
            std::cmp::Ordering::Equal => {
                shared.push(*x);
                (a, b) = (after_x, after_y);
            }
        }
    }
    shared
}
