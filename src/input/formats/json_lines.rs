//! Graphs as JSON Lines: our own exports, and any objects with a source and a target.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Map, Value};

use crate::error::{Error, Result, quoted};
use crate::input::bytes::{Lines, PartitionValues, Preview, bad_input};
use crate::input::edges::{CellRules, EdgeSink, TableAbout};
use crate::input::options::Column;
use crate::input::reading::Reading;
use crate::input::roles::Columns;
use crate::input::rows::fields::Fields;
use crate::input::rows::headings::{Heading, Marker};
use crate::input::rows::json::{self, JsonLine};
use crate::input::rows::names::{self, LABELS, WEIGHTS};
use crate::input::rows::typed::{Cell, SAMPLE_ROWS};
use crate::input::rows::values::from_json;
use crate::kind::Kind;

/// The most members that are taken for columns.
const MEMBER_LIMIT: usize = 1024;

/// The members that hold the source, the target, the label, the weight and the direction.
struct MemberNames {
    roles: [Option<String>; 5],
    /// Those of the first lines, unless this is an export.
    known: Option<BTreeSet<String>>,
    /// Whether each member that has come is a property.
    kept: HashMap<String, bool>,
}

pub(super) fn read(
    reading: &mut Reading,
    lines: &mut Lines,
    preview: &Preview,
    partition: &PartitionValues,
    edges: &mut EdgeSink,
) -> Result<()> {
    let (mut members, mut id) = (None, None);
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let constants: Map<_, _> =
        partition.iter().map(|(name, value)| (text(name), text(value).into())).collect();
    json::read(reading, lines, Kind::Graph, |reading, lines, line| {
        let record = match line {
            JsonLine::Description(description) => {
                let has = edges.describe(reading, lines.path(), description)?;
                let roles = [
                    ("source", true),
                    ("target", true),
                    ("label", has.labels),
                    ("weight", has.weights),
                    ("type", false),
                ];
                members = Some(MemberNames {
                    roles: roles.map(|(name, has)| has.then(|| name.to_owned())),
                    known: None,
                    kept: HashMap::new(),
                });
                return Ok(());
            }
            JsonLine::Record(record) => {
                record.as_object().ok_or_else(|| Error::invalid("the line is no JSON object"))?
            }
        };
        if edges.keeps_columns() && has_wide_integer(lines.line()) {
            reading.warn_line(
                lines,
                "an integer past 64 bits is read as a float; in quotes it stays as it is",
            );
        }
        if let Some(node) = record.get("node").filter(|_| edges.properties.exported.is_some()) {
            let node = cell(node, true)?;
            edges.add_listed_node(&node, ("line", lines.number()), |edges, table| {
                let labels = record.get("labels").map(|labels| Cell::Value(from_json(labels)));
                labels.map_or(Ok(()), |labels| {
                    edges.properties.set_labels(edges.builder, table, &labels)
                })?;
                set_exported(record, Some(table), edges)
            })?;
        } else if edges.takes_nodes() && members.is_none() {
            let id: &String = match &id {
                Some(id) => id,
                None => id.insert(start_nodes(reading, lines, record, edges)?),
            };
            add_node(id, [record, &constants], lines, edges)?;
        } else if let Some(node) = lone_node(record) {
            let cells = [cell(node, true)?, Cell::Null];
            let rules = CellRules { has_lone_nodes: true, takes_nan: true };
            edges.add_cells([Some(&cells[0]), Some(&cells[1]), None, None, None], rules)?;
        } else {
            let members = match &mut members {
                Some(members) => members,
                None => {
                    members.insert(guess(reading, lines, preview, [record, &constants], edges)?)
                }
            };
            members.fill([record, &constants], edges)?;
            members.check(reading, lines, record, edges)?;
            members.add(reading, lines, [record, &constants], edges)?;
        }
        edges.give_notes(reading, lines);
        Ok(())
    })
}

/// Whether a line has a number without a point that serde_json would round.
fn has_wide_integer(line: &[u8]) -> bool {
    let is_wide = |word: &[u8]| {
        let word = word.trim_ascii();
        let digits = word.strip_prefix(b"-").unwrap_or(word);
        digits.len() > 18
            && digits.iter().all(u8::is_ascii_digit)
            && str::from_utf8(word)
                .is_ok_and(|word| word.parse::<i64>().is_err() && word.parse::<u64>().is_err())
    };
    line.split(|byte| b":,[]}".contains(byte)).any(is_wide)
}

/// Gives the next node or edge the properties that an export lists for it.
fn set_exported(
    record: &Map<String, Value>,
    table: Option<&str>,
    edges: &mut EdgeSink,
) -> Result<()> {
    let properties = record.get("properties").and_then(Value::as_object).into_iter().flatten();
    properties.into_iter().try_for_each(|(name, value)| {
        edges.properties.set(
            edges.builder,
            table,
            name,
            || Heading::bare(name),
            &Cell::Value(from_json(value)),
        )
    })
}

