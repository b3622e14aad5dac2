//! Updates a graph with properties, node types and parallel edges, and compares it and its views with a model.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::properties::play(input));
