//! A read-optimized embedded store for graphs, tries and integer sets.
//!
//! tersedb keeps each dataset near its information-theoretic minimum size, and answers queries
//! straight from the mapped file. Commits are atomic and durable, and a damaged file gives an
//! error, not a crash.
//!
//! # Build, commit, query
//!
//! A [`Store`] is a folder. Builders take their input in any order, and a [`Transaction`] stores any
//! number of them under names, all or none.
//!
//! ```
//! use tersedb::{GraphBuilder, MapBuilder, NodeId, Store};
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("web.terse");
//!
//! let store = Store::create(path)?;
//! let mut links = GraphBuilder::directed();
//! links.add_edge(3, 7)?;
//! links.add_edge(3, 900)?;
//! let mut titles = MapBuilder::new();
//! titles.insert("Rust", "a language")?;
//!
//! let mut tx = store.write()?;
//! tx.put("links", links)?;
//! tx.put("titles", titles)?;
//! tx.commit()?;
//!
//! let snapshot = store.snapshot()?;
//! let graph = snapshot.graph("links")?;
//! let u: NodeId = graph.node(3).unwrap(); // from your id to a dense one
//! let v = graph.neighbor(u, 1).unwrap();
//! assert_eq!(graph.degree(u), 2);
//! assert!(graph.has_edge(u, v));
//! assert_eq!(graph.key(v), Some(900.into())); // and back
//! assert_eq!(snapshot.map("titles")?.get("Rust"), Some(&b"a language"[..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Snapshot`] never changes, and the handles that it gives out are `Clone + Send + Sync + 'static`.
//! Queries return plain values: what is absent or out of range is `None`, 0 or empty.
//!
//! | Kind | Builder | Answers |
//! |---|---|---|
//! | [`Graph`] | [`GraphBuilder`], [`SortedGraphBuilder`] | degree, i-th neighbour, adjacency, weights, searches, ranks, samples, walks |
//! | [`Map`] | [`MapBuilder`] | key to value, key to id and back, prefix, range, fuzzy and regex search, a trie cursor |
//! | [`Set`], [`Multiset`] | [`SetBuilder`], [`MultisetBuilder`] | rank, select, predecessor, successor, and a set's [`Combination`]s |
//! | [`PrefixSums`] | [`PrefixSumsBuilder`] | sum, search |
//! | [`SetList`] | [`SetListBuilder`] | size, rank and select in the i-th set |
//! | [`Tree`] | [`TreeBuilder`] | child by label, i-th child, parent |
//! | [`BitVector`] | [`BitVectorBuilder`] | rank and select of ones and zeros |
//!
//! # Names, labels and weights
//!
//! Every builder can also `build` its dataset without a store. An [`Adjacency`] narrows a graph's
//! queries to one label, or turns them to the incoming edges. On a graph with labels, ask it for an
//! edge's weight or id: [`Graph::edge_weight`] cannot know which label you mean.
//!
//! ```
//! use tersedb::{Edge, GraphBuilder, Weight};
//!
//! let mut routes = GraphBuilder::undirected();
//! routes.add(Edge::new("Basel", "Zurich").label("rail").weight(53))?;
//! routes.add(Edge::new("Zurich", "Chur").label("rail").weight(74))?;
//! routes.add(Edge::new("Basel", "Chur").label("road").weight(135))?;
//! let graph = routes.build()?;
//!
//! let (basel, chur) = (graph.node("Basel").unwrap(), graph.node("Chur").unwrap());
//! let [rail, road] = ["rail", "road"].map(|name| graph.labeled(graph.label(name).unwrap()));
//! assert_eq!(road.edge_weight(chur, basel), Some(Weight::Int(135)));
//! assert_eq!(rail.shortest_path(basel, chur).unwrap().len(), 3);
//! # Ok::<(), tersedb::Error>(())
//! ```
//!
//! # Whole graphs
//!
//! A loop over [`Graph::nodes`] and [`Graph::neighbors`] finds each list anew. [`Graph::edges`] as an
//! iterator chain is faster, and a [`ListReader`] is fastest: it decodes a block of lists at a time,
//! and splits into parts for threads. [`Graph::par_nodes`] and [`Graph::par_edges`] are rayon's
//! parallel iterators.
//!
//! ```
//! use rayon::prelude::*;
//! # let mut builder = tersedb::GraphBuilder::directed();
//! # builder.extend([(0, 1), (0, 2), (1, 2), (2, 2)]);
//! # let graph = builder.build()?;
//!
//! let loops = graph.par_edges().filter(|edge| edge.source == edge.target).count();
//! assert_eq!(loops, 1);
//! # Ok::<(), tersedb::Error>(())
//! ```
//!
//! [`Graph::analysis`] has the algorithms: PageRank, components, lightest paths, triangles,
//! communities, neighbour sampling and random walks.
//!
//! # Large builds and updates
//!
//! A builder keeps to the memory budget of its [`BuildOptions`] and spills the rest. The system's
//! temporary folder may itself be memory, so use [`Store::build_options`], which spills beside the
//! store.
//!
//! A transaction lends a dataset to change through [`graph_mut`](Transaction::graph_mut),
//! [`map_mut`](Transaction::map_mut) and [`set_mut`](Transaction::set_mut). A [`GraphUpdate`], a
//! [`MapUpdate`] or a [`SetUpdate`] takes changes in bulk. A commit writes only the changes, and a small
//! one takes one sync. Once a thirty-second of a dataset has changed, a thread [merges](Store::merge) it.
//!
//! ```
//! use tersedb::{GraphBuilder, GraphUpdate, Store};
//! # let folder = tempfile::tempdir()?;
//! # let store = Store::create(folder.path())?;
//! # let mut tx = store.write()?;
//! # tx.put("links", GraphBuilder::directed())?;
//! # tx.commit()?;
//!
//! let mut tx = store.write()?;
//! let options = store.build_options().memory(256 << 20);
//! let mut update = GraphUpdate::new(&tx.snapshot()?.graph("links")?).with_options(options);
//! update.remove_edge(3, 7)?;
//! update.add_edge(7, 8)?;
//! tx.put("links", update)?;
//! tx.graph_mut("links")?.add_edge(8, 9)?;
//! tx.commit()?;
//! # assert_eq!(store.snapshot()?.graph("links")?.edge_count(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # One file to ship
//!
//! [`Datasets::pack`] and [`SegmentWriter`] write a single file, which [`Segment`] opens from a path
//! or from bytes such as those of `include_bytes!`.
//!
//! # Features
//!
//! With `default-features = false` the crate has the store and all its builders.
//!
//! | Feature | Adds |
//! |---|---|
//! | `cli` (default) | the `terse` command, and every feature below but `petgraph` |
//! | `text` | the modules `input` and `export`, which read and write edge lists and key lists |
//! | `gzip`, `zstd`, `xz`, `bzip2`, `zip`, `tar`, `arrow`, `xlsx`, `numpy`, `webgraph` | those inputs |
//! | `xml`, `node-link`, `rdf` | GraphML and GEXF; a graph as one JSON document; N-Triples and Turtle |
//! | `parquet` | Parquet, in and out |
//! | `formats` | all inputs and outputs |
//! | `cypher` | The module `cypher`: queries in openCypher |
//! | `long-values` | Zstandard for a compressed map's long values. Without it they are written in tokens, and a map that has it is refused |
//! | `regex` | `Map::grep`, which finds the keys that match a regular expression |
//! | `remote` | the module `remote`, which pushes to and pulls from object storage |
//! | `petgraph` | petgraph's visitor traits on [`Graph`], so that its algorithms run in place. An undirected graph goes through `Graph::as_undirected` |
#![warn(missing_docs)]

