//! The datasets of a store at one moment.

use std::ops::Deref;
use std::sync::Arc;

use crate::segment::Datasets;

/// A store as one commit left it. It dereferences to its [`Datasets`].
///
/// It keeps answering whatever is committed or deleted later, and holds no lock and no file
/// descriptor. The disk space of a replaced dataset comes back when the last snapshot and the last
/// handle that use its segment are dropped.
///
/// A dataset whose segment is damaged or missing is still listed. Opening it gives the error.
#[derive(Clone, Debug)]
pub struct Snapshot(Arc<Datasets>);

impl Snapshot {
    pub(super) fn new(datasets: Datasets) -> Self {
        Self(datasets.into())
    }
}

impl Deref for Snapshot {
    type Target = Datasets;

    fn deref(&self) -> &Datasets {
        &self.0
    }
}
