//! A sequence of records, in memory while it is small and in a temporary file after that.

use std::ops::Range;
use std::path::PathBuf;

use bytes::Bytes;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::file::SpillFile;
use crate::error::{FirstError, Result};
use crate::options::{BuildOptions, CancelFlag};

/// Plain data that can be written to a temporary file as it lies in memory.
pub(crate) trait Record:
    Copy + Send + Sync + FromBytes + IntoBytes + Immutable + 'static
{
}
impl<T: Copy + Send + Sync + FromBytes + IntoBytes + Immutable + 'static> Record for T {}

/// A spool is a small part of the budget, since a build has several beside its sorter.
const SPOOLS_IN_BUDGET: usize = 64;

/// The bytes that a reader takes from a file at a time.
const READ_BYTES: usize = 64 << 10;
/// And from memory, between two looks at whether to stop.
const STRETCH_BYTES: usize = 4 << 20;

const FRAME_BYTES: usize = 5;

/// A tape that is being written. A failed write is kept for `finish`, so that pushing is simple.
pub(crate) struct Spool<T> {
    buffer: Vec<T>,
    limit: usize,
    spilled: u64,
    file: Option<SpillFile>,
    folder: PathBuf,
    failure: FirstError,
    cancel: CancelFlag,
}

impl<T: Record> Spool<T> {
    pub fn new(options: &BuildOptions) -> Self {
        Self {
            buffer: Vec::new(),
            limit: Self::limit(options),
            spilled: 0,
            file: None,
            folder: options.temp_dir.clone(),
            failure: FirstError::default(),
            cancel: options.cancel.clone(),
        }
    }

    /// One that may hold so many bytes.
    pub fn holding(bytes: usize, options: &BuildOptions) -> Self {
        Self { limit: (bytes / size_of::<T>()).max(1), ..Self::new(options) }
    }

    fn limit(options: &BuildOptions) -> usize {
        (options.memory / SPOOLS_IN_BUDGET / size_of::<T>()).max(1)
    }

    /// Keeps to these options from the next record on.
    pub fn set_options(&mut self, options: &BuildOptions) {
        (self.limit, self.folder) = (Self::limit(options), options.temp_dir.clone());
        self.cancel = options.cancel.clone();
    }

    pub fn len(&self) -> u64 {
        self.spilled + self.buffer.len() as u64
    }

    /// How many records it holds before it spills.
    pub fn room(&self) -> usize {
        self.limit
    }

    #[inline]
    pub fn push(&mut self, record: T) {
        if self.buffer.len() >= self.limit {
            self.spill(&[]);
        }
        self.buffer.push(record);
    }

    #[inline]
    pub fn extend(&mut self, records: &[T]) {
        if self.buffer.len() + records.len() > self.limit {
            self.spill(records);
        } else {
            self.buffer.extend_from_slice(records);
        }
    }

    /// Reports a failed write early. The spool stays failed.
    pub fn check(&self) -> Result<()> {
        self.failure.check()
    }

    pub fn finish(mut self) -> Result<Tape<T>> {
        if self.file.is_some() {
            self.spill(&[]);
        }
        self.check()?;
        let medium = match self.file {
            Some(file) => TapeStorage::File { file, len: self.spilled },
            None => TapeStorage::Memory(self.buffer),
        };
        Ok(Tape(medium, self.cancel))
    }

    #[cold]
    fn spill(&mut self, more: &[T]) {
        FirstError::attempt(self, |this| &mut this.failure, |this| this.write(more));
        self.spilled += (self.buffer.len() + more.len()) as u64;
        self.buffer.clear();
        self.buffer.shrink_to(2 * self.limit);
    }

    fn write(&mut self, more: &[T]) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(SpillFile::create(&self.folder)?),
        };
        file.append(self.buffer.as_bytes())?;
        file.append(more.as_bytes())
    }
}

/// Finished records, to be read in order any number of times. Every long step of a build reads
/// one, so this is where a build is cancelled.
pub(crate) struct Tape<T>(TapeStorage<T>, CancelFlag);

enum TapeStorage<T> {
    Memory(Vec<T>),
    File { file: SpillFile, len: u64 },
}

impl<T> From<Vec<T>> for Tape<T> {
    fn from(records: Vec<T>) -> Self {
        Self(TapeStorage::Memory(records), CancelFlag::default())
    }
}

impl<T: Record> Tape<T> {
    pub fn new(records: Vec<T>, options: &BuildOptions) -> Self {
        Self(TapeStorage::Memory(records), options.cancel.clone())
    }

    pub fn len(&self) -> u64 {
        match &self.0 {
            TapeStorage::Memory(records) => records.len() as u64,
            TapeStorage::File { len, .. } => *len,
        }
    }

