//! Tables whose first two columns, or first row, are not what they seem.

use tersedb::input::{Format, Ids, Input};

use super::reader::{folder, gives, read, source, stops, text};

fn parts<const N: usize>(parts: [(&str, &str); N]) -> Input {
    Input::new(parts.map(|(name, text)| source(name, text)))
}

fn rows(count: u64, row: impl Fn(u64) -> String) -> String {
    (0..count).map(|at| row(at) + "\n").collect()
}

#[test]
fn a_header_may_be_a_part_of_its_own() {
    gives(parts([("a", "to,from\n"), ("b", "2,1\n"), ("c", "3,2\n")]), "1>2 2>3");
    gives(parts([("a", "to,from\n"), ("b", "2,1\n")]).header(true), "1>2");
    gives(parts([("header.csv", "who,whom\n"), ("b", "x,y\n")]), "x>y");
    gives(parts([("a", "who,whom\n"), ("b", "who,whom\nx,y\n")]).header(true), "x>y");
    gives(parts([("a", "who,whom\n"), ("b", "1,2\n")]), "1>2 who>whom")
        .noting("if it is the header");
    gives(parts([("a", "p,q\n1,2\n"), ("b", "2,3\n3,4\n")]).header(true), "1>2 2>3 3>4");
    gives(parts([("a", "p,q\n1,2\n"), ("b", "q,p\n3,2\n")]), "1>2 2>3");
}

#[test]
fn a_header_may_be_a_comment_or_come_again() {
    gives(text("# p q\n5 6\n6 7\n").header(true), "5>6 6>7").noting("comment");
    gives(text("# my graph\np q\nx y\n").header(true), "x>y").noting("if the comment above it");
    gives(text("# my graph\n3 2\n1 2\n2 3\n").header(true), "1>2 2>3");
    gives(text("# p\tq\nx\ty\n").source("q").target("p"), "y>x");
    gives(text(format!("from,to\n{}From,To\nb,c\n", "a,b\n".repeat(50_000))), "a>b b>c");
    stops(text("from,to\n1,2\n2,3\n3,4\nto,from\n").ids(Ids::Integers), "line 5");
}

#[test]
fn a_first_line_of_counts_is_no_edge() {
    for counts in ["2", "3", "3 3 2"] {
        gives(text(format!("{counts}\n1 2\n2 3\n")), "1>2 2>3").noting("line of counts");
    }
    gives(text("2 1\n1 2 9\n").weight(3), "1>2>9");
    stops(text(format!("2 9999\n{}", "1 2 9\n".repeat(2000))), "cut short");
}

#[test]
fn names_that_make_a_pair_are_the_ends() {
    for table in [
        "key,node1,node2\nk,a,b\n",
        "node_a,score,node_b\na,5,b\n",
        "kind,note,x_id,y_id\nk,n,a,b\n",
        "id1,name1,id2,name2\na,A,b,B\n",
        "name1,name2,id1,id2\na,b,1,2\n",
        "author,paper,city1,city2\na,b,7,8\n",
    ] {
        gives(text(table), "a>b");
    }
    gives(text("edge_id,p,q\n9,1,2\n4,2,3\n"), "1>2 2>3");
    gives(text("id,p,q\n9,1,2\n7,2,3\n"), "1>2 2>3");
    gives(text("id,parent,size\n2,1,50\n1,0,60\n"), "1>0 2>1");
}

#[test]
fn ends_that_the_evidence_is_against_get_a_warning() {
    let node = |at: u64| at * 7 % 31;
    for (table, advice) in [
        (rows(60, |at| format!("{at},{},{}", node(at), node(at * at))), "source(2)"),
        (rows(3, |at| format!("{at},n{at},n{}", at + 1)), "source(2)"),
        (
            rows(60, |at| {
                format!("{},{},{}", 900 + at * 37 % 61, node(at), node(at * at + at / 31))
            }),
            "source(2)",
        ),
        (
            rows(60, |at| format!("X{0},{0},A{1},A{2},7", at / 20, node(at), node(at + 3))),
            "source(3)",
        ),
        (
            rows(60, |at| format!("{at},{},{}", at * 7919 % 10_007, at * 104_729 % 10_007)),
            "source(2)",
        ),
    ] {
        read(text(table)).noting(advice);
    }
    for ordinary in [
        rows(200, |at| format!("{} {} {}", at / 40, node(at) + 100, at % 5 + 1)),
        rows(200, |at| {
            format!("{} {} {} {}", at % 2, at % 3, 1_700_000_000 + at, 1_700_000_001 + at)
        }),
        rows(200, |at| format!("{at} {} {}", at + 1, at * 7 % 100)),
        rows(200, |at| format!("u{} i{} {} {}", at / 9, node(at), at % 5, at % 4)),
        rows(200, |at| format!("{} {} 0.{at} 0.{}", at % 2, at % 3, at + 1)),
    ] {
        read(text(ordinary)).not_noting("`Input::source");
    }
}

