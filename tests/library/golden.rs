//! Files that releases wrote. Every later release must open them, and answer the same.
//! They are never written again: a new codec gets a new file.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use tersedb::{Datasets, GraphUpdate, Segment, Store, Weight};

use crate::support::bundles;
use crate::support::queries;
use crate::support::samples;
use crate::support::stores::{copy_folder, files};

const WITH_PROPERTIES: [&str; 2] = ["properties.seg", "events.seg"];

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

/// Each segment that has a `.tsv` beside it, with the lines and the CRC-32 of each dataset's export.
fn described_segments() -> Vec<PathBuf> {
    let files = fs::read_dir(golden("")).unwrap().map(|file| file.unwrap().path());
    let tables = files.filter(|path| path.extension().is_some_and(|end| end == "tsv"));
    tables.map(|path| path.with_extension("seg")).collect()
}

/// The names in each `const NAME: Codec = "name";` below `path`.
fn declared_codecs(path: &Path) -> Vec<String> {
    let Ok(entries) = fs::read_dir(path) else {
        let code = fs::read_to_string(path).unwrap();
        let name = |rest: &str| rest.split('"').next().unwrap().to_owned();
        return code.split(": Codec = \"").skip(1).map(name).collect();
    };
    entries.flat_map(|entry| declared_codecs(&entry.unwrap().path())).collect()
}

fn codecs(path: PathBuf) -> Vec<String> {
    bundles::codecs(&fs::read(path).unwrap())
}

fn lacks_feature(codec: &str) -> bool {
    codec == "zstd" && cfg!(not(feature = "long-values"))
}

/// Those that this build has the features for. The others must name the one that it lacks.
fn readable_segments() -> Vec<PathBuf> {
    let is_readable = |path: &PathBuf| !codecs(path.clone()).iter().any(|own| lacks_feature(own));
    let (readable, others): (_, Vec<_>) = described_segments().into_iter().partition(is_readable);
    for path in others {
        let refusal = Segment::open(&path).unwrap().verify().unwrap_err();
        assert!(refusal.to_string().contains("`long-values`"), "{refusal}");
    }
    readable
}

#[test]
fn every_kind_and_every_codec_has_a_golden_file() {
    let segment = Segment::open(golden("samples.seg")).unwrap();
    let kinds: BTreeSet<_> =
        segment.datasets().map(|found| found.kind().unwrap().to_string()).collect();
    assert_eq!(kinds.len(), 8);

    let segments = described_segments().into_iter().chain(WITH_PROPERTIES.map(golden));
    let kept = BTreeSet::from_iter(segments.flat_map(codecs));
    // Layers and large columns need their store, so `support/layers.rs` has their samples.
    let layers = ["layers.terse/segments/0000000006.seg", "joined.terse/segments/0000000012.seg"];
    // Shards lie in a remote, and `remote/shards.rs` damages them.
    let folders = ["attached.terse/segments", "remote/objects"];
    let others = folders.into_iter().flat_map(|folder| files(&golden(folder)).into_keys());
    let others = others.filter(|path| path.extension().is_some_and(|end| end == "seg"));
    let all =
        BTreeSet::from_iter(others.chain(layers.map(golden)).flat_map(codecs).chain(kept.clone()));
    assert_eq!(BTreeSet::from_iter(declared_codecs(&golden("../../src"))), all);
    let used = samples::samples().into_keys().flat_map(|bytes| bundles::codecs(&bytes));
    let kept = BTreeSet::from_iter(kept.into_iter().filter(|codec| !lacks_feature(codec)));
    assert_eq!(BTreeSet::from_iter(used), kept, "the samples' codecs");
}

#[test]
fn the_samples_verify_and_their_queries_agree() {
    for path in readable_segments() {
        Segment::open(&path).unwrap().verify().unwrap();
        queries::verify_and_query(&fs::read(path).unwrap());
    }
}

