//! petgraph's visitor traits, so that its algorithms run on a stored graph.
//!
//! A graph's direction is part of petgraph's types: `directed` has the traits on `&Graph`, and
//! `undirected` a view that passes them on.

mod directed;
mod undirected;

pub use directed::EdgeReference;
pub use undirected::UndirectedGraph;
