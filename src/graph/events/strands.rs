//! Finds the strands of a node's events, and reads one event of a strand.

use std::ops::Range;

use super::patches::ChangedEvent;
use crate::bits::Cpu;
use crate::column::{CHUNK_EVENTS, EventChunk, Time, TimeScale, Timeline, Times, Window};
use crate::graph::arcs::StoredArcs;
use crate::graph::filter::Selection;
use crate::graph::overlay::GraphState;
use crate::graph::runs::EdgeRuns;
use crate::graph::{EdgeId, LabelId, NodeId};

/// One of a node's edges in a graph with times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Event {
    /// When it happened.
    pub time: Time,
    /// The edge.
    pub id: EdgeId,
    /// Its other end.
    pub neighbor: NodeId,
}

/// The edges that a query is about.
#[derive(Clone, Copy)]
pub(super) struct EventSource<'a> {
    pub state: GraphState<'a>,
    /// Those of the base, unless it has no edges.
    pub times: Option<&'a Times>,
    /// The sides to follow: 0 by source, and 1 by target.
    pub sides: &'static [usize],
    pub label: Option<LabelId>,
    pub view: Option<&'a Selection>,
}

/// Some of a node's events, in order of time. They are in the ids of their own level.
#[derive(Clone)]
pub(super) struct Strand<'a> {
    pub places: Range<u64>,
    pub store: StrandStore<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum StrandStore<'a> {
    Base(BaseStrand<'a>),
    /// With the number of overlays above their own.
    Added(&'a [ChangedEvent], usize),
}

#[derive(Clone, Copy)]
pub(super) struct BaseStrand<'a> {
    pub timeline: &'a Timeline,
    pub scale: &'a TimeScale,
    /// Where the timeline has no neighbours: the list that has, and what takes a pair's number to its index there.
    pub list: u64,
    pub first_pair: u64,
}

impl<'a> EventSource<'a> {
    /// Whether all events of all strands are there, in the ids that the strands have.
    pub fn is_direct(&self) -> bool {
        self.state.overlay.is_none() && !self.hides_events()
    }

    /// Whether a view hides some by more than their label and their time.
    pub fn hides_events(&self) -> bool {
        self.view.is_some_and(|view| view.nodes.is_some() || !view.tests.is_empty())
    }

    #[inline(always)]
    pub fn narrowed(&self, window: Window) -> Window {
        self.view.and_then(|view| view.window).map_or(window, |own| own.and(window))
    }

