//! The kinds that hold integers. What is absent or out of range is `None`.

use numpy::IntoPyArray;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use tersedb::{Combination, TreeNode};

use crate::columns::Array;
use crate::datasets::Datasets;
use crate::job::{Signals, run_here};

/// Up to `count` of `values`, from `first` on.
fn part<'py>(
    py: Python<'py>,
    values: impl Iterator<Item = u64> + Send,
    first: usize,
    count: usize,
) -> PyResult<Array<'py, u64>> {
    const AT_ONCE: usize = 1 << 24;
    let (mut values, mut all) = (values.skip(first).take(count), Vec::new());
    all.try_reserve_exact(values.size_hint().0)
        .map_err(|cause| PyMemoryError::new_err(cause.to_string()))?;
    loop {
        let end = all.len() + AT_ONCE;
        py.detach(|| all.extend(values.by_ref().take(AT_ONCE)));
        if all.len() < end {
            return Ok(all.into_pyarray(py));
        }
        py.check_signals()?;
    }
}

/// The class of a set or a multiset, with the methods that both have and its own.
macro_rules! ordered {
    ($class:ident, $open:ident, $($own:tt)*) => {
        #[pyclass(frozen, subclass, module = "tersedb._native")]
        pub struct $class(tersedb::$class);

        #[pymethods]
        impl $class {
            #[new]
            fn new(py: Python<'_>, datasets: &Datasets, name: &str) -> PyResult<Self> {
                datasets.open(py, name, |all, name| all.$open(name).inspect(|values| _ = values.len())).map(Self)
            }

            fn __len__(&self) -> usize {
                self.0.len() as usize
            }

            fn __contains__(&self, x: &Bound<'_, PyAny>) -> bool {
                x.extract().is_ok_and(|x| self.0.contains(x))
            }

            /// How many values are below `x`, if `x` is one.
            fn rank(&self, x: u64) -> Option<u64> {
                self.0.rank(x)
            }

            /// The value that has `rank` values before it.
            fn select(&self, rank: u64) -> Option<u64> {
                self.0.select(rank)
            }

            /// How many values are below `x`, which need not be one.
            fn count_below(&self, x: u64) -> u64 {
                self.0.count_below(x)
            }

            /// The largest value that is at most `x`.
            fn predecessor(&self, x: u64) -> Option<u64> {
                self.0.predecessor(x)
            }

            /// The smallest value that is at least `x`.
            fn successor(&self, x: u64) -> Option<u64> {
                self.0.successor(x)
            }

            fn _values<'py>(&self, py: Python<'py>, first: usize, count: usize) -> PyResult<Array<'py, u64>> {
                part(py, self.0.iter(), first, count)
            }

            $($own)*
        }
    };
}

ordered! {
    Set, set,
    fn _combine<'py>(&self, py: Python<'py>, operator: char, others: Vec<PyRef<'py, Self>>) -> PyResult<Array<'py, u64>> {
        let others = Vec::from_iter(others.iter().map(|other| &other.0));
        let all = others.iter().copied().chain([&self.0]);
        let mut members = match operator {
            '|' => Combination::union(all),
            '&' => Combination::intersection(all),
            _ => Combination::difference(&self.0, others.iter().copied()),
        };
        let found = run_here(py, || Ok(Signals::collect(|signals| members.try_next(|| signals.check()))?));
        Ok(found?.into_pyarray(py))
    }
}

ordered! {
    Multiset, multiset,
    /// How many times `x` occurs.
    fn count(&self, x: u64) -> u64 {
        self.0.count(x)
    }
}

#[pyclass(frozen, subclass, module = "tersedb._native")]
pub struct PrefixSums(tersedb::PrefixSums);

#[pymethods]
impl PrefixSums {
    #[new]
    fn new(py: Python<'_>, datasets: &Datasets, name: &str) -> PyResult<Self> {
        datasets.open(py, name, tersedb::Datasets::prefix_sums).map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.len() as usize
    }

    /// The value at `index`.
    fn get(&self, index: u64) -> Option<u64> {
        self.0.get(index)
    }

