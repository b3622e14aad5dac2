//! Updates. `changes` is the [`GraphUpdate`] that collects them, `revision` sorts them into a layer,
//! and `merge` builds the graph that a base and its layers make.

mod changes;
mod merge;
mod revision;

pub use changes::GraphUpdate;
