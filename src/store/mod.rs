//! The store: a folder of segments under a catalog that says which of them hold what.
//!
//! `handle` is the [`Store`] and `folder` names its files. `catalog` is what the catalog says, and
//! `catalog_file` keeps that in redb. The latest small commits are in the `journal` and its
//! `journal_file`. A `rereader` copies each, and together they are what is `committed`. A `snapshot`
//! joins that with the `open_segments`.
//!
//! A `transaction` holds the `lock`, and gathers datasets in `staging` and updates in `layers`;
//! `commit` has the order of writes and syncs that makes it atomic, and deletes dead segments.
//! `upkeep`, `pack`, the `arrival` of a pull, and `recover`, which chooses among `versions`, build on these. New files get the
//! `access` of those that they replace.
//! Every change to a store goes through `disk`, where the tests in `crashes` make it fail.

mod access;
#[cfg(feature = "remote")]
mod arrival;
mod catalog;
mod catalog_file;
mod commit;
mod committed;
#[cfg(test)]
#[cfg(unix)]
mod crashes;
mod disk;
mod folder;
mod handle;
mod journal;
mod journal_file;
mod layers;
mod lock;
mod lock_file;
mod new_store;
mod open_segments;
mod owned;
mod pack;
mod recover;
mod rereader;
mod snapshot;
mod staging;
mod transaction;
mod upkeep;
mod versions;

pub use disk::abandon_writes;
pub use handle::Store;
pub use new_store::NewStore;
pub use pack::IfExists;
pub use recover::{Recovered, Recovery};
pub use snapshot::Snapshot;
pub use transaction::Transaction;
pub use upkeep::{Compaction, Verification};
#[cfg(feature = "remote")]
pub(crate) use {
    arrival::{Arrival, Era, LastCommit},
    disk::{about_to_write, replace_file},
    lock_file::LockFile,
};
