//! The user's ids or names, to dense ids and back.

use super::{NodeId, NodeKey};
use crate::dict::Set;
use crate::error::Result;
use crate::map::Map;
use crate::section::{Check, Codec, Sections, View};
use crate::set_list::MOST_SETS;

pub(super) const RANGE: Codec = "id-range";
pub(super) const IDS: Codec = "id-set";
pub(super) const NAMES: Codec = "names";

pub(super) enum Nodes {
    /// Consecutive ids, which need no table.
    Range {
        first: u64,
        len: u64,
    },
    Ids(Box<Set>),
    Names(Box<Map>),
}

impl Nodes {
    pub fn open(sections: &Sections) -> Result<Self> {
        let head = sections.get("nodes", &[RANGE, IDS, NAMES])?;
        let [first, len, ..] = head.params;
        let nodes = match head.codec {
            RANGE => Self::Range { first, len },
            IDS => Self::Ids(Set::open(&sections.nested("ids"))?.into()),
            _ => Self::Names(Map::open(&sections.nested("names"))?.into()),
        };
        let fits = first.checked_add(len.saturating_sub(1)).is_some();
        head.ensure(fits && nodes.len() <= MOST_SETS, "there are too many nodes")?;
        Ok(nodes)
    }

    pub fn verify(&self) -> Check {
        match self {
            Self::Range { .. } => Ok(()),
            Self::Ids(ids) => ids.verify(),
            Self::Names(names) => names.verify(),
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Range { len, .. } => *len,
            Self::Ids(ids) => ids.len(),
            Self::Names(names) => names.len(),
        }
    }

    #[inline]
    pub fn node(&self, key: &NodeKey<'_>) -> Option<NodeId> {
        let index = match self {
            Self::Range { first, len } => {
                key.to_int()?.checked_sub(*first).filter(|index| index < len)
            }
            Self::Ids(ids) => ids.rank(key.to_int()?),
            Self::Names(names) => key.with_bytes(|name| names.id(name)),
        };
        index.map(NodeId::new)
    }

    #[inline]
    pub fn key(&self, node: NodeId) -> Option<NodeKey<'static>> {
        let index = node.index();
        match self {
            Self::Range { first, len } => (index < *len).then(|| NodeKey::Int(first + index)),
            Self::Ids(ids) => ids.select(index).map(NodeKey::Int),
            Self::Names(names) => names.key(index).map(NodeKey::from),
        }
    }
}
