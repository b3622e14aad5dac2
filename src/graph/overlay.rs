//! A graph's changes, placed among the nodes, labels and arcs of its base or of the overlay below.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::arcs::{Arcs, DenseArc, Patches, Placed, slot};
use super::census::WeightCensus;
use super::change::Owner;
use super::events::TimePatches;
use super::parts::GraphParts;
use super::runs::{EdgeRuns, RunPatches};
use super::tables::{ColumnId, TableId, Tables};
use super::{Edge, NodeId, NodeKey};
use crate::bits::last_at_most;
use crate::column::{Value, Weight};
use crate::layer::{IdSource, Ranks, Shift};
use crate::map::Map;

pub(super) struct GraphOverlay {
    pub below: Option<Arc<GraphOverlay>>,
    pub nodes: KeyShift,
    pub labels: KeyShift,
    pub out: Arc<Patches>,
    pub incoming: Option<Arc<Patches>>,
    pub tables: Arc<Tables>,
    /// Where the nodes of each table start, and the last end.
    pub table_starts: Vec<u64>,
    pub pair_count: u64,
    pub edge_count: u64,
    /// How the edges' ids move, if anything is stored by them.
    pub edge_runs: Option<Arc<RunPatches>>,
    /// Whether there may be parallel edges. The arcs that have no ids then have runs too.
    pub has_runs: bool,
    pub arc_runs: Option<Arc<RunPatches>>,
    /// The properties and weights that it sets and clears.
    pub cells: BTreeMap<ColumnId, ChangedCells>,
    /// In a graph with times, what it adds to each node's events and removes from them.
    pub events: Option<TimePatches>,
    /// What it adds to the arcs of each label.
    pub label_gains: BTreeMap<Vec<u8>, i64>,
    pub census: OnceLock<WeightCensus>,
    #[cfg(feature = "petgraph")]
    pub derived_incoming: OnceLock<Option<super::parts::DerivedArcs>>,
    /// Whether every change, here and below, was one that the graph can take.
    pub is_sound: bool,
}

/// Some values of one column, by the dense ids of their owners.
pub(super) struct ChangedCells {
    ids: Vec<u64>,
    ranks: Ranks,
    spans: Vec<Range<usize>>,
    tagged: Vec<u8>,
}

impl ChangedCells {
    /// Each id with the place of its value among the bytes.
    pub fn new(mut cells: Vec<(u64, Range<usize>)>, tagged: Vec<u8>) -> Self {
        cells.sort_by_key(|cell| cell.0);
        cells.dedup_by_key(|cell| cell.0);
        let (ids, spans): (Vec<_>, _) = cells.into_iter().unzip();
        Self { ranks: Ranks::new(ids.clone()), ids, spans, tagged }
    }

    /// What it has for `id`: a value, or none because that is cleared.
    #[inline]
    fn get(&self, id: u64) -> Option<Option<Value<'_>>> {
        let (rank, true) = self.ranks.find(id) else { return None };
        Some(Value::of_tagged(&self.tagged[self.spans[rank].clone()]))
    }
}

/// Nodes or labels: how their ids move, and the keys of the added ones.
pub(super) struct KeyShift {
    pub shift: Shift,
    pub added: Vec<NodeKey<'static>>,
}

impl KeyShift {
    /// How many keys of the whole come before `key`, and whether it is one, from the same below.
    #[inline]
    fn locate(&self, key: &NodeKey<'_>, (below, is_below): (u64, bool)) -> (u64, bool) {
        let gap = self.shift.gap(below);
        if is_below {
            return (gap.id(), !gap.is_removed);
        }
        let (id, next) = gap.place(|index| self.added[index] < *key);
        (id, next.is_some_and(|next| self.added[next] == *key))
    }

    /// `None` if the key is neither below nor in the whole.
    pub fn place(&self, key: &NodeKey<'_>, (base, is_in_base): (u64, bool)) -> Option<Placed> {
        let (id, is_there) = self.locate(key, (base, is_in_base));
        (is_there || is_in_base).then_some(Placed {
            base,
            is_in_base,
            slot: slot(id) - u64::from(!is_there),
        })
    }

    /// The key of an id of the whole, given those below.
    fn key(
        &self,
        id: u64,
        below: impl FnOnce(u64) -> Option<NodeKey<'static>>,
    ) -> Option<NodeKey<'static>> {
        match self.shift.source(id)? {
            IdSource::Base(ids) => below(ids.start),
            IdSource::Added(index, _) => Some(self.added[index].clone()),
        }
    }
}

/// A base with some of its overlays, or all.
#[derive(Clone, Copy)]
pub(super) struct GraphState<'a> {
    pub parts: &'a GraphParts,
    pub overlay: Option<&'a GraphOverlay>,
}

