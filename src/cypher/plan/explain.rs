//! A plan as text.

use super::steps::{
    EdgeLists, EdgeTally, ListFilter, NeighborTest, NodeTest, Pipeline, PipelineEnd, PlanStep,
    QueryPlan, StateId, WalkGoal,
};
use crate::cypher::catalog::GraphCatalog;
use crate::cypher::check::program::{Formula, Paging, Program, RowSlot};
use crate::cypher::parse::syntax::{Shortest, UNNAMED};
use crate::error::escaped;
use crate::graph::NodeId;

pub(crate) fn explain(
    plan: &QueryPlan,
    program: &Program,
    catalog: &GraphCatalog,
    text: &str,
) -> String {
    let mut printer = PlanPrinter { plan, program, catalog, text, lines: Vec::new() };
    for (at, branches) in plan.unions.iter().enumerate().rev() {
        let depth = usize::from(at + 1 < plan.unions.len());
        for (place, pipelines) in branches.iter().enumerate() {
            match (place, depth) {
                (0, 0) => {}
                (0, _) => printer.line(0, "subquery:".into(), None),
                _ => printer.line(depth, "union with:".into(), None),
            }
            pipelines.iter().for_each(|pipeline| printer.pipeline(pipeline, depth));
        }
    }
    printer.lines.concat()
}

struct PlanPrinter<'a> {
    plan: &'a QueryPlan,
    program: &'a Program,
    catalog: &'a GraphCatalog,
    text: &'a str,
    lines: Vec<String>,
}

