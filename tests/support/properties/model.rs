//! A graph with properties as maps in memory, and random edits to it.

use std::collections::BTreeMap;

use fastrand::Rng;
use tersedb::{BuildOptions, Edge, GraphBuilder, Layout, NodeKey, Repeats, Value, Weight};

use super::edits::{COLUMNS, Edit, Properties, properties};
use super::plain::{Plain, PlainEdge, PlainNode, Values};
use super::times::{TIME, Times, time_in};

pub const RULES: [Repeats; 9] = {
    use Repeats::*;
    [Keep, Keep, Keep, Last, First, Min, Max, Sum, Count]
};

/// A source, a label and a target.
type Ends = (NodeKey<'static>, Option<Vec<u8>>, NodeKey<'static>);
type Edges = BTreeMap<Ends, Vec<(Option<f64>, Values)>>;

pub struct Model {
    pub repeats: Repeats,
    pub nodes: BTreeMap<NodeKey<'static>, PlainNode>,
    edges: Edges,
    directed: bool,
    has_names: bool,
    has_labels: bool,
    has_weights: bool,
    has_many_labels: bool,
    times: Option<Times>,
    /// How many ids, node types, columns of nodes and columns of edges the edits choose among.
    pub ids: u64,
    types: usize,
    columns: [usize; 2],
}

fn assign(values: &mut Values, properties: &Properties) {
    values.extend(properties.iter().cloned());
}

fn is_at(values: &Values, time: Option<&Value>) -> bool {
    time.is_none_or(|time| values[TIME] == *time)
}

impl Model {
    /// With a builder that has been given the same.
    pub fn random(rng: &mut Rng, options: BuildOptions) -> (Self, GraphBuilder) {
        let repeats = rng.choice(RULES).unwrap();
        let mut model = Self {
            repeats,
            nodes: BTreeMap::new(),
            edges: BTreeMap::new(),
            directed: rng.bool(),
            has_names: rng.bool(),
            has_labels: rng.bool(),
            has_weights: rng.bool() || !RULES[..5].contains(&repeats),
            has_many_labels: rng.u8(..3) == 0,
            times: rng.bool().then(|| Times::random(rng)),
            ids: rng.choice([2, 6, 20]).unwrap(),
            types: rng.choice([0, 0, 1, 2]).unwrap(),
            columns: [(); 2].map(|()| rng.choice([0, 0, 1, 3, 9]).unwrap()),
        };
        let mut builder =
            if model.directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
        let settings = [
            GraphBuilder::with_names,
            GraphBuilder::with_labels,
            GraphBuilder::with_weights,
            GraphBuilder::with_reverse,
        ];
        let chosen = [model.has_names, model.has_labels, model.has_weights, rng.bool()];
        for (set, _) in settings.into_iter().zip(chosen).filter(|(_, is_chosen)| *is_chosen) {
            builder = set(builder);
        }
        let layout = rng.choice([Layout::Auto, Layout::Fast, Layout::Compact]).unwrap();
        let mut builder = builder.with_repeats(repeats).with_options(options.layout(layout));
        if model.times.is_some() {
            builder = builder.with_time(TIME);
        }
        let count = rng.choice([0, 8, 60, 250]).unwrap();
        let mut edits = model.edits(rng, count);
        edits.retain(|edit| {
            matches!(edit, Edit::Node(..) | Edit::Add(..) | Edit::Label(_, _, true))
        });
        edits.iter().for_each(|edit| edit.give_to_builder(&mut builder));
        model.update(&edits, repeats);
        // Updates bring new types and columns.
        model.types += rng.usize(..2);
        model.columns = model.columns.map(|count| (count + rng.usize(..3)).min(COLUMNS.len()));
        (model, builder)
    }

    /// Whether an update may follow this rule.
    pub fn takes(&self, rule: Repeats) -> bool {
        self.has_weights || RULES[..5].contains(&rule)
    }

