//! The memory, threads and temporary folder of a long command.

use std::path::{Path, PathBuf};

use clap::Args;
use tersedb::BuildOptions;

use crate::destination::check_writable;
use crate::input_flags::with;
use crate::messages::{Result, fail};

/// A thread's stack and buffers count against a limit on the process's memory.
const MEMORY_FOR_A_THREAD: usize = 8 << 20;

#[derive(Args)]
pub struct Resources {
    /// The memory to use before spilling to disk, as in 512M [default: at most a quarter of what is free]
    #[arg(long, value_name = "SIZE", value_parser = memory)]
    pub memory: Option<usize>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(..=1024))]
    threads: Option<u16>,
    /// The folder to spill to [default: the store's]
    #[arg(long, value_name = "FOLDER")]
    temp_dir: Option<PathBuf>,
}

impl Resources {
    /// Checks the folder, starts the threads, and gives the options that the flags ask for.
    pub fn start(&self) -> Result<BuildOptions> {
        if let Some(folder) = self.temp_dir.as_ref().filter(|folder| !folder.is_dir()) {
            return fail(format!("--temp-dir {} is not a folder", folder.display()));
        }
        self.temp_dir.as_deref().map_or(Ok(()), check_writable)?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let by_memory = self.memory.map(|bytes| bytes / MEMORY_FOR_A_THREAD);
        let affordable = by_memory.into_iter().chain(threads_in_address_space()).min();
        let affordable = affordable.map(|threads| threads.clamp(1, cores));
        let threads = self.threads.map(usize::from).or(affordable).unwrap_or(0);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
        if let Err(cause) = pool.build_global() {
            return fail(format!("cannot start the threads: {cause}; ask for fewer --threads"));
        }
        Ok(self.options())
    }

    pub fn options(&self) -> BuildOptions {
        let options = with(BuildOptions::new(), self.memory, BuildOptions::memory);
        with(options, self.temp_dir(), BuildOptions::temp_dir)
    }

    pub fn temp_dir(&self) -> Option<&Path> {
        self.temp_dir.as_deref()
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
