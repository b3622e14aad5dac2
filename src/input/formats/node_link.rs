//! One JSON document with a list of edges, and perhaps one of nodes: NetworkX's, D3's, Cytoscape's, or a bare list.

use std::io::{self, Cursor, Read};
use std::path::Path;

use json_event_parser::{JsonEvent, JsonParseError, ReaderJsonParser};

use crate::column::Value;
use crate::error::{Error, Result, escaped};
use crate::input::bytes::{LINE_LIMIT, Lines, bad_input, token_error};
use crate::input::edges::{Document, EdgeSink, Undeclared};
use crate::input::options::{Column, Options};
use crate::input::reading::Reading;
use crate::input::roles::direction;
use crate::input::rows::fields::Fields;
use crate::input::rows::json::PythonJson;
use crate::input::rows::names;
use crate::map::MapBuilder;

const NESTING_LIMIT: usize = 64;
const MEMBER_LIMIT: usize = 1024;
/// The longest list that can be a name, in bytes. A longer one is passed over.
const LONGEST_TUPLE: usize = 4096;

/// An event that borrows nothing.
enum JsonToken {
    Object,
    Array,
    End,
    Key(String),
    Text(String),
    /// A number or a truth, as it is written.
    Plain(String),
    Null,
}

/// The members of a node or an edge, with whether each value is a string.
type ItemMembers = Vec<(String, Vec<u8>, bool)>;

type ItemValues = Vec<(String, Value<'static>)>;

struct NodeLinkReader<'a> {
    parser: ReaderJsonParser<Translated<'a>>,
    path: &'a Path,
    options: Options,
    depth: usize,
    document: Document,
    directed: Option<bool>,
    has_edges: bool,
    /// The members that were the ends of the last edge.
    ends: Option<[String; 2]>,
    /// The nodes without ids are known by their places, or by these names if the edges have strings.
    unnamed: Vec<(Option<Vec<u8>>, ItemValues)>,
    has_strings: bool,
    /// The members of the last item as properties, and the lists and objects that are open within one.
    values: ItemValues,
    open: Vec<Value<'static>>,
    held: usize,
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    let mut reader = NodeLinkReader {
        parser: ReaderJsonParser::new(Translated {
            lines,
            python: PythonJson::default(),
            block: Cursor::default(),
        }),
        path,
        options: reading.options.clone(),
        depth: 0,
        document: Document::new(reading, path, "a JSON document", edges),
        directed: None,
        has_edges: false,
        ends: None,
        unnamed: Vec::new(),
        has_strings: false,
        values: Vec::new(),
        open: Vec::new(),
        held: 0,
    };
    reader.document.places = Some(MapBuilder::new().with_options(edges.builder.options().share(8)));
    reader.read_all().map_err(|error| {
        if let Error::Invalid { problem } = error { bad_input(path, problem) } else { error }
    })?;
    reader.document.finish(reading, edges, reader.directed, Undeclared::Doubt)
}

