//! How each algorithm's time grows when an awkward graph has four times the edges. Quadratic time would show as 16.

use anyhow::Result;
use tersedb::{Analysis, Betweenness, Edge, Graph, GraphBuilder, Leiden, NodeId, PageRank};
use tersedb_bench::{Race, Table};

const SIZES: [u64; 2] = [40_000, 160_000];
const HUB: NodeId = NodeId::new(0);

/// A graph's i-th edge, from 1.
type Shape = fn(u64) -> Edge<'static>;

const SHAPES: [(&str, Shape); 5] = [
    ("star", |i| Edge::new(0, i).weight(1)),
    ("with a heavy edge", |i| {
        if i == 2 { Edge::new(1, 2).weight(1 << 40) } else { Edge::new(0, i).weight(1) }
    }),
    ("with two labels", |i| Edge::new(0, i).weight(1).label(["a", "b"][i as usize % 2])),
    ("with a label each", |i| Edge::new(0, i).weight(1).label(i.to_string())),
    ("path", |i| Edge::new(i - 1, i).weight(1 + i as i64 % 9)),
];

type Algorithm = fn(&Graph, Analysis<'_>, &[NodeId]) -> tersedb::Result<()>;

const ALGORITHMS: [(&str, Algorithm); 18] = [
    ("has-edge", |graph, _, nodes| {
        std::hint::black_box(nodes.iter().filter(|&&node| graph.has_edge(HUB, node)).count());
        Ok(())
    }),
    ("search", |_, all, _| all.depths(HUB, u64::MAX).map(drop)),
    ("distances", |_, all, _| all.distances(HUB).map(drop)),
    ("path", |_, all, nodes| all.shortest_path(nodes[1], nodes[nodes.len() - 1]).map(drop)),
    ("lightest path", |_, all, nodes| {
        all.lightest_path(nodes[1], nodes[nodes.len() - 1]).map(drop)
    }),
    ("components", |_, all, _| all.components().map(drop)),
    ("strong components", |_, all, _| all.strong_components().map(drop)),
    ("PageRank", |_, all, _| {
        all.page_rank(&PageRank::new().weighted(true).iterations(5)).map(drop)
    }),
    ("local PageRank", |_, all, _| {
        all.local_page_rank(&PageRank::new().from_nodes([HUB])).map(drop)
    }),
    ("clustering", |_, all, _| all.clustering().map(drop)),
    ("label propagation", |_, all, _| all.communities(3).map(drop)),
    ("Leiden", |_, all, _| all.leiden(&Leiden::new().weighted(true).seed(1)).map(drop)),
    ("betweenness", |_, all, _| {
        all.betweenness(&Betweenness::new().samples(8).weighted(true).seed(1)).map(drop)
    }),
    ("cores", |_, all, _| all.cores().map(drop)),
    ("samples", |_, all, nodes| all.sampler([5, 5]).weighted(true).seed(1).sample(nodes).map(drop)),
    ("walks", |_, all, nodes| all.walker(4).weighted(true).seed(1).walks(nodes).map(drop)),
    ("walks, p = 0.0001", |_, all, nodes| {
        all.walker(4).node2vec(1e-4, 1.0).seed(1).walks(nodes).map(drop)
    }),
    ("walks, q = 10,000", |_, all, nodes| {
        all.walker(4).node2vec(1.0, 1e4).weighted(true).seed(1).walks(nodes).map(drop)
    }),
];

pub fn table() -> Result<Table> {
    let build = |shape: Shape, edges| {
        let mut builder = GraphBuilder::undirected();
        builder.extend((1..=edges).map(shape));
        builder.build()
    };
    let mut table = Table::new(
        &[&["Growth (ms at the larger size)"][..], &SHAPES.map(|shape| shape.0)].concat(),
    );
    let mut pairs = Vec::new();
    for (_, shape) in SHAPES {
        pairs.push([build(shape, SIZES[0])?, build(shape, SIZES[1])?]);
    }
    for (name, algorithm) in ALGORITHMS {
        let mut cells = Vec::new();
        for pair in &pairs {
            let race = pair.iter().fold(Race::new(&[()]), |race, graph| {
                let nodes = Vec::from_iter(graph.nodes());
                race.each(name, move |()| {
                    algorithm(graph, graph.analysis(), &nodes).map(|()| 0).expect(name)
                })
            });
            let times = race.run()?;
            cells.push(format!("{:.1} ({:.0})", times[1] / times[0], times[1] / 1e6));
        }
        table.row(name, cells);
    }
    Ok(table)
}
