//! The weights: a column of numbers in which every edge has one.

use super::arcs::DenseArc;
use crate::bits::Packed;
use crate::column::{ColumnWriter, PlainColumn, PropertyType, Weight, WeightKind};
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::{Sorter, Spool, Tape};

/// A bundle of the column, which is checked with the graph and stays in its file.
const WEIGHTS: Codec = "weights";
const DOWNWARD: &str = "downward-weights";
/// What version 0.1.0 wrote instead.
const INTEGERS: Codec = "int-weights";
const FLOATS: Codec = "float-weights";

pub(super) struct Weights {
    pub kind: WeightKind,
    pub column: PlainColumn,
    /// In an undirected graph, those of the arcs that lead to smaller nodes, so that a list's weights lie in its order.
    pub downward: Option<PlainColumn>,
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
        let open = || sections.get(DOWNWARD, &[WEIGHTS])?.bundled().open(PlainColumn::open);
        let downward = sections.has(DOWNWARD).then(open).transpose()?;
        let is_alike =
            |other: &PlainColumn| other.kind() == column.kind() && other.count() == other.len();
        head.ensure(fits && downward.iter().all(is_alike), "it does not match the edges")?;
        Ok(Self { kind, column, downward })
    }

    /// The largest, unless one is negative, infinite or NaN.
    pub fn heaviest(&self) -> Option<f64> {
        // As integers, the bits of those are above all others. The sum makes a zero positive.
        let mut most = 0;
        self.column.scan_floats(|some| {
            most = some.iter().fold(most, |most, weight| (weight + 0.0).to_bits().max(most))
        });
        Some(f64::from_bits(most)).filter(|_| most <= f64::MAX.to_bits())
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
        (bits, downward): (Tape<u64>, Option<Tape<u64>>),
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        [("weights", Some(bits)), (DOWNWARD, downward)].into_iter().try_for_each(|(name, bits)| {
            let Some(bits) = bits else { return Ok(()) };
            out.bundle(
                name,
                WEIGHTS,
                &[],
                &ColumnWriter::of_words(&kind.property_type(), bits, options)?,
            )
        })
    }

    pub fn has_downward(directed: bool, options: &BuildOptions) -> bool {
        !directed && options.layout != Layout::Compact
    }
}

/// Sorts the weights of an undirected graph's edges, which come in order, into that of their downward arcs.
pub(super) struct DownwardWeights(Sorter<[u64; 4]>, u64);

impl DownwardWeights {
    pub fn if_stored(directed: bool, options: &BuildOptions) -> Option<Self> {
        Weights::has_downward(directed, options).then(|| Self(Sorter::new(options), 0))
    }

    pub fn push(&mut self, DenseArc { source, label, target }: DenseArc, bits: u64) -> Result<()> {
        self.1 += 1;
        if source < target { self.0.push([target, label, self.1, bits]) } else { Ok(()) }
    }

    pub fn finish(self, options: &BuildOptions) -> Result<Tape<u64>> {
        let mut weights = Spool::new(options);
        self.0.finish()?.for_each(|[.., bits]| {
            weights.push(bits);
            Ok(())
        })?;
        weights.finish()
    }
}
