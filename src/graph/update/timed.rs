//! Picks among parallel edges by their times, and removes some of them.

use std::sync::Arc;

use super::editor::GraphEditor;
use super::lookup::edge_of;
use crate::column::{PropertyType, Time, Value, Window};
use crate::error::Result;
use crate::graph::Edge;
use crate::graph::arcs::DenseArc;
use crate::graph::change::{Owner, Pair, edge_key};
use crate::graph::tables::{ColumnId, TableId, check_time, conform};

impl GraphEditor<'_> {
    /// A value as a time of the graph.
    pub fn time_of(&self, value: Value<'_>) -> Result<Time> {
        let clock = self.graph.clock()?;
        let kind = self.tables.time_column().map_or(clock.kind(), |time| &time.kind);
        let value = conform(clock.name(), kind, value)?;
        check_time(clock.name(), &value).map(|()| value.time().unwrap_or_default())
    }

    /// A graph that has never had an edge takes the type of the first times.
    pub(super) fn learn_time(&mut self, kind: PropertyType) {
        if let Some(id) = self
            .tables
            .time_column()
            .filter(|time| time.kind == PropertyType::Null)
            .map(|time| time.id)
        {
            let columns = Arc::make_mut(&mut self.tables).columns_mut(TableId::Edges).iter_mut();
            columns.filter(|column| column.id == id).for_each(|time| time.kind = kind.clone());
        }
    }

    /// That of the edge at a place of its pair.
    pub(super) fn time(&self, edge: &Edge<'_>, place: u64) -> Option<Time> {
        self.value(self.tables.time_column()?.id, edge, place).time()
    }

    /// The time and the place of each edge of a pair, ascending.
    pub(super) fn places_by_time(&self, edge: &Edge<'_>, pair: Pair) -> Vec<(Time, u64)> {
        let mut all = Vec::from_iter(
            (0..pair.count).filter_map(|place| Some((self.time(edge, place)?, place))),
        );
        all.sort_unstable();
        all
    }

    /// Removes those with these ends and this label that have any of these times. Counts the times that none had.
    pub fn remove_at(&mut self, edge: &Edge<'_>, mut times: Vec<Time>) -> Result<u64> {
        times.sort_unstable();
        times.dedup();
        let mut is_found = vec![false; times.len()];
        self.remove_where(edge, |time| {
            times.binary_search(&time).map(|at| is_found[at] = true).is_ok()
        })?;
        Ok(is_found.into_iter().filter(|is_found| !is_found).count() as u64)
    }

    /// The buffer must not have added any edge.
    pub(super) fn remove_between(&mut self, window: Window) -> Result<()> {
        let (graph, mut last) = (self.graph, None);
        // The removals come from the stored bytes, so they must not pass on damage.
        graph.layered.check(&self.buffer.options.cancel)?;
        for edge in graph.between(window)?.edges() {
            let label = edge.label.unwrap_or_default().index();
            let arc = DenseArc { source: edge.source.index(), label, target: edge.target.index() };
            if last.replace(arc) != Some(arc) {
                self.remove_where(&edge_of(graph, arc)?, |time| window.contains(time))?;
            }
        }
        Ok(())
    }

    /// The edges that stay move up to the first places of their pair.
    fn remove_where(
        &mut self,
        edge: &Edge<'_>,
        mut is_gone: impl FnMut(Time) -> bool,
    ) -> Result<()> {
        let Some((edge, old)) = self.find(edge) else { return Ok(()) };
        let (tables, mut new) = (self.tables.clone(), Pair { count: 0, ..old });
        for place in 0..old.count {
            self.buffer.reserve()?;
            if self.time(&edge, place).is_some_and(&mut is_gone) {
                continue;
            } else if place > new.count {
                let weights = (old.weight.is_some() && new.count > 0).then_some(ColumnId::WEIGHTS);
                for column in tables.edges.iter().map(|column| column.id).chain(weights) {
                    let value = self.value(column, &edge, place);
                    self.put_cell(column, &Owner::Edge(edge.clone(), new.count), &value);
                }
                if new.count == 0 {
                    new.weight = old.weight.and_then(|_| self.weight(&edge, place));
                }
            }
            new.count += 1;
        }
        if new.count < old.count {
            self.clear_edges(&edge, new.count..old.count);
            self.buffer.set(edge_key(&edge), (new.count > 0).then(|| new.to_value()));
        }
        Ok(())
    }
}
