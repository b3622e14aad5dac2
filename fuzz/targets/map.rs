//! Builds and updates a map of any keys, compares it with a `BTreeMap`, then damages and queries it.
//!
//! The input is a layout, two changes of three bytes each, and then keys on lines.
#![no_main]

use std::collections::BTreeMap;

use tersedb::{BuildOptions, Layout, Map, MapBuilder, MapUpdate, Segment, SegmentWriter};
use tersedb_fuzz::{checksums, queries};

fn compare(map: &Map, model: &BTreeMap<&[u8], &[u8]>, keys: &[&[u8]]) {
    assert!(map.iter().eq(model.iter().map(|(key, value)| (key.to_vec(), *value))));
    let sorted: Vec<_> = model.keys().copied().collect();
    for key in keys.iter().flat_map(|key| [*key, &key[..key.len() / 2]]) {
        let place = sorted.binary_search(&key);
        let below = place.unwrap_or_else(|place| place);
        assert_eq!(map.get(key), model.get(key).copied());
        assert_eq!(map.id(key), place.ok().map(|id| id as u64));
        assert_eq!(map.count_below(key), below as u64);
        let with_prefix = sorted[below..].partition_point(|other| other.starts_with(key));
        assert_eq!(map.count_prefix(key), with_prefix as u64);
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(([layout, changes @ ..], text)) = input.split_first_chunk::<7>() else { return };
    let layout = [Layout::Auto, Layout::Fast, Layout::Compact][usize::from(*layout) % 3];
    let keys: Vec<_> = text.split(|&byte| byte == b'\n').collect();
    let (built, changed) = keys.split_at(keys.len() - keys.len() / 4);

    let mut model: BTreeMap<_, _> = built.iter().map(|key| (*key, &key[..key.len() % 3])).collect();
    let builder = MapBuilder::from_iter(model.clone());
    let map = builder.with_options(BuildOptions::new().layout(layout)).build().unwrap();
    compare(&map, &model, &keys);

    let mut update = MapUpdate::new(&map);
    for key in built.iter().step_by(5) {
        update.remove(key).unwrap();
        model.remove(key);
    }
    for key in changed {
        update.insert(key, "new").unwrap();
        model.insert(key, b"new");
    }
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("map", update).unwrap();
    let mut bytes = writer.finish().unwrap();
    compare(&Segment::from_bytes(bytes.clone()).unwrap().map("map").unwrap(), &model, &keys);

    for &[low, high, mask] in changes.as_chunks().0 {
        let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
        bytes[at] ^= mask;
    }
    checksums::reseal(&mut bytes);
    queries::verify_and_query(&bytes);
});
