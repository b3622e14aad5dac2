//! The paper's dictionaries: [`Set`], [`Multiset`] and [`PrefixSums`].
//!
//! All three are an ascending [`Sequence`](sequence::Sequence) that is read by position and
//! searched by value. The layout and the density choose its form: `pieces`, `chunks` (of `chunk`),
//! `array`, `gaps` (in a `gap_code`), or a bit vector (`marks`). `values` walks any of them, and
//! `collector` sorts what the builders are given.

mod array;
mod chunk;
mod chunks;
mod collector;
#[cfg(test)]
mod damage;
mod found;
mod gap_code;
mod gaps;
mod marks;
mod multiset;
mod pieces;
mod sequence;
mod set;
mod sums;
mod values;

pub use multiset::{Multiset, MultisetBuilder};
pub(crate) use set::SetEncoder;
pub use set::{Set, SetBuilder};
pub use sums::{PrefixSums, PrefixSumsBuilder, Summands};
pub use values::Values;

use self::found::Found;
