//! Builds in shards, with the ranges cut here as Spark would cut them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use fastrand::Rng;
use tersedb::remote::Remote;
use tersedb::remote::sharded::{GraphPlan, Role, Shape, Task};
use tersedb::{
    BuildOptions, Edge, Error, GraphBuilder, GraphUpdate, IfExists, Layout, NodeKey, SegmentWriter,
    Store, Weight,
};

use super::site::{Site, assert_fails};
use crate::support::checksums::reseal;
use crate::support::stores::commit;

/// A source, a label and a target.
type Ends = (NodeKey<'static>, NodeKey<'static>, NodeKey<'static>);

struct Case {
    shape: Shape,
    nodes: BTreeSet<NodeKey<'static>>,
    edges: Vec<(Ends, i64)>,
}

impl Case {
    /// The families lead to different codecs and forms.
    fn random(shape: Shape, family: u64, rng: &mut Rng) -> Self {
        let (nodes, count) =
            [(3000, 20_000), (3000, 20_000), (1500, 60_000), (40_000, 300), (5, 9), (1, 0)]
                [family as usize];
        let gap = rng.choice([1, 1 << 40]).unwrap();
        let key = |id: u64| {
            if shape.names { format!("n{id}").into() } else { NodeKey::Int(7 + id * gap) }
        };
        let mut edge = || {
            let source = if family == 0 {
                (rng.f64().powi(5) * nodes as f64) as u64
            } else {
                rng.u64(..nodes)
            };
            let target = if family == 1 {
                (source / 8 * 8 + rng.u64(..12)) % nodes
            } else {
                rng.u64(..nodes)
            };
            let label = if shape.labels { ["a", "b", "c"][rng.usize(..3)] } else { "" };
            ((key(source), label.into(), key(target)), rng.i64(-50..50))
        };
        let edges = (0..count).map(|_| edge()).collect();
        Self { shape, nodes: (0..nodes).filter(|_| count > 0).map(key).collect(), edges }
    }

    fn edge(&self, ((source, label, target), weight): &(Ends, i64)) -> Edge<'static> {
        let mut edge = Edge::new(source.clone(), target.clone());
        let weight = if self.shape.floats {
            Weight::Float(*weight as f64 / 4.0)
        } else {
            Weight::Int(*weight)
        };
        edge.weight = self.shape.weights.then_some(weight);
        if self.shape.labels { edge.label(label.clone()) } else { edge }
    }

    /// With the greatest weight last.
    fn on_one_machine(&self) -> GraphBuilder {
        let Shape { directed, reverse, names, labels, weights, layout, .. } = self.shape;
        let mut graph =
            if directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
        let settings = [
            GraphBuilder::with_reverse,
            GraphBuilder::with_names,
            GraphBuilder::with_labels,
            GraphBuilder::with_weights,
        ];
        for (set, is_set) in settings.into_iter().zip([reverse, names, labels, weights]) {
            graph = if is_set { set(graph) } else { graph };
        }
        let mut edges = self.edges.clone();
        edges.sort_by_key(|edge| edge.1);
        self.nodes.iter().for_each(|node| graph.add_node(node).unwrap());
        graph.extend(edges.iter().map(|edge| self.edge(edge)));
        graph.with_options(BuildOptions::new().layout(layout))
    }

    fn in_shards(&self, remote: &Remote, rng: &mut Rng) -> GraphPlan {
        let mut plan = GraphPlan::begin(remote, "g", self.shape).unwrap();
        let labels = self.edges.iter().map(|edge| edge.0.1.clone()).collect();
        for (role, keys) in [(Role::Nodes, &self.nodes), (Role::Labels, &labels)]
            .into_iter()
            .take(1 + usize::from(self.shape.labels))
        {
            let write = |keys: &Vec<NodeKey>| {
                task(&plan).write_keys(|add| keys.iter().cloned().try_for_each(add)).unwrap()
            };
            let written = Vec::from_iter(
                ranges(keys.iter().map(|key| (key, key.clone())), rng).iter().filter_map(write),
            );
            plan.add(role, &written).unwrap();
        }
        let turned = |((u, label, v), weight): &(Ends, i64)| {
            ((v.clone(), label.clone(), u.clone()), *weight)
        };
        let back = Vec::from_iter(self.edges.iter().map(turned));
        let both = if self.shape.directed {
            self.edges.clone()
        } else {
            [&self.edges[..], &back].concat()
        };
        let count = 1 + usize::from(self.shape.reverse && self.shape.directed);
        for (role, arcs) in [(Role::Outgoing, both), (Role::Incoming, back)].into_iter().take(count)
        {
            let write = |arcs: &Vec<Edge>| {
                task(&plan)
                    .write_arcs(role, false, false, |add| arcs.iter().cloned().try_for_each(add))
                    .unwrap()
            };
            let written = Vec::from_iter(
                ranges(arcs.iter().map(|arc| (&arc.0, self.edge(arc))), rng)
                    .iter()
                    .filter_map(write),
            );
            plan.add(role, &written).unwrap();
        }
        plan
    }
}

