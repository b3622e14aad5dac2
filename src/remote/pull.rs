//! Downloads what a store lacks, checks it, and commits.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use super::bucket::is_refusal;
use super::comparison::{Action, Sides};
use super::digest::Digest;
use super::downloads::Downloads;
use super::handle::{Remote, Transfer};
use super::ledger::{Ledger, SyncedState};
use super::manifest::{Current, FILE, Manifest};
use super::parts::Parts;
use crate::error::{Error, Result, quoted};
use crate::options::BuildOptions;
use crate::store::{Arrival, IfExists, LastCommit, NewStore, Store};

const NOT_PULLED: &str = "nothing was pulled; `IfExists::Replace` drops the store's changes";

/// What a pull is to do with a store as it stands.
#[derive(Default, PartialEq, Eq)]
struct PullPlan {
    changed: BTreeMap<String, PullRoute>,
    removed: Vec<String>,
    kept: Vec<String>,
}

/// How a dataset gets to the remote's version.
#[derive(PartialEq, Eq)]
struct PullRoute {
    theirs: SyncedState,
    /// The store's first so many files stay, and stand for so many of the remote's.
    shared: (usize, usize),
    /// The attachments that the store has.
    attached: Vec<Digest>,
}

impl Remote {
    /// Brings the datasets `names` into the store, or all if there are none, as one commit.
    ///
    /// Only files that the store lacks are fetched, and each passes its checksums first. Those that
    /// arrived before a failure are not fetched again. A dataset that came from the remote, and is no
    /// longer there, is removed. It waits for any writer, and holds up others only for the commit.
    ///
    /// A change that was made in the store and not pushed stays. If the remote has changed that
    /// dataset too, it fails with [`Error::Conflict`]. With [`IfExists::Replace`] the remote's state
    /// wins in both cases, and a damaged dataset is fetched anew.
    pub fn pull(&self, store: &Store, names: &[&str], if_exists: IfExists) -> Result<Transfer> {
        if !store.is_writable() {
            drop(store.try_write()?);
        }
        let _lock = Ledger::lock(store, &self.bucket.cancel)?;
        self.pull_from(Current::read(&self.bucket)?.manifest, store, names, if_exists)
    }

    pub(super) fn pull_from(
        &self,
        mut manifest: Manifest,
        store: &Store,
        names: &[&str],
        if_exists: IfExists,
    ) -> Result<Transfer> {
        let (mut last, mut transfer) =
            (store.with_history(&self.bucket.cancel)?, Transfer::default());
        let mut ledger = Ledger::read(store, manifest.id, last.era())?;
        let done = loop {
            let planned = self.plan(store, &last, &manifest, &mut ledger, names, if_exists)?;
            if planned.changed.is_empty() && planned.removed.is_empty() {
                break planned;
            }
            let arrivals = match self.fetch(store, &manifest, &planned, &mut transfer) {
                Ok(arrivals) => arrivals,
                Err(error) => {
                    manifest = self.newer_after(error, &manifest)?;
                    continue;
                }
            };
            let mut tx = store.clone().with_cancel(&self.bucket.cancel).write()?;
            last = store.with_history(&self.bucket.cancel)?;
            ledger.enter(last.era());
            if self.plan(store, &last, &manifest, &mut ledger, names, if_exists)? != planned {
                continue;
            }
            planned.removed.iter().try_for_each(|name| tx.remove(name))?;
            let arriving =
                planned.changed.iter().map(|(name, one)| (name.clone(), one.theirs.clone()));
            ledger.arriving.extend(arriving.clone());
            ledger.write(store, manifest.id, self.url())?;
            if !tx.commit_arrivals(arrivals, last)? {
                last = store.with_history(&self.bucket.cancel)?;
                continue;
            }
            let _ = fs::remove_dir_all(store.downloads());
            arriving.for_each(|(name, theirs)| ledger.agree(&name, theirs));
            planned.removed.iter().for_each(|name| ledger.agree(name, SyncedState::default()));
            ledger.enter(store.with_history(&self.bucket.cancel)?.era());
            break planned;
        };
        let unsaved = ledger.write(store, manifest.id, self.url()).err();
        let unsaved = unsaved.map(|error| {
            format!("the pull is complete, but the store has no record of it: {error}")
        });
        let warnings = ledger.warning.into_iter().chain(unsaved).collect();
        let PullPlan { changed, removed, kept } = done;
        Ok(Transfer { changed: changed.into_keys().collect(), removed, kept, warnings, ..transfer })
    }

