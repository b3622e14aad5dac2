//! Datasets by name, opened as what they are.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Dataset;
use super::by_name::ByName;
use super::layer::Layer;
use crate::bits::BitVector;
use crate::dict::{Multiset, PrefixSums, Set, SetUpdate};
use crate::error::{Error, Result};
use crate::graph::{Graph, GraphUpdate};
use crate::kind::Kind;
use crate::layer::{Changes, Merged};
use crate::map::{Map, MapUpdate};
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Encode, Plan, View};
use crate::set_list::SetList;
use crate::sync::Mutex;
use crate::tree::Tree;

/// The datasets of a [`Segment`](crate::Segment) or a [`Snapshot`](crate::Snapshot).
///
/// The handles that it gives out own what they need and outlive it.
#[derive(Clone, Default)]
pub struct Datasets {
    all: ByName,
    unchecked: Option<Unchecked>,
}

/// The datasets that a transaction has opened without the check that they were due.
pub(crate) type Unchecked = Arc<Mutex<BTreeMap<String, Dataset>>>;

impl Datasets {
    pub(crate) fn insert(&mut self, dataset: Dataset) {
        self.all.insert(dataset);
    }

    pub(crate) fn remove(&mut self, name: &str) {
        self.all.remove(name);
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Dataset> {
        self.all.get(name)
    }

    /// The datasets as a transaction reads them.
    pub(crate) fn deferring_checks(self, unchecked: Unchecked) -> Self {
        Self { unchecked: Some(unchecked), ..self }
    }

    pub(crate) fn open<V: View>(&self, name: &str) -> Result<V> {
        let dataset = self.dataset(name)?;
        let Some(unchecked) = &self.unchecked else { return dataset.open() };
        dataset.open_deferring(|| drop(unchecked.lock().insert(name.to_owned(), dataset.clone())))
    }

    /// Whether a dataset has this name.
    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Every dataset, in the order of their names.
    pub fn datasets(&self) -> impl ExactSizeIterator<Item = &Dataset> {
        self.all.iter()
    }

    /// The dataset `name`, of whatever kind.
    pub fn dataset(&self, name: &str) -> Result<&Dataset> {
        self.get(name).ok_or_else(|| Error::NoSuchDataset {
            name: name.to_owned(),
            existing: self.datasets().map(|dataset| dataset.name().to_owned()).collect(),
        })
    }

    /// Opens the graph `name`.
    pub fn graph(&self, name: &str) -> Result<Graph> {
        self.open(name)
    }

    /// Opens the map `name`.
    pub fn map(&self, name: &str) -> Result<Map> {
        self.open(name)
    }

    /// Opens the tree `name`.
    pub fn tree(&self, name: &str) -> Result<Tree> {
        self.open(name)
    }

    /// Opens the set `name`.
    pub fn set(&self, name: &str) -> Result<Set> {
        self.open(name)
    }

    /// Opens the multiset `name`.
    pub fn multiset(&self, name: &str) -> Result<Multiset> {
        self.open(name)
    }

    /// Opens the prefix sums `name`.
    pub fn prefix_sums(&self, name: &str) -> Result<PrefixSums> {
        self.open(name)
    }

    /// Opens the list of sets `name`.
    pub fn set_list(&self, name: &str) -> Result<SetList> {
        self.open(name)
    }

    /// Opens the bit vector `name`.
    pub fn bit_vector(&self, name: &str) -> Result<BitVector> {
        self.open(name)
    }

    /// Only the datasets `names`, for example to [`pack`](Self::pack) them.
    pub fn only(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut chosen = Self { all: ByName::default(), unchecked: self.unchecked.clone() };
        for name in names {
            chosen.insert(self.dataset(name.as_ref())?.clone());
        }
        Ok(chosen)
    }

    /// The same datasets, whose checks, packs and copies fail with [`Error::Cancelled`] soon after
    /// `flag` is set. Queries are not affected.
    #[must_use]
    pub fn cancel_when(&self, flag: Arc<AtomicBool>) -> Self {
        self.with_cancel(&CancelFlag(Some(flag)))
    }

    /// Without a flag in `cancel`, they keep their own.
    pub(crate) fn with_cancel(&self, cancel: &CancelFlag) -> Self {
        let mut datasets = self.clone();
        if cancel.0.is_some() {
            self.datasets().for_each(|dataset| datasets.insert(dataset.with_cancel(cancel)));
        }
        datasets
    }

    /// Checks every checksum and every invariant of every dataset.
    pub fn verify(&self) -> Result<()> {
        self.datasets().try_for_each(Dataset::verify)
    }
}

impl Dataset {
    /// Checks every checksum and every invariant.
    pub fn verify(&self) -> Result<()> {
        if self.base.is_layer() {
            return Layer::Stored(self.base.clone()).verify(self.name(), &self.cancel);
        }
        if self.base.is_attachment() {
            return self.check_blocks();
        }
        match self.kind()? {
            Kind::Graph => self.verify_as::<Graph>(),
            Kind::Map => self.verify_as::<Map>(),
            Kind::Tree => self.verify_as::<Tree>(),
            Kind::Set => self.verify_as::<Set>(),
            Kind::Multiset => self.verify_as::<Multiset>(),
            Kind::PrefixSums => self.verify_as::<PrefixSums>(),
            Kind::SetList => self.verify_as::<SetList>(),
            Kind::BitVector => self.verify_as::<BitVector>(),
        }
    }

