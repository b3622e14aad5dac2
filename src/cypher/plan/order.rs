//! Finds the cheapest order in which to bind a pattern's nodes and edges.
//!
//! Once some are bound, the others fall into components that do not depend on each other. One that nothing later
//! reads is only counted, and its count is remembered if it depends on a single node.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::conditions::{PartSet, PatternTest, TestReader};
use super::estimates::{Estimates, Fanout};
use crate::cypher::check::program::{EdgeVariable, Formula, MatchPattern, Slots};
use crate::cypher::parse::syntax::{Direction, Operator};

/// Nanoseconds to find a list, to read one of its members, to hand on a row, and to search a list.
const LIST: f64 = 50.0;
const MEMBER: f64 = 2.0;
const ROW: f64 = 12.0;
const SEARCH: f64 = 70.0;
/// To look a node up by its id, or to start a scan.
const LOOKUP: f64 = 280.0;
/// The cost of a list that is not there.
const UNREADABLE: f64 = 1e9;
/// Past so many states, the search takes the step that gives the fewest rows.
const MOST_STATES: usize = 600;
/// The most counts that one step remembers.
const MOST_REMEMBERED: f64 = (1 << 18) as f64;

pub(super) fn members(mut parts: PartSet) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (parts != 0).then_some(parts.trailing_zeros() as usize);
        parts &= parts.wrapping_sub(1);
        first
    })
}

#[derive(Clone, Copy)]
pub(super) enum JoinMove {
    Scan(usize),
    /// The places of a test, and of one of its lookups.
    Seek(usize, usize),
    /// An edge, from one of its ends.
    Follow(usize, usize),
}

/// For each row that comes in: the time, and the rows that come out.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub cost: f64,
    pub rows: f64,
}

pub(super) struct JoinSearch<'a> {
    pub pattern: &'a MatchPattern,
    pub estimates: Estimates<'a>,
    pub tests: Vec<PatternTest<'a>>,
    /// What later operations read.
    pub needed: PartSet,
    /// For each part: the edges that it must differ from, and all that it has to do with.
    pub rivals: Vec<PartSet>,
    links: Vec<PartSet>,
    pub may_turn: bool,
    /// It only matters whether a row comes, and not how often.
    pub is_set: bool,
    /// Nothing is only counted.
    pub lists_all: bool,
    known: RefCell<BTreeMap<(PartSet, i32), (JoinMove, Forecast)>>,
}

impl<'a> JoinSearch<'a> {
    pub fn new(
        reader: &TestReader<'a>,
        estimates: Estimates<'a>,
        needed: &Slots,
        may_turn: bool,
        is_set: bool,
    ) -> Self {
        let pattern @ MatchPattern { nodes, edges, .. } = reader.pattern;
        let tests = Vec::from_iter(
            pattern
                .tests
                .iter()
                .map(|test| reader.read(test, &|node, at| estimates.kinds[node].possible[at])),
        );
        let mut rivals = vec![0; nodes.len() + edges.len()];
        for ((a, one), (b, other)) in
            (nodes.len()..).zip(edges).flat_map(|a| (nodes.len()..).zip(edges).map(move |b| (a, b)))
        {
            rivals[a] |= PartSet::from(a != b && estimates.are_rivals(one, other)) << b;
        }
        let mut links = rivals.clone();
        let joined = (nodes.len()..)
            .zip(edges)
            .flat_map(|(at, edge)| edge.ends.map(|end| 1 << at | 1 << end));
        for parts in joined.chain(tests.iter().map(|test| test.parts)) {
            members(parts).for_each(|part| links[part] |= parts);
        }
        Self {
            pattern,
            estimates,
            tests,
            needed: reader.parts(needed),
            rivals,
            links,
            may_turn,
            is_set,
            lists_all: false,
            known: RefCell::default(),
        }
    }

    pub fn edge_part(&self, edge: usize) -> PartSet {
        1 << (self.pattern.nodes.len() + edge)
    }

