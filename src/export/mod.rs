//! Writes a dataset in order: as TSV, CSV, JSON Lines or DOT, a graph or a map also as Parquet or Arrow, and a graph
//! as Matrix Market or GraphML.
//!
//! ```
//! use tersedb::export::{Export, Format};
//! use tersedb::{Edge, GraphBuilder};
//!
//! let mut builder = GraphBuilder::directed();
//! builder.add(Edge::new("Lyon, Part-Dieu", "Genève").weight(2))?;
//! let mut text = Vec::new();
//! Export::new(Format::Csv).header(true).graph(&builder.build()?, &mut text)?;
//! assert_eq!(text, "source,target,weight\n\"Lyon, Part-Dieu\",Genève,2\n".as_bytes());
//! # Ok::<(), tersedb::Error>(())
//! ```
//!
//! JSON Lines loses nothing: [`Input`](crate::input::Input) reads it back to the same dataset.

// `graph`, `map` and `lists` turn each kind of dataset into `rows`, as the `options` say, and `escape`
// makes their fields safe. `graphml`, `matrix_market` and `columnar` write `whole` graphs in their own ways,
// the last from `batches` or `map_batches` of `arrays`. Properties are `columns` of `values`. `omissions` says what a format lacks.
// `records` are rows of any values.

#[cfg(feature = "arrow")]
mod arrays;
#[cfg(feature = "arrow")]
#[doc(hidden)] // For the Python package's streams; no part of the API.
pub mod batches;
#[cfg(feature = "arrow")]
mod columnar;
mod columns;
mod escape;
mod graph;
mod graphml;
mod lists;
mod map;
#[cfg(feature = "arrow")]
mod map_batches;
mod matrix_market;
mod omissions;
mod options;
#[doc(hidden)] // For the rows of queries in the command and in Python; no part of the API.
pub mod records;
mod rows;
mod values;
mod whole;

use std::io::Write;

pub(crate) use columns::{EDGE_PREFIX, NODE_LABELS, NODE_PREFIX};
pub use escape::{write_tsv_entry, write_tsv_field};
pub(crate) use matrix_market::{MATRIX_DESCRIPTION, MATRIX_NODE};
pub use options::{Export, Format};
pub(crate) use rows::{JSON_VERSION, SCHEMA_VERSION};
pub(crate) use values::JSON_TYPE;
pub use values::write_json_value;

use crate::error::Result;
use crate::kind::Kind;
use crate::segment::Datasets;

impl Export {
    /// Writes the dataset `name`, of whatever kind.
    pub fn dataset(&self, datasets: &Datasets, name: &str, out: impl Write) -> Result<()> {
        let dataset = datasets.dataset(name)?;
        match dataset.kind()? {
            Kind::Graph => self.graph(&dataset.open()?, out),
            Kind::Map => self.map(&dataset.open()?, out),
            Kind::Tree => self.tree(&dataset.open()?, out),
            Kind::Set => self.set(&dataset.open()?, out),
            Kind::Multiset => self.multiset(&dataset.open()?, out),
            Kind::PrefixSums => self.prefix_sums(&dataset.open()?, out),
            Kind::SetList => self.set_list(&dataset.open()?, out),
            Kind::BitVector => self.bit_vector(&dataset.open()?, out),
        }
    }
}
