//! The paper's dictionaries: [`Set`], [`Multiset`] and [`PrefixSums`].
//!
//! All three are an ascending [`Sequence`](sequence::Sequence) that is read by position and
//! searched by value. The layout and the density choose its form (`sequence_writer`): `pieces`,
//! `partitions` (of `partition`), an array, `gaps` (in a `gap_code`), or a `bitmap`. `values` walks
//! any of them, `verify` checks them, and `collector` sorts what the builders are given.
//! A set also takes changes: `set_update` collects them, and `set_overlay` places them in its base.
//! `algebra` combines sets.

mod algebra;
mod bitmap;
mod collector;
#[cfg(test)]
mod damage;
#[cfg(test)]
mod examples;
mod found;
mod gap_code;
mod gaps;
mod multiset;
mod partition;
mod partitions;
mod pieces;
mod pieces_writer;
mod sequence;
mod sequence_writer;
mod set;
mod set_overlay;
mod set_update;
mod sums;
mod values;
mod verify;

pub use algebra::Combination;
#[cfg(test)]
pub(crate) use damage::damaged;
pub use multiset::{Multiset, MultisetBuilder};
pub(crate) use set::SetEncoder;
pub use set::{Set, SetBuilder};
pub use set_update::SetUpdate;
pub use sums::{PrefixSums, PrefixSumsBuilder, Summands};
pub use values::Values;

use self::found::SearchResult;
