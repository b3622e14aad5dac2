//! The sink of every format: turns text into ids, keeps what files declare, and feeds the builder.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::listed::{EndType, ListedNodes, NodeList};
use super::missing::MissingWatch;
use super::properties::PropertyReader;
use super::time::TimeColumn;
use crate::column::Weight;
use crate::error::{Error, Result, quoted};
use crate::graph::{Edge, Graph, GraphBuilder, NodeKey, Repeats, Structure};
use crate::input::bytes::Lines;
use crate::input::options::{Column, Ids, Options};
use crate::input::reading::{Reading, TableSubject};
use crate::input::roles::{EarlierParts, Expected};
use crate::input::rows::number::{self, ROUNDED_IDS, canonical, integer, is_rounded, whole};
use crate::input::rows::preamble::TWO_SIDES;

/// Takes the edges and nodes of all the parts of an input.
pub(crate) struct EdgeSink<'a> {
    pub builder: &'a mut GraphBuilder,
    pub expected: Option<Expected>,
    pub ids: Option<Ids>,
    pub earlier: EarlierParts,
    pub properties: PropertyReader,
    /// The graph that an update changes.
    pub(super) stored: Option<Graph>,
    /// The table that is being read, unless it is a plain list.
    pub(super) table: Option<TableSubject>,
    pub(super) listing: Option<NodeList>,
    pub(super) listed: Vec<ListedNodes>,
    pub(super) ends: Option<[EndType; 2]>,
    /// A name may then start with a type.
    pub(super) has_types: bool,
    pub(super) asks_for_names: bool,
    /// The rows name edges to change, so they need no weight.
    pub sets_edges: bool,
    /// They name edges to remove, so they need no property either.
    pub is_removal: bool,
    /// Some table has a label, so the edges that have none get the empty one.
    pub(super) fills_labels: bool,
    /// Some part has weights, so the edges that have none weigh 1.
    pub(super) fills_weights: bool,
    pub(super) missing: MissingWatch,
    /// In a bipartite graph, what the names of sources and of targets start with.
    pub(super) sides: Option<[Vec<u8>; 2]>,
    pub keeps_weights: bool,
    pub(super) direction_is_given: bool,
    pub(super) direction_source: Option<PathBuf>,
    /// Some id was like `3.0`, and some id was no whole number at all.
    has_floats: bool,
    has_names: bool,
    /// What the last record calls for.
    pub(super) notes: Vec<String>,
    pub(super) warning: Option<String>,
    /// Counts in comments. They are checked last, because a file may have been split into parts.
    pub(super) due: Option<(PathBuf, u64)>,
}

impl<'a> EdgeSink<'a> {
    pub fn new(
        builder: &'a mut GraphBuilder,
        options: &Options,
        update: Option<(Graph, Expected)>,
    ) -> Self {
        let (stored, expected) = update.unzip();
        let is_removal = expected.is_some() && builder.known().is_none();
        if let Some(rule) = options.repeats.filter(|_| !is_removal) {
            builder.set_repeats(rule, rule);
        }
        let is_counted = builder.repeats() == Some(Repeats::Count);
        let expected =
            expected.map(|graph| Expected { weights: graph.weights && !is_counted, ..graph });
        if let Some(directed) = options.directed {
            builder.set_directed(directed);
        }
        builder.declare(Structure {
            names: options.ids == Some(Ids::Names) || options.bipartite,
            ..Structure::default()
        });
        Self {
            expected,
            // The names of a bipartite graph are made here, from ids of any kind.
            ids: options.ids.filter(|_| !options.bipartite || expected.is_none()),
            earlier: EarlierParts::default(),
            properties: PropertyReader::new(
                options,
                TimeColumn::of(builder, options, stored.as_ref()),
            ),
            has_types: stored.as_ref().is_some_and(Graph::has_types),
            asks_for_names: options.ids == Some(Ids::Names) && stored.is_none(),
            stored,
            table: None,
            listing: None,
            listed: Vec::new(),
            ends: None,
            sets_edges: false,
            is_removal,
            fills_labels: false,
            fills_weights: false,
            missing: MissingWatch::new(options),
            sides: options.bipartite.then(|| [b"source".to_vec(), b"target".to_vec()]),
            keeps_weights: expected
                .map_or(options.weight != Some(Column::None), |expected| expected.weights),
            direction_is_given: options.directed.is_some(),
            direction_source: None,
            has_floats: false,
            has_names: false,
            notes: Vec::new(),
            warning: None,
            due: None,
            builder,
        }
    }

