//! Holds a transaction's datasets until it ends.
//!
//! Each put appends a whole segment to one file. So a failed put spoils no earlier one, and the
//! transaction can read what it wrote. After a single put the file is the new segment as it
//! stands; after several, the datasets that still count are copied into one.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use super::disk::{self, DiskFile};
use super::folder::Folder;
use crate::error::{IoContext, Result};
use crate::mapping::map_file;
use crate::segment::{Datasets, OpenOptions, Segment, SegmentWriter, Summary};

pub(super) type Writer<'a> = SegmentWriter<&'a mut DiskFile>;

pub(super) struct Staging {
    folder: Folder,
    /// Made by the first put.
    file: Option<DiskFile>,
    /// Where each whole segment lies in the file.
    runs: Vec<Range<u64>>,
    /// The run that has the last version of each dataset.
    latest: BTreeMap<String, usize>,
}

/// A synced segment under a temporary name.
pub(super) struct Sealed {
    pub path: PathBuf,
    pub datasets: Vec<(String, Summary)>,
}

impl Staging {
    pub fn new(folder: Folder) -> Self {
        Self { folder, file: None, runs: Vec::new(), latest: BTreeMap::new() }
    }

    /// Stages the datasets `names`, which `write` writes. If it fails, nothing has changed.
    pub fn append<R>(
        &mut self,
        names: &[&str],
        write: impl FnOnce(&mut Writer<'_>) -> Result<R>,
    ) -> Result<R> {
        let path = self.folder.staged();
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(DiskFile::create(&path)?),
        };
        // An earlier failure to cut the file back leaves bytes to step over.
        let start = file.len().context("write", &path)?;
        file.seek(start).context("write", &path)?;
        let result = write_segment(file, write).inspect_err(|_| drop(file.set_len(start)))?;
        let end = file.len().context("write", &path)?;
        self.latest.extend(names.iter().map(|&name| (name.to_owned(), self.runs.len())));
        self.runs.push(start..end);
        Ok(result)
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
        let Some(file) = self.file.as_ref().filter(|_| !self.latest.is_empty()) else {
            return Ok(datasets);
        };
        let bytes = map_file(file.file()).context("map", file.path())?;
        for (index, run) in self.runs.iter().enumerate() {
            let run = bytes.slice(run.start as usize..run.end as usize);
            let segment = Segment::parse(run, file.path(), OpenOptions::new())?;
            (segment.datasets().filter(|dataset| self.latest.get(dataset.name()) == Some(&index)))
                .for_each(|dataset| datasets.insert(dataset.clone()));
        }
        Ok(datasets)
    }

    /// Makes one durable segment of the staged datasets, if there are any.
    pub fn seal(&mut self) -> Result<Option<Sealed>> {
        let datasets = self.datasets()?;
        let Some(staged) = self.file.take().filter(|_| !self.latest.is_empty()) else {
            return Ok(None);
        };
        let whole = 0..staged.len().context("read", staged.path())?;
        let file = if self.runs == [whole] {
            staged
        } else {
            let mut merged = DiskFile::create(&self.folder.merged())?;
            write_segment(&mut merged, |writer| copy_all(&datasets, writer))?;
            merged
        };
        file.sync().context("sync", file.path())?;
        let datasets = datasets.datasets().map(|one| (one.name().to_owned(), one.summary()));
        Ok(Some(Sealed { path: file.path().to_owned(), datasets: datasets.collect() }))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        self.file = None;
        let _ = disk::remove(&self.folder.staged());
        let _ = disk::remove(&self.folder.merged());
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

pub(super) fn copy_all(datasets: &Datasets, writer: &mut Writer<'_>) -> Result<()> {
    datasets.datasets().try_for_each(|dataset| writer.copy(dataset.name(), dataset))
}
