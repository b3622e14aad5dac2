//! What SNAP and KONECT say about a graph in the comments above its edges.

use super::number::digits;
use crate::input::bytes::{Preview, words};

/// The comments that are searched. SNAP and KONECT write fewer than ten.
const PREAMBLE_LINES: usize = 50;

#[derive(Default)]
pub(crate) struct Preamble {
    pub directed: Option<bool>,
    pub bipartite: bool,
    /// The third column is a weight.
    pub weighted: bool,
    /// The number of rows.
    pub edges: Option<u64>,
}

impl Preamble {
    pub fn of(preview: &Preview) -> Self {
        let mut preamble = Self::default();
        let mut is_konect = false;
        for line in
            preview.lines().take_while(|line| matches!(line[0], b'#' | b'%')).take(PREAMBLE_LINES)
        {
            let text = line[1..].to_ascii_lowercase();
            let words: Vec<_> = words(&text).take(6).collect();
            match (line[0], &words[..]) {
                (b'#', [b"directed", b"graph" | b"graph:", ..]) => preamble.directed = Some(true),
                (b'#', [b"undirected", b"graph" | b"graph:", ..]) => {
                    preamble.directed = Some(false)
                }
                (b'#', [b"nodes:", _, b"edges:", count]) => preamble.edges = digits(count),
                (b'%', [kind @ (b"sym" | b"asym" | b"bip"), weights]) => {
                    is_konect = true;
                    preamble.directed = Some(*kind != b"sym");
                    preamble.bipartite = *kind == b"bip";
                    preamble.weighted = weights.ends_with(b"signed")
                        || (weights.ends_with(b"weighted") && !weights.ends_with(b"unweighted"));
                }
                (b'%', [count, _] | [count, _, _]) if is_konect && preamble.edges.is_none() => {
                    preamble.edges = digits(count);
                }
                _ => {}
            }
        }
        preamble
    }
}

pub(crate) const TWO_SIDES: &str = "the graph is bipartite: edges go from left to right, and the two sides share one range of ids \
     (`Input::bipartite` keeps them apart)";
