//! Graphs: adjacency on a list of sets, with the user's ids or names, labels and weights.
//!
//! A [`Graph`] (`view`) has `parts`: its `nodes`, its `arcs` in one or both directions and its
//! `weights`, which `stored` opens and checks. Queries go through an [`Adjacency`], which picks a
//! direction and a label, and `edges` and `reader` pass over them all. `build` has the builders.
//! An `update` writes each `change` to a layer, and the `placer` makes an `overlay` of those.
//! A `census` has what takes a pass over the base to count.
//! A `shard` is a run of arcs that one task of a cluster has built, and a `portion` one that a task reads.

mod adjacency;
mod arcs;
mod build;
mod census;
mod change;
mod edge;
mod edges;
mod ids;
mod nodes;
mod overlay;
mod parts;
mod placer;
#[cfg(feature = "remote")]
mod portion;
mod reader;
#[cfg(feature = "remote")]
mod shard;
mod stored;
mod update;
mod view;
mod weights;

pub use adjacency::Adjacency;
pub use arcs::Neighbors;
pub use build::{GraphBuilder, SortedGraphBuilder};
pub use edge::{Edge, NodeKey, StoredEdge, Weight};
pub use edges::{Edges, EdgesOf};
pub use ids::{EdgeId, LabelId, NodeId};
pub use reader::{ListBuffer, ListReader};
pub(crate) use update::GraphEditor;
pub use update::GraphUpdate;
pub use view::Graph;
pub(crate) use view::Schema;
pub(crate) use weights::WeightKind;
#[cfg(feature = "remote")]
pub(crate) use {
    build::{ShardBuilder, ShardJoin},
    change::Subject,
    portion::Portion,
    shard::{ArcShard, ShardEdge, ShardFrame},
};
