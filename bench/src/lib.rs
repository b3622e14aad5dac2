//! What the benchmarks share: the race, the tables and the input files.

mod adjacency;
#[cfg(feature = "bvgraph")]
mod bvgraph;
mod edges;
pub mod key_sets;
mod race;
mod table;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use adjacency::{Adjacency, node};
use anyhow::{Context, Result};
#[cfg(feature = "bvgraph")]
pub use bvgraph::bvgraph;
pub use edges::{Csr, Queries, kronecker, kronecker_lines, mapped};
pub use race::{Race, geometric_mean};
pub use table::Table;

/// The bytes of a file, plain or gzipped.
pub fn read_file(path: &Path) -> Result<Vec<u8>> {
    let mut file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let mut bytes = Vec::new();
    if path.extension().is_some_and(|extension| extension == "gz") {
        flate2::read::MultiGzDecoder::new(file).read_to_end(&mut bytes)?;
    } else {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// A file's name without its folder and extensions.
pub fn short_name(path: &Path) -> String {
    path.file_prefix().unwrap_or_default().to_string_lossy().into_owned()
}
