//! What the tests of a pattern can be used for, besides filtering its rows.

use super::steps::SeekKey;
use crate::cypher::catalog::GraphCatalog;
use crate::cypher::check::functions::Function;
use crate::cypher::check::program::{
    EdgeVariable, Formula, FormulaKind, MatchPattern, Operation, Program, RowSlot, Slots,
};
use crate::cypher::parse::syntax::{Operator, SubqueryKind};

/// A bit for each node of a pattern, and then for each edge.
pub(super) type PartSet = u128;

pub(super) struct PatternTest<'a> {
    pub formula: &'a Formula,
    pub parts: PartSet,
    /// It also reads a slot from outside the pattern.
    pub reads_outside: bool,
    /// The shortest path that it is a condition of.
    pub owner: Option<usize>,
    pub selectivity: f64,
    pub cost: f64,
    pub lookups: Vec<NodeLookup>,
    pub pair: Option<([usize; 2], PairRule<'a>)>,
}

/// A way to find the nodes that can pass a test.
pub(super) struct NodeLookup {
    pub node: usize,
    pub by: SeekKey,
    /// A list.
    pub values: Formula,
    /// The parts that it reads.
    pub needs: PartSet,
    /// All that it finds pass.
    pub is_exact: bool,
}

/// A test of two nodes that can be made on a whole list.
#[derive(Clone, Copy)]
pub(super) enum PairRule<'a> {
    Differ,
    /// With whether the edge must be there.
    Joined(&'a EdgeVariable, bool),
}

pub(super) struct TestReader<'a> {
    pub catalog: &'a GraphCatalog,
    pub program: &'a Program,
    pub pattern: &'a MatchPattern,
}

impl<'a> TestReader<'a> {
    pub fn parts(&self, slots: &Slots) -> PartSet {
        let own = self
            .pattern
            .nodes
            .iter()
            .map(|node| node.slot)
            .chain(self.pattern.edges.iter().map(|edge| edge.slot));
        own.zip(0..)
            .filter(|(slot, _)| slots.contains(slot))
            .fold(0, |parts, (_, at)| parts | 1 << at)
    }

    fn node(&self, slot: RowSlot) -> Option<usize> {
        self.pattern.nodes.iter().position(|node| node.slot == slot)
    }

