//! Random patterns on random graphs, against a matcher that tries everything.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use tersedb::cypher::Engine;
use tersedb::{
    Edge, Graph, GraphBuilder, GraphUpdate, NodeId, NodeKey, Repeats, StoredEdge, Value,
};

use crate::support::stores::new_store;

const LABELS: [&str; 3] = ["X", "Y", "Z"];
const TYPES: [&str; 2] = ["A", "B"];

/// Directed or not, with or without types, labels, parallel edges and the reverse; perhaps updated, perhaps a view.
fn graph(rng: &mut Rng) -> Graph {
    let [is_directed, has_reverse, has_types, has_labels, keeps, is_updated] =
        [3, 2, 2, 3, 2, 2].map(|odds| rng.u8(..odds) > 0);
    let nodes = rng.u64(2..8);
    let edge = |rng: &mut Rng| {
        let [source, target] = [(); 2].map(|()| rng.u64(..nodes)).map(|id| {
            if has_types { NodeKey::typed(TYPES[id as usize % 2], id) } else { id.into() }
        });
        let edge = Edge::new(source, target).weight(rng.i64(..).rem_euclid(4));
        if has_labels { edge.label(LABELS[rng.usize(..5) / 2]) } else { edge }
    };
    let builder = if is_directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
    let builder = if has_reverse { builder.with_reverse() } else { builder };
    let mut builder = builder.with_repeats(if keeps { Repeats::Keep } else { Repeats::Last });
    (0..rng.usize(2..16)).for_each(|_| builder.add(edge(rng)).unwrap());
    let (_folder, store) = new_store();
    let mut tx = store.write().unwrap();
    tx.put("g", builder).unwrap();
    tx.commit().unwrap();
    let store = store.auto_merge(false);
    if is_updated {
        let (mut tx, mut update) = (
            store.write().unwrap(),
            GraphUpdate::new(&store.snapshot().unwrap().graph("g").unwrap()),
        );
        (0..3).for_each(|_| update.remove(edge(rng)).and_then(|()| update.add(edge(rng))).unwrap());
        tx.put("g", update).unwrap();
        tx.commit().unwrap();
    }
    let graph = store.snapshot().unwrap().graph("g").unwrap();
    match rng.u8(..7) {
        0 => graph.filter(&"weight > 0".parse().unwrap()).unwrap(),
        1 => graph.subgraph(graph.nodes().filter(|_| rng.u8(..5) > 0)),
        2 if has_labels => {
            graph.with_labels(LABELS[..rng.usize(1..3)].iter().filter_map(|name| graph.label(name)))
        }
        _ => graph,
    }
}

#[derive(Clone)]
struct Link {
    ends: [usize; 2],
    /// Right, left, or either.
    direction: usize,
    labels: &'static [&'static str],
    length: Option<[usize; 2]>,
}

impl Link {
    fn random(rng: &mut Rng, ends: [usize; 2], is_long: bool) -> Self {
        let labels =
            [&LABELS[..0], &LABELS[..0], &LABELS[..1], &LABELS[1..2], &LABELS[..2]][rng.usize(..5)];
        Self {
            ends,
            direction: rng.usize(..3),
            labels,
            length: is_long.then(|| [[0, 2], [1, 2], [2, 2], [1, 3]][rng.usize(..4)]),
        }
    }

    fn text(&self, name: &str) -> String {
        let labels = if self.labels.is_empty() {
            String::new()
        } else {
            format!(":{}", self.labels.join("|"))
        };
        let length = self.length.map_or(String::new(), |[least, most]| format!("*{least}..{most}"));
        let ([left, right], [a, b]) = ([["", ">"], ["<", ""], ["", ""]][self.direction], self.ends);
        format!("(n{a}){left}-[{name}{labels}{length}]-{right}(n{b})")
    }

