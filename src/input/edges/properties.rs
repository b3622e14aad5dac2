//! Turns cells into the properties of the next node or edge.

use std::collections::{BTreeSet, HashMap};

use super::time::TimeColumn;
use crate::column::{PropertyType, TypeGuess, Value};
use crate::error::{Error, Result, listed, quoted};
use crate::graph::{Field, FieldId, FieldRole, GraphBuilder, Row, TableId, Tables, conform};
use crate::input::options::Options;
use crate::input::reading::Reading;
use crate::input::rows::headings::Heading;
use crate::input::rows::names::{marks_missing, plain};
use crate::input::rows::typed::Cell;
use crate::input::rows::values::{fit, parse};

/// The properties that a note names.
const SHOWN: usize = 24;
const LABELS_AT_HAND: usize = 8;

/// A column of a file that is kept.
#[derive(Clone)]
pub(crate) struct KeptColumn {
    /// Its place in the file's rows.
    pub at: usize,
    pub heading: Heading,
    /// The type that its file gives it. Delimited text gives none.
    pub stored: Option<PropertyType>,
    pub role: FieldRole,
    /// What its first rows make it. Such a float is written like `1,5`.
    pub assumed: Option<PropertyType>,
    /// It is the date of a time, and the time of day is in the next column.
    pub continues: bool,
    open: Option<OpenColumn>,
}

impl KeptColumn {
    pub fn new(at: usize, heading: Heading, stored: Option<PropertyType>) -> Self {
        Self {
            at,
            heading,
            stored,
            role: FieldRole::Property,
            assumed: None,
            continues: false,
            open: None,
        }
    }
}

/// Where its values go, for the node type of the last row.
#[derive(Clone)]
struct OpenColumn {
    table: Option<String>,
    field: FieldId,
    /// The type that the values must have, or else the guess that they feed.
    kind: Option<PropertyType>,
    guess: Option<usize>,
    is_time: bool,
}

struct GuessedColumn {
    table: Option<String>,
    name: String,
    field: FieldId,
    guess: TypeGuess,
    /// The first cell like `NA`. The guess leaves those out.
    mark: Option<String>,
}

#[derive(Default)]
pub(crate) struct PropertyReader {
    /// The values of the next node or edge.
    pub row: Row,
    /// Those of an export that is being read.
    pub exported: Option<Tables>,
    pub(super) time: Option<TimeColumn>,
    keeps_all: bool,
    /// A property called `weight` is the weights, if every edge has a number in it.
    pub finds_weights: bool,
    /// The names that were asked for, and those that came.
    asked: Vec<String>,
    seen: BTreeSet<String>,
    types: Vec<(String, PropertyType, bool)>,
    missing: Vec<String>,
    guessed: Vec<GuessedColumn>,
    /// Each guess that is settled, as a note gives it.
    stated: BTreeSet<String>,
    /// The members of objects, those of edges first.
    members: [HashMap<String, KeptColumn>; 2],
    /// The fields of the last few labels, each after its node type.
    labels: Vec<(String, String, FieldId)>,
}

fn is_called(name: &str, asked: &str) -> bool {
    name == asked
        || (plain(name.as_bytes()) == plain(asked.as_bytes())
            && !plain(asked.as_bytes()).is_empty())
}

fn shown(name: &str) -> String {
    quoted(name.as_bytes())
}

impl PropertyReader {
    pub(super) fn new(options: &Options, time: Option<TimeColumn>) -> Self {
        Self {
            time,
            keeps_all: options.properties == Some(None),
            asked: options.properties.clone().flatten().unwrap_or_default(),
            types: options
                .types
                .iter()
                .map(|(name, kind)| (name.clone(), kind.clone(), false))
                .collect(),
            missing: options.missing.clone(),
            ..Self::default()
        }
    }

    /// Whether any column might be kept.
    pub fn keeps_any(&self, builder: &GraphBuilder) -> bool {
        let has_columns = |known: &Tables| known.all_columns().next().is_some();
        self.keeps_all
            || self.time.is_some()
            || self.exported.is_some()
            || !self.asked.is_empty()
            || builder.known().is_some_and(has_columns)
    }

