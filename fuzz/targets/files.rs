//! Reads any bytes as a file of the group of formats that `TERSE_FUZZ_GROUP` names.
#![no_main]

use std::sync::LazyLock;

static GROUP: LazyLock<String> = LazyLock::new(|| {
    // The library catches the panics of other crates' decoders. One that it does not catch still aborts.
    drop(std::panic::take_hook());
    std::env::var("TERSE_FUZZ_GROUP").expect("fuzz/run names the group")
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| tersedb_fuzz::files::read(&GROUP, input));