/// The rows in a few ranges of their keys, some empty, and all shuffled.
fn ranges<K: Ord + Copy, T>(rows: impl Iterator<Item = (K, T)>, rng: &mut Rng) -> Vec<Vec<T>> {
    let rows = Vec::from_iter(rows);
    let cuts = (0..rng.usize(..5)).filter_map(|_| Some(rng.choice(&rows)?.0));
    let cuts = BTreeSet::from_iter(cuts);
    let mut ranges = Vec::from_iter((0..=cuts.len()).map(|_| Vec::new()));
    rows.into_iter().for_each(|(key, row)| ranges[cuts.range(..key).count()].push(row));
    ranges.iter_mut().for_each(|range| rng.shuffle(range));
    rng.shuffle(&mut ranges);
    ranges
}

fn task(plan: &GraphPlan) -> Task {
    Task::new(GraphPlan::decode(&plan.encode()).unwrap(), BuildOptions::new().memory(0)).unwrap()
}

fn packed(store: &Store) -> Vec<u8> {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.copy("g", store.snapshot().unwrap().dataset("g").unwrap()).unwrap();
    writer.finish().unwrap()
}

fn put(store: &Store, builder: impl tersedb::DatasetBuilder) {
    let mut tx = store.write().unwrap();
    tx.put("g", builder).unwrap();
    tx.commit().unwrap();
}

fn rich() -> Shape {
    Shape {
        directed: true,
        reverse: true,
        names: true,
        labels: true,
        weights: true,
        ..Shape::default()
    }
}

#[test]
fn a_pull_joins_shards_into_the_bytes_of_a_build_on_one_machine() {
    let mut rng = Rng::with_seed(1);
    for round in 0..72 {
        let [directed, reverse, names, weights, floats] = std::array::from_fn(|_| rng.bool());
        let (family, layout) = (
            round % 6,
            [Layout::Auto, Layout::Auto, Layout::Fast, Layout::Compact][round as usize / 6 % 4],
        );
        let (labels, floats) = (rng.u8(..4) == 0, floats && family < 5);
        let shape =
            Shape { directed, reverse, names, labels, weights, floats, layout, in_pieces: false };
        let (site, case) = (Site::new(), Case::random(shape, family, &mut rng));
        case.in_shards(&site.remote, &mut rng).publish(&site.remote).unwrap();
        site.pull().unwrap();
        put(&site.origin, case.on_one_machine());
        assert!(packed(&site.replica) == packed(&site.origin), "family {family}, {shape:?}");
    }
}

