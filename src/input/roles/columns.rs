//! A table's columns and their roles, and how notes name them.

use std::fmt::Write;

use crate::error::quoted;
use crate::input::rows::fields::Fields;

/// What the edges of an update carry, because its graph does.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub labels: bool,
    pub weights: bool,
    pub times: bool,
}

/// The column that holds each part of an edge.
#[derive(Clone, Copy)]
pub(crate) struct Roles {
    pub source: usize,
    pub target: usize,
    pub label: Option<usize>,
    pub weight: Option<usize>,
    pub time: Option<usize>,
    /// Gephi's `Type`, which says of each edge whether it is directed.
    pub direction: Option<usize>,
    /// Neither a setting nor the names said which columns the ends are.
    pub is_by_place: bool,
}

/// What is known of a table's columns before it is read.
pub(crate) struct Columns<'a> {
    pub width: usize,
    /// Those from here on are not in the file, and take a role only by their names.
    pub stored: usize,
    /// The columns that were the levels of pandas's index.
    pub index: &'a [usize],
    /// A name is empty where a column has none.
    pub names: &'a Fields,
    /// The first rows.
    pub rows: &'a [Fields],
    /// Those are all the rows.
    pub whole: bool,
    /// A column keeps the role that its name gives it even if it is empty in those rows.
    pub keeps_empty: bool,
}

impl<'a> Columns<'a> {
    /// Columns of which only the names are known.
    pub fn named(names: &'a Fields) -> Self {
        let width = names.len();
        Self { width, stored: width, index: &[], names, rows: &[], whole: false, keeps_empty: true }
    }

    /// A column's cells in the first rows, without the empty ones.
    pub fn cells(&self, at: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows.iter().map(move |row| row.get(at)).filter(|cell| !cell.is_empty())
    }

    /// `source = column 1, target = column 2`
    pub fn describe(&self, roles: &Roles) -> String {
        let mut text = String::new();
        for (role, at) in roles.iter() {
            let _ = write!(text, ", {role} = column {}", self.shown(at));
        }
        text.split_off(2)
    }

    /// The columns that have no role.
    pub fn others(&self, roles: &Roles) -> Vec<usize> {
        let unused =
            |&at: &usize| roles.iter().all(|(_, used)| used != at) && !self.is_unnamed_level(at);
        (0..self.width).filter(unused).collect()
    }

    /// The note on the columns that are left out, if there are any.
    pub fn left_out(&self, left: &[usize]) -> Option<String> {
        let (noun, verb) = if left.len() == 1 { ("column", "was") } else { ("columns", "were") };
        let listed = self.listed(left.iter().copied());
        (!left.is_empty()).then(|| {
            format!("{noun} {listed} {verb} left out; `Input::properties` keeps any, and `Input::weight` or `Input::label` one")
        })
    }

    pub fn shown(&self, at: usize) -> String {
        match self.names.get(at) {
            [] => format!("{}", at + 1),
            name => format!("{} ({})", at + 1, quoted(name)),
        }
    }

    pub fn listed(&self, columns: impl ExactSizeIterator<Item = usize>) -> String {
        const SHOWN: usize = 12;
        let more = columns.len().checked_sub(SHOWN).filter(|&more| more > 0);
        let mut shown: Vec<_> = columns.take(SHOWN).map(|at| self.shown(at)).collect();
        shown.extend(more.map(|more| format!("{more} more")));
        match shown.pop() {
            Some(last) if !shown.is_empty() => format!("{} and {last}", shown.join(", ")),
            last => last.unwrap_or_default(),
        }
    }
}

impl Roles {
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let Self { source, target, label, weight, time, direction, .. } = *self;
        let names = ["source", "target", "label", "weight", "time", "direction"];
        let columns = [Some(source), Some(target), label, weight, time, direction];
        names.into_iter().zip(columns).filter_map(|(role, at)| Some((role, at?)))
    }
}
