//! What builds and updates share: their flags, reading with a progress bar, and the commit.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use tersedb::input::{Input, Summary};
use tersedb::{
    BuildOptions, Dataset, DatasetBuilder, Datasets, Kind, Layout, OpenOptions, Repeats, Report,
    SegmentWriter, SetBuilder, Snapshot, Transaction,
};

use crate::destination::Destination;
use crate::facts::summary;
use crate::input_flags::{TextFlags, is_stdin, with};
use crate::messages::{Result, Status, counted, fail, note};
use crate::progress::{progress, style};
use crate::resources::Resources;
use crate::{merges, signals};

const WORTH_COMPRESSING: u64 = 1 << 12;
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
    /// The user said what becomes of repeated edges.
    #[arg(skip)]
    pub has_rule: bool,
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
        for text in &summary.notes {
            // Programs may look for the word "note".
            let is_marked = summary.warnings.contains(text) && io::stderr().is_terminal();
            note(format!("{}: {text}", if is_marked { "warning" } else { "note" }));
        }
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
pub fn commit(
    name: &str,
    mut tx: Transaction,
    builder: impl DatasetBuilder,
    has_rule: bool,
) -> Result<Status> {
    let bar = progress(ENCODING);
    let report = tx.put(name, builder)?;
    let pending = tx.snapshot()?;
    tx.commit()?;
    bar.finish_and_clear();
    let dataset = pending.dataset(name)?;
    if dataset.kind()? == Kind::Map && dataset.size() >= WORTH_COMPRESSING {
        let saved = pending.map(name)?.compressible_bytes()?;
        if saved >= dataset.size() / 3 {
            note(format!(
                "note: --compress would save about {}% of this map",
                (100 * saved / dataset.size()).min(99)
            ));
        }
    }
    print_summary(name, &pending, report, has_rule, [false; 2])
}

/// With `has_rule`, the user said what becomes of repeated edges.
fn print_summary(
    name: &str,
    datasets: &Datasets,
    report: Report,
    has_rule: bool,
    [removes_nodes, sets_edges]: [bool; 2],
) -> Result<Status> {
    let (unit, summary) = summary(datasets, name)?;
    if report.repeats > 0 {
        let mut text = counted(report.repeats, &format!("repeated {unit}")) + " stored once";
        let is_by_default =
            unit != "edge" || (!has_rule && datasets.graph(name)?.repeats() == Repeats::Last);
        let differing = report.conflicts + report.overwritten;
        if differing > 0 && is_by_default {
            let what = if unit == "edge" { "weight" } else { "value" };
            text += &format!(", {differing} with another {what}: the last one wins");
        }
        if unit == "edge" && is_by_default {
            text += "; --repeats can keep, count or sum them";
        }
        note(format!("note: {text}"));
    }
    let mut summary = format!("{name}: {summary}");
    if report.absent > 0 {
        let or_nodes = [" or nodes", " or node"][usize::from(report.absent == 1)];
        let what = counted(report.absent, unit) + if removes_nodes { or_nodes } else { "" };
        let or_set = if sets_edges { " or to set" } else { "" };
        summary += &format!("; {what} to remove{or_set}, but absent");
    }
    note(summary);
    Ok(Status::Success)
}

/// A new dataset, from files.
#[derive(Args)]
#[group(skip)]
pub struct Build {
    #[command(flatten)]
    pub job: Job,
    /// Files, folders of parts, or `-` for standard input. They may be compressed
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Those that other flags name.
    #[arg(skip)]
    pub more_files: Vec<PathBuf>,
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
        let Self { job, files, more_files, text } = self;
        if files.iter().chain(&more_files).filter(|path| is_stdin(path)).count() > 1
            && !more_files.is_empty()
        {
            return fail("standard input can be read only once; put the other tables in files");
        }
        let mut builder = new(job.start()?);
        check_name(&job.name)?;
        job.destination.check()?;
        if !job.read(text.input(&files), |input| read(input, &mut builder))? {
            job.refuse_empty("the input", &[files, more_files].concat())?;
        }
        job.destination
            .create(|store| commit(&job.name, job.destination.lock(store)?, builder, job.has_rule))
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

/// What only a graph's update has.
pub struct MoreChanges<'a, U> {
    /// Files that are read with those of `--add`.
    pub added: Vec<PathBuf>,
    /// Each flag with its files, and how to read them.
    pub others: Vec<(&'static str, &'a [PathBuf], ReadChanges<'a, U>)>,
    pub needs_no_file: bool,
}

impl<U> MoreChanges<'_, U> {
    pub const NONE: Self = Self { added: Vec::new(), others: Vec::new(), needs_no_file: false };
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
        let added = [&self.add[..], &more.added].concat();
        let all =
            || added.iter().chain(&self.remove).chain(more.others.iter().flat_map(|other| other.1));
        if all().next().is_none() && !more.needs_no_file {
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
        let mut inputs = vec![("--remove", &self.remove[..], removes)];
        for &(flag, files, read) in more.others.iter().filter(|other| !other.1.is_empty()) {
            inputs.push((
                flag,
                files,
                job.read(text.input(files), |input| read(input, &mut update))?,
            ));
        }
        let adds = !added.is_empty()
            && job.read(text.input(&self.add), |input| add(input, &mut update))?;
        inputs.push(("--add", &added, adds));
        let has =
            |wanted: &str| inputs.iter().any(|&(flag, _, has_data)| has_data && flag == wanted);
        // Beside real changes an empty file is meant, but an empty pipe may have failed.
        for &(flag, files, has_data) in &inputs {
            let is_suspect = |path: &PathBuf| {
                !inputs.iter().any(|input| input.2) || is_stdin(path) || !path.is_file()
            };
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
        print_summary(
            &job.name,
            &shown,
            report,
            job.has_rule,
            [has("--remove-nodes"), has("--set-edges")],
        )
    }
}
