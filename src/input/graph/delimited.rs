//! Edge lists as delimited text: SNAP, KONECT, CSV from anywhere, NetworkX.

use std::path::Path;

use super::attributes::Attributes;
use super::columns::{Columns, Layout, direction};
use super::edges::Edges;
use super::pairs::Pairs;
use super::preamble::{Preamble, TWO_SIDES};
use crate::error::{Error, Result, quoted};
use crate::graph::Edge;
use crate::input::fields::{BLANKS, Fields};
use crate::input::lines::{Lines, Sample};
use crate::input::number::{self, digits, is_number, may_group_thousands};
use crate::input::options::{Column, Ids};
use crate::input::reading::{Reading, bad_input};
use crate::input::table::names::id_space;
use crate::input::table::{Mark, Table};

pub(super) fn read(
    reading: &mut Reading,
    lines: &mut Lines,
    sample: &Sample,
    edges: &mut Edges,
) -> Result<()> {
    let table = Table::of(sample, &reading.options)?;
    let Some(rows) = Rows::plan(reading, lines, sample, table, edges)? else { return Ok(()) };
    let Rows { table, columns, .. } = &rows;
    let is_pairs = table.width == 2 && columns.source == 0 && edges.ids != Some(Ids::Names);
    let mut pairs = Pairs::new(table.dialect.delimiter).filter(|_| {
        is_pairs
            && reading.options.comment.as_ref().is_none_or(|c| !c.starts_with(char::is_numeric))
    });
    let mut row = Fields::default();
    while lines.advance()? {
        if lines.number() < table.first_line {
            rows.pass_over(reading, lines, &mut row)?;
            continue;
        }
        rows.read_line(reading, lines, &mut row, edges)?;
        if let Some(pairs) = &mut pairs {
            reading.summary.records += pairs.read(lines, edges.builder)?;
        }
    }
    Ok(())
}

/// How to turn the rows of one file into edges.
struct Rows {
    table: Table,
    columns: Columns,
    attributes: Option<Attributes>,
    decimal_comma: bool,
    /// The file mixes directed and undirected edges, or may yet.
    heeds_direction: bool,
    checks_utf8: bool,
}

impl Rows {
    /// Makes the guesses and states them. There is no plan for a file without rows.
    fn plan(
        reading: &mut Reading,
        lines: &Lines,
        sample: &Sample,
        mut table: Table,
        edges: &mut Edges,
    ) -> Result<Option<Self>> {
        let (path, preamble) = (lines.path(), Preamble::of(sample));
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
        let refuse = |problem| refusal(path, sample, table.first_line, problem);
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
        let layout = Layout { width, names: &names, rows: &table.rows };
        let columns = match edges.last_columns {
            Some((columns, same)) if table.header.is_none() && same == width => columns,
            _ => layout.roles(&options, edges.expected).map_err(refuse)?,
        };
        if table.header.is_some() {
            edges.last_columns = Some((columns, width));
        }
        let header = match table.header {
            Some(_) => "a header (--no-header)",
            None => "no header (--header)",
        };
        let (split, roles) = (table.dialect.name(), layout.describe(&columns));
        reading.note(path, &format!("edges split by {split} (--delimiter), {header}; {roles}"));
        layout.left_out(&columns).inspect(|note| reading.note(path, note));
        if id_space(names.get(columns.source)) != id_space(names.get(columns.target)) {
            reading.note(path, TWO_SIDES);
        }
        if starts_with_counts(&table) && options.header.is_none() {
            let note =
                "the first row is read as an edge; if it counts nodes and edges, pass --header";
            reading.note(path, note);
        }

        let directions = columns.direction.into_iter().flat_map(|at| table.column(at));
        let is_undirected = directions.map(direction).all(|directed| directed == Some(false));
        if columns.direction.is_some() {
            edges.declare_direction(reading, path, !is_undirected)?;
        }
        Ok(Some(Self {
            decimal_comma: columns.weight.is_some_and(|at| has_decimal_commas(&table, at)),
            heeds_direction: options.directed.is_none() || !is_undirected,
            checks_utf8: options.encoding.is_none(),
            table,
            columns,
            attributes,
        }))
    }

