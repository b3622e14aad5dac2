//! The arcs of one direction: a set of targets for each node, or for each node and label.
//!
//! An undirected edge is two arcs, and a loop is one. Arcs are numbered in the order of source,
//! label and target. [`Arcs`] is a graph's only door to its lists: nothing outside this module
//! knows how they are numbered or stored.
//!
//! `stored` has the arcs of a base. A graph with layers has `patches` too, which `patched`,
//! `patch_cursor` and `patched_pass` apply. `view`, `iter` and `pass` answer from either.
//! `shard` has a run of arcs that was written apart, and joins such runs.

mod iter;
mod label_index;
mod pass;
mod patch_cursor;
mod patched;
mod patched_pass;
mod patches;
#[cfg(feature = "remote")]
mod shard;
mod stored;
mod view;
mod writer;

pub(super) use iter::Targets;
pub(super) use pass::{ArcIter, ArcPass};
pub(super) use patches::{ArcChange, NODES_FOR_A_CHANGE, Patches, Placed, slot};
#[cfg(feature = "remote")]
pub(super) use shard::{ArcsJoiner, ShardArcs, ShardArcsWriter};
pub(super) use stored::{DenseArc, StoredArcs};
pub(super) use view::Arcs;
pub(super) use writer::ArcsWriter;
