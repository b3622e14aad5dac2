//! `terse set union`, `intersect` and `subtract`.

use clap::Args;
use tersedb::{Combination, Datasets, Set, SetBuilder};

use crate::answers::Answers;
use crate::build::commit;
use crate::destination::Destination;
use crate::messages::{Result, Status};
use crate::signals;
use crate::source::Source;

#[derive(Args)]
pub struct Operands {
    #[command(flatten)]
    source: Source,
    /// The sets' names
    #[arg(value_name = "SET", required = true)]
    names: Vec<String>,
    /// Store the result, in place of any dataset of this name, instead of printing it
    #[arg(long, value_name = "NAME")]
    into: Option<String>,
    /// Fail if another writer holds the store, instead of waiting for it
    #[arg(long, requires = "into")]
    no_wait: bool,
}

impl Operands {
    pub fn run(self, combine: fn(&[Set]) -> Combination<'_>) -> Result<Status> {
        let open = |all: &Datasets| {
            self.names.iter().map(|name| all.set(name)).collect::<Result<Vec<_>, _>>()
        };
        let Some(name) = &self.into else {
            let sets = open(&self.source.open(Some(&self.names))?)?;
            let mut out = Answers::new(self.source.json, false);
            out.matches(combine(&sets), Answers::number)?;
            return out.flush();
        };
        signals::watch();
        // The sets are read under the writer's lock, as the result may replace one of them.
        let destination = Destination { path: self.source.path.clone(), no_wait: self.no_wait };
        let store = destination.open()?;
        let tx = destination.lock(&store)?;
        let mut result = SetBuilder::new().with_options(store.build_options());
        result.extend(combine(&open(&*tx.snapshot()?)?));
        commit(name, tx, result, false)
    }
}
