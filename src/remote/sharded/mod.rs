//! Builds and reads a graph in shards, on an engine such as Spark that moves rows and runs tasks.
//!
//! The driver holds a `plan`, which lists shards and never their contents, and sends it to each task.
//! To `write`, the engine gives each task a range: first of the nodes and the labels, and then of the
//! arcs. A `table` turns keys into dense ids and back, and fetches only the shards that it is asked
//! about. To `read`, each task takes one shard of arcs, or its range of a `partial` copy of a graph
//! that was pushed whole.
//!
//! A graph with properties, node types or parallel edges is written in pieces, each a graph by itself. To
//! read one, each machine pulls it once.

#![allow(missing_docs)]

mod partial;
mod plan;
mod read;
mod table;
mod task;
mod write;

pub use plan::{GraphPlan, Role, Shape};
pub use read::Outline;
pub use task::Task;
