//! Completes words, and suggests near ones when nothing starts with what was typed.
//!
//! ```text
//! cargo run --example autocomplete
//! cargo run --example autocomplete -- /usr/share/dict/words succ recieve
//! ```

use std::error::Error;

use tersedb::{Map, MapBuilder};

const WORDS: &str = "café catalog graph grapheme graphic graphite grasp segment select set \
                     snapshot store succinct success tree trial tribe trie trim";

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let list = match args.next() {
        Some(path) => {
            std::fs::read(&path).map_err(|cause| format!("cannot read {path}: {cause}"))?
        }
        None => WORDS.replace(' ', "\n").into_bytes(),
    };
    let mut builder = MapBuilder::new();
    for line in list.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii) {
        if !line.is_empty() {
            builder.insert_key(line)?;
        }
    }
    let words = builder.build()?;

    let mut typed: Vec<_> = args.collect();
    if typed.is_empty() {
        typed.extend(["gra", "tri", "cafe", "sucinct"].map(String::from));
    }
    typed.iter().for_each(|typed| complete(&words, typed));
    Ok(())
}

fn complete(words: &Map, typed: &str) {
    let mut cursor = words.cursor();
    if cursor.descend(typed) {
        println!("{typed}: {} ({} in all)", first_few(cursor.entries()), cursor.count());
    } else if let Some(edits) = (1..=2).find(|&edits| words.fuzzy(typed, edits).next().is_some()) {
        println!("{typed}: did you mean {}?", first_few(words.fuzzy(typed, edits)));
    } else {
        println!("{typed}: nothing comes close");
    }
}

fn first_few<'a>(entries: impl Iterator<Item = (Vec<u8>, &'a [u8])>) -> String {
    let words = entries.take(8).map(|(word, _)| String::from_utf8_lossy(&word).into_owned());
    words.collect::<Vec<_>>().join(", ")
}
