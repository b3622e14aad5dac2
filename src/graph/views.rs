//! Views: graphs that show some of another's edges, and copy none of them.

use std::collections::HashSet;

use super::filter::{Filter, PropertyTest, Selection, ViewNodes};
use super::{Adjacency, Condition, Graph, LabelId, NodeId};
use crate::column::{PropertyType, WeightKind, Window};
use crate::error::{Error, Result, quoted};
use crate::layer::Ranks;

impl Graph {
    /// A view of the edges that pass a condition.
    ///
    /// A view is a graph like any other, and its counts and degrees are its own. Its edges keep their ids
    /// of the whole graph. It is made at once. The first pass over it, or many queries, test every edge and
    /// keep a bit for each. A view of a view has both filters.
    ///
    /// ```
    /// use tersedb::{Edge, GraphBuilder};
    ///
    /// let mut routes = GraphBuilder::directed();
    /// routes.add_with(Edge::new("LYS", "CDG"), [("km", 412)])?;
    /// routes.add_with(Edge::new("LYS", "YUL"), [("km", 5859)])?;
    /// let short = routes.build()?.filter(&"km < 3000".parse()?)?;
    /// assert_eq!(short.degree(short.node("LYS").unwrap()), 1);
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn filter(&self, condition: &Condition) -> Result<Self> {
        if let Some(window) = self.clock().ok().and_then(|clock| condition.window(clock)) {
            return self.between(window);
        }
        let (column, kind) = self.edge_column(&condition.property)?;
        let test = PropertyTest {
            column,
            comparison: condition.comparison,
            value: condition.value_for(&kind)?,
        };
        Ok(self.viewed(|view| view.tests.push(test)))
    }

    /// A [view](Self::filter) of the edges in a window of time. Its degrees need no test of any edge.
    ///
    /// ```
    /// # let mut builder = tersedb::GraphBuilder::directed().with_time("day");
    /// # builder.add_with(tersedb::Edge::new(1, 2), [("day", "2024-03-05".parse::<tersedb::Date>()?)])?;
    /// # let graph = builder.build()?;
    /// let clock = graph.clock()?;
    /// let march = graph.between(clock.since("2024-03-01")?.and(clock.before("2024-04-01")?))?;
    /// assert_eq!(march.edge_count(), 1);
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn between(&self, window: Window) -> Result<Self> {
        self.events()?;
        Ok(self.viewed(|view| view.window = Some(view.window.unwrap_or(Window::ALL).and(window))))
    }

    /// A [view](Self::filter) of the edges that have any of these labels, in place of those of an earlier such view.
    #[must_use]
    pub fn with_labels(&self, labels: impl IntoIterator<Item = LabelId>) -> Self {
        let mut labels =
            Vec::from_iter(labels.into_iter().filter(|label| label.index() < self.label_count()));
        labels.sort_unstable();
        labels.dedup();
        self.viewed(|view| view.labels = Some(labels))
    }

    /// The labels that its edges may have: all, unless it is a view of [some](Self::with_labels).
    pub fn labels(&self) -> Vec<LabelId> {
        let chosen = self.selection().and_then(|view| view.labels.clone());
        chosen.unwrap_or_else(|| (0..self.label_count()).map(LabelId::new).collect())
    }

    /// A [view](Self::filter) of these nodes and the edges among them. The nodes get dense ids of their
    /// own, in the same order. What it costs follows their edges, and not the whole graph.
    #[must_use]
    pub fn subgraph(&self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        let known = nodes.into_iter().filter(|node| node.index() < self.node_count());
        let mut ids = Vec::from_iter(known.map(|node| self.whole_node(node).index()));
        ids.sort_unstable();
        ids.dedup();
        self.viewed(|view| view.nodes = Some(ViewNodes { ranks: Ranks::new(ids.clone()), ids }))
    }

    /// See [`Adjacency::ego`].
    #[must_use]
    pub fn ego(&self, node: NodeId, radius: u64) -> Self {
        self.outgoing().ego(node, radius)
    }

    /// A [view](Self::filter) whose weights are a numeric property of the edges. An algorithm that uses them
    /// fails if an edge lacks it.
    pub fn weighted_by(&self, property: &str) -> Result<Self> {
        let (column, kind) = self.edge_column(property)?;
        let kind = match kind {
            PropertyType::Int => WeightKind::Int,
            PropertyType::Unsigned | PropertyType::Float | PropertyType::Mixed => WeightKind::Float,
            other => {
                return Err(Error::invalid(format!(
                    "property {} is of type {other}, and a weight is a number",
                    quoted(property.as_bytes())
                )));
            }
        };
        Ok(self.viewed(|view| view.weights = Some((column, kind))))
    }

    /// The graph that this is a view of, or else itself.
    #[must_use]
    pub fn whole(&self) -> Self {
        Self::new(self.parts.clone(), self.layered.clone())
    }

    fn viewed(&self, narrow: impl FnOnce(&mut Selection)) -> Self {
        let mut selection = self.selection().cloned().unwrap_or_default();
        narrow(&mut selection);
        Self { filter: Some(Filter::new(selection).into()), is_expanded: true, ..self.clone() }
    }
}

impl Adjacency<'_> {
    /// The [subgraph](Graph::subgraph) of the nodes that these edges reach from `node` in at most `radius` hops.
    /// With one label, it has only the edges of that.
    #[must_use]
    pub fn ego(self, node: NodeId, radius: u64) -> Graph {
        let (mut seen, mut frontier) = (HashSet::from([node]), vec![node]);
        for _ in 0..radius {
            frontier = frontier
                .iter()
                .flat_map(|&node| self.neighbors(node))
                .filter(|&next| seen.insert(next))
                .collect();
            if frontier.is_empty() {
                break;
            }
        }
        let ego = self.graph.subgraph(seen);
        self.label.map(|label| ego.with_labels([label])).unwrap_or(ego)
    }
}
