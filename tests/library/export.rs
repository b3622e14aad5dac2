//! What exports look like, and that they read back.
#![cfg(feature = "text")]

use std::io::Cursor;

use tersedb::export::{Export, Format};
use tersedb::input::{self, Input, Source, Summary};
use tersedb::{
    BitVectorBuilder, BuildOptions, DatasetBuilder, Edge, Error, Graph, GraphBuilder, Layout,
    MapBuilder, MultisetBuilder, PrefixSumsBuilder, Result, Segment, SegmentWriter, SetBuilder,
    SetListBuilder, TreeBuilder,
};

fn segment(builder: impl DatasetBuilder) -> Result<Vec<u8>> {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("data", builder)?;
    writer.finish()
}

fn exported(segment: &[u8], export: Export) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    export.dataset(&*Segment::from_bytes(segment.to_vec())?, "data", &mut text)?;
    Ok(text)
}

fn shown(segment: &[u8], export: Export) -> Result<String> {
    Ok(String::from_utf8_lossy(&exported(segment, export)?).into_owned())
}

fn input(text: &[u8]) -> Input {
    Input::new([Source::reader("export", Cursor::new(text.to_vec()))])
}

/// Checks that JSON Lines builds back to the same bytes, and that it is missed if a line is lost.
fn check_json<B: DatasetBuilder>(
    builder: B,
    new: fn() -> B,
    read: fn(Input, &mut B) -> Result<Summary>,
) -> Result<()> {
    let original = segment(builder)?;
    let (text, mut again) = (exported(&original, Export::new(Format::JsonLines))?, new());
    assert!(!read(input(&text), &mut again)?.is_empty());
    assert!(segment(again)? == original, "{}", text.escape_ascii());
    if let Some(end) = text[..text.len() - 1].iter().rposition(|&byte| byte == b'\n') {
        assert!(read(input(&text[..end]), &mut new()).is_err());
    }
    Ok(())
}

/// Text made of what quoting, comments, headers and numbers are made of.
fn awkward(rng: &mut fastrand::Rng) -> Vec<u8> {
    let pieces =
        "a|é|7|007|1.0| |\t|\n|\r|\"|'|$'|\\|,|;|#|%|//|{'|}|(|)|\0|\x1b|\u{feff}|source|key";
    let mut pieces: Vec<_> = pieces.split('|').map(str::as_bytes).collect();
    pieces.extend([&b"|"[..], b"\xff"]);
    (0..rng.usize(0..4)).flat_map(|_| pieces[rng.usize(..pieces.len())]).copied().collect()
}

fn awkward_graph(seed: u64, may_be_empty: bool) -> Result<GraphBuilder> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut builder = GraphBuilder::directed().with_names();
    let (labels, weights) = (rng.bool(), rng.bool());
    for _ in 0..rng.usize(1..6) {
        let mut texts = std::iter::repeat_with(|| awkward(&mut rng))
            .filter(|text| may_be_empty || !text.is_empty());
        let [source, target, label] = [(); 3].map(|()| texts.next().unwrap_or_default());
        let mut edge = Edge::new(source, target);
        edge.label = labels.then(|| label.into());
        edge.weight = weights.then(|| (rng.f64() * 10f64.powi(rng.i32(-20..20))).into());
        builder.add(edge)?;
    }
    Ok(builder)
}

fn small_graph() -> Result<GraphBuilder> {
    let mut builder = GraphBuilder::undirected();
    builder.add(Edge::new("=b,\"c\"", "#a\\ z").label("x\ny").weight(-2))?;
    builder.add_node("lone")?;
    Ok(builder)
}

