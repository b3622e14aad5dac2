//! The parallel algorithms on graphs so large that they share out their work, against plain searches.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use fastrand::Rng;
use tersedb::{Edge, Graph, GraphBuilder, NodeId, PageRank};

use super::algorithms::node;
use super::model::{LAYOUTS, builder, roads, skewed, stored, uniform};

/// Each graph, with its weighted lists.
fn for_each_graph(check: impl Fn(&Graph, &[Vec<(usize, u64)>])) {
    const NODES: u64 = 20_000;
    let mut rng = Rng::with_seed(4);
    for shape in 0..9 {
        let (directed, reverse) = (shape % 3 > 0, shape % 3 == 2);
        let ends = match shape / 3 {
            0 => skewed(&mut rng, NODES, 170_000),
            1 => uniform(&mut rng, NODES, 40_000),
            _ => roads(&mut rng, NODES),
        };
        let ends = ends.into_iter().filter(|&(u, v)| u.max(v) < NODES && (directed || u <= v));
        let edges = BTreeMap::from_iter(ends.map(|ends| (ends, rng.u64(..4) << rng.u32(..12))));
        let mut graph = builder(directed, LAYOUTS[(shape + shape / 3) % 3]);
        graph = if reverse { graph.with_reverse() } else { graph };
        graph.add_nodes(0..=NODES - 1).unwrap();
        graph.extend(edges.iter().map(|(&(u, v), &weight)| Edge::new(u, v).weight(weight as i64)));
        let mut lists = vec![Vec::new(); NODES as usize];
        for (&(u, v), &weight) in &edges {
            lists[u as usize].push((v as usize, weight));
            lists[v as usize].extend((!directed).then_some((u as usize, weight)));
        }
        check(&stored(graph), &lists);
    }
}

fn dijkstra(lists: &[Vec<(usize, u64)>], start: usize, length: fn(u64) -> u64) -> Vec<u64> {
    let (mut totals, mut queue) =
        (vec![u64::MAX; lists.len()], BinaryHeap::from([Reverse((0, start))]));
    while let Some(Reverse((total, u))) = queue.pop() {
        if total < totals[u] {
            totals[u] = total;
            queue.extend(lists[u].iter().map(|&(v, weight)| Reverse((total + length(weight), v))));
        }
    }
    totals
}

#[test]
fn depths_and_distances_are_those_of_a_plain_search() {
    for_each_graph(|graph, lists| {
        let (all, hub) =
            (graph.analysis(), (0..lists.len()).max_by_key(|&u| lists[u].len()).unwrap());
        let depths = dijkstra(lists, hub, |_| 1);
        for most in [0, 2, u64::MAX] {
            let expected = depths.iter().map(|&depth| if depth > most { u64::MAX } else { depth });
            assert!(all.depths(node(hub), most).unwrap().into_iter().eq(expected));
        }
        let float = |total| if total == u64::MAX { f64::INFINITY } else { total as f64 };
        let expected = dijkstra(lists, hub, |weight| weight).into_iter().map(float);
        assert!(all.distance_table(node(hub)).unwrap().into_iter().eq(expected));
    });
}

/// For each node in turn that has none, the nodes that it reaches without passing one that has.
fn leaders(
    lists: &[Vec<usize>],
    order: impl Iterator<Item = usize>,
    left: &mut Vec<usize>,
) -> Vec<Option<NodeId>> {
    let mut leaders = vec![None; lists.len()];
    for start in order {
        let (mut stack, first) =
            (Vec::from_iter(leaders[start].is_none().then_some((start, 0))), left.len());
        leaders[start].get_or_insert(node(start));
        while let Some((u, at)) = stack.pop() {
            let Some(&v) = lists[u].get(at) else {
                left.push(u);
                continue;
            };
            stack.push((u, at + 1));
            stack.extend(leaders[v].is_none().then_some((v, 0)));
            leaders[v].get_or_insert(node(start));
        }
        let smallest = left[first..].iter().copied().min().map(node);
        left[first..].iter().for_each(|&u| leaders[u] = smallest);
    }
    leaders
}

#[test]
fn components_are_those_of_kosaraju() {
    for_each_graph(|graph, lists| {
        let [mut forward, mut backward, mut both] = [(); 3].map(|()| vec![Vec::new(); lists.len()]);
        for (u, v) in
            lists.iter().enumerate().flat_map(|(u, list)| list.iter().map(move |arc| (u, arc.0)))
        {
            forward[u].push(v);
            backward[v].push(u);
            both[u].push(v);
            both[v].push(u);
        }
        let mut order = Vec::new();
        leaders(&forward, 0..lists.len(), &mut order);
        let strong = leaders(&backward, order.into_iter().rev(), &mut Vec::new());
        let weak = leaders(&both, 0..lists.len(), &mut Vec::new());
        for (found, expected) in
            [(graph.analysis().strong_components().unwrap(), strong), (graph.components(), weak)]
        {
            assert!(graph.nodes().map(|u| found.smallest(u)).eq(expected));
        }
    });
}

#[test]
fn gradients_and_pushes_come_to_the_limit_of_power_iteration() {
    for_each_graph(|graph, _| {
        let all = graph.analysis();
        for settings in [PageRank::new(), PageRank::new().from_nodes([node(0), node(7)])] {
            let exact = all.page_rank(&settings.clone().iterations(150)).unwrap().scores;
            let settled = all.page_rank(&settings).unwrap();
            let error: f64 = exact.iter().zip(&settled.scores).map(|(a, b)| (a - b).abs()).sum();
            assert!(settled.converged && error < 1e-8, "{error}");
        }
        for weighted in [false, true] {
            let settings = PageRank::new().from_nodes([node(7)]).weighted(weighted);
            let exact = all.page_rank(&settings).unwrap().scores;
            let near = all.local_page_rank(&settings.clone().tolerance(1e-9)).unwrap();
            assert!(near.is_sorted_by(|a, b| a.1 >= b.1));
            assert!(near.iter().all(|&(u, score)| score < exact[u.index() as usize] + 1e-8));
            assert!(near.iter().map(|own| own.1).sum::<f64>() > 0.999);
            assert!(all.local_page_rank(&settings.tolerance(1e-2)).unwrap().len() < 2000);
        }
    });
}

#[test]
fn small_components_do_not_hold_back_page_rank() {
    // Power iteration needs over 100 passes here, as a path of three nodes swings from side to side.
    let (mut rng, mut builder) = (Rng::with_seed(8), GraphBuilder::undirected());
    builder.extend((0..20_000).map(|_| (rng.u64(..2000), rng.u64(..2000))));
    builder.extend((1000..1100u64).flat_map(|k| [(3 * k, 3 * k + 1), (3 * k + 1, 3 * k + 2)]));
    builder.extend((2000..2100u64).map(|k| (2 * k, 2 * k + 1)));
    let graph = stored(builder);
    for (damping, most) in [(0.0, 1), (0.85, 25), (0.999, 40)] {
        let ranking = graph.analysis().page_rank(&PageRank::new().damping(damping)).unwrap();
        assert!(ranking.converged && ranking.iterations <= most, "{}", ranking.iterations);
    }
}
