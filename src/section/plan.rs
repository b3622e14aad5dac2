//! How a builder or an update may be stored: whole, or as a layer.

use std::sync::Arc;

use super::SectionWriter;
use crate::error::Result;
use crate::layer::{Changes, History, Run};
use crate::options::BuildOptions;

/// What a build or an update passed over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Edges, keys or values that were given again, and are stored once.
    pub repeats: u64,
    /// Repeated edges that changed the weight.
    pub conflicts: u64,
    /// Keys that a map's input gave again with another value or score. The last one wins.
    pub overwritten: u64,
    /// Removals of what was not there.
    pub absent: u64,
}

type WriteWhole = Box<dyn FnOnce(&mut SectionWriter<'_>) -> Result<Report>>;

pub(crate) struct Plan {
    pub write: WriteWhole,
    /// What can stand in for `write`, on the dataset that an update started from.
    pub revision: Option<Revision>,
}

/// The changes of one update.
#[derive(Clone)]
pub(crate) struct Revision {
    pub history: Option<Arc<History>>,
    pub changes: Changes,
    pub report: Report,
    pub options: BuildOptions,
}

impl Revision {
    /// `merge` writes the base with all changes. A layer cannot change a dataset's structure or layout,
    /// which is its shape.
    pub fn plan(
        self,
        keeps_shape: bool,
        merge: impl FnOnce(&[Run], &BuildOptions, &mut SectionWriter<'_>) -> Result<()> + 'static,
    ) -> Plan {
        let revision = keeps_shape.then(|| self.clone());
        let write = move |out: &mut SectionWriter<'_>| {
            let mut runs = Vec::new();
            if let Some(history) = &self.history {
                (history.check)(&self.options.cancel)?;
                runs.clone_from(&history.runs);
            }
            runs.push(Run::new(self.changes));
            merge(&runs, &self.options, out).map(|()| self.report)
        };
        Plan { write: Box::new(write), revision }
    }
}
