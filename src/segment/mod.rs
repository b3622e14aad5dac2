//! The segment: one immutable file that holds any number of named datasets.
//!
//! `format` has the fixed-size records that `storage-format.md` describes. `writer` streams them
//! out, in `pages`, and `reader` checks them. What is `stored` under a name is one run of bytes with its
//! own table and checksums, so it moves between segments unchanged. A [`Dataset`] is such a base with
//! any `layer`s over it, and [`Datasets`] opens them `by_name`. To be sent elsewhere, a dataset is taken `apart`, and for another process it is `pinned`.
//! A `large` column is checked when it is first used, and may lie in a file of its own.

#[cfg(feature = "remote")]
mod apart;
mod by_name;
mod dataset;
mod datasets;
mod format;
mod large;
mod layer;
mod pages;
#[cfg(feature = "remote")]
mod pinned;
mod reader;
mod stored;
mod writer;

pub use dataset::{Dataset, SectionInfo};
pub use datasets::Datasets;
pub(crate) use datasets::Unchecked;
pub(crate) use format::check_name;
pub(crate) use large::ATTACHMENT;
pub use layer::LayerInfo;
pub(crate) use layer::{Commits, LayerParent, LayerPosition};
pub use reader::{OpenOptions, Segment};
pub(crate) use stored::{Findings, Signature};
pub use writer::SegmentWriter;
