//! Matrix Market: a banner, the sizes, and then entries by coordinates or column by column.

use std::cmp::Ordering;

use bytes::Bytes;

use crate::column::Weight;
use crate::error::{Error, Result};
use crate::export::{MATRIX_DESCRIPTION, MATRIX_NODE};
use crate::graph::{Edge, NodeKey};
use crate::input::bytes::{Lines, bad_input, export_limit, words};
use crate::input::edges::{EdgeSink, node_number};
use crate::input::reading::Reading;
use crate::input::rows::fields::unescape_tsv_field;
use crate::input::rows::json;
use crate::input::rows::number::{self, digits};
use crate::spill::Spool;

#[derive(Clone, Copy, PartialEq)]
enum ValueType {
    Pattern,
    Integer,
    Real,
    Complex,
}

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

struct Matrix {
    is_array: bool,
    values: ValueType,
    symmetry: Symmetry,
    rows: u64,
    columns: u64,
    /// The comments of an export say what its rows stand for.
    nodes: Option<RowNodes>,
}

/// The nodes of the rows: integers from a first one on, or a list.
struct RowNodes {
    first: u64,
    /// The keys end to end, and a word for where each starts and the last ends.
    keys: Bytes,
    starts: Bytes,
}

impl RowNodes {
    /// Reads the comments that follow a description, up to the line of sizes.
    fn read(lines: &mut Lines, first: u64, edges: &mut EdgeSink) -> Result<Self> {
        let [mut keys, mut starts] = [(); 2].map(|()| Spool::new(edges.builder.options()));
        starts.extend(&[0; 8]);
        while lines.advance()?
            && let Some(key) = lines.line().strip_prefix(MATRIX_NODE.as_bytes())
        {
            let key = unescape_tsv_field(key);
            edges
                .key(&key)
                .and_then(|key| edges.add_node(key))
                .map_err(|why| lines.bad_line(why.to_string()))?;
            keys.extend(&key);
            starts.extend(&keys.len().to_le_bytes());
        }
        Ok(Self {
            first,
            keys: keys.finish()?.into_bytes()?,
            starts: starts.finish()?.into_bytes()?,
        })
    }

    fn listed(&self) -> u64 {
        self.starts.len() as u64 / 8 - 1
    }

    /// `row` is from 1 to the count.
    fn key(&self, row: u64, edges: &EdgeSink) -> Result<NodeKey<'_>> {
        let start =
            |index: u64| u64::from_le_bytes(self.starts.as_chunks().0[index as usize]) as usize;
        match self.listed() {
            0 => Ok(edges.numbered(self.first.wrapping_add(row - 1))),
            _ => edges.key(&self.keys[start(row - 1)..start(row)]),
        }
    }
}

