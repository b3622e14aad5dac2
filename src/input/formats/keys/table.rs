//! A map from the columns of a table: delimited text, JSON Lines, Parquet or Arrow.

use std::borrow::Cow;
use std::path::Path;

use serde_json::Value as Json;

use super::sink::EntrySink;
use crate::column::{PropertyType, Value, Weight, WeightKind};
use crate::error::{Error, Result, quoted};
use crate::export::write_json_value;
use crate::input::bytes::{Lines, Part, PartitionValues, bad_input};
use crate::input::formats::delimited::dialects;
use crate::input::formats::typed;
use crate::input::options::{Column, Format, Options};
use crate::input::reading::Reading;
use crate::input::roles::Columns;
use crate::input::rows::fields::{BLANKS, Dialect, Fields};
use crate::input::rows::json::{self, JsonLine};
use crate::input::rows::names::position;
use crate::input::rows::number::{self, is_number};
use crate::input::rows::table::{
    AS_ENTRY, AS_HEADER, CommentMark, declared_delimiter, with_row_names,
};
use crate::input::rows::typed::{Cell, TableHead, TypedRows};
use crate::kind::Kind;

/// The most lines above the header, and those below it that show whether it is one.
const TITLE_LINES: usize = 20;
const SETTINGS: [&str; 3] = ["`Input::key`", "`Input::value`", "`Input::score`"];
const NULL_VALUE: &str = "a null was stored as an empty value";
const ROLES: [&str; 3] = ["key", "value", "score"];

/// The columns of the key, the value and the score.
type EntryRoles = [Option<usize>; 3];

impl EntrySink<'_> {
    /// A role goes to the column that a setting names, or else to the one of its own name, or to the next one.
    fn choose(&mut self, reading: &mut Reading, path: &Path, names: &Fields) -> Result<EntryRoles> {
        let (options, width) = (&reading.options, names.len());
        let columns = Columns {
            width,
            stored: width,
            index: &[],
            names,
            rows: &[],
            whole: false,
            keeps_empty: true,
        };
        let (settings, mut roles) = ([&options.key, &options.value, &options.score], [None; 3]);
        let wanted = if self.is_removal() { 1 } else { 3 };
        for at in 0..wanted {
            roles[at] =
                columns.asked(SETTINGS[at], settings[at]).map_err(|why| bad_input(path, why))?;
        }
        let is_stored = [true, self.shape.has_values, self.shape.scores.is_some()];
        let open = || (0..wanted).filter(|&at| settings[at].is_none());
        for at in open().filter(|&at| options.key.is_none() || is_stored[at]) {
            roles[at] = position(names, ROLES[at]).filter(|own| !roles.contains(&Some(*own)));
        }
        let has_none = roles[1].is_none() && roles[2].is_none();
        if has_none && is_stored == [true; 3] && width == 2 && !options.values && !self.is_removal()
        {
            return Err(bad_input(
                path,
                "the map has values and scores, and a row only one of them; say which with `Input::value` or `Input::score`",
            ));
        }
        let is_due = [
            true,
            options.values || (is_stored[1] && has_none),
            is_stored[2] && has_none && !(options.values && width == 2),
        ];
        for at in open().filter(|&at| is_due[at]) {
            let is_free = |own: &usize| {
                !roles.contains(&Some(*own)) && !names.get(*own).starts_with(b"__index_level_")
            };
            let lacking = || {
                bad_input(
                    path,
                    format!("no column is left for the {} ({} picks one)", ROLES[at], SETTINGS[at]),
                )
            };
            roles[at] = Some(roles[at].or_else(|| (0..width).find(is_free)).ok_or_else(lacking)?);
        }
        roles[0].ok_or_else(|| bad_input(path, "a map needs a column of keys"))?;
        let chosen = ROLES
            .iter()
            .zip(roles)
            .filter_map(|(role, at)| Some(format!("{role} = column {}", columns.shown(at?))));
        let mut note = Vec::from_iter(chosen).join(", ");
        let others = Vec::from_iter(
            (0..width).filter(|at| !roles.contains(&Some(*at)) && !self.is_removal()),
        );
        if !others.is_empty() {
            note += &format!(
                "; left out: {} (see `Input::value` and `Input::score`)",
                columns.listed(others.into_iter())
            );
        }
        reading.note(path, &note);
        self.shape.has_values |= roles[1].is_some();
        self.shape.scores = self.shape.scores.max(roles[2].map(|_| WeightKind::Int));
        Ok(roles)
    }

    /// Takes what an export says of its map.
    fn describe(&mut self, description: &Json) {
        let scores = [("integer", WeightKind::Int), ("float", WeightKind::Float)];
        let scores = scores.into_iter().find(|(name, _)| description["schema"]["scores"] == *name);
        self.shape.has_values |= description["values"] == true;
        self.shape.is_compressed |= description["compressed"] == true;
        self.shape.scores = self.shape.scores.max(scores.map(|(_, kind)| kind));
        self.layout = json::layout(description);
    }
}

