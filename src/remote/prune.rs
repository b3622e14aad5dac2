//! Deletes the objects that no dataset needs.
//!
//! The manifest changes first. So a push that counted on such an object loses its race, and a later
//! one writes the object anew under another tag.

use std::fs;
use std::io::ErrorKind;
use std::time::Duration;

use super::handle::Remote;
use super::location::Service;
use super::manifest::{Current, FILE, milliseconds, now};
use super::object::{FOLDER, ObjectName};
use crate::error::{IoContext, Result};

/// What [`Remote::prune`] deleted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pruned {
    /// How many files.
    pub files: u64,
    /// The bytes in them.
    pub bytes: u64,
}

impl Remote {
    /// Deletes the files that no dataset has needed for at least `age`: those of earlier states, and
    /// those of pushes and builds that never ended.
    ///
    /// A pull that finds a file gone goes on with the newer state. A build on Spark that has run for
    /// longer than `age` fails, and publishes nothing.
    pub fn prune(&self, age: Duration) -> Result<Pruned> {
        self.bucket.check_writable()?;
        loop {
            let (current, mut doomed) = (Current::read(&self.bucket)?, self.bucket.objects()?);
            let (mut next, live) = (current.manifest.clone(), current.manifest.live());
            let until = now().saturating_sub(age.as_millis().try_into().unwrap_or(i64::MAX));
            doomed.retain(|name, listed| {
                !live.contains(name) && *next.retired.get(name).unwrap_or(&listed.time) <= until
            });
            if doomed.is_empty() {
                return self.prune_unfinished(until, Pruned::default());
            }
            next.retired.retain(|_, since| *since > until);
            (next.prunes, next.pruned_until) =
                (next.prunes.wrapping_add(1), next.pruned_until.max(until));
            if current.advance(&self.bucket, &mut next)? {
                self.bucket.delete(doomed.keys().map(|name| name.path()))?;
                let bytes = doomed.values().map(|listed| listed.size).sum();
                return self.prune_unfinished(until, Pruned { files: doomed.len() as u64, bytes });
            }
        }
    }

    /// In a folder, a file is written under its name and `#1` or the like, which the client does not list.
    fn prune_unfinished(&self, until: i64, mut pruned: Pruned) -> Result<Pruned> {
        let Service::Folder(root) = &self.bucket.location.service else { return Ok(pruned) };
        let is_unfinished = |name: &str| {
            name.split_once('#').is_some_and(|(name, number)| {
                number.parse::<u64>().is_ok()
                    && (name.starts_with(FILE) || ObjectName::parse(name).is_some())
            })
        };
        let entries =
            [root.clone(), root.join(FOLDER)].map(fs::read_dir).into_iter().flatten().flatten();
        for entry in
            entries.flatten().filter(|entry| entry.file_name().to_str().is_some_and(is_unfinished))
        {
            let Ok(found) = entry.metadata() else { continue };
            if found.modified().is_ok_and(|time| milliseconds(time) <= until) {
                match fs::remove_file(entry.path()) {
                    Err(cause) if cause.kind() == ErrorKind::NotFound => continue,
                    removed => removed.context("delete", &entry.path())?,
                }
                pruned = Pruned { files: pruned.files + 1, bytes: pruned.bytes + found.len() };
            }
        }
        Ok(pruned)
    }
}
