//! METIS: a line `nodes edges [fmt [ncon]]`, and then the neighbours of each node, from node 1.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use crate::error::{Error, Result};
use crate::input::bytes::{Lines, Preview, bad_input, words};
use crate::input::edges::{EdgeSink, node_number};
use crate::input::options::Column;
use crate::input::reading::Reading;
use crate::input::rows::number::digits;
use crate::input::rows::table::commonest;

/// A header gives a node fewer weights than this. A larger number belongs to an edge list.
const CONSTRAINT_LIMIT: u64 = 1024;
/// The share of rows of one width that makes a file look like an edge list.
const TABLE_PERCENT: usize = 75;

struct MetisHeader {
    nodes: u64,
    edges: u64,
    /// How many numbers of the node's own come before its neighbours.
    own: usize,
    weighted: bool,
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'%' | b'#', ..])
}

fn header(line: &[u8]) -> Option<MetisHeader> {
    let numbers: Vec<_> = words(line).take(5).map(digits).collect::<Option<_>>()?;
    let (nodes, edges, flags, constraints) = match numbers[..] {
        [nodes, edges] => (nodes, edges, 0, 1),
        [nodes, edges, flags] => (nodes, edges, flags, 1),
        [nodes, edges, flags, constraints @ ..CONSTRAINT_LIMIT] => {
            (nodes, edges, flags, constraints.max(1))
        }
        _ => return None,
    };
    let [sizes, weights, weighted] = [flags / 100, flags / 10 % 10, flags % 10];
    let own = (sizes.min(1) + weights * constraints) as usize;
    (sizes.max(weights).max(weighted) <= 1).then_some(MetisHeader {
        nodes,
        edges,
        own,
        weighted: weighted == 1,
    })
}

/// Whether a preview is METIS rather than an edge list, which also starts with two numbers.
pub(super) fn fits(preview: &Preview, by_extension: bool) -> bool {
    let mut lines = preview.lines().filter(|line| !is_comment(line));
    let Some((first, header)) = lines.next().and_then(|line| Some((line, header(line)?))) else {
        return false;
    };
    let rows: Vec<_> = lines.collect();
    let step = 1 + usize::from(header.weighted);
    let neighbours = || rows.iter().flat_map(|row| words(row).skip(header.own).step_by(step));
    let in_range = neighbours().all(|word| node_number(Some(word), header.nodes).is_ok());
    let entries = neighbours().count() as u64;
    let is_within = rows.len() as u64 <= header.nodes && entries <= header.edges.saturating_mul(2);
    let is_complete = is_within && entries == header.edges.saturating_mul(2);

    let first_width = words(first).count();
    let (width, count) =
        commonest(rows.iter().map(|row| words(row).count())).unwrap_or((first_width, 0));
    let is_even = width == first_width && count == rows.len();
    let is_table =
        (width == first_width || width == 2) && count * 100 >= rows.len() * TABLE_PERCENT;
    if by_extension {
        !is_even || is_complete || (in_range && is_within && entries == header.edges)
    } else {
        in_range && is_within && (!is_table || (is_complete && !is_even))
    }
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    if !lines.advance_to_data(is_comment)? {
        return Ok(());
    }
    let header = header(lines.line()).ok_or_else(|| {
        lines.bad_line(format!(
            "expected METIS's `NODES EDGES [FMT [NCON]]`, with NCON below the limit of \
             {CONSTRAINT_LIMIT} (see `Input::format`)"
        ))
    })?;
    reading.note(path, "read as METIS (`Input::format` overrides)");
    edges.declare_direction(reading, path, false)?;
    if header.own > 0 {
        reading.note(path, "the weights of the nodes were left out");
    }

    let mut reader =
        MetisReader { header, node: 0, entries: 0, loops: 0, imbalance: 0, weight_imbalance: 0 };
    let skipped = reading.summary.skipped;
    while lines.advance()? {
        let is_spare = reader.node >= reader.header.nodes && lines.line().trim_ascii().is_empty();
        if !is_comment(lines.line()) && !is_spare {
            reader.node += 1;
            let outcome = reader.add(lines.line(), edges);
            edges.record(reading, lines, outcome)?;
        }
    }

    let MetisReader { header, node, entries, loops, imbalance, weight_imbalance } = reader;
    let is_directed = edges.builder.is_directed();
    let found = if is_directed && imbalance != 0 { entries } else { (entries + loops) / 2 };
    // Editors drop the blank lines at the end, which are nodes without edges.
    if found < header.edges {
        reading.check_count(path, "METIS nodes", node, header.nodes)?;
    }
    if imbalance != 0
        && !is_directed
        && reading.summary.skipped == skipped
        && !reading.options.skip_bad_lines
    {
        let problem = "METIS lists each edge at both its ends, and this file does not; see \
                       `Input::directed(true)`, `Input::format(Format::AdjacencyList)` and \
                       `Input::format(Format::Edges)`";
        return Err(bad_input(path, problem));
    }
    if imbalance == 0
        && weight_imbalance != 0
        && !is_directed
        && reading.options.weight != Some(Column::None)
    {
        let problem = "an edge has unequal weights at its two ends";
        if !reading.options.skip_bad_lines {
            return Err(bad_input(path, format!("{problem}; `Input::directed(true)` keeps both")));
        }
        reading.warn(path, &format!("{problem}, and keeps that of its smaller end"));
    }
    if found > header.edges {
        reading
            .warn(path, &format!("the header declares {} edges, but {found} follow", header.edges));
    }
    reading.check_count(path, "METIS edges", found, header.edges)?;
    edges.declare_nodes(reading, path, 1, [header.nodes; 2])
}

struct MetisReader {
    header: MetisHeader,
    /// The node of the current line.
    node: u64,
    entries: u64,
    loops: u64,
    /// Each edge adds its hash at one end and takes it off at the other.
    imbalance: u64,
    /// The same with its weight in the hash.
    weight_imbalance: u64,
}

impl MetisReader {
    fn add(&mut self, line: &[u8], edges: &mut EdgeSink) -> Result<()> {
        let (MetisHeader { nodes, own, weighted, .. }, node) = (&self.header, self.node);
        if node > *nodes {
            let problem =
                format!("the METIS header declares only {nodes} nodes (see `Input::format`)");
            return Err(Error::invalid(problem));
        }
        let mut words = words(line).skip(*own);
        while let Some(word) = words.next() {
            let neighbour = node_number(Some(word), *nodes)?;
            let lacking = || Error::invalid("the last neighbour lacks its weight");
            let weight = weighted.then(|| edges.weight(words.next().ok_or_else(lacking)?));
            let weight = weight.transpose()?.flatten();
            let hash = FixedState::default().hash_one((node.min(neighbour), node.max(neighbour)));
            let weighted = FixedState::default()
                .hash_one((hash, weight.map(|weight| weight.to_f64().to_bits())));
            for (sum, hash) in [(&mut self.imbalance, hash), (&mut self.weight_imbalance, weighted)]
            {
                *sum = sum.wrapping_add(hash.wrapping_mul(node.cmp(&neighbour) as i64 as u64));
            }
            self.entries += 1;
            self.loops += u64::from(node == neighbour);
            if node <= neighbour || edges.builder.is_directed() {
                edges.add_numbered([node, neighbour], weight, false)?;
            }
        }
        Ok(())
    }
}