    /// Whether a column of the edges, or an attribute of the nodes, is kept.
    pub fn keeps(&mut self, builder: &GraphBuilder, is_of_nodes: bool, name: &str) -> bool {
        self.see(name);
        let is_known = |known: &Tables| {
            known.all_columns().any(|(table, column)| {
                column.name == name && (table != TableId::Edges) == is_of_nodes
            })
        };
        self.keeps_all
            || self.exported.is_some()
            || (!is_of_nodes && self.is_time(name))
            || self.asked.iter().any(|asked| is_called(name, asked))
            || builder.known().is_some_and(is_known)
    }

    /// Whether the input calls the edges' time so.
    pub fn is_time(&self, name: &str) -> bool {
        self.time.as_ref().is_some_and(|time| time.member == name)
    }

    /// Counts a name among those that can be asked for.
    pub fn see(&mut self, name: &str) {
        if !self.asked.is_empty() && !self.seen.contains(name) {
            self.seen.insert(name.to_owned());
        }
    }

    /// The problem, if a name was asked for that has not come.
    pub fn unseen(&self) -> Option<String> {
        let name =
            self.asked.iter().find(|asked| !self.seen.iter().any(|name| is_called(name, asked)))?;
        Some(format!(
            "`Input::properties` {} is no column: there are {}",
            shown(name),
            listed(self.seen.iter().map(String::as_str))
        ))
    }

    pub fn given_type(&mut self, name: &str) -> Option<PropertyType> {
        let (_, kind, is_used) =
            self.types.iter_mut().rfind(|(asked, ..)| is_called(name, asked))?;
        *is_used = true;
        Some(kind.clone())
    }

    /// Makes a column of the graph for it, even if no value comes.
    pub fn open(
        &mut self,
        builder: &mut GraphBuilder,
        table: Option<&str>,
        column: &mut KeptColumn,
    ) -> Result<()> {
        let (name, is_text) = (&column.heading.name, column.stored.is_none());
        if table.is_none() && self.is_time(name) {
            return self.open_time(builder, column);
        }
        let given = is_text.then(|| self.given_type(name)).flatten();
        let exported = self.exported.as_ref().and_then(|tables| tables.type_of(table, name));
        let known = builder.known_type(table, name).filter(|&kind| *kind != PropertyType::Null);

        let kind = known.or(exported).cloned().or(given).or(column.heading.kind.clone());
        self.stated.extend(
            column
                .assumed
                .iter()
                .filter(|_| kind.is_none())
                .map(|kind| format!("{} {kind}", shown(name))),
        );
        let kind = kind.or(column.assumed.clone());
        let field = Field::new(table, name, column.role);
        let mut guess = None;
        let field = match kind.as_ref().or(column.stored.as_ref()) {
            Some(kind) => builder.field(Field { kind: kind.clone(), ..field })?,
            None => {
                let at = self
                    .guessed
                    .iter()
                    .position(|own| own.table == field.table && own.name == *name)
                    .unwrap_or(self.guessed.len());
                if at == self.guessed.len() {
                    let (table, name) = (field.table.clone(), name.clone());
                    let field = builder.field(Field { is_unparsed: true, ..field })?;
                    self.guessed.push(GuessedColumn {
                        table,
                        name,
                        field,
                        guess: TypeGuess::default(),
                        mark: None,
                    });
                }
                self.guessed[*guess.insert(at)].field
            }
        };
        column.open = Some(OpenColumn {
            table: table.map(str::to_owned),
            field,
            kind,
            guess,
            is_time: false,
        });
        Ok(())
    }

    fn open_time(&mut self, builder: &mut GraphBuilder, column: &mut KeptColumn) -> Result<()> {
        let given = self.given_type(&column.heading.name).or(column.heading.kind.clone());
        let exported =
            self.exported.as_ref().and_then(|tables| tables.type_of(None, &column.heading.name));
        let Some(time) = &mut self.time else { return Ok(()) };
        given.map_or(Ok(()), |kind| time.declare(builder, kind))?;
        time.kind = time.kind.take().or(exported.cloned().filter(PropertyType::is_time));
        let kind = time
            .kind
            .clone()
            .or(column.stored.clone().filter(PropertyType::is_time))
            .unwrap_or_default();
        let field = builder
            .field(Field { kind, ..Field::new(None, &time.spec.name, FieldRole::Property) })?;
        column.open =
            Some(OpenColumn { table: None, field, kind: None, guess: None, is_time: true });
        Ok(())
    }

