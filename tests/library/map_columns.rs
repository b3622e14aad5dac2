//! Compressed values and scores, against a plain model.

use std::collections::BTreeMap;

use fastrand::Rng;
use tersedb::{BuildOptions, Layout, Map, MapBuilder, MapUpdate, Segment, SegmentWriter, Weight};

use crate::inputs::LAYOUTS;
use crate::support::stores::new_store;

type Model = BTreeMap<String, (Vec<u8>, i64)>;

fn word(rng: &mut Rng, most: usize) -> String {
    (0..rng.usize(..=most)).map(|_| rng.choice(["a", "b", "c", "é"]).unwrap()).collect()
}

fn value(rng: &mut Rng, style: u64) -> Vec<u8> {
    match style {
        0 => word(rng, 30).into(),
        1 => ["red", "green", ""][rng.usize(..3)].into(),
        2 => (0..rng.usize(..40)).map(|_| rng.u8(..)).collect(),
        _ => (0..rng.usize(20..90))
            .flat_map(|at| format!("{{\"field{}\":{}}},", at % 7, rng.u8(..9)).into_bytes())
            .collect(),
    }
}

fn builder(model: &Model, layout: Layout) -> MapBuilder {
    let mut map =
        MapBuilder::new().with_compression().with_options(BuildOptions::new().layout(layout));
    model
        .iter()
        .for_each(|(key, (value, score))| map.insert_with_score(key, value, *score).unwrap());
    map
}

fn segment(builder: MapBuilder) -> Segment {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put("m", builder).unwrap();
    Segment::from_bytes(writer.finish().unwrap()).unwrap()
}

/// The fewest edits that turn `prefix` into a start of `key`.
fn prefix_distance(prefix: &str, key: &str) -> u32 {
    let mut row = Vec::from_iter(0..=key.chars().count() as u32);
    for (typed, done) in prefix.chars().zip(1..) {
        let mut next = vec![done];
        for (at, own) in key.chars().enumerate() {
            next.push((row[at] + u32::from(own != typed)).min(row[at + 1] + 1).min(next[at] + 1));
        }
        row = next;
    }
    row.into_iter().min().unwrap()
}

#[track_caller]
fn check(map: &Map, model: &Model, rng: &mut Rng) {
    let (mut entries, mut value) = (map.iter(), Vec::new());
    for ((key, (own, score)), id) in model.iter().zip(0..) {
        assert_eq!((entries.next_into(&mut value), &value), (Some(key.as_bytes()), own));
        assert_eq!((map.get(key), map.score(id)), (Some(&own[..]), Some(Weight::Int(*score))));
    }
    assert_eq!(entries.next_into(&mut value), None);
    let (asked, mut found) = (Vec::from_iter((0..70).map(|_| word(rng, 5))), Vec::new());
    map.get_many(&asked, |value| found.push(value.map(<[u8]>::to_vec)));
    assert_eq!(
        found,
        Vec::from_iter(asked.iter().map(|key| model.get(key).map(|entry| entry.0.clone())))
    );
    for _ in 0..12 {
        let (prefix, distance, count) =
            (word(rng, 4), rng.u32(..3), rng.choice([0, 1, 10, 200, usize::MAX]).unwrap());
        let all = model.iter().map(|(key, entry)| {
            (key.clone().into_bytes(), Weight::Int(entry.1), prefix_distance(&prefix, key))
        });
        let mut best = Vec::from_iter(all.filter(|entry| entry.2 <= distance));
        best.sort_by_key(|(_, score, _)| {
            if let Weight::Int(score) = score { std::cmp::Reverse(*score) } else { unreachable!() }
        });
        best.truncate(count);
        let found = map.fuzzy_top(&prefix, distance, count).unwrap();
        assert!(found.iter().all(|own| map.id(&own.key) == Some(own.id)));
        assert_eq!(
            Vec::from_iter(found.into_iter().map(|own| (own.key, own.score, own.distance))),
            best,
            "{prefix} {distance}"
        );
    }
}

fn score(rng: &mut Rng, seed: u64) -> i64 {
    [rng.i64(0..3), rng.i64(-999..999), rng.i64(..)][seed as usize % 3]
}

#[test]
fn values_and_the_best_keys_match_the_model() {
    for (seed, len) in [1, 2, 31, 33, 70, 300, 1500, 900, 3000, 1100, 40, 5]
        .into_iter()
        .enumerate()
        .map(|(seed, len)| (seed as u64, len))
    {
        let rng = &mut Rng::with_seed(seed);
        let model = Model::from_iter(
            (0..len).map(|_| (word(rng, 9), (value(rng, seed % 4), score(rng, seed)))),
        );
        let segment = segment(builder(&model, LAYOUTS[seed as usize / 2 % LAYOUTS.len()]));
        segment.verify().unwrap();
        check(&segment.map("m").unwrap(), &model, rng);
    }
}

#[test]
fn the_best_keys_are_found_in_an_automaton() {
    let rng = &mut Rng::with_seed(1);
    let [starts, stems, endings] =
        [9, 40, 30].map(|len| Vec::from_iter((0..len).map(|_| word(rng, 7))));
    let pairs =
        starts.iter().flat_map(|start| stems.iter().map(move |stem| format!("{start}{stem}")));
    let keys = pairs.flat_map(|pair| endings.iter().map(move |ending| format!("{pair}{ending}")));
    let model = Model::from_iter(keys.map(|key| (key, (Vec::new(), rng.i64(..500)))));
    let segment = segment(builder(&model, Layout::Compact));
    assert!(
        segment
            .dataset("m")
            .unwrap()
            .sections()
            .unwrap()
            .iter()
            .any(|section| section.codec == "automaton")
    );
    check(&segment.map("m").unwrap(), &model, rng);
}

