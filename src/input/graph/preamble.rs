//! What SNAP and KONECT say about a graph in the comments above its edges.

use crate::input::lines::{Sample, words};
use crate::input::number::digits;

#[derive(Default)]
pub(super) struct Preamble {
    pub directed: Option<bool>,
    pub bipartite: bool,
    /// The third column is a weight.
    pub weighted: bool,
    /// The number of rows.
    pub edges: Option<u64>,
}

impl Preamble {
    pub fn of(sample: &Sample) -> Self {
        let mut preamble = Self::default();
        let mut is_konect = false;
        for line in sample.lines().take_while(|line| matches!(line[0], b'#' | b'%')).take(50) {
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

pub(super) const TWO_SIDES: &str =
    "the graph is bipartite: edges go from left to right, and the two sides share one range of ids";
