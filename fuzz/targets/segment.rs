//! Loads a segment with its checksums made valid, verifies it, and runs every query.
#![no_main]

use tersedb_fuzz::{checksums, queries};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut segment = input.to_vec();
    checksums::reseal(&mut segment);
    queries::verify_and_query(&segment);
});
