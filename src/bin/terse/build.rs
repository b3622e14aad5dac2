//! What builds and updates share: their flags, reading with a progress bar, and the commit.

use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use tersedb::input::{Input, Summary};
use tersedb::{
    BuildOptions, Dataset, DatasetBuilder, Datasets, Layout, OpenOptions, Report, SegmentWriter,
    SetBuilder, Snapshot, Transaction,
};

use crate::destination::Destination;
use crate::facts::summary;
use crate::input_flags::{TextFlags, is_stdin, with};
use crate::messages::{Result, Status, counted, fail, note};
use crate::progress::{progress, style};
use crate::resources::Resources;
use crate::{merges, signals};

const ENCODING: &str = "{spinner} sorting and encoding, {elapsed}";

/// The dataset to write, and how.
#[derive(Args)]
pub struct Job {
    #[command(flatten)]
    destination: Destination,
    /// The dataset's name
    pub name: String,
    /// How to trade size for speed: auto, fast or compact. The answers are the same
    #[arg(long)]
    layout: Option<Layout>,
    #[command(flatten)]
    resources: Resources,
    /// Accept an input with no data
    #[arg(long)]
    allow_empty: bool,
}

impl Job {
    /// Starts the threads, and gives the options for the builder.
    fn start(&self) -> Result<BuildOptions> {
        signals::watch();
        Ok(with(self.resources.start()?, self.layout, BuildOptions::layout)
            .temp_dir(self.temp_dir()))
    }

    fn temp_dir(&self) -> &Path {
        self.resources.temp_dir().unwrap_or_else(|| self.destination.nearest_folder())
    }

    /// Reads an input, prints its notes, and says whether it had data.
    fn read(
        &self,
        input: Input,
        read: impl FnOnce(Input) -> tersedb::Result<Summary>,
    ) -> Result<bool> {
        let bar = progress("{spinner} reading {bytes} at {bytes_per_sec}");
        let moved = bar.clone();
        let summary = read(input.temp_dir(self.temp_dir()).on_progress(move |done, total| {
            if let (Some(total), None) = (total, moved.length()) {
                moved.set_length(total);
                moved.set_style(style(
                    "reading {wide_bar} {bytes} of {total_bytes} at {bytes_per_sec}, {eta} left",
                ));
            }
            moved.set_position(done);
        }));
        bar.finish_and_clear();
        let summary = summary?;
        summary.notes.iter().for_each(|text| note(format!("note: {text}")));
        Ok(!summary.is_empty())
    }

    fn refuse_empty(&self, what: &str, files: &[PathBuf]) -> Result<()> {
        const SHOWN: usize = 3;
        if self.allow_empty {
            return Ok(());
        }
        let name = |path: &PathBuf| {
            if is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() }
        };
        let mut names = files.iter().take(SHOWN).map(name).collect::<Vec<_>>().join(", ");
        if files.len() > SHOWN {
            names += &format!(" and {} more", files.len() - SHOWN);
        }
        fail(format!(
            "{names}: {what} has no data, so nothing was written; --allow-empty accepts that"
        ))
    }
}

/// Stores a dataset, and prints its summary.
pub fn commit(name: &str, mut tx: Transaction, builder: impl DatasetBuilder) -> Result<Status> {
    let bar = progress(ENCODING);
    let report = tx.put(name, builder)?;
    let summary = summary(&*tx.snapshot()?, name)?;
    tx.commit()?;
    bar.finish_and_clear();
    print_summary(name, summary, report, false)
}

fn print_summary(
    name: &str,
    (unit, summary): (&str, String),
    report: Report,
    removes_nodes: bool,
) -> Result<Status> {
    if report.repeats > 0 {
        let mut text = counted(report.repeats, &format!("repeated {unit}"));
        text += " stored once";
        if report.conflicts > 0 {
            text += &format!(", {} with another weight: the last one wins", report.conflicts);
        }
        note(format!("note: {text}"));
    }
    let mut summary = format!("{name}: {summary}");
    if report.absent > 0 {
        let or_nodes = [" or nodes", " or node"][usize::from(report.absent == 1)];
        let what = counted(report.absent, unit) + if removes_nodes { or_nodes } else { "" };
        summary += &format!("; {what} to remove, but absent");
    }
    note(summary);
    Ok(Status::Success)
}

/// A new dataset, from files.
#[derive(Args)]
#[group(skip)]
pub struct Build {
    #[command(flatten)]
    job: Job,
    /// Files, folders of parts, or `-` for standard input. They may be compressed
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    text: TextFlags,
}

