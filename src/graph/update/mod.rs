//! Updates. `lookup` finds a node or an edge without an overlay, and the `editor` changes one in a buffer.
//! `changes` is the [`GraphUpdate`], which collects many and has `revision` give them to the editor.
//! `timed` picks among parallel edges by their times. `merge` writes the graph that a base and its changes make, or else has `rebuild` sort it anew.
//! `merge_columns` then moves the properties along.

mod changes;
mod editor;
mod lookup;
mod merge;
mod merge_columns;
mod rebuild;
mod revision;
mod timed;

pub use changes::GraphUpdate;
pub(crate) use editor::GraphEditor;
pub(crate) use lookup::Lookup;
