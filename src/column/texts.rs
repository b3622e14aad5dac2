//! A sequence of byte strings, each read alone: as they are, in learned tokens, or through a dictionary.

use std::borrow::Cow;

use bytes::Bytes;

use super::ints::Ints;
use crate::bits::Bits;
use crate::dict::PrefixSums;
use crate::error::Result;
use crate::options::CancelFlag;
use crate::section::{Check, Codec, Sections, View, ensure};
use crate::tokens::{STRIDE, Tokens};

pub(super) const VERBATIM: Codec = "verbatim";
pub(super) const SPELLED: Codec = "spelled";

#[derive(Clone)]
pub(super) struct Texts {
    /// With a dictionary, which of the stored texts each is.
    codes: Option<Ints>,
    /// The stored texts end to end, and their lengths: in bytes, or in tokens.
    bytes: Bytes,
    lengths: PrefixSums,
    tokens: Option<Tokens>,
}

impl Texts {
    pub fn open(sections: &Sections) -> Result<Self> {
        let head = sections.get("texts", &[VERBATIM, SPELLED])?;
        let codes =
            (head.params[0] != 0).then(|| Ints::open(&sections.nested("codes"))).transpose()?;
        let tokens = (head.codec == SPELLED).then(|| Tokens::open(sections)).transpose()?;
        let lengths = PrefixSums::open(&sections.nested("lens"))?;
        let fits = match &tokens {
            Some(tokens) => Bits(&head.bytes).holds(lengths.total(), tokens.tail_width.into()),
            None => lengths.total() == head.bytes.len() as u64,
        };
        head.ensure(fits, "its texts do not fit it")?;
        Ok(Self { codes, bytes: head.bytes, lengths, tokens })
    }

    pub fn len(&self) -> u64 {
        self.codes.as_ref().map_or(self.lengths.len(), |codes| codes.len)
    }

    #[inline]
    pub fn get(&self, index: u64) -> Cow<'_, [u8]> {
        self.stored(self.codes.as_ref().map_or(index, |codes| codes.get(index)))
    }

    #[inline]
    fn stored(&self, index: u64) -> Cow<'_, [u8]> {
        let span = self
            .lengths
            .span(index)
            .filter(|span| span.end <= self.lengths.total())
            .unwrap_or_default();
        let Some(tokens) = &self.tokens else {
            return self
                .bytes
                .get(span.start as usize..span.end as usize)
                .unwrap_or_default()
                .into();
        };
        let mut text = Vec::with_capacity(6 * (span.end - span.start) as usize + STRIDE);
        for at in span {
            let code =
                Bits(&self.bytes).narrow(at * u64::from(tokens.tail_width), tokens.tail_width);
            tokens.tail_text(code).append_to(&mut text);
        }
        text.into()
    }

    /// Also checks that every text `fits`.
    pub fn verify(&self, fits: impl Fn(&[u8]) -> bool, cancel: &CancelFlag) -> Check {
        self.lengths.verify(cancel)?;
        self.codes
            .iter()
            .try_for_each(|codes| codes.verify(&|code| code < self.lengths.len(), cancel))?;
        if let Some(tokens) = &self.tokens {
            let width = tokens.tail_width;
            let is_known =
                |at| Bits(&self.bytes).narrow(at * u64::from(width), width) < tokens.tails as u64;
            let are_known = cancel.until_set(0..self.lengths.total()).all(is_known);
            ensure(tokens.is_sound() && are_known, "a token is missing or malformed")?;
        }
        let mut all = cancel.until_set(0..self.lengths.len());
        ensure(all.all(|index| fits(&self.stored(index))), "a value is malformed")
    }
}
