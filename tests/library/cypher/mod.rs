//! Queries: what they mean, their limits, and random patterns against a naive matcher.

mod language;
mod limits;
mod patterns;

use tersedb::cypher::Engine;
use tersedb::{Graph, GraphBuilder};

/// Each row on a line, or the error.
fn answer(engine: &Engine, text: &str) -> String {
    match engine.prepare(text).and_then(|query| query.rows(&[])) {
        Ok(rows) => Vec::from_iter(
            rows.iter().map(|row| Vec::from_iter(row.iter().map(ToString::to_string)).join(" ")),
        )
        .join("\n"),
        Err(error) => error.to_string(),
    }
}

/// Each node leads to some others, without the reverse.
fn random_graph(nodes: u64, degree: u64) -> Graph {
    let (mut builder, mut rng) = (GraphBuilder::directed(), fastrand::Rng::with_seed(1));
    (0..nodes * degree).for_each(|at| builder.add_edge(at / degree, rng.u64(..nodes)).unwrap());
    builder.build().unwrap()
}
