//! Delimited text: delimiters, comments, headers, columns, ids and weights.

use std::fmt::Write;

use tersedb::input::{Format, Ids, Input};

use super::reader::{gives, read, shown, source, stops, text};

#[test]
fn the_way_a_table_was_saved_makes_no_difference() {
    for saved in [
        "1 2\n2 3\n",
        "1\t2\r\n2\t3\r\n",
        "1,2\r2,3",
        "\u{feff}1;2\n\n2;3\n;\n",
        "  1    2 \n \n2\t3 # the last\n",
        "1|2\n2|3\n",
        "\"1\",\"2\"\n\"2\", \"3\"\n",
        "1, 2,\n2, 3,\n",
        "sep=;\n1;2\n2;3\n",
        "# made today, by hand\n% twice\n1 2\n// and\n#7 8\n2 3\n",
        "Friends of the club\n\nperson,friend\n1,2\n2,3\n",
        "My graph\n\n1 2\n2 3\n",
        "Title,\nExported:,2024\n,\nfrom,to\n1,2\n2,3\n",
        "to,from\n2,1\n3,2\n",
        "# target source\n2 1\n3 2\n",
        "a,b\n1,2\n\u{feff}a,b\n2,3\n",
        ",0,1\n0,1,2\n1,2,3\n",
        "\"\",\"x\",\"y\"\n\"1\",1,2\n\"2\",2,3\n",
        "\"from\" \"to\"\n\"1\" 1 2\n\"2\" 2 3\n",
        "id,a,b\n7,1,2\n8,2,3\n",
        "1.0 2.0\n2e+00 3.000\n",
        "1 2 {}\n2 3 {}\n",
    ] {
        let read = gives(text(saved), "1>2 2>3");
        assert!(!read.graph.has_names(), "{saved}");
    }
}

