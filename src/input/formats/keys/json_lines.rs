//! A map from the members of JSON Lines.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::roles::{NULL_VALUE, ROLES};
use super::sink::EntrySink;
use crate::error::{Error, Result, quoted};
use crate::input::bytes::Lines;
use crate::input::options::Column;
use crate::input::reading::Reading;
use crate::input::rows::json::{self, JsonLine};
use crate::input::rows::number;
use crate::kind::Kind;

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, sink: &mut EntrySink) -> Result<()> {
    let options = reading.options.clone();
    let name = |setting: &Option<Column>, role: usize| match setting {
        Some(Column::Name(name)) => Some(name.clone()),
        Some(Column::Number(number)) => Some(number.to_string()),
        Some(Column::None) => None,
        None => Some(ROLES[role].to_owned()),
    };
    let [key, value, score] =
        [name(&options.key, 0), name(&options.value, 1), name(&options.score, 2)];
    json::read(reading, lines, Kind::Map, |reading, lines, line| {
        let record = match line {
            JsonLine::Description(description) => {
                if !options.names_entry_columns() {
                    sink.describe(description);
                }
                return Ok(());
            }
            JsonLine::Record(record) => record,
        };
        let key = json::member(record, key.as_deref().unwrap_or("key"))?;
        if options.key.is_some()
            && key.is_f64()
            && key.as_f64().is_some_and(|number| number.abs() >= 2f64.powi(53))
        {
            return Err(Error::invalid(
                "the key is a number too long to read exactly; put it in quotes",
            ));
        } else if !options.names_entry_columns()
            && sink.shape.scores.is_none()
            && record["score"].is_number()
        {
            reading
                .note(lines.path(), "the member \"score\" was left out (`Input::score` keeps it)");
        }
        let key = json::bytes(key)?;
        if sink.is_removal() {
            return sink.put(&key, None, None);
        }
        let value = match value.as_ref().map(|name| (name, record.get(name))) {
            Some((name, None)) if options.value.is_some() => {
                return Err(Error::invalid(format!("the line has no {}", quoted(name.as_bytes()))));
            }
            Some((_, Some(Json::Null))) if options.value.is_some() => {
                reading.warn(lines.path(), NULL_VALUE);
                Some(Cow::default())
            }
            Some((_, Some(own))) if options.key.is_none() || options.value.is_some() => {
                Some(json::bytes(own)?)
            }
            Some(_)
                if options.key.is_some()
                    && sink.shape.has_values
                    && (options.values || options.score.is_none()) =>
            {
                reading.note(
                    lines.path(),
                    "each value is its whole line (`Input::value` picks a member)",
                );
                Some(lines.line().trim_ascii().into())
            }
            _ => None,
        };
        let score = score.as_ref().filter(|name| {
            options.score.is_some() || (sink.needs_scores() && record.get(name).is_some())
        });
        let score = score
            .map(|name| number::score(&json::bytes(json::member(record, name)?)?, false))
            .transpose()?;
        sink.put(&key, value.as_deref(), score)
    })
}
