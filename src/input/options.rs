//! What to read, and the settings that override the guesses.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use super::source::{Progress, Source};
use crate::error::{Error, Result, quoted};

/// One or more sources, and how to read them. Every setting replaces a guess.
#[must_use]
pub struct Input {
    pub(super) sources: Vec<Source>,
    pub(super) nodes: Option<Source>,
    pub(super) progress: Option<Progress>,
    pub(super) options: Options,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Options {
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

impl Input {
    /// Reads `sources` one after the other, as one dataset. A path is a source.
    pub fn new(sources: impl IntoIterator<Item = impl Into<Source>>) -> Self {
        let sources = sources.into_iter().map(Into::into).collect();
        Self { sources, nodes: None, progress: None, options: Options::default() }
    }

    /// Sets the format.
    pub fn format(mut self, format: Format) -> Self {
        self.options.format = Some(format);
        self
    }

    /// Sets the byte between fields. A space stands for any run of spaces and tabs.
    pub fn delimiter(mut self, delimiter: u8) -> Self {
        self.options.delimiter = Some(delimiter);
        self
    }

    /// Says whether the first row of each file names the columns.
    pub fn header(mut self, header: bool) -> Self {
        self.options.header = Some(header);
        self
    }

    /// Sets what a comment line starts with. With `""` or `"none"`, no line is a comment.
    pub fn comment(mut self, prefix: &str) -> Self {
        self.options.comment = Some(if prefix == "none" { "" } else { prefix }.to_owned());
        self
    }

    /// With `false`, double quotes around a field are part of it.
    pub fn quotes(mut self, quotes: bool) -> Self {
        self.options.no_quotes = !quotes;
        self
    }

    /// Sets the encoding by a name such as `latin1` or `shift_jis`. With `utf-8`, any bytes are
    /// taken as they are.
    pub fn encoding(mut self, name: &str) -> Self {
        self.options.encoding = Some(name.to_owned());
        self
    }

    /// Says whether a graph's nodes are integers or names.
    pub fn ids(mut self, ids: Ids) -> Self {
        self.options.ids = Some(ids);
        self
    }

    /// Sets a graph's direction, whatever its files say. Where neither this nor a file says
    /// anything, the builder keeps its own.
    pub fn directed(mut self, directed: bool) -> Self {
        self.options.directed = Some(directed);
        self
    }

    /// Sets the column of the edges' sources.
    pub fn source(mut self, column: impl Into<Column>) -> Self {
        self.options.source = Some(column.into());
        self
    }

    /// Sets the column of the edges' targets.
    pub fn target(mut self, column: impl Into<Column>) -> Self {
        self.options.target = Some(column.into());
        self
    }

    /// Sets the column of the edges' weights.
    pub fn weight(mut self, column: impl Into<Column>) -> Self {
        self.options.weight = Some(column.into());
        self
    }

    /// Sets the column of the edges' labels.
    pub fn label(mut self, column: impl Into<Column>) -> Self {
        self.options.label = Some(column.into());
        self
    }

    /// Adds a list of a graph's nodes, one a line, so that those without edges are kept.
    pub fn nodes(mut self, source: impl Into<Source>) -> Self {
        self.nodes = Some(source.into());
        self
    }

    /// Says that each key of a key list is followed by a tab and its value.
    pub fn values(mut self, values: bool) -> Self {
        self.options.values = values;
        self
    }

    /// Counts bad lines and goes on, instead of stopping at the first.
    pub fn skip_bad_lines(mut self, skip: bool) -> Self {
        self.options.skip_bad_lines = skip;
        self
    }

    /// Sets the folder for a copy of Parquet that comes through a pipe, as it is read from its end.
    pub fn temp_dir(mut self, folder: impl AsRef<Path>) -> Self {
        self.options.temp_dir = Some(folder.as_ref().to_owned());
        self
    }

    /// Calls `report` with the bytes read so far and, if every source is a file, their total.
    /// Both count bytes before decompression.
    pub fn on_progress(
        mut self,
        report: impl Fn(u64, Option<u64>) + Send + Sync + 'static,
    ) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("sources", &self.sources).finish_non_exhaustive()
    }
}

/// How a file is laid out. It parses from the name that `--format` takes.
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
