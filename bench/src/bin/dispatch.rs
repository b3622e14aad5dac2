//! A default build, which picks its instructions at run time, beside one for this CPU:
//! `bench/run dispatch GRAPH...`.

use std::process::Command;

use anyhow::{Result, ensure};
use tersedb::Layout;
use tersedb_bench::{Adjacency, Csr, Race, Table, geometric_mean};

const TURNS: usize = 3;

fn main() -> Result<()> {
    let mut sources: Vec<String> = std::env::args().skip(1).collect();
    if sources.pop_if(|last| last == "--alone").is_some() {
        return print_times(&Csr::load(&sources[0])?);
    }
    let mut table = Table::new(&[
        "Default build's time over the native one's",
        "degree",
        "neighbor",
        "has-edge",
        "scan",
    ]);
    let mut ratios: [Vec<f64>; 4] = Default::default();
    for source in &sources {
        let mut best = [[f64::INFINITY; 4]; 2];
        for turn in 0..2 * TURNS {
            let mut command = if turn % 2 == 0 {
                default_build()
            } else {
                Command::new(std::env::current_exe()?)
            };
            let output = command.args([source, "--alone"]).output()?;
            ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            for (best, time) in
                best[turn % 2].iter_mut().zip(String::from_utf8(output.stdout)?.lines())
            {
                *best = best.min(time.parse()?);
            }
        }
        (0..4).for_each(|query| ratios[query].push(best[0][query] / best[1][query]));
    }
    let cells = ratios.map(|ratios| format!("{:.2}", geometric_mean(ratios)));
    table.row(&format!("Geometric mean of {} graphs", sources.len()), cells);
    println!("{table}");
    Ok(())
}

/// This program, compiled with no flags.
fn default_build() -> Command {
    let bench = env!("CARGO_MANIFEST_DIR");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.env_remove("RUSTFLAGS").args(["run", "--quiet", "--release", "--no-default-features"]);
    cargo
        .arg(format!("--manifest-path={bench}/Cargo.toml"))
        .arg(format!("--target-dir={bench}/target/default"));
    cargo.args(["--bin", "dispatch", "--"]);
    cargo
}

fn print_times(csr: &Csr) -> Result<()> {
    let (graph, _) = csr.to_terse(Layout::Auto)?;
    let queries = csr.queries(500_000);
    for time in [
        Race::new(&queries.nodes).each("degree", |&u| Adjacency::degree(&graph, u)).run()?,
        Race::new(&queries.places)
            .each("neighbor", |&(u, i)| Adjacency::neighbor(&graph, u, i))
            .run()?,
        Race::new(&queries.pairs)
            .each("has-edge", |&(u, v)| Adjacency::has_edge(&graph, u, v).into())
            .run()?,
        Race::new(&queries.nodes).each("scan", |&u| graph.scan(u)).run()?,
    ] {
        println!("{}", time[0]);
    }
    Ok(())
}
