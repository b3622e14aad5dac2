//! The commands that change a store as a whole: `rm`, `merge`, `compact`, `import` and `recover`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::Subcommand;
use tersedb::{Error, Segment, Store};

use crate::answers::Answers;
use crate::destination::Destination;
use crate::inspect::if_exists;
use crate::messages::{Result, counted, example, note, size};
use crate::resources::Resources;
use crate::signals;

#[derive(Subcommand)]
pub enum Command {
    /// Remove datasets
    #[command(after_help = example("rm web.terse links"))]
    Rm {
        #[command(flatten)]
        destination: Destination,
        /// The datasets. If one is unknown, none is removed
        #[arg(value_name = "NAME", required = true)]
        names: Vec<String>,
    },
    /// Do the merges that are due, beside any writer; updates start them unless they have --no-merge
    #[command(after_help = example("merge web.terse"))]
    Merge {
        /// The store's folder
        store: PathBuf,
        #[command(flatten)]
        resources: Resources,
    },
    /// Merge all changes into their datasets, reclaim the space of dead ones, and join small segments
    #[command(after_help = example("compact web.terse"))]
    Compact {
        #[command(flatten)]
        destination: Destination,
        #[command(flatten)]
        resources: Resources,
    },
    /// Verify a segment's datasets and add them to a store, which is made if need be
    #[command(after_help = example("import copy.terse backup.seg"))]
    Import {
        #[command(flatten)]
        destination: Destination,
        /// A segment file, as `terse pack` writes
        file: PathBuf,
        /// Replace the datasets that have the same names
        #[arg(long)]
        replace: bool,
        #[command(flatten)]
        resources: Resources,
    },
    /// Rebuild a lost or damaged catalog from the segments, and list what came back
    #[command(after_help = example("recover web.terse"))]
    Recover(Destination),
}

impl Command {
    pub fn run(self) -> Result<()> {
        signals::watch();
        match self {
            Self::Rm { destination, names } => {
                let mut tx = destination.lock(&destination.open()?)?;
                let names = BTreeSet::from_iter(names);
                names.iter().try_for_each(|name| tx.remove(name))?;
                tx.commit()?;
                note(format!("removed {}", counted(names.len() as u64, "dataset")));
            }
            Self::Merge { store, resources } => {
                Store::open(store)?.with_build_options(resources.start()?).merge()?;
                note("no merge is due any more");
            }
            Self::Compact { destination, resources } => {
                let store = destination.open()?.with_build_options(resources.start()?);
                destination.await_turn(&store)?;
                let done = store.compact()?;
                note(format!("{} before, {} now", size(done.bytes_before), size(done.bytes_after)));
            }
            Self::Import { destination, file, replace, resources } => {
                let (options, segment) = (resources.start()?, Segment::open(file)?);
                destination.create(|store| {
                    destination.await_turn(store)?;
                    Ok(store
                        .clone()
                        .with_build_options(options)
                        .import(&segment, if_exists(replace))?)
                })?;
                note(format!("imported {}", counted(segment.datasets().len() as u64, "dataset")));
            }
            Self::Recover(destination) => recover(&destination)?,
        }
        Ok(())
    }
}

fn recover(destination: &Destination) -> Result<()> {
    // Whatever else keeps a writer from starting is for the recovery to mend, or to report.
    if let Err(busy @ Error::Busy { .. }) =
        Store::open(&destination.path).and_then(|store| store.try_write())
    {
        destination.may_wait(busy)?;
    }
    let recovery = Store::recover(&destination.path)?;
    for error in &recovery.unreadable {
        note(format!("note: left as it is: {error}"));
    }
    recovery.lost.iter().for_each(|changes| note(format!("note: {changes}")));
    for damage in recovery.datasets.iter().filter_map(|dataset| dataset.damage.as_ref()) {
        note(format!("note: {damage}; build it again, or drop it with `terse rm`"));
    }
    if let Some(path) = &recovery.old_catalog {
        note(format!("note: the former catalog is kept as {}", path.display()));
    }
    let datasets = counted(recovery.datasets.len() as u64, "dataset");
    note(match recovery.rebuilt {
        true => format!(
            "recovered {datasets}; any that was removed before may be among them, and changes in files that are gone are not"
        ),
        false => {
            format!("the catalog needs no repair, so nothing was changed; it lists {datasets}")
        }
    });
    let mut out = Answers::new(false, false);
    out.list(Some(&recovery.datasets), |out, dataset| {
        out.field("name").bytes(dataset.name.as_bytes());
        out.field("segment")
            .name(dataset.segment.file_name().unwrap_or_default().as_encoded_bytes());
    })?;
    out.flush().map(drop)
}
