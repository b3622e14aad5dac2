//! A small case for each rule of reading. `reader` turns a text into what was made of it.
#![cfg(feature = "text")]

#[cfg(feature = "formats")]
mod archives;
#[cfg(feature = "formats")]
mod arrays;
mod bytes;
#[cfg(feature = "formats")]
mod documents;
mod doubts;
mod evidence;
mod formats;
mod lists;
#[cfg(feature = "parquet")]
mod parquet;
mod reader;
mod tables;
mod updates;
