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

#[test]
#[ignore = "needs TERSE_DATA"]
fn columns_of_text_round_trip_in_less_than_half_their_bytes() {
    let data = std::env::var_os("TERSE_DATA").expect("TERSE_DATA names the folder of test data");
    let size = |builder: MapBuilder| {
        let mut writer = SegmentWriter::new(Vec::new());
        writer.put("m", builder).expect("the map builds");
        writer.finish().and_then(Segment::from_bytes).expect("the segment opens")
    };
    let (mut given, mut stored) = (0, 0);
    for file in Path::new(&data).join("values").read_dir().expect("the folder is there") {
        let text = Command::new("gzip")
            .arg("-dc")
            .arg(file.unwrap().path())
            .output()
            .expect("gzip runs")
            .stdout;
        let entries = || (0u32..).map(u32::to_be_bytes).zip(text.split(|&byte| byte == b'\n'));
        let mut keys = MapBuilder::new();
        entries().for_each(|(key, _)| keys.insert_key(key).unwrap());
        let segment = size(MapBuilder::from_iter(entries()).with_compression());
        let (map, mut value) = (segment.map("m").expect("the map opens"), Vec::new());
        assert!(entries().all(|(key, own)| map.get_into(key, &mut value) && value == own));
        given += entries().map(|entry| entry.1.len() as u64).sum::<u64>();
        stored += segment.size() - size(keys).size();
    }
    assert!(given * 10 >= stored * 21 && stored > 0, "{given} bytes in {stored}");
}
