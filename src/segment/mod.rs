//! The segment: one immutable file that holds any number of named datasets.
//!
//! `format` has the fixed-size records that `storage-format.md` describes. `writer` streams them
//! out, in `pages`, and `reader` checks them. A [`Dataset`] is one run of bytes with its own table
//! and checksums, so it moves between segments unchanged; [`Datasets`] opens them by name.

mod dataset;
mod datasets;
mod format;
mod pages;
mod reader;
mod writer;

pub use dataset::{Dataset, SectionInfo};
pub(crate) use dataset::{Signature, Trust};
pub use datasets::Datasets;
pub(crate) use format::check_name;
pub use reader::{OpenOptions, Segment};
pub use writer::SegmentWriter;
