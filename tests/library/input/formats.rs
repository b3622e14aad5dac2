//! The formats that are not tables, and those that are refused.

use tersedb::input::Format;

use super::reader::{gives, named, stops, text};

fn matrix(kind: &str, body: &str) -> tersedb::input::Input {
    text(format!("%%MatrixMarket matrix {kind}\n% a remark\n{body}"))
}

#[test]
fn matrix_market_follows_its_banner() {
    gives(matrix("coordinate pattern general", "4 4 1\n1 2\n"), "1>2").with_nodes(4);
    gives(matrix("coordinate integer symmetric", "2 2 1\n2 1 5\n"), "1-2-5");
    gives(matrix("coordinate integer symmetric", "2 2 2\n2 1 5\n2 1 1\n"), "1-2-6");
    gives(matrix("coordinate integer symmetric", "2 2 2\n2 1 5\n1 2 5\n"), "1-2-5");
    gives(matrix("coordinate integer skew-symmetric", "2 2 2\n2 1 5\n2 1 1\n"), "1>2>-6 2>1>6");
    gives(matrix("coordinate pattern symmetric", "2 2 1\n2 1\n").directed(true), "1>2 2>1");
    gives(matrix("coordinate real skew-symmetric", "2 2 1\n2 1 1.5D0\n"), "1>2>-1.5 2>1>1.5");
    gives(matrix("coordinate complex hermitian", "2 2 1\n2 1 1 1\n"), "1-2").noting("complex");
    gives(matrix("array integer general", "2 3\n0\n1\n2\n0\n0\n3\n"), "1>2>2 2>1>1 2>3>3")
        .noting("two sides");
    gives(matrix("array real symmetric", "2 2\n0\n4\n5\n"), "1-2-4.0 2-2-5.0");
    gives(matrix("array integer skew-symmetric", "3 3\n0\n0\n7\n"), "2>3>-7 3>2>7");
}

#[test]
fn matrix_market_is_held_to_its_sizes() {
    stops(matrix("coordinate pattern general", "2 2 2\n1 2\n"), "cut short");
    stops(matrix("coordinate pattern general", "2 2 1\n1 2\n2 1\n"), "line 5");
    stops(matrix("coordinate pattern general", "2 2 1\n0 1\n"), "1 to 2");
    stops(matrix("coordinate real general", "2 2 1\n1 2\n"), "lacks its value");
    stops(named("bare.mtx", "2 2 1\n1 2 5\n"), "banner");
}

#[test]
fn dimacs_and_pace_are_known_by_their_problem_line() {
    gives(text("c roads\np sp 3 2\na 1 2 7\na 2 1 8\n"), "1>2>7 2>1>8").with_nodes(3);
    gives(text("p edge 2 1\ne 2 1\n"), "1-2");
    gives(text("p tw 3 2\n1 2\nc between\n3 2\n"), "1-2 2-3");
    gives(text("p max 2 1\nn 1 s\nn 2 t\na 1 2 9\n"), "1>2>9").noting("left out");
    gives(text("c d\np q\n"), "c>d p>q");
    stops(text("p sp 3 2\na 1 2 7\n"), "cut short");
}

#[test]
fn metis_is_known_by_its_counts_or_its_extension() {
    gives(text("4 2\n2\n1 4\n\n2\n"), "1-2 2-4").with_nodes(4);
    gives(text("% weights\n3 2 11\n9 2 5\n9 1 5 3 6\n9 2 6\n"), "1-2-5 2-3-6");
    gives(text("4 1\n2\n1\n"), "1-2").with_nodes(4);
    gives(named("ring.graph", "3 3\n2 3\n1 3\n1 2\n"), "1-2 1-3 2-3");
    gives(named("edges.graph", "0 1\n1 2\n"), "0>1 1>2");
    stops(text("5 5\n2 3 4\n1\n1 4\n"), "cut short");
    stops(named("one-way.graph", "3 1\n2 3\n\n\n"), "both its ends");
    gives(named("one-way.graph", "3 2\n2 3\n\n\n").directed(true), "1>2 1>3");
}

#[test]
fn adjacency_lists_are_known_by_extension_or_by_shape() {
    gives(named("g.adjlist", "a b c\nd\n"), "a>b a>c").with_nodes(4);
    gives(text("#run.py -x\n# GMT Mon\n# \na b c\n"), "a>b a>c");
    gives(text("0 1 2 3\n1 2\n2\n"), "0>1 0>2 0>3 1>2").noting("adjacency list");
    gives(text("1: 2, 3\n2: 3\n"), "1>2 1>3 2>3");
    gives(text("a b\tc d\te\n").format(Format::AdjacencyList), "a b>c d a b>e");
}

