//! From what a format has read to the graph's builder.
//!
//! The `sink` turns text into ids and keeps what files declare. A table's rows reach it by way of
//! `table`, and are watched for `missing` values. A `document` waits until its file has said all.

mod document;
mod missing;
mod sink;
mod table;

pub(super) use document::{Document, Undeclared};
pub(super) use sink::{EdgeSink, node_number};
pub(super) use table::{CellRules, TableAbout};
