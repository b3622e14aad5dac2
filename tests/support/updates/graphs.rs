use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use tersedb::{
    Adjacency, BuildOptions, DatasetBuilder, Datasets, Edge, EdgeId, Graph, GraphBuilder,
    GraphUpdate, LabelId, ListBuffer, NodeId, NodeKey,
};

use super::{Model, NAME, SHRINK, all, folded, options};

/// A source, a label and a target.
type Ends = (u64, u8, u64);

#[derive(Clone)]
pub struct GraphModel {
    nodes: BTreeSet<u64>,
    edges: BTreeMap<Ends, i64>,
    end: u64,
    /// Directed, with names, labels, weights, floats, a reverse, and gaps between the ids.
    shape: [bool; 7],
    options: BuildOptions,
}

impl GraphModel {
    fn key(&self, id: u64) -> NodeKey<'static> {
        let [_, has_names, .., has_gaps] = self.shape;
        if has_names {
            format!("{id}\0\x01").into()
        } else {
            (id << if has_gaps { 40 } else { 0 }).into()
        }
    }

    /// A few nodes are hubs, and a few labels are so rare that they come and go.
    fn ends(&self, rng: &mut Rng) -> Ends {
        let [directed, _, has_labels, ..] = self.shape;
        let (u, v) =
            ((rng.f64().powi(4) * self.end as f64) as u64 * 7 % self.end, rng.u64(..self.end));
        let label = if has_labels { [2, 5, rng.u8(..8)][rng.usize(..100) % 3] } else { 0 };
        let label = if rng.u8(..30) > 0 && has_labels && label != 2 { 5 } else { label };
        if directed { (u, label, v) } else { (u.min(v), label, u.max(v)) }
    }

    fn edge(&self, (u, label, v): Ends, weight: i64) -> Edge<'static> {
        let [_, _, has_labels, has_weights, has_floats, ..] = self.shape;
        let mut edge = Edge::new(self.key(u), self.key(v));
        edge.label = has_labels.then(|| vec![label].into());
        edge.weight = has_weights.then_some(if has_floats {
            (weight as f64 / 4.0).into()
        } else {
            weight.into()
        });
        edge
    }
}

impl Model for GraphModel {
    fn random(rng: &mut Rng) -> Self {
        let (shape, end) = (std::array::from_fn(|_| rng.bool()), rng.choice([4, 40, 150]).unwrap());
        let nodes = (end / 4..end - 1).collect();
        let mut model = Self { nodes, edges: BTreeMap::new(), end, shape, options: options(rng) };
        let edges = (0..rng.u64(..end * 20 / SHRINK)).map(|_| (model.ends(rng), rng.i64(-9..9)));
        model.edges = edges
            .filter(|((u, _, v), _)| model.nodes.contains(u) && model.nodes.contains(v))
            .collect();
        // Only an edge can say that weights are floats.
        model.edges.insert((end / 4, 0, end / 4), 1);
        model
    }

    fn builder(&self) -> impl DatasetBuilder + use<> {
        let [directed, has_names, has_labels, has_weights, _, has_reverse, _] = self.shape;
        let mut builder =
            if directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
        let settings = [
            GraphBuilder::with_names,
            GraphBuilder::with_labels,
            GraphBuilder::with_weights,
            GraphBuilder::with_reverse,
        ];
        for (set, is_set) in
            settings.into_iter().zip([has_names, has_labels, has_weights, has_reverse])
        {
            builder = if is_set { set(builder) } else { builder };
        }
        self.nodes.iter().for_each(|&id| builder.add_node(self.key(id)).unwrap());
        builder.extend(self.edges.iter().map(|(&ends, &weight)| self.edge(ends, weight)));
        builder.with_options(self.options.clone())
    }

    fn change(
        &mut self,
        from: &Datasets,
        count: usize,
        rng: &mut Rng,
    ) -> (impl DatasetBuilder + use<>, [u64; 3]) {
        let mut update = GraphUpdate::new(&from.graph(NAME).unwrap());
        let mut removed = BTreeSet::from_iter((0..rng.usize(..=count)).map(|_| self.ends(rng)));
        removed.extend(self.edges.range(self.ends(rng)..).take(count / 2).map(|(&ends, _)| ends));
        let label = rng.u8(..16);
        removed.extend(self.edges.keys().filter(|ends| ends.1 == label && label > 0));
        removed.iter().for_each(|&ends| update.remove(self.edge(ends, 0)).unwrap());
        let mut absent = removed.iter().filter(|ends| self.edges.remove(ends).is_none()).count();
        for node in BTreeSet::from_iter(
            (0..rng.usize(..8) / 5 * rng.usize(1..5)).map(|_| rng.u64(..self.end)),
        ) {
            update.remove_node(self.key(node)).unwrap();
            absent += usize::from(!self.nodes.remove(&node));
            self.edges.retain(|&(u, _, v), _| u != node && v != node);
        }
        if let Some(node) = Some(rng.u64(..3 * self.end)).filter(|&node| node < self.end) {
            update.add_node(self.key(node)).unwrap();
            self.nodes.insert(node);
        }
        let (mut repeats, mut conflicts) = (0, 0);
        let count = rng.usize(..=count).max(self.edges.is_empty().into());
        for (ends, weight) in
            BTreeMap::from_iter((0..count).map(|_| (self.ends(rng), rng.i64(-9..9))))
        {
            // An undirected edge may be given from either end.
            let is_turned = !self.shape[0] && rng.bool();
            update
                .add(self.edge(if is_turned { (ends.2, ends.1, ends.0) } else { ends }, weight))
                .unwrap();
            self.nodes.extend([ends.0, ends.2]);
            let old = self.edges.insert(ends, weight);
            repeats += u64::from(old.is_some());
            conflicts += u64::from(self.shape[3] && old.is_some_and(|old| old != weight));
        }
        (update, [repeats, conflicts, absent as u64])
    }

