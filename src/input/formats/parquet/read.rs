//! Turns the rows of a Parquet file into edges, a batch at a time.

use std::fs::File;
use std::io;

use parquet::file::reader::{FileReader, SerializedFileReader};

use super::plan::plan;
use crate::error::{Error, IoContext, Result};
use crate::graph::{Edge, NodeKey, Weight};
use crate::input::bytes::{Part, bad_input, read_error};
use crate::input::edges::EdgeSink;
use crate::input::reading::Reading;
use crate::input::roles::{Roles, direction};
use crate::input::rows::number;
use crate::input::rows::parquet::{Cell, ColumnDecoder, unreadable};

const BATCH: usize = 1024;

pub(crate) fn read(reading: &mut Reading, mut part: Part, edges: &mut EdgeSink) -> Result<()> {
    let path = &part.path;
    let file = if part.is_plain_file {
        File::open(path).context("open", path)?
    } else {
        let folder = reading.options.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        let mut copy =
            tempfile::tempfile_in(&folder).context("create a temporary file in", &folder)?;
        io::copy(&mut part.stream, &mut copy).map_err(|cause| read_error(path, cause))?;
        copy
    };
    let damaged = |cause| unreadable(path, cause);
    let file = SerializedFileReader::new(file).map_err(damaged)?;
    let roles = plan(reading, path, &file, edges)?;
    let mut number = 0;
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group).map_err(damaged)?;
        let open = |at: Option<usize>| at.map(|at| ColumnDecoder::open(&*group, at)).transpose();
        let Roles { source, target, label, weight, direction } = roles;
        let mut readers = Vec::new();
        for at in [Some(source), Some(target), label, weight, direction] {
            readers.push(open(at).map_err(damaged)?);
        }
        loop {
            let mut batch: [Option<Vec<Cell>>; 5] = Default::default();
            for (cells, reader) in batch.iter_mut().zip(&mut readers) {
                *cells = reader.as_mut().map(|r| r.next(BATCH)).transpose().map_err(damaged)?;
            }
            let Some(len @ 1..) = batch.iter().flatten().map(Vec::len).max() else { break };
            for at in 0..len {
                number += 1;
                let row = batch
                    .each_ref()
                    .map(|cells| Some(cells.as_ref()?.get(at).unwrap_or(&Cell::Null)));
                match add(row, edges) {
                    Ok(()) => reading.summary.records += 1,
                    Err(Error::Invalid { problem }) => {
                        reading.skip(bad_input(path, format!("row {number}: {problem}")))?;
                    }
                    Err(error) => return Err(error),
                }
                edges
                    .take_note()
                    .inspect(|note| reading.note(path, &format!("row {number}: {note}")));
            }
        }
        if part.is_plain_file {
            reading.meter.advance(group.metadata().compressed_size().try_into().unwrap_or(0));
        }
    }
    let due = file.metadata().file_metadata().num_rows().try_into().unwrap_or(0);
    reading.check_count(path, "rows", number, due)
}

fn add(
    [source, target, label, weight, kind]: [Option<&Cell>; 5],
    edges: &mut EdgeSink,
) -> Result<()> {
    let null = |role: &str| Error::invalid(format!("the {role} is null"));
    let key = |cell: Option<&'_ Cell>, role| -> Result<NodeKey<'static>> {
        if let Some(&Cell::Int(id)) = cell
            && let Ok(id) = u64::try_from(id)
        {
            return Ok(edges.numbered(id));
        }
        let text = cell.and_then(Cell::text).ok_or_else(|| null(role))?;
        Ok(match edges.key(&text)? {
            NodeKey::Int(id) => NodeKey::Int(id),
            NodeKey::Name(_) => NodeKey::Name(text.into_owned().into()),
        })
    };
    let mut edge = Edge::new(key(source, "source")?, key(target, "target")?);
    edge.label = label.map(|cell| cell.text().unwrap_or_default());
    edge.weight = match weight {
        None => None,
        Some(&Cell::Float(value)) if !value.is_nan() => Some(Weight::Float(value)),
        Some(cell) => Some(number::weight(&cell.text().ok_or_else(|| null("weight"))?, false)?),
    };
    let directed = kind.and_then(|cell| direction(&cell.text()?));
    edges.add_directed(edge, directed)
}
