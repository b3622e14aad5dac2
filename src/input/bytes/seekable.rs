//! A file for the formats that are not read in order.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use super::refusal::read_error;
use super::source::Meter;
use crate::error::{IoContext, Result};
use crate::input::options::Options;
use crate::sync::Mutex;

/// Each clone has a position of its own.
#[derive(Clone)]
pub(crate) struct Seekable {
    file: Arc<Mutex<File>>,
    len: u64,
    position: u64,
    meter: Option<Meter>,
}

impl Seekable {
    pub(super) fn open(path: &Path, meter: &Meter) -> Result<Self> {
        let file = File::open(path).context("open", path)?;
        let len = file.metadata().context("open", path)?.len();
        Ok(Self { file: Arc::new(file.into()), len, position: 0, meter: Some(meter.clone()) })
    }

    /// A temporary copy of the stream that messages call `path`.
    pub fn copy_of(mut stream: impl Read, path: &Path, options: &Options) -> Result<Self> {
        let folder = options.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        let mut file =
            tempfile::tempfile_in(&folder).context("create a temporary file in", &folder)?;
        let len = io::copy(&mut stream, &mut file).map_err(|cause| read_error(path, cause))?;
        Ok(Self { file: Arc::new(file.into()), len, position: 0, meter: None })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn at(&self, position: u64) -> Self {
        Self { position, ..self.clone() }
    }

    /// Believes `len` only if the file has that many bytes there.
    pub fn range(&self, start: u64, len: u64) -> io::Result<Vec<u8>> {
        if start.checked_add(len).is_none_or(|end| end > self.len) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len as usize)?;
        bytes.resize(len as usize, 0);
        self.at(start).read_exact(&mut bytes).map(|()| bytes)
    }
}

impl Read for Seekable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock();
        file.seek(SeekFrom::Start(self.position.min(self.len)))?;
        let read = file.read(buffer)?;
        self.position += read as u64;
        self.meter.iter().try_for_each(|meter| meter.advance(read as u64))?;
        Ok(read)
    }
}

impl Seek for Seekable {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
