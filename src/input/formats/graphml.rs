//! GraphML. A node is its id, and the graphs inside nodes are part of the whole.

use crate::error::{Error, Result};
use crate::input::bytes::{Lines, bad_input};
use crate::input::edges::{Document, EdgeSink, Undeclared};
use crate::input::reading::Reading;
use crate::input::rows::json;
use crate::input::rows::xml::{self, XmlAttributes, XmlEvent};

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    let (mut document, mut attributes) =
        (Document::new(reading, path, "GraphML", edges), XmlAttributes::default());
    let mut of_nodes = XmlAttributes::default();
    let (mut directed, mut description, mut has_keys) = (None, None, false);
    let is_directed = |graph: &xml::Element| {
        graph.get("edgedefault").is_some_and(|own| own.eq_ignore_ascii_case("directed"))
    };
    xml::read(lines, "graphml", |event, around| {
        let parent = around.last().map_or("", |parent| &parent.name);
        match event {
            XmlEvent::Open(element) => match (parent, &element.name[..]) {
                ("graphml", "graph") if directed.replace(is_directed(element)).is_some() => {
                    Err(Error::invalid("a second graph follows; give each in a file of its own"))
                }
                ("graphml", "key") => {
                    let (owner, kind) =
                        (element.get("for").unwrap_or("all"), element.get("attr.type"));
                    has_keys |= ["edge", "all"].contains(&owner);
                    let owners = [("edge", &mut attributes), ("node", &mut of_nodes)]
                        .into_iter()
                        .filter(|(own, _)| [own, "all"].contains(&owner));
                    let name = element.get("attr.name");
                    owners.into_iter().try_for_each(|(_, declared)| {
                        name.map_or(Ok(()), |name| {
                            declared.declare(element.need("id")?, name, kind)
                        })
                    })
                }
                // A node that holds a graph has its own data first.
                ("node", "graph") => give_values(&mut of_nodes, around.last(), &mut document),
                ("graph", "node") => document.add_node(element.need("id")?.as_bytes(), None),
                ("graph", "hyperedge") => Err(Error::invalid("hyperedges are not read")),
                _ => Ok(()),
            },
            XmlEvent::Close(element, text) => match (parent, &element.name[..], around.last()) {
                ("key", "default", Some(key)) => [&mut attributes, &mut of_nodes]
                    .into_iter()
                    .try_for_each(|declared| declared.set_default(key.need("id")?, text)),
                ("node", "data", _) => {
                    let key = element.get("key").unwrap_or_default();
                    if !has_keys && !of_nodes.has(key) && document.holds_values {
                        of_nodes.declare(key, key, None)?;
                    }
                    of_nodes.set(key, text)
                }
                ("graph", "node", _) => give_values(&mut of_nodes, Some(element), &mut document),
                ("edge", "data", _) => {
                    let key = element.need("key")?;
                    // Neo4j's APOC declares no keys, and uses the names.
                    if !has_keys && !attributes.has(key) {
                        attributes.declare(key, key, None)?;
                    }
                    attributes.set(key, text)
                }
                ("graph", "data", _) if element.get("key") == Some("tersedb") => {
                    json::parse(text.as_bytes()).map(|own| {
                        own.get("schema").inspect(|_| document.follow_export(&own));
                        description = Some(own)
                    })
                }
                ("graph", "edge", Some(graph)) => {
                    let directed = element.get("directed").map_or(is_directed(graph), |own| {
                        own == "1" || own.eq_ignore_ascii_case("true")
                    });
                    let ends =
                        [element.need("source")?, element.need("target")?].map(str::as_bytes);
                    attributes
                        .values()
                        .try_for_each(|(name, _, value)| document.set(false, name, value))?;
                    document
                        .add_edge(ends, Some(directed), &attributes.texts(&[]))
                        .map(|()| attributes.clear())
                }
                _ => Ok(()),
            },
        }
    })?;
    let directed = directed.ok_or_else(|| bad_input(path, "the GraphML has no graph"))?;
    match description {
        Some(description) => {
            document.described = Some(edges.describe(reading, path, &description)?)
        }
        None => edges.prefer_names(),
    }
    document.finish(reading, edges, Some(directed), Undeclared::Node)
}

pub(super) fn give_values(
    attributes: &mut XmlAttributes,
    node: Option<&xml::Element>,
    document: &mut Document,
) -> Result<()> {
    attributes.values().try_for_each(|(name, _, value)| document.set(true, name, value))?;
    attributes.clear();
    node.map_or(Ok(()), |node| document.give_values(node.need("id")?.as_bytes()))
}
