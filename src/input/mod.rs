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
//! names the setting that decides, spelled as the flag of `terse`: `--label` is [`Input::label`].

// One pipeline, which reads each source once and holds a few megabytes of it:
//
//   bytes    source -> compression -> foreign (what is refused by name)
//   text     encoding -> lines
//   records  fields, json, number; `table` finds the shape of delimited text
//   data     `graph` (one file for each format), keys, numbers
//
// `reading` carries the options, the notes and the count of bad lines through all of it.

mod compression;
mod encoding;
mod fields;
mod foreign;
mod graph;
mod json;
mod keys;
mod lines;
mod number;
mod numbers;
mod options;
mod reading;
mod source;
mod table;

pub use fields::unescape_tsv_field;
pub use options::{Column, Format, Ids, Input};
pub use reading::Summary;
pub use source::Source;
