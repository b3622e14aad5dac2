//! The iterator over one set of a list.

use std::fmt;
use std::iter::FusedIterator;

use super::blocks::{Blocks, Walk};
use crate::bits::{Bits, dispatch};
use crate::dict::Values;

/// The members of one set of a [`SetList`](crate::SetList), ascending.
#[derive(Clone)]
pub struct Members<'a> {
    left: u64,
    source: Source<'a>,
}

#[derive(Clone)]
enum Source<'a> {
    Blocks(Bits<'a>, Walk),
    Flat(Values<'a>, u64),
}

impl<'a> Members<'a> {
    #[inline]
    pub(super) fn in_blocks(blocks: &'a Blocks, set: u64) -> Self {
        let (left, walk) = dispatch(
            #[inline(always)]
            move |cpu| blocks.walk(cpu, set),
        );
        Self { left, source: Source::Blocks(blocks.bits(), walk) }
    }

    #[inline]
    pub(super) fn in_flat((pairs, base): (Values<'a>, u64)) -> Self {
        Self { left: pairs.len() as u64, source: Source::Flat(pairs, base) }
    }
}

impl Iterator for Members<'_> {
    type Item = u64;

    #[inline(always)]
    fn next(&mut self) -> Option<u64> {
        self.left = self.left.checked_sub(1)?;
        match &mut self.source {
            Source::Blocks(bits, walk) => Some(walk.step(*bits)),
            Source::Flat(pairs, base) => Some(pairs.next()?.wrapping_sub(*base)),
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left as usize, Some(self.left as usize))
    }

    #[inline]
    fn fold<A, F: FnMut(A, u64) -> A>(self, all: A, mut add: F) -> A {
        match self.source {
            Source::Blocks(bits, walk) => dispatch(
                #[inline(always)]
                |_| walk.fold(bits, self.left, all, add),
            ),
            Source::Flat(pairs, base) => {
                pairs.fold(all, |all, pair| add(all, pair.wrapping_sub(base)))
            }
        }
    }
}

impl ExactSizeIterator for Members<'_> {}
impl FusedIterator for Members<'_> {}

impl fmt::Debug for Members<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Members").field("left", &self.left).finish_non_exhaustive()
    }
}
