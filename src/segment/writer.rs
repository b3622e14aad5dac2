//! Streams a segment out, front to back.

use std::collections::BTreeSet;
use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use zerocopy::little_endian::U32;
use zerocopy::{FromZeros, IntoBytes};

use super::Dataset;
use super::format::{
    BLOCK_BYTES, DatasetRow, Footer, Header, MAGIC, SectionRow, VERSION, check_name, checksum,
    own_checksum,
};
use super::layer::{LAYER_KINDS, LayerPosition, write_layer};
use super::pages::PageWriter;
use crate::error::{Error, IoContext, Result};
use crate::layer::{BaseHasher, Changes, Version};
use crate::options::BuildOptions;
use crate::section::{ALIGNMENT, Attach, DatasetBuilder, Report, SectionDescriptor, SectionWriter};

const COPIED_AT_ONCE: usize = 16 << 20;

/// Writes a segment that stands alone, to be shipped as a file or embedded in a program.
///
/// ```
/// use tersedb::{Segment, SegmentWriter, SetBuilder};
///
/// let mut primes = SetBuilder::new();
/// primes.insert(7)?;
/// let mut writer = SegmentWriter::new(Vec::new());
/// writer.put("primes", primes)?;
/// let segment = Segment::from_bytes(writer.finish()?)?;
/// assert_eq!(segment.set("primes")?.select(0), Some(7));
/// # Ok::<(), tersedb::Error>(())
/// ```
pub struct SegmentWriter<W> {
    out: PageWriter<W>,
    path: PathBuf,
    written: u64,
    /// Where the last whole dataset ends. Bytes past it are from one that failed.
    sound: u64,
    rows: Vec<DatasetRow>,
    /// End to end, and by themselves.
    names: (String, BTreeSet<String>),
}

impl<W: Write> SegmentWriter<W> {
    /// Starts a segment. It has its own buffer, so `out` needs none.
    pub fn new(out: W) -> Self {
        Self::named(out, Path::new("the segment"))
    }

    /// Starts a segment whose errors name `path`.
    pub(crate) fn named(out: W, path: &Path) -> Self {
        let path = path.to_owned();
        Self {
            out: PageWriter::new(out),
            path,
            written: 0,
            sound: 0,
            rows: Vec::new(),
            names: <_>::default(),
        }
    }

    /// Builds a dataset into the segment. If that fails part of the way, so does every later call.
    pub fn put<B: DatasetBuilder>(&mut self, name: &str, builder: B) -> Result<Report> {
        Ok(self.put_sections(name, B::KIND as u32, None, |out| builder.encode(out))?.0)
    }

    /// Writes changes to a dataset of this kind.
    pub(crate) fn put_layer(
        &mut self,
        name: &str,
        kind: u32,
        changes: &Changes,
        footing: &LayerPosition,
    ) -> Result<()> {
        self.put_sections(name, kind.saturating_add(LAYER_KINDS), None, |out| {
            write_layer(kind, changes, footing, out)
        })
        .map(drop)
    }

