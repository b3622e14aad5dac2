//! Completes what was typed with the commonest words of a text, and forgives a typing error.
//!
//! It counts the words of this project's manual, or of any text or list of words that is named:
//!
//! ```text
//! cargo run --example autocomplete
//! cargo run --example autocomplete -- /usr/share/dict/words succ recieve
//! ```

use std::collections::HashMap;
use std::error::Error;

use tersedb::{Completion, MapBuilder};

const MANUAL: &str = concat!(include_str!("../README.md"), include_str!("../docs/commands.md"));

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let text = match args.next() {
        Some(path) => {
            std::fs::read(&path).map_err(|cause| format!("cannot read {path}: {cause}"))?
        }
        None => MANUAL.into(),
    };
    let mut uses = HashMap::<String, i64>::new();
    for word in String::from_utf8_lossy(&text)
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
    {
        *uses.entry(word.to_lowercase()).or_default() += 1;
    }
    let mut builder = MapBuilder::new();
    for (word, count) in uses {
        builder.insert_key_with_score(word, count)?;
    }
    let words = builder.build()?;

    let mut typed: Vec<_> = args.collect();
    if typed.is_empty() {
        typed.extend(["s", "gra", "neig", "qeer"].map(String::from));
    }
    for typed in typed {
        match words.top(&typed, 5)? {
            best if !best.is_empty() => println!("{typed}: {}", listed(&best)),
            _ => match words.fuzzy_top(&typed, 1, 5)? {
                near if !near.is_empty() => println!("{typed}: did you mean {}?", listed(&near)),
                _ => println!("{typed}: nothing comes close"),
            },
        }
    }
    Ok(())
}

fn listed(words: &[Completion]) -> String {
    let shown =
        |word: &Completion| format!("{} ({})", String::from_utf8_lossy(&word.key), word.score);
    Vec::from_iter(words.iter().map(shown)).join(", ")
}
