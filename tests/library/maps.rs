//! Every query of a map, in every layout, against `BTreeMap`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use crate::inputs::LAYOUTS;
use fastrand::Rng;
use tersedb::{
    BuildOptions, DatasetBuilder, Error, Layout, Map, MapBuilder, MapCursor, MapUpdate, Report,
    Segment, SegmentWriter,
};

type Model = BTreeMap<Vec<u8>, Vec<u8>>;

const STYLES: u64 = 6;

fn pieces(rng: &mut Rng, most: usize, from: &[&[u8]]) -> Vec<u8> {
    (0..rng.usize(..=most)).flat_map(|_| from[rng.usize(..from.len())]).copied().collect()
}

/// A key in one of several styles, each hard on another part of the format.
fn key(rng: &mut Rng, style: u64) -> Vec<u8> {
    match style {
        0 => pieces(rng, 18, &[b"\0", b"\xff"]),
        1 => (0..rng.usize(..12)).map(|_| rng.u8(..)).collect(),
        2 => pieces(rng, 7, &[b"usr/", b"share/doc/", b"lib", b"x86_64-linux-gnu/", b"a", b".so"]),
        3 => pieces(rng, 6, &[b"a", "é".as_bytes(), "ひ".as_bytes(), b"\xe3", b"\x81", b"\xb2"]),
        4 => [vec![b'x'; 150 * rng.usize(..4)], pieces(rng, 6, &[b"x", b"y", b"\0"])].concat(),
        _ => {
            let style = rng.u64(..STYLES - 1);
            key(rng, style)
        }
    }
}

fn model(rng: &mut Rng, style: u64, len: usize) -> Model {
    (0..len).map(|_| (key(rng, style), pieces(rng, 3, &[b"v", b"\0w"]))).collect()
}

/// Keys in three parts, where the first two settle which set the next is from. They suit an
/// automaton.
fn inflected(rng: &mut Rng, style: u64, stems: usize) -> Model {
    let mut words = |len| Vec::from_iter((0..len).map(|_| key(rng, style)));
    let (prefixes, stems, endings) = (words(9), words(stems), [5, 12, 30].map(&mut words));
    let mut model = Model::new();
    for (prefix, skipped) in prefixes.iter().zip([0, 0, 1].into_iter().cycle()) {
        for (stem, endings) in stems.iter().zip(endings.iter().cycle()).skip(skipped) {
            let keys = endings.iter().map(|ending| [&prefix[..], stem, ending].concat());
            model.extend(keys.map(|key| (key, pieces(rng, 3, &[b"v", b"\0w"]))));
        }
    }
    model
}

fn is_automaton(segment: &Segment) -> bool {
    let mut sections = segment.datasets().flat_map(|dataset| dataset.sections().unwrap());
    sections.any(|section| section.codec == "automaton")
}

fn builder(model: &Model, options: BuildOptions) -> MapBuilder {
    let mut builder = MapBuilder::new().with_options(options).with_values();
    builder.extend(model.iter().rev());
    builder
}

/// Calls `check` with maps of every style, size and layout, and strings in and near them.
fn for_each_map(mut check: impl FnMut(&Map, &Model, &[Vec<u8>])) {
    let (mut rng, mut automata) = (Rng::with_seed(1), 0);
    for style in 0..STYLES {
        let plain = [0, 1, 40, 300, 3000].into_iter().flat_map(|n| LAYOUTS.map(|l| (n, l, false)));
        for (len, layout, inflects) in plain.chain([(3000, Layout::Compact, true)]) {
            let model = match inflects {
                true => inflected(&mut rng, style, 20),
                false => model(&mut rng, style, len),
            };
            let bytes = store(builder(&model, BuildOptions::new().layout(layout))).0;
            let segment = Segment::from_bytes(bytes).unwrap();
            segment.verify().unwrap();
            automata += usize::from(is_automaton(&segment));
            let map = segment.map("map").unwrap();
            let mut probes = vec![Vec::new()];
            for known in model.keys().step_by(1 + len / 100) {
                let cut = known[..rng.usize(..=known.len())].to_vec();
                let other = key(&mut rng, style);
                probes.extend([known.clone(), [&cut[..], &other].concat(), cut, other]);
                probes.push([&known[..], &[rng.choice([0, b'b', 0xff]).unwrap()]].concat());
            }
            check(&map, &model, &probes);
        }
    }
    assert!(automata >= 4, "only {automata} maps were automata");
}

