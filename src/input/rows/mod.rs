//! From lines and bytes to rows, whose columns have names and whose cells have values.
//!
//! Delimited text is split into `fields`, by the shape that `table` finds for it. It may open with
//! a `preamble`, and its rows may hold `lists` or end in `attributes`. `parquet`, `arrow` and `npy`
//! are `typed` tables, whose dates and decimals get their `cell_text`. `json` and `xml` decode what
//! their formats are built on. All of them share the ways to write a `number` and `moments` of time, and the `names` of columns,
//! which may be `headings` with more in them. Any cell can give one of the `values` of a property.

#[cfg(feature = "arrow")]
pub(super) mod arrow;
pub(super) mod attributes;
#[cfg(feature = "arrow")]
pub(super) mod cell_text;
pub(super) mod fields;
pub(super) mod headings;
pub(super) mod json;
pub(super) mod lists;
pub(super) mod moments;
pub(super) mod names;
#[cfg(feature = "numpy")]
pub(super) mod npy;
pub(super) mod number;
#[cfg(feature = "parquet")]
pub(super) mod parquet;
pub(super) mod preamble;
pub(super) mod table;
pub(super) mod typed;
pub(super) mod values;
#[cfg(feature = "xml")]
pub(super) mod xml;
