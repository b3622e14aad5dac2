//! Sizes and query times of graphs, beside a CSR, sux, webgraph and redb.
//!
//! `bench/run graphs [--chart OUT.svg] GRAPH...`, where a graph is an edge list, `both:FILE` for
//! one that is stored in both directions, `transposed:FILE`, `kronecker:SCALE`, `uniform:SCALE[:DEGREE]`
//! or `sparse:SCALE`.

mod chart;
mod peers;

use anyhow::{Result, ensure};
use tersedb::Layout;
use tersedb_bench::{Adjacency, Csr, Race, Table, geometric_mean};

const NAMES: [&str; 7] =
    ["tersedb", "tersedb fast", "tersedb compact", "CSR", "sux", "webgraph", "redb"];
const QUERIES: [&str; 4] = ["degree", "neighbor", "has-edge", "scan"];
const QUERY_COUNT: usize = 200_000;

struct Measured {
    name: String,
    bound: f64,
    /// Bits per edge, by structure.
    bits: [f64; NAMES.len()],
    /// Nanoseconds, by query and then by structure.
    times: [Vec<f64>; QUERIES.len()],
}

fn main() -> Result<()> {
    let mut sources: Vec<String> = std::env::args().skip(1).collect();
    let chart = sources
        .first()
        .is_some_and(|flag| flag == "--chart")
        .then(|| sources.drain(..2).next_back())
        .flatten();
    ensure!(
        !sources.is_empty(),
        "name some graphs: FILE, both:FILE, kronecker:SCALE or uniform:SCALE"
    );
    let graphs: Vec<_> =
        sources.iter().map(|source| measure(&Csr::load(source)?)).collect::<Result<_>>()?;
    print_tables(&graphs);
    chart.map_or(Ok(()), |path| chart::draw(&graphs, path.as_ref()))
}

fn measure(csr: &Csr) -> Result<Measured> {
    let folder = tempfile::tempdir()?;
    let (auto, fast, compact) =
        (csr.to_terse(Layout::Auto)?, csr.to_terse(Layout::Fast)?, csr.to_terse(Layout::Compact)?);
    let (sux, webgraph, redb) =
        (peers::sux(csr)?, peers::webgraph(csr, folder.path())?, peers::redb(csr, folder.path())?);
    let queries = csr.queries(QUERY_COUNT);

    // A macro, so that each structure's loop is compiled for it, with no call through a pointer.
    macro_rules! race {
        ($queries:expr, |$graph:ident, $query:pat_param| $answer:expr) => {
            race!($queries, $graph, $query, $answer; 0 auto.0, 1 fast.0, 2 compact.0, 3 *csr, 4 sux.0, 5 webgraph.0, 6 redb.0)
        };
        ($queries:expr, $graph:ident, $query:pat_param, $answer:expr; $($index:literal $structure:expr),*) => {
            Race::new(&$queries)$(.each(NAMES[$index], |&$query| { let $graph = &$structure; $answer }))*.run()?
        };
    }
    let times = [
        race!(queries.nodes, |graph, u| Adjacency::degree(graph, u)),
        race!(queries.places, |graph, (u, index)| Adjacency::neighbor(graph, u, index)),
        race!(queries.pairs, |graph, (u, v)| Adjacency::has_edge(graph, u, v).into()),
        race!(queries.nodes, |graph, u| Adjacency::scan(graph, u)),
    ];
    let edges = csr.edge_count() as f64;
    let sizes = [auto.1, fast.1, compact.1, csr.size(), sux.1, webgraph.1, redb.1];
    let bits = sizes.map(|size| size as f64 * 8.0 / edges);
    Ok(Measured { name: csr.name.clone(), bound: auto.0.bound_bits() / edges, bits, times })
}

fn print_tables(graphs: &[Measured]) {
    let mut sizes = Table::new(&[&["Bits per edge", "B"], &NAMES[..]].concat());
    for graph in graphs {
        sizes.row(
            &graph.name,
            [graph.bound].iter().chain(&graph.bits).map(|bits| format!("{bits:.2}")),
        );
    }
    println!("{sizes}");

    let mut times = Table::new(&[&["Nanoseconds"], &NAMES[..]].concat());
    for (query, name) in QUERIES.iter().enumerate() {
        for graph in graphs {
            let cells = graph.times[query].iter().map(|time| format!("{time:.1}"));
            times.row(&format!("{name}, {}", graph.name), cells);
        }
    }
    println!("{times}");

    let mut ratios = Table::new(&[&["Times faster, geometric mean"], &QUERIES[..]].concat());
    for (peer, name) in NAMES.iter().enumerate().filter(|(_, name)| !name.starts_with("terse")) {
        let ratio = |query: usize| {
            geometric_mean(
                graphs.iter().map(|graph| graph.times[query][peer] / graph.times[query][0]),
            )
        };
        ratios.row(
            &format!("than {name}"),
            (0..QUERIES.len()).map(|query| format!("{:.2}", ratio(query))),
        );
    }
    println!("{ratios}");
}
