//! Finds where a value falls among ascending keys, by buckets of its top bits.
//!
//! A node cuts the range of its keys into about as many equal cells as it has keys. A cell with
//! few keys names the first of them, and a crowded cell names a node of its own, as in the paper's
//! Theorem 3.1. Each level takes at least four bits off the range, and even keys need one level.
//!
//! ```text
//! node: first key's index | shift | last cell | cell | cell | ...
//! cell: key index << 1, or node position << 1 | 1
//! ```

use super::{Packed, PackedWriter, mask, width_of};
use crate::section::{Check, SectionWriter, Sections, ensure};
use crate::spill::{Spool, Tape};
use crate::{BuildOptions, Result};

/// The most keys in a cell that has no node. A search compares this many.
const REACH: u64 = 3;
const LEAST_CELL_BITS: u32 = 4;
const MOST_LEVELS: u32 = u64::BITS / LEAST_CELL_BITS;
const HEADER: u64 = 3;

/// An index over keys that its owner stores, and lends to each call as a function.
#[derive(Clone)]
pub(crate) struct Locator {
    cells: Packed,
    /// Absent if the index was left out.
    root: Option<Node>,
    len: u64,
}

#[derive(Clone, Copy)]
struct Node {
    first: u64,
    base: u64,
    shift: u32,
    last_cell: u64,
    cells_at: u64,
}

impl Node {
    #[inline(always)]
    fn read(cells: &Packed, at: u64, key: impl Fn(u64) -> u64) -> Self {
        let (first, shift, last_cell) = (cells.get(at), cells.get(at + 1), cells.get(at + 2));
        Self { first, base: key(first), shift: shift as u32 & 63, last_cell, cells_at: at + HEADER }
    }

    #[inline(always)]
    fn cell(&self, cells: &Packed, index: u64) -> u64 {
        cells.get(self.cells_at.wrapping_add(index))
    }
}

impl Locator {
    /// Opens the index of `len` keys. If there is no section `name`, searches bisect.
    pub fn open(
        sections: &Sections,
        name: &str,
        len: u64,
        key: impl Fn(u64) -> u64,
    ) -> Result<Self> {
        if len == 0 || sections.iter().all(|(found, _)| found != name) {
            return Ok(Self { cells: Packed::default(), root: None, len });
        }
        let cells = Packed::open(sections, name)?;
        Ok(Self { root: Some(Node::read(&cells, 0, key)), cells, len })
    }

    /// How many keys are at most `x`.
    #[inline(always)]
    pub fn count_up_to(&self, x: u64, key: impl Fn(u64) -> u64 + Copy) -> u64 {
        let Some(mut node) = self.root else { return self.bisect(x, key) };
        for _ in 0..MOST_LEVELS {
            let Some(offset) = x.checked_sub(node.base) else { break };
            let cell = node.cell(&self.cells, (offset >> node.shift).min(node.last_cell));
            let start = cell >> 1;
            if cell & 1 == 0 {
                let passes = |step: u64| u64::from(key((start + step).min(self.len - 1)) <= x);
                return (start + passes(0) + passes(1) + passes(2)).min(self.len);
            }
            node = Node::read(&self.cells, start, key);
        }
        node.first.min(self.len)
    }

