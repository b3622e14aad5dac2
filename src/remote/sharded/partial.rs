//! A copy of an object that has only the blocks that were asked for.
//!
//! The tasks that share a temporary folder share the file. A block is there if it passes its
//! checksum, so they keep no other record, and two that fetch one block write the same bytes.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use super::task::Task;
use crate::error::{IoContext, Result};
use crate::remote::digest::Digest;
use crate::remote::location::Service;
use crate::remote::lock::lock;
use crate::remote::object::Object;
use crate::segment::Dataset;

pub(super) struct PartialCopy<'a> {
    task: &'a Task,
    object: Object,
    file: File,
    path: PathBuf,
}

impl<'a> PartialCopy<'a> {
    /// It starts with the bytes that are `wanted` of each section, which only the first task fetches.
    pub fn open(
        task: &'a Task,
        object: Object,
        wanted: impl Fn(&str) -> Range<u64>,
    ) -> Result<(Self, Dataset)> {
        let (bucket, name) = (&task.remote.bucket, &task.plan.name);
        let own = Digest::of([&task.plan.url, &object.file.path()]);
        let path = task.options.temp_dir.join(format!("tersedb-{own}"));
        let _lock = lock(&path.with_extension("lock"), &task.options.cancel)?;
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let mut copy = Self { task, object, file: file.context("create", &path)?, path };
        if bucket.identified(name, object, &copy.file).is_err() {
            match bucket.location.service {
                // Not every web server takes ranges.
                Service::Http => copy.download(0..object.size)?,
                _ => Dataset::ends_of_segment(object.size)
                    .into_iter()
                    .try_for_each(|end| copy.download(end))?,
            }
        }
        let dataset = bucket.identified(name, object, &copy.file)?;
        copy.fill(&dataset, wanted)?;
        Ok((copy, dataset))
    }

    pub fn fill(&mut self, dataset: &Dataset, wanted: impl Fn(&str) -> Range<u64>) -> Result<()> {
        let missing = self.lacking(dataset.blocks(wanted)?)?;
        for run in missing.chunk_by(|one, next| one.0.end == next.0.start) {
            self.download(run[0].0.start..run[run.len() - 1].0.end)?;
        }
        self.lacking(missing)?.first().map_or(Ok(()), |(place, _)| {
            let problem = format!("the checksum of its bytes {place:?} does not match");
            Err(self.task.remote.bucket.damaged(&self.object.file.path(), problem))
        })
    }

    fn lacking(&mut self, blocks: Vec<(Range<u64>, u32)>) -> Result<Vec<(Range<u64>, u32)>> {
        let (mut bytes, mut lacking) = (Vec::new(), Vec::new());
        for (place, checksum) in blocks {
            bytes.resize((place.end - place.start) as usize, 0);
            let read = self
                .file
                .seek(SeekFrom::Start(place.start))
                .and_then(|_| self.file.read_exact(&mut bytes));
            read.context("read", &self.path)?;
            lacking.extend((crc32fast::hash(&bytes) != checksum).then_some((place, checksum)));
        }
        Ok(lacking)
    }

    fn download(&mut self, range: Range<u64>) -> Result<()> {
        let (file, out) = (self.object.file.path(), (&mut self.file, &*self.task.options.temp_dir));
        self.task.remote.bucket.download((&file, self.object.size), range, out, &|_| {})
    }
}
