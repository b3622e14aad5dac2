//! Changes one node or edge in a buffer. What would change nothing is not written.
//!
//! Whatever is removed has its values cleared too, so a node or an edge that comes back has none.

use std::sync::Arc;

use super::lookup::{Lookup, canonical};
use crate::column::{PropertyType, Value, Weight, WeightKind};
use crate::error::Result;
use crate::graph::change::{Owner, Pair, TABLES_KEY, cell_key, edge_key, node_key};
use crate::graph::tables::{
    ColumnId, ColumnSpec, TableId, Tables, check_time, check_value, conform,
};
use crate::graph::{Edge, Graph, NodeKey, Repeats};
use crate::layer::Buffer;
use crate::map::Map;
use crate::set_list::MOST_SETS;

pub(crate) struct GraphEditor<'a> {
    /// What the buffer lies on.
    pub(super) graph: &'a Graph,
    pub(super) buffer: &'a mut Buffer,
    pub(super) tables: Arc<Tables>,
    /// Whether the nodes without a type have names from now on.
    pub(super) names: bool,
    /// The columns after this one are its own, and take values of any type.
    last_column: ColumnId,
}

/// What became of an edge that was added.
pub(super) struct AddOutcome {
    /// What was there before.
    pub old: Option<Pair>,
    /// The place of the edge that takes its properties, if one does.
    pub place: Option<u64>,
}

impl<'a> GraphEditor<'a> {
    pub fn new(graph: &'a Graph, buffer: &'a mut Buffer) -> Self {
        let tables = Lookup { graph, buffer: Some(buffer) }.tables();
        Self {
            graph,
            buffer,
            last_column: tables.last_column(),
            tables,
            names: graph.parts.nodes.has_names(),
        }
    }