    pub fn edges(
        &self,
        parts: PartSet,
    ) -> impl Iterator<Item = (usize, &'a EdgeVariable)> + use<'a> {
        let edges = &self.pattern.edges;
        members(parts.unbounded_shr(self.pattern.nodes.len() as u32)).map(|at| (at, &edges[at]))
    }

    pub fn linked(&self, parts: PartSet) -> PartSet {
        members(parts).fold(0, |all, part| all | self.links[part])
    }

    /// The components that are only counted, the likeliest to be empty first, and all the rest.
    pub fn split(&self, todo: PartSet, rows: f64, counts: bool) -> (Vec<PartSet>, PartSet) {
        let (mut counted, mut left) = (Vec::new(), todo);
        while let Some(first) = members(left).next() {
            let (mut own, mut grown) = (0, 1 << first);
            while grown != own {
                (own, grown) = (grown, grown | self.linked(grown & !own) & todo);
            }
            counted.extend((counts || (own & self.needed == 0 && !self.lists_all)).then_some(own));
            left &= !own;
        }
        if counted.len() > 1 {
            counted.sort_by_cached_key(|&own| self.counted(own, rows).rows.to_bits());
        }
        let rest = counted.iter().fold(todo, |rest, own| rest & !own);
        (counted, rest)
    }

    /// The one node that a component's count depends on, if any, and how many counts are worth remembering.
    pub fn memo(&self, own: PartSet, rows: f64) -> Option<(Option<usize>, f64)> {
        let (around, nodes) = (self.linked(own) & !own, self.pattern.nodes.len());
        let hops =
            self.edges(own).flat_map(|(_, edge)| edge.edge_tests.iter().chain(&edge.node_tests));
        let reads_outside =
            self.tests.iter().any(|test| test.parts & own != 0 && test.reads_outside)
                || hops.into_iter().any(|test| test.1.reads().len() > 1);
        let key = members(around).next();
        let distinct = key.map_or(Some(1.0), |node| {
            (node < nodes && around.is_power_of_two()).then(|| self.estimates.sizes[node])
        })?;
        (!reads_outside && rows > 1.5 * distinct).then_some((key, distinct.min(MOST_REMEMBERED)))
    }

    fn counted(&self, own: PartSet, rows: f64) -> Forecast {
        let share = self
            .memo(own, rows)
            .map_or(1.0, |(key, _)| key.map_or(1.0, |node| self.estimates.sizes[node]) / rows);
        let inner = self.best(own, rows * share, true).1;
        let effort = if self.is_set { (1.0 / inner.rows).clamp(0.2, 1.0) } else { 1.0 };
        Forecast { cost: ROW + share * effort * inner.cost, rows: inner.rows }
    }

    /// With `counts`, nothing of it is read. The rows are those that are handed on, however often each counts.
    pub fn finish(&self, todo: PartSet, rows: f64, counts: bool) -> Forecast {
        let ((counted, rest), mut all) =
            (self.split(todo, rows, counts), Forecast { cost: 0.0, rows: 1.0 });
        let mut total = 1.0;
        for own in counted {
            let one = self.counted(own, rows * all.rows);
            (all, total) = (
                Forecast {
                    cost: all.cost + all.rows * one.cost,
                    rows: all.rows * one.rows.min(1.0),
                },
                total * one.rows,
            );
        }
        if rest == 0 {
            return Forecast { rows: if counts { total } else { all.rows }, ..all };
        }
        let listed = self.best(rest, rows * all.rows, false).1;
        Forecast { cost: all.cost + all.rows * listed.cost, rows: all.rows * listed.rows }
    }

    pub fn best(&self, todo: PartSet, rows: f64, counts: bool) -> (JoinMove, Forecast) {
        let key = (todo, rows.max(1.0).log(4.0) as i32);
        if let Some(&known) = self.known.borrow().get(&key) {
            return known;
        }
        let mut moves = Vec::from_iter(
            self.moves(todo, rows)
                .into_iter()
                .map(|step| (step, self.forecast(step, todo, rows, counts))),
        );
        moves.sort_by(|a, b| (a.1.cost + LIST * a.1.rows).total_cmp(&(b.1.cost + LIST * b.1.rows)));
        let mut best = None::<(JoinMove, Forecast)>;
        for (step, first) in moves {
            if best.is_some_and(|best| {
                best.1.cost <= first.cost || self.known.borrow().len() > MOST_STATES
            }) {
                continue;
            }
            let rest =
                self.finish(todo & !self.done(step, todo), (rows * first.rows).min(1e30), counts);
            let whole = Forecast {
                cost: (first.cost + first.rows * rest.cost).min(1e100),
                rows: (first.rows * rest.rows).clamp(1e-100, 1e100),
            };
            best = best.filter(|best| best.1.cost <= whole.cost).or(Some((step, whole)));
        }
        let best = best.expect("a node can be scanned, and else an edge has both its ends");
        self.known.borrow_mut().insert(key, best);
        best
    }

    fn moves(&self, todo: PartSet, rows: f64) -> Vec<JoinMove> {
        let (is_open, mut moves) = (|node: usize| todo >> node & 1 == 1, Vec::new());
        for (at, edge) in self.edges(todo) {
            let conditions = self
                .tests
                .iter()
                .filter(|test| test.owner == Some(at))
                .fold(0, |all, test| all | test.parts);
            // A shortest path goes around the clause's other edges, and needs all that its conditions read.
            let others = self
                .edges(self.rivals[self.pattern.nodes.len() + at] & todo)
                .any(|(other, own)| own.shortest.is_none() || other < at);
            if edge.shortest.is_some()
                && (others
                    || conditions & todo & !self.edge_part(at) != 0
                    || (conditions != 0 && edge.ends.into_iter().any(is_open)))
            {
                continue;
            }
            if edge.length.is_none() && !edge.ends.into_iter().any(is_open) {
                return vec![JoinMove::Follow(
                    at,
                    usize::from(
                        self.pattern.nodes[edge.ends[1]].slot
                            < self.pattern.nodes[edge.ends[0]].slot,
                    ),
                )];
            }
            moves.extend(
                (0..2).filter(|&end| !is_open(edge.ends[end])).map(|end| JoinMove::Follow(at, end)),
            );
        }
        let mut scans = Vec::from_iter((0..self.pattern.nodes.len()).filter(|&node| is_open(node)));
        if moves.iter().any(|&step| !self.is_unreadable(step)) {
            scans.retain(|&node| {
                rows < 2.0 && self.tests.iter().any(|test| test.parts & todo == 1 << node)
            });
        }
        for (at, test) in self.tests.iter().enumerate() {
            let ready = test
                .lookups
                .iter()
                .enumerate()
                .filter(|(_, own)| is_open(own.node) && own.needs & todo == 0);
            for (place, lookup) in ready {
                scans.retain(|&node| node != lookup.node);
                moves.push(JoinMove::Seek(at, place));
            }
        }
        moves.extend(scans.into_iter().map(JoinMove::Scan));
        if moves.is_empty() {
            moves.extend(self.edges(todo).map(|(at, _)| JoinMove::Follow(at, 0)).take(1));
        }
        moves
    }

    /// Whether the lists from that end hold incoming edges that are not there.
    pub fn cannot_read(&self, direction: Direction, end: usize) -> bool {
        !self.may_turn && direction != [Direction::Right, Direction::Left][end]
    }

    fn is_unreadable(&self, step: JoinMove) -> bool {
        matches!(step, JoinMove::Follow(edge, end) if self.cannot_read(self.pattern.edges[edge].direction, end))
    }

    /// The other edges that the far end of an edge has to bound nodes, each with the end that such a node is.
    pub fn closers(&self, edge: usize, end: usize, todo: PartSet) -> Vec<(usize, usize)> {
        let (own, mut all) = (&self.pattern.edges[edge], Vec::new());
        let to = own.ends[1 - end];
        if own.length.is_none() && todo >> to & 1 == 1 {
            for (at, other) in
                self.edges(todo).filter(|&(at, other)| at != edge && other.length.is_none())
            {
                all.extend(
                    (0..2)
                        .find(|&end| other.ends[1 - end] == to && todo >> other.ends[end] & 1 == 0)
                        .map(|end| (at, end)),
                );
            }
        }
        all
    }

    /// What a move binds.
    pub fn done(&self, step: JoinMove, todo: PartSet) -> PartSet {
        todo & match step {
            JoinMove::Scan(node) => 1 << node,
            JoinMove::Seek(test, lookup) => 1 << self.tests[test].lookups[lookup].node,
            JoinMove::Follow(edge, end) => {
                let closers = self
                    .closers(edge, end, todo)
                    .into_iter()
                    .fold(0, |all, closer| all | self.edge_part(closer.0));
                closers | self.edge_part(edge) | 1 << self.pattern.edges[edge].ends[1 - end]
            }
        }
    }

    /// The tests that can be made after a move, and not before.
    pub fn due(&self, step: JoinMove, todo: PartSet) -> impl Iterator<Item = &PatternTest<'a>> {
        let done = self.done(step, todo);
        let is_met = move |at: usize| matches!(step, JoinMove::Seek(test, lookup) if test == at && self.tests[at].lookups[lookup].is_exact);
        self.tests
            .iter()
            .zip(0..)
            .filter(move |(test, at)| {
                test.parts & done != 0 && test.parts & todo & !done == 0 && !is_met(*at)
            })
            .map(|own| own.0)
    }

