//! Round trips and sizes on real lists of keys.

use std::path::Path;
use std::process::Command;

use tersedb::{MapBuilder, Segment, SegmentWriter};

/// Checks the list `name`, of which marisa takes this many bytes a key.
fn check(name: &str, marisa: f64) {
    let data = std::env::var_os("TERSE_DATA").expect("TERSE_DATA names the folder of test data");
    let path = Path::new(&data).join(format!("keys/{name}.txt.gz"));
    let text = Command::new("gzip").arg("-dc").arg(&path).output().expect("gzip runs");
    assert!(text.status.success(), "cannot read {}", path.display());
    let lines = text.stdout.split(|&byte| byte == b'\n');
    let mut keys: Vec<_> = lines.filter(|key| !key.is_empty()).collect();

    let mut builder = MapBuilder::new();
    keys.iter().try_for_each(|key| builder.insert_key(key)).expect("the keys are short");
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("keys", builder).expect("the map builds");
    let segment = writer.finish().and_then(Segment::from_bytes).expect("the segment opens");
    segment.verify().expect("the map is sound");

    let map = segment.map("keys").expect("the map opens");
    keys.sort_unstable();
    keys.dedup();
    assert_eq!(map.len(), keys.len() as u64);
    for (id, &key) in (0..).zip(&keys) {
        assert_eq!((map.id(key), map.key(id).as_deref()), (Some(id), Some(key)));
    }
    let size = segment.size() as f64 / keys.len() as f64;
    assert!(size <= marisa, "{size:.2} bytes a key");
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn english_words_round_trip_in_less_than_marisa() {
    check("english-insane", 2.90);
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn japanese_words_round_trip_in_less_than_marisa() {
    check("japanese-ipadic", 3.26);
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn urls_round_trip_in_less_than_marisa() {
    check("wiki-urls-100000", 10.07);
}

#[test]
#[ignore = "needs TERSE_DATA"]
fn entity_names_round_trip_in_less_than_marisa() {
    check("yago3-10-entities", 6.99);
}
