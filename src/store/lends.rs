//! The handles through which a transaction lends a dataset, to be changed.
//!
//! Most changes go straight to the dataset's buffer. The rare ones that need more, such as a new
//! schema, go the way of a whole update.

use std::fmt;

use super::changeset::Changeset;
use crate::column::{Value, Weight, WeightKind, Window};
use crate::dict::{Set, SetUpdate};
use crate::error::Result;
use crate::graph::{Edge, Graph, GraphEditor, GraphUpdate, Lookup, NodeKey};
use crate::layer::Buffer;
use crate::map::{Map, MapUpdate, checked_score};
use crate::section::{DatasetBuilder, Report, View};

struct BorrowedDataset<'tx, V> {
    changes: &'tx mut Changeset,
    name: String,
    /// What the buffer lies on.
    start: V,
}

impl<'tx, V: View> BorrowedDataset<'tx, V> {
    fn new(changes: &'tx mut Changeset, name: &str) -> Result<Self> {
        Ok(Self { start: changes.start_update(name)?, changes, name: name.to_owned() })
    }

    fn buffer(&self) -> Option<&Buffer> {
        self.changes.updates.get(&self.name).map(|update| &update.buffer)
    }

    /// The buffer with room for a change, and what it lies on.
    fn for_change(&mut self) -> Result<(&V, &mut Buffer)> {
        if self.buffer().is_none() {
            self.start = self.changes.start_update(&self.name)?;
        }
        let buffer = self.changes.buffer(&self.name);
        buffer.reserve().map(|()| (&self.start, buffer))
    }

    fn current(&mut self) -> Result<V> {
        self.changes.view()?.open(&self.name)
    }

    fn put(&mut self, update: impl DatasetBuilder) -> Result<Report> {
        let report = self.changes.put(&self.name, update)?;
        self.for_change().map(|_| report)
    }
}

/// A graph that a [`Transaction`](crate::Transaction) lends. Each call takes effect at once, in the
/// order of the calls, and later ones see it.
///
/// It takes the user's own ids or names, since dense ids shift as nodes come and go. A node stays when
/// its last edge goes, and a label does not. For edges by the million, a [`GraphUpdate`] is faster.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = tersedb::Store::create(folder.path())?;
/// let mut tx = store.write()?;
/// tx.put("links", tersedb::GraphBuilder::directed())?;
/// let mut links = tx.graph_mut("links")?;
/// assert!(links.add_edge(3, 7)? && !links.add_edge(3, 7)?);
/// assert!(links.has_edge(3, 7) && links.snapshot()?.edge_count() == 1);
/// tx.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct GraphMut<'tx>(BorrowedDataset<'tx, Graph>);

impl<'tx> GraphMut<'tx> {
    pub(super) fn new(changes: &'tx mut Changeset, name: &str) -> Result<Self> {
        BorrowedDataset::new(changes, name).map(Self)
    }

    /// Adds an edge between two ids or names, which may be new. Says whether the edge is new.
    pub fn add_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<bool> {
        self.add(Edge::new(source, target))
    }

    /// Adds an edge or changes its weight, and says whether it is new. It has a label and a weight if
    /// the graph's edges do. The first weight with a fraction among integers writes the graph anew.
    pub fn add(&mut self, edge: Edge<'_>) -> Result<bool> {
        self.add_with(edge, &[])
    }

