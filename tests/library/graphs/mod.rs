//! Graphs and lists of sets against plain models.

mod adjacency;
mod algorithms;
mod builders;
mod centrality;
mod kernels;
mod labels;
pub mod model;
#[cfg(feature = "petgraph")]
mod petgraph;
pub mod random;
mod set_lists;
mod traversal;
mod updates;
