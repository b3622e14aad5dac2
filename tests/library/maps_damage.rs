//! A damaged map may answer wrongly, but it answers.

use fastrand::Rng;
use tersedb::{Error, Map, MapBuilder, MapUpdate, OpenOptions, Segment, SegmentWriter};

use crate::support::checksums;

fn keys(rng: &mut Rng, len: usize) -> Vec<String> {
    let parts = ["usr/", "share/doc/", "lib", "é", "ひ", "a", "b", "\0", ".so"];
    let mut key = || (0..rng.usize(..7)).map(|_| parts[rng.usize(..parts.len())]).collect();
    (0..len).map(|_| key()).collect()
}

fn ask_everything(map: &Map, probes: &[String]) {
    let _ = (format!("{map:?}"), map.bound_bits(), map.cursor().degree());
    map.iter().for_each(drop);
    map.iter().rev().step_by(7).for_each(drop);
    map.get_batch(probes, &mut vec![None; probes.len()]);
    for probe in probes {
        let _ = (map.get(probe), map.floor(probe), map.ceiling(probe), map.prefixes(probe).count());
        let _ = (map.prefix(probe).next(), map.range(&probe[..].."m").nth(3));
        map.fuzzy(probe, 1).for_each(drop);
        let mut cursor = map.cursor();
        probe.bytes().take_while(|&label| cursor.descend([label])).for_each(drop);
        let _ = (cursor.value(), cursor.count(), cursor.nth_child(1), cursor.parent());
    }
}

#[test]
fn every_query_survives_damaged_sections() {
    let mut rng = Rng::with_seed(7);
    // The last have the same endings after each start, and so make an automaton.
    for (len, endings) in [(12, 0), (400, 0), (30, 8)] {
        let mut keys = keys(&mut rng, len);
        for level in (0..2).filter(|_| endings > 0) {
            let extended =
                |key: &String| Vec::from_iter((0..endings >> level).map(|n| format!("{key}/{n}")));
            keys = keys.iter().flat_map(extended).collect();
        }
        let mut writer = SegmentWriter::new(Vec::new());
        writer.put("map", MapBuilder::from_iter(keys.iter().map(|key| (key, "v")))).unwrap();
        let sound = writer.finish().unwrap();
        assert_eq!(sound.windows(9).any(|text| text == b"automaton"), endings > 0);
        let mut opened = 0;
        for round in 0..4000 {
            let mut bytes = sound.clone();
            for _ in 0..1 << rng.u32(..4) {
                let at = rng.usize(..bytes.len());
                let (byte, run) =
                    (rng.choice([0, 0xff, bytes[at] ^ 1, round as u8]), rng.usize(1..9));
                bytes[at..].iter_mut().take(run).for_each(|old| *old = byte.unwrap());
            }
            let segment = Segment::from_bytes_with(bytes, OpenOptions::new().verify(false));
            let Ok(map) = segment.and_then(|segment| segment.map("map")) else { continue };
            opened += 1;
            ask_everything(&map, &keys[rng.usize(..len - 6)..][..6]);
            if round % 16 == 0 {
                let outcome = MapUpdate::new(&map).build();
                assert!(matches!(outcome, Ok(_) | Err(Error::Damaged { .. })), "{outcome:?}");
            }
        }
        assert!(opened > 200, "only {opened} damaged maps opened");
    }
}

#[test]
fn an_update_of_a_damaged_map_names_the_file_and_the_dataset() {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("fruit", MapBuilder::from_iter([("apple", ""), ("cherry", "")])).unwrap();
    let mut bytes = writer.finish().unwrap();
    // So few keys are stored as they are.
    let at = bytes.windows(5).position(|text| text == b"apple").unwrap();
    bytes[at] = b'z';
    checksums::reseal(&mut bytes);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let segment = Segment::open_with(&file, OpenOptions::new().verify(false)).unwrap();
    match MapUpdate::new(&segment.map("fruit").unwrap()).build() {
        Err(Error::Damaged { path, place, .. }) => {
            assert_eq!((&*path, &*place), (file.path(), r#"dataset "fruit""#));
        }
        other => panic!("{other:?}"),
    }
}
