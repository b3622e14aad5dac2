//! Writes datasets out as one segment that stands alone.

use std::io::ErrorKind;
use std::path::Path;

use super::access::Access;
use super::disk::{self, Temporary};
use super::folder::Folder;
use super::staging::write_segment;
use crate::error::{Error, IoContext, Result, shown_path};
use crate::options::BuildOptions;
use crate::segment::{Dataset, Datasets};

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
    /// A dataset with layers is merged into the bytes that a new build would write. Properties keep their
    /// values, but may lie in other bytes.
    ///
    /// The file appears whole or not at all, and is durable on return. The pack of a snapshot is a
    /// consistent backup, which [`Store::import`](crate::Store::import) brings back.
    pub fn pack(&self, path: impl AsRef<Path>, if_exists: IfExists) -> Result<u64> {
        self.pack_with(path, if_exists, BuildOptions::new())
    }

    /// As [`pack`](Self::pack), with a memory budget for the merges. They spill beside the file,
    /// unless the options name another folder. The layout is not used: each dataset keeps its own.
    pub fn pack_with(
        &self,
        path: impl AsRef<Path>,
        if_exists: IfExists,
        options: BuildOptions,
    ) -> Result<u64> {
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
        // A new file is no more open to others than the segments that it copies.
        let replaced = Access::of([path]);
        let access = replaced.or_else(|| Access::of(self.datasets().map(Dataset::path)));
        let (file, temporary) =
            Temporary::create(folder, ".terse-pack-", access).map_err(|error| match error {
                Error::Io { action, cause, .. } => {
                    Error::Io { action, path: path.to_owned(), cause }
                }
                other => other,
            })?;
        let mut file = file.shown_as(path);
        let options = options.without_layout().or_temp_dir(folder);
        write_segment(&mut file, |writer| {
            self.with_cancel(&options.cancel)
                .datasets()
                .try_for_each(|one| writer.copy_with(one.name(), one, &options, None))
        })?;
        Access::apply(replaced, file.file());
        let size = file.sync().and_then(|()| file.len()).context("sync", path)?;
        drop(file);
        let place =
            if if_exists == IfExists::Replace { disk::rename } else { disk::link_or_rename };
        match place(temporary.path(), path) {
            Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::AlreadyExists => {
                return Err(exists());
            }
            placed => placed?,
        }
        drop(temporary);
        disk::sync_folder(folder)?;
        Ok(size)
    }
}
