//! Gives the editor all that an update was given, and counts what was there already.

use std::collections::HashMap;
use std::sync::Arc;

use super::editor::GraphEditor;
use super::lookup::{Lookup, edge_of};
use crate::column::{Time, Value, Weight};
use crate::dict::{Set, SetBuilder};
use crate::error::{Error, Result, quoted};
use crate::graph::arcs::DenseArc;
use crate::graph::build::{FieldRole, PlacedRows, Row};
use crate::graph::change::{Owner, Subject};
use crate::graph::tables::TableId;
use crate::graph::{Edge, Graph, NodeId, NodeKey, Repeats};
use crate::layer::{Ranks, Run};
use crate::section::Report;

/// The place of each field's column in a table.
type ColumnPlaces = HashMap<(TableId, usize), usize>;

/// Each of these takes a graph of what is to be removed or added.
impl GraphEditor<'_> {
    /// A row may have the time of the edges that are meant.
    pub(super) fn remove_edges(
        &mut self,
        removed: &Graph,
        rows: &PlacedRows,
        report: &mut Report,
    ) -> Result<()> {
        for_each_pair(removed, rows, |edge, own| {
            self.buffer.reserve()?;
            let times = own
                .iter()
                .map(|(_, row)| self.time_in(row, rows))
                .collect::<Result<Option<Vec<_>>>>()?;
            report.absent += match times {
                None => u64::from(!self.remove(&edge)),
                Some(times) => self.remove_at(&edge, times)?,
            };
            Ok(())
        })
    }

    /// The time that a row has, if it has one.
    fn time_in(&self, row: &[u8], rows: &PlacedRows) -> Result<Option<Time>> {
        let Some(time) = self.tables.time_column() else { return Ok(None) };
        let own = Row::cells(row).find(|(field, _)| rows.fields[field.0].name == time.name);
        own.map(|(_, value)| self.time_of(value)).transpose()
    }

    /// The buffer must not have added any edge.
    pub(super) fn remove_nodes(&mut self, removed: &Graph, report: &mut Report) -> Result<()> {
        let (graph, options) = (self.graph, self.buffer.options.clone());
        let (mut in_base, mut any) = (SetBuilder::new().with_options(options.share(3)), false);
        for node in removed.nodes().filter_map(|node| removed.key(node)) {
            self.buffer.reserve()?;
            let is_there = |node: &NodeKey| Lookup { graph, buffer: None }.has_node(node);
            let Some(node) = self.tables.canonical(node, self.names).filter(is_there) else {
                report.absent += 1;
                continue;
            };
            graph.parts.nodes.node(&node).map_or(Ok(()), |node| in_base.insert(node.index()))?;
            self.remove_node(node);
            any = true;
        }
        if any {
            // The removals come from the stored bytes, so they must not pass on damage.
            graph.layered.check(&options.cancel)?;
            self.remove_edges_in_base(&in_base.build()?)?;
            self.remove_edges_in_layers(removed)?;
        }
        Ok(())
    }

    fn remove_edges_in_base(&mut self, nodes: &Set) -> Result<()> {
        /// The most bytes that `Ranks` takes for a number.
        const BYTES_FOR_A_RANK: usize = 96;
        let (base, options) = (self.graph.without_layers(), self.buffer.options.clone());
        let mut remove = |arc| {
            self.remove(&edge_of(&base, arc)?);
            self.buffer.reserve()
        };
        let (Some(incoming), false) = (base.incoming(), nodes.is_empty()) else {
            // Ranks answer faster than the set, but cannot spill.
            let fits = nodes.len() <= (options.memory / 3 / BYTES_FOR_A_RANK) as u64;
            let (is_needed, ranks) =
                (!nodes.is_empty(), fits.then(|| Ranks::new(nodes.iter().collect())));
            let has = |node| {
                ranks.as_ref().map_or_else(|| nodes.contains(node), |ranks| ranks.find(node).1)
            };
            let arcs = options.cancel.until_set(base.edge_arcs().take_while(|_| is_needed));
            arcs.filter(|arc| has(arc.source) || has(arc.target)).try_for_each(remove)?;
            return options.cancel.check();
        };
        for node in nodes.iter().map(NodeId::new) {
            base.outgoing().arcs.of(node).try_for_each(&mut remove)?;
            if base.is_directed() {
                incoming.arcs.of(node).try_for_each(|arc| remove(arc.reversed()))?;
            }
        }
        Ok(())
    }

    fn remove_edges_in_layers(&mut self, nodes: &Graph) -> Result<()> {
        let mut changes = Run::merged(self.graph.layered.runs());
        while let Some(change) = changes.next() {
            self.buffer.reserve()?;
            if let (Some(_), Some(Subject::Edge(edge))) =
                (change.value, Subject::of(change.key, None))
                && nodes.node(&edge.source).or(nodes.node(&edge.target)).is_some()
            {
                self.remove(&edge);
            }
        }
        Ok(())
    }

    /// Takes the node types of what is to be added. A type that has nodes keeps its sort.
    pub(super) fn add_types(&mut self, added: &Graph) -> Result<()> {
        for (own, table) in added.tables.nodes.iter().enumerate() {
            let (name, known) =
                (quoted(table.name.as_bytes()), self.graph.tables.find_type(table.name.as_bytes()));
            let is_bare = |at| {
                !self.graph.has_nodes(at)
                    && self
                        .graph
                        .parts
                        .nodes
                        .run(&table.name)
                        .1
                        .is_none_or(|nodes| nodes.len() == 0)
            };
            match known {
                Some(at)
                    if self.graph.tables.nodes[at].has_names != table.has_names && !is_bare(at) =>
                {
                    return Err(Error::invalid(format!(
                        "the nodes of type {name} are integers, and take no names"
                    )));
                }
                None if own > 0 && self.names && self.has_untyped_like(&table.name) => {
                    return Err(Error::invalid(format!(
                        "some names start with {name} and a colon, so there can be no such type"
                    )));
                }
                _ => {}
            }
            let tables = Arc::make_mut(&mut self.tables);
            let at = tables.add_type(&table.name)?;
            tables.nodes[at].has_names = table.has_names;
            if own > 0 && known.is_none() {
                tables.nodes[at].id_name.clone_from(&table.id_name);
            }
        }
        Ok(())
    }

    fn has_untyped_like(&self, node_type: &str) -> bool {
        let (state, start) = (self.graph.state(), format!("{node_type}:"));
        let next = state.place_node(&(&start).into()).and_then(|(next, _)| state.key(next));
        matches!(next, Some(NodeKey::Name(name)) if name.starts_with(start.as_bytes()))
    }

    pub(super) fn add_all(
        &mut self,
        added: &Graph,
        rows: &PlacedRows,
        repeats: Repeats,
        report: &mut Report,
    ) -> Result<()> {
        let mut places = self.add_columns(rows)?;
        let key = |editor: &Self, node| editor.tables.canonical(added.key(node)?, editor.names);
        for node in added.nodes() {
            self.buffer.reserve()?;
            key(self, node).inspect(|node| _ = self.put_node(node));
        }
        rows.for_each_node(|node, row| {
            let Some(node) = key(self, NodeId::new(node)) else { return Ok(()) };
            self.set_row(self.table_of(&node), &Owner::Node(node), row, rows, &mut places)
        })?;
        for_each_with_row(added, rows, |edge, row| {
            self.buffer.reserve()?;
            let Some(edge) = self.canonical(edge) else { return Ok(()) };
            let added = self.put_edge(&edge, repeats)?;
            if let Some(old) = added.old.filter(|_| repeats != Repeats::Keep) {
                report.repeats += 1;
                report.conflicts += u64::from(
                    repeats == Repeats::Last && old.weight.zip(edge.weight).is_some_and(differ),
                );
            }
            added.place.map_or(Ok(()), |place| {
                self.set_row(TableId::Edges, &Owner::Edge(edge, place), row, rows, &mut places)
            })
        })
    }

    /// Gives the properties of these edges, and their weights if they have any, to all that have their ends and
    /// labels. A row with a time is for only those at that time.
    pub(super) fn set_all(
        &mut self,
        given: &Graph,
        rows: &PlacedRows,
        report: &mut Report,
    ) -> Result<()> {
        let mut columns = self.add_columns(rows)?;
        for_each_pair(given, rows, |edge, own| {
            let Some((mut edge, pair)) = self.find(&edge) else {
                report.absent += own.len() as u64;
                return Ok(());
            };
            let mut by_time = None;
            for (weight, row) in own {
                let places = match self.time_in(row, rows)? {
                    None => Vec::from_iter(0..pair.count),
                    Some(time) => {
                        let all: &Vec<_> =
                            by_time.get_or_insert_with(|| self.places_by_time(&edge, pair));
                        let later = all[all.partition_point(|own| own.0 < time)..].iter();
                        later.take_while(|own| own.0 == time).map(|own| own.1).collect()
                    }
                };
                (edge.weight, report.absent) =
                    (*weight, report.absent + u64::from(places.is_empty()));
                for place in places {
                    if let Some((_, pair)) = weight.and_then(|_| self.find(&edge)) {
                        self.weigh(&edge, pair, place);
                    }
                    self.set_row(
                        TableId::Edges,
                        &Owner::Edge(edge.clone(), place),
                        row,
                        rows,
                        &mut columns,
                    )?;
                }
            }
            Ok(())
        })
    }

    /// A column is added even if all its values are missing.
    fn add_columns(&mut self, rows: &PlacedRows) -> Result<ColumnPlaces> {
        for field in rows
            .fields
            .iter()
            .filter(|field| matches!(field.role, FieldRole::Property | FieldRole::Weight))
        {
            if field.table.is_none() && field.name == "weight" && self.graph.has_weights() {
                return Err(Error::invalid(
                    "the edges have weights, so no other property may be called \"weight\"",
                ));
            }
            let stored = field.table.as_ref().and_then(|name| {
                self.graph.tables.nodes.iter().position(|table| table.name == *name)
            });
            if stored.is_some_and(|at| {
                self.graph.tables.nodes[at].id_name == field.name && self.graph.has_nodes(at)
            }) {
                return Err(Error::invalid(format!(
                    "the property {} is the nodes' id, and cannot be set",
                    quoted(field.name.as_bytes())
                )));
            }
            let table = field
                .table
                .as_ref()
                .map(|name| self.tables.find_type(name.as_bytes()).unwrap_or(0));
            self.column(
                table.map_or(TableId::Edges, TableId::Nodes),
                &field.name,
                &field.kind,
                false,
            );
        }
        Ok(ColumnPlaces::new())
    }

    fn set_row(
        &mut self,
        table: TableId,
        owner: &Owner<'_>,
        row: &[u8],
        rows: &PlacedRows,
        places: &mut ColumnPlaces,
    ) -> Result<()> {
        self.buffer.reserve()?;
        for (id, value) in Row::cells(row) {
            let field = &rows.fields[id.0];
            let is_label = field.role == FieldRole::Label;
            if field.role == FieldRole::OtherLabels {
                let tables = self.tables.clone();
                tables
                    .columns(table)
                    .iter()
                    .filter(|one| one.is_label)
                    .for_each(|label| self.put_cell(label.id, owner, &Value::Null));
            } else if !value.is_null() || self.tables.column(table, &field.name, is_label).is_some()
            {
                let at = *places
                    .entry((table, id.0))
                    .or_insert_with(|| self.column(table, &field.name, &field.kind, is_label));
                self.set(table, at, owner, field.finish(value))?;
            }
        }
        Ok(())
    }
}

