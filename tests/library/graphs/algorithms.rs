//! The algorithms against their definitions.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use tersedb::{
    Adjacency, Analysis, Betweenness, Edge, Error, Graph, GraphBuilder, GraphUpdate, Leiden,
    NodeId, PageRank, Stage, Store, Weight,
};

use super::model::{LAYOUTS, builder, skewed, stored, uniform};

pub const NODES: usize = 40;

/// A source, a target and a weight.
pub type Link = (usize, usize, f64);

/// Each side of small graphs of every shape, with loops and lone nodes, and the arcs that it has.
pub fn for_each_side(mut check: impl FnMut(&Graph, Adjacency<'_>, &[Link])) {
    let (mut rng, folder) = (Rng::with_seed(1), tempfile::tempdir().unwrap());
    let store = Store::create(folder.path()).unwrap();
    for shape in 0..32 {
        let [directed, reverse, labeled, weighted, layered] =
            [1, 2, 4, 8, 16].map(|bit| shape & bit != 0);
        let count = [25, 60, 300][shape % 3];
        let mut edges = BTreeMap::new();
        for (u, v) in uniform(&mut rng, NODES as u64 - 3, count) {
            let (u, v) = if directed { (u, v) } else { (u.min(v), u.max(v)) };
            edges.insert(
                (u + 1, v + 1, labeled && rng.bool()),
                if weighted { rng.i64(0..9) } else { 1 },
            );
        }
        let edge = |(&(u, v, is_b), &weight): (&(u64, u64, bool), &i64)| {
            let mut edge = Edge::new(u, v);
            edge.label = labeled.then_some(if is_b { b"b".into() } else { b"a".into() });
            edge.weight = weighted.then_some(if reverse {
                Weight::Float(weight as f64)
            } else {
                weight.into()
            });
            edge
        };
        let in_base = if layered { edges.len() / 2 } else { edges.len() };
        let mut base = builder(directed, LAYOUTS[shape % 3]);
        base = if reverse { base.with_reverse() } else { base };
        base.add_nodes(1..=NODES as u64 - 1).unwrap();
        base.extend(edges.iter().take(in_base).map(edge));
        if !layered {
            base.add_node(0).unwrap();
        }
        let mut tx = store.write().unwrap();
        tx.put("g", base).and_then(|_| tx.commit()).unwrap();
        if layered {
            let mut tx = store.write().unwrap();
            let mut update = GraphUpdate::new(&tx.snapshot().unwrap().graph("g").unwrap());
            update.add_node(0).unwrap();
            edges.iter().skip(in_base).for_each(|pair| update.add(edge(pair)).unwrap());
            tx.put("g", update).and_then(|_| tx.commit()).unwrap();
        }
        let snapshot = store.snapshot().unwrap();
        assert_eq!(snapshot.dataset("g").unwrap().layers().unwrap().len(), usize::from(layered));
        let graph = snapshot.graph("g").unwrap();
        for (side, is_turned) in
            [(graph.outgoing(), false)].into_iter().chain(graph.incoming().map(|side| (side, true)))
        {
            let links = |only_b: bool| {
                let mut links = Vec::new();
                for (&(u, v, _), &weight) in edges.iter().filter(|((.., is_b), _)| *is_b || !only_b)
                {
                    let (u, v) =
                        if is_turned { (v as usize, u as usize) } else { (u as usize, v as usize) };
                    links.push((u, v, weight as f64));
                    links.extend((!directed && u != v).then_some((v, u, weight as f64)));
                }
                links
            };
            check(&graph, side, &links(false));
            graph.label("b").into_iter().for_each(|b| check(&graph, side.labeled(b), &links(true)));
        }
    }
}

pub fn node(index: usize) -> NodeId {
    NodeId::new(index as u64)
}

fn assert_near(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-13),
        "{found:?} is not {expected:?}"
    );
}

/// Floyd and Warshall's table.
pub fn all_distances(links: &[Link]) -> [[f64; NODES]; NODES] {
    let mut table = [[f64::INFINITY; NODES]; NODES];
    (0..NODES).for_each(|u| table[u][u] = 0.0);
    links.iter().for_each(|&(u, v, weight)| table[u][v] = weight.min(table[u][v]));
    for (via, u, v) in (0..NODES.pow(3)).map(|i| (i / NODES / NODES, i / NODES % NODES, i % NODES))
    {
        table[u][v] = table[u][v].min(table[u][via] + table[via][v]);
    }
    table
}