#[test]
fn names_keep_what_they_hold() {
    gives(text("New York,Los Angeles\n"), "New York>Los Angeles");
    gives(text("Paris, Texas\tRome, Italy\n"), "Paris, Texas>Rome, Italy");
    gives(
        text("Washington,_D.C. Paris\nParis Rome\nRome Oslo\n"),
        "Paris>Rome Rome>Oslo Washington,_D.C.>Paris",
    );
    gives(text("\"a,\"\"b\"\"\",\"c\r\nd\"\n"), r#"a,"b">$'c\r\nd'"#);
    gives(
        text("\"Weird Al\" Yankovic\t12\"\nC:\\temp\tx\n"),
        r#""Weird Al" Yankovic>12" C:\temp>x"#,
    );
    gives(text("\"a\"\tb\n"), "a>b").noting("`Input::quotes(false)`");
    gives(text("\"a\"\tb\n").quotes(false), "$'\"a\"'>b");
    gives(text("a:b\n").delimiter(b':'), "a>b");
}

#[test]
fn a_name_may_start_like_a_comment() {
    gives(text("#rust\t#go\n# a remark\nc#\t#net\n"), "#rust>#go c#>#net")
        .noting("`Input::comment`");
    gives(text("# links\n%C3%81land Oslo\nOslo Bergen\n"), "%C3%81land>Oslo Oslo>Bergen");
    gives(text("#DIV/0!\t2\n2\t3\n"), "#DIV/0!>2 2>3").noting("ids are names");
    gives(text("#nodes 3\n1 2\n#part two\n2 3\n"), "1>2 2>3");
    gives(text("#a b\nc d\n").comment("#"), "c>d");
    gives(text("#\tb\n").comment("none"), "#>b");
    gives(text("! x y z\nc d\n").comment("!"), "c>d");
    gives(text("a,b\n# c,d\n"), "a>b").noting("line 2: skipped as a comment");
    stops(text("a b\n#one two three\nc d\n"), "`Input::comment`");
}

#[test]
fn comments_of_any_length_may_come_first() {
    gives(text("# a long licence\n".repeat(100_000) + "to,from\n2,1\n"), "1>2");
    stops(text("# a long licence\r\n".repeat(100_000) + "1 2\n3\n"), "line 100002");
}

#[test]
fn a_header_is_known_by_its_names_or_by_standing_above_numbers() {
    gives(text("Source,Target\na,b\n"), "a>b").noting("a header");
    gives(text("node1 node2\na b\n"), "a>b");
    gives(text("DST_AIRPORT,SRC_AIRPORT\nb,a\n"), "a>b");
    gives(text("x,y,km\na,b,5\n"), "a>b").noting("column 3 (\"km\") was left out");
    gives(text("0,1\na,b\nb,c\n"), "a>b b>c");
    gives(text("#source,target\na,b\n"), "a>b");
    gives(text("x,y\na,b\n").header(true), "a>b");
    gives(text("3 2\n3 2\n1 2\n").header(true), "1>2 3>2");
    gives(text("from,to\na,b\n").header(false), "a>b from>to");
    gives(text("3 3 2\n1 2\n2 3\n").header(true), "1>2 2>3");
}

#[test]
fn data_is_not_taken_for_a_header() {
    gives(text("x,y\na,b\n"), "a>b x>y").noting("no header");
    gives(text("u v\nv w\n"), "u>v v>w");
    gives(text("user1 user2\nuser3 user4\n"), "user1>user2 user3>user4");
    gives(text("go home\nfrom to\n"), "from>to go>home");
    gives(text("a b\n1 2\n2 a\n"), "1>2 2>a a>b");
    stops(text("3 3 7\n1 2\n2 3\n"), "line 1");
    stops(text("a\nb c\nc d\n"), "line 1");
    gives(text("3 2\n1 2\n2 3\n"), "1>2 2>3 3>2").noting("if it counts nodes and edges");
}

#[test]
fn columns_get_their_roles_by_flag_or_by_name() {
    gives(text("weight,type,to,from\n5,knows,b,a\n"), "a>b>knows>5");
    gives(text(":START_ID(P),label,:END_ID(P),:TYPE,weight:float\na,x,b,R,1.5\n"), "a>b>R>1.5");
    gives(text("head\trelation\ttail\na\tis\tb\n"), "a>b>is");
    gives(text("p,q,km\na,b,5\n").weight("km").source("q"), "b>a>5");
    gives(text("from,to\na,b\n").source("to"), "b>a");
    gives(text("from,to,weight\na,b,5\n").weight("none"), "a>b");
    gives(text("1,2,3,4\n"), "1>2").noting("columns 3 and 4 were left out");
    gives(text("a b 2020-01-01\n"), "a>b");
    stops(text("p,q\n1,2\n").weight("km"), "1 (\"p\") and 2 (\"q\")");
    stops(text("1,2\n").weight(3), "from 1 to 2");
    stops(text("1,2\n").source(1).target(1), "one column");
}

#[test]
fn what_only_looks_like_an_edge_list_is_refused() {
    stops(text("a\tis\tb\n"), "`Input::label(2)`");
    stops(text("007\tis\t008\n"), "`Input::label(2)`");
    gives(text("a\tis\tb\n").label(2), "a>b>is");
    stops(text("a b\nb c d e\nc a\n"), "`Input::format(Format::AdjacencyList)`");
    stops(text("0,1,1\n1,0,0\n1,0,0\n"), "adjacency matrix");
    stops(text(",a,b,c\na,0,2,1\nb,1,0,0\nc,1,0,0\n"), "adjacency matrix");
    stops(text("(1, 2)\n(2, 3)\n"), "brackets");
    stops(text("word\nlist\n"), "two columns");
    stops(text("target,weight\na,1\n"), "no two ends");
}

#[test]
fn gephi_gives_the_direction_of_each_edge() {
    let table = |rows: &str| text(format!("Source,Target,Type,Id,Label\n{rows}"));
    gives(table("b,a,Undirected,0,\n"), "a-b");
    gives(table("b,a,Undirected,0,\n").directed(true), "b>a");
    gives(table("a,b,Undirected,0,x\nb,c,Directed,1,y\n"), "a>b>x b>a>x b>c>y");
    stops(table(&("a,b,Undirected,0,\n".repeat(2000) + "b,c,Directed,1,\n")), "line 2002");
}

#[test]
fn snap_and_konect_describe_their_graphs_in_comments() {
    gives(text("# Undirected graph: x.txt\n# Nodes: 2 Edges: 1\n2\t1\n"), "1-2");
    gives(text("% sym posweighted\n% 1 2 2\n2 1 7 99\n"), "1-2-7");
    gives(text("% bip unweighted\n1 1\n"), "1>1").noting("share one range of ids");
    stops(text("# Nodes: 3 Edges: 2\n1 2\n"), "cut short");
    gives(text("# Nodes: 3 Edges: 2\n1 2\n").skip_bad_lines(true), "1>2").noting("cut short");
    gives(Input::new([source("a", "# Nodes: 3 Edges: 2\n1 2\n"), source("b", "2 3\n")]), "1>2 2>3");
    let both = [source("a", "% sym unweighted\n1 2\n"), source("b", "% asym unweighted\n2 3\n")];
    stops(Input::new(both), "`Input::directed(false)`");
}

#[test]
fn networkx_attributes_are_columns() {
    let rows = "a b {'note': 'x, y: z', 'weight': np.float64(2.5)}\nb c {'note': 'w'}\n";
    gives(text(rows), "a>b>2.5 b>c>1.0").noting("\"note\"");
    gives(text(rows).label("note").weight("none"), "a>b>x, y: z b>c>w");
}

#[test]
fn ids_are_integers_only_if_all_are() {
    gives(text("10 9\n9 18446744073709551615\n"), "9>18446744073709551615 10>9");
    gives(text("10 9\n9 18446744073709551616\n"), "10>9 9>18446744073709551616").noting("line 2");
    gives(text("7 8\n007 7\n"), "007>7 7>8").noting("line 2: ids are names");
    gives(text("3.0 3\n3 2.5\n"), "3>2.5 3.0>3");
    gives(text("007 7\n").ids(Ids::Integers), "7>7");
    gives(text("10 9\n9 1.0\n").ids(Ids::Names), "10>9 9>1.0");
    stops(text("1 2\n2 x\n").ids(Ids::Integers), "line 2");
}

#[test]
fn a_weight_is_read_exactly_or_not_at_all() {
    let weights = |delimiter: char, cells: &[&str]| {
        let rows = cells.iter().enumerate().map(|(at, cell)| format!("0|{at}|{cell}\n"));
        text(
            ("from|to|weight\n".to_owned() + &rows.collect::<String>())
                .replace('|', &delimiter.to_string()),
        )
    };
    gives(weights(',', &["-3", "+4"]), "0>0>-3 0>1>4");
    gives(weights(',', &["1", "1e-3", "inf"]), "0>0>1.0 0>1>0.001 0>2>inf");
    gives(weights(';', &["1,234"]), "0>0>1.234");
    gives(weights('\t', &["1,234", "0,5"]), "0>0>1.234 0>1>0.5");
    stops(weights(',', &["\"1,234\""]), "thousands");
    stops(weights(';', &["1,5", "1.234"]), "thousands");
    stops(weights(',', &["2", "1,5"]), "line 3");
    for bad in ["", "NaN", "n/a", "5 kg", "1e999", "9223372036854775808"] {
        stops(weights(',', &["1", bad]), "line 3");
    }
}

#[test]
fn a_bad_line_is_named_or_counted() {
    stops(text("1 2\n\n3\x1b[2J\n4 5\n"), r#"file, line 3: expected 2 fields"#);
    stops(text("1 2\n\n3\x1b[2J\n4 5\n"), r#""3\u{1b}[2J""#);
    stops(text("a,b\nc,\n"), "the target is empty");
    stops(text("a,b\nc,\"d\ne,f\n").skip_bad_lines(true), "line 2: a quote is not closed");
    stops(text("1 2\n3 4\0\0\n"), "zero byte");
    let skipped = gives(text("1 2\nx\n4 5\n6 7 8\n").skip_bad_lines(true), "1>2 4>5");
    assert!(!skipped.noting("skipped 2 bad lines, first file, line 2").graph.has_names());
}

#[test]
fn a_list_of_nodes_keeps_those_without_edges() {
    gives(text("1 2\n").nodes(source("v", "1\n2\n9\n")), "1>2").with_nodes(3);
    gives(text("a,b\n").nodes(source("v", "Label,Id\nAnn,a\nCy,c\n")), "a>b").with_nodes(3);
    let spaced = gives(text("a,b\n").nodes(source("v", "New York\nParis, Texas\n")), "a>b");
    assert!(spaced.with_nodes(4).graph.node("Paris, Texas").is_some());
}

#[test]
fn the_fast_path_reads_what_the_general_path_does() {
    let mut rng = fastrand::Rng::with_seed(5);
    let (mut plain, mut quoted) = (String::new(), String::new());
    for row in 0..250_000 {
        let [u, v] =
            [0; 2].map(|_| rng.u64(..) >> rng.u32(if row % 70_000 == 1 { 0..1 } else { 2..64 }));
        let end = ["\n", "\r\n", " \n"][rng.usize(..3)];
        let odd = if row % 90_000 == 89_999 { "\n# a remark\n" } else { "" };
        write!(plain, "{u},{v}{end}{odd}").unwrap();
        write!(quoted, "\"{u}\",{v}{end}{odd}").unwrap();
    }
    assert!(shown(&read(text(&plain)).graph) == shown(&read(text(&quoted)).graph));
    stops(text(plain + "5\n").format(Format::Csv), "line 250005");
}

#[test]
fn the_fast_path_through_names_reads_what_the_general_path_does() {
    let odd =
        [" a", "a ", "\"a\"", "$'a\\tb'", "\u{feff}a", "#a", "# a", "from", "7", "07", "a b", "é"];
    for (delimiter, rows) in [(',', 200_000), ('\t', 20_000), (' ', 20_000)] {
        let mut rng = fastrand::Rng::with_seed(6);
        let header = format!("from{delimiter}to\n");
        let (mut plain, mut padded) = (header.clone(), header);
        for row in 0..rows {
            let is_odd = (200..2000).contains(&row) || row % 150_000 == 149_999;
            let [u, v] = [0; 2].map(|_| match is_odd && rng.u8(..4) == 0 {
                true => rng.choice(odd).unwrap().to_owned(),
                false => format!("https://example.org/{}", rng.u32(..3000)),
            });
            let end = ["\n", "\r\n", "\r", "\n\n"][rng.usize(..if is_odd { 4 } else { 2 })];
            write!(plain, "{u}{delimiter}{v}{end}").unwrap();
            write!(padded, "{u}{delimiter}{v} {end}").unwrap();
        }
        let input = |rows: &str| text(rows).delimiter(delimiter as u8).header(true);
        let [fast, general] = [&plain, &padded].map(|rows| {
            // Under this budget, the table of names starts afresh in the middle of a batch.
            let options = tersedb::BuildOptions::new().memory(1 << 20);
            let mut builder = tersedb::GraphBuilder::directed().with_options(options);
            let summary = input(rows).skip_bad_lines(true).read_graph(&mut builder).unwrap();
            (summary.records, summary.skipped, shown(&builder.build().unwrap()))
        });
        assert!(fast == general, "split by {delimiter:?}");
    }
    let rows = "é,b\n".repeat(700_000);
    stops(text(format!("{rows}a,b\0\n{rows}")), "line 700001");
    stops(text([rows.as_bytes(), b"a,\xff\n", rows.as_bytes()].concat()), "line 700001");
}

#[test]
fn the_ends_are_columns_whose_names_go_together() {
    for table in [
        "date,subject,from,to\n2020,hi,a,b\n",
        "subject,sender,receiver\nhi,a,b\n",
        "id,source,from,to\n1,web,a,b\n",
        "source_name,source_id,target_id,target_name\na,1,2,b\n",
        "source_id,source_name,target_name,target_id\na,A,B,b\n",
        "src_port,src_ip,dst_ip,dst_port\n80,a,b,443\n",
    ] {
        gives(text(table), "a>b");
    }
    gives(text("head\trelation\ttail\na\tr\tb\n"), "a>b>r");
    gives(text(":START_ID(Person),:END_ID(Film)\n1,2\n"), "1>2").noting("bipartite");
}

#[test]
fn a_rule_under_the_header_is_no_edge() {
    for table in [
        "source target\n------ ------\n1 2\n2 3\n",
        "| a | b |\n|:--|--:|\n| 1 | 2 |\n| 2 | 3 |\n",
        " a | b\n---+---\n 1 | 2\n 2 | 3\n",
    ] {
        gives(text(table), "1>2 2>3");
    }
    gives(text("who,whom\n---,----\nx,y\n"), "x>y");
    gives(text("a,b\n--,++\n++,a\n"), "++>a -->++ a>b");
}

#[test]
fn commas_among_blanks_are_decimal_or_list_neighbours() {
    gives(text("a b 0,5\nb c 0,7\n").weight(3), "a>b>0.5 b>c>0.7");
    gives(text("Apollo 11,12\nRoute 66,7\n"), "Apollo 11>12 Route 66>7");
    gives(text("1\t2,3\n2\t3\n3\n"), "1>2 1>3 2>3").noting("adjacency list");
}

#[test]
fn a_column_flag_is_refused_where_the_format_fixes_the_columns() {
    let arcs = "p sp 2 1\na 1 2 3\n";
    stops(text(arcs).source(2).target(1), "`Input::source`");
    stops(text("1 2 3\n").format(Format::AdjacencyList).weight(2), "`Input::weight`");
    gives(text(arcs).source(1).target(2).weight(3), "1>2>3");
}
