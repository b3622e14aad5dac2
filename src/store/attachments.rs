//! The files of large columns, on their way into a store.

use super::access::Access;
use super::disk::{DiskFile, Temporary};
use super::folder::{Folder, MERGING};
use crate::error::{IoContext, Result};
use crate::layer::Version;
use crate::section::{Bundle, COLUMN};
use crate::segment::{ATTACHMENT, Dataset, Segment, SegmentWriter, Signature};

pub(super) enum Attachment {
    /// Synced, under a temporary name.
    Sealed(Temporary, Signature, Version),
    /// The dataset's listing may have it already. If it does not, it is copied.
    Known(Dataset),
}

/// Those of a transaction or a merge: each as a dataset, with its file if that is new.
pub(super) struct Attachments {
    folder: Folder,
    prefix: &'static str,
    files: Vec<(Dataset, Option<(DiskFile, Temporary)>)>,
}

impl Attachments {
    pub fn new(folder: Folder, prefix: &'static str) -> Self {
        Self { folder, prefix, files: Vec::new() }
    }

    /// Takes a column of the dataset `name`, and gives its file's hash.
    pub fn add(&mut self, name: &str, column: Bundle<'_>) -> Result<Version> {
        if let Bundle::Large(large) = column
            && let Some(file) = Dataset::holding(large)
            && file.name() == name
        {
            let hash = file.hash();
            self.files.push((file, None));
            return hash;
        }
        let mut file = temporary_segment(&self.folder, self.prefix)?;
        let path = file.1.path().to_owned();
        let mut writer = SegmentWriter::named(&mut file.0, &path);
        let ((), hash) = writer.put_sections(name, ATTACHMENT, None, |out| match column {
            Bundle::New(tape) => out.tape("column", COLUMN, &[], tape),
            Bundle::Large(large) => {
                large.check(true).and_then(|()| out.bytes("column", COLUMN, &[], &large.bytes()))
            }
        })?;
        writer.finish()?;
        let dataset = Segment::open(&path)?.dataset(name)?.known_as(0, Some(hash), <_>::default());
        self.files.push((dataset, Some(file)));
        Ok(hash)
    }

    /// Gives a staged base the files that it needs.
    pub fn attach_to(&self, base: &mut Dataset) -> Result<()> {
        for hash in if self.files.is_empty() { Vec::new() } else { base.needs()? } {
            self.find(base.name(), hash)
                .into_iter()
                .for_each(|at| base.attach(self.files[at].0.clone()));
        }
        Ok(())
    }

    /// Makes the files of a staged base durable.
    pub fn seal(&mut self, base: &Dataset, access: Option<Access>) -> Result<Vec<Attachment>> {
        let mut sealed = Vec::new();
        for hash in base.attached().map(|file| file.hash()).collect::<Result<Vec<_>>>()? {
            sealed.extend(
                match self.find(base.name(), hash).map(|at| self.files.swap_remove(at)) {
                    Some((dataset, Some((file, name)))) => {
                        Access::apply(access, file.file());
                        file.sync().context("sync", file.path())?;
                        Some(Attachment::Sealed(name, dataset.signature(), hash))
                    }
                    known => known.map(|(dataset, _)| Attachment::Known(dataset)),
                },
            );
        }
        Ok(sealed)
    }

    fn find(&self, name: &str, hash: Version) -> Option<usize> {
        self.files
            .iter()
            .position(|(file, _)| file.name() == name && file.hash().is_ok_and(|own| own == hash))
    }
}

/// Copies a column's file from wherever it is mapped.
pub(super) fn copy(
    folder: &Folder,
    prefix: &str,
    known: &Dataset,
    access: Option<Access>,
) -> Result<Temporary> {
    let (mut file, name) = temporary_segment(folder, prefix)?;
    let mut writer = SegmentWriter::named(&mut file, name.path());
    writer.copy_bytes(known.name(), known).and_then(|()| writer.finish())?;
    Access::apply(access, file.file());
    file.sync().context("sync", file.path()).map(|()| name)
}

/// A file among the segments, which only its owner may read until it is sealed.
pub(super) fn temporary_segment(folder: &Folder, prefix: &str) -> Result<(DiskFile, Temporary)> {
    let access = Access::of([folder.catalog()]).map(Access::private);
    let mut created = Temporary::create(&folder.segments(), prefix, access)?;
    if prefix == MERGING {
        created.0.sync_as_it_goes();
    }
    Ok(created)
}
