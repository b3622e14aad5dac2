//! A plan: pipelines of steps, each of which fills slots of the row and hands it to the next.
//!
//! A row comes with the number of times that it counts. So what no later step reads is counted, and not listed.

use std::ops::Range;

use crate::cypher::check::program::{Aggregate, Formula, KeyId, Paging, RowSlot};
use crate::cypher::parse::syntax::Shortest;
use crate::graph::LabelId;

#[derive(Debug, Default)]
pub(crate) struct QueryPlan {
    /// For each union of the program, the pipelines of each branch.
    pub unions: Vec<Vec<Vec<Pipeline>>>,
    /// For each step that keeps a state, the rows that it is expected to give.
    pub states: Vec<f64>,
    /// In nanoseconds, roughly.
    pub cost: f64,
    pub needs_incoming: bool,
}

/// The place of what a step keeps from one row to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StateId(pub usize);

/// It runs for each row of the pipeline before it.
#[derive(Debug)]
pub(crate) struct Pipeline {
    pub steps: Vec<PlanStep>,
    pub ending: PipelineEnd,
    /// The slots that its rows have.
    pub columns: Vec<RowSlot>,
}

#[derive(Debug)]
pub(crate) enum PipelineEnd {
    Pass {
        is_distinct: bool,
        paging: Paging,
    },
    /// The columns are the keys, and then these.
    Group(Vec<Aggregate>),
    Sort(Vec<(Formula, bool)>, Paging),
}

#[derive(Debug)]
pub(crate) enum PlanStep {
    Let(RowSlot, Formula),
    Filter(Formula),
    /// Tests a node that an earlier clause gave.
    Given(Formula, Option<NodeTest>),
    /// Hands on a row as often as it counts, for `rand()`.
    Repeat,
    /// Puts in this slot how often the row counts, which is once from here on.
    Tally(RowSlot),
    Unwind(RowSlot, Formula),
    Scan(NodeScan),
    Seek(NodeSeek),
    Expand(Expansion),
    Connect(Connection),
    Walk(Box<Traversal>),
    Count(Subcount),
    Optional(Vec<PlanStep>, Range<usize>),
}

/// The nodes of some types, each with the labels that they must also have.
#[derive(Clone, Debug)]
pub(crate) struct NodeTest(pub Vec<(Range<u64>, Vec<KeyId>)>);

impl NodeTest {
    pub fn len(&self) -> u64 {
        self.0.iter().map(|(nodes, _)| nodes.end - nodes.start).sum()
    }
}

/// From its second row on, it keeps the nodes that pass.
#[derive(Debug)]
pub(crate) struct NodeScan {
    pub slot: RowSlot,
    pub test: NodeTest,
    /// They read nothing but the node.
    pub filters: Vec<Formula>,
    /// A formula of the node, and one of the row that it will have to equal. The nodes are kept by its hash.
    pub join: Option<[Formula; 2]>,
    pub state: StateId,
}

#[derive(Debug)]
pub(crate) struct NodeSeek {
    pub slot: RowSlot,
    /// A list.
    pub values: Formula,
    pub by: SeekKey,
    pub test: Option<NodeTest>,
}

#[derive(Clone, Debug)]
pub(crate) enum SeekKey {
    Node,
    DenseId,
    /// The user's id, in the types at these places.
    Id(Vec<usize>),
}

/// The lists that lead from a node along an edge of a pattern.
#[derive(Clone, Debug)]
pub(crate) struct EdgeLists {
    pub lanes: Vec<LabelAndDirection>,
    /// It has both directions, so a loop would come twice.
    pub is_either: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LabelAndDirection {
    pub label: Option<LabelId>,
    pub is_incoming: bool,
}

impl EdgeLists {
    pub fn has_incoming(&self) -> bool {
        self.lanes.iter().any(|lane| lane.is_incoming)
    }
}

/// Tells whether a node is a neighbour of the anchor.
#[derive(Clone, Debug)]
pub(crate) struct NeighborTest {
    pub anchor: RowSlot,
    pub way: EdgeLists,
    /// The anchor's lists can be read, and not only searched from the other end.
    pub may_read: bool,
    pub state: StateId,
}

#[derive(Debug)]
pub(crate) enum ListFilter {
    Differs(RowSlot),
    /// With whether the neighbours are those that stay.
    Joined(NeighborTest, bool),
}

#[derive(Debug)]
pub(crate) struct Expansion {
    pub from: RowSlot,
    pub to: RowSlot,
    pub way: EdgeLists,
    pub edge: Option<RowSlot>,
    /// The slots of the edges that it must not take again.
    pub differs: Vec<RowSlot>,
    pub test: Option<NodeTest>,
    pub filters: Vec<ListFilter>,
    pub tally: EdgeTally,
    pub state: StateId,
}

#[derive(Debug)]
pub(crate) enum EdgeTally {
    Listed,
    /// Nothing reads the node or the edge. So many degrees are remembered.
    Counted(usize),
    /// Only the next step does, to count its whole lists. Their lengths are added up here.
    Summed,
    /// Only so many connections after it do, and they are its first filters. An edge can be taken twice only
    /// where the node is in one of these slots, so the others are counted at once.
    Closed(usize, Vec<RowSlot>),
}

/// The edges between two nodes that are there.
#[derive(Debug)]
pub(crate) struct Connection {
    pub test: NeighborTest,
    pub other: RowSlot,
    pub edge: Option<RowSlot>,
    pub differs: Vec<RowSlot>,
}

#[derive(Debug)]
pub(crate) struct Traversal {
    pub from: RowSlot,
    pub to: RowSlot,
    pub is_to_given: bool,
    pub test: Option<NodeTest>,
    pub way: EdgeLists,
    /// The way from the other end, if it can be read.
    pub back: Option<EdgeLists>,
    pub length: [u64; 2],
    pub edges: Option<RowSlot>,
    /// It starts at the pattern's right end.
    pub is_backward: bool,
    pub differs: Vec<RowSlot>,
    pub edge_tests: Vec<(RowSlot, Formula)>,
    pub node_tests: Vec<(RowSlot, Formula)>,
    pub goal: WalkGoal,
    pub state: StateId,
}

#[derive(Debug)]
pub(crate) enum WalkGoal {
    EveryPath,
    /// Each end, once.
    Reach,
    /// The shortest of those that pass these tests.
    Shortest(Shortest, Vec<Formula>),
}

/// Multiplies a row by the number of rows that some steps give for it.
#[derive(Debug)]
pub(crate) struct Subcount {
    pub steps: Vec<PlanStep>,
    /// The only node that the count depends on, if any, and how many counts are remembered.
    pub memo: Option<(Option<RowSlot>, usize)>,
    pub stops_at_one: bool,
    /// No row counts as one.
    pub is_optional: bool,
    pub state: StateId,
}
