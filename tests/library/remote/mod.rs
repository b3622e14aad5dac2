//! Pushes and pulls through a folder and a web server. `python/tests/cluster` has S3 and Spark.
#![cfg(feature = "remote")]

mod changes;
mod damage;
mod prune;
mod ranges;
mod shards;
mod site;
mod web;
