//! Turns `WITH` and `RETURN` into operations.

use super::checker::{Binding, Checker, VariableScope, add_filter};
use super::functions::{Aggregator, Function, FunctionRow, function};
use super::program::{Aggregate, Formula, Operation, Paging};
use super::sorts::Sorts;
use crate::cypher::fault::{Flow, named, refuse};
use crate::cypher::parse::syntax::{Expr, Projection, Term, UNNAMED};

/// The aggregates in an expression, outside the bodies of its loops.
fn aggregates(expr: &Expr) -> Vec<(&Expr, &'static FunctionRow)> {
    let mut all = Vec::new();
    expr.visit(&mut |inner| match &inner.term {
        Term::Call { name, .. }
            if let Some(row @ (_, Function::Aggregate(_), ..)) = function(&name.0) =>
        {
            all.push((inner, row));
            false
        }
        Term::Loop(_, names) => {
            all.extend(inner.args[..names.len()].iter().flat_map(aggregates));
            false
        }
        _ => true,
    });
    all
}

/// Only such a key of a group may be used again beside an aggregate.
fn is_simple(expr: &Expr) -> bool {
    matches!(expr.term, Term::Variable(_))
        || (matches!(expr.term, Term::Property(_)) && is_simple(&expr.args[0]))
}

impl<'a> Checker<'a> {
    pub(super) fn projection(
        &mut self,
        projection: &'a Projection,
        operations: &mut Vec<Operation>,
    ) -> Flow {
        let (before, outer) = (self.scope.variables.clone(), self.scope.outer);
        let mut columns = Vec::from_iter(
            before[outer..]
                .iter()
                .copied()
                .filter(|own| projection.has_star && !own.0.starts_with(UNNAMED)),
        );
        columns.sort_by_key(|column| column.0);
        let (starred, mut computed) = (columns.len(), Vec::new());
        let calls = Vec::from_iter(projection.items.iter().map(|item| aggregates(&item.0)));
        for ((expr, name), _) in
            projection.items.iter().zip(&calls).filter(|(_, calls)| calls.is_empty())
        {
            computed.push((expr, self.column(expr, &name.0, operations)?));
        }
        let key_count = computed.len();
        let keys = Vec::from_iter(
            columns
                .iter()
                .map(|column| column.1.slot)
                .chain(computed.iter().map(|known| known.1.slot)),
        );
        let mut all = Vec::new();
        for &(call, row) in calls.iter().flatten() {
            if computed.iter().all(|known| known.0 != call) {
                all.push(self.aggregate(call, row)?);
                computed.push((
                    call,
                    Binding { slot: all[all.len() - 1].slot, sorts: row.4, is_never_null: false },
                ));
            }
        }
        let is_grouped = !all.is_empty();
        let beside_aggregates = Vec::from_iter(
            computed
                .iter()
                .zip(0..)
                .filter(|(known, at)| *at >= key_count || is_simple(known.0))
                .map(|own| *own.0),
        );
        if is_grouped || projection.is_distinct {
            let kept = computed.iter().filter_map(|&(expr, binding)| {
                if let Term::Variable(name) = &expr.term {
                    Some((&name[..], binding))
                } else {
                    None
                }
            });
            let variables =
                before[..outer].iter().chain(&columns[..starred]).copied().chain(kept).collect();
            self.scope = VariableScope {
                variables,
                outer,
                computed: beside_aggregates.clone(),
                dropped: before.iter().map(|own| own.0).collect(),
            };
            operations.push(Operation::Group(keys, all));
        }
        let mut plain = computed[..key_count].iter();
        for ((expr, name), calls) in projection.items.iter().zip(&calls) {
            let binding = calls
                .is_empty()
                .then(|| plain.next())
                .flatten()
                .map_or_else(|| self.column(expr, &name.0, operations), |known| Ok(known.1))?;
            if columns.iter().any(|column| column.0 == name.0) {
                return refuse(name.1, format!("two columns are called {}", named(&name.0)));
            }
            columns.push((&name.0, binding));
        }
        self.scope.variables.extend(&columns);
        let mut keys = Vec::new();
        for (key, is_descending) in &projection.order {
            self.scope.computed.clone_from(if aggregates(key).is_empty() {
                &computed
            } else {
                &beside_aggregates
            });
            self.scope.computed.retain(|_| is_grouped || projection.is_distinct);
            keys.push((self.formula(key, Sorts::ANY)?, *is_descending));
        }
        let paging =
            Paging { skip: self.count(&projection.skip)?, limit: self.count(&projection.limit)? };
        if !keys.is_empty() || paging.skip.is_some() || paging.limit.is_some() {
            operations.push(Operation::Order(keys, paging));
        }
        if let Some(test) = &projection.test {
            self.scope.computed =
                if is_grouped || projection.is_distinct { computed } else { Vec::new() };
            add_filter(self.formula(test, Sorts::BOOL)?, operations);
        }
        self.scope = VariableScope {
            variables: [&before[..outer], &columns].concat(),
            outer,
            ..VariableScope::default()
        };
        Ok(())
    }

    /// A variable keeps its slot under any name.
    fn column(
        &mut self,
        expr: &'a Expr,
        name: &str,
        operations: &mut Vec<Operation>,
    ) -> Flow<Binding> {
        let (formula, sorts) = self.sorted(expr, Sorts::ANY)?;
        let is_never_null = self.is_never_null(&formula);
        let slot = formula.slot().unwrap_or_else(|| {
            let slot = self.slot(name);
            operations.push(Operation::Let(slot, formula));
            slot
        });
        Ok(Binding { slot, sorts, is_never_null })
    }

    fn is_never_null(&self, formula: &Formula) -> bool {
        self.scope
            .variables
            .iter()
            .any(|(_, own)| own.is_never_null && formula.slot() == Some(own.slot))
    }

    fn aggregate(&mut self, call: &'a Expr, row: &FunctionRow) -> Flow<Aggregate> {
        let mut args = self.arguments(call, row)?;
        let is_distinct = matches!(call.term, Term::Call { is_distinct: true, .. });
        let aggregator = if let Function::Aggregate(aggregator) = row.1 {
            aggregator
        } else {
            Aggregator::Count
        };
        if args.iter().any(Formula::is_random) {
            return refuse(
                call.at,
                "an aggregate cannot call rand(); give that a name in a WITH before",
            );
        } else if aggregator == Aggregator::Count && !is_distinct {
            args.retain(|arg| !self.is_never_null(arg));
        }
        Ok(Aggregate { at: call.at, slot: self.slot(row.0), aggregator, is_distinct, args })
    }

    fn count(&mut self, expr: &'a Option<Expr>) -> Flow<Option<Formula>> {
        match expr.as_ref().map(|expr| self.formula(expr, Sorts::NUMBER)).transpose()? {
            Some(count) if !count.reads().is_empty() => {
                refuse(count.at, "SKIP and LIMIT cannot depend on a variable")
            }
            count => Ok(count),
        }
    }
}
