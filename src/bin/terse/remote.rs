//! The commands that talk to object storage: `push`, `pull` and `prune`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Subcommand;
use tersedb::remote::{Remote, Transfer};
use tersedb::{Error, Store, quoted};

use crate::destination::Destination;
use crate::inspect::if_exists;
use crate::messages::{Failure, Result, counted, example, fail, note, size};
use crate::progress::progress;
use crate::signals;

#[derive(Subcommand)]
pub enum Command {
    /// Publish datasets in object storage, sending only the files that it lacks
    #[command(after_help = example("push web.terse bucket/web links"))]
    Push {
        /// The store's folder
        store: PathBuf,
        /// s3://BUCKET/PATH, gs://BUCKET/PATH, az://CONTAINER/PATH, file:///PATH or a folder
        url: String,
        /// The datasets. Without any, all
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        /// Overwrite datasets that somebody else has changed there
        #[arg(long)]
        replace: bool,
        /// Also print what moved, as JSON
        #[arg(long)]
        json: bool,
    },
    /// Bring datasets from object storage into a store, which is made if need be
    #[command(after_help = example("pull published replica.terse"))]
    Pull {
        /// As for push, or http(s)://HOST/PATH
        url: String,
        #[command(flatten)]
        destination: Destination,
        /// The datasets. Without any, all
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        /// Drop the store's own changes to them, and fetch damaged ones anew
        #[arg(long)]
        replace: bool,
        /// Also print what moved, as JSON
        #[arg(long)]
        json: bool,
    },
    /// Delete the files in object storage that no dataset needs any more
    #[command(after_help = example("prune published --older-than 1h"))]
    Prune {
        /// As for push
        url: String,
        /// Spare those that were needed or written within this time, such as 30m or 7d
        #[arg(long, value_name = "AGE", default_value = "1d")]
        older_than: humantime::Duration,
    },
}

impl Command {
    pub fn run(self) -> Result<()> {
        signals::watch();
        match self {
            Self::Push { store, url, names, replace, json } => {
                let (store, names) =
                    (Store::open(store)?, Vec::from_iter(names.iter().map(String::as_str)));
                let done = transfer(&url, |remote| {
                    Ok(remote.push(&store, &names, if_exists(replace))?)
                })?;
                report(&done, ["pushed", "the remote"], json)
            }
            Self::Pull { url, destination, names, replace, json } => {
                let names = Vec::from_iter(names.iter().map(String::as_str));
                let done = transfer(&url, |remote| {
                    // A mistyped URL makes no store.
                    remote.datasets()?;
                    let store = Store::create(&destination.path)?;
                    destination.await_turn(&store)?;
                    remote.pull(&store, &names, if_exists(replace)).or_else(with_advice)
                })?;
                report(&done, ["pulled", "the store"], json)
            }
            Self::Prune { url, older_than } => {
                let done = Remote::new(&url)?.prune(older_than.into())?;
                note(format!("deleted {} of {}", counted(done.files, "file"), size(done.bytes)));
                Ok(())
            }
        }
    }
}

fn transfer(url: &str, work: impl FnOnce(&Remote) -> Result<Transfer>) -> Result<Transfer> {
    let bar = progress("{wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {elapsed}");
    let shown = bar.clone();
    let outcome = work(&Remote::new(url)?.on_progress(move |done, total| {
        shown.set_length(total);
        shown.set_position(done);
    }));
    bar.finish_and_clear();
    outcome
}

fn with_advice(error: Error) -> Result<Transfer> {
    match &error {
        Error::Damaged { path, .. } if path.exists() => {
            fail(format!("{error}; --replace fetches it anew"))
        }
        Error::Damaged { .. } => fail(format!(
            "{error}; nothing was pulled. Delete that file, and push again from a sound store"
        )),
        _ => Err(Failure::from(error)),
    }
}

fn report(done: &Transfer, [verb, destination]: [&str; 2], json: bool) -> Result<()> {
    for name in done.kept.iter().map(|name| quoted(name.as_bytes())) {
        note(format!(
            "note: {name} stays as it is, since {destination} has changed it; --replace undoes that"
        ));
    }
    for name in done.removed.iter().map(|name| quoted(name.as_bytes())) {
        note(format!("note: removed {name} from {destination}, as the other side had"));
    }
    let (datasets, files) =
        (counted(done.changed.len() as u64, "dataset"), counted(done.files, "file"));
    note(format!("{verb} {datasets}: {files}, {}", size(done.bytes)));
    if json {
        let Transfer { changed, removed, kept, files, bytes, .. } = done;
        let summary = serde_json::json!({
            "changed": changed, "removed": removed, "kept": kept, "files": files, "bytes": bytes
        });
        writeln!(io::stdout(), "{summary}")?;
    }
    Ok(())
}
