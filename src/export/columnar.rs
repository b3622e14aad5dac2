//! A graph as a file of Arrow or Parquet: a row for each edge, and then one with a null target for each node that
//! the edges do not tell all about.

use std::io::Write;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;

use super::batches::{ArrowLayout, GraphRow, RowsOf, unencodable};
use super::whole::{description, listed_nodes};
use crate::error::{IoContext, Result};
use crate::graph::Graph;

pub(super) fn write_arrow(graph: &Graph, nodes_only: bool, out: &mut dyn Write) -> Result<()> {
    let layout = layout(graph, nodes_only, false)?;
    let mut file = FileWriter::try_new(Vec::new(), &layout.schema()).map_err(unencodable)?;
    for_each_batch(graph, nodes_only, &layout, |batch| {
        file.write(&batch).map_err(unencodable)?;
        pass_on(file.get_mut(), out)
    })?;
    pass_on(&mut file.into_inner().map_err(unencodable)?, out)
}

#[cfg(feature = "parquet")]
pub(super) fn write_parquet(graph: &Graph, nodes_only: bool, out: &mut dyn Write) -> Result<()> {
    use parquet::arrow::arrow_writer::{ArrowWriter, ArrowWriterOptions};
    use parquet::basic::{Compression, ZstdLevel};
    use parquet::file::{metadata::KeyValue, properties::WriterProperties};

    const GROUP_ROWS: usize = 1 << 19;
    const GROUP_BYTES: usize = 64 << 20;
    let layout = layout(graph, nodes_only, true)?;
    let metadata = Vec::from_iter(
        layout
            .schema()
            .metadata()
            .iter()
            .map(|(key, value)| KeyValue::new(key.clone(), value.clone())),
    );
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_key_value_metadata(Some(metadata));
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_schema_root("graph".to_owned());
    let options = options.with_skip_arrow_metadata(graph.is_plain());
    let mut file = ArrowWriter::try_new_with_options(Vec::new(), layout.schema(), options)
        .map_err(unencodable)?;
    for_each_batch(graph, nodes_only, &layout, |batch| {
        file.write(&batch).map_err(unencodable)?;
        if file.in_progress_rows() >= GROUP_ROWS || file.memory_size() >= GROUP_BYTES {
            file.flush().map_err(unencodable)?;
        }
        pass_on(file.inner_mut(), out)
    })?;
    pass_on(&mut file.into_inner().map_err(unencodable)?, out)
}

fn layout(graph: &Graph, nodes_only: bool, is_parquet: bool) -> Result<ArrowLayout> {
    let mut layout = ArrowLayout::for_file(
        graph,
        if nodes_only { RowsOf::Nodes(None) } else { RowsOf::Both },
        is_parquet,
    )?;
    if !nodes_only {
        layout.describe(description(graph, None));
    }
    Ok(layout)
}

fn for_each_batch(
    graph: &Graph,
    nodes_only: bool,
    layout: &ArrowLayout,
    mut visit: impl FnMut(RecordBatch) -> Result<()>,
) -> Result<()> {
    let edges = graph.edges().take_while(|_| !nodes_only).map(|edge| (edge.source, Some(edge)));
    let is_listed = listed_nodes(graph, nodes_only);
    let mut rows =
        edges.chain(graph.nodes().filter(|&node| is_listed(node)).map(|node| (node, None)));
    while let some @ [_, ..] =
        &Vec::<GraphRow>::from_iter(rows.by_ref().take(layout.batch_rows()))[..]
    {
        visit(layout.batch(some)?)?;
    }
    Ok(())
}

/// The crates want a writer that can be sent, so the bytes pass through a vector.
fn pass_on(bytes: &mut Vec<u8>, out: &mut dyn Write) -> Result<()> {
    out.write_all(&std::mem::take(bytes))
        .and_then(|()| out.flush())
        .context("write", Path::new("the export"))
}
