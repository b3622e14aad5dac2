//! Every flipped byte and every truncation of a small segment of each kind and layout.

use crate::support::queries::answers;
use crate::support::samples::samples;
use rayon::prelude::*;
use tersedb::{OpenOptions, Segment};

fn verifies(bytes: &[u8], checks: bool) -> bool {
    let segment = Segment::from_bytes_with(bytes.to_vec(), OpenOptions::new().verify(checks));
    segment.and_then(|segment| segment.verify()).is_ok()
}

/// Calls `check` with the sample's name and answers, and a copy with each byte flipped in turn.
fn each_flip(check: impl Fn(&str, u64, &[u8]) + Sync) {
    samples().into_par_iter().for_each(|(sound, name)| {
        let right = answers(&sound, true).unwrap();
        for at in 0..sound.len() {
            let mut damaged = sound.clone();
            damaged[at] ^= if at % 3 == 0 { 0xff } else { 1 << (at % 8) };
            check(&format!("{name}, byte {at}"), right, &damaged);
        }
    });
}

#[test]
fn verify_reports_every_flipped_byte() {
    each_flip(|place, _, bytes| {
        assert!(!verifies(bytes, true) && !verifies(bytes, false), "{place}")
    });
}

#[test]
fn with_checks_a_flipped_byte_gives_an_error_or_the_right_answers() {
    each_flip(|place, right, bytes| {
        assert_eq!(answers(bytes, true).unwrap_or(right), right, "{place}")
    });
}

#[test]
fn without_checks_a_flipped_byte_never_crashes() {
    each_flip(|place, _, bytes| {
        assert!(std::panic::catch_unwind(|| answers(bytes, false).is_ok()).is_ok(), "{place}");
    });
}

#[test]
fn every_truncation_and_an_added_byte_are_refused_at_open() {
    for (sound, name) in samples() {
        assert!(verifies(&sound, true), "{name}");
        let longer = [&sound[..], &[0]].concat();
        for len in (0..sound.len()).chain([longer.len()]) {
            assert!(answers(&longer[..len], false).is_err(), "{name} cut to {len}");
        }
    }
}
