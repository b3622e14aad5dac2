//! Prepares queries on a graph, and runs them.

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime};

use super::catalog::GraphCatalog;
use super::check::check;
use super::check::program::Program;
use super::datum::{DEEPEST, Datum};
use super::fault::{Flow, Halt, named, refuse, suggestion};
use super::parse::parse;
use super::parse::syntax::Name;
use super::plan::steps::QueryPlan;
use super::plan::{explain, plan};
use super::run::{Budget, Execution, GraphLists, Worker, value_of};
use crate::column::Value;
use crate::error::Result;
use crate::graph::Graph;
use crate::options::BuildOptions;

/// Answers queries on one graph, which may be a view.
///
/// Keep it for all of them: it keeps the counts that plans go by, and any incoming edges that it had to build.
/// Its clones share those, and any thread may use it.
#[derive(Clone)]
pub struct Engine(Arc<GraphCatalog>);

impl Engine {
    /// An engine for this version of a graph.
    pub fn new(graph: &Graph) -> Self {
        Self(GraphCatalog::new(graph).into())
    }

    /// Parses, checks and plans a query. A mistake in it is an [`Error::Query`](crate::Error::Query).
    pub fn prepare(&self, text: &str) -> Result<PreparedQuery> {
        let mut program = parse(text)
            .and_then(|statement| check(&statement, &self.0))
            .map_err(|halt| halt.into_error(text))?;
        let plan = plan(&program, &self.0);
        if plan.needs_incoming && !self.0.has_incoming() {
            program.warnings.push("the graph stores no incoming edges, so they are built first; `GraphBuilder::with_reverse` would save that".to_owned());
        }
        Ok(PreparedQuery { catalog: self.0.clone(), text: text.to_owned(), program, plan })
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Engine").field(&self.0.graph).finish()
    }
}

/// The limits of one run of a query.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct QueryOptions {
    resources: BuildOptions,
    timeout: Option<Duration>,
}

impl QueryOptions {
    /// At most a quarter of the free memory, and no limit in time.
    pub fn new() -> Self {
        Self::default()
    }

    /// The bytes that it may keep to sort, group and search. Past them it fails with [`Error::OutOfMemory`](crate::Error::OutOfMemory).
    pub fn memory(self, bytes: usize) -> Self {
        Self { resources: self.resources.memory(bytes), ..self }
    }

    /// The time after which it fails with [`Error::TimedOut`](crate::Error::TimedOut).
    pub fn timeout(self, limit: Duration) -> Self {
        Self { timeout: Some(limit), ..self }
    }

    /// Makes it fail with [`Error::Cancelled`](crate::Error::Cancelled) soon after `flag` is set.
    pub fn cancel_when(self, flag: Arc<AtomicBool>) -> Self {
        Self { resources: self.resources.cancel_when(flag), ..self }
    }

    /// Where incoming edges that must be built go, if they pass the memory.
    pub fn temp_dir(self, folder: impl AsRef<Path>) -> Self {
        Self { resources: self.resources.temp_dir(folder), ..self }
    }
}

/// A query with its plan. It can run any number of times, also on several threads at once.
///
/// In its rows a node is a map of `id`, `labels` and `properties`. An edge is one of `id`, `source`, `target`, `label`
/// and `properties`, and a path one of `nodes` and `edges`.
pub struct PreparedQuery {
    catalog: Arc<GraphCatalog>,
    text: String,
    program: Program,
    plan: QueryPlan,
}

impl PreparedQuery {
    /// The names of its columns.
    pub fn columns(&self) -> &[String] {
        &self.program.columns
    }

    /// What may not be meant, such as a label that the graph lacks. Each is one line, safe to print on a terminal.
    pub fn warnings(&self) -> &[String] {
        &self.program.warnings
    }

    /// Its plan, a step on each line. The text is for people, and may change.
    pub fn explain(&self) -> String {
        explain(&self.plan, &self.program, &self.catalog, &self.text)
    }

    /// All its rows, with the default options.
    pub fn rows(&self, parameters: &[(&str, Value<'_>)]) -> Result<Vec<Vec<Value<'static>>>> {
        let mut rows = Vec::new();
        self.run(parameters, &QueryOptions::new(), |row| {
            rows.push(row.iter().cloned().map(Value::into_owned).collect());
            ControlFlow::Continue(())
        })?;
        Ok(rows)
    }

    /// Hands its rows to `visit` as they are found, on the caller's thread. A `Break` ends the work.
    ///
    /// The rows and their order are the same on any number of threads.
    pub fn run(
        &self,
        parameters: &[(&str, Value<'_>)],
        options: &QueryOptions,
        mut visit: impl FnMut(&[Value<'_>]) -> ControlFlow<()>,
    ) -> Result<()> {
        self.run_flow(parameters, options, &mut visit).map_err(|halt| halt.into_error(&self.text))
    }

    fn run_flow(
        &self,
        given: &[(&str, Value<'_>)],
        options: &QueryOptions,
        visit: &mut dyn FnMut(&[Value<'_>]) -> ControlFlow<()>,
    ) -> Flow {
        let (Self { catalog, program, plan, .. }, budget) =
            (self, Budget::new(&options.resources, options.timeout));
        let parameter = |Name(name, at): &Name| match given.iter().rfind(|own| own.0 == name) {
            Some((_, value)) if value.size(DEEPEST).is_some() => Ok(Datum::from(value.clone())),
            Some(_) => refuse(
                *at,
                format!("lists and maps may lie at most {DEEPEST} deep within each other"),
            ),
            None => refuse(
                *at,
                format!(
                    "the parameter {} is not given{}",
                    named(name),
                    suggestion(name, given.iter().map(|own| own.0))
                ),
            ),
        };
        let (parameters, graph) =
            (program.parameters.iter().map(parameter).collect::<Flow<_>>()?, &catalog.graph);
        if plan.needs_incoming && !catalog.has_incoming() {
            _ = catalog.reverse.set(
                graph.outgoing().reversed_arcs(&options.resources, |_, _| budget.check_time())?,
            );
        }
        let lists = GraphLists::new(graph, catalog.incoming().unwrap_or(graph.outgoing()));
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64);
        let run = Execution {
            program,
            plan,
            catalog,
            lists,
            parameters,
            budget,
            now,
            last_piece: usize::MAX.into(),
        };
        Worker::new(&run).union(plan.unions.len() - 1, &mut |row: &[Datum]| {
            let values =
                row.iter().map(|datum| value_of(datum, graph)).collect::<Result<Vec<_>>>()?;
            if visit(&values).is_break() { Err(Halt::ENOUGH) } else { Ok(()) }
        })
    }
}

impl fmt::Debug for PreparedQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PreparedQuery").field(&self.text).finish()
    }
}
