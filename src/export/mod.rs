//! Writes a dataset as text, in order: TSV, CSV, JSON Lines or DOT.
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

// `graph` and `lists` turn each kind of dataset into `rows`, whose fields `escape` makes safe.

mod escape;
mod graph;
mod lists;
mod rows;

use std::io::Write;
use std::str::FromStr;

pub use escape::{write_tsv_entry, write_tsv_field};

use crate::error::{Error, Result, quoted};
use crate::kind::Kind;
use crate::segment::Datasets;

/// The version of the JSON Lines format, in the member `tersedb` of an export's first line.
pub(crate) const JSON_VERSION: u64 = 1;

/// A format to export in. It parses from `tsv`, `csv`, `jsonl` or `dot`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Fields split by tabs, one row on each line. See [`write_tsv_field`].
    #[default]
    Tsv,
    /// Fields split by commas, and quoted as in RFC 4180.
    Csv,
    /// A JSON object that describes the dataset, and then one for each row.
    JsonLines,
    /// Graphviz's language, for graphs and trees.
    Dot,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &name.to_ascii_lowercase()[..] {
            "tsv" => Ok(Self::Tsv),
            "csv" => Ok(Self::Csv),
            "jsonl" | "ndjson" => Ok(Self::JsonLines),
            "dot" => Ok(Self::Dot),
            _ => Err(Error::invalid(format!(
                "{} is not tsv, csv, jsonl or dot",
                quoted(name.as_bytes())
            ))),
        }
    }
}

/// How to export. Its methods buffer what they write, and a failure to write is [`Error::Io`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Export {
    format: Format,
    header: bool,
    nodes_only: bool,
    guard_formulas: bool,
}

impl Export {
    /// An export in `format`, without a header.
    pub fn new(format: Format) -> Self {
        Self { format, ..Self::default() }
    }

    /// Names the columns of TSV and CSV in a first row.
    pub fn header(self, header: bool) -> Self {
        Self { header, ..self }
    }

    /// Lists a graph's nodes, those without edges too, instead of its edges.
    pub fn nodes_only(self, nodes_only: bool) -> Self {
        Self { nodes_only, ..self }
    }

    /// Puts `'` before text in CSV and TSV that a spreadsheet would run as a formula. Use it when
    /// others chose the text and a spreadsheet will open it. The `'` stays when it is read back.
    pub fn guard_formulas(self, guard_formulas: bool) -> Self {
        Self { guard_formulas, ..self }
    }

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