    fn key(&self, rng: &mut Rng) -> NodeKey<'static> {
        let id = (rng.f64().powi(2) * self.ids as f64) as u64 * 7 % self.ids * 3;
        match rng.usize(..=self.types) {
            0 if self.has_names => format!("n{id}").into(),
            0 => id.into(),
            1 => NodeKey::typed("Post", id),
            2 => NodeKey::typed("Tag", format!("t{id}")),
            _ => NodeKey::typed("City", id + 9),
        }
    }

    /// Half of them are there already.
    fn edge(&self, rng: &mut Rng) -> Edge<'static> {
        let known = self.edges.keys().nth(rng.usize(..=2 * self.edges.len())).cloned();
        let letter = if self.has_many_labels { rng.u8(..14) } else { rng.u8(..6).pow(2) / 8 };
        let label = self.has_labels.then(|| vec![b'a' + letter]);
        let (u, label, v) = known.unwrap_or((self.key(rng), label, self.key(rng)));
        let mut edge = if self.directed || rng.bool() { Edge::new(u, v) } else { Edge::new(v, u) };
        edge.label = label.map(Into::into);
        edge
    }

    pub fn edits(&self, rng: &mut Rng, count: usize) -> Vec<Edit> {
        let (has_floats, sets_weights) = (rng.u8(..6) == 0, rng.bool());
        let weighed = |rng: &mut Rng, has_weight: bool| {
            let (mut edge, weight) = (self.edge(rng), rng.i64(0..9));
            let weight = if has_floats { (weight as f64 / 2.0).into() } else { weight.into() };
            edge.weight = (self.has_weights && has_weight).then_some(weight);
            edge
        };
        let [of_nodes, of_edges] = self.columns;
        let timed = |rng: &mut Rng, has_time: bool| {
            let time = self.times.iter().filter(|_| has_time).map(|times| (TIME, times.any(rng)));
            [Vec::from_iter(time), properties(rng, of_edges)].concat()
        };
        let sets_by_time = rng.bool();
        let edit = |_| match rng.u8(..40) {
            0 => Edit::DropOfNodes(COLUMNS[rng.usize(..3)]),
            1 => Edit::DropOfEdges(COLUMNS[rng.usize(..3)]),
            2 | 3 => Edit::RemoveNode(self.key(rng)),
            4..8 if let Some(times) = &self.times => match rng.u8(..8) {
                0 => {
                    let [since, before] = times.span(rng).map(|at| times.0[at].clone());
                    Edit::RemoveBetween(since, before)
                }
                _ => Edit::RemoveAt(self.edge(rng), times.any(rng)),
            },
            4..10 => Edit::Remove(self.edge(rng)),
            10..13 if of_nodes > 0 => {
                Edit::Label(self.key(rng), rng.choice(["Old", "Red"]).unwrap(), rng.bool())
            }
            10..18 => Edit::Node(self.key(rng), properties(rng, of_nodes)),
            18..22 => Edit::Set(weighed(rng, sets_weights), timed(rng, sets_by_time)),
            _ => Edit::Add(weighed(rng, true), timed(rng, true)),
        };
        (0..count).map(edit).collect()
    }

    fn ends(&self, edge: &Edge<'static>) -> Ends {
        let (u, v, label) = (edge.source.clone(), edge.target.clone(), edge.label.as_deref());
        let (u, v) = if self.directed || u <= v { (u, v) } else { (v, u) };
        (u, label.map(<[u8]>::to_vec), v)
    }

    pub fn has(&self, edge: &Edge<'static>) -> bool {
        self.edges.contains_key(&self.ends(edge))
    }

    /// Whether it has such an edge, at this time if there is one.
    pub fn has_at(&self, edge: &Edge<'static>, time: Option<&Value>) -> bool {
        self.edges.get(&self.ends(edge)).into_iter().flatten().any(|own| is_at(&own.1, time))
    }

    /// Does what one update does: removals, then additions, and then settings.
    pub fn update(&mut self, edits: &[Edit], rule: Repeats) {
        for edit in edits {
            match edit {
                Edit::DropOfNodes(name) => {
                    self.nodes.values_mut().for_each(|node| _ = node.values.remove(name));
                }
                Edit::DropOfEdges(name) => {
                    self.edges.values_mut().flatten().for_each(|edge| _ = edge.1.remove(name));
                }
                Edit::Remove(edge) => _ = self.edges.remove(&self.ends(edge)),
                Edit::RemoveAt(edge, time) => {
                    let edges = self.edges.get_mut(&self.ends(edge)).into_iter();
                    edges.for_each(|all| all.retain(|own| !is_at(&own.1, Some(time))));
                }
                Edit::RemoveBetween(since, before) => {
                    let tick = |time| self.times.as_ref().unwrap().tick(time);
                    let gone = tick(since)..tick(before);
                    let times = self.times.as_ref().unwrap();
                    for all in self.edges.values_mut() {
                        all.retain(|own| !gone.contains(&times.tick(&own.1[TIME])));
                    }
                }
                Edit::RemoveNode(node) => {
                    self.nodes.remove(node);
                    self.edges.retain(|(u, _, v), _| u != node && v != node);
                }
                _ => {}
            }
        }
        self.edges.retain(|_, all| !all.is_empty());
        let mut added = Edges::new();
        for edit in edits {
            match edit {
                Edit::Node(node, properties) => assign(&mut self.node(node).values, properties),
                Edit::Label(node, label, true) => _ = self.node(node).labels.insert(label),
                Edit::Label(node, label, false) => _ = self.node(node).labels.remove(label),
                Edit::Add(edge, properties) => {
                    self.node(&edge.source);
                    self.node(&edge.target);
                    let given = edge.weight.map(Weight::to_f64);
                    let weight = if rule == Repeats::Count { Some(1.0) } else { given };
                    let values = properties.iter().cloned().collect();
                    added.entry(self.ends(edge)).or_default().push((weight, values));
                }
                _ => {}
            }
        }
        for (ends, mut new) in added {
            let edges = self.edges.entry(ends).or_default();
            if rule == Repeats::Keep {
                self.repeats = rule;
                edges.append(&mut new);
                continue;
            }
            let weights = edges.iter().chain(&new).filter_map(|edge| edge.0);
            let weight = weights.reduce(|old, new| match rule {
                Repeats::First => old,
                Repeats::Last => new,
                Repeats::Min => old.min(new),
                Repeats::Max => old.max(new),
                _ => old + new,
            });
            let mut values = edges.first().unwrap_or(&new[0]).1.clone();
            if rule != Repeats::First {
                values.retain(|_, _| !edges.is_empty());
                values.extend(new.pop().unwrap().1);
            }
            *edges = vec![(weight, values)];
        }
        for edit in edits {
            let Edit::Set(edge, properties) = edit else { continue };
            let all = self.edges.get_mut(&self.ends(edge)).into_iter().flatten();
            for (weight, values) in all.filter(|own| is_at(&own.1, time_in(properties))) {
                *weight = edge.weight.map(Weight::to_f64).or(*weight);
                assign(values, properties);
            }
        }
    }

    fn node(&mut self, key: &NodeKey<'static>) -> &mut PlainNode {
        self.nodes.entry(key.clone()).or_default()
    }

    pub fn plain(&self) -> Plain {
        let given = |values: &Values| {
            values.clone().into_iter().filter(|(_, value)| !value.is_null()).collect()
        };
        let edges =
            self.edges.iter().flat_map(|(ends, all)| all.iter().map(move |one| (ends, one)));
        let edges = edges.zip(0..).map(|(((source, label, target), (weight, values)), id)| {
            let (source, label, target) = (source.clone(), label.clone(), target.clone());
            PlainEdge { id, source, label, target, weight: *weight, values: given(values) }
        });
        let mut nodes = self.nodes.clone();
        nodes.values_mut().for_each(|node| node.values = given(&node.values));
        Plain { directed: self.directed, nodes, edges: edges.collect(), times: self.times.clone() }
    }
}