#[test]
fn an_update_of_a_joined_graph_moves_alone_and_is_read_with_its_shards() {
    let (site, mut rng) = (Site::new(), Rng::with_seed(2));
    let case = Case::random(rich(), 0, &mut rng);
    case.in_shards(&site.remote, &mut rng).publish(&site.remote).unwrap();
    site.pull().unwrap();
    site.remote.pull(&site.origin, &[], IfExists::Refuse).unwrap();
    let mut update = GraphUpdate::new(&site.origin.snapshot().unwrap().graph("g").unwrap());
    update.remove(case.edge(&case.edges[0])).unwrap();
    update.add(Edge::new("new", "n1").label("d").weight(3)).unwrap();
    put(&site.origin, update);
    assert!(
        [site.push(), site.pull().unwrap()]
            .iter()
            .all(|moved| moved.files == 1 && moved.bytes < 1000)
    );
    assert!(packed(&site.replica) == packed(&site.origin));

    let (task, mut edges) = (task(&GraphPlan::find(&site.remote, "g").unwrap()), BTreeMap::new());
    let mut apply = |edge: &Edge, is_put: bool| {
        let ends = format!("{:?}", (&edge.source, &edge.label, &edge.target));
        _ = if is_put { edges.insert(ends, edge.weight) } else { edges.remove(&ends) };
        ControlFlow::Continue(())
    };
    (0..task.outline().unwrap().unwrap().ranges)
        .for_each(|at| task.read_range(at, false, &mut |edge| apply(edge, true)).unwrap());
    [false, true]
        .into_iter()
        .for_each(|puts| task.read_changes(puts, &mut |edge| apply(edge, puts)).unwrap());
    let graph = site.origin.snapshot().unwrap().graph("g").unwrap();
    let stored = graph.edges().map(|edge| {
        let [source, target] = [edge.source, edge.target].map(|node| graph.key(node).unwrap());
        (format!("{:?}", (source, graph.label_name(edge.label.unwrap()), target)), edge.weight)
    });
    assert!(edges == stored.collect());
}

#[test]
fn a_build_publishes_nothing_over_a_change_or_after_a_prune() {
    let (site, mut rng) = (Site::new(), Rng::with_seed(3));
    let case = Case::random(rich(), 4, &mut rng);
    let plan = case.in_shards(&site.remote, &mut rng);
    commit(&site.origin, &[("g", &[1])]);
    site.push();
    assert_fails(plan.publish(&site.remote), "somebody else changed it");

    let plan = case.in_shards(&site.remote, &mut rng);
    site.remote.prune(Duration::ZERO).unwrap();
    assert_fails(plan.publish(&site.remote), "were pruned");
    site.sync();

    let plan = case.in_shards(&site.remote, &mut rng);
    commit(&site.origin, &[("other", &[1])]);
    site.push();
    plan.publish(&site.remote).unwrap();
    assert_eq!(site.pull().unwrap().changed, ["g", "other"]);
}

#[test]
fn shards_that_are_listed_wrongly_are_refused() {
    let (site, mut rng) = (Site::new(), Rng::with_seed(5));
    Case::random(rich(), 0, &mut rng)
        .in_shards(&site.remote, &mut rng)
        .publish(&site.remote)
        .unwrap();
    let sound = site.manifest();
    let shards = &sound["datasets"]["g"]["base"]["shards"];
    let twice = |role: &str| serde_json::json!([shards[role][0], shards[role][0]]);
    for (pointer, value) in [
        ("nodes", twice("nodes")),
        ("outgoing", twice("outgoing")),
        ("outgoing/0", shards["nodes"][0]["object"].clone()),
        ("nodes/0/keys", u64::MAX.into()),
        ("names", false.into()),
        ("directed", false.into()),
        ("weights", "float".into()),
        ("labels", ().into()),
        ("layout", "other".into()),
    ] {
        let mut manifest = sound.clone();
        *manifest.pointer_mut(&format!("/datasets/g/base/shards/{pointer}")).unwrap() = value;
        site.set_manifest(manifest);
        let outcome = site.pull();
        assert!(matches!(outcome, Err(Error::Damaged { .. })), "{pointer}: {outcome:?}");
    }
}

