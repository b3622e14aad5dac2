//! Parses, plans and runs a query.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::cypher::parse_and_run(input));
