//! Text in learned tokens, as a map spells its keys and a column its texts.
//!
//! `train` learns tokens from a `sample`. The `tokenizer` cuts text into them by way of its `lexicon`,
//! and the `table` gives each token's `padded` text back.

mod lexicon;
mod padded;
mod sample;
mod table;
mod tokenizer;
mod train;

pub(crate) use padded::{PaddedText, STRIDE};
pub(crate) use sample::Corpus;
pub(crate) use table::{ESCAPE, HeadRow, Tokens, head_width, tail_width};
pub(crate) use tokenizer::{TailPlan, Tokenizer};
pub(crate) use train::train;
