//! Search by edit distance.
//!
//! Keys are read in order, with a row of the Levenshtein table for each character, and a key
//! takes over the rows of the prefix that it shares with the one before. When a whole row is over
//! the distance, the search leaps past every key with that prefix.
//!
//! Only so many rows are kept. Past those, each row takes the place of the one above it.

use std::convert::Infallible;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Map;
use super::key_walk::KeyWalk;
use crate::error::{Error, Result};

/// The most cells that `try_fuzzy` may fill for one key: on the order of a second's work.
const MOST_CELLS: u64 = 1 << 28;

/// The most cells that are kept for the next key to take over: 16 MiB.
const KEPT_CELLS: usize = 1 << 22;

impl Map {
    /// The entries whose key is within `distance` edits of `key`, in byte order.
    ///
    /// An edit inserts, removes or replaces one character of UTF-8. A byte that is part of no
    /// character counts as one. The search leaves a branch as soon as nothing below it can match.
    ///
    /// It keeps about 16 MiB of its table at most, and a few words for each character of `key`.
    /// Its time has no such limit: a stored key can cost its length times the distance. If others
    /// choose the arguments, use [`try_fuzzy`](Self::try_fuzzy).
    pub fn fuzzy(&self, key: impl AsRef<[u8]>, distance: u32) -> MapMatches<'_> {
        MapMatches { band: Band::new(key.as_ref(), distance), walk: KeyWalk::new(self) }
    }

    /// Like [`fuzzy`](Self::fuzzy), but refuses at once a search that could fill more than
    /// 2<sup>28</sup> cells of the Levenshtein table for one stored key.
    ///
    /// For a `key` of c characters and a distance d, in a map whose longest key has l bytes, that
    /// table has min(c + d, max(c, l)) rows of min(c, 2d) + 1 cells. If d is at least c and l,
    /// every key matches without a table, and the search is never refused.
    ///
    /// ```
    /// let words = tersedb::MapBuilder::from_iter([("tea", ""), ("team", "")]).build()?;
    /// assert_eq!(words.try_fuzzy("ten", 1)?.count(), 1);
    /// assert!(words.try_fuzzy("a".repeat(100_000), 99_999).is_err());
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn try_fuzzy(&self, key: impl AsRef<[u8]>, distance: u32) -> Result<MapMatches<'_>> {
        let (key, edits) = (key.as_ref(), distance as usize);
        let len = characters(key).count();
        let too_many_cells = |longest: usize| {
            let longer = len.max(longest);
            let rows = len.saturating_add(edits).min(longer);
            let cells = (rows as u64).saturating_mul(band_width(len, edits) as u64);
            (longer > edits && cells > MOST_CELLS).then_some(cells)
        };
        // A layer may have removed the longest key.
        let exactly =
            |cells| self.measured().map_or(Some(cells), |(size, _)| too_many_cells(size.longest));
        if let Some(cells) = too_many_cells(self.keys().longest()).and_then(exactly) {
            return Err(Error::invalid(format!(
                "a fuzzy search for {len} characters at distance {distance} could fill {cells} \
                 cells of its table for one key; the most is {MOST_CELLS}"
            )));
        }
        Ok(self.fuzzy(key, distance))
    }
}

/// The entries of a [`Map`] that are near a key, as keys and values. [`Map::fuzzy`] makes it.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct MapMatches<'a> {
    band: Band,
    walk: KeyWalk<'a>,
}

impl<'a> MapMatches<'a> {
    /// Like `next`, which may search for long. Meanwhile this calls `check` often, and ends with its
    /// first error. Another call goes on from there.
    pub fn try_next<E>(
        &mut self,
        mut check: impl FnMut() -> Result<(), E>,
    ) -> Result<Option<<Self as Iterator>::Item>, E> {
        while !self.walk.has_ended() {
            check()?;
            match self.band.judge(&self.walk.key, &mut check)? {
                KeyDistance::Near => return Ok(self.walk.take()),
                KeyDistance::Far => self.walk.step(),
                KeyDistance::FarFrom(len) => self.walk.leap(len),
            }
        }
        Ok(None)
    }

