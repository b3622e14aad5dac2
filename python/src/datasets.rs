//! The datasets of a snapshot or a segment.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;
use tersedb::export::Export;
use tersedb::{OpenOptions, Segment};

use crate::errors::{Result, raise};
use crate::job::{Job, run};
use crate::store::{budget, if_exists};

#[pyclass(frozen, module = "tersedb._native")]
pub struct Datasets(pub tersedb::Datasets);

impl Datasets {
    /// Opens a dataset on our threads, which its checksums use.
    pub fn open<T: Send>(
        &self,
        py: Python<'_>,
        name: &str,
        as_kind: fn(&tersedb::Datasets, &str) -> tersedb::Result<T>,
    ) -> PyResult<T> {
        run(py, || Ok(as_kind(&self.0, name)?))
    }
}

#[pymethods]
impl Datasets {
    /// Opens a segment.
    #[new]
    fn new(py: Python<'_>, path: PathBuf, verify: bool, in_memory: bool) -> PyResult<Self> {
        let options = OpenOptions::new().verify(verify).in_memory(in_memory);
        run(py, || Ok(Self(tersedb::Datasets::clone(&*Segment::open_with(path, options)?))))
    }

    fn names(&self) -> Vec<&str> {
        self.0.datasets().map(|dataset| dataset.name()).collect()
    }

    /// The kind, the bytes and the fingerprint.
    fn describe(&self, name: &str) -> Result<(String, u64, u64)> {
        let dataset = self.0.dataset(name)?;
        Ok((dataset.kind()?.to_string(), dataset.size(), dataset.fingerprint()?))
    }

    fn only(&self, names: Vec<String>) -> Result<Self> {
        Ok(Self(self.0.only(names)?))
    }

    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        run(py, || Ok(self.0.verify()?))
    }

    fn pack(
        &self,
        py: Python<'_>,
        path: PathBuf,
        replace: bool,
        memory: Option<usize>,
    ) -> PyResult<u64> {
        run(py, || Ok(self.0.pack_with(path, if_exists(replace), budget(memory))?))
    }

    fn export(
        &self,
        py: Python<'_>,
        name: &str,
        path: PathBuf,
        format: Option<&str>,
        header: bool,
    ) -> PyResult<()> {
        let job = Job::default();
        job.run(py, None, || {
            let by_name = || path.extension()?.to_str()?.parse().ok();
            let format = format.map(str::parse).transpose()?.or_else(by_name);
            let export = Export::new(format.unwrap_or_default()).header(header);
            let file = File::create(&path).map_err(|cause| {
                raise("FileError", format!("cannot create {}: {cause}", path.display()))
            })?;
            Ok(export.dataset(&self.0, name, Stoppable(file, &job))?)
        })
    }
}

/// A file that takes no more once its job is cancelled.
struct Stoppable<'a>(File, &'a Job);

impl Write for Stoppable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.1.is_cancelled.load(Relaxed) {
            true => Err(io::Error::other("cancelled")),
            false => self.0.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
