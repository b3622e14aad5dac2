//! Blocking reads and writes of a remote's files, whatever holds them.

use std::fs::File;
use std::future::Future;
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::pin::pin;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::Error::{AlreadyExists, Precondition};
use object_store::{
    Attribute, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutOptions,
    UpdateVersion, WriteMultipart,
};
use tokio::runtime::{self, Handle, Runtime};
use tokio::time::timeout;

use super::location::{Location, Service};
use super::lock::{POLL, lock};
use super::settings::{client, without_secrets};
use crate::error::{Error, IoContext, Result, escaped};
use crate::options::CancelFlag;
use crate::store::about_to_write;

/// The bytes of one request. S3 takes up to 10,000 parts, each of at least 5 MiB.
const PART: u64 = 8 << 20;
const MOST_PARTS: u64 = 9000;
const PARTS_AT_ONCE: usize = 4;
/// How often a web server is asked anew for a file that it broke off.
const RESTARTS: usize = 3;
/// How often a conditional put is sent if it gets no answer.
const PUTS: usize = 4;
const ABORT_TIMEOUT: Duration = Duration::from_secs(5);

/// Hears of bytes that have moved.
pub(super) type ByteListener<'a> = &'a (dyn Fn(u64) + Sync);

/// A small file as it was read, with the version that a conditional put must find.
pub(super) struct Fetched {
    pub bytes: Vec<u8>,
    version: UpdateVersion,
}

pub(super) struct RemoteBucket {
    pub location: Location,
    pub cancel: CancelFlag,
    client: Box<dyn ObjectStore>,
    root: object_store::path::Path,
    runtime: Option<Runtime>,
}

impl RemoteBucket {
    pub fn new(location: Location) -> Result<Self> {
        let failed = |cause| failure("open", &location, "", cause);
        let root = object_store::path::Path::from_url_path(location.url.path());
        let (root, client) =
            (root.map_err(|cause| failed(cause.into()))?, client(&location).map_err(failed)?);
        let runtime =
            runtime::Builder::new_multi_thread().worker_threads(PARTS_AT_ONCE).enable_all().build();
        let runtime = Some(runtime.context("start the threads for", &location.shown(""))?);
        Ok(Self { location, cancel: CancelFlag::default(), client, root, runtime })
    }

    pub fn check_writable(&self) -> Result<()> {
        match self.location.service {
            Service::Http => Err(Error::invalid(format!(
                "{} can only be pulled from; write to the bucket or the folder behind it",
                self.location.url
            ))),
            _ => Ok(()),
        }
    }

    /// A file of at most `most` bytes, if it is there.
    pub fn read(&self, file: &str, most: usize) -> Result<Option<Fetched>> {
        let failed = |cause| self.failure("read", file, cause);
        self.wait(async {
            let found = match self.client.get(&self.path(file)).await {
                Err(cause @ object_store::Error::NotFound { .. })
                    if !cause.to_string().contains("NoSuchBucket") =>
                {
                    return Ok(None);
                }
                found => found.map_err(failed)?,
            };
            let ObjectMeta { e_tag, version, .. } = found.meta.clone();
            let (mut chunks, mut bytes) = (found.into_stream(), Vec::new());
            while let Some(chunk) = chunks.try_next().await.map_err(failed)? {
                bytes.extend_from_slice(&chunk);
                if bytes.len() > most {
                    return Err(self.damaged(file, format!("it has more than {most} bytes")));
                }
            }
            Ok(Some(Fetched { bytes, version: UpdateVersion { e_tag, version } }))
        })
    }

