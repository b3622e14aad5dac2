//! Working data that moves to disk when it outgrows the memory budget.
//!
//! A [`Spool`] takes records in order and becomes a [`Tape`], which is read any number of times.
//! [`Sorter`] sorts fixed-size records into a tape, and [`EntrySorter`] sorts keys with values.
//!
//! A sorter holds up to half of its budget and a spool a sixty-fourth, which leaves room for one
//! sorter and a few spools. Whoever runs two sorters at once gives each a `share`.

mod entry_sorter;
mod file;
mod sorter;
mod tape;

pub(crate) use entry_sorter::{Entries, EntrySorter};
pub(crate) use sorter::Sorter;
pub(crate) use tape::{Record, Spool, Tape, TapeReader};

/// The most runs that are merged at once.
const FAN_IN: usize = 256;
