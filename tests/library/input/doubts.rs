//! Files that are easy to misread: what they say of themselves counts, and a doubt gets a warning.

use tersedb::input::{Format, Input};
use tersedb::{MapBuilder, Repeats};

use super::reader::{gives, read, source, stops, text};

fn parts(texts: &[&str]) -> Input {
    Input::new(texts.iter().map(|text| source("part", text)))
}

fn rows(count: u64, row: impl Fn(u64) -> String) -> String {
    (0..count).map(|at| row(at) + "\n").collect()
}

#[test]
fn a_table_may_gain_or_lose_a_label_or_a_weight_between_its_parts() {
    let (plain, empty) = ("source,target\n1,2\n", "source,target,label\n1,2,\n");
    let (labeled, weighted) = ("source,target,label\n2,3,x\n", "source,target,weight\na,b,2.5\n");
    for texts in [[plain, labeled], [labeled, plain], [empty, labeled], [labeled, empty]] {
        gives(parts(&texts), "1>2>$'' 2>3>x");
    }
    for texts in [[plain, labeled, weighted], [weighted, labeled, plain]] {
        gives(parts(&texts), "1>2>$''>1.0 2>3>x>1.0 a>b>$''>2.5").noting("their edges weigh 1");
    }
    gives(parts(&[plain, weighted]).weight("none"), "1>2 a>b").not_noting("weigh 1");

    let noted = parts(&["source,target,km\n1,2,7\n", "source,target,label,km\n2,3,x,8\n"]);
    let graph = gives(noted.all_properties(), "1>2>$''>7 2>3>x>8").graph;
    assert_eq!(graph.label_count(), 2);
    let late = rows(2000, |at| format!("{at},1,{}", if at == 1999 { "x" } else { "" }));
    read(text(format!("source,target,label\n{late}"))).noting("as the first rows have none");
}

#[test]
fn a_first_column_of_times_is_told_from_sorted_sources() {
    let (mut rng, doubt) = (fastrand::Rng::with_seed(1), "may be a time");
    let pairs = Vec::from_iter((0..900).map(|_| (rng.u64(1..40), rng.u64(1..40))));
    let contacts = |time: fn(u64) -> String| {
        let pair = |at: u64| pairs[at as usize];
        let ends = |at| format!("{} {}", pair(at).0, (pair(at).0 + pair(at).1 - 1) % 40 + 1);
        read(text(rows(900, |at| format!("{} {}", time(at), ends(at)))))
    };
    contacts(|at| (20 * (at / 5 + 1)).to_string()).noting(doubt);
    contacts(|at| (at / 100).to_string()).noting(doubt);
    contacts(|at| (1_400_000_000 + 77 * (at / 3 % 50)).to_string()).noting(doubt);
    contacts(|at| format!("{}.5", at / 4)).noting(doubt);
    let weighted = rows(900, |at| format!("{} {} {}", at / 300, at % 300, (at * 7 + 1) % 255));
    read(text(weighted)).not_noting(doubt);
}

#[test]
fn ids_that_a_spreadsheet_rounded_get_a_warning_and_exact_floats_none() {
    let doubt = "lost digits";
    for ids in ["4.71108E+11 2", "1.23457e+17 2", "4,71108E+11;2", "1.5E+12 2"] {
        read(text(ids)).noting(doubt);
    }
    read(text("1234567890123450000 9876543210987650000")).noting(doubt);
    read(text(rows(2000, |at| format!("{at} 1")) + "4.71108E+11 1")).noting(doubt);
    for ids in [
        "1e+05 2",
        "1.2e+07 2",
        "4.711080000000000000e+11 2",
        "1234567890123450000 1234567890123456789",
    ] {
        read(text(ids)).not_noting(doubt);
    }
}

#[test]
fn a_header_is_found_above_row_names_and_above_lists() {
    gives(text("from to\n4 ant bee\n9 bee ant\n"), "ant>bee bee>ant");
    gives(text("from to\nx ant bee\ny bee ant\n"), "ant>bee bee>ant");
    gives(text("a b\n1 7 8\n2 8 9\n3 9 7\n"), "7>8 8>9 9>7");
    stops(text("from to\n1 2 50\n2 3 70\n3 1 20\n"), "R's row names");
    let filtered = "user item rating\n2 11 501 5\n5 12 502 3\n9 13 503 4\n";
    let quoted = "\"user\" \"item\" \"rating\"\n\"5\" 12 502 3\n\"2\" 11 501 5\n\"9\" 13 503 4\n";
    for input in [text(quoted), text(filtered).header(true), text(filtered).source("user")] {
        gives(input, "11>501 12>502 13>503");
    }
    read(text(filtered)).noting("R's row names");
    gives(text("paper;cites\nant;['bee']\nbee;[]\n"), "ant>bee");
    read(text("ant\t['bee', 'cat']\nbee\t['cat']\ncat\tant\n")).noting("most targets are lists");
}

#[test]
fn what_a_spreadsheet_did_to_numbers_is_told() {
    let doubt = "group thousands";
    gives(text("from;to;weight\na;b;1.234\nb;c;987\n"), "a>b>1.234 b>c>987.0").noting(doubt);
    read(text("from;to;km\na;b;1.234\nb;c;987\n").all_properties()).noting(doubt);
    read(text("from;to;weight\na;b;1.234\nb;c;0.5\n")).not_noting(doubt);
    read(text("from,to,weight\na,b,1.234\nb,c,987\n")).not_noting(doubt);
    read(text("from,to,t\na,b,1.70928E+12\n").time("t")).noting("times seem to have lost digits");
    read(text("from,to\n1,2\n3,#REF!\n")).noting("may be a missing value");
    read(text("from,to\nant,bee\nbee,#VALUE!\n")).noting("may be a missing value");
    gives(text("\"sep=|\"\nfrom|to\nant|bee\n"), "ant>bee");
}

