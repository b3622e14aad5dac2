//! Holds a transaction's datasets until it ends.
//!
//! Each put appends a whole segment to one file. So a failed put spoils no earlier one, and the
//! transaction can read what it wrote. After a single put the file is the new segment as it
//! stands; after several, the datasets that still count are copied into one.

use std::collections::BTreeMap;
use std::ops::Range;

use super::access::Access;
use super::disk::{DiskFile, Temporary};
use super::folder::{Folder, MERGED, STAGED};
use crate::error::{IoContext, Result};
use crate::layer::Version;
use crate::mapping::map_file;
use crate::options::BuildOptions;
use crate::segment::{Datasets, OpenOptions, Segment, SegmentWriter, Signature};

pub(super) type Writer<'a> = SegmentWriter<&'a mut DiskFile>;

pub(super) struct Staging {
    folder: Folder,
    /// Made by the first put.
    file: Option<(DiskFile, Temporary)>,
    access: Option<Access>,
    /// Where each whole segment lies in the file.
    runs: Vec<Range<u64>>,
    /// The run that has the last version of each dataset.
    latest: BTreeMap<String, (usize, Option<Version>)>,
}

/// A synced segment under a temporary name.
pub(super) struct Sealed {
    pub name: Temporary,
    pub datasets: Vec<(String, Signature, Option<Version>)>,
}

impl Staging {
    pub fn new(folder: Folder) -> Self {
        let access = Access::of([folder.catalog()]).map(Access::private);
        Self { folder, file: None, access, runs: Vec::new(), latest: BTreeMap::new() }
    }

    /// Stages the datasets that `write` writes, and names with their versions. If it fails, nothing
    /// has changed.
    pub fn append<'n>(
        &mut self,
        write: impl FnOnce(&mut Writer<'_>) -> Result<Vec<(&'n str, Option<Version>)>>,
    ) -> Result<()> {
        let (file, name) = match &mut self.file {
            Some(file) => file,
            none => none.insert(Temporary::create(&self.folder.segments(), STAGED, self.access)?),
        };
        let path = name.path();
        // An earlier failure to cut the file back leaves bytes to step over.
        let start = file.len().context("write", path)?;
        file.seek(start).context("write", path)?;
        let written = write_segment(file, write).inspect_err(|_| drop(file.set_len(start)))?;
        let end = file.len().context("write", path)?;
        for (name, version) in written {
            self.latest.insert(name.to_owned(), (self.runs.len(), version));
        }
        self.runs.push(start..end);
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.latest.keys()
    }

    pub fn contains(&self, name: &str) -> bool {
        self.latest.contains_key(name)
    }

    pub fn remove(&mut self, name: &str) {
        self.latest.remove(name);
    }

    /// The last version of each staged dataset.
    pub fn datasets(&self) -> Result<Datasets> {
        let mut datasets = Datasets::default();
        let Some((file, _)) = self.file.as_ref().filter(|_| !self.latest.is_empty()) else {
            return Ok(datasets);
        };
        let bytes = map_file(file.file()).context("map", file.path())?;
        for (index, run) in self.runs.iter().enumerate() {
            let run = bytes.slice(run.start as usize..run.end as usize);
            let segment = Segment::parse(run, file.path(), OpenOptions::new())?;
            for dataset in segment.datasets() {
                if let Some(&(_, version)) =
                    self.latest.get(dataset.name()).filter(|last| last.0 == index)
                {
                    datasets.insert(dataset.known_as(version, <_>::default()));
                }
            }
        }
        Ok(datasets)
    }

    /// Makes one durable segment of the staged datasets, if there are any.
    pub fn seal(&mut self, access: Option<Access>) -> Result<Option<Sealed>> {
        let datasets = self.datasets()?;
        let Some(staged) = self.file.take().filter(|_| !self.latest.is_empty()) else {
            return Ok(None);
        };
        let whole = 0..staged.0.len().context("read", staged.0.path())?;
        let (file, name) = if self.runs == [whole] {
            staged
        } else {
            let mut merged = Temporary::create(&self.folder.segments(), MERGED, self.access)?;
            write_segment(&mut merged.0, |writer| {
                datasets.datasets().try_for_each(|one| writer.copy_bytes(one.name(), one))
            })?;
            merged
        };
        Access::apply(access, file.file());
        file.sync().context("sync", file.path())?;
        let datasets = datasets
            .datasets()
            .map(|one| (one.name().to_owned(), one.signature(), self.latest[one.name()].1));
        Ok(Some(Sealed { name, datasets: datasets.collect() }))
    }
}

pub(super) fn write_segment<R>(
    file: &mut DiskFile,
    write: impl FnOnce(&mut Writer<'_>) -> Result<R>,
) -> Result<R> {
    let path = file.path().to_owned();
    let mut writer = SegmentWriter::named(file, &path);
    let result = write(&mut writer)?;
    writer.finish()?;
    Ok(result)
}

/// Merges those that have layers.
pub(super) fn copy_all(
    datasets: &Datasets,
    options: &BuildOptions,
    writer: &mut Writer<'_>,
) -> Result<()> {
    datasets.datasets().try_for_each(|dataset| writer.copy_with(dataset.name(), dataset, options))
}
