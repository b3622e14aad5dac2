//! The queries about a node's edges in time.

use std::fmt;

use super::spans::Spans;
use super::strands::{Event, EventSource, StrandStore};
use crate::bits::dispatch;
use crate::column::{Clock, Time, Window};
use crate::error::{Error, Result};
use crate::graph::tables::TableId;
use crate::graph::view::check_lengths;
use crate::graph::{Adjacency, EdgeId, Graph, LabelId, NodeId, StoredEdge};
use crate::options::CancelFlag;
use crate::section::{Check, ensure};

/// A graph's outgoing or incoming edges in order of time, from [`Adjacency::events`].
///
/// A query searches the times of one node, and reads only the events that it gives. So it takes about as long at
/// a hub as at a leaf. In a view, it also reads the events that are hidden by other than their label and time.
/// Of two events at one time, that with the greater id counts as the newer.
///
/// ```
/// use tersedb::{Edge, GraphBuilder, Time};
///
/// let mut calls = GraphBuilder::directed().with_time("at");
/// for (callee, at) in [("Bo", 30), ("Cy", 10), ("Bo", 20)] {
///     calls.add_with(Edge::new("Al", callee), [("at", at)])?;
/// }
/// let calls = calls.build()?;
/// let (al, window) = (calls.node("Al").unwrap(), calls.clock()?.before(30)?);
/// assert_eq!(calls.events()?.count(al, window), 2);
/// let last = calls.events()?.recent(al, window, 1)[0];
/// assert_eq!((Some(last.neighbor), last.time), (calls.node("Bo"), Time(20)));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Events<'a>(EventSource<'a>);

impl<'a> Events<'a> {
    /// How many edges a node has in a window.
    pub fn count(&self, node: NodeId, window: Window) -> u64 {
        if self.0.hides_events() {
            return self.found(node, window).count(0);
        }
        let (window, mut count) = (self.0.narrowed(window), 0u64);
        let removed = dispatch(
            #[inline(always)]
            |cpu| {
                self.0.for_each_strand(
                    cpu,
                    node,
                    window,
                    #[inline(always)]
                    |strand| {
                        let places = match strand.store {
                            StrandStore::Base(base) => base.cut(cpu, strand.places, window),
                            StrandStore::Added(..) => strand.places,
                        };
                        count = count.saturating_add(places.end - places.start);
                    },
                )
            },
        );
        count.saturating_sub(removed)
    }

    /// The last `count` edges of a node in a window, or all if there are fewer, the newest first.
    pub fn recent(&self, node: NodeId, window: Window, count: usize) -> Vec<Event> {
        let mut events = Vec::new();
        self.found(node, window).take_newest(count, &mut events, &mut Vec::new());
        events
    }

    /// [`count`](Self::count) for each query, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn count_batch(&self, queries: &[(NodeId, Window)], counts: &mut [u64]) {
        check_lengths(queries, counts);
        let mut spans = self.spans();
        for (queries, counts) in
            queries.chunks(Spans::AT_ONCE).zip(counts.chunks_mut(Spans::AT_ONCE))
        {
            spans.find(queries);
            counts.iter_mut().enumerate().for_each(|(query, count)| *count = spans.count(query));
        }
    }

    /// Visits the [`recent`](Self::recent) edges of each query in turn, with their cache misses overlapped.
    pub fn recent_batch(
        &self,
        queries: &[(NodeId, Window)],
        count: usize,
        mut visit: impl FnMut(&[Event]),
    ) {
        let (mut spans, mut events, mut ends) = (self.spans(), Vec::new(), Vec::new());
        for queries in queries.chunks(Spans::AT_ONCE) {
            spans.find(queries);
            spans.take_newest(count, &mut events, &mut ends);
            ends.drain(..).fold(0, |start, end| {
                visit(&events[start..end]);
                end
            });
            events.clear();
        }
    }

    pub(crate) fn spans(&self) -> Spans<'a> {
        Spans::new(self.0)
    }

    fn found(&self, node: NodeId, window: Window) -> Spans<'a> {
        let mut spans = self.spans();
        spans.find(&[(node, window)]);
        spans
    }
}

impl fmt::Debug for Events<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events").field("label", &self.0.label).finish_non_exhaustive()
    }
}

impl<'a> Adjacency<'a> {
    /// The same edges in order of time. It fails if the graph has no times.
    ///
    /// The first call on a large graph reads its times against their checksums.
    pub fn events(self) -> Result<Events<'a>> {
        self.graph.edge_column(self.graph.clock()?.name()).map(|_| self.unchecked_events())
    }

    pub(in crate::graph) fn unchecked_events(self) -> Events<'a> {
        let (state, view) = (self.graph.state(), self.graph.selection());
        let sides: &[usize] = match (self.graph.is_directed(), self.is_reversed()) {
            (true, false) => &[0],
            (true, true) => &[1],
            (false, _) => &[0, 1],
        };
        Events(EventSource { state, times: state.base_times(), sides, label: self.label, view })
    }
}

impl Graph {
    /// Whether its edges have [times](crate::GraphBuilder::with_time).
    pub fn has_times(&self) -> bool {
        self.tables.time_column().is_some()
    }

    /// What its times mean. It fails if the graph has none.
    pub fn clock(&self) -> Result<Clock<'_>> {
        let column = self.tables.time_column().ok_or_else(|| {
            Error::invalid("the graph has no times; build it again with `Input::time`")
        })?;
        Ok(Clock { name: &column.name, kind: &column.kind })
    }

    /// See [`Adjacency::events`].
    pub fn events(&self) -> Result<Events<'_>> {
        self.outgoing().events()
    }

    /// The time of an edge, which takes a few dozen loads where an [`Event`] has it at hand. Unlike
    /// [`events`](Self::events), it checks no checksum.
    pub fn time(&self, edge: EdgeId) -> Option<Time> {
        self.state().time(edge.index())
    }

    /// Holds each list of events against the edges that it stands for.
    pub(in crate::graph) fn verify_events(&self, cancel: &CancelFlag) -> Check {
        let Some(column) = self.tables.time_column() else { return Ok(()) };
        self.state().cells(TableId::Edges, column.id).map_err(|error| error.to_string())?;
        let check = |edges: Adjacency<'_>, node| {
            let event = |(neighbor, edge): (NodeId, StoredEdge)| {
                Some((self.time(edge.id)?, edge.id, neighbor))
            };
            let mut expected =
                Vec::from_iter(edges.neighbors(node).zip(edges.edges_of(node)).map(event));
            expected.sort_unstable_by(|a, b| b.cmp(a));
            let (events, len) = (edges.unchecked_events(), expected.len() as u64);
            let found = events.recent(node, Window::ALL, usize::MAX).into_iter();
            events.count(node, Window::ALL) == len
                && found.map(|event| Some((event.time, event.id, event.neighbor))).eq(expected)
        };
        let sides =
            [self.outgoing()].into_iter().chain(self.incoming().filter(|_| self.is_directed()));
        for edges in sides {
            let mut last = None;
            for arc in cancel.until_set(edges.arcs.iter()) {
                let (node, before) =
                    (NodeId::new(arc.source), last.replace((arc.source, arc.label)));
                let is_same_node = before.is_some_and(|(source, _)| source == arc.source);
                let is_checked = !self.has_labels() || before == last;
                let is_sound = (is_same_node || check(edges, node))
                    && (is_checked || check(edges.labeled(LabelId::new(arc.label)), node));
                ensure(is_sound, "the events of a node do not match its edges")?;
            }
        }
        Ok(())
    }
}
