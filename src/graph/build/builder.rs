use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::pending::{ParseId, Pending};
use super::rows::Row;
use crate::column::{PropertyType, Weight, WeightKind};
use crate::error::{Error, FirstError, Result};
use crate::graph::tables::Tables;
use crate::graph::{Edge, NodeKey, Repeats, Structure};
use crate::options::BuildOptions;
use crate::set_list::MOST_SETS;

/// Collects the edges of a [`Graph`](crate::Graph), in any order and with repeats, spilling to disk if need be.
///
/// The nodes are the ids or names that appear. The first edge decides whether edges have labels
/// and weights. A repeated edge is stored once, with its last weight, unless there is
/// [another rule](Self::with_repeats). Nodes and edges may have [properties](Self::add_with).
///
/// ```
/// use tersedb::{Edge, GraphBuilder};
///
/// let mut roads = GraphBuilder::undirected();
/// roads.add(Edge::new("Basel", "Zurich").weight(87))?;
/// assert_eq!(roads.build()?.edge_count(), 1);
/// # Ok::<(), tersedb::Error>(())
/// ```
pub struct GraphBuilder {
    /// Made with the first node or edge.
    pub(super) pending: Option<Box<Pending>>,
    directed: bool,
    pub(super) structure: Structure,
    /// Whether the first edge has come, and if so whether it had a label and a weight.
    pub(super) extras: Option<(bool, bool)>,
    /// An integer weight that would change as a float.
    inexact_weight: Option<i64>,
    pub(super) parse_id: Option<ParseId>,
    /// The node types, and the rule that the graph will remember. The columns come last.
    pub(super) tables: Box<Tables>,
    /// The type that the times so far need.
    pub(super) time_kind: PropertyType,
    /// The rule for its own edges, if one was chosen.
    repeats: Option<Repeats>,
    /// For an update, the tables of its graph, whose types the values must have.
    pub(super) known: Option<Arc<Tables>>,
    pub(super) failure: FirstError,
    options: BuildOptions,
}

impl GraphBuilder {
    /// A builder of a graph whose edges lead one way.
    pub fn directed() -> Self {
        Self {
            pending: None,
            directed: true,
            structure: Structure::default(),
            extras: None,
            inexact_weight: None,
            parse_id: None,
            tables: Box::default(),
            time_kind: PropertyType::Null,
            repeats: None,
            known: None,
            failure: FirstError::default(),
            options: BuildOptions::new(),
        }
    }

    /// A builder of a graph whose edges are answered from both ends.
    pub fn undirected() -> Self {
        Self { directed: false, ..Self::directed() }
    }