    /// Each path from a node that takes none of the `used` edges: where it ends, and its edges.
    fn paths(
        &self,
        graph: &Graph,
        from: NodeId,
        used: &[StoredEdge],
    ) -> Vec<(NodeId, Vec<StoredEdge>)> {
        let ([least, most], mut all, mut at) =
            (self.length.unwrap_or([1, 1]), vec![(from, Vec::<StoredEdge>::new())], 0);
        let fits = |edge: &StoredEdge| {
            self.labels.is_empty()
                || self
                    .labels
                    .iter()
                    .any(|name| edge.label.is_some() && graph.label(name) == edge.label)
        };
        while let Some((node, path)) = all.get(at).cloned() {
            for edge in graph.edges().filter(|edge| {
                path.len() < most
                    && fits(edge)
                    && used.iter().chain(&path).all(|own| own.id != edge.id)
            }) {
                let direction = if graph.is_directed() { self.direction } else { 2 };
                let to = if edge.source == node && direction != 1 {
                    Some(edge.target)
                } else {
                    (edge.target == node && direction != 0).then_some(edge.source)
                };
                all.extend(to.map(|to| (to, [&path[..], &[edge]].concat())));
            }
            at += 1;
        }
        all.retain(|own| own.1.len() >= least);
        all
    }
}

enum Rule {
    Differ(usize, usize),
    Joined(Link, bool),
    Type(usize, &'static str),
    Id(usize, u64),
    Heavy(usize),
}

/// The nodes, and the edges of each link.
type Match = (Vec<Option<NodeId>>, Vec<Option<Vec<StoredEdge>>>);

impl Rule {
    fn text(&self) -> String {
        match self {
            Self::Differ(a, b) => format!("n{a} <> n{b}"),
            Self::Joined(link, is_wanted) => {
                format!("{}{}", if *is_wanted { "" } else { "NOT " }, link.text(""))
            }
            Self::Type(node, name) => format!("n{node}:{name}"),
            Self::Id(node, id) => format!("n{node}.id IN [{id}, {}]", id + 1),
            Self::Heavy(link) => format!("all(e IN [] + r{link} WHERE e.weight > 0)"),
        }
    }

