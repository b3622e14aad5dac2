//! Turns a build's rows into columns.
//!
//! One pass deals the values out, in chunks on one spool, so that any number of columns fit in memory
//! and in one file. It also finds each column's type. The threads then encode a column each.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use super::rows::{Field, FieldId, FieldRole, PlacedRows, Row};
use crate::column::{ColumnWriter, PropertyType, Value, WeightKind};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::events::write_times;
use crate::graph::tables::{ColumnSpec, TableId, Tables};
use crate::options::BuildOptions;
use crate::section::{COLUMN, SectionWriter};
use crate::spill::{Spool, Tape};
use crate::varint::{put_number, take_number};

/// The share of the budget that the chunks take before they are written.
const CHUNKS_IN_BUDGET: usize = 32;

struct DealtColumn {
    table: TableId,
    /// The first field that leads to it.
    field: usize,
    kind: PropertyType,
    /// If it may be the weights: how many of its values are exactly floats, and how many are integers.
    floats: u64,
    integers: u64,
    /// Each value after its row.
    chunk: Vec<u8>,
    chunks: Vec<Range<u64>>,
}

struct CellDistributor<'a> {
    fields: &'a [Field],
    columns: Vec<DealtColumn>,
    by_name: HashMap<(TableId, &'a str, bool), usize>,
    /// For each field: its column in the table of the last row that had it.
    by_field: Vec<Option<(TableId, usize)>>,
    spool: Spool<u8>,
    held: usize,
    last: Option<(TableId, u64)>,
    limit: usize,
}

impl<'a> CellDistributor<'a> {
    fn column(&mut self, table: TableId, FieldId(at): FieldId) -> usize {
        if let Some((_, column)) = self.by_field[at].filter(|known| known.0 == table) {
            return column;
        }
        let field = &self.fields[at];
        let column = *self
            .by_name
            .entry((table, &field.name, field.role == FieldRole::Label))
            .or_insert(self.columns.len());
        if column == self.columns.len() {
            let (kind, chunk, chunks) = Default::default();
            self.columns.push(DealtColumn {
                table,
                field: at,
                kind,
                floats: 0,
                integers: 0,
                chunk,
                chunks,
            });
        }
        self.columns[column].kind = self.columns[column].kind.join(&field.kind);
        self.by_field[at] = Some((table, column));
        column
    }

    fn deal(&mut self, table: TableId, row: u64, cells: &[u8]) -> Result<()> {
        // The rows of one node stay in one chunk, where the last value of each column wins.
        if self.last.replace((table, row)) != Some((table, row)) && self.held > self.limit {
            self.flush()?;
        }
        for (id, value) in
            Row::cells(cells).filter(|(id, _)| self.fields[id.0].role != FieldRole::OtherLabels)
        {
            let (field, at) = (&self.fields[id.0], self.column(table, id));
            let (column, value) = (&mut self.columns[at], field.finish(value));
            let before = column.chunk.len();
            column.kind.admit(&value);
            if field.role == FieldRole::Weight {
                column.floats += u64::from(as_float(&value).is_some());
                column.integers += u64::from(matches!(value, Value::Int(_)));
            }
            put_number(&mut column.chunk, row);
            value.put(&mut column.chunk);
            self.held += column.chunk.len() - before;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        for column in self.columns.iter_mut().filter(|column| !column.chunk.is_empty()) {
            let start = self.spool.len();
            self.spool.extend(&std::mem::take(&mut column.chunk));
            column.chunks.push(start..self.spool.len());
        }
        self.held = 0;
        self.spool.check()
    }
}

fn as_float(value: &Value<'_>) -> Option<f64> {
    value.as_f64().filter(|&float| value.integer().is_none_or(|whole| whole == float as i128))
}

/// The values of each column, in the order of their rows.
pub(super) struct DealtColumns {
    columns: Vec<DealtColumn>,
    fields: Vec<Field>,
    tape: Tape<u8>,
}

impl DealtColumns {
    /// `starts` has the first node of each table, and then the count of all.
    pub fn of(
        rows: PlacedRows,
        tables: &Tables,
        starts: &[u64],
        options: &BuildOptions,
    ) -> Result<Self> {
        let (fields, (columns, by_name, held, last)) = (&rows.fields, Default::default());
        let (spool, limit) = (Spool::new(options), options.memory / CHUNKS_IN_BUDGET);
        let mut dealer = CellDistributor {
            fields,
            columns,
            by_name,
            by_field: vec![None; fields.len()],
            spool,
            held,
            last,
            limit,
        };
        for (at, field) in
            fields.iter().enumerate().filter(|(_, field)| field.role != FieldRole::OtherLabels)
        {
            let table =
                field.table.as_ref().map(|name| tables.find_type(name.as_bytes()).unwrap_or(0));
            dealer.column(table.map_or(TableId::Edges, TableId::Nodes), FieldId(at));
        }
        rows.for_each_node(|node, cells| {
            let at = starts.partition_point(|&start| start <= node) - 1;
            dealer.deal(TableId::Nodes(at), node - starts[at], cells)
        })?;
        rows.for_each_edge(|edge, cells| dealer.deal(TableId::Edges, edge, cells))?;
        dealer.flush()?;
        let CellDistributor { mut columns, spool, .. } = dealer;
        let is_label = |column: &DealtColumn| fields[column.field].role == FieldRole::Label;
        columns.sort_by_key(|column| {
            (column.table, is_label(column).then(|| &fields[column.field].name), column.field)
        });
        Ok(Self { columns, fields: rows.fields, tape: spool.finish()? })
    }

