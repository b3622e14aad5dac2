//! From lines to rows, whose columns have names and whose cells have values.
//!
//! Delimited text is split into `fields`, by the shape that `table` finds for it. It may open with
//! a `preamble`, and its rows may end in `attributes`. `json` and `parquet` decode the other two
//! kinds of table. All of them share the ways to write a `number`, and the `names` of columns.

pub(super) mod attributes;
pub(super) mod fields;
pub(super) mod json;
pub(super) mod names;
pub(super) mod number;
#[cfg(feature = "parquet")]
pub(super) mod parquet;
pub(super) mod preamble;
pub(super) mod table;
