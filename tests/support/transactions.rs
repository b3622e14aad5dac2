//! Reads any bytes as a history of a store, and checks the store against a model at each step.

use std::collections::BTreeSet;
use std::fs;

use tersedb::{Error, IfExists, Segment, Snapshot, Store, Transaction};

use super::stores::{Contents, contents, scratch, segments, set};

const NAMES: [&str; 4] = ["a", "b", "../c", "d é"];
const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
const LONGEST_HISTORY: usize = 24;

struct Model {
    store: Store,
    committed: Contents,
    /// The transaction under way, and what it would commit.
    open: Option<(Transaction, Contents)>,
    /// Snapshots and packs, each with what it must hold for ever.
    snapshots: Vec<(Snapshot, Contents)>,
    pack: Option<(Segment, Contents)>,
    #[cfg_attr(not(feature = "remote"), expect(dead_code))]
    pushed: Contents,
}

pub fn play(history: &[u8]) {
    let folder = scratch();
    let store = Store::create(folder.path().join("store")).unwrap().auto_merge(false);
    let committed = Contents::new();
    let mut model = Model {
        store,
        committed,
        open: None,
        snapshots: Vec::new(),
        pack: None,
        pushed: Contents::new(),
    };
    for &[action, argument] in history.as_chunks().0.iter().take(LONGEST_HISTORY) {
        let rival = model.store.clone();
        std::thread::scope(|scope| {
            // A merge races half of the steps. It may fail only for want of a catalog.
            let merge = || assert!(rival.merge().is_ok() || action % 20 == 17);
            (action >= 128).then(|| scope.spawn(merge));
            match action % 20 {
                action @ 0..12 => model.change(action, argument),
                action => model.finish(action - 4, argument),
            }
        });
        assert_eq!(contents(&model.store.snapshot().unwrap()), model.committed);
    }
    model.open = None;
    model.store.merge().unwrap();
    drop(model.store.write().unwrap());
    let verified = model.store.verify().unwrap();
    let snapshot = model.store.snapshot().unwrap();
    for file in segments(&model.store) {
        let is_live = snapshot.datasets().any(|dataset| {
            dataset.path() == file
                || dataset.layers().unwrap().iter().any(|layer| layer.path == file)
        });
        let is_live = is_live || file.extension().is_some_and(|end| end == "log");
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
            7 => self.snapshots.push((tx.snapshot().unwrap(), pending.clone())),
            _ => {
                let Some(values) = pending.get_mut(name) else {
                    return assert!(tx.set_mut(name).is_err());
                };
                let (mut set, mut all) =
                    (tx.set_mut(name).unwrap(), BTreeSet::from_iter(values.drain(..)));
                // As many as go to the journal, to a layer, and to a layer that makes a merge due.
                for member in (1..=[1, 40, 700, 1900][usize::from(action % 4)])
                    .map(|i: u64| (i + value).wrapping_mul(ODD))
                {
                    let was_there = all.remove(&member) || !all.insert(member);
                    assert!(
                        if was_there { set.remove(member) } else { set.insert(member) }.unwrap()
                    );
                }
                values.extend(all);
            }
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
            9 => self.store = Store::open(self.store.path()).unwrap().auto_merge(argument < 64),
            10 => self.snapshots.push((self.store.snapshot().unwrap(), self.committed.clone())),
            11 => self.pack(),
            12 => self.import(if argument < 128 { IfExists::Refuse } else { IfExists::Replace }),
            13 => self.recover(),
            #[cfg(feature = "remote")]
            14 => self.transfer(argument < 128),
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

    /// Either side gets what the other has. Only a ledger knows of removals.
    #[cfg(feature = "remote")]
    fn transfer(&mut self, is_push: bool) {
        let remote = tersedb::remote::Remote::new(
            self.store.path().with_file_name("remote").to_str().unwrap(),
        )
        .unwrap();
        if is_push || remote.datasets().is_err() {
            remote.push(&self.store, &[], IfExists::Replace).unwrap();
            self.pushed.extend(self.committed.clone());
            return;
        }
        let removed = remote.pull(&self.store, &[], IfExists::Replace).unwrap().removed;
        self.committed.retain(|name, _| !removed.contains(name));
        self.committed.extend(
            remote
                .datasets()
                .unwrap()
                .into_iter()
                .map(|name| (name.clone(), self.pushed[&name].clone())),
        );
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
