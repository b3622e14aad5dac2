//! A graph as GraphML, whose nodes' ids are their keys.

use std::fmt::{self, Write as _};
use std::io::Write;

use super::whole::{buffered, description, key_of};
use crate::error::{Error, Result, quoted};
use crate::graph::{Graph, LabelId, WeightKind};

pub(super) fn write(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    let label = |label| graph.label_name(label).unwrap_or_default();
    let names = graph
        .nodes()
        .take_while(|_| graph.has_names())
        .map(|node| key_of(graph, node).to_bytes().into_owned());
    let is_allowed = |c: char| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    let mut texts = names.chain((0..graph.label_count()).map(|index| label(LabelId::new(index))));
    if let Some(text) =
        texts.find(|text| !str::from_utf8(text).is_ok_and(|text| text.chars().all(is_allowed)))
    {
        return Err(Error::invalid(format!(
            "XML cannot hold {}; Parquet and JSON Lines can",
            quoted(&text)
        )));
    }
    let weights = graph
        .structure()
        .weights
        .map(|kind| if kind == WeightKind::Int { "long" } else { "double" });
    let keys = [
        ("tersedb", "graph", Some("string")),
        ("label", "edge", graph.has_labels().then_some("string")),
        ("weight", "edge", weights),
    ];
    buffered(out, |out| {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
        for (name, owner, kind) in
            keys.into_iter().filter_map(|(name, owner, kind)| Some((name, owner, kind?)))
        {
            writeln!(
                out,
                r#"<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>"#
            )?;
        }
        writeln!(
            out,
            r#"<graph edgedefault="{}">"#,
            if graph.is_directed() { "directed" } else { "undirected" }
        )?;
        writeln!(out, r#"<data key="tersedb">{}</data>"#, description(graph, None))?;
        graph.nodes().try_for_each(|node| {
            writeln!(out, r#"<node id="{}"/>"#, XmlText(&key_of(graph, node).to_bytes()))
        })?;
        for edge in graph.edges() {
            let [source, target] = [edge.source, edge.target].map(|node| key_of(graph, node));
            write!(
                out,
                r#"<edge source="{}" target="{}">"#,
                XmlText(&source.to_bytes()),
                XmlText(&target.to_bytes())
            )?;
            edge.label.map_or(Ok(()), |id| {
                write!(out, r#"<data key="label">{}</data>"#, XmlText(&label(id)))
            })?;
            // As XML Schema spells it.
            let weight = edge.weight.map(|weight| weight.to_string().replace("inf", "INF"));
            weight.map_or(Ok(()), |weight| write!(out, r#"<data key="weight">{weight}</data>"#))?;
            writeln!(out, "</edge>")?;
        }
        writeln!(out, "</graph>\n</graphml>")
    })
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
