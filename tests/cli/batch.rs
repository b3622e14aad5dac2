use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};

use crate::sandbox::{LINKS, Run, Sandbox};

#[test]
fn each_line_gets_exactly_one_line() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.pipe("graph degree s g", "\u{feff}10\r\n11\r\n\r\n 40 ").prints("2\n\n\n0\n");
    t.pipe("graph neighbors s g", "10\n40\n11\n").prints("20\t30\n\n\n");
    t.pipe("graph neighbors s g --json", "10\n40\n11\n").prints("[20,30]\n[]\nnull\n");
    t.pipe("graph has-edge s g", "10\t20\n10  40\n11 12\n").prints("true\nfalse\nfalse\n");
    t.pipe("graph bfs s g", "30\n").prints("30\t0\t40\t1\n");
    t.pipe("graph degree s g", "").prints("");
}

#[test]
fn spaces_split_names_only_where_that_is_unambiguous() {
    let t = Sandbox::with("graph build s g", "source\ttarget\nNew York\tRome\nRome\tOslo\n");
    t.pipe("graph degree s g", "New York\n").prints("1\n");
    t.pipe("graph neighbor s g", "New York 0\nNew York\t0\n").prints("Rome\nRome\n");
    t.pipe("graph has-edge s g", "New York\tRome\nRome Oslo\n").prints("true\ntrue\n");
    t.pipe("graph has-edge s g", "New York Rome\n").ends(2, "\n").says("tabs");
}

#[test]
fn a_bad_line_is_an_error_that_keeps_later_answers_in_place() {
    let t = Sandbox::with("set build s n", "5\n6\n");
    t.pipe("set rank s n", "5\nsix\n6\n").ends(2, "0\n\n1\n").says("line 2");
}

#[test]
fn line_ends_and_tabs_in_answers_do_not_break_the_lines() {
    let entries = r#"{"key":"a","value":"1\n2"}
{"key":"b","value":"3\t4"}"#;
    let t = Sandbox::with("map build s m --values --format jsonl", entries);
    t.run("map get s m a").prints("1\n2\n");
    t.pipe("map get s m", "a\nb\n").prints("$'1\\n2'\n3\t4\n");
    t.pipe("map prefix s m", "\n").prints("a\t$'1\\n2'\tb\t$'3\\t4'\n");
}

#[test]
fn a_long_batch_agrees_with_the_edges() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut pairs =
        |count| (0..count).map(|_| (rng.u32(..200), rng.u32(..200))).collect::<Vec<_>>();
    let text =
        |pairs: &[(u32, u32)]| pairs.iter().map(|(u, v)| format!("{u} {v}\n")).collect::<String>();
    let (edges, queries) = (pairs(9_000), pairs(50_000));
    let t = Sandbox::with("graph build s g", text(&edges));
    let edges = BTreeSet::from_iter(edges);
    let truths: String = queries.iter().map(|pair| format!("{}\n", edges.contains(pair))).collect();
    t.pipe("graph has-edge s g", text(&queries)).prints(truths);
    let neighbor = |&(u, i): &(u32, u32)| {
        let edge = edges.range((u, 0)..(u + 1, 0)).nth(i as usize);
        edge.map_or("\n".to_owned(), |(_, v)| format!("{v}\n"))
    };
    t.pipe("graph neighbor s g", text(&queries))
        .prints(queries.iter().map(neighbor).collect::<String>());
}

#[test]
fn a_key_may_be_longer_than_a_read() {
    let keys = format!("a\n{}\nc\n", "b".repeat(1 << 20));
    Sandbox::with("map build s m", &keys).pipe("map id s m", &keys).prints("0\n1\n2\n");
}

#[test]
fn a_coprocess_gets_each_answer_before_it_asks_again() {
    let t = Sandbox::with("graph build s g", LINKS);
    let mut child = t.command("graph degree s g").spawn().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (query, answer) in [("10\n2", "2"), ("0\n", "1"), ("11\n", "")] {
        child.stdin.as_ref().unwrap().write_all(query.as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    Run::of(child, b"").prints("");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let t = Sandbox::with("graph build s g", LINKS);
    for arguments in ["graph degree s g", "export s g", "info s", "ls s", "completions zsh"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::of(t.command(arguments).stdout(writer).spawn().unwrap(), b"10\n");
        assert_eq!(run.prints("").stderr, "");
    }
}
