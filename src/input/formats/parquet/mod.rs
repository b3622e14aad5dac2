//! Edge lists as Parquet.
//!
//! `plan` gives the columns their roles, and `read` decodes only those that have one.

mod plan;
mod read;

pub(super) use read::read;
