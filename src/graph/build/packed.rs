//! Provisional numbers for the nodes that have a type and an integer id. They need no table of names.
//!
//! ```text
//! | 1 | a slot, in 7 bits | the id, or its rank in the slot's list, in 56 bits |
//! ```

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use crate::bits::mask;
use crate::dict::Set;
use crate::error::Result;
use crate::graph::TypedKey;
use crate::graph::nodes::Nodes;
use crate::graph::tables::Tables;
use crate::options::BuildOptions;
use crate::spill::{Sorter, Tape};

const PACKED: u64 = 1 << 63;
const ID_BITS: u32 = 56;
const SLOTS: usize = 1 << (63 - ID_BITS);
const RECENT: usize = 1 << 12;

struct TypeSlot {
    node_type: String,
    list: Option<Set>,
}

pub(super) struct IdPacker {
    slots: Vec<TypeSlot>,
    all: Sorter<u64>,
    /// Some numbers that `all` has already, by their hashes.
    recent: Vec<u64>,
}

/// Ids of one type that a builder has as nodes.
#[cfg(feature = "text")]
pub(crate) struct ListedIds {
    pub ids: Set,
    first: Option<u64>,
}

#[cfg(feature = "text")]
impl ListedIds {
    /// Any thread may ask.
    #[inline]
    pub fn number(&self, id: u64) -> Option<u64> {
        Some(self.first? + self.ids.rank(id)?)
    }
}

fn pack(slot: usize, id: u64) -> Option<u64> {
    (slot < SLOTS && id <= mask(ID_BITS)).then_some(PACKED | (slot as u64) << ID_BITS | id)
}

/// The slot and the rest, if the number is packed.
#[inline]
pub(super) fn unpack(number: u64) -> Option<(usize, u64)> {
    (number >= PACKED).then_some(((number >> ID_BITS) as usize % SLOTS, number & mask(ID_BITS)))
}

impl IdPacker {
    pub fn new(options: &BuildOptions) -> Self {
        Self { slots: Vec::new(), all: Sorter::distinct(options), recent: Vec::new() }
    }

    pub fn set_options(&mut self, options: &BuildOptions) {
        self.all.set_options(options);
    }

    /// `None` if the node does not fit in a number.
    #[inline]
    pub fn number(&mut self, TypedKey { node_type, id }: &TypedKey<'_>) -> Result<Option<u64>> {
        let own =
            self.slots.iter().position(|slot| slot.list.is_none() && slot.node_type == *node_type);
        let Some(number) = id.to_int().and_then(|id| pack(own.unwrap_or(self.slots.len()), id))
        else {
            return Ok(None);
        };
        if own.is_none() {
            self.slots.push(TypeSlot { node_type: node_type.to_string(), list: None });
            self.recent.resize(RECENT, 0);
        }
        let hash = FixedState::default().hash_one(number) as usize;
        if std::mem::replace(&mut self.recent[hash % RECENT], number) != number {
            self.all.push(number)?;
        }
        Ok(Some(number))
    }

    #[cfg(feature = "text")]
    pub fn list(&mut self, node_type: &str, ids: Set) -> ListedIds {
        let first = pack(self.slots.len(), 0);
        self.slots.extend(
            first.map(|_| TypeSlot { node_type: node_type.to_owned(), list: Some(ids.clone()) }),
        );
        ListedIds { ids, first }
    }

    pub fn finish(self) -> Result<PackedIds> {
        Ok(PackedIds { slots: self.slots, all: self.all.finish()? })
    }
}

pub(super) struct PackedIds {
    slots: Vec<TypeSlot>,
    all: Tape<u64>,
}

impl PackedIds {
    /// Visits each node's id, after the place of its table.
    pub fn for_each(
        &self,
        tables: &Tables,
        mut visit: impl FnMut(usize, u64) -> Result<()>,
    ) -> Result<()> {
        let places = Vec::from_iter(
            self.slots.iter().map(|slot| tables.find_type(slot.node_type.as_bytes())),
        );
        self.all.for_each(|number| {
            let node = unpack(number).and_then(|(slot, id)| Some((places[slot]?, id)));
            node.map_or(Ok(()), |(at, id)| visit(at, id))
        })
    }

    /// Gives the way from what `unpack` finds to a dense id.
    pub fn translator(self, nodes: &Nodes) -> impl Fn((usize, u64)) -> Option<u64> + Sync {
        let runs = Vec::from_iter(
            self.slots.into_iter().map(|slot| (nodes.run(slot.node_type), slot.list)),
        );
        move |(slot, rest)| {
            let ((first, nodes), list) = &runs[slot];
            let index = match ((*nodes)?, list) {
                (nodes @ (Nodes::Range { .. } | Nodes::Ids(_)), Some(list))
                    if list.len() == nodes.len() =>
                {
                    rest
                }
                (nodes, Some(list)) => nodes.node(&list.select(rest)?.into())?.index(),
                (nodes, None) => nodes.node(&rest.into())?.index(),
            };
            Some(first + index)
        }
    }
}
