//! Pushes and pulls through a folder and a web server. `python/tests/cluster` has S3 and Spark.
#![cfg(feature = "remote")]

mod changes;
mod damage;
mod format_1;
mod identity;
mod prune;
mod ranges;
mod recovery;
mod shards;
mod site;
mod web;
