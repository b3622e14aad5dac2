//! Algorithms on a stored graph, which they see only through an [`Adjacency`](crate::Adjacency).
//!
//! Each has a file, and keeps a few bytes for each node in a `node_table`. Those that can fail or
//! take long are methods of an `analysis`, which shares out their tasks and reports their progress.
//! `weighted` checks the weights that they use, `list_cursor` reads two directions in step, and
//! `dice` make a seed mean the same on any number of threads. A `sample` in time and the `batches` for
//! learning `draw` their edges alike. `petgraph` lets that crate's
//! algorithms run in place.

// First, so that its methods lead the documentation of `Analysis`.
mod analysis;

mod batches;
mod bfs;
mod communities;
mod components;
mod dice;
mod distances;
mod draw;
mod list_cursor;
mod negatives;
mod node_table;
mod page_rank;
mod path;
#[cfg(feature = "petgraph")]
mod petgraph;
mod sample;
mod strong;
mod triangles;
mod walks;
mod weighted;

pub use analysis::{Analysis, Progress, Stage};
pub use batches::{BatchEdges, BatchSampler, MiniBatch, Relation};
pub use bfs::Bfs;
pub use components::Components;
pub use draw::Strategy;
pub use negatives::NegativeSampler;
pub use node_table::NodeSet;
pub use page_rank::{PageRank, Ranking};
pub use sample::{Hop, Sampler};
pub use walks::{Walker, Walks};

#[cfg(feature = "petgraph")]
pub use self::petgraph::{EdgeReference, UndirectedGraph};
