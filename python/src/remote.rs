//! Pushes, pulls and prunes.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use tersedb::Store;
use tersedb::remote::{Remote, Transfer};

use crate::job::Job;
use crate::store::{budget, if_exists};

/// The datasets that changed, were removed and were kept, the files and bytes that moved, and the warnings.
type TransferReport = (Vec<String>, Vec<String>, Vec<String>, u64, u64, Vec<String>);

/// Runs a call that a signal stops.
pub fn with_remote<T: Send>(
    py: Python<'_>,
    url: &str,
    work: impl FnOnce(&Remote) -> tersedb::Result<T> + Send,
) -> PyResult<T> {
    let job = Job::default();
    job.run(py, None, || Ok(work(&Remote::new(url)?.cancel_when(job.is_cancelled.clone()))?))
}

#[pyfunction]
#[expect(clippy::too_many_arguments)]
pub fn transfer(
    py: Python<'_>,
    is_push: bool,
    store: PathBuf,
    url: &str,
    names: Vec<String>,
    replace: bool,
    progress: Option<Py<PyAny>>,
    memory: Option<usize>,
) -> PyResult<TransferReport> {
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let stage = if is_push { "pushing" } else { "pulling" };
    let job = Job::default();
    let (flag, heard) = (|| job.is_cancelled.clone(), job.clone());
    let report = move |done, total| heard.report(stage, done, Some(total));
    let done = job.run(py, progress.as_ref(), || {
        let remote = Remote::new(url)?.cancel_when(flag()).on_progress(report);
        Ok(match is_push {
            true => {
                remote.push(&Store::open(&store)?.cancel_when(flag()), &names, if_exists(replace))
            }
            false => remote.pull_to(&store, &names, if_exists(replace), budget(memory)),
        }?)
    });
    let Transfer { changed, removed, kept, files, bytes, warnings, .. } = done?;
    Ok((changed, removed, kept, files, bytes, warnings))
}

/// The files and the bytes that were deleted.
#[pyfunction]
pub fn prune(py: Python<'_>, url: &str, age: Duration) -> PyResult<(u64, u64)> {
    with_remote(py, url, |remote| remote.prune(age)).map(|done| (done.files, done.bytes))
}