/// The name that the format gives to an object that is no layer, and holds the dataset `g`.
fn digest(segment: &[u8]) -> String {
    let (front, row) = segment[..segment.len() - 33].split_last_chunk::<32>().unwrap();
    let word = |at: usize| u64::from_le_bytes(row[at..at + 8].try_into().unwrap()) as usize;
    let (table, checksums) = front[64 + word(0)..].split_at(128 * word(8));
    let runs = [b"g", &row[..], table, checksums]
        .map(|run| [&(run.len() as u64).to_le_bytes(), run].concat());
    let hash = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, &runs.concat());
    hash.as_ref()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn no_shard_with_sound_checksums_makes_a_pull_panic() {
    let (mut rng, mut outcomes) = (Rng::with_seed(4), [0; 2]);
    for (shape, family) in [
        (Shape { weights: true, ..Shape::default() }, 1),
        (rich(), 4),
        (Shape { directed: true, ..Shape::default() }, 2),
    ] {
        let site = Site::new();
        Case::random(shape, family, &mut rng)
            .in_shards(&site.remote, &mut rng)
            .publish(&site.remote)
            .unwrap();
        // As in format 1, an object is named by its outline, which is quicker to forge.
        let outlined =
            regex_lite::Regex::new(r#""file":"\w+(-\w+.seg)","outline":"(\w+)""#).unwrap();
        let sound =
            outlined.replace_all(&site.manifest().to_string(), r#""file":"$2$1""#).into_owned();
        for path in site.objects() {
            let name = digest(&fs::read(&path).unwrap())
                + &path.file_name().unwrap().to_str().unwrap()[32..];
            fs::rename(&path, path.with_file_name(name)).unwrap();
        }
        let objects = site.objects();
        for _ in 0..150 {
            let path = rng.choice(&objects).unwrap();
            let mut bytes = fs::read(path).unwrap();
            let (old, end) = (digest(&bytes), bytes.len() - 129);
            for _ in 0..rng.usize(1..6) {
                let at = if rng.bool() {
                    rng.usize(64..end)
                } else {
                    rng.usize(end.saturating_sub(900).max(64)..end)
                };
                bytes[at] ^= 1 << rng.u8(..8);
            }
            reseal(&mut bytes);
            fs::write(path.to_str().unwrap().replace(&old, &digest(&bytes)), &bytes).unwrap();
            site.set_manifest(sound.replace(&old, &digest(&bytes)));
            outcomes
                [usize::from(site.remote.pull(&site.replica, &[], IfExists::Replace).is_ok())] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}

#[test]
fn the_golden_remote_is_pulled_as_it_was_written() {
    let (site, golden) =
        (Site::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/remote"));
    Remote::new(golden.to_str().unwrap())
        .unwrap()
        .pull(&site.replica, &[], IfExists::Refuse)
        .unwrap();
    site.replica.verify().unwrap();
    let snapshot = site.replica.snapshot().unwrap();
    assert_eq!(Vec::from_iter(snapshot.set("primes").unwrap().iter()), [2, 3, 5, 7]);
    // Node i of 200 has an edge of weight i to 3i mod 200. `rail` names its nodes, and labels by parity.
    for (name, spell) in [
        ("ring", (|id| id.into()) as fn(u64) -> NodeKey<'static>),
        ("rail", |id| format!("n{id}").into()),
    ] {
        let graph = snapshot.graph(name).unwrap();
        assert_eq!((graph.node_count(), graph.edge_count()), (200, 200));
        for id in 0..200 {
            let [source, target] = [id, id * 3 % 200].map(|id| graph.node(spell(id)).unwrap());
            let edge = graph.edges_of(source).next().unwrap();
            let label = graph.label(["even", "odd"][id as usize % 2]);
            assert_eq!(
                (edge.target, edge.label, edge.weight),
                (target, label, Some(Weight::Int(id as i64)))
            );
            assert!(graph.incoming().unwrap().has_edge(target, source));
        }
    }
}
