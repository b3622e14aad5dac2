//! Writes datasets out as one segment that stands alone.

use std::io::ErrorKind;
use std::path::Path;

use super::disk::{self, DiskFile};
use super::folder::Folder;
use super::staging::{copy_all, write_segment};
use crate::error::{Error, IoContext, Result, shown_path};
use crate::segment::Datasets;

/// What to do when a file or a dataset has the name already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IfExists {
    /// Fail, and change nothing.
    #[default]
    Refuse,
    /// Replace it atomically.
    Replace,
}

impl Datasets {
    /// Writes these datasets to one segment file, checking their checksums, and returns its size.
    ///
    /// The file appears whole or not at all, and is durable on return. The pack of a snapshot is a
    /// consistent backup, which [`Store::import`](crate::Store::import) brings back.
    pub fn pack(&self, path: impl AsRef<Path>, if_exists: IfExists) -> Result<u64> {
        let path = path.as_ref();
        let exists = || Error::FileExists { path: path.to_owned() };
        match path.metadata() {
            Ok(found) if !found.is_file() => {
                return Err(Error::invalid(format!("{} is not a regular file", shown_path(path))));
            }
            Ok(_) if if_exists == IfExists::Refuse => return Err(exists()),
            _ => {}
        }
        let absolute = std::path::absolute(path).context("create", path)?;
        if Folder::any_owns(&absolute) {
            let path = shown_path(path);
            return Err(Error::invalid(format!(
                "{path} belongs to a store; pack to another place"
            )));
        }
        let folder = absolute.parent().unwrap_or(&absolute);
        // Made by hand, because tempfile's own files are readable by their owner alone.
        let (file, temporary) = (tempfile::Builder::new().prefix(".terse-pack-"))
            .make_in(folder, |name| std::fs::File::create_new(name))
            .context("create", path)?
            .into_parts();
        let mut file = DiskFile::new(file, path);
        write_segment(&mut file, |writer| copy_all(self, writer))?;
        let size = file.sync().and_then(|()| file.len()).context("sync", path)?;
        drop(file);
        let renamed = match if_exists {
            IfExists::Refuse => temporary.persist_noclobber(path),
            IfExists::Replace => temporary.persist(path),
        };
        match renamed.map_err(|failure| failure.error) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => return Err(exists()),
            renamed => renamed.context("create", path)?,
        }
        disk::sync_folder(folder)?;
        Ok(size)
    }
}
