//! The scope, and the way through a statement's clauses.

use super::program::{Formula, KeyId, MatchPattern, Operation, Program, QueryUnion, RowSlot};
use super::sorts::Sorts;
use crate::cypher::catalog::GraphCatalog;
use crate::cypher::fault::{Flow, TextRange, named, refuse};
use crate::cypher::parse::syntax::{Clause, Expr, Name, Statement};

pub(crate) fn check(statement: &Statement, catalog: &GraphCatalog) -> Flow<Program> {
    let mut checker = Checker {
        catalog,
        program: Program::default(),
        scope: VariableScope::default(),
        clauses: 0,
        randoms: 0,
    };
    checker.program.columns = checker.statement(statement, false)?;
    Ok(checker.program)
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub slot: RowSlot,
    pub sorts: Sorts,
    pub is_never_null: bool,
}

#[derive(Clone, Default)]
pub(super) struct VariableScope<'a> {
    /// A later one hides an earlier one.
    pub variables: Vec<(&'a str, Binding)>,
    /// So many belong to the query around a subquery, and stay past a `WITH`.
    pub outer: usize,
    /// The expressions that a projection has computed.
    pub computed: Vec<(&'a Expr, Binding)>,
    /// The variables that its grouping has dropped.
    pub dropped: Vec<&'a str>,
}

impl VariableScope<'_> {
    pub fn find(&self, name: &str) -> Option<Binding> {
        self.variables.iter().rfind(|variable| variable.0 == name).map(|variable| variable.1)
    }
}

pub(super) struct Checker<'a> {
    pub catalog: &'a GraphCatalog,
    pub program: Program,
    pub scope: VariableScope<'a>,
    /// How many `MATCH` clauses and calls of `rand()` there have been.
    pub clauses: usize,
    pub randoms: usize,
}

impl<'a> Checker<'a> {
    /// Adds a union to the program, and gives the names of its columns.
    pub fn statement(&mut self, statement: &'a Statement, is_test: bool) -> Flow<Vec<String>> {
        let around = std::mem::take(&mut self.scope);
        let (mut branches, mut names) = (Vec::new(), None::<Vec<&str>>);
        for clauses in &statement.branches {
            self.scope = VariableScope {
                variables: around.variables.clone(),
                outer: around.variables.len(),
                dropped: around.dropped.clone(),
                computed: Vec::new(),
            };
            let (mut operations, mut columns, mut at) =
                (Vec::new(), Vec::new(), TextRange::default());
            for clause in clauses {
                match clause {
                    Clause::Match { is_optional, paths, tests } => {
                        self.matching(*is_optional, paths, tests, &mut operations)?
                    }
                    Clause::Unwind(list, name) => {
                        let list = self.formula(list, Sorts::ANY)?;
                        operations
                            .push(Operation::Unwind(self.declare_new(name, Sorts::ANY)?, list));
                    }
                    Clause::With(projection) => self.projection(projection, &mut operations)?,
                    Clause::Return(projection) => {
                        self.projection(projection, &mut operations)?;
                        (columns, at) =
                            (self.scope.variables[self.scope.outer..].to_vec(), projection.at);
                        if columns.is_empty() && around.variables.is_empty() {
                            return refuse(at, "there are no variables for `*` to stand for");
                        }
                    }
                }
            }
            let names =
                names.get_or_insert_with(|| columns.iter().map(|column| column.0).collect());
            let slots = names
                .iter()
                .map(|name| Some(columns.iter().find(|column| column.0 == *name)?.1.slot));
            let Some(slots) =
                slots.collect::<Option<Vec<_>>>().filter(|slots| slots.len() == columns.len())
            else {
                return refuse(at, "all parts of a UNION must return columns of the same names");
            };
            branches.push((operations, slots));
        }
        self.scope = around;
        self.program.unions.push(QueryUnion {
            branches,
            is_distinct: statement.is_distinct,
            is_test,
        });
        Ok(names.into_iter().flatten().map(str::to_owned).collect())
    }

    pub fn slot(&mut self, name: &str) -> RowSlot {
        self.program.slot_names.push(name.to_owned());
        RowSlot(self.program.slot_names.len() - 1)
    }

    pub fn declare(&mut self, name: &'a str, sorts: Sorts, is_never_null: bool) -> RowSlot {
        let slot = self.slot(name);
        self.scope.variables.push((name, Binding { slot, sorts, is_never_null }));
        slot
    }

    pub fn declare_new(&mut self, Name(name, at): &'a Name, sorts: Sorts) -> Flow<RowSlot> {
        if self.scope.find(name).is_some() {
            return refuse(*at, format!("the variable {} is already defined", named(name)));
        }
        Ok(self.declare(name, sorts, false))
    }

    pub fn key(&mut self, name: &str, is_label: bool) -> KeyId {
        let keys = &mut self.program.keys;
        KeyId(keys.iter().position(|key| (&*key.0, key.1) == (name, is_label)).unwrap_or_else(
            || {
                keys.push((name.into(), is_label));
                keys.len() - 1
            },
        ))
    }

    pub fn warn(&mut self, warning: String) {
        if !self.program.warnings.contains(&warning) {
            self.program.warnings.push(warning);
        }
    }
}

/// A test right after a pattern becomes part of it, so that it can come as early as its variables.
pub(super) fn add_filter(test: Formula, operations: &mut Vec<Operation>) {
    let mut all = Vec::new();
    test.add_conjuncts(&mut all);
    for test in all {
        match operations.last_mut() {
            Some(Operation::Match(MatchPattern { tests, .. })) if !test.is_random() => {
                tests.push((test, None))
            }
            _ => operations.push(Operation::Filter(test)),
        }
    }
}
