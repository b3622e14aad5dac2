//! What the first rows say about a choice of ends.

use std::collections::HashSet;

use super::columns::{Columns, Roles};
use crate::input::rows::fields::Fields;
use crate::input::rows::names::{self, id_space, marks_missing};
use crate::input::rows::number::{digits, is_number, whole};

/// The columns among which other ends are looked for.
const COMPARED_COLUMNS: usize = 16;
/// Two columns of nodes have at least one value in so many in common.
const SHARED_ONE_IN: usize = 4;
/// Rows collapse if so many give one edge.
const ROWS_FOR_AN_EDGE: usize = 3;
/// So many numbers in a row are no accident.
const COUNTED_ROWS: usize = 20;
/// Seconds, milliseconds, microseconds and nanoseconds from 1990 to 2040 start so.
const TIMES: std::ops::Range<u64> = 630_000_000..2_210_000_000;

impl Columns<'_> {
    fn values(&self, at: usize) -> HashSet<&[u8]> {
        self.cells(at).collect()
    }

    /// The values that two columns share, in percent of the larger's.
    fn overlap(&self, columns: [usize; 2]) -> usize {
        let [a, b] = columns.map(|at| self.values(at));
        (100 * a.intersection(&b).count()).div_ceil(a.len().max(b.len()).max(1))
    }

    pub(super) fn share_values(&self, columns: [usize; 2]) -> bool {
        self.overlap(columns) * SHARED_ONE_IN >= 100
    }

    pub(super) fn is_unique(&self, at: usize) -> bool {
        self.rows.len() > 1 && self.values(at).len() == self.rows.len()
    }

    fn edge_count(&self, [a, b]: [usize; 2]) -> usize {
        self.rows.iter().map(|row| (row.get(a), row.get(b))).collect::<HashSet<_>>().len()
    }

    fn counts_rows(&self, at: usize) -> bool {
        let numbers = || self.cells(at).map(digits);
        self.is_unique(at)
            && numbers()
                .zip(numbers().skip(1))
                .all(|(a, b)| a.is_some() && a.and_then(|a| a.checked_add(1)) == b)
    }

    pub(super) fn is_text(&self, at: usize) -> bool {
        self.cells(at).any(|cell| !is_number(cell) && !marks_missing(cell))
    }

    /// Whether a column could hold nodes: not measures, dates or times.
    fn may_hold_nodes(&self, at: usize) -> bool {
        let is_time = |id: u64| {
            [1, 1000, 1_000_000, 1_000_000_000].iter().any(|ticks| TIMES.contains(&(id / ticks)))
        };
        let is_date = |cell: &[u8]| cell.iter().all(|byte| b"0123456789-/:. TZ+".contains(byte));
        let is_node =
            |cell: &[u8]| whole(cell).map_or(!is_number(cell) && !is_date(cell), |id| !is_time(id));
        self.values(at).len() > 1
            && self.cells(at).all(is_node)
            && !names::is_span(self.names.get(at))
    }

    /// A warning, if the ends were taken by their place and the evidence is for others.
    pub fn doubt(&self, roles: &Roles) -> Option<String> {
        let ends =
            Some([roles.source, roles.target]).filter(|_| roles.is_by_place && self.width > 2)?;
        if let Some(rival) = self.rival_across_index(roles) {
            return Some(self.rivalry(ends, rival, "are about as likely"));
        }
        if self.is_level(roles.source) {
            let is_pair = self.is_level(roles.target)
                && (self.share_values(ends) || !ends.iter().any(|&at| self.is_unnamed_level(at)));
            let doubt =
                "the edges are taken to lead from pandas's index; `Input::source` overrides";
            return (!is_pair).then(|| doubt.to_owned());
        }
        if self.is_matrix() {
            return Some(
                "this looks like a matrix, and each row was read as one edge; write it as Matrix Market with \
                 scipy.io.mmwrite (`Input::source(1)` says that it is meant)"
                    .to_owned(),
            );
        }
        let is_unused = |at| roles.iter().all(|(_, used)| used != at) && !self.is_unnamed_level(at);
        let is_open = |&at: &usize| at == roles.target || is_unused(at);
        let open: Vec<_> = (0..self.width.min(COMPARED_COLUMNS)).filter(is_open).collect();
        let named = names::paired(&open.iter().map(|&at| self.names.get(at)).collect());
        let named = named
            .filter(|_| !self.share_values(ends))
            .map(|(pair, _)| (pair.map(|at| open[at]), "are named like a pair"));
        let open: Vec<_> = open.into_iter().filter(|&at| self.may_hold_nodes(at)).collect();
        let pairs = open
            .iter()
            .enumerate()
            .flat_map(|(place, &a)| open[place + 1..].iter().map(move |&b| [a, b]));
        let rival =
            pairs.filter(|&pair| self.beats(pair, ends)).min_by_key(|&pair| !self.edge_count(pair));
        let counted = || {
            let pair = *open.first_chunk().filter(|pair: &&[usize; 2]| pair[0] == roles.target)?;
            let name = names::plain(self.names.get(roles.source));
            let is_key = ["edge", "interaction", "transaction", "record", "row", "link"]
                .iter()
                .any(|key| name.starts_with(key));
            let is_varied = || {
                pair.iter().all(|&at| self.is_text(at))
                    || self.values(pair[1]).len() * ROWS_FOR_AN_EDGE >= self.rows.len()
            };
            let is_count = self.rows.len() >= COUNTED_ROWS
                && self.counts_rows(roles.source)
                && is_varied()
                && !self.share_values(ends);
            (is_count || (is_key && self.is_unique(roles.source)))
                .then_some((pair, "follow one that may only number the rows"))
        };
        let timed = || {
            let pair = *open.first_chunk().filter(|pair: &&[usize; 2]| pair[0] == roles.target)?;
            self.may_be_time(roles.source, pair).then_some((pair, "follow one that may be a time"))
        };
        let rival = rival.map(|pair| (pair, "share their values"));
        let (rival, why) = rival.or(named).or_else(counted).or_else(timed)?;
        Some(self.rivalry(ends, rival, why))
    }

    /// Whether rows are like `time i j`. Sorted sources rise too, but they meet no target twice.
    fn may_be_time(&self, at: usize, pair: [usize; 2]) -> bool {
        let numbers = |at| self.cells(at).filter_map(whole);
        let is_apart = self.overlap(pair) > 2 * self.overlap([at, pair[0]]);
        let has_loops = self.rows.iter().any(|row| row.get(pair[0]) == row.get(pair[1]));
        let is_like_time = || {
            numbers(at).count() == self.rows.len()
                && numbers(at).is_sorted()
                && self.rows.len() >= COUNTED_ROWS
                && !has_loops
                && self.share_values(pair)
                && (self.edge_count([at, pair[0]]) < self.rows.len()
                    || numbers(at).max() > pair.into_iter().flat_map(numbers).max())
        };
        is_apart && ((self.values(at).len() > 1 && !self.may_hold_nodes(at)) || is_like_time())
    }

    fn rivalry(&self, ends: [usize; 2], [a, b]: [usize; 2], why: &str) -> String {
        let ([source, target], rivals) =
            (ends.map(|at| self.shown(at)), self.listed([a, b].into_iter()));
        format!(
            "columns {source} and {target} may not be the edge, as {rivals} {why}; `Input::source({})` `Input::target({})` takes those",
            a + 1,
            b + 1
        )
    }

    /// Whether all but the first row and column, which may name the others, are zeros and ones.
    fn is_matrix(&self) -> bool {
        let width = (0..self.stored).take_while(|&at| !self.is_unnamed_level(at)).count();
        let is_bits = |row: &Fields| (1..width).all(|at| matches!(whole(row.get(at)), Some(0 | 1)));
        width > 3 && self.rows.len() > 1 && self.rows[1..].iter().all(is_bits)
    }

    fn beats(&self, rival: [usize; 2], ends: [usize; 2]) -> bool {
        if !self.share_values(rival) {
            return false;
        }
        let (edges, own_edges) = (self.edge_count(rival), self.edge_count(ends));
        let (is_text, is_apart) = (self.is_text(rival[0]), !rival.contains(&ends[1]));
        let is_keyed = self.is_unique(ends[0]);
        let collapses = own_edges * ROWS_FOR_AN_EDGE <= self.rows.len() && edges >= 2 * own_edges;
        let shares_more = self.overlap(rival) > SHARED_ONE_IN * self.overlap(ends);
        (collapses && (is_apart || is_text))
            || (shares_more && (is_apart || is_text || is_keyed) && 2 * edges >= own_edges)
            || (shares_more && is_text && is_keyed && !is_apart)
            || (self.counts_rows(ends[0])
                && 4 * self.overlap(rival) > 3 * self.overlap(ends)
                && 2 * edges >= own_edges)
    }

    /// Whether the ends are different kinds of thing, and their ids meet or may yet.
    pub fn has_two_sides(&self, roles: &Roles) -> bool {
        let ends = [roles.source, roles.target];
        let names = ends.map(|at| self.names.get(at));
        let may_meet = || {
            self.overlap(ends) > 0
                || !(self.whole || self.is_text(ends[0]) || self.is_text(ends[1]))
        };
        id_space(names[0]) != id_space(names[1]) || (names::are_two_sides(names) && may_meet())
    }
}