// ARCHITECTURE.md gives the order in which these build on one another.
mod algo;
mod bits;
mod column;
#[cfg(feature = "cypher")]
pub mod cypher;
mod dict;
mod error;
#[cfg(feature = "text")]
pub mod export;
mod graph;
#[cfg(feature = "text")]
pub mod input;
mod kind;
mod layer;
mod map;
mod mapping;
mod memory;
mod options;
#[cfg(feature = "remote")]
pub mod remote;
mod section;
mod segment;
mod set_list;
mod spill;
mod store;
mod sync;
mod tokens;
mod tree;
mod varint;

pub use algo::{
    Analysis, BatchEdges, BatchSampler, Betweenness, Bfs, Communities, Components, Hop, Leiden,
    MiniBatch, NegativeSampler, NodeSet, PageRank, Progress, Propagation, Ranking, Relation,
    Sampler, Stage, Strategy, Walker, Walks,
};
#[cfg(feature = "petgraph")]
pub use algo::{EdgeReference, UndirectedGraph};
pub use bits::{BitIter, BitVector, BitVectorBuilder, Ones};
pub use column::{
    Clock, Date, Precision, PropertyType, Time, TimeUnit, Timestamp, Value, Vector, Weight, Window,
};
pub use dict::{
    Combination, Multiset, MultisetBuilder, PrefixSums, PrefixSumsBuilder, Set, SetBuilder,
    SetUpdate, Summands, Values,
};
#[doc(hidden)] // For the command's messages; no part of the API.
pub use error::quoted;
pub use error::{Error, Result};
pub use graph::{
    Adjacency, Comparison, Condition, Edge, EdgeId, EdgeProperty, EdgeType, Edges, EdgesOf, Event,
    Events, Graph, GraphBuilder, GraphUpdate, LabelId, ListBuffer, ListReader, Neighbors, NodeId,
    NodeKey, NodeProperty, NodeType, Property, Repeats, Schema, SortedGraphBuilder, StoredEdge,
    TypedKey,
};
pub use kind::Kind;
pub use layer::Version;
pub use map::{Completion, Map, MapBuilder, MapCursor, MapIter, MapMatches, MapUpdate};
#[cfg(feature = "regex")]
pub use map::{Pattern, PatternMatches};
pub use options::{BuildOptions, Layout};
pub use section::{DatasetBuilder, Report};
pub use segment::{Dataset, Datasets, LayerInfo, OpenOptions, SectionInfo, Segment, SegmentWriter};
pub use set_list::{Members, SetList, SetListBuilder, Sets};
pub use store::{
    Compaction, GraphMut, IfExists, MapMut, Recovered, Recovery, SetMut, Snapshot, Store,
    Transaction, Verification,
};
#[doc(hidden)] // For the command; no part of the API.
pub use store::{NewStore, abandon_writes};
pub use tree::{Children, Tree, TreeBuilder, TreeNode};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
