//! A graph's node types and columns: all that it has besides its shape.
//!
//! A base stores them in one section, and a layer that changes them has them anew. A column is known by a
//! number that is never used again, so the changes to one that was dropped concern no other.

use super::{NodeKey, Repeats};
use crate::column::{PropertyType, Value};
use crate::error::{Error, Result, quoted};
use crate::varint::{put_number, put_text, take_number, take_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ColumnId(pub u64);

impl ColumnId {
    pub const WEIGHTS: Self = Self(0);
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tables {
    pub repeats: Repeats,
    /// The nodes without a type, and then each type, by name.
    pub nodes: Vec<NodeTable>,
    pub edges: Vec<ColumnSpec>,
    /// What the input called its columns of sources, targets, labels and weights, or else nothing.
    pub role_names: [String; 4],
    pub time: Option<TimeSpec>,
    last_column: u64,
}

/// The property by which the edges are ordered.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TimeSpec {
    pub name: String,
    /// The number of its column in an input without a header, from 1, or else 0.
    pub place: u64,
    /// Its input has integers that count the units of a timestamp.
    pub counts_ticks: bool,
    /// Whether its input has the day before the month, if that was said.
    pub is_day_first: Option<bool>,
}

impl TimeSpec {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), place: 0, counts_ticks: false, is_day_first: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NodeTable {
    pub name: String,
    /// The nodes without a type have their sort in the graph's structure instead.
    pub has_names: bool,
    /// The property that is the id, or else nothing.
    pub id_name: String,
    pub columns: Vec<ColumnSpec>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnSpec {
    pub id: ColumnId,
    pub name: String,
    pub kind: PropertyType,
    /// A node label is a column that is true for the nodes that have it, and missing for the others.
    pub is_label: bool,
}

/// The edges, or the nodes of the table at this place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum TableId {
    Nodes(usize),
    Edges,
}

impl NodeTable {
    fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            has_names: false,
            id_name: "id".to_owned(),
            columns: Vec::new(),
        }
    }
}

impl Default for Tables {
    fn default() -> Self {
        let (repeats, edges, role_names) = Default::default();
        Self {
            repeats,
            nodes: vec![NodeTable::new("")],
            edges,
            role_names,
            time: None,
            last_column: 0,
        }
    }
}

impl Tables {
    pub fn has_types(&self) -> bool {
        self.nodes.len() > 1
    }

    /// Whether anything besides weights is stored by the edges' ids.
    pub fn needs_edge_ids(&self) -> bool {
        self.repeats == Repeats::Keep || !self.edges.is_empty() || self.time.is_some()
    }

    #[inline]
    pub fn time_column(&self) -> Option<&ColumnSpec> {
        self.column(TableId::Edges, &self.time.as_ref()?.name, false)
    }

    #[inline]
    pub fn find_type(&self, name: &[u8]) -> Option<usize> {
        self.nodes[1..]
            .binary_search_by(|table| table.name.as_bytes().cmp(name))
            .ok()
            .map(|at| at + 1)
    }

    /// The place of a type's table, which is added if it is new. The empty name stands for no type.
    pub fn add_type(&mut self, name: &str) -> Result<usize> {
        self.nodes.binary_search_by(|table| table.name[..].cmp(name)).or_else(|at| {
            if name.contains(|c: char| c == ':' || c.is_control()) {
                return Err(Error::invalid(format!(
                    "a node type has no colon and no control character, unlike {}",
                    quoted(name.as_bytes())
                )));
            }
            self.nodes.insert(at, NodeTable::new(name));
            Ok(at)
        })
    }

