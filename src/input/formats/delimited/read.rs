//! Turns the lines of delimited text into edges, as its plan says.

use super::names;
use super::pairs::{PairReader, is_usual};
use super::plan::{KeptCells, RowPlan};
use crate::error::{Error, Result, quoted};
use crate::graph::Edge;
use crate::input::bytes::{Lines, PartitionValues, Preview};
use crate::input::edges::{CellRules, EdgeSink};
use crate::input::options::Format;
use crate::input::reading::Reading;
use crate::input::roles::{Roles, direction};
use crate::input::rows::fields::{BLANKS, Fields};
use crate::input::rows::lists::bracketed;
use crate::input::rows::number::{self, is_number};
use crate::input::rows::table::{CommentMark, TextTable};
use crate::input::rows::typed::Cell;

const TAKEN_AS_COMMENT: &str =
    "skipped as a comment (`Input::comment(\"none\")` reads it as an edge)";

pub(crate) fn read(
    reading: &mut Reading,
    lines: &mut Lines,
    start: (&Preview, Format),
    partition: &PartitionValues,
    edges: &mut EdgeSink,
) -> Result<()> {
    let Some((plan, mut kept)) = RowPlan::of(reading, lines.path(), start, partition, edges)?
    else {
        return Ok(());
    };
    let RowPlan { table, roles, .. } = &plan;
    let has_ends_alone = table.width == 2
        && matches!(
            roles,
            Roles { source: 0, target: 1, label: None, weight: None, direction: None, .. }
        )
        && plan.attributes.is_none()
        && kept.columns.is_empty()
        && !(plan.has_lists || table.dialect.groups || table.dialect.joint.is_some())
        && is_usual(table.dialect.delimiter);
    let is_direct = has_ends_alone && edges.is_direct();
    let mut pairs = PairReader::new(table.dialect.delimiter).filter(|_| {
        has_ends_alone
            && reading.options.comment.as_ref().is_none_or(|c| !c.starts_with(char::is_numeric))
    });
    let mut row = Fields::default();
    while lines.advance()? {
        if lines.number() < table.first_line {
            plan.pass_over(reading, lines, &mut row)?;
            continue;
        }
        plan.read_line(reading, lines, &mut row, &mut kept, edges)?;
        if is_direct && edges.takes_names() {
            reading.summary.records +=
                names::read((table, edges.watches_names()), lines, edges.builder)?;
        } else if let Some(pairs) = &mut pairs
            && let Some((builder, ends)) = edges.pair_builder()
        {
            reading.summary.records += pairs.read(lines, builder, ends)?;
        }
    }
    Ok(())
}

impl RowPlan {
    /// Passes over a line above the data, with a note if it might have been data.
    fn pass_over(&self, reading: &mut Reading, lines: &mut Lines, row: &mut Fields) -> Result<()> {
        let TextTable { comments, dialect, width, header, titles, .. } = &self.table;
        let mark = comments.mark(lines.line());
        if mark == CommentMark::None {
            // A header's quotes may span lines too.
            let _ = row.read(lines, *dialect)?;
        }
        if self.table.counts.is_some() && titles.last() == Some(&lines.number()) {
            reading.note_line(lines, "skipped as a line of counts");
        } else if titles.contains(&lines.number()) {
            reading
                .warn_line(lines, "skipped as a title (`Input::header(false)` reads it as data)");
        } else if header.is_none()
            && row.split(lines.line(), *dialect).is_ok()
            && comments.is_doubtful(mark, row, *width)
        {
            reading.warn_line(lines, TAKEN_AS_COMMENT);
        }
        Ok(())
    }

    fn read_line(
        &self,
        reading: &mut Reading,
        lines: &mut Lines,
        row: &mut Fields,
        kept: &mut KeptCells,
        edges: &mut EdgeSink,
    ) -> Result<()> {
        let TextTable { comments, dialect, width, header, .. } = &self.table;
        lines.strip_byte_order_mark();
        let mark = comments.mark(lines.line());
        let split = match mark {
            CommentMark::None => row.read(lines, *dialect)?,
            _ => row.split(lines.line(), *dialect),
        };
        if mark != CommentMark::None {
            if comments.is_comment(mark, row, *width) {
                if comments.is_doubtful(mark, row, *width) {
                    reading.warn_line(lines, TAKEN_AS_COMMENT);
                }
                return Ok(());
            }
            reading
                .warn_line(lines, "read as an edge, not as a comment (`Input::comment` overrides)");
        }
        if split.is_ok() && row.filled() == 0 && !row.escaped {
            return Ok(());
        }
        if let Some(header) = header.as_ref().filter(|header| repeats(row, header)) {
            if header.iter().zip(row.iter()).all(|(name, cell)| name.eq_ignore_ascii_case(cell)) {
                reading.note_line(lines, "skipped as the header again");
                return Ok(());
            }
            if self.table.comments.among_numbers
                || self.roles.weight.is_some()
                || self.roles.label.is_some()
            {
                return Err(lines.bad_line(
                    "this is the header in another order; give each table as a file of its own",
                ));
            }
            reading.warn_line(lines, "read as an edge, although it is the header in another order");
        }
        let lacks_weight = self.table.lacks_weights && row.len() == 2;
        if lacks_weight && self.roles.weight.is_some() {
            reading.warn_line(lines, "an edge without a weight weighs 1");
        }
        if self.empty_roles.iter().any(|&at| !row.get(at).is_empty()) {
            let doubt = "a label or a weight was left out, as the first rows have none; `Input::label` or `Input::weight` reads it";
            reading.warn_line(lines, doubt);
        }
        if row.quoted && !dialect.is_csv() {
            reading.warn_line(
                lines,
                "quotes around a field are dropped (`Input::quotes(false)` keeps them)",
            );
        }
        if lacks_weight {
            row.push(b"1");
        }
        let outcome = split.and_then(|()| self.check(lines.line(), mark, row)).and_then(|()| {
            if let Some(attributes) = &self.attributes
                && attributes.expand(row)?
            {
                reading.warn_line(lines, "an attribute that the first rows lack was left out");
            }
            row.append_at(self.stored, &self.constants);
            if !kept.columns.is_empty() {
                edges.fill(&mut kept.columns, kept.padded.cells(lines.line(), row))?;
            }
            self.add(row, edges)
        });
        edges.record(reading, lines, outcome)
    }