fn entry<'a>((key, value): (&Vec<u8>, &'a Vec<u8>)) -> (Vec<u8>, &'a [u8]) {
    (key.clone(), value)
}

fn under<'a>(model: &'a Model, prefix: &[u8]) -> impl Iterator<Item = (Vec<u8>, &'a [u8])> {
    model.range(prefix.to_vec()..).take_while(move |(key, _)| key.starts_with(prefix)).map(entry)
}

fn store(builder: impl DatasetBuilder) -> (Vec<u8>, Report) {
    let mut writer = SegmentWriter::new(Vec::new());
    let report = writer.put("map", builder).unwrap();
    (writer.finish().unwrap(), report)
}

#[test]
fn keys_ids_and_values_lead_to_each_other() {
    for_each_map(|map, model, probes| {
        assert_eq!(map.len(), model.len() as u64);
        for (id, (key, value)) in (0..).zip(model) {
            assert_eq!(map.id(key), Some(id));
            assert_eq!(map.key(id).as_ref(), Some(key));
            assert_eq!(map.value(id), Some(&value[..]));
        }
        for past in [map.len(), u64::MAX] {
            assert_eq!((map.key(past), map.value(past)), (None, None));
        }
        for probe in probes {
            assert_eq!(map.get(probe), model.get(probe).map(Vec::as_slice));
            assert_eq!(map.count_below(probe), model.range(..probe.clone()).count() as u64);
            assert_eq!(map.floor(probe), model.range(..=probe.clone()).next_back().map(entry));
            assert_eq!(map.ceiling(probe), model.range(probe.clone()..).next().map(entry));
        }
    });
}

#[test]
fn a_batch_answers_each_of_its_keys() {
    for_each_map(|map, model, probes| {
        let sorted = Vec::from_iter(model.keys());
        for probes in [probes, &[]] {
            let (mut ids, mut values) =
                (vec![Some(7); probes.len()], vec![Some(&b"?"[..]); probes.len()]);
            map.id_batch(probes, &mut ids);
            map.get_batch(probes, &mut values);
            for ((probe, id), value) in probes.iter().zip(ids).zip(values) {
                assert_eq!(id, sorted.binary_search(&probe).ok().map(|id| id as u64));
                assert_eq!(value, model.get(probe).map(Vec::as_slice));
            }
        }
    });
}

#[test]
#[should_panic = "each query needs a place for its answer"]
fn a_batch_needs_as_many_places_as_keys() {
    MapBuilder::new().build().unwrap().id_batch(&["a", "b"], &mut [None]);
}

#[test]
fn scans_run_from_both_ends() {
    let mut rng = Rng::with_seed(2);
    for_each_map(|map, model, probes| {
        assert!(map.iter().eq(model.iter().map(entry)));
        assert!(map.iter().rev().eq(model.iter().rev().map(entry)));
        for _ in 0..20 {
            let mut bound = || {
                let key = rng.choice(probes).unwrap().clone();
                rng.choice([Bound::Included(key.clone()), Bound::Excluded(key), Bound::Unbounded])
            };
            let range = (bound().unwrap(), bound().unwrap());
            let inside = |(key, _): &(&Vec<u8>, _)| std::ops::RangeBounds::contains(&range, *key);
            let mut expected =
                model.iter().filter(inside).collect::<Vec<_>>().into_iter().map(entry);
            let mut scan = map.range(range);
            while expected.len() > 0 {
                assert_eq!(scan.len(), expected.len());
                let skip = if rng.u8(..4) == 0 { rng.usize(..70) } else { 0 };
                match rng.bool() {
                    true => assert_eq!(scan.nth(skip), expected.nth(skip)),
                    false => assert_eq!(scan.nth_back(skip), expected.nth_back(skip)),
                }
            }
            assert_eq!((scan.next(), scan.next_back()), (None, None));
        }
    });
}

