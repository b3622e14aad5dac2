//! One run of a segment's bytes, with its section table and its checksums.

use std::collections::BTreeSet;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread;

use bytes::Bytes;
use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::format::{BLOCK_BYTES, DatasetRow, SectionRow, checksum};
use crate::error::{Error, Result};
use crate::layer::{BaseHasher, KeyFilter, Run, SharedBase, Version};
use crate::options::CancelFlag;
use crate::section::{Origin, SectionDescriptor, Sections};
use crate::sync::Mutex;

/// A base or a layer.
pub(super) struct StoredDataset {
    pub origin: Arc<Origin>,
    pub row: DatasetRow,
    /// The sections, their table and their block checksums.
    pub parts: [Bytes; 3],
    pub signature: Signature,
    /// Of the dataset up to and with this file, if its store has recorded that.
    pub version: Option<Version>,
    /// Its number in its store, or 0.
    pub segment: u64,
    pub findings: Arc<Findings>,
    /// A layer's changes, once it has been opened.
    pub run: OnceLock<Run>,
    /// Why its segment did not open. It then has no row and no bytes.
    fault: Option<AssertUnwindSafe<Error>>,
}

/// What reading a base or a layer has shown, which later openings of the same file need not repeat.
#[derive(Default)]
pub(crate) struct Findings {
    /// Set once the block checksums passed.
    is_sound: AtomicBool,
    /// Or once all but those of large sections did, and where those start that have passed since.
    is_sound_to_open: AtomicBool,
    sound_sections: AssertUnwindSafe<Mutex<BTreeSet<usize>>>,
    hash: OnceLock<Version>,
    pub(super) filter: OnceLock<Arc<KeyFilter>>,
    pub(super) base: OnceLock<AssertUnwindSafe<Arc<SharedBase>>>,
}

impl Findings {
    /// For what this process has just written.
    pub fn sound() -> Arc<Self> {
        Arc::new(Self { is_sound: true.into(), ..Self::default() })
    }

    pub fn has_overlays(&self) -> bool {
        self.base.get().is_some_and(|base| base.has_overlays())
    }
}

/// What a catalog keeps of a base or a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    pub kind: u32,
    /// The checksum of the dataset's row, which has the checksums of everything else.
    pub fingerprint: u32,
    pub size: u64,
}

impl StoredDataset {
    pub fn new(origin: Origin, row: DatasetRow, parts: [Bytes; 3]) -> Self {
        let signature = Signature {
            kind: row.kind.get(),
            fingerprint: checksum(row.as_bytes()).get(),
            size: parts.iter().map(|part| part.len() as u64).sum(),
        };
        Self {
            origin: origin.into(),
            row,
            parts,
            signature,
            version: None,
            segment: 0,
            run: OnceLock::new(),
            findings: Arc::default(),
            fault: None,
        }
    }

    pub fn unreadable(origin: Origin, signature: Signature, fault: &Error) -> Self {
        let fault = Some(AssertUnwindSafe(match fault {
            Error::NotASegment { .. } => origin.damaged(None, "the file is not a segment"),
            fault => fault.again(),
        }));
        Self { signature, fault, ..Self::new(origin, DatasetRow::new_zeroed(), <_>::default()) }
    }

    pub fn is_unreadable(&self) -> bool {
        self.fault.is_some()
    }

    pub fn is_trusted(&self) -> bool {
        self.findings.is_sound.load(Relaxed)
    }

    pub fn known_as(
        &self,
        segment: u64,
        version: Option<Version>,
        findings: Arc<Findings>,
    ) -> Self {
        let (origin, parts) = (self.origin.clone(), self.parts.clone());
        Self {
            origin,
            parts,
            version,
            segment,
            findings,
            run: OnceLock::new(),
            fault: None,
            ..*self
        }
    }

    /// The hash of its bytes, which is its version unless a merge wrote it. The first call reads them.
    pub fn hash(&self, cancel: &CancelFlag) -> Result<Version> {
        if let Some(&hash) = self.findings.hash.get() {
            return Ok(hash);
        }
        if !self.is_trusted() {
            self.check_blocks(cancel)?;
        }
        let ([body, table, _], mut hasher) = (&self.parts, BaseHasher::new());
        for block in body.chunks(BLOCK_BYTES) {
            cancel.check().map(|()| hasher.update(block))?;
        }
        Ok(*self.findings.hash.get_or_init(|| hasher.finish(table, self.signature.kind)))
    }

    pub fn sections(&self) -> Result<Sections> {
        Sections::new(self.origin.clone(), self.parts[0].clone(), self.descriptors()?)
    }

    /// Reads every byte against its checksums.
    pub fn check_blocks(&self, cancel: &CancelFlag) -> Result<()> {
        self.check_bytes(0..self.parts[0].len(), cancel)?;
        self.findings.is_sound.store(true, Relaxed);
        Ok(())
    }

