//! GraphML, GEXF, GML, Pajek, node-link JSON and RDF.

use tersedb::input::{Format, Ids, Input};

use super::reader::{gives, named, stops, text};

fn graphml(keys: &str, direction: &str, body: &str) -> Input {
    text(format!(r#"<graphml>{keys}<graph edgedefault="{direction}">{body}</graph></graphml>"#))
}

#[test]
fn graphml_has_names_and_typed_attributes_with_defaults() {
    let keys = r#"<key id="a" for="edge" attr.name="weight" attr.type="double"><default>3</default></key>
        <key id="b" for="edge" attr.name="kind"/><key id="c" for="node" attr.name="weight"/>"#;
    let body = r#"<edge source="10" target="9"><data key="b"> x&amp;<![CDATA[<y>]]></data></edge>
        <node id="lone"><data key="c">7</data><graph><node id="inner"/></graph></node>
        <edge source="9" target="&#233;" directed="false"><data key="a">2</data></edge>"#;
    gives(graphml(keys, "directed", body), "10>9>3.0 9>é>2.0 é>9>2.0")
        .with_nodes(5)
        .noting("\"kind\"");
    gives(graphml(keys, "undirected", body).label("kind").weight("none"), "10-9-$' x&<y>' 9-é-$''");
    stops(graphml(keys, "directed", body).weight("km"), "they have \"kind\", \"weight\"");
    let edge = r#"<edge source="10" target="9"/>"#;
    assert!(gives(graphml("", "undirected", edge), "10-9").graph.has_names());
    gives(graphml("", "undirected", edge).ids(Ids::Integers), "9-10");
    stops(graphml("", "directed", "<hyperedge/>"), "hyperedges");
    stops(graphml("", "directed", "<edge source=\"a\"/>"), "no target");
    stops(text("<graphml><graph><node id=\"a\"/>"), "cut short");
    let latin = b"<?xml version='1.0' encoding='ISO-8859-5'?><graphml><graph><edge source='\xd0' target='b'/></graph></graphml>";
    gives(text(latin), "b-а");
}

#[test]
fn gexf_is_undirected_unless_it_says_otherwise() {
    let body = r#"<attributes class="edge"><attribute id="0" title="type" type="string"/></attributes>
        <nodes><node id="2" label="B"/><node id="1" label="A"/><node id="3"/></nodes>
        <edges><edge source="2" target="1" weight="1.5"><attvalues><attvalue for="0" value="x"/></attvalues></edge>
        <edge source="1" target="1" type="mutual"/></edges>"#;
    gives(text(format!("<gexf><graph>{body}</graph></gexf>")), "1-1-$''-1.0 1-2-x-1.5")
        .with_nodes(3);
    gives(
        text(format!("<gexf><graph defaultedgetype='directed'>{body}</graph></gexf>"))
            .label("none"),
        "1>1>1.0 2>1>1.5",
    );
}

#[test]
fn a_node_of_gml_is_its_label_unless_labels_repeat() {
    let graph = |second: &str| {
        text(format!(
            "Creator \"me\"\ngraph\n[ edge [ source 1 target 2 value 4 ] # late\n node [ id 1 label \"&auml;&#98;&x;\" graphics [ id 7 ] ]
             node [ id 2 label \"{second}\" ] directed 1 ]"
        ))
    };
    gives(graph("c ]"), "äb&x;>c ]").noting("\"value\"");
    gives(graph("äb&x;").weight("value"), "1>2>4").noting("same name");
    stops(text("graph [ edge [ source 1 target 2 ] ]"), "no node has the id");
    stops(text("graph [ node [ id 1 ] node [ id 1 ] ]"), "same id");
    stops(text("graph [\n node [ id 1 ]"), "line 2: the GML is cut short");
}

#[test]
fn pajek_may_mix_its_sections() {
    let vertices = "% a remark\n*Vertices 3\n1 \"a a\" 0.1 0.2\n3 c\n";
    gives(text(format!("{vertices}*Arcs\n*Edges\n3 1 2 c Blue\n")), "a a-c-2").with_nodes(3);
    gives(text(format!("{vertices}*Edges\n1 3\n*Arcslist\n2 1 3\n")), "2>a a 2>c a a>c c>a a");
    gives(text("*Vertices 3\n*Arcs :1 \"likes\"\n1 2\n*Arcs :2\n2 1\n"), "1>2>likes 2>1>2")
        .with_nodes(3);
    gives(text("*Vertices 3 1\n*Matrix\n0 4\n"), "1>3>4");
    gives(
        text("*Network n\n*Vertices 2\n1 a\n2 a\n*Arcs\n1 2\n*Partition p\n*Vertices 2\n1\n1\n"),
        "1>2",
    );
    stops(text("*Vertices 2\n*Arcs\n1 3\n"), "line 3");
    stops(text("*Vertices 2\n*Matrix\n0 1\n"), "cut short");
}

#[test]
fn a_json_document_has_a_list_of_edges() {
    for document in [
        r#"{"links": [{"source": 1, "target": 2, "x": NaN}], "nodes": [{"id": 1}, {"id": 2}], "directed": true}"#,
        r#"{"directed": true, "elements": {"nodes": [], "edges": [{"data": {"source": "1", "target": "2"}}]}}"#,
        "[\n{\"from\": 1, \"to\": 2}\n]",
        "[[1, 2]]",
    ] {
        gives(text(document), "1>2").with_nodes(2);
    }
    let named = r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": ENDS}]}"#;
    gives(text(named.replace("ENDS", r#"1, "target": 0"#)), "0-1");
    gives(text(named.replace("ENDS", r#""b", "target": "a""#)), "a-b").with_nodes(2);
    gives(
        text(r#"{"nodes": [{"id": [0, "a"]}], "edges": [{"source": [0, "a"], "target": 5}]}"#),
        "(0, 'a')-5",
    )
    .noting("lacks");
    gives(
        text(format!("{{\"nodes\": [], {} \"edges\": [[1, 2]]}}", "\"x\": 1,".repeat(3 << 20))),
        "1-2",
    );
    stops(text("{\n\"nodes\": []}"), "no list called edges");
    stops(text("[\n {\"source\": 1, \"target\": 2},\n"), "cut short");
    stops(text("[[1, 2]] [[2, 3]]").format(Format::NodeLink), "malformed");
}

#[test]
fn the_terms_of_rdf_stay_apart() {
    gives(
        text("<a:s> <a:p> \"a:s\"@en .\n_:b <a:p> <a:s> . # why\n").format(Format::NTriples),
        "_:b>a:s>a:p a:s>\"a:s\"@en>a:p",
    );
    stops(named("g.nt", "<a:s> <a:p> <a:o> .\n<a:s> <a:p> 5 .\n"), "line 2");
    let turtle = "@prefix : <a:> .\n:s :p [ :q <near> ], :o .\n";
    gives(text(turtle), "_:[0]>near>a:q a:s>_:[0]>a:p a:s>a:o>a:p");
    stops(text("@prefix : <a:> .\n:s :p"), "line 2");
}

#[test]
fn graphml_that_declares_no_keys_names_its_attributes_by_them() {
    let edge = r#"<edge source="a" target="b"><data key="label">KNOWS</data><data key="weight">3</data></edge>"#;
    gives(
        text(format!(r#"<graphml><graph edgedefault="directed">{edge}</graph></graphml>"#)),
        "a>b>KNOWS>3",
    );
}