impl NodeLinkReader<'_> {
    fn next(&mut self) -> Result<JsonToken> {
        let token = match self.parser.parse_next().transpose() {
            Ok(Some(JsonEvent::StartObject)) => JsonToken::Object,
            Ok(Some(JsonEvent::StartArray)) => JsonToken::Array,
            Ok(Some(JsonEvent::EndObject | JsonEvent::EndArray) | None) => JsonToken::End,
            Ok(Some(JsonEvent::ObjectKey(key))) => JsonToken::Key(key.into()),
            Ok(Some(JsonEvent::String(text))) => JsonToken::Text(text.into()),
            Ok(Some(JsonEvent::Number(text))) => JsonToken::Plain(text.into()),
            Ok(Some(JsonEvent::Boolean(truth))) => JsonToken::Plain(truth.to_string()),
            Ok(Some(JsonEvent::Null)) => JsonToken::Null,
            Err(JsonParseError::Io(cause)) => return Err(token_error(self.path, cause)),
            Err(why) => {
                let why = escaped(why.to_string().as_bytes());
                return Err(Error::invalid(format!(
                    "the JSON document is cut short or malformed ({why})"
                )));
            }
        };
        match token {
            JsonToken::Object | JsonToken::Array => self.depth += 1,
            JsonToken::End => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        if !self.open.is_empty() {
            self.collect(&token)?;
        }
        if self.depth > NESTING_LIMIT {
            return Err(Error::invalid(format!(
                "the JSON document passes the limit of {NESTING_LIMIT} levels"
            )));
        }
        Ok(token)
    }

    /// Adds a token to the value of the current member, which lies in the list at the bottom of `open`.
    fn collect(&mut self, token: &JsonToken) -> Result<()> {
        self.held += size_of::<Value>()
            + if let JsonToken::Text(text) | JsonToken::Key(text) = token { text.len() } else { 0 };
        if self.held > Value::LARGEST {
            return Err(Error::invalid("a member passes the limit of 256 MiB in memory"));
        }
        let value = match (token, self.open.last_mut()) {
            (JsonToken::Object | JsonToken::Array, _) => {
                self.open.push(if matches!(token, JsonToken::Array) {
                    Value::List(Vec::new())
                } else {
                    Value::Map(Vec::new())
                });
                return Ok(());
            }
            (JsonToken::Key(key), Some(Value::Map(members))) => {
                members.push((key.clone().into(), Value::Null));
                return Ok(());
            }
            (JsonToken::End, _) => self.open.pop().unwrap_or_default(),
            (JsonToken::Text(text), _) => text.clone().into(),
            // An integer past 64 bits stays text.
            (JsonToken::Plain(text), _)
                if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') =>
            {
                text.parse().ok().and_then(Value::of_integer).unwrap_or_else(|| text.clone().into())
            }
            (JsonToken::Plain(text), _) => {
                text.parse().map_or((text == "true").into(), Value::Float)
            }
            _ => Value::Null,
        };
        match self.open.last_mut() {
            Some(Value::List(items)) => items.push(value),
            Some(Value::Map(members)) => members
                .last_mut()
                .into_iter()
                .zip([value])
                .for_each(|(member, value)| member.1 = value),
            _ => {}
        }
        Ok(())
    }

    /// Gives the document the members of the last item, but for those with a role.
    fn set_values(&mut self, is_of_node: bool, roles: &[&str]) -> Result<()> {
        let mut others = self.values.drain(..).filter(|(name, _)| !roles.contains(&&name[..]));
        others.try_for_each(|(name, value)| self.document.set(is_of_node, &name, || Ok(value)))
    }

    /// Reads on to the end of whatever is open below `depth`.
    fn leave(&mut self, depth: usize) -> Result<()> {
        while self.depth > depth {
            self.next()?;
        }
        Ok(())
    }

    fn read_all(&mut self) -> Result<()> {
        match self.next()? {
            JsonToken::Array => self.read_list(Some(true))?,
            JsonToken::Object => {
                // As NetworkX reads it.
                self.directed = Some(false);
                self.read_graph()?;
            }
            _ => {}
        }
        self.next()?;
        if !self.has_edges {
            return Err(Error::invalid(
                "the JSON document has no list called edges or links; JSON Lines has an edge on each line",
            ));
        }
        self.document.places.take_if(|_| self.has_strings || !self.unnamed.is_empty());
        for (index, (name, values)) in std::mem::take(&mut self.unnamed).into_iter().enumerate() {
            let id = name.filter(|_| self.has_strings).unwrap_or_else(|| index.to_string().into());
            self.values = values;
            self.set_values(true, &[])?;
            self.document.give_values(&id)?;
            self.document.add_node(&id, None)?;
        }
        Ok(())
    }

    fn read_graph(&mut self) -> Result<()> {
        let depth = self.depth;
        while let JsonToken::Key(key) = self.next()? {
            match (&key[..], self.next()?) {
                ("directed" | "isDirected" | "is_directed", JsonToken::Plain(truth)) => {
                    self.directed = Some(truth != "false" && truth != "0")
                }
                ("options", JsonToken::Object) => self.read_options()?,
                ("nodes", JsonToken::Array) => self.read_list(Some(false))?,
                ("edges" | "links", JsonToken::Array) => self.read_list(Some(true))?,
                ("elements", JsonToken::Array) => self.read_list(None)?,
                ("elements", JsonToken::Object) => self.read_graph()?,
                _ => self.leave(depth)?,
            }
        }
        Ok(())
    }

    /// Those of graphology, in whose mixed graphs an edge is directed unless it says otherwise.
    fn read_options(&mut self) -> Result<()> {
        let depth = self.depth;
        while let JsonToken::Key(key) = self.next()? {
            match self.next()? {
                JsonToken::Text(kind) if key == "type" && kind == "mixed" => {
                    self.directed = Some(true)
                }
                JsonToken::Text(kind) if key == "type" => {
                    self.directed = direction(kind.as_bytes()).or(self.directed)
                }
                _ => self.leave(depth)?,
            }
        }
        Ok(())
    }

    /// Reads edges, nodes, or both.
    fn read_list(&mut self, are_edges: Option<bool>) -> Result<()> {
        self.has_edges |= are_edges != Some(false);
        for number in 1u64.. {
            let mut members = Vec::new();
            match self.next()? {
                JsonToken::End => break,
                JsonToken::Object => self.read_members(&mut members)?,
                JsonToken::Array if are_edges == Some(true) => self.read_tuple(&mut members)?,
                token => self.read_member("id".to_owned(), token, &mut members)?,
            }
            let is_edge =
                are_edges.unwrap_or_else(|| members.iter().any(|(key, ..)| key == "source"));
            let outcome = if is_edge { self.add_edge(&members) } else { self.add_node(&members) };
            outcome.map_err(|error| match error {
                Error::Invalid { problem } => {
                    Error::invalid(format!("item {number} of a list: {problem}"))
                }
                other => other,
            })?;
        }
        Ok(())
    }

    /// Reads `[source, target]`, which a weight or an object of attributes may follow.
    fn read_tuple(&mut self, members: &mut ItemMembers) -> Result<()> {
        let depth = self.depth - 1;
        for key in ["source", "target", "third"] {
            match self.next()? {
                JsonToken::End => break,
                JsonToken::Object if key == "third" => self.read_members(members)?,
                token => self.read_member(key.to_owned(), token, members)?,
            }
        }
        self.leave(depth)
    }

    fn read_members(&mut self, members: &mut ItemMembers) -> Result<()> {
        while let JsonToken::Key(key) = self.next()? {
            match self.next()? {
                JsonToken::Object if ["data", "attributes"].contains(&&key[..]) => {
                    self.read_members(members)?
                }
                token => self.read_member(key, token, members)?,
            }
            if members.len() > MEMBER_LIMIT
                || members.iter().map(|(key, text, _)| key.len() + text.len()).sum::<usize>()
                    > LINE_LIMIT
            {
                return Err(Error::invalid(format!(
                    "a node or an edge passes the limit of {MEMBER_LIMIT} members or 16 MiB"
                )));
            }
        }
        Ok(())
    }

    fn read_member(
        &mut self,
        key: String,
        first: JsonToken,
        members: &mut ItemMembers,
    ) -> Result<()> {
        let is_list = matches!(first, JsonToken::Array);
        if self.document.holds_values {
            (self.open, self.held) = (vec![Value::List(Vec::new())], 0);
            self.collect(&first)?;
        }
        let text = self.value(first)?;
        let value =
            if let Some(Value::List(mut only)) = self.open.pop() { only.pop() } else { None };
        if self.values.len() <= MEMBER_LIMIT {
            self.values.push((key.clone(), value.unwrap_or_default()));
        }
        match text {
            Some((text, is_string)) => members.push((key, text, is_string)),
            None if is_list
                && ["id", "key", "source", "target", "from", "to"].contains(&&key[..]) =>
            {
                return Err(Error::invalid(format!(
                    "a list that names a node passes the limit of {LONGEST_TUPLE} bytes"
                )));
            }
            None => {}
        }
        Ok(())
    }

    /// A value's text, and whether it is a string. A list is as Python prints a tuple, and an object is its id.
    fn value(&mut self, first: JsonToken) -> Result<Option<(Vec<u8>, bool)>> {
        Ok(match first {
            JsonToken::Text(text) => Some((text.into(), true)),
            JsonToken::Plain(text) => Some((text.into(), false)),
            JsonToken::Array => {
                let (depth, mut items, mut len) = (self.depth - 1, Vec::new(), 0);
                while len <= LONGEST_TUPLE
                    && let token = self.next()?
                    && self.depth > depth
                {
                    let (text, is_string) = self.value(token)?.unwrap_or((b"None".into(), false));
                    len += text.len() + 2;
                    items.push(if is_string { [b"'", &text[..], b"'"].concat() } else { text });
                }
                self.leave(depth)?;
                let end: &[u8] = if items.len() == 1 { b",)" } else { b")" };
                (len <= LONGEST_TUPLE)
                    .then(|| ([b"(", &items.join(&b", "[..])[..], end].concat(), false))
            }
            JsonToken::Object => {
                let (depth, mut id) = (self.depth, None);
                while let JsonToken::Key(key) = self.next()? {
                    match self.next()? {
                        token if key == "id" => id = self.value(token)?,
                        _ => self.leave(depth)?,
                    }
                }
                id
            }
            JsonToken::Null | JsonToken::End | JsonToken::Key(_) => None,
        })
    }

    fn add_node(&mut self, members: &ItemMembers) -> Result<()> {
        let get =
            |name: &str| members.iter().find(|(key, ..)| key == name).map(|(_, text, _)| text);
        match get("id").or(get("key")) {
            Some(id) => {
                self.set_values(true, &[if get("id").is_some() { "id" } else { "key" }])?;
                self.document.give_values(id)?;
                self.document.add_node(id, None)
            }
            None => {
                self.unnamed.push((get("name").cloned(), std::mem::take(&mut self.values)));
                Ok(())
            }
        }
    }

    fn add_edge(&mut self, members: &ItemMembers) -> Result<()> {
        let place = |name: &String| members.iter().position(|(key, ..)| key == name);
        let known =
            self.ends.as_ref().and_then(|[source, target]| Some([place(source)?, place(target)?]));
        let ends = known.or_else(|| self.find_ends(&members.iter().map(|(key, ..)| key).collect()));
        let ends = ends.ok_or_else(|| Error::invalid("no members are called like source and target; pass `Input::source` and `Input::target`"))?;
        if known.is_none() {
            self.ends = Some(ends.map(|at| members[at].0.clone()));
        }
        self.has_strings |= members[ends[0]].2;
        let stated = members.iter().enumerate().find_map(|(at, (key, text, _))| {
            match (&key[..], &text[..]) {
                ("directed", b"true") | ("undirected", b"false") => Some((at, true)),
                ("directed", b"false") | ("undirected", b"true") => Some((at, false)),
                _ => None,
            }
        });
        let (stated_at, directed) = stated.unzip();
        let roles = [ends[0], ends[1], stated_at.unwrap_or(ends[0])];
        self.set_values(false, &roles.map(|at| &members[at].0[..]))?;
        let others = members.iter().enumerate().filter(|(at, _)| !roles.contains(at));
        let others: Vec<_> = others.map(|(_, (key, text, _))| (&key[..], &text[..])).collect();
        self.document.add_edge(ends.map(|at| &members[at].1[..]), directed, &others)
    }

    fn find_ends(&self, keys: &Fields) -> Option<[usize; 2]> {
        let named = names::ends(keys)
            .map(|ends| [ends.source, ends.target])
            .or_else(|| Some(names::paired(keys)?.0));
        let end = |asked: &Option<Column>, side: usize| match asked {
            Some(Column::Name(name)) => names::position(keys, name),
            Some(Column::Number(number)) => number.checked_sub(1).filter(|&at| at < keys.len()),
            _ => Some(named?[side]),
        };
        Some([end(&self.options.source, 0)?, end(&self.options.target, 1)?])
            .filter(|[source, target]| source != target)
    }
}

/// The text, without the words that only Python takes for JSON.
struct Translated<'a> {
    lines: &'a mut Lines,
    python: PythonJson,
    block: Cursor<Vec<u8>>,
}

impl Read for Translated<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.position() == self.block.get_ref().len() as u64 {
            let (mut text, mut block) = (Vec::new(), Vec::new());
            if self.lines.by_ref().take(1 << 16).read_to_end(&mut text)? == 0 {
                break;
            }
            self.python.translate(&text, &mut block);
            self.block = Cursor::new(block);
        }
        self.block.read(buffer)
    }
}
