//! NumPy's arrays, and tables whose columns are such.

use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use super::attributes::entries;
use super::fields::Fields;
use super::number::digits;
use super::typed::{
    Cell, RowVisitor, SAMPLE_COLUMNS, SAMPLE_ROWS, TableHead, TypedRows, TypedTable,
};
use crate::error::{Result, quoted};
use crate::input::bytes::{Seekable, bad_input, read_error};

const HEADER_LIMIT: u64 = 1 << 16;
const ITEM_LIMIT: u64 = 1 << 16;

#[derive(Clone)]
pub(crate) struct NpyArray {
    path: PathBuf,
    file: Seekable,
    /// Where the first item is.
    start: u64,
    pub shape: Vec<u64>,
    /// The first index changes fastest.
    pub is_fortran: bool,
    /// NumPy's letter for the type.
    pub kind: u8,
    is_big_endian: bool,
    item_len: u64,
}

impl NpyArray {
    pub fn open(path: &Path, file: Seekable) -> Result<Self> {
        let refuse = |why: &str| bad_input(path, format!("the NumPy array {why}"));
        let damaged = || refuse("is cut short or damaged");
        let (start, len) = match file.range(0, 12).map_err(|_| damaged())?[..] {
            [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, a, b, ..] => {
                (10, u16::from_le_bytes([a, b]).into())
            }
            [0x93, b'N', b'U', b'M', b'P', b'Y', 2 | 3, _, a, b, c, d] => {
                (12, u32::from_le_bytes([a, b, c, d]).into())
            }
            _ => return Err(damaged()),
        };
        if len > HEADER_LIMIT && start + len <= file.len() {
            return Err(refuse("has a header past the limit of 64 KiB"));
        }
        let header = file.range(start, len).map_err(|_| damaged())?;
        let header = entries(header.trim_ascii()).ok_or_else(damaged)?;
        let setting =
            |key: &str| header.iter().find(|entry| entry.0 == key.as_bytes()).map(|entry| entry.1);
        let sizes = setting("shape").ok_or_else(damaged)?.split(|byte| b"(,)L ".contains(byte));
        let shape: Option<Vec<_>> = sizes.filter(|size| !size.is_empty()).map(digits).collect();
        let (shape, dtype) = (shape.ok_or_else(damaged)?, setting("descr").ok_or_else(damaged)?);
        let (kind, item_len) = match (dtype, dtype.get(2..).and_then(digits)) {
            ([_, kind @ (b'b' | b'i' | b'u'), ..], Some(len @ (1 | 2 | 4 | 8)))
            | ([_, kind @ b'f', ..], Some(len @ (4 | 8)))
            | ([_, kind @ b'S', ..], Some(len @ 1..ITEM_LIMIT)) => (*kind, len),
            ([_, b'U', ..], Some(len @ 1..ITEM_LIMIT)) => (b'U', 4 * len),
            ([_, b'S' | b'U', ..], Some(ITEM_LIMIT..)) => {
                return Err(refuse("has strings past the limit of 65,535 characters"));
            }
            ([_, b'O', ..], _) => {
                return Err(refuse(
                    "holds pickled objects; save it after `astype(str)` or `astype(int)`",
                ));
            }
            _ => return Err(refuse(&format!("has the type {}, which is not read", quoted(dtype)))),
        };
        let (start, size) =
            (start + len, shape.iter().try_fold(item_len, |size, &len| size.checked_mul(len)));
        if size.and_then(|size| size.checked_add(start)).is_none_or(|end| end > file.len()) {
            return Err(refuse("is cut short: it has fewer items than its header declares"));
        }
        let (is_fortran, is_big_endian) =
            (setting("fortran_order") == Some(b"True"), dtype[0] == b'>');
        Ok(Self {
            path: path.to_owned(),
            file,
            start,
            shape,
            is_fortran,
            kind,
            is_big_endian,
            item_len,
        })
    }

    pub fn len(&self) -> u64 {
        self.shape.iter().fold(1, |len, &size| len.saturating_mul(size))
    }

    /// Every `step`-th item as they are stored, from `first` on.
    pub fn items(&self, first: u64, step: u64) -> NpyItems {
        let reader =
            BufReader::with_capacity(1 << 16, self.file.at(self.start + first * self.item_len));
        NpyItems {
            array: self.clone(),
            reader,
            gap: (step.saturating_sub(1) * self.item_len) as i64,
            item: vec![0; self.item_len as usize],
        }
    }
}

pub(crate) struct NpyItems {
    array: NpyArray,
    reader: BufReader<Seekable>,
    gap: i64,
    item: Vec<u8>,
}

impl NpyItems {
    pub fn next(&mut self) -> Result<Cell<'static>> {
        let read = self
            .reader
            .read_exact(&mut self.item)
            .and_then(|()| self.reader.seek_relative(self.gap));
        read.map_err(|cause: io::Error| read_error(&self.array.path, cause))?;
        let number = |bytes: &[u8]| {
            let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
            if self.array.is_big_endian {
                bytes.iter().fold(0, push)
            } else {
                bytes.iter().rfold(0, push)
            }
        };
        let item = &self.item[..];
        Ok(match (self.array.kind, item.len()) {
            (b'f', 4) => Cell::Float(f32::from_bits(number(item) as u32).into()),
            (b'f', _) => Cell::Float(f64::from_bits(number(item))),
            (b'i', len) => {
                Cell::Int(((number(item) << (64 - 8 * len)).cast_signed() >> (64 - 8 * len)).into())
            }
            (b'S', _) => Cell::Text(
                item[..item.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
                    .to_vec()
                    .into(),
            ),
            (b'U', _) => {
                let text: Option<String> =
                    item.chunks(4).map(|unit| char::from_u32(number(unit) as u32)).collect();
                text.map_or(Cell::Null, |text| text.trim_end_matches('\0').to_owned().into())
            }
            _ => Cell::Int(number(item).into()),
        })
    }
}

/// Columns of one length, each in an array from a first item and with a step.
pub(crate) struct NpyTable {
    pub names: Fields,
    pub columns: Vec<(NpyArray, u64, u64)>,
    pub len: u64,
}

impl NpyTable {
    fn items(&self, column: usize) -> NpyItems {
        let (array, first, step) = &self.columns[column];
        array.items(*first, *step)
    }
}

impl TypedTable for NpyTable {
    fn head(&mut self) -> Result<TableHead> {
        let sample = |column| {
            let mut items = self.items(column);
            (0..self.len.min(SAMPLE_ROWS as u64)).map(|_| Ok(items.next()?.sample())).collect()
        };
        let samples =
            (0..self.columns.len().min(SAMPLE_COLUMNS)).map(sample).collect::<Result<_>>()?;
        Ok(TableHead {
            names: self.names.clone(),
            samples,
            len: Some(self.len),
            ..TableHead::default()
        })
    }

    fn read(&mut self, columns: &[usize], _: &[usize], visit: &mut RowVisitor<'_>) -> Result<()> {
        let (mut columns, mut row) =
            (Vec::from_iter(columns.iter().map(|&at| self.items(at))), Vec::new());
        (0..self.len).try_for_each(|_| {
            row.clear();
            columns.iter_mut().try_for_each(|items| items.next().map(|cell| row.push(cell)))?;
            visit(TypedRows::One(&row))
        })
    }
}