#[test]
fn updates_and_merges_keep_scores_and_compression() {
    for seed in 0..4 {
        let (rng, (_folder, store)) = (&mut Rng::with_seed(seed), new_store());
        let mut model = Model::from_iter(
            (0..2000).map(|_| (word(rng, 7), (value(rng, seed), score(rng, seed)))),
        );
        let mut tx = store.write().unwrap();
        tx.put("m", builder(&model, Layout::Auto)).unwrap();
        tx.commit().unwrap();
        for round in 0..6 {
            let mut tx = store.write().unwrap();
            let (mut update, before) =
                (MapUpdate::new(&store.snapshot().unwrap().map("m").unwrap()), model.clone());
            let best = store
                .snapshot()
                .unwrap()
                .map("m")
                .unwrap()
                .top("", 3)
                .unwrap()
                .into_iter()
                .map(|own| String::from_utf8(own.key).unwrap());
            let keys: BTreeMap<_, _> =
                best.chain((0..30).map(|_| word(rng, 6))).map(|key| (key, ())).collect();
            for key in keys.into_keys() {
                let (new, action) = ((value(rng, seed), score(rng, seed)), rng.u8(..4));
                let mut lent = (round % 2 == 1).then(|| tx.map_mut("m").unwrap());
                let entry = match (action, before.get(&key), &mut lent) {
                    (0, _, Some(lent)) => lent.remove(&key).map(|_| None),
                    (0, _, None) => update.remove(&key).map(|()| None),
                    (1, Some(old), Some(lent)) => {
                        lent.insert(&key, &new.0).map(|_| Some((new.0, old.1)))
                    }
                    (1, Some(old), None) => {
                        update.insert(&key, &new.0).map(|()| Some((new.0, old.1)))
                    }
                    (2, Some(old), Some(lent)) => lent
                        .insert_key_with_score(&key, new.1)
                        .map(|_| Some((old.0.clone(), new.1))),
                    (2, Some(old), None) => update
                        .insert_key_with_score(&key, new.1)
                        .map(|()| Some((old.0.clone(), new.1))),
                    (.., Some(lent)) => {
                        lent.insert_with_score(&key, &new.0, new.1).map(|_| Some(new))
                    }
                    (.., None) => update.insert_with_score(&key, &new.0, new.1).map(|()| Some(new)),
                };
                match entry.unwrap() {
                    Some(entry) => model.insert(key, entry),
                    None => model.remove(&key),
                };
            }
            if round % 2 == 0 {
                tx.put("m", update).unwrap();
            }
            tx.commit().unwrap();
            check(&store.snapshot().unwrap().map("m").unwrap(), &model, rng);
        }
        store.verify().unwrap();
        store.compact().unwrap();
        let map = store.snapshot().unwrap().map("m").unwrap();
        assert!(map.is_compressed());
        check(&map, &model, rng);
    }
}

#[test]
fn floats_rank_among_integers_and_nan_is_refused() {
    let mut map = MapBuilder::new();
    map.insert_key_with_score("two", 2).unwrap();
    assert!(map.insert_key("bare").is_err() && map.insert_key_with_score("nan", f64::NAN).is_err());
    let mut update = MapUpdate::new(&map.build().unwrap());
    for (key, score) in [
        ("low", f64::NEG_INFINITY),
        ("a zero", -0.0),
        ("b zero", 0.0),
        ("half", -0.5),
        ("high", 2.5),
    ] {
        update.insert_key_with_score(key, score).unwrap();
    }
    let found = update.build().unwrap().top("", 9).unwrap();
    let keys = found.iter().map(|own| str::from_utf8(&own.key).unwrap());
    assert_eq!(Vec::from_iter(keys), ["high", "two", "a zero", "b zero", "half", "low"]);
    assert_eq!(found[1].score, Weight::Float(2.0));
    assert!(MapBuilder::new().build().unwrap().top("", 1).is_err());
}

#[test]
fn values_shrink_or_cost_no_more_and_the_index_takes_three_bits_a_key() {
    let (rng, len) = (&mut Rng::with_seed(1), 5000);
    let size = |builder| segment(builder).dataset("m").unwrap().size();
    for (style, most_percent) in [(0, 60), (1, 40), (2, 101), (3, 20)] {
        let entries = Vec::from_iter((0..len).map(|at| (format!("{at:05}"), value(rng, style))));
        let plain = || MapBuilder::from_iter(entries.iter().map(|(key, value)| (key, value)));
        let [before, after] = [plain(), plain().with_compression()].map(size);
        assert!(after * 100 <= before * most_percent, "{style}: {after} of {before}");
    }
    let (mut bare, mut scored) = (MapBuilder::new(), MapBuilder::new());
    for at in 0..20 * len {
        bare.insert_key(at.to_string())
            .and_then(|()| scored.insert_key_with_score(at.to_string(), rng.i64(0..1 << 20)))
            .unwrap();
    }
    assert!((size(scored) - size(bare)) * 8 <= 20 * len * (20 + 3));
}