#[test]
fn prefixes_are_found_in_both_senses() {
    for_each_map(|map, model, probes| {
        for probe in probes {
            assert!(map.prefix(probe).take(50).eq(under(model, probe).take(50)));
            assert_eq!(map.count_prefix(probe), under(model, probe).count() as u64);
            let starts = (0..=probe.len()).map(|len| &probe[..len]);
            let keys: Vec<_> = starts.filter_map(|key| Some((key, &model.get(key)?[..]))).collect();
            assert_eq!(map.prefixes(probe).collect::<Vec<_>>(), keys);
            assert_eq!(map.longest_prefix(probe), keys.last().copied());
        }
    });
}

fn check_node(cursor: &MapCursor<'_>, model: &Model, prefix: &[u8]) {
    assert_eq!(cursor.prefix(), prefix);
    assert_eq!(cursor.value(), model.get(prefix).map(Vec::as_slice));
    assert_eq!(cursor.count(), under(model, prefix).count() as u64);
    assert_eq!(cursor.entries().next(), under(model, prefix).next());
    let labels: BTreeSet<_> =
        under(model, prefix).filter_map(|(key, _)| key.get(prefix.len()).copied()).collect();
    assert!(cursor.children().map(|child| child.label().unwrap()).eq(labels.iter().copied()));
    assert_eq!(cursor.degree(), labels.len() as u64);
    let middle = cursor.nth_child(labels.len() as u64 / 2).and_then(|child| child.label());
    assert_eq!(middle, labels.iter().nth(labels.len() / 2).copied());
}

#[test]
fn the_cursor_walks_the_trie_of_the_keys() {
    for_each_map(|map, model, probes| {
        check_node(&map.cursor(), model, b"");
        assert!(map.cursor().parent().is_none());
        for probe in probes.iter().step_by(3) {
            let mut cursor = map.cursor();
            for (depth, &label) in probe.iter().enumerate() {
                let child = cursor.child(label);
                assert_eq!(child.is_some(), under(model, &probe[..=depth]).next().is_some());
                let Some(child) = child else { break };
                assert_eq!(child.id(), map.id(child.prefix()));
                assert_eq!(child.parent().unwrap().entries().ids(), cursor.entries().ids());
                cursor = child;
            }
            let reached = cursor.prefix().to_vec();
            assert!(reached == *probe || !cursor.descend(&probe[reached.len()..]));
            check_node(&cursor, model, &reached);
        }
    });
}

fn edit_distance(a: &[u8], b: &[u8]) -> usize {
    let characters = |bytes: &[u8]| -> Vec<Result<char, u8>> {
        let mut all = Vec::new();
        for chunk in bytes.utf8_chunks() {
            all.extend(
                chunk.valid().chars().map(Ok).chain(chunk.invalid().iter().map(|&b| Err(b))),
            );
        }
        all
    };
    let (a, b) = (characters(a), characters(b));
    let mut row: Vec<_> = (0..=b.len()).collect();
    for x in &a {
        let mut next = vec![row[0] + 1];
        for (j, y) in b.iter().enumerate() {
            next.push((row[j] + usize::from(x != y)).min(row[j + 1] + 1).min(next[j] + 1));
        }
        row = next;
    }
    row[b.len()]
}

