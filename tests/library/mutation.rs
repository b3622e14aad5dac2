//! The fuzzers' ground, covered from fixed seeds on stable Rust.

use std::panic::{RefUnwindSafe, catch_unwind};

use fastrand::Rng;
use rayon::prelude::*;
use tersedb::Segment;

use crate::support::catalogs;
use crate::support::checksums;
#[cfg(feature = "formats")]
use crate::support::files;
use crate::support::layers;
use crate::support::queries;
use crate::support::samples;
#[cfg(feature = "text")]
use crate::support::texts;
use crate::support::transactions;
use crate::support::updates;

fn mutate(bytes: &mut [u8], random: &mut Rng) {
    const EDGES: [u64; 8] = [0, 1, 63, 64, 1 << 32, 1 << 60, 1 << 63, u64::MAX];
    let at = random.usize(..bytes.len() - 8);
    let word = bytes[at / 8 * 8..].first_chunk_mut().unwrap();
    match random.u8(..6) {
        0 => *word = random.choice(EDGES).unwrap().to_le_bytes(),
        1 => *word = u64::from_le_bytes(*word).wrapping_add_signed(random.i64(-3..4)).to_le_bytes(),
        2 => bytes[at] ^= 1 << random.u8(..8),
        3 => bytes[at] = random.u8(..),
        4 => bytes[at..at + 8].fill(if random.bool() { 0 } else { 0xff }),
        _ => bytes.copy_within(at..at + 8, random.usize(..bytes.len() - 8)),
    }
}

/// Runs `check` on an input for each seed, and keeps the input of a failure for the fuzzer.
fn for_seeds(
    name: &str,
    seeds: u64,
    input: impl Fn(&mut Rng) -> Vec<u8>,
    check: impl Fn(&[u8]) + RefUnwindSafe,
) {
    for seed in 0..seeds {
        let input = input(&mut Rng::with_seed(seed));
        if catch_unwind(|| check(&input)).is_err() {
            let path = format!("{}/{name}-{seed}", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(&path, input).unwrap();
            panic!("failed on {path}");
        }
    }
}

fn random_bytes(random: &mut Rng, most: usize) -> Vec<u8> {
    (0..random.usize(..=most)).map(|_| random.u8(..)).collect()
}

#[test]
fn resealing_lets_a_change_past_the_checksums() {
    for (sound, name) in samples::samples() {
        let mut bytes = sound.clone();
        checksums::reseal(&mut bytes);
        assert_eq!(bytes, sound, "{name}");
        queries::verify_and_query(&bytes);
        bytes[64] ^= 1;
        checksums::reseal(&mut bytes);
        let segment = Segment::from_bytes(bytes).unwrap();
        let copy =
            tersedb::SegmentWriter::new(Vec::new()).copy("x", segment.dataset("sample").unwrap());
        assert!(copy.is_ok(), "{name}");
    }
}

#[test]
fn mutated_segments_with_valid_checksums_never_crash() {
    samples::samples().into_par_iter().for_each(|(sound, name)| {
        let mutated = |random: &mut Rng| {
            let mut bytes = sound.clone();
            (0..random.u8(1..4)).for_each(|_| mutate(&mut bytes, random));
            checksums::reseal(&mut bytes);
            bytes
        };
        for_seeds(&name, 400, mutated, queries::verify_and_query);
    });
}

#[test]
fn mutated_catalogs_never_crash() {
    for_seeds("catalog", 600, |random| random_bytes(random, 13), catalogs::damage_and_use);
}

#[test]
fn random_histories_match_the_model() {
    for_seeds("history", 150, |random| random_bytes(random, 48), transactions::play);
}

#[test]
fn updated_datasets_answer_as_new_builds_do() {
    for_seeds("updates", 200, |random| random_bytes(random, 18), updates::play);
}

#[test]
fn mutated_layers_with_valid_checksums_never_crash() {
    for_seeds("layers", 1000, |random| random_bytes(random, 13), layers::damage_and_use);
    // A block of runs whose flags start within a word of its section's start.
    layers::damage_and_use(b"\x06\xab\xeeKab");
    layers::damage_and_use(b"\xeb\x67\x60\x00\x08");
    // A search finds the graph's tables in this layer, and a scan does not.
    layers::damage_and_use(b"!=\0\0L");
}

#[test]
fn mutated_properties_and_amendments_with_valid_checksums_never_crash() {
    let input = |random: &mut Rng| {
        let store = random.u8(layers::WITH_PROPERTIES..layers::WITH_ATTACHMENT + 6);
        [vec![store.min(layers::WITH_ATTACHMENT)], (0..8).map(|_| random.u8(..)).collect()].concat()
    };
    for_seeds("properties", 600, input, layers::damage_and_use);
}

#[test]
#[cfg(feature = "text")]
fn mutated_texts_are_refused_or_build_and_export() {
    const TELLING: &[u8] = b"0123456789 \t\r\n,;\"#%.-e{}\\\0\xff";
    let samples = texts::samples();
    let mutated = |random: &mut Rng| {
        let mut text = random.choice(&samples).unwrap().clone();
        for _ in 0..random.u8(..4) {
            let (at, byte) = (random.usize(..text.len()), *random.choice(TELLING).unwrap());
            match random.u8(..4) {
                0 => text[at] = byte,
                1 => text.insert(at, byte),
                2 => text[at % 2] = random.u8(..),
                _ => _ = text.remove(at),
            }
        }
        text
    };
    for_seeds("text", 3000, mutated, texts::read);
}

#[test]
#[cfg(feature = "formats")]
fn mutated_files_of_every_format_are_read_or_refused() {
    files::GROUPS.into_par_iter().for_each(|(group, ..)| {
        let samples =
            files::samples(group, concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases").as_ref());
        let mutated = |random: &mut Rng| {
            let mut bytes = random.choice(&samples).unwrap().clone();
            (0..random.u8(1..3)).for_each(|_| mutate(&mut bytes, random));
            bytes
        };
        for_seeds(group, 600, mutated, |bytes| files::read(group, bytes));
    });
}

#[test]
#[cfg(feature = "remote")]
fn mutated_manifests_and_ledgers_never_crash() {
    for_seeds(
        "remotes",
        400,
        |random| random_bytes(random, 9),
        crate::support::remotes::damage_and_use,
    );
}

#[cfg(feature = "cypher")]
#[test]
fn mutated_queries_are_refused_or_run() {
    use crate::support::cypher::{SAMPLES, parse_and_run};

    let input = |random: &mut Rng| {
        let [own, other] = [(); 2].map(|()| {
            Vec::from_iter(random.choice(SAMPLES).unwrap().split_inclusive([' ', '(', '[']))
        });
        let (at, from) = (random.usize(..own.len()), random.usize(..other.len()));
        let (kept, taken) =
            (own.len().min(at + random.usize(..3)), other.len().min(from + random.usize(..3)));
        let mut text =
            [&own[..at], &other[from..taken], &own[kept..]].concat().concat().into_bytes();
        (random.u8(..4) == 0).then(|| mutate(&mut text, random));
        text
    };
    for_seeds("cypher", 1500, input, parse_and_run);
}
