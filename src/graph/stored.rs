//! A graph's sections: its head, and how the parts are opened and checked against each other.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::arcs::{DenseArc, StoredArcs};
use super::columns::StoredColumn;
use super::nodes::Nodes;
use super::parts::GraphParts;
use super::runs::open_runs;
use super::tables::{TableId, Tables};
use super::view::Graph;
use super::weights::Weights;
use super::{NodeId, Repeats};
use crate::bits::BitVector;
use crate::dict::PrefixSums;
use crate::error::Result;
use crate::kind::Kind;
use crate::layer::{History, Layered};
use crate::map::Map;
use crate::options::{CancelFlag, Layout};
use crate::section::{Check, Codec, SectionWriter, Sections, View, ensure};

const CODEC: Codec = "graph";
/// The same head, whose bytes are the graph's tables. Version 0.1.0 refuses it.
const WITH_TABLES: Codec = "graph-tables";
pub(super) const EDGE_RUNS: &str = "runs";
pub(super) const ARC_RUNS: &str = "arc-runs";

/// The parameters of the first section, which say what the others are.
#[derive(Clone, Copy, Default)]
pub(super) struct GraphHead {
    /// Parallel edges count once.
    pub edge_count: u64,
    pub directed: bool,
    pub labels: bool,
    pub weights: bool,
    pub reverse: bool,
    pub layout: Layout,
}

impl GraphHead {
    pub fn write(self, tables: &Tables, out: &mut SectionWriter<'_>) -> Result<()> {
        let layout = self.layout.code();
        let [directed, labels, weights, reverse] =
            [self.directed, self.labels, self.weights, self.reverse].map(u64::from);
        let (codec, bytes) = if *tables == Tables::default() {
            (CODEC, Vec::new())
        } else {
            (WITH_TABLES, tables.encode())
        };
        out.bytes(
            "graph",
            codec,
            &[self.edge_count, directed, labels, weights, reverse, layout],
            &bytes,
        )
    }

    fn open(sections: &Sections) -> Result<(Self, Tables)> {
        let section = sections.get("graph", &[CODEC, WITH_TABLES])?;
        let tables = if section.codec == CODEC {
            Some(Tables::default())
        } else {
            Tables::decode(&section.bytes)
        };
        let tables = tables.ok_or_else(|| section.damaged("its tables are malformed"))?;
        let [edge_count, flags @ .., layout] = section.params;
        section.ensure(flags.iter().all(|&flag| flag <= 1), "a flag is neither 0 nor 1")?;
        let [directed, labels, weights, reverse] = flags.map(|flag| flag == 1);
        let layout = Layout::from_code(layout);
        Ok((Self { edge_count, directed, labels, weights, reverse, layout }, tables))
    }
}

impl View for Graph {
    const KIND: Kind = Kind::Graph;

    fn open(sections: &Sections) -> Result<Self> {
        let (head, tables) = GraphHead::open(sections)?;
        let GraphHead { edge_count: pair_count, directed, layout, .. } = head;
        let nodes = Nodes::open(sections, &tables)?;
        let labels = head.labels.then(|| Map::open(&sections.nested("labels"))).transpose()?;
        let arcs = |name| {
            StoredArcs::open(&sections.nested(name), nodes.len(), labels.as_ref().map(Map::len))
        };
        let (out, incoming) = (arcs("out")?, head.reverse.then(|| arcs("in")).transpose()?);
        sections.ensure(pair_count <= out.len(), "it has fewer arcs than edges")?;
        let has_runs =
            tables.repeats == Repeats::Keep && sections.nested(EDGE_RUNS).iter().next().is_some();
        let runs = |name, len| open_runs(&sections.nested(name), len);
        let edge_runs = has_runs.then(|| runs(EDGE_RUNS, pair_count)).transpose()?;
        let arc_runs = (has_runs && (head.reverse || !directed))
            .then(|| runs(ARC_RUNS, out.len()))
            .transpose()?;
        let edge_count = edge_runs.as_ref().map_or(pair_count, PrefixSums::total);
        let weights = head.weights.then(|| Weights::open(sections, edge_count)).transpose()?;
        let has_upward = (head.weights || tables.needs_edge_ids()) && !directed;
        let stored_upward =
            has_upward.then(|| BitVector::open(&sections.nested("upward"))).transpose()?;
        let stored = GraphParts {
            out,
            incoming,
            nodes,
            labels,
            weights,
            stored_upward,
            edge_runs,
            arc_runs,
            columns: StoredColumn::all(sections),
            tables: tables.into(),
            facts: <_>::default(),
            pair_count,
            edge_count,
            directed,
            layout,
            origin: sections.origin().clone(),
        };
        Ok(Self::new(stored.into(), Layered::default()))
    }