    #[inline]
    pub fn key<'t>(&self, text: &'t [u8]) -> Result<NodeKey<'t>> {
        match (self.ids, canonical(text)) {
            (Some(Ids::Names), _) | (None, None) => Ok(NodeKey::Name(Cow::Borrowed(text))),
            (_, Some(id)) => Ok(NodeKey::Int(id)),
            _ if self.has_types || self.missing.is_declared(text) => {
                Ok(NodeKey::Name(Cow::Borrowed(text)))
            }
            (Some(Ids::Integers), None) => integer(text).map(NodeKey::Int),
        }
    }

    /// Whether an edge may go straight to the builder, with its ends as they are written.
    pub fn is_direct(&self) -> bool {
        self.sides.is_none() && !self.missing.has_declared() && self.is_bare()
    }

    /// Whether no table gives an edge a label, or its ends their types.
    #[inline]
    fn is_bare(&self) -> bool {
        self.table.is_none() && self.ends.is_none() && !self.fills_labels && !self.fills_weights
    }

    /// Whether a name that may mark a missing value must still come through here.
    pub fn watches_names(&self) -> bool {
        self.missing.is_watching()
    }

    /// Whether the ids are known to be names, and the builder takes edges with nothing else.
    #[inline]
    pub fn takes_names(&self) -> bool {
        (self.has_names || self.ids == Some(Ids::Names)) && self.builder.has_named_edges(false)
    }

    /// The key of a node that its format numbers.
    #[inline]
    pub fn numbered(&self, id: u64) -> NodeKey<'static> {
        if self.ids == Some(Ids::Names) { id.to_string().into() } else { NodeKey::Int(id) }
    }

    /// A weight as it is written, unless weights are left out.
    #[inline]
    pub fn weight(&self, text: &[u8]) -> Result<Option<Weight>> {
        self.keeps_weights.then(|| number::weight(text, false)).transpose()
    }

    /// Adds an edge. A `mutual` one, in a directed graph, is an edge each way.
    #[inline]
    pub fn add(&mut self, mut edge: Edge, mutual: bool) -> Result<()> {
        if !self.keeps_weights {
            edge.weight = None;
        }
        if self.missing.concerns(&edge) && !self.admit(&edge)? {
            return Ok(());
        }
        if self.sides.is_some() {
            (edge.source, edge.target) =
                (self.on_side(0, edge.source), self.on_side(1, edge.target));
        }
        if self.has_names || self.ids.is_some() || self.sides.is_some() {
            return self.pass_on(edge, mutual);
        }
        // Only an edge that the builder takes may decide what the ids are.
        let names = [&edge.source, &edge.target].map(|key| self.classify(key));
        self.pass_on(edge, mutual)?;
        names.into_iter().for_each(|evidence| self.count(evidence));
        Ok(())
    }

    #[inline]
    fn pass_on(&mut self, edge: Edge, mutual: bool) -> Result<()> {
        if !mutual && self.is_bare() && self.properties.row.is_empty() {
            return self.builder.add(edge);
        }
        self.add_dressed(edge, mutual)
    }

    /// Whether an edge is to be added although an end may be missing. If not, its other end is.
    #[cold]
    fn admit(&mut self, edge: &Edge) -> Result<bool> {
        let ends = [&edge.source, &edge.target];
        let is_absent = ends.map(|end| self.missing.is_declared(&end.to_bytes()));
        if is_absent == [false; 2] {
            self.warning = self.missing.judge(edge, self.has_names)?.or(self.warning.take());
            return Ok(true);
        }
        self.notes.push(
            "an end is missing, by the mark in `Input::missing`, so only the other is kept"
                .to_owned(),
        );
        (0..2)
            .filter(|&side| !is_absent[side])
            .try_for_each(|side| self.add_on_side(side, ends[side].clone()))?;
        Ok(false)
    }

    fn on_side<'k>(&self, side: usize, key: NodeKey<'k>) -> NodeKey<'k> {
        let Some(sides) = &self.sides else { return key };
        let id = whole(&key.to_bytes())
            .filter(|_| self.ids != Some(Ids::Names))
            .map_or(key, NodeKey::Int);
        [&sides[side][..], b":", &id.to_bytes()].concat().into()
    }

    /// Adds a node that is a source, on side 0, or a target.
    pub fn add_on_side(&mut self, side: usize, key: NodeKey) -> Result<()> {
        let key = self.on_side(side, key);
        let Some(ends) = &self.ends else { return self.add_node(key) };
        self.builder.add_node(ends[side].key(key, &self.listed, self.stored.as_ref())?)
    }

    /// Warns that sources and targets are different things, unless they are kept apart.
    pub fn note_two_sides(&self, reading: &mut Reading, path: &Path) {
        if self.sides.is_none() && self.ends.is_none() {
            reading.warn(path, TWO_SIDES);
        }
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

    /// Adds a node with the properties that were given, and returns the number of its row.
    pub(super) fn add_node_row(&mut self, key: NodeKey) -> Result<Option<u64>> {
        let evidence = self.classify(&key);
        let row = self.builder.add_node_row(key, &self.properties.row)?;
        self.count(evidence);
        Ok(row)
    }

    #[inline]
    fn classify(&self, key: &NodeKey) -> IdEvidence {
        match key {
            NodeKey::Name(name)
                if !self.has_names
                    && !self.has_types
                    && self.ids.is_none()
                    && self.sides.is_none() =>
            {
                match whole(name) {
                    Some(_) if is_rounded(name) => IdEvidence::Rounded,
                    Some(_) => IdEvidence::Float,
                    None => IdEvidence::FirstName(quoted(name)),
                }
            }
            _ => IdEvidence::Known,
        }
    }

    #[inline]
    fn count(&mut self, evidence: IdEvidence) {
        match evidence {
            IdEvidence::Float => self.has_floats = true,
            IdEvidence::Rounded => {
                (self.has_floats, self.warning) = (true, Some(ROUNDED_IDS.to_owned()))
            }
            IdEvidence::FirstName(name) if !self.has_names => {
                self.has_names = true;
                self.notes.push(format!(
                    "ids are names, as {name} is no plain integer (`Input::ids` overrides)"
                ));
            }
            IdEvidence::FirstName(_) | IdEvidence::Known => {}
        }
    }

    /// Counts the current line as a record or as a bad line.
    #[inline]
    pub fn record(
        &mut self,
        reading: &mut Reading,
        lines: &Lines,
        outcome: Result<()>,
    ) -> Result<()> {
        self.give_notes(reading, lines);
        reading.record(lines, outcome)
    }

    #[inline]
    pub fn give_notes(&mut self, reading: &mut Reading, lines: &Lines) {
        if !self.notes.is_empty() {
            self.notes.drain(..).for_each(|note| reading.note_line(lines, &note));
        }
        if let Some(warning) = self.warning.take() {
            reading.warn_line(lines, &warning);
        }
    }

    /// The same for what has no line, but a number.
    #[inline]
    pub fn record_at(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        place: (&str, u64),
        outcome: Result<()>,
    ) -> Result<()> {
        self.give_notes_on(reading, path);
        reading.record_at(path, place, outcome)
    }

    #[inline]
    pub fn give_notes_on(&mut self, reading: &mut Reading, path: &Path) {
        if !self.notes.is_empty() {
            self.notes.drain(..).for_each(|note| reading.note(path, &note));
        }
        if let Some(warning) = self.warning.take() {
            reading.warn(path, &warning);
        }
    }

    /// Keeps ids as text, unless the user said otherwise.
    pub fn prefer_names(&mut self) {
        let names = *self.ids.get_or_insert(Ids::Names) == Ids::Names;
        self.builder.declare(Structure { names, ..Structure::default() });
    }

    /// Takes what the types of the next rows say of the ids, if they say anything.
    #[cfg(feature = "arrow")]
    pub fn know_ids(&mut self, ids: Option<Ids>) {
        if self.has_types {
            return;
        }
        self.ids = ids;
        if ids.is_some() {
            self.missing.stop_watching();
        }
        if ids == Some(Ids::Names) {
            self.has_names = true;
            self.prefer_names();
        }
    }

    pub fn finish(mut self, reading: &mut Reading) -> Result<()> {
        self.finish_nodes(reading)?;
        self.properties.finish(self.builder, reading)?;
        if self.has_floats && !self.has_names && !self.has_types {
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
    Rounded,
    FirstName(String),
}
