//! A store and its transactions.

use std::path::PathBuf;

use parking_lot::Mutex;
use pyo3::prelude::*;
use tersedb::{BuildOptions, IfExists, OpenOptions, Report};

use crate::builder::Builder;
use crate::datasets::Datasets;
use crate::draft::with_builder;
use crate::errors::{Result, raise};
use crate::job::{Job, POLL, run_here, run_or_leave};

#[pyclass(frozen, module = "tersedb._native")]
pub struct Store {
    store: tersedb::Store,
    in_memory: bool,
}

pub fn budget(memory: Option<usize>) -> BuildOptions {
    memory.into_iter().fold(BuildOptions::new(), BuildOptions::memory)
}

pub fn if_exists(replace: bool) -> IfExists {
    if replace { IfExists::Replace } else { IfExists::Refuse }
}

impl Store {
    /// Runs a write that a signal stops.
    fn change<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(tersedb::Store) -> tersedb::Result<T> + Send,
    ) -> PyResult<T> {
        let job = Job::default();
        let store = self.store.clone().cancel_when(job.is_cancelled.clone());
        job.run(py, None, || Ok(work(store)?))
    }
}

#[pymethods]
impl Store {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        create: bool,
        read_only: bool,
        verify: bool,
        in_memory: bool,
        auto_merge: bool,
    ) -> PyResult<Self> {
        run_here(py, || {
            let store = match (create, read_only) {
                (true, _) => tersedb::Store::create(path),
                (_, true) => tersedb::Store::open_read_only(path),
                _ => tersedb::Store::open(path),
            };
            let options = OpenOptions::new().verify(verify).in_memory(in_memory);
            Ok(Self {
                store: store?.with_options(options).auto_merge(auto_merge && !read_only),
                in_memory,
            })
        })
    }

    fn snapshot(&self, py: Python<'_>) -> PyResult<Datasets> {
        let store = self.store.clone();
        let snapshot = move || Ok(Datasets(tersedb::Datasets::clone(&*store.snapshot()?)));
        match self.in_memory {
            true => run_or_leave(py, move |_| snapshot()),
            false => run_here(py, || Ok(snapshot()?)),
        }
    }

    fn try_write(&self, py: Python<'_>) -> PyResult<Transaction> {
        let job = Job::default();
        let store = self.store.clone().cancel_when(job.is_cancelled.clone());
        let open = Some(run_here(py, || Ok(store.try_write()?))?).into();
        Ok(Transaction { open, job, process: std::process::id() })
    }

    fn merge(&self, py: Python<'_>, memory: Option<usize>) -> PyResult<()> {
        self.change(py, |store| store.with_build_options(budget(memory)).merge())
    }

    /// A merge that failed is tried again after a later commit.
    fn finish_merges(&self, py: Python<'_>) {
        py.detach(|| drop(self.store.finish_merges()));
    }

    /// The bytes before and after.
    fn compact(&self, py: Python<'_>, memory: Option<usize>) -> PyResult<(u64, u64)> {
        self.change(py, |store| {
            store
                .with_build_options(budget(memory))
                .compact()
                .map(|sizes| (sizes.bytes_before, sizes.bytes_after))
        })
    }

    /// The stray files.
    fn verify(&self, py: Python<'_>) -> PyResult<Vec<PathBuf>> {
        let store = self.store.clone();
        run_or_leave(py, |flag| Ok(store.cancel_when(flag).verify()?.strays))
    }

    fn import_datasets(
        &self,
        py: Python<'_>,
        datasets: &Datasets,
        replace: bool,
        memory: Option<usize>,
    ) -> PyResult<()> {
        self.change(py, |store| {
            store.with_build_options(budget(memory)).import(&datasets.0, if_exists(replace))
        })
    }
}

/// The datasets that came back, and a message for each thing that did not.
#[pyfunction]
pub fn recover(py: Python<'_>, path: PathBuf) -> PyResult<(Vec<String>, Vec<String>)> {
    let job = Job::default();
    job.run(py, None, || {
        let found = tersedb::Store::recover_unless(path, job.is_cancelled.clone())?;
        let damage = found.datasets.iter().filter_map(|dataset| dataset.damage.as_ref());
        let problems = found
            .unreadable
            .iter()
            .chain(&found.lost)
            .chain(damage)
            .map(ToString::to_string)
            .collect();
        Ok((found.datasets.into_iter().map(|dataset| dataset.name).collect(), problems))
    })
}

#[pyclass(frozen, module = "tersedb._native")]
pub struct Transaction {
    open: Mutex<Option<tersedb::Transaction>>,
    /// Its flag stops the commit.
    job: Job,
    process: u32,
}

impl Transaction {
    /// A forked child has a copy of the parent's transaction, and must leave it alone.
    fn is_ours(&self) -> bool {
        self.process == std::process::id()
    }

    /// Another thread may be in a long `put`.
    fn await_turn(&self, py: Python<'_>) -> PyResult<()> {
        while self.is_ours() && self.open.is_locked() {
            py.detach(|| drop(self.open.try_lock_for(POLL)));
            py.check_signals()?;
        }
        Ok(())
    }

    fn with<T>(
        &self,
        work: impl FnOnce(&mut Option<tersedb::Transaction>) -> Option<tersedb::Result<T>>,
    ) -> Result<T> {
        let outcome = self.is_ours().then(|| work(&mut self.open.lock())).flatten();
        Ok(outcome.ok_or_else(|| {
            raise("Error", "the transaction has ended, or is another process's".to_owned())
        })??)
    }
}

#[pymethods]
impl Transaction {
    /// The repeats, the conflicts, the absent removals and the overwritten keys.
    fn put(&self, py: Python<'_>, name: &str, builder: &Builder) -> PyResult<(u64, u64, u64, u64)> {
        let put = |draft| {
            self.with(|tx| {
                tx.as_mut().map(|tx| with_builder!(draft, |builder| tx.put(name, builder)))
            })
        };
        builder.finish(py, put).map(|Report { repeats, conflicts, absent, overwritten, .. }| {
            (repeats, conflicts, absent, overwritten)
        })
    }

    fn remove(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        run_here(py, || self.with(|tx| Some(tx.as_mut()?.remove(name))))
    }

    fn snapshot(&self, py: Python<'_>) -> PyResult<Datasets> {
        self.await_turn(py)?;
        run_here(py, || {
            Ok(Datasets(tersedb::Datasets::clone(&*self.with(|tx| Some(tx.as_ref()?.snapshot()))?)))
        })
    }

    fn commit(&self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        self.job.run(py, None, || self.with(|tx| Some(tx.take()?.commit())))
    }

    fn rollback(&self, py: Python<'_>) -> PyResult<()> {
        self.await_turn(py)?;
        py.detach(|| self.is_ours().then(|| drop(self.open.lock().take())));
        Ok(())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if !self.is_ours() {
            std::mem::forget(self.open.get_mut().take());
        }
    }
}
