//! Queries in the read-only part of openCypher. `docs/cypher.md` describes the language.
//!
//! ```
//! use tersedb::cypher::Engine;
//! use tersedb::{Edge, GraphBuilder, Value};
//!
//! let mut builder = GraphBuilder::directed();
//! builder.add(Edge::new("Lyon", "Genève").weight(150))?;
//! builder.add(Edge::new("Genève", "Bern").weight(160))?;
//! let engine = Engine::new(&builder.build()?);
//! let trips = engine.prepare("MATCH ({id: $from})-[a]->()-[b]->(to) RETURN to.id, a.weight + b.weight")?;
//! assert_eq!(trips.rows(&[("from", "Lyon".into())])?, [[Value::from("Bern"), 310.into()]]);
//! # Ok::<(), tersedb::Error>(())
//! ```

// A query passes through four stages, with plain data between them:
//
//   parse  from text to syntax
//   check  to operations on the slots of a row
//   plan   to pipelines of steps, by the counts in the graph's `catalog`
//   run    to rows
//
// Each value is a `datum`, and what stops a query is a `fault`. The `engine` is the way in. Nothing else in the
// library depends on this module.

mod catalog;
mod check;
mod datum;
mod engine;
mod fault;
mod parse;
mod plan;
mod run;

pub use engine::{Engine, PreparedQuery, QueryOptions};
