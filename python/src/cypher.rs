//! Queries in openCypher, and their rows.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};
use tersedb::cypher::{self, QueryOptions};
use tersedb::export::records::KeptRecords;

use crate::arrow_out::capsule;
use crate::errors::raise;
use crate::graph::{Graph, Object};
use crate::job::{Job, run};
use crate::values::{object_of, value_of};

#[pyclass(frozen, module = "tersedb._native")]
pub struct Engine(cypher::Engine);

#[pyclass(frozen, module = "tersedb._native")]
pub struct Rows(Arc<KeptRecords>);

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, graph: &Graph) -> PyResult<Self> {
        if graph.is_turned() {
            return Err(raise("InputError", "a query names the direction of each edge itself; ask the graph, not its `incoming`".into()));
        }
        run(py, || Ok(Self(cypher::Engine::new(&graph.viewed()))))
    }

    /// Its plan, and its warnings.
    fn explain(&self, py: Python<'_>, text: &str) -> PyResult<(String, Vec<String>)> {
        run(py, || {
            Ok(self.0.prepare(text).map(|query| (query.explain(), query.warnings().to_vec()))?)
        })
    }

    fn query(
        &self,
        py: Python<'_>,
        text: &str,
        parameters: Vec<(String, Object<'_>)>,
        memory: Option<usize>,
        timeout: Option<f64>,
    ) -> PyResult<(Rows, Vec<String>)> {
        let parameters = parameters
            .iter()
            .map(|(name, value)| Ok((&name[..], value_of(value)?)))
            .collect::<PyResult<Vec<_>>>()?;
        let job = Job::default();
        let options = memory
            .into_iter()
            .fold(QueryOptions::new().cancel_when(job.is_cancelled.clone()), QueryOptions::memory);
        let options = timeout
            .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
            .into_iter()
            .fold(options, QueryOptions::timeout);
        job.run(py, None, || {
            let query = self.0.prepare(text)?;
            let (mut kept, mut outcome) = (KeptRecords::new(query.columns(), memory), Ok(()));
            query.run(&parameters, &options, |row| {
                outcome = kept.push(row);
                if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            Ok(outcome.map(|()| (Rows(kept.into()), query.warnings().to_vec()))?)
        })
    }
}

#[pymethods]
impl Rows {
    #[getter]
    fn columns(&self) -> Vec<String> {
        self.0.columns.clone()
    }

    fn __len__(&self) -> usize {
        self.0.rows().len()
    }

    fn tuples<'py>(
        &self,
        py: Python<'py>,
        first: usize,
        count: usize,
    ) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let tuple = |row: &[_]| {
            PyTuple::new(
                py,
                row.iter().map(|value| object_of(py, value)).collect::<PyResult<Vec<_>>>()?,
            )
        };
        self.0.rows().skip(first).take(count).map(tuple).collect()
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let (kept, schema) = (self.0.clone(), self.0.schema(false));
        let firsts = (0..kept.rows().len()).step_by(KeptRecords::BATCH_ROWS);
        capsule(py, schema.clone(), firsts.map(move |first| kept.batch(&schema, first)))
    }
}
