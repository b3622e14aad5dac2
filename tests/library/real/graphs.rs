//! The public graphs: their answers against plain lists, and their sizes against their limits.
#![cfg(feature = "gzip")]

use std::io::{BufRead, BufReader};
use std::path::Path;

use tersedb::{Layout, Segment};

use crate::graphs::model;

fn read(name: &str) -> Vec<(u64, u64)> {
    let folder = std::env::var_os("TERSE_DATA").expect("TERSE_DATA names the data folder");
    let file = std::fs::File::open(Path::new(&folder).join("graphs").join(name)).expect(name);
    let lines =
        BufReader::new(flate2::read::MultiGzDecoder::new(file)).lines().map_while(Result::ok);
    let edge = |line: String| {
        let mut ids = line.split_whitespace().map(str::parse);
        Some((ids.next()?.ok()?, ids.next()?.ok()?))
    };
    lines
        .filter(|line| !line.starts_with('#'))
        .map(|line| edge(line).expect("two integers"))
        .collect()
}

fn renumbered(edges: &[(u64, u64)]) -> Vec<(u64, u64)> {
    let mut ids: Vec<_> = edges.iter().flat_map(|&(u, v)| [u, v]).collect();
    ids.sort_unstable();
    ids.dedup();
    let dense = |id| ids.partition_point(|&other| other < id) as u64;
    edges.iter().map(|&(u, v)| (dense(u), dense(v))).collect()
}

/// The graph, and the bits of its whole segment for each arc.
fn build(edges: &[(u64, u64)], directed: bool, layout: Layout) -> (tersedb::Graph, f64) {
    let mut builder = model::builder(directed, layout);
    builder.extend(edges.iter().copied());
    let segment = Segment::from_bytes(model::segment(builder)).expect("it opens");
    let graph = segment.graph("graph").expect("it opens");
    let bits = segment.size() as f64 * 8.0 / graph.arc_count() as f64;
    (graph, bits)
}

fn check(name: &str, directed: bool, target: f64) {
    let edges = read(name);
    model::check(&build(&edges, directed, Layout::Auto).0, &edges, &[]);
    let dense = renumbered(&edges);
    let (_, bits) = build(&dense, directed, Layout::Auto);
    assert!(bits <= target, "{bits} bits an edge");
    let (graph, bits) = build(&dense, directed, Layout::Compact);
    assert!(
        bits <= graph.bound_bits() / graph.arc_count() as f64 + 0.5,
        "{bits} bits when compact"
    );
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn a_web_crawl_takes_5_bits_an_edge_and_3_6_when_compact_or_3_4_transposed() {
    check("cnr-2000.tsv.gz", true, 5.0);
    let edges = read("cnr-2000.tsv.gz");
    let transposed = Vec::from_iter(edges.iter().map(|&(u, v)| (v, u)));
    for (edges, most) in [(edges, 3.6), (transposed, 3.4)] {
        let (graph, bits) = build(&edges, true, Layout::Compact);
        assert!(bits <= most, "{bits} bits an edge");
        assert!(graph.edges().count() == edges.len());
        let node = tersedb::NodeId::new;
        assert!(edges.iter().all(|&(u, v)| graph.has_edge(node(u), node(v))));
    }
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn a_social_network_takes_13_bits_an_edge() {
    check("soc-Slashdot0902.txt.gz", true, 13.0);
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn citations_take_13_5_bits_an_edge_and_14_5_with_their_ids() {
    check("cit-HepPh.txt.gz", true, 13.5);
    let (_, bits) = build(&read("cit-HepPh.txt.gz"), true, Layout::Auto);
    assert!(bits <= 14.5, "{bits} bits an edge");
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn roads_take_17_bits_an_arc() {
    check("road-NE.txt.gz", false, 17.0);
}

#[test]
#[ignore = "generates 16 million edges"]
fn kronecker_20_takes_14_6_bits_an_edge() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut ids: Vec<u64> = (0..1 << 20).collect();
    rng.shuffle(&mut ids);
    let mut edge = || {
        let (u, v) = (0..20).fold((0, 0), |(u, v), _| match rng.u8(..100) {
            ..57 => (2 * u, 2 * v),
            57..76 => (2 * u, 2 * v + 1),
            76..95 => (2 * u + 1, 2 * v),
            _ => (2 * u + 1, 2 * v + 1),
        });
        (ids[u], ids[v])
    };
    let edges: Vec<_> = (0..16 << 20).map(|_| edge()).collect();
    let (_, bits) = build(&renumbered(&edges), true, Layout::Auto);
    assert!(bits <= 14.6, "{bits} bits an edge");
}
