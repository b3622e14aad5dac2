//! Batches, threads, growth and opening time: `bench/run scaling`.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use tersedb::{
    BuildOptions, GraphBuilder, Layout, NodeId, OpenOptions, SegmentWriter, SortedGraphBuilder,
    Store,
};
use tersedb_bench::{Adjacency, Csr, Race, Table, kronecker_lines, node};

fn main() -> Result<()> {
    let mut table = Table::new(&["Comparison", "First", "Second", "Ratio"]);
    let mut row = |name: &str, unit: &str, times: &[f64]| {
        let [first, second] = [times[0], times[1]].map(|time| format!("{time:.1} {unit}"));
        table.row(name, [first, second, format!("{:.2}", times[0] / times[1])]);
    };
    let csr = Csr::load("kronecker:22")?;
    let (graph, _) = csr.to_terse(Layout::Auto)?;
    let pairs: Vec<_> =
        csr.queries(2_000_000).pairs.iter().map(|&(u, v)| (node(u), node(v))).collect();
    let singly = |pairs: &[(NodeId, NodeId)]| {
        pairs.iter().filter(|&&(u, v)| graph.has_edge(u, v)).count() as u64
    };
    let mut answers = vec![false; pairs.len()];
    let times = Race::new(&pairs)
        .each("CSR", |&(u, v)| csr.has_edge(u.index() as u32, v.index() as u32).into())
        .all("batch", |pairs| {
            graph.has_edge_batch(pairs, &mut answers);
            answers.iter().filter(|&&answer| answer).count() as u64
        })
        .all("one thread", singly)
        .all("two threads", |pairs| {
            let (first, second) = pairs.split_at(pairs.len() / 2);
            std::thread::scope(|scope| {
                let other = scope.spawn(|| singly(second));
                singly(first) + other.join().expect("queries do not panic")
            })
        })
        .run()?;
    row("has-edge on Kronecker 22: the CSR one at a time, ours in a batch", "ns", &times);
    row("has-edge on Kronecker 22: ours on one thread, on two", "ns", &times[2..]);
    row(
        "Building from 40 million lines, from 4 million",
        "ms",
        &[build_time(21, 40_000_000)?, build_time(18, 4_000_000)?],
    );
    row(
        "Opening a store without checks: 1 GB, 1 MB",
        "µs",
        &[open_time(1 << 30)?, open_time(1 << 20)?],
    );
    println!("{table}");
    Ok(())
}

fn best_seconds(rounds: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..rounds).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        work()?;
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

fn build_time(scale: u32, lines: usize) -> Result<f64> {
    let edges = kronecker_lines(scale, lines);
    let seconds = best_seconds(5, || {
        let mut builder = GraphBuilder::directed();
        edges.iter().try_for_each(|&(u, v)| builder.add_edge(u, v))?;
        SegmentWriter::new(std::io::sink()).put("graph", builder)?;
        Ok(())
    });
    Ok(seconds? * 1e3)
}

/// The time to open a store with a graph of about `size` bytes, and to ask it one question.
fn open_time(size: u64) -> Result<f64> {
    const DEGREE: u64 = 2048;
    const NODES: u64 = 1 << 18;
    let folder = tempfile::tempdir()?;
    let store = Store::create(folder.path())?;
    let mut builder = SortedGraphBuilder::new(NODES, BuildOptions::new().layout(Layout::Fast))?;
    for edge in 0..size * 8 / u64::from(NODES.ilog2()) {
        builder
            .add_edge(NodeId::new(edge / DEGREE), NodeId::new(edge % DEGREE * (NODES / DEGREE)))?;
    }
    let mut transaction = store.write()?;
    transaction.put("graph", builder)?;
    transaction.commit()?;
    let seconds = best_seconds(200, || {
        let store =
            Store::open_read_only(folder.path())?.with_options(OpenOptions::new().verify(false));
        black_box(store.snapshot()?.graph("graph")?.degree(NodeId::new(0)));
        Ok(())
    });
    Ok(seconds? * 1e6)
}
