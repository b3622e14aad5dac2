//! How a store's dataset and a remote's stand to each other, and what a push or a pull does about it.

use std::collections::BTreeSet;

use super::digest::Digest;
use super::format_1::OldFiles;
use super::handle::Remote;
use super::ledger::{Ledger, SyncedState};
use super::manifest::{Manifest, Published, PublishedBase};
use super::parts::Parts;
use crate::error::{Error, Result, quoted};
use crate::store::{IfExists, LastCommit, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// Both sides have the same, or neither has it.
    Nothing,
    /// The destination gets the source's, or loses its own if the source has none.
    Follow,
    /// Only the destination has changed.
    Keep,
    Conflict,
}

impl Action {
    /// Each version is `None` where there is no such dataset. One that only the destination has
    /// removed comes back if `restores`.
    pub fn of(
        [source, destination, agreed]: [Option<Digest>; 3],
        restores: bool,
        if_exists: IfExists,
    ) -> Self {
        let comes_back = destination.is_none() && (restores || source != agreed);
        if source == destination {
            Self::Nothing
        } else if destination == agreed || comes_back || if_exists == IfExists::Replace {
            Self::Follow
        } else if source == agreed || source.is_none() {
            Self::Keep
        } else {
            Self::Conflict
        }
    }
}

/// A store and a remote, each as it was at one moment.
pub(super) struct Sides<'a> {
    remote: &'a Remote,
    store: &'a Store,
    last: &'a LastCommit,
    manifest: &'a Manifest,
    pub ledger: Ledger,
}

impl<'a> Sides<'a> {
    pub fn new(
        remote: &'a Remote,
        store: &'a Store,
        last: &'a LastCommit,
        manifest: &'a Manifest,
        mut ledger: Ledger,
    ) -> Self {
        ledger.note_repair(manifest);
        Self { remote, store, last, manifest, ledger }
    }

    fn old_files(&self) -> OldFiles<'a> {
        OldFiles { bucket: &self.remote.bucket, manifest: self.manifest, store: self.store }
    }

    /// The datasets to weigh: those that are `asked` for, or else all that the source has or once had.
    pub fn chosen<'n>(
        &self,
        asked: &[&str],
        at_source: impl Iterator<Item = &'n str>,
    ) -> Result<BTreeSet<String>> {
        let existing: Vec<_> = at_source.map(str::to_owned).collect();
        let Ledger { agreed, arriving, leaving, .. } = &self.ledger;
        let once = agreed.keys().chain(arriving.keys()).chain(leaving.keys());
        let known: BTreeSet<_> = existing.iter().chain(once).cloned().collect();
        match asked.iter().find(|&&name| !known.contains(name)) {
            Some(&name) => Err(Error::NoSuchDataset { name: name.to_owned(), existing }),
            None if asked.is_empty() => Ok(known),
            None => Ok(asked.iter().map(|&name| name.to_owned()).collect()),
        }
    }

    /// The remote's dataset in the store's terms, and the version that both last had. It brings the
    /// ledger up to date with transfers that ended without telling it.
    pub fn compare(
        &mut self,
        name: &str,
        own: Option<&Parts>,
    ) -> Result<(SyncedState, Option<Digest>)> {
        self.old_files().upgrade(&mut self.ledger, name, own)?;
        let history = self.last.history(name).into_iter().rev().map(Digest::from);
        let history = Vec::from_iter(
            own.and_then(|own| own.versions.last().copied()).into_iter().chain(history),
        );
        let has_had = |ledger: &Ledger, one: &SyncedState| {
            let agreed = ledger.agreed.get(name).and_then(SyncedState::version);
            history
                .iter()
                .take_while(|&&had| Some(had) != agreed)
                .any(|&had| Some(had) == one.version())
        };
        if let Some(arrived) =
            self.ledger.arriving.remove(name).filter(|one| has_had(&self.ledger, one))
        {
            self.ledger.agree(name, arrived);
        }
        let theirs = self.theirs(name, own)?;
        let has_left = |one: &&SyncedState| {
            one.manifest <= theirs.manifest
                && one
                    .version()
                    .map_or(theirs.digests.is_empty(), |version| theirs.versions.contains(&version))
        };
        if let Some(left) = self.ledger.leaving.get(name).filter(has_left) {
            self.ledger.agree(name, left.clone());
        }
        // A store that a push may only read keeps no ledger, but it knows its own past.
        let is_doubtful =
            self.ledger.recovered.contains(name) || self.ledger.is_stale(name, theirs.manifest);
        if !is_doubtful && has_had(&self.ledger, &theirs) {
            self.ledger.agree(name, theirs.clone());
        }
        Ok((theirs, self.ledger.agreed.get(name).and_then(SyncedState::version)))
    }

    /// One state can go by two versions, after a recovery or in format 1. Where the files are the
    /// same, the store's counts.
    fn theirs(&self, name: &str, own: Option<&Parts>) -> Result<SyncedState> {
        let published = self.manifest.datasets.get(name);
        let digests = published.map(Published::digests).unwrap_or_default();
        let mut versions = published.map(|one| one.versions(self.manifest.id)).unwrap_or_default();
        let mut known = 0;
        if let Some(agreed) = self.ledger.agreed.get(name) {
            known =
                digests.iter().zip(&agreed.digests).take_while(|(now, then)| now == then).count();
            versions[..known].copy_from_slice(&agreed.versions[..known]);
        }
        if let Some((own, published)) =
            own.zip(published).filter(|(own, _)| own.versions.last() != versions.last())
        {
            if known == 0
                && versions[0] != own.versions[0]
                && self.has_same_base(name, own, &published.base)?
            {
                versions[0] = own.versions[0];
            }
            for index in known.max(1)..versions.len() {
                versions[index] = own
                    .with_layer(index, versions[index - 1], digests[index])?
                    .unwrap_or(versions[index]);
            }
        }
        Ok(SyncedState { manifest: self.manifest.version, digests, versions, own_base: None })
    }

    fn has_same_base(&self, name: &str, own: &Parts, theirs: &PublishedBase) -> Result<bool> {
        match *theirs {
            PublishedBase::Whole(object) if object.has_outline_of(&own.all[0])? => {
                Ok(match object.outline {
                    Some(_) => Digest::of_part(&own.all[0])? == object.file.digest,
                    // Format 1 gives only checksums, so the data must be read.
                    None => {
                        self.old_files()
                            .read(name, object.file.digest)?
                            .map(|base| base.hash())
                            .transpose()?
                            == Some(own.all[0].hash()?)
                    }
                })
            }
            _ => Ok(false),
        }
    }

    /// The error for a dataset that has changed on both sides.
    pub fn conflict(&self, name: &str, outcome: &str) -> Error {
        let cause = match &self.ledger.warning {
            _ if self.ledger.recovered.contains(name) => {
                "the store was recovered since they last agreed"
            }
            Some(damage) => damage,
            None => "neither comes from the other",
        };
        let (name, url) = (quoted(name.as_bytes()), self.remote.url());
        Error::Conflict {
            problem: format!(
                "dataset {name} differs between the store and {url}, and {cause}, so {outcome}"
            ),
        }
    }

    /// The error for a manifest that has gone back behind what the store has seen of a dataset.
    pub fn stale(&self, name: &str, outcome: &str) -> Error {
        let (name, url) = (quoted(name.as_bytes()), self.remote.url());
        let problem = format!(
            "{url} has an older dataset {name} than it had before, as a cache or a backup may, so {outcome}"
        );
        Error::Conflict { problem }
    }
}
