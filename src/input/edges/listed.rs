//! The ids that the tables of nodes have listed, within the memory budget.

use std::path::{Path, PathBuf};

use crate::dict::SetBuilder;
use crate::error::{Error, Result, quoted};
use crate::graph::{Graph, GraphBuilder, ListedIds, NodeKey};
use crate::input::bytes::bad_input;
use crate::input::reading::Reading;
use crate::input::rows::number::whole;
use crate::map::{Map, MapBuilder};
use crate::options::BuildOptions;
use crate::spill::EntrySorter;
use crate::varint::{put_bytes, put_number, take_bytes, take_number};

/// The table that is being read.
pub(super) struct NodeList {
    pub node_type: String,
    space: Option<String>,
    /// Each id with its part and its place there, and the builder's number for its row.
    ids: EntrySorter,
    parts: Vec<(PathBuf, &'static str)>,
    entry: Vec<u8>,
    options: BuildOptions,
}

/// One that has been read, and has a type.
pub(super) struct ListedNodes {
    node_type: String,
    /// The space of ids that its header names.
    space: Option<String>,
    integers: ListedIds,
    names: Map,
}

impl ListedNodes {
    fn has(&self, id: &NodeKey) -> bool {
        match id {
            NodeKey::Int(id) => self.integers.ids.contains(*id),
            name => name.with_bytes(|name| self.names.id(name)).is_some(),
        }
    }
}

impl NodeList {
    pub fn new(node_type: &str, space: Option<String>, options: &BuildOptions) -> Self {
        let (options, (parts, entry)) = (options.share(8), Default::default());
        Self {
            node_type: node_type.to_owned(),
            space,
            ids: EntrySorter::new(&options),
            parts,
            entry,
            options,
        }
    }

    pub fn start_part(&mut self, path: &Path) {
        self.parts.push((path.to_owned(), ""));
    }

    pub fn push(
        &mut self,
        id: &NodeKey,
        (unit, place): (&'static str, u64),
        row: Option<u64>,
    ) -> Result<()> {
        self.parts.last_mut().into_iter().for_each(|part| part.1 = unit);
        self.entry.clear();
        id.with_bytes(|id| put_bytes(&mut self.entry, id));
        self.entry
            .extend([self.parts.len() as u64 - 1, place].map(u64::to_be_bytes).as_flattened());
        let len = self.entry.len();
        put_number(&mut self.entry, row.map_or(0, |row| row + 1));
        self.ids.push(&self.entry[..len], &self.entry[len..])
    }

    pub fn finish(
        self,
        reading: &mut Reading,
        builder: &mut GraphBuilder,
    ) -> Result<Option<ListedNodes>> {
        let (mut integers, mut names) = (
            SetBuilder::new().with_options(self.options.clone()),
            MapBuilder::new().with_options(self.options),
        );
        let (sorted, mut last) = (self.ids.finish()?, None::<(Vec<u8>, u64)>);
        let mut reader = sorted.reader();
        while let Some((mut key, mut row)) = reader.next()? {
            let id = take_bytes(&mut key).unwrap_or_default();
            let [part, place] = [0, 1].map(|at| u64::from_be_bytes(key.as_chunks().0[at]));
            match (&last, NodeKey::from(id).to_int()) {
                (Some((last, first)), _) if last == id => {
                    let (path, unit) = &self.parts[part as usize];
                    reading.skip(bad_input(path, format!("{unit} {place}: the id {} comes twice in the table, first in {unit} {first} (`Input::skip_bad_lines` keeps the first)", quoted(id))))?;
                    reading.summary.records -= 1;
                    take_number(&mut row)
                        .and_then(|row| row.checked_sub(1))
                        .inspect(|&row| builder.skip_node_row(row));
                    continue;
                }
                _ if self.node_type.is_empty() => {}
                (_, Some(id)) => integers.insert(id)?,
                (_, None) => names.insert_key(id)?,
            }
            let (last, first) = last.get_or_insert_default();
            id.clone_into(last);
            *first = place;
        }
        let Self { node_type, space, .. } = self;
        if node_type.is_empty() {
            return Ok(None);
        }
        let integers = builder.list_ids(&node_type, integers.build()?);
        Ok(Some(ListedNodes { node_type, space, integers, names: names.build()? }))
    }
}

/// What is known of the type of a table's sources, or of its targets.
#[derive(Default)]
pub(super) struct EndType {
    pub node_type: String,
    /// The tables of which one must have each id.
    tables: Vec<usize>,
}

impl EndType {
    /// `given` is the caller's type, and `space` that of the header.
    pub fn new(given: &str, space: Option<&str>, listed: &[ListedNodes]) -> Self {
        let matching = |fits: &dyn Fn(&ListedNodes) -> bool| {
            Vec::from_iter((0..listed.len()).filter(|&at| fits(&listed[at])))
        };
        let node_type = if given.is_empty() { space.unwrap_or_default() } else { given };
        let by_space = matching(&|table| {
            given.is_empty() && space.is_some() && table.space.as_deref() == space
        });
        let tables = if by_space.is_empty() {
            matching(&|table| table.node_type == node_type)
        } else {
            by_space
        };
        Self { node_type: node_type.to_owned(), tables }
    }

    pub fn is_none(&self) -> bool {
        self.node_type.is_empty() && self.tables.is_empty()
    }

    /// Whether the tables tell the type of each id.
    pub fn is_listed(&self) -> bool {
        !self.tables.is_empty()
    }

    /// The ids that are looked at first.
    pub fn first_list<'l>(&self, listed: &'l [ListedNodes]) -> Option<&'l ListedIds> {
        self.tables.first().map(|&at| &listed[at].integers)
    }

    /// The key of an end. One that its tables lack must be `stored` already.
    pub fn key<'k>(
        &'k self,
        id: NodeKey<'k>,
        listed: &'k [ListedNodes],
        stored: Option<&Graph>,
    ) -> Result<NodeKey<'k>> {
        let id = if self.is_none() { id } else { id.to_int().map_or(id, NodeKey::Int) };
        let tables = || self.tables.iter().map(|&at| &listed[at]);
        let find = |id: &NodeKey<'k>| {
            let key = |table: &'k ListedNodes| NodeKey::typed(&table.node_type[..], id.clone());
            let is_stored = |key: &NodeKey| stored.is_some_and(|graph| graph.node(key).is_some());
            tables()
                .find(|table| table.has(id))
                .map(key)
                .or_else(|| tables().map(key).find(is_stored))
        };
        // A column of integers that lacks a value is often written as floats.
        match find(&id).or_else(|| find(&whole(&id.to_bytes())?.into())) {
            Some(key) => Ok(key),
            None if self.node_type.is_empty() => Ok(id),
            None if self.tables.is_empty() => Ok(NodeKey::typed(&self.node_type[..], id)),
            None => Err(Error::invalid(format!(
                "no table of nodes of type {} has the id {}",
                quoted(self.node_type.as_bytes()),
                quoted(&id.to_bytes())
            ))),
        }
    }
}
