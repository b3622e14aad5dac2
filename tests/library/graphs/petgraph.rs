//! Every algorithm of petgraph that takes our graphs, beside the same call on petgraph's own.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, RandomState};

use fastrand::Rng;
use petgraph::algo::articulation_points::articulation_points;
use petgraph::algo::floyd_warshall::floyd_warshall_path;
use petgraph::algo::{self};
use petgraph::data::Element;
use petgraph::dot::{Config, Dot};
use petgraph::graph::NodeIndex;
use petgraph::visit::*;
use petgraph::{Directed, EdgeType, Undirected};
use tersedb::{Edge, Graph, GraphBuilder, NodeId, Repeats};

use super::model::{stored, uniform};

type Answers = BTreeMap<&'static str, String>;

/// What algorithms say that follow neighbours, with each node as its index.
fn answers<G>(g: G) -> Answers
where
    G: IntoEdgesDirected + IntoNodeReferences + Data<EdgeWeight = f64, NodeWeight = ()>,
    G: NodeCompactIndexable
        + EdgeCount
        + EdgeIndexable
        + Visitable
        + GetAdjacencyMatrix
        + GraphProp,
    G::NodeId: Eq + Hash + std::fmt::Debug,
    G::EdgeId: Eq + Hash,
{
    let index = |node| NodeIndexable::to_index(&g, node);
    let [first, last] = [0, g.node_count() - 1].map(|at| NodeIndexable::from_index(&g, at));
    let cost = |edge: G::EdgeRef| *edge.weight();
    let list = |nodes: Vec<G::NodeId>| Vec::from_iter(nodes.into_iter().map(index));
    let sets = |sets: Vec<Vec<_>>| {
        BTreeSet::from_iter(sets.into_iter().map(list).map(BTreeSet::from_iter))
    };
    let keyed =
        |costs: Vec<(_, f64)>| BTreeMap::from_iter(costs.into_iter().map(|(u, c)| (index(u), c)));
    let total = |tree: &mut dyn Iterator<Item = Element<(), f64>>| -> f64 {
        tree.map(|part| if let Element::Edge { weight, .. } = part { weight } else { 0.0 }).sum()
    };
    let ends = |edge: G::EdgeRef| (index(edge.source()), index(edge.target()));
    let targets = [last].into_iter().collect();

    let mut all = Answers::new();
    let mut say = |name, answer: &dyn std::fmt::Debug| all.insert(name, format!("{answer:?}"));
    say("articulation_points", &sets(vec![Vec::from_iter(articulation_points(g))]));
    say(
        "astar",
        &algo::astar(g, first, |u| u == last, cost, |_| 0.0).map(|(c, path)| (c, list(path))),
    );
    say("bellman_ford", &algo::bellman_ford(g, first).map(|paths| paths.distances));
    say("bidirectional_dijkstra", &algo::bidirectional_dijkstra(g, first, last, cost));
    let reached = algo::dijkstra::with_dynamic_goal(g, first, |&u| u == last, cost);
    say("with_dynamic_goal", &reached.scores.get(&last));
    say("bridges", &BTreeSet::from_iter(algo::bridges(g).map(ends)));
    say("connected_components", &algo::connected_components(g));
    say("dijkstra", &keyed(Vec::from_iter(algo::dijkstra(g, first, None, cost))));
    let dominators = algo::dominators::simple_fast(g, first);
    say(
        "dominators",
        &Vec::from_iter(g.node_identifiers().map(|u| dominators.immediate_dominator(u).map(index))),
    );
    say("dsatur_coloring", &algo::dsatur_coloring(g).1);
    say("find_negative_cycle", &algo::find_negative_cycle(g, first).map(list));
    say("greedy_matching", &algo::greedy_matching(g).len());
    say("has_path_connecting", &algo::has_path_connecting(g, last, first, None));
    say("is_bipartite_undirected", &algo::is_bipartite_undirected(g, first));
    say("is_cyclic_directed", &algo::is_cyclic_directed(g));
    say("is_cyclic_undirected", &algo::is_cyclic_undirected(g));
    say("johnson", &algo::johnson(g, cost).map(|costs| costs.get(&(last, first)).copied()));
    say("k_shortest_path", &keyed(Vec::from_iter(algo::k_shortest_path(g, first, None, 2, cost))));
    say("kosaraju_scc", &sets(algo::kosaraju_scc(g)));
    say("min_spanning_tree", &total(&mut algo::min_spanning_tree(g)));
    say("min_spanning_tree_prim", &total(&mut algo::min_spanning_tree_prim(g)));
    say("page_rank", &algo::page_rank(g, 0.85, 5));
    say(
        "simple_paths",
        &sets(algo::all_simple_paths::<_, _, RandomState>(g, first, last, 0, Some(3)).collect()),
    );
    say(
        "simple_paths_multi",
        &sets(
            algo::all_simple_paths_multi::<_, _, RandomState>(g, first, &targets, 0, Some(3))
                .collect(),
        ),
    );
    say("spfa", &algo::spfa(g, first, cost).map(|paths| paths.distances));
    say("tarjan_scc", &sets(algo::tarjan_scc(g)));
    say("toposort", &algo::toposort(g, None).map(list).ok());
    say("Bfs", &list(Bfs::new(g, first).iter(g).collect()));
    say("Dfs", &list(Dfs::new(g, first).iter(g).collect()));
    say("DfsPostOrder", &list(DfsPostOrder::new(g, first).iter(g).collect()));
    say("Topo", &list(Topo::new(g).iter(g).collect()));
    // These two are defined only where every edge leads both ways.
    if g.edge_references().all(|edge| g.neighbors(edge.target()).any(|back| back == edge.source()))
    {
        say(
            "maximal_cliques",
            &sets(algo::maximal_cliques(g).into_iter().map(Vec::from_iter).collect()),
        );
        say("maximum_matching", &algo::maximum_matching(g).len());
    }
    all
}

