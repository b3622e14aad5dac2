//! A table in the caller's memory, which it hands over some rows at a time.
//!
//! The caller drives, so it can get each batch on one thread and add it on another. It also learns
//! which columns have a role before it converts any but their first rows.

use std::path::Path;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, FieldRef, Metadata};

pub use super::graph::Destination;
use super::graph::GraphPass;
use super::typed::TypedReader;
use crate::column::PropertyType;
use crate::error::Result;
use crate::input::edges::TableAbout;
use crate::input::options::Ids;
use crate::input::reading::{Input, Summary, Table};
use crate::input::rows::arrow::{CellReader, cells, ids, property_cells, unreadable};
use crate::input::rows::typed::{Cell, SAMPLE_COLUMNS, SAMPLE_ROWS, TableHead, TypedRows};

pub(super) const NAME: &str = "the table";
/// From here on, a whole float may be another integer that was rounded.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

/// Some rows of one column.
pub enum ColumnChunk {
    Arrow(FieldRef, ArrayRef),
    /// Each has a type of its own.
    Cells(Vec<Cell<'static>>),
}

impl ColumnChunk {
    pub fn row_count(&self) -> usize {
        match self {
            Self::Arrow(_, array) => array.len(),
            Self::Cells(cells) => cells.len(),
        }
    }

    pub(super) fn reader(&self, has_role: bool) -> Result<CellReader<'_>> {
        match self {
            Self::Arrow(field, array) => {
                let read =
                    if has_role { cells(field, array) } else { property_cells(field, array) };
                read.ok_or_else(|| unreadable(Path::new(NAME), field))
            }
            Self::Cells(cells) => Ok(Box::new(|row| cells[row].borrowed())),
        }
    }

    fn integers(&self) -> Option<Vec<u64>> {
        if let Self::Arrow(_, array) = self { ids(array) } else { None }
    }

    /// What its values are as nodes, where the type leaves no doubt.
    fn ids(&self) -> Option<Ids> {
        fn of(kind: &DataType) -> Option<Ids> {
            use DataType::*;
            match kind {
                Dictionary(_, values) => of(values),
                List(item) | LargeList(item) | FixedSizeList(item, _) => of(item.data_type()),
                _ if kind.is_integer() || kind.is_floating() => Some(Ids::Integers),
                _ if kind.is_numeric() || matches!(kind, Null | Boolean | Duration(_)) => None,
                _ => Some(Ids::Names),
            }
        }
        fn has_name(cells: &[Cell]) -> bool {
            cells.iter().any(|cell| match cell {
                Cell::List(items) => has_name(items),
                cell => matches!(cell, Cell::Text(_) | Cell::Moment(..)),
            })
        }
        match self {
            Self::Arrow(_, array) => of(array.data_type()),
            Self::Cells(cells) => Some(if has_name(cells) { Ids::Names } else { Ids::Integers }),
        }
    }
}

/// How a table starts.
pub struct Head {
    pub names: Vec<Vec<u8>>,
    /// What each is as a property, or `Null` if its values must tell.
    pub types: Vec<PropertyType>,
    /// The first [`ROWS`](Self::ROWS) of the first [`COLUMNS`](Self::COLUMNS), where they can be had.
    pub samples: Vec<Vec<ColumnChunk>>,
    /// That of Arrow's schema, where pandas names its index.
    pub metadata: Metadata,
}

impl Head {
    pub const ROWS: usize = SAMPLE_ROWS;
    pub const COLUMNS: usize = SAMPLE_COLUMNS;

    pub(super) fn decoded(&self) -> TableHead {
        let sample = |chunks: &Vec<ColumnChunk>| {
            let readable = chunks.iter().map_while(|chunk| Some((chunk, chunk.reader(true).ok()?)));
            let cells = readable.flat_map(|(chunk, cell)| (0..chunk.row_count()).map(cell));
            let sample = |mut cell: Cell| {
                make_whole(&mut cell);
                cell.sample()
            };
            cells.take(Self::ROWS).map(sample).collect()
        };
        let setting = |key: &str| serde_json::from_str(self.metadata.get(key)?).ok();
        TableHead {
            names: self.names.iter().collect(),
            types: self.types.clone(),
            samples: self.samples.iter().map(sample).collect(),
            len: None,
            description: setting("tersedb"),
            pandas: setting("pandas"),
        }
    }
}

