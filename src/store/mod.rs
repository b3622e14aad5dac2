//! The store: a folder of segments under a catalog that says which of them hold what.
//!
//! **Reading.** `handle` is the [`Store`] and `folder` names its files. `catalog` is what the catalog says,
//! and `catalog_file` keeps that in redb. The latest small commits are in the `journal`, a write-ahead log,
//! and its `journal_file`. A `rereader` copies each, and together they are what is `committed`. A
//! `snapshot` joins that with the `open_segments`. A reader that loses a race takes a `hold`.
//!
//! **Writing.** A `transaction` holds the `lock`, and its `changeset` has the builds in `staging` and a
//! buffer of changes for each update, which it `lends` out. A `commit` adds those to the journal, or
//! writes them as `layers`. Large columns become `attachments`, which are files of their own.
//! A `catalog_change` has the order of writes that makes new files count at once.
//!
//! **Merging.** The `merge_policy` says when layers are due to be joined or merged into their base.
//! `merge` does that beside the commits, on the thread of the `merger`, which `merging` starts.
//!
//! `upkeep`, `pack`, the `arrival` of a pull, and `recover`, which chooses among `chains`, build on these.
//! New files get the `access` of those that they replace. Every change goes through `disk`, where the
//! tests in `crashes` make it fail. A `lock_file` and a temporary file are `owned` by one process.

mod access;
#[cfg(feature = "remote")]
mod arrival;
mod attachments;
mod catalog;
mod catalog_change;
mod catalog_file;
mod chains;
mod changeset;
mod commit;
mod committed;
#[cfg(test)]
#[cfg(unix)]
mod crashes;
mod disk;
mod folder;
mod handle;
mod hold;
mod journal;
mod journal_file;
mod layers;
mod lends;
mod lock;
mod lock_file;
mod merge;
mod merge_policy;
mod merger;
mod merging;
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

pub use disk::abandon_writes;
pub use handle::Store;
pub use lends::{GraphMut, MapMut, SetMut};
pub use new_store::NewStore;
pub use pack::IfExists;
pub use recover::{Recovered, Recovery};
pub use snapshot::Snapshot;
pub use transaction::Transaction;
pub use upkeep::{Compaction, Verification};
#[cfg(feature = "remote")]
pub(crate) use {
    arrival::{Arrival, CatalogEpoch, LastCommit},
    disk::{about_to_write, replace_file},
    lock_file::LockFile,
};