#[test]
fn json_lines_from_elsewhere_are_a_table() {
    let rows = r#"{"dst": 2, "src": 1, "weight": 0.5, "at": null}"#;
    gives(text(rows), "1>2>0.5").noting("\"at\"");
    gives(text(r#"{"b": "x", "a": "y"}"#).source("b").target("a"), "x>y");
    stops(text(r#"{"b": "x", "a": "y"}"#), "`Input::source`");
    stops(text("{\"from\": 1, \"to\": 2}\n{\"from\": 1}\n"), "line 2");
    stops(text(r#"{"tersedb": 1, "kind": "map"}"#), "of kind \"map\"");
    stops(text(r#"{"tersedb": 2, "kind": "graph"}"#), "newer release");
}

#[test]
fn other_formats_are_refused_by_name() {
    for (name, start) in [
        ("DOT", "digraph G {\n a -> b\n}\n"),
        ("web page", "<!DOCTYPE html>\n"),
        ("web page", "<html><head><title>301</title>"),
        ("neither GraphML nor GEXF", "<?xml version=\"1.0\"?>\n<network>\n"),
        ("error page", "<?xml version=\"1.0\"?>\n<Error><Code>AccessDenied</Code></Error>"),
        ("error page", "Not Found\n"),
        ("error page", "error code: 1020"),
        ("error page", "{\"message\": \"API rate limit exceeded\"}"),
    ] {
        stops(text(start), name);
    }
}

#[test]
fn a_header_that_claims_too_much_is_refused_at_once() {
    const MANY: u64 = 1_000_000_000_000_000;
    stops(matrix("coordinate pattern general", &format!("{MANY} {MANY} 1\n1 2\n")), "limit");
    stops(matrix("coordinate pattern general", &format!("2 2 {MANY}\n1 2\n")), "cut short");
    stops(matrix("array real general", &format!("{MANY} {MANY}\n1\n")), "cut short");
    stops(text(format!("p sp {MANY} 1\na 1 2 3\n")), "limit");
    stops(text(format!("p sp 2 {MANY}\na 1 2 3\n")), "cut short");
    stops(named("g.graph", format!("{MANY} 1\n2\n1\n")), "limit");
    stops(named("g.graph", format!("2 {MANY}\n2\n1\n")), "cut short");
}

#[test]
fn counts_that_disagree_with_the_edges_are_stated() {
    gives(text("p edge 3 4\ne 1 2\ne 2 3\n"), "1-2 2-3").noting("twice");
    stops(text("p sp 3 4\na 1 2 1\na 2 3 1\n"), "cut short");
    gives(named("g.metis", "3 1\n2\n1 3\n2\n"), "1-2 2-3").noting("declares 1 edges, but 2 follow");
    stops(named("g.metis", "2 1 1\n2 5\n1 6\n"), "unequal weights");
    gives(named("g.metis", "2 1 1\n2 5\n1 6\n").directed(true), "1>2>5 2>1>6");
}

#[test]
fn an_adjacency_list_may_be_split_by_any_mark() {
    for rows in [
        "a;b;c\nb;c\nc\nd\ne\n",
        "a|b|c\nb|c\n",
        "a\tb;c\nb\tc\nc\n",
        "a,b;c\nb,c\n",
        "a,b,c\nb,c\nc\nd\ne\n",
    ] {
        gives(named("g.adjlist", rows), "a>b a>c b>c");
    }
}

#[test]
fn lgl_and_sif_have_several_edges_under_one_node() {
    gives(text("# a\nb 2\nc\n# b\nc 4\n# d\n"), "a-b-2 a-c-1 b-c-4")
        .with_nodes(4)
        .noting("weighs 1");
    gives(named("g.lgl", "# 1\n2 7\n"), "1-2-7");
    gives(text("# 1\n1 2\n# 2\n2 3\n"), "1>2 2>3");
    gives(named("g.sif", "a a\tis\tb b\tc\nd\n"), "a a>b b>is a a>c>is").with_nodes(4);
    gives(named("g.sif", "a pp b\n").label(2), "a>b>pp");
    stops(named("g.sif", "a b\n"), "SIF");
}

#[test]
fn json_lines_have_the_columns_of_all_their_first_lines() {
    let edge = "{\"from\": 1, \"to\": 2}\n";
    let last =
        "{\"from\": 2, \"to\": [3, 4], \"weight\": 5, \"x\": [NaN, -Infinity], \"y\": \"NaN\"}\n";
    gives(text(edge.to_owned() + last), "1>2>1 2>3>5 2>4>5").noting("weighs 1");
    stops(text(edge.repeat(1000) + last), "line 1001: the first lines have no weight");
    gives(text(edge.repeat(1000) + last).weight("weight"), "1>2>1 2>3>5 2>4>5");
    gives(text("{\"from\": 1, \"to\": 2, \"weight\": Infinity}"), "1>2>inf");
    stops(text("{\"from\": 1, \"to\": NaN}"), "null");
    gives(text("{\"id\": 9, \"node1\": 1, \"node2\": 2}"), "1>2");
}
