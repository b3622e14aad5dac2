//! Where bytes come from: files, folders of parts, and streams.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, mem};

use crate::error::{IoContext, Result};
use crate::options::CancelFlag;

pub(crate) type Stream = Box<dyn Read + Send>;
/// The columns that are the same in all of a part, with their values. A null is empty.
pub(crate) type PartitionValues = Vec<(Vec<u8>, Vec<u8>)>;
pub(crate) type ReadListener = Arc<dyn Fn(u64, Option<u64>) + Send + Sync>;

/// A file, a folder of parts, or a stream. It is read once, from start to end.
pub struct Source {
    pub(in crate::input) path: PathBuf,
    pub(in crate::input) partition: PartitionValues,
    /// A Delta table's log lists it.
    pub(in crate::input) is_in_log: bool,
    stream: Option<Stream>,
}

impl Source {
    /// A file or a named pipe, or every file below a folder in the order of their names. In a
    /// folder, names that start with `.` or `_` are passed over, and one like `label=knows` gives
    /// the files below it a column.
    pub fn path(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            partition: Vec::new(),
            is_in_log: false,
            stream: None,
        }
    }

    /// The standard input of the process.
    pub fn stdin() -> Self {
        Self::reader("standard input", io::stdin())
    }

    /// Any stream. Messages call it `name`, whose extension counts as a file's would.
    pub fn reader(name: impl AsRef<Path>, reader: impl Read + Send + 'static) -> Self {
        Self { stream: Some(Box::new(reader)), ..Self::path(name) }
    }

    /// Whether it is known by its path, and not a stream.
    pub(in crate::input) fn is_file(&self) -> bool {
        self.stream.is_none()
    }

    /// The length, if this is a regular file.
    pub(in crate::input) fn size(&self) -> Result<Option<u64>> {
        if self.stream.is_some() {
            return Ok(None);
        }
        let metadata = fs::metadata(&self.path).context("open", &self.path)?;
        Ok(metadata.is_file().then_some(metadata.len()))
    }

    pub(super) fn open(&mut self, meter: &Meter) -> Result<Stream> {
        let stream = match mem::take(&mut self.stream) {
            Some(stream) => stream,
            None => Box::new(File::open(&self.path).context("open", &self.path)?),
        };
        Ok(Box::new(Metered { stream, meter: meter.clone() }))
    }
}

impl<P: AsRef<Path>> From<P> for Source {
    fn from(path: P) -> Self {
        Self::path(path)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.path).finish()
    }
}

/// Counts the bytes read from all sources, for the progress hook.
#[derive(Clone)]
pub(crate) struct Meter {
    read: Arc<AtomicU64>,
    total: Option<u64>,
    report: Option<ReadListener>,
    cancel: CancelFlag,
}

impl Meter {
    pub fn new(total: Option<u64>, report: Option<ReadListener>, cancel: CancelFlag) -> Self {
        Self { read: Arc::default(), total, report, cancel }
    }

    pub fn advance(&self, bytes: u64) -> io::Result<()> {
        let read = self.read.fetch_add(bytes, Relaxed).saturating_add(bytes);
        if let Some(report) = &self.report {
            report(self.total.map_or(read, |total| read.min(total)), self.total);
        }
        self.cancel.check().map_err(io::Error::other)
    }
}

struct Metered {
    stream: Stream,
    meter: Meter,
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.stream.read(buffer)?;
        self.meter.advance(read as u64)?;
        Ok(read)
    }
}

/// The first `len` bytes of a stream, and a stream that still starts with them.
pub(super) fn peek(mut stream: Stream, len: u64) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    stream.by_ref().take(len).read_to_end(&mut head)?;
    // A terminal would wait for a second end of input.
    let rest = if (head.len() as u64) < len { Box::new(io::empty()) } else { stream };
    Ok((head.clone(), Box::new(io::Cursor::new(head).chain(rest))))
}
