//! The table of open segments, through which snapshots share mappings and checks.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use bytes::Bytes;

use super::catalog::Placement;
use super::committed::Committed;
use super::folder::{Folder, SegmentId};
use crate::error::{Error, IoContext, Result, quoted};
use crate::layer::SharedOverlay;
use crate::mapping::map_file;
use crate::section::Origin;
use crate::segment::{Commits, Dataset, Datasets, Findings, OpenOptions, Segment};
use crate::sync::Mutex;

pub(super) struct OpenSegments {
    pub options: OpenOptions,
    files: Mutex<HashMap<SegmentId, KnownFile>>,
    overlays: Mutex<HashMap<String, KnownOverlay>>,
}

/// The overlay of a dataset's latest state, which outlives its handles as the checks do.
struct KnownOverlay {
    /// These stand for the very files, as they were opened.
    files: Vec<Arc<Findings>>,
    journaled: Option<Commits>,
    overlay: SharedOverlay,
}

/// What is remembered of one file. It keeps no mapping alive.
#[derive(Default)]
struct KnownFile {
    stamp: Stamp,
    bytes: Weak<Bytes>,
    /// Outlives the mapping, so that a snapshot for each request does not check the data each time.
    findings: HashMap<String, Arc<Findings>>,
}

/// A file's length and time of last change, which tell when it is no longer the one we know.
type Stamp = (u64, Option<SystemTime>);

impl OpenSegments {
    pub fn new(options: OpenOptions) -> Self {
        Self { options, files: Mutex::default(), overlays: Mutex::default() }
    }

    /// Every dataset that is committed. One that is not wanted, or cannot be opened, carries its error.
    pub fn datasets(
        &self,
        folder: &Folder,
        committed: &Committed,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Datasets {
        let Committed { catalog, journal } = committed;
        let (mut files, mut overlays, live) =
            (self.files.lock(), self.overlays.lock(), catalog.live());
        files.retain(|id, _| live.contains(id));
        let (mut segments, mut datasets) = (HashMap::new(), Datasets::default());
        let mut known_overlays = std::mem::take(&mut *overlays);
        for (name, listing) in &catalog.listings {
            let mut trusts = Vec::new();
            let mut open = |&Placement { segment: id, signature, version }: &Placement| {
                let (file, path) = (files.entry(id).or_default(), folder.segment(id));
                let origin = || Origin { path: path.clone(), dataset: name.clone() };
                let unreadable = |error: &_| Dataset::unreadable(origin(), signature, error);
                if !is_wanted(name) {
                    let name = quoted(name.as_bytes());
                    return unreadable(&Error::invalid(format!(
                        "the snapshot was taken without {name}"
                    )));
                }
                let found =
                    match segments.entry(id).or_insert_with(|| file.open(&path, self.options)) {
                        Ok(segment) => segment
                            .dataset(name)
                            .ok()
                            .filter(|found| found.signature() == signature),
                        Err(error) => return unreadable(error),
                    };
                let Some(found) = found else {
                    return unreadable(
                        &origin().damaged(None, "the file does not hold what the catalog lists"),
                    );
                };
                let findings = file.findings.entry(name.clone()).or_default();
                trusts.push(findings.clone());
                found.known_as(version, findings.clone())
            };
            let mut dataset = open(&listing.base());
            listing.files[1..].iter().for_each(|layer| dataset.push_stored_layer(open(layer)));
            let journaled = journal.changes_to(name, listing).cloned();
            if let (Some(changes), Some(id)) = (&journaled, catalog.journal) {
                dataset.push_recent_layer(folder.journal(id), changes.clone());
            }
            if dataset.has_layers() {
                let is_same = |known: &KnownOverlay| {
                    known.journaled == journaled
                        && known.files.iter().map(Arc::as_ptr).eq(trusts.iter().map(Arc::as_ptr))
                };
                let known =
                    known_overlays.remove(name).filter(|known| !is_wanted(name) || is_same(known));
                let known = known.unwrap_or_else(|| KnownOverlay {
                    files: trusts,
                    journaled,
                    overlay: <_>::default(),
                });
                dataset.share_overlay(known.overlay.clone());
                overlays.insert(name.clone(), known);
            }
            datasets.insert(dataset);
        }
        datasets
    }
}

impl KnownFile {
    fn open(&mut self, path: &Path, options: OpenOptions) -> Result<Segment> {
        let found = fs::metadata(path).context("open", path)?;
        if !found.is_file() {
            return Err(Error::NotASegment { path: path.to_owned() });
        }
        let stamp = (found.len(), found.modified().ok());
        if stamp != self.stamp {
            *self = Self { stamp, ..Self::default() };
        }
        let bytes = match self.bytes.upgrade() {
            Some(bytes) => bytes,
            None if options.in_memory => Arc::new(fs::read(path).context("read", path)?.into()),
            None => {
                let file = fs::File::open(path).context("open", path)?;
                Arc::new(map_file(&file).context("map", path)?)
            }
        };
        self.bytes = Arc::downgrade(&bytes);
        Segment::parse(Bytes::from_owner(SharedBytes(bytes)), path, options)
    }
}

/// Lets a [`KnownFile`] find a file's bytes for as long as any handle has a slice of them.
struct SharedBytes(Arc<Bytes>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