/// Some collections write the banner with one `%`.
pub(super) fn is_banner(line: &[u8]) -> bool {
    let text = line[line.iter().take_while(|&&byte| byte == b'%').count()..].trim_ascii_start();
    line.starts_with(b"%")
        && words(text).next().is_some_and(|w| w.eq_ignore_ascii_case(b"MatrixMarket"))
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let is_comment = |line: &[u8]| matches!(line[0], b'%' | b'#');
    let path = &lines.path().to_owned();
    if !lines.advance_to_data(|_| false)? {
        return Ok(());
    }
    let mut matrix =
        banner(lines.line().trim_ascii()).map_err(|problem| lines.bad_line(problem))?;
    lines.advance()?;
    let description = lines.line().strip_prefix(MATRIX_DESCRIPTION.as_bytes()).map(json::parse);
    if let Some(Ok(description)) = description.filter(|_| !reading.options.bipartite) {
        edges.describe(reading, path, &description)?;
        lines.limit = export_limit();
        matrix.nodes =
            Some(RowNodes::read(lines, description["first"].as_u64().unwrap_or(1), edges)?);
    }
    let line = lines.line().trim_ascii();
    if (line.is_empty() || is_comment(line)) && !lines.advance_to_data(is_comment)? {
        return Err(bad_input(path, "cut short: the line with the matrix's sizes is missing"));
    }
    let due = matrix.read_sizes(lines.line()).map_err(|problem| lines.bad_line(problem))?;
    let (first, listed) =
        matrix.nodes.as_ref().map_or((1, 0), |nodes| (nodes.first, nodes.listed()));
    if listed > 0 && [matrix.rows, matrix.columns] != [listed; 2] {
        return Err(lines.bad_line(format!(
            "the comments list {listed} nodes, and the matrix has another size"
        )));
    }
    reading.note(path, "read as Matrix Market (`Input::format` overrides)");
    edges.declare_direction(reading, path, matrix.symmetry != Symmetry::Symmetric)?;
    let is_sparse = !matrix.is_array && matrix.nodes.is_none();
    let has_weights = matches!(matrix.values, ValueType::Integer | ValueType::Real);
    let is_general = matrix.symmetry == Symmetry::General;
    if is_sparse && has_weights && (is_general || keeps_to_one_triangle(lines)?) {
        edges.add_up_entries(reading, path, !is_general);
    }
    if matrix.rows != matrix.columns {
        edges.note_two_sides(reading, path);
    }
    if matrix.values == ValueType::Complex {
        reading.warn(path, "the values are complex, so they were left out");
    }

    let (mut found, mut place) = (0, [matrix.first_row(1), 1]);
    while lines.advance_to_data(is_comment)? {
        let outcome = if found < due {
            matrix.add(lines.line(), place, edges)
        } else {
            Err(Error::invalid(format!(
                "the line comes after the {due} entries that the header declares"
            )))
        };
        edges.record(reading, lines, outcome)?;
        found += 1;
        place = match place {
            [row, column] if row < matrix.rows => [row + 1, column],
            [_, column] => [matrix.first_row(column + 1), column + 1],
        };
    }
    reading.check_count(path, "entries", found, due)?;
    if listed > 0 {
        Ok(())
    } else {
        edges.declare_nodes(reading, path, first, [matrix.rows, matrix.columns])
    }
}

/// Whether the first entries do, as the format demands with a symmetry. Some programs write both triangles all the same.
fn keeps_to_one_triangle(lines: &mut Lines) -> Result<bool> {
    let preview = lines.preview()?;
    let side = |line| {
        let mut place = words(line).map(digits);
        Some(place.next()??.cmp(&place.next()??))
    };
    let has = |wanted| preview.lines().any(|line| side(line) == Some(wanted));
    Ok(!(has(Ordering::Less) && has(Ordering::Greater)))
}

fn banner(line: &[u8]) -> Result<Matrix, &'static str> {
    if !is_banner(line) {
        return Err(
            "this is no %%MatrixMarket banner; `Input::format(Format::Edges)` reads a plain edge \
             list, and `Input::header(true)` then skips a line of sizes",
        );
    }
    let line = line.to_ascii_lowercase();
    let mut words = words(&line).skip_while(|word| *word != b"matrix").skip(1);
    let is_array = match words.next() {
        Some(b"coordinate") => false,
        Some(b"array") => true,
        _ => return Err("the banner names no `matrix coordinate` or `matrix array`"),
    };
    let values = match words.next() {
        Some(b"pattern") if !is_array => ValueType::Pattern,
        Some(b"integer" | b"unsigned-integer") => ValueType::Integer,
        Some(b"real" | b"double") => ValueType::Real,
        Some(b"complex") => ValueType::Complex,
        _ => return Err("the banner's values are not pattern, integer, real or complex"),
    };
    let symmetry = match words.next() {
        Some(b"general") | None => Symmetry::General,
        Some(b"symmetric" | b"hermitian") => Symmetry::Symmetric,
        Some(b"skew-symmetric") => Symmetry::Skew,
        _ => {
            return Err(
                "the banner's symmetry is not general, symmetric, skew-symmetric or hermitian",
            );
        }
    };
    Ok(Matrix { is_array, values, symmetry, rows: 0, columns: 0, nodes: None })
}

