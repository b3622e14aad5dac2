//! Queries in time beside a CSR that is sorted by time: `events [FILE | kronecker:SCALE]...`.
//!
//! A file has a source, a target and a time on each line. A Kronecker graph's lines come a second apart.

use std::hint::select_unpredictable;
use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;
use tersedb::{Adjacency, BuildOptions, Edge, Event, Graph, GraphBuilder, Layout, NodeId};
use tersedb::{Segment, SegmentWriter, Time, Window};
use tersedb_bench::{Race, Table, kronecker, read_file, short_name};

const QUERIES: usize = 1 << 19;
const LAST: usize = 10;

type Query = (NodeId, Window);

/// Each node's events in order of time, with 32 bits for each field.
struct TimedCsr {
    starts: Vec<u32>,
    least: i64,
    times: Vec<u32>,
    /// The neighbour and the edge's id.
    edges: Vec<[u32; 2]>,
}

impl TimedCsr {
    fn of(side: Adjacency<'_>, least: i64) -> Result<Self> {
        let mut csr = Self { starts: vec![0], least, times: Vec::new(), edges: Vec::new() };
        for node in side.graph().nodes() {
            for event in side.events()?.recent(node, Window::ALL, usize::MAX).iter().rev() {
                csr.times.push((event.time.0 - least).try_into()?);
                csr.edges.push([event.neighbor.index() as u32, event.id.index() as u32]);
            }
            csr.starts.push(csr.times.len() as u32);
        }
        Ok(csr)
    }

    fn list(&self, node: NodeId) -> [usize; 2] {
        [0, 1].map(|next| self.starts[node.index() as usize + next] as usize)
    }

    fn is_within(&self, place: usize, window: Window) -> bool {
        self.least + i64::from(self.times[place]) <= window.last().0
    }

    /// The places of the events in a window that has no start.
    fn find(&self, (node, window): Query) -> [usize; 2] {
        let ([start, end], last) = (self.list(node), window.last().0 - self.least);
        [start, start + self.times[start..end].partition_point(|&time| i64::from(time) <= last)]
    }

    /// The same for many queries, whose searches take turns so that their cache misses overlap.
    fn find_all(&self, queries: &[Query], mut answer: impl FnMut([usize; 2]) -> u64) -> u64 {
        let mut sum = 0u64;
        for queries in queries.chunks(64) {
            let mut searches = [[0; 3]; 64];
            for (search, query) in searches.iter_mut().zip(queries) {
                let [start, end] = self.list(query.0);
                *search = [start, start, end - start];
            }
            let longest = searches.iter().map(|search| search[2]).max().unwrap_or(0);
            for _ in 0..longest.next_power_of_two().ilog2() {
                for ([_, at, count], query) in searches.iter_mut().zip(queries) {
                    let middle = *at + *count / 2;
                    *at = select_unpredictable(self.is_within(middle, query.1), middle, *at);
                    *count -= *count / 2;
                }
            }
            for (&[start, at, _], query) in searches.iter().zip(queries) {
                let end = at + usize::from(self.is_within(at, query.1));
                sum = sum.wrapping_add(answer([start, end]));
            }
        }
        sum
    }

    fn last(&self, [start, end]: [usize; 2]) -> u64 {
        let places = start.max(end.saturating_sub(LAST))..end;
        let events = self.times[places.clone()].iter().zip(&self.edges[places]);
        events.fold(0, |sum, (&time, &[neighbor, id])| {
            sum + (self.least + i64::from(time)) as u64 + u64::from(neighbor) + u64::from(id)
        })
    }
}

fn digest(events: &[Event]) -> u64 {
    events.iter().map(|own| own.time.0 as u64 + own.neighbor.index() + own.id.index()).sum()
}

