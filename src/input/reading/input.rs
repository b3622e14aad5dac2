//! What to read, and how.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::table::Table;
use crate::column::PropertyType;
use crate::graph::Repeats;
use crate::input::bytes::{ReadListener, Source};
use crate::input::options::{Column, DateOrder, Format, Ids, Options};
use crate::options::CancelFlag;

/// One or more sources, and how to read them. Every setting replaces a guess.
#[derive(Default)]
#[must_use]
pub struct Input {
    pub(super) sources: Vec<Source>,
    pub(super) nodes: Option<Source>,
    pub(super) tables: Vec<Table>,
    pub(super) progress: Option<ReadListener>,
    pub(super) cancel: CancelFlag,
    pub(in crate::input) options: Options,
}

impl Input {
    /// Reads `sources` one after the other, as one dataset. A path is a source.
    pub fn new(sources: impl IntoIterator<Item = impl Into<Source>>) -> Self {
        Self { sources: sources.into_iter().map(Into::into).collect(), ..Self::default() }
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

    /// Sets a delimiter of several bytes, such as `::` or `->`, for a graph's edges.
    pub fn long_delimiter(mut self, delimiter: &str) -> Self {
        self.options.long_delimiter = Some(delimiter.to_owned());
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

    /// Keeps the sources' ids apart from the targets'. Each becomes a name that starts with its
    /// column's, as in `userId:1` and `movieId:1`, or else with `source:` or `target:`.
    pub fn bipartite(mut self, bipartite: bool) -> Self {
        self.options.bipartite = bipartite;
        self
    }

    /// Adds a text that stands for no node, such as `NA`. A row that has it at one end gives only
    /// its other end. `""` also stands for null. In delimited text it is a missing property too.
    pub fn missing(mut self, text: &str) -> Self {
        self.options.missing.push(text.to_owned());
        self
    }

    /// Keeps these other columns of a graph's edges, or attributes of a document, as properties. An update
    /// keeps those that its graph has anyway.
    pub fn properties(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options.properties = Some(Some(names.into_iter().map(Into::into).collect()));
        self
    }

    /// Keeps all of them.
    pub fn all_properties(mut self) -> Self {
        self.options.properties = Some(None);
        self
    }

    /// The column or the attribute that is the edges' [time](crate::GraphBuilder::with_time): numbers, dates or
    /// timestamps, in any usual spelling. An update finds that of its graph by itself.
    pub fn time(mut self, column: impl Into<Column>) -> Self {
        self.options.time = Some(column.into());
        self
    }

    /// Says how to read a time such as `01/02/2024`, which is otherwise a bad line.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.options.date_order = Some(order);
        self
    }

    /// Says what becomes of edges with the same ends and label, in place of the builder's own rule.
    pub fn repeats(mut self, repeats: Repeats) -> Self {
        self.options.repeats = Some(repeats);
        self
    }

    /// Sets the type of a property that is read from delimited text.
    pub fn column_type(mut self, column: &str, kind: PropertyType) -> Self {
        self.options.types.push((column.to_owned(), kind));
        self
    }

    /// Adds a table of a graph's nodes or edges, with all its columns. Those of nodes are read first.
    pub fn table(mut self, table: Table) -> Self {
        self.tables.push(table);
        self
    }

    /// Picks a file in an archive, by its path or its name, or a sheet in a workbook.
    pub fn member(mut self, name: &str) -> Self {
        self.options.member = Some(name.to_owned());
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

    /// Reads a map from a table, and sets the column of its keys. In JSON Lines it is a member, and with
    /// [`values`](Self::values) alone, each value is its whole line.
    pub fn key(mut self, column: impl Into<Column>) -> Self {
        self.options.key = Some(column.into());
        self
    }

    /// Sets the column of a map's values.
    pub fn value(mut self, column: impl Into<Column>) -> Self {
        self.options.value = Some(column.into());
        self
    }

    /// Sets the column of a map's scores, by which [`Map::top`](crate::Map::top) ranks its keys.
    pub fn score(mut self, column: impl Into<Column>) -> Self {
        self.options.score = Some(column.into());
        self
    }

    /// Counts bad lines and goes on, instead of stopping at the first.
    pub fn skip_bad_lines(mut self, skip: bool) -> Self {
        self.options.skip_bad_lines = skip;
        self
    }

    /// Sets the folder for copies of what comes through a pipe but is not read in order: Parquet,
    /// Arrow, NumPy and zip.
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

    /// Makes the reading fail, as a broken source would, soon after `flag` is set.
    pub fn cancel_when(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = CancelFlag(Some(flag));
        self
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("sources", &self.sources).finish_non_exhaustive()
    }
}