    /// Writes a file if it still is as it was read, or still is absent, and says whether it did.
    pub fn replace(&self, file: &str, before: Option<&Fetched>, bytes: Vec<u8>) -> Result<bool> {
        let now = || Ok::<_, Error>(self.read(file, usize::MAX)?.map(|now| now.bytes));
        let mut options = PutOptions::default();
        let _lock = if let Service::Folder(folder) = &self.location.service {
            // A folder has no conditional put.
            let lock = lock(&folder.join("manifest.lock"), &self.cancel)?;
            if now()?.as_ref() != before.map(|before| &before.bytes) {
                return Ok(false);
            }
            Some(lock)
        } else {
            options.mode =
                before.map_or(PutMode::Create, |old| PutMode::Update(old.version.clone()));
            options.attributes.insert(Attribute::CacheControl, "no-cache".into());
            None
        };
        let (path, mut tries) = (self.path(file), 1..PUTS);
        loop {
            self.about_to_write(file)?;
            let put = self.client.put_opts(&path, bytes.clone().into(), options.clone());
            let failure = match self.wait(async { Ok(put.await) })? {
                Ok(_) => self.about_to_write(file).err(),
                Err(AlreadyExists { .. } | Precondition { .. }) => return Ok(now()? == Some(bytes)),
                Err(cause) => Some(self.failure("write", file, cause)),
            };
            // The put may have arrived though its answer did not, and the client does not send it again.
            let Some(failure) = failure else { return Ok(true) };
            match now() {
                Ok(now) if now.as_ref() == Some(&bytes) => return Ok(true),
                Ok(now) if now.as_ref() != before.map(|before| &before.bytes) => return Ok(false),
                Ok(_) if !is_refusal(&failure) && tries.next().is_some() => {}
                _ => return Err(failure),
            }
        }
    }

    /// The length of a file, if it is there and may be read.
    pub fn size(&self, file: &str) -> Result<Option<u64>> {
        let found = self.wait(async { Ok(self.client.head(&self.path(file)).await) })?;
        match found.map_err(|cause| self.failure("read", file, cause)) {
            Err(error) if is_refusal(&error) => Ok(None),
            found => Ok(Some(found?.size)),
        }
    }

    /// Writes a file, which appears whole or not at all.
    pub fn upload(&self, file: &str, runs: &[Bytes], tally: ByteListener<'_>) -> Result<()> {
        let (path, failed) = (self.path(file), |cause| self.failure("upload", file, cause));
        self.about_to_write(file)?;
        let size: u64 = runs.iter().map(|run| run.len() as u64).sum();
        if size <= PART {
            let put = self.client.put(&path, runs.iter().cloned().collect());
            return self.wait(async { put.await.map_err(failed) }).map(|_| tally(size));
        }
        let part = PART.max(size.div_ceil(MOST_PARTS)) as usize;
        let begun = self.wait(async { self.client.put_multipart(&path).await.map_err(failed) })?;
        let mut parts = WriteMultipart::new_with_chunk_size(begun, part);
        let sent = self.wait(async {
            for mut run in runs.iter().cloned() {
                while !run.is_empty() {
                    let next = run.split_to(part.min(run.len()));
                    tally(next.len() as u64);
                    parts.put(next);
                    parts.wait_for_capacity(PARTS_AT_ONCE).await.map_err(failed)?;
                }
            }
            parts.wait_for_capacity(0).await.map_err(failed)
        });
        if sent.is_err() {
            // A bucket charges for the parts until it hears this.
            let _ = self.block_on(async { timeout(ABORT_TIMEOUT, parts.abort()).await });
            return sent;
        }
        self.wait(async { parts.finish().await.map(drop).map_err(failed) })
    }

    /// Copies a range of a file, which must have `size` bytes, to the same place in one in `folder`.
    pub fn download(
        &self,
        (file, size): (&str, u64),
        range: Range<u64>,
        (out, folder): (&mut File, &Path),
        tally: ByteListener<'_>,
    ) -> Result<()> {
        out.seek(SeekFrom::Start(range.start)).context("write a file in", folder)?;
        let (path, failed) = (&self.path(file), |cause| self.failure("download", file, cause));
        let get = |options| async move {
            let found = self.client.get_opts(path, options).await.map_err(failed)?;
            match found.meta.size {
                real if real == size => Ok(found),
                real => Err(self.damaged(file, format!("it has {real} bytes, and not {size}"))),
            }
        };
        let mut tallied = 0;
        let mut write = |out: &mut File, bytes: Bytes| {
            let end = out.write_all(&bytes).and_then(|()| out.stream_position());
            let end = end.context("write a file in", folder)?;
            tally(end.saturating_sub(tallied));
            tallied = tallied.max(end);
            Ok::<_, Error>(())
        };
        self.wait(async {
            // Not every web server takes ranges.
            if range != (0..size) || (self.location.service != Service::Http && size > PART) {
                let part = |start: u64| async move {
                    let part = Some(start..range.end.min(start.saturating_add(PART)));
                    get(GetOptions::new().with_range(part)).await?.bytes().await.map_err(failed)
                };
                let starts = stream::iter(range.clone().step_by(PART as usize));
                let mut parts = starts.map(part).buffered(PARTS_AT_ONCE);
                while let Some(bytes) = parts.try_next().await? {
                    write(out, bytes)?;
                }
                return Ok(());
            }
            let (mut chunks, mut restarts) =
                (get(GetOptions::new()).await?.into_stream(), 0..RESTARTS);
            while let Some(chunk) = chunks.next().await {
                match chunk {
                    Ok(bytes) => write(out, bytes)?,
                    Err(cause) if restarts.next().is_none() => return Err(failed(cause)),
                    Err(_) => {
                        out.rewind().context("write a file in", folder)?;
                        chunks = get(GetOptions::new()).await?.into_stream();
                    }
                }
            }
            Ok(())
        })
    }

