//! Rows in memory.

use hashbrown::HashTable;

use super::budget::{Budget, MemoryReservation};
use crate::cypher::datum::{Datum, hash_of};
use crate::cypher::fault::Flow;

pub(super) fn size_of_row(row: &[Datum]) -> usize {
    // A vector that grows has up to as much again to spare.
    row.iter().fold(size_of_val(row) / 2 + 8, |size, datum| size.saturating_add(datum.size()))
}

pub(super) struct RowList<'a> {
    width: usize,
    len: usize,
    data: Vec<Datum>,
    pub charge: MemoryReservation<'a>,
}

impl<'a> RowList<'a> {
    pub fn new(width: usize, budget: &'a Budget) -> Self {
        Self { width, len: 0, data: Vec::new(), charge: budget.charge() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get(&self, at: usize) -> &[Datum] {
        &self.data[at * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Datum]> {
        (0..self.len).map(|at| self.get(at))
    }

    #[inline]
    pub fn push(&mut self, row: &[Datum]) -> Flow {
        self.charge.add(size_of_row(row))?;
        self.data.extend_from_slice(row);
        self.len += 1;
        Ok(())
    }
}

/// Different rows, in the order in which they first came.
pub(super) struct RowSet<'a> {
    pub rows: RowList<'a>,
    /// Half of the hash, and the place.
    places: HashTable<(u32, u32)>,
    /// Once it has many single nodes, a bit for most of those.
    nodes: Vec<u64>,
}

impl<'a> RowSet<'a> {
    pub fn new(width: usize, budget: &'a Budget) -> Self {
        Self { rows: RowList::new(width, budget), places: HashTable::new(), nodes: Vec::new() }
    }

    /// Adds a row, and says whether it is new.
    #[inline]
    pub fn add(&mut self, row: &[Datum]) -> Flow<bool> {
        let [Datum::Node(node)] = row else { return Ok(self.insert(row)?.1) };
        let (word, bit) = ((node.index() / 64) as usize, 1 << (node.index() % 64));
        if word >= self.nodes.len() && word < 2 * self.rows.len {
            self.nodes.resize(word + 1, 0);
        }
        let is_known = self
            .nodes
            .get_mut(word)
            .is_some_and(|own| std::mem::replace(own, *own | bit) & bit != 0);
        Ok(!is_known && self.insert(row)?.1)
    }

    /// The place of a row, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Datum]) -> Flow<(usize, bool)> {
        let (hash, widened) =
            (hash_of(row) as u32, |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        if let Some(&(_, at)) = self.places.find(widened(hash), |&(own, at)| {
            own == hash && are_same(self.rows.get(at as usize), row)
        }) {
            return Ok((at as usize, false));
        }
        let at = self.rows.len;
        self.rows.charge.add(if at < u32::MAX as usize { 20 } else { usize::MAX })?;
        self.rows.push(row)?;
        self.places.insert_unique(widened(hash), (hash, at as u32), |own| widened(own.0));
        Ok((at, true))
    }
}

#[inline]
fn are_same(a: &[Datum], b: &[Datum]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.order(b).is_eq())
}
