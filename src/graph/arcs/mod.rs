//! The arcs of one direction: a set of targets for each node, or for each node and label.
//!
//! An undirected edge is two arcs, and a loop is one. Arcs are numbered in the order of source,
//! label and target. [`Arcs`] is a graph's only door to its lists: nothing outside this module
//! knows how they are numbered or stored.

mod iter;
mod pass;
mod view;
mod writer;

pub use iter::Neighbors;
pub(super) use pass::ArcIter;
pub(super) use view::{Arcs, DenseArc};
pub(super) use writer::ArcsWriter;
