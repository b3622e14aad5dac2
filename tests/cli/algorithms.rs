use crate::sandbox::Sandbox;

const ROADS: &str = "source,target,weight\na,b,1\nb,c,2\nc,a,4\na,c,5\nc,d,1\n";

#[test]
fn each_node_is_printed_with_its_result() {
    let t = Sandbox::with("graph build s g", ROADS);
    t.run("graph components s g --strong").prints("a\ta\nb\ta\nc\ta\nd\td\n");
    t.run("graph distances s g a").prints("a\t0\nb\t1\nc\t3\nd\t4\n");
    t.pipe("graph distances s g", "d\nx\n").prints("d\t0\n\n");
    t.run("graph path s g a d --weighted").prints("a\nb\nc\nd\n");
    t.run("graph path s g d a --weighted").is_absent();
    t.run("graph triangles s g --threads 1").prints("a\t1\nb\t1\nc\t1\nd\t0\n").says("--reverse");
    t.run("graph clustering s g --memory 1M")
        .prints("a\t0.5\nb\t1.0\nc\t0.16666666666666666\nd\t0.0\n");
    t.run("graph communities s g --iterations 1").prints("a\tc\nb\ta\nc\ta\nd\tc\n");
    t.run("graph pagerank s g --from a --damping 0.5 --iterations 1 --top 3")
        .prints("a\t0.5\nb\t0.25\nc\t0.25\n");
    t.run("graph pagerank s g --from d --top 1 --json")
        .prints("[{\"node\":\"d\",\"score\":1.0}]\n");
}

#[test]
fn ranks_that_do_not_settle_get_a_warning() {
    let t = Sandbox::with("graph build s g --reverse", "1 2\n2 1\n");
    t.run("graph pagerank s g --from 1 --damping 1")
        .prints("1\t1.0\n2\t0.0\n")
        .says("1000 iterations");
    assert_eq!(t.run("graph pagerank s g").stderr, "");
}

#[test]
fn samples_and_walks_take_their_starts_from_arguments_or_all() {
    let t = Sandbox::with("graph build s g", "1 2\n2 3\n2 4\n5 1\n");
    t.run("graph sample s g 1 --fanout 15,10").prints("1\t1\t2\n2\t2\t3\n2\t2\t4\n");
    t.pipe("graph sample s g --fanout 1 --edge-ids", "\u{feff}5\r\n\n1\n5")
        .prints("1\t1\t2\t0\n1\t5\t1\t3\n");
    t.run("graph walks s g 5 3 --length 3 --per-node 2").prints("5\t1\t2\n5\t1\t2\n3\n3\n");
    t.run("graph walks s g --length 1 --json").prints("[1]\n[2]\n[3]\n[4]\n[5]\n");
    let walks =
        |flags| t.run(&format!("graph walks s g --length 9 --per-node 500 --q 2 {flags}")).text();
    assert!(
        walks("--seed 1 --threads 1") == walks("--seed 1 --threads 3")
            && walks("--seed 1") != walks("--seed 2")
    );
}

#[test]
fn a_bad_start_weight_or_setting_is_an_error() {
    let t = Sandbox::with("graph build s g", "source,target,weight\n1,2,-3\n");
    t.pipe("graph build s plain -", "1 2\n").prints("");
    for command in [
        "pagerank s g --from 9",
        "distances s g 9",
        "sample s g 1 9 --fanout 1",
        "walks s g 9 --length 2",
    ] {
        t.run(&format!("graph {command}")).fails(r#"no node "9""#);
    }
    for (command, arguments) in [
        ("pagerank", "--top 1"),
        ("path", "1 2"),
        ("sample", "1 --fanout 1"),
        ("walks", "--length 2"),
    ] {
        t.run(&format!("graph {command} s g {arguments} --weighted")).fails("negative");
        t.run(&format!("graph {command} s plain {arguments} --weighted")).fails("no weights");
    }
    t.run("graph pagerank s g --damping -1").fails("from 0 to 1");
    t.run("graph walks s g --length 2 --p 0").fails("above 0");
}

#[test]
fn sets_are_combined_and_stored() {
    let t = Sandbox::with("set build s a", "1\n2\n3\n");
    t.pipe("set build s b -", "3\n4\n").prints("");
    t.run("set union s a b").prints("1\n2\n3\n4\n");
    t.run("set intersect s a b --json").prints("[3]\n");
    t.run("set subtract s a b a").is_absent();
    t.run("set subtract s a b --into a").prints("").says("a: 2");
    t.run("set union s a c --into a").fails("no dataset");
    t.run("export s a").prints("1\n2\n");
}

#[test]
fn keys_are_found_by_a_pattern() {
    let t = Sandbox::with("map build s m --values", "tea\t1\nteam\t2\nton\t3\n");
    t.run("map grep s m t..").prints("tea\t1\nton\t3\n");
    t.run("map grep s m ea").is_absent();
    t.run("map grep s m t(").fails("unclosed group");
}

#[test]
fn communities_centralities_and_local_ranks_are_printed() {
    let t =
        Sandbox::with("graph build s g --undirected", "1 2\n1 3\n2 3\n3 4\n4 5\n4 6\n5 6\n6 7\n");
    t.run("graph communities s g --method leiden --seed 1")
        .prints("1\t1\n2\t1\n3\t1\n4\t4\n5\t4\n6\t4\n7\t4\n")
        .says("2 communities, with a modularity of 0.367188");
    t.run("graph betweenness s g --top 3").prints("4\t9.0\n3\t8.0\n6\t5.0\n");
    t.run("graph cores s g").prints("1\t2\n2\t2\n3\t2\n4\t2\n5\t2\n6\t2\n7\t1\n");
    t.run("graph pagerank s g --from 7 --local --damping 0.5 --tolerance 0.5")
        .prints("7\t0.5\n6\t0.25\n");
    t.run("graph pagerank s g --local").fails("--from");
    t.run("graph communities s g --resolution 2").fails("--method leiden");
    t.run("graph communities s g --method leiden --resolution -1").fails("not negative");
    t.run("graph betweenness s g --samples 0").fails("at least one sample");
    t.run("graph betweenness s g --weighted").fails("no weights");
}

#[test]
fn communities_that_swing_get_a_warning() {
    let t = Sandbox::with("graph build s g --undirected", "1 2\n1 3\n");
    t.run("graph communities s g").prints("1\t1\n2\t2\n3\t2\n").says("--method leiden");
    t.pipe("graph build s g - --undirected", "1 2\n1 3\n2 3\n").prints("");
    assert_eq!(t.run("graph communities s g").stderr, "");
}
