//! The Large Graph Layout's format: `# node`, and then a neighbour and perhaps a weight on each line.

use std::collections::HashSet;

use crate::error::{Error, Result};
use crate::input::bytes::{Lines, Preview, words};
use crate::input::edges::{Document, EdgeSink, Undeclared};
use crate::input::reading::Reading;
use crate::input::rows::number::{digits, is_number};

fn node(line: &[u8]) -> Option<&[u8]> {
    let mut words = words(line.strip_prefix(b"#").filter(|rest| rest.starts_with(b" "))?);
    words.next().filter(|_| words.next().is_none())
}

/// Without the extension, the lines must not read as well as edges under comments.
pub(super) fn fits(preview: &Preview, by_extension: bool) -> bool {
    if preview.lines().next().and_then(node).is_none() {
        return false;
    }
    let nodes: HashSet<_> = preview.lines().filter_map(node).collect();
    let rows = || {
        preview
            .lines()
            .filter(|line| node(line).is_none())
            .map(|line| Vec::from_iter(words(line).take(3)))
    };
    let is_row = |row: Vec<&[u8]>| {
        !row[0].contains(&b',') && (row.len() == 1 || (row.len() == 2 && is_number(row[1])))
    };
    let are_all_ids =
        rows().all(|row| row.len() == 2 && row.iter().all(|word| digits(word).is_some()));
    by_extension
        || (nodes.len() > 1
            && rows().all(is_row)
            && !are_all_ids
            && rows().any(|row| nodes.contains(row[0])))
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let (mut document, mut source) = (Document::new(reading, lines.path(), "LGL", edges), None);
    while lines.advance_to_data(|_| false)? {
        let line = lines.line().trim_ascii();
        let outcome = match (node(line), &source, &Vec::from_iter(words(line).take(3))[..]) {
            (Some(name), ..) => document.add_node(source.insert(name.to_vec()), None),
            (None, Some(source), &[target]) => document.add_edge([source, target], None, &[]),
            (None, Some(source), &[target, weight]) if is_number(weight) => {
                document.add_edge([source, target], None, &[("weight", weight)])
            }
            _ => Err(Error::invalid(
                "expected LGL's `# NODE`, or a neighbour and its weight below that",
            )),
        };
        reading.check_line(lines, outcome)?;
    }
    document.finish(reading, edges, Some(false), Undeclared::Node)
}