    /// The table of a node, and its id there.
    #[inline]
    pub fn table_of<'k>(&self, key: &'k NodeKey<'_>) -> Option<(usize, NodeKey<'k>)> {
        let typed = key.split().and_then(|(name, id)| Some((self.find_type(name)?, id)));
        typed.or_else(|| (!matches!(key, NodeKey::Typed(_))).then(|| (0, key.into())))
    }

    /// The key as layers have it, unless no node can have it. The nodes without a type may have `names`.
    #[inline]
    pub fn canonical<'k>(&self, key: NodeKey<'k>, names: bool) -> Option<NodeKey<'k>> {
        if !self.has_types() && !matches!(key, NodeKey::Typed(_)) {
            return key.into_sort(names);
        }
        match self.table_of(&key)? {
            (0, _) => key.into_sort(names),
            (at, id) => {
                let NodeTable { name, has_names, .. } = &self.nodes[at];
                Some(NodeKey::typed(name.clone(), id.into_sort(*has_names)?.into_owned()))
            }
        }
    }

    pub fn columns(&self, table: TableId) -> &[ColumnSpec] {
        match table {
            TableId::Nodes(at) => &self.nodes[at].columns,
            TableId::Edges => &self.edges,
        }
    }

    pub fn columns_mut(&mut self, table: TableId) -> &mut Vec<ColumnSpec> {
        match table {
            TableId::Nodes(at) => &mut self.nodes[at].columns,
            TableId::Edges => &mut self.edges,
        }
    }

    pub fn all_columns(&self) -> impl Iterator<Item = (TableId, &ColumnSpec)> {
        let tables = (0..self.nodes.len()).map(TableId::Nodes).chain([TableId::Edges]);
        tables.flat_map(|table| self.columns(table).iter().map(move |column| (table, column)))
    }

    pub fn column(&self, table: TableId, name: &str, is_label: bool) -> Option<&ColumnSpec> {
        self.columns(table).iter().find(|column| column.name == name && column.is_label == is_label)
    }

    /// The type of a property of the nodes of a type, or with `None` of the edges.
    pub fn type_of(&self, table: Option<&str>, name: &str) -> Option<&PropertyType> {
        let table = match table {
            None => TableId::Edges,
            Some("") => TableId::Nodes(0),
            Some(name) => TableId::Nodes(self.find_type(name.as_bytes())?),
        };
        self.column(table, name, false).map(|column| &column.kind)
    }

    /// A property that is called as the id was takes that name over.
    pub fn add_column(
        &mut self,
        table: TableId,
        name: &str,
        kind: PropertyType,
        is_label: bool,
    ) -> ColumnId {
        if let (TableId::Nodes(at), false) = (table, is_label)
            && self.nodes[at].id_name == name
        {
            self.nodes[at].id_name.clear();
        }
        self.last_column = self.last_column.saturating_add(1);
        let id = ColumnId(self.last_column);
        self.columns_mut(table).push(ColumnSpec { id, name: name.to_owned(), kind, is_label });
        id
    }

    /// The columns that are added from now on have higher numbers.
    pub fn last_column(&self) -> ColumnId {
        ColumnId(self.last_column)
    }

    /// Whether the weights, if there are any, answer to this name.
    pub fn names_weights(&self, name: &str) -> bool {
        name == "weight" || (!name.is_empty() && name == self.role_names[3])
    }

    pub fn encode(&self) -> Vec<u8> {
        let put_columns = |out: &mut Vec<u8>, columns: &[ColumnSpec]| {
            put_number(out, columns.len() as u64);
            for ColumnSpec { id, name, kind, is_label } in columns {
                put_number(out, id.0 << 1 | u64::from(*is_label));
                [name, &kind.to_string()].into_iter().for_each(|text| put_text(out, text));
            }
        };
        let mut out = Vec::new();
        [self.repeats as u64, self.last_column, self.nodes.len() as u64]
            .into_iter()
            .for_each(|n| put_number(&mut out, n));
        self.role_names.iter().for_each(|name| put_text(&mut out, name));
        for NodeTable { name, has_names, id_name, columns } in &self.nodes {
            [name, id_name].into_iter().for_each(|text| put_text(&mut out, text));
            put_number(&mut out, (*has_names).into());
            put_columns(&mut out, columns);
        }
        put_columns(&mut out, &self.edges);
        if let Some(TimeSpec { name, place, counts_ticks, is_day_first }) = &self.time {
            put_text(&mut out, name);
            let order = is_day_first.map_or(0, |is_day_first| 2 + u64::from(is_day_first));
            put_number(&mut out, place << 3 | order << 1 | u64::from(*counts_ticks));
        }
        out
    }

    /// `None` if the bytes are malformed.
    pub fn decode(mut bytes: &[u8]) -> Option<Self> {
        let bytes = &mut bytes;
        let text = |bytes: &mut &[u8]| take_text(bytes).map(str::to_owned);
        let columns = |bytes: &mut &[u8]| {
            let count = take_number(bytes)?;
            let column = |_| {
                let (number, name, kind) =
                    (take_number(bytes)?, text(bytes)?, take_text(bytes)?.parse().ok()?);
                Some(ColumnSpec {
                    id: ColumnId(number >> 1),
                    name,
                    kind,
                    is_label: number & 1 == 1,
                })
            };
            (0..count).map(column).collect::<Option<Vec<_>>>()
        };
        let repeats = Repeats::ALL.get(usize::try_from(take_number(bytes)?).ok()?)?.0;
        let (last_column, count) = (take_number(bytes)?, take_number(bytes)?);
        let role_names = [text(bytes)?, text(bytes)?, text(bytes)?, text(bytes)?];
        let table = |_| {
            let (name, id_name, has_names) = (text(bytes)?, text(bytes)?, take_number(bytes)? != 0);
            Some(NodeTable { name, id_name, has_names, columns: columns(bytes)? })
        };
        let nodes: Vec<_> = (0..count).map(table).collect::<Option<_>>()?;
        let edges = columns(bytes)?;
        let time = match bytes {
            [] => None,
            _ => {
                let (name, number) = (text(bytes)?, take_number(bytes)?);
                let is_day_first = (number & 4 != 0).then_some(number & 2 != 0);
                Some(TimeSpec {
                    name,
                    place: number >> 3,
                    counts_ticks: number & 1 == 1,
                    is_day_first,
                })
            }
        };
        let tables = Self { repeats, nodes, edges, role_names, time, last_column };
        let is_in_order = tables.nodes.first()?.name.is_empty()
            && tables.nodes.is_sorted_by(|a, b| a.name < b.name);
        let is_numbered =
            tables.all_columns().all(|(_, column)| (1..=last_column).contains(&column.id.0));
        (bytes.is_empty() && is_in_order && is_numbered).then_some(tables)
    }
}