/// What algorithms say that go by the direction in a graph's type.
fn answers_by_type<G, T: EdgeType>(g: G, other: &petgraph::Graph<(), f64, T>) -> Answers
where
    G: IntoEdgesDirected + IntoNodeReferences + Data<EdgeWeight = f64, NodeWeight = ()>,
    G: NodeCompactIndexable + EdgeCount + GetAdjacencyMatrix + GraphProp<EdgeType = T>,
    G::NodeId: Eq + Hash,
{
    let costs = algo::floyd_warshall(g, |edge| *edge.weight()).unwrap();
    let costs = costs.into_iter().map(|((u, v), cost)| ((g.to_index(u), g.to_index(v)), cost));
    let dot = format!("{:?}", Dot::with_config(g, &[Config::NodeIndexLabel]));
    let mut steps = floyd_warshall_path(g, |edge| *edge.weight()).unwrap().1;
    steps.truncate(1);
    Answers::from([
        ("floyd_warshall", format!("{:?}", BTreeMap::from_iter(costs))),
        ("floyd_warshall_path", format!("{steps:?}")),
        ("is_isomorphic", algo::is_isomorphic(g, other).to_string()),
        ("is_isomorphic_subgraph", algo::is_isomorphic_subgraph(other, g).to_string()),
        ("Dot", format!("{:?}", BTreeSet::from_iter(dot.lines()))),
    ])
}

/// The same random graph twice. Its weights differ, so that no two paths tie.
fn twins<T: EdgeType>(
    seed: u64,
    mut builder: GraphBuilder,
) -> (Graph, petgraph::Graph<(), f64, T>) {
    let mut rng = Rng::with_seed(seed);
    let (nodes, count) = (rng.u64(2..12), rng.usize(..30));
    if seed % 7 < 3 {
        builder = builder.with_repeats(Repeats::Keep);
    }
    builder.add_nodes(0..=nodes - 1).unwrap();
    for ((u, v), power) in uniform(&mut rng, nodes, count).into_iter().zip(0..) {
        // Every third graph has no cycle, and only every other one has loops.
        let (u, v) = if seed.is_multiple_of(3) { (u.min(v), u.max(v)) } else { (u, v) };
        if u != v || seed.is_multiple_of(2) {
            builder.add(Edge::new(u, v).weight(2f64.powi(power))).unwrap();
        }
    }
    let (ours, mut theirs) = (stored(builder), petgraph::Graph::default());
    // Some are views, of the edges or of the nodes.
    let ours = match seed % 5 {
        0 if ours.edge_count() > 0 => ours.filter(&"weight > 20".parse().unwrap()).unwrap(),
        1 if nodes > 3 => ours.subgraph(ours.nodes().filter(|node| node.index() != 1)),
        _ => ours,
    };
    ours.nodes().for_each(|_| _ = theirs.add_node(()));
    // petgraph lists the last edge first, so its neighbours ascend as ours do.
    let index = |node: NodeId| NodeIndex::new(node.index() as usize);
    for edge in Vec::from_iter(ours.edges()).into_iter().rev() {
        theirs.add_edge(index(edge.source), index(edge.target), edge.weight.unwrap().to_f64());
    }
    (ours, theirs)
}

#[track_caller]
fn assert_same(ours: Answers, theirs: &Answers, ignored: &[&str], seed: u64) {
    assert!(ours.keys().eq(theirs.keys()));
    for (name, answer) in ours.iter().filter(|(name, _)| !ignored.contains(name)) {
        assert_eq!(*answer, theirs[name], "{name}, seed {seed}");
    }
}

#[test]
fn a_directed_graph_gives_the_answers_of_petgraphs_own() {
    for seed in 0..200 {
        for builder in [GraphBuilder::directed(), GraphBuilder::directed().with_reverse()] {
            let (ours, theirs) = twins::<Directed>(seed, builder);
            assert_same(answers(&ours), &answers(&theirs), &[], seed);
            assert_same(
                answers_by_type(&ours, &theirs),
                &answers_by_type(&theirs, &theirs),
                &[],
                seed,
            );
            assert!(ours.as_undirected().is_none());
            // A flow needs directed edges: on others, petgraph's search for it does not end.
            let flow = algo::dinics(&theirs, NodeIndex::new(0), NodeIndex::new(1)).0;
            assert_eq!(algo::dinics(&ours, NodeId::new(0), NodeId::new(1)).0, flow);
        }
    }
}

#[test]
fn an_undirected_graph_gives_the_answers_of_petgraphs_own() {
    // petgraph lists a node's larger neighbours before its smaller ones, and these follow that order.
    const BY_ORDER: [&str; 4] = ["Bfs", "Dfs", "DfsPostOrder", "greedy_matching"];
    for seed in 0..200 {
        let (ours, theirs) = twins::<Undirected>(seed, GraphBuilder::undirected());
        let view = ours.as_undirected().unwrap();
        assert_same(answers(view), &answers(&theirs), &BY_ORDER, seed);
        assert_same(answers_by_type(view, &theirs), &answers_by_type(&theirs, &theirs), &[], seed);
        assert_same(answers(&ours), &answers(view), &[], seed);
    }
}
