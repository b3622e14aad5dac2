//! A graph from a format that may name a node, or give a weight or a direction, long after the first edge.
//!
//! Its edges wait in a spool, and its names in a map, so both keep to the memory budget.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::declared::LONE_NAME_LIMIT;
use super::sink::EdgeSink;
use crate::column::{PropertyType, Value, Weight};
use crate::error::{Error, Result, listed, quoted};
use crate::export::{EDGE_PREFIX, NODE_LABELS};
use crate::graph::{Edge, check_value};
use crate::input::bytes::bad_input;
use crate::input::options::Column;
use crate::input::reading::Reading;
use crate::input::roles::Expected;
use crate::input::rows::headings::Heading;
use crate::input::rows::names::{LABELS, WEIGHTS, plain};
use crate::input::rows::number;
use crate::input::rows::typed::Cell;
use crate::map::{Map, MapBuilder};
use crate::spill::Spool;
use crate::varint::{put_bytes, put_text, take_bytes, take_text};

/// The attributes that a note names.
const SHOWN: usize = 12;

/// What an edge means that leads to a node which the file does not list.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Undeclared {
    Node,
    Doubt,
    Fault,
}

pub(crate) struct Document {
    path: PathBuf,
    /// For each edge: whether it is directed, and then its ends, label, weight and values, each after its length.
    edges: Spool<u8>,
    edge_count: u64,
    /// From ids to names, and the names alone.
    nodes: MapBuilder,
    names: MapBuilder,
    node_count: u64,
    unnamed_count: u64,
    has_names: bool,
    label: AttributeRole,
    weight: AttributeRole,
    left_out: BTreeSet<String>,
    /// Whether to hold the attributes, of which some may be kept.
    pub holds_values: bool,
    /// Those of the next node or edge, each after its name.
    values: Vec<u8>,
    /// Each node's id and then its values.
    node_values: Spool<u8>,
    node_attributes: BTreeSet<String>,
    /// Whether some edge leaves its direction open, is undirected, and is directed.
    directions: [bool; 3],
    /// From each node's place in its list to its id, if the edges may name it by either.
    pub places: Option<MapBuilder>,
    /// What an export said of itself.
    pub described: Option<Expected>,
}

/// Picks the attribute of the edges that is their label, or their weight.
struct AttributeRole {
    setting: &'static str,
    asked: Option<Column>,
    words: &'static [&'static str],
    chosen: Option<String>,
}

impl AttributeRole {
    fn pick<'a>(&mut self, attributes: &[(&str, &'a [u8])]) -> Option<&'a [u8]> {
        if self.chosen.is_none() {
            let find = |word: &str| {
                attributes.iter().find(|(name, _)| *name == word || plain(name.as_bytes()) == word)
            };
            let found = match &self.asked {
                Some(Column::Name(name)) => find(name).or_else(|| find(&plain(name.as_bytes()))),
                Some(_) => None,
                None if attributes.is_empty() => None,
                None => self
                    .words
                    .iter()
                    .find_map(|word| find(word).filter(|(_, value)| !value.is_empty())),
            };
            self.chosen = Some(found?.0.to_owned());
        }
        attributes
            .iter()
            .rfind(|(name, _)| self.chosen.as_deref() == Some(name))
            .map(|&(_, value)| value)
    }
}

impl Document {
    pub fn new(reading: &mut Reading, path: &Path, format: &str, edges: &EdgeSink) -> Self {
        reading.note(path, &format!("read as {format} (`Input::format` overrides)"));
        let options = edges.builder.options().share(4);
        let role = |setting, asked: &Option<Column>, words, is_wanted: Option<bool>| {
            let asked = if is_wanted == Some(false) { Some(Column::None) } else { asked.clone() };
            // A number picks the one place that such a format has for it.
            AttributeRole {
                setting,
                asked: asked.filter(|asked| !matches!(asked, Column::Number(_))),
                words,
                chosen: None,
            }
        };
        let (asked, expected) = (&reading.options, edges.expected);
        Self {
            path: path.to_owned(),
            edges: Spool::new(&options),
            edge_count: 0,
            holds_values: edges.keeps_columns(),
            values: Vec::new(),
            node_values: Spool::new(&options),
            node_attributes: BTreeSet::new(),
            nodes: MapBuilder::new().with_options(options.clone()),
            names: MapBuilder::new().with_options(options),
            node_count: 0,
            unnamed_count: 0,
            has_names: false,
            label: role("`Input::label`", &asked.label, LABELS, expected.map(|graph| graph.labels)),
            weight: role(
                "`Input::weight`",
                &asked.weight,
                WEIGHTS,
                expected.map(|graph| graph.weights),
            ),
            left_out: BTreeSet::new(),
            directions: [false; 3],
            places: None,
            described: None,
        }
    }

