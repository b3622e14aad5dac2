//! How to export.

use std::str::FromStr;

use crate::error::{Error, Result, quoted};

/// A format to export in. It parses from `tsv`, `csv`, `jsonl`, `dot`, `parquet`, `arrow`, `mtx` or `graphml`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Fields split by tabs, one row on each line. See [`write_tsv_field`](super::write_tsv_field).
    #[default]
    Tsv,
    /// Fields split by commas, and quoted as in RFC 4180.
    Csv,
    /// A JSON object that describes the dataset, and then one for each row.
    JsonLines,
    /// Graphviz's language, for graphs and trees.
    Dot,
    /// Apache Parquet, for graphs and maps. It needs the feature `parquet`.
    Parquet,
    /// Matrix Market, for graphs without labels.
    MatrixMarket,
    /// GraphML, for graphs whose names and labels are text.
    GraphMl,
    /// An Arrow IPC file, also called Feather, for graphs and maps. It needs the feature `arrow`.
    Arrow,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &name.to_ascii_lowercase()[..] {
            "tsv" => Ok(Self::Tsv),
            "csv" => Ok(Self::Csv),
            "jsonl" | "ndjson" => Ok(Self::JsonLines),
            "dot" => Ok(Self::Dot),
            "parquet" => Ok(Self::Parquet),
            "mtx" | "matrix-market" => Ok(Self::MatrixMarket),
            "graphml" => Ok(Self::GraphMl),
            "arrow" | "feather" => Ok(Self::Arrow),
            _ => Err(Error::invalid(format!(
                "{} is not tsv, csv, jsonl, dot, parquet, arrow, mtx or graphml",
                quoted(name.as_bytes())
            ))),
        }
    }
}

/// How to export. Its methods buffer what they write, and a failure to write is [`Error::Io`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Export {
    pub(super) format: Format,
    pub(super) header: bool,
    pub(super) nodes_only: bool,
    pub(super) guard_formulas: bool,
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

    /// Lists a graph's nodes, those without edges too, instead of its edges. They have their labels and properties.
    pub fn nodes_only(self, nodes_only: bool) -> Self {
        Self { nodes_only, ..self }
    }

    /// Puts `'` before text in CSV and TSV that a spreadsheet would run as a formula. Use it when
    /// others chose the text and a spreadsheet will open it. The `'` stays when it is read back.
    pub fn guard_formulas(self, guard_formulas: bool) -> Self {
        Self { guard_formulas, ..self }
    }
}
