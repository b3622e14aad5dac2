//! Properties and node types from each kind of file.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn node(t: &Sandbox, key: &str) -> Value {
    t.run(&format!("graph node s g {key} --json")).json()
}

fn edge(t: &Sandbox, source: &str) -> Value {
    t.run(&format!("graph edges s g {source} --json")).json()[0].clone()
}

#[test]
fn a_guess_covers_the_whole_column_and_changes_no_value() {
    let rows = String::from_iter((0..3000).map(|at| format!("{at},0,{at},{at},true,x\n")));
    let last = "3000,0,007,0.5,, padded \n";
    let t = Sandbox::new();
    t.pipe(
        "graph build s g - --properties all",
        format!("from,to,zip,share,ok,note\n{rows}{last}"),
    )
    .says("\"zip\" text, \"share\" float, \"ok\" boolean, \"note\" text");
    assert_eq!(
        edge(&t, "7")["properties"],
        json!({"zip": "7", "share": 7.0, "ok": true, "note": "x"})
    );
    assert_eq!(
        edge(&t, "3000")["properties"],
        json!({"zip": "007", "share": 0.5, "note": " padded "})
    );
}

#[test]
fn cells_are_read_as_people_write_them() {
    for (flags, text, expected) in [
        ("", "from, to, note\n1, 2, a b\n2, 3, c\n", json!("a b")),
        ("", "from;to;note\n1;2;1,5\n2;3;2\n", json!(1.5)),
        ("", "from;to;note;price\n1;2;5.525;1,5\n", json!("5.525")),
        ("", "from,to,note\n1,2,\"1,5\"\n", json!("1,5")),
        ("", "from,to,note\n1,2,5\n2,3,NA\n", json!("5")),
        (" --missing NA", "from,to,note\n1,2,5\n2,3,NA\n", json!(5)),
        (" --type note=integer", "from,to,note\n1,2,007\n", json!(7)),
        (" --type note=float32[2]", "from,to,note\n1,2,\"[0.1, 2]\"\n", json!([0.1, 2.0])),
        (" --type note=text[]", "from,to,note\n1,2,\"['a', 'b']\"\n", json!(["a", "b"])),
        ("", "from,to,note\n1,2,2024-01-31 12:00+01:00\n", json!("2024-01-31T11:00:00Z")),
        ("", "1 2 {'note': 'a b'}\n2 3 {}\n", json!("a b")),
        ("", "{\"from\":1,\"to\":2,\"note\":1}\n{\"from\":2,\"to\":3,\"note\":\"a\"}\n", json!(1)),
    ] {
        let t = Sandbox::with(&format!("graph build s g --properties note{flags}"), text);
        assert_eq!(edge(&t, "1")["properties"], json!({ "note": expected }), "{text}");
    }
}

#[test]
fn what_does_not_fit_is_named() {
    let t = Sandbox::new();
    let build = |flags: &str, text: &str| t.pipe(&format!("graph build s g {flags}"), text);
    build("- --properties all", "from,to,n\n1,2,5\n2,3,NA\n")
        .says("--missing NA reads that as missing, and the others as integer");
    build("- --properties all --type n=integer", "from,to,n\n1,2,5\n2,3,7.5\n")
        .fails("line 3: column \"n\" is of type integer, unlike \"7.5\"");
    build("- --properties all", "from,to,n:int\n1,2,9223372036854775808\n")
        .fails("line 2: column \"n\"");
    build("- --properties m", "from,to,n\n1,2,5\n")
        .fails("--properties \"m\" is no column: there are");
    build("- --properties all", "from,to,n,n\n1,2,5,6\n").fails("two columns are called \"n\"");
    build("- --properties all", "{\"from\":1,\"to\":2,\"n\":18446744073709551616}\n")
        .says("past 64 bits");
    build("--node-table -", "id,n\n1,2\n2,3\n1,4\n")
        .fails("line 4: the id \"1\" comes twice in the table, first in line 2");
    build("--node-table -", "code,n\n1,2\n").fails("needs a column called");
    build("--node-table - --skip-bad-lines", "id,n\n1,2\n1,4\n,5\n").says("skipped 2 bad lines");
    assert_eq!(node(&t, "1")["properties"], json!({"id": 1, "n": 2}));
    t.write("people.csv", "name\nAda Lovelace\n");
    build(
        "--node-table P=people.csv --edge-table P:likes:Q=-",
        "from,to\nAda Lovelace,1\nAlan,1\n",
    )
    .fails("line 3: no table of nodes of type \"P\" has the id \"Alan\"");
    build("--node-table P=people.csv --edge-table likes=-", "from,to\nAda Lovelace,1\n")
        .says("an end has no type");
}

