//! The guesses about a file of delimited text, and the notes that state them.

use std::path::Path;

use crate::error::{Error, Result, quoted};
use crate::input::bytes::{Preview, bad_input};
use crate::input::edges::EdgeSink;
use crate::input::options::Column;
use crate::input::reading::Reading;
use crate::input::roles::{Columns, Roles, direction};
use crate::input::rows::attributes::Attributes;
use crate::input::rows::fields::Fields;
use crate::input::rows::names::id_space;
use crate::input::rows::number::{self, digits, is_number, may_group_thousands};
use crate::input::rows::preamble::{Preamble, TWO_SIDES};
use crate::input::rows::table::TextTable;

/// A table wider than this may be square although the preview ends before its last row.
const WIDE_MATRIX: usize = 100;
/// So many rows that start with the name of their own column are no accident.
const LABELLED_ROWS: usize = 3;

/// How to turn the rows of one file into edges.
pub(super) struct RowPlan {
    pub table: TextTable,
    pub roles: Roles,
    pub attributes: Option<Attributes>,
    pub decimal_comma: bool,
    /// The file mixes directed and undirected edges, or may yet.
    pub heeds_direction: bool,
    pub checks_utf8: bool,
}

impl RowPlan {
    /// Makes the guesses and states them. There is no plan for a file without rows.
    pub fn of(
        reading: &mut Reading,
        path: &Path,
        preview: &Preview,
        mut table: TextTable,
        edges: &mut EdgeSink,
    ) -> Result<Option<Self>> {
        let preamble = Preamble::of(preview);
        if let Some(count) = preamble.edges {
            edges.declare_count(path, count);
        }
        if let Some(directed) = preamble.directed {
            edges.declare_direction(reading, path, directed)?;
        }
        if preamble.bipartite {
            reading.note(path, TWO_SIDES);
        }
        if table.rows.is_empty() && table.whole {
            return Ok(None);
        }
        let refuse = |problem| refusal(path, preview, table.first_line, problem);
        let mut options = reading.options.clone();
        if options.source.is_none() && options.target.is_none() {
            check_is_edge_list(&table).map_err(|problem| refuse(problem.to_owned()))?;
        }

        let attributes = Attributes::of(&table.rows);
        let mut names = table.header.clone().unwrap_or_default();
        let mut width = table.width;
        if let Some(attributes) = &attributes {
            table.rows.retain_mut(|row| attributes.expand(row).is_ok());
            names = attributes.names();
            width = names.len();
        } else if preamble.weighted && width > 2 && edges.expected.is_none() {
            options.weight.get_or_insert(Column::Number(3));
        }
        let columns = Columns { width, names: &names, rows: &table.rows };
        let roles = match edges.last_roles {
            Some((roles, same)) if table.header.is_none() && same == width => roles,
            _ => columns.roles(&options, edges.expected).map_err(refuse)?,
        };
        if table.header.is_some() {
            edges.last_roles = Some((roles, width));
        }
        let header = match table.header {
            Some(_) => "a header (`Input::header(false)`)",
            None => "no header (`Input::header(true)`)",
        };
        let (split, described) = (table.dialect.name(), columns.describe(&roles));
        reading.note(
            path,
            &format!("edges split by {split} (`Input::delimiter`), {header}; {described}"),
        );
        columns.left_out(&roles).inspect(|note| reading.note(path, note));
        if id_space(names.get(roles.source)) != id_space(names.get(roles.target)) {
            reading.note(path, TWO_SIDES);
        }
        if starts_with_counts(&table) && options.header.is_none() {
            let note = "the first row is read as an edge; if it counts nodes and edges, pass \
                        `Input::header(true)`";
            reading.note(path, note);
        }

        let directions = roles.direction.into_iter().flat_map(|at| table.column(at));
        let is_undirected = directions.map(direction).all(|directed| directed == Some(false));
        if roles.direction.is_some() {
            edges.declare_direction(reading, path, !is_undirected)?;
        }
        Ok(Some(Self {
            decimal_comma: roles.weight.is_some_and(|at| has_decimal_commas(&table, at)),
            heeds_direction: options.directed.is_none() || !is_undirected,
            checks_utf8: options.encoding.is_none(),
            table,
            roles,
            attributes,
        }))
    }
}

/// An error that shows the first row of the table.
fn refusal(path: &Path, preview: &Preview, first_line: u64, problem: String) -> Error {
    let mut lines = preview.replay();
    while let Ok(true) = lines.advance_to_data(|_| false) {
        if lines.number() >= first_line {
            let (line, text) = (lines.number(), quoted(lines.line()));
            return Error::BadLine { path: path.to_owned(), line, text, problem };
        }
    }
    bad_input(path, problem)
}

/// Stops at tables that would read as edges, but as the wrong ones.
fn check_is_edge_list(table: &TextTable) -> Result<(), &'static str> {
    let (rows, width) = (&table.rows, table.width);
    let is_tuple = |row: &Fields| {
        let (first, last) = (row.get(0), row.get(row.filled().saturating_sub(1)));
        [b"()", b"[]"].iter().any(|[open, close]| {
            first.first() == Some(open) && !first.contains(close) && last.last() == Some(close)
        })
    };
    if !rows.is_empty() && rows.iter().all(is_tuple) {
        return Err(
            "the rows are in brackets; remove those (`Input::source(1)` keeps them in the names)",
        );
    }
    let is_bit = |cell: &[u8]| matches!(number::whole(cell), Some(0 | 1));
    let has_zero_diagonal =
        || rows.iter().zip(0..).all(|(row, at)| number::whole(row.get(at)) == Some(0));
    let is_square = width > 2 && (rows.len() == width || (!table.whole && width > WIDE_MATRIX));
    let is_bare =
        is_square && (has_zero_diagonal() || rows.iter().flat_map(Fields::iter).all(is_bit));
    let is_labelled = width > LABELLED_ROWS
        && table.header.as_ref().is_some_and(|names| {
            table.column(0).zip(names.iter().skip(1)).filter(|(a, b)| a == b).count()
                >= LABELLED_ROWS
        });
    if is_bare || is_labelled {
        return Err("this looks like an adjacency matrix; write it as Matrix Market with \
                    scipy.io.mmwrite (`Input::source(1)` `Input::target(2)` reads its rows as \
                    edges)");
    }
    Ok(())
}

/// Whether the first row may be `nodes edges`, as programming contests have it.
fn starts_with_counts(table: &TextTable) -> bool {
    let Some((first, rest)) = table.rows.split_first() else { return false };
    let (Some(nodes), Some(edges)) = (digits(first.get(0)), digits(first.get(1))) else {
        return false;
    };
    let ids = || rest.iter().flat_map(|row| row.iter().take(2).map(digits));
    let fits = if table.whole { edges == rest.len() as u64 } else { edges > nodes };
    table.header.is_none()
        && fits
        && rest.len() > 1
        && ids().all(|id| id.is_some_and(|id| id <= nodes))
}

fn has_decimal_commas(table: &TextTable, column: usize) -> bool {
    let cells = || table.column(column);
    let proves =
        |cell: &[u8]| cell.contains(&b',') && is_number(cell) && !may_group_thousands(cell, b',');
    let has = |mark| cells().any(|cell| cell.contains(&mark));
    cells().any(proves) || (table.dialect.delimiter == b';' && has(b',') && !has(b'.'))
}
