//! This version and the released ones on the same stores. `TERSE_RELEASES` is a folder that has the
//! `terse` of each, named for its commit.

use std::fs;

use tersedb::{DatasetBuilder, Edge, GraphBuilder, GraphUpdate, NodeKey, Repeats, Store, Vector};

use crate::sandbox::{Run, Sandbox};

fn run_of(commit: &str, sandbox: &Sandbox, arguments: &str, input: &str) -> Run {
    let program =
        std::env::var("TERSE_RELEASES").expect("TERSE_RELEASES is not set") + "/" + commit;
    Run::of(sandbox.command_of(&program, arguments).spawn().unwrap(), input.as_bytes())
}

/// The release without layers.
fn released(sandbox: &Sandbox, arguments: &str, input: &str) -> Run {
    run_of("0f80382", sandbox, arguments, input)
}

/// The release with layers and remotes.
fn layered(sandbox: &Sandbox, arguments: &str, input: &str) -> Run {
    run_of("4ee6761", sandbox, arguments, input)
}

fn lines(numbers: std::ops::Range<u64>, line: fn(u64) -> String) -> String {
    numbers.map(|number| line(number * 7919 % 100_003) + "\n").collect()
}

#[test]
#[ignore = "needs the released commands, which .ci/run builds"]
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
#[ignore = "needs the released commands, which .ci/run builds"]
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

#[test]
#[ignore = "needs a build of the release with layers"]
fn the_two_take_turns_on_a_store_and_its_remote_goes_on() {
    let t = Sandbox::new();
    let edges = |numbers| lines(numbers, |n| format!("a{} b{n} {}", n % 300, n % 9));
    layered(&t, "graph build s g - --weight 3 --reverse", &edges(0..100_000)).prints("");
    let sync = |run: &dyn Fn(&str) -> Run| {
        run("push s bucket").prints("");
        let moved = run("pull bucket replica --json").json();
        run("export replica g").prints(t.run("export s g").text());
        moved["bytes"].as_u64().unwrap()
    };
    let mut start = 100_000;
    for (turn, count) in [1, 1500, 2, 1, 1500, 3, 1, 1].into_iter().enumerate() {
        let (update, added) =
            ("graph update s g --add - --weight 3", edges(start..start + count).replace('b', "c"));
        start += count;
        if turn % 2 == 0 { layered(&t, update, &added) } else { t.pipe(update, &added) }.prints("");
        t.run("export s g").prints(layered(&t, "export s g", "").text());
        match turn {
            ..3 => _ = sync(&|command| layered(&t, command, "")),
            // The base moves only when the release has merged it.
            _ => assert_eq!(sync(&|command| t.run(command)) > 100_000, turn == 4, "turn {turn}"),
        }
        assert_eq!(t.run("info s g --json").json()["changes"] == 0, turn == 4);
    }
    t.run("verify s").text();
    layered(&t, "pull bucket replica", "").fails("a newer release");
}

/// A small graph with one thing that the release does not know.
fn with_one_of(what: &str) -> GraphBuilder {
    let mut graph = GraphBuilder::directed();
    match what {
        "node property" => graph.add_node_with(1, [("size", 3)]),
        "node label" => graph.add_node_label(1, "Old"),
        "node type" => graph.add_node(NodeKey::typed("City", 1)),
        "edge property" => graph.add_with(Edge::new(1, 2), [("km", 3)]),
        "large column" => (0..1100).try_for_each(|node| {
            graph.add_node_with(node, [("x", Vector::from(&[0f32; 256][..]))])
        }),
        "weights" => graph.add(Edge::new(1, 2).weight(3)),
        rule => return graph.with_repeats(rule.parse().unwrap()),
    }
    .unwrap();
    graph
}

fn assert_refuses_the_graph(t: &Sandbox, what: &str) {
    t.run("pack s g.seg").text();
    t.run("push s bucket").text();
    let held = t.run("export s g").text();
    let reads = ["export s g", "graph degree s g 1", "verify s", "export g.seg g", "verify g.seg"];
    for command in reads.into_iter().chain(["graph update s g --add -", "import t g.seg"]) {
        let run = layered(t, command, "5 6\n");
        assert_eq!((run.status, &run.stdout[..]), (Some(2), &[][..]), "{what}: {command}");
    }
    layered(t, "pull bucket replica", "").fails("");
    layered(t, "compact s", "");
    t.run("export s g").prints(&held);
    // Its `recover` drops a layer that it cannot read from the catalog, but leaves the file for ours.
    layered(t, "recover s", "");
    t.run("recover s").text();
    t.run("verify s").text();
    t.run("export s g").prints(&held);
}

fn put(t: &Sandbox, graph: impl DatasetBuilder) {
    let store = Store::create(t.path("s")).unwrap();
    let mut tx = store.write().unwrap();
    tx.put("g", graph).and_then(|_| tx.commit()).unwrap();
}

#[test]
#[ignore = "needs a build of the release with layers"]
fn it_refuses_properties_types_and_parallel_edges_whole() {
    let all = "node property,node label,node type,edge property,large column,weights,keep,count";
    for what in all.split(',') {
        let t = Sandbox::new();
        put(&t, with_one_of(what));
        assert_refuses_the_graph(&t, what);
    }
    // The same in a small update of a graph that it wrote.
    for what in ["property", "type", "parallel edge"] {
        let t = Sandbox::new();
        layered(&t, "graph build s g -", "1 2\n").prints("");
        let graph = Store::open(t.path("s")).unwrap().snapshot().unwrap().graph("g").unwrap();
        let mut update = GraphUpdate::new(&graph).with_repeats(Repeats::Keep);
        match what {
            "property" => update.add_node_with(1, [("size", 3)]),
            "type" => update.add_node(NodeKey::typed("City", 1)),
            _ => update.add_edge(1, 2),
        }
        .unwrap();
        put(&t, update);
        assert_refuses_the_graph(&t, what);
    }
}

#[test]
#[ignore = "needs builds of the releases"]
fn they_refuse_a_map_with_compression_or_scores_and_read_the_others() {
    let sandbox = Sandbox::with("map build s plain --values", "a\t1\n");
    sandbox.pipe("map build s small - --values --compress", "a\t1\n").prints("");
    sandbox.pipe("map build s ranked - --key 1 --score 2", "a\t1\n").prints("");
    for release in [released, layered] {
        release(&sandbox, "map get s plain a", "").prints("1\n");
        release(&sandbox, "map get s small a", "").fails("map-columns");
        release(&sandbox, "map get s ranked a", "").fails("map-columns");
    }
}
