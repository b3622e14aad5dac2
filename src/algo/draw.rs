//! Draws some edges of each of many nodes: from their lists, or from their events in a window.
//!
//! All draws are made first, and looked up together. A node that has drawn a hidden edge then starts anew, one
//! edge at a time, which leaves every set of its other edges as likely as any.

use std::collections::HashMap;
use std::ops::Range;

use fastrand::Rng;

use crate::column::Window;
use crate::graph::{Adjacency, EdgeId, Event, Events, NodeId, Spans};

/// Which of a node's events in a window a sample takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Any, each as likely as another.
    #[default]
    Uniform,
    /// The newest.
    Last,
}

#[derive(Clone)]
pub(super) struct Draw<'a> {
    pub edges: Adjacency<'a>,
    /// Without them, the windows count for nothing.
    pub events: Option<Events<'a>>,
    /// `u64::MAX` stands for all.
    pub count: u64,
    pub strategy: Strategy,
    pub replace: bool,
    pub weighted: bool,
    /// The neighbours that may be taken, unless all may.
    pub among: Option<Range<NodeId>>,
    /// Without it, the edges from lists may have no ids.
    pub wants_ids: bool,
    /// Ascending.
    pub hidden: &'a [EdgeId],
}

/// The edges of each query in turn. Those from lists have no times.
#[derive(Default)]
pub(super) struct DrawnEdges {
    pub edges: Vec<Event>,
    pub ends: Vec<usize>,
}

impl DrawnEdges {
    pub fn each(&self) -> impl Iterator<Item = &[Event]> {
        self.ends
            .iter()
            .scan(0, |start, &end| Some(&self.edges[std::mem::replace(start, end)..end]))
    }
}

/// What some queries choose from.
enum Candidates<'a> {
    /// Each node with the indexes of its list.
    Lists {
        edges: Adjacency<'a>,
        lists: Vec<(NodeId, Range<u64>)>,
        has_ids: bool,
    },
    Events(Spans<'a>),
}

impl Candidates<'_> {
    #[inline]
    fn len(&self, query: usize) -> u64 {
        match self {
            Self::Lists { lists, .. } => lists[query].1.end - lists[query].1.start,
            Self::Events(spans) => spans.most(query),
        }
    }

    /// The edge at each index of a query, unless it turns out not to be there.
    fn get_all(&mut self, picks: &[(usize, u64)], out: &mut Vec<Option<Event>>) {
        let (edges, lists, has_ids) = match self {
            Self::Events(spans) => return spans.get_all(picks, out),
            Self::Lists { edges, lists, has_ids } => (edges, lists, *has_ids),
        };
        let place = |&(query, index): &(usize, u64)| (lists[query].0, lists[query].1.start + index);
        let places = Vec::from_iter(picks.iter().map(place));
        out.clear();
        let mut add = |neighbor, id| out.push(Some(Event { id, neighbor, ..Event::default() }));
        if has_ids {
            return edges.edges_at(&places, add);
        }
        let mut neighbors = vec![NodeId::default(); places.len()];
        edges.neighbor_runs(&places, &mut neighbors);
        neighbors.into_iter().for_each(|neighbor| add(neighbor, EdgeId::default()));
    }
}

impl<'a> Draw<'a> {
    pub fn run(&self, queries: &[(NodeId, Window)], rng: &mut Rng) -> DrawnEdges {
        let mut drawn = DrawnEdges::default();
        match self.candidates(queries) {
            Candidates::Events(spans) if self.strategy == Strategy::Last => {
                self.newest(spans, queries.len(), rng, &mut drawn)
            }
            candidates if self.weighted => {
                self.by_weight(candidates, queries.len(), rng, &mut drawn)
            }
            candidates => self.uniformly(candidates, queries.len(), rng, &mut drawn),
        }
        drawn
    }

