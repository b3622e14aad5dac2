use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use tersedb::Error;
use tersedb::cypher::{Engine, QueryOptions};

use super::{answer, random_graph};

/// None of them would end in years.
const ENDLESS: [&str; 5] = [
    "MATCH (a)-[*]->(b) RETURN count(*)",
    "MATCH (a), (b), (c), (d), (e) WHERE a.id + b.id + c.id + d.id + e.id < 0 RETURN a",
    "UNWIND range(1, 9223372036854775807) AS x RETURN sum(x % 2)",
    "WITH range(1, 9999) AS l RETURN reduce(s = 0, a IN l | reduce(t = 0, b IN l | reduce(u = 0, c IN l | reduce(v = 0, d IN l | 0))))",
    "MATCH p = shortestPath(({id: 1})-[*]->({id: 2})) WHERE length(p) < 0 RETURN p",
];

fn outcome(engine: &Engine, text: &str, options: &QueryOptions) -> tersedb::Result<()> {
    engine.prepare(text)?.run(&[], options, |_| ControlFlow::Continue(()))
}

#[test]
fn endless_work_stops_at_a_timeout_or_a_flag() {
    let engine = Engine::new(&random_graph(2000, 5));
    for text in ENDLESS {
        let outcomes = [
            QueryOptions::new().timeout(Duration::from_millis(30)),
            QueryOptions::new().cancel_when(Arc::new(true.into())),
        ]
        .map(|options| outcome(&engine, text, &options));
        assert!(
            matches!(outcomes, [Err(Error::TimedOut { .. }), Err(Error::Cancelled { .. })]),
            "{text}: {outcomes:?}"
        );
    }
}

#[test]
fn a_limit_or_the_reader_ends_endless_rows() {
    let engine = Engine::new(&random_graph(2000, 5));
    for start in [
        "MATCH (a)-[*]->(b)",
        "MATCH (a), (b), (c), (d), (e)",
        "UNWIND range(1, 9223372036854775807) AS b",
    ] {
        assert_eq!(
            answer(&engine, &format!("{start} WITH DISTINCT b LIMIT 9 RETURN count(*)")),
            "9"
        );
        let mut left = 70_000;
        let take = |_: &[tersedb::Value]| {
            left -= 1;
            if left == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        engine
            .prepare(&format!("{start} RETURN 1 UNION ALL RETURN 1"))
            .unwrap()
            .run(&[], &QueryOptions::new(), take)
            .unwrap();
        assert_eq!(left, 0);
    }
}

#[test]
fn whatever_grows_stops_at_the_memory() {
    let (engine, options) =
        (Engine::new(&random_graph(2000, 5)), QueryOptions::new().memory(1 << 20));
    let growing = [
        "MATCH (a), (b), (c) RETURN a ORDER BY b, c",
        "MATCH (a), (b), (c) RETURN DISTINCT a, b, c.id SKIP 99999999999",
        "MATCH (a), (b), (c) RETURN collect(1)",
        "MATCH (a), (b), (c) RETURN a, count(DISTINCT [b, c])",
        "MATCH (a), (b), (c) RETURN a, b, c, count(*)",
        "RETURN range(1, 99999999999)",
        "RETURN reduce(s = 'ab', x IN range(1, 99) | s + s)",
        "RETURN reduce(s = [], x IN range(1, 60) | [s, s])",
        "RETURN size([(a)-[*]->(b) | b])",
    ];
    for text in growing {
        assert!(
            matches!(outcome(&engine, text, &options), Err(Error::OutOfMemory { .. })),
            "{text}"
        );
    }
    outcome(
        &engine,
        "MATCH (a), (b) WHERE a.id < 99 RETURN a ORDER BY b.id * a.id DESC LIMIT 5",
        &options,
    )
    .unwrap();
}

#[test]
fn nothing_long_or_deep_overflows_the_stack() {
    let engine = Engine::new(&random_graph(1, 1));
    let nested = |count: usize, open: &str, close: &str| {
        format!("MATCH (a) RETURN {}1{}", open.repeat(count), close.repeat(count))
    };
    let pairs = [
        ("(", ")"),
        ("[", "]"),
        ("-", ""),
        ("1 + ", ""),
        ("{a: ", "}"),
        ("abs(", ")"),
        ("1 < (", ") < 2"),
        ("COUNT { MATCH (a)-->(b) RETURN ", "}"),
        ("[x IN [1] | ", "]"),
    ];
    for (open, close) in pairs {
        (1..110).step_by(9).for_each(|count| drop(answer(&engine, &nested(count, open, close))));
        assert!(answer(&engine, &nested(20_000, open, close)).contains("at most"), "{open}");
    }
    assert_eq!(
        answer(
            &engine,
            &format!("MATCH (a) {} RETURN count(*)", "UNWIND [1] AS x WITH a ".repeat(120))
        ),
        "1"
    );
    assert_eq!(answer(&engine, &format!("MATCH (){} RETURN count(*)", "--()".repeat(63))), "0");
    assert_eq!(answer(&engine, &format!("RETURN {}true", "false OR ".repeat(20_000))), "true");
    for text in [
        "WITH 1 AS a ".repeat(999),
        format!("MATCH (){} RETURN 1", "--()".repeat(64)),
        " ".repeat(1 << 21),
        "RETURN reduce(s = [], x IN range(1, 999) | [s])".into(),
    ] {
        assert!(answer(&engine, &text).contains("at most"));
    }
}

#[test]
fn a_path_may_be_as_long_as_the_graph() {
    let mut chain = tersedb::GraphBuilder::directed();
    (0..100_000).for_each(|at| chain.add_edge(at, at + 1).unwrap());
    let engine = Engine::new(&chain.build().unwrap());
    for text in [
        "MATCH ({id: 0})-[*]->() RETURN count(*)",
        "MATCH p = shortestPath(({id: 0})-[*]->({id: 100000})) RETURN length(p)",
    ] {
        assert_eq!(answer(&engine, text), "100000");
    }
}
