//! Learns tokens from a sample of the blocks.
//!
//! Each round spells the sample, and counts the tokens and the pairs of neighbours. A token is
//! worth the codes that it saves, and so is a pair joined into one. Those that are worth their
//! place in the table make the next round's tokens. The later rounds also pick the width of the
//! codes, and keep only the tokens that fit. All of it is in integers, so every CPU agrees.

use super::plain::PlainBlocks;
use super::speller::{Lexicon, Plan, Speller};
use crate::map::tokens::{MAX_WIDTH, Token, tail_width};

/// About the most bytes of text and keys in a sample.
const SAMPLE: usize = 2 << 20;

/// The most bytes that one key gives to a sample.
const SAMPLE_OF_KEY: usize = 1 << 10;

/// Below this many bytes of text, a table cannot pay for itself.
const LEAST_TEXT: usize = 512;

/// What each round does: whether it joins pairs, and whether it fits the tokens to a width.
const ROUNDS: [(bool, bool); 10] = {
    let (grow, fit, prune) = ((true, false), (true, true), (false, true));
    [grow, grow, grow, grow, grow, fit, fit, fit, fit, prune]
};

struct Sample {
    text: Vec<u8>,
    /// Each entry's step, or none for a stem, and where its text ends.
    entries: Vec<(Option<i16>, u32)>,
    /// How many times larger the map is, in sixteenths.
    scale: u64,
}

impl Sample {
    fn take(blocks: &PlainBlocks<'_>) -> Self {
        let weight = blocks.text_len() + 2 * blocks.key_count();
        let wanted = (blocks.len() as u128 * SAMPLE as u128).div_ceil(weight as u128) as usize;
        let wanted = wanted.min(blocks.len());
        let (mut text, mut entries, mut seen) = (Vec::new(), Vec::new(), 0);
        for i in 0..wanted {
            let block = blocks.get((i as u128 * blocks.len() as u128 / wanted as u128) as usize);
            let keys = block.entries().map(|(step, text)| (i16::try_from(step).ok(), text));
            for (step, added) in [(None, &block.stem[..])].into_iter().chain(keys) {
                text.extend_from_slice(&added[..added.len().min(SAMPLE_OF_KEY)]);
                entries.push((step, text.len() as u32));
            }
            seen += 1;
            if text.len() > 2 * SAMPLE {
                break;
            }
        }
        let by_blocks = 16 * blocks.len() as u64 / seen;
        let by_text = 16 * blocks.text_len() as u64 / text.len().max(1) as u64;
        Self { text, entries, scale: by_blocks.max(by_text) }
    }

    fn iter(&self) -> impl Iterator<Item = (Option<i16>, &[u8])> {
        let mut start = 0;
        self.entries.iter().map(move |&(step, end)| {
            (step, &self.text[std::mem::replace(&mut start, end as usize)..end as usize])
        })
    }
}

/// How a sample came out in one round's tokens.
struct Census {
    heads: Vec<u64>,
    tails: Vec<u64>,
    /// Neighbours, as `first << 16 | second`. A head's second is its first tail.
    head_pairs: Vec<u32>,
    tail_pairs: Vec<u32>,
    /// The steps that no head had.
    escapes: Vec<u32>,
}

impl Census {
    fn take(sample: &Sample, speller: &Speller, best: bool) -> Self {
        let mut census = Self {
            heads: vec![0; speller.heads().len()],
            tails: vec![0; speller.tails().len()],
            head_pairs: Vec::new(),
            tail_pairs: Vec::new(),
            escapes: Vec::new(),
        };
        let (mut codes, mut plan) = (Vec::new(), Plan::new());
        for (step, text) in sample.iter() {
            codes.clear();
            let head = match best {
                true => speller.spell(step.map(i32::from), text, &mut codes, &mut plan),
                false => speller.spell_quickly(step.map(i32::from), text, &mut codes),
            };
            if let Some(head) = head {
                census.heads[head.index as usize] += 1;
                census.head_pairs.extend(codes.first().map(|first| head.index << 16 | first));
            } else {
                census.escapes.extend(step.map(|step| u32::from(step as u16)));
            }
            codes.iter().for_each(|&code| census.tails[code as usize] += 1);
            census.tail_pairs.extend(codes.array_windows().map(|[a, b]| a << 16 | b));
        }
        census
    }
}

/// A token, and how many tail codes it saves in the sample.
struct Candidate {
    token: Token,
    saves: u64,
    /// Whether it is yet to be tried.
    is_new: bool,
}

/// Each distinct item that occurs more than once, with its count.
fn repeated(items: &mut [u32]) -> impl Iterator<Item = (u32, u64)> {
    items.sort_unstable();
    let runs = items.chunk_by(|a, b| a == b).filter(|run| run.len() > 1);
    runs.map(|run| (run[0], run.len() as u64))
}

/// Chooses the tokens of one table.
struct Chooser {
    scale: u64,
    /// The bits that a token takes besides its text.
    row_bits: u64,
    /// The bits of a tail code, as far as they are known.
    tail_bits: u64,
    candidates: Vec<Candidate>,
}

impl Chooser {
    /// The bits of the table that a token takes, on the scale of the sample. Texts often overlap.
    fn cost(&self, len: usize) -> u64 {
        (self.row_bits + 6 * len as u64) * 16 / self.scale
    }

    fn pays(&self, len: usize, saves: u64) -> bool {
        len <= Token::MAX_LEN && saves * self.tail_bits > self.cost(len)
    }