#[test]
fn the_files_of_neo4j_are_read() {
    let t = Sandbox::new();
    t.write(
        "header.csv",
        "personId:ID(Person),name,born:date,emails:string[],skip:IGNORE,:LABEL\n",
    );
    t.write("people.csv", "1,Ada,1815-12-10,a@x;b@x,z,Author;Person\n2,Alan,,,z,\n");
    t.write("posts.csv", ":ID(Post),length:int\n1,7\n");
    t.write("wrote.csv", ":START_ID(Person),type,:END_ID(Post),:TYPE,at:datetime\n1,draft,1,WROTE,2024-01-31T12:00+01:00[Europe/Paris]\n");
    t.run("graph build s g --node-table header.csv,people.csv --node-table Post:Message=posts.csv --edge-table wrote.csv").prints("");
    let ada = json!({"personId": 1, "name": "Ada", "born": "1815-12-10", "emails": ["a@x", "b@x"]});
    assert_eq!(
        node(&t, "Person:1"),
        json!({"id": "Person:1", "labels": ["Person", "Author"], "properties": ada})
    );
    assert_eq!(
        node(&t, "Post:1"),
        json!({"id": "Post:1", "labels": ["Post", "Message"], "properties": {"length": 7}})
    );
    let wrote = json!({"id": 0, "source": "Person:1", "target": "Post:1", "label": "WROTE", "properties": {"type": "draft", "at": "2024-01-31T11:00:00Z"}});
    assert_eq!(edge(&t, "Person:1"), wrote);
    t.run("graph node s g 1").is_absent();

    t.pipe(
        "graph update s g --edge-table LIKES=- --node-table Tag=posts.csv",
        ":START_ID(Person),:END_ID(Post)\n2,1\n",
    )
    .prints("");
    t.run("graph neighbors s g Person:2").prints("Tag:1\n");
    t.pipe(
        "graph update s g --node-table - --remove-nodes /dev/null --allow-empty",
        "node,length,name\nPost:1,8,\nPerson:2,,A. T.\n",
    )
    .prints("");
    assert_eq!(
        [node(&t, "Post:1"), node(&t, "Person:2")].map(|one| one["properties"].clone()),
        [json!({"length": 8}), json!({"personId": 2, "name": "A. T."})]
    );
    t.pipe("graph update s g --remove -", ":START_ID(Person),:END_ID(Post),:TYPE\n1,1,WROTE\n")
        .prints("");
    t.run("graph degree s g Person:1").prints("0\n");
}

#[test]
fn ids_of_one_space_find_their_types() {
    let t = Sandbox::new();
    t.write("films.csv", "id:ID,title\nf1,Metropolis\n");
    t.write(
        "people.jsonl",
        "{\"id:ID\":\"p1\",\":LABEL\":[\"Actor\"],\"born:date\":\"1908-03-17\"}\n",
    );
    t.pipe("graph build s g --node-table Film=films.csv --node-table Person=people.jsonl --edge-table IN=-", ":START_ID,:END_ID\np1,f1\n").prints("");
    t.run("export s g").prints("Person:p1\tFilm:f1\tIN\n");
    assert_eq!(
        t.run("info s g --json").json()["schema"]["node_types"][1]["properties"],
        json!({"id": "text", "born": "date"})
    );
}

