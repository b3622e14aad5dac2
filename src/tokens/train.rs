//! Learns tokens from a sample of the blocks.
//!
//! Each round tokenizes the sample, and counts the tokens and the pairs of neighbours. A token is
//! worth the codes that it saves, and so is a pair joined into one. Those that are worth their
//! place in the table make the next round's tokens. Half-way, a trial on a second sample settles
//! the widths of the codes, and from then on only the best tokens that fit are kept. All of it is
//! in integers, so every CPU agrees.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::lexicon::Lexicon;
use super::sample::{Corpus, SCALE_UNIT, TrainingSample};
use super::table::{MAX_WIDTH, Token, head_width, tail_width};
use super::tokenizer::Tokenizer;

/// The most that a sample weighs.
const SAMPLE: usize = 2 << 20;

/// The early rounds use these fractions of the sample's weight. Odd ones keep their blocks apart
/// from those of the large sample.
const SMALL_SHARE: usize = 7;
const MEDIUM_SHARE: usize = 3;

/// A sample this light is quick to tokenize, so making it smaller gains nothing.
const LEAST_SMALL_SAMPLE: usize = 32 << 10;

/// Savings count in quarters of a code.
const CODE: u64 = 4;

/// What joining a pair saves. Pairs overlap, so only some of what they promise comes true.
const JOINED_PAIR: u64 = 3;

/// What a byte of a token adds to the table: under eight bits, as texts often lie within others.
const TEXT_BYTE_BITS: u64 = 6;

/// How many narrower widths are tried for the heads' codes.
const NARROWER_HEADS: u32 = 6;

/// Below this weight, a table cannot pay for itself.
const LEAST_WEIGHT: usize = 512;

/// The bits of a head's row and of a tail's.
const HEAD_ROW: u64 = 64;
const TAIL_ROW: u64 = 32;

/// What it is worth to have a key's first added byte in its head, where a search can see it.
const BLIND_BITS: u64 = 2;

/// Learns the heads and the tails for `corpus`, whose texts have the bytes that are set in `labels`.
pub(crate) fn train(corpus: &dyn Corpus, labels: &[bool; 256]) -> [Vec<Token>; 2] {
    let weight = corpus.weight().min(SAMPLE);
    if weight < LEAST_WEIGHT {
        return Default::default();
    }
    let take = |share: usize| {
        TrainingSample::take(corpus, (weight / share).max(LEAST_SMALL_SAMPLE.min(weight)))
    };
    let ((small, medium), large) =
        rayon::join(|| (take(SMALL_SHARE), take(MEDIUM_SHARE)), || take(1));
    let bytes = (0..=u8::MAX).filter(|&byte| labels[usize::from(byte)]);
    let letters: Vec<_> = bytes.map(|byte| Token { step: 0, text: vec![byte] }).collect();
    let mut trainer = Trainer {
        letters: letters.len(),
        heads: Vec::new(),
        tails: letters,
        widths: [MAX_WIDTH; 2],
    };
    for sample in [&small, &small, &small, &medium, &large] {
        trainer.round(sample, Round::Join);
    }
    // Where the sample is a small part of the map, more rounds add little to the time.
    let more = usize::from(corpus.weight() > 4 * SAMPLE);
    (0..more).for_each(|_| trainer.round(&large, Round::Join));
    trainer.round(&large, Round::Prune);
    trainer.settle_widths(&small);
    for _ in 0..2 + more {
        trainer.round(&large, Round::Join);
    }
    if trainer.tails.len() == trainer.letters && tail_width(trainer.letters) == u8::BITS {
        // Raw bytes are as short as these codes, and need no table.
        trainer.tails.clear();
    }
    [trainer.heads, trainer.tails]
}

#[derive(Clone, Copy, PartialEq)]
enum Round {
    Join,
    Prune,
}

struct Trainer {
    /// The best come first. The tails open with the `letters`: every byte that the keys have.
    heads: Vec<Token>,
    tails: Vec<Token>,
    letters: usize,
    /// Of the heads' codes and the tails'.
    widths: [u32; 2],
}

