//! Properties, parallel edges and views: queries, updates and exports.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const AIRPORTS: &str = "id,city,runways,:LABEL\nCDG,Paris,4,Hub\nLYS,Lyon,2,\nNCY,Annecy,,\nYUL,Montréal,3,Hub;Abroad\n";
const FLIGHTS: &str = "origin,dest,km,carrier,day\nLYS,CDG,412,AF,2024-01-02\nLYS,CDG,415,,2024-01-01\n\
    LYS,YUL,5859,AC,2024-01-01\nCDG,YUL,5525,AF,2024-01-03\n";

fn flights() -> Sandbox {
    let t = Sandbox::new();
    t.write("airports.csv", AIRPORTS);
    t.write("flights.csv", FLIGHTS);
    t.run("graph build s g --node-table airports.csv --edge-table flights.csv")
        .prints("")
        .says("\"day\" date");
    t
}

fn properties(t: &Sandbox, ends: &str) -> Vec<Value> {
    let edges = t.run(&format!("graph edges s g {ends} --json")).json();
    edges.as_array().unwrap().iter().map(|edge| edge["properties"].clone()).collect()
}

#[test]
fn nodes_and_edges_print_with_their_properties() {
    let t = flights();
    let yul = json!({"id": "YUL", "labels": ["Abroad", "Hub"], "properties": {"id": "YUL", "city": "Montréal", "runways": 3}});
    assert_eq!(t.run("graph node s g YUL --json").json(), yul);
    t.run("graph node s g NCY").prints("id\tNCY\ncity\tAnnecy\n");
    t.run("graph node s g ZRH").is_absent();
    t.run("graph edges s g LYS CDG").prints(
        "1\tLYS\tCDG\tkm=412\tcarrier=AF\tday=2024-01-02\n2\tLYS\tCDG\tkm=415\tday=2024-01-01\n",
    );
    let first = json!({"id": 0, "source": "CDG", "target": "YUL", "label": null, "properties": {"km": 5525, "carrier": "AF", "day": "2024-01-03"}});
    assert_eq!(t.run("graph edges s g YUL --in --json").json()[0], first);
    t.run("graph edges s g CDG LYS").is_absent();
    assert_eq!(
        t.pipe("graph edges s g --json", "NCY\nZRH\nLYS\tYUL\n")
            .text()
            .lines()
            .map(str::len)
            .map(|len| len.min(5))
            .collect::<Vec<_>>(),
        [2, 4, 5]
    );
    t.run("graph degree s g LYS").prints("3\n");
    t.run("graph weight s g LYS CDG --weight km").fails("several edges");
    t.run("graph weight s g LYS YUL --weight km").prints("5859\n");
    assert_eq!(
        t.run("info s g --json").json()["schema"]["edge_properties"],
        json!({"km": "integer", "carrier": "text", "day": "date"})
    );
}

#[test]
fn every_command_takes_a_view() {
    let t = flights();
    t.write("french.txt", "LYS\nCDG\nZRH\n");
    t.run("graph neighbors s g LYS --where km<3000").prints("CDG\nCDG\n");
    t.run("graph degree s g LYS --where km<3000 --where day>2024-01-01").prints("1\n");
    t.run("graph components s g --where carrier=AC")
        .prints("CDG\tCDG\nLYS\tLYS\nNCY\tNCY\nYUL\tLYS\n");
    t.run("graph triangles s g --within french.txt")
        .prints("CDG\t0\nLYS\t0\n")
        .says("lacks 1 node");
    t.run("export s g --within french.txt --where km=415").prints("LYS\tCDG\t415\t\t2024-01-01\n");
    t.run("graph ego s g CDG --format dot")
        .prints("digraph {\n\t\"CDG\"\n\t\"YUL\"\n\t\"CDG\" -> \"YUL\"\n}\n");
    t.run("graph path s g LYS YUL --weight km").prints("LYS\nYUL\n");
    t.run("graph neighbors s g LYS --weight km --top 2").prints("YUL\t5859\nCDG\t415\n");
    t.run("graph bfs s g LYS --where km!=5859 --max-depth 1").prints("LYS\t0\nCDG\t1\n");
    t.run("graph degree s g LYS --where miles<3").fails("no property \"miles\"; there are \"km\"");
    t.run("graph degree s g LYS --where km<far").fails("is of type integer");
    t.run("graph pagerank s g --weight carrier").fails("a weight is a number");
}