#[test]
fn ends_may_be_split_by_an_arrow_or_hold_brackets() {
    for rows in [
        "1::2::9\n2::3::9\n",
        "1->2\n2->3\n",
        "1 -> 2;\n2 -> 3;\n",
        "1 => 2 5\n2 => 3 6\n",
        "1→2\n2→3\n",
    ] {
        gives(text(rows), "1>2 2>3");
    }
    gives(text("New York -> Los Angeles\n"), "New York>Los Angeles");
    gives(text("a -- b\n"), "a-b");
    gives(text("a->b,5\n").weight(3), "a>b>5");
    gives(text("1 -> 2\n").source(1).target(3), "1>2");
    gives(text("std::io,std::fs\n"), "std::io>std::fs");
    gives(text("a||b\n").long_delimiter("||"), "a>b");
    gives(text("(0, 0) (0, 1) {'weight': 2}\n"), "(0, 0)>(0, 1)>2");
    gives(text("(0,0),(0,1)\n(0,1),(1,1)\n"), "(0,0)>(0,1) (0,1)>(1,1)");
}

#[test]
fn a_cell_may_list_neighbours() {
    for rows in [
        "1\t[2, 3]\n4\t[]\n",
        "1 [2, 3]\n4 []\n",
        "from,to\n1,[2 3]\n4,\n",
        "1,\"{2,3}\"\n4,{}\n",
        "1;['2', '3']\n4;[]\n",
    ] {
        gives(text(rows), "1>2 1>3").with_nodes(4);
    }
    gives(text("from\tto\tweight\n1\t[2, 3]\t[5, 6]\n"), "1>2>5 1>3>6");
    gives(text("a,[deleted]\n"), "a>[deleted]");
    gives(text("from,to\na,b;c\nb,c\n"), "a>b;c b>c").noting("look like lists");
    gives(text("a\tParis, Texas\n"), "a>Paris, Texas").not_noting("lists");
}

#[test]
fn long_rows_and_small_matrices_are_no_edges() {
    let row = |first| Vec::from_iter((first..first + 20).map(|id| format!("n{id}"))).join(",");
    stops(text(format!("{}\n{}\n", row(0), row(1))), "row of sources");
    gives(text("1 2 3 4 5 6\n2 3 4 5 6 7\n"), "1>2 2>3").noting("row of sources");
    stops(text(",a,b\na,0,1\nb,1,0\n"), "adjacency matrix");
}

#[test]
fn some_rows_may_lack_a_weight() {
    gives(text("a b\nb c 2\nc d\n"), "a>b b>c c>d");
    gives(text("1 2 5\n2 3\n").weight(3), "1>2>5 2>3>1").noting("weighs 1");
    gives(text("1 2\n2 3 0.5\n").weight(3), "1>2>1.0 2>3>0.5");
    stops(text("1 2 5\n2 3 6\n3 4\n"), "`Input::weight(3)`");
}

#[test]
fn a_missing_value_is_no_node() {
    for mark in ["NA", "\\N", "NULL", "nan"] {
        stops(text(format!("1,{mark}\n1,2\n")), "missing value");
        stops(text(format!("{}3,{mark}\n", "1,2\n".repeat(50_000))), "line 50001");
        gives(text(format!("1,2\n3,{mark}\n")).missing(mark), "1>2").with_nodes(3);
        read(text(format!("{}c,{mark}\n", "a,b\n".repeat(50_000))))
            .noting("line 50001: \"")
            .noting("missing value");
    }
    gives(text("1,2\n3,NA\n").skip_bad_lines(true), "1>2");
    gives(text("1,2\n3,NA\n").ids(Ids::Names), "1>2 3>NA").not_noting("missing");
    gives(text("ZA,NA\nNA,BW\n"), "NA>BW ZA>NA").not_noting("missing");
    gives(text("from,to\n1,2\n3,\n4,-1\n").missing("").missing("-1"), "1>2").with_nodes(4);
}

#[test]
fn two_kinds_of_node_can_be_kept_apart() {
    gives(text("user_id,item_id\n1,1\n"), "1>1").noting("`Input::bipartite`");
    gives(text("user_id,friend_id\n1,1\n"), "1>1").not_noting("bipartite");
    gives(text("user,film\n1,2\n"), "1>2").not_noting("bipartite");
    gives(text("userId,movieId\n1,1.0\n").bipartite(true), "userId:1>movieId:1")
        .not_noting("share one range");
    gives(text("1 1\n").bipartite(true).directed(false), "source:1-target:1");
    gives(text(":START_ID(P),:END_ID(F)\n1,1\n").bipartite(true), "P:1>F:1");
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n";
    gives(text(matrix).bipartite(true), "source:1>target:1").with_nodes(5);
    stops(text("p sp 2 1\na 1 2 3\n").bipartite(true), "`Input::bipartite`");
}