/// Starts on a table of nodes, and gives the member that is their id.
fn start_nodes(
    reading: &mut Reading,
    lines: &Lines,
    record: &Map<String, Value>,
    edges: &mut EdgeSink,
) -> Result<String> {
    let names: Fields = record.keys().collect();
    let columns = edges.start_nodes(reading, lines.path(), &names, Some(&[]), None)?;
    Ok(String::from_utf8_lossy(names.get(columns.id)).into_owned())
}

fn add_node(
    id: &str,
    [record, constants]: [&Map<String, Value>; 2],
    lines: &Lines,
    edges: &mut EdgeSink,
) -> Result<()> {
    edges.add_listed_node(
        &cell(record.get(id).unwrap_or(&Value::Null), true)?,
        ("line", lines.number()),
        |edges, table| {
            constants.iter().chain(record).filter(|(name, _)| *name != id).try_for_each(
                |(name, value)| {
                    let (cell, heading) =
                        (Cell::Value(from_json(value)), || Heading::of(name, id.contains(':')));
                    match name.contains([':', '~']).then(heading).and_then(|heading| heading.marker)
                    {
                        Some(Marker::Label) => {
                            edges.properties.set_labels(edges.builder, table, &cell)
                        }
                        Some(Marker::Ignored) => Ok(()),
                        _ => edges.properties.set(edges.builder, Some(table), name, heading, &cell),
                    }
                },
            )
        },
    )
}

fn lone_node(record: &Map<String, Value>) -> Option<&Value> {
    record.get("node").filter(|_| record.len() == 1)
}

/// Takes the members of the first objects as the columns of a table.
fn guess(
    reading: &mut Reading,
    lines: &Lines,
    preview: &Preview,
    [record, constants]: [&Map<String, Value>; 2],
    edges: &mut EdgeSink,
) -> Result<MemberNames> {
    let is_nested = |value: &Value| value.is_array() || value.is_object();
    if record.len() > 1 && record.values().all(is_nested) && preview.lines().count() == 1 {
        let problem = "this is one object of columns or lists; write an edge on each line, as pandas does with \
                       to_json(orient='records', lines=True)";
        return Err(bad_input(lines.path(), problem));
    }
    let parsed: Vec<_> =
        preview.lines().take(SAMPLE_ROWS).filter_map(|line| json::parse(line).ok()).collect();
    let objects = || {
        parsed
            .iter()
            .filter_map(Value::as_object)
            .filter(|object| lone_node(object).is_none() && !object.contains_key("tersedb"))
    };
    let mut known: BTreeSet<_> =
        record.keys().chain(objects().flat_map(Map::keys)).cloned().collect();
    let mut options = reading.options.clone();
    // The first weight may come later.
    if let Some(Column::Name(name)) =
        options.weight.as_ref().filter(|_| !preview.whole || parsed.len() == SAMPLE_ROWS)
    {
        known
            .extend(names::position(&known.iter().collect(), name).is_none().then(|| name.clone()));
    }
    if known.len() > MEMBER_LIMIT {
        return Err(lines
            .bad_line(format!("the objects pass the limit of {MEMBER_LIMIT} different members")));
    }
    let all: Vec<_> =
        known.iter().chain(constants.keys().filter(|&name| !known.contains(name))).collect();
    let row = |object: &Map<String, Value>| {
        let value = |&name: &&String| cell(object.get(name).or(constants.get(name))?, false).ok();
        all.iter().map(|name| value(name).map(|cell| cell.sample()).unwrap_or_default()).collect()
    };
    let (names, rows): (Fields, Vec<Fields>) = (all.iter().collect(), objects().map(row).collect());
    let columns = Columns {
        width: all.len(),
        stored: known.len(),
        index: &[],
        names: &names,
        rows: &rows,
        whole: preview.whole,
        keeps_empty: false,
    };
    // Members have no order to fall back on.
    let is_named = |column: &Option<Column>| matches!(column, Some(Column::Name(_)));
    if names::ends(&names).is_none() && !(is_named(&options.source) && is_named(&options.target)) {
        let problem = "no members are called like source and target; pass `Input::source` and `Input::target`";
        let pair = names::paired(&names)
            .filter(|&(_, is_sure)| is_sure)
            .ok_or_else(|| lines.bad_line(problem))?
            .0;
        let [source, target] = pair.map(|at| Column::Number(at + 1));
        (options.source, options.target) =
            (options.source.or(Some(source)), options.target.or(Some(target)));
    }
    let about = TableAbout { path: lines.path(), how: "read as JSON Lines" };
    let (roles, _) = edges
        .start_table(reading, about, (&columns, Some(&[])), &options, |why| lines.bad_line(why))?;
    let roles =
        [Some(roles.source), Some(roles.target), roles.label, roles.weight, roles.direction];
    Ok(MemberNames {
        roles: roles.map(|at| Some(all[at?].clone())),
        known: Some(known),
        kept: HashMap::new(),
    })
}