#[test]
fn an_algorithm_stores_its_result_on_the_nodes() {
    let t = flights();
    let far = |node: &str| {
        t.run(&format!("graph node s g {node} --json")).json()["properties"]["far"].clone()
    };
    t.run("graph distances s g LYS --weight km --into far")
        .prints("")
        .says("far is set on 3 nodes");
    assert_eq!(["CDG", "NCY", "YUL"].map(far), [json!(412), json!(null), json!(5859)]);
    t.run("graph distances s g CDG --weight km --into far").prints("");
    assert_eq!(["LYS", "YUL"].map(far), [json!(null), json!(5525)]);
    t.run("graph components s g --into far").prints("");
    assert_eq!(["YUL", "NCY"].map(far), [json!("CDG"), json!("NCY")]);
    t.run("graph pagerank s g --into id").fails("the nodes' id");
    t.run("pack s g.seg").prints("");
    t.run("graph pagerank g.seg g --into rank").fails("--into needs a store");
}

#[test]
fn an_update_needs_no_flags_for_what_its_graph_has() {
    let t = flights();
    t.pipe("graph update s g --add -", "day,dest,origin,km,seats\n2024-02-01,CDG,LYS,7.0,90\n")
        .prints("")
        .says("\"seats\") was left out");
    assert_eq!(properties(&t, "LYS CDG")[2], json!({"km": 7, "day": "2024-02-01"}));
    t.pipe("graph update s g --add -", "origin,dest,km\nLYS,CDG,far\n")
        .fails("line 2: column \"km\" is of type integer, unlike \"far\"");
    t.pipe("graph update s g --set-edges -", "origin,dest,day,gate\nLYS,CDG,,B7\nCDG,LYS,,B8\n")
        .prints("")
        .says("1 edge to remove or to set, but absent");
    assert_eq!(properties(&t, "LYS CDG")[1], json!({"km": 415, "gate": "B7"}));
    t.pipe(
        "graph update s g --node-table -",
        "id,runways,open,:LABEL\nAAA,1,true,\nYUL,,false,Hub\n",
    )
    .prints("");
    let yul = json!({"id": "YUL", "labels": ["Hub"], "properties": {"id": "YUL", "city": "Montréal", "open": false}});
    for step in [
        "graph update s g --drop-edge-property km --drop-node-property runways",
        "compact s",
        "verify s",
    ] {
        t.run(step).text();
        assert_eq!(t.run("graph node s g YUL --json").json(), yul);
        assert_eq!(properties(&t, "LYS YUL"), [json!({"carrier": "AC", "day": "2024-01-01"})]);
    }
    t.run("graph update s g --drop-edge-property km").fails("no property \"km\"");
    t.pipe("graph update s g --remove -", "LYS CDG\n").prints("");
    t.run("graph neighbors s g LYS").prints("YUL\n");
}

#[test]
fn repeats_follow_their_rule_in_builds_and_updates() {
    const ROWS: &str = "from,to,weight,note\n1,2,5,a\n1,2,3,b\n1,2,4,c\n";
    for (rule, built, updated) in [
        ("last", "4\tc", "1\td"),
        ("first", "5\ta", "5\ta"),
        ("min", "3\tc", "1\td"),
        ("max", "5\tc", "5\td"),
        ("sum", "12\tc", "13\td"),
        ("count", "3\tc", "4\td"),
    ] {
        let t = Sandbox::with(&format!("graph build s g --properties note --repeats {rule}"), ROWS);
        t.run("export s g").prints(format!("1\t2\t{built}\n"));
        t.pipe("graph update s g --add -", "from,to,weight,note\n1,2,1,d\n").prints("");
        t.run("export s g").prints(format!("1\t2\t{updated}\n"));
    }
    Sandbox::new()
        .pipe("graph build s g -", ROWS)
        .says("--properties keeps any")
        .says("--repeats can keep");
    Sandbox::new().pipe("graph build s g - --repeats sum", "1 2\n1 2\n").fails("needs weights");
}

