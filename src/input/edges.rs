//! The sink of every format: turns text into ids, keeps what files declare, and feeds the builder.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, quoted, shown_path};
use crate::graph::{Edge, GraphBuilder, NodeKey, Schema, Weight};
use crate::input::bytes::{Lines, bad_input};
use crate::input::options::{Column, Ids, Options};
use crate::input::reading::Reading;
use crate::input::roles::{Expected, Roles};
use crate::input::rows::number::{canonical, digits, integer, whole};

/// The most nodes that a header may declare beyond those that its edges could touch.
const LONE_NODE_LIMIT: u64 = 1 << 32;

/// Takes the edges and nodes of all the parts of an input.
pub(crate) struct EdgeSink<'a> {
    pub builder: &'a mut GraphBuilder,
    pub expected: Option<Expected>,
    pub ids: Option<Ids>,
    /// The roles under the last header, and its width, for a later part that has none.
    pub last_roles: Option<(Roles, usize)>,
    keeps_weights: bool,
    direction_is_given: bool,
    direction_source: Option<PathBuf>,
    /// Some id was like `3.0`, and some id was no whole number at all.
    has_floats: bool,
    has_names: bool,
    /// The first name, until it has been noted.
    first_name: Option<String>,
    /// Counts in comments. They are checked last, because a file may have been split into parts.
    due: Option<(PathBuf, u64)>,
}

impl<'a> EdgeSink<'a> {
    pub fn new(
        builder: &'a mut GraphBuilder,
        options: &Options,
        expected: Option<Expected>,
    ) -> Self {
        if let Some(directed) = options.directed {
            builder.set_directed(directed);
        }
        builder.declare(Schema { names: options.ids == Some(Ids::Names), ..Schema::default() });
        Self {
            builder,
            expected,
            ids: options.ids,
            last_roles: None,
            keeps_weights: expected
                .map_or(options.weight != Some(Column::None), |expected| expected.weights),
            direction_is_given: options.directed.is_some(),
            direction_source: None,
            has_floats: false,
            has_names: false,
            first_name: None,
            due: None,
        }
    }

