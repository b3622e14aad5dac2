//! Edge lists whose cells have types: Parquet, Arrow and NumPy.

use std::path::Path;

use serde_json::Value;

use crate::error::Result;
use crate::input::bytes::{Part, PartitionValues, bad_input};
use crate::input::edges::{CellRules, EdgeSink, TableAbout};
use crate::input::options::Ids;
use crate::input::reading::Reading;
use crate::input::roles::{Columns, Roles};
#[cfg(feature = "arrow")]
use crate::input::rows::arrow::ArrowTable;
use crate::input::rows::fields::Fields;
#[cfg(feature = "parquet")]
use crate::input::rows::parquet::ParquetTable;
use crate::input::rows::typed::{Cell, SAMPLE_ROWS, TableHead, TypedRows, TypedTable};

#[cfg(feature = "parquet")]
pub(super) fn read_parquet(
    reading: &mut Reading,
    mut part: Part,
    edges: &mut EdgeSink,
) -> Result<()> {
    let file = part.seekable(&reading.options)?;
    let mut table = ParquetTable::open(&part.path, file)?;
    read(
        reading,
        TableAbout { path: &part.path, how: "read as Parquet" },
        &part.partition,
        &mut table,
        edges,
    )
}

#[cfg(feature = "arrow")]
pub(super) fn read_arrow(
    reading: &mut Reading,
    mut part: Part,
    edges: &mut EdgeSink,
) -> Result<()> {
    let mut table = match part.starts_with(b"ARROW1") {
        true => {
            let file = part.seekable(&reading.options)?;
            ArrowTable::of_file(&part.path, file)?
        }
        false => ArrowTable::of_stream(&part.path, part.stream)?,
    };
    read(
        reading,
        TableAbout { path: &part.path, how: "read as Arrow" },
        &part.partition,
        &mut table,
        edges,
    )
}

/// A column that the file does not store.
#[derive(Clone, Copy)]
enum Implied<'a> {
    Constant(&'a [u8]),
    /// pandas's `RangeIndex`, by its start and its step.
    Range(i128, i128),
}

impl Implied<'_> {
    fn cell(&self, row: u64) -> Cell<'_> {
        match *self {
            Self::Constant([]) => Cell::Null,
            Self::Constant(text) => Cell::Text(text.into()),
            Self::Range(start, step) => {
                Cell::Int(start.wrapping_add(step.wrapping_mul(row.into())))
            }
        }
    }
}

pub(super) fn read(
    reading: &mut Reading,
    about: TableAbout,
    partition: &PartitionValues,
    table: &mut dyn TypedTable,
    edges: &mut EdgeSink,
) -> Result<()> {
    let (path, head) = (about.path, table.head()?);
    let len = head.len.unwrap_or(0);
    let mut reader = TypedReader::start(reading, about, partition, head, edges)?;
    table.read(&reader.wanted.clone(), &mut |rows| reader.add(reading, edges, rows))?;
    reading.check_count(path, "rows", reader.rows_read, len)
}

/// Turns the rows of a table into edges.
pub(super) struct TypedReader<'a> {
    path: &'a Path,
    /// The stored columns that have a role, ascending. A row has only their cells.
    pub wanted: Vec<usize>,
    /// For the source, target, label, weight and direction: the place in a row, or else the column.
    own: [Option<usize>; 5],
    others: [Option<Implied<'a>>; 5],
    rules: CellRules,
    rows_read: u64,
}