    /// The same with properties, as [`GraphUpdate::add_with`] takes them. A parallel edge is always new.
    pub fn add_with(&mut self, edge: Edge<'_>, properties: &[(&str, Value<'_>)]) -> Result<bool> {
        match self.editor()?.add(&edge, properties)? {
            Some(is_new) => Ok(is_new),
            None => {
                Ok(self.update(|update| update.add_with(edge, properties.iter().cloned()))?.repeats
                    == 0)
            }
        }
    }

    /// Sets properties of every edge with these ends and this label, and says whether there is any.
    /// [`Value::Null`] clears one. A weight is set too. If the time is among the properties, only the edges at that time are meant.
    pub fn set_edges(&mut self, edge: Edge<'_>, properties: &[(&str, Value<'_>)]) -> Result<bool> {
        let is_plain = edge.weight.is_none() && edge.label.is_some() == self.0.start.has_labels();
        match if is_plain { self.editor()?.set_edges(&edge, properties)? } else { None } {
            Some(is_there) => Ok(is_there),
            None => {
                Ok(self.update(|update| update.set_edges(edge, properties.iter().cloned()))?.absent
                    == 0)
            }
        }
    }

    /// Adds a node, which need not have edges. Says whether it is new.
    pub fn add_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<bool> {
        self.add_node_with(node, &[])
    }

    /// Sets properties of a node, and says whether the node is new. [`Value::Null`] clears one, and its others stay.
    pub fn add_node_with<'k>(
        &mut self,
        node: impl Into<NodeKey<'k>>,
        properties: &[(&str, Value<'_>)],
    ) -> Result<bool> {
        let node = node.into();
        match self.editor()?.add_node(&node, properties)? {
            Some(is_new) => Ok(is_new),
            None => {
                let is_new = !self.has_node(&node);
                self.update(|update| update.add_node_with(node, properties.iter().cloned()))
                    .map(|_| is_new)
            }
        }
    }

    /// Removes an edge, and says whether it was there.
    pub fn remove_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<bool> {
        self.remove(Edge::new(source, target))
    }

    /// Removes an edge and its parallel ones, whatever their weights, and says whether it was there. It has a label if the graph's edges do.
    pub fn remove(&mut self, edge: Edge<'_>) -> Result<bool> {
        match edge.label.is_some() == self.0.for_change()?.0.has_labels() {
            true => Ok(self.editor()?.remove(&edge)),
            false => Ok(self.update(|update| update.remove(edge))?.absent == 0),
        }
    }

    /// Removes those of an edge and its parallel ones that have this time, and says whether there were any.
    pub fn remove_at<'v>(&mut self, edge: Edge<'_>, time: impl Into<Value<'v>>) -> Result<bool> {
        let mut editor = self.editor()?;
        let time = editor.time_of(time.into())?;
        Ok(editor.remove_at(&edge, vec![time])? == 0)
    }

    /// Removes every edge in a window of time, and keeps the nodes. It takes a pass over the times.
    pub fn remove_between(&mut self, window: Window) -> Result<()> {
        self.update(|update| update.remove_between(window)).map(drop)
    }

    /// Removes a node with all its edges, and says whether it was there.
    ///
    /// It costs what [`GraphUpdate::remove_node`] does, so remove many with [`remove_nodes`](Self::remove_nodes).
    pub fn remove_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<bool> {
        Ok(self.remove_nodes([node])?.absent == 0)
    }

    /// Removes nodes with all their edges. The report counts those that were not there.
    pub fn remove_nodes<'k>(
        &mut self,
        nodes: impl IntoIterator<Item = impl Into<NodeKey<'k>>>,
    ) -> Result<Report> {
        self.update(|update| nodes.into_iter().try_for_each(|node| update.remove_node(node)))
    }

    /// Whether the graph has this node now.
    pub fn has_node<'k>(&self, node: impl Into<NodeKey<'k>>) -> bool {
        self.lookup().has_node(&node.into())
    }

    /// The value that a node's property has now. It checks no checksum of a large column.
    pub fn node_value<'k>(
        &self,
        node: impl Into<NodeKey<'k>>,
        property: &str,
    ) -> Option<Value<'static>> {
        self.lookup().node_value(&node.into(), property)
    }

    /// Whether a graph without labels has this edge now.
    pub fn has_edge<'k>(
        &self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> bool {
        self.contains(&Edge::new(source, target))
    }

    /// Whether the graph has an edge with these ends and this label now.
    pub fn contains(&self, edge: &Edge<'_>) -> bool {
        self.lookup().edges(edge).is_some()
    }

    /// The weight that the edge with these ends and this label has now, unless there are several.
    pub fn weight(&self, edge: &Edge<'_>) -> Option<Weight> {
        self.lookup().edges(edge).filter(|pair| pair.count == 1)?.weight
    }

    /// The graph as it is now, for any other query. Later changes do not reach it.
    pub fn snapshot(&mut self) -> Result<Graph> {
        self.0.current()
    }

    fn lookup(&self) -> Lookup<'_> {
        Lookup { graph: &self.0.start, buffer: self.0.buffer() }
    }

    fn editor(&mut self) -> Result<GraphEditor<'_>> {
        self.0.for_change().map(|(graph, buffer)| GraphEditor::new(graph, buffer))
    }

    fn update(&mut self, fill: impl FnOnce(&mut GraphUpdate) -> Result<()>) -> Result<Report> {
        let mut update =
            GraphUpdate::new(&self.snapshot()?).with_options(self.0.changes.store.build_options());
        fill(&mut update).and_then(|()| self.0.put(update))
    }
}

