//! The events of many nodes, each in a window of its own. Every step is taken for all nodes before the next, so
//! that their cache misses overlap.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::strands::{BaseStrand, Event, EventSource, Strand, StrandStore, event_in};
use crate::bits::{Cpu, dispatch};
use crate::column::{CHUNK_EVENTS, Timeline, Window, within};
use crate::graph::NodeId;

/// How many queries ahead a load starts. A processor drops prefetches that come in a burst.
const LAG: usize = 8;

pub(crate) struct Spans<'a> {
    source: EventSource<'a>,
    strands: Vec<Strand<'a>>,
    /// For each query: its strands, and how many of their events are removed.
    queries: Vec<(Range<usize>, u64)>,
    searches: Vec<ChunkSearch<'a>>,
    unnamed: Unnamed,
    spare: Vec<Event>,
}

/// The events that were taken from a timeline without neighbours.
#[derive(Default)]
struct Unnamed {
    /// Their ids, which become their pairs.
    ids: Vec<u64>,
    /// The list and the first pair of each, and its place in the output.
    places: Vec<(u64, u64, usize)>,
}

impl Unnamed {
    #[inline(always)]
    fn add(&mut self, base: BaseStrand<'_>, events: &[Event], first: usize) {
        if !base.timeline.has_neighbors() {
            self.ids.extend(events.iter().map(|event| event.id.index()));
            self.places
                .extend((first..first + events.len()).map(|at| (base.list, base.first_pair, at)));
        }
    }
}

/// Looks for the chunk in which a strand of the base starts or ends.
struct ChunkSearch<'a> {
    timeline: &'a Timeline,
    field: u64,
    chunk: u64,
    /// How many chunks are left to choose from.
    count: u64,
    strand: usize,
    is_start: bool,
}

impl<'a> Spans<'a> {
    /// So many queries are worth finding at once.
    pub const AT_ONCE: usize = 128;

    pub(super) fn new(source: EventSource<'a>) -> Self {
        let (strands, queries, searches, unnamed, spare) = Default::default();
        Self { source, strands, queries, searches, unnamed, spare }
    }

    /// Finds the events of these queries, which are numbered from 0, in place of the earlier ones.
    pub fn find(&mut self, queries: &[(NodeId, Window)]) {
        let Self { source, strands, searches, queries: found, .. } = self;
        strands.clear();
        searches.clear();
        found.clear();
        dispatch(
            #[inline(always)]
            |cpu| {
                for (at, &(node, window)) in queries.iter().enumerate() {
                    if let (Some(arcs), Some(soon)) = (source.arcs(), queries.get(at + LAG)) {
                        arcs.prefetch_size(soon.0);
                    }
                    let (first, window) = (strands.len(), source.narrowed(window));
                    let removed = source.for_each_strand(
                        cpu,
                        node,
                        window,
                        #[inline(always)]
                        |strand| add(strand, window, strands, searches),
                    );
                    found.push((first..strands.len(), removed));
                }
                cut(cpu, strands, searches)
            },
        );
    }

    /// How many events a query has, with those that are removed or hidden.
    #[inline]
    pub fn most(&self, query: usize) -> u64 {
        let strands = self.strands[self.queries[query].0.clone()].iter();
        strands.fold(0, |len, strand| len.saturating_add(strand.places.end - strand.places.start))
    }

    /// How many of them are there.
    pub fn count(&self, query: usize) -> u64 {
        if !self.source.hides_events() {
            return self.most(query).saturating_sub(self.queries[query].1);
        }
        let count = |strand: &Strand| {
            strand.places.clone().filter_map(|place| self.source.event(strand.store, place)).count()
        };
        self.strands[self.queries[query].0.clone()].iter().map(count).sum::<usize>() as u64
    }

    #[inline(always)]
    fn locate(&self, query: usize, mut index: u64) -> Option<(StrandStore<'a>, u64)> {
        self.strands[self.queries[query].0.clone()].iter().find_map(|Strand { places, store }| {
            let place = places.start.wrapping_add(index);
            index = index.wrapping_sub(places.end - places.start);
            places.contains(&place).then_some((*store, place))
        })
    }

