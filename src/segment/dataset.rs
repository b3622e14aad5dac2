//! One stored dataset: its section table and its checksums.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::format::{BLOCK_BYTES, DatasetRow, SectionRow, checksum};
use crate::error::{Error, Result, quoted};
use crate::kind::Kind;
use crate::section::{Origin, SectionDescriptor, Sections, View};

/// A dataset of any kind, as it is stored: for listing, checking and copying.
#[derive(Clone)]
pub struct Dataset(Arc<StoredDataset>);

struct StoredDataset {
    origin: Arc<Origin>,
    row: DatasetRow,
    /// The sections, their table and their block checksums.
    parts: [Bytes; 3],
    signature: Signature,
    trusted: Trust,
    /// Why the dataset's segment did not open. It then has no row and no bytes.
    fault: Option<AssertUnwindSafe<Error>>,
}

/// Set once the block checksums passed, or from the start if the caller waived them.
pub(crate) type Trust = Arc<AtomicBool>;

/// What a catalog keeps of a dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    pub kind: u32,
    /// The checksum of the dataset's row, which has the checksums of everything else.
    pub fingerprint: u32,
    pub size: u64,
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
        let signature = Signature {
            kind: row.kind.get(),
            fingerprint: checksum(row.as_bytes()).get(),
            size: parts.iter().map(|part| part.len() as u64).sum(),
        };
        let trusted = Trust::new((!verify).into());
        Self(Arc::new(StoredDataset {
            origin: origin.into(),
            row,
            parts,
            signature,
            trusted,
            fault: None,
        }))
    }

    /// A dataset that can be listed, and answers all else with `fault`.
    pub(crate) fn unreadable(origin: Origin, signature: Signature, fault: &Error) -> Self {
        let fault = Some(AssertUnwindSafe(match fault {
            Error::NotASegment { .. } => origin.damaged(None, "the file is not a segment"),
            fault => fault.again(),
        }));
        let (row, parts, trusted) = (DatasetRow::new_zeroed(), <_>::default(), Trust::default());
        Self(Arc::new(StoredDataset {
            origin: origin.into(),
            row,
            parts,
            signature,
            trusted,
            fault,
        }))
    }

    pub(crate) fn is_unreadable(&self) -> bool {
        self.0.fault.is_some()
    }

    pub(crate) fn signature(&self) -> Signature {
        self.0.signature
    }

    pub(crate) fn trust(&self) -> Trust {
        self.0.trusted.clone()
    }

    /// The same dataset, with the checks of an earlier opening of the same file.
    pub(crate) fn with_trust(&self, trusted: Trust) -> Self {
        let StoredDataset { origin, row, parts, signature, .. } = &*self.0;
        let (origin, row, parts, signature) = (origin.clone(), *row, parts.clone(), *signature);
        Self(Arc::new(StoredDataset { origin, row, parts, signature, trusted, fault: None }))
    }

    /// The dataset's name.
    pub fn name(&self) -> &str {
        &self.0.origin.dataset
    }

    /// The segment that holds the dataset.
    pub fn path(&self) -> &Path {
        &self.0.origin.path
    }

    /// What the dataset is. It is an error if a newer release wrote a kind that this one lacks.
    pub fn kind(&self) -> Result<Kind> {
        let code = self.0.signature.kind;
        Kind::from_code(code).ok_or_else(|| Error::Unsupported {
            path: self.0.origin.path.clone(),
            what: format!("kind {code} of dataset {}", quoted(self.name().as_bytes())),
        })
    }

    /// The bytes that the dataset takes in its segment, tables and checksums included.
    pub fn size(&self) -> u64 {
        self.0.signature.size
    }

    /// The dataset's sections, in the order in which they lie.
    pub fn sections(&self) -> Result<Vec<SectionInfo>> {
        let info =
            |SectionDescriptor { name, codec, len, .. }| SectionInfo { name, codec, size: len };
        Ok(self.descriptors()?.into_iter().map(info).collect())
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
        V::open(&Sections::new(
            self.0.origin.clone(),
            self.0.parts[0].clone(),
            self.descriptors()?,
        )?)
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
        let StoredDataset { origin, row, parts: [body, _, checksums], trusted, .. } = &*self.0;
        let descriptors = self.descriptors()?;
        if checksum(checksums) != row.block_checksums_checksum {
            return Err(origin.damaged(None, "the block checksums are changed"));
        }
        let mut blocks = body.chunks(BLOCK_BYTES).zip(checksums.as_chunks().0);
        if let Some(bad) = blocks.position(|(block, sum)| checksum(block).to_bytes() != *sum) {
            let start = (bad * BLOCK_BYTES) as u64;
            let end = (start + BLOCK_BYTES as u64).min(body.len() as u64);
            let touched: Vec<_> = (descriptors.iter())
                .filter(|e| e.len > 0 && e.offset < end && e.offset.saturating_add(e.len) > start)
                .map(|descriptor| &descriptor.name[..])
                .collect();
            let problem =
                format!("the checksum of the dataset's bytes {start}..{end} does not match");
            return Err(origin.damaged(Some(&touched.join(" or ")), problem));
        }
        trusted.store(true, Relaxed);
        Ok(())
    }

    fn descriptors(&self) -> Result<Vec<SectionDescriptor>> {
        if let Some(fault) = &self.0.fault {
            return Err(fault.again());
        }
        let table = &self.0.parts[1];
        (<[SectionRow]>::ref_from_bytes(table).ok())
            .filter(|_| checksum(table) == self.0.row.section_table_checksum)
            .and_then(|rows| rows.iter().map(SectionRow::descriptor).collect())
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
