//! Builds a store from an edge list, and asks it questions.
//!
//! `cargo run --release --example quickstart [EDGE_LIST]`

use std::error::Error;

use tersedb::input::{Input, Source};
use tersedb::{GraphBuilder, NodeId, Store};

const SAMPLE: &str = "\
source,target
home,about
home,blog
home,shop
about,home
blog,home
blog,first post
first post,shop
shop,checkout
";

fn main() -> Result<(), Box<dyn Error>> {
    let source = match std::env::args_os().nth(1) {
        Some(path) => Source::path(path),
        None => Source::reader("sample.csv", SAMPLE.as_bytes()),
    };
    let folder = tempfile::tempdir()?;
    let store = Store::create(folder.path().join("quickstart.terse"))?;

    let mut links = GraphBuilder::directed().with_options(store.build_options());
    Input::new([source]).read_graph(&mut links)?;
    let mut tx = store.write()?;
    tx.put("links", links)?;
    tx.commit()?;

    let snapshot = store.snapshot()?;
    let graph = snapshot.graph("links")?;
    let size = snapshot.dataset("links")?.size();
    println!("{} nodes and {} edges in {size} bytes", graph.node_count(), graph.edge_count());

    let name = |node: NodeId| graph.key(node).map(|key| key.to_string()).unwrap_or_default();
    let hub = graph.nodes().max_by_key(|&node| graph.degree(node)).ok_or("the graph is empty")?;
    let first = graph.neighbor(hub, 0).ok_or("the graph has no edges")?;
    let some: Vec<_> = graph.neighbors(hub).take(10).map(name).collect();
    println!("degree({}) = {}", name(hub), graph.degree(hub));
    println!("neighbors({}) starts with {some:?}", name(hub));
    println!("neighbor({}, 0) = {}", name(hub), name(first));
    println!("has_edge({}, {}) = {}", name(first), name(hub), graph.has_edge(first, hub));

    let (farthest, _) = graph.bfs(hub).last().ok_or("a search finds at least its start")?;
    let path: Vec<_> = graph.shortest_path(hub, farthest).into_iter().flatten().map(name).collect();
    println!("the farthest node is {} edges away: {}", path.len() - 1, path.join(" -> "));
    Ok(())
}
