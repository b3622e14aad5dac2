use std::io::{BufRead, BufReader};

use serde_json::json;

use crate::sandbox::{Run, Sandbox};

fn trips() -> Sandbox {
    Sandbox::with(
        "graph build s g",
        "source,target,label,weight\nLyon,Paris,rail,2\nParis,\"Le Havre, port\",bus,3\n",
    )
}

fn ask(t: &Sandbox, flags: &str, text: &str) -> Run {
    Run::of(t.command(format!("query s g {flags}").trim()).arg(text).spawn().unwrap(), b"")
}

#[test]
fn rows_are_printed_in_each_format() {
    let (t, text) = (
        trips(),
        "MATCH (a)-[r]->(b) RETURN b.id, r.weight / 2.0 AS half, [type(r)] AS l, null AS no",
    );
    ask(&t, "", text).prints("Paris\t1.0\t[\"rail\"]\t\nLe Havre, port\t1.5\t[\"bus\"]\t\n");
    ask(&t, "--format csv --header --label bus", text)
        .prints("b.id,half,l,no\n\"Le Havre, port\",1.5,\"[\"\"bus\"\"]\",\n");
    ask(&t, "--json", "RETURN 1.0 AS z, 2 AS `a\"`").prints("{\"z\":1.0,\"a\\\"\":2}\n");
    ask(&t, "", "MATCH (a {id: 'Rome'}) RETURN a").prints("");
    let node = |id| json!({"id": id, "labels": [], "properties": {"id": id}});
    let edge = json!({"id": 0, "source": "Lyon", "target": "Paris", "label": "rail", "properties": {"weight": 2}});
    assert_eq!(
        ask(&t, "--json", "MATCH p = ()-[:rail]->() RETURN p").json(),
        json!({"p": {"nodes": [node("Lyon"), node("Paris")], "edges": [edge]}})
    );
    for format in ["parquet", "arrow"] {
        t.write(
            "rows",
            t.command(&format!("query s g --format {format}"))
                .arg("MATCH (a)-->(b) RETURN b.id AS source, a.id AS target")
                .output()
                .unwrap()
                .stdout,
        );
        t.run("graph build s back rows").prints("");
        t.run("graph neighbors s back Paris").prints("Lyon\n");
    }
}

#[test]
fn queries_come_from_standard_input_with_parameters() {
    let t = trips();
    t.pipe("query s g --param x=[1,2]", "RETURN ';' // or; not\n, $x[1]; ;\n/* ; */ RETURN\n3")
        .prints(";\t2\n3\n");
    t.pipe("query s g", "RETURN 1; RETURN; RETURN 2;")
        .ends(2, "1\n")
        .says("expected an expression");
    t.run("query s g --param x=Lyon").fails("double quotes");
}

#[test]
fn messages_name_the_place_and_the_flag() {
    let t = trips();
    ask(&t, "", "MATCH (a) DELETE a")
        .fails("`terse graph update`")
        .says("\n  MATCH (a) DELETE a\n            ^");
    ask(&t, "", "MATCH ({id: 'Paris'})-[:rial|rail*1]-(b) RETURN b.id")
        .prints("Lyon\n")
        .says("did you mean `rail`")
        .says("--reverse would save");
    ask(&t, "--memory 1M", "RETURN range(1, 999999)").fails("--memory");
    ask(&t, "--timeout 0.05", "UNWIND range(1, 999999999999) AS x RETURN max(x)")
        .fails("time limit");
    assert!(
        ask(&t, "--explain", "MATCH (a {id: $x}) RETURN a")
            .text()
            .starts_with("look up (a) by $x\n")
    );
}

#[test]
fn a_closed_pipe_ends_the_work() {
    let t = trips();
    let mut child = t
        .command("query s g")
        .arg("UNWIND range(1, 999999999999999) AS x RETURN x")
        .spawn()
        .unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "1");
    assert!(child.wait().unwrap().success());
}