fn joined(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

impl PlanPrinter<'_> {
    fn line(&mut self, depth: usize, text: String, state: Option<StateId>) {
        let rows = state.map_or(String::new(), |state| {
            format!("  (rows: about {:.0})", self.plan.states[state.0].clamp(1.0, 1e18))
        });
        self.lines.push(format!("{}{}{rows}\n", "  ".repeat(depth), escaped(text.as_bytes())));
    }

    fn name(&self, slot: RowSlot) -> String {
        Some(self.program.slot_names[slot.0].clone())
            .filter(|name| !name.starts_with(UNNAMED))
            .unwrap_or(format!("_{}", slot.0))
    }

    fn source(&self, formula: &Formula) -> String {
        Vec::from_iter(formula.at.of(self.text).split_whitespace()).join(" ")
    }

    fn node(&self, slot: RowSlot, test: Option<&NodeTest>) -> String {
        let runs = test.into_iter().flat_map(|test| &test.0).filter(|run| !run.0.is_empty()).map(
            |(nodes, labels)| {
                let name = self.catalog.types[self.catalog.type_of(NodeId::new(nodes.start))]
                    .name
                    .as_deref();
                Vec::from_iter(
                    name.into_iter().chain(labels.iter().map(|key| &*self.program.keys[key.0].0)),
                )
                .join("&")
            },
        );
        let labels = Vec::from_iter(runs.filter(|run| !run.is_empty())).join("|");
        format!("({}{}{labels})", self.name(slot), if labels.is_empty() { "" } else { ":" })
    }

    fn way(&self, from: RowSlot, way: &EdgeLists, length: &str) -> String {
        let labels = way
            .lanes
            .iter()
            .step_by(1 + usize::from(way.is_either))
            .filter_map(|lane| self.catalog.graph.label_name(lane.label?));
        let labels = Vec::from_iter(labels.map(|name| String::from_utf8_lossy(&name).into_owned()))
            .join("|");
        let (left, right) = if way.is_either || !self.catalog.graph.is_directed() {
            ("", "")
        } else if way.has_incoming() {
            ("<", "")
        } else {
            ("", ">")
        };
        format!(
            "({}){left}-[{}{labels}{length}]-{right}",
            self.name(from),
            if labels.is_empty() { "" } else { ":" }
        )
    }

    fn paging(&self, Paging { skip, limit }: &Paging) -> String {
        let parts = [("skip", skip), ("keep only", limit)]
            .into_iter()
            .filter_map(|(word, count)| Some(format!(", {word} {}", self.source(count.as_ref()?))));
        parts.collect()
    }

    fn pipeline(&mut self, Pipeline { steps, ending, columns }: &Pipeline, depth: usize) {
        self.steps(steps, depth);
        let names = |slots: &[RowSlot]| {
            if slots.is_empty() {
                "nothing".to_owned()
            } else {
                joined(slots.iter().map(|&slot| self.name(slot)))
            }
        };
        let text = match ending {
            PipelineEnd::Pass { is_distinct, paging } => format!(
                "give {}{}{}",
                if *is_distinct { "distinct " } else { "" },
                names(columns),
                self.paging(paging)
            ),
            PipelineEnd::Group(all) => format!(
                "group by {}: {}",
                names(&columns[..columns.len() - all.len()]),
                joined(all.iter().map(|own| own.at.of(self.text).to_owned()))
            ),
            PipelineEnd::Sort(keys, paging) => {
                let key = |(key, is_descending): &(Formula, bool)| {
                    self.source(key) + if *is_descending { " DESC" } else { "" }
                };
                format!("sort by {}{}", joined(keys.iter().map(key)), self.paging(paging))
            }
        };
        self.line(depth, text, None);
    }

    fn steps(&mut self, steps: &[PlanStep], depth: usize) {
        for step in steps {
            self.describe(step).into_iter().for_each(|(text, state)| self.line(depth, text, state));
            match step {
                PlanStep::Count(count) => self.steps(&count.steps, depth + 1),
                PlanStep::Optional(steps, _) => self.steps(steps, depth + 1),
                _ => {}
            }
        }
    }

    fn describe(&self, step: &PlanStep) -> Option<(String, Option<StateId>)> {
        let list = |NeighborTest { anchor, way, .. }: &NeighborTest| self.way(*anchor, way, "");
        Some(match step {
            PlanStep::Repeat | PlanStep::Given(_, None) => return None,
            PlanStep::Let(slot, formula) => (
                format!(
                    "compute {}",
                    Some(self.source(formula))
                        .filter(|own| *own != self.name(*slot))
                        .map_or(self.name(*slot), |own| format!("{own} as {}", self.name(*slot)))
                ),
                None,
            ),
            PlanStep::Tally(slot) => {
                (format!("take the matches of each node as {}", self.name(*slot)), None)
            }
            PlanStep::Filter(test) => (format!("filter {}", self.source(test)), None),
            PlanStep::Given(node, test) => {
                (format!("filter {}", self.node(node.slot()?, test.as_ref())), None)
            }
            PlanStep::Unwind(slot, all) => {
                (format!("unwind {} as {}", self.source(all), self.name(*slot)), None)
            }
            PlanStep::Scan(scan) => {
                let filters =
                    scan.filters.iter().map(|test| format!(", where {}", self.source(test)));
                let join =
                    scan.join.iter().map(|[own, _]| format!(", hashed by {}", self.source(own)));
                (
                    format!(
                        "scan {}{}",
                        self.node(scan.slot, Some(&scan.test)),
                        String::from_iter(filters.chain(join))
                    ),
                    Some(scan.state),
                )
            }
            PlanStep::Seek(seek) => (
                format!(
                    "look up {} by {}",
                    self.node(seek.slot, seek.test.as_ref()),
                    self.source(&seek.values)
                ),
                None,
            ),
            PlanStep::Expand(step) => {
                let filters = step.filters.iter().map(|filter| match filter {
                    ListFilter::Differs(slot) => format!(", without {}", self.name(*slot)),
                    ListFilter::Joined(test, is_wanted) => format!(
                        ", {} {}()",
                        if *is_wanted { "intersected with" } else { "without" },
                        list(test)
                    ),
                });
                let verb = if matches!(step.tally, EdgeTally::Listed) { "follow" } else { "count" };
                (
                    format!(
                        "{verb} {}{}{}",
                        self.way(step.from, &step.way, ""),
                        self.node(step.to, step.test.as_ref()),
                        String::from_iter(filters)
                    ),
                    Some(step.state),
                )
            }
            PlanStep::Connect(step) => (
                format!("join {}({})", list(&step.test), self.name(step.other)),
                Some(step.test.state),
            ),
            PlanStep::Walk(walk) => {
                let verb = match walk.goal {
                    WalkGoal::EveryPath => "walk every path",
                    WalkGoal::Reach => "search breadth-first",
                    WalkGoal::Shortest(Shortest::One, _) => "find a shortest path",
                    WalkGoal::Shortest(Shortest::All, _) => "find all shortest paths",
                };
                let length = format!(
                    "*{}..{}",
                    walk.length[0],
                    Some(walk.length[1])
                        .filter(|&most| most < u64::MAX)
                        .map_or(String::new(), |most| most.to_string())
                );
                let sides = if walk.back.is_some() { ", from both ends" } else { "" };
                (
                    format!(
                        "{verb} {}{}{sides}",
                        self.way(walk.from, &walk.way, &length),
                        self.node(walk.to, walk.test.as_ref())
                    ),
                    Some(walk.state),
                )
            }
            PlanStep::Count(count) => {
                let verb = if count.stops_at_one {
                    "test for a match of"
                } else if count.is_optional {
                    "multiply by the matches, if any, of"
                } else {
                    "multiply by the matches of"
                };
                (
                    format!(
                        "{verb}{}:",
                        count.memo.map_or(String::new(), |(key, _)| key.map_or(
                            " (once)".into(),
                            |key| format!(" (once for each {})", self.name(key))
                        ))
                    ),
                    None,
                )
            }
            PlanStep::Optional(..) => ("optionally:".into(), None),
        })
    }
}