    pub(super) fn lookup(&self) -> Lookup<'_> {
        Lookup { graph: self.graph, buffer: Some(self.buffer) }
    }

    pub(super) fn canonical<'k>(&self, edge: Edge<'k>) -> Option<Edge<'k>> {
        canonical(self.graph, &self.tables, edge, self.names)
    }

    /// Adds an edge with its ends, and says whether it is new. It does nothing and gives `None` if
    /// the edge does not fit the graph as it is, or a property is new.
    pub fn add(
        &mut self,
        edge: &Edge<'_>,
        properties: &[(&str, Value<'_>)],
    ) -> Result<Option<bool>> {
        let (repeats, Some(values)) =
            (self.tables.repeats, self.conformed(TableId::Edges, properties)?)
        else {
            return Ok(None);
        };
        if let Some(time) =
            self.tables.time_column().filter(|time| values.iter().all(|own| own.0 != time.id))
        {
            check_time(&time.name, &Value::Null)?;
        }
        let Some(edge) = self.fitted(edge, repeats) else { return Ok(None) };
        let AddOutcome { old, place } = self.put_edge(&edge, repeats)?;
        [&edge.source, &edge.target]
            .into_iter()
            .filter(|_| old.is_none())
            .for_each(|node| _ = self.put_node(node));
        if let Some(owner) = place.map(|place| Owner::Edge(edge, place)) {
            values.iter().for_each(|(column, value)| self.put_cell(*column, &owner, value));
        }
        Ok(Some(old.is_none() || repeats == Repeats::Keep))
    }

    fn fitted<'k>(&self, edge: &Edge<'k>, repeats: Repeats) -> Option<Edge<'k>> {
        let given = if repeats == Repeats::Count { Some(Weight::Int(1)) } else { edge.weight };
        let weight = match (given, self.graph.parts.weights.as_ref().map(|weights| weights.kind)) {
            (Some(Weight::Int(weight)), Some(WeightKind::Float)) => Some(
                (weight as f64 as i128 == weight.into()).then_some(Weight::Float(weight as f64))?,
            ),
            (weight, kind) => (weight.map(WeightKind::of) == kind).then_some(weight)?,
        };
        let edge = self.canonical(Edge { weight, ..edge.clone() })?;
        let label = edge.label.as_deref().map(NodeKey::from);
        let fits = label.is_some() == self.graph.has_labels()
            && [&edge.source, &edge.target].into_iter().chain(&label).all(is_short);
        (fits && self.graph.has_room_for(self.buffer.len() + 2)).then_some(edge)
    }

    /// The same for a node, whose other properties stay.
    pub fn add_node(
        &mut self,
        node: &NodeKey<'_>,
        properties: &[(&str, Value<'_>)],
    ) -> Result<Option<bool>> {
        let node = self.tables.canonical(node.into(), self.names).filter(is_short);
        let Some(node) = node.filter(|_| self.graph.has_room_for(self.buffer.len() + 1)) else {
            return Ok(None);
        };
        let Some(values) = self.conformed(self.table_of(&node), properties)? else {
            return Ok(None);
        };
        let (is_new, owner) = (self.put_node(&node), Owner::Node(node));
        values.iter().for_each(|(column, value)| self.put_cell(*column, &owner, value));
        Ok(Some(is_new))
    }

    /// Sets properties of the edges with these ends and this label, and says whether there are any.
    pub fn set_edges(
        &mut self,
        edge: &Edge<'_>,
        properties: &[(&str, Value<'_>)],
    ) -> Result<Option<bool>> {
        let Some(values) = self.conformed(TableId::Edges, properties)? else { return Ok(None) };
        let Some((edge, pair)) = self.find(edge) else { return Ok(Some(false)) };
        let is_time = |column| self.tables.time_column().is_some_and(|time| time.id == column);
        let time = values.iter().find(|own| is_time(own.0)).and_then(|own| own.1.time());
        let places = Vec::from_iter(
            (0..pair.count).filter(|&place| time.is_none() || self.time(&edge, place) == time),
        );
        for owner in places.iter().map(|&place| Owner::Edge(edge.clone(), place)) {
            values.iter().for_each(|(column, value)| self.put_cell(*column, &owner, value));
        }
        Ok(Some(!places.is_empty()))
    }

    /// Removes the edges with these ends and this label, and says whether there were any.
    pub fn remove(&mut self, edge: &Edge<'_>) -> bool {
        let Some((edge, pair)) = self.find(edge) else { return false };
        self.clear_edges(&edge, 0..pair.count);
        self.buffer.set(edge_key(&edge), None);
        true
    }

    /// The edge as layers have it, with what is there.
    pub(super) fn find<'k>(&self, edge: &Edge<'k>) -> Option<(Edge<'k>, Pair)> {
        let edge = self.canonical(edge.clone())?;
        self.lookup().pair(&edge_key(&edge), &edge).map(|pair| (edge, pair))
    }

    /// The values as their columns take them, unless a column is new or must learn its type.
    fn conformed<'v>(
        &self,
        table: TableId,
        properties: &[(&str, Value<'v>)],
    ) -> Result<Option<Vec<(ColumnId, Value<'v>)>>> {
        let mut values = Vec::new();
        for (name, value) in properties {
            check_value(name, value)?;
            let Some(column) = self.tables.column(table, name, false) else { return Ok(None) };
            let Some(value) = Some(conform(name, &column.kind, value.clone())?)
                .filter(|value| column.kind.holds(value))
            else {
                return Ok(None);
            };
            self.check_if_time(column.id, &value)?;
            values.push((column.id, value));
        }
        Ok(Some(values))
    }

    fn check_if_time(&self, column: ColumnId, value: &Value<'_>) -> Result<()> {
        let time = self.tables.time_column().filter(|time| time.id == column);
        time.map_or(Ok(()), |time| check_time(&time.name, value))
    }

    pub(super) fn table_of(&self, node: &NodeKey<'_>) -> TableId {
        TableId::Nodes(self.tables.table_of(node).map_or(0, |(at, _)| at))
    }

    /// Says whether it is new. Without a change of its own, a new node would go with its last edge.
    pub(super) fn put_node(&mut self, node: &NodeKey<'_>) -> bool {
        let key = node_key(node);
        let is_new = !self.lookup().node(&key, node);
        is_new.then(|| self.buffer.set(key, Some(Vec::new()))).is_some()
    }

    /// Removes a node, but not its edges.
    pub(super) fn remove_node(&mut self, node: NodeKey<'_>) {
        self.buffer.set(node_key(&node), None);
        let (tables, table, owner) = (self.tables.clone(), self.table_of(&node), Owner::Node(node));
        tables
            .columns(table)
            .iter()
            .for_each(|column| self.put_cell(column.id, &owner, &Value::Null));
    }

    /// Adds an edge by a rule. Unless that keeps them, the edges that were there become one with it.
    pub(super) fn put_edge(&mut self, edge: &Edge<'_>, repeats: Repeats) -> Result<AddOutcome> {
        let key = edge_key(edge);
        let old = self.lookup().pair(&key, edge);
        let (new, place) = match old {
            None => (Pair { count: 1, weight: edge.weight }, Some(0)),
            Some(old) if repeats == Repeats::Keep => {
                let owner = Owner::Edge(edge.clone(), old.count);
                edge.weight
                    .into_iter()
                    .for_each(|weight| self.put_cell(ColumnId::WEIGHTS, &owner, &weight.into()));
                (Pair { count: old.count + 1, ..old }, Some(old.count))
            }
            Some(old) => {
                let later = (1..old.count).filter_map(|place| self.weight(edge, place));
                let mut weights = old.weight.into_iter().chain(later).chain(edge.weight);
                let weight = weights
                    .next()
                    .map(|first| weights.try_fold(first, |all, next| repeats.combine(all, next)))
                    .transpose()?;
                let is_float = matches!(edge.weight, Some(Weight::Float(_)));
                self.clear_edges(edge, 1..old.count);
                let weight =
                    weight.map(|weight| if is_float { weight.to_f64().into() } else { weight });
                (Pair { count: 1, weight }, (repeats != Repeats::First).then_some(0))
            }
        };
        if old.is_none_or(|old| old.to_value() != new.to_value()) {
            self.buffer.set(key, Some(new.to_value()));
        }
        Ok(AddOutcome { old, place })
    }

    /// That of a parallel edge after the first.
    pub(super) fn weight(&self, edge: &Edge<'_>, place: u64) -> Option<Weight> {
        Weight::of(&self.value(ColumnId::WEIGHTS, edge, place))
    }

    /// A value of the edge at a place of its pair.
    pub(super) fn value(&self, column: ColumnId, edge: &Edge<'_>, place: u64) -> Value<'static> {
        let owner = Owner::Edge(edge.clone(), place);
        let tagged = self.lookup().cell(&cell_key(column, &owner), column, &owner);
        tagged.and_then(|tagged| Some(Value::of_tagged(&tagged)?.into_owned())).unwrap_or_default()
    }

    /// Gives the edge at a place of its pair the weight of `edge`.
    pub(super) fn weigh(&mut self, edge: &Edge<'_>, pair: Pair, place: u64) {
        let value = Pair { weight: edge.weight, ..pair }.to_value();
        if place > 0 {
            self.put_cell(
                ColumnId::WEIGHTS,
                &Owner::Edge(edge.clone(), place),
                &edge.weight.into(),
            );
        } else if value != pair.to_value() {
            self.buffer.set(edge_key(edge), Some(value));
        }
    }

    pub(super) fn clear_edges(&mut self, edge: &Edge<'_>, places: std::ops::Range<u64>) {
        let tables = self.tables.clone();
        for place in places.filter(|_| tables.needs_edge_ids()) {
            let weights = (place > 0 && self.graph.has_weights()).then_some(ColumnId::WEIGHTS);
            let (owner, columns) =
                (Owner::Edge(edge.clone(), place), tables.edges.iter().map(|column| column.id));
            columns.chain(weights).for_each(|column| self.put_cell(column, &owner, &Value::Null));
        }
    }

    pub(super) fn put_cell(&mut self, column: ColumnId, owner: &Owner<'_>, value: &Value<'_>) {
        let (key, value) = (cell_key(column, owner), (!value.is_null()).then(|| value.to_tagged()));
        if self.lookup().cell(&key, column, owner).as_deref() != value.as_deref() {
            self.buffer.set(key, value);
        }
    }

    /// The place of a column in its table, to which it is added if it is new.
    pub(super) fn column(
        &mut self,
        table: TableId,
        name: &str,
        kind: &PropertyType,
        is_label: bool,
    ) -> usize {
        let is_it = |column: &ColumnSpec| column.name == name && column.is_label == is_label;
        self.tables.columns(table).iter().position(is_it).unwrap_or_else(|| {
            Arc::make_mut(&mut self.tables).add_column(table, name, kind.clone(), is_label);
            self.tables.columns(table).len() - 1
        })
    }

    /// Sets a value in the column at this place, whose type may grow for it.
    pub(super) fn set(
        &mut self,
        table: TableId,
        at: usize,
        owner: &Owner<'_>,
        value: Value<'_>,
    ) -> Result<()> {
        let ColumnSpec { id, name, kind, .. } = &self.tables.columns(table)[at];
        let (id, value) =
            (*id, if *id > self.last_column { value } else { conform(name, kind, value)? });
        self.check_if_time(id, &value)?;
        if !kind.holds(&value) {
            Arc::make_mut(&mut self.tables).columns_mut(table)[at].kind.admit(&value);
        }
        self.put_cell(id, owner, &value);
        Ok(())
    }

    /// Writes the tables, if they have changed.
    pub(super) fn save_tables(&mut self) {
        if self.tables != self.lookup().tables() {
            self.buffer.set(TABLES_KEY.to_vec(), Some(self.tables.encode()));
        }
    }
}

impl Graph {
    /// Near the limits on nodes and labels, only a build can tell whether so many more changes pass them.
    pub(super) fn has_room_for(&self, changes: u64) -> bool {
        let most =
            |count: u64| count.saturating_add(self.layered.change_count()).saturating_add(changes);
        let (nodes, labels) = (
            most(self.parts.nodes.len()),
            self.parts.labels.as_ref().map_or(1, |all| most(all.len())),
        );
        nodes <= MOST_SETS && nodes.checked_mul(labels).is_some()
    }
}

fn is_short(key: &NodeKey<'_>) -> bool {
    matches!(key, NodeKey::Int(_)) || key.with_bytes(|name| name.len() <= Map::MAX_KEY_LEN)
}