    /// The two sides of an equation, if the first reads only `node`, and the second other things.
    pub fn equation(&self, test: &PatternTest<'a>, node: usize) -> Option<[&'a Formula; 2]> {
        let ([a, b], slot) = (
            <&[Formula; 2]>::try_from(test.formula.operands(Operator::Equal)?).ok()?,
            self.pattern.nodes[node].slot,
        );
        [[a, b], [b, a]].into_iter().find(|[own, other]| {
            own.reads().into_iter().eq([slot])
                && !other.reads().is_empty()
                && !other.reads().contains(&slot)
        })
    }

    pub fn forecast(&self, step: JoinMove, todo: PartSet, rows: f64, counts: bool) -> Forecast {
        let is_last = counts
            && todo == self.done(step, todo)
            && self.due(step, todo).all(|test| test.pair.is_some());
        let mut own = match step {
            JoinMove::Seek(test, lookup) => {
                let values = self.tests[test].lookups[lookup]
                    .values
                    .operands(Operator::List)
                    .map_or(5.0, |all| all.len() as f64);
                Forecast { cost: LOOKUP * values, rows: values }
            }
            JoinMove::Scan(node) => {
                let (size, mut all) =
                    (self.estimates.sizes[node], Forecast { cost: 0.0, rows: 1.0 });
                let read = if self.estimates.kinds[node].possible.iter().all(|&own| own) {
                    self.estimates.scanned(node).len() as f64
                } else {
                    size
                };
                for test in self.due(step, todo) {
                    let is_kept = (test.parts == 1 << node && !test.reads_outside)
                        || self.equation(test, node).is_some();
                    all = Forecast {
                        cost: all.cost
                            + all.rows * test.cost / if is_kept { rows.max(1.0) } else { 1.0 },
                        rows: all.rows * test.selectivity,
                    };
                }
                let kept = (size * all.rows).max(1.0);
                return Forecast {
                    cost: LOOKUP + size * all.cost + read * MEMBER + kept * ROW,
                    rows: kept,
                };
            }
            JoinMove::Follow(edge, end) => self.follow(edge, end, todo, is_last),
        };
        for test in self.due(step, todo) {
            own = Forecast {
                cost: own.cost + own.rows * if test.pair.is_some() { MEMBER } else { test.cost },
                rows: own.rows * test.selectivity,
            };
        }
        own
    }

