//! A read-optimized embedded store for graphs, tries and integer sets.

// Each module uses only those above it.
mod error;

mod mapping;
mod options;

mod spill;

mod section;

mod bits;

mod dict;

mod set_list;

mod tree;

mod map;

mod graph;

mod segment;

mod store;

#[cfg(feature = "text")]
pub mod export;
#[cfg(feature = "text")]
pub mod input;

pub use bits::*;
pub use dict::*;
pub use error::{Error, Result, quoted};
pub use graph::*;
pub use map::*;
pub use options::{BuildOptions, Layout};
pub use section::{DatasetBuilder, Kind, Report};
pub use segment::{Dataset, Datasets, OpenOptions, SectionInfo, Segment, SegmentWriter};
pub use set_list::*;
pub use store::*;
pub use tree::*;