/// A graph with every type of value, and with names that an export uses itself.
const EVERYTHING: &str = r#"{"tersedb":2,"kind":"graph","directed":false,"names":false,"labels":true,"weights":"float","reverse":false,"schema":{"columns":{"source":"a","weight":"km"},"edges":[{"name":"source","type":"text"},{"name":"node.x","type":"unsigned"},{"name":"at","type":"timestamp[s, Europe/Paris]"},{"name":"any","type":"json"},{"name":"none","type":"null"},{"name":"deep","type":"date[][]"}],"nodes":[{"id":"id","names":false,"properties":[{"name":"v","type":"float16[2]"}],"type":null},{"id":"code","names":true,"properties":[{"name":"v","type":"float32[2]"},{"name":"id","type":"bytes"},{"name":"f","type":"float[]"}],"type":"A"},{"id":null,"names":false,"properties":[{"name":"w","type":"float64[1]"},{"name":"ok","type":"boolean"},{"name":"t","type":"timestamp[ns][]"}],"type":"B"}],"repeats":"keep"},"records":8}
{"node":5,"properties":{"v":[0.5,"inf"]}}
{"node":"A:007","labels":["X","Y;Z"],"properties":{"v":[0.1,-0.0],"id":{"base64":"/wA="},"f":[1.0,null,"NaN"]}}
{"node":"A:1","properties":{"f":[]}}
{"node":"B:1","properties":{"w":[1e300],"ok":false,"t":["2024-01-31T12:00:00.000000001"]}}
{"node":"B:18446744073709551615"}
{"source":5,"target":"A:1","label":"","weight":"-inf","properties":{"source":"","any":[1,1.0,"1",{"$type":"date","value":"2024-01-31"},{"a":null}]}}
{"source":"A:007","target":"B:1","label":"r","weight":2.0,"properties":{"source":" 7\n","node.x":18446744073709551615,"at":"2024-01-31T12:00:00Z","any":{"$type":"json","value":{"$type":"x"}}}}
{"source":"A:007","target":"B:1","label":"r","weight":2.0,"properties":{"any":"true","deep":[["2024-01-31"],[],null]}}
"#;

#[test]
fn an_export_builds_back_to_the_same_graph() {
    let t = Sandbox::with("graph build s g", EVERYTHING);
    t.run("export s g --json").prints(EVERYTHING);
    for format in ["parquet", "arrow", "graphml"] {
        let export = t.run(&format!("export s g --format {format}"));
        assert_eq!(
            export.stderr.contains("written as text"),
            format == "graphml",
            "{}",
            export.stderr
        );
        t.write("g.export", export.stdout);
        t.run("graph build s back g.export").prints("");
        t.run("export s back --json").prints(EVERYTHING);
    }
}

#[test]
fn delimited_text_keeps_text_as_text_and_says_what_it_leaves_out() {
    let rows = r#"{"source":1,"target":2,"zip":"123","day":"2024-01-31","tags":["a;b"],"n":1.0,"note":" x "}"#;
    let t = Sandbox::with("graph build s g --properties all", format!("{rows}\n"));
    for format in ["csv", "tsv"] {
        let export = t.run(&format!("export s g --format {format} --header"));
        t.pipe("graph build s back - --properties all", export.says("no type for \"tags\"").text())
            .prints("");
        assert_eq!(
            t.run("graph edges s back 1 --json").json(),
            t.run("graph edges s g 1 --json").json()
        );
    }
    let t = flights();
    t.run("export s g --format csv --header").says("--nodes writes those");
    t.run("export s g --nodes --format csv --header").prints("node,:LABEL,city,runways\nCDG,Hub,Paris,4\nLYS,,Lyon,2\nNCY,,Annecy,\nYUL,\"Abroad;Hub\",Montréal,3\n");
    t.run("export s g --format mtx").says("no place for properties").says("readers add up");
}
