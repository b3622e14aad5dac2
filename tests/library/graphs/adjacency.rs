use fastrand::Rng;
use tersedb::{Layout, NodeId};

use super::model::{LAYOUTS, builder, check, crawl, roads, segment, skewed, stored, uniform, web};

fn check_every_way(edges: &[(u64, u64)], lone: &[u64]) {
    for (layout, directed) in
        LAYOUTS.into_iter().flat_map(|layout| [(layout, true), (layout, false)])
    {
        let mut builder = builder(directed, layout);
        builder.extend(edges.iter().copied());
        lone.iter().for_each(|&id| builder.add_node(id).unwrap());
        check(&stored(builder), edges, lone);
    }
}

#[test]
fn a_graph_may_have_no_edges_or_one_node() {
    check_every_way(&[], &[]);
    check_every_way(&[], &[9]);
    check_every_way(&[(4, 4)], &[]);
}

#[test]
fn small_random_graphs_answer_like_the_model() {
    let mut rng = Rng::with_seed(1);
    for nodes in [2, 3, 31, 32, 33, 64, 65, 200] {
        for edges in [1, nodes, 4 * nodes, nodes * nodes] {
            check_every_way(&uniform(&mut rng, nodes, edges as usize), &[]);
        }
    }
}

#[test]
fn every_shape_of_graph_answers_like_the_model() {
    let mut rng = Rng::with_seed(2);
    check_every_way(&uniform(&mut rng, 15_000, 30_000), &[]);
    check_every_way(&skewed(&mut rng, 5000, 30_000), &[]);
    check_every_way(&roads(&mut rng, 6000), &[]);
    check_every_way(&web(&mut rng, 700), &[]);
    check_every_way(&crawl(&mut rng, 900), &[]);
}

#[test]
fn even_degrees_take_a_grid_which_also_holds_hubs_and_holes() {
    let mut rng = Rng::with_seed(3);
    for (nodes, count) in [(60_000, 40_000), (20_000, 100_000), (15_000, 140_000), (6000, 400_000)]
    {
        let mut edges = uniform(&mut rng, nodes, count);
        edges.retain(|&(u, _)| !(900..990).contains(&u));
        edges.extend((0..300).map(|v| (77, v)));
        let mut builder = builder(true, Layout::Auto);
        builder.add_nodes(0..=nodes - 1).unwrap();
        builder.extend(edges.iter().copied());
        let segment = tersedb::Segment::from_bytes(segment(builder)).unwrap();
        segment.verify().unwrap();
        let sections = segment.datasets().flat_map(|dataset| dataset.sections().unwrap());
        assert!(sections.into_iter().any(|section| section.codec == "grid"), "{nodes} nodes");
        check(&segment.graph("graph").unwrap(), &edges, &Vec::from_iter(0..nodes));
    }
}

#[test]
fn a_reader_splits_by_edges() {
    let mut builder = builder(true, Layout::Auto);
    builder.extend((0..3000).flat_map(|u| (0..3000 / (u + 30)).map(move |v| (u, v))));
    let graph = stored(builder);
    let parts = graph.reader().split(4);
    assert_eq!(parts.len(), 4);
    for nodes in parts.iter().map(|part| part.nodes()) {
        let edges = graph.edges().filter(|edge| nodes.contains(&edge.source)).count() as u64;
        assert!(edges.abs_diff(graph.edge_count() / 4) <= 100, "{edges} edges in {nodes:?}");
    }
}

#[test]
fn lists_may_end_on_either_side_of_a_chunk() {
    let mut rng = Rng::with_seed(3);
    let edges: Vec<_> = (0..135).flat_map(|u| (0..u).map(move |i| (u, i * (1 + u % 5)))).collect();
    check_every_way(&edges, &[rng.u64(1000..)]);
}

#[test]
fn a_hub_may_have_a_million_neighbours() {
    let edges: Vec<_> = (0..1_100_000).filter(|v| v % 11 != 0).map(|v| (77, v)).collect();
    let lone: Vec<_> = (0..1_100_000).step_by(11).collect();
    let mut builder = builder(true, Layout::Fast);
    builder.extend(edges.iter().copied());
    assert_eq!(stored(builder).degree(NodeId::new(70)), 1_000_000);

    let mut builder = super::model::builder(true, Layout::Auto);
    builder.extend(edges.iter().copied());
    builder.add_nodes(0..=1_099_999).unwrap();
    check(&stored(builder), &edges, &lone);
}

#[test]
fn long_runs_of_nodes_may_have_no_edges() {
    let lone: Vec<_> = (0..20_000).collect();
    check_every_way(&[(0, 19_999), (9000, 9000), (19_999, 3)], &lone);
    let mut dense_ends = web(&mut Rng::with_seed(4), 100);
    dense_ends.extend(dense_ends.clone().iter().map(|(u, v)| (u + 19_000, v + 19_000)));
    check_every_way(&dense_ends, &lone);
}

#[test]
fn ids_may_lie_near_two_to_the_64() {
    let mut rng = Rng::with_seed(5);
    let edges = uniform(&mut rng, 300, 2000);
    let top: Vec<_> = edges.iter().map(|(u, v)| (u64::MAX - u, u64::MAX - v)).collect();
    check_every_way(&top, &[]);
    let spread = |id: u64| id.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed: Vec<_> =
        edges.iter().copied().chain(edges.iter().map(|&(u, v)| (spread(u), v))).collect();
    check_every_way(&mixed, &[0, u64::MAX]);
}

#[test]
fn a_billion_declared_nodes_cost_nothing() {
    let graph = || {
        let mut builder = builder(true, Layout::Auto);
        builder.add_nodes(1..=1_000_000_000).unwrap();
        builder.add_edge(1_000_000_000, 1).unwrap();
        builder
    };
    assert!(segment(graph()).len() < 4096);
    let graph = stored(graph());
    assert_eq!(graph.bfs(NodeId::new(999_999_999)).count(), 2);
    assert_eq!(graph.components().count(), 999_999_999);
}

#[test]
fn any_graph_stays_within_a_bit_and_a_half_of_the_bound_and_half_a_bit_when_compact() {
    let mut rng = Rng::with_seed(6);
    let graphs = [
        (200_000, uniform(&mut rng, 200_000, 100_000)),
        (70_000, uniform(&mut rng, 70_000, 200_000)),
        (20_000, uniform(&mut rng, 20_000, 300_000)),
        (2000, uniform(&mut rng, 2000, 300_000)),
        (600, uniform(&mut rng, 600, 250_000)),
        (500, uniform(&mut rng, 500, 900_000)),
        (90_000, skewed(&mut rng, 90_000, 200_000)),
        (80_000, roads(&mut rng, 80_000)),
        (3000, web(&mut rng, 3000)),
    ];
    for (nodes, edges) in graphs {
        for (layout, spare) in [(Layout::Auto, 1.5), (Layout::Compact, 0.5)] {
            let mut builder = builder(true, layout);
            builder.add_nodes(0..=nodes - 1).unwrap();
            builder.extend(edges.iter().copied());
            let segment = tersedb::Segment::from_bytes(segment(builder)).unwrap();
            let graph = segment.graph("graph").unwrap();
            let limit = (graph.bound_bits() + spare * graph.arc_count() as f64) / 8.0 + 4096.0;
            assert!(
                segment.size() as f64 <= limit,
                "{graph:?} {layout:?}: {} > {limit}",
                segment.size()
            );
        }
    }
}
