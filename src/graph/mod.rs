//! Graphs: adjacency on a list of sets, with the user's ids or names, labels, weights and properties.
//!
//! A [`Graph`] (`view`) has `parts`: its `nodes`, its `arcs` in one or both directions, the `runs` of
//! its parallel edges, its `weights`, and the `columns` that its `tables` name. `stored` opens and checks them.
//! Queries go through an [`Adjacency`], which picks a direction and a label, and `edges` and `reader` pass
//! over them all. `heaviest` ranks a list by its weights, and `indexed` finds edges by their places, and `joins` by their ends. A `property` reads the `cells` of a column, and `schema` tells of them all.
//! `views` hide edges by a `filter`, such as a `condition`. Their lists, like those of parallel edges, are `expanded`.
//! With times, a node's edges are `events` too.
//!
//! `build` has the builders, which follow a rule for `repeats`. An `update` writes each `change` to a layer,
//! and the `placer` makes an `overlay` of those. A `census` has what takes a pass over the base to count.
//! A `shard` is a run of arcs that one task of a cluster has built, and a `edge_range` one that a task reads.

mod adjacency;
mod arc_memo;
mod arcs;
mod build;
mod cells;
mod census;
mod change;
mod columns;
mod condition;
mod edge;
#[cfg(feature = "remote")]
mod edge_range;
mod edges;
mod events;
mod expanded;
mod filter;
mod heaviest;
mod ids;
mod indexed;
#[cfg(feature = "cypher")]
mod joins;
mod neighbors;
mod nodes;
mod overlay;
mod parts;
mod picked;
mod placer;
mod property;
mod reader;
mod repeats;
mod runs;
mod schema;
#[cfg(feature = "remote")]
mod shard;
mod stored;
mod tables;
mod update;
mod view;
mod views;
mod weights;

pub use adjacency::Adjacency;
pub use build::{GraphBuilder, SortedGraphBuilder};
pub(crate) use change::changes_schema;
pub use condition::{Comparison, Condition};
pub use edge::{Edge, NodeKey, StoredEdge, TypedKey};
pub use edges::{Edges, EdgesOf};
pub(crate) use events::Spans;
pub use events::{Event, Events};
pub use ids::{EdgeId, LabelId, NodeId};
pub use neighbors::Neighbors;
#[cfg(feature = "cypher")]
pub(crate) use parts::DerivedArcs;
#[cfg(feature = "arrow")]
pub(crate) use property::id_value;
pub use property::{EdgeProperty, NodeProperty, Property};
pub use reader::{ListBuffer, ListReader};
pub use repeats::Repeats;
pub use schema::{EdgeType, NodeType, Schema};
pub use update::GraphUpdate;
pub(crate) use update::{GraphEditor, Lookup};
pub use view::Graph;
pub(crate) use view::Structure;
#[cfg(feature = "text")]
pub(crate) use {
    build::{Field, FieldId, FieldRole, ListedIds, Row},
    tables::{TableId, Tables, TimeSpec, check_time, check_value, conform},
};
#[cfg(feature = "remote")]
pub(crate) use {
    build::{ShardBuilder, ShardJoin},
    change::Subject,
    edge_range::EdgeRange,
    shard::{ArcShard, ShardEdge, ShardFrame},
};
