//! Edge lists whose cells have types: Parquet, Arrow and NumPy.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::column::PropertyType;
use crate::error::Result;
use crate::export::{EDGE_PREFIX, NODE_LABELS, NODE_PREFIX};
use crate::input::bytes::{Content, Part, PartitionValues, bad_input, with_feature};
use crate::input::edges::{CellRules, EdgeSink, KeptColumn, NodeColumns, TableAbout};
use crate::input::options::{Column, Ids, Options};
use crate::input::reading::Reading;
use crate::input::roles::{Columns, Roles};
#[cfg(feature = "arrow")]
use crate::input::rows::arrow::ArrowTable;
use crate::input::rows::fields::Fields;
use crate::input::rows::headings::Heading;
#[cfg(feature = "parquet")]
use crate::input::rows::parquet::ParquetTable;
use crate::input::rows::typed::{Cell, SAMPLE_ROWS, TableHead, TypedRows, TypedTable};

/// Opens a part that is Parquet or Arrow.
pub(super) fn open<'p>(
    options: &Options,
    path: &'p Path,
    mut part: Part,
) -> Result<Box<dyn TypedTable + 'p>> {
    fn boxed<'p>(table: Result<impl TypedTable + 'p>) -> Result<Box<dyn TypedTable + 'p>> {
        Ok(Box::new(table?))
    }
    if part.content == Content::Parquet {
        with_feature!(
            "parquet",
            "Parquet",
            path,
            boxed(ParquetTable::open(path, part.seekable(options)?))
        )
    } else {
        with_feature!(
            "arrow",
            "Arrow",
            path,
            match part.starts_with(b"ARROW1") {
                true => boxed(ArrowTable::of_file(path, part.seekable(options)?)),
                false => boxed(ArrowTable::of_stream(path, part.stream)),
            }
        )
    }
}

pub(super) fn read_part(reading: &mut Reading, part: Part, edges: &mut EdgeSink) -> Result<()> {
    let (path, partition) = (part.path.clone(), part.partition.clone());
    let how = if part.content == Content::Parquet { "read as Parquet" } else { "read as Arrow" };
    let mut table = open(&reading.options, &path, part)?;
    read(reading, TableAbout { path: &path, how }, &partition, &mut *table, edges)
}

/// A column that the file does not store.
#[derive(Clone, Copy)]
enum ImpliedColumn<'a> {
    Constant(&'a [u8]),
    /// pandas's `RangeIndex`, by its start and its step.
    Range(i128, i128),
}

impl ImpliedColumn<'_> {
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
    table.read(&reader.wanted.clone(), &reader.roles.clone(), &mut |rows| {
        reader.add(reading, edges, rows)
    })?;
    reading.check_count(path, "rows", reader.rows_read, len)
}

/// Turns the rows of a table into edges or nodes.
pub(super) struct TypedReader<'a> {
    path: &'a Path,
    /// The stored columns that are read, ascending. A row has only their cells.
    pub wanted: Vec<usize>,
    /// Those of them that have a role.
    pub roles: Vec<usize>,
    /// For each column, its place in a row. The `implied` ones follow.
    places: Vec<usize>,
    implied: Vec<ImpliedColumn<'a>>,
    /// The columns of the source, target, label, weight and direction.
    edge: [Option<usize>; 5],
    kept: Vec<KeptColumn>,
    /// Those of a table of nodes, or of the rows of an export that have no target.
    nodes: Option<NodeColumns>,
    rules: CellRules,
    rows_read: u64,
}

