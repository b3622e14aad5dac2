//! Columns beside plain arrays, and a view beside its whole graph: `properties [LOG_ROWS [SCALE]]`.

use std::time::Instant;

use anyhow::Result;
use fastrand::Rng;
use tersedb::{Edge, Graph, GraphBuilder, NodeId, PageRank, Segment, SegmentWriter, Value};
use tersedb_bench::{Csr, Race, Table};

const QUERIES: usize = 1 << 21;

fn mapped(builder: GraphBuilder) -> Result<(Graph, u64)> {
    let mut writer = SegmentWriter::new(tempfile::NamedTempFile::new()?);
    writer.put("graph", builder)?;
    let segment = Segment::open(writer.finish()?)?;
    Ok((segment.graph("graph")?, segment.size()))
}

/// The array has 64 bits for each value, as the column's type has. A missing value is 0 there.
fn column(
    table: &mut Table,
    name: &str,
    rows: u64,
    mut value: impl FnMut(u64) -> Value<'static>,
) -> Result<()> {
    let (mut builder, mut array, mut has_floats) = (GraphBuilder::directed(), Vec::new(), false);
    for (row, value) in (0..rows).map(|row| (row, value(row))) {
        has_floats |= matches!(value, Value::Float(_));
        array.push(
            value.as_i64().map_or(value.as_f64().unwrap_or(0.0).to_bits(), i64::cast_unsigned),
        );
        builder.add_node_with(row, [("value", value)])?;
    }
    let ((graph, size), mut rng) = (mapped(builder)?, Rng::with_seed(1));
    let (property, nodes) = (
        graph.node_property("value")?,
        Vec::from_iter((0..QUERIES).map(|_| NodeId::new(rng.u64(..rows)))),
    );
    let race = Race::new(&nodes).each("array", |node| array[node.index() as usize]);
    let own = property.clone();
    let race = match has_floats {
        true => race.each("one", move |&node| own.float(node).unwrap_or(0.0).to_bits()),
        false => race.each("one", move |&node| own.int(node).unwrap_or(0).cast_unsigned()),
    };
    let (mut ints, mut floats) = ([None; 1024], [None; 1024]);
    let batches = |nodes: &[NodeId]| {
        nodes.chunks(ints.len()).fold(0, |all: u64, nodes| match has_floats {
            true => {
                property.float_batch(nodes, &mut floats);
                all.wrapping_add(sum(&floats, |value| value.unwrap_or(0.0).to_bits()))
            }
            false => {
                property.int_batch(nodes, &mut ints);
                all.wrapping_add(sum(&ints, |value| value.unwrap_or(0).cast_unsigned()))
            }
        })
    };
    let random = race.all("batch", batches).run()?;
    let scan = |_: &[u64]| {
        let mut all = 0u64;
        match has_floats {
            true => property.scan_floats(|some| all = all.wrapping_add(sum(some, f64::to_bits))),
            false => {
                property.scan_ints(|some| all = all.wrapping_add(sum(some, i64::cast_unsigned)))
            }
        }
        all
    };
    let scan =
        Race::new(&array).all("array", |array| sum(array, |bits| bits)).all("ours", scan).run()?;
    let bits = 8.0 * size as f64 / rows as f64;
    let cells =
        [bits, random[0], random[1] / random[0], random[2] / random[0], scan[0], scan[1] / scan[0]];
    table.row(name, cells.map(|cell| format!("{cell:.2}")));
    Ok(())
}

fn sum<T: Copy>(values: &[T], bits: impl Fn(T) -> u64) -> u64 {
    values.iter().fold(0, |sum, &value| sum.wrapping_add(bits(value)))
}

/// Each run makes its view anew, so its time includes the test of every edge.
fn views(scale: u32) -> Result<Table> {
    const ITERATIONS: u32 = 20;
    let (csr, mut rng) = (Csr::load(&format!("kronecker:{scale}"))?, Rng::with_seed(2));
    let mut table = Table::new(&["PageRank", "whole graph, s", "half of the edges, s", "ratio"]);
    for (name, mut builder) in [
        ("directed, with its reverse", GraphBuilder::directed().with_reverse()),
        ("directed", GraphBuilder::directed()),
        ("undirected", GraphBuilder::undirected()),
    ] {
        for (source, target) in csr.edges() {
            builder.add_with(
                Edge::new(u64::from(source), u64::from(target)),
                [("km", rng.i64(0..6000))],
            )?;
        }
        let (graph, mut best) = (mapped(builder)?.0, [f64::INFINITY; 2]);
        for is_view in [false, true].repeat(3) {
            let start = Instant::now();
            let graph = if is_view { graph.filter(&"km < 3000".parse()?)? } else { graph.clone() };
            graph.analysis().page_rank(&PageRank::new().iterations(ITERATIONS))?;
            best[usize::from(is_view)] =
                best[usize::from(is_view)].min(start.elapsed().as_secs_f64());
        }
        table.row(name, [best[0], best[1], best[1] / best[0]].map(|cell| format!("{cell:.2}")));
    }
    Ok(table)
}

fn main() -> Result<()> {
    let argument =
        |at, default| std::env::args().nth(at).map_or(Ok(default), |text| text.parse::<u32>());
    let (rows, scale, mut rng) = (1u64 << argument(1, 25)?, argument(2, 20)?, Rng::with_seed(3));
    let mut table = Table::new(&[
        "Column",
        "bits a value",
        "array, ns",
        "one value",
        "in batches",
        "array's scan, ns",
        "scan",
    ]);
    column(&mut table, "integers below 2^20", rows, |_| rng.i64(0..1 << 20).into())?;
    column(&mut table, "rising times", rows, |row| {
        (1_700_000_000_000 + 1000 * row + rng.u64(..1000)).into()
    })?;
    column(&mut table, "counts with a long tail", rows, |_| {
        ((1.0 / (1.0 - rng.f64())) as i64).into()
    })?;
    column(&mut table, "integers, a tenth missing", rows, |_| {
        (rng.u8(..10) > 0).then(|| rng.i64(0..100)).into()
    })?;
    column(&mut table, "prices", rows, |_| (rng.i64(0..100_000) as f64 / 100.0).into())?;
    column(&mut table, "any floats", rows, |_| rng.f64().into())?;
    println!("{table}\n{}", views(scale)?);
    Ok(())
}
