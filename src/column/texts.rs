//! A sequence of byte strings, each read alone: as they are, in learned tokens or as frames, and perhaps through
//! a dictionary.

use std::borrow::Cow;
use std::ops::Range;

use bytes::Bytes;

#[cfg(feature = "long-values")]
use super::frames::FrameReader;
use super::ints::Ints;
use crate::bits::{Bits, prefetch};
use crate::dict::PrefixSums;
#[cfg(not(feature = "long-values"))]
use crate::error::Error;
use crate::error::Result;
use crate::options::CancelFlag;
use crate::section::{Check, Codec, Sections, View, ensure};
use crate::tokens::Tokens;

pub(super) const VERBATIM: Codec = "verbatim";
pub(super) const SPELLED: Codec = "spelled";
pub(super) const ZSTD: Codec = "zstd";

#[derive(Clone)]
pub(crate) struct Texts {
    /// With a dictionary, which of the stored texts each is.
    codes: Option<Ints>,
    /// The stored texts end to end, and their lengths: in bytes, or in tokens.
    bytes: Bytes,
    lengths: PrefixSums,
    spelling: TextSpelling,
}

#[derive(Clone)]
enum TextSpelling {
    Verbatim,
    Tokens(Tokens),
    #[cfg(feature = "long-values")]
    Frames(FrameReader),
}

/// Where a text is stored.
#[derive(Clone, Default)]
pub(crate) struct TextSpan(Range<u64>);

impl Texts {
    pub fn open(sections: &Sections) -> Result<Self> {
        let head = sections.get("texts", &[VERBATIM, SPELLED, ZSTD])?;
        let codes =
            (head.params[0] != 0).then(|| Ints::open(&sections.nested("codes"))).transpose()?;
        let spelling = match head.codec {
            VERBATIM => TextSpelling::Verbatim,
            SPELLED => TextSpelling::Tokens(Tokens::open(sections)?),
            #[cfg(feature = "long-values")]
            _ => TextSpelling::Frames(FrameReader::new(
                sections.get("dictionary", &[ZSTD])?.bytes,
                head.params[1],
            )),
            #[cfg(not(feature = "long-values"))]
            _ => {
                return Err(Error::invalid(
                    "these values are in Zstandard, which needs the feature `long-values` of tersedb",
                ));
            }
        };
        let lengths = PrefixSums::open(&sections.nested("lens"))?;
        let fits = match &spelling {
            TextSpelling::Tokens(tokens) => {
                Bits(&head.bytes).holds(lengths.total(), tokens.tail_width.into())
            }
            _ => lengths.total() == head.bytes.len() as u64,
        };
        head.ensure(fits, "its texts do not fit it")?;
        Ok(Self { codes, bytes: head.bytes, lengths, spelling })
    }

    pub fn verbatim(bytes: Bytes, lengths: PrefixSums) -> Self {
        Self { codes: None, bytes, lengths, spelling: TextSpelling::Verbatim }
    }

    pub fn len(&self) -> u64 {
        self.codes.as_ref().map_or(self.lengths.len(), |codes| codes.len)
    }

    /// The same for all that are one entry of the dictionary.
    #[inline]
    pub fn entry(&self, index: u64) -> u64 {
        self.codes.as_ref().map_or(index, |codes| codes.get(index))
    }

    #[inline]
    pub fn span(&self, entry: u64) -> TextSpan {
        TextSpan(self.lengths.span(entry).unwrap_or_default())
    }

    #[inline]
    pub fn prefetch(&self, span: &TextSpan) {
        let width =
            if let TextSpelling::Tokens(tokens) = &self.spelling { tokens.tail_width } else { 8 };
        for end in [span.0.start, span.0.end] {
            prefetch(&self.bytes, end.wrapping_mul(width.into()) / 8);
        }
    }

    #[inline]
    fn stored(&self, TextSpan(span): &TextSpan) -> &[u8] {
        self.bytes.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    /// The text, if it is stored as it is.
    #[inline]
    pub fn lend(&self, span: &TextSpan) -> Option<&[u8]> {
        matches!(self.spelling, TextSpelling::Verbatim).then(|| self.stored(span))
    }

    /// Replaces `out` by the text, and says whether that was sound.
    #[inline]
    pub fn read(&self, span: &TextSpan, out: &mut Vec<u8>) -> bool {
        out.clear();
        match &self.spelling {
            TextSpelling::Verbatim => out.extend_from_slice(self.stored(span)),
            TextSpelling::Tokens(tokens) => tokens.append_tails(
                Bits(&self.bytes),
                span.0.start..span.0.end.min(self.lengths.total()),
                out,
            ),
            #[cfg(feature = "long-values")]
            TextSpelling::Frames(frames) => return frames.read(self.stored(span), out).is_some(),
        }
        true
    }

    #[inline]
    pub fn get(&self, index: u64) -> Cow<'_, [u8]> {
        let span = self.span(self.entry(index));
        self.lend(&span).map(Cow::Borrowed).unwrap_or_else(|| {
            let mut text = Vec::new();
            self.read(&span, &mut text);
            text.into()
        })
    }

    /// Also checks that every text `fits`.
    pub fn verify(&self, fits: impl Fn(&[u8]) -> bool, cancel: &CancelFlag) -> Check {
        self.lengths.verify(cancel)?;
        self.codes
            .iter()
            .try_for_each(|codes| codes.verify(&|code| code < self.lengths.len(), cancel))?;
        if let TextSpelling::Tokens(tokens) = &self.spelling {
            let width = tokens.tail_width;
            let is_known =
                |at| Bits(&self.bytes).narrow(at * u64::from(width), width) < tokens.tails as u64;
            let are_known = cancel.until_set(0..self.lengths.total()).all(is_known);
            ensure(tokens.is_sound() && are_known, "a token is missing or malformed")?;
        } else {
            ensure(
                self.lengths.total() == self.bytes.len() as u64,
                "the values do not fill their section",
            )?;
        }
        let mut text = Vec::new();
        let is_sound = |span| {
            self.lend(&span).map_or_else(|| self.read(&span, &mut text) && fits(&text), &fits)
        };
        let mut spans = cancel.until_set(0..self.lengths.len()).map(|entry| self.span(entry));
        ensure(spans.all(is_sound), "a value is malformed")
    }
}