    /// Reads all but its large sections, unless they have passed before.
    pub fn check_to_open(&self, cancel: &CancelFlag) -> Result<()> {
        if self.is_trusted() || self.findings.is_sound_to_open.load(Relaxed) {
            return Ok(());
        }
        let large =
            Vec::from_iter(self.descriptors()?.into_iter().filter(SectionDescriptor::is_large));
        if large.is_empty() {
            return self.check_blocks(cancel);
        }
        let mut start = 0;
        for SectionDescriptor { offset, len, .. } in large {
            self.check_bytes(
                std::mem::replace(&mut start, offset.saturating_add(len) as usize)..offset as usize,
                cancel,
            )?;
        }
        self.check_bytes(start..self.parts[0].len(), cancel)?;
        self.findings.is_sound_to_open.store(true, Relaxed);
        Ok(())
    }

    /// Reads a large section, unless it has passed before.
    pub fn check_section(&self, bytes: Range<usize>, cancel: &CancelFlag) -> Result<()> {
        if !self.is_trusted() && !self.findings.sound_sections.lock().contains(&bytes.start) {
            self.check_bytes(bytes.clone(), cancel)?;
            self.findings.sound_sections.lock().insert(bytes.start);
        }
        Ok(())
    }

    /// Reads the blocks that have any of these bytes.
    fn check_bytes(&self, bytes: Range<usize>, cancel: &CancelFlag) -> Result<()> {
        let Self { origin, row, parts: [body, _, checksums], .. } = self;
        let descriptors = self.descriptors()?;
        if checksum(checksums) != row.block_checksums_checksum {
            return Err(origin.damaged(None, "the block checksums are changed"));
        }
        let (first, end) =
            (bytes.start / BLOCK_BYTES, bytes.end.min(body.len()).next_multiple_of(BLOCK_BYTES));
        let blocks = body.get(first * BLOCK_BYTES..end.min(body.len())).unwrap_or_default();
        if let Some(bad) = first_bad_block(
            blocks,
            checksums.as_chunks().0.get(first..).unwrap_or_default(),
            cancel,
        ) {
            cancel.check()?;
            let start = ((first + bad) * BLOCK_BYTES) as u64;
            let end = (start + BLOCK_BYTES as u64).min(body.len() as u64);
            let touched: Vec<_> = (descriptors.iter())
                .filter(|e| e.len > 0 && e.offset < end && e.offset.saturating_add(e.len) > start)
                .map(|descriptor| &descriptor.name[..])
                .collect();
            let problem =
                format!("the checksum of the dataset's bytes {start}..{end} does not match");
            return Err(origin.damaged(Some(&touched.join(" or ")), problem));
        }
        Ok(())
    }

    pub fn descriptors(&self) -> Result<Vec<SectionDescriptor>> {
        if let Some(fault) = &self.fault {
            return Err(fault.again());
        }
        let table = &self.parts[1];
        (<[SectionRow]>::ref_from_bytes(table).ok())
            .filter(|_| checksum(table) == self.row.section_table_checksum)
            .and_then(|rows| rows.iter().map(SectionRow::descriptor).collect())
            .ok_or_else(|| self.origin.damaged(None, "the section table is changed"))
    }
}

/// Or the block at which it was cancelled. It starts threads of its own: to start rayon's would keep
/// a program from configuring them later.
fn first_bad_block(body: &[u8], checksums: &[[u8; 4]], cancel: &CancelFlag) -> Option<usize> {
    /// Fewer blocks take less time than the start of a thread is worth.
    const LEAST_FOR_A_THREAD: usize = 32;
    let blocks = body.len().div_ceil(BLOCK_BYTES);
    let threads = match rayon::current_thread_index() {
        _ if blocks < 2 * LEAST_FOR_A_THREAD => 1,
        Some(_) => rayon::current_num_threads(),
        None => thread::available_parallelism().map_or(1, usize::from),
    };
    let share = blocks.div_ceil(threads).max(LEAST_FOR_A_THREAD);
    let check = move |first: usize| {
        let mut own = body.chunks(BLOCK_BYTES).zip(checksums).skip(first).take(share);
        own.position(|(block, sum)| cancel.check().is_err() || checksum(block).to_bytes() != *sum)
            .map(|bad| first + bad)
    };
    thread::scope(|scope| {
        let start = |first| {
            thread::Builder::new().stack_size(64 << 10).spawn_scoped(scope, move || check(first))
        };
        let others: Vec<_> =
            (share..blocks).step_by(share).map(|first| (first, start(first))).collect();
        // A share whose thread did not start is checked here.
        let finish = |(first, thread): (_, std::io::Result<thread::ScopedJoinHandle<'_, _>>)| {
            thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| check(first))
        };
        check(0).or_else(|| others.into_iter().find_map(finish))
    })
}