/// A value as a column of this type takes it. A column without values, or with only empty lists, learns its type.
pub(crate) fn conform<'v>(name: &str, kind: &PropertyType, value: Value<'v>) -> Result<Value<'v>> {
    fn is_open(kind: &PropertyType, given: &PropertyType) -> bool {
        match (kind, given) {
            (PropertyType::List(kind), PropertyType::List(given)) => is_open(kind, given),
            _ => *kind == PropertyType::Null,
        }
    }
    if kind.holds(&value) || is_open(kind, &PropertyType::of(&value)) {
        return Ok(value);
    }
    value.clone().cast(kind).ok_or_else(|| {
        let (name, shown) = (quoted(name.as_bytes()), quoted(value.to_string().as_bytes()));
        Error::invalid(format!(
            "column {name} is of type {kind}, unlike the {} {shown}",
            PropertyType::of(&value)
        ))
    })
}

/// Refuses what no column can take.
#[inline]
pub(crate) fn check_value(name: &str, value: &Value<'_>) -> Result<()> {
    match value.size(Value::DEEPEST) {
        Some(..=Value::LARGEST) => Ok(()),
        _ => Err(Error::invalid(format!(
            "a value of column {} passes the limit of 256 MiB in memory, or of {} levels",
            quoted(name.as_bytes()),
            Value::DEEPEST
        ))),
    }
}

/// Refuses what cannot be an edge's time, which is the property `name`.
#[inline]
pub(crate) fn check_time(name: &str, value: &Value<'_>) -> Result<()> {
    let name = || quoted(name.as_bytes());
    match value {
        _ if value.time().is_some() => Ok(()),
        Value::Null => Err(Error::invalid(format!("the edge has no time ({})", name()))),
        _ => Err(Error::invalid(format!(
            "the time ({}) is an integer below 2^63, a finite float, a date or a timestamp, unlike the {} {}",
            name(),
            PropertyType::of(value),
            quoted(value.to_string().as_bytes())
        ))),
    }
}
