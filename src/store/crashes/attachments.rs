//! Cuts the power while a large column gets its file, and while a merge keeps or replaces that.

use std::path::Path;

use super::simulated_disk::Image;
use super::{STORE, Watch, restored};
use crate::column::{Value, Vector};
use crate::error::Result;
use crate::graph::{GraphBuilder, GraphUpdate};
use crate::store::Store;

fn vector(number: f32) -> [(&'static str, Vector<'static>); 1] {
    [("x", Vector::from(&[number; 256][..]))]
}

fn build(path: &Path, number: f32) -> Result<()> {
    let (mut builder, mut tx) = (GraphBuilder::directed(), Store::create(path)?.write()?);
    (0..1024).try_for_each(|node| builder.add_node_with(node, vector(number)))?;
    tx.put("g", builder).and_then(|_| tx.commit())
}

fn amend(path: &Path) -> Result<()> {
    let store = Store::open(path)?;
    let mut update = GraphUpdate::new(&store.snapshot()?.graph("g")?);
    update.add_node_with(0, vector(2.0))?;
    let mut tx = store.write()?;
    tx.put("g", update).and_then(|_| tx.commit())?;
    store.compact().map(drop)
}

/// What the first node has, in a store that verifies.
fn first_number(root: &Path) -> f64 {
    let store = Store::open_read_only(root.join(STORE)).unwrap();
    assert!(store.verify().unwrap().strays.is_empty());
    let graph = store.snapshot().unwrap().graph("g").unwrap();
    match graph.node_property("x").unwrap().get(graph.node(0).unwrap()) {
        Some(Value::Vector(vector)) => vector.iter().next().unwrap(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_base_and_its_attachment_survive_a_power_cut_together() {
    for action in [amend, |path: &Path| build(path, 2.0)] {
        let root = restored(&Image::new());
        build(&root.path().join(STORE), 1.0).unwrap();
        let (watch, result) = Watch::new(root.path(), 0..0).run(action);
        result.unwrap();
        for image in &watch.crashes {
            assert!([1.0, 2.0].contains(&first_number(restored(image).path())));
        }
        for image in &watch.images() {
            assert_eq!(first_number(restored(image).path()), 2.0);
        }
    }
}