    /// Takes out the column that is the weights, if there is one, and gives their bits.
    pub fn take_weights(
        &mut self,
        edge_count: u64,
        options: &BuildOptions,
    ) -> Result<Option<(WeightKind, Tape<u64>)>> {
        let Some(at) = self
            .columns
            .iter()
            .position(|column| column.floats.max(column.integers) == edge_count && edge_count > 0)
        else {
            return Ok(None);
        };
        let (column, mut bits) = (self.columns.remove(at), Spool::new(options));
        let kind =
            if column.kind == PropertyType::Int { WeightKind::Int } else { WeightKind::Float };
        self.for_each(&column, |_, value| {
            let whole = value.as_i64().filter(|_| kind == WeightKind::Int);
            bits.push(
                whole.map_or(value.as_f64().unwrap_or_default().to_bits(), i64::cast_unsigned),
            );
            Ok(())
        })?;
        Ok(Some((kind, bits.finish()?)))
    }

    /// Gives the time's column the type that its values need, if it has any.
    pub fn settle_time(&mut self, name: &str, kind: &PropertyType) {
        let is_time = |column: &&mut DealtColumn| {
            column.table == TableId::Edges && self.fields[column.field].name == name
        };
        if let Some(column) = self.columns.iter_mut().find(is_time) {
            column.kind = column.kind.join_times(kind).unwrap_or(kind.clone());
        }
    }

    /// Adds the columns to the tables.
    pub fn list(&self, tables: &mut Tables) {
        for column in &self.columns {
            let Field { name, role, .. } = &self.fields[column.field];
            tables.add_column(column.table, name, column.kind.clone(), *role == FieldRole::Label);
        }
    }

    /// `tables` lists them, and `len` counts the rows of a table. A graph with times comes with its `shape`.
    pub fn write(
        &self,
        tables: &Tables,
        len: impl Fn(TableId) -> u64 + Sync,
        shape: Option<&Graph>,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (threads, specs) = (rayon::current_num_threads(), Vec::from_iter(tables.all_columns()));
        let options = options.share(threads.div_ceil(2));
        let encode = |(column, &(table, spec)): (&DealtColumn, &(TableId, &ColumnSpec))| {
            if let Some(shape) = shape.filter(|_| tables.time_column() == Some(spec)) {
                return write_times(shape, &spec.kind, &self.times(column, &options)?, &options);
            }
            let mut writer = ColumnWriter::new(&column.kind, &options);
            self.for_each(column, |row, value| writer.push(row, value))?;
            writer.finish(len(table))
        };
        for (columns, specs) in self.columns.chunks(4 * threads).zip(specs.chunks(4 * threads)) {
            let bundles = columns.par_iter().zip(specs).map(encode).collect::<Result<Vec<_>>>()?;
            for (bundle, &(table, spec)) in bundles.iter().zip(specs) {
                out.bundle(&tables.section_name(table, spec), COLUMN, &[spec.id.0], bundle)?;
            }
        }
        Ok(())
    }

    fn times(&self, column: &DealtColumn, options: &BuildOptions) -> Result<Tape<i64>> {
        let mut times = Spool::new(options);
        self.for_each(column, |_, value| {
            let time = value.clone().cast(&column.kind).and_then(|value| value.time());
            time.map(|time| times.push(time.0)).ok_or_else(|| {
                Error::invalid(format!(
                    "some times are of type {}, which cannot hold {value}",
                    column.kind
                ))
            })
        })?;
        times.finish()
    }

    fn for_each(
        &self,
        column: &DealtColumn,
        mut visit: impl FnMut(u64, &Value<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for chunk in &column.chunks {
            bytes.resize((chunk.end - chunk.start) as usize, 0);
            self.tape.range(chunk.clone()).read_exact(&mut bytes)?;
            let mut rest = &bytes[..];
            let mut cells =
                std::iter::from_fn(|| Some((take_number(&mut rest)?, Value::take(&mut rest)?)))
                    .peekable();
            while let Some((row, value)) = cells.next() {
                if cells.peek().is_none_or(|(next, _)| *next != row) {
                    visit(row, &value)?;
                }
            }
        }
        Ok(())
    }
}