#[test]
fn fuzzy_search_counts_edits_in_characters() {
    for_each_map(|map, model, probes| {
        for probe in probes.iter().filter(|probe| probe.len() < 40).step_by(37) {
            let distances: Vec<_> = model.keys().map(|key| edit_distance(key, probe)).collect();
            for most in [0, 1, 2, 5, u32::MAX] {
                let near = model.iter().zip(&distances).filter(|&(_, &d)| d <= most as usize);
                assert!(map.fuzzy(probe, most).eq(near.map(|(found, _)| entry(found))));
            }
        }
    });
}

#[test]
fn fuzzy_search_is_exact_past_the_rows_that_it_keeps() {
    let mut rng = Rng::with_seed(8);
    let mut text = |len| Vec::from_iter((0..len).map(|_| rng.u8(b'a'..=b'z')));
    // The band is 2,501 cells wide, so 1,677 rows are kept. The keys part on both sides of that.
    let (probe, stem) = (text(2500), text(2400));
    let keys = [0, 900, 1676, 1677, 1678, 1679, 2400]
        .map(|len| [&stem[..len], &text(200 + len / 9)].concat());
    let model = Model::from_iter(keys.map(|key| (key, Vec::new())));
    let map = builder(&model, BuildOptions::new()).build().unwrap();
    let distances: Vec<_> = model.keys().map(|key| edit_distance(key, &probe)).collect();
    for most in distances.iter().flat_map(|&distance| [distance - 1, distance]) {
        let near = model.iter().zip(&distances).filter(|&(_, &d)| d <= most);
        assert!(
            map.try_fuzzy(&probe, most as u32).unwrap().eq(near.map(|(found, _)| entry(found)))
        );
    }
}

#[test]
fn a_fuzzy_search_with_a_huge_table_is_refused_unless_it_needs_none() {
    let long = "a".repeat(1_000_000);
    let map = MapBuilder::from_iter([("", ""), ("a", ""), ("b", ""), (&long, "")]).build().unwrap();
    let refusal = map.try_fuzzy(&long, 999_999).unwrap_err();
    assert!(matches!(refusal, Error::Invalid { .. }) && refusal.to_string().contains("268435456"));
    for (distance, found) in [(1, 1), (1_000_000, 4), (u32::MAX, 4)] {
        assert_eq!(map.try_fuzzy(&long, distance).unwrap().count(), found);
    }
    // A million rows of 267 cells are within the limit, and of 269 are not.
    assert!(map.try_fuzzy(&long, 133).is_ok() && map.try_fuzzy(&long, 134).is_err());
}

#[test]
fn a_key_of_quite_another_length_needs_no_table() {
    let long = "a".repeat(1_000_000);
    let map = MapBuilder::from_iter([("a", ""), (&long[..400_000], "")]).build().unwrap();
    assert_eq!(map.fuzzy(&long, 599_999).count(), 0);
    assert_eq!(map.fuzzy(&long[..100_000], 99_999).count(), 1);
}

#[test]
fn an_update_is_extended_up_to_its_first_error() {
    let mut rng = Rng::with_seed(9);
    let (mut expected, added) = (model(&mut rng, 2, 300), model(&mut rng, 2, 300));
    let mut update = MapUpdate::new(&builder(&expected, BuildOptions::new()).build().unwrap());
    update.extend(&added);
    expected.extend(added);
    let map = update.build().unwrap();
    assert!(map.iter().eq(expected.iter().map(entry)));

    let mut update = MapUpdate::new(&map);
    update.extend([1, 2].map(|more| (vec![0; Map::MAX_KEY_LEN + more], "")));
    update.extend([("a", "b")]);
    assert!(update.build().unwrap_err().to_string().contains("has 16777217 bytes"));
}

