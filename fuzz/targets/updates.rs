//! Updates a graph, a map or a set, and compares every answer with that of a new build.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::updates::play(input));