    /// The files that lie right in `folder`.
    pub fn list(&self, folder: &str) -> Result<Vec<ObjectMeta>> {
        let path = self.path(folder);
        let listed = self.wait(async { Ok(self.client.list_with_delimiter(Some(&path)).await) })?;
        Ok(listed.map_err(|cause| self.failure("list", folder, cause))?.objects)
    }

    pub fn delete(&self, files: impl Iterator<Item = String>) -> Result<()> {
        let paths: Vec<_> = files.map(|file| Ok(self.path(&file))).collect();
        let mut outcomes = self.client.delete_stream(stream::iter(paths).boxed());
        self.wait(async {
            while let Some(outcome) = outcomes.next().await {
                match outcome {
                    Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                    Err(cause) => return Err(self.failure("delete from", "", cause)),
                }
            }
            Ok(())
        })
    }

    fn about_to_write(&self, file: &str) -> Result<()> {
        about_to_write().context("write", &self.location.shown(file))
    }

    pub fn damaged(&self, file: &str, problem: impl Into<String>) -> Error {
        let (path, place) = (self.location.shown(file), "the remote's file".to_owned());
        Error::Damaged { path, place, problem: problem.into() }
    }

    fn path(&self, file: &str) -> object_store::path::Path {
        self.root.parts().chain(file.split('/').map(Into::into)).collect()
    }

    fn failure(&self, action: &'static str, file: &str, cause: object_store::Error) -> Error {
        failure(action, &self.location, file, cause)
    }

    /// Runs `work` until it ends or is cancelled.
    fn wait<T: Send>(&self, work: impl Future<Output = Result<T>> + Send) -> Result<T> {
        self.block_on(async {
            let mut work = pin!(work);
            loop {
                self.cancel.check()?;
                if let Ok(outcome) = timeout(POLL, &mut work).await {
                    return outcome;
                }
            }
        })
    }

    fn block_on<T: Send>(&self, work: impl Future<Output = T> + Send) -> T {
        let run = || self.runtime.as_ref().expect("only a drop takes it").block_on(work);
        if Handle::try_current().is_err() {
            return run();
        }
        // A thread of the caller's own runtime may not enter another.
        let outcome = std::thread::scope(|scope| scope.spawn(run).join());
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for RemoteBucket {
    /// A runtime's own drop panics within another runtime.
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

/// Whether a file is gone or forbidden. S3 says the second for both, unless the caller may list the bucket.
pub(super) fn is_refusal(error: &Error) -> bool {
    matches!(error, Error::Io { cause, .. } if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied))
}

/// The client's error is not kept as a source, as it may hold a credential.
fn failure(
    action: &'static str,
    location: &Location,
    file: &str,
    cause: object_store::Error,
) -> Error {
    let kind = match cause {
        object_store::Error::NotFound { .. } => ErrorKind::NotFound,
        object_store::Error::PermissionDenied { .. }
        | object_store::Error::Unauthenticated { .. } => ErrorKind::PermissionDenied,
        _ => ErrorKind::Other,
    };
    let causes = std::iter::successors(Some(&cause as &dyn std::error::Error), |one| one.source());
    let (mut text, root) = (cause.to_string(), causes.last().map(ToString::to_string));
    text.extend(root.filter(|root| !text.contains(root)).map(|root| format!(": {root}")));
    let cause = io::Error::new(kind, escaped(without_secrets(&text).as_bytes()));
    Error::Io { action, path: location.shown(file), cause }
}