    fn follow(&self, at: usize, end: usize, todo: PartSet, is_last: bool) -> Forecast {
        let (edge, Fanout { listed, kept }) =
            (&self.pattern.edges[at], self.estimates.fanouts[at][end]);
        let bound = self.linked(1 << edge.ends[end]) & !todo;
        let bias = self.estimates.bias(edge, end, self.edges(bound).map(|own| own.1));
        let fanout = Fanout { listed: listed * bias, kept: kept * bias };
        let (to, lists) =
            (edge.ends[1 - end], if edge.direction == Direction::Either { 2.0 } else { 1.0 });
        // Cycles close far more often than chance would have it.
        let chance = |edge: usize, end: usize| {
            f64::sqrt(
                self.estimates.fanouts[edge][end].kept
                    / self.estimates.sizes[self.pattern.edges[edge].ends[1 - end]],
            )
            .min(1.0)
        };
        let (is_open, penalty) = (
            todo >> to & 1 == 1,
            if self.cannot_read(edge.direction, end) { UNREADABLE } else { 0.0 },
        );
        if edge.length.is_some() {
            let is_search = edge.shortest.is_some() || self.is_set;
            let reached = if is_search {
                fanout.listed.min(self.estimates.sizes[to].max(10.0))
            } else {
                fanout.listed
            };
            let visited =
                if edge.shortest.is_some() && !is_open { 2.0 * reached.sqrt() } else { reached };
            return Forecast {
                cost: penalty + lists * LIST + visited * LIST,
                rows: if is_open { reached } else { chance(at, end) },
            };
        } else if !is_open {
            return Forecast { cost: lists * SEARCH, rows: chance(at, end) };
        }
        let mut own =
            Forecast { cost: penalty + lists * LIST + fanout.listed * MEMBER, rows: fanout.kept };
        for (closer, end) in self.closers(at, end, todo) {
            let each = if self.cannot_read(self.pattern.edges[closer].direction, end) {
                SEARCH
            } else {
                MEMBER
            };
            own = Forecast {
                cost: own.cost + LIST + own.rows * each,
                rows: own.rows * chance(closer, end),
            };
        }
        Forecast { cost: own.cost + if is_last { 0.0 } else { own.rows * ROW }, ..own }
    }
}
