//! Stores facts as labelled edges, and follows one label at a time, forwards and backwards.

use std::error::Error;

use tersedb::{Edge, GraphBuilder, NodeId};

const FACTS: [(&str, &str, &str); 7] = [
    ("otter", "is a", "mustelid"),
    ("badger", "is a", "mustelid"),
    ("mustelid", "is a", "mammal"),
    ("mammal", "is a", "animal"),
    ("heron", "is a", "bird"),
    ("otter", "eats", "fish"),
    ("heron", "eats", "fish"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut facts = GraphBuilder::directed().with_reverse();
    facts.extend(FACTS.map(|(head, relation, tail)| Edge::new(head, tail).label(relation)));
    let graph = facts.build()?;

    let node = |name| graph.node(name).ok_or("no such node");
    let label = |name| graph.label(name).ok_or("no such label");
    let name = |node: NodeId| graph.key(node).map(|key| key.to_string()).unwrap_or_default();

    let kinds = graph.labeled(label("is a")?).bfs(node("otter")?).skip(1);
    println!("an otter is a: {:?}", kinds.map(|(kind, _)| name(kind)).collect::<Vec<_>>());

    let eaten_by = graph.incoming().ok_or("no reverse")?.labeled(label("eats")?);
    println!(
        "fish is eaten by: {:?}",
        eaten_by.neighbors(node("fish")?).map(name).collect::<Vec<_>>()
    );
    Ok(())
}
