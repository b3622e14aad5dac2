//! Suggests new friends, by how many friends they have in common with someone.

use std::cmp::Reverse;
use std::error::Error;

use tersedb::GraphBuilder;

fn main() -> Result<(), Box<dyn Error>> {
    let mut friendships = GraphBuilder::undirected();
    friendships.extend([
        ("otter", "heron"),
        ("otter", "beaver"),
        ("otter", "vole"),
        ("heron", "frog"),
        ("beaver", "frog"),
        ("vole", "frog"),
        ("vole", "mole"),
        ("mole", "badger"),
    ]);
    let graph = friendships.build()?;

    let me = graph.node("otter").ok_or("no such node")?;
    let within_two = graph.bfs(me).take_while(|&(_, depth)| depth <= 2);
    let mut suggestions: Vec<_> = (within_two.filter(|&(_, depth)| depth == 2))
        .map(|(other, _)| (other, graph.common_neighbors(me, other).len()))
        .collect();
    suggestions.sort_by_key(|&(_, shared)| Reverse(shared));
    for (other, shared) in suggestions {
        println!("{}: {shared} in common", graph.key(other).ok_or("no such node")?);
    }
    Ok(())
}