#[test]
fn the_name_of_a_partition_is_a_column() {
    let table = folder(&[("day=1/type=a%20b/0.csv", "1,2\n"), ("day=2/type=c/0.csv", "1,2\n")]);
    gives(Input::new([table.path()]), "1>2>a b 1>2>c").noting("partition").noting("\"day\"");
    gives(Input::new([table.path()]).label("day"), "1>2>1 1>2>2");
    gives(Input::new([table.path().join("day=2/type=c")]), "1>2").noting("only if a folder above");
    let table = folder(&[
        ("land=CH/0.csv", "a,b\n"),
        ("land=DE/0.jsonl", "{\"from\": \"b\", \"to\": \"c\"}"),
    ]);
    gives(Input::new([table.path()]), "a>b b>c");
}

#[test]
fn a_delta_table_is_what_its_log_lists() {
    let add = |path: &str, more: &str| {
        format!(
            "{{\"add\": {{\"path\": \"{path}\", \"partitionValues\": {{\"label\": \"x\"}}{more}}}}}\n"
        )
    };
    let log = |version: u32| format!("_delta_log/{version:020}.json");
    let table = |second: &str, version| {
        let first = add("old", "");
        folder(&[("old", "1,2\n"), ("n w", "2,3\n"), (&log(0), &first), (&log(version), second)])
    };
    let replaced = add("n%20w", "") + "{\"remove\": {\"path\": \"old\"}}";
    gives(Input::new([table(&replaced, 1).path()]), "2>3>x").noting("Delta");
    stops(Input::new([table(&replaced, 2).path()]), "lacks some of its commits");
    stops(
        Input::new([table(&add("old", ", \"deletionVector\": {}"), 1).path()]),
        "deletion vectors",
    );
    stops(Input::new([table(&add("../old", ""), 1).path()]), "outside its folder");
    stops(Input::new([folder(&[(".hoodie/x", "")]).path()]), "Hudi");
    let iceberg = folder(&[("metadata/v1.metadata.json", ""), ("data/a.parquet", "1 2")]);
    stops(Input::new([iceberg.path()]), "Iceberg");
    gives(Input::new([iceberg.path().join("data")]), "1>2").noting("Iceberg");
}

#[test]
fn a_partition_may_hold_the_sources() {
    let table =
        folder(&[("user=1/0.csv", "friend,ts\n2,100\n"), ("user=2/0.csv", "friend,ts\n3,200\n")]);
    gives(Input::new([table.path()]), "1>2 2>3").noting("partition");
}

#[test]
fn the_headers_that_programs_make_up_are_no_edges() {
    for table in [
        "_c0,_c1\na,b\nb,c\n",
        "n.name,m.name\na,b\nb,c\n",
        "\"who\" \"whom\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n",
        "_id,_labels,name,_start,_end\n,,,a,b\n,,,b,c\n",
    ] {
        gives(text(table), "a>b b>c");
    }
    gives(text("\"V1\" \"V2\"\n\"1\" 10 20\n\"2\" 20 30\n"), "10>20 20>30");
    gives(text("a.txt,b.txt\nc.txt,d.txt\n"), "a.txt>b.txt c.txt>d.txt");
}

#[test]
fn an_adjacency_list_may_have_tuples_arrows_or_a_header() {
    let lists = |lines: &str| text(lines).format(Format::AdjacencyList);
    gives(lists("(0, 0) (1, 0) (0, 1)\n(0, 1)\n"), "(0, 0)>(0, 1) (0, 0)>(1, 0)");
    gives(lists("1 -> 2, 3\n2 -> 3\n"), "1>2 1>3 2>3");
    gives(lists("source,target\n1,2;3\n2,3\n3,1;2\n"), "1>2 1>3 2>3 3>1 3>2").noting("header");
}

#[test]
fn other_layouts_are_refused_or_get_a_warning() {
    for matrix in ["0 1 0 1\n1 0 0 0\n0 0 1 1\n", "user,a,b,c\nu1,1,0,1\nu2,0,1,0\n"] {
        read(text(matrix)).noting("looks like a matrix");
    }
    read(text("source,target\n1,\"(2, 3)\"\n2,\"(3,)\"\n")).noting("tuples of neighbours");
    stops(text("Edge(1,2,1)\nEdge(2,3,1)\n"), "in brackets");
    stops(text("nodedef>name VARCHAR,label VARCHAR\na,A\n"), "GDF");
    stops(parts([("g.tgf", "1 First\n2 Second\n#\n1 2\n")]), "Trivial Graph Format");
    stops(text(r#"{"source":{"0":1,"1":2},"target":{"0":2,"1":3}}"#), "orient='records'");
}

#[test]
fn only_a_doubt_is_a_warning() {
    let counts = |bytes| {
        let summary = text(bytes).read_graph(&mut tersedb::GraphBuilder::directed()).unwrap();
        assert!(summary.warnings.iter().all(|warning| summary.notes.contains(warning)));
        (summary.notes.len(), summary.warnings.len())
    };
    assert_eq!(counts("source,target\n1,2\n3,4\n"), (1, 0));
    assert_eq!(counts("userId,movieId\n1,2\n2,4\n"), (2, 1));
}
