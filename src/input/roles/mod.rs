//! Which columns are the edge, for every kind of table.
//!
//! `columns` holds what is known of a table, and `choice` gives the columns their roles. `evidence`
//! weighs that choice against the first rows. `parts` keeps the parts of one input alike.
//! `index` weighs pandas's index against the other columns. `by_name` chooses without rows.

#[cfg(feature = "remote")]
mod by_name;
mod choice;
mod columns;
mod evidence;
mod index;
mod parts;

pub(super) use choice::direction;
pub(super) use columns::{Columns, Expected, Roles};
pub(super) use parts::EarlierParts;