    /// Sets the layout, the memory budget and the folder to spill to.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.pending.iter_mut().for_each(|pending| pending.set_options(&options));
        Self { options, ..self }
    }

    /// Stores a directed graph's incoming edges too, for [`Graph::incoming`](crate::Graph::incoming).
    #[must_use]
    pub fn with_reverse(self) -> Self {
        self.declaring(Structure { reverse: true, ..Structure::default() })
    }

    /// Gives nodes names even if all are integers, or there are none.
    #[must_use]
    pub fn with_names(self) -> Self {
        self.declaring(Structure { names: true, ..Structure::default() })
    }

    /// Gives edges labels even if there are none yet.
    #[must_use]
    pub fn with_labels(self) -> Self {
        self.declaring(Structure { labels: true, ..Structure::default() })
    }

    /// Gives edges weights even if there are none yet.
    #[must_use]
    pub fn with_weights(self) -> Self {
        self.declaring(Structure { weights: Some(WeightKind::Int), ..Structure::default() })
    }

    /// Says what becomes of edges with the same ends and label. Call it before the first edge.
    #[must_use]
    pub fn with_repeats(mut self, repeats: Repeats) -> Self {
        self.set_repeats(repeats, repeats);
        self
    }

    /// Adds an edge between two ids or names.
    #[inline(always)]
    pub fn add_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<()> {
        self.add(Edge::new(source, target))
    }

    /// Adds an edge that may have a label and a weight.
    #[inline(always)]
    pub fn add(&mut self, edge: Edge<'_>) -> Result<()> {
        match (edge, self.pending.as_deref_mut()) {
            (
                Edge {
                    source: NodeKey::Int(source),
                    target: NodeKey::Int(target),
                    label: None,
                    weight: None,
                },
                Some(pending),
            ) if self.extras == Some((false, false)) && pending.takes_pairs => {
                pending.pairs.push(source, target)
            }
            (edge, _) => self.add_owned(edge),
        }
    }

    /// Out of line, so that a plain edge needs no place in memory and no destructor.
    #[inline(never)]
    fn add_owned(&mut self, edge: Edge<'_>) -> Result<()> {
        self.add_row(&edge, &Row::default())
    }

    pub(crate) fn add_row(&mut self, edge: &Edge<'_>, row: &Row) -> Result<()> {
        if self.repeats == Some(Repeats::Count) && edge.weight != Some(Weight::Int(1)) {
            return self.add_row(&edge.clone().weight(1), row);
        }
        [&edge.source, &edge.target].into_iter().try_for_each(|end| self.admit(end))?;
        let extras = (edge.label.is_some(), edge.weight.is_some());
        self.check_extras(extras)?;
        let (kind, inexact) = match edge.weight {
            Some(Weight::Int(weight)) => {
                (Some(WeightKind::Int), (weight as f64 as i128 != weight.into()).then_some(weight))
            }
            Some(Weight::Float(_)) => (Some(WeightKind::Float), None),
            None => (None, None),
        };
        let (kind, inexact) = (kind.max(self.structure.weights), inexact.or(self.inexact_weight));
        if let (Some(WeightKind::Float), Some(weight)) = (kind, inexact) {
            return Err(Error::invalid(format!(
                "some weights are floats, and no float is exactly {weight}"
            )));
        }
        let time_kind = self.check_time(row)?;
        self.pending().add(edge, row)?;
        time_kind.into_iter().for_each(|kind| self.time_kind = kind);
        (self.extras, self.inexact_weight) = (Some(extras), inexact);
        (self.structure.labels, self.structure.weights) = (extras.0, kind);
        Ok(())
    }

    #[cfg(feature = "text")]
    pub(crate) fn has_edges(&self) -> bool {
        self.extras.is_some()
    }

    /// Gives the edges so far the empty label, or the weight 1, if they have none.
    #[cfg(feature = "text")]
    pub(crate) fn widen(&mut self, labels: bool, weights: bool) -> Result<()> {
        let wider = self.extras.map(|extras| (extras.0 || labels, extras.1 || weights));
        if let Some(extras) = wider.filter(|_| wider != self.extras) {
            self.pending().widen(extras)?;
            self.extras = wider;
            let weights = extras.1.then_some(WeightKind::Int);
            self.declare(Structure { labels: extras.0, weights, ..Structure::default() });
        }
        Ok(())
    }

    /// Whether there are edges, between names and without weights, that have labels or have none.
    #[cfg(feature = "text")]
    pub(crate) fn has_named_edges(&self, labeled: bool) -> bool {
        self.extras == Some((labeled, false))
            && self.tables.time.is_none()
            && self.check_extras((labeled, false)).is_ok()
            && self.pending.as_ref().is_some_and(|pending| pending.has_names())
    }

    /// Adds more such edges without labels, on all threads. In each batch, sources and targets take turns, and
    /// no name is too long.
    #[cfg(feature = "text")]
    pub(crate) fn add_named_edges(&mut self, batches: &[&[&[u8]]]) -> Result<()> {
        debug_assert!(self.has_named_edges(false));
        self.pending().add_named(batches)
    }

    /// Adds more such edges, whose ends `ListedIds` have numbered.
    #[cfg(feature = "text")]
    pub(crate) fn add_listed_edges(
        &mut self,
        ends: &[[u64; 2]],
        label: Option<&[u8]>,
    ) -> Result<()> {
        debug_assert!(self.has_named_edges(label.is_some()));
        self.pending().add_numbered(ends, label)
    }

    /// Adds a node, which need not have edges.
    pub fn add_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<()> {
        let node = node.into();
        self.admit(&node)?;
        self.pending().add_node(&node)
    }

    /// Adds a range of integer ids as nodes, at no cost in memory.
    pub fn add_nodes(&mut self, mut ids: RangeInclusive<u64>) -> Result<()> {
        if ids.end().saturating_sub(*ids.start()) >= MOST_SETS {
            return Err(Error::invalid(format!("a graph has at most 2^40 nodes, unlike {ids:?}")));
        }
        if ids.is_empty() || self.pending().has_names() {
            return ids.try_for_each(|id| self.add_node(id));
        }
        self.pending().declared.insert_range(ids);
        Ok(())
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.directed
    }

    pub(crate) fn options(&self) -> &BuildOptions {
        &self.options
    }

    pub(crate) fn structure(&self) -> Structure {
        self.structure
    }

    pub(crate) fn repeats(&self) -> Option<Repeats> {
        self.repeats
    }

    /// Sets the rule for its own edges, and the one that the graph will remember.
    pub(crate) fn set_repeats(&mut self, own: Repeats, remembered: Repeats) {
        (self.repeats, self.tables.repeats) = (Some(own), remembered);
        self.declare(Structure {
            weights: (own == Repeats::Count).then_some(WeightKind::Int),
            ..Structure::default()
        });
    }

    pub(crate) fn set_directed(&mut self, directed: bool) {
        self.directed = directed;
    }

    /// Adds to what the graph has.
    pub(crate) fn declare(&mut self, structure: Structure) {
        self.structure = Structure {
            names: self.structure.names | structure.names,
            labels: self.structure.labels | structure.labels,
            weights: self.structure.weights.max(structure.weights),
            reverse: self.structure.reverse | structure.reverse,
            layout: self.structure.layout.or(structure.layout),
        };
    }

    /// Takes every name, and the digits of every integer, as the id that `parse` reads in it.
    #[cfg(feature = "text")]
    pub(crate) fn read_names_as_integers(&mut self, parse: ParseId) {
        self.parse_id = Some(parse);
    }

    fn declaring(mut self, structure: Structure) -> Self {
        self.declare(structure);
        self
    }

    pub(super) fn pending(&mut self) -> &mut Pending {
        self.pending.get_or_insert_with(|| Pending::new(&self.options).into())
    }

    /// Refuses an edge that lacks what the others have, or has what they lack.
    pub(super) fn check_extras(&self, (label, weight): (bool, bool)) -> Result<()> {
        let Structure { labels, weights, .. } = self.structure;
        for (what, has, others_have) in
            [("label", label, labels), ("weight", weight, weights.is_some())]
        {
            if !has && others_have {
                return Err(Error::invalid(format!(
                    "an edge has no {what}, but the graph's edges have"
                )));
            }
            if has && !others_have && self.extras.is_some() {
                return Err(Error::invalid(format!(
                    "an edge has a {what}, but the graph's edges have none"
                )));
            }
        }
        Ok(())
    }
}

/// An edge that cannot be added fails the build.
impl<'a, E: Into<Edge<'a>>> Extend<E> for GraphBuilder {
    fn extend<I: IntoIterator<Item = E>>(&mut self, edges: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| edges.into_iter().try_for_each(|edge| this.add(edge.into())),
        );
    }
}

impl fmt::Debug for GraphBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GraphBuilder").field("directed", &self.directed).finish_non_exhaustive()
    }
}
