//! Pushes, pulls and prunes.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use tersedb::Store;
use tersedb::remote::{Remote, Transfer};

use crate::job::Job;
use crate::store::{budget, if_exists};

/// The datasets that changed, were removed and were kept, and the files and bytes that moved.
type Moved = (Vec<String>, Vec<String>, Vec<String>, u64, u64);

/// Runs a call that a signal stops.
pub fn with_remote<T: Send>(
    py: Python<'_>,
    url: &str,
    progress: Option<(&'static str, &Py<PyAny>)>,
    work: impl FnOnce(&Remote) -> tersedb::Result<T> + Send,
) -> PyResult<T> {
    let (job, (stage, listener)) = (Job::default(), progress.unzip());
    let (flag, heard) = (job.is_cancelled.clone(), job.clone());
    let report = move |done, total| heard.report(stage.unwrap_or_default(), done, Some(total));
    job.run(py, listener, || Ok(work(&Remote::new(url)?.cancel_when(flag).on_progress(report))?))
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
) -> PyResult<Moved> {
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let stage = if is_push { "pushing" } else { "pulling" };
    let done =
        with_remote(py, url, progress.as_ref().map(|listener| (stage, listener)), |remote| {
            if is_push {
                return remote.push(&Store::open(store)?, &names, if_exists(replace));
            }
            // A mistyped URL makes no store.
            let create = |_| remote.datasets().and_then(|_| Store::create(&store));
            let store = Store::open(&store).or_else(create)?.with_build_options(budget(memory));
            remote.pull(&store, &names, if_exists(replace))
        });
    let Transfer { changed, removed, kept, files, bytes, .. } = done?;
    Ok((changed, removed, kept, files, bytes))
}

/// The files and the bytes that were deleted.
#[pyfunction]
pub fn prune(py: Python<'_>, url: &str, age: Duration) -> PyResult<(u64, u64)> {
    with_remote(py, url, None, |remote| remote.prune(age)).map(|done| (done.files, done.bytes))
}