#[test]
fn a_graph_is_written_in_each_format() -> Result<()> {
    let graph = segment(small_graph()?)?;
    let csv = Export::new(Format::Csv);
    assert_eq!(shown(&graph, Export::default())?, "#a\\ z\t=b,\"c\"\t$'x\\ny'\t-2\n");
    assert_eq!(
        shown(&graph, csv.header(true))?,
        "source,target,label,weight\n\"#a\\ z\",\"=b,\"\"c\"\"\",\"x\ny\",-2\n"
    );
    assert_eq!(
        shown(&graph, csv.guard_formulas(true))?,
        "\"#a\\ z\",\"'=b,\"\"c\"\"\",\"x\ny\",-2\n"
    );
    assert_eq!(shown(&graph, Export::default().nodes_only(true))?, "#a\\ z\n=b,\"c\"\nlone\n");
    let edge = r##""#a\\ z" -- "=b,\"c\"" [label="x\ny"] [weight="-2"]"##;
    assert_eq!(
        shown(&graph, Export::new(Format::Dot))?,
        format!("graph {{\n\t\"lone\"\n\t{edge}\n}}\n")
    );
    let json = [
        r#"{"tersedb":1,"kind":"graph","directed":false,"names":true,"labels":true,"weights":"integer","reverse":false,"records":2}"#,
        r#"{"node":"lone"}"#,
        r##"{"source":"#a\\ z","target":"=b,\"c\"","label":"x\ny","weight":-2}"##,
    ];
    assert_eq!(shown(&graph, Export::new(Format::JsonLines))?, json.join("\n") + "\n");
    Ok(())
}

#[test]
fn dot_keeps_clear_of_what_graphviz_mishandles() -> Result<()> {
    let dot = |weight: i64| {
        let mut graph = GraphBuilder::directed();
        graph.add(Edge::new("%a", "5%").weight(weight))?;
        shown(&segment(graph)?, Export::new(Format::Dot))
    };
    assert_eq!(dot(7)?, "digraph {\n\t\"\\%a\" -> \"5%\" [weight=\"7\"]\n}\n");
    assert!(dot(500_000_000)?.starts_with("digraph {\n\tlayout=neato\n"));
    Ok(())
}

#[test]
fn a_tree_is_written_as_the_paths_to_its_leaves() -> Result<()> {
    let tree = segment([&[2][..], &[0, 5], &[0, 1, 1]].into_iter().collect::<TreeBuilder>())?;
    assert_eq!(shown(&tree, Export::default().header(true))?, "path\n0 1 1\n0 5\n2\n");
    assert!(shown(&tree, Export::new(Format::Dot))?.contains("\t1 -> 4 [label=5]\n"));
    Ok(())
}

#[test]
fn what_a_kind_does_not_have_is_refused() -> Result<()> {
    let set = segment([3, 1].into_iter().collect::<SetBuilder>())?;
    assert_eq!(shown(&set, Export::default())?, "1\n3\n");
    assert!(shown(&set, Export::new(Format::Dot)).is_err());
    assert!(shown(&set, Export::default().nodes_only(true)).is_err());
    Ok(())
}

#[test]
fn a_failure_to_write_is_an_error() -> Result<()> {
    let outcome = Export::default().graph(&small_graph()?.build()?, &mut [0; 4][..]);
    assert!(matches!(outcome, Err(Error::Io { .. })));
    Ok(())
}

#[test]
fn json_lines_builds_back_to_the_same_graph() -> Result<()> {
    let check = |builder| check_json(builder, GraphBuilder::directed, Input::read_graph);
    (0..50).try_for_each(|seed| check(awkward_graph(seed, true)?))?;
    check(small_graph()?)?;
    check(GraphBuilder::undirected().with_names().with_labels().with_weights())?;
    let compact = BuildOptions::new().layout(Layout::Compact);
    let mut builder = GraphBuilder::directed().with_reverse().with_options(compact);
    for (id, weight) in (0..).zip([f64::NAN, f64::NEG_INFINITY, -0.0, 5e-324, 1e300, 3.0]) {
        builder.add(Edge::new(u64::MAX, id).weight(weight))?;
    }
    builder.add_nodes(100..=300)?;
    check(builder)
}

