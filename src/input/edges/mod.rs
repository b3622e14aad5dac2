//! From what a format has read to the graph's builder.
//!
//! The `sink` turns text into ids and keeps what files declare. A table's rows reach it by way of
//! `table`, and are watched for `missing` values. A `document` waits until its file has said all.
//!
//! Other cells become `properties`, as an `exported` schema may say. A table of nodes has `node_rows`, and
//! the ends of edges are checked against the ids that it `listed`.

mod document;
mod exported;
mod listed;
mod missing;
mod node_rows;
mod properties;
mod sink;
mod table;

pub(super) use document::{Document, Undeclared};
pub(super) use node_rows::NodeColumns;
pub(super) use properties::KeptColumn;
pub(super) use sink::{EdgeSink, node_number};
pub(super) use table::{CellRules, TableAbout};
