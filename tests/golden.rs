//! Files that the first release wrote. Every later release must open them, and answer the same.
//! They are never written again: a new codec gets a new file.
#![allow(clippy::unwrap_used)]

#[expect(dead_code)]
#[path = "support/queries/mod.rs"]
mod queries;
#[path = "support/samples.rs"]
mod samples;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use tersedb::{GraphUpdate, Segment, Store, Weight};

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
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

fn codecs(segment: Segment) -> Vec<String> {
    let sections = segment.datasets().flat_map(|dataset| dataset.sections().unwrap());
    sections.map(|section| section.codec).collect()
}

#[test]
fn every_kind_and_every_codec_has_a_golden_file() {
    let segment = Segment::open(golden("samples.seg")).unwrap();
    let kinds: BTreeSet<_> =
        segment.datasets().map(|found| found.kind().unwrap().to_string()).collect();
    assert_eq!(kinds.len(), 8);

    let mut kept = BTreeSet::from_iter(codecs(segment));
    kept.extend(codecs(Segment::open(golden("maps-2.seg")).unwrap()));
    assert_eq!(BTreeSet::from_iter(declared_codecs(&golden("../../src"))), kept);
    for (bytes, name) in samples::samples() {
        let written = codecs(Segment::from_bytes(bytes).unwrap());
        assert!(written.iter().all(|codec| kept.contains(codec)), "{name} has {written:?}");
    }
}

#[test]
fn the_samples_verify_and_their_queries_agree() {
    Segment::open(golden("samples.seg")).unwrap().verify().unwrap();
    queries::verify_and_query(&fs::read(golden("samples.seg")).unwrap());
}

/// `samples.tsv` has the lines and the CRC-32 of each dataset's export as TSV.
#[cfg(feature = "text")]
#[test]
fn the_samples_hold_what_they_held() {
    use tersedb::export::{Export, Format};

    let segment = Segment::open(golden("samples.seg")).unwrap();
    let describe = |name: &str| {
        let mut text = Vec::new();
        Export::new(Format::Tsv).dataset(&segment, name, &mut text).unwrap();
        let lines = text.iter().filter(|&&byte| byte == b'\n').count();
        format!("{name}\t{lines}\t{:08x}\n", crc32fast::hash(&text))
    };
    let found: String = segment.datasets().map(|dataset| describe(dataset.name())).collect();
    assert_eq!(found, fs::read_to_string(golden("samples.tsv")).unwrap());
}

#[test]
fn the_store_answers_and_takes_a_commit() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("segments")).unwrap();
    fs::copy(golden("rail.terse/catalog.redb"), folder.path().join("catalog.redb")).unwrap();
    for file in fs::read_dir(golden("rail.terse/segments")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path().join("segments").join(file.file_name())).unwrap();
    }
    let store = Store::open(folder.path()).unwrap();
    assert!(store.verify().unwrap().strays.is_empty());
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
