//! The commands that talk to object storage: `push`, `pull` and `prune`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use tersedb::remote::{Remote, Transfer};
use tersedb::{Error, NewStore, Store, quoted};

use crate::destination::Destination;
use crate::inspect::if_exists;
use crate::messages::{Failure, Result, counted, example, fail, note, size};
use crate::progress::progress;
use crate::resources::Resources;
use crate::signals;

#[derive(Subcommand)]
pub enum Command {
    /// Publish datasets in object storage, sending only the files that it lacks
    #[command(after_help = example("push web.terse published"))]
    Push {
        /// The store's folder
        store: PathBuf,
        /// s3://BUCKET/PATH, gs://BUCKET/PATH, az://CONTAINER/PATH, file:///PATH or a folder
        url: String,
        #[command(flatten)]
        choice: Choice,
    },
    /// Bring datasets from object storage into a store, which is made if need be
    #[command(after_help = example("pull published replica.terse"))]
    Pull {
        /// As for push, or http(s)://HOST/PATH
        url: String,
        #[command(flatten)]
        destination: Destination,
        #[command(flatten)]
        choice: Choice,
        #[command(flatten)]
        resources: Resources,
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

#[derive(Args)]
pub struct Choice {
    /// The datasets. Without any, all
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Overwrite the destination's own changes to them, and any damage in a store
    #[arg(long)]
    replace: bool,
    /// Also print what moved, as JSON
    #[arg(long)]
    json: bool,
}

impl Choice {
    fn names(&self) -> Vec<&str> {
        self.names.iter().map(String::as_str).collect()
    }
}

impl Command {
    pub fn run(self) -> Result<()> {
        signals::watch();
        match self {
            Self::Push { store, url, choice } => {
                check_is_local(&store, "push STORE URL")?;
                let (store, if_exists) = (Store::open(store)?, if_exists(choice.replace));
                let done = transfer(&url, |remote| {
                    remote.push(&store, &choice.names(), if_exists).or_else(with_advice_on_manifest)
                })?;
                report(&done, ["pushed", "the store", "the remote"], choice.json)
            }
            Self::Pull { url, destination, choice, resources } => {
                check_is_local(&destination.path, "pull URL STORE")?;
                let options = resources.start()?;
                let done = transfer(&url, |remote| {
                    if let Ok(store) = destination.open() {
                        destination.await_turn(&store)?;
                    }
                    let new = NewStore::at(&destination.path)?;
                    *signals::hold() = Some(Box::new(move || new.abandon()));
                    remote
                        .pull_to(
                            &destination.path,
                            &choice.names(),
                            if_exists(choice.replace),
                            options,
                        )
                        .or_else(with_advice)
                })?;
                report(&done, ["pulled", "the remote", "the store"], choice.json)
            }
            Self::Prune { url, older_than } => {
                let done = Remote::new(&url)?.prune(older_than.into())?;
                note(format!("deleted {} of {}", counted(done.files, "file"), size(done.bytes)));
                Ok(())
            }
        }
    }
}

fn check_is_local(store: &Path, usage: &str) -> Result<()> {
    match store.to_string_lossy().contains("://") {
        true => fail(format!("a store is a local folder, and not a URL: `terse {usage}`")),
        false => Ok(()),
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
        Error::Damaged { path, .. } if path.ends_with("manifest.json") => {
            with_advice_on_manifest(error)
        }
        Error::Damaged { .. } => fail(format!(
            "{error}; nothing was pulled. Delete that file, and push again from a sound store"
        )),
        Error::Io { action: "download", cause, .. } if cause.kind() == io::ErrorKind::NotFound => {
            fail(format!("{error}; a push from a store that has the dataset sends it again"))
        }
        _ => Err(Failure::from(error)),
    }
}

fn with_advice_on_manifest(error: Error) -> Result<Transfer> {
    match &error {
        Error::Damaged { path, .. } if path.ends_with("manifest.json") => {
            fail(format!("{error}; `terse push --replace` from a sound store writes a new one"))
        }
        _ => Err(Failure::from(error)),
    }
}

fn report(done: &Transfer, [verb, source, destination]: [&str; 3], json: bool) -> Result<()> {
    done.warnings.iter().for_each(|warning| note(format!("warning: {warning}")));
    for name in done.kept.iter().map(|name| quoted(name.as_bytes())) {
        note(format!(
            "note: {name} stays as it is, since {destination} has changed or removed it; --replace undoes that"
        ));
    }
    for name in done.removed.iter().map(|name| quoted(name.as_bytes())) {
        note(format!("note: removed {name} from {destination}, since {source} no longer has it"));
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
