//! The description by which an export tells of its graph, its node types and its properties.

use std::path::Path;

use serde_json::Value as Json;

use super::properties::KeptColumn;
use super::sink::EdgeSink;
use crate::column::{PropertyType, WeightKind};
use crate::error::{Error, Result};
use crate::graph::{Structure, TableId, Tables, TimeSpec};
use crate::input::bytes::bad_input;
use crate::input::options::{Column, Ids};
use crate::input::reading::Reading;
use crate::input::roles::Expected;
use crate::input::rows::headings::Heading;
use crate::input::rows::json;
use crate::kind::Kind;

impl EdgeSink<'_> {
    /// Takes the description that an export holds. Returns whether its labels and its weights are wanted.
    pub fn describe(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        description: &Json,
    ) -> Result<Expected> {
        json::check_description(description, Kind::Graph).map_err(|why| bad_input(path, why))?;
        let has = |what: &str| description[what] == true;
        let keeps = |column: &Option<Column>| *column != Some(Column::None);
        let labels = has("labels") && keeps(&reading.options.label);
        let weights =
            match description["weights"].as_str().filter(|_| keeps(&reading.options.weight)) {
                Some("float") => Some(WeightKind::Float),
                other => other.map(|_| WeightKind::Int),
            };
        self.declare_direction(reading, path, has("directed"))?;
        reading.summary.described = true;
        if has("names") {
            self.ids.get_or_insert(Ids::Names);
        }
        self.properties.exported = None;
        description
            .get("schema")
            .map_or(Ok(()), |schema| self.take_schema(schema))
            .map_err(|why| bad_input(path, why.to_string()))?;
        if self.expected.is_none() {
            let (names, layout) = (self.ids == Some(Ids::Names), json::layout(description));
            self.builder.declare(Structure {
                names,
                labels,
                weights,
                reverse: has("reverse"),
                layout,
            });
        }
        Ok(self.expected.unwrap_or(Expected { labels, weights: weights.is_some(), times: false }))
    }

    /// Gives the builder the types and the columns of an export, in their order.
    fn take_schema(&mut self, schema: &Json) -> Result<()> {
        let tables =
            tables_of(schema).ok_or_else(|| Error::invalid("the export's schema is malformed"))?;
        self.has_types |= tables.has_types();
        self.properties.exported = Some(tables.clone());
        if self.is_removal {
            return Ok(());
        }
        self.builder.adopt(&tables)?;
        tables.all_columns().filter(|(_, column)| !column.is_label).try_for_each(
            |(table, column)| {
                let table = if let TableId::Nodes(at) = table {
                    Some(&tables.nodes[at].name[..])
                } else {
                    None
                };
                self.properties.open(
                    self.builder,
                    table,
                    &mut KeptColumn::new(0, Heading::bare(&column.name), Some(PropertyType::Null)),
                )
            },
        )
    }
}

fn tables_of(schema: &Json) -> Option<Tables> {
    let mut tables = Tables::default();
    let add_columns = |tables: &mut Tables, table, columns: &Json| {
        columns.as_array()?.iter().try_for_each(|column| {
            tables.add_column(
                table,
                column["name"].as_str()?,
                column["type"].as_str()?.parse().ok()?,
                false,
            );
            Some(())
        })
    };
    tables.repeats = schema["repeats"].as_str()?.parse().ok()?;
    tables.role_names = ["source", "target", "label", "weight"]
        .map(|role| schema["columns"][role].as_str().unwrap_or_default().to_owned());
    for nodes in schema["nodes"].as_array()? {
        let at = tables.add_type(nodes["type"].as_str().unwrap_or_default()).ok()?;
        tables.nodes[at].has_names = at > 0 && nodes["names"] == true;
        nodes["id"].as_str().unwrap_or_default().clone_into(&mut tables.nodes[at].id_name);
        add_columns(&mut tables, TableId::Nodes(at), &nodes["properties"])?;
    }
    add_columns(&mut tables, TableId::Edges, &schema["edges"])?;
    tables.time = schema["time"].as_str().map(TimeSpec::new);
    Some(tables)
}
