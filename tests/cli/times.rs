//! Graphs in time: how they are read, asked, updated and exported.

use serde_json::json;

use crate::sandbox::Sandbox;

const PAYMENTS: &str = "from,to,paid,eur\nal,bo,2024-03-05 09:00,10\nal,cy,2024-02-01 12:30,20\n\
    al,bo,2024-01-15 08:00,30\nbo,cy,2024-03-20 18:00,40\nal,cy,2024-04-01 00:00,50\n";

fn payments() -> Sandbox {
    Sandbox::with("graph build s g --time paid --properties all --reverse", PAYMENTS)
}

/// A property of the edges that `graph edges` prints.
fn values(t: &Sandbox, arguments: &str, name: &str) -> String {
    let edges = t.run(&format!("graph edges s g {arguments} --json")).json();
    let value = |edge: &serde_json::Value| edge["properties"][name].to_string().replace('"', "");
    Vec::from_iter(edges.as_array().unwrap().iter().map(value)).join(" ")
}

#[test]
fn edges_come_in_order_of_time_and_every_query_takes_a_window() {
    let t = payments();
    assert_eq!(values(&t, "al", "eur"), "30 20 10 50");
    assert_eq!(values(&t, "al bo", "eur"), "30 10");
    assert_eq!(values(&t, "al --last 2 --before 2024-04-01", "eur"), "20 10");
    assert_eq!(values(&t, "cy --in --last 2", "eur"), "40 50");
    assert_eq!(values(&t, "al --last 1 --where eur<25", "eur"), "10");
    t.run("graph degree s g al --since 2024-02-01T12:30 --before 2024-04-01").prints("2\n");
    t.run("graph degree s g cy --in --since 2024-03-01").prints("2\n");
    t.run("graph bfs s g al --since 2024-03-01 --before 2024-04-01")
        .prints("al\t0\nbo\t1\ncy\t2\n");
    t.run("graph sample s g al --fanout 1 --last --before 2024-02-02").prints("1\tal\tcy\n");
    t.run("graph sample s g al --fanout 5 --since 2024-02-01")
        .prints("1\tal\tcy\n1\tal\tbo\n1\tal\tcy\n");
    t.run("export s g --before 2024-02-01").prints("al\tbo\t2024-01-15T08:00:00\t30\n");
    t.run("graph degree s g al --since March").fails("the times are of type timestamp");
    assert_eq!(t.run("info s g --json").json()["schema"]["time"], json!("paid"));
    t.pipe("graph build s plain -", "1 2\n").prints("");
    t.run("graph degree s plain 1 --since 5").fails("has no times; build it again with --time");
    t.run("graph edges s plain 1 --last 5").fails("has no times");
}

#[test]
fn times_keep_their_type_their_unit_and_their_zone() {
    for (times, flags, shown) in [
        (["-7", "+3"], "", "-7 3"),
        (["1", "2.5"], "", "1.0 2.5"),
        (["31.1.2024", "Feb 1 2024"], "", "2024-01-31 2024-02-01"),
        (["01/02/2024", "02/01/2024"], " --date-order mdy", "2024-01-02 2024-02-01"),
        (
            ["2024-01-01", "2024-01-01 00:00:00.25"],
            "",
            "2024-01-01T00:00:00 2024-01-01T00:00:00.250",
        ),
        (
            ["2024-01-01T02:00+02:00", "2024-01-01T01:00Z"],
            "",
            "2024-01-01T00:00:00Z 2024-01-01T01:00:00Z",
        ),
        (
            ["0", "1500"],
            " --type when=timestamp[ms]",
            "1970-01-01T00:00:00 1970-01-01T00:00:01.500",
        ),
    ] {
        let input = format!("source,target,when\n1,2,{}\n1,2,{}\n", times[1], times[0]);
        let t = Sandbox::with(&format!("graph build s g --time when{flags}"), input);
        assert_eq!(values(&t, "1", "when"), shown);
    }
}

#[test]
fn a_time_that_is_missing_or_in_doubt_is_a_bad_line() {
    let t = Sandbox::new();
    for (time, problem) in [
        ("", "time"),
        ("NaN", "time"),
        ("soon", "is no number"),
        ("01/02/2024", "is ambiguous; --date-order"),
        ("17", "the times so far are of type date"),
    ] {
        let input = format!("source,target,at\n1,2,2024-01-31\n1,3,{time}\n");
        t.pipe("graph build s g - --time at", &input).fails("line 3").says(problem);
        t.pipe("graph build s kept --time at - --skip-bad-lines", &input).prints("");
        t.run("export s kept").prints("1\t2\t2024-01-31\n");
    }
    t.pipe("graph build s g - --time when", "source,target,at\n1,2,3\n").fails("\"when\"");
}

#[test]
fn an_update_needs_no_flags_and_removes_by_time() {
    let t = payments();
    t.write("more.csv", "eur,from,to,paid\n60,al,bo,2024-02-10\n70,al,bo,2024-02-10\n");
    t.run("graph update s g --add more.csv").prints("");
    assert_eq!(values(&t, "al bo", "eur"), "30 60 70 10");
    t.write("set.csv", "from,to,paid,eur\nal,bo,2024-01-15 08:00,31\n");
    t.write("gone.csv", "from,to,paid\nal,bo,2024-02-10\n");
    t.run("graph update s g --set-edges set.csv --remove gone.csv").prints("");
    assert_eq!(values(&t, "al bo", "eur"), "31 10");
    t.run("graph update s g --remove-before 2024-03-01").prints("");
    assert_eq!(values(&t, "al", "eur"), "10 50");
    t.pipe("graph update s g --add -", "al,bo\n").fails("time");
    let other = "from,to,when\nal,bo,2024-01-01\n";
    t.pipe("graph update s g --remove -", other)
        .fails("if column 3 is the time, name it with --time");
    t.pipe("graph update s g --set-edges -", other).says("stands for the edges of all times");
    t.pipe("graph update s g --remove -", "al,bo\n").prints("");
    assert_eq!(values(&t, "al", "eur"), "50");
    t.run("verify s").says("");

    let t = Sandbox::with("graph build s g --time 3", "1 2 30\n1 3 10\n");
    t.pipe("graph update s g --add -", "1 2 20\n").prints("");
    assert_eq!(values(&t, "1", "time"), "10 20 30");
    let t = Sandbox::with("graph build s g --time 3 --date-order dmy", "1 2 01/02/2024\n");
    t.pipe("graph update s g --add -", "1 2 02/01/2024\n").prints("");
    assert_eq!(values(&t, "1", "time"), "2024-01-02 2024-02-01");
}

#[test]
fn an_export_that_has_a_schema_builds_back_with_its_times() {
    let t = payments();
    for format in ["parquet", "arrow"] {
        t.write(&format!("g.{format}"), t.run(&format!("export s g --format {format}")).stdout);
        t.run(&format!("graph build s {format} g.{format}")).prints("");
        t.run(&format!("graph degree s {format} al --before 2024-03-01")).prints("2\n");
        assert_eq!(t.run(&format!("export s {format}")).text(), t.run("export s g").text());
    }
}