/// Quotes keep a line from the fast path.
#[test]
fn plain_pairs_find_their_nodes_as_other_lines_do() {
    let t = Sandbox::new();
    let ids =
        |ids: &mut dyn Iterator<Item = u64>| String::from_iter(ids.map(|id| format!("{id}\n")));
    t.write("a.csv", "id\n".to_owned() + &ids(&mut (0..500).map(|id| id * 3).chain([1 << 60])));
    t.write("more.csv", "id\n7\n");
    t.write("b.csv", "id\n".to_owned() + &ids(&mut (0..400)));
    t.write("named.csv", "id\nx\n".to_owned() + &ids(&mut (0..400)));
    let pairs = |quote: &str| {
        let line = |at: u64| {
            let source =
                [at * 7 % 500 * 3, 7, 1 << 60][if at % 29_000 > 2 { 0 } else { at as usize % 3 }];
            format!("{quote}{source}{quote},{}\n", at * at % 400)
        };
        "from,to\n".to_owned() + &String::from_iter((0..60_000).map(line))
    };
    for targets in ["b.csv", "named.csv"] {
        let build = format!(
            "graph build s g --node-table A=a.csv --node-table A=more.csv --node-table B={targets} --edge-table A:TO:B=-"
        );
        let [fast, slow] = ["", "\""].map(|quote| {
            t.pipe(&build, pairs(quote)).says("60000 edges");
            t.run("export s g").text()
        });
        assert!(fast == slow && fast.contains("A:1152921504606846976\tB:4\tTO\n"));
        t.pipe(&build, pairs("") + "3,400\n")
            .fails("line 60002: no table of nodes of type \"B\" has the id \"400\"");
        t.run("rm s g").prints("");
    }
}

#[test]
fn the_files_of_gremlin_are_read() {
    let t = Sandbox::new();
    t.write("nodes.csv", "~id,~label,type:string,code:String(single),lat:double\n1,airport,big,007,33\n2,airport;hub,,ANC,\n");
    t.pipe(
        "graph build s g --node-table nodes.csv --edge-table -",
        "~id,~from,~to,~label,dist:int\n9,1,2,route,809\n",
    )
    .prints("");
    assert_eq!(
        node(&t, "1"),
        json!({"id": 1, "labels": ["airport"], "properties": {"id": 1, "type": "big", "code": "007", "lat": 33.0}})
    );
    assert_eq!(
        edge(&t, "1"),
        json!({"id": 0, "source": 1, "target": 2, "label": "route", "properties": {"id": 9, "dist": 809}})
    );
}

#[test]
fn a_column_of_weights_in_a_table_may_have_gaps() {
    Sandbox::with("graph build s g --edge-table", "from,to,weight\n1,2,3\n")
        .run("graph weight s g 1 2")
        .prints("3\n");
    let t = Sandbox::with("graph build s g --edge-table", "from,to,weight\n1,2,3\n2,3,\n");
    t.run("graph weight s g 1 2").fails("no weights");
    assert_eq!(edge(&t, "1")["properties"], json!({"weight": 3}));
}

#[test]
fn an_update_takes_no_property_for_a_label_or_a_weight() {
    let t = Sandbox::new();
    t.write("km.csv", "source,target,km\n1,2,5\n");
    t.write("seats.csv", "source,target,seats\n2,3,9\n");
    t.write("weighed.csv", "source,target,weight,km\n1,2,9007199254740993,5\n");
    for (build, lack) in [
        ("L=km.csv", "needs one (--label picks its column)"),
        ("weighed.csv", "needs one (--weight picks its column)"),
    ] {
        t.run(&format!("graph build s g --edge-table {build}")).prints("");
        for update in
            ["--edge-table seats.csv", "--add km.csv", "--add seats.csv --properties seats"]
        {
            t.run(&format!("graph update s g {update}")).fails(lack);
        }
    }
    t.run("graph weight s g 1 2").prints("9007199254740993\n");
    t.run("graph build s g --edge-table L=km.csv --edge-table seats.csv").prints("");
    for update in ["--set-edges km.csv", "--remove km.csv"] {
        t.run(&format!("graph update s g {update}")).fails("needs one (--label picks its column)");
    }
    t.run("graph update s g --edge-table km.csv").prints("");
    assert_eq!(
        edge(&t, "1"),
        json!({"id": 0, "source": 1, "target": 2, "label": "", "properties": {"km": 5}})
    );
}

