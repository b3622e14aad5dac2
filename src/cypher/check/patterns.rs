//! Turns a `MATCH` into a pattern, which may go on from that of the clause before.

use super::checker::{Checker, add_filter};
use super::functions::Function;
use super::program::{
    EdgeVariable, Formula, FormulaKind, MatchPattern, NodeVariable, Operation, RowSlot,
};
use super::sorts::Sorts;
use crate::cypher::fault::{Flow, named, refuse};
use crate::cypher::parse::syntax::{
    Direction, EdgeSyntax, Expr, LoopKind, Name, Operator, PathSyntax,
};

/// A path that has a name.
struct NamedPath {
    slot: RowSlot,
    formula: Formula,
    /// The place of its edge, if it has just one.
    only_edge: Option<usize>,
}

impl<'a> Checker<'a> {
    pub(super) fn matching(
        &mut self,
        is_optional: bool,
        paths: &'a [PathSyntax],
        tests: &'a [Expr],
        operations: &mut Vec<Operation>,
    ) -> Flow {
        let (first_slot, first_variable) =
            (self.program.slot_names.len(), self.scope.variables.len());
        let parts: usize = paths.iter().map(|path| path.nodes.len() + path.edges.len()).sum();
        if parts > MatchPattern::MOST_PARTS {
            return refuse(
                paths[0].nodes[0].0.1,
                format!("a MATCH may have at most {} nodes and edges", MatchPattern::MOST_PARTS),
            );
        }
        let has_room = |last: &mut Operation| matches!(last, Operation::Match(last) if last.nodes.len() + last.edges.len() + parts <= MatchPattern::MOST_PARTS);
        let earlier = operations.pop_if(|last| !is_optional && has_room(last));
        let mut pattern = if let Some(Operation::Match(earlier)) = earlier {
            earlier
        } else {
            MatchPattern::default()
        };
        let (first_edge, mut named, mut edge_names) = (pattern.edges.len(), Vec::new(), Vec::new());
        self.clauses += 1;
        for path in paths {
            let nodes = path
                .nodes
                .iter()
                .map(|(name, labels)| self.node(name, labels, &mut pattern))
                .collect::<Flow<Vec<_>>>()?;
            let mut slots = vec![pattern.nodes[nodes[0]].slot];
            for (edge, &ends) in path.edges.iter().zip(nodes.array_windows()) {
                if edge_names.contains(&&edge.name.0) {
                    return refuse(
                        edge.name.1,
                        "one MATCH takes no edge twice, so it cannot name one twice",
                    );
                }
                edge_names.push(&edge.name.0);
                slots.push(self.edge(edge, ends, path, &mut pattern)?);
            }
            if let Some(name) = &path.name {
                let formula = Formula::new(
                    name.1,
                    FormulaKind::Path,
                    slots.into_iter().map(|slot| Formula::of_slot(name.1, slot)),
                );
                let only_edge = (path.edges.len() == 1).then(|| pattern.edges.len() - 1);
                named.push(NamedPath {
                    slot: self.declare_new(name, Sorts::PATH)?,
                    formula,
                    only_edge,
                });
            }
        }
        let (mut all, mut random) = (Vec::new(), Vec::new());
        for test in tests {
            self.formula(test, Sorts::BOOL)?.add_conjuncts(&mut all);
        }
        for test in all {
            if test.is_random() {
                random.push(test)
            } else {
                add_test(test, &named, first_edge, &mut pattern)
            }
        }
        let mut body = vec![Operation::Match(pattern)];
        body.extend(named.into_iter().map(|path| Operation::Let(path.slot, path.formula)));
        random.into_iter().for_each(|test| add_filter(test, &mut body));
        if is_optional {
            self.scope.variables[first_variable..]
                .iter_mut()
                .for_each(|variable| variable.1.is_never_null = false);
            body = vec![Operation::Optional(body, first_slot..self.program.slot_names.len())];
        }
        operations.extend(body);
        Ok(())
    }

    /// The slot of a variable that is already there.
    fn given(&self, Name(name, at): &Name, wanted: Sorts) -> Flow<Option<RowSlot>> {
        match self.scope.find(name) {
            Some(binding) if !binding.sorts.meets(wanted) => refuse(
                *at,
                format!(
                    "{} is {}, and cannot be {} too",
                    named(name),
                    binding.sorts.name(),
                    wanted.name()
                ),
            ),
            binding => Ok(binding.map(|binding| binding.slot)),
        }
    }