    /// Also gives the hash of what it wrote. Without `attach`, large columns lie among the other sections.
    pub(crate) fn put_sections<R>(
        &mut self,
        name: &str,
        kind: u32,
        attach: Option<Attach<'_>>,
        write: impl FnOnce(&mut SectionWriter<'_>) -> Result<R>,
    ) -> Result<(R, Version)> {
        self.begin(name)?;
        let start = self.written;
        let (mut blocks, mut hasher) = (BlockChecksums::default(), BaseHasher::new());
        let mut sink = |bytes: &[u8]| {
            blocks.update(bytes);
            hasher.update(bytes);
            self.write(bytes)
        };
        let mut sections = SectionWriter::new(&mut sink, attach.map(|attach| attach as _));
        let result = write(&mut sections)?;
        let table: Vec<_> = sections.finish().iter().map(SectionRow::new).collect();
        let blocks = blocks.finish();
        let row = DatasetRow {
            body_len: (self.written - start).into(),
            section_count: (table.len() as u64).into(),
            kind: kind.into(),
            name_len: 0.into(),
            section_table_checksum: checksum(table.as_bytes()),
            block_checksums_checksum: checksum(blocks.as_bytes()),
        };
        self.write(table.as_bytes())?;
        self.write(blocks.as_bytes())?;
        self.end(name, row);
        Ok((result, hasher.finish(table.as_bytes(), kind)))
    }

    /// Copies a stored dataset into the segment, after checking its checksums. One that has layers
    /// is merged, with the default [`BuildOptions`].
    pub fn copy(&mut self, name: &str, dataset: &Dataset) -> Result<()> {
        self.copy_with(name, dataset, &BuildOptions::new(), None)
    }

    pub(crate) fn copy_with(
        &mut self,
        name: &str,
        dataset: &Dataset,
        options: &BuildOptions,
        attach: Option<Attach<'_>>,
    ) -> Result<()> {
        if dataset.base.is_layer() || dataset.base.is_attachment() {
            dataset.kind()?;
        }
        let kind = dataset.signature().kind;
        if dataset.has_layers() {
            return self
                .put_sections(name, kind, attach, dataset.merge_plan(options)?.write)
                .map(drop);
        }
        let may_move = |one: &SectionDescriptor| {
            one.attached().is_some() || (one.is_large() && attach.is_some())
        };
        if !dataset.base.descriptors()?.iter().any(may_move) {
            return self.copy_bytes(name, dataset);
        }
        dataset.check_blocks()?;
        self.put_sections(name, kind, attach, |out| out.copy(&dataset.base_sections()?)).map(drop)
    }

    /// Copies one base or layer as it is.
    pub(crate) fn copy_bytes(&mut self, name: &str, dataset: &Dataset) -> Result<()> {
        dataset.check_blocks()?;
        self.begin(name)?;
        for run in dataset.base.parts.iter().flat_map(|part| part.chunks(COPIED_AT_ONCE)) {
            dataset.cancel.check().and_then(|()| self.write(run))?;
        }
        self.end(name, dataset.base.row);
        Ok(())
    }

    /// Ends the segment, flushes it, and returns what it was written to.
    pub fn finish(mut self) -> Result<W> {
        self.resume()?;
        self.write(&ending(&self.rows, &self.names.0, self.written))?;
        self.out.finish().context("write", &self.path)
    }

    fn begin(&mut self, name: &str) -> Result<()> {
        check_name(name)?;
        if self.names.1.contains(name) {
            return Err(Error::DatasetExists { name: name.to_owned() });
        }
        self.resume()
    }

    /// Makes sure that the header is written, and that no broken dataset follows it.
    fn resume(&mut self) -> Result<()> {
        if self.written != self.sound {
            return Err(Error::invalid("the segment is unusable after an earlier error"));
        }
        if self.written == 0 {
            self.write(header().as_bytes())?;
            self.sound = self.written;
        }
        Ok(())
    }

    fn end(&mut self, name: &str, row: DatasetRow) {
        self.rows.push(DatasetRow { name_len: (name.len() as u32).into(), ..row });
        self.names.0.push_str(name);
        self.names.1.insert(name.to_owned());
        self.sound = self.written;
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.out.write(bytes).context("write", &self.path)
    }
}

pub(super) fn header() -> Header {
    let header = Header { magic: MAGIC, version: VERSION.into(), ..Header::new_zeroed() };
    Header { checksum: own_checksum(&header), ..header }
}

/// The dataset table and the footer, for a segment that has `offset` bytes before them.
pub(super) fn ending(rows: &[DatasetRow], names: &str, offset: u64) -> Vec<u8> {
    let table = [rows.as_bytes(), names.as_bytes()].concat();
    let mut footer = Footer {
        magic: MAGIC,
        table_offset: offset.into(),
        dataset_count: (rows.len() as u64).into(),
        table_checksum: checksum(&table),
        checksum: 0.into(),
    };
    footer.checksum = own_checksum(&footer);
    [&table, footer.as_bytes()].concat()
}

impl<W> fmt::Debug for SegmentWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SegmentWriter").field("datasets", &self.names.1).finish_non_exhaustive()
    }
}

/// The checksums of a stream, one for each block.
#[derive(Default)]
struct BlockChecksums {
    done: Vec<U32>,
    current: crc32fast::Hasher,
    filled: usize,
}

impl BlockChecksums {
    fn update(&mut self, mut bytes: &[u8]) {
        while let Some((last, rest)) = bytes.split_at_checked(BLOCK_BYTES - self.filled) {
            self.current.update(last);
            self.done.push(std::mem::take(&mut self.current).finalize().into());
            (self.filled, bytes) = (0, rest);
        }
        self.current.update(bytes);
        self.filled += bytes.len();
    }

    fn finish(mut self) -> Vec<U32> {
        if self.filled > 0 {
            self.done.push(self.current.finalize().into());
        }
        let padded = self.done.len().next_multiple_of(ALIGNMENT as usize / size_of::<U32>());
        self.done.resize(padded, U32::ZERO);
        self.done
    }
}
