//! Learns tokens from a sample of the blocks.
//!
//! Each round tokenizes the sample, and counts the tokens and the pairs of neighbours. A token is
//! worth the codes that it saves, and so is a pair joined into one. Those that are worth their
//! place in the table make the next round's tokens. Half-way, a trial on a second sample settles
//! the widths of the codes, and from then on only the best tokens that fit are kept. All of it is
//! in integers, so every CPU agrees.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::plain::PlainBlocks;
use super::sample::{SCALE_UNIT, TrainingSample};
use super::tokenizer::{Lexicon, Tokenizer};
use crate::map::tokens::{MAX_WIDTH, Token, head_width, tail_width};

/// The most that a sample weighs.
const SAMPLE: usize = 2 << 20;

/// The early rounds use this fraction of the sample's weight. An odd one keeps the small sample's
/// blocks apart from those of the large one.
const SMALL_SHARE: usize = 7;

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

/// Learns the tokens for `blocks`, whose keys have the bytes that are set in `labels`.
pub(super) fn train(blocks: &PlainBlocks<'_>, labels: &[bool; 256]) -> Tokenizer {
    let weight = TrainingSample::weight(blocks).min(SAMPLE);
    if weight < LEAST_WEIGHT {
        return Tokenizer::new(&[], &[]);
    }
    let small = TrainingSample::take(blocks, (weight / SMALL_SHARE).max(LEAST_SMALL_SAMPLE));
    let large = TrainingSample::take(blocks, weight);
    let bytes = (0..=u8::MAX).filter(|&byte| labels[usize::from(byte)]);
    let letters: Vec<_> = bytes.map(|byte| Token { step: 0, text: vec![byte] }).collect();
    let mut trainer = Trainer {
        letters: letters.len(),
        heads: Vec::new(),
        tails: letters,
        widths: [MAX_WIDTH; 2],
    };
    for sample in [&small, &small, &small, &small, &large, &large] {
        trainer.round(sample, Round::Join);
    }
    trainer.round(&large, Round::Prune);
    trainer.settle_widths(&small);
    for _ in 0..3 {
        trainer.round(&large, Round::Join);
    }
    if trainer.tails.len() == trainer.letters && tail_width(trainer.letters) == u8::BITS {
        // Raw bytes are as short as these codes, and need no table.
        trainer.tails.clear();
    }
    trainer.tokenizer(trainer.widths)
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
    fn tokenizer(&self, [heads, tails]: [u32; 2]) -> Tokenizer {
        let heads = &self.heads[..self.heads.len().min((1 << heads) - 1)];
        Tokenizer::new(heads, &self.tails[..self.tails.len().min(1 << tails)])
    }

    fn round(&mut self, sample: &TrainingSample, round: Round) {
        let tokenizer = self.tokenizer(self.widths);
        let mut census = sample.census(&tokenizer);
        let code_bits = tail_width(tokenizer.tails().len()).max(8).into();
        let contest = |row| Contest { scale: sample.scale, row, code_bits, entrants: Vec::new() };
        let (mut heads, mut tails) = (contest(HEAD_ROW), contest(TAIL_ROW));
        heads.enter_used(&tokenizer, &tokenizer.heads, &census.heads, 0);
        tails.enter_used(&tokenizer, &tokenizer.tails, &census.tails, self.letters);
        for (step, count) in repeated(&mut census.escapes) {
            heads.enter(step as i16, [&[], &[]], CODE * count);
        }
        if round != Round::Prune {
            heads.enter_pairs(&mut census.head_pairs, tokenizer.heads(), tokenizer.tails());
            tails.enter_pairs(&mut census.tail_pairs, tokenizer.tails(), tokenizer.tails());
        }
        self.heads = heads.ranking().collect();
        self.tails.splice(self.letters.., tails.ranking());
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
        let heads = head_width(self.heads.len());
        let tails = tail_width(self.tails.len());
        let tails = (tail_width(self.letters)..=tails).min_by_key(|&tails| size([heads, tails]));
        let tails = tails.unwrap_or(MAX_WIDTH);
        let heads = (heads.saturating_sub(NARROWER_HEADS)..=heads)
            .min_by_key(|&heads| size([heads, tails]));
        self.widths = [heads.unwrap_or(MAX_WIDTH), tails];
    }
}

/// About what a token adds to the table.
fn table_bits(row: u64, len: usize) -> u64 {
    row + TEXT_BYTE_BITS * len as u64
}

/// Each distinct item that occurs more than once, with its count.
fn repeated(items: &mut [u32]) -> impl Iterator<Item = (u32, u64)> {
    items.par_sort_unstable();
    let runs = items.chunk_by(|a, b| a == b).filter(|run| run.len() > 1);
    runs.map(|run| (run[0], run.len() as u64))
}

/// Ranks the tokens for one table.
struct Contest {
    scale: u64,
    row: u64,
    code_bits: u64,
    /// Tokens, and how many quarters of a code each saves in the sample.
    entrants: Vec<(Token, u64)>,
}

impl Contest {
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
        tokenizer: &Tokenizer,
        lexicon: &Lexicon,
        counts: &[u64],
        first: usize,
    ) {
        let mut codes = Vec::new();
        for (Token { step, text }, &count) in lexicon.tokens.iter().zip(counts).skip(first) {
            let shorter = text.split_last().and_then(|(_, s)| lexicon.longest((*step).into(), s));
            codes.clear();
            tokenizer.tokenize_greedily(
                None,
                &text[shorter.map_or(0, |s| s.len as usize)..],
                &mut codes,
            );
            let more = codes.len() as u64 + u64::from(shorter.is_none());
            self.enter(*step, [text, &[]], CODE * count * more);
        }
    }

    /// Enters the commonest pairs.
    fn enter_pairs(&mut self, pairs: &mut [u32], firsts: &[Token], seconds: &[Token]) {
        let mut pairs: Vec<_> = repeated(pairs).collect();
        pairs.sort_by_key(|&(_, count)| Reverse(count));
        for (pair, count) in pairs.into_iter().take(1 << MAX_WIDTH) {
            let (first, second) = (&firsts[pair as usize >> 16], &seconds[pair as usize & 0xffff]);
            self.enter(first.step, [&first.text, &second.text], JOINED_PAIR * count);
        }
    }

    fn ranking(mut self) -> impl Iterator<Item = Token> {
        let mut entrants = std::mem::take(&mut self.entrants);
        entrants.sort_unstable();
        entrants.dedup_by(|(token, saves), (kept, sum)| {
            *sum += if token == kept { *saves } else { 0 };
            token == kept
        });
        entrants.sort_by_key(|(token, saves)| Reverse(self.gain(token.text.len(), *saves)));
        entrants.into_iter().map(|(token, _)| token)
    }
}
