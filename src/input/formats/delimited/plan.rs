//! The guesses about a file of delimited text, and the notes that state them.

use std::path::Path;

use super::cells::{self, PaddedRow, has_decimal_commas};
use super::layout;
use crate::error::{Error, Result, quoted};
use crate::input::bytes::{PartitionValues, Preview, bad_input};
use crate::input::edges::{EdgeSink, KeptColumn, TableAbout};
use crate::input::options::{Column, Format, Options};
use crate::input::reading::Reading;
use crate::input::roles::{Columns, Roles, direction};
use crate::input::rows::attributes::Attributes;
use crate::input::rows::fields::Fields;
use crate::input::rows::names::{LABELS, WEIGHTS};
use crate::input::rows::number::is_number;
use crate::input::rows::preamble::Preamble;
use crate::input::rows::table::{TextTable, may_be_counts};
use crate::input::rows::{lists, names};

/// How to turn the rows of one file into edges.
pub(super) struct RowPlan {
    pub table: TextTable,
    pub roles: Roles,
    /// The columns that would be the label or the weight, if their first cells were not empty.
    pub empty_roles: Vec<usize>,
    pub attributes: Option<Attributes>,
    /// The cells that follow the `stored` ones of each row, from the names of folders.
    pub constants: Fields,
    pub stored: usize,
    /// Each target is a list in brackets.
    pub has_lists: bool,
    pub decimal_comma: bool,
    /// The file mixes directed and undirected edges, or may yet.
    pub heeds_direction: bool,
    pub checks_utf8: bool,
}

/// The columns that become properties.
pub(super) struct KeptCells {
    pub columns: Vec<KeptColumn>,
    pub padded: PaddedRow,
}

