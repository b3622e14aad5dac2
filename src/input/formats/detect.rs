//! Names the format of a text from its first lines, and from its extension where they leave doubt.

use std::collections::HashSet;
use std::path::Path;

use super::{dimacs, lgl, matrix_market, metadata, metis, pajek};
use crate::error::Result;
use crate::input::bytes::{Lines, Preview, bad_input, foreign, words};
use crate::input::options::{Format, Options};
use crate::input::rows::number::{digits, may_group_thousands};
use crate::input::rows::table::{CommentMark, commonest};
use crate::input::rows::{json, names};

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

pub(super) fn format(lines: &mut Lines, options: &Options) -> Result<Format> {
    let path = &lines.path().to_owned();
    let extension = extension(path);
    // A document may be all one line, longer than any line may be.
    if let Some(format) = document(lines.opening()?, &extension, options) {
        return Ok(format);
    }
    if let Some(problem) = foreign::text(lines.opening()?) {
        return Err(bad_input(
            path,
            format!("{problem} (`Input::format(Format::Edges)` reads it as an edge list)"),
        ));
    }
    if metadata::skip(lines)? {
        return Ok(Format::Edges);
    }
    let asks_for_table = options.delimiter.is_some()
        || options.long_delimiter.is_some()
        || options.header.is_some()
        || options.source.is_some()
        || options.target.is_some();
    if !asks_for_table
        && options.comment.is_none()
        && lgl::fits(&lines.preview()?, extension == "lgl")
    {
        return Ok(Format::Lgl);
    }
    let preview = &preview(lines, options)?;
    let is_data =
        |line: &&[u8]| CommentMark::of(line, options.comment.as_deref()) == CommentMark::None;
    let lines: Vec<_> = preview.lines().filter(is_data).collect();
    if preview.lines().next().is_some_and(matrix_market::is_banner) {
        return Ok(Format::MatrixMarket);
    }
    let Some(first) = lines.first() else { return Ok(Format::Edges) };
    if json::is_object(first) {
        return Ok(Format::JsonLines);
    }
    let is_dimacs = ["gr", "col", "clq", "dimacs"].contains(&&extension[..]);
    Ok(match &extension[..] {
        _ if dimacs::starts(&lines, is_dimacs) => Format::Dimacs,
        _ if asks_for_table => Format::Edges,
        "tgf" => {
            return Err(bad_input(
                path,
                "the Trivial Graph Format is not read; export GraphML or GML",
            ));
        }
        "mtx" => Format::MatrixMarket,
        "adjlist" | "adj" => Format::AdjacencyList,
        "sif" if options.label.is_none() && options.weight.is_none() => Format::Sif,
        "metis" | "chaco" => Format::Metis,
        _ if metis::fits(preview, extension == "graph") => Format::Metis,
        _ if is_adjacency_list(preview, &lines) => Format::AdjacencyList,
        _ => Format::Edges,
    })
}

/// The formats that show themselves in their first words.
fn document(opening: &[u8], extension: &str, options: &Options) -> Option<Format> {
    const OPENING_LINES: usize = 20;
    let lines = opening.split(|byte| b"\n\r".contains(byte)).map(<[u8]>::trim_ascii);
    let lines: Vec<_> =
        lines.filter(|line| !matches!(line, [] | [b'#' | b'%', ..])).take(OPENING_LINES).collect();
    let by_extension = match extension {
        "nt" | "ntriples" => Some(Format::NTriples),
        "ttl" | "turtle" => Some(Format::Turtle),
        _ => None,
    };
    let Some(first) = lines.first() else { return by_extension };
    let opens = |starts: &[&str]| {
        starts.iter().any(|start| {
            first.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
        })
    };
    let holds = |text: &str| memchr::memmem::find(opening, text.as_bytes()).is_some();
    let has_root = |name: &str| {
        opens(&["<"])
            && ["<", ":"].iter().any(|before| {
                [" ", ">", "\n", "\r"].iter().any(|after| holds(&format!("{before}{name}{after}")))
            })
            && opens(&["<?", "<!", "<g", "<ns"])
    };
    let is_triple = |line: &&[u8]| {
        let ends = line
            .strip_suffix(b".")
            .is_some_and(|rest| matches!(rest.last(), Some(b' ' | b'\t' | b'>' | b'"')));
        (line.starts_with(b"<") || line.starts_with(b"_:")) && ends
    };
    let opens_graph = || {
        let text = lines.join(&b' ');
        let words: Vec<_> = words(&text).take(10 * OPENING_LINES).collect();
        words.iter().any(|word| word.starts_with(b"graph["))
            || words.windows(2).any(|pair| pair[0] == b"graph" && pair[1].starts_with(b"["))
    };
    let counts_vertices =
        |line: &&[u8]| pajek::opens_network(line) && words(line).nth(1).and_then(digits).is_some();
    Some(if opens(&["*vertices", "*network"]) || lines.iter().any(counts_vertices) {
        Format::Pajek
    } else if has_root("graphml") {
        Format::GraphMl
    } else if has_root("gexf") {
        Format::Gexf
    } else if (opens(&["graph", "creator", "version", "comment"]) || extension == "gml")
        && opens_graph()
    {
        Format::Gml
    } else if opens(&["@prefix", "@base"])
        || (opens(&["prefix ", "base "]) && first.ends_with(b">"))
    {
        by_extension.unwrap_or(Format::Turtle)
    } else if foreign::text(opening).is_some() {
        return None;
    } else if let Some(format) =
        by_extension.filter(|&format| format == Format::Turtle || opens(&["<", "_:", "\""]))
    {
        format
    } else if lines.iter().take(3).all(is_triple) {
        Format::NTriples
    } else if is_json_document(first, lines.len() == 1, options) {
        Format::NodeLink
    } else {
        return None;
    })
}

/// Whether a text is one JSON value, and not one on each line.
fn is_json_document(first: &[u8], is_only: bool, options: &Options) -> bool {
    let after = first.get(1..).unwrap_or_default().trim_ascii_start();
    if !matches!((first[0], after), (b'{', [] | [b'"', ..]) | (b'[', [] | [b'{' | b'[', ..]))
        || (first.contains(&b'\t') && !is_only)
    {
        return false;
    }
    let has_list =
        |name: &str| memchr::memmem::find(first, format!("\"{name}\":").as_bytes()).is_some();
    let names_list = ["nodes", "links", "edges", "elements"].into_iter().any(has_list);
    match json::parse(first) {
        Ok(serde_json::Value::Object(members)) => {
            let is_list = |name: &str| {
                members.get(name).is_some_and(|list| {
                    list.is_object()
                        || list.as_array().is_some_and(|list| {
                            list.iter().all(|item| item.is_object() || item.is_array())
                        })
                })
            };
            let is_edge = names::ends(&members.keys().collect()).is_some()
                || options.source.is_some() && !is_list("nodes");
            is_only && !is_edge && ["nodes", "links", "edges", "elements"].into_iter().any(is_list)
        }
        Ok(_) => is_only,
        // The opening may end within the first line.
        Err(_) => !is_only || first[0] == b'[' || names_list || first.len() < 1 << 16,
    }
}

/// The extension in lower case, before that of any compression.
pub(super) fn extension(path: &Path) -> String {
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
