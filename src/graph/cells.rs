//! One column as a graph's changes leave it, read by dense ids.

use std::ops::Range;

use super::nodes::Nodes;
use super::overlay::GraphState;
use super::tables::{ColumnId, TableId};
use crate::column::{Amended, PlainColumn, Time, Times, Value};
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    state: GraphState<'a>,
    id: ColumnId,
    is_edge: bool,
    /// The base's column, unless it came later. Its first row has this id there.
    stored: Option<StoredCells<'a>>,
    first: u64,
}

#[derive(Clone, Copy)]
enum StoredCells<'a> {
    Plain(&'a PlainColumn),
    Amended(&'a Amended),
}

impl<'a> GraphState<'a> {
    /// It checks no checksum.
    #[inline]
    pub fn cells(self, table: TableId, id: ColumnId) -> Result<Cells<'a>> {
        let stored = match &self.parts.weights {
            Some(weights) if id == ColumnId::WEIGHTS => Some(StoredCells::Plain(&weights.column)),
            _ => {
                let column = self.parts.columns.get(&id).map(|column| column.open()).transpose()?;
                column.map(|column| {
                    column.unamended().map_or(StoredCells::Amended(column), StoredCells::Plain)
                })
            }
        };
        let first = match table {
            TableId::Nodes(at) => self.parts.nodes.run(&self.tables().nodes[at].name).0,
            TableId::Edges => 0,
        };
        Ok(Cells { state: self, id, is_edge: table == TableId::Edges, stored, first })
    }

    /// The timelines of the base, if it has any. It checks no checksum.
    #[inline]
    pub fn base_times(self) -> Option<&'a Times> {
        self.parts.columns.get(&self.parts.tables.time_column()?.id)?.open().ok()?.kept.times()
    }

    /// The time of an edge. It checks no checksum.
    pub fn time(self, edge: u64) -> Option<Time> {
        self.cells(TableId::Edges, self.tables().time_column()?.id).ok()?.get(edge)?.time()
    }

    /// The first call on a large column reads it against its checksums.
    pub fn checked_cells(self, table: TableId, id: ColumnId) -> Result<Cells<'a>> {
        if let Some(column) = self.parts.columns.get(&id) {
            column.check(false)?;
            let rows = match table {
                TableId::Nodes(at) => {
                    self.parts.nodes.run(&self.tables().nodes[at].name).1.map_or(0, Nodes::len)
                }
                TableId::Edges => self.parts.edge_count,
            };
            if column.open()?.len() != rows {
                return Err(self.parts.origin.damaged(None, "a column does not match its table"));
            }
        }
        self.cells(table, id)
    }
}

impl<'a> Cells<'a> {
    /// The stored column and the id of its first row, if nothing lies on it.
    #[inline]
    pub fn direct(self) -> Option<(&'a PlainColumn, u64)> {
        let Some(StoredCells::Plain(column)) = self.stored else { return None };
        self.state.overlay.is_none().then_some((column, self.first))
    }

    #[inline]
    pub fn get(self, id: u64) -> Option<Value<'a>> {
        let row = match self.state.changed(self.id, self.is_edge, id) {
            Ok(changed) => return changed,
            Err(stored) => stored.checked_sub(self.first)?,
        };
        match self.stored? {
            StoredCells::Plain(column) => column.get(row),
            StoredCells::Amended(column) => column.get(row),
        }
    }

    /// Visits those of `ids` that have values.
    pub fn for_each(self, ids: Range<u64>, mut visit: impl FnMut(u64, Value<'a>)) {
        match self.direct() {
            Some((column, first)) => {
                let rows = ids.start.saturating_sub(first)..ids.end.saturating_sub(first);
                column.values(rows).for_each(|(row, value)| visit(row.wrapping_add(first), value));
            }
            None => ids
                .filter_map(|id| Some((id, self.get(id)?)))
                .for_each(|(id, value)| visit(id, value)),
        }
    }
}
