//! Writes the columns of a merge, so that each value stays with its node or edge.
//!
//! The changes to nodes and edges say how the ids move. A column whose rows neither move nor change is
//! kept as it is. A large one with wide values is kept too, and gets an amendment while that is small.
//! Any other is written anew.

use std::ops::Range;

use bytes::Bytes;

use crate::column::{Amended, AmendmentWriter, ColumnWriter, Value};
use crate::error::{Error, Result};
use crate::graph::change::{Pair, Subject};
use crate::graph::columns::StoredColumn;
use crate::graph::events::write_times;
use crate::graph::tables::{ColumnSpec, TableId};
use crate::graph::{Graph, NodeId, NodeKey};
use crate::layer::Run;
use crate::options::BuildOptions;
use crate::section::{AMENDMENT, COLUMN, LARGE, SectionWriter};
use crate::spill::{Spool, Tape};
use crate::varint::{put_bytes, put_number, take_bytes, take_number};

/// A row must take so many bytes to be worth the slower way through an amendment.
const WIDE_ROW: u64 = 16;
/// An amendment may have a value or a run for every so many rows.
const ROWS_FOR_AN_AMENDMENT: u64 = 8;

/// Consecutive ids that stay so: the first in the base, the first in the new graph, and their number.
type Move = [u64; 3];

struct IdMoves {
    moves: Spool<Move>,
    old: u64,
    new: u64,
}

impl IdMoves {
    /// So many `old` ids from `at` on become so many `new` ones. The first of them stay.
    fn replace(&mut self, at: u64, old: u64, new: u64) {
        let (kept, len) = (old.min(new), at.saturating_sub(self.old));
        if old != new || new == 0 {
            self.moves.push([self.old, self.new, len + kept]);
            (self.old, self.new) = (self.old + len + old, self.new + len + new);
        }
    }
}

/// `base` has no layers, and `new` no columns.
pub(super) fn write_columns(
    base: &Graph,
    new: &Graph,
    runs: &[Run],
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let [nodes, edges] = moves(base, new, runs, options)?;
    let mut specs = Vec::from_iter(new.tables.all_columns());
    specs.sort_by_key(|(_, spec)| spec.id);
    let mut changes = Run::merged(runs);
    let mut next = changes.next();
    for (table, spec) in specs {
        let rows = new.state().rows(table);
        let (mut cells, mut cell, mut count) = (Spool::new(options), Vec::new(), 0);
        while let Some(change) = &next {
            match Subject::of_cell(change.key) {
                Some(Subject::Cell(column, _)) if column > spec.id => break,
                Some(Subject::Cell(column, owner)) if column == spec.id => {
                    if let Some(id) = new.state().find(&owner).filter(|id| rows.contains(id)) {
                        put_number(&mut cell, id - rows.start);
                        put_bytes(&mut cell, change.value.unwrap_or_default());
                        cells.extend(cell.drain(..).as_slice());
                        count += 1;
                    }
                }
                _ => {}
            }
            options.cancel.check()?;
            next = changes.next();
        }
        let (stored, first) = match table {
            TableId::Nodes(at) => (&nodes, base.parts.nodes.run(&new.tables.nodes[at].name).0),
            TableId::Edges => (&edges, 0),
        };
        let merge = ColumnMerge {
            moves: stored,
            first,
            rows,
            cells: cells.finish()?.into_bytes()?,
            count,
            options,
        };
        let (name, stored) =
            (new.tables.section_name(table, spec), base.parts.columns.get(&spec.id));
        let written = match new.tables.time_column() == Some(spec) {
            true => merge.times(stored).and_then(|times| {
                out.bundle(
                    &name,
                    COLUMN,
                    &[spec.id.0],
                    &write_times(new, &spec.kind, &times, options)?,
                )
            }),
            false => merge.write(&name, spec, stored, out),
        };
        written.map_err(|error| match error {
            // A writer takes whatever a sound graph holds.
            Error::Invalid { problem } => base.parts.origin.damaged(None, problem),
            other => other,
        })?;
    }
    Ok(())
}

