//! A graph. Single queries take the user's ids, and the methods that start with `_` take dense ones.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::{PyIndexError, PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyInt, PyList, PyTuple};
use rayon::prelude::*;
use tersedb::{Adjacency, Clock, EdgeId, LabelId, ListBuffer, ListReader, NodeId, NodeKey, Weight};

use crate::arrow_out::EdgeBatches;
use crate::columns::{
    Array, Column, Value, bytes_of, need_bytes, signed, text_of, weight_of, wrong_type,
};
use crate::datasets::Datasets;
use crate::edge_rows::{EdgeRows, whole};
use crate::errors::{Result, raise};
use crate::events::windows_between;
use crate::job::{Job, run_or_leave};

/// Stands for an unknown node, which Python sees as -1. It is out of range, so it has no edges.
pub const NOWHERE: NodeId = NodeId::new(u64::MAX);
/// The queries that one thread takes at a time.
pub const BATCH: usize = 1 << 12;

pub type Object<'py> = Bound<'py, PyAny>;
pub type Dense<'py> = PyReadonlyArray1<'py, i64>;

#[pyclass(frozen, subclass, module = "tersedb._native")]
#[derive(Clone)]
pub struct Graph {
    pub stored: tersedb::Graph,
    is_dense: bool,
    is_incoming: bool,
    label: Option<LabelId>,
    /// How many edges have that label.
    labeled_count: OnceLock<u64>,
}

pub fn dense(nodes: &Dense<'_>) -> Vec<NodeId> {
    nodes.as_array().iter().map(|&node| NodeId::new(node as u64)).collect()
}

