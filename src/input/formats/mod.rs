//! The formats, and the methods of `Input` that read them.
//!
//! `graph` has `detect` name the format of each part, and hands the part to that format's file.
//! `delimited`, `json_lines` and the `typed` ones are tables, whose columns have roles, and so are
//! `batches` in memory. The others fix what each field is, and `nodes` is a list beside the edges. Maps
//! are read from `keys`, and every other kind of dataset
//! from `numbers`.

mod adjacency;
#[cfg(feature = "arrow")]
#[expect(missing_docs, reason = "no part of the API")]
pub(super) mod batches;
mod delimited;
mod detect;
mod dimacs;
#[cfg(feature = "xml")]
mod gexf;
mod gml;
mod graph;
#[cfg(feature = "xml")]
mod graphml;
mod json_lines;
pub(super) mod keys;
mod lgl;
mod matrix_market;
mod metadata;
mod metis;
#[cfg(feature = "node-link")]
mod node_link;
mod nodes;
mod numbers;
#[cfg(feature = "numpy")]
mod numpy;
mod pajek;
#[cfg(feature = "rdf")]
mod rdf;
mod sif;
mod typed;
#[cfg(feature = "webgraph")]
mod webgraph;
