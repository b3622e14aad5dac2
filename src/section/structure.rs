//! The two halves that every kind of dataset has.

use super::{SectionWriter, Sections};
use crate::error::Result;
use crate::kind::Kind;

/// The outcome of checking a structure's invariants: the first one that is broken.
pub(crate) type Check = Result<(), String>;

pub(crate) fn ensure(holds: bool, problem: &str) -> Check {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

/// The reading half of a dataset kind.
pub(crate) trait View: Sized {
    const KIND: Kind;

    /// Checks the structure in time independent of its size. Whatever passes must answer every
    /// query, rightly or not, without a panic, a hang or an unbounded allocation.
    fn open(sections: &Sections) -> Result<Self>;

    /// Checks every invariant, in time proportional to the bytes that the structure can encode.
    fn verify(&self) -> Check;
}

/// The writing half of a dataset kind.
pub(crate) trait Encode {
    const KIND: Kind;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report>;
}

/// What a build or an update passed over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Edges, keys or values that were given again, and are stored once.
    pub repeats: u64,
    /// Repeated edges that changed the weight.
    pub conflicts: u64,
    /// Removals of what was not there.
    pub absent: u64,
}

/// A builder or an update: anything that a transaction or a segment writer stores as a dataset.
///
/// Only this crate's types implement it.
#[expect(private_bounds, reason = "the bound seals the trait")]
pub trait DatasetBuilder: Encode {}

impl<T: Encode> DatasetBuilder for T {}