    /// `possible` says whether a node can be of a type.
    pub fn read(
        &self,
        (formula, owner): &'a (Formula, Option<usize>),
        possible: &dyn Fn(usize, usize) -> bool,
    ) -> PatternTest<'a> {
        let (reads, inner) =
            (formula.reads(), formula.operands(Operator::Not).map(|args| &args[0]));
        let (parts, is_subquery) = (
            self.parts(&reads),
            matches!(inner.unwrap_or(formula).kind, FormulaKind::Subquery(..)),
        );
        let selectivity = match formula.kind {
            FormulaKind::Operator(Operator::Equal) => 0.01,
            FormulaKind::Operator(
                Operator::In | Operator::StartsWith | Operator::EndsWith | Operator::Contains,
            ) => 0.05,
            FormulaKind::Operator(Operator::NotEqual | Operator::Not) => 0.95,
            _ => 0.4,
        };
        PatternTest {
            formula,
            parts,
            reads_outside: reads.len() > parts.count_ones() as usize,
            owner: *owner,
            selectivity,
            cost: if is_subquery { 200.0 } else { 40.0 },
            lookups: if owner.is_none() { self.lookups(formula, possible) } else { Vec::new() },
            pair: self.pair(inner.unwrap_or(formula), inner.is_none()).filter(|([a, b], _)| a != b),
        }
    }

    fn lookups(&self, test: &Formula, possible: &dyn Fn(usize, usize) -> bool) -> Vec<NodeLookup> {
        let operation = |operator, args: Vec<Formula>| {
            Formula::new(test.at, FormulaKind::Operator(operator), args)
        };
        let lookup = |key: &Formula, values: Formula| {
            let (node, by) = self.key(key, possible)?;
            let needs = self.parts(&values.reads());
            (needs >> node & 1 == 0).then_some(NodeLookup {
                node,
                by,
                values,
                needs,
                is_exact: true,
            })
        };
        match (&test.kind, &test.args[..]) {
            (FormulaKind::Operator(Operator::Equal), [a, b]) => {
                let sides = [(a, b), (b, a)]
                    .into_iter()
                    .filter(|(key, _)| self.key(key, possible).is_some());
                sides
                    .filter_map(|(key, value)| {
                        lookup(
                            key,
                            Formula {
                                at: value.at,
                                ..operation(Operator::List, vec![value.clone()])
                            },
                        )
                    })
                    .collect()
            }
            (FormulaKind::Operator(Operator::In), [key, values])
                if self.key(key, possible).is_some() =>
            {
                Vec::from_iter(lookup(key, values.clone()))
            }
            (FormulaKind::Operator(Operator::And), all) => all
                .iter()
                .flat_map(|one| self.lookups(one, possible))
                .map(|own| NodeLookup { is_exact: false, ..own })
                .collect(),
            (FormulaKind::Operator(Operator::Or), any) => {
                let each = Vec::from_iter(any.iter().map(|one| self.lookups(one, possible)));
                let joined = |first: &NodeLookup| {
                    let is_same = |own: &&NodeLookup| {
                        own.node == first.node
                            && std::mem::discriminant(&own.by) == std::mem::discriminant(&first.by)
                    };
                    let all = each.iter().map(|lookups| {
                        lookups
                            .iter()
                            .find(is_same)
                            .filter(|own| own.values.operands(Operator::List).is_some())
                    });
                    let values = all
                        .collect::<Option<Vec<_>>>()?
                        .into_iter()
                        .flat_map(|own| own.values.args.clone())
                        .collect();
                    let values = operation(Operator::List, values);
                    Some(NodeLookup {
                        node: first.node,
                        by: first.by.clone(),
                        needs: self.parts(&values.reads()),
                        values,
                        is_exact: false,
                    })
                };
                each[0].iter().filter_map(joined).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The node that a formula identifies, and by what.
    fn key(
        &self,
        key: &Formula,
        possible: &dyn Fn(usize, usize) -> bool,
    ) -> Option<(usize, SeekKey)> {
        let node = self.node(key.args.first().unwrap_or(key).slot()?)?;
        match key.kind {
            FormulaKind::Slot(_) => Some((node, SeekKey::Node)),
            FormulaKind::Function(Function::Id) => Some((node, SeekKey::DenseId)),
            FormulaKind::Property(name) => {
                let (name, types) = (&*self.program.keys[name.0].0, &self.catalog.types);
                let having = Vec::from_iter((0..types.len()).filter(|&at| {
                    possible(node, at) && self.catalog.property_type(at, name).is_some()
                }));
                having
                    .iter()
                    .all(|&at| types[at].id.as_deref() == Some(name))
                    .then_some((node, SeekKey::Id(having)))
            }
            _ => None,
        }
    }

    fn pair(&self, test: &Formula, holds: bool) -> Option<([usize; 2], PairRule<'a>)> {
        match (&test.kind, &test.args[..]) {
            (&FormulaKind::Operator(operator), [a, b])
                if operator == if holds { Operator::NotEqual } else { Operator::Equal } =>
            {
                Some(([self.node(a.slot()?)?, self.node(b.slot()?)?], PairRule::Differ))
            }
            (&FormulaKind::Subquery(SubqueryKind::Predicate | SubqueryKind::Exists, place), _) => {
                let [(operations, _)] = &self.program.unions[place].branches[..] else {
                    return None;
                };
                let [Operation::Match(MatchPattern { nodes, edges, tests })] = &operations[..]
                else {
                    return None;
                };
                let ([edge], []) = (&edges[..], &tests[..]) else { return None };
                let ends = edge
                    .ends
                    .map(|end| self.node(nodes[end].slot).filter(|_| nodes[end].labels.is_empty()));
                (edge.length.is_none() && nodes.len() == 2)
                    .then_some(([ends[0]?, ends[1]?], PairRule::Joined(edge, holds)))
            }
            _ => None,
        }
    }
}