    /// Passes over a line above the data, with a note if it might have been data.
    fn pass_over(&self, reading: &mut Reading, lines: &mut Lines, row: &mut Fields) -> Result<()> {
        let Table { comments, dialect, width, header, titles, .. } = &self.table;
        let mark = comments.mark(lines.line());
        if mark == Mark::None {
            // A header's quotes may span lines too.
            let _ = row.read(lines, *dialect)?;
        }
        if titles.contains(&lines.number()) {
            reading.note_line(lines, "skipped as a title (--no-header reads it as data)");
        } else if header.is_none()
            && row.split(lines.line(), *dialect).is_ok()
            && comments.is_doubtful(mark, row, *width)
        {
            reading.note_line(lines, TAKEN_AS_COMMENT);
        }
        Ok(())
    }

    fn read_line(
        &self,
        reading: &mut Reading,
        lines: &mut Lines,
        row: &mut Fields,
        edges: &mut Edges,
    ) -> Result<()> {
        let Table { comments, dialect, width, header, .. } = &self.table;
        lines.strip_byte_order_mark();
        let mark = comments.mark(lines.line());
        let split = match mark {
            Mark::None => row.read(lines, *dialect)?,
            _ => row.split(lines.line(), *dialect),
        };
        if mark != Mark::None {
            if comments.is_comment(mark, row, *width) {
                if comments.is_doubtful(mark, row, *width) {
                    reading.note_line(lines, TAKEN_AS_COMMENT);
                }
                return Ok(());
            }
            reading.note_line(lines, "read as an edge, not as a comment (--comment overrides)");
        }
        if split.is_ok() && row.filled() == 0 && !row.escaped {
            return Ok(());
        }
        let repeats = |header: &Fields| header.iter().eq(row.iter()) && !row.iter().all(is_number);
        if header.as_ref().is_some_and(repeats) {
            if comments.among_numbers || self.columns.weight.is_some() {
                reading.note_line(lines, "skipped as the header again");
                return Ok(());
            }
            reading.note_line(lines, "read as an edge, although it repeats the header");
        }
        if row.quoted && !dialect.is_csv() {
            reading.note_line(lines, "quotes around a field are dropped (--no-quotes keeps them)");
        }
        let outcome = split.and_then(|()| self.check(lines.line(), mark, row)).and_then(|()| {
            if let Some(attributes) = &self.attributes
                && attributes.expand(row)?
            {
                reading.note_line(lines, "an attribute that the first rows lack was left out");
            }
            self.add(row, edges)
        });
        edges.record(reading, lines, outcome)
    }

    fn check(&self, line: &[u8], mark: Mark, row: &Fields) -> Result<()> {
        let Table { dialect, width, header, .. } = &self.table;
        // Under a header, people leave out the delimiters before empty cells at the end.
        let may_be_short = header.is_some() && dialect.delimiter != BLANKS && row.len() > 1;
        if row.len() != *width && (row.filled() > *width || (row.len() < *width && !may_be_short)) {
            let hint = match mark {
                Mark::None if row.len() < 2 => {
                    "--header skips a title, and --skip-bad-lines any line"
                }
                Mark::None => "see --delimiter, --header, --format adjlist and --skip-bad-lines",
                _ => "--comment makes it a comment",
            };
            let (split, found) = (dialect.name(), row.len());
            let problem =
                format!("expected {width} fields split by {split}, found {found} ({hint})");
            return Err(Error::invalid(problem));
        }
        if self.checks_utf8 && !line.is_ascii() && str::from_utf8(line).is_err() {
            let problem = "the line is not UTF-8, as others are (--encoding utf-8 keeps its bytes)";
            return Err(Error::invalid(problem));
        }
        if !row.quoted && line.contains(&0) {
            return Err(Error::invalid("the line holds a zero byte"));
        }
        Ok(())
    }

