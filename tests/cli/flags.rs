//! The library's messages name its own methods, and the command prints its flags in their place.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use syn::buffer::{Cursor, TokenBuffer};

use self::spelling::with_flags;
use crate::sandbox::{LINKS, Sandbox};

#[path = "../../src/bin/terse/flags.rs"]
mod spelling;

/// Each file of the library, without its comments and its tests.
fn library() -> Vec<(PathBuf, String)> {
    let mut paths = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src")];
    let mut files = Vec::new();
    while let Some(path) = paths.pop() {
        if path.is_dir() && !path.ends_with("src/bin") {
            paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
            let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
            files.push((path, code.join("\n")));
        }
    }
    files
}

/// The string literals in `code`, those in macros and attributes too.
fn literals(code: &str) -> Vec<String> {
    fn gather(mut cursor: Cursor, all: &mut Vec<String>) {
        while let Some((_, next)) = cursor.token_tree() {
            if let Some((inside, ..)) = cursor.any_group() {
                gather(inside, all);
            } else if let Some((literal, _)) = cursor.literal()
                && let syn::Lit::Str(text) = syn::Lit::new(literal)
            {
                all.push(text.value());
            }
            cursor = next;
        }
    }
    let mut all = Vec::new();
    gather(TokenBuffer::new2(code.parse().unwrap()).begin(), &mut all);
    all
}

#[test]
fn the_library_names_no_flag_and_no_subcommand() {
    let precedes_word = |text: &str, start: &str| {
        text.split(start).skip(1).any(|rest| rest.starts_with(|c| matches!(c, 'a'..='z' | '{')))
    };
    let mut found = Vec::new();
    for (path, code) in library() {
        let names_one = |text: &String| precedes_word(text, "--") || precedes_word(text, "terse ");
        found.extend(literals(&code).into_iter().filter(names_one).map(|t| (path.clone(), t)));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn every_mention_is_a_method_of_the_library_and_a_part_of_the_command() {
    let (t, library) = (Sandbox::new(), library());
    let literals: Vec<_> = library.iter().flat_map(|(_, code)| literals(code)).collect();
    let mut mentions = BTreeSet::new();
    for text in &literals {
        for (at, _) in ["Input::", "Export::", "Store::"].iter().flat_map(|o| text.match_indices(o))
        {
            assert!(text[..at].ends_with('`'), "a mention lacks its backticks in {text:?}");
            mentions.insert(text[at..].split_once('`').unwrap().0);
        }
    }
    assert!(mentions.len() > 25, "{mentions:?}");

    let help = t.run("graph build --help").text() + &t.run("map build --help").text();
    for mention in mentions {
        let (owner, call) = mention.split_once("::").unwrap();
        let method = format!("pub fn {}(", call.split('(').next().unwrap());
        let blocks = library.iter().flat_map(|(_, code)| code.split("\nimpl "));
        let mut blocks = blocks.filter(|block| block.starts_with(&format!("{owner} {{")));
        assert!(blocks.any(|block| block.contains(&method)), "{mention} is no method");

        let spelled = with_flags(&format!("`{mention}`"));
        let exists = match spelled.trim_matches('`').split_once(' ') {
            Some(("terse", command)) => t.run(&format!("{command} --help")).status == Some(0),
            // A value is parsed before the `--help` that follows it.
            Some(_) => t.run(&format!("graph build {spelled} --help")).status == Some(0),
            None => help.lines().any(|line| line.split_whitespace().next() == Some(&spelled)),
        };
        assert!(exists, "{mention} became {spelled}");
    }
    t.run("graph build --format adjacencylist --help").fails("is not one of edges");
}

#[test]
fn a_mention_becomes_a_flag_and_other_text_stays() {
    let spellings = [
        ("`Input::skip_bad_lines`", "--skip-bad-lines"),
        ("`Input::header(true)`, `Input::header(false)`", "--header, --no-header"),
        ("`Input::directed(true)`, `Input::directed(false)`", "--directed, --undirected"),
        ("`Input::source(1)` `Input::weight(Column::None)`", "--source 1 --weight none"),
        ("`Input::format(Format::AdjacencyList)`", "--format adjlist"),
        ("`Input::encoding(\"utf-8\")`", "--encoding utf-8"),
        ("`Export::dataset`, `Store::recover`", "`terse export`, `terse recover`"),
        ("`Store::import`, `Store::compact`", "`terse import`, `terse compact`"),
        ("a`b.csv: see `Input::ids`", "a`b.csv: see --ids"),
        ("`lz4 -dc`, `Vec::new`, `Input::ids", "`lz4 -dc`, `Vec::new`, `Input::ids"),
    ];
    for (message, spelled) in spellings {
        assert_eq!(with_flags(message), spelled);
    }
}

#[test]
fn notes_and_errors_name_flags() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.pipe("graph build s g -", LINKS)
        .prints("")
        .says("(--delimiter overrides), no header (pass --header if there is one);");
    t.run("graph build other g s").fails("`terse export` writes it as text");
    t.pipe("graph build s g - --source to", LINKS).fails("--source \"to\" is no column");
    t.pipe("set build s n -", "1\nx\n").fails("mend the line, or pass --skip-bad-lines");
    let run = t.pipe("graph build s g - --weight 3", "1 2 3\n2 3 x\n");
    assert!(!run.fails("(--weight none leaves weights out)").stderr.contains("mend the line"));
}

#[test]
fn the_refusal_of_an_empty_input_names_its_files() {
    let t = Sandbox::with("graph build s g", LINKS);
    ["a", "b", "c", "d", "e"].iter().for_each(|name| t.write(name, "# a remark\n"));
    t.run("graph build s g a").fails("error: a: the input has no data").says("--allow-empty");
    t.run("map build s m -").fails("error: standard input: the input has no data");
    t.run("graph build s g a b c").fails("error: a, b, c: the input");
    t.run("graph build s g a - c d e").fails("error: a, standard input, c and 2 more: the input");
    t.run("graph update s g --add a --add b").fails("error: a, b: the input of --add has no data");
    t.run("graph update s g --remove c").fails("error: c: the input of --remove has no data");
}

#[test]
fn the_users_own_text_is_not_respelled() {
    let run = crate::sandbox::Sandbox::new().pipe("set build s n -", "`Input::header(false)`\n");
    run.fails(r#""`Input::header(false)`" is not a whole number"#);
}
