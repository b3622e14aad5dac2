use std::io::{BufRead, BufReader};

use tersedb::{GraphUpdate, Store};

use crate::sandbox::{LINKS, Run, Sandbox};

#[test]
fn the_summary_counts_repeats_and_conflicts() {
    let run = Sandbox::new().pipe("graph build s g - --weight 3", "1 2 5\n1 2 5\n1 2 6\n2 3 1\n");
    run.prints("").says("2 repeated edges").says("1 with another weight");
    run.says("3 nodes, 2 edges");
    assert!(!run.stderr.contains(['\r', '\x1b']), "a progress bar went to a pipe");
}

#[test]
fn the_summary_gives_bits_per_edge_only_where_there_are_many() {
    let t = Sandbox::new();
    assert!(!t.pipe("graph build s g -", "1 2\n").prints("").stderr.contains("bits per"));
    let ring: String = (0..1000).map(|node| format!("{node} {}\n", node + 1)).collect();
    t.pipe("graph build s g -", ring).says("bits per edge (bound");
}

#[test]
fn a_bad_line_leaves_the_store_as_it_was() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.write("bad.txt", "1 2\n3 4\n\x1b[2J\n5 6\n");
    let before = t.contents();
    for command in ["build s g", "build new/store g", "update s g --add"] {
        let run = t.run(&format!("graph {command} bad.txt"));
        run.fails("bad.txt, line 3").says(r"\u{1b}[2J");
        assert_eq!(t.contents(), before);
    }
    t.run("graph build s g bad.txt --skip-bad-lines").prints("").says("skipped 1 bad line");
    t.run("export s g").prints("1\t2\n3\t4\n5\t6\n");
}

#[test]
fn a_first_write_that_fails_leaves_no_store() {
    let t = Sandbox::with("graph build s g", LINKS);
    t.run("pack s g.seg").prints("");
    let mut bytes = std::fs::read(t.path("g.seg")).unwrap();
    bytes[70] ^= 1;
    t.write("g.seg", bytes);
    let before = t.contents();
    t.run("import new/store g.seg").fails("damaged");
    t.pipe("graph build new a\tb -", LINKS).fails("name");
    assert_eq!(t.contents(), before);
}

#[test]
fn a_folder_that_is_no_store_is_left_alone() {
    let t = Sandbox::new();
    t.write("links", LINKS);
    t.run("graph build . g links").fails("not a store");
    t.run("graph build links g links").fails("not a store");
    assert_eq!(t.contents().len(), 1);
}

#[test]
fn an_empty_input_needs_a_flag() {
    let t = Sandbox::with("graph build s g", LINKS);
    for kind in ["graph", "map", "set", "multiset", "sums", "tree"] {
        t.run(&format!("{kind} build s g -")).fails("--allow-empty");
        t.run(&format!("{kind} build s empty - --allow-empty")).prints("");
        t.run("export s empty").prints("");
    }
    t.write("none", "");
    t.write("one", "70 80\n");
    t.run("graph update s g --add none").fails("--allow-empty");
    t.run("graph update s g --add - --remove one").fails("--allow-empty");
    t.run("graph degree s g 70").prints("1\n");
    t.run("graph update s g --add none --remove one").prints("");
    t.run("graph degree s g 70").prints("0\n");
}

#[test]
fn only_the_layout_changes_the_bytes() {
    let t = Sandbox::new();
    t.write(
        "in",
        (0..30_000).map(|i| format!("{} {}\n", i * 31 % 997, i * 17 % 991)).collect::<String>(),
    );
    let packed = |flags: &str| {
        t.run(&format!("graph build s g in {flags}")).prints("");
        t.run("pack s g.seg --replace").prints("");
        std::fs::read(t.path("g.seg")).unwrap()
    };
    let usual = packed("--layout auto");
    assert!(usual == packed("--memory 64K --threads 3 --temp-dir ."));
    assert!(usual != packed("--layout compact"));
    t.run("graph build s g in --memory 512").fails("512M");
    t.run("graph build s g in --temp-dir nowhere").fails("--temp-dir");
}

#[test]
fn reading_flags_override_the_guesses() {
    let flags =
        "--delimiter : --comment ! --no-header --source 3 --target 1 --label 2 --encoding latin1";
    let t = Sandbox::with(&format!("graph build s g {flags}"), b"! a:b:c\nto:by:from\n\xe9:x:y\n");
    t.run("export s g").prints("from\tto\tby\ny\té\tx\n");
    t.write("nodes", "3\n");
    t.pipe("graph build s g - --ids names --nodes nodes", "10 2\n").prints("");
    t.run("export s g --nodes").prints("10\n2\n3\n");
}

#[test]
fn a_second_writer_waits_and_loses_no_update() {
    let t = Sandbox::with("graph build s g", "1 2\n");
    t.write("add", "3 4\n");
    let mut tx = Store::open(t.path("s")).unwrap().write().unwrap();
    for command in ["graph build s g add", "graph update s g --add add", "rm s g", "compact s"] {
        t.run(&format!("{command} --no-wait")).fails("another writer");
    }
    let mut child = t.command("graph update s g --add add").spawn().unwrap();
    let mut notes = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(notes.next().unwrap().unwrap().contains("waiting"));
    t.run("export s g").prints("1\t2\n");

    let mut update = GraphUpdate::new(&tx.snapshot().unwrap().graph("g").unwrap());
    update.add_edge(2, 3).unwrap();
    tx.put("g", update).unwrap();
    tx.commit().unwrap();
    Run::of(child, b"").prints("");
    t.run("export s g").prints("1\t2\n2\t3\n3\t4\n");
}
