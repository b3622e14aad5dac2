//! Every test of the library's public calls. They are one program, so that what they share compiles once.
#![allow(clippy::unwrap_used)]

mod bit_vectors;
mod cancel;
#[cfg(feature = "cypher")]
mod cypher;
mod damage;
mod export;
mod golden;
mod graphs;
mod grep;
mod input;
mod inputs;
mod layout;
mod lends;
mod map_columns;
mod maps;
mod maps_damage;
mod merges;
mod multisets;
mod mutation;
mod processes;
mod properties;
mod real;
mod remote;
mod sets;
mod sizes;
mod store;
mod store_files;
mod store_upkeep;
mod sums;
#[path = "../support/mod.rs"]
mod support;
mod trees;
mod updates;