    /// The ids of the keys that start with something near, in place of the keys that are near.
    pub(super) fn branches(&mut self) -> Vec<Range<u64>> {
        let mut branches = Vec::<Range<u64>>::new();
        while !self.walk.has_ended() {
            let (first, (distance, settled)) =
                (self.walk.id, self.band.judge_prefix(&self.walk.key, true));
            match settled {
                Some(len) => self.walk.leap(len),
                None => self.walk.step(),
            }
            if distance as usize <= self.band.distance {
                let first =
                    branches.pop_if(|last| last.end == first).map_or(first, |last| last.start);
                branches.push(first..self.walk.id);
            }
        }
        branches
    }

    pub(super) fn prefix_distance(&mut self, key: &[u8]) -> u32 {
        self.band.judge_prefix(key, false).0
    }
}

impl<'a> Iterator for MapMatches<'a> {
    type Item = (Vec<u8>, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let Ok(next) = self.try_next(|| Ok::<_, Infallible>(()));
        next
    }
}

impl FusedIterator for MapMatches<'_> {}

impl fmt::Debug for MapMatches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapMatches").field("next_id", &self.walk.id).finish_non_exhaustive()
    }
}

enum KeyDistance {
    Near,
    Far,
    /// So is every key that has the same first bytes, this many.
    FarFrom(usize),
}

/// The band of the Levenshtein table in which a cell can be within the distance.
#[derive(Clone)]
struct Band {
    wanted: Vec<u32>,
    distance: usize,
    /// The characters that have rows, after the row for none.
    path: Vec<u32>,
    /// Row `i` has `width` cells, from column `i - distance` or 0 on.
    cells: Vec<u32>,
    width: usize,
    /// The rows after this one all share the place that follows it, and are not in `path`.
    last_kept: usize,
}

/// The cells in a row of the band, for a string of `len` characters.
fn band_width(len: usize, distance: usize) -> usize {
    len.min(distance.saturating_mul(2)) + 1
}

impl Band {
    fn new(wanted: &[u8], distance: u32) -> Self {
        let wanted: Vec<_> = characters(wanted).map(|(character, _)| character).collect();
        let distance = (distance as usize).min(wanted.len().max(Map::MAX_KEY_LEN));
        let width = band_width(wanted.len(), distance);
        let cells = (0..width).map(|column| column.try_into().unwrap_or(u32::MAX)).collect();
        Self { wanted, distance, path: Vec::new(), cells, width, last_kept: KEPT_CELLS / width }
    }

    /// One long key may take seconds, so `check` comes before each new row.
    fn judge<E>(
        &mut self,
        key: &[u8],
        mut check: impl FnMut() -> Result<(), E>,
    ) -> Result<KeyDistance, E> {
        // No more edits are ever needed than the longer string has characters.
        if key.len().max(self.wanted.len()) <= self.distance {
            return Ok(KeyDistance::Near);
        }
        // The lengths alone may settle it. Ask them where the table cannot lead to a leap, which
        // takes more rows than the distance, and where it would be huge.
        let rows = key.len().min(self.wanted.len().saturating_add(self.distance));
        if (key.len() <= self.distance || rows > self.last_kept)
            && characters(key).count().abs_diff(self.wanted.len()) > self.distance
        {
            return Ok(KeyDistance::Far);
        }
        let mut row = 0;
        for (character, end) in characters(key) {
            if self.path.get(row) != Some(&character)
                && !check().map(|()| self.set_row(row + 1, character))?
            {
                // Whether a stray byte starts a character depends on the three after it.
                let settled = if character < STRAY { end } else { end + 3 };
                return Ok(if settled <= key.len() {
                    KeyDistance::FarFrom(settled)
                } else {
                    KeyDistance::Far
                });
            }
            row += 1;
        }
        let near = self.cell(row, self.wanted.len()) as usize <= self.distance;
        Ok(if near { KeyDistance::Near } else { KeyDistance::Far })
    }

