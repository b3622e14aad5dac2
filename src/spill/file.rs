//! A temporary file that is appended to and then read at any offset.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;

use crate::error::{IoContext, Result};
use crate::mapping::map_file;
use crate::sync::Mutex;

pub(super) struct SpillFile {
    file: Mutex<File>,
    folder: PathBuf,
}

impl SpillFile {
    pub fn create(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).context("create a temporary file in", folder)?;
        Ok(Self { file: Mutex::new(file), folder: folder.to_owned() })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.get_mut().write_all(bytes).context("write a temporary file in", &self.folder)
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let mut file = self.file.lock();
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.read_exact(bytes))
            .context("read a temporary file in", &self.folder)
    }

    pub fn map(&self) -> Result<Bytes> {
        map_file(&self.file.lock()).context("map a temporary file in", &self.folder)
    }
}
