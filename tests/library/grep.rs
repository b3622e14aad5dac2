//! Regular expressions over keys, against a search of every key.
#![cfg(feature = "regex")]

use std::collections::BTreeSet;

use fastrand::Rng;
use tersedb::{BuildOptions, Layout, Map, MapBuilder, MapUpdate, Pattern, Store};

const LETTERS: [&str; 6] = ["a", "b", "c", "z", "é", "ひ"];

fn word(rng: &mut Rng, most: usize) -> String {
    (0..rng.usize(..=most)).map(|_| rng.choice(LETTERS).unwrap()).collect()
}

fn pattern(rng: &mut Rng, depth: u32) -> String {
    match rng.u8(..if depth == 0 { 3 } else { 8 }) {
        0 => word(rng, 2),
        1 => ".".to_owned(),
        2 => rng.choice(["[a-b]", "[^a]", "[zひ]"]).unwrap().to_owned(),
        3 => format!("({}|{})", pattern(rng, depth - 1), pattern(rng, depth - 1)),
        4 => {
            format!("({}){}", pattern(rng, depth - 1), rng.choice(["*", "+?", "?", "{2}"]).unwrap())
        }
        _ => pattern(rng, depth - 1) + &pattern(rng, depth - 1),
    }
}

fn check(map: &Map, keys: &BTreeSet<String>, rng: &mut Rng) {
    for text in std::iter::repeat_with(|| pattern(rng, 3)).take(60) {
        let whole = regex_lite::Regex::new(&format!("^(?:{text})$")).unwrap();
        let expected = keys
            .iter()
            .filter(|key| whole.is_match(key))
            .map(|key| (key.clone().into_bytes(), key.as_bytes()));
        assert!(map.grep(&Pattern::new(&text).unwrap()).eq(expected), "{text}");
    }
}

#[test]
fn a_pattern_finds_the_keys_that_it_matches_whole() {
    let (mut rng, folder) = (Rng::with_seed(1), tempfile::tempdir().unwrap());
    let store = Store::create(folder.path()).unwrap();
    // Nearly all short words make an automaton, and some long ones make blocks.
    for (count, most, layout) in [
        (0, 0, Layout::Auto),
        (40_000, 4, Layout::Compact),
        (3000, 9, Layout::Auto),
        (2000, 6, Layout::Fast),
    ] {
        let mut keys = BTreeSet::from_iter((0..count).map(|_| word(&mut rng, most)));
        let builder = MapBuilder::from_iter(keys.iter().map(|key| (key, key)));
        let mut tx = store.write().unwrap();
        tx.put("m", builder.with_options(BuildOptions::new().layout(layout)))
            .and_then(|_| tx.commit())
            .unwrap();
        check(&store.snapshot().unwrap().map("m").unwrap(), &keys, &mut rng);

        let mut tx = store.write().unwrap();
        let mut update = MapUpdate::new(&tx.snapshot().unwrap().map("m").unwrap());
        for key in BTreeSet::from_iter((0..300).map(|_| word(&mut rng, 5))) {
            if keys.remove(&key) {
                update.remove(key).unwrap();
            } else {
                update.insert(&key, &key).unwrap();
                keys.insert(key);
            }
        }
        tx.put("m", update).and_then(|_| tx.commit()).unwrap();
        check(&store.snapshot().unwrap().map("m").unwrap(), &keys, &mut rng);
    }
}

#[test]
fn a_pattern_may_name_any_byte_and_have_flags() {
    let keys: [&[u8]; 6] = [b"", b"\0", b"Tea", b"a\nb", b"\x7f\x80", b"\xff\xff"];
    let map = MapBuilder::from_iter(keys.map(|key| (key, ""))).build().unwrap();
    for (text, ids) in [
        ("", &[0][..]),
        ("(?s-u:.)*", &[0, 1, 2, 3, 4, 5]),
        (".*", &[0, 1, 2]),
        ("(?i)^tEA$", &[2]),
        (r"(?-u:[\x7f\xff]+\x80?)", &[4, 5]),
        ("[^\\s\\S]", &[]),
    ] {
        assert!(
            map.grep(&text.parse().unwrap()).map(|(key, _)| key).eq(ids.iter().map(|&id| keys[id])),
            "{text}"
        );
    }
}

#[test]
fn a_pattern_that_cannot_be_used_says_why() {
    let deep = "(".repeat(10_000);
    for (text, words) in [
        ("a(b", "byte 2: unclosed group"),
        (r"\bx", "word boundary"),
        ("[ab]*a[ab]{24}", "too large"),
        ("(a{1000}){1000}", "too large"),
        (&deep, "malformed"),
    ] {
        let message = Pattern::new(text).unwrap_err().to_string();
        assert!(message.contains(words) && !message.contains('\n'), "{message}");
    }
}