    /// Keeps every attribute, and takes no other for the label or the weight than an export's own.
    pub fn follow_export(&mut self, description: &serde_json::Value) {
        self.holds_values = true;
        for (role, name, is_there) in [
            (&mut self.label, "label", description["labels"] == true),
            (&mut self.weight, "weight", description["weights"].is_string()),
        ] {
            role.asked.get_or_insert(if is_there { name.into() } else { Column::None });
        }
    }

    /// No other attribute is the weight, unless it is asked for.
    pub fn weigh_only_by(&mut self, words: &'static [&'static str]) {
        self.weight.words = words;
    }

    /// Gives the next node or edge an attribute. `value` is called only if it may be kept.
    pub fn set<'v>(
        &mut self,
        is_of_node: bool,
        name: &str,
        value: impl FnOnce() -> Result<Value<'v>>,
    ) -> Result<()> {
        if is_of_node && self.node_attributes.len() < SHOWN && !self.node_attributes.contains(name)
        {
            self.node_attributes.insert(name.to_owned());
        }
        if self.holds_values && !name.is_empty() {
            let value = value()?;
            check_value(name, &value)?;
            put_text(&mut self.values, name);
            value.put(&mut self.values);
        }
        Ok(())
    }

    /// Gives the attributes that were set to a node, which is added by itself.
    pub fn give_values(&mut self, id: &[u8]) -> Result<()> {
        if !self.values.is_empty() {
            let mut head = Vec::new();
            put_bytes(&mut head, id);
            self.node_values.push_framed(&[&head, &std::mem::take(&mut self.values)]);
        }
        self.node_values.check()
    }

    pub fn add_node(&mut self, id: &[u8], name: Option<&[u8]>) -> Result<()> {
        self.nodes.insert(id, name.unwrap_or(id))?;
        if let Some(places) = &mut self.places {
            places.insert(self.node_count.to_string(), id)?;
        }
        (self.node_count, self.has_names) =
            (self.node_count + 1, self.has_names || name.is_some_and(|name| name != id));
        self.names.insert_key(name.unwrap_or(id))
    }

    /// Adds nodes that are known only by their numbers.
    pub fn add_unnamed(&mut self, ids: std::ops::Range<u64>) -> Result<()> {
        self.unnamed_count = self.unnamed_count.saturating_add(ids.end.saturating_sub(ids.start));
        if self.unnamed_count > LONE_NAME_LIMIT + 2 * self.edge_count {
            return Err(Error::invalid(
                "the limit is 2^24 nodes that have neither a name nor an edge",
            ));
        }
        ids.into_iter().try_for_each(|id| self.add_node(id.to_string().as_bytes(), None))
    }

    pub fn add_edge(
        &mut self,
        ends: [&[u8]; 2],
        directed: Option<bool>,
        attributes: &[(&str, &[u8])],
    ) -> Result<()> {
        let (label, weight) = (self.label.pick(attributes), self.weight.pick(attributes));
        for &(name, _) in attributes {
            if self.left_out.len() < SHOWN + 2
                && !["id", "key"].contains(&name)
                && !self.left_out.contains(name)
            {
                self.left_out.insert(name.to_owned());
            }
        }
        let direction = directed.map_or(0, |directed| 1 + u8::from(directed));
        (self.directions[usize::from(direction)], self.edge_count) = (true, self.edge_count + 1);
        self.edges.push(direction);
        for text in [
            ends[0],
            ends[1],
            label.unwrap_or_default(),
            weight.unwrap_or_default(),
            &std::mem::take(&mut self.values),
        ] {
            self.edges.extend(&(text.len() as u32).to_le_bytes());
            self.edges.extend(text);
        }
        self.edges.check()
    }

    /// `directed` holds for the edges that do not say, and for a graph without edges.
    pub fn finish(
        mut self,
        reading: &mut Reading,
        sink: &mut EdgeSink,
        directed: Option<bool>,
        undeclared: Undeclared,
    ) -> Result<()> {
        self.note_attributes(reading, sink)?;
        let path = &self.path;
        let [has_open, has_undirected, has_directed] = self.directions;
        let overall = match directed {
            _ if has_directed => Some(true),
            _ if has_undirected && !has_open => Some(false),
            stated => stated,
        };
        overall.map_or(Ok(()), |directed| sink.declare_direction(reading, path, directed))?;
        // As for any format that says so itself, `Input::directed(true)` takes each edge both ways.
        let is_mutual = [directed == Some(false), true, false];

        let nodes = self.nodes.build()?;
        let uses_names = self.has_names && self.names.build()?.len() == nodes.len();
        if nodes.len() < self.node_count && (self.has_names || undeclared == Undeclared::Fault) {
            return Err(bad_input(path, "two nodes have the same id"));
        } else if self.has_names && !uses_names {
            reading.warn(path, "some nodes have the same name, so all are known by their ids");
        }
        let mut entries = nodes.iter();
        for number in 1.. {
            let Some((id, name)) = entries.next_ref() else { break };
            let outcome =
                sink.key(if uses_names { name } else { id }).and_then(|key| sink.add_node(key));
            sink.record_at(reading, path, ("node", number), outcome)?;
        }

        let (tape, mut record) = (self.node_values.finish()?, Vec::new());
        let mut reader = tape.reader();
        while reader.read_framed(&mut record)? {
            let mut values = &record[..];
            let id = take_bytes(&mut values).unwrap_or_default();
            let name = nodes.get(id).filter(|_| uses_names).unwrap_or(id);
            let outcome = sink.key(name).and_then(|key| {
                sink.add_node_with(key, |sink, table| {
                    fill(sink, Some(table), values, &[uses_names.then_some("label")])
                })
            });
            if let Err(Error::Invalid { problem }) = outcome {
                reading.skip(bad_input(path, format!("node {}: {problem}", quoted(id))))?;
            } else {
                outcome?;
            }
        }
        let has = |role: &AttributeRole| role.chosen.is_some();
        let wanted = sink.expected.or(self.described).unwrap_or(Expected {
            labels: false,
            weights: false,
            times: false,
        });
        let (has_labels, has_weights) =
            (has(&self.label) || wanted.labels, has(&self.weight) || wanted.weights);
        let is_looked_up = uses_names
            || (undeclared != Undeclared::Node
                && (!nodes.is_empty() || undeclared == Undeclared::Fault));
        let bytes = self.edges.finish()?.into_bytes()?;
        let (mut rest, mut notes) = (&bytes[..], BTreeSet::new());
        let ends = || {
            let mut rest = &bytes[..];
            std::iter::from_fn(move || next_edge(&mut rest)).flat_map(|(_, own)| [own[0], own[1]])
        };
        let places = self.places.filter(|_| ends().any(|end| nodes.id(end).is_none()));
        let places = places.map(MapBuilder::build).transpose()?;
        let places = places.filter(|places| ends().all(|end| places.id(end).is_some()));
        if places.is_some() {
            notes.insert(
                "the ends of the edges are no ids, so they are read as places in the list of nodes",
            );
        }
        for number in 1..=self.edge_count {
            let (direction, [source, target, label, weight, values]) =
                next_edge(&mut rest).expect("the spool holds what was put");
            let [source, target] = [source, target]
                .map(|end| places.as_ref().and_then(|places| places.get(end)).unwrap_or(end));
            let mut add = || {
                fill(
                    sink,
                    None,
                    values,
                    &[self.label.chosen.as_deref(), self.weight.chosen.as_deref()],
                )?;
                let mut key = |id| match is_looked_up
                    .then(|| name_of(&nodes, id, undeclared))
                    .transpose()?
                {
                    Some(Some(name)) if uses_names => sink.key(name),
                    Some(None) if undeclared == Undeclared::Doubt => {
                        notes.insert("an edge leads to a node that the list of nodes lacks, so that node is added");
                        sink.key(id)
                    }
                    _ => sink.key(id),
                };
                let mut edge = Edge::new(key(source)?, key(target)?);
                edge.label = has_labels.then_some(label.into());
                edge.weight = match weight.trim_ascii() {
                    _ if !has_weights => None,
                    b"NaN" if self.described.is_some() => Some(Weight::Float(f64::NAN)),
                    b"" | b"NaN" | b"nan" | b"NAN" => {
                        notes.insert("an edge without a weight weighs 1");
                        Some(Weight::Int(1))
                    }
                    text => Some(number::weight(text, false)?),
                };
                sink.add(edge, is_mutual[usize::from(direction)])
            };
            let outcome = add();
            sink.record_at(reading, path, ("edge", number), outcome)?;
        }
        notes.into_iter().for_each(|note| reading.warn(path, note));
        Ok(())
    }

    fn note_attributes(&mut self, reading: &mut Reading, sink: &mut EdgeSink) -> Result<()> {
        let listed = |names: &BTreeSet<String>| listed(names.iter().map(String::as_str));
        for (role, what) in [(&self.label, "label"), (&self.weight, "weight")] {
            match (&role.asked, &role.chosen) {
                (Some(Column::Name(name)), None) if self.edge_count > 0 => {
                    let known = listed(&self.left_out);
                    let (setting, name) = (role.setting, quoted(name.as_bytes()));
                    return Err(bad_input(
                        &self.path,
                        format!("{setting} {name} is no attribute of the edges: they have {known}"),
                    ));
                }
                (None, Some(name)) if name != what => {
                    reading.note(
                        &self.path,
                        &format!(
                            "{what} = attribute {} ({} overrides)",
                            quoted(name.as_bytes()),
                            role.setting
                        ),
                    );
                }
                _ => {}
            }
        }
        self.left_out.retain(|name| {
            [&self.label, &self.weight].iter().all(|role| role.chosen.as_ref() != Some(name))
                && !sink.keeps_member(&Heading::bare(name))
        });
        [&self.label, &self.weight]
            .iter()
            .flat_map(|role| &role.chosen)
            .for_each(|name| sink.properties.see(name));
        if let Some(name) =
            self.weight.chosen.as_ref().filter(|&name| name != "weight" && self.described.is_none())
        {
            sink.builder.tables().role_names[3].clone_from(name);
        }
        self.node_attributes.retain(|name| {
            !(sink.properties.keeps(sink.builder, true, name)
                || (self.has_names && name == "label"))
        });
        let is_name = |name: &&String| ["name", "label"].contains(&&plain(name.as_bytes())[..]);
        if let Some(name) = self.node_attributes.iter().find(is_name).filter(|_| !self.has_names) {
            let name = quoted(name.as_bytes());
            reading.warn(&self.path, &format!("the nodes are known by their ids, and their attribute {name} was left out; `Input::properties` keeps it"));
        }
        self.node_attributes.retain(|name| self.has_names || !is_name(&name));
        if !self.node_attributes.is_empty() {
            let listed = listed(&self.node_attributes);
            reading.note(
                &self.path,
                &format!(
                    "of the nodes' attributes, {listed} went unread; `Input::properties` keeps any"
                ),
            );
        }
        if !self.left_out.is_empty() {
            let listed = listed(&self.left_out);
            reading.note(&self.path, &format!("of the edges' attributes, {listed} went unread; `Input::properties` keeps any, and `Input::weight` or `Input::label` one"));
        }
        Ok(())
    }
}

