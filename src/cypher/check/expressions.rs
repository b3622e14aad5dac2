//! Turns expressions into formulas.

use super::checker::Checker;
use super::functions::{FUNCTIONS, Function, FunctionRow, function};
use super::program::{Formula, FormulaKind, KeyId, Slots};
use super::sorts::Sorts;
use crate::column::PropertyType;
use crate::cypher::fault::{Flow, named, refuse, suggestion};
use crate::cypher::parse::syntax::{
    Clause, Expr, LoopKind, Name, Operator, Statement, SubqueryKind, Term, UNNAMED,
};
use crate::graph::LabelId;

type Sorted = (Formula, Sorts);

impl<'a> Checker<'a> {
    /// It is refused if it cannot be one of the `wanted` sorts.
    pub(super) fn formula(&mut self, expr: &'a Expr, wanted: Sorts) -> Flow<Formula> {
        self.sorted(expr, wanted).map(|sorted| sorted.0)
    }

    pub(super) fn sorted(&mut self, expr: &'a Expr, wanted: Sorts) -> Flow<Sorted> {
        if matches!(expr.term, Term::Subquery(SubqueryKind::Predicate, _)) && wanted != Sorts::BOOL
        {
            return refuse(
                expr.at,
                "a pattern is only a test; use EXISTS { … }, COUNT { … } or [pattern | value] for a value",
            );
        }
        let variable =
            if let Term::Variable(name) = &expr.term { self.scope.find(name) } else { None };
        let (formula, sorts) = match variable.or_else(|| {
            self.scope.computed.iter().find(|known| known.0 == expr).map(|known| known.1)
        }) {
            Some(binding) => (Formula::of_slot(expr.at, binding.slot), binding.sorts),
            None => self.composed(expr)?,
        };
        if !sorts.meets(wanted) {
            return refuse(
                expr.at,
                format!("expected {}, but this is {}", wanted.name(), sorts.name()),
            );
        }
        Ok((self.hoisted(formula), sorts))
    }

    fn hoisted(&mut self, formula: Formula) -> Formula {
        use FormulaKind::{
            Constant, Function as Call, Invariant, Map, Operator, Parameter, Property,
        };
        // A range may be too long to keep.
        let is_pure = matches!(formula.kind, Operator(_) | Map(_) | Property(_) | Call(_))
            && !matches!(formula.kind, Call(Function::Rand | Function::Range));
        if !is_pure
            || !formula
                .args
                .iter()
                .all(|arg| matches!(arg.kind, Constant(_) | Parameter(_) | Invariant(_)))
        {
            return formula;
        }
        self.program.invariants += 1;
        Formula::new(formula.at, Invariant(self.program.invariants - 1), [formula])
    }

    fn composed(&mut self, expr: &'a Expr) -> Flow<Sorted> {
        let Expr { at, term, args, .. } = expr;
        let (kind, args, sorts) = match term {
            Term::Literal(datum) => {
                (FormulaKind::Constant(datum.clone()), Vec::new(), Sorts::of(datum))
            }
            Term::Parameter(name) => {
                let all = &mut self.program.parameters;
                let place = all.iter().position(|own| own.0 == *name).unwrap_or(all.len());
                all.extend((place == all.len()).then(|| Name(name.clone(), *at)));
                (FormulaKind::Parameter(place), Vec::new(), Sorts::ANY)
            }
            Term::Variable(name) => return refuse(*at, self.undefined(name)),
            Term::Property(Name(name, _)) => {
                let (owner, sorts) = self.sorted(&args[0], Sorts::KEYED | Sorts::TIME)?;
                let sorts = self.property_sorts(name, sorts);
                (FormulaKind::Property(self.key(name, false)), vec![owner], sorts)
            }
            Term::HasLabel(Name(name, _)) => {
                let (owner, sorts) = self.sorted(&args[0], Sorts::ENTITY)?;
                (sorts == Sorts::EDGE).then(|| self.edge_label(name));
                let key =
                    if sorts == Sorts::NODE { self.node_label(name) } else { self.key(name, true) };
                (FormulaKind::HasLabel(key), vec![owner], Sorts::BOOL)
            }
            &Term::Operator(operator) => return self.operation(expr, operator),
            Term::Call { name, is_distinct } => return self.call(expr, name, *is_distinct),
            Term::Map(names) => {
                let args = args.iter().zip(names).map(|(arg, name)| {
                    self.formula(arg, if name.is_some() { Sorts::ANY } else { Sorts::KEYED })
                });
                (
                    FormulaKind::Map(
                        names.iter().map(|name| name.as_deref().map(Into::into)).collect(),
                    ),
                    args.collect::<Flow<_>>()?,
                    Sorts::MAP,
                )
            }
            Term::Loop(kind, names) => return self.looping(expr, *kind, names),
            Term::Subquery(kind, statement) => return self.subquery(expr, *kind, statement),
        };
        Ok((Formula { at: *at, kind, args }, sorts))
    }