    /// The event at an index below [`most`](Self::most), unless it is removed or hidden. They have no useful order.
    fn get(&self, query: usize, index: u64) -> Option<Event> {
        self.locate(query, index).and_then(|(store, place)| self.source.event(store, place))
    }

    /// [`get`](Self::get) for each query and index.
    pub fn get_all(&mut self, picks: &[(usize, u64)], out: &mut Vec<Option<Event>>) {
        out.clear();
        if !self.source.is_direct() {
            return out.extend(picks.iter().map(|&(query, index)| self.get(query, index)));
        }
        let places = Vec::from_iter(picks.iter().map(|&(query, index)| {
            let (StrandStore::Base(base), place) = self.locate(query, index)? else { return None };
            base.timeline.prefetch_row(place / CHUNK_EVENTS);
            Some((base, place))
        }));
        dispatch(
            #[inline(always)]
            |cpu| {
                for (at, found) in places.iter().enumerate() {
                    if let Some(&Some((base, place))) = places.get(at + 2 * LAG) {
                        base.timeline.prefetch(place..place + 1);
                    }
                    out.push(found.map(
                        #[inline(always)]
                        |(base, place)| {
                            let event = base.event(cpu, place);
                            self.unnamed.add(base, &[event], at);
                            event
                        },
                    ));
                }
            },
        );
        self.name(|at, neighbor| out[at].iter_mut().for_each(|event| event.neighbor = neighbor));
    }

    /// Appends up to `count` events of each query, the newest first, and where those of each end.
    pub fn take_newest(&mut self, count: usize, out: &mut Vec<Event>, ends: &mut Vec<usize>) {
        let is_direct = self.source.is_direct();
        dispatch(
            #[inline(always)]
            |cpu| {
                for query in 0..self.queries.len() {
                    match self.strands[self.queries[query].0.clone()] {
                        [] => {}
                        [Strand { ref places, store: StrandStore::Base(base) }] if is_direct => {
                            let start = out.len();
                            read_back(cpu, base, places.clone(), count, out);
                            self.unnamed.add(base, &out[start..], start);
                        }
                        _ if is_direct => self.merge_directly(cpu, query, count, out),
                        _ => out.extend(self.newest(query).take(count)),
                    }
                    ends.push(out.len());
                }
            },
        );
        self.name(|at, neighbor| out[at].neighbor = neighbor);
    }

    /// Reads `count` events of each strand, and keeps the newest.
    #[inline(always)]
    fn merge_directly(&mut self, cpu: Cpu, query: usize, count: usize, out: &mut Vec<Event>) {
        let start = out.len();
        for strand in self.queries[query].0.clone() {
            let Strand { ref places, store: StrandStore::Base(base) } = self.strands[strand] else {
                continue;
            };
            let middle = out.len();
            read_back(cpu, base, places.clone(), count, out);
            if !base.timeline.has_neighbors() {
                // No node has such an id, so it tells the strand after the merge.
                out[middle..]
                    .iter_mut()
                    .for_each(|own| own.neighbor = NodeId::new(!(strand as u64)));
            }
            if start < middle && middle < out.len() {
                self.spare.clear();
                self.spare.extend(out.drain(start..));
                merge(self.spare.split_at(middle - start), count, out);
            }
        }
        for at in start..out.len() {
            let strand = usize::try_from(!out[at].neighbor.index()).ok();
            if let Some(&Strand { store: StrandStore::Base(base), .. }) =
                strand.and_then(|at| self.strands.get(at))
            {
                self.unnamed.add(base, &out[at..=at], at);
            }
        }
    }

    /// All events of a query, the newest first.
    pub fn newest(&self, query: usize) -> impl Iterator<Item = Event> {
        let back = |Strand { places, store }: Strand<'a>| {
            places.rev().filter_map(move |place| self.source.event(store, place)).peekable()
        };
        let mut strands =
            Vec::from_iter(self.strands[self.queries[query].0.clone()].iter().cloned().map(back));
        std::iter::from_fn(move || {
            let heads =
                strands.iter_mut().filter_map(|strand| Some((recency(strand.peek()?), strand)));
            heads.max_by_key(|head| head.0)?.1.next()
        })
    }

    fn name(&mut self, mut give: impl FnMut(usize, NodeId)) {
        let (Unnamed { ids, places }, parts) = (&mut self.unnamed, self.source.state.parts);
        parts.edge_runs.iter().for_each(|runs| runs.search_all(ids));
        parts.out.members(
            ids.len(),
            |at| (places[at].0, ids[at].wrapping_sub(places[at].1)),
            |at, neighbor| give(places[at].2, neighbor),
        );
        ids.clear();
        places.clear();
    }
}

