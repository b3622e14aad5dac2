//! What a handle knows of the store that it came from.

use std::any::Any;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::levels::{AnyOverlay, SharedBase};
use super::{Run, Version, latest};
use crate::error::Result;
use crate::options::CancelFlag;

/// The overlay of one state of a dataset, which all its handles share.
#[derive(Clone, Default)]
pub(crate) struct SharedOverlay(Arc<AssertUnwindSafe<OnceLock<AnyOverlay>>>);

type Callback<A, R> = Box<dyn Fn(&A) -> Result<R> + Send + Sync + UnwindSafe + RefUnwindSafe>;

/// One state of a stored dataset.
pub(crate) struct History {
    /// The folder of its base, and its name.
    pub place: (PathBuf, String),
    /// The oldest first. The first so many are stored layers.
    pub runs: Vec<Run>,
    pub stored: usize,
    /// Reads all the files against their checksums.
    pub check: Callback<CancelFlag, ()>,
    pub version: Callback<(), Version>,
    pub base: AssertUnwindSafe<Arc<SharedBase>>,
    pub overlay: SharedOverlay,
}

impl History {
    /// Whether both are one dataset of one store, at the same version.
    pub fn is_same(&self, other: &Self) -> bool {
        let end = |history: &Self| {
            (history.stored, history.runs.len(), history.runs.last().map(|run| run.id))
        };
        let version = |history: &Self| (history.version)(&()).ok();
        (Arc::ptr_eq(&self.base, &other.base) && end(self) == end(other))
            || (self.place == other.place
                && version(self).is_some_and(|own| Some(own) == version(other)))
    }
}

/// A handle's history, if it has one, and its overlay `T`, if it has changes.
pub(crate) struct Layered<T> {
    overlay: Option<OnceLock<Arc<T>>>,
    pub history: Option<Arc<History>>,
}

impl<T: Any + Send + Sync> Layered<T> {
    pub fn new(history: History) -> Self {
        Self {
            overlay: (!history.runs.is_empty()).then(OnceLock::new),
            history: Some(history.into()),
        }
    }

    pub fn runs(&self) -> &[Run] {
        self.history.as_ref().map_or(&[], |history| &history.runs)
    }

    /// At least as many as the keys that are changed.
    pub fn change_count(&self) -> u64 {
        self.runs().iter().fold(0, |count, run| count.saturating_add(run.changes.len))
    }

    /// The last change to `key`, as [`Changes::get`](super::Changes::get) gives it. It needs no overlay.
    pub fn latest(&self, key: &[u8]) -> Option<Option<&[u8]>> {
        latest(self.runs(), key)
    }

    pub fn check(&self, cancel: &CancelFlag) -> Result<()> {
        self.history.iter().try_for_each(|history| (history.check)(cancel))
    }

    /// The overlay. The first call has `place` make the levels that it lacks, on a copy of the base.
    #[inline(always)]
    pub fn overlay<B: Clone + Send + Sync + 'static>(
        &self,
        base: &B,
        place: fn(&B, Option<Arc<T>>, &[Run]) -> T,
    ) -> Option<&T> {
        self.fitting_overlay(base, place, |_| true)
    }

    /// The same, but made afresh unless it `fits`: a damaged layer may claim the levels of other changes.
    #[inline(always)]
    pub fn fitting_overlay<B: Clone + Send + Sync + 'static>(
        &self,
        base: &B,
        place: fn(&B, Option<Arc<T>>, &[Run]) -> T,
        fits: impl FnOnce(&T) -> bool,
    ) -> Option<&T> {
        let overlay = self.overlay.as_ref()?;
        Some(match overlay.get() {
            Some(overlay) => overlay,
            None => self.first_overlay(overlay, base, place, fits),
        })
    }

    #[cold]
    #[inline(never)]
    fn first_overlay<'a, B: Clone + Send + Sync + 'static>(
        &self,
        own: &'a OnceLock<Arc<T>>,
        base: &B,
        place: fn(&B, Option<Arc<T>>, &[Run]) -> T,
        fits: impl FnOnce(&T) -> bool,
    ) -> &'a Arc<T> {
        let typed = |overlay: AnyOverlay| overlay.downcast().expect("a dataset has one kind");
        let history = self.history.as_ref().expect("runs come from a history");
        let make = || {
            let (base, (stored, recent)) = (base.clone(), history.runs.split_at(history.stored));
            let place = move |below: Option<AnyOverlay>, runs: &[Run]| -> AnyOverlay {
                Arc::new(place(&base, below.map(typed), runs))
            };
            history.base.overlay(stored, recent, Arc::new(place))
        };
        own.get_or_init(|| {
            let shared: Arc<T> = typed(history.overlay.0.get_or_init(make).clone());
            if fits(&shared) { shared } else { place(base, None, &history.runs).into() }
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