#[cfg(feature = "text")]
#[test]
fn the_samples_hold_what_they_held() {
    use tersedb::export::{Export, Format};

    for path in readable_segments() {
        let segment = Segment::open(&path).unwrap();
        let describe = |name: &str| {
            let mut text = Vec::new();
            Export::new(Format::Tsv).dataset(&segment, name, &mut text).unwrap();
            let lines = text.iter().filter(|&&byte| byte == b'\n').count();
            format!("{name}\t{lines}\t{:08x}\n", crc32fast::hash(&text))
        };
        let found: String = segment.datasets().map(|dataset| describe(dataset.name())).collect();
        assert_eq!(found, fs::read_to_string(path.with_extension("tsv")).unwrap());
    }
}

fn copy_of_store(name: &str) -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(&golden(name), folder.path());
    let store = Store::open(folder.path()).unwrap();
    assert!(store.verify().unwrap().strays.is_empty());
    (folder, store)
}

#[test]
fn the_store_with_layers_and_a_journal_holds_what_it_held() {
    let (_folder, store) = copy_of_store("layers.terse");
    let snapshot = store.snapshot().unwrap();
    assert!(snapshot.datasets().all(|dataset| dataset.layers().unwrap().len() == 2));
    queries::verify_and_query_all(&snapshot);
    assert!(snapshot.set("primes").unwrap().iter().eq((100..120).chain([1 << 40])));
    let cantons = snapshot.map("cantons").unwrap();
    let values = ["Basel", "Bern", "Chur", "Zug"].map(|key| cantons.get(key));
    assert_eq!(values, [None, Some(&b""[..]), Some(b"GR"), Some(b"ZG")]);
    let edges = |name| {
        let graph = snapshot.graph(name).unwrap();
        let key = |node| graph.key(node).unwrap().to_string();
        Vec::from_iter(graph.edges().map(|edge| {
            format!("{} {} {}", key(edge.source), key(edge.target), edge.weight.unwrap())
        }))
    };
    assert_eq!(edges("links"), ["0 70000 0.5", "1 2 -2.25"]);
    assert_eq!(edges("lines"), ["Basel Bern -1", "Basel Chur 135"]);
    assert_eq!(snapshot.graph("lines").unwrap().label_count(), 2);
}

/// Under later layers, `joined` has one that stands for four, and `merged` a new base and its empty layer.
#[test]
fn the_store_that_merges_wrote_holds_what_it_held_with_and_without_its_catalog() {
    let (folder, store) = copy_of_store("joined.terse");
    let check = |store: &Store| {
        let snapshot = store.snapshot().unwrap();
        queries::verify_and_query_all(&snapshot);
        let changes = |name| {
            let layers = snapshot.dataset(name).unwrap().layers().unwrap();
            Vec::from_iter(layers.iter().map(|layer| layer.changes))
        };
        assert_eq!([changes("joined"), changes("merged")], [vec![4, 1, 1], vec![0, 1]]);
        assert!(snapshot.set("joined").unwrap().iter().eq(0..7));
        assert!(snapshot.set("merged").unwrap().iter().eq(0..2001));
    };
    check(&store);
    fs::remove_file(folder.path().join("catalog.redb")).unwrap();
    assert!(Store::recover(folder.path()).unwrap().lost.is_empty());
    check(&store);
}

#[test]
fn the_store_answers_and_takes_a_commit() {
    let (_folder, store) = copy_of_store("rail.terse");
    let snapshot = store.snapshot().unwrap();
    assert!(snapshot.datasets().map(|dataset| dataset.name()).eq(["cantons", "lines"]));
    assert_eq!(snapshot.map("cantons").unwrap().get("Chur"), Some(&b"GR"[..]));
    let lines = snapshot.graph("lines").unwrap();
    let [basel, zurich] = ["Basel", "Zurich"].map(|name| lines.node(name).unwrap());
    assert_eq!(
        (lines.degree(zurich), lines.edge_weight(zurich, basel)),
        (2, Some(Weight::Int(53)))
    );

    let mut update = GraphUpdate::new(&lines);
    update.remove_edge("Basel", "Zurich").unwrap();
    let mut tx = store.write().unwrap();
    tx.put("lines", update).unwrap();
    tx.commit().unwrap();
    assert_eq!(store.snapshot().unwrap().graph("lines").unwrap().edge_count(), 1);
}

