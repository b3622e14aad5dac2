//! Datasets by name, opened as what they are.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Dataset;
use super::layer::Layer;
use crate::bits::BitVector;
use crate::dict::{Multiset, PrefixSums, Set, SetUpdate};
use crate::error::{Error, Result};
use crate::graph::{Graph, GraphUpdate};
use crate::kind::Kind;
use crate::map::{Map, MapUpdate};
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Encode, Plan};
use crate::set_list::SetList;
use crate::tree::Tree;

/// The datasets of a [`Segment`](crate::Segment) or a [`Snapshot`](crate::Snapshot).
///
/// The handles that it gives out own what they need and outlive it.
#[derive(Clone, Default)]
pub struct Datasets(BTreeMap<String, Dataset>);

impl Datasets {
    pub(crate) fn insert(&mut self, dataset: Dataset) {
        self.0.insert(dataset.name().to_owned(), dataset);
    }

    /// Whether a dataset has this name.
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Every dataset, in the order of their names.
    pub fn datasets(&self) -> impl ExactSizeIterator<Item = &Dataset> {
        self.0.values()
    }

    /// The dataset `name`, of whatever kind.
    pub fn dataset(&self, name: &str) -> Result<&Dataset> {
        self.0.get(name).ok_or_else(|| Error::NoSuchDataset {
            name: name.to_owned(),
            existing: self.0.keys().cloned().collect(),
        })
    }

    /// Opens the graph `name`.
    pub fn graph(&self, name: &str) -> Result<Graph> {
        self.dataset(name)?.open()
    }

    /// Opens the map `name`.
    pub fn map(&self, name: &str) -> Result<Map> {
        self.dataset(name)?.open()
    }

    /// Opens the tree `name`.
    pub fn tree(&self, name: &str) -> Result<Tree> {
        self.dataset(name)?.open()
    }

    /// Opens the set `name`.
    pub fn set(&self, name: &str) -> Result<Set> {
        self.dataset(name)?.open()
    }

    /// Opens the multiset `name`.
    pub fn multiset(&self, name: &str) -> Result<Multiset> {
        self.dataset(name)?.open()
    }

    /// Opens the prefix sums `name`.
    pub fn prefix_sums(&self, name: &str) -> Result<PrefixSums> {
        self.dataset(name)?.open()
    }

    /// Opens the list of sets `name`.
    pub fn set_list(&self, name: &str) -> Result<SetList> {
        self.dataset(name)?.open()
    }

    /// Opens the bit vector `name`.
    pub fn bit_vector(&self, name: &str) -> Result<BitVector> {
        self.dataset(name)?.open()
    }

    /// Only the datasets `names`, for example to [`pack`](Self::pack) them.
    pub fn only(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut chosen = Self::default();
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
            datasets.0.values_mut().for_each(|dataset| dataset.cancel = cancel.clone());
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
