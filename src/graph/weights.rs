//! The weights: a column of numbers in which every edge has one.

use super::Weight;
use crate::bits::Packed;
use crate::column::{ColumnWriter, PlainColumn, PropertyType};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::Tape;

/// A bundle of the column, which is checked with the graph and stays in its file.
const WEIGHTS: Codec = "weights";
/// What version 0.1.0 wrote instead.
const INTEGERS: Codec = "int-weights";
const FLOATS: Codec = "float-weights";

/// The sort of a graph's weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "remote", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "remote", serde(rename_all = "lowercase"))]
pub(crate) enum WeightKind {
    Int,
    Float,
}

impl WeightKind {
    pub fn of(weight: Weight) -> Self {
        match weight {
            Weight::Int(_) => Self::Int,
            Weight::Float(_) => Self::Float,
        }
    }

    pub fn property_type(self) -> PropertyType {
        match self {
            Self::Int => PropertyType::Int,
            Self::Float => PropertyType::Float,
        }
    }

    #[inline]
    pub(super) fn weight(self, bits: u64) -> Weight {
        match self {
            Self::Int => Weight::Int(bits.cast_signed()),
            Self::Float => Weight::Float(f64::from_bits(bits)),
        }
    }
}

pub(super) struct Weights {
    pub kind: WeightKind,
    pub column: PlainColumn,
}

impl Weights {
    pub fn open(sections: &Sections, edge_count: u64) -> Result<Self> {
        let head = sections.get("weights", &[WEIGHTS, INTEGERS, FLOATS])?;
        let column = if head.codec == WEIGHTS {
            head.bundled().open(PlainColumn::open)?
        } else {
            let [least, shift, ..] = head.params;
            head.ensure(shift < 64, "it does not match the edges")?;
            PlainColumn::of_packed(
                &Packed::open(sections, "weights.packed")?,
                least,
                shift as u32,
                head.codec == FLOATS,
            )
        };
        let kind =
            if *column.kind() == PropertyType::Int { WeightKind::Int } else { WeightKind::Float };
        let fits = *column.kind() == kind.property_type()
            && [column.len(), column.count()] == [edge_count; 2];
        head.ensure(fits, "it does not match the edges").map(|()| Self { kind, column })
    }

    #[inline]
    pub fn get(&self, edge: u64) -> Option<Weight> {
        match self.kind {
            WeightKind::Int => self.column.int(edge).map(Weight::Int),
            WeightKind::Float => self.column.float(edge).map(Weight::Float),
        }
    }

    /// Writes weights that are given as their bits.
    pub fn write(
        kind: WeightKind,
        bits: Tape<u64>,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        out.bundle(
            "weights",
            WEIGHTS,
            &[],
            &ColumnWriter::of_words(&kind.property_type(), bits, options)?,
        )
    }
}