fn split(line: &[u8], dialect: Dialect) -> Fields {
    let mut row = Fields::default();
    row.split(line, dialect).map(|()| row).unwrap_or_default()
}

/// Whether a list has a header that says more than that the key comes first, and then the value.
pub(super) fn has_header_of_roles(options: &Options, lines: &mut Lines) -> Result<bool> {
    let preview = lines.preview()?;
    let declared = preview.lines().next().and_then(declared_delimiter);
    let is_table = matches!(options.format, Some(Format::Csv | Format::Tsv))
        || options.header == Some(true)
        || (declared.is_some() && options.format.is_none());
    let usual: &[u8] = if options.format == Some(Format::Csv) { b",;" } else { b"\t" };
    let has_roles = |&delimiter: &u8| {
        let rows = preview.lines().skip(declared.iter().len());
        let mut rows = rows.map(|line| split(line, Dialect::new(delimiter, true)));
        let header = rows.next().unwrap_or_default();
        let is_score = |at| {
            rows.all(|row| row.len() != header.len() || number::score(row.get(at), false).is_ok())
        };
        match ROLES.map(|role| position(&header, role)) {
            [Some(_), value, Some(at)] if header.len() == 2 + value.iter().len() => {
                Some(at).is_some_and(is_score)
            }
            [Some(key), Some(value), _] => [key, value] != [0, 1],
            _ => false,
        }
    };
    let given = options.delimiter.or(declared).map(|delimiter| [delimiter]);
    Ok(is_table
        && options.header != Some(false)
        && given.as_ref().map_or(usual, |own| own).iter().any(has_roles))
}

