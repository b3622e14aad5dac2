//! The datasets of a snapshot or a segment.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
#[cfg(unix)]
use std::os::fd::{FromRawFd, IntoRawFd, RawFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;
use tersedb::export::Export;
use tersedb::{Error, OpenOptions, Segment};

use crate::errors::{Result, raise};
use crate::graph::Graph;
use crate::job::{Job, run, run_here, run_or_leave};
use crate::store::{budget, if_exists};

/// To place so many changes takes about a millisecond.
const FEW_CHANGES: u64 = 1024;

#[pyclass(frozen, module = "tersedb._native")]
pub struct Datasets(pub tersedb::Datasets);

impl Datasets {
    /// Opens a dataset, on a pool only if that must read its checksums or place many changes.
    pub fn open<T: Send + 'static>(
        &self,
        py: Python<'_>,
        name: &str,
        as_kind: fn(&tersedb::Datasets, &str) -> tersedb::Result<T>,
    ) -> PyResult<T> {
        let (one, name) = (self.only(vec![name.to_owned()])?.0, name.to_owned());
        let at_once = run_here(py, || {
            let layers = one.dataset(&name)?.layers().unwrap_or_default();
            if layers.iter().any(|layer| layer.changes > FEW_CHANGES) {
                return Ok(None);
            }
            // With its flag set, it fails before the first checksum.
            match as_kind(&one.cancel_when(Arc::new(true.into())), &name) {
                Err(Error::Cancelled { .. }) => Ok(None),
                opened => Ok(Some(opened?)),
            }
        })?;
        at_once.map_or_else(
            || run_or_leave(py, move |flag| as_kind(&one.cancel_when(flag), &name)),
            Ok,
        )
    }
}

#[pymethods]
impl Datasets {
    /// Opens a segment.
    #[new]
    fn new(py: Python<'_>, path: PathBuf, verify: bool, in_memory: bool) -> PyResult<Self> {
        let options = OpenOptions::new().verify(verify).in_memory(in_memory);
        run_or_leave(py, move |_| {
            Ok(Self(tersedb::Datasets::clone(&*Segment::open_with(path, options)?)))
        })
    }

    /// Descriptors of the files that hold a dataset as it is here, which the caller is to close.
    #[cfg(unix)]
    fn pin(
        &self,
        py: Python<'_>,
        name: &str,
        temp_dir: PathBuf,
    ) -> PyResult<Vec<(RawFd, Option<[u8; 16]>)>> {
        let files = run(py, || Ok(self.0.dataset(name)?.pin(&temp_dir)?))?;
        Ok(files.into_iter().map(|(file, hash)| (file.into_raw_fd(), hash)).collect())
    }

    /// The dataset in such files, whose descriptors it takes over.
    #[cfg(unix)]
    #[staticmethod]
    fn of_pinned(name: &str, files: Vec<(RawFd, Option<[u8; 16]>)>) -> Result<Self> {
        // SAFETY: the caller has inherited each descriptor, and gives it up.
        let files = files.into_iter().map(|(own, hash)| (unsafe { File::from_raw_fd(own) }, hash));
        Ok(Self(tersedb::Datasets::of_pinned(name, &files.collect())?))
    }

    fn names(&self) -> Vec<&str> {
        self.0.datasets().map(|dataset| dataset.name()).collect()
    }

    /// The kind and the bytes.
    fn describe(&self, name: &str) -> Result<(String, u64)> {
        let dataset = self.0.dataset(name)?;
        Ok((dataset.kind()?.to_string(), dataset.size()))
    }

    /// That of each dataset. Where a store has recorded none, it reads the data.
    fn versions(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Vec<String>> {
        let chosen = self.only(names.clone())?.0;
        run_or_leave(py, move |flag| {
            let chosen = chosen.cancel_when(flag);
            names.iter().map(|name| Ok(chosen.dataset(name)?.version()?.to_string())).collect()
        })
    }

    fn checksums(&self, name: &str) -> Result<u64> {
        Ok(self.0.dataset(name)?.checksums()?)
    }

    fn only(&self, names: Vec<String>) -> Result<Self> {
        Ok(Self(self.0.only(names)?))
    }

    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        let all = self.0.clone();
        run_or_leave(py, move |flag| all.cancel_when(flag).verify())
    }

    fn pack(
        &self,
        py: Python<'_>,
        path: PathBuf,
        replace: bool,
        memory: Option<usize>,
    ) -> PyResult<u64> {
        let job = Job::default();
        let all = self.0.cancel_when(job.is_cancelled.clone());
        job.run(py, None, || Ok(all.pack_with(path, if_exists(replace), budget(memory))?))
    }

    /// Writes into the file `out`, which exists, what is meant for `path`.
    /// Writes a dataset, or a `view` of it, and gives what the format left out.
    #[expect(clippy::too_many_arguments)]
    fn export(
        &self,
        py: Python<'_>,
        name: String,
        path: PathBuf,
        out: PathBuf,
        format: Option<&str>,
        header: bool,
        nodes: bool,
        view: Option<&Graph>,
    ) -> Result<Vec<String>> {
        let by_name = || path.extension()?.to_str()?.parse().ok();
        let format = format.map(str::parse).transpose()?.or_else(by_name);
        let (export, all) = (
            Export::new(format.unwrap_or_default()).header(header).nodes_only(nodes),
            self.0.clone(),
        );
        let view = view.map(Graph::viewed);
        let opened =
            run_or_leave(py, move |flag| match (File::options().write(true).open(out), view) {
                (Ok(file), None) => export
                    .dataset(&all.cancel_when(flag.clone()), &name, Stoppable(file, flag))
                    .map(|()| Ok(Vec::new())),
                (Ok(file), Some(view)) => export
                    .graph(&view, Stoppable(file, flag))
                    .and_then(|()| export.omissions(&view))
                    .map(Ok),
                (Err(cause), _) => Ok(Err(cause)),
            });
        Ok(opened?.map_err(|cause| cannot("create", &path, cause))?)
    }
}

/// Gives the file `old` the bytes of `new`. No signal stops that halfway.
#[pyfunction]
pub fn overwrite(py: Python<'_>, old: PathBuf, new: PathBuf) -> PyResult<()> {
    let copy = || -> io::Result<()> {
        let (mut from, mut to) = (File::open(&new)?, File::options().write(true).open(&old)?);
        // What needs room goes first, so that a full disk leaves the old bytes as they were.
        let old_len = from.seek(SeekFrom::Start(to.seek(SeekFrom::End(0))?))?;
        io::copy(&mut from, &mut to).inspect_err(|_| _ = to.set_len(old_len))?;
        from.rewind().and_then(|()| to.rewind())?;
        io::copy(&mut (&from).take(old_len), &mut to)?;
        to.set_len(from.metadata()?.len())
    };
    run(py, || Ok(copy().map_err(|cause| cannot("write", &old, cause))?))
}

fn cannot(action: &str, path: &Path, cause: io::Error) -> PyErr {
    raise("FileError", format!("cannot {action} {}: {cause}", path.display()))
}

/// A file that takes no more once the flag is set.
struct Stoppable(File, Arc<AtomicBool>);

impl Write for Stoppable {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.1.load(Relaxed) {
            true => Err(io::Error::other("cancelled")),
            false => self.0.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
