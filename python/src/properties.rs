//! A graph's properties, by dense ids.

use numpy::{PyReadwriteArray1, PyReadwriteArray2};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};
use rayon::prelude::*;
use tersedb::export::batches::{ArrowLayout, RowsOf};
use tersedb::{EdgeId, LabelId, NodeId, NodeProperty, PropertyType, Value};

use crate::arrow_out::{EdgeBatches, capsule};
use crate::columns::{Array, signed};
use crate::errors::Result;
use crate::graph::{Dense, Graph, Object, dense};
use crate::job::{run, run_here};
use crate::values::{dict_of, object_of};

#[pyclass(frozen, module = "tersedb._native")]
pub struct Properties(Graph);

/// Each with the name of its type.
type Named = Vec<(String, String)>;
/// Its name, its first node and the one after its last, its labels, the property that is its id, and all of them.
type NodeType = (Option<String>, u64, u64, Vec<String>, Option<String>, Named);

type EdgeType = (Option<String>, Option<u64>, Option<String>, Option<String>);
/// Whether a property is of the edges, its name, and the type of all nodes that are asked about, if they have one.
type PropertyRef<'a> = (bool, &'a str, Option<&'a str>);

/// Types may have properties of one name that differ.
fn node_property<'g>(
    graph: &'g tersedb::Graph,
    name: &str,
    node_type: Option<&str>,
) -> tersedb::Result<NodeProperty<'g>> {
    let own = node_type.and_then(|node_type| graph.node_property_of(Some(node_type), name).ok());
    own.map_or_else(|| graph.node_property(name), Ok)
}

impl Properties {
    /// Visits the value of each node, or of each edge.
    fn for_each<'a>(
        &'a self,
        (of_edges, name, node_type): PropertyRef<'_>,
        ids: &[i64],
        visit: impl FnMut(Option<Value<'a>>),
    ) -> Result<()> {
        let (graph, ids) = (&self.0.stored, ids.iter().map(|id| id.cast_unsigned()));
        match of_edges {
            true => {
                graph.edge_property(name)?.for_each(&Vec::from_iter(ids.map(EdgeId::new)), visit)
            }
            false => node_property(graph, name, node_type)?
                .for_each(&Vec::from_iter(ids.map(NodeId::new)), visit),
        }
        Ok(())
    }
}

/// Says whether the value has the size of the row.
#[inline]
fn copy(value: Option<&Value<'_>>, row: &mut [u8]) -> bool {
    let mut put =
        |bytes: &[u8]| (bytes.len() == row.len()).then(|| row.copy_from_slice(bytes)).is_some();
    match value {
        Some(&Value::Bool(truth)) => put(&[truth.into()]),
        Some(Value::Int(number)) => put(&number.to_le_bytes()),
        Some(Value::Unsigned(number)) => put(&number.to_le_bytes()),
        Some(Value::Float(number)) => put(&number.to_le_bytes()),
        Some(Value::Date(date)) => put(&i64::from(date.0).to_le_bytes()),
        Some(Value::Timestamp(time)) => put(&time.ticks.to_le_bytes()),
        Some(Value::Vector(vector)) => put(vector.as_bytes()),
        _ => false,
    }
}

#[pymethods]
impl Properties {
    #[new]
    fn new(graph: &Graph) -> Self {
        Self(graph.clone())
    }

    fn is_plain(&self) -> bool {
        self.0.stored.is_plain()
    }

    /// The node types, the edges' properties, and the rule for repeats.
    fn schema(&self) -> (Vec<NodeType>, Named, String) {
        let named = |properties: Vec<(String, PropertyType)>| {
            Vec::from_iter(properties.into_iter().map(|(name, kind)| (name, kind.to_string())))
        };
        let schema = self.0.stored.schema();
        let types = schema.node_types.into_iter().map(|one| {
            (
                one.name,
                one.nodes.start.index(),
                one.nodes.end.index(),
                one.labels,
                one.id,
                named(one.properties),
            )
        });
        (types.collect(), named(schema.edge_properties), self.0.stored.repeats().to_string())
    }

