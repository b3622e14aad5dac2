//! Holds the command to the subcommands, arguments and flags of its last release.
//!
//! `tests/golden/commands.txt` lists them. Each run leaves today's listing in
//! `target/tmp/commands.txt`, to take its place at a release.

use std::collections::BTreeMap;
use std::fs;

use crate::sandbox::Sandbox;

const RELEASED: &str = include_str!("../golden/commands.txt");

/// The help does not show these.
const ALIASES: [&str; 2] = ["graph neighbour", "graph neighbours"];

/// The words of `command` and of each command below it: arguments as in its usage, and then flags,
/// with `=` after one that takes a value, and `!` after one that must be given.
fn gather(t: &Sandbox, command: &str, all: &mut BTreeMap<String, Vec<String>>) {
    let help = t.run(format!("{command} --help").trim()).text();
    let usage = help.lines().find(|line| line.starts_with("Usage:")).unwrap();
    let (mut arguments, mut flags, mut section) = (Vec::new(), Vec::new(), "");
    for line in help.lines() {
        let (text, indent) = (line.trim_start(), line.len() - line.trim_start().len());
        let head = text.split("  ").next().unwrap();
        match (section, indent) {
            (_, 0) if !line.is_empty() => section = line,
            ("Commands:", 2) if head != "help" => {
                gather(t, format!("{command} {head}").trim(), all)
            }
            ("Arguments:", 2) => arguments.push(head.to_owned()),
            (_, 2 | 6) if head.starts_with('-') => {
                let names = head.split([',', ' ']).filter(|word| word.starts_with('-'));
                flags.extend(names.map(|name| {
                    let value = if head.contains('<') { "=" } else { "" };
                    let need = if usage.split(' ').any(|word| word == name) { "!" } else { "" };
                    format!("{name}{value}{need}")
                }));
            }
            _ => {}
        }
    }
    all.insert(format!("terse {command}").trim().to_owned(), [arguments, flags].concat());
}

/// Whether `new` takes all that `old` did, and asks for no more. Arguments may be renamed.
fn takes_the_same(old: &[&str], new: &[&str]) -> bool {
    let [(old_flags, old), (new_flags, new)] = [old, new]
        .map(|words| words.iter().partition::<Vec<&str>, _>(|word| word.starts_with('-')));
    let is_kept =
        |flag: &&str| new_flags.contains(flag) || new_flags.contains(&flag.trim_end_matches('!'));
    let is_as_wide = |(old, new): (&&str, &&str)| {
        (old.starts_with('<') || new.starts_with('['))
            && (new.ends_with("...") || !old.ends_with("..."))
    };
    old_flags.iter().all(is_kept)
        && new_flags.iter().all(|flag| !flag.ends_with('!') || old_flags.contains(flag))
        && new.get(old.len()..).is_some_and(|more| more.iter().all(|one| one.starts_with('[')))
        && old.iter().zip(&new).all(is_as_wide)
}

#[test]
fn every_released_command_takes_what_it_took() {
    let (t, mut today) = (Sandbox::new(), BTreeMap::new());
    ALIASES.into_iter().chain([""]).for_each(|command| gather(&t, command, &mut today));
    let lines = today.iter().map(|(command, words)| format!("{command}: {}\n", words.join(" ")));
    fs::write(concat!(env!("CARGO_TARGET_TMPDIR"), "/commands.txt"), String::from_iter(lines))
        .unwrap();

    for line in RELEASED.lines() {
        let (command, old) = line.split_once(": ").unwrap();
        let new = today.get(command).unwrap_or_else(|| panic!("`{command}` is gone"));
        let (old, new) =
            (Vec::from_iter(old.split(' ')), Vec::from_iter(new.iter().map(|word| &word[..])));
        assert!(takes_the_same(&old, &new), "`{command}` took {old:?}, and now takes {new:?}");
    }
}

#[test]
fn only_additions_are_compatible() {
    let takes = |new: &str| {
        takes_the_same(&["<A>", "[B]...", "--x", "--y=!"], &Vec::from_iter(new.split(' ')))
    };
    assert!(takes("<C> [D]... --x --y=! --z") && takes("[A] [B]... --y= --x"));
    for broken in [
        "<A> [B]... --y=!",
        "<A> [B]... --x= --y=!",
        "<A> [B]... --x --y=! --z=!",
        "<A> <B>... --x --y=!",
        "<A> [B] --x --y=!",
        "<A> --x --y=!",
        "<A> [B]... <C> --x --y=!",
    ] {
        assert!(!takes(broken), "{broken}");
    }
}
