//! The files of a store.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::access::Access;
use super::disk::{self, Temporary};
use crate::error::{Error, IoContext, Result, quoted};

const CATALOG: &str = "catalog.redb";
const NEW_CATALOG: &str = "catalog.redb.new";
const OLD_CATALOG: &str = "catalog.redb.old-";
const LOCK: &str = "writer.lock";
const MERGE_LOCK: &str = "merge.lock";
const COMMIT_LOCK: &str = "commit.lock";
const LOCKS: [&str; 3] = [LOCK, MERGE_LOCK, COMMIT_LOCK];
const REMOTES: &str = "remotes";
const SEGMENTS: &str = "segments";
/// How the names of a transaction's files start.
pub(super) const STAGED: &str = "staged-";
/// And of a merge's, which the next writer leaves alone while that merge runs.
pub(super) const MERGING: &str = "merging-";

/// What systems leave in a folder that its owner thinks of as empty.
const LITTER: [&str; 2] = ["lost+found", ".DS_Store"];

const SEGMENT_SUFFIX: &str = ".seg";
const JOURNAL_SUFFIX: &str = ".log";

/// The number of a segment or a journal, which is its file's name. A later commit has a higher one.
pub(super) type SegmentId = u64;

#[derive(Clone, Debug)]
pub(super) struct Folder(PathBuf);

/// What is at a store's path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Contents {
    /// No folder, an empty one, or what a creation left unfinished.
    Nothing,
    Catalog,
    SegmentsAlone,
}

impl Folder {
    /// Resolves the path now, so that a change of working directory does not move the store.
    pub fn new(path: &Path) -> Result<Self> {
        std::path::absolute(path).context("open", path).map(Self)
    }