    #[inline(never)]
    fn bisect(&self, x: u64, key: impl Fn(u64) -> u64) -> u64 {
        let (mut low, mut high) = (0, self.len);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if key(middle) <= x { (middle + 1, high) } else { (low, middle) };
        }
        low
    }

    /// Checks the answers at both ends of every cell, which settle those between.
    pub fn verify(&self, key: impl Fn(u64) -> u64 + Copy) -> Check {
        let is_right = |x| {
            let count = self.count_up_to(x, key);
            (count == 0 || key(count - 1) <= x) && (count == self.len || key(count) > x)
        };
        let most = self.len.saturating_mul(u64::from(MOST_LEVELS) * 8).saturating_add(32);
        ensure(self.cells.len() <= most, "an index has more cells than its keys can need")?;
        let mut at = 0;
        while at < self.cells.len() {
            let node = Node::read(&self.cells, at, key);
            let fits = node.last_cell < self.cells.len().saturating_sub(node.cells_at);
            ensure(fits, "a node of an index runs past its end")?;
            for cell in 0..=node.last_cell {
                let low = node.base.saturating_add(cell << node.shift);
                let ends = [low.saturating_sub(1), low, low.saturating_add(mask(node.shift))];
                ensure(ends.into_iter().all(is_right), "an index points to the wrong place")?;
            }
            at = node.cells_at + node.last_cell + 1;
        }
        ensure(is_right(0) && is_right(u64::MAX), "an index points to the wrong place")
    }

    /// Writes the index of `keys`, which ascend and may repeat.
    pub fn write(
        out: &mut SectionWriter<'_>,
        name: &str,
        keys: &Tape<u64>,
        options: &BuildOptions,
    ) -> Result<()> {
        if keys.len() == 0 {
            return Ok(());
        }
        keys.with_slice(|keys| lay_out(keys, options))??.write(out, name)
    }
}

/// The shift and the last cell of a node over `keys`.
fn shape(keys: &[u64]) -> (u32, u64) {
    let span = keys[keys.len() - 1] - keys[0];
    let cell_bits = width_of(keys.len() as u64 - 1).max(LEAST_CELL_BITS);
    let shift = width_of(span).saturating_sub(cell_bits);
    (shift, span >> shift)
}

/// Lays the nodes out level by level.
fn lay_out(keys: &[u64], options: &BuildOptions) -> Result<PackedWriter> {
    let mut cells = PackedWriter::new(options);
    let mut level = Tape::from(vec![[0, keys.len()]]);
    let mut free = HEADER + shape(keys).1 + 1;
    while level.len() > 0 {
        let mut below = Spool::new(options);
        level.for_each(|[first, end]| {
            let (shift, last_cell) = shape(&keys[first..end]);
            [first as u64, shift.into(), last_cell].into_iter().for_each(|field| cells.push(field));
            let mut start = first;
            for cell in 0..=last_cell {
                let inside = |&&key: &&u64| (key - keys[first]) >> shift == cell;
                let stop = start + keys[start..end].iter().take_while(inside).count();
                if shift == 0 {
                    // The cell is one value, so its keys all pass, however many they are.
                    cells.push((stop as u64) << 1);
                } else if (stop - start) as u64 <= REACH {
                    cells.push((start as u64) << 1);
                } else {
                    cells.push(free << 1 | 1);
                    free += HEADER + shape(&keys[start..stop]).1 + 1;
                    below.push([start, stop]);
                }
                start = stop;
            }
            Ok(())
        })?;
        level = below.finish()?;
    }
    Ok(cells)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::section::draft;

    #[test]
    fn keys_of_every_magnitude_are_found_among_repeats() {
        let mut rng = fastrand::Rng::with_seed(5);
        let options = BuildOptions::new().memory(0);
        for len in [1, 2, 3, 4, 5, 17, 300, 20_000] {
            let mut keys: Vec<u64> = (0..len).map(|_| rng.u64(..) >> rng.u32(..64)).collect();
            keys.sort_unstable();
            let tape = Tape::from(keys.clone());
            let sections = draft(&options, |out| Locator::write(out, "i", &tape, &options));
            let key = |index: u64| keys[index as usize];
            let locator = Locator::open(&sections.unwrap(), "i", len, key).unwrap();
            locator.verify(key).unwrap();
            for x in keys.iter().flat_map(|&key| [key.wrapping_sub(1), key, key.wrapping_add(1)]) {
                let expected = keys.partition_point(|&key| key <= x) as u64;
                assert_eq!(locator.count_up_to(x, key), expected);
            }
        }
    }
}
