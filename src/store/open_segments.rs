//! The table of open segments, through which snapshots share mappings, checks and overlays.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, thread};

use bytes::Bytes;

use super::catalog::{Listing, Placement};
use super::committed::Committed;
use super::folder::{Folder, SegmentId};
use crate::error::{Error, IoContext, Result, quoted};
use crate::mapping::map_file;
use crate::section::Origin;
use crate::segment::{Dataset, Datasets, Findings, OpenOptions, Segment, Signature};
use crate::sync::Mutex;

/// A store that is opened so many times with no such pause is busy. It then keeps its last datasets until
/// there is one, so that a snapshot costs what has changed. Windows would delete no file meanwhile.
const OPENINGS_WHEN_BUSY: u32 = 8;
const PAUSE: Duration = Duration::from_secs(2);
/// Of so few files, it looks each time whether another program has replaced one.
const FEW_FILES: usize = 32;

pub(super) struct OpenSegments {
    pub options: OpenOptions,
    known: Mutex<KnownFiles>,
}

#[derive(Default)]
struct KnownFiles {
    files: HashMap<SegmentId, KnownFile>,
    /// What a merge has found out about the datasets that it is about to commit.
    expected: HashMap<String, (Signature, Weak<Findings>)>,
    /// How many there have been since the last pause, and when the last was.
    openings: Option<(u32, Instant)>,
    kept: Option<(Committed, Datasets)>,
}

/// What is remembered of one file. It keeps no mapping alive.
#[derive(Default)]
struct KnownFile {
    stamp: FileStamp,
    bytes: Weak<Bytes>,
    /// They outlive the mapping, so that a snapshot for each request does not check the data each time.
    findings: HashMap<String, Arc<Findings>>,
}

/// A file's length and time of last change, which tell when it is no longer the one we know.
type FileStamp = (u64, Option<SystemTime>);

impl OpenSegments {
    pub fn new(options: OpenOptions) -> Self {
        Self { options, known: Mutex::default() }
    }

    /// Every dataset that is committed, and those of the `wanted` ones that could not be opened. These,
    /// and those that are not wanted, carry an error.
    pub fn datasets(
        self: &Arc<Self>,
        folder: &Folder,
        now: &Committed,
        wanted: Option<&BTreeSet<String>>,
    ) -> (Datasets, Vec<String>) {
        let mut known = self.known.lock();
        let is_same = |(&id, file): (&SegmentId, &KnownFile)| {
            stamp(&folder.segment(id)).is_ok_and(|found| found == file.stamp)
        };
        let earlier = known.kept.take_if(|_| wanted.is_none());
        let has_same_catalog =
            earlier.as_ref().is_some_and(|(then, _)| Arc::ptr_eq(&then.catalog, &now.catalog));
        if !has_same_catalog {
            let live = now.catalog.live();
            known.files.retain(|id, _| live.contains(id) || *id >= now.catalog.next_id);
        }
        let usable = earlier
            .as_ref()
            .filter(|_| known.files.len() > FEW_FILES || known.files.iter().all(is_same));
        let names: Vec<_> = match usable {
            Some((then, _)) if has_same_catalog => {
                then.journaled().chain(now.journaled()).map(|(name, ..)| name).collect()
            }
            _ => now.catalog.listings.keys().collect(),
        };
        let mut datasets =
            usable.filter(|_| has_same_catalog).map(|(_, all)| all.clone()).unwrap_or_default();
        let mut opener =
            Opener { folder, options: self.options, known: &mut known, segments: HashMap::new() };
        let mut failed = Vec::new();
        for name in names {
            let (listing, is_wanted) =
                (&now.catalog.listings[name], wanted.is_none_or(|wanted| wanted.contains(name)));
            let journaled = now.journal.changes_to(name, listing);
            let same = usable.and_then(|(then, all)| {
                let old =
                    then.catalog.listings.get(name).filter(|old| old.files == listing.files)?;
                Some((all.get(name)?, then.journal.changes_to(name, old)))
            });
            let mut dataset = match (same, journaled) {
                (Some((dataset, None)), None) => dataset.clone(),
                (Some((dataset, Some(old))), Some(new)) if old.is(new) => {
                    datasets.insert(dataset.clone());
                    continue;
                }
                (Some((dataset, _)), _) => dataset.in_files(),
                (None, _) => opener.open(name, listing, is_wanted),
            };
            if let Some((commits, id)) = journaled.zip(now.catalog.journal) {
                dataset.push_recent_layer(folder.journal(id), commits.clone());
            }
            failed.extend((is_wanted && dataset.is_unreadable()).then(|| name.clone()));
            datasets.insert(dataset);
        }
        if !cfg!(windows) && wanted.is_none() && self.is_busy(&mut known) && failed.is_empty() {
            known.kept = Some((now.clone(), datasets.clone()));
        }
        // The last unmapping of a deleted file takes long.
        drop((known, earlier));
        (datasets, failed)
    }