#[test]
fn page_rank_follows_its_definition() {
    for_each_side(|_, side, links| {
        for (starts, weighted) in
            [(&[][..], false), (&[], true), (&[3, 7, 3, 0], false), (&[5], true)]
        {
            let landings = BTreeSet::from_iter(if starts.is_empty() {
                Vec::from_iter(0..NODES)
            } else {
                starts.to_vec()
            });
            let jump = |u| f64::from(u8::from(landings.contains(&u))) / landings.len() as f64;
            let weight = |link: &Link| if weighted { link.2 } else { 1.0 };
            let totals = Vec::from_iter(
                (0..NODES)
                    .map(|u| links.iter().filter(|link| link.0 == u).map(weight).sum::<f64>()),
            );
            let mut scores = Vec::from_iter((0..NODES).map(jump));
            for _ in 0..5 {
                let stranded: f64 =
                    (0..NODES).filter(|&u| totals[u] == 0.0).map(|u| scores[u]).sum();
                let mut next =
                    Vec::from_iter((0..NODES).map(|u| (0.25 + 0.75 * stranded) * jump(u)));
                for link in links.iter().filter(|link| weight(link) > 0.0) {
                    next[link.1] += 0.75 * scores[link.0] * weight(link) / totals[link.0];
                }
                scores = next;
            }
            let settings = PageRank::new()
                .damping(0.75)
                .weighted(weighted)
                .from_nodes(starts.iter().map(|&u| node(u)));
            assert_near(
                &side.analysis().page_rank(&settings.clone().iterations(5)).unwrap().scores,
                &scores,
            );
            let settled = side.analysis().page_rank(&settings).unwrap();
            assert!(settled.converged && settled.iterations < 80);
            assert_near(&[settled.scores.iter().sum()], &[1.0]);
            let hurried = settings.most_iterations(settled.iterations - 1);
            assert!(!side.analysis().page_rank(&hurried).unwrap().converged);
        }
    });
}

#[test]
fn distances_paths_and_components_follow_their_definitions() {
    for_each_side(|_, side, links| {
        let both_ways = Vec::from_iter(
            links.iter().flat_map(|&(u, v, weight)| [(u, v, weight), (v, u, weight)]),
        );
        let (table, undirected, analysis) =
            (all_distances(links), all_distances(&both_ways), side.analysis());
        let (weak, strong) =
            (analysis.components().unwrap(), analysis.strong_components().unwrap());
        for u in 0..NODES {
            let smallest = |table: &[[f64; NODES]; NODES]| {
                (0..NODES).find(|&v| (table[u][v] + table[v][u]).is_finite()).map(node)
            };
            assert_eq!(
                (weak.smallest(node(u)), strong.smallest(node(u))),
                (smallest(&undirected), smallest(&table))
            );

            let reached = Vec::from_iter(
                analysis
                    .distances(node(u))
                    .unwrap()
                    .into_iter()
                    .map(|(v, total)| (v, total.to_f64())),
            );
            assert!(reached.is_sorted_by_key(|(_, total)| *total));
            let expected = Vec::from_iter(
                (0..NODES).map(|v| (node(v), table[u][v])).filter(|(_, total)| total.is_finite()),
            );
            assert_eq!(
                (reached.len(), BTreeMap::from_iter(reached)),
                (expected.len(), BTreeMap::from_iter(expected))
            );

            assert_eq!(analysis.distance_table(node(u)).unwrap(), table[u]);

            let v = u * 7 % NODES;
            let path = analysis.lightest_path(node(u), node(v)).unwrap();
            assert_eq!(
                path.as_ref().map_or(f64::INFINITY, |(_, total)| total.to_f64()),
                table[u][v]
            );
            if let Some((path, _)) = path {
                let lightest = |&[a, b]: &[NodeId; 2]| {
                    let joining =
                        links.iter().filter(|link| (node(link.0), node(link.1)) == (a, b));
                    joining.map(|link| link.2).fold(f64::INFINITY, f64::min)
                };
                assert!(path[0] == node(u) && path.ends_with(&[node(v)]));
                assert_eq!(path.array_windows().map(lightest).sum::<f64>(), table[u][v]);
            }
        }
        assert_eq!(
            strong.count(),
            (0..NODES).filter(|&u| strong.smallest(node(u)) == Some(node(u))).count() as u64
        );
    });
}

