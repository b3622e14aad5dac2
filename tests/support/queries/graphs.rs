use std::hash::Hasher;

use tersedb::{
    Adjacency, Betweenness, EdgeId, Graph, LabelId, Leiden, ListBuffer, NodeId, PageRank,
    StoredEdge, Weight,
};

use super::{Answers, probes};

pub fn graph(graph: &Graph, answers: &mut Answers) {
    answers.describe(graph, graph.bound_bits());
    answers.note((graph.edge_count(), graph.arc_count(), graph.label_count()));
    answers.note((graph.node(7), graph.node("ka"), graph.label("likes")));
    // Nodes without edges take no bytes, so a sound graph of a kilobyte may have billions.
    answers.note((graph.nodes().len(), graph.nodes().next(), graph.nodes().next_back()));
    answers.walk(|| graph.edges().map(edge));
    let nodes: Vec<_> = probes(graph.node_count()).map(NodeId::new).collect();
    for &node in &nodes {
        if let Some(key) = graph.key(node) {
            answers.agree((&key, graph.node(&key)), (&key, Some(node)));
        }
        answers.note((graph.degree(node), graph.neighbor(node, 1), graph.has_edge(node, node)));
    }
    answers.walk(|| probes(graph.edge_count()).map(|id| bits(graph.weight(EdgeId::new(id)))));
    algorithms(graph, &nodes[..3], answers);
    for side in [graph.outgoing()].into_iter().chain(graph.incoming()) {
        adjacency(side, &nodes, answers);
        searches(side, [nodes[0], nodes[5]], answers);
        for label in [0, graph.label_count().wrapping_sub(1), u64::MAX].map(LabelId::new) {
            answers.note(graph.label_name(label));
            let some = if graph.has_labels() { nodes.len() / 2 } else { nodes.len() - 1 };
            adjacency(side.labeled(label), &nodes[some..], answers);
        }
    }
}

fn adjacency(side: Adjacency<'_>, nodes: &[NodeId], answers: &mut Answers) {
    let (mut places, mut pairs) = (Vec::new(), Vec::new());
    for (&node, &other) in nodes.iter().zip(nodes.iter().rev()) {
        let degree = side.degree(node);
        answers.walk(|| side.neighbors(node));
        answers.note(side.edges_of(node).nth(1).map(edge));
        places.extend([0, degree / 2, degree.wrapping_sub(1), degree].map(|index| (node, index)));
        pairs.push((node, other));
    }
    for &(node, index) in &places {
        let Some(neighbor) = side.neighbor(node, index) else { continue };
        answers.agree(side.has_edge(node, neighbor), true);
        answers.note((side.neighbor_rank(node, neighbor), side.edge_id(node, neighbor)));
        answers.note(bits(side.edge_weight(node, neighbor)));
        pairs.push((node, neighbor));
    }

    let mut buffer = ListBuffer::new();
    for mut reader in side.reader().split(2) {
        reader.read(&mut buffer);
        for (node, neighbors) in buffer.lists().take(40) {
            answers
                .agree(side.neighbors(node).take(50).eq(neighbors.iter().copied().take(50)), true);
        }
    }

    let mut degrees = vec![0; nodes.len()];
    side.degree_batch(nodes, &mut degrees);
    answers.agree(degrees, nodes.iter().map(|&node| side.degree(node)).collect());
    let mut neighbors = vec![None; places.len()];
    side.neighbor_batch(&places, &mut neighbors);
    answers.agree(neighbors, places.iter().map(|&(node, i)| side.neighbor(node, i)).collect());
    let mut joined = vec![false; pairs.len()];
    side.has_edge_batch(&pairs, &mut joined);
    answers.agree(joined, pairs.iter().map(|&(node, other)| side.has_edge(node, other)).collect());
}

fn searches(side: Adjacency<'_>, [from, to]: [NodeId; 2], answers: &mut Answers) {
    let depth = side.bfs(from).find(|&(node, _)| node == to).map(|(_, depth)| depth);
    answers.agree(side.shortest_path(from, to).map(|path| path.len() as u64 - 1), depth);
    answers.note((side.components().count(), side.common_neighbors(from, to)));
}

/// The answers so far choose one, since all would take several times as long as the queries.
fn algorithms(graph: &Graph, starts: &[NodeId], answers: &mut Answers) {
    const MOST_NODES: u64 = 1 << 12;
    let choice = answers.digest.finish();
    let side = graph.incoming().filter(|_| choice & 1 == 1).unwrap_or(graph.outgoing());
    let side =
        if graph.has_labels() && choice & 2 == 2 { side.labeled(LabelId::new(0)) } else { side };
    let (all, weighted) = (side.analysis(), choice & 4 == 4);
    let floats = |floats: Vec<f64>| Vec::from_iter(floats.into_iter().map(f64::to_bits));
    match choice / 8 % if graph.node_count() <= MOST_NODES { 14 } else { 4 } {
        0 => answers.note(all.strong_components().map(|parts| parts.count()).ok()),
        1 => answers
            .note(all.lightest_path(starts[0], starts[2]).ok().flatten().map(|(path, _)| path)),
        2 => {
            let hops =
                all.sampler([3, 40]).weighted(weighted).edge_ids(true).seed(1).sample(starts);
            hops.into_iter().flatten().for_each(|hop| answers.note((hop.targets, hop.edges)));
        }
        3 => {
            let walks = all.walker(8).weighted(weighted).node2vec(2.0, 0.5).seed(1).walks(starts);
            walks.iter().flat_map(|walks| walks.iter()).for_each(|walk| answers.note(walk));
        }
        4 => answers.note(
            all.page_rank(&PageRank::new().weighted(weighted).iterations(2))
                .ok()
                .map(|ranks| floats(ranks.scores)),
        ),
        5 => answers.note(all.triangles().ok()),
        6 => answers.note(all.clustering().ok().map(floats)),
        7 => answers.note(all.communities(2).ok()),
        8 => answers.note(all.depths(starts[0], u64::MAX).ok()),
        9 => answers.note(all.distance_table(starts[0]).ok().map(floats)),
        10 => answers.note(all.cores().ok()),
        11 => answers.note(
            all.leiden(&Leiden::new().weighted(weighted).seed(1)).ok().map(|found| found.smallest),
        ),
        12 => answers.note(
            all.betweenness(&Betweenness::new().samples(3).weighted(weighted).seed(1))
                .ok()
                .map(floats),
        ),
        _ => {
            let settings =
                PageRank::new().weighted(weighted).from_nodes([starts[0]]).tolerance(1e-3);
            answers.note(
                all.page_rank(&settings.clone().most_iterations(3))
                    .ok()
                    .map(|ranks| floats(ranks.scores)),
            );
            answers.note(all.local_page_rank(&settings).ok().map(|near| near.len()));
        }
    }
}

fn edge(edge: StoredEdge) -> (NodeId, NodeId, Option<LabelId>, Option<u64>) {
    (edge.source, edge.target, edge.label, bits(edge.weight))
}

fn bits(weight: Option<Weight>) -> Option<u64> {
    weight.map(|weight| weight.to_f64().to_bits())
}
