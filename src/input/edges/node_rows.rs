//! The rows of a table of nodes.

use std::path::Path;

use super::listed::NodeList;
use super::properties::KeptColumn;
use super::sink::EdgeSink;
use crate::column::PropertyType;
use crate::error::{Error, Result, quoted};
use crate::graph::NodeKey;
use crate::input::bytes::bad_input;
use crate::input::reading::Reading;
use crate::input::rows::fields::Fields;
use crate::input::rows::headings::{Heading, Marker, id_column};
use crate::input::rows::names::plain;
use crate::input::rows::typed::Cell;

/// What the columns of one part are.
pub(crate) struct NodeColumns {
    pub id: usize,
    pub labels: Vec<usize>,
    pub kept: Vec<KeptColumn>,
}

/// Whether a column only numbers the rows, as pandas and R write one.
pub(super) fn is_row_number(names: &Fields, at: usize) -> bool {
    names.get(at).starts_with(b"__index_level_")
        || (at == 0 && matches!(names.get(0), b"" | b"Unnamed: 0") && names.filled() > 1)
}

impl EdgeSink<'_> {
    /// Whether the rows that come are those of a table of nodes.
    pub fn takes_nodes(&self) -> bool {
        self.table.as_ref().is_some_and(|table| table.has_nodes)
    }

    /// Starts a part. Without `types` it is delimited text. `index` is a column to fall back on for the ids.
    pub fn start_nodes(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        names: &Fields,
        types: Option<&[PropertyType]>,
        index: Option<usize>,
    ) -> Result<NodeColumns> {
        let headings = Heading::all(names, names.len());
        let subject = self.table.clone().unwrap_or_default();
        let own_key = || {
            headings.iter().position(|one| {
                plain(one.name.as_bytes()) == plain(subject.types[0].as_bytes()) + "id"
            })
        };
        let index =
            index.filter(|&at| at < names.len() && (types.is_none() || !is_row_number(names, at)));
        let id = id_column(&headings).or_else(own_key).or(index).ok_or_else(|| {
            let known = Vec::from_iter(names.iter().take(12).map(quoted)).join(", ");
            let known = if known.is_empty() { "no names" } else { &known };
            bad_input(path, format!("a table of nodes needs a column called :ID, ~id, id, node or name, and this has {known}"))
        })?;
        let (Heading { name: id_name, marker, space, .. }, [given, _]) =
            (&headings[id], &subject.types);
        let node_type = if given.is_empty() { space } else { given };
        let stored = |at: usize| types.map(|types| types.get(at).cloned().unwrap_or_default());
        let id_type = stored(id)
            .or_else(|| self.properties.given_type(id_name))
            .or(headings[id].kind.clone());
        let is_new = self
            .stored
            .as_ref()
            .is_none_or(|graph| graph.tables().find_type(node_type.as_bytes()).is_none());
        let has_names = id_type == Some(PropertyType::Text) || self.asks_for_names;
        let at = self.add_type(node_type)?;
        let table = &mut self.builder.tables().nodes[at];
        table.id_name = if names.get(id).is_empty() { "id" } else { id_name }.to_owned();
        table.has_names |= at > 0 && is_new && has_names;
        // Otherwise each id may have a type of its own.
        let is_one_type = at > 0 || !self.builder.tables().has_types();
        if at == 0 && is_one_type && has_names {
            self.prefer_names();
        }
        if self.listing.as_ref().is_some_and(|list| list.node_type != *node_type) {
            self.finish_nodes(reading)?;
        }
        let space = marker.map(|_| space.clone());
        self.listing
            .get_or_insert_with(|| NodeList::new(node_type, space, self.builder.options()))
            .start_part(path);
        reading.note(
            path,
            &format!("read as a table of nodes, whose id is column {}", quoted(names.get(id))),
        );
        let labels = Vec::from_iter(
            (0..names.len()).filter(|&at| headings[at].marker == Some(Marker::Label)),
        );
        let is_kept = |(at, one): &(usize, Heading)| {
            *at != id
                && one.marker.is_none_or(|marker| marker == Marker::Id)
                && !is_row_number(names, *at)
                && !one.name.is_empty()
        };
        let mut kept = Vec::from_iter(
            headings
                .iter()
                .cloned()
                .enumerate()
                .filter(is_kept)
                .map(|(at, one)| KeptColumn::new(at, one, stored(at))),
        );
        check_names(&kept).map_err(|problem| bad_input(path, problem))?;
        kept.iter().for_each(|column| self.properties.see(&column.heading.name));
        if is_one_type && types.is_some() {
            kept.iter_mut().try_for_each(|column| {
                self.properties.open(self.builder, Some(node_type), column)
            })?;
        }
        Ok(NodeColumns { id, labels, kept })
    }

    /// The type of the nodes of this table, unless each id may have its own.
    pub fn listed_type(&mut self) -> Option<String> {
        let node_type = self.listing.as_ref()?.node_type.clone();
        (!node_type.is_empty() || !self.builder.tables().has_types()).then_some(node_type)
    }

    pub fn add_node_cells<'c>(
        &mut self,
        columns: &mut NodeColumns,
        cell: impl Fn(usize) -> Cell<'c>,
        place: (&'static str, u64),
    ) -> Result<()> {
        self.add_listed_node(&cell(columns.id), place, |sink, table| {
            columns.kept.iter_mut().try_for_each(|column| {
                sink.properties.push(sink.builder, Some(table), column, &cell(column.at))
            })?;
            let labels = columns.labels.iter().map(|&at| cell(at));
            labels
                .into_iter()
                .try_for_each(|labels| sink.properties.set_labels(sink.builder, table, &labels))
        })
    }

    /// Adds a row of a table. `fill` gives it its values, for its type.
    pub fn add_listed_node(
        &mut self,
        id: &Cell,
        place: (&'static str, u64),
        fill: impl FnOnce(&mut Self, &str) -> Result<()>,
    ) -> Result<()> {
        let text = id.text().filter(|text| {
            !self.missing.is_declared(text) && !matches!(id, Cell::List(_) | Cell::Value(_))
        });
        let text = text.ok_or_else(|| Error::invalid("the node has no id"))?;
        let own = match (id, self.listing.as_ref().map_or("", |list| &list.node_type)) {
            (Cell::Float(_), _) | (_, "") => self.key_of(Some(id), "id")?,
            _ => NodeKey::Name(text),
        };
        let key = match self.listing.as_ref().map_or("", |list| &list.node_type) {
            "" => own.clone(),
            node_type => NodeKey::typed(node_type.to_owned(), &own),
        };
        if let Some(graph) = self.stored.as_ref().filter(|graph| graph.has_types())
            && key.split().is_none()
            && !graph.has_nodes(0)
        {
            self.warning = Some(
                "this node has no type, unlike all in the graph; give its table one".to_owned(),
            );
        }
        let row = self.add_node_with(key, |sink, table| {
            fill(sink, table)?;
            let mut labels = sink.table.iter().flat_map(|subject| &subject.labels);
            labels.try_for_each(|label| sink.properties.add_label(sink.builder, table, label))
        })?;
        self.listing.as_mut().map_or(Ok(()), |list| list.push(&own, place, row))
    }

    /// Adds a node with the values that `fill` gives it, and returns the number of its row.
    pub fn add_node_with(
        &mut self,
        key: NodeKey,
        fill: impl FnOnce(&mut Self, &str) -> Result<()>,
    ) -> Result<Option<u64>> {
        let tables = self.builder.tables();
        let table =
            tables.table_of(&key).map_or(String::new(), |(at, _)| tables.nodes[at].name.clone());
        self.properties.row.clear();
        let row = fill(self, &table).and_then(|()| self.add_node_row(key));
        self.properties.row.clear();
        row
    }

    /// Ends a table. An id that came twice in it is a bad line.
    pub fn finish_nodes(&mut self, reading: &mut Reading) -> Result<()> {
        if let Some(list) = self.listing.take() {
            self.listed.extend(list.finish(reading, self.builder)?);
        }
        Ok(())
    }
}

pub(super) fn check_names(kept: &[KeptColumn]) -> Result<(), String> {
    let mut names = Vec::from_iter(kept.iter().map(|column| &column.heading.name));
    names.sort_unstable();
    let twice = names.windows(2).find(|pair| pair[0] == pair[1]);
    twice.map_or(Ok(()), |pair| {
        Err(format!("two columns are called {}; rename one", quoted(pair[0].as_bytes())))
    })
}