#[test]
fn triangles_and_clustering_follow_their_definitions() {
    for_each_side(|_, side, links| {
        let arcs =
            BTreeSet::from_iter(links.iter().map(|link| (link.0, link.1)).filter(|(u, v)| u != v));
        let joins = |u, v| arcs.contains(&(u, v)) || arcs.contains(&(v, u));
        let (mut triangles, mut clustering) = (Vec::new(), Vec::new());
        for u in 0..NODES {
            let around = Vec::from_iter((0..NODES).filter(|&v| joins(u, v)));
            let pairs = || {
                around
                    .iter()
                    .flat_map(|&v| around.iter().map(move |&w| (v, w)))
                    .filter(|(v, w)| v != w)
            };
            triangles.push(pairs().filter(|&(v, w)| joins(v, w)).count() as u64 / 2);
            clustering.push(
                pairs().filter(|pair| arcs.contains(pair)).count() as f64
                    / pairs().count().max(1) as f64,
            );
        }
        assert_eq!(side.analysis().triangles().unwrap(), triangles);
        assert_near(&side.analysis().clustering().unwrap(), &clustering);
    });
}

#[test]
fn communities_follow_their_definition() {
    for_each_side(|graph, side, links| {
        let mut communities = Vec::from_iter((0..NODES).map(node));
        for iterations in 0..5 {
            assert_eq!(side.analysis().communities(iterations).unwrap(), communities);
            let mut votes = vec![BTreeMap::<NodeId, i64>::new(); NODES];
            for &(u, v, _) in links {
                *votes[u].entry(communities[v]).or_default() += 1;
                if graph.is_directed() {
                    *votes[v].entry(communities[u]).or_default() += 1;
                }
            }
            for (community, votes) in communities.iter_mut().zip(votes) {
                *community = votes
                    .into_iter()
                    .min_by_key(|&(other, count)| (-count, other))
                    .map_or(*community, |winner| winner.0);
            }
        }
    });
}

#[cfg(feature = "petgraph")]
#[test]
fn strong_components_and_distances_agree_with_petgraph() {
    use petgraph::algo::{dijkstra, kosaraju_scc};
    let mut rng = Rng::with_seed(2);
    let edges = BTreeMap::from_iter(
        uniform(&mut rng, 3000, 4500).into_iter().map(|ends| (ends, rng.f64())),
    );
    let mut ours = GraphBuilder::directed();
    ours.add_nodes(0..=2999).unwrap();
    ours.extend(edges.iter().map(|(&(u, v), &weight)| Edge::new(u, v).weight(weight)));
    let ours = stored(ours);
    let theirs = petgraph::Graph::<(), f64>::from_edges(
        edges.iter().map(|(&(u, v), &weight)| (u as u32, v as u32, weight)),
    );
    let strong = ours.analysis().strong_components().unwrap();
    for members in kosaraju_scc(&theirs) {
        let smallest = *members.iter().min().unwrap();
        assert!(members.iter().all(|member| strong.smallest(node(member.index())) == Some(node(smallest.index()))));
        if members.len() > 1 {
            let expected = dijkstra(&theirs, smallest, None, |edge| *edge.weight());
            let expected =
                expected.into_iter().map(|(v, total)| (node(v.index()), Weight::Float(total)));
            assert_eq!(
                BTreeMap::from_iter(ours.analysis().distances(node(smallest.index())).unwrap()),
                BTreeMap::from_iter(expected)
            );
        }
    }
}

/// Large enough for many tasks, and without incoming edges.
fn large() -> Graph {
    let mut rng = Rng::with_seed(3);
    let mut builder = GraphBuilder::directed();
    builder.extend(
        skewed(&mut rng, 30_000, 160_000)
            .into_iter()
            .map(|(u, v)| Edge::new(u, v).weight(rng.f64())),
    );
    stored(builder)
}