pub fn indexes(py: Python<'_>, nodes: Vec<NodeId>) -> Array<'_, i64> {
    signed(py, nodes.into_iter().map(NodeId::index))
}

/// Fills an answer for each query, in batches. Many go to all threads.
pub fn in_batches<T: Clone + Default + Send>(
    py: Python<'_>,
    len: usize,
    answer: impl Fn(usize, &mut [T]) -> PyResult<()> + Sync,
) -> PyResult<Vec<T>> {
    let mut answers = vec![T::default(); len];
    match len {
        ..=BATCH => answer(0, &mut answers)?,
        _ => {
            let job = Job::default();
            let parts = answers.par_chunks_mut(BATCH).enumerate().filter(|_| !job.is_cancelled());
            job.run(py, None, || {
                Ok(parts.try_for_each(|(part, answers)| answer(part * BATCH, answers))?)
            })?
        }
    }
    Ok(answers)
}

impl Graph {
    #[inline]
    pub fn edges(&self) -> Adjacency<'_> {
        self.edges_turned(false)
    }

    /// The caller has made sure that the graph has them.
    #[inline]
    pub fn edges_turned(&self, is_turned: bool) -> Adjacency<'_> {
        let edges = (self.is_incoming != is_turned)
            .then(|| self.stored.incoming())
            .flatten()
            .unwrap_or_else(|| self.stored.outgoing());
        self.label.map_or(edges, |label| edges.labeled(label))
    }

    pub fn is_turned(&self) -> bool {
        self.is_incoming && self.stored.is_directed()
    }

    /// The graph with only its label.
    pub fn viewed(&self) -> tersedb::Graph {
        self.label.map_or_else(|| self.stored.clone(), |label| self.stored.with_labels([label]))
    }

    pub fn has_named_nodes(&self) -> bool {
        self.stored.has_names() && !self.is_dense
    }

    pub fn has_huge_ids(&self) -> bool {
        matches!(self.stored.nodes().next_back().and_then(|last| self.key(last)), Some(NodeKey::Int(id)) if id >> 63 == 1)
    }

    pub fn has_float_weights(&self) -> bool {
        matches!(self.stored.weight(EdgeId::new(0)), Some(Weight::Float(_)))
    }

    #[inline]
    pub fn key(&self, node: NodeId) -> Option<NodeKey<'static>> {
        if self.is_dense { Some(NodeKey::Int(node.index())) } else { self.stored.key(node) }
    }

    #[inline]
    fn lookup(&self, key: NodeKey<'_>) -> Option<NodeId> {
        match key {
            NodeKey::Int(id) if self.is_dense => {
                (id < self.stored.node_count()).then_some(NodeId::new(id))
            }
            _ if self.is_dense => None,
            key => self.stored.node(key),
        }
    }

    #[inline]
    fn find(&self, node: &Object<'_>) -> PyResult<Option<NodeId>> {
        if !node.is_instance_of::<PyInt>() {
            if let Some(name) = bytes_of(node)? {
                return Ok(self.lookup(NodeKey::Name(name)));
            } else if node.is_instance_of::<PyTuple>() && self.stored.has_types() {
                return Ok(self.lookup(Value::of(node)?.key()?));
            } else if !node.hasattr("__index__")? {
                return Err(wrong_type("a node: int, str or bytes", node));
            }
        }
        Ok(node.extract().ok().and_then(|id| self.lookup(NodeKey::Int(id))))
    }

    #[inline]
    fn need(&self, node: &Object<'_>) -> PyResult<NodeId> {
        self.find(node)?.ok_or_else(|| PyKeyError::new_err(node.clone().unbind()))
    }

    fn object<'py>(&self, py: Python<'py>, node: NodeId) -> PyResult<Object<'py>> {
        match self.key(node) {
            Some(NodeKey::Int(id)) => Ok(id.into_pyobject(py)?.into_any()),
            Some(name) => text_of(py, &name.to_bytes()),
            None => Ok(py.None().into_bound(py)),
        }
    }

    pub fn array<'py>(&self, py: Python<'py>, nodes: Vec<NodeId>) -> PyResult<Object<'py>> {
        if self.has_named_nodes() {
            let names = nodes
                .into_iter()
                .map(|node| py.check_signals().and_then(|()| Ok(self.object(py, node)?.unbind())));
            return Ok(names.collect::<PyResult<Vec<_>>>()?.into_pyarray(py).into_any());
        }
        let last = self.stored.nodes().next_back();
        if last.is_some_and(|last| self.key(last) == Some(NodeKey::Int(last.index()))) {
            return Ok(indexes(py, nodes).into_any());
        }
        let ids = in_batches(py, nodes.len(), |first, ids| {
            let id = |&node| self.key(node).and_then(|key| key.to_int()).unwrap_or(u64::MAX);
            ids.iter_mut().zip(&nodes[first..]).for_each(|(slot, node)| *slot = id(node));
            Ok(())
        })?;
        Ok(if self.has_huge_ids() {
            ids.into_pyarray(py).into_any()
        } else {
            signed(py, ids).into_any()
        })
    }

    pub fn weights<'py>(&self, py: Python<'py>, weights: &[Weight]) -> Object<'py> {
        match self.has_float_weights() || matches!(weights.first(), Some(Weight::Float(_))) {
            true => Vec::from_iter(weights.iter().map(|weight| weight.to_f64()))
                .into_pyarray(py)
                .into_any(),
            false => Vec::from_iter(weights.iter().map(whole)).into_pyarray(py).into_any(),
        }
    }

    fn count_edges(&self, py: Python<'_>) -> PyResult<u64> {
        let (job, is_directed) = (Job::default(), self.stored.is_directed());
        let count = |mut reader: ListReader<'_>| {
            let (mut buffer, mut count) = (ListBuffer::new(), 0);
            while !job.is_cancelled.load(Relaxed) && reader.read(&mut buffer) {
                for (node, others) in buffer.lists() {
                    count += others.iter().filter(|&&other| is_directed || node <= other).count();
                }
            }
            count as u64
        };
        let parts = || self.edges().reader().split(rayon::current_num_threads());
        job.run(py, None, || Ok(parts().into_par_iter().map(count).sum()))
    }

    /// Nodes without edges take no bytes, so a graph may have more than an array can hold.
    pub fn each_node<T>(&self, item: impl FnMut(NodeId) -> T) -> PyResult<Vec<T>> {
        let mut items = Vec::new();
        items
            .try_reserve_exact(self.stored.nodes().len())
            .map_err(|cause| pyo3::exceptions::PyMemoryError::new_err(cause.to_string()))?;
        items.extend(self.stored.nodes().map(item));
        Ok(items)
    }
}

