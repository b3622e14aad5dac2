//! Roles for each part of an input, by the names that earlier parts had.

use super::columns::{Columns, Expected, Roles};
use crate::input::options::{Column, Options};
use crate::input::rows::fields::{Dialect, Fields};

#[derive(Default)]
pub(crate) struct EarlierParts {
    /// The last header of delimited text, and whether it was all of its part.
    pub header: Option<(Fields, bool)>,
    /// The first part was one row of names, and was read as an edge.
    pub had_lone_row: bool,
    /// The last header of a table of nodes.
    pub nodes: Option<(Fields, Dialect)>,
    last: Option<(Fields, Roles)>,
}

impl EarlierParts {
    /// The roles, or why they are not clear.
    pub fn roles(
        &mut self,
        columns: &Columns,
        options: &Options,
        expected: Option<Expected>,
        properties: &[usize],
    ) -> Result<Roles, String> {
        let mut options = options.clone();
        if let Some((names, roles)) = &self.last {
            if names.iter().eq(columns.names.iter()) {
                // A column that was empty there had no role.
                let [source, target] =
                    [roles.source, roles.target].map(|at| Some(Column::Number(at + 1)));
                let own =
                    columns.roles(&Options { source, target, ..options }, expected, properties);
                let gained = |role: fn(Roles) -> Option<usize>| {
                    let is_free = |&at: &usize| roles.iter().all(|(_, used)| used != at);
                    role(*roles).or(own.clone().ok().and_then(role).filter(is_free))
                };
                let (label, weight) = (gained(|own| own.label), gained(|own| own.weight));
                let roles = Roles { label, weight, is_by_place: false, ..*roles };
                self.last = Some((columns.names.clone(), roles));
                return Ok(roles);
            }
            let here = |at| {
                let name = Some(names.get(at)).filter(|name| !name.is_empty())?;
                columns.names.iter().position(|own| own == name).map(|at| Column::Number(at + 1))
            };
            let ends = here(roles.source)
                .zip(here(roles.target))
                .filter(|(source, target)| source != target);
            if let (Some((source, target)), None, None) = (ends, &options.source, &options.target) {
                (options.source, options.target) = (Some(source), Some(target));
            }
        }
        let roles = columns.roles(&options, expected, properties)?;
        if columns.names.iter().take(columns.stored).any(|name| !name.is_empty()) {
            self.last = Some((columns.names.clone(), roles));
        }
        Ok(roles)
    }
}
