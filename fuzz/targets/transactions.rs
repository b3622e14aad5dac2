//! Plays a history of transactions and upkeep against a model.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::transactions::play(input));
