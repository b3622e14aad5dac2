//! A file of Arrow or Parquet. That of a graph has a row for each edge, and then one with a null target for each
//! node that the edges do not tell all about.

use std::io::Write;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::SchemaRef;

use super::batches::{ArrowLayout, GraphRow, MapBatches, RowsOf, unencodable};
use super::options::Format;
use super::whole::{description, listed_nodes};
#[cfg(not(feature = "parquet"))]
use crate::error::Error;
use crate::error::{IoContext, Result};
use crate::graph::Graph;
use crate::map::Map;

pub(super) struct ColumnarFile<'a> {
    pub root: &'static str,
    pub schema: SchemaRef,
    /// Parquet's own types say all.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub is_plain: bool,
    pub batches: &'a mut dyn Iterator<Item = Result<RecordBatch>>,
}

pub(super) fn write_graph(
    graph: &Graph,
    format: Format,
    nodes_only: bool,
    out: &mut dyn Write,
) -> Result<()> {
    let mut layout = ArrowLayout::for_file(
        graph,
        if nodes_only { RowsOf::Nodes(None) } else { RowsOf::Both },
        format == Format::Parquet,
    )?;
    if !nodes_only {
        layout.describe(description(graph, None));
    }
    let edges = graph.edges().take_while(|_| !nodes_only).map(|edge| (edge.source, Some(edge)));
    let is_listed = listed_nodes(graph, nodes_only);
    let mut rows =
        edges.chain(graph.nodes().filter(|&node| is_listed(node)).map(|node| (node, None)));
    let batches = &mut std::iter::from_fn(|| {
        let some = Vec::<GraphRow>::from_iter(rows.by_ref().take(layout.batch_rows()));
        (!some.is_empty()).then(|| layout.batch(&some))
    });
    ColumnarFile { root: "graph", schema: layout.schema(), is_plain: graph.is_plain(), batches }
        .write(format, out)
}

pub(super) fn write_map(map: &Map, format: Format, out: &mut dyn Write) -> Result<()> {
    let batches = &mut MapBatches::new(map, false);
    ColumnarFile { root: "map", schema: batches.schema(), is_plain: true, batches }
        .write(format, out)
}

impl ColumnarFile<'_> {
    pub fn write(self, format: Format, out: &mut dyn Write) -> Result<()> {
        if format == Format::Parquet {
            return self.write_parquet(out);
        }
        let mut file = FileWriter::try_new(Vec::new(), &self.schema).map_err(unencodable)?;
        for batch in self.batches {
            file.write(&batch?).map_err(unencodable)?;
            pass_on(file.get_mut(), out)?;
        }
        pass_on(&mut file.into_inner().map_err(unencodable)?, out)
    }

    #[cfg(not(feature = "parquet"))]
    fn write_parquet(self, _: &mut dyn Write) -> Result<()> {
        Err(Error::invalid(format!(
            "writing the {} as Parquet needs the feature `parquet` of tersedb",
            self.root
        )))
    }

    #[cfg(feature = "parquet")]
    fn write_parquet(self, out: &mut dyn Write) -> Result<()> {
        use parquet::arrow::arrow_writer::{ArrowWriter, ArrowWriterOptions};
        use parquet::basic::{Compression, ZstdLevel};
        use parquet::file::{metadata::KeyValue, properties::WriterProperties};

        const GROUP_ROWS: usize = 1 << 19;
        const GROUP_BYTES: usize = 64 << 20;
        let metadata = self
            .schema
            .metadata()
            .iter()
            .map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_key_value_metadata(Some(metadata.collect()));
        let options = ArrowWriterOptions::new()
            .with_properties(properties.build())
            .with_schema_root(self.root.to_owned())
            .with_skip_arrow_metadata(self.is_plain);
        let mut file = ArrowWriter::try_new_with_options(Vec::new(), self.schema, options)
            .map_err(unencodable)?;
        for batch in self.batches {
            file.write(&batch?).map_err(unencodable)?;
            if file.in_progress_rows() >= GROUP_ROWS || file.memory_size() >= GROUP_BYTES {
                file.flush().map_err(unencodable)?;
            }
            pass_on(file.inner_mut(), out)?;
        }
        pass_on(&mut file.into_inner().map_err(unencodable)?, out)
    }
}

/// The crates want a writer that can be sent, so the bytes pass through a vector.
fn pass_on(bytes: &mut Vec<u8>, out: &mut dyn Write) -> Result<()> {
    out.write_all(&std::mem::take(bytes))
        .and_then(|()| out.flush())
        .context("write", Path::new("the export"))
}
