//! Cuts text into tokens.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use crate::map::tokens::Token;

/// A token's index in its list, and the length of its text.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub index: u32,
    pub len: u32,
}

/// Tokens in a trie, with a root for each step.
pub(super) struct Lexicon {
    pub tokens: Vec<Token>,
    /// The child of `node << 8 | byte`. A step's root is the child of its low byte, in the node
    /// that is numbered by its high byte.
    edges: HashMap<u32, LexiconNode, FixedState>,
}

#[derive(Clone, Copy)]
struct LexiconNode {
    number: u32,
    /// The index of the token that ends here.
    token: u32,
}

const NO_TOKEN: u32 = u32::MAX;

/// A plan searches the lexicon from every byte, so a longer text than this is cut greedily.
const MOST_PLANNED: usize = 1024;

impl Lexicon {
    pub fn new(tokens: Vec<Token>) -> Self {
        let mut edges = HashMap::with_capacity_and_hasher(2 * tokens.len(), FixedState::default());
        for (index, token) in (0..).zip(&tokens) {
            let mut node_at = |edge| {
                let number = 256 + edges.len() as u32;
                edges.entry(edge).or_insert(LexiconNode { number, token: NO_TOKEN }).number
            };
            let root = u32::from(token.step as u16);
            let edge = token.text.iter().fold(root, |edge, &b| node_at(edge) << 8 | u32::from(b));
            node_at(edge);
            edges.entry(edge).and_modify(|node| node.token = index);
        }
        Self { tokens, edges }
    }

    fn root(&self, step: i32) -> Option<LexiconNode> {
        self.edges.get(&u32::from(i16::try_from(step).ok()? as u16)).copied()
    }

    /// Visits the tokens below `node` that `text` starts with, shortest first.
    #[inline(always)]
    fn matches(&self, mut node: Option<LexiconNode>, text: &[u8], mut visit: impl FnMut(Match)) {
        let mut len = 0;
        while let Some(LexiconNode { number, token }) = node {
            if token != NO_TOKEN {
                visit(Match { index: token, len });
            }
            let Some(&byte) = text.get(len as usize) else { break };
            node = self.edges.get(&(number << 8 | u32::from(byte))).copied();
            len += 1;
        }
    }

    /// The longest token with this step that `text` starts with.
    #[inline]
    pub fn longest(&self, step: i32, text: &[u8]) -> Option<Match> {
        let mut longest = None;
        self.matches(self.root(step), text, |found| longest = Some(found));
        longest
    }
}

/// Heads and tails. If there are tails at all, every byte of the keys is one.
pub(super) struct Tokenizer {
    pub heads: Lexicon,
    pub tails: Lexicon,
}

/// For each position in a text, the fewest tails that cover the rest, and the first of them.
pub(super) type TailPlan = Vec<(u32, Match)>;

impl Tokenizer {
    pub fn new(heads: &[Token], tails: &[Token]) -> Self {
        Self { heads: Lexicon::new(heads.to_vec()), tails: Lexicon::new(tails.to_vec()) }
    }

    pub fn heads(&self) -> &[Token] {
        &self.heads.tokens
    }

    pub fn tails(&self) -> &[Token] {
        &self.tails.tokens
    }

    /// Cuts what a key adds by taking the longest token each time. Appends its tails, and returns
    /// its head. A stem has no step.
    pub fn tokenize_greedily(
        &self,
        step: Option<i32>,
        text: &[u8],
        out: &mut Vec<u32>,
    ) -> Option<Match> {
        let head = step.and_then(|step| self.heads.longest(step, text));
        let mut rest = &text[head.map_or(0, |head| head.len as usize)..];
        let root = self.tails.root(0);
        while !rest.is_empty() {
            let mut longest = Match { index: 0, len: 1 };
            self.tails.matches(root, rest, |found| longest = found);
            out.push(longest.index);
            rest = &rest[longest.len as usize..];
        }
        head
    }

    /// Like [`Self::tokenize_greedily`], but with the fewest tokens unless the text is very long.
    pub fn tokenize(
        &self,
        step: Option<i32>,
        text: &[u8],
        out: &mut Vec<u32>,
        plan: &mut TailPlan,
    ) -> Option<Match> {
        let start = out.len();
        let greedy = self.tokenize_greedily(step, text, out);
        if out.len() - start < 2 || text.len() > MOST_PLANNED {
            return greedy;
        }
        out.truncate(start);
        plan.clear();
        plan.resize(text.len() + 1, (0, Match { index: 0, len: 1 }));
        let root = self.tails.root(0);
        for at in (0..text.len()).rev() {
            let mut best = (u32::MAX, plan[at].1);
            self.tails.matches(root, &text[at..], |found| {
                let count = plan[at + found.len as usize].0 + 1;
                best = if count <= best.0 { (count, found) } else { best };
            });
            plan[at] = best;
        }
        let mut head: Option<Match> = None;
        self.heads.matches(step.and_then(|step| self.heads.root(step)), text, |found| {
            if head.is_none_or(|head| plan[found.len as usize].0 <= plan[head.len as usize].0) {
                head = Some(found);
            }
        });
        let mut at = head.map_or(0, |head| head.len as usize);
        while at < text.len() {
            out.push(plan[at].1.index);
            at += plan[at].1.len as usize;
        }
        head
    }
}
