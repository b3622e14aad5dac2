//! GraphML. A node is its id, and the graphs inside nodes are part of the whole.

use crate::error::{Error, Result};
use crate::input::bytes::{Lines, bad_input};
use crate::input::edges::{Document, EdgeSink, Undeclared};
use crate::input::reading::Reading;
use crate::input::rows::json;
use crate::input::rows::xml::{self, EdgeAttributes, XmlEvent};

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    let (mut document, mut attributes) =
        (Document::new(reading, path, "GraphML", edges), EdgeAttributes::default());
    let (mut directed, mut description, mut has_keys) = (None, None, false);
    let is_directed = |graph: &xml::Element| graph.get("edgedefault") == Some("directed");
    xml::read(lines, "graphml", |event, around| {
        let parent = around.last().map_or("", |parent| &parent.name);
        match event {
            XmlEvent::Open(element) => match (parent, &element.name[..]) {
                ("graphml", "graph") if directed.replace(is_directed(element)).is_some() => {
                    Err(Error::invalid("a second graph follows; give each in a file of its own"))
                }
                ("graphml", "key") if matches!(element.get("for"), None | Some("edge" | "all")) => {
                    has_keys = true;
                    let is_float = matches!(element.get("attr.type"), Some("double" | "float"));
                    element.get("attr.name").map_or(Ok(()), |name| {
                        attributes.declare(element.need("id")?, name, is_float)
                    })
                }
                ("graph", "node") => document.add_node(element.need("id")?.as_bytes(), None),
                ("graph", "hyperedge") => Err(Error::invalid("hyperedges are not read")),
                _ => Ok(()),
            },
            XmlEvent::Close(element, text) => match (parent, &element.name[..], around.last()) {
                ("key", "default", Some(key)) => attributes.set_default(key.need("id")?, text),
                ("edge", "data", _) => {
                    let key = element.need("key")?;
                    // Neo4j's APOC declares no keys, and uses the names.
                    if !has_keys && !attributes.has(key) {
                        attributes.declare(key, key, false)?;
                    }
                    attributes.set(key, text)
                }
                ("graph", "data", _) if element.get("key") == Some("tersedb") => {
                    json::parse(text.as_bytes()).map(|own| description = Some(own))
                }
                ("graph", "edge", Some(graph)) => {
                    let directed = element
                        .get("directed")
                        .map_or(is_directed(graph), |own| ["true", "1"].contains(&own));
                    let ends =
                        [element.need("source")?, element.need("target")?].map(str::as_bytes);
                    attributes
                        .take(&[], |attributes| document.add_edge(ends, Some(directed), attributes))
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