impl MemberNames {
    /// Gives the next edge its properties.
    fn fill(
        &mut self,
        [record, constants]: [&Map<String, Value>; 2],
        edges: &mut EdgeSink,
    ) -> Result<()> {
        edges.properties.row.clear();
        if self.known.is_none() || !edges.keeps_columns() {
            return set_exported(record, None, edges);
        }
        let is_neo4j = self.roles[0].as_ref().is_some_and(|source| source.contains(':'));
        for (name, value) in constants
            .iter()
            .chain(record)
            .filter(|(name, _)| !self.roles.iter().flatten().any(|role| role == *name))
        {
            let heading = || Heading::of(name, is_neo4j);
            if !self.kept.contains_key(name) {
                self.kept.insert(name.clone(), edges.keeps_member(&heading()));
            }
            if self.kept[name] {
                edges.properties.set(
                    edges.builder,
                    None,
                    name,
                    heading,
                    &Cell::Value(from_json(value)),
                )?;
            }
        }
        Ok(())
    }

    /// Stops at a weight or a label that the first lines lacked.
    fn check(
        &self,
        reading: &mut Reading,
        lines: &Lines,
        record: &Map<String, Value>,
        edges: &EdgeSink,
    ) -> Result<()> {
        let Some(known) = self.known.as_ref().filter(|_| edges.expected.is_none()) else {
            return Ok(());
        };
        for (name, _) in record.iter().filter(|(name, value)| {
            !known.contains(*name) && !value.is_null() && self.kept.get(*name) != Some(&true)
        }) {
            let is = |words: &[&str]| words.contains(&&names::plain(name.as_bytes())[..]);
            if is(WEIGHTS) && self.roles[3].is_none() && reading.options.weight.is_none() {
                let name = quoted(name.as_bytes());
                return Err(lines.bad_line(format!("the first lines have no weight; `Input::weight` {name} reads it, and `Input::weight(Column::None)` does not")));
            }
            let what = if is(LABELS) { "a label" } else { "a member" };
            reading.note_line(
                lines,
                &format!(
                    "{what} that the first lines lack was left out; `Input::properties` keeps it"
                ),
            );
        }
        Ok(())
    }

    fn add(
        &self,
        reading: &mut Reading,
        lines: &Lines,
        [record, constants]: [&Map<String, Value>; 2],
        edges: &mut EdgeSink,
    ) -> Result<()> {
        let mut cells = [const { None }; 5];
        for (role, name) in
            self.roles.iter().enumerate().filter_map(|(role, name)| Some((role, name.as_ref()?)))
        {
            cells[role] = Some(match (record.get(name).or(constants.get(name)), role) {
                (Some(value), 3) if value == "NaN" => Cell::Float(f64::NAN),
                (Some(value), 2) if !value.is_null() => Cell::Text(json::bytes(value)?),
                (Some(value), _) => cell(value, role < 2)?,
                (None, 3) if self.known.is_some() => {
                    reading.note_line(lines, "an edge without a weight weighs 1");
                    Cell::Int(1)
                }
                (None, _)
                    if (role >= 2 && self.known.is_some()) || (role < 2 && edges.takes_empty()) =>
                {
                    Cell::Null
                }
                (None, _) => {
                    return Err(Error::invalid(format!(
                        "the line has no {}",
                        quoted(name.as_bytes())
                    )));
                }
            });
        }
        edges.add_cells(
            cells.each_ref().map(Option::as_ref),
            CellRules { has_lone_nodes: false, takes_nan: true },
        )
    }
}

fn cell(value: &Value, is_node: bool) -> Result<Cell<'_>> {
    let no_node =
        || Error::invalid(format!("{} is no id or name", quoted(value.to_string().as_bytes())));
    Ok(match value {
        Value::Null => Cell::Null,
        Value::Array(items) if !items.iter().any(Value::is_array) => {
            Cell::List(items.iter().map(|item| cell(item, is_node)).collect::<Result<_>>()?)
        }
        Value::Number(number) => match (number.as_i128(), number.as_f64().unwrap_or_default()) {
            (Some(number), _) => Cell::Int(number),
            // Its digits were rounded away.
            (None, number) if is_node && number.abs() >= 2f64.powi(53) => return Err(no_node()),
            (None, number) => Cell::Float(number),
        },
        Value::Array(_) | Value::Object(_) if is_node && value.get("base64").is_none() => {
            return Err(no_node());
        }
        _ => Cell::Text(json::bytes(value)?),
    })
}