    /// The base's lists that the events follow.
    #[inline(always)]
    pub fn arcs(&self) -> Option<&'a StoredArcs> {
        let parts = self.state.parts;
        if self.is_turned() { parts.incoming.as_ref() } else { Some(&parts.out) }
    }

    #[inline(always)]
    fn is_turned(&self) -> bool {
        matches!(self.sides, [1])
    }

    /// Visits the strands of a node. Those of the base are yet to be cut to the window. Counts the events
    /// among them that overlays have removed.
    #[inline(always)]
    pub fn for_each_strand(
        &self,
        cpu: Cpu,
        node: NodeId,
        window: Window,
        mut visit: impl FnMut(Strand<'a>),
    ) -> u64 {
        let (parts, node) = (self.state.parts, self.view.map_or(node, |view| view.whole(node)));
        let one = self.label.as_ref().map(std::slice::from_ref);
        let labels = one.or(self.view.and_then(|view| view.labels.as_deref()));
        let mut removed = 0;
        for at in 0..labels.map_or(1, |all| if parts.labels.is_some() { all.len() } else { 0 }) {
            let mut own = (node.index(), labels.map(|all| all[at].index()));
            if self.state.overlay.is_some() {
                removed += self.for_each_added(&mut own, window, &mut visit);
            }
            if let (Some(times), Some(arcs), true) =
                (self.times, self.arcs(), own.0 < parts.nodes.len())
            {
                let lists = arcs.lists_of(NodeId::new(own.0), own.1.map(LabelId::new));
                let is_joined = own.1.is_none() && times.timelines[1][0].is_some();
                self.for_each_in_base(cpu, (times, arcs), lists, is_joined, &mut visit);
            }
        }
        removed
    }

    /// Takes a node and a label down through the overlays, to their ids in the base.
    #[inline(never)]
    fn for_each_added(
        &self,
        (node, label): &mut (u64, Option<u64>),
        window: Window,
        visit: &mut impl FnMut(Strand<'a>),
    ) -> u64 {
        let (mut state, mut depth, mut removed) = (self.state, 0, 0);
        while let Some((top, below)) = state.split() {
            let lower =
                (top.nodes.shift.to_base(*node), label.map(|id| top.labels.shift.to_base(id)));
            for (patches, &side) in
                top.events.iter().flat_map(|own| self.sides.iter().map(move |side| (own, side)))
            {
                let added = patches.added[side].of(*node, *label, window);
                if !added.is_empty() {
                    let store = StrandStore::Added(added, depth);
                    visit(Strand { places: 0..added.len() as u64, store });
                }
                removed += patches.removed[side].of(lower.0, lower.1, window).len() as u64;
            }
            (state, depth, (*node, *label)) = (below, depth + 1, lower);
        }
        removed
    }

    /// A timeline has an event for each edge of a list, so the runs of that list's arcs give its places.
    #[inline(always)]
    fn for_each_in_base(
        &self,
        cpu: Cpu,
        (times, arcs): (&'a Times, &StoredArcs),
        lists: Range<u64>,
        is_joined: bool,
        visit: &mut impl FnMut(Strand<'a>),
    ) {
        let (parts, timelines) = (self.state.parts, &times.timelines[usize::from(is_joined)]);
        let [edge_runs, arc_runs] = [&parts.edge_runs, &parts.arc_runs]
            .map(|runs| EdgeRuns { stored: runs.as_ref(), patches: None });
        let (mut list, at_once) =
            (lists.start, if is_joined { lists.end.saturating_sub(lists.start) } else { 1 });
        while list < lists.end {
            let numbers = arcs.numbers(cpu, list..list + at_once);
            let (sides, first_pair) = match parts.stored_upward.as_ref() {
                _ if numbers.is_empty() => ([0..0, 0..0], 0),
                _ if self.is_turned() => ([0..0, arc_runs.positions(numbers)], 0),
                None => ([edge_runs.positions(numbers.clone()), 0..0], numbers.start),
                Some(upward) => {
                    let pairs = upward.rank1(numbers.start)..upward.rank1(numbers.end);
                    let (own, all) =
                        (edge_runs.positions(pairs.clone()), arc_runs.positions(numbers.clone()));
                    let rest = all.start.wrapping_sub(own.start)..all.end.wrapping_sub(own.end);
                    ([own, rest], pairs.end.wrapping_sub(numbers.end - numbers.start))
                }
            };
            for (places, timeline) in sides.into_iter().zip(timelines) {
                if let Some(timeline) = timeline
                    && places.start < places.end
                    && places.end <= timeline.len()
                {
                    let base = BaseStrand { timeline, scale: &times.scale, list, first_pair };
                    visit(Strand { places, store: StrandStore::Base(base) });
                }
            }
            list += at_once;
        }
    }

    /// The event at a place of a strand, unless it is removed or hidden.
    #[inline]
    pub fn event(&self, store: StrandStore<'_>, place: u64) -> Option<Event> {
        let (event, depth) = match store {
            StrandStore::Base(base) => {
                let mut event = base.event(Cpu::PORTABLE, place);
                if !base.timeline.has_neighbors() {
                    let runs =
                        EdgeRuns { stored: self.state.parts.edge_runs.as_ref(), patches: None };
                    let index = runs.pair(event.id.index()).wrapping_sub(base.first_pair);
                    event.neighbor = self.state.parts.out.member(base.list, index)?;
                }
                (event, usize::MAX)
            }
            StrandStore::Added(events, depth) => (events.get(place as usize)?.event(), depth),
        };
        let event = self.state.lift(event, depth)?;
        let Some(view) = self.view else { return Some(event) };
        let neighbor = view.own(event.neighbor.index())?;
        view.passes_tests(self.state, event.id.index()).then_some(Event { neighbor, ..event })
    }
}

impl BaseStrand<'_> {
    /// Its neighbour is 0 if the timeline has none.
    #[inline(always)]
    pub fn event(self, cpu: Cpu, place: u64) -> Event {
        event_in(cpu, &self.timeline.chunk(place / CHUNK_EVENTS), place, *self.scale)
    }

    /// Those of its places whose times are in a window.
    #[inline(always)]
    pub fn cut(self, cpu: Cpu, places: Range<u64>, window: Window) -> Range<u64> {
        let Some((before, last)) = self.scale.fields(window) else { return 0..0 };
        let end = self.timeline.search(cpu, places.clone(), last);
        before.map_or(places.start, |field| self.timeline.search(cpu, places.start..end, field))
            ..end
    }
}

#[inline(always)]
pub(super) fn event_in(cpu: Cpu, chunk: &EventChunk<'_>, place: u64, scale: TimeScale) -> Event {
    let [time, id, neighbor] = chunk.event(cpu, place);
    Event { time: scale.time(time), id: EdgeId::new(id), neighbor: NodeId::new(neighbor) }
}

impl ChangedEvent {
    fn event(&self) -> Event {
        Event { time: self.time, id: EdgeId::new(self.id), neighbor: NodeId::new(self.neighbor) }
    }
}

impl GraphState<'_> {
    /// An event from below so many overlays, in the ids of the top, unless one has removed it.
    fn lift(self, event: Event, depth: usize) -> Option<Event> {
        let Some((top, below)) = self.split().filter(|_| depth > 0) else { return Some(event) };
        let Event { time, id, neighbor } = below.lift(event, depth - 1)?;
        if top.events.as_ref()?.removed_ids.find(id.index()).1 {
            return None;
        }
        let id = EdgeId::new(top.edge_runs.as_ref()?.to_above(id.index()));
        Some(Event { time, id, neighbor: NodeId::new(top.nodes.shift.to_whole(neighbor.index())) })
    }

    /// Visits the ids of the edges in a window, in no useful order.
    pub(in crate::graph) fn for_each_edge_within(self, window: Window, mut visit: impl FnMut(u64)) {
        let (mut state, mut depth) = (self, 0);
        let mut lifted = |id: u64, depth: usize| {
            let event = Event { id: EdgeId::new(id), ..Event::default() };
            self.lift(event, depth).inspect(|event| visit(event.id.index()));
        };
        while let Some((top, below)) = state.split() {
            let added = top.events.iter().flat_map(|patches| &patches.added[0].by_label);
            added
                .filter(|event| window.contains(event.time))
                .for_each(|event| lifted(event.id, depth));
            (state, depth) = (below, depth + 1);
        }
        match self.base_times() {
            Some(times) if depth == 0 => times.for_each_within(window, visit),
            Some(times) => times.for_each_within(window, |id| lifted(id, depth)),
            None => {}
        }
    }
}
