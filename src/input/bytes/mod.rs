//! From a path or a stream to numbered lines of text, or to a file that can be read anywhere.
//!
//! A `source` is one or more `parts`, which for a data `lake` its log lists. Opening a `part` undoes
//! its `compression`, takes one of the `members` of a `zip` or `tar` archive or a `sheet` of a
//! workbook, and stops at the `foreign` formats that are not read. A `producer` thread does that work.
//! Text has its `encoding` turned into UTF-8, and is cut into `lines`. Anything else is `seekable`.
//! Any of these steps may end in a `refusal` of the file.

mod compression;
mod encoding;
pub(super) mod foreign;
pub(super) mod lake;
mod lines;
mod members;
mod part;
mod parts;
mod producer;
mod refusal;
mod seekable;
#[cfg(feature = "xlsx")]
mod sheet;
mod source;
#[cfg(feature = "tar")]
mod tar;
#[cfg(feature = "zip")]
pub(super) mod zip;

pub(super) use lines::{LINE_LIMIT, Lines, Preview, export_limit, shown_limit, words};
pub(super) use part::{Content, Part};
pub(super) use parts::list_parts;
pub(super) use refusal::{
    PastLimit, bad_input, check_expansion, decoded, read_error, token_error, with_feature,
};
pub(super) use seekable::Seekable;
pub use source::Source;
pub(super) use source::{Meter, PartitionValues, ReadListener};