/// Visits each edge in the user's terms, with its row, which may be empty.
fn for_each_with_row(
    graph: &Graph,
    rows: &PlacedRows,
    mut visit: impl FnMut(Edge<'static>, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut edges = graph.edges().peekable();
    let mut up_to = |last: u64, row: &[u8]| {
        while let Some(edge) = edges.next_if(|edge| edge.id.index() <= last) {
            let arc = DenseArc {
                source: edge.source.index(),
                label: edge.label.unwrap_or_default().index(),
                target: edge.target.index(),
            };
            visit(
                Edge { weight: edge.weight, ..edge_of(graph, arc)? },
                if edge.id.index() == last { row } else { &[] },
            )?;
        }
        Ok(())
    };
    rows.for_each_edge(&mut up_to)?;
    up_to(u64::MAX, &[])
}

/// The weight and the row of each of several parallel edges.
type PairRows = [(Option<Weight>, Vec<u8>)];

/// The same, with parallel edges taken together.
fn for_each_pair(
    graph: &Graph,
    rows: &PlacedRows,
    mut visit: impl FnMut(Edge<'static>, &PairRows) -> Result<()>,
) -> Result<()> {
    let (mut last, mut own) = (None, Vec::new());
    for_each_with_row(graph, rows, |edge, row| {
        let (weight, ends) = (edge.weight, Edge { weight: None, ..edge });
        if let Some(earlier) = last.take_if(|last| *last != ends) {
            visit(earlier, own.drain(..).as_slice())?;
        }
        last = Some(ends);
        own.push((weight, row.to_vec()));
        Ok(())
    })?;
    last.map_or(Ok(()), |last| visit(last, &own))
}

fn differ(weights: (Weight, Weight)) -> bool {
    match weights {
        (Weight::Int(old), Weight::Int(new)) => old != new,
        (old, new) => old.to_f64().to_bits() != new.to_f64().to_bits(),
    }
}
