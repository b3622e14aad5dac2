//! Holds the datasets of a transaction or a merge until it ends.
//!
//! Each put appends a whole segment to one file. So a failed put spoils no earlier one, and the
//! transaction can read what it wrote. After a single put the file is the new segment as it
//! stands; after several, the datasets that still count are copied into one.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;

use super::access::Access;
use super::attachments::{Attachment, Attachments, temporary_segment};
use super::catalog::Catalog;
use super::disk::{DiskFile, Temporary};
use super::folder::Folder;
use crate::error::{IoContext, Result};
use crate::layer::Version;
use crate::mapping::map_file;
use crate::options::BuildOptions;
use crate::segment::{Dataset, OpenOptions, Segment, SegmentWriter, Signature};

pub(super) type Writer<'a> = SegmentWriter<&'a mut DiskFile>;

pub(super) struct Staging {
    folder: Folder,
    prefix: &'static str,
    /// Made by the first put.
    file: Option<(DiskFile, Temporary)>,
    /// Where each whole segment lies in the file.
    runs: Vec<Range<u64>>,
    /// The run that has the last version of each dataset.
    latest: BTreeMap<String, (usize, Option<Version>)>,
    attachments: Attachments,
}

/// A synced segment under a temporary name.
pub(super) struct SyncedSegment {
    pub name: Temporary,
    pub datasets: Vec<(String, Signature, Option<Version>)>,
    /// The files of their large columns.
    pub attached: Vec<(String, Vec<Attachment>)>,
}

impl Staging {
    pub fn new(folder: Folder, prefix: &'static str) -> Self {
        let attachments = Attachments::new(folder.clone(), prefix);
        Self { folder, prefix, file: None, runs: Vec::new(), latest: BTreeMap::new(), attachments }
    }

    /// Stages the datasets that `write` writes, and names with their versions. If it fails, nothing
    /// has changed.
    pub fn append<'n>(
        &mut self,
        write: impl FnOnce(&mut Writer<'_>, &mut Attachments) -> Result<Vec<(&'n str, Option<Version>)>>,
    ) -> Result<()> {
        let (file, name) = match self.file.take() {
            Some(file) => self.file.insert(file),
            None => self.file.insert(temporary_segment(&self.folder, self.prefix)?),
        };
        let path = name.path();
        // An earlier failure to cut the file back leaves bytes to step over.
        let start = file.len().context("write", path)?;
        file.seek(start).context("write", path)?;
        let written = write_segment(file, |writer| write(writer, &mut self.attachments))
            .inspect_err(|_| drop(file.set_len(start)))?;
        let end = file.len().context("write", path)?;
        for (name, version) in written {
            self.latest.insert(name.to_owned(), (self.runs.len(), version));
        }
        self.runs.push(start..end);
        Ok(())
    }

    /// Stages a dataset with its layers merged, under its version.
    pub fn copy(&mut self, datasets: &[&Dataset], options: &BuildOptions) -> Result<()> {
        self.append(|writer, attachments| {
            for one in datasets {
                writer.copy_with(
                    one.name(),
                    one,
                    options,
                    Some(&mut |column| attachments.add(one.name(), column)),
                )?;
            }
            datasets.iter().map(|one| Ok((one.name(), Some(one.version()?)))).collect()
        })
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

    /// The last version of each of these that is staged.
    pub fn datasets<'n>(
        &mut self,
        names: impl Iterator<Item = &'n String>,
    ) -> Result<Vec<Dataset>> {
        /// A process may have only so many mappings.
        const SMALLEST_MAPPED: u64 = 64 << 10;
        let (mut segments, mut datasets, mut mapped) = (BTreeMap::new(), Vec::new(), None);
        let Some((file, _)) = &mut self.file else { return Ok(datasets) };
        for (name, &(run, version)) in names.filter_map(|name| self.latest.get_key_value(name)) {
            if let Entry::Vacant(segment) = segments.entry(run) {
                let Range { start, end } = self.runs[run];
                let bytes = if end - start < SMALLEST_MAPPED {
                    let mut bytes = vec![0; (end - start) as usize];
                    file.read_at(start, &mut bytes)
                        .context("read", file.path())
                        .map(|()| bytes.into())?
                } else {
                    let all = mapped.take().map_or_else(|| map_file(file.file()), Ok);
                    mapped
                        .insert(all.context("map", file.path())?)
                        .slice(start as usize..end as usize)
                };
                segment.insert(Segment::parse(bytes, file.path(), OpenOptions::new())?);
            }
            let mut dataset = segments[&run].dataset(name)?.known_as(0, version, <_>::default());
            self.attachments.attach_to(&mut dataset)?;
            datasets.push(dataset);
        }
        Ok(datasets)
    }

    /// Makes one durable segment of the staged datasets, if there are any. It is as open to others as
    /// the bases that they have in `catalog`.
    pub fn seal(&mut self, catalog: &Catalog) -> Result<Option<SyncedSegment>> {
        let datasets = self.datasets(Vec::from_iter(self.names().cloned()).iter())?;
        let Some(staged) = self.file.take().filter(|_| !self.latest.is_empty()) else {
            return Ok(None);
        };
        let whole = 0..staged.0.len().context("read", staged.0.path())?;
        let (file, name) = if self.runs == [whole] {
            staged
        } else {
            let mut merged = temporary_segment(&self.folder, self.prefix)?;
            write_segment(&mut merged.0, |writer| {
                datasets.iter().try_for_each(|one| writer.copy_bytes(one.name(), one))
            })?;
            merged
        };
        let access = catalog.access(self.names(), &self.folder);
        let mut seal =
            |base: &Dataset| Ok((base.name().to_owned(), self.attachments.seal(base, access)?));
        let attached = datasets
            .iter()
            .filter(|one| one.attached().next().is_some())
            .map(&mut seal)
            .collect::<Result<_>>()?;
        Access::apply(access, file.file());
        file.sync().context("sync", file.path())?;
        let datasets = datasets
            .iter()
            .map(|one| (one.name().to_owned(), one.signature(), self.latest[one.name()].1));
        Ok(Some(SyncedSegment { name, datasets: datasets.collect(), attached }))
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