    fn answers(from: &Datasets) -> Vec<String> {
        let graph = from.graph(NAME).unwrap();
        let counts =
            (graph.node_count(), graph.edge_count(), graph.arc_count(), graph.label_count());
        let keys = all((0..150).flat_map(|id: u64| {
            [id.into(), (id << 40).into(), NodeKey::from(format!("{id}\0\x01"))]
        }));
        let mut nodes = vec![None; keys.len()];
        graph.node_batch(&keys, &mut nodes);
        let mut answers = vec![
            format!("{counts:?} {}", graph.bound_bits()),
            format!("{nodes:?} {:?}", all(keys.iter().map(|key| graph.node(key)))),
            format!("{:?}", all((0..152).map(|node| graph.key(NodeId::new(node))))),
            format!(
                "{:?}",
                all((0..9).map(|id| (graph.label([id]), graph.label_name(LabelId::new(id.into())))))
            ),
            format!("{:?}", all((0..=graph.edge_count()).map(|id| graph.weight(EdgeId::new(id))))),
            format!("{:?}", all(graph.edges())),
            format!("{:?}", folded(graph.edges())),
            format!("{:?}", rayon::iter::ParallelIterator::collect::<Vec<_>>(graph.par_edges())),
        ];
        for side in
            [graph.outgoing()].into_iter().chain(graph.incoming().filter(|_| graph.is_directed()))
        {
            adjacency(&graph, side, &mut answers);
            (0..=graph.label_count()).for_each(|label| {
                adjacency(&graph, side.labeled(LabelId::new(label)), &mut answers)
            });
        }
        answers
    }
}

fn adjacency(graph: &Graph, side: Adjacency<'_>, answers: &mut Vec<String>) {
    let nodes = all((0..graph.node_count() + 2).chain([u64::MAX]).map(NodeId::new));
    let (mut places, mut pairs, mut rng) = (Vec::new(), Vec::new(), Rng::with_seed(1));
    for &node in &nodes {
        let (degree, neighbors) = (side.degree(node), all(side.neighbors(node)));
        let mut rest = side.neighbors(node);
        let lengths = (rest.len(), rest.nth(2), rest.len());
        let lists = (&neighbors, folded(side.neighbors(node)), all(side.edges_of(node)));
        let others = [*rng.choice(&nodes).unwrap(), nodes[0]];
        let common = others.map(|other| side.common_neighbors(node, other));
        answers.push(format!("{side:?}, {node}: {:?}", (degree, lengths, lists, common)));
        places.extend((0..=degree).chain([u64::MAX]).map(|index| (node, index)));
        pairs.extend(
            neighbors
                .into_iter()
                .chain(nodes.iter().copied().skip(rng.usize(..9)).step_by(9))
                .map(|v| (node, v)),
        );
    }
    answers.extend(
        places.iter().map(|&(u, index)| format!("{u}[{index}]: {:?}", side.neighbor(u, index))),
    );
    answers.extend(pairs.iter().map(|&(u, v)| {
        let found = (
            side.has_edge(u, v),
            side.neighbor_rank(u, v),
            side.edge_id(u, v),
            side.edge_weight(u, v),
        );
        format!("{u} to {v}: {found:?}")
    }));
    let (mut degrees, mut targets, mut joined) =
        (vec![0; nodes.len()], vec![None; places.len()], vec![false; pairs.len()]);
    side.degree_batch(&nodes, &mut degrees);
    side.neighbor_batch(&places, &mut targets);
    side.has_edge_batch(&pairs, &mut joined);
    answers.push(format!("{degrees:?} {targets:?} {joined:?}"));
    for mut reader in side.reader().split(3).into_iter().chain([side.reader()]) {
        let (mut buffer, mut lists) = (ListBuffer::new(), Vec::new());
        while reader.read(&mut buffer) {
            lists.extend(buffer.lists().map(|(node, list)| (node, list.to_vec())));
        }
        answers.push(format!("{reader:?}: {lists:?}"));
    }
    let (search, path) =
        (all(side.bfs(nodes[0])), side.shortest_path(nodes[0], nodes[nodes.len() / 2]));
    answers.push(format!("{search:?} {path:?} {}", side.components().count()));
}
