//! The times of a model's edges, and the check of a graph's events.

use fastrand::Rng;
use tersedb::{Adjacency, BatchSampler, Date, EdgeId, Event, Graph, NodeId, Relation, Strategy};
use tersedb::{TimeUnit, Timestamp, Value, Window};

use super::check::Listed;
use super::edits::Properties;
use super::plain::Plain;

pub const TIME: &str = "at";

/// The times that edges may have, ascending. A *tick* is a place among them.
#[derive(Clone)]
pub struct Times(pub Vec<Value<'static>>);

impl Times {
    pub fn random(rng: &mut Rng) -> Self {
        let ticks = -3..rng.choice([-2, 2, 40]).unwrap();
        let stamp = |tick: i32| Timestamp::new(i64::from(tick) * 60_000, TimeUnit::Millisecond);
        Self(match rng.u8(..8) {
            0 => [i64::MIN, i64::MIN + 1, -1, 0, i64::MAX - 1, i64::MAX].map(Value::from).into(),
            1 => [f64::MIN, -1.5, 0.0, 5e-324, 0.1 + 0.2, 1e300].map(Value::from).into(),
            2 => ticks.map(|tick| (f64::from(tick) / 100.0).into()).collect(),
            3 => ticks.map(|tick| Date(tick).into()).collect(),
            4 => ticks.map(|tick| stamp(tick).in_zone("UTC").into()).collect(),
            5 => ticks.map(|tick| i64::from(tick).pow(9).into()).collect(),
            _ => ticks.map(Value::from).collect(),
        })
    }

    pub fn any(&self, rng: &mut Rng) -> Value<'static> {
        rng.choice(&self.0).unwrap().clone()
    }

    /// Two ticks in order.
    pub fn span(&self, rng: &mut Rng) -> [usize; 2] {
        let mut ticks = [(); 2].map(|()| rng.usize(..self.0.len()));
        ticks.sort_unstable();
        ticks
    }

    pub fn tick(&self, time: &Value) -> usize {
        self.0.iter().position(|own| own == time).unwrap()
    }
}

pub fn time_in(properties: &Properties) -> Option<&Value<'static>> {
    properties.iter().find(|own| own.0 == TIME).map(|own| &own.1)
}

pub fn window(graph: &Graph, since: Value, before: Value) -> Window {
    let clock = graph.clock().unwrap();
    clock.since(since).unwrap().and(clock.before(before).unwrap())
}

/// An event as the model has it: its tick, its edge and its neighbour.
type Ticked = (usize, EdgeId, NodeId);

/// `lists` has the edges of each node.
pub fn check_events(side: Adjacency<'_>, lists: &[Vec<Listed>], plain: &Plain) {
    let Some(times) = &plain.times else { return assert!(side.events().is_err()) };
    let (events, clock) = (side.events().unwrap(), side.graph().clock().unwrap());
    let tick_of = |id: EdgeId| {
        let at = plain.edges.binary_search_by_key(&id.index(), |edge| edge.id).unwrap();
        times.tick(&plain.edges[at].values[TIME])
    };
    let ticked = |some: &[Event]| -> Vec<Ticked> {
        some.iter().map(|own| (times.tick(&clock.value(own.time)), own.id, own.neighbor)).collect()
    };
    let (mut rng, mut queries, mut right) =
        (Rng::with_seed(plain.edges.len() as u64), vec![], vec![]);
    for (list, node) in lists.iter().zip((0..).map(NodeId::new)) {
        let mut all = Vec::from_iter(list.iter().map(|edge| (tick_of(edge.2), edge.2, edge.1)));
        all.sort_unstable_by(|a, b| b.cmp(a));
        let [first, last] = times.span(&mut rng);
        let [early, late] = [first, last].map(|tick| times.0[tick].clone());
        for (window, ticks) in [
            (Window::ALL, 0..usize::MAX),
            (clock.before(late.clone()).unwrap(), 0..last),
            (clock.after(early.clone()).unwrap(), first + 1..usize::MAX),
            (clock.since(early).unwrap().and(clock.until(late).unwrap()), first..last + 1),
        ] {
            let own = Vec::from_iter(all.iter().copied().filter(|own| ticks.contains(&own.0)));
            assert_eq!(events.count(node, window), own.len() as u64, "{side:?} {node} {ticks:?}");
            assert_eq!(ticked(&events.recent(node, window, usize::MAX)), own, "{side:?} {node}");
            queries.push((node, window));
            right.push(own);
        }
    }
    let (mut counts, mut recent) = (vec![0; queries.len()], Vec::new());
    events.count_batch(&queries, &mut counts);
    events.recent_batch(&queries, 3, |some| recent.push(ticked(some)));
    assert!(counts.into_iter().eq(right.iter().map(|own| own.len() as u64)));
    assert_eq!(recent, Vec::from_iter(right.iter().map(|own| &own[..own.len().min(3)])));
    assert_eq!(events.count(NodeId::new(lists.len() as u64), Window::ALL), 0);
    check_samples(side, &queries, right);
}

/// Of the `right` events of each query, a sample takes three that are not hidden.
fn check_samples(side: Adjacency<'_>, queries: &[(NodeId, Window)], mut right: Vec<Vec<Ticked>>) {
    let (nodes, windows): (Vec<_>, Vec<_>) = queries.iter().copied().unzip();
    let hidden =
        Vec::from_iter(right.iter().flatten().map(|own| own.1).filter(|id| id.index() % 7 == 0));
    right.iter_mut().for_each(|all| all.retain(|own| own.1.index() % 7 != 0));
    for strategy in [Strategy::Uniform, Strategy::Last] {
        let sampler = BatchSampler::new([Relation::new(side, [3])]).strategy(strategy);
        let batch = sampler.sample(&nodes, Some(&windows), &hidden, 5).unwrap();
        let (edges, mut taken) = (&batch.edges[0], vec![Vec::new(); queries.len()]);
        for ((&row, &neighbor), &id) in edges.rows.iter().zip(&edges.neighbors).zip(&edges.ids) {
            let own = (id, batch.nodes[neighbor]);
            taken[row].push(right[row].iter().position(|one| (one.1, one.2) == own).unwrap());
        }
        for (mut places, all) in taken.into_iter().zip(&right) {
            assert!(strategy != Strategy::Last || places.iter().copied().eq(0..places.len()));
            places.sort_unstable();
            places.dedup();
            assert_eq!(places.len(), all.len().min(3));
        }
    }
}
