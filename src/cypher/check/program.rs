//! A query that has been checked: operations on rows, in which each variable has one slot for good.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::functions::{Aggregator, Function};
use crate::cypher::datum::Datum;
use crate::cypher::fault::TextRange;
use crate::cypher::parse::syntax::{Direction, LoopKind, Name, Operator, Shortest, SubqueryKind};
use crate::graph::LabelId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RowSlot(pub usize);

pub(crate) type Slots = BTreeSet<RowSlot>;

/// The place of a property's name, or of a label, among [`Program::keys`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KeyId(pub usize);

#[derive(Debug, Default)]
pub(crate) struct Program {
    /// The subqueries, inner before outer, and last the query itself.
    pub unions: Vec<QueryUnion>,
    pub columns: Vec<String>,
    pub slot_names: Vec<String>,
    /// With whether it is a label.
    pub keys: Vec<(Arc<str>, bool)>,
    pub parameters: Vec<Name>,
    /// How many formulas are computed only once.
    pub invariants: usize,
    pub warnings: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct QueryUnion {
    /// Each with the slots of its columns.
    pub branches: Vec<(Vec<Operation>, Vec<RowSlot>)>,
    pub is_distinct: bool,
    /// It only matters whether there is a row.
    pub is_test: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Operation {
    Match(MatchPattern),
    /// With the slots that are null if nothing matches.
    Optional(Vec<Operation>, Range<usize>),
    Unwind(RowSlot, Formula),
    Let(RowSlot, Formula),
    Filter(Formula),
    /// Without aggregates, it is `DISTINCT`.
    Group(Vec<RowSlot>, Vec<Aggregate>),
    /// The keys, each with whether it is descending.
    Order(Vec<(Formula, bool)>, Paging),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Paging {
    pub skip: Option<Formula>,
    pub limit: Option<Formula>,
}

#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub at: TextRange,
    pub slot: RowSlot,
    pub aggregator: Aggregator,
    pub is_distinct: bool,
    pub args: Vec<Formula>,
}

/// The patterns of one `MATCH`, or of several in a row.
#[derive(Clone, Debug, Default)]
pub(crate) struct MatchPattern {
    pub nodes: Vec<NodeVariable>,
    pub edges: Vec<EdgeVariable>,
    /// With the shortest path that it is a condition of.
    pub tests: Vec<(Formula, Option<usize>)>,
}

impl MatchPattern {
    pub const MOST_PARTS: usize = 128;
}

#[derive(Clone, Debug)]
pub(crate) struct NodeVariable {
    pub slot: RowSlot,
    pub labels: Vec<KeyId>,
    /// An earlier clause gave it its value, and which variable that is.
    pub given: Option<TextRange>,
}

#[derive(Clone, Debug)]
pub(crate) struct EdgeVariable {
    pub slot: RowSlot,
    /// The places of its left and right end among the nodes.
    pub ends: [usize; 2],
    pub direction: Direction,
    /// `None` stands for all.
    pub labels: Option<Vec<LabelId>>,
    pub length: Option<[u64; 2]>,
    pub shortest: Option<Shortest>,
    /// Edges of the same clause must differ.
    pub clause: usize,
    /// What each edge and each node on the way must pass, in this slot.
    pub edge_tests: Vec<(RowSlot, Formula)>,
    pub node_tests: Vec<(RowSlot, Formula)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub at: TextRange,
    pub kind: FormulaKind,
    pub args: Vec<Formula>,
}

#[derive(Clone, Debug)]
pub(crate) enum FormulaKind {
    Constant(Datum),
    Parameter(usize),
    /// Its argument is the same for all rows.
    Invariant(usize),
    Slot(RowSlot),
    Property(KeyId),
    HasLabel(KeyId),
    Operator(Operator),
    Function(Function),
    Map(Vec<Option<Arc<str>>>),
    /// The slot of the item. That of a total comes next.
    Loop(LoopKind, RowSlot),
    /// The second argument, with the first in this slot.
    With(RowSlot),
    /// A node, and then edges or lists of them.
    Path,
    /// Its arguments are the slots that it reads, and `rand()` if it calls that.
    Subquery(SubqueryKind, usize),
}

impl Formula {
    pub fn new(at: TextRange, kind: FormulaKind, args: impl IntoIterator<Item = Self>) -> Self {
        Self { at, kind, args: args.into_iter().collect() }
    }

    pub fn of_slot(at: TextRange, slot: RowSlot) -> Self {
        Self::new(at, FormulaKind::Slot(slot), [])
    }

    pub fn slot(&self) -> Option<RowSlot> {
        if let FormulaKind::Slot(slot) = self.kind { Some(slot) } else { None }
    }

    /// Its arguments, if it is this operator.
    pub fn operands(&self, operator: Operator) -> Option<&[Self]> {
        matches!(self.kind, FormulaKind::Operator(own) if own == operator).then_some(&self.args)
    }

    pub fn is_random(&self) -> bool {
        matches!(self.kind, FormulaKind::Function(Function::Rand))
            || self.args.iter().any(Self::is_random)
    }

    pub fn add_reads(&self, slots: &mut Slots) {
        self.args.iter().for_each(|arg| arg.add_reads(slots));
        match self.kind {
            FormulaKind::Slot(slot) => _ = slots.insert(slot),
            FormulaKind::Loop(LoopKind::Reduce, slot) => {
                slots.retain(|own| !(slot.0..slot.0 + 2).contains(&own.0))
            }
            FormulaKind::Loop(_, slot) | FormulaKind::With(slot) => _ = slots.remove(&slot),
            _ => {}
        }
    }

    pub fn reads(&self) -> Slots {
        let mut slots = Slots::new();
        self.add_reads(&mut slots);
        slots
    }

    /// The parts that `AND` joins.
    pub fn add_conjuncts(self, all: &mut Vec<Self>) {
        match self.operands(Operator::And) {
            Some(_) => self.args.into_iter().for_each(|arg| arg.add_conjuncts(all)),
            None => all.push(self),
        }
    }
}

impl Operation {
    /// Turns the slots that are needed after it into those that are needed before it.
    pub fn pull(&self, needed: &mut Slots) {
        match self {
            Self::Match(MatchPattern { nodes, edges, tests }) => {
                tests.iter().for_each(|test| needed.extend(test.0.reads()));
                for edge in edges {
                    for (slot, test) in edge.edge_tests.iter().chain(&edge.node_tests) {
                        needed.extend(test.reads().into_iter().filter(|own| own != slot));
                    }
                    needed.remove(&edge.slot);
                }
                nodes.iter().for_each(|node| {
                    _ = if node.given.is_some() {
                        needed.insert(node.slot)
                    } else {
                        needed.remove(&node.slot)
                    }
                });
            }
            Self::Optional(body, _) => {
                body.iter().rev().for_each(|operation| operation.pull(needed))
            }
            Self::Let(slot, _) if !needed.contains(slot) => {}
            Self::Let(slot, formula) | Self::Unwind(slot, formula) => {
                needed.remove(slot);
                formula.add_reads(needed);
            }
            Self::Filter(test) => test.add_reads(needed),
            Self::Group(keys, aggregates) => {
                aggregates.iter().for_each(|aggregate| _ = needed.remove(&aggregate.slot));
                aggregates
                    .iter()
                    .flat_map(|aggregate| &aggregate.args)
                    .for_each(|arg| arg.add_reads(needed));
                needed.extend(keys);
            }
            Self::Order(keys, _) => keys.iter().for_each(|key| key.0.add_reads(needed)),
        }
    }
}