/// Adds a strand, with the searches that will cut it to its window.
#[inline(always)]
fn add<'a>(
    strand: Strand<'a>,
    window: Window,
    strands: &mut Vec<Strand<'a>>,
    searches: &mut Vec<ChunkSearch<'a>>,
) {
    if let StrandStore::Base(BaseStrand { timeline, scale, .. }) = strand.store {
        let Some((before, last)) = scale.fields(window) else { return };
        let (chunk, strand, end) =
            (strand.places.start / CHUNK_EVENTS, strands.len(), strand.places.end);
        let count = (end - 1) / CHUNK_EVENTS - chunk + 1;
        timeline.prefetch_row(chunk + count / 2);
        searches.push(ChunkSearch { timeline, field: last, chunk, count, strand, is_start: false });
        if let Some(field) = before {
            searches.push(ChunkSearch { timeline, field, chunk, count, strand, is_start: true });
        }
    }
    strands.push(strand);
}

/// Cuts the strands of the base to their windows.
#[inline(always)]
fn cut(cpu: Cpu, strands: &mut [Strand<'_>], searches: &mut [ChunkSearch<'_>]) {
    let mut is_open = true;
    while std::mem::take(&mut is_open) {
        for ChunkSearch { timeline, field, chunk, count, .. } in searches.iter_mut() {
            let middle = *chunk + *count / 2;
            *chunk = select_unpredictable(timeline.head(middle) <= *field, middle, *chunk);
            *count -= *count / 2;
            timeline.prefetch_row(*chunk + *count / 2);
            is_open |= *count > 1;
        }
    }
    // A strand's end comes before its start.
    for step in 0..searches.len() + LAG {
        if let Some(soon) = searches.get(step) {
            soon.timeline.prefetch(within(soon.chunk, strands[soon.strand].places.clone()));
        }
        let Some(search) = searches.get(step.wrapping_sub(LAG)) else { continue };
        let &ChunkSearch { timeline, field, chunk, strand, is_start, .. } = search;
        let places = &mut strands[strand].places;
        let own = within(chunk, places.clone());
        let place = timeline.search_chunk(cpu, own.start.min(own.end)..own.end, field);
        if is_start { places.start = place } else { places.end = place }
    }
}

/// Appends the last `count` events at these places, the last first.
#[inline(always)]
fn read_back(
    cpu: Cpu,
    base: BaseStrand<'_>,
    mut places: Range<u64>,
    count: usize,
    out: &mut Vec<Event>,
) {
    places.start = places.start.max(places.end.saturating_sub(count as u64));
    let (start, scale) = (out.len(), *base.scale);
    out.resize(start + (places.end - places.start) as usize, Event::default());
    let mut rest = out[start..].iter_mut();
    while !places.is_empty() {
        let number = (places.end - 1) / CHUNK_EVENTS;
        let (chunk, own) = (base.timeline.chunk(number), within(number, places.clone()));
        places.end = own.start;
        for (place, event) in own.rev().zip(&mut rest) {
            *event = event_in(cpu, &chunk, place, scale);
        }
    }
}

/// The greater is the newer.
#[inline(always)]
fn recency(event: &Event) -> i128 {
    i128::from(event.time.0) << 64 | i128::from(event.id.index())
}

/// Appends the `count` newest of two lists, which both have their newest first.
#[inline(always)]
fn merge((one, other): (&[Event], &[Event]), count: usize, out: &mut Vec<Event>) {
    let (mut first, mut second) = (0, 0);
    while let (Some(a), Some(b), true) = (one.get(first), other.get(second), first + second < count)
    {
        let is_first = recency(a) > recency(b);
        out.push(*select_unpredictable(is_first, a, b));
        (first, second) = (first + usize::from(is_first), second + usize::from(!is_first));
    }
    out.extend(one[first..].iter().chain(&other[second..]).take(count - first - second));
}
