//! The guesses about a Parquet file.

use std::path::Path;

use parquet::file::reader::FileReader;

use crate::error::Result;
use crate::input::bytes::bad_input;
use crate::input::edges::EdgeSink;
use crate::input::reading::Reading;
use crate::input::roles::{Columns, Roles, direction};
use crate::input::rows::fields::Fields;
use crate::input::rows::parquet::{ColumnDecoder, unreadable};

/// The rows that the guesses rest on. They are decoded in every column.
const PREVIEW_ROWS: usize = 100;

/// Gives the columns their roles, from their names and first rows.
pub(super) fn plan(
    reading: &mut Reading,
    path: &Path,
    file: &impl FileReader,
    edges: &mut EdgeSink,
) -> Result<Roles> {
    let schema = file.metadata().file_metadata().schema_descr();
    let names: Fields = schema.columns().iter().map(|column| column.path().string()).collect();
    let mut rows = Vec::new();
    if file.num_row_groups() > 0 {
        let group = file.get_row_group(0).map_err(|cause| unreadable(path, cause))?;
        // A column that cannot be read matters only if it gets a role.
        let first = |at| {
            ColumnDecoder::open(&*group, at)
                .and_then(|mut cells| cells.next(PREVIEW_ROWS))
                .unwrap_or_default()
        };
        let texts = |at| {
            first(at).iter().map(|cell| cell.text().unwrap_or_default().into_owned()).collect()
        };
        let tops: Vec<Vec<_>> = (0..names.len()).map(texts).collect();
        let len = tops.iter().map(Vec::len).max().unwrap_or(0);
        let row =
            |at| tops.iter().map(|cells| cells.get(at).map_or(&[][..], Vec::as_slice)).collect();
        rows.extend((0..len).map(row));
    }
    let columns = Columns { width: names.len(), names: &names, rows: &rows };
    let roles =
        columns.roles(&reading.options, edges.expected).map_err(|why| bad_input(path, why))?;
    reading.note(path, &format!("read as Parquet; {}", columns.describe(&roles)));
    columns.left_out(&roles).inspect(|note| reading.note(path, note));
    if let Some(at) = roles.direction {
        let is_undirected = rows.iter().all(|row: &Fields| direction(row.get(at)) == Some(false));
        edges.declare_direction(reading, path, !is_undirected)?;
    }
    Ok(roles)
}