    fn node(&mut self, name: &'a Name, labels: &[Name], pattern: &mut MatchPattern) -> Flow<usize> {
        let given = self.given(name, Sorts::NODE)?;
        let slot = given.unwrap_or_else(|| self.declare(&name.0, Sorts::NODE, true));
        let place = pattern.nodes.iter().position(|node| node.slot == slot).unwrap_or_else(|| {
            pattern.nodes.push(NodeVariable {
                slot,
                labels: Vec::new(),
                given: given.map(|_| name.1),
            });
            pattern.nodes.len() - 1
        });
        pattern.nodes[place].labels.extend(labels.iter().map(|label| self.node_label(&label.0)));
        Ok(place)
    }

    fn edge(
        &mut self,
        syntax: &'a EdgeSyntax,
        ends: [usize; 2],
        path: &PathSyntax,
        pattern: &mut MatchPattern,
    ) -> Flow<RowSlot> {
        let EdgeSyntax { name, length, .. } = syntax;
        let sorts = if length.is_some() { Sorts::LIST } else { Sorts::EDGE };
        let given = self.given(name, sorts)?;
        let slot =
            if given.is_some() { self.slot(&name.0) } else { self.declare(&name.0, sorts, true) };
        if let Some(given) = given {
            let of = |slot| Formula::of_slot(name.1, slot);
            let operation =
                |operator, args| Formula::new(name.1, FormulaKind::Operator(operator), args);
            pattern.tests.push((operation(Operator::Equal, [of(slot), of(given)]), None));
            if length.is_none() {
                let both = [Function::StartNode, Function::EndNode]
                    .map(|end| Formula::new(name.1, FormulaKind::Function(end), [of(given)]));
                pattern.tests.push((
                    operation(
                        Operator::In,
                        [of(pattern.nodes[ends[0]].slot), operation(Operator::List, both)],
                    ),
                    None,
                ));
            }
        }
        let mut labels =
            Vec::from_iter(syntax.labels.iter().filter_map(|label| self.edge_label(&label.0)));
        labels.sort_unstable();
        labels.dedup();
        pattern.edges.push(EdgeVariable {
            slot,
            ends,
            direction: if self.catalog.graph.is_directed() {
                syntax.direction
            } else {
                Direction::Either
            },
            labels: (!syntax.labels.is_empty()).then_some(labels),
            length: *length,
            shortest: path.shortest.filter(|_| length.is_some()),
            clause: self.clauses,
            edge_tests: Vec::new(),
            node_tests: Vec::new(),
        });
        Ok(slot)
    }
}

fn add_test(mut test: Formula, paths: &[NamedPath], first_edge: usize, pattern: &mut MatchPattern) {
    if add_to_each_step(&test, paths, first_edge, pattern).is_some() {
        return;
    }
    let reads = test.reads();
    for path in paths.iter().filter(|path| reads.contains(&path.slot)) {
        test = Formula::new(test.at, FormulaKind::With(path.slot), [path.formula.clone(), test]);
    }
    let reads = test.reads();
    let shortest = (first_edge..pattern.edges.len()).rfind(|&at| {
        pattern.edges[at].shortest.is_some() && reads.contains(&pattern.edges[at].slot)
    });
    pattern.tests.push((test, shortest));
}

/// Makes `all(e IN relationships(p) WHERE …)` and its like a test on the way, so that no path goes on past a failure.
fn add_to_each_step(
    test: &Formula,
    paths: &[NamedPath],
    first_edge: usize,
    pattern: &mut MatchPattern,
) -> Option<()> {
    let (&FormulaKind::Loop(kind @ (LoopKind::All | LoopKind::None), item), [list, each]) =
        (&test.kind, &test.args[..])
    else {
        return None;
    };
    let of_path = || paths.iter().find(|path| list.args[0].slot() == Some(path.slot))?.only_edge;
    let (place, of_nodes) = match list.kind {
        FormulaKind::Function(Function::Nodes) => (of_path()?, true),
        FormulaKind::Function(Function::Relationships) => (of_path()?, false),
        _ => (
            (first_edge..pattern.edges.len())
                .find(|&at| list.slot() == Some(pattern.edges[at].slot))?,
            false,
        ),
    };
    let new_nodes = pattern.nodes.iter().filter(|node| node.given.is_none()).map(|node| node.slot);
    let (mut own, reads) = (
        new_nodes
            .chain(pattern.edges.iter().map(|edge| edge.slot))
            .chain(paths.iter().map(|path| path.slot)),
        each.reads(),
    );
    if own.any(|slot| reads.contains(&slot)) || pattern.edges[place].length.is_none() {
        return None;
    }
    let each = if kind == LoopKind::All {
        each.clone()
    } else {
        Formula::new(test.at, FormulaKind::Operator(Operator::Not), [each.clone()])
    };
    let edge = &mut pattern.edges[place];
    if of_nodes { &mut edge.node_tests } else { &mut edge.edge_tests }.push((item, each));
    Some(())
}
