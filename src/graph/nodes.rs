//! The user's ids or names, to dense ids and back.

use std::borrow::Cow;

use super::tables::Tables;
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
/// A bundle of the nodes of one type.
pub(super) const NODE_TYPE: Codec = "node-type";

pub(super) enum Nodes {
    /// Consecutive ids, which need no table.
    Range {
        first: u64,
        len: u64,
    },
    Ids(Box<Set>),
    Names(Box<Map>),
    /// The nodes without a type, and then those of each, by name.
    Typed(Vec<NodeRun>),
}

/// The nodes of one type: a run of dense ids.
pub(super) struct NodeRun {
    name: String,
    first: u64,
    nodes: Nodes,
}

impl Nodes {
    pub fn open(sections: &Sections, tables: &Tables) -> Result<Self> {
        let untyped = Self::open_run(sections)?;
        if !tables.has_types() {
            return Ok(untyped);
        }
        let mut stored = sections
            .iter()
            .map(|(_, section)| section)
            .filter(|section| section.codec == NODE_TYPE);
        let mut runs = vec![NodeRun { name: String::new(), first: 0, nodes: untyped }];
        for table in &tables.nodes[1..] {
            let missing = || sections.origin().damaged(None, "the nodes of a type are missing");
            let nodes = stored.next().ok_or_else(missing)?.bundled().open(Self::open_run)?;
            let first = runs.last().map_or(0, |run| run.first + run.nodes.len());
            let fits = first + nodes.len() <= MOST_SETS && nodes.has_names() == table.has_names;
            sections.ensure(fits, "the nodes of a type do not match it")?;
            runs.push(NodeRun { name: table.name.clone(), first, nodes });
        }
        Ok(Self::Typed(runs))
    }

    fn open_run(sections: &Sections) -> Result<Self> {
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
            Self::Typed(runs) => runs.iter().try_for_each(|run| run.nodes.verify(cancel)),
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Range { len, .. } => *len,
            Self::Ids(ids) => ids.len(),
            Self::Names(names) => names.len(),
            Self::Typed(runs) => runs.last().map_or(0, |run| run.first + run.nodes.len()),
        }
    }

    /// Whether the nodes without a type have names.
    pub fn has_names(&self) -> bool {
        matches!(self.run("").1, Some(Self::Names(_)))
    }

    /// How many nodes come before those of a type, and those if there is such a type.
    #[inline]
    pub fn run(&self, name: impl AsRef<[u8]>) -> (u64, Option<&Self>) {
        let name = name.as_ref();
        let Self::Typed(runs) = self else {
            return if name.is_empty() { (0, Some(self)) } else { (self.len(), None) };
        };
        match runs.binary_search_by(|run| run.name.as_bytes().cmp(name)) {
            Ok(at) => (runs[at].first, Some(&runs[at].nodes)),
            Err(at) => (runs.get(at).map_or(self.len(), |run| run.first), None),
        }
    }

    #[inline(never)]
    fn typed_node(&self, key: &NodeKey<'_>) -> Option<u64> {
        let typed =
            key.split().filter(|(name, _)| !name.is_empty()).map(|(name, id)| (self.run(name), id));
        match typed {
            Some(((first, Some(nodes)), id)) => Some(first + nodes.node(&id)?.index()),
            _ if matches!(key, NodeKey::Typed(_)) => None,
            _ => self.run("").1?.node(key).map(NodeId::index),
        }
    }

    #[inline(never)]
    fn typed_place(&self, name: &str, id: &NodeKey<'_>) -> Option<(u64, bool)> {
        match self.run(name) {
            (first, Some(nodes)) if name.is_empty() || nodes.len() > 0 => {
                nodes.place(id).map(|(before, is_there)| (first + before, is_there))
            }
            (first, _) => Some((first, false)),
        }
    }

    #[inline(never)]
    fn typed_key(runs: &[NodeRun], index: u64) -> Option<NodeKey<'static>> {
        let NodeRun { name, first, nodes } =
            &runs[runs.partition_point(|run| run.first <= index) - 1];
        let id = nodes.key(NodeId::new(index - first))?;
        Some(if name.is_empty() { id } else { NodeKey::typed(name.clone(), id) })
    }

    #[inline]
    pub fn node(&self, key: &NodeKey<'_>) -> Option<NodeId> {
        let index = match self {
            Self::Range { first, len } => {
                key.to_int()?.checked_sub(*first).filter(|index| index < len)
            }
            Self::Ids(ids) => ids.rank(key.to_int()?),
            Self::Names(names) => key.with_bytes(|name| names.id(name)),
            Self::Typed(_) => self.typed_node(key),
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
            (_, NodeKey::Typed(typed)) if !typed.node_type.is_empty() => {
                self.typed_place(&typed.node_type, &typed.id)
            }
            (Self::Typed(_), _) => self.typed_place("", key),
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
            Self::Typed(runs) => Self::typed_key(runs, index),
        }
    }
}
