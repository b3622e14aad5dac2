//! Cells of text that hold several neighbours.

use std::collections::HashSet;

use super::attributes::bare;
use super::fields::until;
use super::number::digits;

/// The items of `[2, 3]`, `['a', 'b']`, NumPy's `[2 3]` or PostgreSQL's `{2,3}`.
pub(crate) fn bracketed(cell: &[u8]) -> Option<impl Iterator<Item = &[u8]>> {
    let ([b'[', inside @ .., b']'] | [b'{', inside @ .., b'}']) = cell else { return None };
    let is_numpy = until(inside, b',').0.len() == inside.len()
        && (inside.starts_with(b"'")
            || inside.iter().all(|byte| byte.is_ascii_digit() || byte.is_ascii_whitespace()));
    let mut rest = inside.trim_ascii();
    Some(std::iter::from_fn(move || {
        let (item, after) =
            until(Some(rest).filter(|rest| !rest.is_empty())?, if is_numpy { b' ' } else { b',' });
        rest = after.trim_ascii_start();
        Some(bare(item))
    }))
}

/// Whether a column is all lists. One item in brackets may as well be a name, as `[deleted]` is.
pub(crate) fn are_bracketed<'a>(mut cells: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let is_telling = |cell: &[u8]| {
        bracketed(cell).is_some_and(|items| items.count() != 1)
            || digits(&cell[1..cell.len() - 1]).is_some()
            || b"'\"".contains(&cell[1])
    };
    cells.clone().all(|cell| bracketed(cell).is_some()) && cells.any(is_telling)
}

/// Whether a column is all tuples, and not of one length as coordinates are.
pub(crate) fn are_ragged_tuples<'a>(cells: impl Iterator<Item = &'a [u8]>) -> bool {
    let len = |cell: &[u8]| {
        let [b'(', inside @ .., b')'] = cell else { return None };
        Some(inside.split(|&byte| byte == b',').filter(|item| !item.is_empty()).count())
    };
    cells.map(len).collect::<Option<HashSet<_>>>().is_some_and(|lens| lens.len() > 1)
}

/// The byte by which cells seem to list some of the `nodes`, as in `bee;cat`.
pub(crate) fn separator<'a>(
    cells: impl Iterator<Item = &'a [u8]> + Clone,
    nodes: impl Iterator<Item = &'a [u8]>,
) -> Option<u8> {
    let nodes: HashSet<_> = nodes.collect();
    b";|, ".iter().copied().find(|&mark| {
        let items = |cell: &'a [u8]| cell.split(move |&byte| byte == mark).map(<[u8]>::trim_ascii);
        let is_node = |item: &[u8]| nodes.contains(item);
        let is_list = |cell: &&'a [u8]| {
            let is_whole = |item| is_node(item) || digits(item).is_some();
            items(cell).all(is_whole) || (b";|".contains(&mark) && items(cell).any(is_node))
        };
        let joined = cells.clone().filter(|cell| cell.contains(&mark));
        let lists = joined.clone().filter(|cell| !is_node(cell)).filter(is_list).count();
        lists > 0 && 2 * lists >= joined.count() && 10 * lists >= cells.clone().count()
    })
}