impl RowPlan {
    /// Makes the guesses and states them. There is no plan for a file without rows.
    pub fn of(
        reading: &mut Reading,
        path: &Path,
        (preview, format): (&Preview, Format),
        partition: &PartitionValues,
        edges: &mut EdgeSink,
    ) -> Result<Option<(Self, KeptCells)>> {
        let mut options = reading.options.clone();
        if format == Format::Xlsx {
            (options.format, options.delimiter, options.long_delimiter) = (None, Some(b'\t'), None);
        }
        let (mut table, header) = find_table(reading, path, preview, &options, edges)?;
        let preamble = Preamble::of(preview);
        if let Some(count) = preamble.edges {
            edges.declare_count(path, count);
        }
        if let Some(directed) = preamble.directed {
            edges.declare_direction(reading, path, directed)?;
        }
        if preamble.bipartite {
            edges.note_two_sides(reading, path);
        }
        if table.rows.is_empty() && table.whole {
            table.header.inspect(|names| edges.start_empty_table(names));
            return Ok(None);
        }
        let refuse = |problem| match table.past_limit {
            Some((line, limit)) => refusal(path, preview, line, limit.to_owned()),
            None => refusal(path, preview, table.first_line, problem),
        };
        if options.source.is_none() && options.target.is_none() {
            layout::check(&table)
                .map_err(|problem| refuse(problem.to_owned()))?
                .inspect(|note| reading.warn(path, note));
        }
        if let Some(&[_, .., count]) = table.counts.as_deref().filter(|_| !table.whole) {
            edges.declare_count(path, count);
        }
        if table.dialect.joint.is_some_and(|joint| matches!(joint.text(), b"--" | b"<->"))
            && options.long_delimiter.is_none()
        {
            edges.declare_direction(reading, path, false)?;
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
        let (mut rows, mut constants) = (table.rows.clone(), Fields::default());
        for (name, value) in partition {
            if !names.iter().any(|own| own == name) {
                names.resize(width + constants.len());
                names.push(name);
                constants.push(value);
            }
        }
        rows.iter_mut().for_each(|row| row.append_at(width, &constants));
        let columns = Columns {
            width: width + constants.len(),
            stored: width,
            index: &[],
            names: &names,
            rows: &rows,
            whole: table.whole,
            keeps_empty: false,
        };
        let how = match format {
            Format::Xlsx => format!("read as a sheet, {header}"),
            _ => format!(
                "edges split by {} (`Input::delimiter` overrides), {header}",
                table.dialect.name()
            ),
        };
        let (roles, mut kept) = edges.start_table(
            reading,
            TableAbout { path, how: &how },
            (&columns, None),
            &options,
            refuse,
        )?;
        if let Some(problem) = edges.properties.unseen().filter(|_| reading.is_one_part) {
            return Err(refuse(problem));
        }
        cells::open(&mut kept, None, &rows, table.dialect, edges)?;
        cells::doubt_about_points(&rows, (&kept, roles.weight), table.dialect)
            .inspect(|doubt| reading.warn(path, doubt));
        let mut empty_roles = columns.others(&roles);
        empty_roles.retain(|&at| {
            let is_called = |words: &[&str]| words.contains(&&names::plain(names.get(at))[..]);
            (is_called(LABELS) || is_called(WEIGHTS))
                && columns.cells(at).next().is_none()
                && kept.iter().all(|column| column.at != at)
        });
        let kept = KeptCells {
            columns: kept,
            padded: PaddedRow::new(table.dialect, table.width, preview),
        };
        if table.header.is_none()
            && table.counts.is_none()
            && options.header.is_none()
            && may_be_counts(table.rows.iter(), table.whole)
        {
            let note = "the first row is read as an edge; if it counts nodes and edges, pass \
                        `Input::header(true)`";
            reading.warn(path, note);
        }
        let [sources, targets] = [roles.source, roles.target].map(|at| columns.cells(at));
        let has_lists = lists::are_bracketed(targets.clone())
            && !sources.clone().any(|cell| lists::bracketed(cell).is_some());
        let is_list = |cell: &&[u8]| lists::are_bracketed([*cell].into_iter());
        if !has_lists
            && 2 * targets.clone().filter(is_list).count() > rows.len()
            && !sources.clone().any(|cell| is_list(&cell))
        {
            reading.warn(path, "most targets are lists, but not all, so each is read as one name; pass `Input::header(true)` if the first row is a header");
        }
        if lists::are_ragged_tuples(targets.clone())
            && !sources.clone().any(|cell| cell.starts_with(b"("))
        {
            reading.warn(path, "the targets look like tuples of neighbours, and each is read as one name; write them as lists, in [ ]");
        }
        if let Some(mark) = lists::separator(targets, sources).filter(|_| !has_lists) {
            let note = format!(
                "some targets look like lists split by {}, and each is read as one name; \
                 `Input::format(Format::AdjacencyList)` splits them",
                quoted(&[mark])
            );
            reading.warn(path, &note);
        }
        let is_undirected = roles
            .direction
            .into_iter()
            .flat_map(|at| columns.cells(at))
            .all(|cell| direction(cell) == Some(false));
        Ok(Some((
            Self {
                decimal_comma: roles
                    .weight
                    .is_some_and(|at| has_decimal_commas(table.column(at), table.dialect)),
                heeds_direction: options.directed.is_none() || !is_undirected,
                checks_utf8: options.encoding.is_none(),
                table,
                roles,
                empty_roles,
                attributes,
                constants,
                stored: width,
                has_lists,
            },
            kept,
        )))
    }
}

/// The table, with the header that it has or that an earlier part had, and the words for that.
fn find_table(
    reading: &mut Reading,
    path: &Path,
    preview: &Preview,
    options: &Options,
    edges: &mut EdgeSink,
) -> Result<(TextTable, &'static str)> {
    let with_header = |header| TextTable::of(preview, &Options { header, ..options.clone() });
    let has_no_numbers = |row: &Fields| !row.iter().any(is_number);
    let earlier = edges.earlier.header.clone().filter(|_| options.header != Some(false));
    let is_apart = earlier.as_ref().is_some_and(|&(_, is_apart)| is_apart);
    let mut table = with_header(options.header.filter(|_| !is_apart))?;

    let is_lone = |table: &TextTable| {
        reading.has_several_parts
            && table.whole
            && table.header.is_none()
            && matches!(&table.rows[..], [row] if has_no_numbers(row))
    };
    let is_called_header = path
        .file_name()
        .is_some_and(|name| name.to_string_lossy().to_lowercase().contains("header"));
    let is_lone = is_lone(&table) && options.header != Some(false);
    if is_lone
        && (is_called_header
            || names::ends(&table.rows[0]).is_some()
            || names::paired(&table.rows[0])
                .is_some_and(|(_, is_sure)| is_sure && earlier.is_none()))
    {
        table = with_header(Some(true))?;
    }
    if let (Some((before, _)), Some(own), Some(true)) = (&earlier, &table.header, options.header)
        && has_no_numbers(before)
        && !own.iter().any(|name| before.iter().any(|other| other == name))
        && names::ends(own).is_none()
    {
        if own.iter().any(is_number) {
            reading.warn(path, "the first row is read as an edge, as it has numbers where the earlier header has none");
            table = with_header(Some(false))?;
        } else {
            reading.warn(path, "the first row is skipped as a header, as `Input::header(true)` asks, although the earlier header is another");
        }
    }
    // Properties need names, so a first row may be the header although the others hold no number either.
    let is_unlike_data = |first: &Fields| {
        has_no_numbers(first)
            && first.len() > 2
            && !table.rows[1..].iter().any(|row| {
                row.iter().any(|cell| !cell.is_empty() && first.iter().any(|own| own == cell))
            })
    };
    if edges.keeps_columns()
        && table.header.is_none()
        && options.header.is_none()
        && earlier.is_none()
        && table.rows.len() > 1
        && Attributes::of(&table.rows).is_none()
        && is_unlike_data(&table.rows[0])
    {
        table = with_header(Some(true))?;
    }
    table.note.inspect(|note| reading.note(path, note));
    if std::mem::replace(
        &mut edges.earlier.had_lone_row,
        is_lone && table.header.is_none() && earlier.is_none(),
    ) && table.comments.among_numbers
    {
        reading.warn(path, "the one row of the part before is read as an edge; if it is the header, pass `Input::header(true)`");
    }
    let words = match (&table.header, earlier) {
        (Some(header), _) => {
            edges.earlier.header = Some((header.clone(), table.whole && table.rows.is_empty()));
            if options.header.is_some() {
                "a header"
            } else {
                "a header (pass `Input::header(false)` if it is an edge)"
            }
        }
        (None, Some((header, _)))
            if !table.rows.is_empty()
                && (header.filled() == table.width || table.rows[0].len() == header.len()) =>
        {
            table.rows.retain(|row| !row.iter().eq(header.iter()));
            (table.width, table.header) = (table.width.max(header.filled()), Some(header));
            "the header of an earlier part"
        }
        (None, _) if options.header.is_some() => "no header",
        (None, _) => "no header (pass `Input::header(true)` if there is one)",
    };
    Ok((table, words))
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
