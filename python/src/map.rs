//! A map. Its searches give ids, or lists of entries.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyIndexError, PyKeyError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule};
use tersedb::Pattern;
use tersedb::export::batches::MapBatches;

use crate::arrow_out::capsule;
use crate::columns::{Array, Column, bytes_of, need_bytes, signed, text_of, weight_of};
use crate::datasets::Datasets;
use crate::errors::raise;
use crate::job::{Signals, run_here, run_or_leave};

/// So many keys are looked up or converted between two checks for a signal.
const BATCH: usize = 1 << 10;
/// A batch of entries ends with the value that passes this.
const ENTRY_BYTES: usize = 1 << 20;

type Object<'py> = Bound<'py, PyAny>;
type Entries<'py> = Vec<(Object<'py>, Object<'py>)>;

#[pyclass(frozen, subclass, mapping, module = "tersedb._native")]
pub struct Map {
    stored: tersedb::Map,
    /// A search of a compressed map would keep the values that it finds, so it goes by the keys alone.
    searched: tersedb::Map,
    has_bytes: bool,
}

impl Map {
    fn value<'py>(&self, py: Python<'py>, value: &[u8]) -> PyResult<Object<'py>> {
        if self.has_bytes { Ok(PyBytes::new(py, value).into_any()) } else { text_of(py, value) }
    }

    fn entries<'py, 'a, K: AsRef<[u8]>>(
        &self,
        py: Python<'py>,
        found: impl IntoIterator<Item = (K, &'a [u8])>,
    ) -> PyResult<Entries<'py>> {
        let mut decoded = Vec::new();
        let entry = |((key, value), count): ((K, &[u8]), usize)| {
            if count % BATCH == 0 {
                py.check_signals()?;
            }
            let is_decoded =
                self.stored.is_compressed() && self.stored.get_into(&key, &mut decoded);
            Ok((
                text_of(py, key.as_ref())?,
                self.value(py, if is_decoded { &decoded } else { value })?,
            ))
        };
        found.into_iter().zip(1..).map(entry).collect()
    }
}

fn absent(key: &Object<'_>) -> PyErr {
    PyKeyError::new_err((key.clone().unbind(),))
}

#[pymethods]
impl Map {
    #[new]
    #[pyo3(signature = (datasets, name, has_bytes=false))]
    fn new(py: Python<'_>, datasets: &Datasets, name: &str, has_bytes: bool) -> PyResult<Self> {
        let stored =
            datasets.open(py, name, |all, name| all.map(name).inspect(|map| _ = map.len()))?;
        let searched = if stored.is_compressed() { stored.keys_only() } else { stored.clone() };
        Ok(Self { stored, searched, has_bytes })
    }

    /// Whether each key has a score, for `top`.
    #[getter]
    fn has_scores(&self) -> bool {
        self.stored.has_scores()
    }

    /// Whether the values are stored compressed.
    #[getter]
    fn is_compressed(&self) -> bool {
        self.stored.is_compressed()
    }

    /// Whether values are stored. If not, each key's value is the empty string.
    #[getter]
    fn has_values(&self) -> bool {
        self.stored.has_values()
    }

    fn __len__(&self) -> usize {
        self.stored.len() as usize
    }

    fn __contains__(&self, key: &Object<'_>) -> bool {
        matches!(bytes_of(key), Ok(Some(key)) if self.stored.contains_key(&key))
    }

