use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn a_pull_says_what_it_moved_what_it_kept_and_how_to_go_on() {
    let t = Sandbox::with("set build s a", "1\n");
    t.run("pull nowhere r").fails("nothing has been pushed there");
    t.run("push s3://bucket/path s").fails("not a URL: `terse push STORE URL`");
    assert!(!t.path("r").exists());
    t.run("push s bucket").prints("").says("pushed 1 dataset: 1 file");
    let moved = t.run("pull bucket r a --json").json();
    assert_eq!([&moved["changed"], &moved["files"]], [&json!(["a"]), &json!(1)]);

    t.pipe("set update r a --add -", "2\n").prints("");
    t.run("pull bucket r").prints("").says("\"a\" stays as it is");
    t.pipe("set update s a --add -", "3\n").prints("");
    t.run("push s bucket").prints("");
    t.run("pull bucket r").fails("--replace drops the store's changes");
    t.run("pull bucket r --replace").prints("");
    t.run("export r a").prints("1\n3\n");

    t.run("rm s a").prints("");
    t.run("push s bucket").says("removed \"a\" from the remote");
    t.run("prune bucket").says("deleted 0 files");
    t.run("prune bucket --older-than 0s").says("deleted 2 files");
}
