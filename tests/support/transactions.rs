//! Reads any bytes as a history of a store, and checks the store against a model at each step.

use std::fs;

use tersedb::{Error, IfExists, Segment, Snapshot, Store, Transaction};

use super::stores::{Contents, contents, scratch, segments, set};

const NAMES: [&str; 4] = ["a", "b", "../c", "d é"];
const LONGEST_HISTORY: usize = 24;

struct Model {
    store: Store,
    committed: Contents,
    /// The transaction under way, and what it would commit.
    open: Option<(Transaction, Contents)>,
    /// Snapshots and packs, each with what it must hold for ever.
    snapshots: Vec<(Snapshot, Contents)>,
    pack: Option<(Segment, Contents)>,
}

pub fn play(history: &[u8]) {
    let folder = scratch();
    let store = Store::create(folder.path().join("store")).unwrap();
    let committed = Contents::new();
    let mut model = Model { store, committed, open: None, snapshots: Vec::new(), pack: None };
    for &[action, argument] in history.as_chunks().0.iter().take(LONGEST_HISTORY) {
        match action % 16 {
            action @ 0..8 => model.change(action, argument),
            action => model.finish(action, argument),
        }
        assert_eq!(contents(&model.store.snapshot().unwrap()), model.committed);
    }
    model.open = None;
    let verified = model.store.verify().unwrap();
    let snapshot = model.store.snapshot().unwrap();
    for file in segments(&model.store) {
        let is_live = snapshot.datasets().any(|dataset| dataset.path() == file);
        assert!(is_live || verified.strays.contains(&file), "{file:?} is left over");
    }
    model.snapshots.iter().for_each(|(snapshot, held)| assert_eq!(&contents(snapshot), held));
}

impl Model {
    /// A step inside a transaction.
    fn change(&mut self, action: u8, argument: u8) {
        let begin = || (self.store.try_write().unwrap(), self.committed.clone());
        let (tx, pending) = self.open.get_or_insert_with(begin);
        let (name, value) = (NAMES[usize::from(argument) % NAMES.len()], u64::from(argument));
        match action {
            0..3 => {
                let values: Vec<_> = (0..value / 4).map(|i| i * value).collect();
                tx.put(name, set(&values)).unwrap();
                pending.insert(name.to_owned(), values);
            }
            3 => {
                let mut builder = set(&[value]);
                if let Ok(old) = tx.snapshot().unwrap().set(name) {
                    builder.extend(&old);
                }
                tx.put(name, builder).unwrap();
                let values = pending.entry(name.to_owned()).or_default();
                if let Err(at) = values.binary_search(&value) {
                    values.insert(at, value);
                }
            }
            4 | 5 => assert_eq!(tx.remove(name).is_ok(), pending.remove(name).is_some()),
            6 => assert!(tx.put("", set(&[value])).is_err()),
            _ => self.snapshots.push((tx.snapshot().unwrap(), pending.clone())),
        }
        assert!(matches!(self.store.try_write(), Err(Error::Busy { .. })));
    }

    /// Commits or drops any transaction, and takes a step outside one.
    fn finish(&mut self, action: u8, argument: u8) {
        if let Some((tx, pending)) = self.open.take().filter(|_| argument % 4 != 3) {
            tx.commit().unwrap();
            self.committed = pending;
        }
        match action {
            8 => _ = self.store.compact().unwrap(),
            9 => self.store = Store::open(self.store.path()).unwrap(),
            10 => self.snapshots.push((self.store.snapshot().unwrap(), self.committed.clone())),
            11 => self.pack(),
            12 => self.import(if argument < 128 { IfExists::Refuse } else { IfExists::Replace }),
            13 => self.recover(),
            _ => {}
        }
    }

    fn pack(&mut self) {
        let path = self.store.path().with_file_name("pack.seg");
        self.store.snapshot().unwrap().pack(&path, IfExists::Replace).unwrap();
        self.pack = Some((Segment::open(path).unwrap(), self.committed.clone()));
    }

    fn import(&mut self, if_exists: IfExists) {
        let Some((pack, held)) = &self.pack else { return };
        let collides = held.keys().any(|name| self.committed.contains_key(name));
        let is_allowed = !collides || if_exists == IfExists::Replace;
        assert_eq!(self.store.import(pack, if_exists).is_ok(), is_allowed);
        if is_allowed {
            self.committed.extend(held.clone());
        }
    }

    /// Removed datasets may come back, and all others must.
    fn recover(&mut self) {
        fs::remove_file(self.store.path().join("catalog.redb")).unwrap();
        assert!(Store::recover(self.store.path()).unwrap().unreadable.is_empty());
        let found = contents(&self.store.snapshot().unwrap());
        assert!(self.committed.iter().all(|(name, values)| found.get(name) == Some(values)));
        self.committed = found;
    }
}
