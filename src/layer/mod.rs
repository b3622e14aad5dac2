//! Updates: the changes to a dataset, and how its dense ids move with them.
//!
//! A dataset is a base and layers of `changes`. A change is a key with a value, or the removal of a
//! key, in the user's terms. It says nothing of the base, so a commit need not read that, and layers
//! are `merged` in the same way whatever their kind. A handle has its layers in a `history`,
//! and each state has a `version`.
//!
//! The first query of a changed dataset places each change in the base. The result is an *overlay*,
//! which each kind builds from a `shift` of its ids, and `ranks` that say where to look.

mod changes;
mod history;
mod merged;
mod ranks;
mod shift;
mod version;

pub(crate) use changes::{Changes, ChangesWriter};
pub(crate) use history::{History, Layered, SharedOverlay};
pub(crate) use merged::{Change, Merged, ValuePlace};
pub(crate) use ranks::Ranks;
pub(crate) use shift::{IdSource, Shift, ShiftBuilder};
pub(crate) use version::BaseHasher;
pub use version::Version;
