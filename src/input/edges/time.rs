//! Finds the column that is the edges' time, and reads its cells.

use crate::column::{PropertyType, Timestamp, Value};
use crate::error::{Error, Result};
use crate::graph::{Graph, GraphBuilder, TimeSpec, check_time, conform};
use crate::input::options::{Column, DateOrder, Options};
use crate::input::roles::Columns;
use crate::input::rows::headings::Heading;
use crate::input::rows::moments::MomentReader;
use crate::input::rows::names;

pub(super) struct TimeColumn {
    pub spec: TimeSpec,
    /// What the input that is being read calls it.
    pub member: String,
    /// The type that its values must get, if that is known.
    pub kind: Option<PropertyType>,
    /// No table has named it yet, and the graph is a new one.
    is_open: bool,
    /// Some time was text, so its type is a guess.
    pub is_guessed: bool,
    moments: MomentReader,
}

impl TimeColumn {
    /// That of an update's graph, or else that of the options or of the builder.
    pub fn of(
        builder: &mut GraphBuilder,
        options: &Options,
        stored: Option<&Graph>,
    ) -> Option<Self> {
        let named = match &options.time {
            Some(Column::Name(name)) => Some(name.clone()),
            _ => None,
        };
        let tables = stored.map_or(&*builder.tables(), |graph| graph.tables());
        let kind = tables
            .time_column()
            .map(|time| time.kind.clone())
            .filter(|kind| *kind != PropertyType::Null);
        let (known, is_asked) =
            (tables.time.clone(), !matches!(options.time, None | Some(Column::None)));
        let is_open = known.is_none();
        let mut spec =
            known.or(is_asked.then(|| TimeSpec::new(named.as_deref().unwrap_or("time"))))?;
        let said = options.date_order.map(|order| order == DateOrder::DayFirst);
        spec.is_day_first = said.or(spec.is_day_first);
        if stored.is_none() {
            builder.set_time(spec.clone());
        }
        let mut moments = MomentReader::default();
        moments.order = spec.is_day_first.map(|is_day_first| {
            if is_day_first { DateOrder::DayFirst } else { DateOrder::MonthFirst }
        });
        Some(Self {
            member: named.unwrap_or(spec.name.clone()),
            spec,
            kind,
            is_open,
            is_guessed: false,
            moments,
        })
    }

    /// Where a table has it, if no setting says so: under its name, or without a header at its place in the build.
    pub fn find(&self, columns: &Columns, headings: &[Heading]) -> Option<Column> {
        let named = headings.iter().position(|one| one.name == self.spec.name);
        let place = (self.spec.place as usize)
            .checked_sub(1)
            .filter(|&at| at < columns.width && columns.names.get(at).is_empty());
        named
            .or_else(|| names::position(columns.names, &self.spec.name))
            .or(place)
            .map(|at| Column::Number(at + 1))
    }

    /// Takes the column of a table. The first gives the property its name.
    pub fn take(
        &mut self,
        builder: &mut GraphBuilder,
        at: usize,
        heading: &Heading,
        is_named: bool,
    ) {
        if std::mem::take(&mut self.is_open) {
            self.spec.place = if is_named { 0 } else { at as u64 + 1 };
            if is_named {
                self.spec.name.clone_from(&heading.name);
            }
            builder.set_time(self.spec.clone());
        }
        self.member.clone_from(if is_named { &heading.name } else { &self.spec.name });
    }

    /// Takes the type that the user or a header gives it. Integers then count a timestamp's units.
    pub fn declare(&mut self, builder: &mut GraphBuilder, kind: PropertyType) -> Result<()> {
        if !kind.is_time() {
            return Err(Error::invalid(format!(
                "a time is an integer, a float, a date or a timestamp, and not {kind}"
            )));
        }
        self.spec.counts_ticks |= matches!(kind, PropertyType::Timestamp(..));
        self.kind.get_or_insert(kind);
        builder.tables().time.iter_mut().for_each(|own| *own = self.spec.clone());
        Ok(())
    }

    #[inline]
    pub fn read(&mut self, value: Value<'_>) -> Result<Value<'static>> {
        let name = &self.spec.name;
        let value = match value {
            Value::Text(text) => {
                self.is_guessed |= self.kind.is_none();
                self.moments.read(text.trim_ascii())?
            }
            value => value.into_owned(),
        };
        check_time(name, &value)?;
        match (&self.kind, value) {
            (Some(PropertyType::Timestamp(unit, zone)), Value::Int(ticks))
                if self.spec.counts_ticks =>
            {
                Ok(Value::Timestamp(Timestamp { ticks, unit: *unit, zone: zone.clone() }))
            }
            (Some(kind), value) => conform(name, kind, value),
            (None, value) => Ok(value),
        }
    }
}
