//! Downloads what a store lacks, checks it, and commits.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;

use super::digest::Digest;
use super::downloads::Downloads;
use super::handle::{Remote, Transfer};
use super::ledger::{Agreement, Ledger};
use super::lock::POLL;
use super::manifest::{Current, FILE, Manifest, Published};
use super::ruling::{Ruling, chosen};
use crate::error::{Error, Result, quoted};
use crate::segment::Datasets;
use crate::store::{Arrival, IfExists, Store, Transaction};

const NOT_PULLED: &str = "nothing was pulled; `IfExists::Replace` drops the store's changes";

/// What a pull is to do with a store as it stands.
#[derive(Default, PartialEq, Eq)]
struct Course {
    /// For each dataset that changes: how many of its files stay, and the digest of its base if that does.
    changed: BTreeMap<String, (usize, Option<Digest>)>,
    removed: Vec<String>,
    kept: Vec<String>,
    ledger: Ledger,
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
        let (mut manifest, mut transfer) =
            (Current::read(&self.bucket)?.manifest, Transfer::default());
        loop {
            let course =
                |datasets: &Datasets| self.course(store, datasets, &manifest, names, if_exists);
            let planned = course(&*store.snapshot()?)?;
            let mut ledger = planned.ledger.clone();
            if !planned.changed.is_empty() || !planned.removed.is_empty() {
                let arrivals =
                    match self.fetch(store, &manifest, &planned, &mut ledger, &mut transfer) {
                        Ok(arrivals) => arrivals,
                        Err(error) => {
                            manifest = self.newer_after(error, &manifest)?;
                            continue;
                        }
                    };
                let mut tx = self.begin(store)?;
                if course(&*tx.snapshot()?)? != planned {
                    continue;
                }
                planned.removed.iter().try_for_each(|name| tx.remove(name))?;
                ledger.write(store, manifest.id)?;
                tx.commit_arrivals(arrivals)?;
                planned.removed.iter().for_each(|name| ledger.agree(name, manifest.version, None));
                ledger.agreed.extend(
                    planned.changed.keys().filter_map(|name| ledger.arriving.remove_entry(name)),
                );
                let _ = fs::remove_dir_all(store.downloads());
            }
            ledger.write(store, manifest.id)?;
            let Course { changed, removed, kept, .. } = planned;
            return Ok(Transfer {
                changed: changed.into_keys().collect(),
                removed,
                kept,
                ..transfer
            });
        }
    }

    fn course(
        &self,
        store: &Store,
        datasets: &Datasets,
        manifest: &Manifest,
        names: &[&str],
        if_exists: IfExists,
    ) -> Result<Course> {
        let mut course = Course { ledger: Ledger::read(store, manifest.id)?, ..Course::default() };
        let (ledger, replaces) = (&mut course.ledger, if_exists == IfExists::Replace);
        for name in chosen(names, manifest.datasets.keys().map(String::as_str), ledger)? {
            let own = datasets.dataset(&name).ok();
            let held = match own.map(|own| ledger.hold(own)).transpose() {
                held if replaces => {
                    held.ok().flatten().filter(|_| own.is_some_and(|own| own.check_once().is_ok()))
                }
                held => held?,
            };
            let (theirs, damaged) =
                (manifest.datasets.get(&name).map(Published::digests), Vec::new());
            let ours = own.map(|_| held.as_ref().map_or(&damaged, |held| &held.digests));
            let agreed = ledger.agreed.get(&name);
            let is_stale = ledger.is_stale(&name, manifest.version);
            let states = [theirs.as_ref(), ours, agreed.map(|agreed| &agreed.digests)];
            match (Ruling::of(states, true, if_exists), &theirs) {
                (Ruling::Conflict, _) => return Err(self.conflict(&name, NOT_PULLED)),
                (Ruling::Follow, _) if is_stale && own.is_some() && !replaces => {
                    let outcome = "nothing was pulled; `IfExists::Replace` goes back to that";
                    return Err(self.stale(&name, outcome));
                }
                (Ruling::Follow, Some(theirs)) => {
                    let files = held.iter().flat_map(|held| &held.digests[..held.in_files]);
                    let kept =
                        files.zip(theirs).take_while(|(ours, theirs)| ours == theirs).count();
                    let own_base = held.filter(|_| kept > 0).map(|held| held.own_base);
                    course.changed.insert(name, (kept, own_base));
                }
                (Ruling::Follow, None) => course.removed.push(name),
                (Ruling::Keep, _) => course.kept.push(name),
                (Ruling::Same, _) => ledger.agree(&name, manifest.version, held.as_ref()),
            }
        }
        Ok(course)
    }

    /// Gets all that is to be committed, and notes it in `ledger` as arriving.
    fn fetch(
        &self,
        store: &Store,
        manifest: &Manifest,
        course: &Course,
        ledger: &mut Ledger,
        transfer: &mut Transfer,
    ) -> Result<Vec<Arrival>> {
        let new_layers =
            |name: &str, kept: usize| &manifest.datasets[name].layers[kept.max(1) - 1..];
        let mut objects = Vec::new();
        for (name, &(kept, _)) in &course.changed {
            let base = if kept == 0 { manifest.datasets[name].base.objects() } else { Vec::new() };
            objects.extend(
                base.iter().chain(new_layers(name, kept)).map(|&object| (object, &name[..])),
            );
        }
        let mut downloads = Downloads::new(self, store.downloads())?;
        downloads.fetch(objects, transfer)?;

        let (mut arrivals, mut options) = (Vec::new(), store.build_options());
        options.cancel = self.bucket.cancel.clone();
        for (name, &(kept, own_base)) in &course.changed {
            let published = &manifest.datasets[name];
            let mut arrival = Arrival { name: name.clone(), kept, base: None, layers: Vec::new() };
            let misfit = || {
                self.bucket.damaged(
                    FILE,
                    format!("the layers of {} do not fit it", quoted(name.as_bytes())),
                )
            };
            let own_base = match own_base {
                Some(kept) => kept,
                None => {
                    let base = downloads.base(name, &published.base, options.clone())?;
                    if !base.kind()?.takes_updates() && !published.layers.is_empty() {
                        return Err(misfit());
                    }
                    arrival.base =
                        Some((downloads.path(published.base.digest()), base.signature()));
                    Digest::of_dataset(&base)?
                }
            };
            for layer in new_layers(name, kept).iter().map(|&layer| downloads.get(name, layer)) {
                arrival.layers.push(layer.as_layer().ok_or_else(misfit)??.0);
            }
            let agreement =
                Agreement { version: manifest.version, digests: published.digests(), own_base };
            ledger.arriving.insert(name.clone(), agreement);
            arrivals.push(arrival);
        }
        Ok(arrivals)
    }

    /// An object that is gone was pruned, if the manifest has moved on. The pull then follows that.
    fn newer_after(&self, error: Error, manifest: &Manifest) -> Result<Manifest> {
        let is_gone =
            matches!(&error, Error::Io { cause, .. } if cause.kind() == ErrorKind::NotFound);
        let now = is_gone.then(|| Current::read(&self.bucket)).transpose()?;
        now.map(|now| now.manifest).filter(|now| now.version > manifest.version).ok_or(error)
    }

    fn begin(&self, store: &Store) -> Result<Transaction> {
        loop {
            self.bucket.cancel.check()?;
            match store.try_write() {
                Err(Error::Busy { .. }) => std::thread::sleep(POLL),
                begun => return begun,
            }
        }
    }
}
