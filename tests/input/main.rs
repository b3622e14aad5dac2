//! A small case for each rule of reading. `reader` turns a text into what was made of it.
#![cfg(feature = "text")]

mod bytes;
mod formats;
mod lists;
#[cfg(feature = "parquet")]
mod parquet;
mod reader;
mod tables;
mod updates;
