//! A weight for each edge id, as `least + (packed << shift)` over its 64 bits.
//!
//! That packs integers to their range. It also drops the zeros that end every float when the
//! weights are round numbers or came from `f32`.

use super::{EdgeId, Weight};
use crate::bits::{Packed, PackedWriter};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::Tape;

const INTEGERS: Codec = "int-weights";
const FLOATS: Codec = "float-weights";

/// The sort of a graph's weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
}

pub(super) struct Weights {
    pub kind: WeightKind,
    least: u64,
    shift: u32,
    packed: Packed,
}

impl Weights {
    pub fn open(sections: &Sections, edge_count: u64) -> Result<Self> {
        let head = sections.get("weights", &[INTEGERS, FLOATS])?;
        let [least, shift, ..] = head.params;
        let packed = Packed::open(sections, "weights.packed")?;
        head.ensure(shift < 64 && packed.len() == edge_count, "it does not match the edges")?;
        let kind = if head.codec == INTEGERS { WeightKind::Int } else { WeightKind::Float };
        Ok(Self { kind, least, shift: shift as u32, packed })
    }

    #[inline]
    pub fn get(&self, edge: EdgeId) -> Option<Weight> {
        let bits = self.least.wrapping_add(self.packed.get(edge.index()) << self.shift);
        (edge.index() < self.packed.len()).then(|| match self.kind {
            WeightKind::Int => Weight::Int(bits.cast_signed()),
            WeightKind::Float => Weight::Float(f64::from_bits(bits)),
        })
    }

    /// Writes weights that are given as their bits.
    pub fn write(
        kind: WeightKind,
        bits: &Tape<i64>,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (mut least, mut differing) = (i64::MAX, 0);
        let first = bits.reader().next()?.unwrap_or(0);
        bits.for_each(|weight| {
            (least, differing) = (least.min(weight), differing | (weight ^ first));
            Ok(())
        })?;
        let shift = i64::trailing_zeros(differing) % 64;
        let mut packed = PackedWriter::new(options);
        bits.for_each(|weight| {
            packed.push(weight.abs_diff(least) >> shift);
            Ok(())
        })?;
        let codec = if kind == WeightKind::Int { INTEGERS } else { FLOATS };
        out.bytes("weights", codec, &[least.cast_unsigned(), shift.into()], &[])?;
        packed.write(out, "weights.packed")
    }
}
