//! Opens a segment: checks its header, footer and dataset table.

use std::fs::File;
use std::io::Read;
use std::ops::Deref;
use std::path::Path;

use bytes::Bytes;
use zerocopy::FromBytes;

use super::format::{
    DatasetRow, Footer, Header, MAGIC, VERSION, check_name, checksum, own_checksum,
};
use super::stored::StoredDataset;
use super::{Dataset, Datasets};
use crate::error::{Error, IoContext, Result};
use crate::mapping::map_file;
use crate::section::Origin;

/// How segments are opened, alone or in a store.
#[derive(Clone, Copy, Debug)]
pub struct OpenOptions {
    pub(crate) verify: bool,
    pub(crate) in_memory: bool,
}

impl OpenOptions {
    /// Maps the files, and checks a dataset's checksums the first time it is opened.
    pub fn new() -> Self {
        Self { verify: true, in_memory: false }
    }

    /// With `false`, skips the checksums of the data, so that opening takes the same time at any
    /// size. Damage then gives wrong answers, though still no crash.
    #[must_use]
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// With `true`, reads each file into memory instead of mapping it. Choose this where another
    /// program might truncate or rewrite the file, which can kill a process that has it mapped.
    #[must_use]
    pub fn in_memory(self, in_memory: bool) -> Self {
        Self { in_memory, ..self }
    }
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self::new()
    }
}

/// One segment, opened without a store. It dereferences to its [`Datasets`].
#[derive(Clone, Debug)]
pub struct Segment {
    datasets: Datasets,
    size: u64,
}

impl Segment {
    /// Maps a segment file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, OpenOptions::new())
    }

    /// Opens a segment file as `options` say.
    pub fn open_with(path: impl AsRef<Path>, options: OpenOptions) -> Result<Self> {
        let path = path.as_ref();
        let mut file = File::open(path).context("open", path)?;
        let mappable = file.metadata().context("open", path)?.is_file();
        let bytes = if mappable && !options.in_memory {
            map_file(&file).context("map", path)?
        } else {
            // The magic number first, so that an endless device is refused.
            let mut bytes = Vec::new();
            (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes).context("read", path)?;
            if bytes == MAGIC {
                file.read_to_end(&mut bytes).context("read", path)?;
            }
            bytes.into()
        };
        Self::parse(bytes, path, options)
    }

    /// Reads a segment in place from bytes of any alignment, such as those of `include_bytes!`.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + 'static) -> Result<Self> {
        Self::from_bytes_with(bytes, OpenOptions::new())
    }

    /// Reads a segment in place from bytes, as `options` say.
    pub fn from_bytes_with(
        bytes: impl AsRef<[u8]> + Send + 'static,
        options: OpenOptions,
    ) -> Result<Self> {
        Self::parse(Bytes::from_owner(bytes), Path::new("(bytes)"), options)
    }

    /// The length of the file in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn parse(file: Bytes, path: &Path, options: OpenOptions) -> Result<Self> {
        check_header(&file, path)?;
        let (mut data, rows, mut names) = split(&file, path)?;
        let bad_table = |problem| damaged(path, "dataset table", problem);
        let mut datasets = Datasets::default();
        for row in rows {
            let name = (names.split_off(..row.name_len.get() as usize))
                .and_then(|name| str::from_utf8(name).ok())
                .filter(|name| check_name(name).is_ok() && !datasets.contains(name))
                .ok_or_else(|| bad_table("a name is malformed or repeated"))?;
            let parts = (row.part_lens())
                .map(|lens| lens.map(|len| data.split_off(..len).map(|part| file.slice_ref(part))));
            let Some([Some(body), Some(table), Some(checksums)]) = parts else {
                return Err(bad_table("a dataset reaches past the table"));
            };
            let origin = Origin { path: path.to_owned(), dataset: name.to_owned() };
            datasets.insert(Dataset::new(
                StoredDataset::new(origin, *row, [body, table, checksums]),
                options.verify,
            ));
        }
        if !data.is_empty() || !names.is_empty() {
            return Err(bad_table("some bytes belong to no dataset"));
        }
        Ok(Self { datasets, size: file.len() as u64 })
    }
}

impl Deref for Segment {
    type Target = Datasets;

    fn deref(&self) -> &Datasets {
        &self.datasets
    }
}

fn damaged(path: &Path, place: &str, problem: &str) -> Error {
    Error::Damaged { path: path.to_owned(), place: place.to_owned(), problem: problem.to_owned() }
}

fn check_header(file: &[u8], path: &Path) -> Result<()> {
    let has_footer = Footer::ref_from_suffix(file).is_ok_and(|(_, footer)| footer.magic == MAGIC);
    if !file.starts_with(&MAGIC) && !has_footer {
        return Err(Error::NotASegment { path: path.to_owned() });
    }
    let (header, _) = Header::ref_from_prefix(file)
        .map_err(|_| damaged(path, "header", "the file is cut short"))?;
    if header.magic != MAGIC || header.checksum != own_checksum(header) {
        return Err(damaged(path, "header", "the checksum does not match"));
    }
    if header.version != VERSION {
        let what = format!("format version {}", header.version);
        return Err(Error::Unsupported { path: path.to_owned(), what });
    }
    Ok(())
}

/// The bytes of the datasets, their rows and their names.
fn split<'a>(file: &'a [u8], path: &Path) -> Result<(&'a [u8], &'a [DatasetRow], &'a [u8])> {
    let (front, footer) = (Footer::ref_from_suffix(file).ok())
        .filter(|(_, footer)| footer.magic == MAGIC && footer.checksum == own_checksum(*footer))
        .ok_or_else(|| damaged(path, "footer", "the file is cut short, or its end is changed"))?;
    let parts = || {
        let (front, table) = front.split_at_checked(footer.table_offset.get().try_into().ok()?)?;
        let count = footer.dataset_count.get().try_into().ok()?;
        let (rows, names) = <[DatasetRow]>::ref_from_prefix_with_elems(table, count).ok()?;
        let data = front.get(size_of::<Header>()..)?;
        (checksum(table) == footer.table_checksum).then_some((data, rows, names))
    };
    parts().ok_or_else(|| damaged(path, "dataset table", "the checksum does not match"))
}
