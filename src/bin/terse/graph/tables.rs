//! The flags that keep properties, node types and parallel edges.

use std::path::{Path, PathBuf};

use clap::Args;
use tersedb::input::{DateOrder, Input, Table};
use tersedb::{PropertyType, Repeats};

use crate::input_flags::{source, with};

#[derive(Args)]
#[command(next_help_heading = "Properties")]
pub struct TableFlags {
    /// Keep these other columns or attributes as properties, or `all`
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    properties: Vec<String>,
    /// What repeated edges become: parallel ones with keep, or one whose weight is the last, first, min, max, sum or count
    #[arg(long, value_name = "RULE")]
    pub repeats: Option<Repeats>,
    /// The column of the edges' times, by name or number: numbers, dates or timestamps. It implies --repeats keep
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// Whether the day or the month comes first in a time such as 01/02/2024
    #[arg(long, value_name = "dmy|mdy")]
    date_order: Option<DateOrder>,
    /// The type of a column of delimited text, as in zip=text. May be repeated
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = column_type)]
    types: Vec<(String, PropertyType)>,
    /// A table of nodes, with all its columns. May be repeated
    #[arg(long, value_name = "[TYPE[:LABEL]...=]FILE", value_parser = table)]
    node_table: Vec<TableArgument>,
    /// A table of edges, with all its columns. LABEL may be SOURCE_TYPE:LABEL:TARGET_TYPE. It implies --repeats keep
    /// and --reverse. May be repeated
    #[arg(long, value_name = "[LABEL=]FILE", value_parser = edge_table)]
    edge_table: Vec<TableArgument>,
}

#[derive(Clone)]
struct TableArgument {
    /// What stands before `=`, split by colons.
    names: Vec<String>,
    files: Vec<PathBuf>,
}

fn column_type(text: &str) -> Result<(String, PropertyType), String> {
    let (column, kind) = text.rsplit_once('=').ok_or("give a column and a type, as in zip=text")?;
    Ok((column.to_owned(), kind.parse().map_err(|why: tersedb::Error| why.to_string())?))
}

/// A path may hold `=` and `,` itself. Otherwise commas part a header from its rows, as for Neo4j.
fn table(text: &str) -> Result<TableArgument, String> {
    let is_named = |(names, _): &(&str, &str)| {
        !Path::new(text).exists() && !Path::new(names).parent().is_some_and(Path::is_dir)
    };
    let (names, file) = text.split_once('=').filter(is_named).unzip();
    let file = file.unwrap_or(text);
    let files = if Path::new(file).exists() {
        vec![file.into()]
    } else {
        file.split(',').map(PathBuf::from).collect()
    };
    if files.iter().any(|file: &PathBuf| file.as_os_str().is_empty()) {
        return Err("the file is missing".to_owned());
    }
    Ok(TableArgument {
        names: names.iter().flat_map(|names| names.split(':')).map(str::to_owned).collect(),
        files,
    })
}

fn edge_table(text: &str) -> Result<TableArgument, String> {
    let table = Some(table(text)?).filter(|table| matches!(table.names.len(), 0 | 1 | 3));
    table.ok_or_else(|| "give FILE, LABEL=FILE or SOURCE_TYPE:LABEL:TARGET_TYPE=FILE".to_owned())
}

impl TableFlags {
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.node_table.iter().chain(&self.edge_table).flat_map(|table| table.files.clone())
    }

    pub fn for_time(&self, input: Input) -> Input {
        with(with(input, self.time.as_deref(), Input::time), self.date_order, Input::date_order)
    }

    /// The settings for the columns.
    pub fn for_columns(&self, input: Input) -> Input {
        let input = self.for_time(input);
        let input = self
            .types
            .iter()
            .fold(input, |input, (column, kind)| input.column_type(column, kind.clone()));
        match &self.properties[..] {
            [] => input,
            [all] if all == "all" => input.all_properties(),
            names => input.properties(names.iter().map(|name| name.trim())),
        }
    }

    /// Those, and the tables.
    pub fn for_graph(&self, input: Input) -> Input {
        let sources =
            |table: &TableArgument| Vec::from_iter(table.files.iter().map(|file| source(file)));
        let nodes = self.node_table.iter().map(|table| match &table.names[..] {
            [node_type, labels @ ..] => labels
                .iter()
                .fold(Table::nodes(sources(table)).of_type(node_type), |table, label| {
                    table.label(label)
                }),
            [] => Table::nodes(sources(table)),
        });
        let labeled =
            |table: Table, label: &str| if label.is_empty() { table } else { table.label(label) };
        let edges = self.edge_table.iter().map(|table| {
            match (Table::edges(sources(table)), &table.names[..]) {
                (edges, [source, label, target]) => labeled(edges, label).between(source, target),
                (edges, [label]) => labeled(edges, label),
                (edges, _) => edges,
            }
        });
        nodes
            .chain(edges)
            .fold(with(self.for_columns(input), self.repeats, Input::repeats), Input::table)
    }
}