/// Those of the nodes, and those of the edges.
fn moves(
    base: &Graph,
    new: &Graph,
    runs: &[Run],
    options: &BuildOptions,
) -> Result<[Tape<Move>; 2]> {
    let [mut nodes, mut edges] =
        [(); 2].map(|()| IdMoves { moves: Spool::new(options), old: 0, new: 0 });
    let (state, mut changes) = (base.state(), Run::merged(runs));
    // A graph gets labels only once all its edges have gone.
    let keeps_edges = !base.tables.edges.is_empty() && base.has_labels() == new.has_labels();
    // Names that take the place of integers come after them.
    let place = |key: &NodeKey<'_>| {
        state.place_node(key).unwrap_or((state.rows(TableId::Nodes(0)).end, false))
    };
    while let Some(change) = changes.next() {
        options.cancel.check()?;
        match Subject::of(change.key, None) {
            Some(Subject::Node(key)) => {
                let (at, is_there) = place(&key);
                nodes.replace(at, is_there.into(), change.value.is_some().into());
            }
            Some(Subject::Edge(edge)) if keeps_edges => {
                let (source, label) = (
                    place(&edge.source),
                    state.place_label(edge.label.as_deref().unwrap_or_default()),
                );
                let (at, is_there) = state.arcs().place(source, label, place(&edge.target));
                let upward = base.parts.stored_upward.as_ref();
                let pair = upward.map_or(at, |upward| {
                    state.arcs().upward_before(NodeId::new(source.0), at, upward)
                });
                let [start, end] = [pair, pair.saturating_add(is_there.into())]
                    .map(|pair| state.edge_runs().start(pair));
                edges.replace(
                    start,
                    end.saturating_sub(start),
                    change.value.map_or(0, |value| Pair::of(value).count),
                );
            }
            _ => break,
        }
    }
    nodes.replace(base.node_count(), 0, 0);
    edges.replace(if keeps_edges { base.edge_count() } else { 0 }, 0, 0);
    Ok([nodes.moves.finish()?, edges.moves.finish()?])
}

struct ColumnMerge<'a> {
    moves: &'a Tape<Move>,
    /// The id of the column's first row in the base, and those of its rows in the new graph.
    first: u64,
    rows: Range<u64>,
    /// The changed values, each after its new row, and how many they are.
    cells: Bytes,
    count: u64,
    options: &'a BuildOptions,
}

/// A part of the new column.
enum ColumnPiece<'a> {
    /// These rows are those of the old column from this one on.
    Kept(Range<u64>, u64),
    Set(u64, Value<'a>),
}

