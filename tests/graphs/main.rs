//! Graphs and lists of sets against plain models.
#![allow(clippy::unwrap_used)]

mod adjacency;
mod algorithms;
mod builders;
mod labels;
mod model;
#[cfg(feature = "petgraph")]
mod petgraph;
mod random;
mod set_lists;
mod traversal;
mod updates;