impl Build {
    /// The store is made and locked only once the input is read, so a bad one leaves no trace.
    pub fn run<B: DatasetBuilder>(
        self,
        new: impl FnOnce(BuildOptions) -> B,
        read: impl FnOnce(Input, &mut B) -> tersedb::Result<Summary>,
    ) -> Result<Status> {
        let Self { job, files, text } = self;
        let mut builder = new(job.start()?);
        check_name(&job.name)?;
        job.destination.check()?;
        if !job.read(text.input(&files), |input| read(input, &mut builder))? {
            job.refuse_empty("the input", &files)?;
        }
        job.destination.create(|store| commit(&job.name, job.destination.lock(store)?, builder))
    }
}

/// Asks the library, by writing an empty set under this name to nowhere.
fn check_name(name: &str) -> Result<()> {
    SegmentWriter::new(io::sink()).put(name, SetBuilder::new())?;
    Ok(())
}

/// Changes to a dataset, from files.
#[derive(Args)]
#[group(skip)]
pub struct Update {
    #[command(flatten)]
    pub job: Job,
    /// A file of what to add, in the dataset's shape. May be repeated
    #[arg(long, value_name = "FILE")]
    add: Vec<PathBuf>,
    /// A file of what to remove, which happens first. May be repeated
    #[arg(long, value_name = "FILE")]
    remove: Vec<PathBuf>,
    /// Start no merge, however many changes there are; `terse merge` does those that are due
    #[arg(long)]
    no_merge: bool,
    #[command(flatten)]
    text: TextFlags,
}

type ReadChanges<'a, U> = &'a dyn Fn(Input, &mut U) -> tersedb::Result<Summary>;

/// What only a graph's update reads.
pub struct MoreChanges<'a, U> {
    /// The file of `--nodes`, which is read with those of `--add`.
    pub nodes: Option<&'a PathBuf>,
    pub removed_nodes: Option<(&'a [PathBuf], ReadChanges<'a, U>)>,
}

impl<U> MoreChanges<'_, U> {
    pub const NONE: Self = Self { nodes: None, removed_nodes: None };
}

impl Update {
    /// The dataset is opened under the writer's lock, so that no other update is lost.
    /// `open` gives the update that the readers fill. `more` are the inputs of a graph's own flags.
    pub fn run<U: DatasetBuilder>(
        &self,
        more: MoreChanges<'_, U>,
        open: impl FnOnce(&Datasets, BuildOptions) -> Result<U>,
        remove: impl FnOnce(Input, &mut U) -> tersedb::Result<Summary>,
        add: impl FnOnce(Input, &mut U) -> tersedb::Result<Summary>,
    ) -> Result<Status> {
        let Self { job, text, .. } = self;
        let added: Vec<_> = self.add.iter().chain(more.nodes).cloned().collect();
        let (nodes, remove_nodes) =
            more.removed_nodes.unwrap_or((&[], &|_, _| Ok(Summary::default())));
        let all = || added.iter().chain(&self.remove).chain(nodes);
        if all().next().is_none() {
            return fail("there is nothing to change; give --add FILE, --remove FILE or both");
        }
        if all().filter(|path| is_stdin(path)).count() > 1 {
            return fail("standard input can be read only once; put the other changes in a file");
        }
        let options = job.start()?;
        let store =
            job.destination.open()?.with_build_options(options.clone()).auto_merge(!self.no_merge);
        let mut tx = job.destination.lock(&store)?;
        let mut update = open(&*tx.snapshot()?, options)?;
        let removes = !self.remove.is_empty()
            && job.read(text.input(&self.remove), |input| remove(input, &mut update))?;
        let drops = !nodes.is_empty()
            && job.read(text.input(nodes), |input| remove_nodes(input, &mut update))?;
        let adds = !added.is_empty()
            && job.read(text.input(&self.add), |input| add(input, &mut update))?;
        // Beside real changes an empty file is meant, but an empty pipe may have failed.
        for (flag, files, has_data) in [
            ("--remove", &self.remove[..], removes),
            ("--remove-nodes", nodes, drops),
            ("--add", &added, adds),
        ] {
            let is_suspect =
                |path: &PathBuf| !(adds || removes || drops) || is_stdin(path) || !path.is_file();
            if !has_data && files.iter().any(is_suspect) {
                job.refuse_empty(&format!("the input of {flag}"), files)?;
            }
        }
        let bar = progress(ENCODING);
        let report = tx.put(&job.name, update)?;
        let pending = tx.snapshot()?;
        tx.commit()?;
        bar.finish_and_clear();
        merges::finish(&store, &job.resources);
        // A merge may have taken the changes in by now. The update has checked all that it must.
        let now = store.with_options(OpenOptions::new().verify(false)).snapshot_of([&job.name]);
        let is_merged = |now: &Snapshot| {
            now.dataset(&job.name).and_then(Dataset::layers).is_ok_and(|all| all.is_empty())
        };
        let shown = now.ok().filter(is_merged).unwrap_or(pending);
        print_summary(&job.name, summary(&shown, &job.name)?, report, drops)
    }
}
