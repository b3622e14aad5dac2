//! Pushes and pulls through a folder and a web server. `python/tests/cluster` has S3 and Spark.
#![cfg(feature = "remote")]
#![allow(clippy::unwrap_used)]

#[path = "../support/checksums.rs"]
mod checksums;
#[expect(dead_code)]
#[path = "../support/stores.rs"]
mod stores;

mod changes;
mod damage;
mod prune;
mod ranges;
mod shards;
mod site;
mod web;