    /// [`pull`](Self::pull) into the store at `path`, which it makes if need be. If a first pull fails,
    /// that store stays only if it has finished downloads for the next, and the disk is not full.
    ///
    /// The `options` are those of [`Store::with_build_options`].
    pub fn pull_to(
        &self,
        path: impl AsRef<Path>,
        names: &[&str],
        if_exists: IfExists,
        options: BuildOptions,
    ) -> Result<Transfer> {
        let new = match Store::open(&path) {
            Ok(store) => return self.pull(&store.with_build_options(options), names, if_exists),
            Err(_) => NewStore::at(path.as_ref())?,
        };
        // A mistyped URL makes no store.
        let store = self.datasets().and_then(|_| Store::create(path))?.with_build_options(options);
        self.pull(&store, names, if_exists).inspect_err(|error| {
            use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
            if matches!(error, Error::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge)) {
                let _ = fs::remove_dir_all(store.downloads());
            }
            new.remove_if_unused();
        })
    }

    fn plan(
        &self,
        store: &Store,
        last: &LastCommit,
        manifest: &Manifest,
        ledger: &mut Ledger,
        names: &[&str],
        if_exists: IfExists,
    ) -> Result<PullPlan> {
        /// Stands for the version of a damaged dataset.
        const DAMAGED: Digest = Digest(0);
        let (mut plan, replaces) = (PullPlan::default(), if_exists == IfExists::Replace);
        let mut sides = Sides::new(self, store, last, manifest, ledger.clone());
        for name in sides.chosen(names, manifest.datasets.keys().map(String::as_str))? {
            let dataset = last.datasets.dataset(&name).ok();
            let own = match dataset {
                Some(dataset) if replaces => dataset
                    .check_blocks()
                    .and_then(|()| dataset.check_attached())
                    .and_then(|()| Parts::of(dataset))
                    .ok(),
                dataset => dataset.map(Parts::of).transpose()?,
            };
            self.bucket.cancel.check()?;
            let (theirs, agreed) = sides.compare(&name, own.as_ref())?;
            let ours = dataset.map(|_| {
                own.as_ref().and_then(|own| own.versions.last().copied()).unwrap_or(DAMAGED)
            });
            match Action::of([theirs.version(), ours, agreed], true, if_exists) {
                Action::Conflict => return Err(sides.conflict(&name, NOT_PULLED)),
                Action::Follow
                    if sides.ledger.is_stale(&name, manifest.version)
                        && ours.is_some()
                        && !replaces =>
                {
                    return Err(sides.stale(
                        &name,
                        "nothing was pulled; `IfExists::Replace` goes back to that",
                    ));
                }
                Action::Follow if theirs.digests.is_empty() => plan.removed.push(name),
                Action::Follow => {
                    let attached = own
                        .iter()
                        .flat_map(|own| &own.attached)
                        .map(Digest::of_part)
                        .collect::<Result<_>>()?;
                    let shared =
                        own.and_then(|own| shared_files(&own, &theirs)).unwrap_or_default();
                    plan.changed.insert(name, PullRoute { theirs, shared, attached });
                }
                Action::Keep => plan.kept.push(name),
                Action::Nothing => sides.ledger.agree(&name, theirs),
            }
        }
        *ledger = sides.ledger;
        Ok(plan)
    }

    /// Gets all that is to be committed.
    fn fetch(
        &self,
        store: &Store,
        manifest: &Manifest,
        plan: &PullPlan,
        transfer: &mut Transfer,
    ) -> Result<Vec<Arrival>> {
        let new_layers = |name: &str, had: usize| &manifest.datasets[name].layers[had.max(1) - 1..];
        let mut objects = Vec::new();
        for (name, &PullRoute { shared: (_, had), ref attached, .. }) in &plan.changed {
            let published = &manifest.datasets[name];
            let lacking = published
                .attached
                .iter()
                .filter(|file| !attached.contains(&file.file.digest))
                .copied();
            let base = if had == 0 {
                published.base.objects().into_iter().chain(lacking).collect()
            } else {
                Vec::new()
            };
            objects.extend(
                base.iter().chain(new_layers(name, had)).map(|&object| (object, &name[..])),
            );
        }
        let mut downloads = Downloads::new(self, manifest.id, store.downloads())?;
        downloads.fetch(objects, transfer)?;

        let (mut arrivals, mut options) = (Vec::new(), store.build_options());
        options.cancel = self.bucket.cancel.clone();
        for (name, &PullRoute { ref theirs, shared: (kept, had), ref attached }) in &plan.changed {
            let published = &manifest.datasets[name];
            let versions = theirs.versions[had..].iter().map(|&version| version.into()).collect();
            let mut arrival = Arrival {
                name: name.clone(),
                kept,
                base: None,
                attached: Vec::new(),
                layers: Vec::new(),
                versions,
            };
            let misfit = || {
                self.bucket.damaged(
                    FILE,
                    format!("the layers or columns of {} do not fit it", quoted(name.as_bytes())),
                )
            };
            if had == 0 {
                let base = downloads.base(name, &published.base, options.clone())?;
                if !base.kind()?.takes_updates() && !published.layers.is_empty() {
                    return Err(misfit());
                }
                arrival.base = Some((downloads.path(published.base.digest()), base.signature()));
                for hash in base.needs()? {
                    let digest = Digest::of_hashed(name, hash);
                    let object = published
                        .attached
                        .iter()
                        .find(|one| one.file.digest == digest)
                        .ok_or_else(misfit)?;
                    let download =
                        || (downloads.path(digest), downloads.get(name, *object).signature());
                    if arrival.attached.iter().all(|known| known.0 != hash) {
                        arrival.attached.push((hash, (!attached.contains(&digest)).then(download)));
                    }
                }
            }
            for layer in new_layers(name, had).iter().map(|&layer| downloads.get(name, layer)) {
                arrival.layers.push(layer.as_layer().ok_or_else(misfit)??.0);
            }
            arrivals.push(arrival);
        }
        Ok(arrivals)
    }

    /// An object that is gone was pruned, if the manifest has moved on. The pull then follows that.
    fn newer_after(&self, error: Error, manifest: &Manifest) -> Result<Manifest> {
        let now = is_refusal(&error).then(|| Current::read(&self.bucket)).transpose()?;
        now.map(|now| now.manifest)
            .filter(|now| now.id == manifest.id && now.version > manifest.version)
            .ok_or(error)
    }
}

/// The most files that hold the same version on both sides. The store does not end up with more layers
/// than the remote has, so a merge there reaches it too.
fn shared_files(own: &Parts, theirs: &SyncedState) -> Option<(usize, usize)> {
    (0..own.in_files).rev().find_map(|ours| {
        let had = theirs.versions.iter().rposition(|&version| version == own.versions[ours])?;
        (ours <= had).then_some((ours + 1, had + 1))
    })
}
