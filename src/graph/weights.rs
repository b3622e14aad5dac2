//! A weight for each edge id, as `least + (packed << shift)` over its 64 bits.
//!
//! That packs integers to their range. It also drops the zeros that end every float when the
//! weights are round numbers or came from `f32`.

use super::{EdgeId, Weight};
use crate::bits::{Packed, width_of};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::Tape;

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
}

pub(super) struct Weights {
    pub kind: WeightKind,
    least: u64,
    shift: u32,
    pub packed: Packed,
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
        let bits = self.bits(edge.index());
        (edge.index() < self.packed.len()).then(|| match self.kind {
            WeightKind::Int => Weight::Int(bits.cast_signed()),
            WeightKind::Float => Weight::Float(f64::from_bits(bits)),
        })
    }

    #[inline]
    pub fn bits(&self, edge: u64) -> u64 {
        self.least.wrapping_add(self.packed.get(edge) << self.shift)
    }

    /// Writes weights that are given as their bits.
    pub fn write(
        kind: WeightKind,
        bits: &Tape<u64>,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        Self::write_each(kind, options, out, |push| {
            bits.for_each(|weight| {
                push(weight);
                Ok(())
            })
        })
    }

    /// The same for those that `each` gives, whenever it is called.
    pub fn write_each(
        kind: WeightKind,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
        each: impl Fn(&mut dyn FnMut(u64)) -> Result<()>,
    ) -> Result<()> {
        let (mut first, mut least, mut greatest, mut differing) = (None, i64::MAX, i64::MIN, 0);
        each(&mut |bits| {
            (least, greatest) = (least.min(bits.cast_signed()), greatest.max(bits.cast_signed()));
            differing |= bits ^ *first.get_or_insert(bits);
        })?;
        let shift = u64::trailing_zeros(differing) % 64;
        let packed = |weight: i64| weight.abs_diff(least) >> shift;
        let codec = if kind == WeightKind::Int { INTEGERS } else { FLOATS };
        out.bytes("weights", codec, &[least.cast_unsigned(), shift.into()], &[])?;
        let width = width_of(packed(greatest.max(least)));
        Packed::write(out, "weights.packed", width, options, |push| {
            each(&mut |bits| push(packed(bits.cast_signed())))
        })
    }
}
