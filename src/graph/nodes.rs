//! The user's ids or names, to dense ids and back.

use std::borrow::Cow;

use super::{NodeId, NodeKey};
use crate::dict::Set;
use crate::error::Result;
use crate::map::Map;
use crate::options::CancelFlag;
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

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        match self {
            Self::Range { .. } => Ok(()),
            Self::Ids(ids) => ids.verify(cancel),
            Self::Names(names) => names.verify(cancel),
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

    /// How many nodes come before `key`, and whether it is one. `None` if it is of the other sort.
    #[inline]
    pub fn place(&self, key: &NodeKey<'_>) -> Option<(u64, bool)> {
        match (self, key) {
            (Self::Range { first, len }, NodeKey::Int(id)) => {
                Some((id.saturating_sub(*first).min(*len), id >= first && id - first < *len))
            }
            (Self::Ids(ids), &NodeKey::Int(id)) => {
                Some(ids.rank(id).map_or_else(|| (ids.count_below(id), false), |rank| (rank, true)))
            }
            (Self::Names(names), NodeKey::Name(name)) => Some(names.place(name)),
            _ => None,
        }
    }

    pub fn node_batch<'k>(
        &self,
        mut keys: impl Iterator<Item = NodeKey<'k>>,
        nodes: &mut [Option<NodeId>],
    ) {
        const AT_ONCE: usize = 128;
        let Self::Names(names) = self else {
            return nodes.iter_mut().zip(keys).for_each(|(node, key)| *node = self.node(&key));
        };
        let (mut texts, mut ids) =
            ([const { Cow::Borrowed(&[] as &[u8]) }; AT_ONCE], [None; AT_ONCE]);
        for nodes in nodes.chunks_mut(AT_ONCE) {
            texts.iter_mut().zip(&mut keys).for_each(|(text, key)| *text = key.into_bytes());
            names.id_batch(&texts[..nodes.len()], &mut ids[..nodes.len()]);
            nodes.iter_mut().zip(ids).for_each(|(node, id)| *node = id.map(NodeId::new));
        }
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
