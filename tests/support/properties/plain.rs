//! All that a graph or a view must hold.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use tersedb::{Graph, NodeKey, Value};

use super::times::{TIME, Times, window};

pub type Values = BTreeMap<&'static str, Value<'static>>;

#[derive(Clone, Debug, Default)]
pub struct PlainNode {
    pub labels: BTreeSet<&'static str>,
    pub values: Values,
}

#[derive(Clone, Debug)]
pub struct PlainEdge {
    pub id: u64,
    pub source: NodeKey<'static>,
    pub label: Option<Vec<u8>>,
    pub target: NodeKey<'static>,
    pub weight: Option<f64>,
    pub values: Values,
}

#[derive(Clone)]
pub struct Plain {
    pub directed: bool,
    pub nodes: BTreeMap<NodeKey<'static>, PlainNode>,
    pub edges: Vec<PlainEdge>,
    pub times: Option<Times>,
}

impl Plain {
    /// A view of `graph`, or of views of it, with what that must hold.
    pub fn random_view(&self, graph: &Graph, rng: &mut Rng) -> (Graph, Self) {
        let (mut view, mut plain, mut has_labels) = (graph.clone(), self.clone(), false);
        for _ in 0..rng.u8(1..4) {
            view = match rng.u8(..6) {
                0 if graph.has_labels() && !std::mem::replace(&mut has_labels, true) => {
                    let mut labels = graph.labels();
                    labels.retain(|_| rng.bool());
                    let names = Vec::from_iter(labels.iter().map(|&one| graph.label_name(one)));
                    plain.edges.retain(|edge| names.contains(&edge.label));
                    view.with_labels(labels)
                }
                1 => {
                    plain.keep_nodes(|_| rng.u8(..4) > 0);
                    view.subgraph(plain.nodes.keys().map(|key| view.node(key).unwrap()))
                }
                2 => plain.ego(&view, rng),
                3 | 4 if let Some(times) = &self.times => plain.between(&view, times, rng),
                _ => plain.filter(&view, rng),
            };
        }
        (view, plain)
    }

    fn keep_nodes(&mut self, mut keeps: impl FnMut(&NodeKey<'static>) -> bool) {
        self.nodes.retain(|key, _| keeps(key));
        let has = |node| self.nodes.contains_key(node);
        self.edges = self
            .edges
            .iter()
            .filter(|edge| has(&edge.source) && has(&edge.target))
            .cloned()
            .collect();
    }

    fn ego(&mut self, graph: &Graph, rng: &mut Rng) -> Graph {
        let Some(start) = rng.choice(self.nodes.keys()).cloned() else { return graph.clone() };
        let (radius, mut near) = (rng.u64(..3), BTreeSet::from([start.clone()]));
        for _ in 0..radius {
            let before = near.clone();
            for PlainEdge { source, target, .. } in &self.edges {
                near.extend(before.contains(source).then(|| target.clone()));
                near.extend((!self.directed && before.contains(target)).then(|| source.clone()));
            }
        }
        self.keep_nodes(|key| near.contains(key));
        graph.ego(graph.node(start).unwrap(), radius)
    }

    fn between(&mut self, graph: &Graph, times: &Times, rng: &mut Rng) -> Graph {
        let [since, before] = times.span(rng);
        self.edges.retain(|edge| (since..before).contains(&times.tick(&edge.values[TIME])));
        graph.between(window(graph, times.0[since].clone(), times.0[before].clone())).unwrap()
    }

    fn filter(&mut self, graph: &Graph, rng: &mut Rng) -> Graph {
        let mut columns = graph.schema().edge_properties;
        columns.retain(|(name, _)| ["weight", "int", "float"].contains(&&name[..]));
        let Some((name, _)) = rng.choice(columns) else { return graph.clone() };
        let limit = rng.choice([1.0, 1.5, 3.0]).unwrap();
        let tests: [(String, &dyn Fn(_) -> bool); 6] = [
            (format!("< {limit}"), &|value: Option<f64>| value.is_some_and(|value| value < limit)),
            (format!(">= {limit:?}"), &|value: Option<f64>| {
                value.is_some_and(|value| value >= limit)
            }),
            (format!("!= {limit}"), &|value: Option<f64>| {
                value.is_some_and(|value| value != limit)
            }),
            (format!("= {limit}"), &|value| value == Some(limit)),
            ("is null".to_owned(), &|value: Option<f64>| value.is_none()),
            ("is not null".to_owned(), &|value: Option<f64>| value.is_some()),
        ];
        let (text, passes) = rng.choice(tests).unwrap();
        self.edges.retain(|edge| match &name[..] {
            "weight" => passes(edge.weight),
            name => passes(edge.values.get(name).and_then(Value::as_f64)),
        });
        graph.filter(&format!("{name} {text}").parse().unwrap()).unwrap()
    }
}