#[test]
fn json_lines_builds_back_to_the_same_list() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(2);
    let entries: MapBuilder = (0..200).map(|_| (awkward(&mut rng), awkward(&mut rng))).collect();
    let compact = BuildOptions::new().layout(Layout::Compact);
    let small = MapBuilder::from_iter([("a", "b")]).with_options(compact);
    for map in [entries, small, MapBuilder::new(), MapBuilder::new().with_values()] {
        check_json(map, MapBuilder::new, Input::read_map)?;
    }
    for set in [SetBuilder::from_iter([0, u64::MAX]), SetBuilder::from_iter([5]).with_universe(99)]
    {
        check_json(set, SetBuilder::new, Input::read_set)?;
    }
    let multiset = MultisetBuilder::from_iter([4, 4, 1]).with_universe(9);
    check_json(multiset, MultisetBuilder::new, Input::read_multiset)?;
    check_json(
        PrefixSumsBuilder::from_iter([3, 0, 1]),
        PrefixSumsBuilder::new,
        Input::read_prefix_sums,
    )?;
    for tree in [TreeBuilder::from_iter([[1, 2], [1, 0]]).with_arity(7), TreeBuilder::new()] {
        check_json(tree, TreeBuilder::new, Input::read_tree)?;
    }
    let bits: BitVectorBuilder = (0..300).map(|at| at % 130 == 3).collect();
    check_json(bits, BitVectorBuilder::new, Input::read_bit_vector)?;
    let mut sets = SetListBuilder::new().with_universe(50);
    [&[][..], &[7, 2], &[]].into_iter().try_for_each(|set| sets.push(set.iter().copied()))?;
    check_json(sets, SetListBuilder::new, Input::read_set_list)
}

#[test]
fn a_graph_with_a_header_reads_back_whatever_its_names_hold() -> Result<()> {
    let written = |graph: &Graph, export: Export| {
        let mut text = Vec::new();
        export.graph(graph, &mut text).map(|()| text)
    };
    for (seed, format) in (0..1500).flat_map(|seed| [(seed, Format::Tsv), (seed, Format::Csv)]) {
        let export = Export::new(format).header(true);
        let text = written(&awkward_graph(seed, format == Format::Tsv)?.build()?, export)?;
        // CSV has no way to say that digits are a name, or that bytes are in no encoding.
        let input = input(&text).ids(input::Ids::Names);
        let input = if str::from_utf8(&text).is_ok() { input } else { input.encoding("utf-8") };
        let mut again = GraphBuilder::directed();
        input
            .read_graph(&mut again)
            .unwrap_or_else(|error| panic!("{error}\n{}", text.escape_ascii()));
        assert_eq!(
            written(&again.build()?, export)?.escape_ascii().to_string(),
            text.escape_ascii().to_string()
        );
    }
    Ok(())
}

#[test]
fn a_map_with_a_header_reads_back_whatever_its_keys_hold() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(3);
    for has_values in [false, true] {
        let mut builder = MapBuilder::new();
        for _ in 0..2000 {
            let (key, value) = (awkward(&mut rng), awkward(&mut rng));
            if has_values { builder.insert(key, value)? } else { builder.insert_key(key)? }
        }
        let original = segment(builder)?;
        for (written, read) in
            [(Format::Tsv, input::Format::Tsv), (Format::Csv, input::Format::Csv)]
        {
            let (text, mut again) =
                (exported(&original, Export::new(written).header(true))?, MapBuilder::new());
            input(&text).format(read).read_map(&mut again)?;
            assert!(segment(again)? == original, "{written:?}, values: {has_values}");
        }
    }
    Ok(())
}

#[test]
fn an_edge_that_is_named_like_the_header_reads_back() -> Result<()> {
    let graph = || {
        let mut builder = GraphBuilder::directed();
        builder.extend([("source", "target"), ("target", "Source")]);
        builder
    };
    let original = segment(graph())?;
    for format in [Format::Tsv, Format::Csv] {
        let mut again = GraphBuilder::directed();
        input(&exported(&original, Export::new(format).header(true))?).read_graph(&mut again)?;
        assert_eq!(segment(again)?, original);
    }
    Ok(())
}

