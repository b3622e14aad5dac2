//! From a path or a stream to numbered lines of text.
//!
//! A `source` is one or more parts. Opening a `part` undoes its `compression` and stops at the
//! `foreign` formats that are not read. Its `encoding` then becomes UTF-8, which is cut into
//! `lines`. Any of these steps may end in a `refusal` of the file.

mod compression;
mod encoding;
pub(super) mod foreign;
mod lines;
mod part;
mod refusal;
mod source;

pub(super) use lines::{Lines, Preview, words};
pub(super) use part::Part;
pub(super) use refusal::bad_input;
#[cfg(feature = "parquet")]
pub(super) use refusal::{Undecodable, read_error};
pub use source::Source;
pub(super) use source::{Meter, Progress};
