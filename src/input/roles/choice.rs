//! Gives the columns of a table their roles: by setting, then by name, then by place.

use super::columns::{Columns, Expected, Roles};
use crate::error::quoted;
use crate::input::options::{Column, Options};
use crate::input::rows::names::{self, LABELS, WEIGHTS};
use crate::input::rows::number::{digits, is_number};

/// The letters in a date or a time, as in `2024-01-31T12:00Z`.
const LETTERS_IN_A_DATE: usize = 2;

/// Whether a cell of Gephi's `Type` says directed, if it says either.
pub(crate) fn direction(cell: &[u8]) -> Option<bool> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word.as_bytes());
    if is("directed") { Some(true) } else { (is("undirected") || is("mutual")).then_some(false) }
}

impl Columns<'_> {
    /// The roles, or why they are not clear. No column among `properties` is a label or a weight by its place.
    pub(super) fn roles(
        &self,
        options: &Options,
        expected: Option<Expected>,
        properties: &[usize],
    ) -> Result<Roles, String> {
        let mut source = self.asked("`Input::source`", &options.source)?;
        let mut target = self.asked("`Input::target`", &options.target)?;
        let mut label = self.asked("`Input::label`", &options.label)?;
        let mut weight = self.asked("`Input::weight`", &options.weight)?;
        let mut time = self.asked("`Input::time`", &options.time)?;
        let asked = [source, target, label, weight, time];
        if (1..5).any(|at| asked[at].is_some() && asked[..at].contains(&asked[at])) {
            return Err(
                "two of `Input::source`, `Input::target`, `Input::label`, `Input::weight` and `Input::time` name \
                 one column"
                    .to_owned(),
            );
        }
        let mut free: Vec<_> = (0..self.width).filter(|&at| !asked.contains(&Some(at))).collect();
        let lacking = |ends: [Option<usize>; 2]| ends.iter().filter(|end| end.is_none()).count();

        if let Some(ends) = names::ends(self.names) {
            let mut named = |first, second| {
                take(&mut free, |at| at == first).or_else(|| {
                    // With `to` as the source, the target is `from`.
                    take(&mut free, |at| at == second && [source, target].contains(&Some(first)))
                })
            };
            (source, target) = (
                source.or_else(|| named(ends.source, ends.target)),
                target.or_else(|| named(ends.target, ends.source)),
            );
        }
        let ends_are_known = source.is_some() || target.is_some();
        self.drop_unnamed_levels(&mut free, lacking([source, target]));
        let spare = |free: &[usize]| free.len() > lacking([source, target]);
        let direction = take(&mut free, |at| self.gives_direction(at));
        if options.weight.is_none() && expected.is_none_or(|e| e.weights) && spare(&free) {
            weight = self.take_named(&mut free, WEIGHTS);
        }
        if options.label.is_none() && expected.is_none_or(|e| e.labels) && spare(&free) {
            label = self.take_named(&mut free, LABELS);
        }
        while spare(&free) && take(&mut free, |at| self.is_index(at)).is_some() {}

        let outside = self.pair_with_a_folder(&free);
        free.retain(|&at| at < self.stored || self.is_level(at) || expected.is_some());
        let mut is_by_place = !ends_are_known;
        if !ends_are_known && let Some(mut ends) = outside.or_else(|| self.paired_ends(&free)) {
            // pandas shows its index first, and stores it last.
            ends.sort_by_key(|&at| !self.is_level(at));
            free.retain(|at| !ends.contains(at));
            (source, target, is_by_place) = (Some(ends[0]), Some(ends[1]), false);
        } else if self.starts_at_index(&free, source.or(target)) {
            let mut level = || take(&mut free, |at| self.is_level(at));
            (source, target) = (source.or_else(&mut level), target.or_else(&mut level));
        } else if !ends_are_known
            && label.is_none()
            && options.label.is_none()
            && let [first, second, third, ..] = free[..]
            && third < self.stored
            && !self.is_level(third)
        {
            self.check_is_pair([first, second, third], expected)?;
        }
        let mut next = || take(&mut free, |_| true);
        let (Some(source), Some(target)) = (source.or_else(&mut next), target.or_else(&mut next))
        else {
            return Err(
                "an edge needs two columns; `Input::delimiter` sets what splits them, and a list \
                        of nodes goes under `Input::nodes`"
                    .to_owned(),
            );
        };
        if options.target.is_none() && names::plain(self.names.get(target)) == "weight" {
            return Err(
                "the header names a weight, but no two ends (`Input::source` and `Input::target` pick them)"
                    .to_owned(),
            );
        }
        if let Some(Expected { labels, weights, times }) = expected {
            let no_label =
                "the graph has labels, so each edge needs one (`Input::label` picks its column)";
            let no_weight =
                "the graph has weights, so each edge needs one (`Input::weight` picks its column)";
            let mut next = || take(&mut free, |at| !properties.contains(&at));
            if labels {
                label = Some(label.or_else(&mut next).ok_or(no_label)?);
            }
            if weights {
                weight = Some(weight.or_else(&mut next).ok_or(no_weight)?);
            }
            if times && options.time.is_none() {
                time = take(&mut free, |at| self.names.get(at).is_empty());
            }
        }
        Ok(Roles { source, target, label, weight, time, direction, is_by_place })
    }

    pub fn asked(&self, setting: &str, column: &Option<Column>) -> Result<Option<usize>, String> {
        match column {
            None | Some(Column::None) => Ok(None),
            Some(Column::Number(number)) if (1..=self.width).contains(number) => {
                Ok(Some(number - 1))
            }
            Some(Column::Number(number)) => {
                Err(format!("{setting} {number} is no column: they go from 1 to {}", self.width))
            }
            Some(Column::Name(name)) => {
                names::position(self.names, name).map(Some).ok_or_else(|| {
                    let known = match self.names.filled() {
                        0 => "no header was found (pass `Input::header(true)` if there is one)"
                            .to_owned(),
                        _ => format!("there are {}", self.listed(0..self.width)),
                    };
                    format!("{setting} {} is no column: {known}", quoted(name.as_bytes()))
                })
            }
        }
    }

    fn is_empty(&self, at: usize) -> bool {
        !self.rows.is_empty()
            && self.cells(at).next().is_none()
            && !self.rows.iter().any(|r| r.escaped)
    }

    fn take_named(&self, free: &mut Vec<usize>, words: &[&str]) -> Option<usize> {
        let is_called = |at, word: &str| {
            names::plain(self.names.get(at)) == word && (self.keeps_empty || !self.is_empty(at))
        };
        // Neo4j's `:TYPE` is the label even beside a property that is called so.
        take(free, |at| words == LABELS && self.names.get(at).ends_with(b":TYPE"))
            .or_else(|| words.iter().find_map(|word| take(free, |at| is_called(at, word))))
    }

    fn gives_direction(&self, at: usize) -> bool {
        names::plain(self.names.get(at)) == "type"
            && self.cells(at).next().is_some_and(|cell| direction(cell).is_some())
    }

    /// Whether a column only numbers the rows, as pandas and databases write one.
    fn is_index(&self, at: usize) -> bool {
        let name = names::plain(self.names.get(at));
        let numbers = || self.cells(at).map(digits);
        let rises = numbers().zip(numbers().skip(1)).all(|(a, b)| a.is_some() && a < b);
        let is_unnamed = at == 0 && name.is_empty() && !self.names.get(1).is_empty();
        let is_key = ["index", "unnamed0", "edgeid", "rowid"].contains(&&name[..]);
        // An `id` may also be the source, as in `id, parent, name`.
        let precedes_ends =
            || self.share_values([at + 1, at + 2]) && !self.share_values([at, at + 1]);
        is_unnamed
            || (is_key && (rises || self.is_unique(at)))
            || (name == "id" && (rises || (self.is_unique(at) && precedes_ends())))
    }

    /// The free columns whose names make a pair, unless the first two have as good a claim.
    fn paired_ends(&self, free: &[usize]) -> Option<[usize; 2]> {
        let pair_among = |free: &[usize]| {
            let (ends, is_sure) =
                names::paired(&free.iter().map(|&at| self.names.get(at)).collect())?;
            Some((ends.map(|at| free[at]), is_sure))
        };
        let first_two = *free.first_chunk()?;
        let (ends, is_sure) = pair_among(&first_two).or_else(|| pair_among(free))?;
        (first_two.contains(&ends[0]) || (is_sure && !self.share_values(first_two))).then_some(ends)
    }

    /// A partition's column and the first in the file, if their names make a pair and the first two do not.
    fn pair_with_a_folder(&self, free: &[usize]) -> Option<[usize; 2]> {
        let is_pair = |pair: [usize; 2]| {
            names::paired(&pair.iter().map(|&at| self.names.get(at)).collect()).is_some()
        };
        let (stored, outside) = free.split_at(free.partition_point(|&at| at < self.stored));
        let &first =
            stored.first().filter(|_| !stored.first_chunk().is_some_and(|&two| is_pair(two)))?;
        outside.iter().map(|&at| [at, first]).find(|&pair| is_pair(pair))
    }

    /// Stops unless the first two of three columns are clearly the edge.
    fn check_is_pair(&self, columns: [usize; 3], expected: Option<Expected>) -> Result<(), String> {
        // A date or a time is no more a node's name than a number is.
        let is_figure = |cell: &[u8]| {
            is_number(cell)
                || cell[0].is_ascii_digit()
                    && cell.iter().filter(|b| b.is_ascii_alphabetic()).count() <= LETTERS_IN_A_DATE
        };
        let is_text =
            |at| self.cells(at).filter(|cell| is_figure(cell)).count() * 2 < self.cells(at).count();
        let [first, second, third] = columns.map(is_text);
        let in_export_order = expected.is_some_and(|expected| expected.labels) && first == second;
        let is_attribute =
            self.names.get(columns[0]).is_empty() && !self.names.get(columns[2]).is_empty();
        if !second || first != third || in_export_order || is_attribute || self.is_empty(columns[2])
        {
            return Ok(());
        }
        let [first, second, third] = columns.map(|at| at + 1);
        Err(format!(
            "it is not clear which columns are the edge: pass `Input::label({second})` for `head \
             relation tail`, `Input::label({third})` for `source target label`, \
             `Input::source({first})` `Input::target({second})` to leave the rest out, \
             `Input::format(Format::AdjacencyList)` for lists of neighbours, or \
             `Input::delimiter` if names hold blanks"
        ))
    }
}

fn take(free: &mut Vec<usize>, fits: impl Fn(usize) -> bool) -> Option<usize> {
    free.iter().position(|&at| fits(at)).map(|place| free.remove(place))
}
