//! One stored dataset: its section table and its checksums.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytes::Bytes;
use zerocopy::FromBytes;

use super::format::{BLOCK_BYTES, DatasetRow, SectionRow, checksum};
use crate::error::{Error, Result, quoted};
use crate::section::{Kind, Origin, SectionEntry, Sections, View};

/// A dataset of any kind, as it is stored: for listing, checking and copying.
#[derive(Clone)]
pub struct Dataset(Arc<Stored>);

struct Stored {
    origin: Arc<Origin>,
    row: DatasetRow,
    /// The sections, their table and their block checksums.
    parts: [Bytes; 3],
    /// Set once the block checksums passed, or from the start if the caller waived them.
    trusted: AtomicBool,
}

/// Where some of a dataset's bytes go.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SectionInfo {
    /// The section's name, with a dot after each structure that it is nested in.
    pub name: String,
    /// The name of its encoding.
    pub codec: String,
    /// Its length in bytes.
    pub size: u64,
}

impl Dataset {
    pub(super) fn new(origin: Origin, row: DatasetRow, parts: [Bytes; 3], verify: bool) -> Self {
        Self(Arc::new(Stored { origin: origin.into(), row, parts, trusted: (!verify).into() }))
    }

    /// The dataset's name.
    pub fn name(&self) -> &str {
        &self.0.origin.dataset
    }

    /// What the dataset is. It is an error if a newer release wrote a kind that this one lacks.
    pub fn kind(&self) -> Result<Kind> {
        let code = self.0.row.kind.get();
        Kind::from_code(code).ok_or_else(|| Error::Unsupported {
            path: self.0.origin.path.clone(),
            what: format!("kind {code} of dataset {}", quoted(self.name().as_bytes())),
        })
    }

    /// The bytes that the dataset takes in its segment, tables and checksums included.
    pub fn size(&self) -> u64 {
        self.0.parts.iter().map(|part| part.len() as u64).sum()
    }

    /// The dataset's sections, in the order in which they lie.
    pub fn sections(&self) -> Result<Vec<SectionInfo>> {
        let info = |SectionEntry { name, codec, len, .. }| SectionInfo { name, codec, size: len };
        Ok(self.entries()?.into_iter().map(info).collect())
    }

    pub(crate) fn open<V: View>(&self) -> Result<V> {
        let found = self.kind()?;
        if found != V::KIND {
            return Err(Error::WrongKind {
                name: self.name().to_owned(),
                expected: V::KIND,
                found,
            });
        }
        if !self.0.trusted.load(Relaxed) {
            self.check_blocks()?;
        }
        V::open(&Sections::new(self.0.origin.clone(), self.0.parts[0].clone(), self.entries()?)?)
    }

    /// Checks every checksum, and then the invariants of the kind `V`.
    pub(super) fn verify_as<V: View>(&self) -> Result<()> {
        self.check_blocks()?;
        self.open::<V>()?.verify().map_err(|problem| self.0.origin.damaged(None, problem))
    }

    pub(super) fn stored(&self) -> (DatasetRow, &[Bytes; 3]) {
        (self.0.row, &self.0.parts)
    }

    /// Reads every byte of the dataset against its checksums.
    pub(crate) fn check_blocks(&self) -> Result<()> {
        let Stored { origin, row, parts: [body, _, checksums], trusted } = &*self.0;
        let entries = self.entries()?;
        if checksum(checksums) != row.block_checksums_checksum {
            return Err(origin.damaged(None, "the block checksums are changed"));
        }
        let mut blocks = body.chunks(BLOCK_BYTES).zip(checksums.as_chunks().0);
        if let Some(bad) = blocks.position(|(block, sum)| checksum(block).to_bytes() != *sum) {
            let start = (bad * BLOCK_BYTES) as u64;
            let end = (start + BLOCK_BYTES as u64).min(body.len() as u64);
            let touched: Vec<_> = (entries.iter())
                .filter(|e| e.len > 0 && e.offset < end && e.offset.saturating_add(e.len) > start)
                .map(|entry| &entry.name[..])
                .collect();
            let problem =
                format!("the checksum of the dataset's bytes {start}..{end} does not match");
            return Err(origin.damaged(Some(&touched.join(" or ")), problem));
        }
        trusted.store(true, Relaxed);
        Ok(())
    }

    fn entries(&self) -> Result<Vec<SectionEntry>> {
        let table = &self.0.parts[1];
        (<[SectionRow]>::ref_from_bytes(table).ok())
            .filter(|_| checksum(table) == self.0.row.section_table_checksum)
            .and_then(|rows| rows.iter().map(SectionRow::entry).collect())
            .ok_or_else(|| self.0.origin.damaged(None, "the section table is changed"))
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Dataset").field("name", &self.name()))
            .field("kind", &self.kind().ok())
            .field("size", &self.size())
            .finish()
    }
}
