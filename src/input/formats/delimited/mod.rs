//! Edge lists as delimited text: SNAP, KONECT, CSV from anywhere, NetworkX.
//!
//! `plan` makes the guesses from the start of a file, unless its `layout` is not an edge a row, and `read` follows them line by line. It
//! hands runs of lines with two integers to `pairs`, and with two names to `names`: the fast paths.
//! Other `cells` become properties, as do those of a `node_table`.

mod cells;
mod layout;
mod names;
mod node_table;
mod pairs;
mod plan;
mod read;

pub(super) use node_table::dialects;
pub(super) use node_table::read as read_nodes;
pub(super) use read::read;