    #[inline]
    pub fn key<'t>(&self, text: &'t [u8]) -> Result<NodeKey<'t>> {
        match (self.ids, canonical(text)) {
            (Some(Ids::Names), _) | (None, None) => Ok(NodeKey::Name(Cow::Borrowed(text))),
            (_, Some(id)) => Ok(NodeKey::Int(id)),
            (Some(Ids::Integers), None) => integer(text).map(NodeKey::Int),
        }
    }

    /// Whether the ids are known to be names, and the builder takes edges with nothing else.
    #[inline]
    pub fn takes_names(&self) -> bool {
        (self.has_names || self.ids == Some(Ids::Names)) && self.builder.has_plain_named_edges()
    }

    /// The key of a node that its format numbers.
    #[inline]
    pub fn numbered(&self, id: u64) -> NodeKey<'static> {
        if self.ids == Some(Ids::Names) { id.to_string().into() } else { NodeKey::Int(id) }
    }

    /// Adds an edge. A `mutual` one, in a directed graph, is an edge each way.
    #[inline]
    pub fn add(&mut self, mut edge: Edge, mutual: bool) -> Result<()> {
        if !self.keeps_weights {
            edge.weight = None;
        }
        if mutual && self.builder.is_directed() && edge.source != edge.target {
            let mut back = edge.clone();
            std::mem::swap(&mut back.source, &mut back.target);
            self.builder.add(back)?;
        }
        if self.has_names || self.ids.is_some() {
            return self.builder.add(edge);
        }
        // Only an edge that the builder takes may decide what the ids are.
        let names = [&edge.source, &edge.target].map(|key| self.classify(key));
        self.builder.add(edge)?;
        names.into_iter().for_each(|evidence| self.count(evidence));
        Ok(())
    }

    /// Adds an edge that may state its own direction.
    #[inline]
    pub fn add_directed(&mut self, edge: Edge, directed: Option<bool>) -> Result<()> {
        if directed == Some(true) && !self.builder.is_directed() && !self.direction_is_given {
            let problem = "a directed edge follows undirected ones (`Input::directed(false)` \
                           takes it as one)";
            return Err(Error::invalid(problem));
        }
        self.add(edge, directed == Some(false))
    }

    pub fn add_numbered(
        &mut self,
        [u, v]: [u64; 2],
        weight: Option<Weight>,
        mutual: bool,
    ) -> Result<()> {
        let mut edge = Edge::new(self.numbered(u), self.numbered(v));
        edge.weight = weight;
        self.add(edge, mutual)
    }

    pub fn add_node(&mut self, key: NodeKey) -> Result<()> {
        let evidence = self.classify(&key);
        self.builder.add_node(key)?;
        self.count(evidence);
        Ok(())
    }

    #[inline]
    fn classify(&self, key: &NodeKey) -> IdEvidence {
        match key {
            NodeKey::Name(name) if !self.has_names && self.ids.is_none() => match whole(name) {
                Some(_) => IdEvidence::Float,
                None => IdEvidence::FirstName(quoted(name)),
            },
            _ => IdEvidence::Known,
        }
    }

    #[inline]
    fn count(&mut self, evidence: IdEvidence) {
        match evidence {
            IdEvidence::Float => self.has_floats = true,
            IdEvidence::FirstName(name) if !self.has_names => {
                (self.has_names, self.first_name) = (true, Some(name));
            }
            IdEvidence::FirstName(_) | IdEvidence::Known => {}
        }
    }

    /// The note to give if the last record made the ids names.
    #[inline]
    pub fn take_note(&mut self) -> Option<String> {
        let name = self.first_name.take()?;
        Some(format!("ids are names, as {name} is no plain integer (`Input::ids` overrides)"))
    }

    /// Counts the current line as a record or as a bad line.
    #[inline]
    pub fn record(
        &mut self,
        reading: &mut Reading,
        lines: &Lines,
        outcome: Result<()>,
    ) -> Result<()> {
        if let Some(note) = self.take_note() {
            reading.note_line(lines, &note);
        }
        reading.record(lines, outcome)
    }

    /// Takes the direction that a file states, unless the user gave one.
    pub fn declare_direction(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        directed: bool,
    ) -> Result<()> {
        if self.direction_is_given {
            return Ok(());
        }
        if let Some(other) = &self.direction_source
            && self.builder.is_directed() != directed
        {
            let other = shown_path(other);
            let problem = format!(
                "its direction is not that of {other}; pass `Input::directed(true)` or \
                 `Input::directed(false)`"
            );
            return Err(bad_input(path, problem));
        }
        if !directed {
            reading.note(
                path,
                "the file says that the graph is undirected; `Input::directed(true)` overrides",
            );
        }
        self.builder.set_directed(directed);
        self.direction_source = Some(path.to_owned());
        Ok(())
    }

    /// Adds the nodes from 1 to `count`, once the edges of the file that declares them are read.
    pub fn declare_nodes(&mut self, reading: &mut Reading, path: &Path, count: u64) -> Result<()> {
        if count.saturating_sub(2 * reading.summary.records) > LONE_NODE_LIMIT {
            let problem =
                format!("the header declares {count} nodes, and the limit is 2^32 without edges");
            return Err(bad_input(path, problem));
        }
        reading.summary.described |= count > 0;
        if count == 0 { Ok(()) } else { self.builder.add_nodes(1..=count) }
    }

    pub fn declare_count(&mut self, path: &Path, edges: u64) {
        let (_, due) = self.due.get_or_insert_with(|| (path.to_owned(), 0));
        // Parts may each repeat the count of the whole.
        *due = edges.max(*due);
    }

    pub fn check_count(&self, reading: &mut Reading) -> Result<()> {
        let found = reading.summary.records + reading.summary.skipped;
        self.due
            .as_ref()
            .map_or(Ok(()), |(path, due)| reading.check_count(path, "edges", found, *due))
    }

    pub fn finish(self, reading: &mut Reading) -> Result<()> {
        if self.has_floats && !self.has_names {
            let note =
                "ids such as 3.0 are read as integers; `Input::ids(Ids::Names)` keeps them as text";
            reading.summary.notes.push(note.to_owned());
            self.builder.read_names_as_integers(whole);
        }
        Ok(())
    }
}

/// What a key shows about the ids.
enum IdEvidence {
    Known,
    Float,
    FirstName(String),
}

/// A node's number in a format that counts from 1 to `count`.
pub(crate) fn node_number(word: Option<&[u8]>, count: u64) -> Result<u64> {
    let word = word.ok_or_else(|| Error::invalid("the line has too few fields"))?;
    match digits(word).map_or_else(|| integer(word), Ok)? {
        id if (1..=count).contains(&id) => Ok(id),
        id => Err(Error::invalid(format!("{id} is outside the header's range, 1 to {count}"))),
    }
}