    fn undefined(&self, name: &str) -> String {
        if self.scope.dropped.contains(&name) {
            return format!(
                "{} is gone after the grouping or DISTINCT; make it a column of its own, or put it in an aggregate",
                named(name)
            );
        }
        let known = self
            .scope
            .variables
            .iter()
            .map(|variable| variable.0)
            .filter(|name| !name.starts_with(UNNAMED));
        format!("the variable {} is not defined{}", named(name), suggestion(name, known))
    }

    /// Warns of one that the graph lacks. Of the others it tells only times, for a warning of its own.
    fn property_sorts(&mut self, name: &str, owner: Sorts) -> Sorts {
        let (whose, known) = match owner {
            Sorts::NODE => {
                ("node", Vec::from_iter(self.catalog.types.iter().flat_map(|one| &one.properties)))
            }
            Sorts::EDGE => ("edge", self.catalog.edge_properties.iter().collect()),
            _ => return Sorts::ANY,
        };
        let mut kinds = known
            .iter()
            .filter(|property| property.0 == name)
            .map(|property| &property.1)
            .peekable();
        if kinds.peek().is_none() {
            if owner == Sorts::NODE
                || !(self.catalog.graph.has_weights()
                    && self.catalog.graph.tables().names_weights(name))
            {
                self.warn(format!(
                    "no {whose} has the property {}{}",
                    named(name),
                    suggestion(name, known.iter().map(|property| &property.0))
                ));
            }
            return Sorts::ANY;
        }
        if kinds.all(|kind| matches!(kind, PropertyType::Date | PropertyType::Timestamp(..))) {
            Sorts::TIME
        } else {
            Sorts::ANY
        }
    }

    pub(super) fn node_label(&mut self, name: &str) -> KeyId {
        let known = || self.catalog.types.iter().flat_map(|one| one.name.iter().chain(&one.labels));
        if !known().any(|label| label == name) {
            self.warn(format!(
                "no node has the label {}{}",
                named(name),
                suggestion(name, known())
            ));
        }
        self.key(name, true)
    }

    pub(super) fn edge_label(&mut self, name: &str) -> Option<LabelId> {
        const COMPARED: u64 = 10_000;
        let graph = &self.catalog.graph;
        graph.label(name).or_else(|| {
            let known = (0..COMPARED)
                .map_while(|at| graph.label_name(LabelId::new(at)))
                .filter_map(|name| String::from_utf8(name).ok());
            self.warn(format!("no edge has the label {}{}", named(name), suggestion(name, known)));
            None
        })
    }

    fn operation(&mut self, expr: &'a Expr, operator: Operator) -> Flow<Sorted> {
        use Operator::*;
        let wanted = |at: usize| match (operator, at) {
            (Or | Xor | And | Not, _) => Sorts::BOOL,
            (Case, _) if at.is_multiple_of(2) && at + 1 < expr.args.len() => Sorts::BOOL,
            (Subtract | Multiply | Divide | Remainder | Power | Negate, _) | (Slice, 1..) => {
                Sorts::NUMBER
            }
            (In, 1) | (Slice, 0) => Sorts::LIST,
            (Index, 0) => Sorts::LIST | Sorts::KEYED,
            _ => Sorts::ANY,
        };
        let args = expr.args.iter().zip(0..).map(|(arg, at)| self.sorted(arg, wanted(at)));
        let (args, sorts): (Vec<_>, Vec<_>) = args.collect::<Flow<_>>()?;
        let sorts = match (operator, &sorts[..]) {
            (Subtract | Multiply | Divide | Remainder | Power | Negate, _) => Sorts::NUMBER,
            (Slice | List, _) => Sorts::LIST,
            (Add | Index | Case | CaseOf, _) => Sorts::ANY,
            (
                _,
                [Sorts::TIME, Sorts::TEXT | Sorts::NUMBER]
                | [Sorts::TEXT | Sorts::NUMBER, Sorts::TIME],
            ) => {
                self.warn("a time is neither equal to text or a number, nor before or after it; write date('2024-01-31') or datetime(…)".to_owned());
                Sorts::BOOL
            }
            _ => Sorts::BOOL,
        };
        Ok((Formula::new(expr.at, FormulaKind::Operator(operator), args), sorts))
    }

    pub(super) fn arguments(
        &mut self,
        expr: &'a Expr,
        &(name, _, [least, most], first, _): &FunctionRow,
    ) -> Flow<Vec<Formula>> {
        if !(least..=most).contains(&expr.args.len()) {
            let count = if least == most {
                least.to_string()
            } else if most == usize::MAX {
                format!("at least {least}")
            } else {
                format!("{least} or {most}")
            };
            return refuse(
                expr.at,
                format!("the number of arguments of {name}() is {count}, not {}", expr.args.len()),
            );
        }
        expr.args
            .iter()
            .zip(0..)
            .map(|(arg, at)| self.formula(arg, if at == 0 { first } else { Sorts::ANY }))
            .collect()
    }