fn load(source: &str) -> Result<(String, Vec<[u64; 3]>)> {
    if let Some(scale) = source.strip_prefix("kronecker:") {
        let lines = kronecker(scale.parse()?).into_iter().zip(1_700_000_000..);
        return Ok((format!("Kronecker {scale}"), lines.map(|((u, v), at)| [u, v, at]).collect()));
    }
    let text = String::from_utf8(read_file(Path::new(source))?)?;
    let event = |line: &str| {
        let mut numbers = line.split_whitespace().map(|number| number.parse().ok());
        Some([numbers.next()??, numbers.next()??, numbers.next()??])
    };
    let events = text.lines().map(|line| event(line).context("a line is not three integers"));
    Ok((short_name(Path::new(source)), events.collect::<Result<_>>()?))
}

/// With its bits an event.
fn mapped(events: &[[u64; 3]], builder: GraphBuilder) -> Result<(Graph, f64)> {
    let mut builder = builder.with_time("time");
    for &[source, target, time] in events {
        builder.add_with(Edge::new(source, target), [("time", time)])?;
    }
    let mut writer = SegmentWriter::new(tempfile::NamedTempFile::new()?);
    writer.put("graph", builder)?;
    let segment = Segment::open(writer.finish()?)?;
    Ok((segment.graph("graph")?, 8.0 * segment.size() as f64 / events.len() as f64))
}

/// Each query is for the end of a random event, before that event, as in training a link predictor.
fn race(side: Adjacency<'_>, end: usize, all: &[[u64; 3]]) -> Result<[f64; 6]> {
    let least = all.iter().map(|event| event[2]).min().context("there are no events")?;
    let (csr, events) = (TimedCsr::of(side, least as i64)?, side.events()?);
    let mut rng = Rng::with_seed(1);
    let query = |_| {
        let event = all[rng.usize(..all.len())];
        Some((side.graph().node(event[end])?, Window::before(Time(event[2] as i64))))
    };
    let queries = (0..QUERIES).map(query).collect::<Option<Vec<_>>>().context("a node is lost")?;
    let last = Race::new(&queries)
        .each("CSR", |&query| csr.last(csr.find(query)))
        .all("CSR in batches", |queries| csr.find_all(queries, |places| csr.last(places)))
        .each("one", |&(node, window)| digest(&events.recent(node, window, LAST)))
        .all("batch", |queries| {
            let mut sum = 0u64;
            events.recent_batch(queries, LAST, |some| sum = sum.wrapping_add(digest(some)));
            sum
        })
        .run()?;
    let (len, mut counts) = (|[start, end]: [usize; 2]| (end - start) as u64, vec![0; QUERIES]);
    let count = Race::new(&queries)
        .each("CSR", |&query| len(csr.find(query)))
        .all("CSR in batches", |queries| csr.find_all(queries, len))
        .all("batch", |queries| {
            events.count_batch(queries, &mut counts);
            counts.iter().sum()
        })
        .run()?;
    let best = count[0].min(count[1]);
    Ok([last[0], last[1], last[2], last[3], last[3] / last[0].min(last[1]), count[2] / best])
}

fn main() -> Result<()> {
    let mut table = Table::new(&[
        "Events",
        "bits an event",
        "CSR, ns",
        "CSR in batches, ns",
        "ours, ns",
        "ours in batches, ns",
        "last ten, over the best CSR",
        "degree, over the best CSR",
    ]);
    for source in std::env::args().skip(1) {
        let (name, events) = load(&source)?;
        let fast = BuildOptions::new().layout(Layout::Fast);
        for (kind, builder) in [
            ("outgoing", GraphBuilder::directed()),
            ("outgoing, fast layout", GraphBuilder::directed().with_options(fast)),
            ("incoming", GraphBuilder::directed().with_reverse()),
            ("undirected", GraphBuilder::undirected()),
        ] {
            let (graph, bits) = mapped(&events, builder)?;
            let (side, end) = match graph.incoming().filter(|_| graph.is_directed()) {
                Some(incoming) => (incoming, 1),
                None => (graph.outgoing(), 0),
            };
            let cells = [bits].into_iter().chain(race(side, end, &events)?);
            table.row(&format!("{name}, {kind}"), cells.map(|cell| format!("{cell:.2}")));
        }
    }
    println!("{table}");
    Ok(())
}