    pub fn reader(&self) -> TapeReader<'_, T> {
        self.range(0..self.len())
    }

    pub fn range(&self, range: Range<u64>) -> TapeReader<'_, T> {
        TapeReader { tape: self, unread: range, buffer: Vec::new(), at: 0 }
    }

    /// Visits the records in slices: the fast way to read them all.
    #[inline(always)]
    pub fn for_each_slice(&self, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        let mut reader = self.reader();
        while !reader.unread.is_empty() {
            visit(reader.next_slice()?)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(T) -> Result<()>) -> Result<()> {
        self.for_each_slice(
            #[inline(always)]
            |records| {
                for &record in records {
                    visit(record)?;
                }
                Ok(())
            },
        )
    }

    /// Lends all records at once, mapping them if they are on disk.
    pub fn with_slice<R>(&self, visit: impl FnOnce(&[T]) -> R) -> Result<R> {
        Ok(match &self.0 {
            TapeStorage::Memory(records) => visit(records),
            TapeStorage::File { file, .. } => {
                let bytes = file.map()?;
                visit(<[T]>::ref_from_bytes(&bytes).expect("a mapping starts on a page"))
            }
        })
    }
}

impl Spool<u8> {
    /// Appends these bytes as one record, after its length.
    #[inline]
    pub fn push_framed(&mut self, parts: &[&[u8]]) {
        self.extend(
            &(parts.iter().map(|part| part.len() as u64).sum::<u64>()).to_le_bytes()[..FRAME_BYTES],
        );
        parts.iter().for_each(|part| self.extend(part));
    }
}

impl TapeReader<'_, u8> {
    /// Reads what `push_framed` appended, or returns false at the end.
    #[inline]
    pub fn read_framed(&mut self, record: &mut Vec<u8>) -> Result<bool> {
        let mut len = [0; 8];
        if !self.read_exact(&mut len[..FRAME_BYTES])? {
            return Ok(false);
        }
        record.resize(u64::from_le_bytes(len) as usize, 0);
        self.read_exact(record)
    }
}

impl Tape<u8> {
    /// The bytes in one piece, mapped if they are on disk.
    pub fn into_bytes(self) -> Result<Bytes> {
        match self.0 {
            TapeStorage::Memory(bytes) => Ok(bytes.into()),
            TapeStorage::File { file, .. } => file.map(),
        }
    }
}

/// A position on a tape.
pub(crate) struct TapeReader<'a, T> {
    tape: &'a Tape<T>,
    unread: Range<u64>,
    buffer: Vec<T>,
    at: usize,
}

impl<T: Record> TapeReader<'_, T> {
    #[inline]
    pub fn peek(&mut self) -> Result<Option<T>> {
        if self.at == self.buffer.len() {
            self.refill()?;
        }
        Ok(self.buffer.get(self.at).copied())
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<T>> {
        let record = self.peek()?;
        self.at += usize::from(record.is_some());
        Ok(record)
    }

    /// Fills `records`, or returns false if the tape ends first.
    #[inline]
    pub fn read_exact(&mut self, mut records: &mut [T]) -> Result<bool> {
        while !records.is_empty() {
            if self.peek()?.is_none() {
                return Ok(false);
            }
            let count = records.len().min(self.buffer.len() - self.at);
            let (filled, rest) = records.split_at_mut(count);
            filled.copy_from_slice(&self.buffer[self.at..][..count]);
            self.at += count;
            records = rest;
        }
        Ok(true)
    }

    /// The next stretch of a tape in memory, or the next buffer of one on disk.
    fn next_slice(&mut self) -> Result<&[T]> {
        let TapeStorage::Memory(records) = &self.tape.0 else {
            return self.refill().map(|()| &self.buffer[..]);
        };
        self.tape.1.check()?;
        let end = self.unread.end.min(self.unread.start + (STRETCH_BYTES / size_of::<T>()) as u64);
        let start = std::mem::replace(&mut self.unread.start, end);
        Ok(&records[start as usize..end as usize])
    }

    #[inline(never)]
    fn refill(&mut self) -> Result<()> {
        self.tape.1.check()?;
        let start = self.unread.start;
        let count = (self.unread.end - start).min((READ_BYTES / size_of::<T>()) as u64) as usize;
        self.buffer.resize(count, T::new_zeroed());
        self.at = 0;
        self.unread.start += count as u64;
        match &self.tape.0 {
            TapeStorage::Memory(records) => {
                self.buffer.copy_from_slice(&records[start as usize..][..count]);
            }
            TapeStorage::File { file, .. } => {
                file.read_at(start * size_of::<T>() as u64, self.buffer.as_mut_bytes())?;
            }
        }
        Ok(())
    }
}
