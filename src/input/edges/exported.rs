//! The schema by which an export tells of its node types and properties.

use serde_json::Value as Json;

use super::properties::KeptColumn;
use super::sink::EdgeSink;
use crate::column::PropertyType;
use crate::error::{Error, Result};
use crate::graph::{TableId, Tables};
use crate::input::rows::headings::Heading;

impl EdgeSink<'_> {
    /// Gives the builder the types and the columns of an export, in their order.
    pub(super) fn take_schema(&mut self, schema: &Json) -> Result<()> {
        let tables =
            tables_of(schema).ok_or_else(|| Error::invalid("the export's schema is malformed"))?;
        self.has_types |= tables.has_types();
        self.properties.exported = Some(tables.clone());
        if self.builder.known().is_none() && self.expected.is_some() {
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
    Some(tables)
}
