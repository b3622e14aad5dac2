//! From edges in any order to a graph's sections.
//!
//! ```text
//! builder -> pending ------------> sorted ------> numbering -> write
//!            (interner for names   (by source,    (dense ids)  (arcs, weights,
//!             and labels)           label, target)              reverse arcs)
//! ```
//!
//! Each step streams, and at most two sorters are alive at once. `finish` runs them, and `presorted` skips to the last.
//! A builder's `properties` wait in `rows`, are sorted beside the arcs, and become `columns`. Nodes may have
//! `types`, which are `packed` with their integer ids. Edges may have a `time`. `copy` takes all from another graph.
//! The interner keeps its names in a `name_table`. On a cluster, each task builds a `shard`, and a
//! pull has them `join`.

mod builder;
mod columns;
mod copy;
mod finish;
mod interner;
#[cfg(feature = "remote")]
mod join;
mod name_table;
mod numbering;
mod packed;
mod pending;
mod presorted;
mod properties;
mod reverse;
mod rows;
#[cfg(feature = "remote")]
mod shard;
mod sorted;
mod time;
mod types;
mod write;

pub use builder::GraphBuilder;
#[cfg(feature = "remote")]
pub(crate) use join::ShardJoin;
pub(super) use numbering::Numbering;
#[cfg(feature = "text")]
pub(crate) use packed::ListedIds;
pub use presorted::SortedGraphBuilder;
pub(super) use rows::PlacedRows;
#[cfg(feature = "text")]
pub(crate) use rows::{Field, FieldId};
pub(crate) use rows::{FieldRole, Row};
#[cfg(feature = "remote")]
pub(crate) use shard::ShardBuilder;
pub(super) use types::write_table;
