//! Search by edit distance.
//!
//! Keys are read in order, with a row of the Levenshtein table for each character, and a key
//! takes over the rows of the prefix that it shares with the one before. When a whole row is over
//! the distance, the search leaps past every key with that prefix.

use std::fmt;
use std::iter::FusedIterator;

use super::Map;
use super::keys::Reader;

/// The entries of a [`Map`] that are near a key, as keys and values. [`Map::fuzzy`] makes it.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct MapMatches<'a> {
    map: &'a Map,
    table: Table,
    reader: Reader<'a>,
    /// The key of `id`, which has yet to be judged.
    key: Vec<u8>,
    id: u64,
}

impl<'a> MapMatches<'a> {
    pub(super) fn new(map: &'a Map, wanted: &[u8], distance: u32) -> Self {
        let mut key = Vec::new();
        let mut reader = map.keys.reader(0, &mut key);
        reader.advance(&mut key);
        Self { map, table: Table::new(wanted, distance), reader, key, id: 0 }
    }

    fn step(&mut self) {
        self.id += 1;
        self.reader.advance(&mut self.key);
    }

    /// Moves past the keys that start with the first `len` bytes of this one.
    fn leap(&mut self, len: usize) {
        if let Some(id) = self.reader.advance_past(len, &mut self.key) {
            self.id = id.max(self.id + 1);
            return;
        }
        self.id = self.map.keys.place_past(&self.key[..len]).max(self.id + 1);
        self.reader = self.map.keys.reader(self.id, &mut self.key);
        self.reader.advance(&mut self.key);
    }
}

impl<'a> Iterator for MapMatches<'a> {
    type Item = (Vec<u8>, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        while self.id < self.map.len() {
            match self.table.judge(&self.key) {
                Verdict::Near => {
                    let entry = (self.key.clone(), self.map.value(self.id)?);
                    self.step();
                    return Some(entry);
                }
                Verdict::Far => self.step(),
                Verdict::FarFrom(len) => self.leap(len),
            }
        }
        None
    }
}

impl FusedIterator for MapMatches<'_> {}

impl fmt::Debug for MapMatches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapMatches").field("next_id", &self.id).finish_non_exhaustive()
    }
}

enum Verdict {
    Near,
    Far,
    /// So is every key that has the same first bytes, this many.
    FarFrom(usize),
}

/// The band of the Levenshtein table in which a cell can be within the distance.
#[derive(Clone)]
struct Table {
    wanted: Vec<u32>,
    distance: usize,
    /// The characters that have rows, after the row for none.
    path: Vec<u32>,
    /// Row `i` has `width` cells, from column `i - distance` or 0 on.
    cells: Vec<u32>,
    width: usize,
}

impl Table {
    fn new(wanted: &[u8], distance: u32) -> Self {
        let wanted: Vec<_> = characters(wanted).map(|(character, _)| character).collect();
        let distance = (distance as usize).min(wanted.len().max(Map::MAX_KEY_LEN));
        let width = wanted.len().min(2 * distance) + 1;
        Self { wanted, distance, path: Vec::new(), cells: (0..width as u32).collect(), width }
    }

    fn judge(&mut self, key: &[u8]) -> Verdict {
        // No more edits are ever needed than the longer string has characters.
        if key.len().max(self.wanted.len()) <= self.distance {
            return Verdict::Near;
        }
        let mut row = 0;
        for (character, end) in characters(key) {
            if self.path.get(row) != Some(&character) && !self.set_row(row + 1, character) {
                // Whether a stray byte starts a character depends on the three after it.
                let settled = if character < STRAY { end } else { end + 3 };
                return if settled <= key.len() { Verdict::FarFrom(settled) } else { Verdict::Far };
            }
            row += 1;
        }
        let near = self.cell(row, self.wanted.len()) as usize <= self.distance;
        if near { Verdict::Near } else { Verdict::Far }
    }

    /// A cell, or more than any distance outside the band.
    fn cell(&self, row: usize, column: usize) -> u32 {
        match column.checked_sub(row.saturating_sub(self.distance)) {
            Some(index) if index < self.width => self.cells[row * self.width + index],
            _ => u32::MAX,
        }
    }

    /// Drops the rows from `row` on, and adds that of `character` if it has a cell within reach.
    fn set_row(&mut self, row: usize, character: u32) -> bool {
        self.path.truncate(row - 1);
        self.cells.truncate(row * self.width);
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
        let alive = least as usize <= self.distance;
        if alive {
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

    #[test]
    fn a_dead_branch_is_passed_in_one_leap() {
        let mut numbers = MapBuilder::new();
        (0..10_000).for_each(|n| numbers.insert_key(format!("{n:04}")).unwrap());
        let numbers = numbers.build().unwrap();
        let mut search = numbers.fuzzy("9999", 1);
        assert!(matches!(search.table.judge(&search.key), Verdict::FarFrom(2)));
        search.leap(2);
        assert_eq!((search.id, &search.key[..]), (100, &b"0100"[..]));
    }
}
