//! Parquet: only the columns that have a role are decoded, a batch of rows at a time.

use std::fs::File;
use std::io;
use std::path::Path;

use parquet::basic::{ConvertedType, LogicalType};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

use super::columns::{Columns, Layout, direction};
use super::edges::Edges;
use crate::error::{Error, IoContext, Result, escaped};
use crate::graph::{Edge, NodeKey, Weight};
use crate::input::fields::Fields;
use crate::input::number;
use crate::input::reading::{Part, Reading, bad_input, read_error};

const BATCH: usize = 1024;

#[derive(Clone)]
enum Cell {
    Null,
    Int(i128),
    Float(f64),
    Text(parquet::data_type::ByteArray),
}

pub(super) fn read(reading: &mut Reading, mut part: Part, edges: &mut Edges) -> Result<()> {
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
    let damaged = |cause| unreadable(path, &cause);
    let file = SerializedFileReader::new(file).map_err(damaged)?;
    let columns = plan(reading, path, &file, edges)?;
    let mut number = 0;
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group).map_err(damaged)?;
        let open = |at: Option<usize>| at.map(|at| Cells::open(&*group, at)).transpose();
        let Columns { source, target, label, weight, direction } = columns;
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

fn unreadable(path: &Path, cause: &ParquetError) -> Error {
    let cause = escaped(cause.to_string().as_bytes());
    bad_input(
        path,
        format!("the Parquet file is cut short, damaged or of a kind not read ({cause})"),
    )
}

/// Gives the columns their roles, from their names and first rows.
fn plan(
    reading: &mut Reading,
    path: &Path,
    file: &impl FileReader,
    edges: &mut Edges,
) -> Result<Columns> {
    let schema = file.metadata().file_metadata().schema_descr();
    let names: Fields = schema.columns().iter().map(|column| column.path().string()).collect();
    let mut rows = Vec::new();
    if file.num_row_groups() > 0 {
        let group = file.get_row_group(0).map_err(|cause| unreadable(path, &cause))?;
        // A column that cannot be read matters only if it gets a role.
        let first =
            |at| Cells::open(&*group, at).and_then(|mut cells| cells.next(100)).unwrap_or_default();
        let texts = |at| {
            first(at).iter().map(|cell| cell.text().unwrap_or_default().into_owned()).collect()
        };
        let columns: Vec<Vec<_>> = (0..names.len()).map(texts).collect();
        let len = columns.iter().map(Vec::len).max().unwrap_or(0);
        let row =
            |at| columns.iter().map(|cells| cells.get(at).map_or(&[][..], Vec::as_slice)).collect();
        rows.extend((0..len).map(row));
    }
    let layout = Layout { width: names.len(), names: &names, rows: &rows };
    let columns =
        layout.roles(&reading.options, edges.expected).map_err(|why| bad_input(path, why))?;
    reading.note(path, &format!("read as Parquet; {}", layout.describe(&columns)));
    layout.left_out(&columns).inspect(|note| reading.note(path, note));
    if let Some(at) = columns.direction {
        let is_undirected = rows.iter().all(|row: &Fields| direction(row.get(at)) == Some(false));
        edges.declare_direction(reading, path, !is_undirected)?;
    }
    Ok(columns)
}

fn add([source, target, label, weight, kind]: [Option<&Cell>; 5], edges: &mut Edges) -> Result<()> {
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

impl Cell {
    fn text(&self) -> Option<std::borrow::Cow<'_, [u8]>> {
        Some(match self {
            Self::Null => return None,
            Self::Int(value) => value.to_string().into_bytes().into(),
            Self::Float(value) => format!("{value:?}").into_bytes().into(),
            Self::Text(text) => text.data().into(),
        })
    }
}

/// The cells of one column in one row group.
struct Cells {
    reader: ColumnReader,
    /// The definition level of a cell that is not null.
    present: i16,
    unsigned: bool,
    /// For a decimal, the digits after its point.
    scale: Option<i32>,
}

impl Cells {
    fn open(group: &dyn RowGroupReader, at: usize) -> Result<Self, ParquetError> {
        use ConvertedType::{DECIMAL, UINT_32, UINT_64};
        let chunk = group.metadata().column(at);
        // The reader would panic on these.
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        if start < 0 || chunk.compressed_size() < 0 {
            return Err(ParquetError::General("a column's place or size is negative".to_owned()));
        }
        let column = chunk.column_descr();
        if column.max_rep_level() > 0 || column.logical_type_ref() == Some(&LogicalType::Float16) {
            return Err(ParquetError::General(format!(
                "column {} holds lists or half floats",
                column.path()
            )));
        }
        Ok(Self {
            reader: group.get_column_reader(at)?,
            present: column.max_def_level(),
            unsigned: matches!(column.converted_type(), UINT_32 | UINT_64),
            scale: (column.converted_type() == DECIMAL).then(|| column.type_scale()),
        })
    }

    fn next(&mut self, count: usize) -> Result<Vec<Cell>, ParquetError> {
        let Self { present, unsigned, scale, .. } = *self;
        let number = |value: i128| match scale {
            // Through text, which rounds once.
            Some(scale @ 1..) => {
                format!("{value}e-{scale}").parse().map_or(Cell::Null, Cell::Float)
            }
            _ => Cell::Int(value),
        };
        let bytes = |bytes: parquet::data_type::ByteArray| match (scale, bytes.data()) {
            (Some(_), digits @ [first, ..]) => {
                let sign = i128::from(first.cast_signed() >> 7);
                number(digits.iter().fold(sign, |value, &byte| value << 8 | i128::from(byte)))
            }
            _ => Cell::Text(bytes),
        };
        match &mut self.reader {
            ColumnReader::Int32ColumnReader(reader) => batch(reader, count, present, |value| {
                number(if unsigned { value.cast_unsigned().into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => batch(reader, count, present, |value| {
                number(if unsigned { value.cast_unsigned().into() } else { value.into() })
            }),
            ColumnReader::BoolColumnReader(reader) => {
                batch(reader, count, present, |value| Cell::Int(value.into()))
            }
            ColumnReader::FloatColumnReader(reader) => {
                batch(reader, count, present, |value| Cell::Float(value.into()))
            }
            ColumnReader::DoubleColumnReader(reader) => batch(reader, count, present, Cell::Float),
            ColumnReader::ByteArrayColumnReader(reader) => batch(reader, count, present, bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch(reader, count, present, |value| bytes(value.into()))
            }
            ColumnReader::Int96ColumnReader(_) => {
                Err(ParquetError::General("a column holds INT96 timestamps".to_owned()))
            }
        }
    }
}

fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    count: usize,
    present: i16,
    cell: impl Fn(T::T) -> Cell,
) -> Result<Vec<Cell>, ParquetError> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (rows, ..) = reader.read_records(count, Some(&mut levels), None, &mut values)?;
    levels.resize(rows, present);
    let mut cells = values.into_iter().map(cell);
    let next =
        |level| if level == present { cells.next().unwrap_or(Cell::Null) } else { Cell::Null };
    Ok(levels.into_iter().map(next).collect())
}
