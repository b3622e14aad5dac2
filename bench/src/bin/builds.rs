//! The command's builds and batches: time and peak resident memory, beside `webgraph from arcs`
//! and under a small budget. `bench/run builds` wants `terse` on the path, and
//! leaves out `webgraph` if that is not.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use tersedb_bench::{Table, kronecker};
use wait4::Wait4;

const ROUNDS: usize = 3;
/// The budget of 32 MiB and 64 more, for all the heap and the stacks of the threads.
const LIMITED: &str = "ulimit -d 98304; exec";

fn main() -> Result<()> {
    if std::env::args().any(|flag| flag == "--write-inputs") {
        return write_inputs();
    }
    let folder = tempfile::tempdir()?;
    std::env::set_current_dir(&folder)?;
    // A child starts with its parent's peak of memory, so this process must stay small.
    let writer = Command::new(std::env::current_exe()?).arg("--write-inputs").status()?;
    ensure!(writer.success(), "the inputs were not written");

    let mut table = Table::new(&["Command", "Seconds", "Peak resident MB"]);
    let mut row = |name: &str, script: &str| {
        let (seconds, bytes) = measure(script).with_context(|| script.to_owned())?;
        table.row(name, [format!("{seconds:.2}"), format!("{:.0}", bytes as f64 / 1e6)]);
        anyhow::Ok(())
    };
    if measure_once("command -v webgraph").is_ok() {
        row(
            "Kronecker 20: `webgraph from arcs`",
            "exec webgraph from arcs --num-nodes 1048576 kronecker <kronecker.txt",
        )?;
    }
    let inputs = [
        ("Kronecker 20", "kronecker"),
        ("Kronecker 20 in URLs", "kronecker-urls"),
        ("6 million URLs", "urls"),
    ];
    for (name, input) in inputs {
        let build = |store| format!("terse graph build {input}-{store} g {input}.txt");
        row(&format!("{name}: `terse graph build`"), &format!("exec {}", build("free")))?;
        row(
            &format!("{name}: with `--memory 32M`, under `ulimit -d 98304`"),
            &format!("{LIMITED} {} --memory 32M", build("limited")),
        )?;
        measure_once(&format!("cmp {input}-free/segments/* {input}-limited/segments/*"))
            .with_context(|| format!("the budget changed the bytes of {name}"))?;
    }
    row(
        "Kronecker 20: `terse graph has-edge` on its 16.8 million lines",
        "exec terse graph has-edge kronecker-free g <kronecker.txt",
    )?;
    println!("{table}");
    Ok(())
}

fn write_inputs() -> Result<()> {
    let edges = kronecker(20);
    write_lines("kronecker.txt", edges.iter().map(|(u, v)| format!("{u}\t{v}")))?;
    let url = |id: u64| {
        format!("https://host{}.example.org/wiki/{:x}", id % 5003, id.wrapping_mul(0x9e37_79b9))
    };
    write_lines(
        "kronecker-urls.txt",
        edges.iter().map(|&(u, v)| format!("{}\t{}", url(u), url(v))),
    )?;
    let link = |id: u64| format!("{}\t{}", url(id), url(id * 7919 % 6_000_000));
    write_lines("urls.txt", (0..6_000_000).map(link))
}

fn write_lines(path: &str, mut lines: impl Iterator<Item = String>) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    lines.try_for_each(|line| writeln!(out, "{line}"))?;
    Ok(out.into_inner()?.sync_all()?)
}

/// The least time and the least peak of memory, over several runs.
fn measure(script: &str) -> Result<(f64, u64)> {
    (0..ROUNDS).try_fold((f64::INFINITY, u64::MAX), |(seconds, bytes), _| {
        let (more_seconds, more_bytes) = measure_once(script)?;
        Ok((seconds.min(more_seconds), bytes.min(more_bytes)))
    })
}

fn measure_once(script: &str) -> Result<(f64, u64)> {
    let start = Instant::now();
    let mut shell = Command::new("bash");
    shell.args(["-c", script]).stdout(Stdio::null()).stderr(Stdio::null());
    let ended = shell.spawn()?.wait4()?;
    ensure!(ended.status.success(), "it failed with {}", ended.status);
    Ok((start.elapsed().as_secs_f64(), ended.rusage.maxrss))
}
