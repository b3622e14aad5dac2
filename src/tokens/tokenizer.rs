//! Cuts text into tokens.

use super::lexicon::{Lexicon, Match, TrieCell};
use super::table::Token;

/// A plan has an entry for every byte, so a longer text than this is cut greedily.
const MOST_PLANNED: usize = 1024;

/// Of the places that some number of tokens reach, the furthest few are followed up.
const FOLLOWED: usize = 3;

/// Heads and tails. If there are tails at all, every byte of the keys is one.
pub(crate) struct Tokenizer<'a> {
    pub heads: Lexicon<'a>,
    pub tails: Lexicon<'a>,
    tail_root: TrieCell,
}

/// For each place in a text, the token that reached it first.
pub(crate) type TailPlan = Vec<Option<Match>>;

impl<'a> Tokenizer<'a> {
    pub fn new(heads: &'a [Token], tails: &'a [Token]) -> Self {
        let (heads, tails) = rayon::join(|| Lexicon::new(heads), || Lexicon::new(tails));
        Self { tail_root: tails.root(Some(0)), heads, tails }
    }

    pub fn heads(&self) -> &'a [Token] {
        self.heads.tokens
    }

    pub fn tails(&self) -> &'a [Token] {
        self.tails.tokens
    }

    /// The longest head of what a key adds. A stem has no step, and so no head.
    #[inline(always)]
    pub fn head(&self, step: Option<i32>, text: &[u8]) -> Option<Match> {
        self.heads.longest(self.heads.root(step), text)
    }

    /// Cuts text into tails by taking the longest each time.
    #[inline(always)]
    pub fn for_each_tail(&self, mut text: &[u8], mut visit: impl FnMut(u32)) {
        while !text.is_empty() {
            let tail =
                self.tails.longest(self.tail_root, text).unwrap_or(Match { index: 0, len: 1 });
            visit(tail.index);
            text = &text[tail.len as usize..];
        }
    }

    /// Cuts what a key adds into about the fewest tokens. Appends its tails, and returns its head.
    pub fn tokenize(
        &self,
        step: Option<i32>,
        text: &[u8],
        out: &mut Vec<u16>,
        plan: &mut TailPlan,
    ) -> Option<Match> {
        let head = self.head(step, text);
        let head_len = head.map_or(0, |head| head.len as usize);
        if head_len == text.len() || text.len() > MOST_PLANNED {
            self.for_each_tail(&text[head_len..], |code| out.push(code as u16));
            return head;
        }
        let rest = &text[head_len..];
        if let Some(tail) =
            self.tails.longest(self.tail_root, rest).filter(|tail| tail.len as usize == rest.len())
        {
            out.push(tail.index as u16);
            return head;
        }
        plan.clear();
        plan.resize(text.len() + 1, None);
        plan[0] = head.is_none().then_some(Match::default());
        self.heads.walk(self.heads.root(step), text, |found, is_token| {
            if is_token {
                plan[found.len as usize] = Some(found);
            }
        });
        // Each turn finds the places that one more tail reaches, beyond those of the turn before.
        let mut reached = 0..=head_len;
        while *reached.end() < text.len() {
            let (known, mut furthest, mut followed) = (*reached.end(), *reached.end(), 0);
            for at in reached.rev() {
                if plan[at].is_none() {
                    continue;
                }
                self.tails.walk(self.tail_root, &text[at..], |found, is_token| {
                    let end = at + found.len as usize;
                    if is_token & (end > known) & plan[end].is_none() {
                        (plan[end], furthest) = (Some(found), furthest.max(end));
                    }
                });
                followed += 1;
                if followed == FOLLOWED || furthest == text.len() {
                    break;
                }
            }
            assert!(furthest > known, "every byte of the keys is a tail");
            reached = known + 1..=furthest;
        }
        let (start, mut at) = (out.len(), text.len());
        while let Some(tail) = plan[at].filter(|_| at > head_len) {
            out.push(tail.index as u16);
            at -= tail.len as usize;
        }
        out[start..].reverse();
        head.and(plan[at])
    }
}
