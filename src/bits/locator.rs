//! Finds where a value falls among ascending keys, by buckets of its top bits.
//!
//! A node cuts the range of its keys into about as many equal cells as it has keys. A cell with
//! few keys names the first of them, and a crowded cell names a node of its own, as in the paper's
//! Theorem 3.1. Each level takes at least four bits off the range, and even keys need one level.
//!
//! ```text
//! node: first key's index | shift | last | cell -1 | cell 0 | ... | cell `last`
//! cell: key index << 1, or node position << 1 | 1
//! ```

use std::hint::select_unpredictable;

use super::{Packed, PackedWriter, dispatch, mask, width_of};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, SectionWriter, Sections, ensure};
use crate::spill::{Spool, Tape};

/// The most keys in a cell that has no node. A search compares this many.
const REACH: u64 = 3;
const LEAST_CELL_BITS: u32 = 4;
const MOST_LEVELS: u32 = u64::BITS / LEAST_CELL_BITS;
/// The fields of a node before its cell 0.
const HEADER: u64 = 4;

/// Ascending keys by their index. Any index must be harmless.
pub(crate) trait LocatorKeys: Copy {
    fn get(self, index: u64) -> u64;

    /// The key at `index` and the two after it.
    #[inline(always)]
    fn three(self, index: u64) -> [u64; 3] {
        [self.get(index), self.get(index + 1), self.get(index + 2)]
    }
}

impl<F: Fn(u64) -> u64 + Copy> LocatorKeys for F {
    #[inline(always)]
    fn get(self, index: u64) -> u64 {
        self(index)
    }
}

/// An index over keys that its owner stores, and lends to each call.
#[derive(Clone, Default)]
pub(crate) struct Locator {
    /// The fields of all nodes.
    cells: Packed,
    /// Absent if the index was left out.
    root: Option<LocatorNode>,
    len: u64,
}

#[derive(Clone, Copy)]
struct LocatorNode {
    base: u64,
    shift: u32,
    last_cell: u64,
    cells_at: u64,
}

impl LocatorNode {
    #[inline(always)]
    fn read(cells: &Packed, at: u64, keys: impl LocatorKeys) -> Self {
        let [first, shift, last_cell] = cells.three_narrow(at);
        Self { base: keys.get(first), shift: shift as u32 & 63, last_cell, cells_at: at + HEADER }
    }

    #[inline(always)]
    fn cell(&self, cells: &Packed, x: u64) -> u64 {
        let index = (x.wrapping_sub(self.base) >> self.shift).min(self.last_cell);
        // Cell -1 is for what is below the first key.
        cells.get_narrow(self.cells_at.wrapping_add(select_unpredictable(
            x < self.base,
            u64::MAX,
            index,
        )))
    }
}

impl Locator {
    /// Opens the index of `len` keys. If there is no section `name`, searches bisect.
    pub fn open(sections: &Sections, name: &str, len: u64, keys: impl LocatorKeys) -> Result<Self> {
        if len == 0 || !sections.has(name) {
            return Ok(Self { len, ..Self::default() });
        }
        let cells = Packed::open_narrow(sections, name)?;
        Ok(Self { root: Some(LocatorNode::read(&cells, 0, keys)), cells, len })
    }

    /// How many keys are at most `x`.
    #[inline(always)]
    pub fn count_up_to(&self, x: u64, keys: impl LocatorKeys) -> u64 {
        let Some(root) = &self.root else { return self.bisect(x, keys) };
        let mut cell = root.cell(&self.cells, x);
        if cell & 1 == 1 {
            cell = self.descend(cell, x, keys);
        }
        let [a, b, c] = keys.three(cell / 2);
        (cell / 2 + u64::from(a <= x) + u64::from(b <= x) + u64::from(c <= x)).min(self.len)
    }

    /// Follows a cell that names a node down to one that names a key.
    #[inline(never)]
    fn descend(&self, mut cell: u64, x: u64, keys: impl LocatorKeys) -> u64 {
        dispatch(
            #[inline(always)]
            move |_| {
                for _ in 1..MOST_LEVELS {
                    cell = LocatorNode::read(&self.cells, cell / 2, keys).cell(&self.cells, x);
                    if cell & 1 == 0 {
                        break;
                    }
                }
                cell
            },
        )
    }