pub(super) fn read_text(
    reading: &mut Reading,
    lines: &mut Lines,
    is_sheet: bool,
    partition: &PartitionValues,
    sink: &mut EntrySink,
) -> Result<()> {
    let (preview, options) = (lines.preview()?, reading.options.clone());
    let settings = [&options.key, &options.value, &options.score];
    let named = || {
        settings.into_iter().filter_map(|column| {
            if let Some(Column::Name(name)) = column { Some(name) } else { None }
        })
    };
    let dialect_of = |line: &[u8]| {
        let has_tabs = is_sheet
            || (options.delimiter.is_none()
                && options.long_delimiter.is_none()
                && options.format != Some(Format::Csv)
                && line.contains(&b'\t'));
        let mut all = if has_tabs {
            vec![Dialect::new(b'\t', !options.no_quotes)]
        } else {
            dialects(
                &options,
                preview
                    .lines()
                    .next()
                    .filter(|line| declared_delimiter(line).is_some())
                    .or(Some(line)),
            )
        };
        all.retain(|dialect| {
            dialect.delimiter != BLANKS
                || options.delimiter.is_some()
                || !(sink.is_removal() || line.starts_with(b"%"))
        });
        all.into_iter()
            .rev()
            .max_by_key(|&dialect| split(line, dialect).len())
            .unwrap_or(Dialect::new(b',', true))
    };
    let tops = || {
        preview
            .lines()
            .take(TITLE_LINES)
            .map(|line| (line, split(line, dialect_of(line))))
            .enumerate()
    };
    let is_remark = |line: &[u8], row: &Fields| {
        let is_marked = CommentMark::of(line, options.comment.as_deref()) >= CommentMark::Spaced;
        declared_delimiter(line).is_some()
            || (is_marked && (options.comment.is_some() || (row.len() == 1 && line.len() > 2)))
    };
    let with_names = tops().find(|(_, (_, row))| {
        named().next().is_some() && named().all(|name| position(row, name).is_some())
    });
    let Some((titles, (first, top))) =
        with_names.clone().or_else(|| tops().find(|(_, (line, row))| !is_remark(line, row)))
    else {
        return Ok(());
    };
    if sink.is_removal()
        && top.len() == 1
        && with_names.is_none()
        && sink.header.is_none()
        && !is_sheet
    {
        return sink.read_lines(reading, lines);
    } else if first.starts_with(b"[{") || first.trim_ascii() == b"[" {
        return Err(bad_input(
            lines.path(),
            "this is one JSON document; `jq -c '.[]'` makes JSON Lines of it",
        ));
    }
    // Blanks are part of a key or a value, unless the first row shows that they follow each delimiter.
    let dialect = Dialect {
        trims: dialect_of(first).delimiter == BLANKS || top.trimmed,
        ..dialect_of(first)
    };
    let below = Vec::from_iter(
        preview.lines().skip(titles + 1).take(TITLE_LINES).map(|line| split(line, dialect)),
    );
    let is_word = |cell: &[u8]| {
        cell.iter().any(u8::is_ascii_alphabetic)
            && !is_number(cell)
            && !["nan", "na", "null", "inf", "-inf"]
                .iter()
                .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
    };
    let names_numbers = |at| {
        is_word(top.get(at))
            && !below.is_empty()
            && below.iter().all(|row| row.len() == top.len() && is_number(row.get(at)))
    };
    let is_header = match &sink.header {
        Some((earlier, _)) => top.iter().eq(earlier.iter()) || with_names.is_some(),
        None => options.header.unwrap_or(
            named().next().is_some()
                || (position(&top, "key").is_some() && top.iter().all(is_word))
                || (0..top.len()).any(names_numbers),
        ),
    };
    let (header, dialect) = match sink.header.take().filter(|_| !is_header) {
        Some(earlier) => earlier,
        None if is_header => (with_row_names(&top, &below), dialect),
        None => (Fields::from_iter(top.iter().map(|_| [])), dialect),
    };
    sink.header = Some((header.clone(), dialect)).filter(|_| header.filled() > 0);
    let (width, mut names, mut constants) = (header.len(), header.clone(), Fields::default());
    for (name, value) in partition.iter().filter(|(name, _)| !header.iter().any(|own| own == name))
    {
        names.push(name);
        constants.push(value);
    }
    let [key, value, score] = sink.choose(reading, lines.path(), &names)?;
    if below.iter().any(|row| number::is_rounded(row.get(key.unwrap_or(0)))) {
        reading.warn(lines.path(), number::ROUNDED);
    }
    let (mut row, mut is_top) = (Fields::default(), true);
    let comment = options.comment.as_deref().filter(|prefix| !prefix.is_empty());
    for _ in 0..titles {
        if lines.advance_to_data(|_| false)? && declared_delimiter(lines.line()).is_none() {
            reading.note_line(lines, "skipped as a title or a comment");
        }
    }
    while lines.advance_to_data(|line| {
        !is_top && comment.is_some_and(|prefix| line.starts_with(prefix.as_bytes()))
    })? {
        let (split, is_first) = (row.read(lines, dialect)?, std::mem::take(&mut is_top));
        if is_first && options.header.is_none() && named().next().is_none() {
            let how = if is_header { AS_HEADER } else { AS_ENTRY };
            reading.note_line(lines, how);
        }
        let is_header_again = header.filled() > 1 && row.iter().eq(header.iter());
        if (is_first && is_header)
            || is_header_again
            || (row.filled() == 0 && !row.escaped && !row.quoted && split.is_ok())
        {
            continue;
        }
        let outcome = split.and_then(|()| {
            if row.filled() > width
                || [key, value, score]
                    .into_iter()
                    .flatten()
                    .any(|at| (row.len()..width).contains(&at))
            {
                return Err(Error::invalid(format!(
                    "expected {width} fields split by {}, found {}",
                    dialect.name(),
                    row.len()
                )));
            }
            row.append_at(width, &constants);
            let key = Some(row.get(key.unwrap_or(0)))
                .filter(|key| !key.is_empty() || row.quoted || row.escaped);
            let score = score
                .map(|at| number::score(row.get(at), dialect.delimiter == b';'))
                .transpose()?;
            sink.put(
                key.ok_or_else(|| Error::invalid("the key is empty"))?,
                value.map(|at| row.get(at)),
                score,
            )
        });
        reading.record(lines, outcome)?;
    }
    Ok(())
}

