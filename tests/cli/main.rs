//! The `terse` command, run as a user runs it. `sandbox` runs it, and the rest are the groups.
#![cfg(feature = "cli")]
#![allow(clippy::unwrap_used)]

mod algorithms;
mod batch;
mod builds;
mod cases;
mod credentials;
mod cypher;
mod docs;
mod flags;
mod graph;
mod help;
mod inspect;
mod interface;
#[cfg(target_os = "linux")]
mod limits;
mod map;
mod numbers;
mod properties;
mod real;
mod release;
mod remote;
mod sandbox;
#[cfg(target_os = "linux")]
mod system;
mod tables;
mod times;
mod upkeep;