    /// The edges, keys or members of the base.
    pub(crate) fn base_len(&self) -> Result<u64> {
        let sections = self.base_sections()?;
        match self.kind()? {
            Kind::Graph => Ok(Graph::open(&sections)?.edge_count()),
            Kind::Map => Ok(Map::open(&sections)?.len()),
            Kind::Set => Ok(Set::open(&sections)?.len()),
            _ => Err(self.misplaced_layers()),
        }
    }

    /// Places its changes now, so that no query has to.
    pub(crate) fn warm_up(&self) -> Result<()> {
        match self.kind()? {
            Kind::Graph => _ = self.open_unchecked::<Graph>()?.edge_count(),
            Kind::Map => _ = self.open_unchecked::<Map>()?.len(),
            _ => _ = self.open_unchecked::<Set>()?.len(),
        }
        Ok(())
    }

    /// Those of `changes` that would change anything.
    pub(crate) fn effective(&self, changes: &Changes, options: &BuildOptions) -> Result<Changes> {
        let all = Merged::new([changes]);
        match self.kind()? {
            Kind::Graph => self.open_unchecked().and_then(|graph: Graph| {
                all.into_layer_of(options, |change| graph.is_changed_by(change))
            }),
            Kind::Map => self.open_unchecked().and_then(|map: Map| {
                all.into_layer_of(options, |change| map.lookup(change.key) != change.value)
            }),
            _ => self.open_unchecked().and_then(|set: Set| {
                all.into_layer_of(options, |change| {
                    set.lookup(change.key) != change.value.is_some()
                })
            }),
        }
    }

    /// How to write a dataset that has layers as one base: by an update that adds nothing.
    pub(super) fn merge_plan(&self, options: &BuildOptions) -> Result<Plan> {
        let mut options = options.clone();
        options.cancel.0 = self.cancel.0.clone().or(options.cancel.0);
        match self.kind()? {
            Kind::Graph => GraphUpdate::new(&self.open_unchecked()?).with_options(options).plan(),
            Kind::Map => MapUpdate::new(&self.open_unchecked()?).with_options(options).plan(),
            Kind::Set => SetUpdate::new(&self.open_unchecked()?).with_options(options).plan(),
            _ => Err(self.misplaced_layers()),
        }
    }
}

impl fmt::Debug for Datasets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.datasets()).finish()
    }
}
