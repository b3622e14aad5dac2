use crate::sandbox::{LINKS, Sandbox};

fn two_datasets() -> Sandbox {
    let t = Sandbox::with("graph build s g", LINKS);
    t.pipe("set build s n -", "5\n").prints("");
    t
}

#[test]
fn rm_removes_all_or_nothing() {
    let t = two_datasets();
    t.run("rm s g nope").fails("nope");
    t.run("rm s g").prints("");
    t.run("export s g").fails(r#"the datasets are "n""#);
    t.run("rm nowhere g").fails("does not exist");
}

#[test]
fn pack_and_import_replace_only_when_told() {
    let t = two_datasets();
    t.run("pack s out.seg n").prints("");
    t.run("export out.seg g").fails("no dataset");
    t.run("pack s out.seg").fails("--replace");
    t.run("pack s out.seg --replace").prints("");
    t.run("import copy out.seg").prints("");
    t.run("import copy out.seg").fails("--replace");
    t.run("import copy out.seg --replace").prints("");
    t.run("ls copy").prints(t.run("ls s").text());
    t.run("rm out.seg g").fails("terse import");
}

#[test]
fn compact_merges_small_segments() {
    let t = two_datasets();
    t.run("compact s").prints("");
    assert_eq!(t.path("s/segments").read_dir().unwrap().count(), 1);
    t.run("verify s").prints("ok\t2 datasets\n");
}

#[test]
fn recover_brings_back_a_lost_catalog() {
    let t = two_datasets();
    std::fs::remove_file(t.path("s/catalog.redb")).unwrap();
    t.run("ls s").fails("terse recover");
    t.pipe("set build s n -", "6\n").fails("terse recover");
    t.run("recover s").prints("g\t0000000001.seg\nn\t0000000002.seg\n");
    t.run("set select s n 0").prints("5\n");
}

#[test]
fn recover_gets_past_a_journal_that_is_damaged_or_missing() {
    for is_missing in [false, true] {
        let t = Sandbox::with("set build s a", "1\n");
        t.pipe("set update s a --add -", "2\n").prints("");
        let journal = t.path("s/segments/0000000002.log");
        match is_missing {
            true => std::fs::remove_file(journal).unwrap(),
            false => std::fs::write(journal, "damaged").unwrap(),
        }
        t.run("export s a").fails("terse recover");
        t.run("recover s").says("could not bring back").says("recovered 1 dataset").text();
        t.pipe("set update s a --add -", "3\n").prints("");
        t.run("export s a").prints("1\n3\n");
    }
}

#[test]
fn the_commands_that_merge_take_a_budget() {
    let t = two_datasets();
    t.pipe("set update s n --add -", "6\n").prints("");
    t.run("push s bucket").prints("");
    for command in ["pack s out.seg", "import copy out.seg", "pull bucket replica", "compact s"] {
        t.run(&format!("{command} --temp-dir nowhere")).fails("nowhere is not a folder");
        t.run(&format!("{command} --memory 1M --threads 1 --temp-dir .")).prints("");
    }
    for store in ["s", "copy", "replica"] {
        t.run(&format!("export {store} n")).prints("5\n6\n");
    }
}

#[test]
fn updates_merge_unless_they_are_told_not_to() {
    let numbers = |numbers: std::ops::Range<u64>| {
        numbers.map(|number| format!("{number}\n")).collect::<String>()
    };
    let t = Sandbox::with("set build s a", numbers(0..640_000));
    let changes = || t.run("info s a --json").json()["changes"].as_u64().unwrap();
    t.pipe("set update s a --add - --no-merge", numbers(700_000..730_000))
        .says("30000 changes since the last merge");
    t.run("merge s").prints("");
    assert_eq!(changes(), 0);
    t.pipe("set update s a --add -", numbers(800_000..815_000))
        .says("15000 changes since the last merge");
    t.pipe("set update s a --add -", numbers(900_000..915_000)).says("a: 700000 values");
    assert_eq!(changes(), 0);
}

#[test]
fn a_refused_build_leaves_a_folder_that_has_the_name_of_a_part_of_a_store() {
    let t = Sandbox::new();
    std::fs::create_dir_all(t.path("own/remotes")).unwrap();
    t.write("own/remotes/notes", "mine");
    t.pipe("set build own s -", "x\n").fails("holds \"remotes\"");
    assert!(t.path("own/remotes/notes").exists());
}
