//! Graphs: adjacency on a list of sets, with the user's ids or names, labels and weights.
//!
//! A [`Graph`] (`view`) ties together its `nodes`, its `arcs` in one or both directions and its
//! `weights`; `stored` opens and checks them. Queries go through an [`Adjacency`], which picks a
//! direction and a label, and `edges` and `reader` pass over them all. `build` has the builders and updates.

mod adjacency;
mod arcs;
mod build;
mod edge;
mod edges;
mod ids;
mod nodes;
mod reader;
mod stored;
mod view;
mod weights;

pub use adjacency::Adjacency;
pub use arcs::Neighbors;
pub use build::{GraphBuilder, GraphUpdate, SortedGraphBuilder};
pub use edge::{Edge, NodeKey, StoredEdge, Weight};
pub use edges::{Edges, EdgesOf};
pub use ids::{EdgeId, LabelId, NodeId};
pub use reader::{ListBuffer, ListReader};
pub use view::Graph;
pub(crate) use view::Schema;
pub(crate) use weights::WeightKind;
