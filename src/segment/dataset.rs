//! A dataset as its users see it: a base, any layers, and when their checksums are checked.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::layer::{Below, Commits, Layer, LayerInfo};
use super::stored::{Findings, Signature, StoredDataset};
use crate::error::{Error, Result, quoted, shown_path};
use crate::kind::Kind;
use crate::layer::{Changes, History, SharedOverlay, Version};
use crate::options::CancelFlag;
use crate::section::{Origin, SectionDescriptor, View};

/// A dataset of any kind, as it is stored: for listing, checking and copying.
#[derive(Clone)]
pub struct Dataset {
    pub(super) base: Arc<StoredDataset>,
    pub(super) layers: Vec<Layer>,
    checks: Checks,
    overlay: Option<SharedOverlay>,
    pub(super) cancel: CancelFlag,
}

#[derive(Clone)]
enum Checks {
    AtFirstOpen,
    Never,
    /// At each open, unless that would cost an update more than its commit. Then this is set instead.
    Deferred(Arc<AtomicBool>),
}

/// To check so many bytes takes a fraction of a sync.
const QUICK_CHECK: u64 = 128 << 10;

/// Where some of a dataset's bytes go.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SectionInfo {
    /// The section's name, with a dot after each structure that it is nested in.
    pub name: String,
    /// The name of its encoding.
    pub codec: String,
    /// Its length in bytes.
    pub size: u64,
}

impl Dataset {
    /// The dataset's name.
    pub fn name(&self) -> &str {
        &self.base.origin.dataset
    }

    /// The segment that holds the dataset's base.
    pub fn path(&self) -> &Path {
        &self.base.origin.path
    }

    /// What the dataset is. It is an error if a newer release wrote a kind that this one lacks, or
    /// if this is a layer that was opened apart from its store.
    pub fn kind(&self) -> Result<Kind> {
        let (code, name) = (self.base.signature.kind, || quoted(self.name().as_bytes()));
        Kind::from_code(code).ok_or_else(|| match self.base.is_layer() {
            true => Error::invalid(format!(
                "{} holds only changes to dataset {}; open its store, or `Store::recover` that",
                shown_path(self.path()),
                name()
            )),
            false => Error::Unsupported {
                path: self.path().to_owned(),
                what: format!("kind {code} of dataset {}", name()),
            },
        })
    }

    /// The bytes that the dataset takes, with its layers, tables and checksums.
    pub fn size(&self) -> u64 {
        self.layers
            .iter()
            .fold(self.base.signature.size, |size, layer| size.saturating_add(layer.size()))
    }

    /// The sections of the dataset's base, in the order in which they lie.
    pub fn sections(&self) -> Result<Vec<SectionInfo>> {
        let info =
            |SectionDescriptor { name, codec, len, .. }| SectionInfo { name, codec, size: len };
        Ok(self.base.descriptors()?.into_iter().map(info).collect())
    }

    /// The changes that updates have made since the base was written, oldest first.
    pub fn layers(&self) -> Result<Vec<LayerInfo>> {
        self.layers.iter().map(Layer::info).collect()
    }

    /// Names this state of the dataset, whatever files hold it.
    ///
    /// A store records it. For a lone segment, or a dataset that version 0.1.0 of this crate wrote,
    /// the first call reads the dataset.
    pub fn version(&self) -> Result<Version> {
        self.versions().map(|versions| versions[versions.len() - 1])
    }

    /// A digest of the [version](Self::version) and of the files that hold it, which tells whether two
    /// openings hold the same. It changes with every update and merge, and may with a release.
    pub fn fingerprint(&self) -> Result<u64> {
        let mut digest = DefaultHasher::new();
        (self.version()?, self.checksums()?).hash(&mut digest);
        Ok(digest.finish())
    }

    /// What the pickles of version 0.1.0 know a dataset by. Different data may have the same.
    #[doc(hidden)] // For the Python package; no part of the API.
    pub fn checksums(&self) -> Result<u64> {
        let mut digest = DefaultHasher::new();
        self.files()
            .for_each(|one| (one.signature.fingerprint, one.signature.size).hash(&mut digest));
        for layer in self.layers.iter().filter(|layer| matches!(layer, Layer::Recent(..))) {
            layer.changes()?.bytes.hash(&mut digest);
        }
        Ok(digest.finish())
    }

    /// That of the base, and then that after each layer.
    pub(crate) fn versions(&self) -> Result<Vec<Version>> {
        let mut versions = vec![self.base.version.map_or_else(|| self.hash(), Ok)?];
        for layer in &self.layers {
            versions.push(layer.version(versions[versions.len() - 1])?);
        }
        Ok(versions)
    }

    /// The hash of the base's bytes.
    pub(crate) fn hash(&self) -> Result<Version> {
        self.base.hash(&self.cancel)
    }

    pub(super) fn new(base: impl Into<Arc<StoredDataset>>, verify: bool) -> Self {
        let checks = if verify { Checks::AtFirstOpen } else { Checks::Never };
        Self {
            base: base.into(),
            layers: Vec::new(),
            checks,
            overlay: None,
            cancel: <_>::default(),
        }
    }

    /// A dataset that can be listed, and answers all else with `fault`.
    pub(crate) fn unreadable(origin: Origin, signature: Signature, fault: &Error) -> Self {
        Self::new(StoredDataset::unreadable(origin, signature, fault), true)
    }