/// Takes the rows of tables, and then reads the sources of an [`Input`] by whose settings it goes.
pub struct BatchReader<'a> {
    pass: GraphPass<'a>,
    table: Option<TypedReader<'static>>,
    /// No setting says what the nodes are, so the types of the two ends do.
    goes_by_types: bool,
    /// `Input::ids` asked for names, so 3.0 is not 3.
    keeps_floats: bool,
}

impl<'a> BatchReader<'a> {
    /// Reads the input's own tables of nodes. `edge_tables` are those that will come as batches.
    pub fn new(input: Input, destination: Destination<'a>, edge_tables: &[Table]) -> Result<Self> {
        let keeps_floats = input.options.ids == Some(Ids::Names);
        let mut pass = GraphPass::start(input, destination)?;
        pass.edges.expect_tables(&pass.reading.options, edge_tables);
        Ok(Self { goes_by_types: pass.edges.ids.is_none(), pass, table: None, keeps_floats })
    }

    /// Starts on a table without sources, or on plain edges, and gives the columns their roles. The tables of nodes come first.
    pub fn start(&mut self, head: &Head, table: Option<&Table>) -> Result<()> {
        let GraphPass { reading, edges, .. } = &mut self.pass;
        edges.start(reading, table.map(|table| table.subject.clone()))?;
        let about = TableAbout { path: Path::new(NAME), how: "read as typed columns" };
        let table =
            self.table.insert(TypedReader::start(reading, about, &[], head.decoded(), edges)?);
        let ends = table.ends().map(|end| head.samples.get(table.wanted[end?])?.first());
        self.take_types(ends);
        Ok(())
    }

    /// The columns that are read, ascending, and those of them that have a role. The others are properties, whose
    /// cells may be any [`Cell::Value`].
    pub fn columns(&self) -> [&[usize]; 2] {
        self.table.as_ref().map_or([&[]; 2], |table| [&table.wanted, &table.roles])
    }

    /// Adds some rows: a chunk for each of [`columns`](Self::columns), all of one length.
    pub fn add(&mut self, chunks: &[ColumnChunk]) -> Result<()> {
        let ends = self.table.as_ref().map(TypedReader::ends).unwrap_or_default();
        self.take_types(ends.map(|end| chunks.get(end?)));
        let (GraphPass { reading, edges, .. }, Some(table)) = (&mut self.pass, &mut self.table)
        else {
            return Ok(());
        };
        if let [first, second] = chunks
            && let (Some(first), Some(second)) = (first.integers(), second.integers())
        {
            return table.add(reading, edges, TypedRows::Pairs(&first, &second));
        }
        let readers = chunks
            .iter()
            .zip(&table.wanted)
            .map(|(chunk, at)| chunk.reader(table.roles.contains(at)));
        let (readers, mut row) = (readers.collect::<Result<Vec<_>>>()?, Vec::new());
        (0..chunks.first().map_or(0, ColumnChunk::row_count)).try_for_each(|at| {
            row.clear();
            row.extend(readers.iter().map(|cell| cell(at)));
            if !self.keeps_floats {
                ends.iter().flatten().for_each(|&end| make_whole(&mut row[end]));
            }
            table.add(reading, edges, TypedRows::One(&row))
        })
    }

    pub fn finish(self) -> Result<Summary> {
        self.pass.finish()
    }

    /// So `"7"` stays a name, and -1 is an error unless it is among names.
    fn take_types(&mut self, ends: [Option<&ColumnChunk>; 2]) {
        if self.goes_by_types && self.pass.edges.ids != Some(Ids::Names) {
            self.pass.edges.know_ids(match ends.map(|end| end?.ids()) {
                [Some(Ids::Names), _] | [_, Some(Ids::Names)] => Some(Ids::Names),
                [source, target] => source.and(target),
            });
        }
    }
}

/// pandas turns a column of integers into floats as soon as it lacks a value.
fn make_whole(cell: &mut Cell) {
    match cell {
        Cell::List(items) => items.iter_mut().for_each(make_whole),
        &mut Cell::Float(value) if value.fract() == 0.0 && value.abs() < EXACT_FLOATS => {
            *cell = Cell::Int(value as i128)
        }
        _ => {}
    }
}
