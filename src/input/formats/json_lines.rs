//! Graphs as JSON Lines: our own exports, and any objects with a source and a target.

use serde_json::Value;

use crate::error::{Error, Result, quoted};
use crate::graph::{Edge, NodeKey, Schema, Weight, WeightKind};
use crate::input::bytes::Lines;
use crate::input::edges::EdgeSink;
use crate::input::options::{Column, Ids};
use crate::input::reading::Reading;
use crate::input::roles::Columns;
use crate::input::rows::fields::Fields;
use crate::input::rows::json::{self, JsonLine};
use crate::input::rows::{names, number};
use crate::kind::Kind;

/// The members that hold the parts of an edge.
struct MemberNames {
    source: String,
    target: String,
    label: Option<String>,
    weight: Option<String>,
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let mut members = None;
    json::read(reading, lines, Kind::Graph, |reading, lines, line| {
        let record = match line {
            JsonLine::Description(description) => {
                members = Some(describe(reading, lines, description, edges)?);
                return Ok(());
            }
            JsonLine::Record(record) => record,
        };
        if let (Some(node), Some(1)) = (record.get("node"), record.as_object().map(|o| o.len())) {
            edges.add_node(key(node, edges)?)?;
        } else {
            let members = match &members {
                Some(members) => members,
                None => members.insert(guess(reading, lines, record, edges)?),
            };
            add(record, members, edges)?;
        }
        edges.take_note().inspect(|note| reading.note_line(lines, note));
        Ok(())
    })
}

fn describe(
    reading: &mut Reading,
    lines: &Lines,
    description: &Value,
    edges: &mut EdgeSink,
) -> Result<MemberNames> {
    let has = |what: &str| description[what] == true;
    let keeps = |column: &Option<Column>| *column != Some(Column::None);
    let labels = has("labels") && keeps(&reading.options.label);
    let weights = match description["weights"].as_str().filter(|_| keeps(&reading.options.weight)) {
        Some("float") => Some(WeightKind::Float),
        other => other.map(|_| WeightKind::Int),
    };
    edges.declare_direction(reading, lines.path(), has("directed"))?;
    if has("names") {
        edges.ids.get_or_insert(Ids::Names);
    }
    let (labels, weights) = match edges.expected {
        Some(expected) => (expected.labels, expected.weights),
        None => {
            let (names, layout) = (edges.ids == Some(Ids::Names), json::layout(description));
            edges.builder.declare(Schema {
                names,
                labels,
                weights,
                reverse: has("reverse"),
                layout,
            });
            (labels, weights.is_some())
        }
    };
    Ok(MemberNames {
        source: "source".to_owned(),
        target: "target".to_owned(),
        label: labels.then(|| "label".to_owned()),
        weight: weights.then(|| "weight".to_owned()),
    })
}

/// Takes the members of the first object as the columns of a table.
fn guess(
    reading: &mut Reading,
    lines: &Lines,
    record: &Value,
    edges: &EdgeSink,
) -> Result<MemberNames> {
    let object = record.as_object().ok_or_else(|| Error::invalid("the line is no JSON object"))?;
    let names: Fields = object.keys().collect();
    let rows = [object.values().map(json::bytes).collect::<Result<Fields>>()?];
    let options = &reading.options;
    let is_named = |column: &Option<Column>| matches!(column, Some(Column::Name(_)));
    // Members have no order to fall back on.
    if names::ends(&names).is_none() && !(is_named(&options.source) && is_named(&options.target)) {
        let problem = "no members are called like source and target; pass `Input::source` and \
                       `Input::target`";
        return Err(lines.bad_line(problem));
    }
    let columns = Columns { width: names.len(), names: &names, rows: &rows };
    let mut roles = columns.roles(options, edges.expected).map_err(|why| lines.bad_line(why))?;
    roles.direction = None;
    reading.note(lines.path(), &format!("read as JSON Lines; {}", columns.describe(&roles)));
    columns.left_out(&roles).inspect(|note| reading.note(lines.path(), note));
    let name = |at: usize| String::from_utf8_lossy(names.get(at)).into_owned();
    Ok(MemberNames {
        source: name(roles.source),
        target: name(roles.target),
        label: roles.label.map(name),
        weight: roles.weight.map(name),
    })
}

fn add(record: &Value, members: &MemberNames, edges: &mut EdgeSink) -> Result<()> {
    if !record.is_object() {
        return Err(Error::invalid("the line is no JSON object"));
    }
    let member = |name: &String| json::member(record, name);
    let mut edge =
        Edge::new(key(member(&members.source)?, edges)?, key(member(&members.target)?, edges)?);
    edge.label = members.label.as_ref().map(|name| json::bytes(member(name)?)).transpose()?;
    edge.weight = members.weight.as_ref().map(|name| weight(member(name)?)).transpose()?;
    edges.add(edge, false)
}

fn key<'a>(value: &'a Value, edges: &EdgeSink) -> Result<NodeKey<'a>> {
    if let Some(id) = value.as_u64() {
        return Ok(edges.numbered(id));
    }
    let text = json::bytes(value)?;
    let is_rounded = value.as_f64().is_some_and(|id| value.is_f64() && id.abs() >= 2f64.powi(53));
    if is_rounded || value.is_array() || (value.is_object() && value.get("base64").is_none()) {
        return Err(Error::invalid(format!("{} is no id or name", quoted(&text))));
    }
    Ok(match edges.key(&text)? {
        NodeKey::Int(id) => NodeKey::Int(id),
        NodeKey::Name(_) => NodeKey::Name(text),
    })
}

fn weight(value: &Value) -> Result<Weight> {
    match (value.as_i64(), value.as_f64()) {
        (Some(weight), _) => Ok(Weight::Int(weight)),
        (_, Some(weight)) if value.is_f64() => Ok(Weight::Float(weight)),
        _ if value == "NaN" => Ok(Weight::Float(f64::NAN)),
        _ => number::weight(&json::bytes(value)?, false),
    }
}
