//! Graphs as JSON Lines: our own exports, and any objects with a source and a target.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use crate::error::{Error, Result, quoted};
use crate::input::bytes::{Lines, PartitionValues, Preview, bad_input};
use crate::input::edges::{CellRules, EdgeSink, TableAbout};
use crate::input::options::Column;
use crate::input::reading::Reading;
use crate::input::roles::Columns;
use crate::input::rows::fields::Fields;
use crate::input::rows::json::{self, JsonLine};
use crate::input::rows::names::{self, LABELS, WEIGHTS};
use crate::input::rows::typed::{Cell, SAMPLE_ROWS};
use crate::kind::Kind;

/// The most members that are taken for columns.
const MEMBER_LIMIT: usize = 1024;

/// The members that hold the source, the target, the label, the weight and the direction.
struct MemberNames {
    roles: [Option<String>; 5],
    /// Those of the first lines, unless this is an export.
    known: Option<BTreeSet<String>>,
}

pub(super) fn read(
    reading: &mut Reading,
    lines: &mut Lines,
    preview: &Preview,
    partition: &PartitionValues,
    edges: &mut EdgeSink,
) -> Result<()> {
    let mut members = None;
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
                });
                return Ok(());
            }
            JsonLine::Record(record) => {
                record.as_object().ok_or_else(|| Error::invalid("the line is no JSON object"))?
            }
        };
        if let Some(node) = lone_node(record) {
            let cells = [cell(node, true)?, Cell::Null];
            let rules = CellRules { has_lone_nodes: true, takes_nan: true };
            edges.add_cells([Some(&cells[0]), Some(&cells[1]), None, None, None], rules)?;
        } else {
            let members = match &members {
                Some(members) => members,
                None => {
                    members.insert(guess(reading, lines, preview, [record, &constants], edges)?)
                }
            };
            members.check(reading, lines, record, edges)?;
            members.add(reading, lines, [record, &constants], edges)?;
        }
        edges.give_notes(reading, lines);
        Ok(())
    })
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
    let roles = edges.start_table(reading, about, &columns, &options, |why| lines.bad_line(why))?;
    let roles =
        [Some(roles.source), Some(roles.target), roles.label, roles.weight, roles.direction];
    Ok(MemberNames { roles: roles.map(|at| Some(all[at?].clone())), known: Some(known) })
}

impl MemberNames {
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
        for (name, _) in
            record.iter().filter(|(name, value)| !known.contains(*name) && !value.is_null())
        {
            let is = |words: &[&str]| words.contains(&&names::plain(name.as_bytes())[..]);
            if is(WEIGHTS) && self.roles[3].is_none() && reading.options.weight.is_none() {
                let name = quoted(name.as_bytes());
                return Err(lines.bad_line(format!("the first lines have no weight; `Input::weight` {name} reads it, and `Input::weight(Column::None)` does not")));
            }
            let what = if is(LABELS) { "a label" } else { "a member" };
            reading.note_line(lines, &format!("{what} that the first lines lack was left out"));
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
