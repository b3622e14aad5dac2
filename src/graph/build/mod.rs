//! From edges in any order to a graph's sections.
//!
//! ```text
//! builder -> pending ------------> sorted ------> numbering -> write
//!            (interner for names   (by source,    (dense ids)  (arcs, weights,
//!             and labels)           label, target)              reverse arcs)
//! ```
//!
//! Each step streams, and at most two sorters are alive at once. `update` replays a stored graph
//! into a builder, and `presorted` skips to the last step.

mod builder;
mod interner;
mod numbering;
mod pending;
mod presorted;
mod sorted;
mod update;
mod write;

pub use builder::GraphBuilder;
pub(crate) use builder::Shape;
pub use presorted::SortedGraphBuilder;
pub use update::GraphUpdate;

use crate::options::BuildOptions;

/// The options for one of the two sorters or tables that a build holds at once.
fn working_share(options: &BuildOptions) -> BuildOptions {
    options.clone().memory(options.memory / 3 * 2)
}