impl<'a> GraphState<'a> {
    /// The last overlay, and what it lies on.
    #[inline(always)]
    pub fn split(self) -> Option<(&'a GraphOverlay, Self)> {
        self.overlay.map(|top| (top, Self { overlay: top.below.as_deref(), ..self }))
    }

    #[inline(always)]
    pub fn arcs(self) -> Arcs<'a> {
        Arcs { base: &self.parts.out, patches: self.overlay.map(|overlay| &*overlay.out) }
    }

    #[inline]
    pub fn incoming(self) -> Option<Arcs<'a>> {
        let patches = self.overlay.and_then(|overlay| overlay.incoming.as_deref());
        Some(Arcs { base: self.parts.incoming.as_ref()?, patches })
    }

    pub fn edge_count(self) -> u64 {
        self.overlay.map_or(self.parts.edge_count, |overlay| overlay.edge_count)
    }

    pub fn pair_count(self) -> u64 {
        self.overlay.map_or(self.parts.pair_count, |overlay| overlay.pair_count)
    }

    pub fn tables(self) -> &'a Arc<Tables> {
        self.overlay.map_or(&self.parts.tables, |overlay| &overlay.tables)
    }

    /// The runs of the edges' ids, by pair.
    #[inline]
    pub fn edge_runs(self) -> EdgeRuns<'a> {
        let patches =
            self.overlay.filter(|top| top.has_runs).and_then(|top| top.edge_runs.as_deref());
        EdgeRuns { stored: self.parts.edge_runs.as_ref(), patches }
    }

    /// Those of the incoming arcs, or of all arcs of an undirected graph.
    #[inline]
    pub fn arc_runs(self) -> EdgeRuns<'a> {
        EdgeRuns {
            stored: self.parts.arc_runs.as_ref(),
            patches: self.overlay.and_then(|top| top.arc_runs.as_deref()),
        }
    }

    /// The dense ids of a table's nodes or edges.
    pub fn rows(self, table: TableId) -> Range<u64> {
        match (table, self.overlay) {
            (TableId::Edges, _) => 0..self.edge_count(),
            (TableId::Nodes(at), Some(top)) => top.table_starts[at]..top.table_starts[at + 1],
            (TableId::Nodes(at), None) => {
                let (first, nodes) = self.parts.nodes.run(&self.parts.tables.nodes[at].name);
                first..first + nodes.map_or(0, |nodes| nodes.len())
            }
        }
    }

    /// The place of a node's table.
    pub fn table_at(self, node: u64) -> usize {
        let count = self.tables().nodes.len() as u64;
        last_at_most(count, node, |at| self.rows(TableId::Nodes(at as usize)).start) as usize
    }

    /// What the overlays say of a node's or an edge's value in a column, or else its id in the base.
    #[inline]
    pub fn changed(
        mut self,
        column: ColumnId,
        is_edge: bool,
        mut id: u64,
    ) -> Result<Option<Value<'a>>, u64> {
        while let Some((top, below)) = self.split() {
            if let Some(value) = top.cells.get(&column).and_then(|cells| cells.get(id)) {
                return Ok(value);
            }
            let lower = match is_edge {
                _ if column > below.tables().last_column() => None,
                true => top.edge_runs.as_ref().and_then(|runs| runs.to_below(id)),
                false => Some(top.nodes.shift.to_base(id)).filter(|&node| node != u64::MAX),
            };
            let Some(lower) = lower else { return Ok(None) };
            (self, id) = (below, lower);
        }
        Err(id)
    }

    /// A graph without labels has one, which is empty.
    pub fn label_count(self) -> u64 {
        let stored = || self.parts.labels.as_ref().map_or(1, Map::len);
        self.overlay.map_or_else(stored, |overlay| overlay.labels.shift.len())
    }

    /// How many nodes come before `key`, and whether it is one. `None` if it is of the other sort.
    pub fn place_node(self, key: &NodeKey<'_>) -> Option<(u64, bool)> {
        let Some((top, below)) = self.split() else { return self.parts.nodes.place(key) };
        Some(top.nodes.locate(key, below.place_node(key)?))
    }

    pub fn place_label(self, name: &[u8]) -> (u64, bool) {
        let stored = || self.parts.labels.as_ref().map_or((0, true), |labels| labels.place(name));
        self.split().map_or_else(stored, |(top, below)| {
            top.labels.locate(&name.into(), below.place_label(name))
        })
    }

    /// What has become of a node of the base, unless an overlay has removed it.
    pub fn kept_node(self, stored: NodeId) -> Option<NodeId> {
        let Some((top, below)) = self.split() else { return Some(stored) };
        let gap = top.nodes.shift.gap(below.kept_node(stored)?.index());
        (!gap.is_removed).then(|| NodeId::new(gap.id()))
    }

    pub fn key(self, node: u64) -> Option<NodeKey<'static>> {
        let Some((top, below)) = self.split() else {
            return self.parts.nodes.key(NodeId::new(node));
        };
        top.nodes.key(node, |node| below.key(node))
    }

    pub fn label_name(self, label: u64) -> Option<NodeKey<'static>> {
        let Some((top, below)) = self.split() else {
            return self.parts.labels.as_ref()?.key(label).map(NodeKey::from);
        };
        top.labels.key(label, |label| below.label_name(label))
    }

    #[inline]
    pub fn weight(self, edge: u64) -> Option<Weight> {
        let weights = self.parts.weights.as_ref()?;
        match self.changed(ColumnId::WEIGHTS, true, edge) {
            Ok(changed) => Weight::of(&changed?),
            Err(stored) => weights.get(stored),
        }
    }

    /// The largest weight, unless one is unusable. The first call on a base reads them all.
    pub fn heaviest(self) -> Option<f64> {
        match (self.overlay, &self.parts.weights) {
            (None, Some(weights)) => *self.parts.facts.heaviest.get_or_init(|| weights.heaviest()),
            _ => self.census().heaviest(),
        }
    }

    fn census(self) -> &'a WeightCensus {
        let count = || {
            let mut census = WeightCensus::default();
            (0..self.edge_count())
                .map_while(|edge| self.weight(edge))
                .for_each(|weight| census.add(weight));
            census
        };
        let Some((top, below)) = self.split() else {
            return self.parts.facts.weights.get_or_init(count);
        };
        top.census.get_or_init(|| {
            let mut census = below.census().clone();
            let changed = top.cells.get(&ColumnId::WEIGHTS).map_or(&[][..], |cells| &cells.ids);
            if let Some(runs) = &top.edge_runs {
                let gone =
                    runs.removed().chain(changed.iter().filter_map(|&edge| runs.to_below(edge)));
                gone.filter_map(|edge| below.weight(edge)).for_each(|weight| census.remove(weight));
            }
            changed
                .iter()
                .filter_map(|&edge| self.weight(edge))
                .for_each(|weight| census.add(weight));
            if census.is_exhausted() { count() } else { census }
        })
    }

    /// The ids of the edges of an outgoing arc, whose number the caller may know.
    #[inline]
    pub fn edge_ids(self, arc: DenseArc, number: Option<u64>) -> Option<Range<u64>> {
        let out = self.arcs();
        let pair = match number {
            _ if self.parts.directed => number.or_else(|| out.number(arc))?,
            _ => {
                let upward = arc.min(arc.reversed());
                let number = number.filter(|_| upward == arc).or_else(|| out.number(upward))?;
                out.upward_before(NodeId::new(upward.source), number, self.parts.upward_arcs()?)
            }
        };
        Some(self.edge_runs().span(pair))
    }

    /// The dense id of a node or an edge, which has its key as layers do.
    pub fn find(self, owner: &Owner<'_>) -> Option<u64> {
        match owner {
            Owner::Node(key) => found(self.place_node(key)?),
            Owner::Edge(edge, place) => Some(self.find_edge(edge, *place)?.1),
        }
    }

    /// The arc and the id of the edge at a place of its pair.
    pub fn find_edge(self, edge: &Edge<'_>, place: u64) -> Option<(DenseArc, u64)> {
        let node = |key| found(self.place_node(key)?);
        let label = found(self.place_label(edge.label.as_deref().unwrap_or_default()))
            .filter(|_| edge.label.is_some() == self.parts.labels.is_some())?;
        let arc = DenseArc { source: node(&edge.source)?, label, target: node(&edge.target)? };
        let ids = self.edge_ids(arc, None)?;
        Some((arc, ids.start.checked_add(place).filter(|id| ids.contains(id))?))
    }

    /// Whether the label `name` has more than so many arcs.
    pub fn has_more_arcs(self, name: &[u8], count: i64) -> bool {
        if let Some((top, below)) = self.split() {
            return below.has_more_arcs(
                name,
                count.saturating_sub(top.label_gains.get(name).copied().unwrap_or(0)),
            );
        }
        let (Ok(count), (label, is_stored)) = (u64::try_from(count), self.place_label(name)) else {
            return true;
        };
        is_stored && self.parts.facts.labels.lock().has_more_than(count, label, &self.parts.out)
    }
}

fn found((id, is_there): (u64, bool)) -> Option<u64> {
    is_there.then_some(id)
}