impl Trainer {
    /// The best tokens that codes of these widths can name.
    fn tokenizer(&self, [heads, tails]: [u32; 2]) -> Tokenizer<'_> {
        let heads = &self.heads[..self.heads.len().min((1 << heads) - 1)];
        Tokenizer::new(heads, &self.tails[..self.tails.len().min(1 << tails)])
    }

    fn round(&mut self, sample: &TrainingSample, round: Round) {
        let tokenizer = self.tokenizer(self.widths);
        let mut census = sample.census(&tokenizer);
        let code_bits = tail_width(tokenizer.tails().len()).max(8).into();
        let contest =
            |row| TokenRanking { scale: sample.scale, row, code_bits, entrants: Vec::new() };
        let joins = |pairs| if round == Round::Join { pairs } else { &[][..] };
        let heads = || {
            let mut heads = contest(HEAD_ROW);
            heads.enter_used(&tokenizer, &tokenizer.heads, &census.heads, 0);
            census.escapes.sort_unstable();
            for same in census.escapes.chunk_by(|a, b| a == b).filter(|same| same.len() > 1) {
                heads.enter(same[0], [&[], &[]], CODE * same.len() as u64);
            }
            heads.enter_pairs(joins(&census.head_pairs), tokenizer.heads(), tokenizer.tails());
            heads.ranking()
        };
        let tails = || {
            let mut tails = contest(TAIL_ROW);
            tails.enter_used(&tokenizer, &tokenizer.tails, &census.tails, self.letters);
            tails.enter_pairs(joins(&census.tail_pairs), tokenizer.tails(), tokenizer.tails());
            tails.ranking()
        };
        let (heads, tails) = rayon::join(heads, tails);
        self.heads = heads;
        self.tails.splice(self.letters.., tails);
        self.heads.truncate((1 << self.widths[0]) - 1);
        self.tails.truncate(1 << self.widths[1]);
    }

    /// Picks the widths at which the sample and its share of the table are smallest.
    fn settle_widths(&mut self, sample: &TrainingSample) {
        let size = |widths: [u32; 2]| {
            let tokenizer = self.tokenizer(widths);
            let table = |row, tokens: &[Token]| -> u64 {
                tokens.iter().map(|token| table_bits(row, token.text.len())).sum()
            };
            let table = table(HEAD_ROW, tokenizer.heads()) + table(TAIL_ROW, tokenizer.tails());
            let census = sample.census(&tokenizer);
            let blind =
                tokenizer.heads().iter().zip(&census.heads).filter(|(t, _)| t.text.is_empty());
            let blind = blind.map(|(_, count)| count).sum::<u64>() + census.escapes.len() as u64;
            (census.bits(widths[0], widths[1]) + BLIND_BITS * blind) * sample.scale
                + SCALE_UNIT * table
        };
        // The tails may have several lows, as where they are two, three or four hex digits.
        let mut heads = head_width(self.heads.len());
        let widths = (tail_width(self.letters)..=tail_width(self.tails.len())).into_par_iter();
        let trials = widths.map(|tails| (size([heads, tails]), tails));
        let (mut least, tails) = trials.min().unwrap_or((0, MAX_WIDTH));
        // The heads have one, so the search stops where the size rises.
        for narrower in (heads.saturating_sub(NARROWER_HEADS)..heads).rev() {
            let size = size([narrower, tails]);
            if size > least {
                break;
            }
            (heads, least) = (narrower, size);
        }
        self.widths = [heads, tails];
    }
}

/// About what a token adds to the table.
fn table_bits(row: u64, len: usize) -> u64 {
    row + TEXT_BYTE_BITS * len as u64
}