/// A map that a [`Transaction`](crate::Transaction) lends. Each call takes effect at once, and later ones see it.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = tersedb::Store::create(folder.path())?;
/// let mut tx = store.write()?;
/// tx.put("capitals", tersedb::MapBuilder::from_iter([("Peru", "Lima")]))?;
/// let mut capitals = tx.map_mut("capitals")?;
/// capitals.insert("Kenya", "Nairobi")?;
/// assert_eq!(capitals.get("Kenya"), Some(&b"Nairobi"[..]));
/// tx.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct MapMut<'tx>(BorrowedDataset<'tx, Map>);

impl<'tx> MapMut<'tx> {
    pub(super) fn new(changes: &'tx mut Changeset, name: &str) -> Result<Self> {
        BorrowedDataset::new(changes, name).map(Self)
    }

    /// Adds a key to a map with values, or replaces its value. Says whether the key is new.
    /// An empty map may gain values so. In a map with scores the key must be there, and keeps its score.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<bool> {
        self.put(key.as_ref(), Some(value.as_ref()), None)
    }

    /// Adds a key to a map without values, and says whether it is new.
    pub fn insert_key(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        self.put(key.as_ref(), None, None)
    }

    /// As [`MapUpdate::insert_with_score`]. Says whether the key is new.
    pub fn insert_with_score(
        &mut self,
        key: impl AsRef<[u8]>,
        value: impl AsRef<[u8]>,
        score: impl Into<Weight>,
    ) -> Result<bool> {
        self.put(key.as_ref(), Some(value.as_ref()), Some(score.into()))
    }

    /// As [`MapUpdate::insert_key_with_score`]. Says whether the key is new.
    pub fn insert_key_with_score(
        &mut self,
        key: impl AsRef<[u8]>,
        score: impl Into<Weight>,
    ) -> Result<bool> {
        self.put(key.as_ref(), None, Some(score.into()))
    }

    /// Removes a key, and says whether it was there.
    pub fn remove(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        self.set(key.as_ref(), None)
    }

    /// The value that `key` has now. A compressed map keeps it in memory, as for [`Map::get`].
    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<&[u8]> {
        let changed = self.0.buffer().and_then(|buffer| buffer.get(key.as_ref()));
        changed.map_or_else(
            || self.0.start.lookup(key.as_ref()),
            |record| Some(self.0.start.shape().split(record?).1),
        )
    }

    /// The score that `key` has now.
    pub fn score(&self, key: impl AsRef<[u8]>) -> Option<Weight> {
        Some(self.0.start.shape().scores?.weight(self.entry(key.as_ref(), &mut Vec::new())?.0))
    }

    /// Whether the map has `key` now.
    pub fn contains_key(&self, key: impl AsRef<[u8]>) -> bool {
        self.entry(key.as_ref(), &mut Vec::new()).is_some()
    }

    /// The map as it is now, for any other query. Later changes do not reach it.
    pub fn snapshot(&mut self) -> Result<Map> {
        self.0.current()
    }

    fn entry<'a>(&'a self, key: &[u8], buffer: &'a mut Vec<u8>) -> Option<(u64, &'a [u8])> {
        match self.0.buffer().and_then(|changes| changes.get(key)) {
            Some(record) => record.map(|record| self.0.start.shape().split(record)),
            None => self.0.start.lookup_in(key, buffer),
        }
    }

    fn put(&mut self, key: &[u8], value: Option<&[u8]>, score: Option<Weight>) -> Result<bool> {
        let (shape, mut buffer) = (self.0.start.shape(), Vec::new());
        let kept = shape
            .scores
            .and_then(|_| self.entry(key, &mut buffer))
            .map(|(bits, value)| (bits, value.to_vec()));
        let bits = match (shape.scores, score.map(checked_score).transpose()?) {
            (Some(kind), Some(score)) => Some(WeightKind::of(score))
                .filter(|&own| own <= kind)
                .map(|own| own.widen(score.bits(), kind)),
            (Some(_), None) => kept.as_ref().map(|kept| kept.0),
            (None, score) => score.is_none().then_some(0),
        };
        let bytes = if shape.has_values {
            value.or(kept.as_ref().map(|kept| &kept.1[..]))
        } else {
            value.is_none().then_some(&[][..])
        };
        if let Some(entry) = bits.zip(bytes).filter(|_| key.len() <= Map::MAX_KEY_LEN) {
            return self.set(key, Some(entry)).map(|was_there| !was_there);
        }
        let mut update =
            MapUpdate::new(&self.snapshot()?).with_options(self.0.changes.store.build_options());
        Ok(update.put(key, value, score).and_then(|()| self.0.put(update))?.repeats == 0)
    }

    /// Says whether the key was there.
    fn set(&mut self, key: &[u8], entry: Option<(u64, &[u8])>) -> Result<bool> {
        let (shape, mut buffer) = (self.0.start.shape(), Vec::new());
        let old = self.entry(key, &mut buffer);
        let was_there = old.is_some();
        if old != entry {
            let record = entry.map(|entry| shape.join(entry, &mut buffer).to_vec());
            self.0.for_change()?.1.set(key.to_vec(), record);
        }
        Ok(was_there)
    }
}

