//! Algorithms on a stored graph, which they see only through an [`Adjacency`](crate::Adjacency).
//!
//! Each has a file, and keeps a few bytes for each node in a `node_table`. Those that can fail or
//! take long are methods of an `analysis`, which shares out their tasks and reports their progress.
//! `weighted` checks the weights that they use, `list_cursor` reads two directions in step, and
//! `rng` make a seed mean the same on any number of threads. Those that read each list many times see a
//! `network`, which may be a copy. `page_rank` may follow `gradients`, `distances` wait in a `radix_heap`, and `walks`
//! take `steps`. A `sample` in time and the `batches` for learning `draw` their edges alike. `petgraph` lets
//! that crate's algorithms run in place.

// First, so that its methods lead the documentation of `Analysis`.
mod analysis;

mod batches;
mod betweenness;
mod bfs;
mod communities;
mod components;
mod cores;
mod degrees;
mod depths;
mod distances;
mod draw;
mod gradients;
mod leiden;
mod lightest;
mod list_cursor;
mod local_rank;
mod negatives;
mod network;
mod node_table;
mod page_rank;
mod path;
#[cfg(feature = "petgraph")]
mod petgraph;
mod radix_heap;
mod rng;
mod sample;
mod steps;
mod strong;
mod triangles;
mod walks;
mod weighted;

pub use analysis::{Analysis, Progress, Stage};
pub use batches::{BatchEdges, BatchSampler, MiniBatch, Relation};
pub use betweenness::Betweenness;
pub use bfs::Bfs;
pub use communities::Propagation;
pub use components::Components;
pub use draw::Strategy;
pub use leiden::{Communities, Leiden};
pub use negatives::NegativeSampler;
pub use node_table::NodeSet;
pub use page_rank::{PageRank, Ranking};
pub use sample::{Hop, Sampler};
pub use walks::{Walker, Walks};

#[cfg(feature = "petgraph")]
pub use self::petgraph::{EdgeReference, UndirectedGraph};