    /// The sum of the first `count` values.
    fn sum(&self, count: u64) -> Option<u64> {
        self.0.sum(count)
    }

    /// The i with `sum(i) <= x < sum(i + 1)`.
    fn search(&self, x: u64) -> Option<u64> {
        self.0.search(x)
    }

    fn _values<'py>(
        &self,
        py: Python<'py>,
        first: usize,
        count: usize,
    ) -> PyResult<Array<'py, u64>> {
        part(py, self.0.iter(), first, count)
    }
}

#[pyclass(frozen, subclass, module = "tersedb._native")]
pub struct SetList(tersedb::SetList);

#[pymethods]
impl SetList {
    #[new]
    fn new(py: Python<'_>, datasets: &Datasets, name: &str) -> PyResult<Self> {
        datasets.open(py, name, tersedb::Datasets::set_list).map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.len() as usize
    }

    /// How many members a set has.
    fn size(&self, set: u64) -> u64 {
        self.0.size(set)
    }

    /// A set's members, as an array.
    fn members<'py>(&self, py: Python<'py>, set: u64) -> PyResult<Array<'py, u64>> {
        part(py, self.0.members(set), 0, usize::MAX)
    }

    /// How many members of a set are below `x`, if `x` is one.
    fn rank(&self, set: u64, x: u64) -> Option<u64> {
        self.0.rank(set, x)
    }

    /// The member of a set that has `rank` smaller ones.
    fn select(&self, set: u64, rank: u64) -> Option<u64> {
        self.0.select(set, rank)
    }
}

#[pyclass(frozen, subclass, module = "tersedb._native")]
pub struct Tree(tersedb::Tree);

#[pymethods]
impl Tree {
    #[new]
    fn new(py: Python<'_>, datasets: &Datasets, name: &str) -> PyResult<Self> {
        datasets.open(py, name, tersedb::Datasets::tree).map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.len() as usize
    }

    /// A node's child along `label`.
    fn child(&self, node: u64, label: u32) -> Option<u64> {
        self.0.child(TreeNode::new(node), label).map(TreeNode::index)
    }

    /// A node's child with the `index`-th least label.
    fn nth_child(&self, node: u64, index: u64) -> Option<u64> {
        self.0.nth_child(TreeNode::new(node), index).map(TreeNode::index)
    }

    /// How many children a node has.
    fn degree(&self, node: u64) -> u64 {
        self.0.degree(TreeNode::new(node))
    }

    /// The node above.
    fn parent(&self, node: u64) -> Option<u64> {
        self.0.parent(TreeNode::new(node)).map(TreeNode::index)
    }

    /// The node at the end of these labels.
    fn find(&self, path: Vec<u32>) -> Option<u64> {
        self.0.find(&path).map(TreeNode::index)
    }

    /// The labels from the root to a node.
    fn path(&self, node: u64) -> Option<Vec<u32>> {
        self.0.path(TreeNode::new(node))
    }
}

#[pyclass(frozen, subclass, module = "tersedb._native")]
pub struct BitVector(tersedb::BitVector);

#[pymethods]
impl BitVector {
    #[new]
    fn new(py: Python<'_>, datasets: &Datasets, name: &str) -> PyResult<Self> {
        datasets.open(py, name, tersedb::Datasets::bit_vector).map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.len() as usize
    }

    /// The bit at `position`.
    fn get(&self, position: u64) -> Option<bool> {
        self.0.get(position)
    }

    /// How many ones, or zeros, come before `position`.
    #[pyo3(signature = (position, bit=true))]
    fn rank(&self, position: u64, bit: bool) -> u64 {
        if bit { self.0.rank1(position) } else { self.0.rank0(position) }
    }

    /// The position of the one, or zero, that has `rank` like it before it.
    #[pyo3(signature = (rank, bit=true))]
    fn select(&self, rank: u64, bit: bool) -> Option<u64> {
        if bit { self.0.select1(rank) } else { self.0.select0(rank) }
    }
}
