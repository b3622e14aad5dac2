//! A remote, and what its pushes and pulls share.

use std::fmt;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread::{self, ScopedJoinHandle};

use super::bucket::{ByteListener, RemoteBucket};
use super::location::Location;
use super::manifest::Current;
use super::object::Object;
use crate::error::Result;
use crate::options::CancelFlag;
use crate::sync::Mutex;

/// The tests that crash a transfer watch one thread.
const FILES_AT_ONCE: usize = if cfg!(test) { 1 } else { 8 };

/// A place in object storage that holds datasets, or will.
///
/// | URL | Settings |
/// |---|---|
/// | `s3://bucket/path` | `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`, the keys of a profile in `~/.aws`, or the machine's role |
/// | `gs://bucket/path` | a service account's key or a user's login, from `GOOGLE_APPLICATION_CREDENTIALS` or `gcloud`; `GOOGLE_BEARER_TOKEN`; or the machine's account |
/// | `az://container/path` | `AZURE_STORAGE_CONNECTION_STRING`, or `AZURE_STORAGE_ACCOUNT` with `AZURE_STORAGE_KEY`, `AZURE_STORAGE_SAS_TOKEN` or the machine's identity |
/// | `file:///path`, or a plain path | |
/// | `http://host/path`, `https://host/path` | none. It can only be pulled from |
pub struct Remote {
    pub(super) bucket: RemoteBucket,
    listener: Box<dyn Fn(u64, u64) + Send + Sync>,
}

/// What a push or a pull did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// The datasets that the destination got, or got a new state of.
    pub changed: Vec<String>,
    /// Those that it lost, because the source has removed them.
    pub removed: Vec<String>,
    /// Those that differ, and were left alone because the destination has changed them.
    pub kept: Vec<String>,
    /// How many files moved.
    pub files: u64,
    /// The bytes in them.
    pub bytes: u64,
    /// What went wrong without stopping it, such as a damaged ledger.
    pub warnings: Vec<String>,
}

impl Remote {
    /// Reads the URL and its cloud's settings. Nothing is asked of the server yet.
    pub fn new(url: &str) -> Result<Self> {
        Ok(Self {
            bucket: RemoteBucket::new(Location::parse(url)?)?,
            listener: Box::new(|_, _| {}),
        })
    }

    /// Has `listener` hear, on any thread, how many bytes have moved and how many are to.
    #[must_use]
    pub fn on_progress(self, listener: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// Makes calls fail with [`Cancelled`](crate::Error::Cancelled) soon after `flag` is set.
    #[must_use]
    pub fn cancel_when(mut self, flag: Arc<AtomicBool>) -> Self {
        self.bucket.cancel = CancelFlag(Some(flag));
        self
    }

    /// The URL, with a folder's path made absolute.
    pub fn url(&self) -> &str {
        self.bucket.location.url.as_str()
    }

    /// The names of its datasets. It is an error if nothing has been pushed there.
    pub fn datasets(&self) -> Result<Vec<String>> {
        Ok(Current::read(&self.bucket)?.manifest.datasets.into_keys().collect())
    }

    /// Moves several objects at a time, and counts them in `transfer`. The outcomes come in any order.
    pub(super) fn move_all<T: Sync, R: Send>(
        &self,
        objects: &[(Object, T)],
        transfer: &mut Transfer,
        move_one: impl Fn(Object, &T, ByteListener<'_>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let total = objects.iter().fold(0, |total: u64, one| total.saturating_add(one.0.size));
        let done = Mutex::new(0);
        let tally = |bytes| {
            let mut done = done.lock();
            *done += bytes;
            (self.listener)(*done, total);
        };
        let queue = Mutex::new(objects.iter());
        let work = || {
            let next = std::iter::from_fn(|| queue.lock().next());
            let outcomes = next.map(|(object, with)| move_one(*object, with, &tally));
            // After a failure, the others end the files that they have begun.
            outcomes.collect::<Result<Vec<R>>>().inspect_err(|_| *queue.lock() = [].iter())
        };
        let outcomes = thread::scope(|scope| {
            let start = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..objects.len().min(FILES_AT_ONCE)).filter_map(start).collect();
            let end = |other: ScopedJoinHandle<'_, _>| {
                other.join().unwrap_or_else(|panic| resume_unwind(panic))
            };
            [work()].into_iter().chain(others.into_iter().map(end)).collect::<Result<Vec<_>>>()
        })?;
        transfer.files += objects.len() as u64;
        transfer.bytes += total;
        Ok(outcomes.into_iter().flatten().collect())
    }
}

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remote").field("url", &self.url()).finish_non_exhaustive()
    }
}
