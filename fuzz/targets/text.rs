//! Reads any bytes as an edge list, a key list or a number list. The first two bytes say how.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::texts::read(input));
