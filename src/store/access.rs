//! Who may read and write a file, carried over to the files that take its place.

use std::fs::File;
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

/// A mode, an owner and a group. On Windows a file takes its rights from its folder, so there is none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Access {
    mode: u32,
    owner: u32,
    group: u32,
}

impl Access {
    /// What all of these files allow, with the owner of the first. Missing ones do not count.
    pub fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Option<Self> {
        let each = paths.into_iter().filter_map(|path| Self::of_one(path.as_ref()));
        each.reduce(|first, other| {
            let other = if other.group == first.group { other } else { other.without_group() };
            Self { mode: first.mode & other.mode, ..first }
        })
    }

    pub fn have_same_readers(one: Option<Self>, other: Option<Self>) -> bool {
        let readers = |access: Self| (access.mode & 0o044, access.owner, access.group);
        one.map(readers) == other.map(readers)
    }

    /// For work in progress, which only its writer reads.
    pub fn private(self) -> Self {
        Self { mode: 0o600, ..self }
    }

    /// For a file of another group, whose members get no more than anyone.
    fn without_group(self) -> Self {
        Self { mode: self.mode & (!0o070 | (self.mode & 0o007) << 3), ..self }
    }
}

#[cfg(unix)]
impl Access {
    fn of_one(path: &Path) -> Option<Self> {
        let found = path.metadata().ok()?;
        Some(Self { mode: found.mode() & 0o7777, owner: found.uid(), group: found.gid() })
    }

    /// Makes a file of this user's, as `cp` would: with what both `access` and the umask allow.
    pub fn create(access: Option<Self>, path: &Path) -> io::Result<File> {
        let mode = access.map_or(0o666, |access| access.mode & 0o666 | 0o600);
        File::options().read(true).write(true).create_new(true).mode(mode).open(path)
    }

    /// Gives `file` the mode, and the owner and group where that is allowed.
    pub fn apply(access: Option<Self>, file: &File) {
        let Some(access @ Self { owner, group, .. }) = access else { return };
        let has_group = fchown(file, None, Some(group)).is_ok();
        let Self { mode, .. } = if has_group { access } else { access.without_group() };
        // Some file systems have neither modes nor owners.
        let _ = file.set_permissions(PermissionsExt::from_mode(mode));
        let _ = fchown(file, Some(owner), None);
    }
}

#[cfg(not(unix))]
impl Access {
    fn of_one(_: &Path) -> Option<Self> {
        None
    }

    pub fn create(_: Option<Self>, path: &Path) -> io::Result<File> {
        File::create_new(path)
    }

    pub fn apply(_: Option<Self>, _: &File) {}
}
