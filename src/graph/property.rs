//! One property of a graph's nodes or edges, read by dense ids.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use super::cells::Cells;
use super::tables::{ColumnId, TableId};
use super::view::check_lengths;
use super::{EdgeId, Graph, NodeId, NodeKey};
use crate::column::{NumberReader, PlainColumn, PropertyType, Value};
use crate::error::{Error, Result, listed, quoted};

/// A property of a graph's nodes, from [`Graph::node_property`].
pub type NodeProperty<'a> = Property<'a, NodeId>;
/// A property of a graph's edges, from [`Graph::edge_property`].
pub type EdgeProperty<'a> = Property<'a, EdgeId>;

/// The values of one property, by node or by edge. Each is read in place, in constant time.
///
/// ```
/// let mut builder = tersedb::GraphBuilder::directed();
/// builder.add_node_with("LYS", [("runways", 2)])?;
/// builder.add_node("NCY")?;
/// let graph = builder.build()?;
/// let runways = graph.node_property("runways")?;
/// assert_eq!(Vec::from_iter(graph.nodes().map(|node| runways.int(node))), [Some(2), None]);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct Property<'a, Id> {
    /// The one column that has all values as they are stored, the id of its first row, and its numbers.
    direct: Option<&'a PlainColumn>,
    first: u64,
    ints: NumberReader<'a>,
    floats: NumberReader<'a>,
    graph: &'a Graph,
    /// For each table that has it: its ids in the whole graph, and its values, unless they are the keys.
    parts: Vec<(Range<u64>, Option<Cells<'a>>)>,
    kind: PropertyType,
    id: PhantomData<Id>,
}

trait DenseId: Copy {
    const IS_NODE: bool;
    fn index(self) -> u64;
}

impl DenseId for NodeId {
    const IS_NODE: bool = true;
    #[inline(always)]
    fn index(self) -> u64 {
        self.index()
    }
}

impl DenseId for EdgeId {
    const IS_NODE: bool = false;
    #[inline(always)]
    fn index(self) -> u64 {
        self.index()
    }
}

#[expect(private_bounds, reason = "only nodes and edges have properties")]
impl<'a, Id: DenseId> Property<'a, Id> {
    fn new(
        graph: &'a Graph,
        parts: Vec<(Range<u64>, Option<Cells<'a>>)>,
        kind: PropertyType,
    ) -> Self {
        let is_renumbered =
            Id::IS_NODE && graph.selection().is_some_and(|view| view.nodes.is_some());
        let direct = if let [(_, Some(only))] = parts[..] {
            only.direct().filter(|_| !is_renumbered)
        } else {
            None
        };
        let (direct, first) = direct.unzip();
        let [ints, floats] = [PlainColumn::ints, PlainColumn::floats]
            .map(|numbers| direct.map(numbers).unwrap_or_default());
        Self {
            direct,
            first: first.unwrap_or(0),
            ints,
            floats,
            graph,
            parts,
            kind,
            id: PhantomData,
        }
    }

    /// What its values are. That is `Mixed` if it differs between node types.
    pub fn kind(&self) -> &PropertyType {
        &self.kind
    }

    /// The value, unless it is missing.
    #[inline]
    pub fn get(&self, id: Id) -> Option<Value<'a>> {
        match self.direct {
            Some(column) => column.get(self.row(id)),
            None => self.find(id.index()),
        }
    }

    /// The value, if it is an integer below 2^63.
    #[inline(always)]
    pub fn int(&self, id: Id) -> Option<i64> {
        self.ints.int(self.row(id), || self.int_otherwise(id))
    }

    /// The value as a float, if it is any number.
    #[inline(always)]
    pub fn float(&self, id: Id) -> Option<f64> {
        self.floats.float(self.row(id), || self.float_otherwise(id))
    }

    #[inline(always)]
    fn row(&self, id: Id) -> u64 {
        id.index().wrapping_sub(self.first)
    }

    #[cold]
    #[inline(never)]
    fn int_otherwise(&self, id: Id) -> Option<i64> {
        self.direct
            .map_or_else(|| self.find(id.index())?.as_i64(), |column| column.int(self.row(id)))
    }

    #[cold]
    #[inline(never)]
    fn float_otherwise(&self, id: Id) -> Option<f64> {
        self.direct
            .map_or_else(|| self.find(id.index())?.as_f64(), |column| column.float(self.row(id)))
    }