#[pymethods]
impl Graph {
    #[new]
    #[pyo3(signature = (datasets, name, dense=false, incoming=false, label=None, steps=Vec::new()))]
    fn new(
        py: Python<'_>,
        datasets: &Datasets,
        name: &str,
        dense: bool,
        incoming: bool,
        label: Option<Object<'_>>,
        steps: Vec<(String, Object<'_>)>,
    ) -> Result<Self> {
        // The first query places a graph's changes, which may take long.
        let stored = datasets
            .open(py, name, |all, name| all.graph(name).inspect(|graph| _ = graph.node_count()))?;
        if incoming && stored.incoming().is_none() {
            return Err(raise(
                "InputError",
                "the graph has no incoming edges; build it again with reverse=True".to_owned(),
            )
            .into());
        }
        let step = |graph: tersedb::Graph, (kind, argument): &(String, Object)| -> Result<_> {
            Ok(match &kind[..] {
                "where" => graph.filter(&argument.extract::<String>()?.parse()?)?,
                "between" => graph.between(windows_between(&graph, &argument.extract()?, 1)?[0])?,
                "weight" => graph.weighted_by(&argument.extract::<String>()?)?,
                _ => graph.subgraph(self::dense(&argument.extract()?)),
            })
        };
        let stored = steps.iter().try_fold(stored, step)?;
        let find = |name: Object| {
            stored
                .label(need_bytes(&name)?)
                .ok_or_else(|| PyKeyError::new_err(name.clone().unbind()))
        };
        let (stored, label) = match label.as_ref().and_then(|labels| labels.cast::<PyTuple>().ok())
        {
            Some(labels) => {
                (stored.with_labels(labels.iter().map(find).collect::<PyResult<Vec<_>>>()?), None)
            }
            None => (stored.clone(), label.map(find).transpose()?),
        };
        Ok(Self {
            label,
            stored,
            is_dense: dense,
            is_incoming: incoming,
            labeled_count: OnceLock::new(),
        })
    }

    /// How many nodes there are.
    #[getter]
    fn node_count(&self) -> u64 {
        self.stored.node_count()
    }

    /// How many edges there are. An undirected edge counts once. Those of one label take a pass to count.
    #[getter]
    fn edge_count(&self, py: Python<'_>) -> PyResult<u64> {
        if self.label.is_none() {
            return Ok(self.stored.edge_count());
        } else if let Some(&count) = self.labeled_count.get() {
            return Ok(count);
        }
        let count = self.count_edges(py)?;
        Ok(*self.labeled_count.get_or_init(|| count))
    }

    /// Whether edges have a direction.
    #[getter]
    fn directed(&self) -> bool {
        self.stored.is_directed()
    }

    /// Whether edges have weights.
    #[getter]
    fn weighted(&self) -> bool {
        self.stored.has_weights()
    }

    /// The name of the property that is the edges' time, if they have one.
    #[getter]
    fn time(&self) -> Option<&str> {
        self.stored.clock().ok().map(Clock::name)
    }

    /// Whether `incoming` is there: the graph is undirected, or was built with `reverse=True`.
    #[getter]
    fn has_incoming(&self) -> bool {
        self.stored.incoming().is_some()
    }

    /// The labels that edges have, in order.
    #[getter]
    fn labels<'py>(&self, py: Python<'py>) -> PyResult<Vec<Object<'py>>> {
        let labels = self.label.map_or_else(|| self.stored.labels(), |only| vec![only]);
        labels
            .into_iter()
            .filter_map(|label| self.stored.label_name(label))
            .map(|name| text_of(py, &name))
            .collect()
    }

    /// Whether edges with the same ends and label are kept apart.
    #[getter]
    fn has_parallel_edges(&self) -> bool {
        self.stored.has_parallel_edges()
    }

    fn __len__(&self) -> usize {
        self.stored.nodes().len()
    }

    fn __contains__(&self, node: &Object<'_>) -> bool {
        matches!(self.find(node), Ok(Some(_)))
    }

    /// How many neighbours a node has. An unknown node is a `KeyError`.
    #[pyo3(signature = (node, /))]
    fn degree(&self, node: &Object<'_>) -> PyResult<u64> {
        Ok(self.edges().degree(self.need(node)?))
    }

    /// Whether an edge leads from `source` to `target`. It is false for an unknown node.
    #[pyo3(signature = (source, target, /))]
    fn has_edge(&self, source: &Object<'_>, target: &Object<'_>) -> PyResult<bool> {
        Ok(self
            .find(source)?
            .zip(self.find(target)?)
            .is_some_and(|(u, v)| self.edges().has_edge(u, v)))
    }

    /// A node's neighbour at `index`, which counts as in a list.
    #[pyo3(signature = (node, index, /))]
    fn neighbor<'py>(&self, node: &Object<'py>, index: i128) -> PyResult<Object<'py>> {
        let (edges, u) = (self.edges(), self.need(node)?);
        let index =
            u64::try_from(if index < 0 { index + i128::from(edges.degree(u)) } else { index }).ok();
        let neighbor = index.and_then(|index| edges.neighbor(u, index));
        self.object(
            node.py(),
            neighbor
                .ok_or_else(|| PyIndexError::new_err("the node has no neighbour at that index"))?,
        )
    }

    /// A node's neighbours as an array, ascending within each label. With `weights`, a pair of those and their
    /// weights. With `top`, such a pair of only so many, the heaviest first.
    #[pyo3(signature = (node, /, *, weights=false, top=None))]
    fn neighbors<'py>(
        &self,
        node: &Object<'py>,
        weights: bool,
        top: Option<usize>,
    ) -> PyResult<Object<'py>> {
        let (py, edges, u) = (node.py(), self.edges(), self.need(node)?);
        let (nodes, weights): (_, Vec<_>) = match top {
            None if !weights => return self.array(py, edges.neighbors(u).collect()),
            _ if !self.stored.has_weights() => {
                return Err(PyValueError::new_err("the graph has no weights"));
            }
            None => edges.weighted_neighbors(u).unzip(),
            Some(count) => edges.heaviest(u, count).into_iter().unzip(),
        };
        Ok(PyTuple::new(py, [self.array(py, nodes)?, self.weights(py, &weights)])?.into_any())
    }

    /// The neighbours that two nodes share, as an array.
    #[pyo3(signature = (a, b, /))]
    fn common_neighbors<'py>(&self, a: &Object<'py>, b: &Object<'py>) -> PyResult<Object<'py>> {
        self.array(a.py(), self.edges().common_neighbors(self.need(a)?, self.need(b)?))
    }

    /// An edge's weight. An absent edge is a `KeyError`.
    #[pyo3(signature = (source, target, /))]
    fn weight<'py>(&self, source: &Object<'py>, target: &Object<'py>) -> PyResult<Object<'py>> {
        if !self.stored.has_weights() {
            return Err(PyValueError::new_err("the graph has no weights"));
        } else if self.stored.has_labels() && self.label.is_none() {
            return Err(PyValueError::new_err(
                "the graph has labels, so ask labeled(label) for a weight",
            ));
        }
        let mut edges = self.edges().edges_between(self.need(source)?, self.need(target)?);
        let weight = edges.next().and_then(|edge| edge.weight);
        if edges.next().is_some() {
            return Err(PyValueError::new_err(
                "several edges join these nodes; ask edge_values() for their edge_ids()",
            ));
        }
        weight_of(
            source.py(),
            weight.ok_or_else(|| {
                PyKeyError::new_err(((source.clone().unbind(), target.clone().unbind()),))
            })?,
        )
    }

    fn _index<'py>(&self, py: Python<'py>, keys: &Object<'py>) -> PyResult<Array<'py, i64>> {
        let keys = Column::of(keys)?;
        let found = in_batches(py, keys.len(), |first, found| {
            found.iter_mut().zip(first..).try_for_each(|(slot, at)| {
                let node = match keys.get(at) {
                    Value::Int(id) if u64::try_from(id).is_err() => None,
                    key => self.lookup(key.key()?),
                };
                *slot = node.unwrap_or(NOWHERE).index().cast_signed();
                Ok(())
            })
        });
        Ok(found?.into_pyarray(py))
    }

    /// The user's ids of these nodes, or of all.
    #[pyo3(signature = (nodes=None))]
    fn _keys<'py>(&self, py: Python<'py>, nodes: Option<Dense<'py>>) -> PyResult<Object<'py>> {
        self.array(
            py,
            nodes.map_or_else(|| self.each_node(|node| node), |nodes| Ok(dense(&nodes)))?,
        )
    }

    fn _degrees<'py>(&self, py: Python<'py>, nodes: Dense<'py>) -> PyResult<Array<'py, i64>> {
        let nodes = dense(&nodes);
        let degrees = in_batches(py, nodes.len(), |first, degrees| {
            self.edges().degree_batch(&nodes[first..][..degrees.len()], degrees);
            Ok(())
        });
        Ok(signed(py, degrees?))
    }

    fn _has_edges<'py>(
        &self,
        py: Python<'py>,
        sources: Dense<'py>,
        targets: Dense<'py>,
    ) -> PyResult<Array<'py, bool>> {
        let pairs = Vec::from_iter(dense(&sources).into_iter().zip(dense(&targets)));
        let answers = in_batches(py, pairs.len(), |first, answers| {
            self.edges().has_edge_batch(&pairs[first..][..answers.len()], answers);
            Ok(())
        });
        Ok(answers?.into_pyarray(py))
    }

    /// Sources, targets, the labels' places in `labels`, and weights.
    fn _edges<'py>(&self, py: Python<'py>, once: bool) -> PyResult<Bound<'py, PyList>> {
        let (job, nodes) = (Job::default(), self.edges().reader().nodes());
        let rows = job
            .run(py, None, || Ok(EdgeRows::of(self, nodes, once, false, || job.is_cancelled())))?;
        let own = self.label.map_or_else(|| self.stored.labels(), |only| vec![only]);
        let labels = signed(
            py,
            rows.labels.into_iter().map(|label| own.partition_point(|&other| other < label) as u64),
        );
        let numbers =
            [indexes(py, rows.sources), indexes(py, rows.targets), labels].map(Bound::into_any);
        PyList::new(
            py,
            Vec::from_iter(numbers.into_iter().chain([self.weights(py, &rows.weights)])),
        )
    }

    /// The edges as an Arrow stream: source, target, and the label, the weight and the properties that they have.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Object<'py>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a producer keep its own schema.
        drop(requested_schema);
        let graph = self.clone();
        run_or_leave(py, |_| EdgeBatches::new(graph))?.into_capsule(py, 0, 1)
    }
}