pub(super) fn read_json(
    reading: &mut Reading,
    lines: &mut Lines,
    sink: &mut EntrySink,
) -> Result<()> {
    let options = reading.options.clone();
    let name = |setting: &Option<Column>, role: usize| match setting {
        Some(Column::Name(name)) => Some(name.clone()),
        Some(Column::Number(number)) => Some(number.to_string()),
        Some(Column::None) => None,
        None => Some(ROLES[role].to_owned()),
    };
    let [key, value, score] =
        [name(&options.key, 0), name(&options.value, 1), name(&options.score, 2)];
    json::read(reading, lines, Kind::Map, |reading, lines, line| {
        let record = match line {
            JsonLine::Description(description) => {
                if !options.names_entry_columns() {
                    sink.describe(description);
                }
                return Ok(());
            }
            JsonLine::Record(record) => record,
        };
        let key = json::member(record, key.as_deref().unwrap_or("key"))?;
        if options.key.is_some()
            && key.is_f64()
            && key.as_f64().is_some_and(|number| number.abs() >= 2f64.powi(53))
        {
            return Err(Error::invalid(
                "the key is a number too long to read exactly; put it in quotes",
            ));
        } else if !options.names_entry_columns()
            && sink.shape.scores.is_none()
            && record["score"].is_number()
        {
            reading
                .note(lines.path(), "the member \"score\" was left out (`Input::score` keeps it)");
        }
        let key = json::bytes(key)?;
        if sink.is_removal() {
            return sink.put(&key, None, None);
        }
        let value = match value.as_ref().map(|name| (name, record.get(name))) {
            Some((name, None)) if options.value.is_some() => {
                return Err(Error::invalid(format!("the line has no {}", quoted(name.as_bytes()))));
            }
            Some((_, Some(Json::Null))) if options.value.is_some() => {
                reading.warn(lines.path(), NULL_VALUE);
                Some(Cow::default())
            }
            Some((_, Some(own))) if options.key.is_none() || options.value.is_some() => {
                Some(json::bytes(own)?)
            }
            Some(_)
                if options.key.is_some()
                    && sink.shape.has_values
                    && (options.values || options.score.is_none()) =>
            {
                reading.note(
                    lines.path(),
                    "each value is its whole line (`Input::value` picks a member)",
                );
                Some(lines.line().trim_ascii().into())
            }
            _ => None,
        };
        let score = score.as_ref().filter(|name| {
            options.score.is_some() || (sink.needs_scores() && record.get(name).is_some())
        });
        let score = score
            .map(|name| number::score(&json::bytes(json::member(record, name)?)?, false))
            .transpose()?;
        sink.put(&key, value.as_deref(), score)
    })
}

pub(super) fn read_typed(reading: &mut Reading, part: Part, sink: &mut EntrySink) -> Result<()> {
    let (path, partition) = (part.path.clone(), part.partition.clone());
    let mut table = typed::open(&reading.options, &path, part)?;
    let head = table.head()?;
    let (len, mut entries) =
        (head.len.unwrap_or(0), TypedEntries::start(reading, &path, &partition, head, sink)?);
    table.read(&entries.wanted.clone(), &entries.plain.clone(), &mut |rows| match rows {
        TypedRows::One(cells) => entries.add(reading, cells, sink),
        TypedRows::Pairs(first, second) => first.iter().zip(second).try_for_each(|(&a, &b)| {
            entries.add(reading, &[a, b].map(|id| Cell::Int(id.into())), sink)
        }),
    })?;
    reading.check_count(&path, "rows", entries.rows_read, len)
}