    /// Visits the value of each of `ids` in turn, with their cache misses overlapped.
    #[inline]
    pub fn for_each(&self, ids: &[Id], mut visit: impl FnMut(Option<Value<'a>>)) {
        let vectors = self.direct.filter(|_| matches!(self.kind, PropertyType::Vector(..)));
        let Some(column) = vectors else {
            return self.ahead_of(self.floats, ids, |_, _, id| visit(self.get(id)));
        };
        for (at, &id) in ids.iter().enumerate() {
            ids.get(at + 4).inspect(|&&later| column.prefetch_vector(self.row(later)));
            visit(self.get(id));
        }
    }

    /// [`int`](Self::int) for each id, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn int_batch(&self, ids: &[Id], values: &mut [Option<i64>]) {
        check_lengths(ids, values);
        self.ahead_of(self.ints, ids, |numbers, at, id| {
            values[at] = numbers.int(self.row(id), || self.int_otherwise(id))
        });
    }

    /// [`float`](Self::float) for each id, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn float_batch(&self, ids: &[Id], values: &mut [Option<f64>]) {
        check_lengths(ids, values);
        self.ahead_of(self.floats, ids, |numbers, at, id| {
            values[at] = numbers.float(self.row(id), || self.float_otherwise(id))
        });
    }

    /// Visits all its integers in the order of their ids, some at a time: the fastest way through them.
    /// Missing values are left out, and so are the nodes and edges that a view hides.
    pub fn scan_ints(&self, mut visit: impl FnMut(&[i64])) {
        if !self.whole_column().is_some_and(|column| column.scan_ints(&mut visit)) {
            self.scan(Value::as_i64, visit);
        }
    }

    /// The same for all its numbers, as floats.
    pub fn scan_floats(&self, mut visit: impl FnMut(&[f64])) {
        if !self.whole_column().is_some_and(|column| column.scan_floats(&mut visit)) {
            self.scan(Value::as_f64, visit);
        }
    }

    /// How many values there are, if they are all in one column as it is stored.
    #[cfg(feature = "cypher")]
    pub(crate) fn stored_count(&self) -> Option<u64> {
        self.whole_column().map(PlainColumn::count)
    }

    fn whole_column(&self) -> Option<&'a PlainColumn> {
        self.direct.filter(|_| Id::IS_NODE || self.graph.filter.is_none())
    }

    fn scan<T>(&self, number: impl Fn(&Value<'a>) -> Option<T>, mut visit: impl FnMut(&[T])) {
        const AT_ONCE: usize = 1024;
        let mut some = Vec::with_capacity(AT_ONCE);
        let mut add = |value: Option<Value<'a>>| {
            some.extend(value.as_ref().and_then(&number));
            if some.len() == AT_ONCE {
                visit(some.drain(..).as_slice());
            }
        };
        match self.whole_column() {
            Some(column) => column.values(0..column.len()).for_each(|(_, value)| add(Some(value))),
            None if Id::IS_NODE => self.graph.nodes().for_each(|node| add(self.find(node.index()))),
            None => self.graph.edges().for_each(|edge| add(self.find(edge.id.index()))),
        }
        visit(&some);
    }

    #[inline(always)]
    fn ahead_of(
        &self,
        numbers: NumberReader<'a>,
        ids: &[Id],
        mut visit: impl FnMut(&NumberReader<'a>, usize, Id),
    ) {
        const AHEAD: usize = 32;
        ids.iter().take(AHEAD).for_each(|&id| numbers.prefetch(self.row(id)));
        for (at, &id) in ids.iter().enumerate() {
            ids.get(at + 2 * AHEAD).inspect(|&&later| numbers.prefetch_block(self.row(later)));
            ids.get(at + AHEAD).inspect(|&&later| numbers.prefetch(self.row(later)));
            visit(&numbers, at, id);
        }
    }

    #[inline(never)]
    fn find(&self, index: u64) -> Option<Value<'a>> {
        let id =
            if Id::IS_NODE { self.graph.whole_node(NodeId::new(index)).index() } else { index };
        let (ids, cells) = self.parts.get(self.parts.partition_point(|(ids, _)| ids.end <= id))?;
        match cells {
            _ if id < ids.start => None,
            Some(cells) => cells.get(id),
            None => self.graph.key(NodeId::new(index)).map(id_value),
        }
    }
}

/// A node's id, without its type.
pub(crate) fn id_value(key: NodeKey<'static>) -> Value<'static> {
    match key {
        NodeKey::Int(id) => id.into(),
        NodeKey::Name(name) => Value::text_or_bytes(name),
        NodeKey::Typed(typed) => id_value(typed.id),
    }
}

impl<Id> fmt::Debug for Property<'_, Id> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Property").field("kind", &self.kind).finish_non_exhaustive()
    }
}

