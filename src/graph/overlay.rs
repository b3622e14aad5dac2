//! A graph's changes, placed among the nodes, labels and arcs of its base or of the overlay below.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::arcs::{Arcs, Patches, Placed, slot};
use super::census::WeightCensus;
use super::parts::GraphParts;
use super::{EdgeId, NodeId, NodeKey, Weight};
use crate::layer::{IdSource, Shift};
use crate::map::Map;

pub(super) struct GraphOverlay {
    pub below: Option<Arc<GraphOverlay>>,
    pub nodes: KeyShift,
    pub labels: KeyShift,
    pub out: Arc<Patches>,
    pub incoming: Option<Arc<Patches>>,
    pub edge_count: u64,
    /// With weights: the edges' ids, where one with a new weight is removed and added.
    pub edges: Shift,
    pub weights: Vec<Weight>,
    /// The ids below of the edges whose weights have gone.
    pub unweighted: Vec<u64>,
    /// What it adds to the arcs of each label.
    pub label_gains: BTreeMap<Vec<u8>, i64>,
    pub census: OnceLock<WeightCensus>,
    #[cfg(feature = "petgraph")]
    pub derived_incoming: OnceLock<Option<super::arcs::StoredArcs>>,
    /// Whether every change, here and below, was one that the graph can take.
    pub is_sound: bool,
}

/// Nodes or labels: how their ids move, and the keys of the added ones.
pub(super) struct KeyShift {
    pub shift: Shift,
    pub added: Vec<NodeKey<'static>>,
}

impl KeyShift {
    /// How many keys of the whole come before `key`, and whether it is one, from the same below.
    #[inline]
    fn locate(&self, key: &NodeKey<'_>, (below, is_below): (u64, bool)) -> (u64, bool) {
        let gap = self.shift.gap(below);
        if is_below {
            return (gap.id(), !gap.is_removed);
        }
        let (id, next) = gap.place(|index| self.added[index] < *key);
        (id, next.is_some_and(|next| self.added[next] == *key))
    }

    /// `None` if the key is neither below nor in the whole.
    pub fn place(&self, key: &NodeKey<'_>, (base, is_in_base): (u64, bool)) -> Option<Placed> {
        let (id, is_there) = self.locate(key, (base, is_in_base));
        (is_there || is_in_base).then_some(Placed {
            base,
            is_in_base,
            slot: slot(id) - u64::from(!is_there),
        })
    }

    /// The key of an id of the whole, given those below.
    fn key(
        &self,
        id: u64,
        below: impl FnOnce(u64) -> Option<NodeKey<'static>>,
    ) -> Option<NodeKey<'static>> {
        match self.shift.source(id)? {
            IdSource::Base(ids) => below(ids.start),
            IdSource::Added(index, _) => Some(self.added[index].clone()),
        }
    }
}

/// A base with some of its overlays, or all.
#[derive(Clone, Copy)]
pub(super) struct GraphState<'a> {
    pub parts: &'a GraphParts,
    pub overlay: Option<&'a GraphOverlay>,
}

impl<'a> GraphState<'a> {
    /// The last overlay, and what it lies on.
    #[inline(always)]
    fn split(self) -> Option<(&'a GraphOverlay, Self)> {
        self.overlay.map(|top| (top, Self { overlay: top.below.as_deref(), ..self }))
    }

    #[inline(always)]
    pub fn arcs(self) -> Arcs<'a> {
        Arcs { base: &self.parts.out, patches: self.overlay.map(|overlay| &*overlay.out) }
    }

    #[inline]
    pub fn incoming(self) -> Option<Arcs<'a>> {
        let patches = self.overlay.and_then(|overlay| overlay.incoming.as_deref());
        Some(Arcs { base: self.parts.incoming.as_ref()?, patches })
    }

    pub fn edge_count(self) -> u64 {
        self.overlay.map_or(self.parts.edge_count, |overlay| overlay.edge_count)
    }

    /// A graph without labels has one, which is empty.
    pub fn label_count(self) -> u64 {
        let stored = || self.parts.labels.as_ref().map_or(1, Map::len);
        self.overlay.map_or_else(stored, |overlay| overlay.labels.shift.len())
    }

    /// How many nodes come before `key`, and whether it is one. `None` if it is of the other sort.
    pub fn place_node(self, key: &NodeKey<'_>) -> Option<(u64, bool)> {
        let Some((top, below)) = self.split() else { return self.parts.nodes.place(key) };
        Some(top.nodes.locate(key, below.place_node(key)?))
    }

    pub fn place_label(self, name: &[u8]) -> (u64, bool) {
        let stored = || self.parts.labels.as_ref().map_or((0, true), |labels| labels.place(name));
        self.split().map_or_else(stored, |(top, below)| {
            top.labels.locate(&name.into(), below.place_label(name))
        })
    }

    /// What has become of a node of the base, unless an overlay has removed it.
    pub fn kept_node(self, stored: NodeId) -> Option<NodeId> {
        let Some((top, below)) = self.split() else { return Some(stored) };
        let gap = top.nodes.shift.gap(below.kept_node(stored)?.index());
        (!gap.is_removed).then(|| NodeId::new(gap.id()))
    }

    pub fn key(self, node: u64) -> Option<NodeKey<'static>> {
        let Some((top, below)) = self.split() else {
            return self.parts.nodes.key(NodeId::new(node));
        };
        top.nodes.key(node, |node| below.key(node))
    }

    pub fn label_name(self, label: u64) -> Option<NodeKey<'static>> {
        let Some((top, below)) = self.split() else {
            return self.parts.labels.as_ref()?.key(label).map(NodeKey::from);
        };
        top.labels.key(label, |label| below.label_name(label))
    }

    #[inline]
    pub fn weight(mut self, mut edge: u64) -> Option<Weight> {
        let weights = self.parts.weights.as_ref()?;
        while let Some((top, below)) = self.split() {
            match top.edges.source(edge)? {
                IdSource::Base(ids) => (self, edge) = (below, ids.start),
                IdSource::Added(index, _) => return Some(top.weights[index]),
            }
        }
        weights.get(EdgeId::new(edge))
    }

    /// The first call on a base reads all its weights.
    pub fn census(self) -> &'a WeightCensus {
        let count = || {
            let mut census = WeightCensus::default();
            (0..self.edge_count())
                .map_while(|edge| self.weight(edge))
                .for_each(|weight| census.add(weight));
            census
        };
        let Some((top, below)) = self.split() else {
            return self.parts.facts.weights.get_or_init(count);
        };
        top.census.get_or_init(|| {
            let mut census = below.census().clone();
            top.unweighted
                .iter()
                .filter_map(|&edge| below.weight(edge))
                .for_each(|weight| census.remove(weight));
            top.weights.iter().for_each(|&weight| census.add(weight));
            if census.is_exhausted() { count() } else { census }
        })
    }

    /// Whether the label `name` has more than so many arcs.
    pub fn has_more_arcs(self, name: &[u8], count: i64) -> bool {
        if let Some((top, below)) = self.split() {
            return below.has_more_arcs(
                name,
                count.saturating_sub(top.label_gains.get(name).copied().unwrap_or(0)),
            );
        }
        let (Ok(count), (label, is_stored)) = (u64::try_from(count), self.place_label(name)) else {
            return true;
        };
        is_stored && self.parts.facts.labels.lock().has_more_than(count, label, &self.parts.out)
    }
}