    fn holds(&self, graph: &Graph, (nodes, edges): &Match) -> bool {
        match *self {
            Self::Differ(a, b) => nodes[a] != nodes[b],
            Self::Joined(ref link, is_wanted) => {
                link.paths(graph, nodes[link.ends[0]].unwrap(), &[])
                    .iter()
                    .any(|path| Some(path.0) == nodes[link.ends[1]])
                    == is_wanted
            }
            Self::Type(node, name) => graph.node_type(nodes[node].unwrap()) == Some(name),
            Self::Id(node, id) => (id..id + 2).contains(
                &(graph.node_property("id").unwrap().int(nodes[node].unwrap()).unwrap() as u64),
            ),
            Self::Heavy(link) => {
                edges[link].iter().flatten().all(|edge| edge.weight.unwrap().to_f64() > 0.0)
            }
        }
    }
}

/// Extends matches by the links of one clause.
fn extend(graph: &Graph, mut all: Vec<Match>, links: &[Link]) -> Vec<Match> {
    for (link, at) in links.iter().zip(0..) {
        all = Vec::from_iter(all.into_iter().flat_map(|(nodes, edges)| {
            let used =
                Vec::from_iter(edges[edges.len() - at..].iter().flatten().flatten().copied());
            let starts = Vec::from_iter(
                graph.nodes().filter(|&node| nodes[link.ends[0]].is_none_or(|own| own == node)),
            );
            let paths = starts.into_iter().flat_map(|from| {
                link.paths(graph, from, &used).into_iter().map(move |(to, path)| (from, to, path))
            });
            Vec::from_iter(paths.filter_map(|(from, to, path)| {
                let mut nodes = nodes.clone();
                nodes[link.ends[0]] = Some(from);
                (*nodes[link.ends[1]].get_or_insert(to) == to)
                    .then(|| (nodes, [&edges[..], &[Some(path)]].concat()))
            }))
        }));
    }
    all
}

fn rows(engine: &Engine, text: &str) -> Vec<Vec<String>> {
    let query = engine.prepare(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let mut rows = Vec::from_iter(
        query
            .rows(&[])
            .unwrap()
            .iter()
            .map(|row| row.iter().map(Value::to_string).collect::<Vec<_>>()),
    );
    rows.sort();
    rows
}

fn check_pattern(rng: &mut Rng, graph: &Graph, engine: &Engine) {
    let (mut nodes, mut links, mut has_long) = (1, Vec::new(), false);
    for _ in 0..rng.usize(1..5) {
        let (to, is_long) = (
            if rng.u8(..3) == 0 { rng.usize(..nodes) } else { nodes },
            !has_long && rng.u8(..5) == 0,
        );
        let from = if rng.bool() { nodes - 1 } else { rng.usize(..nodes) };
        links.push(Link::random(rng, [from, to], is_long));
        (nodes, has_long) = (nodes.max(to + 1), has_long || is_long);
    }
    let (first, second) =
        links.split_at(if rng.bool() { links.len() } else { rng.usize(1..=links.len()) });
    let (early, is_optional) = (
        first.iter().flat_map(|link| link.ends).max().unwrap() + 1,
        rng.bool() && !second.is_empty(),
    );
    let rules = Vec::from_iter((0..rng.usize(..3)).map(|_| {
        let [a, b] = [(); 2].map(|()| rng.usize(..early));
        match rng.u8(..6) {
            0 => Rule::Differ(a, b),
            1 | 2 => Rule::Joined(Link::random(rng, [a, b], false), rng.bool()),
            3 => Rule::Type(a, TYPES[b % 2]),
            4 => Rule::Id(a, rng.u64(..5)),
            _ => Rule::Heavy(a % first.len()),
        }
    }));
    let listed = |links: &[Link], first: usize| {
        Vec::from_iter(links.iter().zip(first..).map(|(link, at)| link.text(&format!("r{at}"))))
    };
    let (types, tests): (Vec<_>, Vec<_>) =
        rules.iter().partition(|rule| matches!(rule, Rule::Type(..)));
    let paths =
        listed(first, 0).into_iter().chain(types.iter().map(|rule| format!("({})", rule.text())));
    let mut text = format!(
        "MATCH {} WHERE true{}",
        Vec::from_iter(paths).join(", "),
        String::from_iter(tests.iter().map(|rule| format!(" AND {}", rule.text())))
    );
    if !second.is_empty() {
        text += &format!(
            " {}MATCH {}",
            if is_optional { "OPTIONAL " } else { "" },
            listed(second, first.len()).join(", ")
        );
    }
    let mut all = Vec::new();
    for own in extend(graph, vec![(vec![None; nodes], Vec::new())], first)
        .into_iter()
        .filter(|own| rules.iter().all(|rule| rule.holds(graph, own)))
    {
        let more = extend(graph, vec![own.clone()], second);
        all.extend(
            (more.is_empty() && is_optional)
                .then(|| (own.0, [own.1, vec![None; second.len()]].concat()))
                .into_iter()
                .chain(more),
        );
    }
    let (shown, link) = (
        Vec::from_iter((0..nodes).filter(|_| rng.u8(..3) == 0)),
        (rng.u8(..4) == 0).then(|| rng.usize(..links.len())),
    );
    let columns = shown
        .iter()
        .map(|node| format!(", id(n{node})"))
        .chain(link.map(|link| format!(", [e IN [] + r{link} | id(e)]")));
    let (columns, mut counts) = (String::from_iter(columns), BTreeMap::<Vec<String>, u64>::new());
    for (nodes, edges) in &all {
        let ids = |link: usize| {
            Value::from(
                edges[link]
                    .as_ref()
                    .map(|path| Vec::from_iter(path.iter().map(|edge| edge.id.index()))),
            )
        };
        let cells =
            shown.iter().map(|&at| nodes[at].map(NodeId::index).into()).chain(link.map(ids));
        *counts
            .entry([Value::Int(0)].into_iter().chain(cells).map(|cell| cell.to_string()).collect())
            .or_default() += 1;
    }
    let counted = counts.iter().map(|(key, count)| [key.clone(), vec![count.to_string()]].concat());
    for (ending, expected) in [
        (format!("0{columns}, count(*)"), Vec::from_iter(counted)),
        (format!("DISTINCT 0{columns}"), counts.keys().cloned().collect()),
    ] {
        let text = format!("{text} RETURN {ending}");
        assert_eq!(
            rows(engine, &text),
            expected,
            "{text}\n{}\n{graph:?}",
            engine.prepare(&text).unwrap().explain()
        );
    }
}

fn check_shortest(rng: &mut Rng, graph: &Graph, engine: &Engine) {
    let link = Link::random(rng, [0, 1], true);
    let link = Link { length: link.length.map(|[least, most]| [least.min(1), most]), ..link };
    let (mut every, mut one) = (Vec::new(), BTreeSet::new());
    for from in graph.nodes() {
        let paths = link.paths(graph, from, &[]);
        for (to, path) in paths.iter().filter(|(to, path)| {
            (*to != from || path.is_empty())
                && paths.iter().all(|other| other.0 != *to || other.1.len() >= path.len())
        }) {
            let ids = Value::from(Vec::from_iter(path.iter().map(|edge| edge.id.index())));
            every.push(vec![from.to_string(), to.to_string(), ids.to_string()]);
            one.insert(vec![from.to_string(), to.to_string(), path.len().to_string()]);
        }
    }
    every.sort();
    for start in ["", "MATCH (n0), (n1) WITH * LIMIT 999 "] {
        let ask = |function, cell| {
            rows(
                engine,
                &format!(
                    "{start}MATCH p = {function}({}) RETURN id(n0), id(n1), {cell}",
                    link.text("r")
                ),
            )
        };
        assert_eq!(ask("allShortestPaths", "[e IN r | id(e)]"), every, "{start}{}", link.text("r"));
        assert_eq!(
            ask("shortestPath", "length(p)"),
            Vec::from_iter(one.clone()),
            "{start}{}",
            link.text("r")
        );
    }
}

#[test]
fn random_patterns_match_as_they_do_naively() {
    for seed in 0..std::env::var("TERSE_SEEDS").map_or(250, |count| count.parse().unwrap()) {
        let rng = &mut Rng::with_seed(seed);
        let graph = graph(rng);
        let engine = Engine::new(&graph);
        (0..12).for_each(|_| check_pattern(rng, &graph, &engine));
        check_shortest(rng, &graph, &engine);
    }
}

/// A hub among leaves, so that lists are searched and not read, and tables of bits are not exact.
#[test]
fn cycles_are_counted_right_at_a_hub() {
    let (mut builder, mut rng) = (GraphBuilder::directed().with_reverse(), Rng::with_seed(1));
    for node in 1..9000 {
        [(0, node), (node, rng.u64(..9000) / 40 * 40), (node, (node + rng.u64(..3)) % 9000)]
            .into_iter()
            .for_each(|(u, v)| builder.add_edge(u, v).unwrap());
    }
    let graph = builder.build().unwrap();
    let (mut closed, mut cycles) = (0, 0);
    for (a, b) in graph.edges().map(|edge| (edge.source, edge.target)) {
        for c in graph.neighbors(b).filter(|&c| (a, b) != (b, c)) {
            let is_new = |edge| edge != (a, b) && edge != (b, c);
            closed += u64::from(graph.has_edge(a, c) && is_new((a, c)));
            cycles += u64::from(graph.has_edge(c, a) && is_new((c, a)));
        }
    }
    for (closer, count) in [("(a)-->(c)", closed), ("(c)-->(a)", cycles)] {
        assert_eq!(
            rows(&Engine::new(&graph), &format!("MATCH (a)-->(b)-->(c), {closer} RETURN count(*)")),
            [[count.to_string()]]
        );
    }
}