/// For each graph: its nodes, its edges, and the CRC-32 of all that they have.
pub fn describe_properties(datasets: &Datasets) -> String {
    let describe = |name: &str| {
        let (graph, mut text) = (datasets.graph(name).unwrap(), String::new());
        let shown = |values: Vec<(&str, tersedb::Value)>| {
            String::from_iter(values.iter().map(|(name, value)| format!(" {name}={value}")))
        };
        for node in graph.nodes() {
            let (key, labels) = (graph.key(node).unwrap(), graph.node_labels(node).unwrap());
            text += &format!("{key} {labels:?}{}\n", shown(graph.node_properties(node).unwrap()));
        }
        for edge in graph.edges() {
            let label = edge.label.and_then(|label| graph.label_name(label));
            let values = shown(graph.edge_properties(edge.id).unwrap());
            text += &format!("{} {label:?} {}{values}\n", edge.source, edge.target);
        }
        let (nodes, edges) = (graph.node_count(), graph.edge_count());
        format!("{name}\t{nodes}\t{edges}\t{:08x}\n", crc32fast::hash(text.as_bytes()))
    };
    datasets.verify().unwrap();
    queries::verify_and_query_all(datasets);
    datasets.datasets().map(|dataset| describe(dataset.name())).collect()
}

#[test]
fn the_graphs_with_properties_hold_what_they_held() {
    for path in WITH_PROPERTIES.map(golden) {
        let found = describe_properties(&Segment::open(&path).unwrap());
        assert_eq!(found, fs::read_to_string(path.with_extension("txt")).unwrap());
    }
}

#[test]
fn the_columns_that_mark_their_missing_values_hold_what_they_held() {
    let segment = Segment::open(golden("marked.seg")).unwrap();
    segment.verify().unwrap();
    let graph = segment.graph("g").unwrap();
    let [count, price] = ["count", "price"].map(|name| graph.node_property(name).unwrap());
    for (node, row) in graph.nodes().zip(0..) {
        assert_eq!(count.int(node), (row % 5 > 0).then_some(row * 37 % 100));
        assert_eq!(price.float(node), (row % 7 > 0).then_some((row * 37 % 100) as f64 / 4.0));
    }
    assert_eq!(graph.node_count(), 200);
}

/// Its base has an attached column with an amendment, under a layer that adds a column, and a journal.
#[test]
fn the_store_with_an_attachment_holds_what_it_held_with_and_without_its_catalog() {
    let (folder, store) = copy_of_store("attached.terse");
    let held = fs::read_to_string(golden("attached.txt")).unwrap();
    assert_eq!(describe_properties(&store.snapshot().unwrap()), held);
    fs::remove_file(folder.path().join("catalog.redb")).unwrap();
    assert!(Store::recover(folder.path()).unwrap().lost.is_empty());
    assert_eq!(describe_properties(&store.snapshot().unwrap()), held);
    store.compact().unwrap();
    assert_eq!(describe_properties(&store.snapshot().unwrap()), held);
}

#[test]
fn the_format_page_shows_the_smallest_segment() {
    let page = fs::read_to_string(golden("../../storage-format.md")).unwrap();
    let (_, dump) = page.split_once("```hexdump\n").unwrap();
    let file = fs::read(golden("path.seg")).unwrap();
    let mut shown = vec![0; file.len()];
    for line in dump.lines().take_while(|line| *line != "```") {
        let (offset, rest) = line.split_once(": ").unwrap();
        let bytes = rest.split("   ").next().unwrap().split_whitespace();
        for (byte, at) in bytes.zip(usize::from_str_radix(offset, 16).unwrap()..) {
            shown[at] = u8::from_str_radix(byte, 16).unwrap();
        }
    }
    assert_eq!(shown, file);
    assert_eq!(Segment::from_bytes(file).unwrap().graph("g").unwrap().edge_count(), 3);
}
