//! Commits bases and layers that were written elsewhere.

use std::path::PathBuf;

use super::access::Access;
use super::catalog::{Listing, Placement};
use super::commit::{NewFile, first_id};
use super::disk::{self, DiskFile, Temporary};
use super::folder::STAGED;
use super::staging::{Sealed, Staging};
use super::{Store, Transaction};
use crate::error::{Error, IoContext, Result};
use crate::layer::Changes;
use crate::segment::Signature;

/// A dataset's new state: some of the files that it has, or a new base, and then new layers.
pub(crate) struct Arrival {
    pub name: String,
    /// How many of its base and layers stay.
    pub kept: usize,
    /// A segment in the store's [`downloads`](Store::downloads) that holds only the base. It is moved.
    pub base: Option<(PathBuf, Signature)>,
    pub layers: Vec<Changes>,
}

impl Store {
    /// A folder from which files can be moved among the segments.
    pub(crate) fn downloads(&self) -> PathBuf {
        self.folder().segments().join("pulled")
    }

    pub(crate) fn is_writable(&self) -> bool {
        self.writable && self.folder().check_writable().is_ok()
    }
}

impl Transaction {
    /// Commits these, and the transaction's removals. Each base and layer gets a segment of its own.
    pub(crate) fn commit_arrivals(self, arrivals: Vec<Arrival>) -> Result<()> {
        let folder = self.store.folder();
        let (first, mut files) = (first_id(folder, self.before())?, Vec::new());
        for Arrival { name, kept, mut base, mut layers } in arrivals {
            let old = self.before().listings.get(&name).map_or(&[][..], |listing| &listing.0);
            let replaced = old.first().map(|base| folder.segment(base.segment));
            let access = Access::of(replaced).or_else(|| Access::of([folder.catalog()]));
            let mut listing = Listing(old[..kept].to_vec());
            // Changes in the journal would still count, or count again, on what is kept.
            if base.is_none() && layers.is_empty() {
                layers.push(Changes::default());
            }
            let mut layers = layers.into_iter();
            loop {
                let sealed = if let Some((path, signature)) = base.take() {
                    let (_, temporary) = Temporary::create(&folder.segments(), STAGED, access)?;
                    disk::rename(&path, temporary.path())?;
                    let file = DiskFile::open(temporary.path())?;
                    Access::apply(access, file.file());
                    file.sync().context("sync", file.path())?;
                    Sealed { name: temporary, datasets: vec![(name.clone(), signature)] }
                } else if let Some(changes) = layers.next() {
                    let (mut staging, kind) =
                        (Staging::new(folder.clone()), listing.base().signature.kind);
                    staging.append(&[&name], |writer| {
                        writer.put_layer(&name, kind, &changes, listing.top())
                    })?;
                    staging.seal(access)?.ok_or_else(|| Error::invalid("a layer was not staged"))?
                } else {
                    break;
                };
                let below = [(name.clone(), listing.0.clone())].into();
                let segment = first.saturating_add(files.len() as u64);
                listing.0.push(Placement { segment, signature: sealed.datasets[0].1 });
                files.push(NewFile::Segment(sealed, below));
            }
        }
        self.commit_files(&files)
    }
}
