//! Finds the tokens that a text starts with.
//!
//! The tokens form a trie in a double array: the child of a node along a byte is the cell at the
//! node's base plus that byte, if that cell has the byte as its label. No two nodes have one base.
//! A step is then a single load, and nearly all of a build's time is such steps.

use super::table::Token;

/// A token's index in its list, and the length of its text.
#[derive(Clone, Copy, Default)]
pub(crate) struct Match {
    pub index: u32,
    pub len: u32,
}

#[derive(Clone, Copy)]
#[repr(align(8))]
pub(crate) struct TrieCell {
    /// 0 for a leaf: the first cells are never taken.
    base: u32,
    token: u16,
    label: u8,
    holds: CellContent,
}

#[derive(Clone, Copy, PartialEq)]
enum CellContent {
    Nothing,
    Node,
    Token,
}

const FREE: TrieCell = TrieCell { base: 0, token: 0, label: 0, holds: CellContent::Nothing };

const LABELS: usize = 256;

/// A token's path opens with the two bytes of its step.
const STEP_BYTES: usize = 2;

pub(crate) struct Lexicon<'a> {
    pub tokens: &'a [Token],
    cells: Vec<TrieCell>,
}

impl<'a> Lexicon<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        let mut order =
            Vec::from_iter(tokens.iter().enumerate().map(|(at, token)| (token.sort_key(), at)));
        order.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| tokens[a.1].text.cmp(&tokens[b.1].text))
        });
        let label = |&(key, at): &(u64, usize), depth: usize| {
            let byte = tokens[at].text.get(depth.wrapping_sub(STEP_BYTES)).copied();
            if depth < STEP_BYTES { Some(key.to_be_bytes()[depth]) } else { byte }
        };
        let mut array = DoubleArray::new();
        let (mut waiting, mut labels, mut runs) =
            (vec![(0, &order[..], 0)], Vec::new(), Vec::new());
        while let Some((cell, mut below, depth)) = waiting.pop() {
            if let [first, rest @ ..] = below
                && label(first, depth).is_none()
            {
                (array.cells[cell].token, array.cells[cell].holds) =
                    (first.1 as u16, CellContent::Token);
                below = rest;
            }
            labels.clear();
            for run in below.chunk_by(|a, b| label(a, depth) == label(b, depth)) {
                labels.extend(label(&run[0], depth));
                runs.push(run);
            }
            let base = array.place(&labels);
            array.cells[cell].base = base as u32;
            let children = labels.iter().zip(runs.drain(..));
            waiting
                .extend(children.map(|(&label, run)| (base + usize::from(label), run, depth + 1)));
        }
        Self { tokens, cells: array.cells }
    }

    #[inline(always)]
    fn child(&self, node: TrieCell, label: u8) -> Option<TrieCell> {
        let cell = self.cells[node.base as usize + usize::from(label)];
        // A free cell leads nowhere, so it may pass for a node.
        (cell.label == label).then_some(cell)
    }

    /// The node above the tokens with this step.
    #[inline(always)]
    pub fn root(&self, step: Option<i32>) -> TrieCell {
        let below = |step| {
            let [high, low] = i16::try_from(step).ok()?.to_be_bytes();
            self.child(self.child(self.cells[0], high)?, low)
        };
        step.and_then(below).unwrap_or(FREE)
    }

    /// Visits the nodes below `node` along `text`, from itself on, and says which are tokens.
    #[inline(always)]
    pub fn walk(&self, mut node: TrieCell, text: &[u8], mut visit: impl FnMut(Match, bool)) {
        let mut len = 0;
        loop {
            visit(Match { index: node.token.into(), len }, node.holds == CellContent::Token);
            let child = text.get(len as usize).and_then(|&byte| self.child(node, byte));
            let Some(child) = child else { return };
            (node, len) = (child, len + 1);
        }
    }

    /// The longest token below `node` that `text` starts with.
    #[inline(always)]
    pub fn longest(&self, node: TrieCell, text: &[u8]) -> Option<Match> {
        let mut longest = u64::MAX;
        self.walk(node, text, |Match { index, len }, is_token| {
            longest = std::hint::select_unpredictable(
                is_token,
                u64::from(len) << 32 | u64::from(index),
                longest,
            );
        });
        (longest != u64::MAX)
            .then_some(Match { index: longest as u32, len: (longest >> 32) as u32 })
    }
}

/// Finds bases for nodes.
struct DoubleArray {
    cells: Vec<TrieCell>,
    /// A bit for each cell that is taken, and for each base.
    taken: Vec<u64>,
    bases: Vec<u64>,
    /// The word at which the search for a base starts: for a node with one child, and with more.
    starts: [usize; 2],
}

impl DoubleArray {
    /// The words that a search may go back, so that no node takes long to place.
    const REACH: [usize; 2] = [2, 4];

    fn new() -> Self {
        let first = LABELS / 64;
        let mut cells = vec![FREE; LABELS];
        // The root lies where a leaf looks for its child along 0.
        cells[0].label = 1;
        Self { cells, taken: Vec::new(), bases: Vec::new(), starts: [first; 2] }
    }

    /// Takes the cells for children with these labels, and returns their base.
    fn place(&mut self, labels: &[u8]) -> usize {
        if labels.is_empty() {
            return 0;
        }
        let class = usize::from(labels.len() > 1);
        let mut word = self.starts[class];
        let base = loop {
            let words = word + LABELS / 64 + 1;
            if self.taken.len() < words {
                self.taken.resize(words, 0);
                self.bases.resize(words, 0);
                self.cells.resize(64 * words, FREE);
            }
            // Tries 64 bases at once.
            let barred = labels.iter().fold(self.bases[word], |barred, &label| {
                let at = word + usize::from(label / 64);
                let pair = u128::from(self.taken[at + 1]) << 64 | u128::from(self.taken[at]);
                barred | (pair >> (label % 64)) as u64
            });
            if barred != u64::MAX {
                break 64 * word + barred.trailing_ones() as usize;
            }
            word += 1;
        };
        self.starts[class] = self.starts[class].max(word.saturating_sub(Self::REACH[class]));
        self.bases[word] |= 1 << (base % 64);
        for &label in labels {
            let at = base + usize::from(label);
            self.taken[at / 64] |= 1 << (at % 64);
            self.cells[at] = TrieCell { label, holds: CellContent::Node, ..FREE };
        }
        base
    }
}
