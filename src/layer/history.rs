//! What a handle knows of the store that it came from.

use std::any::Any;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::{Changes, Merged};
use crate::error::Result;
use crate::options::CancelFlag;

/// The overlay of one state of a dataset, which all its handles share. It keeps no file mapped.
#[derive(Clone, Default)]
pub(crate) struct SharedOverlay(Arc<AssertUnwindSafe<OnceLock<Arc<dyn Any + Send + Sync>>>>);

type CheckFiles = dyn Fn(&CancelFlag) -> Result<()> + Send + Sync + UnwindSafe + RefUnwindSafe;

/// One state of a stored dataset.
pub(crate) struct History {
    /// Where the base and each stored layer lie, with their fingerprints and sizes.
    pub files: Vec<(PathBuf, u32, u64)>,
    /// The oldest first. Those without a file of their own come last.
    pub layers: Vec<Changes>,
    /// Reads all the files against their checksums.
    pub check: Box<CheckFiles>,
    pub overlay: SharedOverlay,
}

impl History {
    pub fn is_same(&self, other: &Self) -> bool {
        let stored = self.files.len() - 1;
        self.files == other.files && self.layers[stored..] == other.layers[stored..]
    }
}

/// A handle's history, if it has one, and its overlay `T`, if it has layers.
pub(crate) struct Layered<T> {
    overlay: Option<OnceLock<Arc<T>>>,
    pub history: Option<Arc<History>>,
}

impl<T: Any + Send + Sync> Layered<T> {
    pub fn new(history: History) -> Self {
        Self {
            overlay: (!history.layers.is_empty()).then(OnceLock::new),
            history: Some(history.into()),
        }
    }

    pub fn layers(&self) -> &[Changes] {
        self.history.as_ref().map_or(&[], |history| &history.layers)
    }

    /// At least as many as the keys that are changed.
    pub fn change_count(&self) -> u64 {
        self.layers().iter().fold(0, |count, layer| count.saturating_add(layer.len))
    }

    /// The last change to `key`, as [`Changes::get`] gives it. It needs no overlay.
    pub fn latest(&self, key: &[u8]) -> Option<Option<&[u8]>> {
        self.layers().iter().rev().find_map(|layer| layer.get(key))
    }

    /// The overlay, which the first call has `place` make.
    #[inline(always)]
    pub fn overlay(&self, place: impl FnOnce(Merged<'_>) -> T) -> Option<&T> {
        let overlay = self.overlay.as_ref()?;
        Some(match overlay.get() {
            Some(overlay) => overlay,
            None => self.first_overlay(overlay, place),
        })
    }

    #[cold]
    #[inline(never)]
    fn first_overlay<'a>(
        &self,
        own: &'a OnceLock<Arc<T>>,
        place: impl FnOnce(Merged<'_>) -> T,
    ) -> &'a Arc<T> {
        own.get_or_init(|| {
            let history = self.history.as_ref().expect("layers come from a history");
            let shared =
                history.overlay.0.get_or_init(|| Arc::new(place(Merged::new(self.layers()))));
            shared.clone().downcast().expect("a dataset has one kind")
        })
    }
}

impl<T> Default for Layered<T> {
    fn default() -> Self {
        Self { overlay: None, history: None }
    }
}

impl<T> Clone for Layered<T> {
    fn clone(&self) -> Self {
        Self { overlay: self.overlay.clone(), history: self.history.clone() }
    }
}