impl Matrix {
    /// Returns the number of entries.
    fn read_sizes(&mut self, line: &[u8]) -> Result<u64, &'static str> {
        let sizes: Option<Vec<_>> = words(line).take(4).map(digits).collect();
        let entries;
        (self.rows, self.columns, entries) = match (self.is_array, sizes.as_deref()) {
            (false, Some(&[rows, columns, entries])) => (rows, columns, entries),
            (true, Some(&[rows, columns])) => {
                let entries = match self.symmetry {
                    Symmetry::General => rows.saturating_mul(columns),
                    Symmetry::Symmetric => rows.saturating_mul(rows.saturating_add(1)) / 2,
                    Symmetry::Skew => rows.saturating_mul(rows.saturating_sub(1)) / 2,
                };
                (rows, columns, entries)
            }
            (false, _) => return Err("expected the numbers of rows, columns and entries"),
            (true, _) => return Err("expected the numbers of rows and columns"),
        };
        if self.symmetry != Symmetry::General && self.rows != self.columns {
            return Err("a matrix with a symmetry must be square");
        }
        Ok(entries)
    }

    /// An array with a symmetry holds only its lower triangle.
    fn first_row(&self, column: u64) -> u64 {
        match self.symmetry {
            Symmetry::General => 1,
            Symmetry::Symmetric => column,
            Symmetry::Skew => column + 1,
        }
    }

    /// Adds the entry on a line, which in an array is the one at `place`.
    fn add(&self, line: &[u8], mut place: [u64; 2], edges: &mut EdgeSink) -> Result<()> {
        let mut words = words(line);
        if !self.is_array {
            place =
                [node_number(words.next(), self.rows)?, node_number(words.next(), self.columns)?];
        }
        let mut value = || self.value(words.next(), self.is_array || !edges.keeps_weights);
        let parts = match self.values {
            ValueType::Pattern => [None, None],
            ValueType::Integer | ValueType::Real => [Some(value()?), None],
            ValueType::Complex => [Some(value()?), Some(value()?)],
        };
        if words.next().is_some() {
            return Err(Error::invalid("the line has more fields than the banner says"));
        }
        let size: f64 = parts.iter().flatten().map(|part| part.to_f64().abs()).sum();
        let is_judged = parts[0].is_some() && (self.is_array || self.nodes.is_none());
        if is_judged && !edges.is_edge(size, self.is_array) {
            return Ok(());
        }
        let weight = parts[0].filter(|_| self.values != ValueType::Complex);
        let [row, column] = place;
        if self.symmetry == Symmetry::Skew && row != column {
            let negated = weight.map(|weight| match weight {
                Weight::Int(value) => {
                    value.checked_neg().map_or(Weight::Float(-(value as f64)), Weight::Int)
                }
                Weight::Float(value) => Weight::Float(-value),
            });
            edges.add_numbered([column, row], negated, false)?;
        }
        let is_mutual = self.symmetry == Symmetry::Symmetric;
        let Some(nodes) = self.nodes.as_ref().filter(|_| !self.is_array) else {
            return edges.add_numbered(place, weight, is_mutual);
        };
        let edge = Edge::new(nodes.key(row, edges)?, nodes.key(column, edges)?);
        edges.add(Edge { weight, ..edge }, is_mutual)
    }

    fn value(&self, word: Option<&[u8]>, takes_nan: bool) -> Result<Weight> {
        let word = word.ok_or_else(|| Error::invalid("the entry lacks its value"))?;
        if self.values == ValueType::Integer {
            return number::weight(word, false);
        }
        // Fortran writes 1.5D+02.
        let parse =
            |text: &str| text.parse().or_else(|_| text.replace(['D', 'd'], "e").parse()).ok();
        match str::from_utf8(word).ok().and_then(parse) {
            Some(value) if f64::is_finite(value) || takes_nan || self.nodes.is_some() => {
                Ok(Weight::Float(value))
            }
            _ => number::weight(word, false),
        }
    }
}