type Algorithm = fn(&Analysis<'_>) -> tersedb::Result<String>;

const ALGORITHMS: [Algorithm; 17] = [
    |all| Ok(format!("{:?}", all.depths(node(0), u64::MAX)?)),
    |all| Ok(format!("{:?}", all.distance_table(node(0))?)),
    |all| Ok(format!("{:?}", all.cores()?)),
    |all| Ok(format!("{:?}", all.leiden(&Leiden::new().weighted(true).seed(1))?)),
    |all| Ok(format!("{:?}", all.betweenness(&Betweenness::new().samples(9).seed(1))?)),
    |all| {
        Ok(format!("{:?}", all.betweenness(&Betweenness::new().samples(3).weighted(true).seed(1))?))
    },
    |all| Ok(format!("{:?}", all.local_page_rank(&PageRank::new().from_nodes([node(0)]))?)),
    |all| Ok(format!("{:?}", all.page_rank(&PageRank::new().tolerance(1e-2))?)),
    |all| Ok(format!("{:?}", all.page_rank(&PageRank::new().weighted(true).iterations(3))?)),
    |all| {
        all.components().map(|parts| {
            format!("{:?}", Vec::from_iter((0..30_000).map(|u| parts.smallest(node(u)))))
        })
    },
    |all| Ok(format!("{:?}", all.strong_components()?)),
    |all| Ok(format!("{:?}", all.distances(node(0))?)),
    |all| Ok(format!("{:?}", all.triangles()?)),
    |all| Ok(format!("{:?}", all.clustering()?)),
    |all| Ok(format!("{:?}", all.communities(3)?)),
    |all| {
        Ok(format!(
            "{:?}",
            all.sampler([9, 4]).seed(1).sample(&Vec::from_iter((0..3000).map(node)))?
        ))
    },
    |all| {
        Ok(format!(
            "{:?}",
            all.walker(6).node2vec(2.0, 0.5).seed(1).walks(&Vec::from_iter((0..3000).map(node)))?
        ))
    },
];

#[test]
fn the_threads_and_the_budget_change_no_result() {
    let graph = large();
    let [one, five] =
        [1, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for (number, algorithm) in ALGORITHMS.into_iter().enumerate() {
        let expected = one.install(|| algorithm(&graph.analysis())).unwrap();
        assert!(
            five.install(|| algorithm(&graph.analysis().memory(1))).unwrap() == expected,
            "{number}"
        );
    }
}

#[test]
fn every_algorithm_reports_progress_and_stops_when_told() {
    let graph = large();
    let one = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (number, algorithm) in ALGORITHMS.into_iter().enumerate() {
        let calls = AtomicU64::new(0);
        let analysis = graph.analysis().on_progress(|progress| {
            assert!(progress.done <= progress.total);
            if calls.fetch_add(1, Relaxed) == 0 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        assert!(
            matches!(one.install(|| algorithm(&analysis)), Err(Error::Cancelled { .. })),
            "{number}"
        );
        assert_eq!(calls.load(Relaxed), 2);
    }
    let unless_reversing = graph.analysis().on_progress(|progress| match progress.stage {
        Stage::Reversing => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    assert!(unless_reversing.triangles().is_err() && unless_reversing.components().is_ok());
}

#[test]
fn a_long_cycle_needs_no_deep_stack() {
    const LEN: u64 = 300_000;
    let mut builder = GraphBuilder::directed();
    builder.extend((0..LEN).map(|u| (u, (u + 1) % LEN)));
    let graph = builder.build().unwrap();
    assert_eq!(graph.analysis().strong_components().unwrap().count(), 1);
    assert_eq!(
        graph.analysis().lightest_path(node(1), node(0)).unwrap().unwrap().1,
        Weight::Int(LEN as i64 - 1)
    );
}

#[test]
fn nodes_without_edges_cost_a_search_nothing_and_a_table_too_large_is_refused() {
    let mut builder = GraphBuilder::directed();
    builder.add_nodes(0..=(1 << 40) - 1).unwrap();
    builder.extend([(5, 1 << 39), (1 << 39, 5), (5, 9)]);
    let graph = builder.build().unwrap();
    assert_eq!(graph.analysis().strong_components().unwrap().count(), (1 << 40) - 1);
    assert_eq!(graph.components().count(), (1 << 40) - 2);
    assert_eq!(graph.analysis().distances(node(5)).unwrap().len(), 3);
    assert!(
        graph.analysis().triangles().unwrap_err().to_string().contains("more memory than is free")
    );
}

#[test]
fn a_graph_without_nodes_has_empty_results() {
    let graph = GraphBuilder::directed().build().unwrap();
    let all = graph.analysis();
    assert!(
        all.page_rank(&PageRank::new()).unwrap().scores.is_empty()
            && all.communities(3).unwrap().is_empty()
    );
    assert!(
        all.cores().unwrap().is_empty() && all.leiden(&Leiden::new()).unwrap().smallest.is_empty()
    );
    assert!(all.betweenness(&Betweenness::new()).unwrap().is_empty());
    assert!(all.clustering().unwrap().is_empty() && all.strong_components().unwrap().count() == 0);
}

#[test]
fn bad_weights_starts_and_settings_are_named() {
    let with_weights = |weights: [Weight; 2]| {
        let mut builder = GraphBuilder::directed();
        builder.extend([
            Edge::new("a", "b").label("x").weight(weights[0]),
            Edge::new("b", "c").label("y").weight(weights[1]),
        ]);
        builder.build().unwrap()
    };
    let says = |error: Option<Error>, words: &str| {
        assert!(error.as_ref().unwrap().to_string().contains(words), "{error:?}")
    };
    for (weight, words) in [
        (-1.5, r#""b" to "c" has the weight -1.5"#),
        (f64::NAN, "NaN"),
        (f64::INFINITY, "infinite"),
    ] {
        let graph = with_weights([1.0.into(), weight.into()]);
        let all = graph.analysis();
        says(all.page_rank(&PageRank::new().weighted(true)).err(), words);
        says(all.sampler([1]).weighted(true).sample(&[node(0)]).err(), words);
        says(all.walker(2).weighted(true).walks(&[node(0)]).err(), words);
        assert_eq!(all.lightest_path(node(0), node(1)).is_ok(), weight > 0.0);
        assert_eq!(
            graph.labeled(graph.label("x").unwrap()).analysis().distances(node(0)).unwrap().len(),
            2
        );
    }
    let graph = with_weights([i64::MAX.into(), 1.into()]);
    let all = graph.analysis();
    assert_eq!(all.lightest_path(node(0), node(1)).unwrap().unwrap().1, Weight::Int(i64::MAX));
    says(all.distances(node(0)).err(), "2^63");
    says(all.distances(node(3)).err(), "dense id 3");
    says(all.page_rank(&PageRank::new().from_nodes([node(3)])).err(), "dense id 3");
    for shares in [[0.0, 0.0], [-1.0, -1.0], [2.0, -1.0], [1.0, f64::NAN], [f64::MAX; 2]] {
        let settings = PageRank::new().from_shares([node(0), node(1)].into_iter().zip(shares));
        says(all.page_rank(&settings).err(), "shares");
    }
    let only_jumps = PageRank::new().damping(0.0).from_shares([(node(0), 1.0), (node(2), 3.0)]);
    assert_near(&all.page_rank(&only_jumps).unwrap().scores, &[0.25, 0.0, 0.75]);
    says(all.page_rank(&PageRank::new().damping(f64::NAN)).err(), "damping");
    says(all.page_rank(&PageRank::new().tolerance(0.0)).err(), "tolerance");
    says(all.sampler([1]).sample(&[node(3)]).err(), "dense id 3");
    says(all.walker(2).walks(&[node(3)]).err(), "dense id 3");
    says(all.walker(2).node2vec(0.0, 1.0).walks(&[]).err(), "p and q");
    says(all.walker(2).node2vec(1.0, f64::INFINITY).walks(&[]).err(), "p and q");
    says(all.walker(0).walks(&[]).err(), "at least 1");
    says(all.walker(usize::MAX).walks(&[node(0)]).err(), "memory");
}
