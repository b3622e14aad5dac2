//! A file's columns, and its rows a batch at a time.

use std::path::Path;

use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::schema::types::ColumnDescriptor;

use super::column::{ColumnDecoder, property_types};
use super::limits::{self, PageFile};
use crate::error::{Result, quoted};
use crate::input::bytes::{Seekable, bad_input, decoded};
use crate::input::rows::typed::{
    RowVisitor, SAMPLE_COLUMNS, SAMPLE_ROWS, TableHead, TypedRows, TypedTable,
};

const BATCH: usize = 1024;
/// A column with larger pages is not decoded only to guess from.
const SAMPLED_PAGE: u64 = 8 << 20;
const WHAT: &str = "Parquet file";

pub(crate) struct ParquetTable<'a> {
    path: &'a Path,
    file: Seekable,
    metadata: ParquetMetaData,
}

impl<'a> ParquetTable<'a> {
    pub fn open(path: &'a Path, file: Seekable) -> Result<Self> {
        let metadata = decoded(path, WHAT, || {
            ParquetMetaDataReader::decode_metadata(&limits::footer(&file)?)
        })?;
        Ok(Self { path, file, metadata })
    }

    fn column(
        &self,
        group: &RowGroupMetaData,
        at: usize,
        largest_page: u64,
    ) -> Result<ColumnDecoder> {
        let column = group.schema_descr().column(at);
        if column.max_rep_level() > 1 {
            let name = quoted(name_of(&column).as_bytes());
            return Err(bad_input(
                self.path,
                format!("column {name} holds lists of lists, which are not read"),
            ));
        }
        decoded(self.path, WHAT, || {
            ColumnDecoder::open(PageFile { file: self.file.clone(), largest_page }, group, at)
        })
    }
}

/// A column's path, without the levels that only spell a list.
fn name_of(column: &ColumnDescriptor) -> String {
    const SPELLING: [&str; 6] = ["list", "element", "item", "array", "bag", "array_element"];
    let parts = column.path().parts().iter().map(String::as_str).enumerate();
    let is_name = |&(at, part): &(usize, &str)| {
        at == 0 || column.max_rep_level() == 0 || !SPELLING.contains(&part)
    };
    Vec::from_iter(parts.filter(is_name).map(|(_, part)| part)).join(".")
}

impl TypedTable for ParquetTable<'_> {
    fn head(&mut self) -> Result<TableHead> {
        let about = self.metadata.file_metadata();
        let setting = |key: &str| {
            let found = about.key_value_metadata()?.iter().find(|entry| entry.key == key)?;
            serde_json::from_str(found.value.as_ref()?).ok()
        };
        let sample = |at| {
            let group = self.metadata.row_groups().iter().find(|group| group.num_rows() > 0)?;
            let mut column = self.column(group, at, SAMPLED_PAGE).ok()?;
            let count = if column.is_list() { SAMPLE_ROWS / 10 } else { SAMPLE_ROWS };
            let len = decoded(self.path, WHAT, || column.advance(count)).ok()?;
            Some((0..len).map(|row| column.cell(row).sample()).collect())
        };
        let columns = about.schema_descr().columns();
        Ok(TableHead {
            names: columns.iter().map(|column| name_of(column)).collect(),
            types: decoded(self.path, WHAT, || Ok::<_, ParquetError>(property_types(about)))
                .unwrap_or_default(),
            samples: (0..columns.len().min(SAMPLE_COLUMNS))
                .map(|at| sample(at).unwrap_or_default())
                .collect(),
            len: about.num_rows().try_into().ok(),
            description: setting("tersedb"),
            pandas: setting("pandas"),
        })
    }

    fn read(&mut self, wanted: &[usize], _: &[usize], visit: &mut RowVisitor<'_>) -> Result<()> {
        for group in self.metadata.row_groups().iter().filter(|group| group.num_rows() != 0) {
            let columns = wanted.iter().map(|&at| self.column(group, at, u64::MAX));
            let mut columns = columns.collect::<Result<Vec<_>>>()?;
            // A list may be long, and a batch is held whole.
            let batch = if columns.iter().any(ColumnDecoder::is_list) { 1 } else { BATCH };
            let mut left = group.num_rows().cast_unsigned();
            while left > 0 {
                let len = left.min(batch as u64) as usize;
                decoded(self.path, WHAT, || {
                    columns.iter_mut().try_for_each(|column| match column.advance(len)? == len {
                        true => Ok(()),
                        false => {
                            Err(ParquetError::General("a column lacks some of its rows".to_owned()))
                        }
                    })
                })?;
                let mut cells = Vec::new();
                for row in 0..len {
                    cells.clear();
                    cells.extend(columns.iter().map(|column| column.cell(row)));
                    visit(TypedRows::One(&cells))?;
                }
                left -= len as u64;
            }
        }
        Ok(())
    }
}
