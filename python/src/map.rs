//! A map. Its searches give ids, or lists of entries.

use pyo3::exceptions::{PyIndexError, PyKeyError};
use pyo3::prelude::*;
use tersedb::Pattern;

use crate::columns::{Array, Column, bytes_of, need_bytes, signed, text_of};
use crate::datasets::Datasets;
use crate::job::{Signals, run_here, run_or_leave};

/// So many keys are looked up or converted between two checks for a signal.
const BATCH: usize = 1 << 10;

type Object<'py> = Bound<'py, PyAny>;
type Entries<'py> = Vec<(Object<'py>, Object<'py>)>;

#[pyclass(frozen, subclass, mapping, module = "tersedb._native")]
pub struct Map(tersedb::Map);

fn entries<'py, 'a, K: AsRef<[u8]>>(
    py: Python<'py>,
    found: impl IntoIterator<Item = (K, &'a [u8])>,
) -> PyResult<Entries<'py>> {
    found
        .into_iter()
        .zip(1..)
        .map(|((key, value), count)| {
            if count % BATCH == 0 {
                py.check_signals()?;
            }
            Ok((text_of(py, key.as_ref())?, text_of(py, value)?))
        })
        .collect()
}

fn absent(key: &Object<'_>) -> PyErr {
    PyKeyError::new_err((key.clone().unbind(),))
}

#[pymethods]
impl Map {
    #[new]
    fn new(py: Python<'_>, datasets: &Datasets, name: &str) -> PyResult<Self> {
        datasets.open(py, name, |all, name| all.map(name).inspect(|map| _ = map.len())).map(Self)
    }

    /// Whether values are stored. If not, each key's value is the empty string.
    #[getter]
    fn has_values(&self) -> bool {
        self.0.has_values()
    }

    fn __len__(&self) -> usize {
        self.0.len() as usize
    }

    fn __contains__(&self, key: &Object<'_>) -> bool {
        matches!(bytes_of(key), Ok(Some(key)) if self.0.contains_key(&key))
    }

    fn __getitem__<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        text_of(
            key.py(),
            bytes_of(key)?.and_then(|key| self.0.get(key)).ok_or_else(|| absent(key))?,
        )
    }

    /// A key's place in byte order, from 0.
    #[pyo3(signature = (key, /))]
    fn id(&self, key: &Object<'_>) -> PyResult<u64> {
        self.0.id(need_bytes(key)?).ok_or_else(|| absent(key))
    }

    /// The key at a place in byte order.
    #[pyo3(signature = (id, /))]
    fn key<'py>(&self, py: Python<'py>, id: i128) -> PyResult<Object<'py>> {
        let key = id.try_into().ok().and_then(|id| self.0.key(id));
        text_of(py, &key.ok_or_else(|| PyIndexError::new_err(format!("no key has the id {id}")))?)
    }

    /// How many keys are below `key`, which need not be one.
    #[pyo3(signature = (key, /))]
    fn count_below(&self, key: &Object<'_>) -> PyResult<u64> {
        Ok(self.0.count_below(need_bytes(key)?))
    }

    /// How many keys start with `prefix`.
    #[pyo3(signature = (prefix, /))]
    fn count_prefix(&self, prefix: &Object<'_>) -> PyResult<u64> {
        Ok(self.0.count_prefix(need_bytes(prefix)?))
    }

    /// The entries whose key `text` starts with, shortest first.
    #[pyo3(signature = (text, /))]
    fn prefixes<'py>(&self, text: &Object<'py>) -> PyResult<Entries<'py>> {
        entries(text.py(), self.0.prefixes(&need_bytes(text)?))
    }

    /// The entries whose key is within `distance` edits of `key`.
    #[pyo3(signature = (key, distance=1))]
    fn fuzzy<'py>(
        &self,
        py: Python<'py>,
        key: &Object<'py>,
        distance: u32,
    ) -> PyResult<Entries<'py>> {
        let key = need_bytes(key)?;
        let found = run_here(py, || {
            let mut search = self.0.try_fuzzy(key, distance)?;
            Ok(Signals::collect(|signals| search.try_next(|| signals.check()))?)
        });
        entries(py, found?)
    }

    /// The entries whose whole key matches a regular expression, in the syntax of Rust's regex crate.
    #[pyo3(signature = (pattern, /))]
    fn grep<'py>(&self, py: Python<'py>, pattern: &str) -> PyResult<Entries<'py>> {
        let pattern = pattern.to_owned();
        let pattern = run_or_leave(py, move |_| Pattern::new(&pattern))?;
        let mut search = self.0.grep(&pattern);
        entries(
            py,
            run_here(py, || Ok(Signals::collect(|signals| search.try_next(|| signals.check()))?))?,
        )
    }

    fn _entries<'py>(&self, py: Python<'py>, first: usize, count: usize) -> PyResult<Entries<'py>> {
        entries(py, self.0.iter().skip(first).take(count))
    }

    fn _ids<'py>(&self, py: Python<'py>, keys: &Object<'py>) -> PyResult<Array<'py, i64>> {
        let column = Column::of(keys)?;
        let keys = column.iter().map(|key| key.text()).collect::<PyResult<Vec<_>>>()?;
        let mut ids = vec![None; keys.len()];
        run_here(py, || {
            let (mut signals, mut parts) =
                (Signals::default(), keys.chunks(BATCH).zip(ids.chunks_mut(BATCH)));
            Ok(parts
                .try_for_each(|(keys, ids)| signals.check().map(|()| self.0.id_batch(keys, ids)))?)
        })?;
        Ok(signed(py, ids.into_iter().map(|id| id.unwrap_or(u64::MAX))))
    }
}
