//! Decodes the cells of a Parquet column, whatever their type.

use std::borrow::Cow;
use std::path::Path;

use parquet::basic::{ConvertedType, LogicalType};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::ParquetError;
use parquet::file::reader::RowGroupReader;

use crate::error::{Error, Result, escaped};
use crate::input::bytes::Undecodable;

#[derive(Clone)]
pub(crate) enum Cell {
    Null,
    Int(i128),
    Float(f64),
    Text(ByteArray),
}

impl Cell {
    pub fn text(&self) -> Option<Cow<'_, [u8]>> {
        Some(match self {
            Self::Null => return None,
            Self::Int(value) => value.to_string().into_bytes().into(),
            Self::Float(value) => format!("{value:?}").into_bytes().into(),
            Self::Text(text) => text.data().into(),
        })
    }
}

/// The cells of one column in one row group.
pub(crate) struct ColumnDecoder {
    reader: ColumnReader,
    /// The definition level of a cell that is not null.
    present: i16,
    unsigned: bool,
    /// For a decimal, the digits after its point.
    scale: Option<i32>,
}

impl ColumnDecoder {
    pub fn open(group: &dyn RowGroupReader, at: usize) -> Result<Self, ParquetError> {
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

    pub fn next(&mut self, count: usize) -> Result<Vec<Cell>, ParquetError> {
        let Self { present, unsigned, scale, .. } = *self;
        let number = |value: i128| match scale {
            // Through text, which rounds once.
            Some(scale @ 1..) => {
                format!("{value}e-{scale}").parse().map_or(Cell::Null, Cell::Float)
            }
            _ => Cell::Int(value),
        };
        let bytes = |bytes: ByteArray| match (scale, bytes.data()) {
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

pub(crate) fn unreadable(path: &Path, cause: ParquetError) -> Error {
    let why = escaped(cause.to_string().as_bytes());
    let problem = format!("the Parquet file is cut short, damaged or of a kind not read ({why})");
    Undecodable { problem, cause: Some(Box::new(cause)) }.in_file(path)
}
