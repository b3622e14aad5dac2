//! Blocks from all over some texts, and what becomes of them in a given set of tokens.

use rayon::prelude::*;

use super::tokenizer::Tokenizer;

/// The most bytes that one key gives to a sample.
const MOST_OF_KEY: usize = 1 << 10;

/// A sample's `scale` counts in sixteenths, so that all sums are of integers.
pub(super) const SCALE_UNIT: u64 = 16;

/// Each part of a census has its own counts of all tokens, so parts are few and long.
const MOST_PARTS: usize = 8;
const LEAST_PART: usize = 4096;

/// The texts that tokens are learned for.
pub(crate) trait Corpus: Sync {
    /// About the work of tokenizing all of it: its bytes, and two for each text.
    fn weight(&self) -> usize;
    fn block_count(&self) -> usize;
    /// Visits a block's texts, each with the step of its head if it may have one.
    fn visit_block(&self, index: usize, visit: &mut dyn FnMut(Option<i16>, &[u8]));
}

pub(super) struct TrainingSample {
    text: Vec<u8>,
    keys: Vec<SampledKey>,
    /// How many times larger the map is, in [`SCALE_UNIT`]s.
    pub scale: u64,
}

struct SampledKey {
    /// A stem has none.
    step: Option<i16>,
    start: u32,
    end: u32,
}

impl TrainingSample {
    /// Takes evenly spaced blocks of about this `weight` in all.
    pub fn take(corpus: &dyn Corpus, weight: usize) -> Self {
        let all = corpus.block_count() as u128;
        let wanted = (all * weight as u128).div_ceil(corpus.weight() as u128).min(all);
        let (mut text, mut keys, mut taken) = (Vec::new(), Vec::new(), 0);
        while taken < wanted && text.len() < 2 * weight {
            corpus.visit_block(
                ((2 * taken + 1) * all / (2 * wanted)) as usize,
                &mut |step, added| {
                    let start = text.len() as u32;
                    text.extend_from_slice(&added[..added.len().min(MOST_OF_KEY)]);
                    keys.push(SampledKey { step, start, end: text.len() as u32 });
                },
            );
            taken += 1;
        }
        Self { text, keys, scale: (SCALE_UNIT as u128 * all / taken) as u64 }
    }

    /// Tokenizes the sample and counts the result.
    pub fn census(&self, tokenizer: &Tokenizer<'_>) -> TokenCounts {
        let count = |keys: &[SampledKey]| {
            let mut census = TokenCounts::default();
            census.heads.resize(tokenizer.heads().len(), 0);
            census.tails.resize(tokenizer.tails().len(), 0);
            let (mut head_pairs, mut tail_pairs) = (Vec::new(), Vec::new());
            for &SampledKey { step, start, end } in keys {
                let text = &self.text[start as usize..end as usize];
                let head = tokenizer.head(step.map(i32::from), text);
                match head {
                    Some(head) => census.heads[head.index as usize] += 1,
                    None => census.escapes.extend(step),
                }
                let (mut first, mut last) = (0, None);
                tokenizer.for_each_tail(
                    &text[head.map_or(0, |head| head.len as usize)..],
                    |code| {
                        census.tails[code as usize] += 1;
                        match last.replace(code) {
                            Some(last) => tail_pairs.push([last as u16, code as u16]),
                            None => first = code,
                        }
                    },
                );
                head_pairs.extend(last.and(head).map(|head| [head.index as u16, first as u16]));
            }
            (census.head_pairs, census.tail_pairs) = (vec![head_pairs], vec![tail_pairs]);
            census
        };
        let threads = rayon::current_num_threads().min(MOST_PARTS);
        let part = self.keys.len().div_ceil(threads).max(LEAST_PART);
        self.keys.par_chunks(part).map(count).reduce_with(TokenCounts::join).unwrap_or_default()
    }
}

#[derive(Default)]
pub(super) struct TokenCounts {
    /// How often each token was used.
    pub heads: Vec<u64>,
    pub tails: Vec<u64>,
    /// The neighbours in each part. A head's is its first tail.
    pub head_pairs: Vec<Vec<[u16; 2]>>,
    pub tail_pairs: Vec<Vec<[u16; 2]>>,
    /// The steps that no head had.
    pub escapes: Vec<i16>,
}

impl TokenCounts {
    fn join(mut self, other: Self) -> Self {
        let counts = self.heads.iter_mut().chain(&mut self.tails);
        counts.zip(other.heads.iter().chain(&other.tails)).for_each(|(sum, more)| *sum += more);
        self.head_pairs.extend(other.head_pairs);
        self.tail_pairs.extend(other.tail_pairs);
        self.escapes.extend(other.escapes);
        self
    }

    /// The bits of all codes, at these widths. An escaped step takes about one tail code.
    pub fn bits(&self, head_width: u32, tail_width: u32) -> u64 {
        let escapes = self.escapes.len() as u64;
        (self.heads.iter().sum::<u64>() + escapes) * u64::from(head_width)
            + (self.tails.iter().sum::<u64>() + escapes) * u64::from(tail_width)
    }
}
