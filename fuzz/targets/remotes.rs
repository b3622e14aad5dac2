//! Damages manifests and ledgers, and then pulls, pushes and prunes.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::remotes::damage_and_use(input));
