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

const CITIES: &str = "city,country,people\nParis,France,2100\nParma,Italy,200\nPalermo,Italy,630\n\"Pau, ville\",France,200\nOslo,Norway,700\n";

#[test]
fn top_ranks_a_table_by_its_scores_and_forgives_typing_errors() {
    let t = Sandbox::with("map build s m --key city --value country --score people", CITIES);
    t.run("map top s m Pa").prints("Paris\t2100\nPalermo\t630\nParma\t200\nPau, ville\t200\n");
    t.run("map top s m  --top 2").prints("Paris\t2100\nOslo\t700\n");
    t.run("map top s m Pur --distance 1").prints("Paris\t2100\t1\nParma\t200\t1\n");
    t.run("map top s m X").is_absent();
    assert_eq!(t.run("map top s m O --json").json(), json!([{"key": "Oslo", "score": 700}]));
    t.run("map score s m Oslo").prints("700\n");
    t.run("map get s m Oslo").prints("Norway\n");
    words().run("map top s m t").fails("--score");
}

#[test]
fn an_update_sets_scores_values_or_both() {
    let t = Sandbox::with("map build s m --key city --value country --score people", CITIES);
    t.pipe("map update s m --add -", "Pisa\tItaly\t5000\n").prints("");
    t.pipe("map update s m --add - --key 1 --score 2", "Parma,3000.5\n").prints("");
    t.pipe("map update s m --add - --key k --value v", "v,k\nNorge,Oslo\n").prints("");
    t.pipe("map update s m --remove -", "Paris\n").prints("");
    t.run("export s m").prints(
        "Oslo\tNorge\t700.0\nPalermo\tItaly\t630.0\nParma\tItaly\t3000.5\nPau, ville\tFrance\t200.0\nPisa\tItaly\t5000.0\n",
    );
    t.pipe("map update s m --add - --key k --value v", "k,v\nRome,Italy\n")
        .fails("a new key needs one");
}

#[test]
fn a_table_that_cannot_be_a_map_is_refused_for_its_cause() {
    let t = Sandbox::new();
    let cases = [
        ("--key town", CITIES, "\"town\" is no column"),
        ("--key city --score country", CITIES, "the score \"France\" is not a number"),
        ("--key a --score b", "a,b\nx,NaN\n", "is not a number"),
        ("--key a --score b", "a,b\n,1\n", "the key is empty"),
        ("--key a --value b", "a,b\nx,1,2\n", "expected 2 fields"),
        ("--key id --value body", "{\"id\":1}\n", "no \"body\""),
    ];
    for (flags, text, cause) in cases {
        t.pipe(&format!("map build s m - {flags}"), text).fails(cause);
    }
}

#[test]
fn json_lines_give_members_or_whole_documents() {
    let lines = "{\"id\": 7, \"n\": 2, \"a\": [1]}\n{\"id\": \"x\", \"n\": 3, \"a\": \"b\"}\n";
    Sandbox::with("map build s m --key id --values", lines)
        .run("map get s m 7")
        .prints("{\"id\": 7, \"n\": 2, \"a\": [1]}\n");
    Sandbox::with("map build s m --key id --value a --score n", lines)
        .run("export s m")
        .prints("7\t[1]\t2\nx\tb\t3\n");
}

#[test]
fn every_export_of_a_map_with_scores_builds_back() {
    let odd = "k,v,s\n\"a\tb\",\"x\"\"\ny\",1.5\n\"\",,-inf\nkey, z ,2\n#,\"\"\"q\"\"\",1e300\n";
    for columns in
        ["--key k --value v --score s --compress", "--key k --score s", "--key k --value v"]
    {
        let t = Sandbox::with(&format!("map build s m {columns}"), odd);
        let whole = t.run("export s m --format jsonl").text();
        assert_eq!(whole.lines().count(), 5);
        for format in ["jsonl", "parquet", "arrow", "csv", "tsv"] {
            let is_text = format.ends_with("sv");
            let file = t
                .command(&format!(
                    "export s m --format {format}{}",
                    if is_text { " --header" } else { "" }
                ))
                .output()
                .unwrap();
            t.write("file", file.stdout);
            let flags = if is_text {
                format!(
                    " --format {format}{}",
                    &columns[columns.find(" --compress").unwrap_or(columns.len())..]
                )
            } else {
                String::new()
            };
            t.run(&format!("map build s back file{flags}")).prints("");
            assert_eq!(t.run("export s back --format jsonl").text(), whole, "{columns} {format}");
        }
    }
}

#[test]
fn a_build_says_when_compression_pays_and_then_answers_the_same() {
    let lines = String::from_iter(
        (0..900).map(|n| format!("k{n}\tthe {} brown foxes jump over the lazy dog\n", n % 97)),
    );
    let t = Sandbox::new();
    t.pipe("map build s plain - --values", &lines).says("--compress would save");
    t.pipe("map build s small - --values --compress", &lines).prints("");
    for query in [
        "get s _ k7",
        "prefix s _ k1",
        "range s _ k2 k3",
        "prefixes s _ k123",
        "floor s _ k1x",
        "ceiling s _ k1x",
        "fuzzy s _ k11",
        "grep s _ k.5",
    ] {
        let [plain, small] = ["plain", "small"]
            .map(|name| t.run(&format!("map {}", query.replace('_', name))).text());
        assert!(plain == small && plain.contains("foxes"), "{query}");
    }
}

#[test]
fn no_row_of_a_table_is_lost_to_a_guess() {
    let cases = [
        ("--key 1 --score 2", "#\t5\n%\t4\n", "#\t5\n%\t4\n"),
        ("--key 1 --score 2", "# counts of words\nword,uses\na,1\n", "a\t1\n"),
        ("--key word", "word\napple\nword\n", "apple\nword\n"),
        ("--key 1 --value 2", "id,name\n1,a\n2,b\n", "1\ta\n2\tb\n"),
        ("--key city --score n", "Report\n\ncity;n\nPau;1,5\n", "Pau\t1.5\n"),
        ("--key k --value v", "{\"k\":\"a\",\"v\":null}\n", "a\t\n"),
    ];
    for (flags, text, rows) in cases {
        Sandbox::with(&format!("map build s m {flags}"), text).run("export s m").prints(rows);
    }
    let t = Sandbox::with(
        "map build s m --key 1 --value 2 --score 3",
        "new,a,1\nnew york,b,2\nz,c,3\n",
    );
    t.pipe("map build s n - --key 1 --score 2", "apple\tNaN\nfig\t3\n").fails("not a number");
    t.pipe("map build s n - --key k", "{\"k\":12345678901234567890123}\n")
        .fails("put it in quotes");
    t.pipe("map update s m --add -", "new\t2024\n").fails("say which");
    t.write("gone", "new york\n");
    t.pipe("map update s m --add - --remove gone --key 1 --value 2", "new\tX\nz\tY\n").prints("");
    t.run("export s m").prints("new\tX\t1\nz\tY\t3\n");
}