    fn of<'py>(&self, py: Python<'py>, of_edges: bool, id: u64) -> Result<Bound<'py, PyDict>> {
        let graph = &self.0.stored;
        Ok(dict_of(
            py,
            &if of_edges {
                graph.edge_properties(EdgeId::new(id))
            } else {
                graph.node_properties(NodeId::new(id))
            }?,
        )?)
    }

    fn labels(&self, node: u64) -> Result<Vec<&str>> {
        Ok(self.0.stored.node_labels(NodeId::new(node))?)
    }

    /// The type of a property, among the nodes of one type if that is given. It checks a large column first.
    fn kind(
        &self,
        py: Python<'_>,
        of_edges: bool,
        name: &str,
        node_type: Option<&str>,
    ) -> PyResult<String> {
        let graph = &self.0.stored;
        run_here(py, || {
            Ok(match of_edges {
                true => graph.edge_property(name)?.kind().to_string(),
                false => node_property(graph, name, node_type)?.kind().to_string(),
            })
        })
    }

    /// Copies the bytes of each value that has a fixed size into a row of `out`, and says which there are.
    fn gather(
        &self,
        py: Python<'_>,
        which: (bool, String, Option<String>),
        ids: Dense<'_>,
        mut out: PyReadwriteArray2<'_, u8>,
        mut found: PyReadwriteArray1<'_, bool>,
        is_parallel: bool,
    ) -> PyResult<()> {
        /// A thread takes so many bytes at a time.
        const PART: usize = 1 << 20;
        let (ids, out, found) = (ids.as_slice()?, out.as_slice_mut()?, found.as_slice_mut()?);
        let (size, which) =
            ((out.len() / ids.len().max(1)).max(1), (which.0, &which.1[..], which.2.as_deref()));
        let gather = |((ids, out), found): ((&[i64], &mut [u8]), &mut [bool])| {
            let mut slots = out.chunks_mut(size).zip(found);
            self.for_each(which, ids, |value| {
                slots
                    .next()
                    .into_iter()
                    .for_each(|(row, is_found)| *is_found = copy(value.as_ref(), row))
            })
        };
        if !is_parallel || out.len() <= PART {
            return run_here(py, || gather(((ids, out), found)));
        }
        let rows = PART.div_ceil(size);
        run(py, || {
            ids.par_chunks(rows)
                .zip(out.par_chunks_mut(rows * size))
                .zip(found.par_chunks_mut(rows))
                .try_for_each(gather)
        })
    }

    fn objects<'py>(
        &self,
        py: Python<'py>,
        of_edges: bool,
        name: &str,
        ids: Dense<'py>,
    ) -> Result<Vec<Object<'py>>> {
        let mut objects = Vec::new();
        self.for_each((of_edges, name, None), ids.as_slice().map_err(PyErr::from)?, |value| {
            objects.push(object_of(py, &value.unwrap_or_default()))
        })?;
        Ok(objects.into_iter().collect::<PyResult<_>>()?)
    }

    /// The ids of a node's edges, of those to another, or of all in the order of the table of edges.
    fn edge_ids<'py>(&self, py: Python<'py>, nodes: Dense<'py>) -> PyResult<Array<'py, i64>> {
        let (edges, nodes) = (self.0.edges(), dense(&nodes));
        let ids: Vec<_> = run_here(py, || {
            let all = || {
                self.0.stored.nodes().flat_map(|node| {
                    edges
                        .neighbors(node)
                        .zip(edges.edges_of(node))
                        .filter(move |&(other, _)| self.0.stored.is_directed() || node <= other)
                })
            };
            Ok(match nodes[..] {
                [source] => edges.edges_of(source).map(|edge| edge.id).collect(),
                [source, target] => {
                    edges.edges_between(source, target).map(|edge| edge.id).collect()
                }
                _ => all().map(|(_, edge)| edge.id).collect(),
            })
        })?;
        Ok(signed(py, ids.into_iter().map(EdgeId::index)))
    }

    /// Each as the type of its sources, the number and the name of its label, and the type of its targets.
    fn edge_types(&self, py: Python<'_>) -> PyResult<Vec<EdgeType>> {
        let graph = self.0.viewed();
        let name = |label| Some(String::from_utf8_lossy(&graph.label_name(label)?).into_owned());
        let named = |one: tersedb::EdgeType| {
            (one.source, one.label.map(LabelId::index), one.label.and_then(name), one.target)
        };
        run_here(py, || Ok(graph.edge_types().into_iter().map(named).collect()))
    }

    /// The sources, the targets and the ids of the edges between two ranges of nodes, in which the ends count.
    fn edges_among<'py>(
        &self,
        py: Python<'py>,
        label: Option<u64>,
        sources: (u64, u64),
        targets: (u64, u64),
    ) -> PyResult<[Array<'py, i64>; 3]> {
        let graph = label.map_or_else(
            || self.0.viewed(),
            |label| self.0.stored.with_labels([LabelId::new(label)]),
        );
        let place = |node: NodeId, (first, end): (u64, u64)| {
            (first..end).contains(&node.index()).then(|| node.index() - first)
        };
        let columns = run_here(py, || {
            let mut columns = [const { Vec::new() }; 3];
            for edge in graph.edges() {
                let ends = |source, target| place(source, sources).zip(place(target, targets));
                let back = || ends(edge.target, edge.source).filter(|_| !graph.is_directed());
                if let Some((source, target)) = ends(edge.source, edge.target).or_else(back) {
                    columns
                        .iter_mut()
                        .zip([source, target, edge.id.index()])
                        .for_each(|(column, one)| column.push(one));
                }
            }
            Ok(columns)
        })?;
        Ok(columns.map(|column| signed(py, column)))
    }

    /// How many edges the whole graph has, which their ids are below.
    fn edge_limit(&self) -> u64 {
        self.0.stored.whole().edge_count()
    }

    /// The nodes in a range as an Arrow stream. The empty type stands for none.
    fn node_stream<'py>(
        &self,
        py: Python<'py>,
        node_type: Option<String>,
        first: u64,
        end: u64,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let layout = run(py, || Ok(ArrowLayout::new(&self.0.stored, RowsOf::Nodes(node_type))?))?;
        let (schema, rows) = (layout.schema(), layout.batch_rows());
        let batch = move |start: u64| {
            layout.batch(&Vec::from_iter(
                (start..end).take(rows).map(|node| (NodeId::new(node), None)),
            ))
        };
        capsule(py, schema, (first..end).step_by(rows).map(batch))
    }

    /// One of so many parts of the edges.
    fn edge_stream<'py>(
        &self,
        py: Python<'py>,
        part: usize,
        parts: usize,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        run(py, || Ok(EdgeBatches::new(self.0.clone())?))?.into_capsule(py, part, parts)
    }
}
