//! The settings that override the guesses, and the values that they take.

use std::path::PathBuf;
use std::str::FromStr;

use crate::column::PropertyType;
use crate::error::{Error, Result, quoted};
use crate::graph::Repeats;

/// The settings of an `Input`. One that is `None` is guessed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub format: Option<Format>,
    pub delimiter: Option<u8>,
    pub long_delimiter: Option<String>,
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
    pub time: Option<Column>,
    pub date_order: Option<DateOrder>,
    pub bipartite: bool,
    pub missing: Vec<String>,
    /// `Some(None)` stands for all.
    pub properties: Option<Option<Vec<String>>>,
    pub repeats: Option<Repeats>,
    pub types: Vec<(String, PropertyType)>,
    pub member: Option<String>,
    pub values: bool,
    pub key: Option<Column>,
    pub value: Option<Column>,
    pub score: Option<Column>,
    pub skip_bad_lines: bool,
    pub temp_dir: Option<PathBuf>,
}

impl Options {
    /// Whether a map's input is a table, and no list.
    pub fn names_entry_columns(&self) -> bool {
        self.key.is_some() || self.value.is_some() || self.score.is_some()
    }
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
    /// `arrow`: Arrow IPC or Feather, as a file or a stream.
    Arrow,
    /// `xlsx`: a sheet of an Excel workbook.
    Xlsx,
    /// `npy`: NumPy's `.npy`, or an `.npz` of NumPy or SciPy.
    Numpy,
    /// `graphml`: GraphML.
    GraphMl,
    /// `gexf`: Gephi's GEXF.
    Gexf,
    /// `gml`: the Graph Modelling Language.
    Gml,
    /// `pajek`: Pajek's `.net`.
    Pajek,
    /// `json`: one JSON document with a list of edges, as NetworkX, D3 and Cytoscape write it.
    NodeLink,
    /// `ntriples`: RDF, a triple on each line.
    NTriples,
    /// `turtle`: RDF in Turtle.
    Turtle,
    /// `lgl`: `# node`, and then a neighbour on each line.
    Lgl,
    /// `sif`: each line is a node, a label, and the node's neighbours with that label.
    Sif,
    /// `webgraph`: WebGraph's BV format, a `.graph` beside its `.properties`.
    WebGraph,
}

impl Format {
    /// The first name of each is the one that messages give.
    const NAMES: [(Self, &[&str]); 23] = [
        (Self::Edges, &["edges", "edgelist", "ncol"]),
        (Self::Csv, &["csv"]),
        (Self::Tsv, &["tsv"]),
        (Self::Lines, &["lines"]),
        (Self::JsonLines, &["jsonl", "ndjson"]),
        (Self::MatrixMarket, &["mtx", "matrix-market"]),
        (Self::Dimacs, &["dimacs", "pace"]),
        (Self::Metis, &["metis"]),
        (Self::AdjacencyList, &["adjlist"]),
        (Self::Parquet, &["parquet"]),
        (Self::Arrow, &["arrow", "feather", "ipc"]),
        (Self::Xlsx, &["xlsx"]),
        (Self::Numpy, &["npy", "npz", "numpy"]),
        (Self::GraphMl, &["graphml"]),
        (Self::Gexf, &["gexf"]),
        (Self::Gml, &["gml"]),
        (Self::Pajek, &["pajek", "net"]),
        (Self::NodeLink, &["json", "node-link", "nodelink"]),
        (Self::NTriples, &["ntriples", "n-triples", "nt"]),
        (Self::Turtle, &["turtle", "ttl"]),
        (Self::Lgl, &["lgl"]),
        (Self::Sif, &["sif"]),
        (Self::WebGraph, &["webgraph", "bv"]),
    ];
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let lower = name.to_ascii_lowercase();
        let found = Self::NAMES.into_iter().find(|(_, names)| names.contains(&&lower[..]));
        found.map(|(format, _)| format).ok_or_else(|| {
            let known = Self::NAMES.map(|(_, names)| names[0]).join(", ");
            Error::invalid(format!("{} is not one of {known}", quoted(name.as_bytes())))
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

/// What comes first in a date such as `01/02/2024`. It parses from `dmy` or `mdy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateOrder {
    /// It is the first of February.
    DayFirst,
    /// It is the second of January.
    MonthFirst,
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &name.to_ascii_lowercase()[..] {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err(Error::invalid(format!("{} is not dmy or mdy", quoted(name.as_bytes())))),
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
