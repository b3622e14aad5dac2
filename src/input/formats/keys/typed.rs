//! A map from the columns of Parquet or Arrow.

use std::borrow::Cow;
use std::path::Path;

use super::roles::{EntryRoles, NULL_VALUE};
use super::sink::EntrySink;
use crate::column::{PropertyType, Value, Weight};
use crate::error::{Error, Result};
use crate::export::write_json_value;
use crate::input::bytes::{Part, bad_input};
use crate::input::formats::typed;
use crate::input::reading::Reading;
use crate::input::rows::typed::{Cell, TableHead, TypedRows};
use crate::input::rows::{json, number};
use crate::kind::Kind;

pub(super) fn read(reading: &mut Reading, part: Part, sink: &mut EntrySink) -> Result<()> {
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
