//! A graph as Parquet: a row for each edge, and one with a null target for each node without edges.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::{Compression, ZstdLevel};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::whole::{description, key_of, lone_nodes};
use crate::error::{Error, IoContext, Result};
use crate::graph::{Graph, LabelId, NodeId, NodeKey, StoredEdge, Weight, WeightKind};

const GROUP_ROWS: usize = 1 << 19;
/// The values that are decoded at once.
const BATCH: usize = 4096;

type EdgeRow = (NodeId, Option<StoredEdge>);

pub(super) fn write(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    let failed =
        |why: ParquetError| Error::invalid(format!("cannot encode the graph as Parquet ({why})"));
    let is_lone = lone_nodes(graph);
    let lone = graph.nodes().filter(|&node| is_lone(node)).map(|node| (node, None));
    let mut rows = graph.edges().map(|edge| (edge.source, Some(edge))).chain(lone);
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_key_value_metadata(Some(vec![KeyValue::new(
            "tersedb".to_owned(),
            description(graph, None),
        )]));
    let schema = Arc::new(parse_message_type(&schema(graph)).map_err(failed)?);
    // The crate wants a writer that can be sent, so the bytes pass through a vector.
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema, properties.build().into()).map_err(failed)?;
    let mut pass_on = |bytes: Vec<u8>| {
        out.write_all(&bytes).and_then(|()| out.flush()).context("write", Path::new("the export"))
    };
    while let group @ [_, ..] = &Vec::from_iter(rows.by_ref().take(GROUP_ROWS))[..] {
        file.next_row_group().and_then(|out| write_group(graph, group, out)).map_err(failed)?;
        pass_on(std::mem::take(file.inner_mut()))?;
    }
    pass_on(file.into_inner().map_err(failed)?)
}

fn schema(graph: &Graph) -> String {
    let text = |is_utf8| if is_utf8 { ("binary", "(STRING)") } else { ("binary", "") };
    let node = match graph.key(NodeId::new(graph.node_count().saturating_sub(1))) {
        _ if graph.has_names() => {
            text(graph.nodes().all(|node| str::from_utf8(&key_of(graph, node).to_bytes()).is_ok()))
        }
        // Spark has no unsigned type, so only ids that need one get it.
        Some(NodeKey::Int(last)) if last > i64::MAX.cast_unsigned() => ("int64", "(UINT_64)"),
        _ => ("int64", ""),
    };
    let mut labels =
        (0..graph.label_count()).filter_map(|index| graph.label_name(LabelId::new(index)));
    let label = graph.has_labels().then(|| text(labels.all(|name| str::from_utf8(&name).is_ok())));
    let weight = graph
        .structure()
        .weights
        .map(|kind| (if kind == WeightKind::Int { "int64" } else { "double" }, ""));
    let columns =
        [("source", Some(node)), ("target", Some(node)), ("label", label), ("weight", weight)];
    let column = |(name, kind): (&str, Option<(&str, &str)>)| {
        kind.map(|(kind, note)| format!("optional {kind} {name} {note};"))
    };
    format!("message graph {{ {} }}", String::from_iter(columns.into_iter().filter_map(column)))
}

fn write_group(
    graph: &Graph,
    rows: &[EdgeRow],
    mut out: SerializedRowGroupWriter<'_, Vec<u8>>,
) -> Result<(), ParquetError> {
    let ends: [fn(&EdgeRow) -> Option<NodeId>; 2] = [|row| Some(row.0), |row| Some(row.1?.target)];
    for end in ends {
        let key = |row: &EdgeRow| Some(key_of(graph, end(row)?));
        match graph.has_names() {
            true => column::<ByteArrayType>(&mut out, rows, |row| {
                Some(key(row)?.to_bytes().into_owned().into())
            }),
            false => {
                column::<Int64Type>(&mut out, rows, |row| Some(key(row)?.to_int()?.cast_signed()))
            }
        }?;
    }
    if graph.has_labels() {
        column::<ByteArrayType>(&mut out, rows, |row| {
            graph.label_name(row.1?.label?).map(ByteArray::from)
        })?;
    }
    match graph.structure().weights {
        Some(WeightKind::Float) => {
            column::<DoubleType>(&mut out, rows, |row| Some(row.1?.weight?.to_f64()))?
        }
        Some(WeightKind::Int) => column::<Int64Type>(&mut out, rows, |row| {
            if let Weight::Int(weight) = row.1?.weight? { Some(weight) } else { None }
        })?,
        None => {}
    }
    out.close().map(drop)
}

fn column<T: DataType>(
    out: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
    rows: &[EdgeRow],
    value: impl Fn(&EdgeRow) -> Option<T::T>,
) -> Result<(), ParquetError> {
    let mut column = out.next_column()?.expect("the schema has each column that is written");
    for rows in rows.chunks(BATCH) {
        let values: Vec<_> = rows.iter().map(&value).collect();
        let levels: Vec<_> = values.iter().map(|value| i16::from(value.is_some())).collect();
        column.typed::<T>().write_batch(
            &Vec::from_iter(values.into_iter().flatten()),
            Some(&levels),
            None,
        )?;
    }
    column.close()
}
