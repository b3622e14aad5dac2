use serde_json::json;

use crate::sandbox::Sandbox;

fn words() -> Sandbox {
    Sandbox::with("map build s m --values", "ten\t10\ntea\tdrink\nteam\ta\tb\nté\tchá\n-x\tdash\n")
}

#[test]
fn keys_ids_and_values_lead_to_each_other() {
    let t = words();
    t.run("map get s m team").prints("a\tb\n");
    t.run("map get s m -x").prints("dash\n");
    t.run("map id s m tea").prints("1\n");
    t.run("map key s m 4").prints("té\n");
    t.run("map get s m te").is_absent();
    t.run("map id s m ").is_absent();
    t.run("map key s m 5").is_absent();
    t.run("map get s m --jsno").is_absent().says("no flag");
}

#[test]
fn searches_print_entries_in_key_order() {
    let t = words();
    t.run("map prefix s m tea").prints("tea\tdrink\nteam\ta\tb\n");
    t.run("map range s m team té").prints("team\ta\tb\nten\t10\n");
    t.run("map range s m  tea").prints("-x\tdash\n");
    t.run("map prefixes s m teams").prints("tea\tdrink\nteam\ta\tb\n");
    t.run("map floor s m teb").prints("team\ta\tb\n");
    t.run("map ceiling s m teb").prints("ten\t10\n");
    t.run("map fuzzy s m te --distance 1").prints("tea\tdrink\nten\t10\nté\tchá\n");
    for query in ["prefix s m z", "range s m z a", "prefixes s m t", "floor s m !", "ceiling s m z"]
    {
        t.run(&format!("map {query}")).is_absent();
    }
}

#[test]
fn a_fuzzy_search_that_is_too_large_is_refused() {
    let (t, long) = (words(), "a".repeat(1_000_000));
    t.run(&format!("map fuzzy s m {} --distance 19999", &long[..20_000])).fails("268435456");
    let batch = t.pipe("map fuzzy s m --distance 999999", format!("tea\n{long}\n"));
    assert_eq!(batch.says("268435456").status, Some(2));
    assert_eq!(batch.stdout, t.pipe("map fuzzy s m --distance 999999", "tea\n").stdout);
}

#[test]
fn children_are_bytes_with_their_counts() {
    let t = words();
    t.run("map children s m t").prints("e\t3\n\\xc3\t1\n");
    t.run("map children s m ").prints("-\t1\nt\t4\n");
    t.run("map children s m z").is_absent();
    assert_eq!(t.run("map children s m tea --json").json(), json!([{"byte": 109, "count": 1}]));
}

#[cfg(unix)]
#[test]
fn keys_are_any_bytes() {
    use std::os::unix::ffi::OsStrExt;
    let t = Sandbox::with("map build s m", b"a\0b\n\xff\n");
    let child = t.command("map id s m").arg(std::ffi::OsStr::from_bytes(b"\xff")).spawn();
    crate::sandbox::Run::of(child.unwrap(), b"").prints("1\n");
    t.pipe("map id s m", b"a\0b\n").prints("0\n");
    t.run("map key s m 1").prints(b"\xff\n");
    let entries = json!([{"key": "a\0b"}, {"key": {"base64": "/w=="}}]);
    assert_eq!(t.run("map prefix s m --json ").json(), entries);
}

#[test]
fn an_update_follows_the_shape_of_the_map() {
    let t = words();
    t.write("remove", "team\n-x\nté\nnone\n");
    t.pipe("map update s m --add - --remove remove", "ten\tX\n")
        .says("1 key to remove, but absent");
    t.pipe("map update s m --add -", "a\t1\nb\n").fails("line 2");
    t.run("export s m").prints("tea\tdrink\nten\tX\n");
}
