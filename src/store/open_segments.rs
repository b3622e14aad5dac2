//! The table of open segments, through which snapshots share mappings and checks.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use bytes::Bytes;
use parking_lot::Mutex;

use super::catalog::{Catalog, Listing};
use super::folder::{Folder, SegmentId};
use crate::error::{Error, IoContext, Result, quoted};
use crate::mapping::map_file;
use crate::section::Origin;
use crate::segment::{Dataset, Datasets, OpenOptions, Segment, Trust};

pub(super) struct OpenSegments {
    pub options: OpenOptions,
    files: Mutex<HashMap<SegmentId, KnownFile>>,
}

/// What is remembered of one file. It keeps no mapping alive.
#[derive(Default)]
struct KnownFile {
    stamp: Stamp,
    bytes: Weak<Bytes>,
    /// Outlives the mapping, so that a snapshot for each request does not check the data each time.
    trust: HashMap<String, Trust>,
}

/// A file's length and time of last change, which tell when it is no longer the one we know.
type Stamp = (u64, Option<SystemTime>);

impl OpenSegments {
    pub fn new(options: OpenOptions) -> Self {
        Self { options, files: Mutex::default() }
    }

    /// Every dataset of `catalog`. One that is not wanted, or cannot be opened, carries its error.
    pub fn datasets(
        &self,
        folder: &Folder,
        catalog: &Catalog,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Datasets {
        let mut by_segment = BTreeMap::<_, Vec<_>>::new();
        for (name, listing) in &catalog.listings {
            by_segment.entry(listing.segment).or_default().push((name, listing));
        }
        let mut files = self.files.lock();
        files.retain(|id, _| by_segment.contains_key(id));
        let mut datasets = Datasets::default();
        for (id, listings) in by_segment {
            let (file, path) = (files.entry(id).or_default(), folder.segment(id));
            let mut segment = None;
            for (name, listing) in listings {
                let origin = || Origin { path: path.clone(), dataset: name.clone() };
                let unreadable =
                    |error: &_| Dataset::unreadable(origin(), listing.signature, error);
                if !is_wanted(name) {
                    let problem =
                        format!("the snapshot was taken without {}", quoted(name.as_bytes()));
                    datasets.insert(unreadable(&Error::invalid(problem)));
                    continue;
                }
                datasets.insert(
                    match segment.get_or_insert_with(|| file.open(&path, self.options)) {
                        Ok(segment) => file.find(segment, name, listing).unwrap_or_else(|| {
                            unreadable(
                                &origin()
                                    .damaged(None, "the file does not hold what the catalog lists"),
                            )
                        }),
                        Err(error) => unreadable(error),
                    },
                );
            }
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

    fn find(&mut self, segment: &Segment, name: &str, listing: &Listing) -> Option<Dataset> {
        let dataset =
            segment.dataset(name).ok().filter(|found| found.signature() == listing.signature)?;
        let trust = self.trust.entry(name.to_owned()).or_insert_with(|| dataset.trust());
        Some(dataset.with_trust(trust.clone()))
    }
}

/// Lets a [`KnownFile`] find a file's bytes for as long as any handle has a slice of them.
struct SharedBytes(Arc<Bytes>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
