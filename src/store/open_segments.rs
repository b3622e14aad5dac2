//! The table of open segments, through which snapshots share mappings and checks.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use bytes::Bytes;
use parking_lot::Mutex;

use super::catalog::{Catalog, Entry};
use super::folder::{Folder, SegmentId};
use crate::error::{Error, IoContext, Result};
use crate::mapping::map_file;
use crate::section::Origin;
use crate::segment::{Dataset, Datasets, OpenOptions, Segment, Trust};

pub(super) struct OpenSegments {
    pub options: OpenOptions,
    slots: Mutex<HashMap<SegmentId, Slot>>,
}

/// What is remembered of one file. It keeps no mapping alive.
#[derive(Default)]
struct Slot {
    stamp: Stamp,
    bytes: Weak<Bytes>,
    /// Outlives the mapping, so that a snapshot for each request does not check the data each time.
    trust: HashMap<String, Trust>,
}

/// A file's length and time of last change, which tell when it is no longer the one we know.
type Stamp = (u64, Option<SystemTime>);

impl OpenSegments {
    pub fn new(options: OpenOptions) -> Self {
        Self { options, slots: Mutex::default() }
    }

    /// Every dataset of `catalog`. One that cannot be opened carries its error.
    pub fn datasets(&self, folder: &Folder, catalog: &Catalog) -> Datasets {
        let mut wanted = BTreeMap::<_, Vec<_>>::new();
        for (name, entry) in &catalog.entries {
            wanted.entry(entry.segment).or_default().push((name, entry));
        }
        let mut slots = self.slots.lock();
        slots.retain(|id, _| wanted.contains_key(id));
        let mut datasets = Datasets::default();
        for (id, entries) in wanted {
            let (slot, path) = (slots.entry(id).or_default(), folder.segment(id));
            let segment = slot.open(&path, self.options);
            for (name, entry) in entries {
                let origin = || Origin { path: path.clone(), dataset: name.clone() };
                let found = segment.as_ref().map(|segment| slot.find(segment, name, entry));
                datasets.insert(match found {
                    Ok(Some(dataset)) => dataset,
                    Ok(None) => {
                        let problem = "the file does not hold what the catalog lists";
                        let error = origin().damaged(None, problem);
                        Dataset::unreadable(origin(), entry.summary, &error)
                    }
                    Err(error) => Dataset::unreadable(origin(), entry.summary, error),
                });
            }
        }
        datasets
    }
}

impl Slot {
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
        Segment::parse(Bytes::from_owner(Shared(bytes)), path, options)
    }

    fn find(&mut self, segment: &Segment, name: &str, entry: &Entry) -> Option<Dataset> {
        let dataset =
            segment.dataset(name).ok().filter(|found| found.summary() == entry.summary)?;
        let trust = self.trust.entry(name.to_owned()).or_insert_with(|| dataset.trust());
        Some(dataset.with_trust(trust.clone()))
    }
}

/// Lets a [`Slot`] find a file's bytes for as long as any handle has a slice of them.
struct Shared(Arc<Bytes>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
