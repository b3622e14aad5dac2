//! GEXF. A node is its id, and an edge is there whatever its times.

use super::graphml::give_values;
use crate::column::Value;
use crate::error::{Error, Result};
use crate::input::bytes::{Lines, bad_input};
use crate::input::edges::{Document, EdgeSink, Undeclared};
use crate::input::reading::Reading;
use crate::input::roles::direction;
use crate::input::rows::xml::{self, XmlAttributes, XmlEvent};

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    let (mut document, mut attributes) =
        (Document::new(reading, path, "GEXF", edges), XmlAttributes::default());
    let mut of_nodes = XmlAttributes::default();
    let (mut directed, mut is_dynamic) = (None, false);
    let said = |element: &xml::Element, name| direction(element.get(name)?.as_bytes());
    xml::read(lines, "gexf", |event, around| {
        let above = |levels: usize| around.iter().nth_back(levels);
        let is_of_edges =
            |levels| above(levels).is_some_and(|list| list.get("class") == Some("edge"));
        match event {
            XmlEvent::Open(element) => match &element.name[..] {
                "graph" if directed.is_some() => {
                    Err(Error::invalid("a second graph follows; give each in a file of its own"))
                }
                "graph" => {
                    directed = Some(said(element, "defaultedgetype") == Some(true));
                    is_dynamic = element.get("mode") == Some("dynamic");
                    Ok(())
                }
                "attribute" => {
                    let (id, declared) = (
                        element.need("id")?,
                        if is_of_edges(0) { &mut attributes } else { &mut of_nodes },
                    );
                    declared.declare(id, element.get("title").unwrap_or(id), element.get("type"))
                }
                "attvalue" => {
                    let declared = if above(1).is_some_and(|owner| owner.name == "edge") {
                        &mut attributes
                    } else {
                        &mut of_nodes
                    };
                    declared.set(
                        element.get("for").map_or_else(|| element.need("id"), Ok)?,
                        element.need("value")?,
                    )
                }
                "nodes" if above(0).is_some_and(|owner| owner.name == "node") => {
                    give_values(&mut of_nodes, above(0), &mut document)
                }
                "node" => document.add_node(element.need("id")?.as_bytes(), None),
                _ => Ok(()),
            },
            XmlEvent::Close(element, text) => match (&element.name[..], above(0)) {
                ("default", Some(attribute)) => {
                    let declared = if is_of_edges(1) { &mut attributes } else { &mut of_nodes };
                    declared.set_default(attribute.need("id")?, text)
                }
                ("node", _) => {
                    let label = element
                        .get("label")
                        .filter(|&label| document.holds_values || Some(label) != element.get("id"));
                    label
                        .map_or(Ok(()), |label| document.set(true, "label", || Ok(label.into())))?;
                    give_values(&mut of_nodes, Some(element), &mut document)
                }
                ("edge", _) => {
                    let [source, target] =
                        [element.need("source")?, element.need("target")?].map(str::as_bytes);
                    // A type that is no direction is the edge's own, as NetworkX writes it.
                    let is_directed = said(element, "type");
                    let own = ["weight", "label", "kind", "type"]
                        .into_iter()
                        .filter(|&name| name != "type" || is_directed.is_none())
                        .filter_map(|name| Some((name, element.get(name)?.as_bytes())));
                    let own = Vec::from_iter(own);
                    attributes
                        .values()
                        .try_for_each(|(name, _, value)| document.set(false, name, value))?;
                    for &(name, text) in &own {
                        let number = str::from_utf8(text)
                            .ok()
                            .and_then(|text| text.parse().ok())
                            .filter(|_| name == "weight");
                        document.set(false, name, || {
                            Ok(number.map_or(Value::text_or_bytes(text), Value::Float))
                        })?;
                    }
                    document
                        .add_edge(
                            [source, target],
                            Some(is_directed.or(directed) == Some(true)),
                            &attributes.texts(&own),
                        )
                        .map(|()| attributes.clear())
                }
                _ => Ok(()),
            },
        }
    })?;
    let directed = directed.ok_or_else(|| bad_input(path, "the GEXF has no graph"))?;
    if is_dynamic {
        reading.warn(path, "the graph changes with time, and is read as all that it ever holds");
    }
    document.finish(reading, edges, Some(directed), Undeclared::Node)
}
