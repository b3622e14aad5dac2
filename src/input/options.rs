//! The settings that override the guesses, and the values that they take.

use std::path::PathBuf;
use std::str::FromStr;

use crate::error::{Error, Result, quoted};

/// The settings of an `Input`. One that is `None` is guessed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub format: Option<Format>,
    pub delimiter: Option<u8>,
    pub header: Option<bool>,
    pub comment: Option<String>,
    pub no_quotes: bool,
    pub encoding: Option<String>,
    pub ids: Option<Ids>,
    pub directed: Option<bool>,
    pub source: Option<Column>,
    pub target: Option<Column>,
    pub weight: Option<Column>,
    pub label: Option<Column>,
    pub values: bool,
    pub skip_bad_lines: bool,
    pub temp_dir: Option<PathBuf>,
}

/// How a file is laid out. Each parses from the short name that is given with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `edges`: delimited text, whatever the delimiter.
    Edges,
    /// `csv`: delimited text with quotes, split by commas or semicolons.
    Csv,
    /// `tsv`: text split by tabs.
    Tsv,
    /// `lines`: a key on each line, byte for byte.
    Lines,
    /// `jsonl`: a JSON object on each line.
    JsonLines,
    /// `mtx`: Matrix Market.
    MatrixMarket,
    /// `dimacs`: the formats of the DIMACS and PACE challenges.
    Dimacs,
    /// `metis`: line i lists the neighbours of node i.
    Metis,
    /// `adjlist`: each line is a node and then its neighbours.
    AdjacencyList,
    /// `parquet`: Apache Parquet.
    Parquet,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(match &name.to_ascii_lowercase()[..] {
            "edges" | "edgelist" => Self::Edges,
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "lines" => Self::Lines,
            "jsonl" | "ndjson" => Self::JsonLines,
            "mtx" | "matrix-market" => Self::MatrixMarket,
            "dimacs" | "pace" => Self::Dimacs,
            "metis" => Self::Metis,
            "adjlist" => Self::AdjacencyList,
            "parquet" => Self::Parquet,
            _ => {
                let known = "edges, csv, tsv, lines, jsonl, mtx, dimacs, metis, adjlist or parquet";
                return Err(Error::invalid(format!("{} is not {known}", quoted(name.as_bytes()))));
            }
        })
    }
}

/// What a graph's nodes are. It parses from `integers` or `names`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ids {
    /// Whole numbers below 2^64. `007` is 7, and text is a bad line.
    Integers,
    /// Text, even if it is all digits.
    Names,
}

impl FromStr for Ids {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &name.to_ascii_lowercase()[..] {
            "integers" | "integer" | "ints" | "int" | "numbers" => Ok(Self::Integers),
            "names" | "name" | "text" | "strings" | "string" => Ok(Self::Names),
            _ => {
                Err(Error::invalid(format!("{} is not integers or names", quoted(name.as_bytes()))))
            }
        }
    }
}

/// A column of a table. From text, digits are a number, `none` is no column, and the rest a name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Column {
    /// The column at this place, from 1.
    Number(usize),
    /// The column with this name in the header.
    Name(String),
    /// No column: the graph has no weights, or no labels, whatever the file holds.
    None,
}

impl From<usize> for Column {
    fn from(number: usize) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Column {
    fn from(text: &str) -> Self {
        match text.parse() {
            Ok(number) => Self::Number(number),
            Err(_) if text == "none" => Self::None,
            Err(_) => Self::Name(text.to_owned()),
        }
    }
}
