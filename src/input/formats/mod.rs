//! The formats, and the methods of `Input` that read them.
//!
//! `graph` has `detect` name the format of each part, and hands the part to that format's file.
//! `delimited`, `json_lines` and `parquet` are tables, whose columns have roles. `adjacency`,
//! `dimacs`, `matrix_market` and `metis` fix what each field is, and `nodes` is a list beside the
//! edges. Maps are read from `keys`, and every other kind of dataset from `numbers`.

mod adjacency;
mod delimited;
mod detect;
mod dimacs;
mod graph;
mod json_lines;
mod keys;
mod matrix_market;
mod metis;
mod nodes;
mod numbers;
#[cfg(feature = "parquet")]
mod parquet;
