//! Names the format of a text from its first lines, and from its extension where they leave doubt.

use std::collections::HashSet;
use std::path::Path;

use super::{dimacs, matrix_market, metis};
use crate::error::Result;
use crate::input::bytes::{Lines, Preview, bad_input, foreign, words};
use crate::input::options::{Format, Options};
use crate::input::rows::json;
use crate::input::rows::number::{digits, may_group_thousands};
use crate::input::rows::table::{CommentMark, commonest};

/// Rows of fewer widths than this are an edge list, some of whose edges have a weight.
const RAGGED_WIDTHS: usize = 3;
/// In an adjacency list, at least one row in so many is not of the commonest width.
const ROWS_FOR_AN_ODD_WIDTH: usize = 3;

/// A preview that reaches past the comments at the top, however many they are.
pub(super) fn preview(lines: &mut Lines, options: &Options) -> Result<Preview> {
    let is_comment =
        |line: &[u8]| CommentMark::of(line, options.comment.as_deref()) >= CommentMark::Spaced;
    loop {
        let preview = lines.preview()?;
        let has_banner = preview.lines().next().is_some_and(matrix_market::is_banner);
        if preview.whole || has_banner || !preview.lines().all(is_comment) {
            return Ok(preview);
        }
        let mut passed = preview.replay();
        while passed.advance()? {
            lines.advance()?;
        }
    }
}

pub(super) fn format(path: &Path, preview: &Preview, options: &Options) -> Result<Format> {
    let is_data =
        |line: &&[u8]| CommentMark::of(line, options.comment.as_deref()) == CommentMark::None;
    let lines: Vec<_> = preview.lines().filter(is_data).collect();
    if let Some(problem) = foreign::graph_format(&lines) {
        return Err(bad_input(path, problem));
    }
    if preview.lines().next().is_some_and(matrix_market::is_banner) {
        return Ok(Format::MatrixMarket);
    }
    let Some(first) = lines.first() else { return Ok(Format::Edges) };
    if json::is_object(first) {
        return Ok(Format::JsonLines);
    }
    if matches!(first, [b'{' | b'['] | [b'{' | b'[', b'"' | b'{' | b'[', ..])
        && !first.contains(&b'\t')
    {
        let problem = "this is one JSON document, and JSON Lines has an object on each line; `jq \
                       -c '.[]'` converts a list (`Input::format(Format::Edges)` reads it as \
                       text)";
        return Err(bad_input(path, problem));
    }
    let asks_for_table = options.delimiter.is_some()
        || options.header.is_some()
        || options.source.is_some()
        || options.target.is_some();
    let extension = extension(path);
    let is_dimacs = ["gr", "col", "clq", "dimacs"].contains(&&extension[..]);
    Ok(match &extension[..] {
        _ if dimacs::starts(&lines, is_dimacs) => Format::Dimacs,
        _ if asks_for_table => Format::Edges,
        "mtx" => Format::MatrixMarket,
        "adjlist" | "adj" => Format::AdjacencyList,
        "metis" | "chaco" => Format::Metis,
        _ if metis::fits(preview, extension == "graph") => Format::Metis,
        _ if is_adjacency_list(preview, &lines) => Format::AdjacencyList,
        _ => Format::Edges,
    })
}

/// The extension in lower case, before that of any compression.
fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut parts = name.split('.').skip(1).filter(|p| !["gz", "zst", "xz", "bz2"].contains(p));
    parts.by_ref().last().unwrap_or_default().to_owned()
}

fn is_adjacency_list(preview: &Preview, lines: &[&[u8]]) -> bool {
    let by_networkx = preview.lines().nth(1).is_some_and(|line| line.starts_with(b"# GMT "));
    let heads = || lines.iter().filter_map(|line| words(line).next());
    let has_colons = lines.len() > 1 && heads().all(|head| head.len() > 1 && head.ends_with(b":"));
    // Otherwise only numbers tell, as rows of names are as ragged when the names hold blanks.
    let widths = || lines.iter().map(|line| words(line).count());
    let is_ragged = widths().collect::<HashSet<_>>().len() >= RAGGED_WIDTHS
        && commonest(widths())
            .is_some_and(|(_, count)| (lines.len() - count) * ROWS_FOR_AN_ODD_WIDTH >= lines.len());
    let is_numbers = || lines.iter().flat_map(|line| words(line)).all(|w| digits(w).is_some());
    let is_listed_once = || heads().collect::<HashSet<_>>().len() == lines.len();
    let is_listed = (is_ragged && is_numbers()) || has_lists_in_commas(lines);
    by_networkx || has_colons || (is_listed && is_listed_once())
}

/// Whether the lines are like `1 2,3,4`, as Hadoop's jobs write them.
fn has_lists_in_commas(lines: &[&[u8]]) -> bool {
    let is_list = |word: &[u8]| word.split(|&byte| byte == b',').all(|id| digits(id).is_some());
    let is_row = |line: &&[u8]| {
        let mut words = words(line);
        words.next().and_then(digits).is_some()
            && words.next().is_none_or(is_list)
            && words.next().is_none()
    };
    let mut lists = lines.iter().filter_map(|line| words(line).nth(1));
    lines.iter().all(is_row)
        && lists.any(|list| list.contains(&b',') && !may_group_thousands(list, b','))
}