#[test]
fn a_matrix_of_truth_values_or_of_nan_is_no_edge_list() {
    for matrix in [
        ",a,b,c\na,False,True,False\nb,True,False,True\nc,False,False,False\n",
        "nan 2.5 nan\n2.5 nan 1.5\nnan 1.5 nan\n",
        "inf 2 inf\n2 inf 1\ninf 1 inf\n",
    ] {
        stops(text(matrix), "adjacency matrix");
    }
}

#[test]
fn tntp_and_dl_are_read_where_they_are_edge_lists() {
    let roads = "<NUMBER OF LINKS> 1\n<END OF METADATA>\n\n~\tInit node\tTerm node\tLength\t;\n\t1\t2\t6\t;\n";
    gives(text(roads).weight("length"), "1>2>6");
    stops(
        text("<TOTAL OD FLOW> 5\n<END OF METADATA>\nOrigin 1\n 2 : 5;\n"),
        "TNTP's table of trips",
    );
    gives(text("dl n = 2, format = edgelist1\nlabels embedded\ndata:\nant bee\n"), "ant>bee");
    stops(text("DL\nN=2\nFORMAT = FULLMATRIX\nDATA:\n0 1\n1 0\n"), "UCINET");
    gives(text("DL,JFK\nAA,LAX\n"), "AA>LAX DL>JFK");
}

#[test]
fn pajek_may_open_with_remarks_and_its_w_is_no_weight() {
    let network = "Drawn in 2004\n*Vertices 2\n*Arcs\n# none yet\n1 2 w 7\n";
    gives(text(network), "1>2").noting("skipped as a remark");
    gives(text(network).weight("w"), "1>2>7");
}

#[test]
fn the_entries_of_a_matrix_mean_what_they_do_to_scipy() {
    let matrix = |kind: &str, body: &str| text(format!("%%MatrixMarket matrix {kind}\n{body}"));
    let twice = || matrix("coordinate integer general", "2 2 3\n1 2 5\n1 2 3\n2 1 8\n");
    assert_eq!(gives(twice(), "1>2>8 2>1>8").graph.repeats(), Repeats::Last);
    gives(twice().repeats(Repeats::Min), "1>2>3 2>1>8");
    gives(twice().directed(false), "1-2-8");
    gives(matrix("coordinate real general", "2 2 1\n1 2 0\n"), "1>2>0.0").noting("a stored zero");
    gives(matrix("coordinate real general", "2 2 1\n1 2 nan\n").weight("none"), "1>2");
    gives(matrix("array real general", "2 2\ninf\n4\nnan\n0\n"), "2>1>4.0").noting("as no edge");
    gives(text("p sp 2 1\na 1 2 NaN\n").weight("none"), "1>2");
}

#[test]
#[cfg(feature = "formats")]
fn a_document_says_its_direction_and_may_name_nodes_by_place() {
    let graphology = |kind: &str, more: &str| {
        text(format!(
            r#"{{"options": {{"type": "{kind}"}}, "edges": [{{"source": "b", "target": "a"{more}}}, {{"source": "b", "target": "c"}}]}}"#
        ))
    };
    gives(graphology("undirected", ""), "a-b b-c");
    gives(graphology("mixed", r#", "undirected": true"#), "a>b b>a b>c").not_noting("unread");

    let linked = |ids: [&str; 3], ends: [&str; 2]| {
        let ([a, b, c], [source, target]) = (ids, ends);
        text(format!(
            r#"{{"links": [{{"source": {source}, "target": {target}}}], "nodes": [{{"id": {a}}}, {{"id": {b}}}, {{"id": {c}}}]}}"#
        ))
    };
    gives(linked(["1", "2", "3"], ["0", "2"]), "1-3").noting("places in the list");
    gives(linked(["1", "2", "3"], ["1", "2"]), "1-2").not_noting("places");
    gives(linked(["1", "2", "3"], ["0", "7"]), "0-7").noting("that node is added");
    gives(linked(["1", "2", "3"], ["\"0\"", "\"2\""]), "0-2").noting("that node is added");

    let gexf = r#"<gexf><graph defaultedgetype="Directed"><edge source="b" target="a" type="Mutual"/><edge source="b" target="c"/></graph></gexf>"#;
    gives(text(gexf), "a>b b>a b>c");
    let gml = "graph [ node [ id 0 name \"ant\" ] node [ id 1 name \"bee\" ] edge [ source 0 target 1 ] ]";
    gives(text(gml), "0-1").noting("their attribute \"name\" was left out");
}

#[test]
fn a_key_list_heeds_its_header_and_its_delimiter() {
    let entries = |input: Input| {
        let mut builder = MapBuilder::new();
        let notes = input.values(true).read_map(&mut builder).unwrap().warnings.join("\n");
        (
            Vec::from_iter(
                builder
                    .build()
                    .unwrap()
                    .iter()
                    .map(|(key, value)| [key, value.to_vec()].join(&b'=')),
            ),
            notes,
        )
    };
    for input in [
        text("sep=;\nValue;Key\n6;ant\n"),
        text("sep=|\nant|6\n"),
        text("value;key\n6;ant\n").format(Format::Csv),
        text("value\tkey\n6\tant\n").header(true),
        text("key,note,value\nant,x,6\n").format(Format::Csv),
    ] {
        assert_eq!(entries(input), (vec![b"ant=6".to_vec()], String::new()));
    }
    assert!(entries(text("value\tword\n6\tant\n").header(true)).1.contains("key column"));
    assert!(entries(text("value\tkey\n6\tant\n")).1.contains("looks like a header"));
}
