//! This release and the first one on the same stores. `TERSE_RELEASED` is the path of that `terse`.

use std::fs;

use crate::sandbox::{Run, Sandbox};

fn released(sandbox: &Sandbox, arguments: &str, input: &str) -> Run {
    let program = std::env::var("TERSE_RELEASED").expect("TERSE_RELEASED is not set");
    Run::of(sandbox.command_of(&program, arguments).spawn().unwrap(), input.as_bytes())
}

fn lines(numbers: std::ops::Range<u64>, line: fn(u64) -> String) -> String {
    numbers.map(|number| line(number * 7919 % 100_003) + "\n").collect()
}

#[test]
#[ignore = "needs a build of the first release"]
fn its_datasets_take_updates_and_then_hold_what_it_would_have_written() {
    type Case = (&'static str, &'static str, fn(u64) -> String);
    let cases: [Case; 6] = [
        ("graph", "", |n| format!("{} {}", n % 300, n / 7)),
        ("graph", " --reverse", |n| format!("a{} b{}", n % 300, n / 7)),
        ("graph", " --undirected --weight 3", |n| format!("{} {} {}", n % 300, n / 7, n % 9)),
        ("graph", " --label 3", |n| format!("{} {} l{}", n % 300, n / 7, n % 5)),
        ("map", "", |n| format!("key{n}")),
        ("map", " --values", |n| format!("key{n}\t{}", n % 11)),
    ];
    for layout in ["auto", "fast", "compact"] {
        for (kind, flags, line) in cases {
            let sandbox = Sandbox::new();
            let removed = lines(100..200, line);
            let keys =
                removed.lines().map(|line| line.split('\t').next().unwrap().to_owned() + "\n");
            sandbox.write("removed", keys.collect::<String>());
            let update = |store| format!("{kind} update {store} d --remove removed --add -");
            for store in ["theirs", "ours"] {
                let build = format!("{kind} build {store} d - --layout {layout}{flags}");
                released(&sandbox, &build, &lines(0..3000, line)).prints("");
            }
            released(&sandbox, &update("theirs"), &lines(2900..3200, line)).prints("");
            sandbox.pipe(&update("ours"), lines(2900..3200, line)).prints("");
            assert_ne!(sandbox.run("info ours d --json").json()["changes"], 0);
            sandbox.run("export ours d").prints(released(&sandbox, "export theirs d", "").text());
            sandbox.run("verify ours").text();
        }
        let sandbox = Sandbox::new();
        released(&sandbox, &format!("set build s d - --layout {layout}"), "3\n5\n900\n").prints("");
        sandbox.pipe("set update s d --add -", "4\n1000\n").prints("");
        for command in ["verify s", "compact s"] {
            sandbox.run(command).text();
            sandbox.run("export s d").prints("3\n4\n5\n900\n1000\n");
        }
    }
}

#[test]
#[ignore = "needs a build of the first release"]
fn it_refuses_a_store_with_changes_and_deletes_nothing() {
    let many = lines(0..900, |n| format!("{n}{}", "-".repeat(30)));
    for (added, suffix) in [("b\n", ".log"), (&many[..], ".seg")] {
        let sandbox = Sandbox::new();
        released(&sandbox, "map build s m -", "a\n").prints("");
        released(&sandbox, "pack s m.seg", "").text();
        sandbox.pipe("map update s m --add -", added).prints("");
        let info = sandbox.run("info s m --json").json();
        assert!(info["layers"][0]["file"].as_str().unwrap().ends_with(suffix));
        let before = sandbox.contents();
        for command in [
            "map id s m a",
            "export s m",
            "verify s",
            "pack s out.seg",
            "map update s m --add -",
            "map build s other -",
            "import s m.seg --replace",
            "rm s m",
            "compact s",
            "recover s",
        ] {
            released(&sandbox, command, "c\n").fails("catalog version");
            assert!(sandbox.contents() == before, "{command}");
        }

        // Its `recover` knows nothing of changes, but leaves them for ours.
        let all = sandbox.run("export s m").text();
        fs::remove_file(sandbox.path("s/catalog.redb")).unwrap();
        released(&sandbox, "recover s", "");
        sandbox.run("recover s").text();
        sandbox.run("export s m").prints(all);
    }
}