impl ColumnMerge<'_> {
    fn write(
        &self,
        name: &str,
        spec: &ColumnSpec,
        stored: Option<&StoredColumn>,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (len, params) = (self.rows.end - self.rows.start, [spec.id.0]);
        let old = stored.map(StoredColumn::open).transpose()?;
        if let Some((stored, old)) =
            stored.zip(old).filter(|(_, old)| *old.kept.kind() == spec.kind)
        {
            let (mut runs, mut unmoved) = (0, 0);
            self.for_each_run(old.len(), |rows, first| {
                (runs, unmoved) = (
                    runs + 1,
                    unmoved + if rows.start == first { rows.end - rows.start } else { 0 },
                );
                Ok(())
            })?;
            let is_wide = stored.kept.size() >= LARGE.max(old.kept.len().saturating_mul(WIDE_ROW));
            let changed = old.amendment_len().saturating_add(2 * (runs + self.count))
                + old.kept.len().saturating_sub(len);
            if self.count == 0 && [unmoved, old.len()] == [len; 2] {
                out.keep(name, COLUMN, &params, &stored.kept)?;
                return stored
                    .amendment
                    .iter()
                    .try_for_each(|amendment| out.keep(name, AMENDMENT, &params, amendment));
            } else if is_wide && changed < len / ROWS_FOR_AN_AMENDMENT {
                stored.amendment.iter().try_for_each(|amendment| amendment.check(true))?;
                out.keep(name, COLUMN, &params, &stored.kept)?;
                return out.bundle(name, AMENDMENT, &params, &self.amend(old, len)?);
            }
        }
        stored.iter().try_for_each(|stored| stored.check(true))?;
        let mut writer = ColumnWriter::new(&spec.kind, self.options);
        self.for_each_piece(old.map_or(0, Amended::len), |piece| match piece {
            ColumnPiece::Kept(rows, first) => {
                old.map_or(Ok(()), |old| self.copy(old, rows, first, &mut writer))
            }
            ColumnPiece::Set(row, value) => writer.push(row, &value),
        })?;
        out.bundle(name, COLUMN, &params, &writer.finish(len)?)
    }

    /// The new values of the time, whose timelines name nodes and are therefore never kept.
    fn times(&self, stored: Option<&StoredColumn>) -> Result<Tape<i64>> {
        stored.iter().try_for_each(|stored| stored.check(true))?;
        let (old, mut times) =
            (stored.map(StoredColumn::open).transpose()?, Spool::new(self.options));
        self.for_each_piece(old.map_or(0, Amended::len), |piece| {
            match piece {
                ColumnPiece::Kept(rows, first) => {
                    let values = old
                        .into_iter()
                        .flat_map(|old| old.values(first..first + (rows.end - rows.start)));
                    let kept =
                        self.options.cancel.until_set(values).filter_map(|(_, value)| value.time());
                    kept.for_each(|time| times.push(time.0));
                }
                ColumnPiece::Set(_, value) => {
                    times.extend(value.time().map(|time| time.0).as_slice())
                }
            }
            self.options.cancel.check()
        })?;
        times.finish()
    }

    fn amend(&self, old: &Amended, len: u64) -> Result<Tape<u8>> {
        let mut writer = AmendmentWriter::new(old.kept.kind(), len, self.options);
        self.for_each_piece(old.len(), |piece| match piece {
            ColumnPiece::Set(row, value) => writer.own.push(row, &value),
            ColumnPiece::Kept(rows, first) => {
                old.runs(first..first + (rows.end - rows.start)).try_for_each(|(run, kept)| {
                    let own = run.start - first + rows.start..run.end - first + rows.start;
                    match kept {
                        Some(kept) => writer.keep(own, kept),
                        None => self.copy(old, own, run.start, &mut writer.own)?,
                    }
                    Ok(())
                })
            }
        })?;
        writer.finish(self.options)
    }

    fn copy(
        &self,
        old: &Amended,
        rows: Range<u64>,
        first: u64,
        writer: &mut ColumnWriter,
    ) -> Result<()> {
        let values =
            self.options.cancel.until_set(old.values(first..first + (rows.end - rows.start)));
        values.into_iter().try_for_each(|(row, value)| {
            writer.push(row.wrapping_sub(first).wrapping_add(rows.start), &value)
        })?;
        self.options.cancel.check()
    }

    /// Visits each run of new rows that come from the old column, with its first row there.
    fn for_each_run(
        &self,
        old_len: u64,
        mut visit: impl FnMut(Range<u64>, u64) -> Result<()>,
    ) -> Result<()> {
        self.moves.for_each(|[old, new, len]| {
            let (start, end) =
                (old.max(self.first), (old + len).min(self.first.saturating_add(old_len)));
            let rows = start - old + new..end.max(start) - old + new;
            match rows.is_empty() {
                true => Ok(()),
                false if rows.start < self.rows.start || rows.end > self.rows.end => {
                    Err(Error::invalid("a column does not match its table"))
                }
                false => visit(
                    rows.start - self.rows.start..rows.end - self.rows.start,
                    start - self.first,
                ),
            }
        })
    }

    fn for_each_piece(
        &self,
        old_len: u64,
        mut visit: impl FnMut(ColumnPiece<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut rest = &self.cells[..];
        let mut cells =
            std::iter::from_fn(|| Some((take_number(&mut rest)?, take_bytes(&mut rest)?)))
                .peekable();
        let mut up_to = |rows: Range<u64>, first: u64| {
            let mut next = rows.start;
            loop {
                let cell = cells.next_if(|&(row, _)| row < rows.end);
                let end = cell.map_or(rows.end, |(row, _)| row);
                if next < end {
                    visit(ColumnPiece::Kept(next..end, first + (next - rows.start)))?;
                }
                let Some((row, tagged)) = cell else { return Ok(()) };
                let value =
                    if tagged.is_empty() { Some(Value::Null) } else { Value::of_tagged(tagged) };
                visit(ColumnPiece::Set(
                    row,
                    value.ok_or_else(|| Error::invalid("a change is malformed"))?,
                ))?;
                next = next.max(row + 1);
            }
        };
        self.for_each_run(old_len, &mut up_to)?;
        up_to(u64::MAX..u64::MAX, 0)
    }
}
