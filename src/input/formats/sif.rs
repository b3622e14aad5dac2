//! Cytoscape's simple interaction format: a node, a label, and the node's neighbours with that label.

use crate::error::{Error, Result};
use crate::graph::Edge;
use crate::input::bytes::Lines;
use crate::input::edges::EdgeSink;
use crate::input::options::Column;
use crate::input::reading::Reading;
use crate::input::rows::names;
use crate::input::rows::table::AS_HEADER;
use crate::input::rows::table::CommentMark;

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    reading.note(lines.path(), "read as SIF (`Input::format` overrides)");
    // Names may hold spaces only in a file that has tabs.
    let delimiter = if lines.opening()?.contains(&b'\t') { b'\t' } else { b' ' };
    let has_labels =
        edges.expected.map_or(reading.options.label != Some(Column::None), |graph| graph.labels);
    let (prefix, mut is_first) = (reading.options.comment.clone(), true);
    while lines
        .advance_to_data(|line| CommentMark::of(line, prefix.as_deref()) >= CommentMark::Spaced)?
    {
        let fields =
            lines.line().split(|&byte| byte == delimiter || byte == b'\t').map(<[u8]>::trim_ascii);
        let fields: Vec<_> = fields.filter(|field| !field.is_empty()).collect();
        let is_header = || {
            fields.len() == 3
                && names::ends(&fields.iter().collect()).is_some_and(|ends| ends.certain)
        };
        if std::mem::take(&mut is_first) && reading.options.header.unwrap_or_else(is_header) {
            reading.note_line(lines, AS_HEADER);
            continue;
        }
        let outcome = match fields[..] {
            [node] => edges.key(node).and_then(|key| edges.add_on_side(0, key)),
            [source, label, ref targets @ ..] if !targets.is_empty() => {
                targets.iter().try_for_each(|target| {
                    let edge = Edge::new(edges.key(source)?, edges.key(target)?);
                    edges.add(Edge { label: has_labels.then_some(label.into()), ..edge }, false)
                })
            }
            _ => Err(Error::invalid(
                "expected SIF's `NODE LABEL NEIGHBOUR...`, or a node alone (see `Input::format`)",
            )),
        };
        edges.record(reading, lines, outcome)?;
    }
    Ok(())
}
