//! Adjacency lists: each line is a node, perhaps a colon, and then its neighbours.

use crate::error::{Error, Result, quoted};
use crate::graph::Edge;
use crate::input::bytes::{Lines, words};
use crate::input::edges::EdgeSink;
use crate::input::reading::Reading;
use crate::input::rows::fields::{BLANKS, Fields};
use crate::input::rows::number::digits;
use crate::input::rows::table::CommentMark;
use crate::input::rows::{lists, names};

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let prefix = reading.options.comment.clone();
    let mark = |line: &[u8]| CommentMark::of(line, prefix.as_deref());
    let preview = lines.preview()?;
    let rows = || preview.lines().filter(|line| mark(line) == CommentMark::None);
    let among_numbers = rows().all(|line| line[0].is_ascii_digit()) && rows().next().is_some();
    let has_colons = rows().all(|line| {
        line.split(u8::is_ascii_whitespace).next().is_some_and(|head| head.ends_with(b":"))
    });
    let is_arrow = |word: &[u8]| word == b"->" || word == b"=>";
    let has_arrows = rows().all(|line| words(line).nth(1).is_some_and(is_arrow));
    let has_tuples =
        rows().all(|line| line.starts_with(b"(") && line.trim_ascii_end().ends_with(b")"));
    let delimiters: &[u8] = match reading.options.delimiter {
        Some(BLANKS) => b" \t",
        Some(delimiter) => &[delimiter],
        None if has_colons
            || has_arrows
            || has_tuples
            || rows()
                .flat_map(|row| row.split(|b| b" \t,;".contains(b)))
                .all(|w| w.is_empty() || digits(w).is_some()) =>
        {
            b" \t,;"
        }
        None => &delimiters(rows()),
    };
    // NetworkX starts its files with the command line that wrote them, glued to the mark.
    let by_networkx = preview.lines().nth(1).is_some_and(|line| line.starts_with(b"# GMT "));
    let split = quoted(delimiters);
    let note = format!(
        "read as an adjacency list (`Input::format` overrides), split at {split} (`Input::delimiter` overrides)"
    );
    reading.note(lines.path(), &note);

    let mut skips_header = reading.options.header == Some(true);
    let mut may_be_header = reading.options.header.is_none();
    while lines.advance_to_data(|line| mark(line) >= CommentMark::Spaced)? {
        if mark(lines.line()) == CommentMark::Glued {
            if among_numbers || (by_networkx && lines.number() == 1) {
                continue;
            }
            reading
                .note_line(lines, "read as a node, not as a comment (`Input::comment` overrides)");
        }
        if std::mem::take(&mut skips_header) {
            continue;
        }
        let mut depth = 0usize;
        let splits = move |byte: &u8| {
            match byte {
                b'(' if has_tuples => depth += 1,
                b')' => depth = depth.saturating_sub(1),
                _ => {}
            }
            depth == 0 && delimiters.contains(byte)
        };
        let names =
            lines.line().split(splits).map(<[u8]>::trim_ascii).filter(|name| !name.is_empty());
        let mut names =
            names.filter(|name| !(has_arrows && is_arrow(name))).take_while(|name| *name != b"#");
        let is_header =
            |row: Fields| row.len() == 2 && names::ends(&row).is_some_and(|ends| ends.certain);
        if std::mem::take(&mut may_be_header) && is_header(names.clone().take(3).collect()) {
            reading.note_line(lines, "skipped as a header (`Input::header(false)` overrides)");
            continue;
        }
        let Some(head) = names.next() else { continue };
        let head = head.strip_suffix(b":").filter(|_| has_colons).unwrap_or(head);
        let outcome = add(head, names, edges);
        edges.record(reading, lines, outcome)?;
    }
    Ok(())
}

/// What follows a line's node, and what splits its neighbours.
fn delimiters<'a>(rows: impl Iterator<Item = &'a [u8]> + Clone) -> Vec<u8> {
    let count = |byte: u8| rows.clone().filter(|line| line.contains(&byte)).count();
    // Lone nodes hold no delimiter, so only the lines with any count.
    let splits = |&byte: &u8| {
        2 * count(byte)
            > rows.clone().filter(|line| line.iter().any(|own| b" ,;|".contains(own))).count()
    };
    let is_pairs =
        |byte: u8| rows.clone().all(|line| line.splitn(3, |&own| own == byte).count() <= 2);
    let inner = |byte: u8| {
        let field =
            |at| rows.clone().filter_map(move |line| line.split(move |&own| own == byte).nth(at));
        is_pairs(byte).then(|| lists::separator(field(1), field(0))).flatten()
    };
    let both = b"\t ,;"
        .iter()
        .filter(|&&byte| count(byte) > 0 && (byte == b'\t' || count(b'\t') == 0))
        .find_map(|&byte| Some(vec![byte, inner(byte)?]));
    both.unwrap_or_else(|| {
        vec![if count(b'\t') > 0 {
            b'\t'
        } else {
            b",;|".iter().copied().find(splits).unwrap_or(b' ')
        }]
    })
}

fn add<'a>(
    head: &[u8],
    names: impl Iterator<Item = &'a [u8]> + Clone,
    edges: &mut EdgeSink,
) -> Result<()> {
    for name in names.clone() {
        if name.starts_with(b"{'") || name == b"{}" {
            return Err(Error::invalid(
                "NetworkX's multiline lists are not read; use nx.write_edgelist",
            ));
        }
        if name.starts_with(b"[") && !name.contains(&b']') {
            return Err(Error::invalid("the neighbours are in brackets; remove those"));
        }
        // A bad line adds nothing.
        edges.key(name)?;
    }
    let source = edges.key(head)?;
    if names.clone().next().is_none() {
        return edges.add_on_side(0, source);
    }
    names
        .into_iter()
        .try_for_each(|name| edges.add(Edge::new(source.clone(), edges.key(name)?), false))
}
