//! Algorithms on a stored graph, which they see only through an [`Adjacency`](crate::Adjacency).
//!
//! Each has a file, and keeps a few bytes for each node in a `node_table`. `petgraph` lets that
//! crate's algorithms run in place.

mod bfs;
mod components;
mod node_table;
mod path;
#[cfg(feature = "petgraph")]
mod petgraph;

pub use bfs::Bfs;
pub use components::Components;
pub use node_table::NodeSet;

#[cfg(feature = "petgraph")]
pub use self::petgraph::{EdgeReference, UndirectedGraph};
