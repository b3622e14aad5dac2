//! Tables that would read as edges, but as the wrong ones.

use std::collections::HashSet;

use crate::input::rows::fields::Fields;
use crate::input::rows::names::plain;
use crate::input::rows::number;
use crate::input::rows::table::TextTable;

/// A table wider than this may be square although the preview ends before its last row.
const WIDE_MATRIX: usize = 100;
/// So many rows that start with the name of their own column are no accident.
const LABELLED_ROWS: usize = 3;
/// Up to three rows of nodes are doubtful from the first width on, and no edges from the second.
const LONG_ROWS: [usize; 2] = [6, 12];

/// Stops where that is sure, and else may give a warning.
pub(super) fn check(table: &TextTable) -> Result<Option<&'static str>, &'static str> {
    let (rows, width) = (&table.rows, table.width);
    let is_tuple = |row: &Fields| {
        let (first, last) = (row.get(0), row.get(row.filled().saturating_sub(1)));
        [b"()", b"[]"].iter().any(|[open, close]| {
            first.contains(open) && !first.contains(close) && last.last() == Some(close)
        })
    };
    if !rows.is_empty() && rows.iter().all(is_tuple) {
        return Err(
            "the rows are in brackets; remove those (`Input::source(1)` keeps them in the names)",
        );
    }
    let is_one_of = |words: &[&str], cell| words.contains(&&plain(cell)[..]);
    let is_bit =
        |cell| matches!(number::whole(cell), Some(0 | 1)) || is_one_of(&["true", "false"], cell);
    let is_zero =
        |cell| number::whole(cell) == Some(0) || is_one_of(&["false", "nan", "inf"], cell);
    let has_zero_diagonal = || rows.iter().zip(0..).all(|(row, at)| is_zero(row.get(at)));
    let is_square = width > 2 && (rows.len() == width || (!table.whole && width > WIDE_MATRIX));
    let is_bare =
        is_square && (has_zero_diagonal() || rows.iter().flat_map(Fields::iter).all(is_bit));
    // Above truth values, nothing shows the first row to be a header.
    let cornered = rows.first().filter(|row| table.header.is_none() && row.get(0).is_empty());
    let is_labelled = width > 2
        && table.header.as_ref().or(cornered).is_some_and(|names| {
            // pandas heads an edge list with `,0,1`, and numbers its rows from 0.
            let is_bare_corner = names.get(0).is_empty() && names.get(1) != b"0";
            rows.iter()
                .skip(cornered.iter().len())
                .map(|row| row.get(0))
                .zip(names.iter().skip(1))
                .filter(|(a, b)| a == b)
                .count()
                >= LABELLED_ROWS.min(width - usize::from(is_bare_corner))
        });
    if is_bare || is_labelled {
        return Err("this looks like an adjacency matrix; write it as Matrix Market with \
                    scipy.io.mmwrite (`Input::source(1)` `Input::target(2)` reads its rows as \
                    edges)");
    }
    let is_ids = || rows.iter().flat_map(Fields::iter).all(|cell| number::whole(cell).is_some());
    let shares_names = || {
        let [first, second] = [0, 1]
            .map(|at| rows.get(at).into_iter().flat_map(Fields::iter).collect::<HashSet<_>>());
        first.len() > 2 && 2 * first.intersection(&second).count() >= first.len().max(second.len())
    };
    let is_numbered =
        |names: &Fields| names.iter().skip(1).all(|name| number::digits(name).is_some());
    if rows.len() > 3
        || width < LONG_ROWS[0]
        || !table.header.as_ref().is_none_or(is_numbered)
        || !(is_ids() || shares_names())
    {
        return Ok(None);
    }
    let problem = "this looks like a row of sources and a row of targets; transpose it, or write it with numpy.save \
                   (`Input::source(1)` `Input::target(2)` reads its rows as edges)";
    if width < LONG_ROWS[1] { Ok(Some(problem).filter(|_| rows.len() == 2)) } else { Err(problem) }
}
