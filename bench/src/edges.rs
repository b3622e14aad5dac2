//! Graphs to measure, and the queries to ask of them.

use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;
use rayon::prelude::*;
use tersedb::{BuildOptions, Graph, GraphBuilder, Layout, Segment, SegmentWriter};

use crate::{read_file, short_name};

/// An uncompressed graph with ids from 0: the input of every structure, and the fastest of them.
pub struct Csr {
    pub name: String,
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Csr {
    /// Loads `FILE`, `both:FILE` with each edge in both directions, `transposed:FILE`,
    /// `kronecker:SCALE`, `uniform:SCALE[:DEGREE]` with ten or so many edges a node between any two of
    /// 2^SCALE, or `sparse:SCALE`, in which only every fourth node or so has edges, about ten.
    pub fn load(source: &str) -> Result<Self> {
        Ok(match source.split_once(':') {
            Some(("kronecker", scale)) => {
                Self::new(format!("Kronecker {scale}"), kronecker(scale.parse()?))
            }
            Some(("uniform", scale)) => {
                let (bits, degree) = scale.split_once(':').unwrap_or((scale, "10"));
                let (nodes, mut rng) = (1 << bits.parse::<u32>()?, Rng::with_seed(1));
                let edges = (0..degree.parse::<u64>()? * nodes)
                    .map(|_| (rng.u64(..nodes), rng.u64(..nodes)));
                Self::new(format!("uniform {scale}"), edges.collect())
            }
            Some(("sparse", scale)) => {
                let (nodes, mut rng) = (1 << scale.parse::<u32>()?, Rng::with_seed(1));
                let sources = Vec::from_iter((0..nodes).filter(|_| rng.u8(..4) == 0));
                let mut edge = |_| (sources[rng.usize(..sources.len())], rng.u64(..nodes));
                Self::new(
                    format!("sparse {scale}"),
                    (0..10 * sources.len()).map(&mut edge).collect(),
                )
            }
            Some(("transposed", path)) => {
                let edges = read_edges(path.as_ref())?.into_iter().map(|(u, v)| (v, u));
                Self::new(short_name(path.as_ref()) + " transposed", edges.collect())
            }
            Some(("both", path)) => {
                let edges =
                    read_edges(path.as_ref())?.into_iter().flat_map(|(u, v)| [(u, v), (v, u)]);
                Self::new(short_name(path.as_ref()), edges.collect())
            }
            _ => Self::new(short_name(source.as_ref()), read_edges(source.as_ref())?),
        })
    }

    pub fn new(name: String, mut edges: Vec<(u64, u64)>) -> Self {
        edges.par_sort_unstable();
        edges.dedup();
        let mut ids: Vec<_> = edges.iter().flat_map(|&(u, v)| [u, v]).collect();
        ids.par_sort_unstable();
        ids.dedup();
        let starts =
            ids.iter().map(|&id| edges.partition_point(|edge| edge.0 < id)).chain([edges.len()]);
        let starts = starts.map(|start| start as u32).collect();
        let targets =
            edges.par_iter().map(|edge| ids.partition_point(|&id| id < edge.1) as u32).collect();
        Self { name, starts, targets }
    }

    /// With the graph's own dense ids.
    pub fn of(graph: &Graph) -> Self {
        let ends = graph.nodes().scan(0, |end, u| {
            *end += graph.degree(u) as u32;
            Some(*end)
        });
        let targets = graph.edges().map(|edge| edge.target.index() as u32).collect();
        Self { name: String::new(), starts: [0].into_iter().chain(ends).collect(), targets }
    }

    pub fn node_count(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn edge_count(&self) -> usize {
        self.targets.len()
    }

    pub fn size(&self) -> u64 {
        4 * (self.starts.len() + self.targets.len()) as u64
    }

    #[inline]
    pub fn list(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// The source and the target of the edge with this number.
    pub fn edge(&self, number: u32) -> (u32, u32) {
        let source = self.starts.partition_point(|&start| start <= number) - 1;
        (source as u32, self.targets[number as usize])
    }

    pub fn edges(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.node_count()).flat_map(|u| self.list(u).iter().map(move |&v| (u, v)))
    }

    /// The graph as ours, mapped from a segment file, and that file's size.
    pub fn to_terse(&self, layout: Layout) -> Result<(Graph, u64)> {
        self.to_terse_by(GraphBuilder::directed().with_options(BuildOptions::new().layout(layout)))
    }

    pub fn to_terse_by(&self, mut builder: GraphBuilder) -> Result<(Graph, u64)> {
        builder.extend(self.edges().map(|(u, v)| (u64::from(u), u64::from(v))));
        mapped(builder)
    }

    pub fn queries(&self, count: usize) -> Queries {
        let mut rng = Rng::with_seed(7);
        let nodes = (0..count).map(|_| rng.u32(..self.node_count())).collect();
        let mut place = || {
            let edge = rng.u32(..self.targets.len() as u32);
            let (node, _) = self.edge(edge);
            (node, edge - self.starts[node as usize])
        };
        let places = (0..count).map(|_| place()).collect();
        let mut pairs: Vec<_> = (0..count).map(|_| place()).collect();
        for (u, v) in &mut pairs {
            *v = if rng.bool() { self.list(*u)[*v as usize] } else { rng.u32(..self.node_count()) };
        }
        Queries { nodes, places, pairs }
    }
}

pub struct Queries {
    /// Nodes at random.
    pub nodes: Vec<u32>,
    /// Edges at random, as a node and an index, so that hubs weigh in.
    pub places: Vec<(u32, u32)>,
    /// Edges at random, half of them with a random target instead.
    pub pairs: Vec<(u32, u32)>,
}

fn read_edges(path: &Path) -> Result<Vec<(u64, u64)>> {
    let text = String::from_utf8(read_file(path)?)?;
    let edge = |line: &str| {
        let mut ids = line.split([' ', '\t', ',']).filter(|id| !id.is_empty()).map(str::parse);
        Some((ids.next()?.ok()?, ids.next()?.ok()?))
    };
    (text.lines().filter(|line| !line.is_empty() && !line.starts_with(['#', '%'])))
        .map(|line| edge(line).with_context(|| format!("{line:?} is not two integers")))
        .collect()
}

/// Graph500's generator: 16 lines a node, quadrants of 0.57, 0.19, 0.19 and 0.05, ids permuted.
pub fn kronecker(scale: u32) -> Vec<(u64, u64)> {
    kronecker_lines(scale, 16 << scale)
}

pub fn kronecker_lines(scale: u32, lines: usize) -> Vec<(u64, u64)> {
    let mut rng = Rng::with_seed(scale.into());
    let mut ids: Vec<u64> = (0..1 << scale).collect();
    rng.shuffle(&mut ids);
    let mut edge = || {
        let (u, v) = (0..scale).fold((0, 0), |(u, v), _| {
            let quadrant = rng.u32(..100);
            (
                2 * u + usize::from(quadrant >= 76),
                2 * v + usize::from(matches!(quadrant, 57..76 | 95..)),
            )
        });
        (ids[u], ids[v])
    };
    (0..lines).map(|_| edge()).collect()
}

/// The graph, mapped from a segment file, and that file's size.
pub fn mapped(builder: GraphBuilder) -> Result<(Graph, u64)> {
    let mut writer = SegmentWriter::new(tempfile::NamedTempFile::new()?);
    writer.put("graph", builder)?;
    let segment = Segment::open(writer.finish()?)?;
    Ok((segment.graph("graph")?, segment.size()))
}