    fn candidates(&self, queries: &[(NodeId, Window)]) -> Candidates<'a> {
        if let Some(events) = self.events {
            let mut spans = events.spans();
            spans.find(queries);
            return Candidates::Events(spans);
        }
        let (nodes, mut degrees) =
            (Vec::from_iter(queries.iter().map(|query| query.0)), vec![0; queries.len()]);
        self.edges.degree_batch(&nodes, &mut degrees);
        let list = |(node, degree)| {
            (
                node,
                self.among
                    .as_ref()
                    .map_or(0..degree, |among| self.edges.indexes_among(node, degree, among)),
            )
        };
        Candidates::Lists {
            edges: self.edges,
            lists: nodes.into_iter().zip(degrees).map(list).collect(),
            has_ids: self.wants_ids || self.weighted || !self.hidden.is_empty(),
        }
    }

    #[inline]
    fn allows(&self, edge: &Event) -> bool {
        self.among.as_ref().is_none_or(|among| among.contains(&edge.neighbor))
            && self.hidden.binary_search(&edge.id).is_err()
    }

    fn replaces(&self) -> bool {
        self.replace && self.count < u64::MAX
    }

    fn uniformly(
        &self,
        mut candidates: Candidates<'_>,
        queries: usize,
        rng: &mut Rng,
        out: &mut DrawnEdges,
    ) {
        let (mut picks, mut found) = (Vec::new(), Vec::new());
        for query in 0..queries {
            match candidates.len(query) {
                len @ 1.. if self.replaces() => {
                    picks.extend((0..self.count).map(|_| (query, rng.u64(..len))))
                }
                len => choose(query, self.count, len, rng, &mut picks),
            }
        }
        candidates.get_all(&picks, &mut found);
        out.edges.reserve(found.len());
        let mut rest = picks.iter().zip(&found).peekable();
        for query in 0..queries {
            let (start, mut drawn) = (out.edges.len(), 0);
            while let Some((_, edge)) = rest.next_if(|(pick, _)| pick.0 == query) {
                out.edges.extend(edge.filter(|edge| self.allows(edge)));
                drawn += 1;
            }
            let has_seen_all = !self.replaces() && drawn as u64 == candidates.len(query);
            if out.edges.len() - start < drawn && !has_seen_all {
                out.edges.truncate(start);
                self.one_by_one(&mut candidates, query, rng, &mut out.edges);
            }
            out.ends.push(out.edges.len());
        }
    }

    /// Goes through the candidates in a random order, which is made as it is needed.
    fn one_by_one(
        &self,
        candidates: &mut Candidates<'_>,
        query: usize,
        rng: &mut Rng,
        out: &mut Vec<Event>,
    ) {
        const AT_ONCE: u64 = 16;
        let (len, mut found) = (candidates.len(query), Vec::new());
        let (rounds, each) =
            if self.replaces() { (self.count, 1) } else { (1, self.count as usize) };
        for _ in 0..rounds {
            let (mut moved, mut left, end) = (HashMap::new(), len, out.len().saturating_add(each));
            while out.len() < end && left > 0 {
                let pick = |last: u64| {
                    let (at, stand_in) =
                        (rng.u64(..=last), moved.get(&last).copied().unwrap_or(last));
                    (query, moved.insert(at, stand_in).unwrap_or(at))
                };
                let picks = Vec::from_iter((left.saturating_sub(AT_ONCE)..left).rev().map(pick));
                left -= picks.len() as u64;
                candidates.get_all(&picks, &mut found);
                out.extend(
                    found.iter().flatten().filter(|edge| self.allows(edge)).take(end - out.len()),
                );
            }
            if out.len() < end {
                return;
            }
        }
    }

    fn newest(&self, mut spans: Spans<'_>, queries: usize, rng: &mut Rng, out: &mut DrawnEdges) {
        let (count, mut first) =
            (usize::try_from(self.count).unwrap_or(usize::MAX), DrawnEdges::default());
        spans.take_newest(count, &mut first.edges, &mut first.ends);
        for (query, edges) in (0..queries).zip(first.each()) {
            let start = out.edges.len();
            match edges.iter().all(|edge| self.allows(edge)) {
                true => out.edges.extend_from_slice(edges),
                false => out
                    .edges
                    .extend(spans.newest(query).filter(|edge| self.allows(edge)).take(count)),
            }
            if self.replaces() && out.edges.len() > start {
                let own = out.edges.split_off(start);
                out.edges.extend((0..count).map(|_| own[rng.usize(..own.len())]));
            }
            out.ends.push(out.edges.len());
        }
    }

    /// Without replacement, each edge arrives after a random time that shrinks with its weight, and the first win.
    fn by_weight(
        &self,
        mut candidates: Candidates<'_>,
        queries: usize,
        rng: &mut Rng,
        out: &mut DrawnEdges,
    ) {
        let (graph, mut found) = (self.edges.graph(), Vec::new());
        for query in 0..queries {
            candidates.get_all(
                &Vec::from_iter((0..candidates.len(query)).map(|index| (query, index))),
                &mut found,
            );
            let weighed = found
                .iter()
                .flatten()
                .map(|&edge| (graph.weight(edge.id).map_or(1.0, |weight| weight.to_f64()), edge));
            let mut all =
                Vec::from_iter(weighed.filter(|(weight, edge)| *weight > 0.0 && self.allows(edge)));
            if self.replaces() && !all.is_empty() {
                let total = all.iter_mut().fold(0.0, |sum, (weight, _)| {
                    *weight += sum;
                    *weight
                });
                let mut pick = |_| {
                    let point = rng.f64() * total;
                    all[all.partition_point(|own| own.0 <= point).min(all.len() - 1)].1
                };
                out.edges.extend((0..self.count).map(&mut pick));
            } else {
                all.iter_mut()
                    .for_each(|(weight, _)| *weight = -libm::log(1.0 - rng.f64()) / *weight);
                all.sort_by(|a, b| a.0.total_cmp(&b.0));
                out.edges.extend(all.iter().zip(0..self.count).map(|(own, _)| own.1));
            }
            out.ends.push(out.edges.len());
        }
    }
}

/// Appends `owner` with each of up to `count` different indexes below `len`.
#[inline]
pub(super) fn choose<T: Copy>(
    owner: T,
    count: u64,
    len: u64,
    rng: &mut Rng,
    places: &mut Vec<(T, u64)>,
) {
    const ALWAYS_FEW: u64 = 32;
    let first = places.len();
    if count >= len {
        places.extend((0..len).map(|index| (owner, index)));
    } else if count <= ALWAYS_FEW || count < len / count {
        // Floyd's way: each draw has one more index to choose from, which stands in for a repeat.
        for newest in len - count..len {
            let index = rng.u64(..newest + 1);
            let repeats =
                places[first..].iter().fold(false, |seen, place| seen | (place.1 == index));
            places.push((owner, if repeats { newest } else { index }));
        }
    } else {
        for index in 0..len {
            let wanted = count - (places.len() - first) as u64;
            places.extend((rng.u64(..len - index) < wanted).then_some((owner, index)));
        }
    }
}