    fn add(&self, row: &Fields, edges: &mut Edges) -> Result<()> {
        let Columns { source, target, label, weight, direction: kind } = self.columns;
        let key = |at: usize, role: &str| match row.get(at) {
            [] if !row.escaped => Err(Error::invalid(format!(
                "the {role} is empty (see --{role} and --skip-bad-lines)"
            ))),
            text => edges.key(text),
        };
        let mut edge = Edge::new(key(source, "source")?, key(target, "target")?);
        edge.label = label.map(|at| row.get(at).into());
        edge.weight =
            weight.map(|at| number::weight(row.get(at), self.decimal_comma)).transpose()?;
        let unknown =
            |cell| Error::invalid(format!("{} is not Directed or Undirected", quoted(cell)));
        let kind =
            kind.map(|at| row.get(at)).filter(|cell| self.heeds_direction && !cell.is_empty());
        edges.add_directed(
            edge,
            kind.map(|cell| direction(cell).ok_or_else(|| unknown(cell))).transpose()?,
        )
    }
}

const TAKEN_AS_COMMENT: &str = "skipped as a comment (--comment none reads it as an edge)";

/// An error that shows the first row of the table.
fn refusal(path: &Path, sample: &Sample, first_line: u64, problem: String) -> Error {
    let mut lines = sample.replay();
    while let Ok(true) = lines.advance_to_data(|_| false) {
        if lines.number() >= first_line {
            let (line, text) = (lines.number(), quoted(lines.line()));
            return Error::BadLine { path: path.to_owned(), line, text, problem };
        }
    }
    bad_input(path, problem)
}

/// Stops at tables that would read as edges, but as the wrong ones.
fn check_is_edge_list(table: &Table) -> Result<(), &'static str> {
    let (rows, width) = (&table.rows, table.width);
    let is_tuple = |row: &Fields| {
        let (first, last) = (row.get(0), row.get(row.filled().saturating_sub(1)));
        [b"()", b"[]"].iter().any(|[open, close]| {
            first.first() == Some(open) && !first.contains(close) && last.last() == Some(close)
        })
    };
    if !rows.is_empty() && rows.iter().all(is_tuple) {
        return Err("the rows are in brackets; remove those (--source 1 keeps them in the names)");
    }
    let is_bit = |cell: &[u8]| matches!(number::whole(cell), Some(0 | 1));
    let has_zero_diagonal =
        || rows.iter().zip(0..).all(|(row, at)| number::whole(row.get(at)) == Some(0));
    let is_square = width > 2 && (rows.len() == width || (!table.whole && width > 100));
    let is_bare =
        is_square && (has_zero_diagonal() || rows.iter().flat_map(Fields::iter).all(is_bit));
    let is_labelled = width > 3
        && table.header.as_ref().is_some_and(|names| {
            table.column(0).zip(names.iter().skip(1)).filter(|(a, b)| a == b).count() >= 3
        });
    if is_bare || is_labelled {
        return Err("this looks like an adjacency matrix; write it as Matrix Market with \
                    scipy.io.mmwrite (--source 1 --target 2 reads its rows as edges)");
    }
    Ok(())
}

/// Whether the first row may be `nodes edges`, as programming contests have it.
fn starts_with_counts(table: &Table) -> bool {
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

fn has_decimal_commas(table: &Table, column: usize) -> bool {
    let cells = || table.column(column);
    let proves =
        |cell: &[u8]| cell.contains(&b',') && is_number(cell) && !may_group_thousands(cell, b',');
    let has = |mark| cells().any(|cell| cell.contains(&mark));
    cells().any(proves) || (table.dialect.delimiter == b';' && has(b',') && !has(b'.'))
}
