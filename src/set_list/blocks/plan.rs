//! Encodes one block: sizes each codec, and writes the best.

use super::directory::{BlockCodec, BlockRow};
use super::list::{Heads, List};
use super::split::SplitPlan;
use super::totals::{Sizes, Totals};
use super::union::UnionPlan;
use crate::bits::{BitWriter, width_of};
use crate::options::Layout;

/// Sharing costs a query one more lookup, so by default it must save one part in so many.
const LEAST_SHARING_GAIN: u64 = 16;

/// The sets of one block: their members end to end, and their sizes.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub values: &'a [u64],
    pub lens: &'a Sizes,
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
        let base = self.sets().filter_map(|set| set.first().copied()).min().unwrap_or(0);
        let lists = ListsPlan::new(self, base, width);
        let split =
            SplitPlan::new(self.values, self.lens, width).filter(|split| split.size <= lists.size);
        let size =
            u64::from(width.div_ceil(8)) + split.as_ref().map_or(lists.size, |split| split.size);

        let size_to_beat =
            if layout == Layout::Compact { size } else { size - size / LEAST_SHARING_GAIN };
        if let Some(union) = UnionPlan::new(self.values, width, size_to_beat) {
            let ranks: Vec<_> = self.values.iter().map(|&value| union.rank(value)).collect();
            let ranks = Block { values: &ranks, ..self };
            let lists = ListsPlan::new(ranks, 0, width_of(union.len()));
            if union.size() + lists.size < size_to_beat {
                return (BlockCodec::Shared, lists.write(out, |out| union.write(out)));
            }
        }
        if let Some(split) = split {
            out.push(split.base, width.next_multiple_of(8));
            split.write(self.values, out);
            return (BlockCodec::Split, split.params());
        }
        (BlockCodec::Lists, lists.write(out, |out| out.push(base, width.next_multiple_of(8))))
    }
}

/// A block as lists.
///
/// ```text
/// | highs of the spans | lows of the spans | the base, or the union | a span for each set |
/// ```
struct ListsPlan<'a> {
    block: Block<'a>,
    heads: Heads,
    spans: Sizes,
    totals: Totals,
    /// The bytes, without the base or the union.
    size: u64,
}

impl<'a> ListsPlan<'a> {
    fn new(block: Block<'a>, base: u64, width: u32) -> Self {
        let highest = block.sets().filter_map(|set| set.first().copied()).max().unwrap_or(base);
        let heads = Heads { base, lone_width: width_of(highest - base).max(1), width };
        let mut spans = Sizes::default();
        spans.iter_mut().zip(block.sets()).for_each(|(span, set)| *span = List::size(set, heads));
        let totals = Totals::new(&spans);
        let size = 8 + totals.lows_size() + spans.iter().sum::<u64>();
        Self { block, heads, spans, totals, size }
    }

    /// Returns the row's parameters.
    fn write(&self, out: &mut BitWriter, write_middle: impl FnOnce(&mut BitWriter)) -> u32 {
        out.push(self.totals.highs, 64);
        self.totals.write_lows(&self.spans, out);
        write_middle(out);
        for (set, &size) in self.block.sets().zip(&self.spans) {
            List::write(set, self.heads, size, out);
        }
        self.totals.low_width | (self.heads.lone_width - 1) << 6
    }
}
