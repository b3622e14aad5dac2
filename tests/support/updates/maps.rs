use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use tersedb::{BuildOptions, DatasetBuilder, Datasets, MapBuilder, MapUpdate};

use super::{Model, NAME, SHRINK, all, options};

#[derive(Clone)]
pub struct MapModel {
    entries: BTreeMap<Vec<u8>, Vec<u8>>,
    has_values: bool,
    longest: usize,
    options: BuildOptions,
}

impl MapModel {
    /// From so few letters that most keys are prefixes of others, and many maps are automata.
    fn key(&self, rng: &mut Rng) -> Vec<u8> {
        all((0..rng.usize(..=self.longest)).map(|_| rng.choice(*b"\0ab\xff").unwrap()))
    }

    fn entry(&self, rng: &mut Rng) -> (Vec<u8>, Vec<u8>) {
        (self.key(rng), if self.has_values { self.key(rng) } else { Vec::new() })
    }
}

impl Model for MapModel {
    fn random(rng: &mut Rng) -> Self {
        let (has_values, longest) = (rng.bool(), rng.choice([2, 4, 5, 12]).unwrap());
        let mut model =
            Self { entries: BTreeMap::new(), has_values, longest, options: options(rng) };
        let count = rng.choice([0, 30, if longest > 5 { 300 } else { 4000 } / SHRINK]).unwrap();
        model.entries = (0..count).map(|_| model.entry(rng)).collect();
        model
    }

    fn builder(&self) -> impl DatasetBuilder + use<> {
        let mut builder = MapBuilder::new().with_options(self.options.clone());
        if self.has_values {
            builder = builder.with_values();
            builder.extend(&self.entries);
        } else {
            self.entries.keys().for_each(|key| builder.insert_key(key).unwrap());
        }
        builder
    }

    fn change(
        &mut self,
        from: &Datasets,
        count: usize,
        rng: &mut Rng,
    ) -> (impl DatasetBuilder + use<>, [u64; 3]) {
        let mut update = MapUpdate::new(&from.map(NAME).unwrap());
        let added = all((0..rng.usize(..=count)).map(|_| self.entry(rng)));
        let mut removed = BTreeSet::from_iter((0..rng.usize(..=count)).map(|_| self.key(rng)));
        removed.extend(
            self.entries.range(self.key(rng)..).take(count / 4).map(|(key, _)| key.clone()),
        );
        for (key, value) in &added {
            if self.has_values { update.insert(key, value) } else { update.insert_key(key) }
                .unwrap();
        }
        removed.iter().for_each(|key| update.remove(key).unwrap());
        let absent = removed.iter().filter(|&key| self.entries.remove(key).is_none()).count();
        let repeats =
            added.into_iter().filter_map(|(key, value)| self.entries.insert(key, value)).count();
        (update, [repeats as u64, 0, absent as u64])
    }

    fn answers(from: &Datasets) -> Vec<String> {
        let map = from.map(NAME).unwrap();
        let whole =
            (map.len(), map.bound_bits(), map.layout(), all(map.iter()), all(map.iter().rev()));
        let near = |(key, _): (Vec<u8>, _)| {
            [[&key[..], b"a\0"].concat(), key[..key.len() / 2].to_vec(), key]
        };
        let keys = all(map
            .iter()
            .step_by(1 + map.len() as usize / 60)
            .flat_map(near)
            .chain([vec![], vec![b'b'; 3]]));
        let (mut ids, mut values) = (vec![None; keys.len()], vec![None; keys.len()]);
        map.id_batch(&keys, &mut ids);
        map.get_batch(&keys, &mut values);
        let each = keys.iter().zip(0..).map(|(key, index)| {
            let point =
                (map.id(key), map.get(key), map.key(index), map.value(index), map.count_below(key));
            let order =
                (map.floor(key), map.ceiling(key), map.longest_prefix(key), all(map.prefixes(key)));
            let scans = (
                map.count_prefix(key),
                all(map.prefix(key).take(40)),
                map.range(&key[..]..).nth(3),
            );
            let mut cursor = map.cursor();
            let depth = key.iter().take_while(|&&label| cursor.descend([label])).count();
            let children = all(cursor
                .children()
                .map(|child| (child.label(), child.id(), child.value(), child.count())));
            let fuzzy = (index % 8 == 0).then(|| all(map.fuzzy(key, 1)));
            format!("{key:?}: {:?}", (point, order, scans, depth, children, cursor.parent(), fuzzy))
        });
        each.chain([format!("{whole:?}"), format!("{ids:?} {values:?}")]).collect()
    }
}