    fn call(&mut self, expr: &'a Expr, Name(name, at): &Name, is_distinct: bool) -> Flow<Sorted> {
        let Some(row @ &(name, function, .., sorts)) = function(name) else {
            return refuse(
                *at,
                format!(
                    "there is no function {}{}",
                    named(name),
                    suggestion(name, FUNCTIONS.iter().map(|row| row.0))
                ),
            );
        };
        match (function, &expr.args[..]) {
            (Function::Aggregate(_), _) => refuse(
                *at,
                format!(
                    "{name}() must be in a column of WITH or RETURN, and in no other aggregate or loop"
                ),
            ),
            _ if is_distinct => {
                refuse(*at, format!("DISTINCT is for aggregates, and {name}() is none"))
            }
            (
                Function::Exists,
                [pattern @ Expr { term: Term::Subquery(SubqueryKind::Predicate, _), .. }],
            ) => self.sorted(pattern, Sorts::BOOL),
            _ => {
                self.randoms += usize::from(matches!(function, Function::Rand));
                Ok((
                    Formula::new(
                        expr.at,
                        FormulaKind::Function(function),
                        self.arguments(expr, row)?,
                    ),
                    sorts,
                ))
            }
        }
    }

    fn looping(&mut self, expr: &'a Expr, kind: LoopKind, names: &'a [Name]) -> Flow<Sorted> {
        let (outside, inside) = expr.args.split_at(names.len());
        let mut args = outside
            .iter()
            .zip([Sorts::LIST, Sorts::ANY])
            .map(|(arg, wanted)| self.formula(arg, wanted))
            .collect::<Flow<Vec<_>>>()?;
        let (len, computed) = (self.scope.variables.len(), self.scope.computed.clone());
        self.scope.computed.retain(|known| names.iter().all(|name| !known.0.mentions(&name.0)));
        // So that a misspelt property of an edge on a path gets its warning.
        let sorts = match args[0].kind {
            FormulaKind::Function(Function::Nodes) => Sorts::NODE,
            FormulaKind::Function(Function::Relationships) => Sorts::EDGE,
            _ if names[0].0.starts_with(UNNAMED) => Sorts::EDGE,
            _ => Sorts::ANY,
        };
        let slots = Vec::from_iter(
            names
                .iter()
                .zip([sorts, Sorts::ANY])
                .map(|(name, sorts)| self.declare(&name.0, sorts, false)),
        );
        for (arg, wanted) in inside
            .iter()
            .zip([if kind == LoopKind::Reduce { Sorts::ANY } else { Sorts::BOOL }, Sorts::ANY])
        {
            args.push(self.formula(arg, wanted)?);
        }
        self.scope.variables.truncate(len);
        self.scope.computed = computed;
        let sorts = match kind {
            LoopKind::Comprehension => Sorts::LIST,
            LoopKind::Reduce => Sorts::ANY,
            _ => Sorts::BOOL,
        };
        Ok((Formula::new(expr.at, FormulaKind::Loop(kind, slots[0]), args), sorts))
    }

    fn subquery(
        &mut self,
        expr: &'a Expr,
        kind: SubqueryKind,
        statement: &'a Statement,
    ) -> Flow<Sorted> {
        if let (SubqueryKind::Predicate, [Clause::Match { paths, .. }]) =
            (kind, &statement.branches[0][..])
        {
            let mut names = paths[0]
                .nodes
                .iter()
                .map(|node| &node.0)
                .chain(paths[0].edges.iter().map(|edge| &edge.name));
            if let Some(Name(name, at)) = names
                .find(|name| !name.0.starts_with(UNNAMED) && self.scope.find(&name.0).is_none())
            {
                return refuse(
                    *at,
                    format!(
                        "{}; a pattern may bring new ones only within EXISTS {{ … }}",
                        self.undefined(name)
                    ),
                );
            }
        }
        let (randoms, is_test) =
            (self.randoms, matches!(kind, SubqueryKind::Predicate | SubqueryKind::Exists));
        if self.statement(statement, is_test)?.len() != 1 && kind == SubqueryKind::Collect {
            return refuse(expr.at, "COLLECT { … } must return one column");
        }
        let (place, mut reads) = (self.program.unions.len() - 1, Slots::new());
        for (operations, columns) in &self.program.unions[place].branches {
            let mut needed = Slots::from_iter(columns.iter().copied());
            operations.iter().rev().for_each(|operation| operation.pull(&mut needed));
            reads.extend(needed);
        }
        let random = (self.randoms > randoms)
            .then(|| Formula::new(expr.at, FormulaKind::Function(Function::Rand), []));
        let args = reads.into_iter().map(|slot| Formula::of_slot(expr.at, slot)).chain(random);
        let sorts = if is_test {
            Sorts::BOOL
        } else if kind == SubqueryKind::Count {
            Sorts::NUMBER
        } else {
            Sorts::LIST
        };
        Ok((Formula::new(expr.at, FormulaKind::Subquery(kind, place), args), sorts))
    }
}