    /// The least distance of a prefix of `key`, or with `takes_any` the first within reach. Also gives how many bytes
    /// of the key settle that, unless a longer one may differ.
    fn judge_prefix(&mut self, key: &[u8], takes_any: bool) -> (u32, Option<usize>) {
        let (mut least, mut settled) = (self.wanted.len().try_into().unwrap_or(u32::MAX), 0);
        let mut rest = characters(key).enumerate();
        while !(takes_any && least as usize <= self.distance) {
            let Some((row, (character, end))) = rest.next() else { return (least, None) };
            settled = settled.max(if character < STRAY { end } else { end + 3 });
            if self.path.get(row) != Some(&character) && !self.set_row(row + 1, character) {
                break;
            }
            least = least.min(self.cell(row + 1, self.wanted.len()));
        }
        (least, Some(settled).filter(|&len| len <= key.len()))
    }

    /// Where `row` starts in `cells`.
    fn start(&self, row: usize) -> usize {
        row.min(self.last_kept + 1) * self.width
    }

    /// A cell, or more than any distance outside the band.
    fn cell(&self, row: usize, column: usize) -> u32 {
        match column.checked_sub(row.saturating_sub(self.distance)) {
            Some(index) if index < self.width => self.cells[self.start(row) + index],
            _ => u32::MAX,
        }
    }

    /// Drops the rows from `row` on, and adds that of `character` if it has a cell within reach.
    fn set_row(&mut self, row: usize, character: u32) -> bool {
        self.path.truncate(row - 1);
        let above = self.start(row - 1);
        self.cells.truncate(above + self.width);
        let first = row.saturating_sub(self.distance);
        let (mut cell, mut least) = (u32::MAX, u32::MAX);
        for column in first..first + self.width {
            cell = cell.min(self.cell(row - 1, column)).saturating_add(1);
            if column > self.wanted.len() {
                cell = u32::MAX;
            } else if column > 0 {
                let replaced = self.wanted[column - 1] != character;
                cell = cell.min(self.cell(row - 1, column - 1).saturating_add(replaced.into()));
            }
            least = least.min(cell);
            self.cells.push(cell);
        }
        if self.start(row) == above {
            self.cells.drain(above..above + self.width);
        }
        let alive = least as usize <= self.distance;
        if alive && row <= self.last_kept {
            self.path.push(character);
        }
        alive
    }
}

/// Added to a byte that is part of no character.
const STRAY: u32 = char::MAX as u32 + 1;

/// Each character of `bytes`, and where it ends.
fn characters(bytes: &[u8]) -> impl Iterator<Item = (u32, usize)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let first = *bytes.get(at)?;
        let len = first.leading_ones().max(1) as usize;
        let character = match first {
            0..0x80 => Some(first.into()),
            _ => bytes.get(at..at + len).and_then(|all| str::from_utf8(all).ok()?.chars().next()),
        };
        at += character.map_or(1, char::len_utf8);
        Some((character.map_or(STRAY + u32::from(first), u32::from), at))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::MapBuilder;

    fn go_on() -> Result<()> {
        Ok(())
    }

    #[test]
    fn rows_that_are_not_kept_give_the_same_verdicts_and_take_no_room() {
        let mut rng = fastrand::Rng::with_seed(9);
        let mut word = || Vec::from_iter((0..rng.usize(..12)).map(|_| rng.u8(b'a'..b'c')));
        for (distance, last_kept) in (0..8).flat_map(|distance| [0, 1, 4].map(|n| (distance, n))) {
            let mut whole = Band::new(&word(), distance);
            let mut rolling = Band { last_kept, ..whole.clone() };
            for key in std::iter::repeat_with(&mut word).take(500) {
                let is_near =
                    |band: &mut Band| matches!(band.judge(&key, go_on), Ok(KeyDistance::Near));
                assert_eq!(is_near(&mut rolling), is_near(&mut whole));
                assert!(rolling.cells.len() <= (last_kept + 2) * rolling.width);
            }
        }
    }

    #[test]
    fn a_dead_branch_is_passed_in_one_leap() {
        let mut numbers = MapBuilder::new();
        (0..10_000).for_each(|n| numbers.insert_key(format!("{n:04}")).unwrap());
        let numbers = numbers.build().unwrap();
        let mut search = numbers.fuzzy("9999", 1);
        assert!(matches!(search.band.judge(&search.walk.key, go_on), Ok(KeyDistance::FarFrom(2))));
        search.walk.leap(2);
        assert_eq!((search.walk.id, &search.walk.key[..]), (100, &b"0100"[..]));
    }
}
