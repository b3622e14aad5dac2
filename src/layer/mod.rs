//! Updates: the changes to a dataset, and how its dense ids move with them.
//!
//! A change is a key with a value, or the removal of a key, in the user's terms. It says nothing of
//! the base, so a commit need not read that, and `changes` are `merged` in the same way whatever
//! their kind. A transaction gathers them in a `buffer`. Sorted, they are a `run`, with a `filter`
//! for lookups. A handle has the runs of its dataset in a `history`, and each state has a `version`.
//!
//! A query needs each change placed in the base. The result is an *overlay*, which each kind builds
//! from a `shift` of its ids, and `ranks` that say where to look. Overlays stack in `levels`, so that
//! a commit adds only a small one.

mod buffer;
mod changes;
mod filter;
mod history;
mod levels;
mod merged;
mod ranks;
mod run;
mod shift;
mod version;

pub(crate) use buffer::Buffer;
pub(crate) use changes::{Changes, ChangesWriter};
pub(crate) use filter::KeyFilter;
pub(crate) use history::{History, Layered, SharedOverlay};
pub(crate) use levels::SharedBase;
pub(crate) use merged::{Change, Merged, ValuePlace};
pub(crate) use ranks::Ranks;
pub(crate) use run::{Run, RunStack, latest};
pub(crate) use shift::{IdSource, Shift, ShiftBuilder};
pub use version::Version;
pub(crate) use version::{BaseHasher, ChangesHash};
