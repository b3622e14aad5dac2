//! An executor's side.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use tersedb::remote::sharded::{self, GraphPlan, Outline};
use tersedb::{BuildOptions, Edge, NodeId, NodeKey};

use super::plan::role;
use super::rows::{Batch, Batches, Cells, ColumnBuffer, for_each_batch};
use crate::arrow_in::batches;
use crate::builder::{Builder, spent};
use crate::datasets::Datasets;
use crate::draft::Draft;
use crate::errors::Result;
use crate::job::Job;
use crate::pool::Pool;

/// Whether a graph has names, labels, weights and floats, and how many ranges.
type Facts = (bool, bool, bool, bool, usize);

#[pyclass(frozen, module = "tersedb._native")]
pub struct Task {
    task: Arc<sharded::Task>,
    /// The cores that Spark has given it.
    threads: usize,
    job: Job,
}

impl Task {
    fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        Ok(self.job.run_on(py, &Pool::new(self.threads)?, None, work)?)
    }
}

#[pymethods]
impl Task {
    #[new]
    fn new(plan: &[u8], memory: usize, temp_dir: PathBuf, threads: usize) -> Result<Self> {
        let job = Job::default();
        let options = BuildOptions::new().memory(memory).temp_dir(temp_dir);
        let options = options.cancel_when(job.is_cancelled.clone());
        Ok(Self {
            task: sharded::Task::new(GraphPlan::decode(plan)?, options)?.into(),
            threads,
            job,
        })
    }

    /// Takes the keys in the column `name`, and describes their shard.
    fn write_keys(
        &self,
        py: Python<'_>,
        rows: &Bound<'_, PyAny>,
        name: &str,
    ) -> Result<Option<Vec<u8>>> {
        let rows = batches(rows)?;
        self.run(py, || {
            self.task.write_keys(|add| {
                for_each_batch(rows, |batch| {
                    let keys = Cells::required(batch, name)?;
                    (0..batch.num_rows()).try_for_each(|row| Ok(add(keys.key(row)?)?))
                })
            })
        })
    }

    fn write_arcs(
        &self,
        py: Python<'_>,
        rows: &Bound<'_, PyAny>,
        role_name: &str,
        dense_targets: bool,
        keeps_least: bool,
    ) -> Result<Option<Vec<u8>>> {
        let rows = batches(rows)?;
        self.run(py, || {
            self.task.write_arcs(role(role_name), dense_targets, keeps_least, |add| {
                for_each_batch(rows, |batch| {
                    let (sources, targets) =
                        (Cells::required(batch, "source")?, Cells::required(batch, "target")?);
                    let (labels, weights) =
                        (Cells::of(batch, "label")?, Cells::of(batch, "weight")?);
                    (0..batch.num_rows()).try_for_each(|row| {
                        let mut edge = Edge::new(sources.key(row)?, targets.key(row)?);
                        edge.weight = weights.as_ref().and_then(|weights| weights.weight(row));
                        Ok(add(match &labels {
                            Some(labels) => edge.label(labels.key(row)?),
                            None => edge,
                        })?)
                    })
                })
            })
        })
    }

    /// The targets of a batch that has rows: from keys `to_dense` ids, or back.
    fn translate(&self, py: Python<'_>, rows: &Bound<'_, PyAny>, to_dense: bool) -> Result<Batch> {
        let (rows, mut translated) = (batches(rows)?, ColumnBuffer::default());
        py.detach(|| {
            for_each_batch(rows, |batch| {
                let targets = Cells::required(batch, "target")?;
                for row in 0..batch.num_rows() {
                    translated.push_key(&match targets.key(row)? {
                        NodeKey::Int(id) if !to_dense => self.task.key(NodeId::new(id))?,
                        key => self.task.node(&key)?.index().into(),
                    });
                }
                Ok(())
            })?;
            Batch::of(&mut [("target", translated)])
        })
    }

    fn write_piece(&self, py: Python<'_>, builder: &Builder) -> Result<Vec<u8>> {
        let Draft::Graph(graph) = builder.take()? else { return Err(spent().into()) };
        self.run(py, || Ok(self.task.write_piece(graph)?))
    }

    /// `None` for a graph that is read from a copy.
    fn outline(&self, py: Python<'_>) -> Result<Option<Facts>> {
        let outline = self.run(py, || Ok(self.task.outline()?))?;
        Ok(outline.map(|Outline { names, labels, weights, floats, ranges }| {
            (names, labels, weights, floats, ranges)
        }))
    }

    fn copy(&self, py: Python<'_>) -> Result<Datasets> {
        self.run(py, || Ok(Datasets(tersedb::Datasets::clone(&*self.task.copy()?))))
    }

    fn read_range(&self, index: usize, dense_targets: bool) -> Batches {
        let task = self.task.clone();
        Batches::of(move |out| task.read_range(index, dense_targets, &mut |edge| out.push(edge)))
    }

    fn read_changes(&self, puts: bool) -> Batches {
        let task = self.task.clone();
        Batches::of(move |out| task.read_changes(puts, &mut |edge| out.push(edge)))
    }
}
