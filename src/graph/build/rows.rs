//! The properties that a builder has been given, in rows, until their nodes and edges have ids.

use std::collections::{BTreeSet, HashMap};

use crate::column::{PropertyType, Value};
use crate::error::{Error, Result};
use crate::graph::NodeKey;
use crate::graph::arcs::DenseArc;
use crate::graph::tables::check_value;
use crate::options::BuildOptions;
use crate::spill::{Entries, EntrySorter, Spool, Tape};
use crate::varint::{put_bytes, put_number, take_bytes, take_number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FieldId(pub(in crate::graph) usize);

/// A column of an input. Those of one table and name become one column of the graph.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Field {
    /// The type of its nodes, which is empty for none. Edges have `None`.
    pub table: Option<String>,
    pub name: String,
    pub role: FieldRole,
    /// The column has at least this type, even without values.
    pub kind: PropertyType,
    /// Its values are text, or integers that stand for their digits, and are yet to be read as that type.
    pub is_unparsed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FieldRole {
    Property,
    /// A property, unless every edge has a number in it. Then it is the weights.
    Weight,
    Label,
    /// In an update, it says that the node has no labels but those that follow.
    OtherLabels,
}

impl Field {
    pub fn new(table: Option<&str>, name: &str, role: FieldRole) -> Self {
        let (table, name) = (table.map(str::to_owned), name.to_owned());
        Self { table, name, role, kind: PropertyType::Null, is_unparsed: false }
    }

    #[inline]
    pub(in crate::graph) fn finish<'v>(&self, value: Value<'v>) -> Value<'v> {
        if !self.is_unparsed || self.kind.holds(&value) {
            return value;
        }
        let text = value.as_str().map_or_else(|| value.to_string().into(), std::borrow::Cow::from);
        let parsed = Value::parse(&text, &self.kind).filter(|_| !matches!(value, Value::Bytes(_)));
        parsed.map(Value::into_owned).unwrap_or(value)
    }
}

/// The values of one node or edge, each after the number of its field.
#[derive(Default)]
pub(crate) struct Row(Vec<u8>);

impl Row {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `name` is that of the field, for the error.
    #[inline]
    pub fn push(&mut self, field: FieldId, name: &str, value: &Value<'_>) -> Result<()> {
        check_value(name, value)?;
        put_number(&mut self.0, field.0 as u64);
        value.put(&mut self.0);
        Ok(())
    }

    pub(super) fn values(&self) -> impl Iterator<Item = (FieldId, Value<'_>)> {
        Self::cells(&self.0)
    }

    #[inline]
    pub(in crate::graph) fn cells(mut bytes: &[u8]) -> impl Iterator<Item = (FieldId, Value<'_>)> {
        std::iter::from_fn(move || {
            Some((FieldId(take_number(&mut bytes)? as usize), Value::take(&mut bytes)?))
        })
    }
}

pub(in crate::graph) struct Rows {
    pub fields: Vec<Field>,
    known: HashMap<Field, FieldId>,
    /// Each after its node's key, or after its edge's number.
    nodes: Spool<u8>,
    edges: Spool<u8>,
    node_count: u64,
    head: Vec<u8>,
    /// The numbers of the node rows that turned out to be bad lines.
    pub skipped: BTreeSet<u64>,
}

impl Rows {
    pub fn new(options: &BuildOptions) -> Self {
        let (fields, known, skipped) = Default::default();
        Self {
            fields,
            known,
            nodes: Spool::new(options),
            edges: Spool::new(options),
            node_count: 0,
            head: Vec::new(),
            skipped,
        }
    }

    pub fn set_options(&mut self, options: &BuildOptions) {
        self.nodes.set_options(options);
        self.edges.set_options(options);
    }

    /// One that is unparsed is always new, since its type is yet to be found.
    pub fn field(&mut self, field: Field) -> FieldId {
        self.known.get(&field).copied().unwrap_or_else(|| {
            let id = FieldId(self.fields.len());
            self.known.extend((!field.is_unparsed).then(|| (field.clone(), id)));
            self.fields.push(field);
            id
        })
    }

    /// Gives the row's number.
    pub fn add_node(&mut self, key: &NodeKey<'_>, row: &Row) -> Result<u64> {
        self.head.clear();
        key.with_bytes(|key| put_bytes(&mut self.head, key));
        self.nodes.push_framed(&[&self.head, &row.0]);
        self.node_count += 1;
        self.nodes.check().map(|()| self.node_count - 1)
    }

    pub fn add_edge(&mut self, number: u64, row: &Row) -> Result<()> {
        self.edges.push_framed(&[&number.to_le_bytes(), &row.0]);
        self.edges.check()
    }

    pub fn has_edges(&self) -> bool {
        self.edges.len() > 0
    }

    /// Those of the edges, to be sorted beside their arcs.
    pub fn take_edges(&mut self, options: &BuildOptions) -> Result<Tape<u8>> {
        std::mem::replace(&mut self.edges, Spool::new(options)).finish()
    }

    /// Sorts the rows of the nodes by the ids that `dense` gives to their keys.
    pub fn place(
        self,
        dense: impl Fn(&[u8]) -> Option<u64>,
        edges: Option<(Entries, Tape<u64>)>,
        options: &BuildOptions,
    ) -> Result<PlacedRows> {
        let (tape, mut sorter) = (self.nodes.finish()?, EntrySorter::new(&options.share(2)));
        let (mut reader, mut record, mut number) = (tape.reader(), Vec::new(), 0);
        while reader.read_framed(&mut record)? {
            let mut row = &record[..];
            let node = take_bytes(&mut row)
                .and_then(&dense)
                .ok_or_else(|| Error::invalid("a row has no node"))?;
            if !self.skipped.contains(&number) {
                sorter.push([node, number].map(u64::to_be_bytes).as_flattened(), row)?;
            }
            number += 1;
        }
        Ok(PlacedRows { fields: self.fields, nodes: sorter.finish()?, edges })
    }
}

/// Writes bytes that sort as the arcs do, with repeats in the order of their numbers.
#[inline]
pub(super) fn sort_key(arc: DenseArc, number: u64, key: &mut Vec<u8>) {
    key.clear();
    for part in [arc.source, arc.label, arc.target, number] {
        let bytes = &part.to_be_bytes()[part.leading_zeros() as usize / 8..];
        key.push(bytes.len() as u8);
        key.extend_from_slice(bytes);
    }
}

/// Rows in the order of their dense ids.
pub(in crate::graph) struct PlacedRows {
    pub fields: Vec<Field>,
    nodes: Entries,
    /// With the id of each, or `u64::MAX` where a repeat took its place.
    edges: Option<(Entries, Tape<u64>)>,
}

impl PlacedRows {
    /// A node may have several rows, which come in their order.
    pub fn for_each_node(&self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let mut reader = self.nodes.reader();
        while let Some((key, row)) = reader.next()? {
            visit(key.first_chunk().map_or(0, |&node| u64::from_be_bytes(node)), row)?;
        }
        Ok(())
    }

    pub fn for_each_edge(&self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let Some((rows, ids)) = &self.edges else { return Ok(()) };
        let mut reader = rows.reader();
        ids.for_each(|id| match reader.next()? {
            Some((_, row)) if id != u64::MAX => visit(id, row),
            _ => Ok(()),
        })
    }
}