/// A set that a [`Transaction`](crate::Transaction) lends. Each call takes effect at once, and later ones see it.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = tersedb::Store::create(folder.path())?;
/// let mut tx = store.write()?;
/// tx.put("primes", tersedb::SetBuilder::from_iter([2, 3, 4]))?;
/// let mut primes = tx.set_mut("primes")?;
/// assert!(primes.remove(4)? && primes.insert(5)? && primes.contains(5));
/// tx.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SetMut<'tx>(BorrowedDataset<'tx, Set>);

impl<'tx> SetMut<'tx> {
    pub(super) fn new(changes: &'tx mut Changeset, name: &str) -> Result<Self> {
        BorrowedDataset::new(changes, name).map(Self)
    }

    /// Adds a member, and says whether it is new. It fails if the set's universe is fixed, and the
    /// value is outside it.
    pub fn insert(&mut self, value: u64) -> Result<bool> {
        if self.0.start.takes_in_a_layer(value) {
            return self.set(value, true).map(|was_there| !was_there);
        }
        let mut update =
            SetUpdate::new(&self.snapshot()?).with_options(self.0.changes.store.build_options());
        Ok(update.insert(value).and_then(|()| self.0.put(update))?.repeats == 0)
    }

    /// Removes a member, and says whether it was there.
    pub fn remove(&mut self, value: u64) -> Result<bool> {
        self.set(value, false)
    }

    /// Whether `value` is a member now.
    pub fn contains(&self, value: u64) -> bool {
        let key = value.to_be_bytes();
        let changed = self.0.buffer().and_then(|buffer| buffer.get(&key));
        changed.map_or_else(|| self.0.start.lookup(&key), |change| change.is_some())
    }

    /// The set as it is now, for any other query. Later changes do not reach it.
    pub fn snapshot(&mut self) -> Result<Set> {
        self.0.current()
    }

    /// Says whether it was a member.
    fn set(&mut self, value: u64, is_member: bool) -> Result<bool> {
        let was_there = self.contains(value);
        if was_there != is_member {
            self.0.for_change()?.1.set(value.to_be_bytes().to_vec(), is_member.then(Vec::new));
        }
        Ok(was_there)
    }
}

impl fmt::Debug for GraphMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GraphMut").field(&self.0.name).finish()
    }
}

impl fmt::Debug for MapMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MapMut").field(&self.0.name).finish()
    }
}

impl fmt::Debug for SetMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SetMut").field(&self.0.name).finish()
    }
}
