//! The command's builds and batches: time and peak resident memory, beside `webgraph from arcs`
//! and under a small budget. `bench/run builds` wants `terse` and `webgraph` on the path.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use tersedb_bench::{Table, kronecker};
use wait4::Wait4;

const ROUNDS: usize = 5;
const LIMITED: &str = "ulimit -d 131072; exec";

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    std::env::set_current_dir(&folder)?;
    write_lines("kronecker.txt", kronecker(20).iter().map(|(u, v)| format!("{u}\t{v}")))?;
    let url = |id: u64| {
        format!("https://host{}.example.org/wiki/{:x}", id % 5003, id.wrapping_mul(0x9e37_79b9))
    };
    let link = |id: u64| format!("{}\t{}", url(id), url(id * 7919 % 6_000_000));
    write_lines("urls.txt", (0..6_000_000).map(link))?;

    let mut table = Table::new(&["Command", "Seconds", "Peak resident MB"]);
    let mut row = |name: &str, script: &str| {
        let (seconds, bytes) = measure(script).with_context(|| script.to_owned())?;
        table.row(name, [format!("{seconds:.2}"), format!("{:.0}", bytes as f64 / 1e6)]);
        anyhow::Ok(())
    };
    row(
        "Kronecker 20: `webgraph from arcs`",
        "exec webgraph from arcs --num-nodes 1048576 kronecker <kronecker.txt",
    )?;
    for (name, input) in [("Kronecker 20", "kronecker"), ("6 million URLs", "urls")] {
        let build = |store| format!("terse graph build {input}-{store} g {input}.txt");
        row(&format!("{name}: `terse graph build`"), &format!("exec {}", build("free")))?;
        row(
            &format!("{name}: with `--memory 32M`, under `ulimit -d 131072`"),
            &format!("{LIMITED} {} --memory 32M", build("limited")),
        )?;
        let same =
            only_segment(&format!("{input}-free"))? == only_segment(&format!("{input}-limited"))?;
        ensure!(same, "the budget changed the bytes of {name}");
    }
    row(
        "Kronecker 20: `terse graph has-edge` on its 16.8 million lines",
        "exec terse graph has-edge kronecker-free g <kronecker.txt",
    )?;
    println!("{table}");
    Ok(())
}

fn write_lines(path: &str, mut lines: impl Iterator<Item = String>) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    lines.try_for_each(|line| writeln!(out, "{line}"))?;
    Ok(out.into_inner()?.sync_all()?)
}

/// The least time and the least peak of memory, over several runs.
fn measure(script: &str) -> Result<(f64, u64)> {
    (0..ROUNDS).try_fold((f64::INFINITY, u64::MAX), |(seconds, bytes), _| {
        let start = Instant::now();
        let mut shell = Command::new("bash");
        let ended = shell
            .args(["-c", script])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?
            .wait4()?;
        ensure!(ended.status.success(), "it failed with {}", ended.status);
        Ok((seconds.min(start.elapsed().as_secs_f64()), bytes.min(ended.rusage.maxrss)))
    })
}

fn only_segment(store: &str) -> Result<Vec<u8>> {
    let file = fs::read_dir(Path::new(store).join("segments"))?.next().context("no segment")?;
    Ok(fs::read(file?.path())?)
}
