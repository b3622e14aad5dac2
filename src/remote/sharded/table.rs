//! The nodes or the labels of a graph in shards, each of which is fetched when it is first needed.

use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::graph::{Graph, NodeId, NodeKey};
use crate::remote::shards::KeyShard;

#[derive(Default)]
pub(super) struct KeyTable {
    shards: Vec<(KeyShard, OnceLock<Graph>)>,
    /// For each shard: its first dense id and, during a build, its first key.
    first_ids: Vec<u64>,
    first_keys: Vec<NodeKey<'static>>,
}

/// Bytes that sort as the keys of one graph do.
pub(super) fn sortable(key: &NodeKey<'_>) -> Vec<u8> {
    match key {
        NodeKey::Int(id) => id.to_be_bytes().to_vec(),
        name => name.to_bytes().into_owned(),
    }
}

impl KeyTable {
    /// The first keys are [`sortable`].
    pub fn new(shards: &[KeyShard], first_keys: &[Vec<u8>], has_names: bool) -> Self {
        let key = |bytes: &Vec<u8>| match bytes[..].try_into() {
            Ok(word) if !has_names => NodeKey::Int(u64::from_be_bytes(word)),
            _ => bytes.clone().into(),
        };
        let first_id = |next: &mut u64, shard: &KeyShard| {
            Some(std::mem::replace(next, next.saturating_add(shard.keys)))
        };
        Self {
            shards: shards.iter().map(|&shard| (shard, OnceLock::new())).collect(),
            first_ids: shards.iter().scan(0, first_id).collect(),
            first_keys: first_keys.iter().map(key).collect(),
        }
    }

    #[inline]
    pub fn id(
        &self,
        key: &NodeKey<'_>,
        fetch: impl FnOnce(KeyShard) -> Result<Graph>,
    ) -> Result<u64> {
        let at = self.first_keys.partition_point(|first| first <= key).saturating_sub(1);
        let node = self.shard(at, fetch)?.and_then(|shard| shard.node(key));
        node.map(|node| self.first_ids[at] + node.index()).ok_or_else(|| {
            Error::invalid(format!(
                "an edge has {key}, which was not there when the edges were first read; \
                 they must be the same at each reading"
            ))
        })
    }

    #[inline]
    pub fn key(
        &self,
        id: u64,
        fetch: impl FnOnce(KeyShard) -> Result<Graph>,
    ) -> Result<NodeKey<'static>> {
        let at = self.first_ids.partition_point(|&first| first <= id).saturating_sub(1);
        let key = self
            .shard(at, fetch)?
            .and_then(|shard| shard.key(NodeId::new(id - self.first_ids[at])));
        key.ok_or_else(|| Error::invalid(format!("no node or label has the dense id {id}")))
    }

    #[inline]
    fn shard(
        &self,
        at: usize,
        fetch: impl FnOnce(KeyShard) -> Result<Graph>,
    ) -> Result<Option<&Graph>> {
        let Some((shard, fetched)) = self.shards.get(at) else { return Ok(None) };
        if fetched.get().is_none() {
            let _ = fetched.set(fetch(*shard)?);
        }
        Ok(fetched.get())
    }
}
