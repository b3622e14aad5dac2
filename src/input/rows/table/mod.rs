//! The shape of delimited text, found from a preview of it.
//!
//! `delimiter` picks the dialect, by which the preview is split into its `first_rows`. `comments`
//! tells comments from names that start like one, and `header` finds where the data starts.
//! `shape` takes these steps in turn.

mod comments;
mod delimiter;
mod first_rows;
mod header;
mod shape;

pub(crate) use comments::{CommentMark, declared_delimiter};
pub(crate) use first_rows::commonest;
pub(crate) use header::{AS_ENTRY, AS_HEADER, may_be_counts, with_row_names};
pub(crate) use shape::TextTable;