impl<'a> TypedReader<'a> {
    /// Gives the columns their roles.
    pub fn start(
        reading: &mut Reading,
        about: TableAbout<'a>,
        partition: &'a [(Vec<u8>, Vec<u8>)],
        TableHead { mut names, mut types, samples, len, description, pandas }: TableHead,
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
                implied.push(ImpliedColumn::Constant(value));
            }
        }
        let levels =
            pandas.iter().filter_map(|pandas| pandas["index_columns"].as_array()).flatten();
        let index =
            &Vec::from_iter(levels.filter_map(|level| add_level(level, &mut names, &mut implied)));

        types.resize(names.len(), PropertyType::Null);
        let rules =
            CellRules { has_lone_nodes: description.is_some(), takes_nan: description.is_some() };
        if edges.takes_nodes() {
            let nodes =
                edges.start_nodes(reading, path, &names, Some(&types), index.first().copied())?;
            return Self::new(path, (stored, implied), [None; 5], Vec::new(), Some(nodes), rules);
        } else if edges.properties.exported.is_some()
            && names.iter().take(2).eq([b"source", b"target"])
        {
            return Self::of_export(reading, about, (stored, implied), &names, &types, edges);
        }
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
        let (Roles { source, target, label, weight, direction, .. }, mut kept) = edges
            .start_table(reading, about, (&columns, Some(&types)), &options, |why| {
                bad_input(path, why)
            })?;
        if let Some(problem) = edges.properties.unseen().filter(|_| reading.is_one_part) {
            return Err(bad_input(path, problem));
        }
        kept.iter_mut()
            .try_for_each(|column| edges.properties.open(edges.builder, None, column))?;
        Self::new(
            path,
            (stored, implied),
            [Some(source), Some(target), label, weight, direction],
            kept,
            None,
            rules,
        )
    }

    /// An export with a schema names its columns by rule.
    fn of_export(
        reading: &mut Reading,
        about: TableAbout<'a>,
        implied: (usize, Vec<ImpliedColumn<'a>>),
        names: &Fields,
        types: &[PropertyType],
        edges: &mut EdgeSink,
    ) -> Result<Self> {
        reading.note(about.path, &format!("{}; it is an export, with its properties", about.how));
        let is_read = !edges.is_removal;
        let (mut edge, mut kept) = ([Some(0), Some(1), None, None, None], Vec::new());
        let mut nodes = NodeColumns { id: 0, labels: Vec::new(), kept: Vec::new() };
        for (at, name) in names.iter().map(String::from_utf8_lossy).enumerate().skip(2) {
            let column = |name| KeptColumn::new(at, Heading::bare(name), Some(types[at].clone()));
            match (&name[..], name.strip_prefix(NODE_PREFIX)) {
                ("label", _) => {
                    edge[2] = Some(at).filter(|_| reading.options.label != Some(Column::None))
                }
                ("weight", _) => edge[3] = Some(at),
                (name, _) if !is_read && !edges.properties.is_time(name) => {}
                (NODE_LABELS, _) => nodes.labels.push(at),
                (_, Some(name)) => nodes.kept.push(column(name)),
                (name, None) => kept.push(column(name.strip_prefix(EDGE_PREFIX).unwrap_or(name))),
            }
        }
        Self::new(
            about.path,
            implied,
            edge,
            kept,
            Some(nodes),
            CellRules { has_lone_nodes: true, takes_nan: true },
        )
    }

    fn new(
        path: &'a Path,
        (stored, implied): (usize, Vec<ImpliedColumn<'a>>),
        edge: [Option<usize>; 5],
        kept: Vec<KeptColumn>,
        nodes: Option<NodeColumns>,
        rules: CellRules,
    ) -> Result<Self> {
        let roles =
            Vec::from_iter(edge.into_iter().flatten().chain(nodes.iter().map(|nodes| nodes.id)));
        let of_nodes = nodes.iter().flat_map(|nodes| {
            nodes.kept.iter().map(|column| column.at).chain(nodes.labels.iter().copied())
        });
        let all = roles.iter().copied().chain(kept.iter().map(|column| column.at)).chain(of_nodes);
        let wanted = Vec::from_iter(BTreeSet::from_iter(all.filter(|&at| at < stored)));
        if wanted.is_empty() {
            return Err(bad_input(path, "neither end is a column of the file itself"));
        }
        let places = (0..stored).map(|at| wanted.partition_point(|&column| column < at)).collect();
        Ok(Self { path, wanted, roles, places, implied, edge, kept, nodes, rules, rows_read: 0 })
    }

    /// The places in a row of the source and the target, or twice that of the id.
    #[cfg(feature = "arrow")]
    pub fn ends(&self) -> [Option<usize>; 2] {
        [0, 1].map(|end| {
            self.places.get(self.edge[end].or(self.nodes.as_ref().map(|nodes| nodes.id))?).copied()
        })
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
        let has_ends_alone = self.kept.is_empty()
            && matches!(self.edge, [Some(source), Some(target), None, None, None] if source.max(target) < self.places.len());
        if !has_ends_alone || !edges.is_direct() || edges.ids == Some(Ids::Names) {
            return first.iter().zip(second).try_for_each(|(&a, &b)| {
                self.add_row(reading, edges, &[a, b].map(|id| Cell::Int(id.into())))
            });
        }
        let (sources, targets) =
            if self.edge[0] < self.edge[1] { (first, second) } else { (second, first) };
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
        let implied = Vec::from_iter(self.implied.iter().map(|column| column.cell(self.rows_read)));
        let cell = |at: usize| {
            self.places
                .get(at)
                .map_or_else(|| &implied[at - self.places.len()], |&place| &cells[place])
        };
        self.rows_read += 1;
        let (place, row, lent) =
            (("row", self.rows_read), self.edge.map(|at| at.map(cell)), |at| cell(at).borrowed());
        let outcome = match (&mut self.nodes, row[1]) {
            (Some(nodes), None | Some(Cell::Null)) => edges.add_node_cells(nodes, lent, place),
            _ => edges.fill(&mut self.kept, lent).and_then(|()| edges.add_cells(row, self.rules)),
        };
        edges.record_at(reading, self.path, place, outcome)
    }
}

/// The column of a level of pandas's index. A range becomes a column here, if it has a name.
fn add_level(level: &Value, names: &mut Fields, implied: &mut Vec<ImpliedColumn>) -> Option<usize> {
    if let Some(name) = level.as_str() {
        return names.iter().position(|own| own == name.as_bytes());
    }
    let (name, start, step) =
        (level["name"].as_str()?, level["start"].as_i64()?, level["step"].as_i64()?);
    names.push(name.as_bytes());
    implied.push(ImpliedColumn::Range(start.into(), step.into()));
    Some(names.len() - 1)
}
