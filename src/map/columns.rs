//! What a map has beside its keys: values, scores, both or neither.
//!
//! In a layer and in a builder, a key's *record* is the bits of its score, if there are scores, and then its value.

use super::scores::{Scores, ScoresWriter};
use super::values::MapValues;
use crate::column::{Texts, TextsWriter, WeightKind};
use crate::dict::PrefixSums;
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Codec, SectionWriter, Sections, View};

/// The codecs of the section `values`. It has the values themselves, or says which columns there are.
const BYTES: Codec = "bytes";
const COLUMNS: Codec = "map-columns";

pub(super) const SCORE_BYTES: usize = 8;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct MapShape {
    pub has_values: bool,
    pub is_compressed: bool,
    pub scores: Option<WeightKind>,
}

impl MapShape {
    /// A record's score and value.
    #[inline]
    pub fn split(self, record: &[u8]) -> (u64, &[u8]) {
        let scored = record.split_first_chunk::<SCORE_BYTES>().filter(|_| self.scores.is_some());
        scored.map_or((0, record), |(bits, value)| (u64::from_le_bytes(*bits), value))
    }

    /// The record of a score and a value, which may lie in `buffer`.
    pub fn join<'a>(self, (bits, value): (u64, &'a [u8]), buffer: &'a mut Vec<u8>) -> &'a [u8] {
        if self.scores.is_none() {
            return value;
        }
        buffer.clear();
        buffer.extend(bits.to_le_bytes().iter().chain(value));
        buffer
    }

    pub(super) fn has_columns(self) -> bool {
        self != Self::default()
    }
}

#[derive(Clone, Default)]
pub(super) struct MapColumns {
    pub shape: MapShape,
    pub values: Option<MapValues>,
    pub scores: Option<Box<Scores>>,
}

impl MapColumns {
    /// Those of `len` keys.
    pub fn open(sections: &Sections, len: u64) -> Result<Self> {
        let head = sections.get("values", &[BYTES, COLUMNS])?;
        if head.codec == BYTES {
            let (size, lengths) =
                (head.bytes.len() as u64, PrefixSums::open(&sections.nested("lens"))?);
            let values = Some(MapValues::new(Texts::verbatim(head.bytes, lengths), size));
            return Ok(Self {
                shape: MapShape { has_values: true, ..MapShape::default() },
                values,
                scores: None,
            });
        }
        let [has_values, is_compressed, kind, size, ..] = head.params;
        head.ensure(kind <= 2, "its scores are of no known kind")?;
        let kind = [None, Some(WeightKind::Int), Some(WeightKind::Float)][kind as usize];
        let values = (has_values != 0)
            .then(|| {
                Texts::open(&sections.nested("values")).map(|texts| MapValues::new(texts, size))
            })
            .transpose()?;
        head.ensure(
            values.iter().all(|values| values.len() == len),
            "there are more or fewer values than keys",
        )?;
        let scores =
            kind.map(|kind| Scores::open(sections, kind, len).map(Box::new)).transpose()?;
        Ok(Self {
            shape: MapShape {
                has_values: values.is_some(),
                is_compressed: is_compressed != 0,
                scores: kind,
            },
            values,
            scores,
        })
    }

    /// The score and the value of the key with this id. The value may lie in `buffer`.
    #[inline]
    pub fn get<'a>(&'a self, id: u64, buffer: &'a mut Vec<u8>) -> (u64, &'a [u8]) {
        let value = self.values.as_ref().map(|values| values.read(&values.find(id), buffer));
        (self.scores.as_ref().map_or(0, |scores| scores.bits(id)), value.unwrap_or_default())
    }

    pub fn verify(&self, len: u64, cancel: &CancelFlag) -> Check {
        self.values.iter().try_for_each(|values| values.verify(len, cancel))?;
        self.scores.iter().try_for_each(|scores| scores.verify(cancel))
    }
}

pub(super) struct MapColumnsWriter {
    pub shape: MapShape,
    values: Option<TextsWriter>,
    scores: Option<ScoresWriter>,
}

impl MapColumnsWriter {
    pub fn new(shape: MapShape, options: &BuildOptions) -> Self {
        let values = shape.has_values.then(|| TextsWriter::new(options));
        Self { shape, values, scores: shape.scores.map(|kind| ScoresWriter::new(kind, options)) }
    }

    #[inline]
    pub fn push(&mut self, (score, value): (u64, &[u8])) {
        self.values.iter_mut().for_each(|values| values.push(value));
        self.scores.iter_mut().for_each(|scores| scores.push(score));
    }

    pub fn write(self, options: &BuildOptions, out: &mut SectionWriter<'_>) -> Result<()> {
        let MapShape { has_values, is_compressed, scores } = self.shape;
        if !is_compressed && scores.is_none() {
            return self.values.map_or(Ok(()), |values| {
                values.write_verbatim(Some(("values", BYTES)), options, out)
            });
        }
        let size = self.values.as_ref().map_or(0, TextsWriter::size);
        out.bytes(
            "values",
            COLUMNS,
            &[
                has_values.into(),
                is_compressed.into(),
                scores.map_or(0, |kind| kind as u64 + 1),
                size,
            ],
            &[],
        )?;
        out.nested("values", |out| {
            self.values.map_or(Ok(()), |values| match is_compressed {
                true => values.compress(options, out),
                false => values.write_verbatim(None, options, out),
            })
        })?;
        self.scores.map_or(Ok(()), |scores| scores.write(options, out))
    }
}
