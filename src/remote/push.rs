//! Uploads what a remote lacks, and then replaces its manifest.

use std::collections::BTreeMap;

use super::digest::Digest;
use super::handle::{Remote, Transfer};
use super::ledger::{Held, Ledger};
use super::manifest::{Current, Manifest, Published, PublishedBase};
use super::object::{Listed, Object, ObjectName};
use super::ruling::{Ruling, chosen};
use crate::error::{Error, Result};
use crate::segment::Dataset;
use crate::store::{IfExists, Store};

const NOT_PUSHED: &str = "nothing was pushed; `IfExists::Replace` overwrites the remote's";

impl Remote {
    /// Publishes the datasets `names` of the store's last commit, or all if there are none.
    ///
    /// Only files that the remote lacks are sent, and they become visible all at once. A dataset that
    /// this store has pushed or pulled, and then removed, is removed there too.
    ///
    /// It fails with [`Error::Conflict`] if another push ends first. So it does if a dataset has changed
    /// on both sides since they last agreed, unless `if_exists` says to replace the remote's.
    pub fn push(&self, store: &Store, names: &[&str], if_exists: IfExists) -> Result<Transfer> {
        let bucket = &self.bucket;
        bucket.check_writable()?;
        let lock = store.is_writable().then(|| Ledger::lock(store, &bucket.cancel)).transpose()?;
        let (snapshot, current) = (store.snapshot()?, Current::read_or_begin(bucket)?);
        let (mut next, mut transfer) = (current.manifest.clone(), Transfer::default());
        let mut ledger = Ledger::read(store, next.id)?;
        let (mut uploads, mut agreed) =
            (Uploads::new(&current.manifest, bucket.objects()?), Vec::new());

        for name in chosen(names, snapshot.datasets().map(Dataset::name), &ledger)? {
            let mut held = snapshot.dataset(&name).ok().map(|own| ledger.hold(own)).transpose()?;
            let published = current.manifest.datasets.get(&name);
            let theirs = published.map(Published::digests);
            let states = [
                held.as_ref().map(|held| &held.digests),
                theirs.as_ref(),
                ledger.agreed.get(&name).map(|agreed| &agreed.digests),
            ];
            // Another store's removal is undone only on purpose.
            match (Ruling::of(states, !names.is_empty(), if_exists), &held) {
                (Ruling::Conflict, _) => return Err(self.conflict(&name, NOT_PUSHED)),
                (Ruling::Keep, _) if ledger.is_stale(&name, next.version) => {
                    return Err(self.stale(&name, NOT_PUSHED));
                }
                (Ruling::Keep, _) => {
                    transfer.kept.push(name);
                    continue;
                }
                (Ruling::Follow, Some(_)) => transfer.changed.push(name.clone()),
                (Ruling::Follow, None) => transfer.removed.push(name.clone()),
                (Ruling::Same, _) => {}
            }
            match &mut held {
                Some(held) => next.datasets.insert(name.clone(), uploads.publish(held, published)),
                None => next.datasets.remove(&name),
            };
            agreed.push((name, held));
        }

        let due: Vec<_> = uploads.due.into_iter().collect();
        self.move_all(&due, &mut transfer, |object, part, tally| {
            bucket.send(part, object.file, tally)
        })?;
        let has_news = next != current.manifest || !current.exists();
        // After a remote has gone back, its versions go on from the latest that was seen.
        next.version = ledger
            .agreed
            .values()
            .map(|agreed| agreed.version)
            .filter(|_| has_news)
            .fold(next.version, u64::max);
        if has_news && !current.advance(bucket, &mut next)? {
            let problem = format!(
                "another push or a prune changed {} first, so nothing of this one is visible; push again",
                self.url()
            );
            return Err(Error::Conflict { problem });
        }
        agreed.iter().for_each(|(name, held)| ledger.agree(name, next.version, held.as_ref()));
        lock.iter().try_for_each(|_| ledger.write(store, next.id))?;
        Ok(transfer)
    }
}

/// Finds each part among the objects that are safe from a prune, or has it sent.
struct Uploads {
    present: BTreeMap<ObjectName, Listed>,
    /// The manifest's objects that are present.
    known: BTreeMap<Digest, ObjectName>,
    tag: u64,
    due: BTreeMap<Object, Dataset>,
}

impl Uploads {
    fn new(manifest: &Manifest, present: BTreeMap<ObjectName, Listed>) -> Self {
        let known = manifest.retired.keys().copied().chain(manifest.live());
        let known = known.filter(|name| present.contains_key(name)).map(|name| (name.digest, name));
        Self { known: known.collect(), present, tag: manifest.prunes, due: BTreeMap::new() }
    }

    /// A base that was joined from shards stays those shards, while they are all there.
    fn publish(&mut self, held: &mut Held, before: Option<&Published>) -> Published {
        let is_there = |base: &PublishedBase| base.objects().iter().all(|&one| self.has(one));
        let base = before.map(|before| before.base.clone());
        let base = base.filter(|base| base.digest() == held.digests[0] && is_there(base));
        let base = base.unwrap_or_else(|| {
            held.digests[0] = held.own_base;
            PublishedBase::Whole(self.object(&held.parts[0], held.own_base))
        });
        let layers = held.parts.iter().zip(&held.digests).skip(1);
        Published {
            base,
            layers: layers.map(|(part, &digest)| self.object(part, digest)).collect(),
        }
    }

    fn object(&mut self, part: &Dataset, digest: Digest) -> Object {
        let name = self.known.get(&digest).copied().unwrap_or(ObjectName { digest, tag: self.tag });
        let object = Object::of(part, name);
        if !self.has(object) {
            self.due.insert(object, part.clone());
        }
        object
    }

    fn has(&self, object: Object) -> bool {
        self.present.get(&object.file).is_some_and(|listed| listed.size == object.size)
    }
}
