use std::fmt;
use std::ops::RangeInclusive;

use super::pending::{ParseId, Pending};
use super::write::write_graph;
use crate::error::{Error, FirstError, Result};
use crate::graph::stored::GraphHead;
use crate::graph::{Edge, Graph, NodeKey, Schema, Weight, WeightKind};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};
use crate::set_list::MOST_SETS;

/// Collects the edges of a [`Graph`], in any order and with repeats, spilling to disk if need be.
///
/// The nodes are the ids or names that appear. The first edge decides whether edges have labels
/// and weights. A repeated edge is stored once, with its last weight.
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
    pending: Option<Box<Pending>>,
    directed: bool,
    schema: Schema,
    /// Whether the first edge has come, and if so whether it had a label and a weight.
    extras: Option<(bool, bool)>,
    /// An integer weight that would change as a float.
    inexact_weight: Option<i64>,
    parse_id: Option<ParseId>,
    failure: FirstError,
    options: BuildOptions,
}

impl GraphBuilder {
    /// A builder of a graph whose edges lead one way.
    pub fn directed() -> Self {
        Self {
            pending: None,
            directed: true,
            schema: Schema::default(),
            extras: None,
            inexact_weight: None,
            parse_id: None,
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

    /// Stores a directed graph's incoming edges too, for [`Graph::incoming`].
    #[must_use]
    pub fn with_reverse(self) -> Self {
        self.declaring(Schema { reverse: true, ..Schema::default() })
    }

    /// Gives nodes names even if all are integers, or there are none.
    #[must_use]
    pub fn with_names(self) -> Self {
        self.declaring(Schema { names: true, ..Schema::default() })
    }

    /// Gives edges labels even if there are none yet.
    #[must_use]
    pub fn with_labels(self) -> Self {
        self.declaring(Schema { labels: true, ..Schema::default() })
    }

    /// Gives edges weights even if there are none yet.
    #[must_use]
    pub fn with_weights(self) -> Self {
        self.declaring(Schema { weights: Some(WeightKind::Int), ..Schema::default() })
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
            ) if self.extras == Some((false, false)) && !pending.has_names() => {
                pending.pairs.push(source, target)
            }
            (edge, _) => self.add_owned(edge),
        }
    }

    /// Out of line, so that a plain edge needs no place in memory and no destructor.
    #[inline(never)]
    fn add_owned(&mut self, edge: Edge<'_>) -> Result<()> {
        self.add_borrowed(&edge)
    }

    pub(in crate::graph) fn add_borrowed(&mut self, edge: &Edge<'_>) -> Result<()> {
        let extras = (edge.label.is_some(), edge.weight.is_some());
        self.check_extras(extras)?;
        let (kind, inexact) = match edge.weight {
            Some(Weight::Int(weight)) => {
                (Some(WeightKind::Int), (weight as f64 as i128 != weight.into()).then_some(weight))
            }
            Some(Weight::Float(_)) => (Some(WeightKind::Float), None),
            None => (None, None),
        };
        let (kind, inexact) = (kind.max(self.schema.weights), inexact.or(self.inexact_weight));
        if let (Some(WeightKind::Float), Some(weight)) = (kind, inexact) {
            return Err(Error::invalid(format!(
                "some weights are floats, and no float is exactly {weight}"
            )));
        }
        self.pending().add(edge)?;
        (self.extras, self.inexact_weight) = (Some(extras), inexact);
        (self.schema.labels, self.schema.weights) = (extras.0, kind);
        Ok(())
    }

    /// Whether there are edges, between names and with neither label nor weight.
    #[cfg(feature = "text")]
    pub(crate) fn has_plain_named_edges(&self) -> bool {
        self.extras == Some((false, false))
            && self.check_extras((false, false)).is_ok()
            && self.pending.as_ref().is_some_and(|pending| pending.has_names())
    }

    /// Adds more such edges, on all threads. In each batch, sources and targets take turns, and
    /// no name is too long.
    #[cfg(feature = "text")]
    pub(crate) fn add_named_edges(&mut self, batches: &[&[&[u8]]]) -> Result<()> {
        debug_assert!(self.has_plain_named_edges());
        self.pending().add_named(batches)
    }

    /// Adds a node, which need not have edges.
    pub fn add_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<()> {
        self.pending().add_node(&node.into())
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

    /// Builds the graph outside any store.
    pub fn build(self) -> Result<Graph> {
        self.draft().map(|(graph, _)| graph)
    }

    /// Whether it was given nothing.
    pub(in crate::graph) fn is_unused(&self) -> bool {
        self.pending.is_none()
    }

    pub(in crate::graph) fn draft(self) -> Result<(Graph, Report)> {
        let mut report = Report::default();
        let sections = draft(&self.options.clone(), |out| self.encode(out).map(|r| report = r))?;
        Ok((Graph::open(&sections)?, report))
    }

    #[cfg(feature = "text")]
    pub(crate) fn is_directed(&self) -> bool {
        self.directed
    }

    #[cfg(feature = "text")]
    pub(crate) fn options(&self) -> &BuildOptions {
        &self.options
    }

    pub(crate) fn set_directed(&mut self, directed: bool) {
        self.directed = directed;
    }

    /// Adds to what the graph has.
    pub(crate) fn declare(&mut self, schema: Schema) {
        self.schema = Schema {
            names: self.schema.names | schema.names,
            labels: self.schema.labels | schema.labels,
            weights: self.schema.weights.max(schema.weights),
            reverse: self.schema.reverse | schema.reverse,
            layout: self.schema.layout.or(schema.layout),
        };
    }

    /// Takes every name, and the digits of every integer, as the id that `parse` reads in it.
    #[cfg(feature = "text")]
    pub(crate) fn read_names_as_integers(&mut self, parse: ParseId) {
        self.parse_id = Some(parse);
    }

    fn declaring(mut self, schema: Schema) -> Self {
        self.declare(schema);
        self
    }

    fn pending(&mut self) -> &mut Pending {
        self.pending.get_or_insert_with(|| Pending::new(&self.options).into())
    }

    /// Refuses an edge that lacks what the others have, or has what they lack.
    fn check_extras(&self, (label, weight): (bool, bool)) -> Result<()> {
        let Schema { labels, weights, .. } = self.schema;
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

impl Encode for GraphBuilder {
    const KIND: Kind = Kind::Graph;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        self.failure.check()?;
        self.extras.map_or(Ok(()), |extras| self.check_extras(extras))?;
        let Self { directed, schema, .. } = self;
        let options = self.options.or_layout(schema.layout.unwrap_or_default());
        let mut pending = self.pending.map_or_else(|| Pending::new(&options), |pending| *pending);
        if schema.names {
            pending.use_names()?;
        }
        let parse_id = self.parse_id.filter(|_| !schema.names);
        let edges = pending.resolve(directed, schema, parse_id, &options)?;
        let (labels, weights, reverse) =
            (schema.labels, schema.weights.is_some(), schema.reverse && directed);
        let head =
            GraphHead { edge_count: 0, directed, labels, weights, reverse, layout: options.layout };
        write_graph(edges, head, schema.weights, &options, out)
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