#[test]
fn an_update_gives_the_bytes_of_a_fresh_build() {
    let mut rng = Rng::with_seed(3);
    for (style, layout) in (0..STYLES).zip(LAYOUTS.into_iter().cycle()) {
        let mut expected = model(&mut rng, style, 400 * style as usize);
        let old = builder(&expected, BuildOptions::new().layout(layout)).build().unwrap();
        let mut update = MapUpdate::new(&old).with_options(BuildOptions::new().memory(0));
        let added = model(&mut rng, style, 300);
        let mut removed: BTreeSet<_> = model(&mut rng, style, 300).into_keys().collect();
        removed.extend(expected.keys().step_by(3).chain(added.keys().step_by(5)).cloned());
        added.iter().for_each(|(key, value)| update.insert(key, value).unwrap());
        removed.iter().for_each(|key| update.remove(key).unwrap());
        let absent = removed.iter().filter(|&key| expected.remove(key).is_none()).count();
        let repeats = added.into_iter().filter_map(|(k, v)| expected.insert(k, v)).count();
        let (bytes, report) = store(update);
        assert_eq!((report.absent, report.repeats), (absent as u64, repeats as u64));
        assert!(bytes == store(builder(&expected, BuildOptions::new().layout(layout))).0);
    }
}

#[test]
fn an_update_follows_the_shape_of_its_map() {
    let set = MapBuilder::new().build().unwrap();
    let map = MapBuilder::new().with_values().build().unwrap();
    let mut first = MapUpdate::new(&set);
    first.insert("a", "b").unwrap();
    assert_eq!(first.build().unwrap().get("a"), Some(&b"b"[..]));
    assert!(matches!(MapUpdate::new(&map).insert_key("a"), Err(Error::Invalid { .. })));
    let mut update = MapUpdate::new(&set).with_options(BuildOptions::new().layout(Layout::Fast));
    update.insert_key("a").unwrap();
    assert!(matches!(update.insert("c", "d"), Err(Error::Invalid { .. })));
    let set = update.build().unwrap();
    assert!(matches!(MapUpdate::new(&set).insert("a", "b"), Err(Error::Invalid { .. })));
    assert_eq!(
        (set.get("a"), set.has_values(), set.layout()),
        (Some(&[][..]), false, Layout::Fast)
    );
}

#[test]
fn the_last_value_wins_and_repeats_are_counted() {
    let entries = [("a", "1"), ("b", "2"), ("a", "3")];
    assert_eq!(store(MapBuilder::from_iter(entries)).1.repeats, 1);
    assert_eq!(MapBuilder::from_iter(entries).build().unwrap().get("a"), Some(&b"3"[..]));
}

#[test]
fn the_budget_and_the_threads_do_not_change_the_bytes() {
    let model = model(&mut Rng::with_seed(4), STYLES - 1, 40_000);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let spilled = one_thread.install(|| store(builder(&model, BuildOptions::new().memory(0))));
    assert!(spilled == store(builder(&model, BuildOptions::new())));
}

#[test]
fn an_automaton_has_the_same_bytes_under_any_budget_and_after_an_update() {
    let model = inflected(&mut Rng::with_seed(10), 1, 1000);
    let (bytes, _) = store(builder(&model, BuildOptions::new()));
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert!(
        bytes == one_thread.install(|| store(builder(&model, BuildOptions::new().memory(0))).0)
    );

    let segment = Segment::from_bytes(bytes).unwrap();
    assert!(is_automaton(&segment));
    let (mut update, mut expected) = (MapUpdate::new(&segment.map("map").unwrap()), model.clone());
    for key in model.keys().step_by(997) {
        update.remove(key).unwrap();
        update.insert(&key[1.min(key.len())..], "new").unwrap();
        expected.remove(key);
    }
    expected.extend(
        model.keys().step_by(997).map(|key| (key[1.min(key.len())..].to_vec(), "new".into())),
    );
    assert!(store(update).0 == store(builder(&expected, BuildOptions::new())).0);
}

