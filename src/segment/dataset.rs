//! A dataset as its users see it: a base, any layers, and when their checksums are checked.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::large::LargeSection;
use super::layer::{Commits, Layer, LayerInfo, LayerPosition};
use super::stored::{Findings, Signature, StoredDataset};
use crate::error::{Error, Result, quoted, shown_path};
use crate::kind::Kind;
use crate::layer::{Changes, History, Run, RunStack, SharedOverlay, Version};
use crate::options::CancelFlag;
use crate::section::{Deferred, Origin, SectionDescriptor, Sections, View};

/// A dataset of any kind, as it is stored: for listing, checking and copying.
#[derive(Clone)]
pub struct Dataset {
    pub(super) base: Arc<StoredDataset>,
    pub(super) layers: Vec<Layer>,
    /// The files of the base's large columns.
    attached: Vec<Arc<StoredDataset>>,
    /// Whether to check its files when they are first opened.
    verifies: bool,
    overlay: Option<SharedOverlay>,
    pub(super) cancel: CancelFlag,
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
            false if self.base.is_attachment() => Error::invalid(format!(
                "{} holds only a column of dataset {}; open its store",
                shown_path(self.path()),
                name()
            )),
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
        let sizes = self
            .layers
            .iter()
            .map(Layer::size)
            .chain(self.attached.iter().map(|file| file.signature.size));
        sizes.fold(self.base.signature.size, u64::saturating_add)
    }

    /// The sections of the dataset's base, in the order in which they lie.
    pub fn sections(&self) -> Result<Vec<SectionInfo>> {
        let info = |section: SectionDescriptor| {
            let file = self.attached.iter().find(|file| file.version == section.attached());
            let size = file.map_or(section.len, |file| file.signature.size);
            SectionInfo { name: section.name, codec: section.codec, size }
        };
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
        self.base
            .version
            .filter(|_| self.base.is_attachment())
            .map_or_else(|| self.base.hash(&self.cancel), Ok)
    }

    pub(super) fn new(base: impl Into<Arc<StoredDataset>>, verify: bool) -> Self {
        Self {
            base: base.into(),
            layers: Vec::new(),
            attached: Vec::new(),
            verifies: verify,
            overlay: None,
            cancel: <_>::default(),
        }
    }

    /// A dataset that can be listed, and answers all else with `fault`.
    pub(crate) fn unreadable(origin: Origin, signature: Signature, fault: &Error) -> Self {
        Self::new(StoredDataset::unreadable(origin, signature, fault), true)
    }

    pub(crate) fn is_unreadable(&self) -> bool {
        self.files().chain(&self.attached).any(|stored| stored.is_unreadable())
    }

    /// That of the base.
    pub(crate) fn signature(&self) -> Signature {
        self.base.signature
    }

    /// The same base or lone layer, with what its store and earlier openings know of it.
    pub(crate) fn known_as(
        &self,
        segment: u64,
        version: Option<Version>,
        findings: Arc<Findings>,
    ) -> Self {
        Self { base: self.base.known_as(segment, version, findings).into(), ..self.clone() }
    }

    pub(crate) fn findings(&self) -> &Arc<Findings> {
        &self.base.findings
    }

    pub(crate) fn with_cancel(&self, cancel: &CancelFlag) -> Self {
        Self { cancel: cancel.clone(), ..self.clone() }
    }

    pub(crate) fn has_layers(&self) -> bool {
        !self.layers.is_empty()
    }

    /// Takes the file of a large column, whose version is its hash.
    pub(crate) fn attach(&mut self, file: Self) {
        self.attached.push(file.base);
    }

    pub(crate) fn attached(&self) -> impl Iterator<Item = Self> {
        self.attached.iter().map(|file| Self::new(file.clone(), true).with_cancel(&self.cancel))
    }

    /// The hashes of the files that its base needs.
    pub(crate) fn needs(&self) -> Result<Vec<Version>> {
        Ok(self.base.descriptors()?.iter().filter_map(SectionDescriptor::attached).collect())
    }

    /// The file of a large column, if it has one of its own.
    pub(crate) fn holding(column: &Arc<dyn Deferred>) -> Option<Self> {
        let file = &LargeSection::of(column)?.file;
        file.is_attachment().then(|| Self::new(file.clone(), true))
    }

    pub(crate) fn base_sections(&self) -> Result<Sections> {
        self.base.sections_with(&self.attached, self.verifies)
    }

    /// Checks its attachments against their checksums.
    pub(crate) fn check_attached(&self) -> Result<()> {
        self.attached.iter().try_for_each(|file| file.check_blocks(&self.cancel))
    }

    fn push(&mut self, layer: Layer) {
        self.layers.push(layer);
        self.overlay = Some(SharedOverlay::default());
    }

    pub(crate) fn push_stored_layer(&mut self, layer: Self) {
        self.push(Layer::Stored(layer.base));
    }

    pub(crate) fn push_recent_layer(&mut self, path: PathBuf, commits: Commits) {
        self.push(Layer::Recent(path, commits));
    }

    /// With a transaction's changes on top.
    pub(crate) fn with_pending(&self, runs: RunStack) -> Self {
        let mut dataset = self.clone();
        if !runs.all().is_empty() {
            dataset.push_recent_layer(PathBuf::new(), Commits { runs, ..Commits::default() });
        }
        dataset
    }

    /// The base with the layers that lie in segments.
    pub(crate) fn in_files(&self) -> Self {
        self.with_layers_of(self, 0)
    }

    /// This base under the stored layers of `other`, from the one at `first` on.
    pub(crate) fn with_layers_of(&self, other: &Self, first: usize) -> Self {
        let mut dataset = Self { layers: Vec::new(), overlay: None, ..self.clone() };
        other.files().skip(1 + first).for_each(|layer| dataset.push(Layer::Stored(layer.clone())));
        dataset
    }

    /// If this is a layer apart from its base: its changes, and where they lie.
    pub(crate) fn as_layer(&self) -> Option<Result<(Changes, LayerPosition)>> {
        self.base.is_layer().then(|| self.base.open_layer())
    }

    /// Makes the filter of a lone layer now.
    pub(crate) fn prepare_lookups(&self) -> Result<()> {
        self.base.run().map(|run| _ = run.filter.fill(&run.changes))
    }

    /// The changes of the layers, oldest first.
    pub(crate) fn runs(&self) -> Result<Vec<Run>> {
        self.layers.iter().try_fold(Vec::new(), |mut all, layer| {
            all.extend_from_slice(layer.runs()?);
            Ok(all)
        })
    }

    /// Some of the stored layers, once they have passed their checksums.
    pub(crate) fn checked_layers(&self, layers: Range<usize>) -> Result<Vec<(Run, LayerPosition)>> {
        let checked = |layer: &Arc<StoredDataset>| {
            layer.check_blocks(&self.cancel)?;
            Ok((layer.run()?.clone(), layer.open_layer()?.1))
        };
        self.files().skip(1 + layers.start).take(layers.len()).map(checked).collect()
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
        let checked = Arc::new(self.clone());
        let versioned = checked.clone();
        let base = self.base.findings.base.get_or_init(<_>::default);
        Ok(History {
            place: (self.path().parent().unwrap_or(self.path()).to_owned(), self.name().to_owned()),
            runs: self.runs()?,
            stored: self.files().count() - 1,
            check: Box::new(move |cancel| {
                checked.files().try_for_each(|one| one.check_blocks(cancel))
            }),
            version: Box::new(move |()| versioned.version()),
            base: AssertUnwindSafe(base.0.clone()),
            overlay: self.overlay.clone().unwrap_or_default(),
        })
    }

    pub(crate) fn open<V: View>(&self) -> Result<V> {
        self.check_kind::<V>()?;
        self.verifies.then(|| self.check_once()).transpose()?;
        self.open_unchecked()
    }

    /// Checks it at each call, unless that would cost an update more than its commit. Then it calls `defer`.
    pub(super) fn open_deferring<V: View>(&self, defer: impl FnOnce()) -> Result<V> {
        self.check_kind::<V>()?;
        match self.base.segment {
            0 => self.check_once()?,
            _ if V::KIND.takes_updates() && self.size() > QUICK_CHECK => defer(),
            _ => self.check_blocks()?,
        }
        Self { verifies: true, ..self.clone() }.open_unchecked()
    }

    /// For one that has been opened before.
    pub(crate) fn open_as_it_is<V: View>(&self) -> Result<V> {
        self.check_kind::<V>().and_then(|()| self.open_unchecked())
    }

    fn check_kind<V: View>(&self) -> Result<()> {
        match self.kind()? {
            found if found == V::KIND => Ok(()),
            found => {
                Err(Error::WrongKind { name: self.name().to_owned(), expected: V::KIND, found })
            }
        }
    }

    pub(super) fn open_unchecked<V: View>(&self) -> Result<V> {
        if self.has_layers() && !V::KIND.takes_updates() {
            return Err(self.misplaced_layers());
        }
        Ok(V::open(&self.base_sections()?)?.with_history(self.history()?))
    }

    pub(super) fn misplaced_layers(&self) -> Error {
        self.base.origin.damaged(None, "its kind cannot have layers")
    }

    /// Checks every checksum, and then the invariants of the kind `V`.
    pub(super) fn verify_as<V: View>(&self) -> Result<()> {
        self.base.check_blocks(&self.cancel).and_then(|()| self.check_attached())?;
        self.layers.iter().try_for_each(|layer| layer.verify(self.name(), &self.cancel))?;
        let outcome = self.open_unchecked::<V>()?.verify(&self.cancel);
        self.cancel.check()?;
        outcome.map_err(|problem| self.base.origin.damaged(None, problem))
    }

    /// Reads every byte of the dataset against its checksums.
    pub(crate) fn check_blocks(&self) -> Result<()> {
        self.files().try_for_each(|stored| stored.check_blocks(&self.cancel))
    }

    /// The same, but for large columns, and for the files that have passed before.
    pub(crate) fn check_once(&self) -> Result<()> {
        self.files().try_for_each(|stored| stored.check_to_open(&self.cancel))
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