    #[inline(never)]
    fn bisect(&self, x: u64, keys: impl LocatorKeys) -> u64 {
        let (mut low, mut high) = (0, self.len);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if keys.get(middle) <= x { (middle + 1, high) } else { (low, middle) };
        }
        low
    }

    /// Checks the answers at both ends of every cell, which settle those between.
    pub fn verify(&self, keys: impl LocatorKeys, cancel: &CancelFlag) -> Check {
        let is_right = |x| {
            let count = self.count_up_to(x, keys);
            (count == 0 || keys.get(count - 1) <= x) && (count == self.len || keys.get(count) > x)
        };
        let most = self.len.saturating_mul(u64::from(MOST_LEVELS) * 8).saturating_add(32);
        ensure(self.cells.len() <= most, "an index has more cells than its keys can need")?;
        let mut at = 0;
        while at < self.cells.len() && !cancel.is_set() {
            let node = LocatorNode::read(&self.cells, at, keys);
            let fits = node.last_cell < self.cells.len().saturating_sub(node.cells_at);
            ensure(fits, "a node of an index runs past its end")?;
            for cell in cancel.until_set(0..=node.last_cell) {
                let low = node.base.saturating_add(cell << node.shift);
                let ends = [low.saturating_sub(1), low, low.saturating_add(mask(node.shift))];
                ensure(ends.into_iter().all(is_right), "an index points to the wrong place")?;
            }
            at = node.cells_at + node.last_cell + 1;
        }
        ensure(is_right(0) && is_right(u64::MAX), "an index points to the wrong place")
    }

    /// Writes the index of `keys`, which ascend and may repeat. A few keys need none.
    pub fn write(
        out: &mut SectionWriter<'_>,
        name: &str,
        keys: &Tape<u64>,
        options: &BuildOptions,
    ) -> Result<()> {
        if keys.len() <= REACH {
            return Ok(());
        }
        keys.with_slice(|keys| lay_out(keys, options))??.write(out, name)
    }
}

/// The shift and the last cell of a node over `keys`.
fn cell_range(keys: &[u64]) -> (u32, u64) {
    let span = keys[keys.len() - 1] - keys[0];
    let cell_bits = width_of(keys.len() as u64 - 1).max(LEAST_CELL_BITS);
    let shift = width_of(span).saturating_sub(cell_bits);
    (shift, span >> shift)
}

/// Lays the nodes out level by level.
fn lay_out(keys: &[u64], options: &BuildOptions) -> Result<PackedWriter> {
    let mut cells = PackedWriter::new(options);
    let mut level = Tape::from(vec![[0, keys.len()]]);
    // Starting early does no harm, and keeps a search from reading past the last key.
    let leaf = |start: usize| (start as u64).min(keys.len() as u64 - REACH) << 1;
    let mut free = HEADER + cell_range(keys).1 + 1;
    while level.len() > 0 {
        let mut below = Spool::new(options);
        level.for_each(|[first, end]| {
            let (shift, last_cell) = cell_range(&keys[first..end]);
            [first as u64, shift.into(), last_cell].into_iter().for_each(|field| cells.push(field));
            cells.push(leaf(first));
            let mut start = first;
            for cell in 0..=last_cell {
                let inside = |&&key: &&u64| (key - keys[first]) >> shift == cell;
                let stop = start + keys[start..end].iter().take_while(inside).count();
                if shift == 0 {
                    // The cell is one value, so its keys all pass, however many they are.
                    cells.push(leaf(stop));
                } else if (stop - start) as u64 <= REACH {
                    cells.push(leaf(start));
                } else {
                    cells.push(free << 1 | 1);
                    free += HEADER + cell_range(&keys[start..stop]).1 + 1;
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
            locator.verify(key, &options.cancel).unwrap();
            for x in keys.iter().flat_map(|&key| [key.wrapping_sub(1), key, key.wrapping_add(1)]) {
                let expected = keys.partition_point(|&key| key <= x) as u64;
                assert_eq!(locator.count_up_to(x, key), expected);
            }
        }
    }
}
