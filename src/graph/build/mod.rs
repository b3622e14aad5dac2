//! From edges in any order to a graph's sections.
//!
//! ```text
//! builder -> pending ------------> sorted ------> numbering -> write
//!            (interner for names   (by source,    (dense ids)  (arcs, weights,
//!             and labels)           label, target)              reverse arcs)
//! ```
//!
//! Each step streams, and at most two sorters are alive at once. `presorted` skips to the last step.
//! The interner keeps its names in a
//! `name_table`.

mod builder;
mod interner;
mod name_table;
mod numbering;
mod pending;
mod presorted;
mod reverse;
mod sorted;
mod write;

pub use builder::GraphBuilder;
pub use presorted::SortedGraphBuilder;