impl<'a> TypedReader<'a> {
    /// Gives the columns their roles.
    pub fn start(
        reading: &mut Reading,
        about: TableAbout<'a>,
        partition: &'a [(Vec<u8>, Vec<u8>)],
        TableHead { mut names, samples, len, description, pandas }: TableHead,
        edges: &mut EdgeSink,
    ) -> Result<Self> {
        let path = about.path;
        description
            .iter()
            .try_for_each(|description| edges.describe(reading, path, description).map(drop))?;
        let (stored, mut implied) = (names.len(), Vec::new());
        for (name, value) in partition {
            if !names.iter().any(|own| own == name) {
                names.push(name);
                implied.push(Implied::Constant(value));
            }
        }
        let levels =
            pandas.iter().filter_map(|pandas| pandas["index_columns"].as_array()).flatten();
        let index =
            &Vec::from_iter(levels.filter_map(|level| add_level(level, &mut names, &mut implied)));

        let sampled = samples.iter().map(Vec::len).max().unwrap_or(0);
        let row = |row: usize| {
            let own = (0..stored).map(|at| {
                samples.get(at).and_then(|cells| cells.get(row)).cloned().unwrap_or_default()
            });
            own.chain(implied.iter().map(|column| column.cell(row as u64).sample())).collect()
        };
        let rows: Vec<Fields> = (0..sampled).map(row).collect();
        let whole = len.map_or(sampled < SAMPLE_ROWS, |len| len == sampled as u64);
        // A first batch may have any length, and nulls often come in runs.
        let keeps_empty = len != Some(sampled as u64);
        let (width, names, rows) = (names.len(), &names, &rows);
        let columns = Columns { width, stored, index, names, rows, whole, keeps_empty };
        let mut options = reading.options.clone();
        // A column that an export has stays, even if its first cells are empty, or were not sampled.
        for (setting, name) in [(&mut options.label, "label"), (&mut options.weight, "weight")] {
            let is_there = |at: usize| {
                names.get(at) == name.as_bytes()
                    && (description.is_some() || samples.get(at).is_none_or(Vec::is_empty))
            };
            if setting.is_none()
                && edges.expected.is_none()
                && stored > 2
                && sampled > 0
                && (0..stored).any(is_there)
            {
                *setting = Some(name.into());
            }
        }
        let Roles { source, target, label, weight, direction, .. } =
            edges.start_table(reading, about, &columns, &options, |why| bad_input(path, why))?;

        let places = [Some(source), Some(target), label, weight, direction];
        let mut wanted: Vec<_> = places.into_iter().flatten().filter(|&at| at < stored).collect();
        wanted.sort_unstable();
        if wanted.is_empty() {
            return Err(bad_input(path, "neither end is a column of the file itself"));
        }
        let rules =
            CellRules { has_lone_nodes: description.is_some(), takes_nan: description.is_some() };
        let own = places.map(|at| wanted.iter().position(|&column| Some(column) == at));
        let others = places.map(|at| implied.get(at?.checked_sub(stored)?).copied());
        Ok(Self { path, wanted, own, others, rules, rows_read: 0 })
    }

    /// The places of the source and the target in a row.
    #[cfg(feature = "arrow")]
    pub fn ends(&self) -> [Option<usize>; 2] {
        [self.own[0], self.own[1]]
    }

    #[inline]
    pub fn add(
        &mut self,
        reading: &mut Reading,
        edges: &mut EdgeSink,
        rows: TypedRows,
    ) -> Result<()> {
        let (first, second) = match rows {
            TypedRows::One(cells) => return self.add_row(reading, edges, cells),
            TypedRows::Pairs(first, second) => (first, second),
        };
        let has_ends_alone =
            matches!(self.own, [Some(_), Some(_), ..]) && self.others.iter().all(Option::is_none);
        if !has_ends_alone || !edges.is_direct() || edges.ids == Some(Ids::Names) {
            return first.iter().zip(second).try_for_each(|(&a, &b)| {
                self.add_row(reading, edges, &[a, b].map(|id| Cell::Int(id.into())))
            });
        }
        let (sources, targets) =
            if self.own[0] == Some(0) { (first, second) } else { (second, first) };
        for (&u, &v) in sources.iter().zip(targets) {
            self.rows_read += 1;
            // Passing an outcome on takes longer than adding the edge.
            match edges.builder.add_edge(u, v) {
                Ok(()) => reading.summary.records += 1,
                failure => reading.record_at(self.path, ("row", self.rows_read), failure)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn add_row(
        &mut self,
        reading: &mut Reading,
        edges: &mut EdgeSink,
        cells: &[Cell],
    ) -> Result<()> {
        let others =
            self.others.each_ref().map(|column| Some(column.as_ref()?.cell(self.rows_read)));
        let row = std::array::from_fn(|role| {
            self.own[role].map(|at| &cells[at]).or(others[role].as_ref())
        });
        let outcome = edges.add_cells(row, self.rules);
        self.rows_read += 1;
        edges.record_at(reading, self.path, ("row", self.rows_read), outcome)
    }
}

/// The column of a level of pandas's index. A range becomes a column here, if it has a name.
fn add_level(level: &Value, names: &mut Fields, implied: &mut Vec<Implied>) -> Option<usize> {
    if let Some(name) = level.as_str() {
        return names.iter().position(|own| own == name.as_bytes());
    }
    let (name, start, step) =
        (level["name"].as_str()?, level["start"].as_i64()?, level["step"].as_i64()?);
    names.push(name.as_bytes());
    implied.push(Implied::Range(start.into(), step.into()));
    Some(names.len() - 1)
}
