//! The flags that say how to read input files. Each replaces a guess.

use std::path::{Path, PathBuf};

use clap::Args;
use tersedb::input::{Format, Ids, Input, Source};

/// Applies a setting only if its flag was given.
pub fn with<B, T>(settings: B, flag: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match flag {
        Some(value) => set(settings, value),
        None => settings,
    }
}

/// A flag and its opposite, if either was given.
fn either(yes: bool, no: bool) -> Option<bool> {
    (yes || no).then_some(yes)
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn source(path: &Path) -> Source {
    if is_stdin(path) { Source::stdin() } else { Source::path(path) }
}

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct TextFlags {
    /// For graphs edges, csv, tsv, jsonl, json, mtx, dimacs, metis, adjlist, graphml, gexf, gml, pajek, lgl,
    /// sif, ntriples, turtle, webgraph, parquet, arrow, npy or xlsx; for other lists lines, csv, tsv or jsonl, and for maps
    /// also parquet, arrow or xlsx
    #[arg(long)]
    format: Option<Format>,
    /// What splits fields: one character, `tab` or `space`, or between edges a few, such as `::`
    #[arg(long, value_name = "CHAR", value_parser = delimiter, allow_hyphen_values = true)]
    delimiter: Option<String>,
    /// The file to read in an archive, or the sheet in a workbook
    #[arg(long, value_name = "PATH")]
    member: Option<String>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// What a comment line starts with, or `none`
    #[arg(long, value_name = "PREFIX", allow_hyphen_values = true)]
    comment: Option<String>,
    /// Double quotes are part of a field
    #[arg(long)]
    no_quotes: bool,
    /// The text's encoding, such as latin1 or shift_jis; with utf-8, bytes stay as they are
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Count bad lines and go on, instead of stopping at the first
    #[arg(long)]
    skip_bad_lines: bool,
}

impl TextFlags {
    pub fn input(&self, files: &[PathBuf]) -> Input {
        let mut input = Input::new(files.iter().map(|path| source(path)));
        input = with(input, self.format, Input::format);
        input = with(input, self.delimiter.as_deref(), |input, text| match text.as_bytes() {
            &[byte] => input.delimiter(byte),
            _ => input.long_delimiter(text),
        });
        input = with(input, self.member.as_deref(), Input::member);
        input = with(input, either(self.header, self.no_header), Input::header);
        input = with(input, self.comment.as_deref(), Input::comment);
        input = with(input, self.encoding.as_deref(), Input::encoding);
        input.quotes(!self.no_quotes).skip_bad_lines(self.skip_bad_lines)
    }
}

fn delimiter(text: &str) -> Result<String, &'static str> {
    match text {
        "tab" | r"\t" => Ok("\t".to_owned()),
        "space" => Ok(" ".to_owned()),
        _ if text.len() == 1 && !text.contains(['\n', '\r']) => Ok(text.to_owned()),
        _ if text.len() > 1 && !text.contains(|c: char| c.is_alphanumeric() || c.is_control()) => {
            Ok(text.to_owned())
        }
        _ => Err("give one ASCII character, `tab`, `space`, or a few marks such as `::`"),
    }
}

#[derive(Args)]
#[command(next_help_heading = "Edges")]
pub struct EdgeFlags {
    /// Answer each edge from both ends, whatever the file says
    #[arg(long, conflicts_with = "directed")]
    undirected: bool,
    /// Edges lead one way, whatever the file says
    #[arg(long)]
    directed: bool,
    /// The column of sources, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    source: Option<String>,
    /// The column of targets
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// The column of weights, or `none`
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// The column of labels, or `none`
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// What the nodes are: `integers` or `names`
    #[arg(long, value_name = "SORT")]
    ids: Option<Ids>,
    /// Keep the two columns' ids apart, as names such as userId:1 and movieId:1
    #[arg(long)]
    bipartite: bool,
    /// A text that stands for no node or no value, such as NA, or '' for empty and null. May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// A list of nodes, one a line, so that those without edges are kept
    #[arg(long, value_name = "FILE")]
    pub nodes: Option<PathBuf>,
}

impl EdgeFlags {
    pub fn direction(&self) -> Option<bool> {
        either(self.directed, self.undirected)
    }

    /// The settings for edges to remove, which declare no nodes.
    pub fn for_edges(&self, mut input: Input) -> Input {
        input = with(input, self.direction(), Input::directed);
        input = with(input, self.source.as_deref(), Input::source);
        input = with(input, self.target.as_deref(), Input::target);
        input = with(input, self.label.as_deref(), Input::label);
        input = self.missing.iter().fold(input, |input, text| input.missing(text));
        with(input, self.ids, Input::ids).bipartite(self.bipartite)
    }

    /// Those, and the column of weights.
    pub fn for_weights(&self, input: Input) -> Input {
        with(self.for_edges(input), self.weight.as_deref(), Input::weight)
    }

    /// The settings for edges to add, with their weights and the list of nodes.
    pub fn for_graph(&self, input: Input) -> Input {
        with(self.for_weights(input), self.nodes.as_deref().map(source), Input::nodes)
    }
}