#[test]
fn consecutive_numbers_take_next_to_nothing() {
    let mut builder = MapBuilder::new();
    let keys = || (0..1_500_000u32).map(u32::to_be_bytes);
    keys().for_each(|key| builder.insert_key(key).unwrap());
    let segment = Segment::from_bytes(store(builder).0).unwrap();
    segment.verify().unwrap();
    assert!(segment.size() < 5000, "{} bytes", segment.size());
    let map = segment.map("map").unwrap();
    for (id, key) in (0..).zip(keys()).step_by(101) {
        assert_eq!((map.id(key), map.key(id)), (Some(id), Some(key.to_vec())));
    }
}

#[test]
fn an_automaton_of_very_few_states_is_filled_up_to_a_size_that_opens() {
    let mut builder = MapBuilder::new();
    let key = |n: u32| Vec::from_iter((0..18).rev().map(|bit| b'a' + (n >> bit & 1) as u8));
    (0..1 << 18).for_each(|n| builder.insert_key(key(n)).unwrap());
    let segment = Segment::from_bytes(store(builder).0).unwrap();
    segment.verify().unwrap();
    assert_eq!(segment.map("map").unwrap().id(key(200_000)), Some(200_000));
}

#[test]
fn keys_may_be_as_long_as_the_limit_and_no_longer() {
    let mut rng = Rng::with_seed(5);
    let mut model = model(&mut rng, 2, 200);
    let long: Vec<_> = (0..Map::MAX_KEY_LEN).map(|_| rng.u8(b'l'..b'p')).collect();
    for len in [70_000, 1 << 20, (1 << 20) + 1, Map::MAX_KEY_LEN] {
        model.insert(long[..len].to_vec(), Vec::new());
    }
    let mut builder = builder(&model, BuildOptions::new());
    assert!(matches!(builder.insert_key([&long[..], b"!"].concat()), Err(Error::Invalid { .. })));
    let map = builder.build().unwrap();
    assert!(map.iter().eq(model.iter().map(entry)));
    assert!((0..).zip(model.keys()).all(|(id, key)| map.id(key) == Some(id)));
}

#[test]
fn random_keys_cost_at_most_a_twentieth_more_than_their_bytes() {
    let mut rng = Rng::with_seed(6);
    for len in [10_000, 100_000] {
        let mut builder = MapBuilder::new();
        (0..len).for_each(|_| builder.insert_key(rng.u128(..).to_le_bytes()).unwrap());
        assert!(store(builder).0.len() * 100 <= len * 16 * 105);
    }
}

#[test]
fn values_cost_their_bytes_and_a_few_bits() {
    let mut rng = Rng::with_seed(7);
    for most in [3, 40, 500] {
        let (mut set, mut map, mut total, len) = (MapBuilder::new(), MapBuilder::new(), 0, 100_000);
        for key in (0..len).map(u32::to_be_bytes) {
            let value = vec![0; rng.usize(..most)];
            set.insert_key(key).unwrap();
            map.insert(key, &value).unwrap();
            total += value.len();
        }
        let bits = 8.0 * (store(map).0.len() - store(set).0.len() - total) as f64 / f64::from(len);
        let allowed = (total as f64 / f64::from(len)).log2() + 4.0;
        assert!(bits <= allowed, "{bits:.2} bits a key, where {allowed:.2} are allowed");
    }
}

#[test]
fn options_given_late_hold_from_then_on() {
    crate::inputs::assert_late_options_hold(
        MapBuilder::new,
        MapBuilder::with_options,
        |builder, mut items| items.try_for_each(|item| builder.insert_key(item.to_be_bytes())),
    );
}

#[test]
fn options_given_late_to_an_update_hold_from_then_on() {
    let old = MapBuilder::new().build().unwrap();
    crate::inputs::assert_late_options_hold(
        || MapUpdate::new(&old),
        MapUpdate::with_options,
        |builder, mut items| {
            items.try_for_each(|item| {
                builder.insert_key(item.to_be_bytes()).and(builder.remove(item.to_le_bytes()))
            })
        },
    );
}