    fn __getitem__<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        let (bytes, mut decoded) = (bytes_of(key)?.ok_or_else(|| absent(key))?, Vec::new());
        let value = match self.stored.is_compressed() {
            true => self.stored.get_into(bytes, &mut decoded).then_some(&decoded[..]),
            false => self.stored.get(bytes),
        };
        self.value(key.py(), value.ok_or_else(|| absent(key))?)
    }

    /// A key's score.
    #[pyo3(signature = (key, /))]
    fn score<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        let unscored = || raise("InputError", "the map has no scores; build it with score=".into());
        weight_of(key.py(), self.stored.score(self.id(key)?).ok_or_else(unscored)?)
    }

    /// The `count` keys with the highest scores among those that start with `prefix`, as `(key, score)`.
    ///
    /// With a `distance`, so many typing errors in the prefix are forgiven, and each is `(key, score, errors)`.
    /// Ties go to the smaller key.
    #[pyo3(signature = (prefix, count=10, distance=0))]
    fn top<'py>(
        &self,
        prefix: &Object<'py>,
        count: usize,
        distance: u32,
    ) -> PyResult<Vec<Object<'py>>> {
        let (py, prefix) = (prefix.py(), need_bytes(prefix)?.into_owned());
        let found = if distance > 2 || count > BATCH {
            let map = self.stored.clone();
            run_or_leave(py, move |_| map.fuzzy_top(prefix, distance, count))
        } else {
            run_here(py, || Ok(self.stored.fuzzy_top(prefix, distance, count)?))
        };
        let row = |found: tersedb::Completion| {
            let (key, score) = (text_of(py, &found.key)?, weight_of(py, found.score)?);
            if distance == 0 {
                (key, score).into_bound_py_any(py)
            } else {
                (key, score, found.distance).into_bound_py_any(py)
            }
        };
        found?.into_iter().map(row).collect()
    }

    /// A key's place in byte order, from 0.
    #[pyo3(signature = (key, /))]
    fn id(&self, key: &Object<'_>) -> PyResult<u64> {
        self.stored.id(need_bytes(key)?).ok_or_else(|| absent(key))
    }

    /// The key at a place in byte order.
    #[pyo3(signature = (id, /))]
    fn key<'py>(&self, py: Python<'py>, id: i128) -> PyResult<Object<'py>> {
        let key = id.try_into().ok().and_then(|id| self.stored.key(id));
        text_of(py, &key.ok_or_else(|| PyIndexError::new_err(format!("no key has the id {id}")))?)
    }

    /// How many keys are below `key`, which need not be one.
    #[pyo3(signature = (key, /))]
    fn count_below(&self, key: &Object<'_>) -> PyResult<u64> {
        Ok(self.stored.count_below(need_bytes(key)?))
    }

    /// How many keys start with `prefix`.
    #[pyo3(signature = (prefix, /))]
    fn count_prefix(&self, prefix: &Object<'_>) -> PyResult<u64> {
        Ok(self.stored.count_prefix(need_bytes(prefix)?))
    }

    /// The entries whose key `text` starts with, shortest first.
    #[pyo3(signature = (text, /))]
    fn prefixes<'py>(&self, text: &Object<'py>) -> PyResult<Entries<'py>> {
        self.entries(text.py(), self.searched.prefixes(&need_bytes(text)?))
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
            let mut search = self.searched.try_fuzzy(key, distance)?;
            Ok(Signals::collect(|signals| search.try_next(|| signals.check()))?)
        });
        self.entries(py, found?)
    }

    /// The entries whose whole key matches a regular expression, in the syntax of Rust's regex crate.
    #[pyo3(signature = (pattern, /))]
    fn grep<'py>(&self, py: Python<'py>, pattern: &str) -> PyResult<Entries<'py>> {
        let pattern = pattern.to_owned();
        let pattern = run_or_leave(py, move |_| Pattern::new(&pattern))?;
        let mut search = self.searched.grep(&pattern);
        self.entries(
            py,
            run_here(py, || Ok(Signals::collect(|signals| search.try_next(|| signals.check()))?))?,
        )
    }

    fn _entries<'py>(&self, py: Python<'py>, first: usize, count: usize) -> PyResult<Entries<'py>> {
        let Some(start) = self.stored.key(first as u64) else { return Ok(Vec::new()) };
        let (mut entries, mut value, mut all, mut size) =
            (self.stored.range(start..), Vec::new(), Vec::new(), 0);
        while all.len() < count
            && size < ENTRY_BYTES
            && let Some(key) = entries.next_into(&mut value)
        {
            all.push((text_of(py, key)?, self.value(py, &value)?));
            size += value.len();
        }
        Ok(all)
    }

    fn _keys<'py>(
        &self,
        py: Python<'py>,
        first: usize,
        count: usize,
    ) -> PyResult<Vec<Object<'py>>> {
        self.searched.iter().skip(first).take(count).map(|(key, _)| text_of(py, &key)).collect()
    }

    fn _get_many<'py>(
        &self,
        py: Python<'py>,
        keys: &Object<'py>,
        default: Object<'py>,
    ) -> PyResult<Vec<Object<'py>>> {
        let column = Column::of(keys)?;
        let keys = column.iter().map(|key| key.text()).collect::<PyResult<Vec<_>>>()?;
        let mut values = Vec::with_capacity(keys.len());
        for keys in keys.chunks(BATCH) {
            py.check_signals()?;
            self.stored.get_many(keys, |value| {
                values
                    .push(value.map_or_else(|| Ok(default.clone()), |value| self.value(py, value)))
            });
        }
        values.into_iter().collect()
    }

    /// The columns `key`, `value` and `score`, as far as the map has them.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Object<'py>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let (map, has_bytes, _) = (self.stored.clone(), self.has_bytes, requested_schema);
        let batches = run_or_leave(py, move |_| Ok(MapBatches::new(&map, has_bytes)))?;
        capsule(py, batches.schema(), batches)
    }

    fn _compressible_bytes(&self, py: Python<'_>) -> PyResult<u64> {
        let map = self.stored.clone();
        run_or_leave(py, move |_| map.compressible_bytes())
    }

    fn _ids<'py>(&self, py: Python<'py>, keys: &Object<'py>) -> PyResult<Array<'py, i64>> {
        let column = Column::of(keys)?;
        let keys = column.iter().map(|key| key.text()).collect::<PyResult<Vec<_>>>()?;
        let mut ids = vec![None; keys.len()];
        run_here(py, || {
            let (mut signals, mut parts) =
                (Signals::default(), keys.chunks(BATCH).zip(ids.chunks_mut(BATCH)));
            Ok(parts.try_for_each(|(keys, ids)| {
                signals.check().map(|()| self.stored.id_batch(keys, ids))
            })?)
        })?;
        Ok(signed(py, ids.into_iter().map(|id| id.unwrap_or(u64::MAX))))
    }
}
