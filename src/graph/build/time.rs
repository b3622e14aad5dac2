//! The time that each edge must bring to a builder of a graph with times.

use super::GraphBuilder;
use super::rows::Row;
use crate::column::{PropertyType, Value};
use crate::error::{Error, Result, quoted};
use crate::graph::Repeats;
use crate::graph::tables::{TimeSpec, check_time};

impl GraphBuilder {
    /// Makes this property the edges' time, by which they can be [asked for](crate::Events). Call it before the first edge.
    ///
    /// Each edge must then [come with](Self::add_with) it: an integer, a float, a date or a timestamp. Repeated edges are
    /// kept, unless there is [another rule](Self::with_repeats).
    #[must_use]
    pub fn with_time(mut self, property: &str) -> Self {
        self.set_time(TimeSpec::new(property));
        self
    }

    pub(crate) fn set_time(&mut self, time: TimeSpec) {
        self.tables.time = Some(time);
        if self.repeats().is_none() {
            self.set_repeats(Repeats::Keep, Repeats::Keep);
        }
    }

    pub(crate) fn time_kind(&self) -> &PropertyType {
        &self.time_kind
    }

    /// Refuses a row without a time that suits the others. Gives the type that they need now, if that is new.
    #[inline]
    pub(super) fn check_time(&self, row: &Row) -> Result<Option<PropertyType>> {
        let Some(TimeSpec { name, .. }) = &self.tables.time else { return Ok(None) };
        let fields = self.pending.as_ref().map_or(&[][..], |pending| &pending.rows.fields);
        let own = row.values().filter(|(field, _)| fields[field.0].name == *name).last();
        let time = own.map_or(Value::Null, |(_, value)| value);
        check_time(name, &time)?;
        if self.time_kind.holds(&time) {
            return Ok(None);
        }
        let own = PropertyType::of(&time);
        self.time_kind.join_times(&own).map(Some).ok_or_else(|| {
            let shown = quoted(time.to_string().as_bytes());
            Error::invalid(format!(
                "the times so far are of type {}, unlike the {own} {shown}",
                self.time_kind
            ))
        })
    }
}