#[test]
fn an_update_says_what_does_not_suit_its_graph() {
    let t = Sandbox::new();
    t.write("km.csv", "source,target,km\n1,2,5\n");
    t.write("typed.csv", "source,target,:TYPE\n2,3,L\n");
    t.write("people.csv", "id,age\n1,30\n2,40\n");
    t.run("graph build s g --edge-table km.csv").prints("");
    for update in ["--edge-table L=km.csv", "--add km.csv --label km", "--edge-table typed.csv"] {
        t.run(&format!("graph update s g {update}"))
            .fails("an edge has a label, but the graph's edges have none");
    }
    t.pipe("graph update s g --node-table -", ":ID,id\n1,55\n").fails("\"id\" is the nodes' id");
    t.run("graph build s g --node-table P=people.csv").prints("");
    t.run("graph update s g --node-table people.csv").says("this node has no type");
}

#[test]
fn documents_give_their_attributes() {
    let graphml = r#"<graphml><key id="a" for="node" attr.name="zip" attr.type="string"/><key id="b" for="all" attr.name="n" attr.type="long"><default>4</default></key>
        <key id="c" for="edge" attr.name="x" attr.type="double"/><graph edgedefault="directed"><node id="u"><data key="a">007</data></node><node id="v"/>
        <edge source="u" target="v"><data key="c">2</data></edge></graph></graphml>"#;
    let gexf = r#"<gexf><graph defaultedgetype="directed"><attributes class="node"><attribute id="0" title="zip" type="string"/><attribute id="1" title="n" type="integer"/></attributes>
        <attributes class="edge"><attribute id="0" title="n" type="integer"><default>4</default></attribute><attribute id="1" title="x" type="float"/></attributes>
        <nodes><node id="u"><attvalues><attvalue for="0" value="007"/><attvalue for="1" value="4"/></attvalues></node><node id="v"/></nodes>
        <edges><edge source="u" target="v"><attvalues><attvalue for="1" value="2"/></attvalues></edge></edges></graph></gexf>"#;
    let gml = r#"graph [ directed 1 node [ id 0 label "u" zip "007" n 4 ] node [ id 1 label "v" ] edge [ source 0 target 1 n 4 x 2.0 ] ]"#;
    let json = r#"{"directed": true, "links": [{"source": "u", "target": "v", "n": 4, "x": 2.0}], "nodes": [{"id": "u", "zip": "007", "n": 4}, {"id": "v"}]}"#;
    for text in [graphml, gexf, gml, json] {
        let t = Sandbox::with("graph build s g --properties all", text);
        assert_eq!(node(&t, "u")["properties"], json!({"id": "u", "zip": "007", "n": 4}), "{text}");
        assert_eq!(edge(&t, "u")["properties"], json!({"n": 4, "x": 2.0}), "{text}");
        t.pipe("graph build s g - --properties n", text)
            .says("\"zip\" went unread; --properties keeps any")
            .says("\"x\" went unread");
        assert_eq!(edge(&t, "u")["properties"], json!({"n": 4}), "{text}");
    }
    let nested = r#"{"links": [{"source": 1, "target": 2, "at": {"x": [1, null, "a"]}}]}"#;
    assert_eq!(
        edge(&Sandbox::with("graph build s g --properties all", nested), "1")["properties"],
        json!({"at": {"x": [1, null, "a"]}})
    );
    Sandbox::new()
        .pipe("graph build s g - --properties all", graphml.replace(">2<", ">two<"))
        .fails("attribute \"x\" is of type float, unlike \"two\"");
}