    pub(crate) fn is_unreadable(&self) -> bool {
        self.files().any(|stored| stored.is_unreadable())
    }

    /// That of the base.
    pub(crate) fn signature(&self) -> Signature {
        self.base.signature
    }

    /// The same base or lone layer, with what its store and earlier openings know of it.
    pub(crate) fn known_as(&self, version: Option<Version>, findings: Arc<Findings>) -> Self {
        Self { base: self.base.known_as(version, findings).into(), ..self.clone() }
    }

    /// The dataset as a transaction reads it.
    pub(crate) fn deferring_checks(self) -> Self {
        Self { checks: Checks::Deferred(Arc::default()), ..self }
    }

    /// Whether it was opened without the check that it was due.
    pub(crate) fn awaits_check(&self) -> bool {
        matches!(&self.checks, Checks::Deferred(is_open) if is_open.load(Relaxed))
    }

    pub(crate) fn with_cancel(&self, cancel: &CancelFlag) -> Self {
        Self { cancel: cancel.clone(), ..self.clone() }
    }

    pub(crate) fn has_layers(&self) -> bool {
        !self.layers.is_empty()
    }

    pub(crate) fn push_stored_layer(&mut self, layer: Self) {
        self.layers.push(Layer::Stored(layer.base));
    }

    pub(crate) fn push_recent_layer(&mut self, path: PathBuf, commits: Commits) {
        self.layers.push(Layer::Recent(path, commits));
        self.overlay = None;
    }

    /// Has every handle on these very layers use one overlay.
    pub(crate) fn share_overlay(&mut self, overlay: SharedOverlay) {
        self.overlay = Some(overlay);
    }

    /// If this is a layer apart from its base: its changes, and what they lie on.
    pub(crate) fn as_layer(&self) -> Option<Result<(Changes, Below)>> {
        self.base.is_layer().then(|| self.base.open_layer())
    }

    /// The changes of a stored layer, once they have passed their checksums.
    pub(crate) fn checked_layer(&self, index: usize) -> Result<Changes> {
        let stored =
            self.files().nth(1 + index).ok_or_else(|| Error::invalid("there is no such layer"))?;
        stored.check_blocks(&self.cancel).and_then(|()| Ok(stored.open_layer()?.0))
    }

    /// The base, and then the layers that lie in segments.
    fn files(&self) -> impl Iterator<Item = &Arc<StoredDataset>> {
        let layers = self.layers.iter().filter_map(|layer| match layer {
            Layer::Stored(stored) => Some(stored),
            Layer::Recent(..) => None,
        });
        [&self.base].into_iter().chain(layers)
    }

    pub(crate) fn history(&self) -> Result<History> {
        let stored: Vec<_> = self.files().cloned().collect();
        let identity = |one: &Arc<StoredDataset>| {
            (one.origin.path.clone(), one.signature.fingerprint, one.signature.size)
        };
        Ok(History {
            files: stored.iter().map(identity).collect(),
            layers: self.layers.iter().map(Layer::changes).collect::<Result<_>>()?,
            check: Box::new(move |cancel| {
                stored.iter().try_for_each(|one| one.check_blocks(cancel))
            }),
            overlay: self.overlay.clone().unwrap_or_default(),
        })
    }

    pub(crate) fn open<V: View>(&self) -> Result<V> {
        let found = self.kind()?;
        if found != V::KIND {
            return Err(Error::WrongKind {
                name: self.name().to_owned(),
                expected: V::KIND,
                found,
            });
        }
        match &self.checks {
            Checks::AtFirstOpen => self.check_once()?,
            Checks::Never => {}
            Checks::Deferred(is_open) if found.takes_updates() && self.size() > QUICK_CHECK => {
                is_open.store(true, Relaxed)
            }
            Checks::Deferred(_) => self.check_blocks()?,
        }
        self.open_unchecked()
    }

    pub(super) fn open_unchecked<V: View>(&self) -> Result<V> {
        if self.has_layers() && !V::KIND.takes_updates() {
            return Err(self.misplaced_layers());
        }
        Ok(V::open(&self.base.sections()?)?.with_history(self.history()?))
    }

    pub(super) fn misplaced_layers(&self) -> Error {
        self.base.origin.damaged(None, "its kind cannot have layers")
    }

    /// Checks every checksum, and then the invariants of the kind `V`.
    pub(super) fn verify_as<V: View>(&self) -> Result<()> {
        self.base.check_blocks(&self.cancel)?;
        self.layers.iter().try_for_each(|layer| layer.verify(self.name(), &self.cancel))?;
        let outcome = self.open_unchecked::<V>()?.verify(&self.cancel);
        self.cancel.check()?;
        outcome.map_err(|problem| self.base.origin.damaged(None, problem))
    }

    /// Reads every byte of the dataset against its checksums.
    pub(crate) fn check_blocks(&self) -> Result<()> {
        self.files().try_for_each(|stored| stored.check_blocks(&self.cancel))
    }

    /// The same, but for the files that have passed before.
    pub(crate) fn check_once(&self) -> Result<()> {
        self.files()
            .filter(|stored| !stored.is_trusted())
            .try_for_each(|stored| stored.check_blocks(&self.cancel))
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Dataset").field("name", &self.name()))
            .field("kind", &self.kind().ok())
            .field("size", &self.size())
            .finish()
    }
}