#[test]
#[cfg(feature = "formats")]
fn parquet_matrix_market_and_graphml_build_back_to_the_same_graph() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let texts = ["", "1", "007", "NA", " a\t\r\n", "<&\"'>", "% node é", "$'x'"];
    for case in 0..256u32 {
        let has = |bit: u32| case >> bit & 1 == 1;
        let mut builder =
            if has(0) { GraphBuilder::directed() } else { GraphBuilder::undirected() };
        for (bit, with) in (1..).zip([
            GraphBuilder::with_names,
            GraphBuilder::with_labels,
            GraphBuilder::with_weights,
            GraphBuilder::with_reverse,
        ]) {
            builder = if has(bit) { with(builder) } else { builder };
        }
        let node = |rng: &mut fastrand::Rng| match (has(1), has(5)) {
            (true, _) => tersedb::NodeKey::from(texts[rng.usize(..texts.len())]),
            (_, true) => (u64::MAX - rng.u64(..3) * rng.u64(1..9)).into(),
            _ => rng.u64(..4).into(),
        };
        for _ in 0..rng.usize(..6) {
            let mut edge = Edge::new(node(&mut rng), node(&mut rng));
            edge.label = has(2).then(|| texts[rng.usize(..texts.len())].as_bytes().into());
            let floats = [2.0, -0.0, 0.1, 1e300, f64::NEG_INFINITY, f64::NAN].map(Into::into);
            edge.weight = rng
                .choice(if has(6) {
                    floats
                } else {
                    [i64::MIN, i64::MAX, 0, 1, -1, 7].map(Into::into)
                })
                .filter(|_| has(3));
            builder.add(edge)?;
        }
        (0..u32::from(has(7))).try_for_each(|_| builder.add_node(node(&mut rng)))?;
        let original = segment(builder)?;
        for format in [Format::Parquet, Format::GraphMl, Format::MatrixMarket] {
            let text = exported(&original, Export::new(format));
            if format == Format::MatrixMarket && has(2) {
                assert!(text.is_err());
                continue;
            }
            let mut again = GraphBuilder::directed();
            input(text.as_ref().map_err(ToString::to_string).expect("it exports"))
                .read_graph(&mut again)?;
            assert!(
                segment(again)? == original,
                "{format:?}, case {case}: {}",
                text?.escape_ascii()
            );
        }
    }
    Ok(())
}

#[test]
#[cfg(feature = "formats")]
fn only_graphml_refuses_names_that_are_no_text() -> Result<()> {
    let mut builder = GraphBuilder::directed();
    builder.add_edge(b"\xff", b"\0")?;
    let original = segment(builder)?;
    assert!(
        exported(&original, Export::new(Format::GraphMl))
            .is_err_and(|why| why.to_string().contains("XML cannot hold"))
    );
    for format in [Format::Parquet, Format::MatrixMarket] {
        let mut again = GraphBuilder::directed();
        input(&exported(&original, Export::new(format))?).read_graph(&mut again)?;
        assert_eq!(segment(again)?, original);
    }
    Ok(())
}

/// Fails unless an export of `original` builds back to it.
#[cfg(feature = "formats")]
fn check_graph(original: &[u8], format: Format) -> Result<()> {
    let mut again = GraphBuilder::directed();
    input(&exported(original, Export::new(format))?).read_graph(&mut again)?;
    assert!(segment(again)? == original, "{format:?}");
    Ok(())
}

#[test]
fn json_lines_builds_back_records_of_any_length() -> Result<()> {
    let mut map = MapBuilder::new();
    map.insert(b"zeros", vec![0; 3 << 20])?;
    map.insert(vec![b'k'; tersedb::Map::MAX_KEY_LEN], b"longest key")?;
    check_json(map, MapBuilder::new, Input::read_map)?;
    let mut tree = TreeBuilder::new();
    tree.add_path(&vec![0; (1 << 20) + 1])?;
    check_json(tree, TreeBuilder::new, Input::read_tree)?;
    let mut sets = SetListBuilder::new();
    sets.insert((1 << 40) - 1, 7)?;
    check_json(sets, SetListBuilder::new, Input::read_set_list)
}

