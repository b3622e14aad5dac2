//! What a table says of all its edges: their label, and the types of their ends.

use std::borrow::Cow;
use std::path::Path;

use super::listed::EndType;
use super::sink::EdgeSink;
use crate::column::Weight;
use crate::error::Result;
use crate::graph::{Edge, GraphBuilder, ListedIds, Repeats, Structure};
use crate::input::options::{Ids, Options};
use crate::input::reading::{Reading, Table, TableSubject};
use crate::input::roles::EarlierParts;
use crate::input::rows::headings::Heading;
use crate::map::Map;

/// The lists in which a table's sources and targets are found, and its label.
#[derive(Clone, Copy)]
pub(crate) struct ListedEnds<'a> {
    pub lists: [&'a ListedIds; 2],
    pub label: Option<&'a [u8]>,
}

impl EdgeSink<'_> {
    /// Takes what tables of edges imply. It comes before any edge.
    pub fn expect_tables(&mut self, options: &Options, tables: &[Table]) {
        if tables.is_empty() {
            return;
        }
        self.fills_labels |= tables.iter().any(|table| !table.subject.labels.is_empty());
        let is_update = self.stored.is_some();
        if options.repeats.is_none()
            && self.builder.repeats().is_none_or(|rule| is_update && rule == Repeats::Last)
        {
            self.builder.set_repeats(Repeats::Keep, Repeats::Keep);
        }
        self.builder.declare(Structure { reverse: !is_update, ..Structure::default() });
    }

    /// Starts on a table, or with `None` on a plain list of edges.
    pub fn start(&mut self, reading: &mut Reading, table: Option<TableSubject>) -> Result<()> {
        self.finish_nodes(reading)?;
        (self.earlier, self.ends, self.table, self.properties.exported) =
            (EarlierParts::default(), None, table, None);
        Ok(())
    }

    /// Gives the place of a type's table. The empty name stands for none.
    pub(super) fn add_type(&mut self, name: &str) -> Result<usize> {
        self.has_types |= !name.is_empty();
        self.builder.tables().add_type(name)
    }

    /// Finds the types of the ends, from the table and from the headings of their columns. An id is bare if it names no type.
    pub fn type_ends(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        ends: [&Heading; 2],
        has_bare_ids: [bool; 2],
    ) -> Result<()> {
        let given = self.table.clone().unwrap_or_default().types;
        let space = |end: &'_ Heading| {
            end.marker.filter(|_| self.table.is_some() || self.has_types).map(|_| end.space.clone())
        };
        let ends = [0, 1]
            .map(|side| EndType::new(&given[side], space(ends[side]).as_deref(), &self.listed));
        for end in ends.iter().filter(|end| !end.is_listed()) {
            self.add_type(&end.node_type)?;
        }
        let follows_nodes = !self.listed.is_empty() && self.table.is_some();
        let are_all_typed =
            self.stored.as_ref().is_some_and(|graph| graph.has_types() && !graph.has_nodes(0));
        if (0..2).any(|side| {
            ends[side].is_none() && (follows_nodes || (are_all_typed && has_bare_ids[side]))
        }) {
            reading.warn(path, "an end has no type, so it is no node of a table with one unless it is written like Person:1");
        }
        self.ends = Some(ends).filter(|ends| !ends.iter().all(EndType::is_none));
        Ok(())
    }

    /// The builder, if edges between two integers may now go straight to it, and what its ends need first.
    pub fn pair_builder(&mut self) -> Option<(&mut GraphBuilder, Option<ListedEnds<'_>>)> {
        if self.is_direct() {
            return (self.ids != Some(Ids::Names)).then_some((self.builder, None));
        }
        let [source, target] =
            self.ends.as_ref()?.each_ref().map(|end| end.first_list(&self.listed));
        let label = self.table.as_ref()?.labels.last().map(String::as_bytes);
        let is_ready = self.sides.is_none()
            && !self.missing.has_declared()
            && self.builder.has_named_edges(label.is_some());
        let ends = ListedEnds { lists: [source?, target?], label };
        (is_ready && label.is_none_or(|label| label.len() <= Map::MAX_KEY_LEN))
            .then_some((self.builder, Some(ends)))
    }

    /// Adds an edge with its table's types and label, and with the properties that were given.
    pub(super) fn add_dressed(&mut self, edge: Edge, mutual: bool) -> Result<()> {
        let mut edge = edge;
        if let Some([source, target]) = &self.ends {
            edge.source = source.key(edge.source, &self.listed, self.stored.as_ref())?;
            edge.target = target.key(edge.target, &self.listed, self.stored.as_ref())?;
        }
        if (self.table.is_some() || self.fills_labels)
            && edge.label.as_ref().is_none_or(|label| label.is_empty())
        {
            let given = self.table.as_ref().and_then(|table| table.labels.last());
            let needs_one =
                self.fills_labels || self.builder.structure().labels || edge.label.is_some();
            edge.label = given.map(String::as_bytes).or(needs_one.then_some(b"")).map(Cow::from);
        }
        if self.fills_weights {
            edge.weight.get_or_insert(Weight::Int(1));
        }
        if mutual && self.builder.is_directed() && edge.source != edge.target {
            let mut back = edge.clone();
            std::mem::swap(&mut back.source, &mut back.target);
            self.builder.add_row(&back, &self.properties.row)?;
        }
        self.builder.add_row(&edge, &self.properties.row)
    }
}
