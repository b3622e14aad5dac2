//! Many sets in one dictionary (Theorem 6.1), which is what a graph's adjacency is.
//!
//! `blocks` gives each 32 sets a directory entry and the codec that suits them: it is fast, and
//! beats the bound where sets are skewed or local. `flat` is the paper's single set of pairs,
//! which stays at the bound on any input. A third form leaves out the empty sets where a pair
//! would not fit in 64 bits. `encoder` chooses among the three, and `view` asks them.

mod blocks;
mod builder;
mod encoder;
mod flat;
mod iter;
mod pair_sorter;
mod view;

pub(crate) use blocks::Question;
pub use builder::SetListBuilder;
pub(crate) use encoder::SetListEncoder;
pub use iter::{Members, Sets};
pub(crate) use pair_sorter::{PairSorter, PairTape};
pub(crate) use view::MOST_SETS;
pub use view::SetList;
