//! A graph as GraphML, whose nodes' ids are their keys.

use std::fmt::{self, Write as _};
use std::io::Write;

use super::columns::{NODE_LABELS, NodeColumn, edge_columns, has_node_labels, labels_of};
use super::values::cell_text;
use super::whole::{buffered, description, key_of};
use crate::column::{PropertyType, Value};
use crate::error::{Error, Result, quoted};
use crate::graph::{Graph, LabelId};

pub(super) fn write(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    let (of_nodes, of_edges) = (NodeColumn::all(graph, None)?, edge_columns(graph)?);
    let label = |label| graph.label_name(label).unwrap_or_default();
    let labels_kind = PropertyType::List(PropertyType::Text.into());
    let node_data = |node| {
        let values = of_nodes.iter().enumerate().filter_map(|(at, column)| {
            column.get(graph, node).map(|(value, kind)| (format!("n{at}"), text(&value, kind)))
        });
        let labels = labels_of(graph, node)
            .ok()
            .flatten()
            .map(|labels| ("labels".to_owned(), text(&labels, &labels_kind)));
        Vec::from_iter(labels.into_iter().chain(values))
    };
    let edge_data = |id| {
        of_edges.iter().enumerate().filter_map(move |(at, (_, property))| {
            Some((format!("e{at}"), text(&property.get(id)?, property.kind())))
        })
    };
    graph.nodes().try_for_each(|node| labels_of(graph, node).map(drop))?;
    let names = graph
        .nodes()
        .take_while(|_| graph.has_names())
        .map(|node| key_of(graph, node).to_bytes().into_owned());
    let values = graph.nodes().flat_map(node_data).chain(
        graph.edges().take_while(|_| !of_edges.is_empty()).flat_map(|edge| edge_data(edge.id)),
    );
    let is_allowed = |c: char| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    let mut texts = names
        .chain((0..graph.label_count()).map(|index| label(LabelId::new(index))))
        .chain(values.map(|(_, text)| text));
    if let Some(text) =
        texts.find(|text| !str::from_utf8(text).is_ok_and(|text| text.chars().all(is_allowed)))
    {
        return Err(Error::invalid(format!(
            "XML cannot hold {}; Parquet and JSON Lines can",
            quoted(&text)
        )));
    }
    let own = |name: &'static str, owner, kind: Option<PropertyType>| {
        kind.map(|kind| (name.to_owned(), owner, name, kind))
    };
    let keys = [
        own("tersedb", "graph", Some(PropertyType::Text)),
        own("label", "edge", graph.has_labels().then_some(PropertyType::Text)),
        own("weight", "edge", graph.structure().weights.map(|kind| kind.property_type())),
        has_node_labels(graph)
            .then(|| ("labels".to_owned(), "node", NODE_LABELS, PropertyType::Text)),
    ];
    let node_keys = of_nodes
        .iter()
        .enumerate()
        .map(|(at, column)| (format!("n{at}"), "node", column.name, column.kind.clone()));
    let edge_keys = of_edges.iter().enumerate().map(|(at, (name, property))| {
        (format!("e{at}"), "edge", &name[..], property.kind().clone())
    });
    buffered(out, |out| {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
        for (id, owner, name, kind) in keys.into_iter().flatten().chain(node_keys).chain(edge_keys)
        {
            let kind = match kind {
                PropertyType::Bool => "boolean",
                PropertyType::Int => "long",
                PropertyType::Float => "double",
                _ => "string",
            };
            writeln!(
                out,
                r#"<key id="{id}" for="{owner}" attr.name="{}" attr.type="{kind}"/>"#,
                XmlText(name.as_bytes())
            )?;
        }
        writeln!(
            out,
            r#"<graph edgedefault="{}">"#,
            if graph.is_directed() { "directed" } else { "undirected" }
        )?;
        let description = description(graph, None)
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        writeln!(out, r#"<data key="tersedb">{description}</data>"#)?;
        let data = |out: &mut dyn Write, key: &str, text: &[u8]| {
            write!(out, r#"<data key="{key}">{}</data>"#, XmlText(text))
        };
        for node in graph.nodes() {
            let values = node_data(node);
            write!(
                out,
                r#"<node id="{}"{}>"#,
                XmlText(&key_of(graph, node).to_bytes()),
                if values.is_empty() { "/" } else { "" }
            )?;
            values.iter().try_for_each(|(key, text)| data(out, key, text))?;
            writeln!(out, "{}", if values.is_empty() { "" } else { "</node>" })?;
        }
        for edge in graph.edges() {
            let [source, target] = [edge.source, edge.target].map(|node| key_of(graph, node));
            write!(
                out,
                r#"<edge source="{}" target="{}">"#,
                XmlText(&source.to_bytes()),
                XmlText(&target.to_bytes())
            )?;
            edge.label.map_or(Ok(()), |id| data(out, "label", &label(id)))?;
            edge.weight.map_or(Ok(()), |weight| {
                data(out, "weight", &text(&weight.into(), &PropertyType::Float))
            })?;
            edge_data(edge.id).try_for_each(|(key, text)| data(out, &key, &text))?;
            writeln!(out, "</edge>")?;
        }
        writeln!(out, "</graph>\n</graphml>")
    })
}

fn text(value: &Value<'_>, kind: &PropertyType) -> Vec<u8> {
    match kind {
        // As XML Schema spells it.
        PropertyType::Float => value.to_string().replace("inf", "INF").into_bytes(),
        _ => cell_text(value, kind).into_owned(),
    }
}

/// Text for an attribute or an element, in neither of which a reader then changes its blanks.
struct XmlText<'a>(&'a [u8]);

impl fmt::Display for XmlText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        String::from_utf8_lossy(self.0).chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\t' | '\n' | '\r' => write!(f, "&#{};", u32::from(c)),
            _ => f.write_char(c),
        })
    }
}
