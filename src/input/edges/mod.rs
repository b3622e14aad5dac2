//! From what a format has read to the graph's builder.
//!
//! The `sink` turns text into ids, and keeps what files have `declared`. A table's rows reach it by way of
//! `table`, and are watched for `missing` values. A `document` waits until its file has said all.
//!
//! Other cells become `properties` or the `time`, as an `exported` schema may say. A table of nodes has `node_rows`. A table
//! of edges has a `subject`, and its ends are checked against the ids that those of nodes `listed`.

mod declared;
mod document;
mod exported;
mod listed;
mod matrix;
mod missing;
mod node_rows;
mod properties;
mod sink;
mod subject;
mod table;
mod time;

pub(super) use declared::node_number;
pub(super) use document::{Document, Undeclared};
pub(super) use node_rows::NodeColumns;
pub(super) use properties::KeptColumn;
pub(super) use sink::EdgeSink;
pub(super) use subject::ListedEnds;
pub(super) use table::{CellRules, TableAbout};
