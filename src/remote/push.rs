//! Uploads what a remote lacks, and then replaces its manifest.

use std::collections::BTreeMap;

use super::comparison::{Action, Sides};
use super::digest::Digest;
use super::handle::{Remote, Transfer};
use super::ledger::{Ledger, SyncedState};
use super::manifest::{Current, Manifest, Published, PublishedBase};
use super::object::{Listed, Object, ObjectName};
use super::parts::Parts;
use crate::error::{Error, Result};
use crate::segment::Dataset;
use crate::store::{IfExists, Store};

const NOT_PUSHED: &str = "nothing was pushed; with `IfExists::Replace`, a push overwrites the remote's, and a pull the store's";

impl Remote {
    /// Publishes the datasets `names` of the store's last commit, or all if there are none.
    ///
    /// Only files that the remote lacks are sent, and they become visible all at once. A dataset that
    /// this store has pushed or pulled, and then removed, is removed there too.
    ///
    /// It fails with [`Error::Conflict`] if another push ends first. So it does if a dataset has changed
    /// on both sides since they last agreed, unless `if_exists` says to replace the remote's. That also
    /// replaces a damaged manifest.
    pub fn push(&self, store: &Store, names: &[&str], if_exists: IfExists) -> Result<Transfer> {
        let (bucket, mut transfer) = (&self.bucket, Transfer::default());
        bucket.check_writable()?;
        // A store that cannot be written, even for a full disk, can still be saved.
        let lock = match store.is_writable().then(|| Ledger::lock(store, &bucket.cancel)) {
            Some(Err(Error::Cancelled)) => return Err(Error::Cancelled),
            lock => lock,
        };
        let last = store.with_history(&bucket.cancel)?;
        let current = match if_exists {
            IfExists::Replace => {
                Current::read_or_begin_anew(bucket, || Ledger::id_at(store, self.url()))?
            }
            IfExists::Refuse => Current::read_or_begin(bucket)?,
        };
        let (manifest, mut next) = (&current.manifest, current.manifest.clone());
        let ledger = Ledger::read(store, manifest.id, last.era())?;
        // After a remote has gone back, its versions go on from the latest that was seen.
        let unsure = ledger.leaving.values().filter(|_| current.damage.is_some());
        let seen = ledger.agreed.values().chain(unsure).map(|one| one.manifest).max();
        let mut sides = Sides::new(self, store, &last, manifest, ledger);
        let (mut uploads, mut leaving) =
            (Uploads::new(manifest, bucket.objects()?), BTreeMap::new());

        for name in sides.chosen(names, last.datasets.datasets().map(Dataset::name))? {
            let own = last.datasets.dataset(&name).ok().map(Parts::of).transpose()?;
            let (theirs, agreed) = sides.compare(&name, own.as_ref())?;
            let ours = own.as_ref().and_then(|own| own.versions.last().copied());
            // Another store's removal is undone only on purpose.
            let action = Action::of([ours, theirs.version(), agreed], !names.is_empty(), if_exists);
            let published = manifest.datasets.get(&name);
            match (action, &own) {
                (Action::Conflict, _) => return Err(sides.conflict(&name, NOT_PUSHED)),
                (Action::Keep, _) if sides.ledger.is_stale(&name, manifest.version) => {
                    return Err(sides.stale(&name, NOT_PUSHED));
                }
                (Action::Keep, _) => {
                    transfer.kept.push(name);
                    continue;
                }
                (Action::Nothing, _)
                    if published
                        .is_none_or(|one| one.objects().all(|object| uploads.has(object))) =>
                {
                    sides.ledger.agree(&name, theirs);
                    continue;
                }
                // Files that the remote has lost are sent again.
                (Action::Nothing, _) => {}
                (Action::Follow, Some(_)) => transfer.changed.push(name.clone()),
                (Action::Follow, None) => transfer.removed.push(name.clone()),
            }
            let same_base = published
                .filter(|_| own.as_ref().is_some_and(|own| theirs.versions[0] == own.versions[0]));
            let new = own.map(|own| uploads.publish(&own, same_base)).transpose()?;
            leaving.insert(
                name.clone(),
                new.as_ref().map(|new| (new.digests(), new.versions.clone())),
            );
            match new {
                Some(new) => next.datasets.insert(name, new),
                None => next.datasets.remove(&name),
            };
        }

        let due: Vec<_> = uploads.due.into_iter().collect();
        self.move_all(&due, &mut transfer, |object, part, tally| {
            bucket.send(part, object.file, tally)
        })?;
        let mut ledger = sides.ledger;
        let save = |ledger: &Ledger| match &lock {
            Some(Ok(_)) => ledger.write(store, manifest.id, self.url()),
            Some(Err(error)) => Err(error.again()),
            None => Ok(()),
        };
        if next != *manifest || !current.exists() {
            next.version = next.version.max(seen.unwrap_or(0));
            let agreements = leaving.into_iter().map(|(name, new)| {
                let (digests, versions) = new.unwrap_or_default();
                (
                    name,
                    SyncedState {
                        manifest: next.version.saturating_add(1),
                        digests,
                        versions,
                        own_base: None,
                    },
                )
            });
            let agreements = Vec::from_iter(agreements);
            ledger.leaving.extend(agreements.clone());
            let _ = save(&ledger);
            self.publish(&current, &mut next, &mut transfer)?;
            agreements.into_iter().for_each(|(name, agreement)| ledger.agree(&name, agreement));
        }
        let unsaved = save(&ledger).err().map(|error| {
            format!("the push is complete, but the store has no record of it: {error}")
        });
        transfer.warnings.extend(ledger.warning.into_iter().chain(unsaved));
        Ok(transfer)
    }

    fn publish(
        &self,
        current: &Current,
        next: &mut Manifest,
        transfer: &mut Transfer,
    ) -> Result<()> {
        if let Some(damage) = &current.damage {
            let copy = current.keep_damaged(&self.bucket)?;
            transfer.warnings.push(format!(
                "{damage}; it is kept as {copy}, and the remote now lists only what this push sent"
            ));
        }
        if current.advance(&self.bucket, next)? {
            return Ok(());
        }
        let problem = format!(
            "another push or a prune changed {} first, so nothing of this one is visible; push again",
            self.url()
        );
        Err(Error::Conflict { problem })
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

    /// A base that the remote has at the `same` version stays, even in shards, while it is all there.
    fn publish(&mut self, own: &Parts, same: Option<&Published>) -> Result<Published> {
        let is_there = |same: &&Published| {
            same.base.objects().iter().chain(&same.attached).all(|&one| self.has(one))
        };
        let (base, attached) = match same.filter(is_there) {
            Some(same) => (same.base.clone(), same.attached.clone()),
            None => (
                PublishedBase::Whole(self.object(&own.all[0])?),
                own.attached.iter().map(|file| self.object(file)).collect::<Result<_>>()?,
            ),
        };
        let layers = own.all[1..].iter().map(|layer| self.object(layer)).collect::<Result<_>>()?;
        Ok(Published { base, attached, layers, versions: own.versions.clone() })
    }

    fn object(&mut self, part: &Dataset) -> Result<Object> {
        let digest = Digest::of_part(part)?;
        let name = self.known.get(&digest).copied().unwrap_or(ObjectName { digest, tag: self.tag });
        let object = Object::of(part, name)?;
        if !self.has(object) {
            self.due.insert(object, part.clone());
        }
        Ok(object)
    }

    fn has(&self, object: Object) -> bool {
        self.present.get(&object.file).is_some_and(|listed| listed.size == object.size)
    }
}
