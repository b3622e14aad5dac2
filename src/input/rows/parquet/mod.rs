//! A Parquet file as a `table`, read a `column` at a time.
//!
//! The crate believes the sizes that a file claims, so `limits` checks them first, in its `thrift`.

mod column;
mod limits;
mod table;
mod thrift;

pub(crate) use table::ParquetTable;