/// Gives the next node or edge those of its values that are kept, and have no role.
fn fill(
    sink: &mut EdgeSink,
    table: Option<&str>,
    mut values: &[u8],
    roles: &[Option<&str>],
) -> Result<()> {
    sink.properties.row.clear();
    while let Some((name, value)) =
        take_text(&mut values).and_then(|name| Some((name, Value::take(&mut values)?)))
    {
        let is_kept = if table.is_some() {
            sink.properties.keeps(sink.builder, true, name)
        } else {
            sink.keeps_member(&Heading::bare(name))
        };
        let (is_exported, has_role) =
            (sink.properties.exported.is_some(), roles.contains(&Some(name)));
        let name = name
            .strip_prefix(EDGE_PREFIX)
            .filter(|_| is_exported && table.is_none())
            .unwrap_or(name);
        // An export writes as text whatever GraphML has no type for.
        let cell = match value {
            Value::Text(text) if is_exported => Cell::Text(text.into_owned().into_bytes().into()),
            value => Cell::Value(value),
        };
        match table {
            Some(table) if is_exported && name == NODE_LABELS => sink.properties.set_labels(
                sink.builder,
                table,
                &Cell::Value(cell.value(&PropertyType::Mixed)),
            )?,
            _ if is_kept && !has_role => {
                sink.properties.set(sink.builder, table, name, || Heading::bare(name), &cell)?
            }
            _ => {}
        }
    }
    Ok(())
}

fn name_of<'m>(nodes: &'m Map, id: &[u8], undeclared: Undeclared) -> Result<Option<&'m [u8]>> {
    match nodes.get(id) {
        None if undeclared == Undeclared::Fault => {
            Err(Error::invalid(format!("no node has the id {}", quoted(id))))
        }
        name => Ok(name),
    }
}

fn next_edge<'a>(bytes: &mut &'a [u8]) -> Option<(u8, [&'a [u8]; 5])> {
    let &direction = bytes.split_off_first()?;
    let mut text = || {
        let len = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
        bytes.split_off(..len as usize)
    };
    Some((direction, [text()?, text()?, text()?, text()?, text()?]))
}
