//! Many sets in one dictionary (Theorem 6.1), which is what a graph's adjacency is.
//!
//! It has four forms, among which `encoder` chooses. `blocks` gives each 32 sets a row in a directory
//! and the codec that suits them: it beats the bound where sets are skewed, local or alike. `grid` is
//! as quick where they are none of that. `flat` is the paper's single set of pairs, which stays at the
//! bound on any input. The last leaves out the empty sets where a pair would not fit in 64 bits.
//!
//! `view` has the queries. `iter`, `pass` and `intersection` decode a *step* of a few dozen members
//! at a time.

mod blocks;
mod builder;
mod decoded;
mod encoder;
mod flat;
mod grid;
mod intersection;
mod iter;
mod pair_sorter;
mod pass;
mod view;

pub(crate) use blocks::BatchQuery;
pub use builder::SetListBuilder;
pub(crate) use decoded::{DecodedSets, PickLimits, PickedLists};
pub(crate) use encoder::SetListEncoder;
pub use iter::{Members, Sets};
pub(crate) use pair_sorter::{PairSorter, PairTape};
pub(crate) use pass::Pass;
pub(crate) use view::MOST_SETS;
pub use view::SetList;
