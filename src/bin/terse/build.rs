//! What builds and updates share: their flags, reading with a progress bar, and the commit.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use tersedb::input::{Input, Summary};
use tersedb::{
    BuildOptions, DatasetBuilder, Datasets, Layout, SegmentWriter, SetBuilder, Transaction,
};

use crate::destination::{Destination, check_writable};
use crate::facts::summary;
use crate::input_flags::{TextFlags, is_stdin, with};
use crate::messages::{Result, Status, counted, fail, note};
use crate::signals;

/// A thread's stack and buffers count against a limit on the process's memory.
const MEMORY_FOR_A_THREAD: usize = 8 << 20;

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
    /// The memory to use before spilling to disk, as in 512M [default: a quarter of what is free]
    #[arg(long, value_name = "SIZE", value_parser = memory)]
    memory: Option<usize>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(..=1024))]
    threads: Option<u16>,
    /// The folder to spill to [default: the store's]
    #[arg(long, value_name = "FOLDER")]
    temp_dir: Option<PathBuf>,
    /// Accept an input with no data
    #[arg(long)]
    allow_empty: bool,
}

impl Job {
    /// Starts the threads, and gives the options for the builder.
    fn start(&self) -> Result<BuildOptions> {
        if let Some(folder) = self.temp_dir.as_ref().filter(|folder| !folder.is_dir()) {
            return fail(format!("--temp-dir {} is not a folder", folder.display()));
        }
        self.temp_dir.as_deref().map_or(Ok(()), check_writable)?;
        signals::watch();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let by_memory = self.memory.map(|bytes| bytes / MEMORY_FOR_A_THREAD);
        let affordable = by_memory.into_iter().chain(threads_in_address_space()).min();
        let affordable = affordable.map(|threads| threads.clamp(1, cores));
        let threads = self.threads.map(usize::from).or(affordable).unwrap_or(0);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
        if let Err(cause) = pool.build_global() {
            return fail(format!("cannot start the threads: {cause}; ask for fewer --threads"));
        }
        let options = with(BuildOptions::new(), self.layout, BuildOptions::layout);
        Ok(with(options, self.memory, BuildOptions::memory).temp_dir(self.temp_dir()))
    }

    fn temp_dir(&self) -> &Path {
        self.temp_dir.as_deref().unwrap_or_else(|| self.destination.nearest_folder())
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

    fn commit(
        &self,
        mut tx: Transaction,
        builder: impl DatasetBuilder,
        removes_nodes: bool,
    ) -> Result<Status> {
        let bar = progress("{spinner} sorting and encoding, {elapsed}");
        let report = tx.put(&self.name, builder)?;
        let (unit, summary) = summary(&*tx.snapshot()?, &self.name)?;
        tx.commit()?;
        bar.finish_and_clear();
        if report.repeats > 0 {
            let mut text = counted(report.repeats, &format!("repeated {unit}"));
            text += " stored once";
            if report.conflicts > 0 {
                text += &format!(", {} with another weight: the last one wins", report.conflicts);
            }
            note(format!("note: {text}"));
        }
        let mut summary = format!("{}: {summary}", self.name);
        if report.absent > 0 {
            let or_nodes = [" or nodes", " or node"][usize::from(report.absent == 1)];
            let what = counted(report.absent, unit) + if removes_nodes { or_nodes } else { "" };
            summary += &format!("; {what} to remove, but absent");
        }
        note(summary);
        Ok(Status::Success)
    }
}

/// How many threads `ulimit -v` leaves room for, if it is set.
fn threads_in_address_space() -> Option<usize> {
    /// glibc reserves 64 MiB of addresses for each thread's heap. They may take a quarter in all.
    const FOR_A_THREAD: u64 = 4 * (64 << 20);
    let limit: Option<u64> = cfg_select! {
        target_os = "linux" => rustix::process::getrlimit(rustix::process::Resource::As).current,
        _ => None,
    };
    limit.map(|bytes| (bytes / FOR_A_THREAD) as usize)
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
        job.destination.create(|store| job.commit(job.destination.lock(store)?, builder, false))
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
        let tx = job.destination.lock(&job.destination.open()?)?;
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
        job.commit(tx, update, drops)
    }
}

/// A bar on standard error if that is a terminal. It clears itself when it is dropped.
fn progress(template: &str) -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let bar = ProgressBar::no_length().with_style(style(template));
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

/// A size such as `512M`, `1.5G` or `64MiB`. Each unit is 1,024 of the one before.
fn memory(text: &str) -> Result<usize, &'static str> {
    const ADVICE: &str = "give a size with its unit, such as 512M or 4G";
    let (amount, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let amount: f64 = amount.trim().parse().map_err(|_| ADVICE)?;
    let shift = match &unit.to_ascii_lowercase()[..] {
        // A small number with no unit was hardly meant as bytes.
        "" | "b" if amount >= 65536.0 => 0,
        "k" | "kb" | "kib" => 10,
        "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        "t" | "tb" | "tib" => 40,
        _ => return Err(ADVICE),
    };
    if amount > 0.0 { Ok((amount * (1u64 << shift) as f64) as usize) } else { Err(ADVICE) }
}