    /// Whether `file`, which need not exist, is one that some store keeps for itself.
    pub fn any_owns(file: &Path) -> bool {
        let (Some(parent), Some(name)) = (file.parent(), file.file_name()) else { return false };
        let is_store = |folder: &Path| [CATALOG, LOCK].iter().any(|own| folder.join(own).exists());
        let holds_segments = |folder: &Path| {
            folder.file_name().is_some_and(|name| name.eq_ignore_ascii_case(SEGMENTS))
                && folder.parent().is_some_and(is_store)
        };
        // Some file systems ignore case.
        let name = name.to_string_lossy().to_ascii_lowercase();
        ((name.starts_with(CATALOG) || LOCKS.contains(&&*name)) && is_store(parent))
            || holds_segments(parent)
            || parent.canonicalize().is_ok_and(|parent| holds_segments(&parent))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn catalog(&self) -> PathBuf {
        self.0.join(CATALOG)
    }

    pub fn new_catalog(&self) -> PathBuf {
        self.0.join(NEW_CATALOG)
    }

    pub fn old_catalog(&self, number: u64) -> PathBuf {
        self.0.join(format!("{OLD_CATALOG}{number}"))
    }

    pub fn segments(&self) -> PathBuf {
        self.0.join(SEGMENTS)
    }

    /// Where a pull keeps files until it moves them among the segments.
    pub fn downloads(&self) -> PathBuf {
        self.segments().join("pulled")
    }

    pub fn ledgers(&self) -> PathBuf {
        self.0.join(REMOTES)
    }

    pub fn segment(&self, id: SegmentId) -> PathBuf {
        self.segments().join(file_name(id, SEGMENT_SUFFIX))
    }

    pub fn journal(&self, id: SegmentId) -> PathBuf {
        self.segments().join(file_name(id, JOURNAL_SUFFIX))
    }

    /// The segment with this number or, if there is none, the journal.
    pub fn numbered(&self, id: SegmentId) -> PathBuf {
        Some(self.segment(id))
            .filter(|path| path.try_exists().unwrap_or(true))
            .unwrap_or_else(|| self.journal(id))
    }

    pub fn lock(&self) -> PathBuf {
        self.0.join(LOCK)
    }

    pub fn merge_lock(&self) -> PathBuf {
        self.0.join(MERGE_LOCK)
    }

    pub fn commit_lock(&self) -> PathBuf {
        self.0.join(COMMIT_LOCK)
    }

    /// Makes the folder of segments if it is missing: archives and git leave empty ones out.
    pub fn restore_segments(&self) -> Result<()> {
        if !self.segments().is_dir() {
            disk::create_folder(&self.segments())?;
            let _ =
                File::open(self.segments()).map(|made| Access::apply(Access::of([&self.0]), &made));
        }
        Ok(())
    }

    /// The files of transactions and of merges that are under way, or that a crash ended.
    pub fn temporary_files(&self) -> Result<[Vec<PathBuf>; 2]> {
        let names = names_in(&self.segments())?.into_iter().filter(is_temporary);
        let (merges, others) =
            names.partition(|name| name.as_encoded_bytes().starts_with(MERGING.as_bytes()));
        Ok([others, merges]
            .map(|names: Vec<_>| names.iter().map(|name| self.segments().join(name)).collect()))
    }

    /// Fails if a commit would, for want of the right to write.
    pub fn check_writable(&self) -> Result<()> {
        #[cfg(unix)]
        for path in [self.catalog(), self.segments()] {
            use rustix::fs::{Access, AtFlags, CWD, accessat};
            use rustix::io::Errno;
            if let Err(denied @ (Errno::ACCESS | Errno::ROFS)) =
                accessat(CWD, &path, Access::WRITE_OK, AtFlags::EACCESS)
            {
                return Err(std::io::Error::from(denied)).context("write", &path);
            }
        }
        #[cfg(not(unix))]
        disk::DiskFile::open(&self.catalog())?;
        Ok(())
    }

    /// Every `*.seg` file, oldest first, with its number if it is named as a store names them.
    pub fn segment_files(&self) -> Result<Vec<(Option<SegmentId>, PathBuf)>> {
        self.files(&[SEGMENT_SUFFIX])
    }

    /// The same for journals.
    pub fn journal_files(&self) -> Result<Vec<(Option<SegmentId>, PathBuf)>> {
        Ok(self.files(&[JOURNAL_SUFFIX])?.into_iter().filter(|(id, _)| id.is_some()).collect())
    }

    fn files(&self, suffixes: &[&str]) -> Result<Vec<(Option<SegmentId>, PathBuf)>> {
        let folder = self.segments();
        let numbered = |name: &OsString| {
            let stem = |suffix: &str| name.as_encoded_bytes().strip_suffix(suffix.as_bytes());
            let (stem, suffix) =
                suffixes.iter().find_map(|suffix| Some((stem(suffix)?, suffix)))?;
            let id = str::from_utf8(stem).ok().and_then(|digits| digits.parse().ok());
            Some((id.filter(|&id| *name == *file_name(id, suffix)), folder.join(name)))
        };
        let mut files: Vec<_> = names_in(&folder)?.iter().filter_map(numbered).collect();
        files.sort();
        Ok(files)
    }

    /// A number above that of every segment and journal.
    pub fn unused_id(&self) -> Result<SegmentId> {
        let highest = self.files(&[SEGMENT_SUFFIX, JOURNAL_SUFFIX])?.last().and_then(|(id, _)| *id);
        Ok(highest.unwrap_or(0).saturating_add(1))
    }

    /// It is an error if the path holds anything that is not a store, or the start of one.
    pub fn contents(&self) -> Result<Contents> {
        if fs::metadata(&self.0).is_ok_and(|found| !found.is_dir()) {
            return Err(self.not_a_store("it is a file, and a store is a folder"));
        }
        let names = names_in(&self.0)?;
        if names.iter().any(|name| name == CATALOG) {
            return Ok(Contents::Catalog);
        }
        if self.segments().is_dir() && self.unused_id()? > 1 {
            return Ok(Contents::SegmentsAlone);
        }
        let is_ours = |name: &OsString| match name.to_str() {
            Some(SEGMENTS) => {
                names_in(&self.segments()).is_ok_and(|inside| inside.iter().all(is_temporary))
            }
            Some(name) if name.starts_with(OLD_CATALOG) => true,
            Some(REMOTES) => self.lock().exists(),
            Some(name) => name == NEW_CATALOG || LOCKS.contains(&name) || LITTER.contains(&name),
            None => false,
        };
        match names.iter().filter(|name| !is_ours(name)).min() {
            None => Ok(Contents::Nothing),
            Some(name) => {
                let name = quoted(name.as_encoded_bytes());
                Err(self.not_a_store(format!("it has no {CATALOG}, and holds {name}")))
            }
        }
    }

    /// Says why there is no catalog to read.
    pub fn no_catalog(&self) -> Error {
        match self.contents() {
            Err(error) => error,
            Ok(Contents::Nothing) if !self.0.exists() => self.not_a_store("it does not exist"),
            Ok(Contents::Nothing) if !self.segments().exists() => self.not_a_store("it is empty"),
            Ok(_) => self.bad_catalog(format!("{CATALOG} is missing")),
        }
    }

    pub fn bad_catalog(&self, problem: impl Into<String>) -> Error {
        Error::Catalog { path: self.0.clone(), problem: problem.into(), cause: None }
    }

    pub fn not_a_store(&self, reason: impl Into<String>) -> Error {
        Error::NotAStore { path: self.0.clone(), reason: reason.into() }
    }
}

/// Earlier releases left `staged.tmp`, `merged.tmp` and `merged-*.tmp` too.
fn is_temporary(name: &OsString) -> bool {
    let stem = name.to_str().and_then(|name| name.strip_suffix(Temporary::SUFFIX));
    stem.is_some_and(|stem| {
        [STAGED, MERGING, "merged-"].iter().any(|own| format!("{stem}-").starts_with(own))
    })
}

fn file_name(id: SegmentId, suffix: &str) -> String {
    format!("{id:010}{suffix}")
}

/// A folder that is not there counts as empty.
fn names_in(folder: &Path) -> Result<Vec<OsString>> {
    match fs::read_dir(folder) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect())
            .context("list", folder),
    }
}
