//! The algorithms beside the same on a CSR, and beside the peers that have them.
//!
//! ```text
//! bench/run algorithms kernels GRAPH...   search, components, PageRank and distances, on two threads
//! bench/run algorithms graphs GRAPH...    power iteration, triangles and strong components
//! bench/run algorithms growth             every algorithm on stars and paths of two sizes
//! bench/run algorithms random GRAPH...    samples and walks
//! bench/run algorithms sets               unions, intersections and differences
//! bench/run algorithms keys KEY-LIST...   regular expressions
//! ```

mod graphs;
mod growth;
mod kernels;
mod keys;
mod on_csr;
mod random;
mod sets;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    // Everything runs on one thread, unless it installs a pool of its own.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let table = match arguments.split_first().map(|(part, inputs)| (&part[..], inputs)) {
        Some(("graphs", inputs)) => graphs::table(inputs)?,
        Some(("kernels", inputs)) => kernels::table(inputs)?,
        Some(("growth", [])) => growth::table()?,
        Some(("random", inputs)) => random::table(inputs)?,
        Some(("sets", [])) => sets::table()?,
        Some(("keys", inputs)) => keys::table(inputs)?,
        _ => {
            bail!("give kernels, graphs or random with GRAPH..., growth, sets, or keys KEY-LIST...")
        }
    };
    println!("{table}");
    Ok(())
}

/// Times in a unit of so many nanoseconds, and then the first over the second.
fn cells(times: &[f64], unit: f64) -> Vec<String> {
    let ratio = format!("{:.2}", times[0] / times[1]);
    times.iter().map(|time| format!("{:.1}", time / unit)).chain([ratio]).collect()
}
