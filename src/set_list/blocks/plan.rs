//! Encodes one block: sizes each codec, and writes the best.

use super::directory::{BlockCodec, BlockRow};
use super::edits_plan::EditsPlan;
use super::list::{Heads, List};
use super::runs::RunsPlan;
use super::split::SplitPlan;
use super::totals::{Sizes, Totals};
use crate::bits::{BitWriter, mask, width_of};
use crate::options::Layout;

/// Queries on edits are slower, so they must save one part in so many.
const LEAST_GAIN_OF_EDITS: u64 = 4;

/// The sets of one block: their members end to end, and their sizes.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub values: &'a [u64],
    pub lens: &'a Sizes,
    pub first_set: u64,
}

impl<'a> Block<'a> {
    fn sets(self) -> impl Iterator<Item = &'a [u64]> {
        let mut rest = self.values;
        self.lens.iter().map(move |&len| rest.split_off(..len as usize).unwrap_or_default())
    }

    /// Appends the block, whose values have `width` bits, and returns its row.
    pub fn write(self, layout: Layout, width: u32, out: &mut BitWriter) -> BlockRow {
        let (sizes, at) = (Totals::new(self.lens), out.len() / 8);
        sizes.write_lows(self.lens, out);
        let (codec, params) = match (self.values, layout) {
            ([], _) => (BlockCodec::Fixed, 0),
            (_, Layout::Fast) => self.write_fixed(width, out),
            _ => self.write_smallest(layout, width, out),
        };
        out.align(8);
        BlockRow { sizes, at, codec, params }
    }

    fn write_fixed(self, width: u32, out: &mut BitWriter) -> (BlockCodec, u32) {
        let base = self.values.iter().copied().min().unwrap_or(0);
        let distances = self.values.iter().map(|value| value - base);
        let distance_width = width_of(distances.clone().max().unwrap_or(0));
        out.push(base, width.next_multiple_of(8));
        distances.for_each(|distance| out.push(distance, distance_width));
        (BlockCodec::Fixed, distance_width)
    }

    fn write_smallest(self, layout: Layout, width: u32, out: &mut BitWriter) -> (BlockCodec, u32) {
        let lists = ListsPlan::new(self, width);
        let split =
            SplitPlan::new(self.values, self.lens, width).filter(|split| split.size <= lists.size);
        let size =
            u64::from(width.div_ceil(8)) + split.as_ref().map_or(lists.size, |split| split.size);

        let is_alike = has_runs_or_repeats(self.values);
        let runs = is_alike.then(|| RunsPlan::new(self.sets(), self.values.len(), width)).flatten();
        let runs = runs.filter(|runs| runs.size() < size);
        if layout == Layout::Compact
            && let Some(edits) =
                EditsPlan::new(&Vec::from_iter(self.sets()), self.first_set, width, is_alike)
            && let size = runs.as_ref().map_or(size, RunsPlan::size)
            && edits.size() < size - size / LEAST_GAIN_OF_EDITS
        {
            return (BlockCodec::Edits, edits.write(out));
        }
        if let Some(runs) = runs {
            return (BlockCodec::Runs, runs.write(out));
        }
        if let Some(split) = split {
            out.push(split.base, width.next_multiple_of(8));
            split.write(self.values, out);
            return (BlockCodec::Split, split.params());
        }
        (BlockCodec::Lists, lists.write(width, out))
    }
}

/// Whether enough of `values` repeat or follow another: a quarter, or less where trying costs little.
/// It errs towards yes, and does not sort.
fn has_runs_or_repeats(values: &[u64]) -> bool {
    const FOLD_WIDTH: u32 = 15;
    const FEW_VALUES: usize = 256;
    let mut seen = [0u64; 1 << (FOLD_WIDTH - 6)];
    for value in values {
        seen[((value & mask(FOLD_WIDTH)) >> 6) as usize] |= 1 << (value & 63);
    }
    let runs: usize = seen.iter().map(|word| (word & !(word << 1)).count_ones() as usize).sum();
    let share = if values.len() < FEW_VALUES { 8 } else { 4 };
    runs <= values.len() - values.len() / share
}

/// A block as lists.
///
/// ```text
/// | highs of the spans | lows of the spans | base | a span for each set |
/// ```
struct ListsPlan<'a> {
    block: Block<'a>,
    heads: Heads,
    spans: Sizes,
    totals: Totals,
    /// The bytes, without the base.
    size: u64,
}

impl<'a> ListsPlan<'a> {
    fn new(block: Block<'a>, width: u32) -> Self {
        let base = block.sets().filter_map(|set| set.first().copied()).min().unwrap_or(0);
        let highest = block.sets().filter_map(|set| set.first().copied()).max().unwrap_or(base);
        let heads = Heads { base, lone_width: width_of(highest - base).max(1), width };
        let mut spans = Sizes::default();
        spans.iter_mut().zip(block.sets()).for_each(|(span, set)| *span = List::size(set, heads));
        let totals = Totals::new(&spans);
        let size = 8 + totals.lows_size() + spans.iter().sum::<u64>();
        Self { block, heads, spans, totals, size }
    }

    /// Returns the row's parameters.
    fn write(&self, width: u32, out: &mut BitWriter) -> u32 {
        out.push(self.totals.highs, 64);
        self.totals.write_lows(&self.spans, out);
        out.push(self.heads.base, width.next_multiple_of(8));
        for (set, &size) in self.block.sets().zip(&self.spans) {
            List::write(set, self.heads, size, out);
        }
        self.totals.low_width | (self.heads.lone_width - 1) << 6
    }
}
