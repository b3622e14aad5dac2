//! Damages layers and journals under valid checksums, and then recovers, queries, updates and merges.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::layers::damage_and_use(input));
