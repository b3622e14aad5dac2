//! Damages a catalog's file or its values, and then reads, writes and recovers the store.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::catalogs::damage_and_use(input));
