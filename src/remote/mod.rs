//! Pushes a store's datasets to object storage, and pulls them into replicas.
//!
//! ```
//! use tersedb::remote::Remote;
//! use tersedb::{IfExists, SetBuilder, Store};
//! # let folder = tempfile::tempdir()?;
//! # let [origin, replica, url] = ["origin", "replica", "bucket"].map(|name| folder.path().join(name));
//! # let url = url.to_str().unwrap();
//!
//! let (origin, replica) = (Store::create(origin)?, Store::create(replica)?);
//! let mut tx = origin.write()?;
//! tx.put("primes", SetBuilder::from_iter([2, 3, 5]))?;
//! tx.commit()?;
//!
//! let remote = Remote::new(url)?; // such as "s3://bucket/web"
//! remote.push(&origin, &[], IfExists::Refuse)?;
//! assert_eq!(remote.pull(&replica, &[], IfExists::Refuse)?.changed, ["primes"]);
//! assert_eq!(replica.snapshot()?.set("primes")?.len(), 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each call blocks until it is done, and needs no async runtime.

// A `location` and its `settings` give a `bucket`, which holds immutable objects and one `manifest`.
// Each `object` is named by a `digest`, and holds one of a dataset's `parts`. A store's `ledger` has the
// version of each dataset when the two last agreed, and a `comparison` weighs that against both sides.
// `format_1` reads what the first format left open. `push`, `pull` and `prune` are the methods of the
// `handle`. `sharded` builds and reads a graph on a cluster, and `shards` describes one.

mod bucket;
mod comparison;
mod digest;
mod downloads;
mod format_1;
mod handle;
mod ledger;
mod location;
mod lock;
mod manifest;
mod object;
mod parts;
mod prune;
mod pull;
mod push;
mod settings;
#[doc(hidden)] // For the Python package's Spark builds; no part of the API.
pub mod sharded;
mod shards;

pub use handle::{Remote, Transfer};
pub use prune::Pruned;