    /// Offers the tokens that were used. Without one, its text would take several.
    fn offer_used(&mut self, speller: &Speller, tokens: &[Token], counts: &[u64], are_heads: bool) {
        let mut codes = Vec::new();
        for (token, &count) in tokens.iter().zip(counts).filter(|&(_, &count)| count > 0) {
            let (text, lexicon) =
                (&token.text, if are_heads { &speller.heads } else { &speller.tails });
            let shorter =
                text.split_last().and_then(|(_, s)| lexicon.longest(token.step.into(), s));
            if shorter.is_none() && !are_heads {
                continue;
            }
            codes.clear();
            speller.spell_quickly(None, &text[shorter.map_or(0, |s| s.len as usize)..], &mut codes);
            let saves = count * (codes.len() as u64 + u64::from(shorter.is_none()));
            if self.pays(text.len(), saves) {
                self.candidates.push(Candidate { token: token.clone(), saves, is_new: false });
            }
        }
    }

    fn offer_pairs(&mut self, pairs: &mut [u32], firsts: &[Token], seconds: &[Token]) {
        let mut pairs: Vec<_> = repeated(pairs).collect();
        pairs.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        for (pair, saves) in pairs.into_iter().take(1 << MAX_WIDTH) {
            let (first, second) = (&firsts[pair as usize >> 16], &seconds[pair as usize & 0xffff]);
            if self.pays(first.text.len() + second.text.len(), saves) {
                let token =
                    Token { step: first.step, text: [&first.text[..], &second.text].concat() };
                self.candidates.push(Candidate { token, saves, is_new: true });
            }
        }
    }

    /// The best tokens, after the `reserved` codes. Given how many `codes` of this table the sample
    /// has now, they are as many as fit the width that makes it smallest.
    fn choose(mut self, reserved: usize, codes: Option<u64>, are_heads: bool) -> Vec<Token> {
        self.candidates.sort_unstable_by(|a, b| (&a.token, a.is_new).cmp(&(&b.token, b.is_new)));
        self.candidates.dedup_by(|next, kept| {
            let same = next.token == kept.token;
            kept.saves += if same { next.saves } else { 0 };
            same
        });
        // Pairs overlap, so only some of what they promise comes true.
        let worth = |c: &Candidate| if c.is_new { 2 * c.saves } else { 3 * c.saves };
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.sort_by_key(|c| {
            std::cmp::Reverse(worth(c) * 4096 / (self.row_bits * 4 + c.token.text.len() as u64))
        });
        let room = |width: u32| ((1usize << width) - reserved).min(candidates.len());
        let size = |width: u32, codes: u64| {
            let (kept, dropped) = candidates.split_at(room(width));
            let lost: u64 = dropped.iter().filter(|c| !c.is_new).map(|c| c.saves).sum();
            let won: u64 = kept.iter().filter(|c| c.is_new).map(|c| c.saves / 2).sum();
            let table: u64 = kept.iter().map(|c| self.cost(c.token.text.len())).sum();
            let unit = if are_heads { self.tail_bits } else { width.into() };
            (table + codes * u64::from(width) + lost * unit) as i64 - (won * unit) as i64
        };
        let widths = (0..=MAX_WIDTH).filter(|&width| 1 << width >= reserved);
        let width = codes.and_then(|codes| widths.min_by_key(|&width| size(width, codes)));
        candidates.truncate(room(width.unwrap_or(MAX_WIDTH)));
        candidates.into_iter().map(|candidate| candidate.token).collect()
    }
}

/// Learns the tokens for `blocks`, whose keys have the bytes that `labels` marks.
pub(super) fn train(blocks: &PlainBlocks<'_>, labels: &[bool; 256]) -> Speller {
    let speller = |heads, tails| Speller { heads: Lexicon::new(heads), tails: Lexicon::new(tails) };
    if blocks.text_len() < LEAST_TEXT {
        return speller(Vec::new(), Vec::new());
    }
    let sample = Sample::take(blocks);
    let keys = sample.iter().filter(|(step, _)| step.is_some()).count() as u64;
    let bytes = (0..=u8::MAX).filter(|&byte| labels[usize::from(byte)]);
    let letters: Vec<_> = bytes.map(|byte| Token { step: 0, text: vec![byte] }).collect();
    let mut current = speller(Vec::new(), letters.clone());
    for (round, (joins, fits)) in ROUNDS.into_iter().enumerate() {
        let mut census = Census::take(&sample, &current, round >= 8);
        let tail_bits = tail_width(current.tails().len()).max(8).into();
        let chooser =
            |row_bits| Chooser { scale: sample.scale, row_bits, tail_bits, candidates: Vec::new() };
        let (mut heads, mut tails) = (chooser(64), chooser(32));
        heads.offer_used(&current, current.heads(), &census.heads, true);
        tails.offer_used(&current, current.tails(), &census.tails, false);
        for (step, saves) in repeated(&mut census.escapes) {
            if heads.pays(0, saves) {
                let token = Token { step: step as i16, text: Vec::new() };
                heads.candidates.push(Candidate { token, saves, is_new: true });
            }
        }
        if joins {
            heads.offer_pairs(&mut census.head_pairs, current.heads(), current.tails());
            tails.offer_pairs(&mut census.tail_pairs, current.tails(), current.tails());
        }
        let tail_codes = census.tails.iter().sum();
        let heads = heads.choose(1, fits.then_some(keys), true);
        let tails = tails.choose(letters.len(), fits.then_some(tail_codes), false);
        current = speller(heads, [letters.clone(), tails].concat());
    }
    current
}
