//! One state of a dataset as open files, which another process can read whatever becomes of the store.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::{Dataset, Datasets, OpenOptions, Segment};
use crate::error::{Error, IoContext, Result};
use crate::layer::Version;
use crate::mapping::map_file;

/// The base, then each layer, and then each attachment, which has its hash.
type PinnedFiles = Vec<(File, Option<[u8; 16]>)>;

impl Dataset {
    /// Opens its files again. What has none, or none any more, is copied to a file without a name in `temp_dir`.
    #[doc(hidden)] // For the Python package; no part of the API.
    pub fn pin(&self, temp_dir: &Path) -> Result<PinnedFiles> {
        let parts = self.apart()?.into_iter().map(|(part, _)| (part, None));
        let attached =
            self.attached().map(|part| (part.clone(), part.base.version.map(|hash| hash.0)));
        let pin = |(part, hash): (Self, _)| {
            let is_same = |file: &File| {
                find(file, self.name()).is_ok_and(|own| own.signature() == part.signature())
            };
            if let Some(file) = File::open(part.path()).ok().filter(is_same) {
                return Ok((file, hash));
            }
            let copy = |mut file: File| {
                part.as_segment().iter().try_for_each(|run| file.write_all(run)).map(|()| file)
            };
            Ok((
                tempfile::tempfile_in(temp_dir)
                    .and_then(copy)
                    .context("write a copy in", temp_dir)?,
                hash,
            ))
        };
        parts.chain(attached).map(pin).collect()
    }
}

impl Datasets {
    /// The dataset that was [pinned](Dataset::pin). It checks no checksum, which is left to whoever pinned it.
    #[doc(hidden)] // For the Python package; no part of the API.
    pub fn of_pinned(name: &str, files: &PinnedFiles) -> Result<Self> {
        let ((base, _), others) =
            files.split_first().ok_or_else(|| Error::invalid("no file was pinned"))?;
        let (mut dataset, mut datasets) = (find(base, name)?, Self::default());
        for (file, hash) in others {
            match (find(file, name)?, hash) {
                (layer, None) => dataset.push_stored_layer(layer),
                (column, &Some(hash)) => {
                    dataset.attach(column.known_as(0, Some(Version(hash)), <_>::default()))
                }
            }
        }
        datasets.insert(dataset);
        Ok(datasets)
    }
}

fn find(file: &File, name: &str) -> Result<Dataset> {
    let path = Path::new("(pinned)");
    let segment = Segment::parse(
        map_file(file).context("map", path)?,
        path,
        OpenOptions::new().verify(false),
    )?;
    segment.dataset(name).cloned()
}
