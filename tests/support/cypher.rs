//! Reads any bytes as a query, and runs it.

use std::ops::ControlFlow;
use std::sync::LazyLock;
use std::time::Duration;

use tersedb::cypher::{Engine, QueryOptions};
use tersedb::{Error, Graph, GraphBuilder};

use super::properties::samples;

pub const SAMPLES: [&str; 8] = [
    "MATCH (a)-->(b)<--(c), (a)--(c) WHERE NOT (c)-->(b) RETURN a, count(*) AS n ORDER BY n DESC LIMIT 3",
    "MATCH p = shortestPath((a)-[r*..3]-(b)) WHERE a.id IN [1, $x] AND size(r) > 1 RETURN p SKIP 1",
    "MATCH (a:Person|City {id: 1}) OPTIONAL MATCH (a)-[r:X|Y*0..2 {weight: 1}]->(b) RETURN DISTINCT b {.*}",
    "UNWIND range(1, 9, 2) AS a WITH a, [b IN [1.5, null, 'x'] WHERE b > a | -b][0..-1] AS c RETURN collect(DISTINCT c)",
    "MATCH (a) WHERE EXISTS { (a)--() } RETURN [(a)-[r]->(b) | type(r)], COUNT { MATCH (a)--(b) RETURN b } UNION RETURN 1, 2",
    "RETURN CASE $x WHEN 1 THEN 'a' =~ '.' ELSE 0x1f % 0 END, reduce(a = 1, b IN [2] | a ^ b), 1 < 2 <= 3 XOR true",
    "WITH datetime({epochMillis: $x, timezone: '+01:00'}) AS a RETURN a.week, date(a), substring(toString(a), 2, 3)",
    "MATCH (a)-[r]->(b) WITH r, percentileCont(r.weight, 0.5) AS c MATCH (a)-[r]-()-[*]-(b) RETURN DISTINCT keys(r), b",
];

static ENGINES: LazyLock<Vec<Engine>> = LazyLock::new(|| {
    let graphs = samples::graphs()
        .into_iter()
        .map(|sample| sample.1)
        .take(3)
        .chain([GraphBuilder::directed()]);
    graphs.map(|graph| Engine::new(&graph.build().unwrap())).collect()
});

fn run(engine: &Engine, text: &str) -> tersedb::Result<()> {
    let (query, mut left) = (engine.prepare(text)?, 0..50);
    assert!(!query.explain().is_empty());
    query.run(
        &[("x", 2.into())],
        &QueryOptions::new().memory(1 << 22).timeout(Duration::from_millis(10)),
        |row| {
            assert_eq!(row.len(), query.columns().len());
            left.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
        },
    )
}

/// A byte from 128 on stands for a word of the samples.
pub fn parse_and_run(input: &[u8]) {
    let words = Vec::from_iter(SAMPLES.iter().flat_map(|sample| sample.split_inclusive(' ')));
    let spelled = |byte: &u8| {
        if *byte < 128 {
            char::from(*byte).to_string()
        } else {
            words[usize::from(byte - 128) * words.len() / 128].to_owned()
        }
    };
    for text in
        [String::from_iter(input.iter().map(spelled)), String::from_utf8_lossy(input).into_owned()]
    {
        for outcome in ENGINES.iter().map(|engine| run(engine, &text)) {
            assert!(
                matches!(
                    outcome,
                    Ok(())
                        | Err(Error::Query { .. }
                            | Error::TimedOut { .. }
                            | Error::OutOfMemory { .. })
                ),
                "{text}: {outcome:?}"
            );
        }
    }
}

/// On a graph that may be damaged.
pub fn ask(graph: &Graph) {
    let engine = Engine::new(graph);
    for text in [
        "MATCH (a)-[r]->(b)-->(c), (a)-->(c) RETURN r, c LIMIT 3",
        "MATCH (a) WITH a LIMIT 2 MATCH p = shortestPath((a)-[*..2]->(b)) RETURN p LIMIT 3",
    ] {
        _ = run(&engine, text);
    }
}