/// Turns rows of typed cells into entries.
pub(super) struct TypedEntries<'a> {
    path: &'a Path,
    /// The stored columns that are read, ascending. A row has only their cells.
    pub wanted: Vec<usize>,
    /// Those of them that are read as text or numbers. A value may also be a list or a struct, which becomes JSON.
    pub plain: Vec<usize>,
    /// The places in a row, where the `constants` of a partition follow.
    roles: EntryRoles,
    constants: Vec<Cell<'a>>,
    rows_read: u64,
}

impl<'a> TypedEntries<'a> {
    pub fn start(
        reading: &mut Reading,
        path: &'a Path,
        partition: &'a [(Vec<u8>, Vec<u8>)],
        head: TableHead,
        sink: &mut EntrySink,
    ) -> Result<Self> {
        let TableHead { mut names, types, description, .. } = head;
        if let Some(description) = description.filter(|_| !reading.options.names_entry_columns()) {
            json::check_description(&description, Kind::Map).map_err(|why| bad_input(path, why))?;
            sink.describe(&description);
            reading.summary.described = true;
        }
        let stored = names.len();
        partition.iter().for_each(|(name, _)| names.push(name));
        let roles = sink.choose(reading, path, &names)?;
        let wanted = Vec::from_iter((0..stored).filter(|&at| roles.contains(&Some(at))));
        if wanted.is_empty() {
            return Err(bad_input(path, "the key is no column of the file itself"));
        }
        use PropertyType::{Bool, List, Mixed, Vector};
        let is_nested = |at| {
            [roles[0], roles[2]].iter().all(|&own| own != Some(at))
                && matches!(types.get(at), Some(Bool | List(_) | Mixed | Vector(..)))
        };
        let plain = wanted.iter().copied().filter(|&at| !is_nested(at)).collect();
        let place = |at: usize| wanted.partition_point(|&own| own < at) + at.saturating_sub(stored);
        let constants = partition
            .iter()
            .map(|(_, value)| if value.is_empty() { Cell::Null } else { Cell::Text(value.into()) });
        Ok(Self {
            path,
            roles: roles.map(|at| at.map(place)),
            wanted,
            plain,
            constants: constants.collect(),
            rows_read: 0,
        })
    }

    pub fn add(
        &mut self,
        reading: &mut Reading,
        cells: &[Cell],
        sink: &mut EntrySink,
    ) -> Result<()> {
        let [key, value, score] = self.roles.map(|at| {
            at.and_then(|at| cells.get(at).or_else(|| self.constants.get(at - cells.len())))
        });
        if matches!(value, Some(Cell::Null | Cell::NullList)) {
            reading.warn(self.path, NULL_VALUE);
        }
        let mut put = || {
            let key = text(key, "key")?.ok_or_else(|| Error::invalid("the key is null"))?;
            let score = match score {
                Some(&Cell::Float(score)) => Some(Weight::Float(score)),
                Some(&Cell::Moment(score, _)) => Some(Weight::Int(score)),
                Some(_) => Some(number::score(
                    &text(score, "score")?.ok_or_else(|| Error::invalid("the score is null"))?,
                    false,
                )?),
                None => None,
            };
            sink.put(
                &key,
                value
                    .map(|_| text(value, "value"))
                    .transpose()?
                    .map(Option::unwrap_or_default)
                    .as_deref(),
                score,
            )
        };
        self.rows_read += 1;
        reading.record_at(self.path, ("row", self.rows_read), put())
    }
}

fn text<'c>(cell: Option<&'c Cell>, role: &str) -> Result<Option<Cow<'c, [u8]>>> {
    match cell {
        Some(
            cell @ (Cell::List(_) | Cell::Value(Value::List(_) | Value::Map(_) | Value::Vector(_))),
        ) if role == "value" => {
            let mut json = Vec::new();
            write_json_value(&mut json, &cell.value(&PropertyType::Mixed));
            Ok(Some(json.into()))
        }
        // pandas makes floats of integers that have a gap.
        Some(&Cell::Float(id))
            if role == "key" && id.fract() == 0.0 && id.abs() < 2f64.powi(53) =>
        {
            Ok(Some((id as i64).to_string().into_bytes().into()))
        }
        Some(Cell::List(_)) => Err(Error::invalid(format!("the {role} is a list"))),
        _ => Ok(cell.and_then(Cell::text)),
    }
}