/// Each pair that occurs more than once, with its count. Its tokens are below these counts.
fn repeated(parts: &[Vec<[u16; 2]>], firsts: usize, seconds: usize) -> Vec<([u16; 2], u32)> {
    // A counting sort by the first token, and then a count of the second in each group.
    let mut ends = vec![0u32; firsts];
    parts.iter().flatten().for_each(|&[first, _]| ends[usize::from(first)] += 1);
    let total = ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
    let mut sorted = vec![0; total as usize];
    parts.iter().flatten().for_each(|&[first, second]| {
        sorted[ends[usize::from(first)] as usize] = second;
        ends[usize::from(first)] += 1;
    });
    let (mut counts, mut found, mut start) = (vec![0u32; seconds], Vec::new(), 0);
    for (first, end) in ends.into_iter().enumerate() {
        let group = &sorted[std::mem::replace(&mut start, end) as usize..end as usize];
        group.iter().for_each(|&second| counts[usize::from(second)] += 1);
        for &second in group {
            let count = std::mem::take(&mut counts[usize::from(second)]);
            found.extend((count > 1).then_some(([first as u16, second], count)));
        }
    }
    found
}

/// Ranks the tokens for one table.
struct TokenRanking {
    scale: u64,
    row: u64,
    code_bits: u64,
    /// Tokens, and how many quarters of a code each saves in the sample.
    entrants: Vec<(Token, u64)>,
}

impl TokenRanking {
    /// The bits that a token saves in the whole map, in 64ths, if it is worth its place.
    fn gain(&self, len: usize, saves: u64) -> Option<u64> {
        (saves * self.code_bits * self.scale)
            .checked_sub(CODE * SCALE_UNIT * table_bits(self.row, len))
    }

    fn enter(&mut self, step: i16, text: [&[u8]; 2], saves: u64) {
        let len = text[0].len() + text[1].len();
        if len <= Token::MAX_LEN && self.gain(len, saves).is_some() {
            self.entrants.push((Token { step, text: text.concat() }, saves));
        }
    }

    /// Enters the tokens that were used, from `first` on. Without one, its text would take more.
    fn enter_used(
        &mut self,
        tokenizer: &Tokenizer<'_>,
        lexicon: &Lexicon<'_>,
        counts: &[u64],
        first: usize,
    ) {
        let used = lexicon.tokens.iter().zip(counts).skip(first).filter(|&(_, &count)| count > 0);
        for (Token { step, text }, &count) in used {
            let root = lexicon.root(Some((*step).into()));
            let shorter = text.split_last().and_then(|(_, start)| lexicon.longest(root, start));
            let mut more = u64::from(shorter.is_none());
            tokenizer.for_each_tail(&text[shorter.map_or(0, |s| s.len as usize)..], |_| more += 1);
            self.enter(*step, [text, &[]], CODE * count * more);
        }
    }

    /// Enters the commonest pairs.
    fn enter_pairs(&mut self, pairs: &[Vec<[u16; 2]>], firsts: &[Token], seconds: &[Token]) {
        let mut pairs = repeated(pairs, firsts.len(), seconds.len());
        if pairs.len() > 1 << MAX_WIDTH {
            pairs.select_nth_unstable_by_key(1 << MAX_WIDTH, |&(pair, count)| {
                (Reverse(count), pair)
            });
        }
        for ([first, second], count) in pairs.into_iter().take(1 << MAX_WIDTH) {
            let (first, second) = (&firsts[usize::from(first)], &seconds[usize::from(second)]);
            self.enter(first.step, [&first.text, &second.text], JOINED_PAIR * u64::from(count));
        }
    }

    fn ranking(mut self) -> Vec<Token> {
        let mut entrants = std::mem::take(&mut self.entrants);
        let mut order = Vec::from_iter(
            entrants.iter().enumerate().map(|(at, (token, _))| (token.sort_key(), at)),
        );
        let text = |at: usize| &entrants[at].0.text;
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| text(a.1).cmp(text(b.1))));
        let equals = order.chunk_by(|a, b| a.0 == b.0 && text(a.1) == text(b.1));
        let gain = |same: &[(u64, usize)]| {
            let saves = same.iter().map(|&(_, at)| entrants[at].1).sum();
            self.gain(text(same[0].1).len(), saves).unwrap_or(0)
        };
        let mut ranked = Vec::from_iter(equals.map(|same| (Reverse(gain(same)), same[0].1)));
        ranked.sort_by_key(|&(gain, _)| gain);
        ranked.into_iter().map(|(_, at)| std::mem::take(&mut entrants[at].0)).collect()
    }
}