    pub fn keeps_datasets(&self) -> bool {
        self.known.lock().kept.is_some()
    }

    /// What is known of these holds for their copies in the next segment, while the outcome lives.
    pub fn expect(&self, datasets: &[Dataset]) -> Vec<Arc<Findings>> {
        let expected = datasets
            .iter()
            .map(|one| (one.name().to_owned(), (one.signature(), Arc::downgrade(one.findings()))));
        self.known.lock().expected = expected.collect();
        datasets.iter().map(|one| one.findings().clone()).collect()
    }

    /// Counts an opening. The one that makes the store busy starts a thread, which waits for the next pause.
    fn is_busy(self: &Arc<Self>, known: &mut KnownFiles) -> bool {
        let is_recent =
            |&(count, last): &(u32, Instant)| count >= OPENINGS_WHEN_BUSY || last.elapsed() < PAUSE;
        let mut count =
            known.openings.filter(is_recent).map_or(1, |(count, _)| count.saturating_add(1));
        if count == OPENINGS_WHEN_BUSY {
            let segments = Arc::downgrade(self);
            let watch = move || {
                while segments.upgrade().is_some_and(|segments| !segments.rest()) {
                    thread::sleep(PAUSE / 4)
                }
            };
            count -= u32::from(
                thread::Builder::new().name("tersedb-unmap".into()).spawn(watch).is_err(),
            );
        }
        known.openings = Some((count, Instant::now()));
        count >= OPENINGS_WHEN_BUSY
    }

    /// Lets go of the kept datasets if there has been a pause, and says so.
    fn rest(&self) -> bool {
        let mut known = self.known.lock();
        let has_paused = known.openings.take_if(|(_, last)| last.elapsed() >= PAUSE).is_some();
        let kept = known.kept.take_if(|_| has_paused);
        drop((known, kept));
        has_paused
    }
}

struct Opener<'a> {
    folder: &'a Folder,
    options: OpenOptions,
    known: &'a mut KnownFiles,
    segments: HashMap<SegmentId, Result<Segment>>,
}

impl Opener<'_> {
    fn open(&mut self, name: &str, listing: &Listing, is_wanted: bool) -> Dataset {
        let mut dataset = self.open_file(name, listing.base(), is_wanted);
        listing.files[1..]
            .iter()
            .for_each(|&layer| dataset.push_stored_layer(self.open_file(name, layer, is_wanted)));
        listing
            .attached
            .iter()
            .for_each(|&file| dataset.attach(self.open_file(name, file, is_wanted)));
        dataset
    }

    fn open_file(
        &mut self,
        name: &str,
        Placement { segment: id, signature, version }: Placement,
        is_wanted: bool,
    ) -> Dataset {
        let path = || self.folder.segment(id);
        let origin = || Origin { path: path(), dataset: name.to_owned() };
        let unreadable = |error: &_| Dataset::unreadable(origin(), signature, error);
        if !is_wanted {
            return unreadable(&Error::invalid(format!(
                "the snapshot was taken without {}",
                quoted(name.as_bytes())
            )));
        }
        let file = self.known.files.entry(id).or_default();
        let found =
            match self.segments.entry(id).or_insert_with(|| file.open(&path(), self.options)) {
                Ok(segment) => segment.get(name).filter(|found| found.signature() == signature),
                Err(error) => return unreadable(error),
            };
        let Some(found) = found else {
            return unreadable(
                &origin().damaged(None, "the file does not hold what the catalog lists"),
            );
        };
        let expected = self.known.expected.get(name).filter(|(expected, _)| *expected == signature);
        let findings = file.findings.entry(name.to_owned());
        let findings = findings
            .or_insert_with(|| expected.and_then(|(_, found)| found.upgrade()).unwrap_or_default());
        found.known_as(id, version, findings.clone())
    }
}

fn stamp(path: &Path) -> Result<FileStamp> {
    let found = fs::metadata(path).context("open", path)?;
    found
        .is_file()
        .then(|| (found.len(), found.modified().ok()))
        .ok_or_else(|| Error::NotASegment { path: path.to_owned() })
}

impl KnownFile {
    fn open(&mut self, path: &Path, options: OpenOptions) -> Result<Segment> {
        let stamp = stamp(path)?;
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
