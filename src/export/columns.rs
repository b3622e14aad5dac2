//! A graph's properties as the columns of one table, and its schema.

use serde_json::{Value as Json, json};

use crate::column::{PropertyType, TypeGuess, Value};
use crate::error::Result;
use crate::graph::{EdgeProperty, Graph, NodeId, NodeProperty, TableId};

/// Where nodes and edges share a table, so start the columns of the nodes' properties, and those of the edges'
/// that could be taken for others.
pub(crate) const NODE_PREFIX: &str = "node.";
pub(crate) const EDGE_PREFIX: &str = "edge.";
pub(crate) const NODE_LABELS: &str = "node:LABEL";

/// The edges' properties but for the weight, each with the name of its column.
pub(super) fn edge_columns(graph: &Graph) -> Result<Vec<(String, EdgeProperty<'_>)>> {
    let columns = graph.tables().edges.iter().map(|column| {
        let name = &column.name[..];
        let is_taken = ["source", "target", "label", "weight", NODE_LABELS].contains(&name)
            || name.starts_with(NODE_PREFIX)
            || name.starts_with(EDGE_PREFIX);
        Ok(([if is_taken { EDGE_PREFIX } else { "" }, name].concat(), graph.edge_property(name)?))
    });
    columns.collect()
}

/// A property that some node types have, other than as their id.
pub(super) struct NodeColumn<'g> {
    pub name: &'g str,
    pub kind: PropertyType,
    /// By the place of each type.
    parts: Vec<(&'g str, NodeProperty<'g>)>,
}

impl<'g> NodeColumn<'g> {
    /// Those of all types, or of one.
    pub fn all(graph: &'g Graph, only: Option<&str>) -> Result<Vec<Self>> {
        let mut all = Vec::<Self>::new();
        for table in
            graph.tables().nodes.iter().filter(|table| only.is_none_or(|only| only == table.name))
        {
            for column in table.columns.iter().filter(|column| !column.is_label) {
                let at =
                    all.iter().position(|known| known.name == column.name).unwrap_or(all.len());
                all.extend((at == all.len()).then(|| Self {
                    name: &column.name,
                    kind: PropertyType::Null,
                    parts: Vec::new(),
                }));
                all[at].kind = all[at].kind.join(&column.kind);
                let node_type = Some(&table.name[..]).filter(|name| !name.is_empty());
                all[at].parts.push((&table.name, graph.node_property_of(node_type, &column.name)?));
            }
        }
        Ok(all)
    }

    /// The value of a node, and the type that it has among the nodes of that one's type.
    pub fn get(&self, graph: &Graph, node: NodeId) -> Option<(Value<'g>, &PropertyType)> {
        let node_type = graph.node_type(node).unwrap_or_default();
        let (_, property) = self.parts.iter().find(|(own, _)| *own == node_type)?;
        Some((property.get(node)?, property.kind()))
    }
}

pub(super) fn has_node_labels(graph: &Graph) -> bool {
    graph.tables().all_columns().any(|(_, column)| column.is_label)
}

pub(super) fn has_node_columns(graph: &Graph) -> bool {
    graph.tables().all_columns().any(|(table, _)| table != TableId::Edges)
}

/// A node's labels besides its type, unless it has none.
pub(super) fn labels_of(graph: &Graph, node: NodeId) -> Result<Option<Value<'_>>> {
    let labels = Vec::from_iter(graph.node_values(node, true)?.into_iter().map(|(label, _)| label));
    Ok((!labels.is_empty()).then(|| labels.into()))
}

/// What a table of nodes calls their keys, so that it is read back by them.
pub(super) fn key_heading(columns: &[NodeColumn]) -> &'static str {
    let is_taken = |column: &NodeColumn| {
        ["id", "node"].iter().any(|name| column.name.eq_ignore_ascii_case(name))
    };
    if columns.iter().any(is_taken) { ":ID" } else { "node" }
}

/// A column's name in a header of delimited text. It has the type after a colon where a reader would guess another.
pub(super) fn heading<'v>(
    name: &str,
    kind: &PropertyType,
    values: impl Iterator<Item = Value<'v>>,
) -> String {
    let mut guess = TypeGuess::default();
    for value in values.take_while(|_| *kind == PropertyType::Text) {
        guess.observe(value.as_str().unwrap_or_default().trim().as_bytes());
        if guess.is_settled() {
            break;
        }
    }
    match kind {
        PropertyType::Text if guess.kind() != PropertyType::Text || name.contains(':') => {
            format!("{name}:string")
        }
        PropertyType::Bytes
        | PropertyType::List(_)
        | PropertyType::Vector(..)
        | PropertyType::Mixed
            if !kind.to_string().contains(':') =>
        {
            format!("{name}:{kind}")
        }
        _ => name.to_owned(),
    }
}

/// What an export says of a graph that has more than a list of edges can say.
pub(super) fn schema(graph: &Graph) -> Option<Json> {
    let tables = Some(graph.tables()).filter(|_| !graph.is_plain())?;
    let given = |name: &'_ String| Some(name.clone()).filter(|name| !name.is_empty());
    let properties = |table| {
        let columns = tables.columns(table).iter().filter(|column| !column.is_label);
        Vec::from_iter(
            columns.map(|column| json!({ "name": column.name, "type": column.kind.to_string() })),
        )
    };
    let nodes = tables.nodes.iter().enumerate().map(|(at, table)| {
        json!({ "type": given(&table.name), "names": table.has_names, "id": given(&table.id_name), "properties": properties(TableId::Nodes(at)) })
    });
    let roles = ["source", "target", "label", "weight"].into_iter().zip(&tables.role_names);
    let columns = Json::from_iter(roles.filter_map(|(role, name)| Some((role, given(name)?))));
    let mut schema = json!({ "repeats": tables.repeats.to_string(), "columns": columns, "nodes": Vec::from_iter(nodes), "edges": properties(TableId::Edges) });
    tables.time.iter().for_each(|time| schema["time"] = time.name.clone().into());
    Some(schema)
}
