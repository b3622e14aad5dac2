//! Reads edge lists, key lists and number lists, as people have them, into builders.
//!
//! ```
//! use tersedb::GraphBuilder;
//! use tersedb::input::{Input, Source};
//!
//! let text = "from;to;weight\nLyon;Genève;1,5\n";
//! let mut builder = GraphBuilder::directed();
//! let summary = Input::new([Source::reader("rail.csv", text.as_bytes())]).read_graph(&mut builder)?;
//! summary.notes.iter().for_each(|note| eprintln!("{note}"));
//! assert!(builder.build()?.has_weights());
//! # Ok::<(), tersedb::Error>(())
//! ```
//!
//! An [`Input`] finds the compression, the encoding, the format and the columns by itself, and
//! states each guess in a note. Where a file can be read in two ways, it stops with a message that
//! names the setting that decides.
//!
//! Messages and notes name a setting by its method, in backticks, with the argument if they advise
//! one: `Input::delimiter`, `Input::header(false)`, `Input::format(Format::Csv)`. A program with
//! options of its own can find these and put its own names in their place.

// One pipeline, which reads each source once and holds a few megabytes of it. Each stage imports
// only from those before it:
//
//   options  the settings that override the guesses
//   bytes    sources, archives, decompression, encodings and lines
//   reading  one pass over an input, with its notes and counts
//   rows     delimited text, JSON, XML, Parquet, Arrow and NumPy, as named fields and typed cells
//   roles    which columns are the edge, for every kind of table
//   edges    turns text into ids, and feeds the graph's builder
//   formats  a file for each format, and the methods that read them

#![cfg_attr(
    not(feature = "formats"),
    allow(dead_code, unused, reason = "some formats are left out")
)]

mod bytes;
mod edges;
mod formats;
mod options;
mod reading;
mod roles;
mod rows;

pub use self::bytes::Source;
pub use self::options::{Column, DateOrder, Format, Ids};
pub use self::reading::{Input, Summary, Table};
pub use self::rows::fields::unescape_tsv_field;

#[cfg(feature = "arrow")]
#[doc(hidden)] // For the Python package's frames and streams; no part of the API.
pub mod batches {
    pub use super::formats::batches::{BatchReader, ColumnChunk, Destination, Head};
    pub use super::formats::keys::batches::{EntryBatches, MapDestination};
    pub use super::rows::arrow::property_type;
    pub use super::rows::cell_text::{date, time, timestamp};
    pub use super::rows::typed::Cell;
}
