//! DIMACS and PACE: `c` comments, a line `p kind nodes edges`, and then `a u v w`, `e u v` or `u v`.

use crate::error::{Error, Result};
use crate::input::bytes::{Lines, words};
use crate::input::edges::{EdgeSink, node_number};
use crate::input::reading::Reading;
use crate::input::rows::number::digits;

const DIRECTED: [&[u8]; 4] = [b"sp", b"max", b"min", b"asn"];
const UNDIRECTED: [&[u8]; 11] =
    [b"edge", b"edges", b"col", b"clq", b"tw", b"td", b"tdp", b"tww", b"cep", b"ds", b"ocr"];

struct ProblemLine {
    /// Unknown for a kind that is not listed above.
    directed: Option<bool>,
    nodes: u64,
    edges: u64,
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line[0], b'c' | b'%' | b'#')
}

/// Whether the first of `lines` that is no comment is a problem line.
pub(super) fn starts(lines: &[&[u8]], any_kind: bool) -> bool {
    match lines.iter().find(|line| !is_comment(line)) {
        Some(line) => problem(line).is_some_and(|problem| any_kind || problem.directed.is_some()),
        None => any_kind && !lines.is_empty(),
    }
}

fn problem(line: &[u8]) -> Option<ProblemLine> {
    let words: Vec<_> = words(line).take(7).collect();
    let (kind, nodes, edges) = match words[..] {
        [b"p", kind @ b"ocr", left, right, edges] => {
            (kind, digits(left)?.checked_add(digits(right)?)?, edges)
        }
        [b"p", kind, nodes, edges] => (kind, digits(nodes)?, edges),
        _ => return None,
    };
    let directed =
        DIRECTED.contains(&kind).then_some(true).or(UNDIRECTED.contains(&kind).then_some(false));
    Some(ProblemLine { directed, nodes, edges: digits(edges)? })
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    if !lines.advance_to_data(is_comment)? {
        return Ok(());
    }
    let problem = problem(lines.line()).ok_or_else(|| {
        lines.bad_line("expected DIMACS's `p KIND NODES EDGES` (see `Input::format`)")
    })?;
    reading.note(path, "read as DIMACS (`Input::format` overrides)");
    let (mut found, mut is_undirected) = (0, false);
    while lines.advance_to_data(is_comment)? {
        let mut words = words(lines.line()).peekable();
        let tag = words.next_if(|word| word[0].is_ascii_alphabetic());
        if let Some(b"n" | b"v") = tag {
            reading.note_line(lines, "what the file says about nodes was left out");
            continue;
        }
        if found == 0 {
            let directed = tag == Some(b"a") || (tag.is_none() && problem.directed == Some(true));
            is_undirected = !directed;
            edges.declare_direction(reading, path, directed)?;
        }
        found += 1;
        let mut add = || {
            if !matches!(tag, None | Some(b"a" | b"e")) {
                return Err(Error::invalid("a DIMACS line starts with a, e, n or c"));
            }
            let ends = [
                node_number(words.next(), problem.nodes)?,
                node_number(words.next(), problem.nodes)?,
            ];
            let weight = match (words.next(), words.next()) {
                (Some(weight), None) => edges.weight(weight)?,
                (None, _) => None,
                (Some(_), Some(_)) => {
                    reading.note_line(lines, "an arc has several numbers, so they were left out");
                    None
                }
            };
            edges.add_numbered(ends, weight, false)
        };
        let outcome = add();
        edges.record(reading, lines, outcome)?;
    }
    if found > problem.edges {
        reading.warn(
            path,
            &format!("the header declares {} edges, but {found} follow", problem.edges),
        );
    }
    if is_undirected && found > 0 && 2 * found == problem.edges {
        reading.note(path, "the header declares twice the edges that follow, and is taken to count each at both ends");
    } else {
        reading.check_count(path, "edges", found, problem.edges)?;
    }
    edges.declare_nodes(reading, path, 1, [problem.nodes; 2])
}