    fn check(&self, line: &[u8], mark: CommentMark, row: &Fields) -> Result<()> {
        let TextTable { dialect, width, header, .. } = &self.table;
        // Under a header, people leave out the delimiters before empty cells at the end.
        let may_be_short = header.is_some() && dialect.delimiter != BLANKS && row.len() > 1;
        if row.len() != *width && (row.filled() > *width || (row.len() < *width && !may_be_short)) {
            let hint = match mark {
                CommentMark::None if row.len() < 2 => {
                    "`Input::header(true)` skips a title, and `Input::skip_bad_lines` any line"
                }
                CommentMark::None if header.is_some() && row.len() == width + 1 => {
                    "if the first holds R's row names, start the header with a name for it; else see `Input::delimiter` \
                     and `Input::skip_bad_lines`"
                }
                CommentMark::None if row.len() + *width == 5 => {
                    "see `Input::weight(3)` for weights on some rows, `Input::format(Format::AdjacencyList)`, \
                     `Input::delimiter` and `Input::skip_bad_lines`"
                }
                CommentMark::None => {
                    "see `Input::delimiter`, `Input::header(true)`, \
                     `Input::format(Format::AdjacencyList)` and `Input::skip_bad_lines`"
                }
                _ => "`Input::comment` makes it a comment",
            };
            let (split, found) = (dialect.name(), row.len());
            let problem =
                format!("expected {width} fields split by {split}, found {found} ({hint})");
            return Err(Error::invalid(problem));
        }
        if self.checks_utf8 && !line.is_ascii() && str::from_utf8(line).is_err() {
            let problem = "the line is not UTF-8, as others are (`Input::encoding(\"utf-8\")` \
                           keeps its bytes)";
            return Err(Error::invalid(problem));
        }
        if !row.quoted && line.contains(&0) {
            return Err(Error::invalid("the line holds a zero byte"));
        }
        Ok(())
    }

    fn add(&self, row: &Fields, edges: &mut EdgeSink) -> Result<()> {
        let Roles { source, target, label, weight, direction: kind, .. } = self.roles;
        let key = |at: usize, role: &str, setting: &str| match row.get(at) {
            [] if !row.escaped && !edges.takes_empty() => Err(Error::invalid(format!(
                "the {role} is empty, or missing (see {setting}, `Input::missing(\"\")` and `Input::skip_bad_lines`)"
            ))),
            text => edges.key(text),
        };
        let source = key(source, "source", "`Input::source`")?;
        if self.has_lists {
            return self.add_list(row, edges);
        }
        let mut edge = Edge::new(source, key(target, "target", "`Input::target`")?);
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

    fn add_list(&self, row: &Fields, edges: &mut EdgeSink) -> Result<()> {
        let Roles { source, target, label, weight, direction, .. } = self.roles;
        let cell = |at: usize| match bracketed(row.get(at)).filter(|_| at != source) {
            Some(items) => Cell::List(items.map(|item| Cell::Text(item.into())).collect()),
            None if at == target && row.get(at).is_empty() => Cell::List(Vec::new()),
            None => Cell::Text(row.get(at).into()),
        };
        let cells = [Some(source), Some(target), label, weight, direction].map(|at| at.map(cell));
        edges.add_cells(
            cells.each_ref().map(Option::as_ref),
            CellRules { has_lone_nodes: false, takes_nan: false },
        )
    }
}

/// Whether a row has the names of the header, in any order. An export quotes an edge that does.
#[inline]
fn repeats(row: &Fields, header: &Fields) -> bool {
    let has = |row: &Fields, cell: &[u8]| row.iter().any(|own| own.eq_ignore_ascii_case(cell));
    row.len() == header.len()
        && row.iter().all(|cell| has(header, cell))
        && header.iter().all(|name| has(row, name))
        && !(row.escaped || (row.quoted && !header.quoted))
        && !row.iter().all(is_number)
}