#[test]
fn bare_ids_in_an_update_of_a_graph_with_types_get_a_warning() {
    let (t, doubt) = (Sandbox::new(), "an end has no type");
    t.write("people.csv", "id,name\n1,Ada\n2,Al\n3,Grace\n");
    t.write("title.csv", ",\nStaff,2024\nid,age\nann,31\nbob,45\n");
    t.run("graph build s t --node-table title.csv").says("2 nodes");
    t.write("bare.csv", "from,to\n2,3\n");
    t.write("typed.csv", "from,to\nPerson:1,Person:3\n");
    t.run(
        "graph build s g --node-table Person=people.csv --edge-table Person:KNOWS:Person=bare.csv",
    )
    .prints("");
    for update in ["KNOWS=typed.csv", "Person:KNOWS:Person=bare.csv"] {
        assert!(!t.run(&format!("graph update s g --edge-table {update}")).stderr.contains(doubt));
    }
    assert!(t.run("graph update s g --edge-table KNOWS=bare.csv").stderr.contains(doubt));
}

#[test]
fn tables_of_nodes_and_of_keys_may_come_from_r_or_a_spreadsheet() {
    let t = Sandbox::new();
    t.write("r.txt", "\"name\" \"age\"\n\"1\" \"ann\" 3\n\"4\" \"bob\" 4\n");
    t.write("named.csv", "\"\",\"age\"\n\"ann\",3\n\"bob\",4\n");
    for (file, id) in [("r.txt", "name"), ("named.csv", "id")] {
        t.run(&format!("graph build s {id} --node-table {file}")).prints("");
        t.run(&format!("graph node s {id} bob")).prints(format!("{id}\tbob\nage\t4\n"));
    }
    t.run("map build s m r.txt --key name --value age").prints("");
    t.run("map get s m bob").prints("4\n");

    t.write("rounded.csv", "id;people\n1.23E+15;1.234\n5;987\n");
    t.write("rounded.txt", "1.23E+15\n5\n");
    t.write("cut.csv", "id,people\n1234567890123450000,1\n9876543210987650000,2\n");
    t.write("cut.txt", "1234567890123450000\n9876543210987650000\n");
    for (build, doubt) in [
        ("graph build s e --node-table cut.csv", "lost digits"),
        ("map build s f cut.csv --key id", "lost digits"),
        ("map build s g cut.txt", "lost digits"),
        ("graph build s a --node-table rounded.csv", "lost digits"),
        ("graph build s b --node-table rounded.csv", "group thousands"),
        ("map build s c rounded.csv --key id", "lost digits"),
        ("set build s d rounded.txt", "lost digits"),
    ] {
        assert!(t.run(build).stderr.contains(doubt), "{build}");
    }
}

#[test]
fn notes_and_errors_name_the_true_cause() {
    let t = Sandbox::new();
    t.pipe("graph build s empty - --properties age --allow-empty", "from,to,age\n").prints("");
    t.pipe("graph build s a - --properties agee --allow-empty", "from,to,age\n").fails("\"age\"");
    t.pipe("graph build s b - --time t", "from,to,t\n1,2,0001-01-01T00:00:00.0000000\n")
        .fails("from 1677 to 2262");
    t.pipe("graph build s c - --properties t --type t=date", "from,to,t\n1,2,soon\n")
        .fails("ISO 8601");

    for (label, edge) in [("x", "1,2"), ("__HIVE_DEFAULT_PARTITION__", "2,3")] {
        std::fs::create_dir_all(t.path(&format!("parts/label={label}"))).unwrap();
        t.write(&format!("parts/label={label}/a.csv"), format!("from,to\n{edge}\n"));
    }
    let built = t.run("graph build s parts parts");
    assert!(!built.says("2 edges").stderr.contains("left out"), "{}", built.stderr);
}

#[test]
fn a_row_of_empty_cells_is_no_header_of_nodes() {
    let t = Sandbox::new();
    t.write("index.csv", ",\n,age\nann,31\nbob,45\n");
    t.run("graph build s a --node-table index.csv").says("2 nodes");
    t.write("title.csv", ",\nStaff,2024\nid,age\nann,31\nbob,45\n");
    t.run("graph build s t --node-table title.csv").says("2 nodes");
    t.write("bare.csv", ",,\nann,,\n");
    t.run("graph build s b --node-table bare.csv").fails("this has \"ann\"");
    t.write("far.csv", ",,\n".repeat(30) + "ann,,\n");
    t.run("graph build s c --node-table far.csv").fails("this has no names");
}