    /// Adds a cell to the row.
    #[inline]
    pub fn push(
        &mut self,
        builder: &mut GraphBuilder,
        table: Option<&str>,
        column: &mut KeptColumn,
        cell: &Cell,
    ) -> Result<()> {
        let is_declared = |text: &[u8]| self.missing.iter().any(|mark| mark.as_bytes() == text);
        let texts = match (cell, &column.stored) {
            (Cell::Text(text), None) => Some([&text[..]; 2]),
            (Cell::Padded(text), None) => Some([text.trim_ascii(), text]),
            _ => None,
        };
        let is_null = matches!(cell, Cell::Null | Cell::NullList | Cell::Value(Value::Null))
            || texts.is_some_and(|[bare, _]| is_declared(bare));
        if column.open.as_ref().is_none_or(|open| open.table.as_deref() != table) {
            let is_time = table.is_none() && self.is_time(&column.heading.name);
            if is_null && !is_time && builder.known_type(table, &column.heading.name).is_none() {
                return Ok(());
            }
            self.open(builder, table, column)?;
        }
        let (name, Some(OpenColumn { field, kind, guess, is_time, .. })) =
            (&column.heading.name, &column.open)
        else {
            return Ok(());
        };
        if let Some(time) = self.time.as_mut().filter(|_| *is_time) {
            let value = match cell.value(column.stored.as_ref().unwrap_or(&PropertyType::Null)) {
                _ if is_null => Value::Null,
                Value::Text(text) if column.assumed == Some(PropertyType::Float) => {
                    text.replace(',', ".").into()
                }
                value => value,
            };
            return self.row.push(*field, name, &time.read(value)?);
        }
        let misfit = |kind, value: &[u8]| {
            let advice = match marks_missing(value) {
                true => format!("`Input::missing(\"{}\")` leaves it out", value.escape_ascii()),
                false if matches!(kind, &PropertyType::Date | &PropertyType::Timestamp(..)) => {
                    "write it in ISO 8601, or see `Input::column_type`".to_owned()
                }
                false => "see `Input::column_type` and `Input::skip_bad_lines`".to_owned(),
            };
            Error::invalid(format!(
                "column {} is of type {kind}, unlike {} ({advice})",
                shown(name),
                quoted(value)
            ))
        };
        let value = match (texts, kind, guess) {
            _ if is_null && builder.known().is_none() => return Ok(()),
            _ if is_null => Value::Null,
            (Some([bare, padded]), _, &Some(at)) => {
                let GuessedColumn { guess, mark, .. } = &mut self.guessed[at];
                let is_mark = !guess.is_settled()
                    && marks_missing(bare)
                    && !bare.eq_ignore_ascii_case(b"nan");
                if is_mark && mark.is_none() {
                    *mark = Some(bare.escape_ascii().to_string());
                }
                let integer = (!is_mark)
                    .then(|| guess.observe(bare))
                    .flatten()
                    .filter(|_| bare.len() == padded.len());
                integer.unwrap_or_else(|| Value::text_or_bytes(padded))
            }
            (Some([bare, _]), Some(kind), _)
                if *kind == PropertyType::Float && column.assumed.as_ref() == Some(kind) =>
            {
                let text = String::from_utf8_lossy(bare);
                let value = Value::parse(&text.replace(',', "."), kind)
                    .filter(|_| !text.contains('.'))
                    .map(Value::into_owned);
                value.ok_or_else(|| misfit(kind, bare))?
            }
            (Some([bare, padded]), Some(kind), _) => {
                parse(if *kind == PropertyType::Text { padded } else { bare }, kind)
                    .ok_or_else(|| misfit(kind, bare))?
            }
            (_, kind, _) => {
                match (cell.value(column.stored.as_ref().unwrap_or(&PropertyType::Null)), kind) {
                    (value, Some(kind)) if !kind.holds(&value) => {
                        fit(value.clone(), kind).map_or_else(|| conform(name, kind, value), Ok)?
                    }
                    (value, _) => value,
                }
            }
        };
        self.row.push(*field, name, &value)
    }

