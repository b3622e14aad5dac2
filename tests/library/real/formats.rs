//! Every row of `EXPECTED.tsv`: real files, against what independent readers found in them.
#![cfg(feature = "formats")]

use std::path::{Path, PathBuf};

use tersedb::export::Export;
use tersedb::input::Input;
use tersedb::{Graph, GraphBuilder, MapBuilder, Result};

fn data() -> PathBuf {
    std::env::var_os("TERSE_DATA").expect("TERSE_DATA names the folder of test data").into()
}

fn read(file: &Path, flags: &str) -> Result<(Graph, String)> {
    let (mut input, mut flags) = (Input::new([file]), flags.split_whitespace());
    while let Some(flag) = flags.next() {
        let mut value = || flags.next().expect("the flag has a value");
        input = match flag {
            "--undirected" => input.directed(false),
            "--source" => input.source(value()),
            "--target" => input.target(value()),
            "--weight" => input.weight(value()),
            "--label" => input.label(value()),
            "--nodes" => input.nodes(data().join(value())),
            _ => panic!("unknown flag {flag}"),
        };
    }
    let mut builder = GraphBuilder::directed();
    let notes = input.read_graph(&mut builder)?.notes.join("\n");
    Ok((builder.build()?, notes))
}

/// The sum of the CRC-32 of `source<TAB>target` over the lines of the export.
fn digest(graph: &Graph) -> u64 {
    let mut text = Vec::new();
    Export::default().graph(graph, &mut text).expect("a vector takes any text");
    let ends = |line: &[u8]| {
        let len: usize = line.split(|&byte| byte == b'\t').take(2).map(<[u8]>::len).sum();
        u64::from(crc32fast::hash(&line[..=len]))
    };
    text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).map(ends).sum()
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn every_expected_row_holds() {
    let table = std::fs::read_to_string(data().join("EXPECTED.tsv")).unwrap();
    assert!(table.lines().count() > 40);
    for row in table.lines().skip(1) {
        let cells: Vec<_> = row.split('\t').collect();
        let [file, flags, nodes, edges, directed, sum, weight_sum, note] = cells[..] else {
            panic!("{row}");
        };
        let outcome = read(&data().join(file), flags);
        if let Some(words) = note.strip_prefix("exit 2, and the message holds: ") {
            let message = outcome.unwrap_err().to_string();
            assert!(message.split_once(file).unwrap().1.contains(words), "{message}");
            continue;
        }
        let (graph, notes) = outcome.unwrap_or_else(|error| panic!("{error}"));
        let found = [graph.node_count(), graph.edge_count(), digest(&graph)].map(|n| n.to_string());
        assert_eq!(found, [nodes, edges, sum], "{file}\n{notes}");
        assert_eq!(graph.is_directed().to_string(), directed, "{file}");
        if let Ok(expected) = weight_sum.parse::<f64>() {
            let total: f64 = graph.edges().map(|edge| edge.weight.unwrap().to_f64()).sum();
            assert_eq!(format!("{total:.5e}"), format!("{expected:.5e}"), "{file}");
        }
        let warnings =
            ["may not be the edge", "missing value", "look like lists", "row of sources"];
        assert!(!warnings.iter().any(|warning| notes.contains(warning)), "{file}\n{notes}");
        if let Some(words) = note.strip_prefix("a note says that ") {
            assert!(notes.contains(words), "{file}\n{notes}");
        }
    }
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn triples_without_flags_stop_and_name_the_flag() {
    let error = read(&data().join("graphs/wn18rr-train.tsv.gz"), "").unwrap_err();
    assert!(error.to_string().contains("`Input::label(2)`"), "{error}");
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn real_key_lists_need_no_warning_and_export_byte_for_byte() {
    let files = std::fs::read_dir(data().join("keys")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.is_file()).collect();
    assert!(!files.is_empty());
    for file in files {
        let mut builder = MapBuilder::new();
        let summary = Input::new([&file]).read_map(&mut builder).unwrap();
        assert_eq!(summary.notes, [""; 0]);
        let (map, mut text) = (builder.build().unwrap(), Vec::new());
        Export::default().map(&map, &mut text).unwrap();
        let keys = map.iter().flat_map(|(key, _)| key.into_iter().chain(*b"\n"));
        assert!(keys.eq(text), "{}", file.display());
    }
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn documents_have_their_nodes_and_edges() {
    for (file, counts) in [
        ("pajek/USAir97.net", (false, 332, 2126, 0)),
        ("networkx/florentine.graphml", (false, 15, 20, 0)),
        ("ntriples/schemaorg-ext-bib.nt", (true, 95, 169, 11)),
    ] {
        let (graph, notes) = read(&data().join("formats").join(file), "").unwrap();
        let labels = if graph.has_labels() { graph.label_count() } else { 0 };
        assert_eq!(
            (graph.is_directed(), graph.node_count(), graph.edge_count(), labels),
            counts,
            "{notes}"
        );
    }
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn the_w3c_suite_of_n_triples_passes() {
    let files = std::fs::read_dir(data().join("formats/w3c-ntriples"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|end| end == "nt")).collect();
    assert!(files.len() > 60);
    for file in files {
        let outcome = read(&file, "").map(|(_, notes)| notes);
        assert_eq!(
            outcome.is_err(),
            file.to_string_lossy().contains("-bad-"),
            "{file:?}: {outcome:?}"
        );
        assert!(
            outcome.is_err() || outcome.is_ok_and(|notes| notes.contains("read as N-Triples")),
            "{file:?}"
        );
    }
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn webgraph_holds_what_its_text_does() {
    let [(packed, _), (text, _)] = ["formats/webgraph/cnr-2000.graph", "graphs/cnr-2000.tsv.gz"]
        .map(|file| read(&data().join(file), "").unwrap());
    assert_eq!(
        (packed.node_count(), packed.edge_count(), digest(&packed)),
        (325_557, 3_216_152, digest(&text))
    );
}