#[test]
#[cfg(feature = "formats")]
fn the_longest_names_and_labels_build_back() -> Result<()> {
    let longest = |last: &str| "a".repeat(tersedb::Map::MAX_KEY_LEN - 1) + last;
    let mut labelled = GraphBuilder::directed();
    labelled.add(Edge::new(longest("\""), "b").label(longest("<").as_str()).weight(1))?;
    let labelled = segment(labelled)?;
    for format in [Format::JsonLines, Format::GraphMl, Format::Parquet] {
        check_graph(&labelled, format)?;
    }
    let mut plain = GraphBuilder::directed();
    plain.add_edge(longest("\t"), "b")?;
    check_graph(&segment(plain)?, Format::MatrixMarket)
}

fn dot_of(names: &[Vec<u8>]) -> Result<String> {
    let mut graph = GraphBuilder::directed();
    names.iter().try_for_each(|name| graph.add(Edge::new(&name[..], "hub").label(&name[..])))?;
    shown(&segment(graph)?, Export::new(Format::Dot))
}

#[test]
fn dot_escapes_what_graphviz_would_draw_otherwise() -> Result<()> {
    for (name, written) in [
        (&b"&lt; &#60; a&b=c;"[..], "&amp;lt; &amp;#60; a&b=c;"),
        (b"a\tb\n\\N", "a\tb\\n\\\\N"),
        (b"\0\xff \\x00", r"\\\x00\\\xff \\x00"),
    ] {
        let line = format!("\t\"{written}\" -> \"hub\" [label=\"{written}\"]\n");
        assert_eq!(dot_of(&[name.to_vec()])?, format!("digraph {{\n{line}}}\n"));
    }
    let long = dot_of(&[vec![b'a'; 50_000]])?;
    assert_eq!(long.matches('a').count(), 100_000 + "digraph label".matches('a').count());
    assert!(long.split('"').all(|string| string.len() < 16_384));
    assert!(long.split("\\l").all(|line| line.len() < 4100));
    Ok(())
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_every_name_as_it_is() -> Result<()> {
    let plain = r#"&lt; &amp;lt; &#60; &#x3c; &nbsp; &; a&b <b> a\b a\\b \N \G \E \n \l end\ \" " %1 é😀 \x00"#;
    let mut names = Vec::from_iter(plain.split(' ').map(str::to_owned));
    names.extend(["a\tb", " a  b", "two\nlines"].map(str::to_owned));
    names.extend(["W", "é", "\\", "&lt;", "\""].map(|piece| piece.repeat(20_000)));
    names.push("a".repeat(200_000));
    let mut cases = Vec::from_iter(names.into_iter().map(|name| (name.clone().into_bytes(), name)));
    cases.extend([(vec![0], r"\x00".to_owned()), (vec![0xff; 20_000], r"\xff".repeat(20_000))]);

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, dot_of(&Vec::from_iter(cases.iter().map(|case| case.0.clone())))?)
        .unwrap();
    let run = std::process::Command::new("dot").arg("-Tsvg").arg(file.path()).output().unwrap();
    assert!(run.status.success() && run.stderr.is_empty(), "{}", run.stderr.escape_ascii());
    let svg = String::from_utf8(run.stdout).unwrap();
    let entities =
        [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&#160;", " "), ("&amp;", "&")];
    let drawn = |group: &str| {
        let lines = group.split("<text").skip(1).map(|text| text.split(['>', '<']).nth(1).unwrap());
        entities.iter().fold(String::from_iter(lines), |text, (from, to)| text.replace(from, to))
    };
    for (class, more) in [("class=\"node\"", Some("hub".to_owned())), ("class=\"edge\"", None)] {
        let groups = svg.split("<g ").filter(|group| group.contains(class));
        let mut found = Vec::from_iter(groups.map(drawn));
        let mut expected =
            Vec::from_iter(cases.iter().map(|case| case.1.replace('\n', "")).chain(more));
        found.sort();
        expected.sort();
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(&expected) {
            assert!(found == expected, "{expected:.40} is drawn as {found:.40}");
        }
    }
    Ok(())
}
