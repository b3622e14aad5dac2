//! The driver's side.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tersedb::input::Input;
use tersedb::remote::sharded::{self, Role, Shape};

use crate::errors::Result;
use crate::files::configure;
use crate::remote::with_remote;

pub fn role(name: &str) -> Role {
    match name {
        "nodes" => Role::Nodes,
        "labels" => Role::Labels,
        "incoming" => Role::Incoming,
        _ => Role::Outgoing,
    }
}

/// The columns of the source, target, label and weight, and notes on that choice.
#[pyfunction]
pub fn roles(
    columns: Vec<String>,
    settings: &Bound<'_, PyDict>,
) -> Result<([Option<usize>; 4], Vec<String>)> {
    Ok(configure(Input::default(), settings)?.roles_by_name(&columns)?)
}

#[pyfunction]
pub fn id_column(columns: Vec<String>) -> Option<usize> {
    Input::id_by_name(&columns)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct WantedStructure {
    directed: bool,
    reverse: bool,
    names: bool,
    labels: bool,
    weights: bool,
    floats: bool,
    in_pieces: bool,
    layout: String,
}

#[pyclass(module = "tersedb._native")]
pub struct Plan {
    url: String,
    plan: sharded::GraphPlan,
}

#[pymethods]
impl Plan {
    #[staticmethod]
    fn begin(py: Python<'_>, url: String, name: &str, shape: WantedStructure) -> Result<Self> {
        let WantedStructure {
            directed,
            reverse,
            names,
            labels,
            weights,
            floats,
            in_pieces,
            layout,
        } = shape;
        let shape = Shape {
            directed,
            reverse,
            names,
            labels,
            weights,
            floats,
            in_pieces,
            layout: layout.parse()?,
        };
        let plan = with_remote(py, &url, |remote| sharded::GraphPlan::begin(remote, name, shape))?;
        Ok(Self { url, plan })
    }

    #[staticmethod]
    fn find(py: Python<'_>, url: String, name: &str) -> PyResult<Self> {
        let plan = with_remote(py, &url, |remote| sharded::GraphPlan::find(remote, name))?;
        Ok(Self { url, plan })
    }

    fn encode(&self) -> Vec<u8> {
        self.plan.encode()
    }

    #[getter]
    fn nodes_size(&self) -> u64 {
        self.plan.nodes_size()
    }

    #[getter]
    fn layers_size(&self) -> u64 {
        self.plan.layers_size()
    }

    /// The repeats and the conflicts.
    fn add(&mut self, role_name: &str, descriptions: Vec<Vec<u8>>) -> Result<(u64, u64)> {
        let report = self.plan.add(role(role_name), &descriptions)?;
        Ok((report.repeats, report.conflicts))
    }

    fn publish(&self, py: Python<'_>) -> PyResult<()> {
        with_remote(py, &self.url, |remote| self.plan.publish(remote))
    }
}
