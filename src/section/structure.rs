//! The two halves that every kind of dataset has.

use super::{Plan, Report, SectionWriter, Sections};
use crate::error::Result;
use crate::kind::Kind;
use crate::layer::History;
use crate::options::CancelFlag;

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
    /// Once `cancel` is set it ends soon, and its outcome means nothing.
    fn verify(&self, cancel: &CancelFlag) -> Check;

    /// The view of a base with its layers, for the kinds that take updates.
    fn with_history(self, _: History) -> Self {
        self
    }
}

/// The writing half of a dataset kind.
pub(crate) trait Encode: Sized + 'static {
    const KIND: Kind;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report>;

    fn plan(self) -> Result<Plan> {
        Ok(Plan { write: Box::new(|out| self.encode(out)), revision: None })
    }
}

/// A builder or an update: anything that a transaction or a segment writer stores as a dataset.
///
/// Only this crate's types implement it.
#[expect(private_bounds, reason = "the bound seals the trait")]
pub trait DatasetBuilder: Encode {}

impl<T: Encode> DatasetBuilder for T {}