    fn with_history(mut self, history: History) -> Self {
        Arc::get_mut(&mut self.parts).expect("it was just opened").facts = history.base.facts();
        Self::new(self.parts, Layered::new(history))
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        let GraphParts { out, incoming, nodes, labels, stored_upward, directed, .. } = &*self.parts;
        nodes.verify(cancel)?;
        labels.iter().try_for_each(|labels| labels.verify(cancel))?;
        out.verify(cancel)?;
        incoming.iter().try_for_each(|arcs| arcs.verify(cancel))?;
        ensure(*directed || incoming.is_none(), "an undirected graph has incoming arcs")?;
        self.verify_columns(cancel)?;
        self.without_layers().verify_edges(cancel)?;
        if let Some(upward) = stored_upward {
            upward.verify(cancel)?;
            ensure(
                cancel.until_set(upward.iter()).eq(self.parts.find_upward_arcs()),
                "the ids of the edges are wrong",
            )?;
        }
        self.without_layers().verify_downward_weights(cancel)?;
        self.without_layers().verify_events(cancel)?;
        // To place the changes may take long, and cannot be stopped.
        ensure(!cancel.is_set(), "cancelled")?;
        let Some(overlay) = self.overlay() else { return Ok(()) };
        ensure(overlay.is_sound, "a change does not fit the graph")?;
        let owners = |tables: &Tables| {
            let name = |table| {
                if let TableId::Nodes(at) = table {
                    Some(tables.nodes[at].name.clone())
                } else {
                    None
                }
            };
            BTreeMap::from_iter(tables.all_columns().map(|(table, spec)| (spec.id, name(table))))
        };
        let stored = owners(&self.parts.tables);
        let stays = |(id, owner)| stored.get(&id).is_none_or(|own| *own == owner);
        ensure(
            owners(&self.tables).into_iter().all(stays),
            "a change moves a column to another table",
        )?;
        // A node that suits no table is sorted to an end of one.
        let tables = (0..self.tables.nodes.len()).map(|at| self.state().rows(TableId::Nodes(at)));
        let ends =
            tables.flat_map(|rows| [rows.clone().next(), rows.clone().next_back()]).flatten();
        let is_found = |node| self.key(node).and_then(|key| self.node(key)) == Some(node);
        ensure(ends.map(NodeId::new).all(is_found), "a node is of no type that the graph has")?;
        let (arcs, mut last) = (self.arcs(), None);
        let is_found =
            |(arc, number)| last.replace(arc) < Some(arc) && arcs.number(arc) == Some(number);
        ensure(
            cancel.until_set(arcs.iter()).zip(0..).all(is_found),
            "an edge has a node that was removed",
        )?;
        self.verify_edges(cancel)?;
        self.verify_events(cancel)?;
        let lacks_weight = |edge| self.has_weights() && self.state().weight(edge).is_none();
        ensure(!cancel.until_set(0..self.edge_count()).any(lacks_weight), "an edge has no weight")
    }
}

impl Graph {
    fn verify_columns(&self, cancel: &CancelFlag) -> Check {
        let (parts, base) = (&*self.parts, self.without_layers());
        parts.weights.iter().try_for_each(|weights| weights.column.verify(cancel))?;
        for runs in parts.edge_runs.iter().chain(&parts.arc_runs) {
            runs.verify(cancel)?;
            ensure(cancel.until_set(runs).all(|len| len > 0), "a pair of nodes has no edges")?;
        }
        for (table, spec) in parts.tables.all_columns() {
            let stored = parts.columns.get(&spec.id).ok_or("a column is missing")?;
            let (column, rows) =
                (stored.open().map_err(|error| error.to_string())?, base.state().rows(table));
            ensure(
                column.len() == rows.end - rows.start && *column.kept.kind() == spec.kind,
                "a column does not match its table",
            )?;
            column.verify(cancel)?;
        }
        Ok(())
    }

    fn verify_downward_weights(&self, cancel: &CancelFlag) -> Check {
        let Some(Weights { column, downward: Some(downward), .. }) = &self.parts.weights else {
            return Ok(());
        };
        downward.verify(cancel)?;
        let arcs = cancel.until_set(self.arcs().iter()).filter(|arc| arc.target < arc.source);
        let weights = arcs
            .flat_map(|arc| self.edge_ids(arc, None).unwrap_or_default())
            .map(|edge| column.bits(edge));
        ensure(
            !self.is_directed() && weights.eq((0..downward.len()).map(|row| downward.bits(row))),
            "the two arcs of an edge differ in weight",
        )
    }

    fn verify_edges(&self, cancel: &CancelFlag) -> Check {
        let (state, arcs) = (self.state(), self.arcs());
        ensure(
            cancel.until_set(self.edge_arcs()).count() as u64 == state.pair_count(),
            "the count of edges is wrong",
        )?;
        let Some(back) = self.incoming().map(|incoming| incoming.arcs) else { return Ok(()) };
        let len = |span: Range<u64>| span.end.wrapping_sub(span.start);
        let has_as_many = |arc, number| {
            !state.arc_runs().has_any() || {
                let edge =
                    if self.is_directed() { arc } else { DenseArc::min(arc, arc.reversed()) };
                self.edge_ids(edge, None).map(len) == Some(len(state.arc_runs().span(number)))
            }
        };
        let is_mirrored = |arc: DenseArc| {
            back.number(arc.reversed()).is_some_and(|number| has_as_many(arc, number))
        };
        ensure(
            back.len() == arcs.len() && cancel.until_set(arcs.iter()).all(is_mirrored),
            "an arc has no reverse",
        )
    }
}