    /// Adds a member of an object to the row. A cell of text is yet to be read as the property's type.
    pub fn set(
        &mut self,
        builder: &mut GraphBuilder,
        table: Option<&str>,
        key: &str,
        heading: impl FnOnce() -> Heading,
        cell: &Cell,
    ) -> Result<()> {
        let side = usize::from(table.is_some());
        let stored = (!matches!(cell, Cell::Text(_))).then_some(PropertyType::Null);
        let known =
            self.members[side].remove_entry(key).filter(|(_, column)| column.stored == stored);
        let (key, mut column) =
            known.unwrap_or_else(|| (key.to_owned(), KeptColumn::new(0, heading(), stored)));
        if key == "weight" && table.is_none() && self.finds_weights {
            column.role = FieldRole::Weight;
        }
        let outcome = self.push(builder, table, &mut column, cell);
        self.members[side].insert(key, column);
        outcome
    }

    /// Gives the node a label, unless that is its type.
    pub fn add_label(
        &mut self,
        builder: &mut GraphBuilder,
        table: &str,
        label: &str,
    ) -> Result<()> {
        if label.is_empty() || label == table {
            return Ok(());
        }
        let known = self.labels.iter().find(|known| known.0 == table && known.1 == label);
        let field = match known {
            Some(&(.., field)) => field,
            None => {
                let field = builder.field(Field::new(Some(table), label, FieldRole::Label))?;
                self.labels.truncate(LABELS_AT_HAND - 1);
                self.labels.insert(0, (table.to_owned(), label.to_owned(), field));
                field
            }
        };
        self.row.push(field, label, &true.into())
    }

    /// Adds the labels that a cell lists, or splits by semicolons. In an update they replace the node's others.
    pub fn set_labels(
        &mut self,
        builder: &mut GraphBuilder,
        table: &str,
        cell: &Cell,
    ) -> Result<()> {
        if builder.known().is_some() {
            self.row.push(
                builder.field(Field::new(Some(table), "", FieldRole::OtherLabels))?,
                "",
                &Value::Null,
            )?;
        }
        let mut add = |label: &str| self.add_label(builder, table, label);
        match cell.value(&PropertyType::Null) {
            Value::Null => Ok(()),
            Value::List(labels) => labels
                .iter()
                .filter(|label| !label.is_null())
                .try_for_each(|label| add(&label.to_string())),
            labels => labels.to_string().split(';').try_for_each(|label| add(label.trim())),
        }
    }

    /// Settles the guesses, and states them.
    pub fn finish(&mut self, builder: &mut GraphBuilder, reading: &mut Reading) -> Result<()> {
        self.unseen().map_or(Ok(()), |problem| Err(Error::invalid(problem)))?;
        let mut stated = Vec::from_iter(std::mem::take(&mut self.stated));
        let guessed = self.time.iter().filter(|time| time.is_guessed);
        stated.extend(
            guessed.map(|time| format!("{} {}", shown(&time.spec.name), builder.time_kind())),
        );
        for GuessedColumn { table, name, field, guess, mark } in &self.guessed {
            let name = shown(
                &table
                    .iter()
                    .filter(|table| !table.is_empty())
                    .chain([name])
                    .cloned()
                    .collect::<Vec<_>>()
                    .join("."),
            );
            let kind = match (guess.kind(), mark) {
                (kind, None) | (kind @ PropertyType::Text, _) => kind,
                (kind, Some(mark)) => {
                    let otherwise = if kind == PropertyType::Null {
                        String::new()
                    } else {
                        format!(", and the others as {kind}")
                    };
                    reading.remark(format!("column {name} is text because it holds {}; `Input::missing(\"{mark}\")` reads that as missing{otherwise}", shown(mark)), true);
                    PropertyType::Text
                }
            };
            stated.push(format!("{name} {kind}"));
            builder.field_mut(*field).kind = kind;
        }
        for some in stated.chunks(SHOWN) {
            reading.remark(
                format!("types were guessed (`Input::column_type` overrides): {}", some.join(", ")),
                false,
            );
        }
        for (name, ..) in self.types.iter().filter(|(.., is_used)| !is_used) {
            reading.remark(format!("`Input::column_type` is not used for {}, which is no property in delimited text", shown(name)), true);
        }
        Ok(())
    }
}
