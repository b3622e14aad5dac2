//! Queries after 1% has changed, over the same on a fresh build.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use fastrand::Rng;
use tersedb::{Graph, Map, Set, Snapshot};
use tersedb_bench::{Adjacency, Csr, Race, Table, node};

use crate::subject::{Content, NAME, Subject};

const QUERIES: usize = 200_000;
const FIRST: &str = "first query, ms";

pub fn tables(subjects: &[Subject]) -> Result<[Table; 3]> {
    let mut tables = [
        &["Graph", "degree", "neighbor", "has-edge", "scan", "`edges()`", "search", FIRST][..],
        &["Map", "hit", "id to key", "prefix scan", FIRST],
        &["Set", "rank", "select", "iteration", FIRST],
    ]
    .map(Table::new);
    for subject in subjects {
        let is_graph = matches!(subject.content, Content::Graph(_));
        let cases = [
            ("", false, false),
            (", with new nodes", true, false),
            (", while serving", false, true),
        ];
        for (case, adds_nodes, serves) in cases.into_iter().filter(|case| is_graph || !case.1) {
            let [changed, fresh] = changed_and_fresh(subject, adds_nodes, serves)?;
            let (table, figures) = match subject.content {
                Content::Graph(_) => (0, graphs([changed.graph(NAME)?, fresh.graph(NAME)?])?),
                Content::Map(_) => (1, maps([changed.map(NAME)?, fresh.map(NAME)?])?),
                Content::Set(_) => (2, sets([changed.set(NAME)?, fresh.set(NAME)?])?),
            };
            let name = subject.name.clone() + case;
            tables[table].row(&name, figures.iter().map(|figure| format!("{figure:.2}")));
        }
    }
    Ok(tables)
}

/// A store that serves is queried after each commit, and ends on one of a single change.
fn changed_and_fresh(subject: &Subject, adds_nodes: bool, serves: bool) -> Result<[Snapshot; 2]> {
    let ((_folder, store), mut rng) = (subject.store()?, Rng::with_seed(3));
    for _ in 0..10 {
        let added = subject.change(&store, subject.len() / 1000, adds_nodes, &mut rng)?;
        if serves {
            added.find(&store)?;
        }
    }
    store.merge()?;
    if serves {
        subject.change(&store, 1, false, &mut rng)?;
    }
    let changed = store.snapshot()?;
    anyhow::ensure!(!changed.dataset(NAME)?.layers()?.is_empty(), "the changes were merged");
    store.compact()?;
    Ok([changed, store.snapshot()?])
}

fn ratio<T, Q>(pair: &[T; 2], queries: &[Q], ask: impl Fn(&T, &Q) -> u64) -> Result<f64> {
    let race =
        pair.iter().zip(["changed", "fresh"]).fold(Race::new(queries), |race, (one, name)| {
            let ask = &ask;
            race.each(name, move |query| ask(one, query))
        });
    race.run().map(|times| times[0] / times[1])
}

fn milliseconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(work());
    start.elapsed().as_secs_f64() * 1e3
}

fn graphs(pair: [Graph; 2]) -> Result<Vec<f64>> {
    let first = milliseconds(|| pair[0].degree(node(0)));
    let csr = Csr::of(&pair[1]);
    let queries = csr.queries(QUERIES);
    let hub = (0..csr.node_count()).max_by_key(|&u| csr.list(u).len()).unwrap_or(0);
    Ok(vec![
        ratio(&pair, &queries.nodes, |graph, &u| Adjacency::degree(graph, u))?,
        ratio(&pair, &queries.places, |graph, &(u, index)| Adjacency::neighbor(graph, u, index))?,
        ratio(&pair, &queries.pairs, |graph, &(u, v)| Adjacency::has_edge(graph, u, v).into())?,
        ratio(&pair, &queries.nodes, |graph, &u| graph.scan(u))?,
        ratio(&pair, &[()], |graph, ()| graph.edges().map(|edge| edge.target.index()).sum())?,
        ratio(&pair, &[hub], |graph, &hub| graph.bfs(node(hub)).map(|(_, depth)| depth).sum())?,
        first,
    ])
}

fn maps(pair: [Map; 2]) -> Result<Vec<f64>> {
    let first = milliseconds(|| pair[0].id("a"));
    let ids = random_below(pair[1].len());
    let keys: Vec<_> = ids.iter().filter_map(|&id| pair[1].key(id)).collect();
    let scan = |map: &Map, key: &Vec<u8>| {
        let mut scan = map.prefix(&key[..key.len().div_ceil(2)]);
        std::iter::from_fn(|| Some(scan.next_ref()?.0.len() as u64)).take(100).sum()
    };
    Ok(vec![
        ratio(&pair, &keys, |map, key| map.id(key).unwrap_or(0))?,
        ratio(&pair, &ids, |map, &id| map.key(id).map_or(0, |key| key.len() as u64))?,
        ratio(&pair, &keys[..QUERIES / 10], scan)?,
        first,
    ])
}

fn sets(pair: [Set; 2]) -> Result<Vec<f64>> {
    let first = milliseconds(|| pair[0].select(0));
    let indexes = random_below(pair[1].len());
    let members: Vec<_> = indexes.iter().filter_map(|&index| pair[1].select(index)).collect();
    Ok(vec![
        ratio(&pair, &members, |set, &member| set.rank(member).unwrap_or(0))?,
        ratio(&pair, &indexes, |set, &index| set.select(index).unwrap_or(0))?,
        ratio(&pair, &[()], |set, ()| set.iter().sum())?,
        first,
    ])
}

fn random_below(end: u64) -> Vec<u64> {
    let mut rng = Rng::with_seed(4);
    (0..QUERIES).map(|_| rng.u64(..end)).collect()
}
