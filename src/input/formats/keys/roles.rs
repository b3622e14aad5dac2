//! Which columns of a table are a map's key, value and score.

use std::path::Path;

use serde_json::Value as Json;

use super::sink::EntrySink;
use crate::column::WeightKind;
use crate::error::Result;
use crate::input::bytes::bad_input;
use crate::input::reading::Reading;
use crate::input::roles::Columns;
use crate::input::rows::fields::Fields;
use crate::input::rows::json;
use crate::input::rows::names::position;

const SETTINGS: [&str; 3] = ["`Input::key`", "`Input::value`", "`Input::score`"];
pub(super) const NULL_VALUE: &str = "a null was stored as an empty value";
pub(super) const ROLES: [&str; 3] = ["key", "value", "score"];

/// The columns of the key, the value and the score.
pub(super) type EntryRoles = [Option<usize>; 3];

impl EntrySink<'_> {
    /// A role goes to the column that a setting names, or else to the one of its own name, or to the next one.
    pub(super) fn choose(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        names: &Fields,
    ) -> Result<EntryRoles> {
        let (options, width) = (&reading.options, names.len());
        let columns = Columns::named(names);
        let (settings, mut roles) = ([&options.key, &options.value, &options.score], [None; 3]);
        let wanted = if self.is_removal() { 1 } else { 3 };
        for at in 0..wanted {
            roles[at] =
                columns.asked(SETTINGS[at], settings[at]).map_err(|why| bad_input(path, why))?;
        }
        let is_stored = [true, self.shape.has_values, self.shape.scores.is_some()];
        let open = || (0..wanted).filter(|&at| settings[at].is_none());
        for at in open().filter(|&at| options.key.is_none() || is_stored[at]) {
            roles[at] = position(names, ROLES[at]).filter(|own| !roles.contains(&Some(*own)));
        }
        let has_none = roles[1].is_none() && roles[2].is_none();
        if has_none && is_stored == [true; 3] && width == 2 && !options.values && !self.is_removal()
        {
            return Err(bad_input(
                path,
                "the map has values and scores, and a row only one of them; say which with `Input::value` or `Input::score`",
            ));
        }
        let is_due = [
            true,
            options.values || (is_stored[1] && has_none),
            is_stored[2] && has_none && !(options.values && width == 2),
        ];
        for at in open().filter(|&at| is_due[at]) {
            let is_free = |own: &usize| {
                !roles.contains(&Some(*own)) && !names.get(*own).starts_with(b"__index_level_")
            };
            let lacking = || {
                bad_input(
                    path,
                    format!("no column is left for the {} ({} picks one)", ROLES[at], SETTINGS[at]),
                )
            };
            roles[at] = Some(roles[at].or_else(|| (0..width).find(is_free)).ok_or_else(lacking)?);
        }
        roles[0].ok_or_else(|| bad_input(path, "a map needs a column of keys"))?;
        let chosen = ROLES
            .iter()
            .zip(roles)
            .filter_map(|(role, at)| Some(format!("{role} = column {}", columns.shown(at?))));
        let mut note = Vec::from_iter(chosen).join(", ");
        let others = Vec::from_iter(
            (0..width).filter(|at| !roles.contains(&Some(*at)) && !self.is_removal()),
        );
        if !others.is_empty() {
            note += &format!(
                "; left out: {} (see `Input::value` and `Input::score`)",
                columns.listed(others.into_iter())
            );
        }
        reading.note(path, &note);
        self.shape.has_values |= roles[1].is_some();
        self.shape.scores = self.shape.scores.max(roles[2].map(|_| WeightKind::Int));
        Ok(roles)
    }

    /// Takes what an export says of its map.
    pub(super) fn describe(&mut self, description: &Json) {
        let scores = [("integer", WeightKind::Int), ("float", WeightKind::Float)];
        let scores = scores.into_iter().find(|(name, _)| description["schema"]["scores"] == *name);
        self.shape.has_values |= description["values"] == true;
        self.shape.is_compressed |= description["compressed"] == true;
        self.shape.scores = self.shape.scores.max(scores.map(|(_, kind)| kind));
        self.layout = json::layout(description);
    }
}