impl Graph {
    /// The nodes' property of this name, which may be their id. It fails if no node type has it.
    ///
    /// The first call on a large column reads it against its checksums. No other query does.
    pub fn node_property(&self, name: &str) -> Result<NodeProperty<'_>> {
        self.property_in(0..self.tables.nodes.len(), name)
    }

    /// The same for the nodes of one type, or with `None` for those of none. All others lack it.
    pub fn node_property_of(
        &self,
        node_type: Option<&str>,
        name: &str,
    ) -> Result<NodeProperty<'_>> {
        let at = self.table_of_type(node_type)?;
        self.property_in(at..at + 1, name)
    }

    /// A property that the nodes of one type have if they have this label.
    #[cfg(feature = "cypher")]
    pub(crate) fn node_label_of(
        &self,
        node_type: Option<&str>,
        label: &str,
    ) -> Result<NodeProperty<'_>> {
        let (state, table) = (self.state(), TableId::Nodes(self.table_of_type(node_type)?));
        let column = self
            .tables
            .column(table, label, true)
            .ok_or_else(|| unknown("the nodes have no label", label, [].into_iter()))?;
        Ok(Property::new(
            self,
            vec![(state.rows(table), Some(state.checked_cells(table, column.id)?))],
            column.kind.clone(),
        ))
    }

    pub(crate) fn table_of_type(&self, node_type: Option<&str>) -> Result<usize> {
        let Some(name) = node_type else { return Ok(0) };
        let types = self.tables.nodes[1..].iter().map(|table| &table.name[..]);
        self.tables
            .find_type(name.as_bytes())
            .ok_or_else(|| unknown("the graph has no node type", name, types))
    }

    fn property_in(&self, tables: Range<usize>, name: &str) -> Result<NodeProperty<'_>> {
        let (state, mut parts, mut kind) = (self.state(), Vec::new(), PropertyType::Null);
        let is_idle = |&at: &usize| {
            at == 0
                && self.has_types()
                && tables.len() > 1
                && state.rows(TableId::Nodes(0)).is_empty()
        };
        for at in tables.clone().filter(|at| !is_idle(at)) {
            let table = TableId::Nodes(at);
            let (cells, own) = match self.tables.column(table, name, false) {
                Some(column) => (Some(state.checked_cells(table, column.id)?), column.kind.clone()),
                None if self.tables.nodes[at].id_name == name && !name.is_empty() => {
                    (None, self.id_type(at))
                }
                None => continue,
            };
            parts.push((state.rows(table), cells));
            kind = kind.join(&own);
        }
        if parts.is_empty() {
            let columns = self.tables.nodes[tables].iter().flat_map(|table| {
                [&table.id_name]
                    .into_iter()
                    .chain(table.columns.iter().filter(|one| !one.is_label).map(|one| &one.name))
            });
            return Err(unknown("the nodes have no property", name, columns.map(String::as_str)));
        }
        Ok(Property::new(self, parts, kind))
    }

    /// The type of the ids of the table at this place.
    pub(crate) fn id_type(&self, at: usize) -> PropertyType {
        let has_names =
            if at == 0 { self.parts.nodes.has_names() } else { self.tables.nodes[at].has_names };
        let last = || {
            self.state()
                .rows(TableId::Nodes(at))
                .next_back()
                .and_then(|node| self.state().key(node))
        };
        if has_names {
            PropertyType::Text
        } else {
            last().map_or(PropertyType::Int, |key| PropertyType::of(&id_value(key)))
        }
    }

    /// The edges' property of this name, which may be their weight. It fails if there is none.
    ///
    /// The first call on a large column reads it against its checksums. No other query does.
    pub fn edge_property(&self, name: &str) -> Result<EdgeProperty<'_>> {
        let ((column, kind), state) = (self.edge_column(name)?, self.state());
        Ok(Property::new(
            self,
            vec![(state.rows(TableId::Edges), Some(state.cells(TableId::Edges, column)?))],
            kind,
        ))
    }

    /// The column of an edge property, once it has passed its check.
    pub(super) fn edge_column(&self, name: &str) -> Result<(ColumnId, PropertyType)> {
        let weights = self.parts.weights.as_ref();
        let found = match (self.tables.column(TableId::Edges, name, false), weights) {
            (Some(column), _) => (column.id, column.kind.clone()),
            (None, Some(weights)) if self.tables.names_weights(name) => {
                (ColumnId::WEIGHTS, weights.kind.property_type())
            }
            (None, _) => {
                let names = weights
                    .map(|_| "weight")
                    .into_iter()
                    .chain(self.tables.edges.iter().map(|one| &one.name[..]));
                return Err(unknown("the edges have no property", name, names));
            }
        };
        self.state().checked_cells(TableId::Edges, found.0).map(|_| found)
    }
}

fn unknown<'n>(problem: &str, name: &str, known: impl Iterator<Item = &'n str>) -> Error {
    let known = listed(known.filter(|name| !name.is_empty()));
    Error::NoSuchProperty {
        problem: format!("{problem} {}; there are {known}", quoted(name.as_bytes())),
    }
}
