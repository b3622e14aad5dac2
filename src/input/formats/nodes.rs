//! The list that `Input::nodes` names: an id on each line, or a table with a column of ids.

use crate::error::{Error, Result};
use crate::input::bytes::Lines;
use crate::input::edges::EdgeSink;
use crate::input::options::Options;
use crate::input::reading::Reading;
use crate::input::rows::fields::{BLANKS, Dialect, Fields};
use crate::input::rows::names::{NODE_LISTS, plain};
use crate::input::rows::number::is_number;
use crate::input::rows::table::{CommentMark, TextTable};

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    // The settings for delimiter and header describe the edges' files.
    let Options { comment, no_quotes, .. } = reading.options.clone();
    let options = Options {
        comment,
        no_quotes,
        header: Some(false),
        skip_bad_lines: true,
        ..Options::default()
    };
    let preview = lines.preview()?;
    let TextTable { mut dialect, rows, .. } = TextTable::of(&preview, &options)?;
    let among_numbers = rows.len() > 1 && rows[1..].iter().all(|row| is_number(row.get(0)));
    let is_table = rows.iter().all(|row| row.len() > 1)
        && dialect.delimiter != BLANKS
        && dialect.joint.is_none();
    if !is_table && !among_numbers {
        dialect = Dialect::new(b'\t', dialect.quotes);
    }

    let (mut row, mut column) = (Fields::default(), None);
    let least = if among_numbers { CommentMark::Glued } else { CommentMark::Spaced };
    while lines
        .advance_to_data(|line| CommentMark::of(line, options.comment.as_deref()) >= least)?
    {
        let split = row.read(lines, dialect)?;
        if column.is_none() {
            let named = |word: &&str| row.iter().position(|cell| plain(cell) == *word);
            let named = NODE_LISTS.iter().find_map(named);
            column = named.or(Some(0));
            if named.is_some() || (among_numbers && !is_number(row.get(0))) {
                reading.note_line(lines, "skipped as the header of the list of nodes");
                continue;
            }
        }
        if row.filled() > 1 {
            reading.note_line(lines, "a node's other columns were left out");
        }
        let outcome = match row.get(column.unwrap_or(0)) {
            _ if split.is_err() => split,
            [] if row.filled() == 0 && !row.escaped => continue,
            [] if !row.escaped => Err(Error::invalid("the node is empty")),
            id => edges.key(id).and_then(|key| edges.add_node(key)),
        };
        edges.record(reading, lines, outcome)?;
    }
    Ok(())
}
