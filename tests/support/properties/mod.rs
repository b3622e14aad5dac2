//! Reads any bytes as a history of updates to a graph with properties, node types, parallel edges and times.
//! After each commit, the graph and a view of it must answer as a plain model does.
//!
//! The `model` takes each of the `edits` that the graph does. What it then holds is `plain`, and
//! `check` asks the graph for all of that, and `times` for its events. The `samples` call for each codec.

pub mod check;
pub mod edits;
pub mod model;
pub mod plain;
pub mod samples;
pub mod times;

use std::fs;

use fastrand::Rng;
use tersedb::{BuildOptions, Datasets, GraphUpdate, IfExists, Repeats, Segment, Store};

use super::stores::{scratch, set};
use check::check;
use model::{Model, RULES};

pub const NAME: &str = "data";

/// The first two bytes choose the graph, and each two after them a step.
pub fn play(history: &[u8]) {
    if let Some((store, _folder)) = store_after(history, true) {
        store.verify().unwrap();
    }
}

/// The store that a history leaves, with the folder that holds it.
pub fn store_after(history: &[u8], checks: bool) -> Option<(Store, tempfile::TempDir)> {
    const MOST_STEPS: usize = 12;
    let (&[kind, seed], steps) = history.split_first_chunk()?;
    let (folder, mut rng) = (scratch(), Rng::with_seed(u64::from(kind) << 8 | u64::from(seed)));
    let options = BuildOptions::new().memory(if seed % 4 == 0 { 1 << 10 } else { 1 << 26 });
    let store = Store::create(folder.path().join("store")).unwrap();
    let store = store.auto_merge(false).with_build_options(options.clone());
    let (mut model, builder) = Model::random(&mut rng, options.clone());
    let mut tx = store.write().unwrap();
    tx.put(NAME, builder).unwrap();
    tx.commit().unwrap();
    for (&[action, seed], step) in steps.as_chunks().0.iter().zip(0..).take(MOST_STEPS) {
        let mut rng = Rng::with_seed(step << 8 | u64::from(seed));
        let edits = model.edits(&mut rng, [1, 2, 5, 12, 40][usize::from(seed % 5)]);
        let mut tx = store.write().unwrap();
        if action % 5 < 2 {
            let mut graph = tx.graph_mut(NAME).unwrap();
            for edit in edits.into_iter().filter(|edit| edit.is_lent()) {
                edit.give_to_lent(&mut graph, &model);
                model.update(&[edit], model.repeats);
            }
        } else {
            let graph = tx.snapshot().unwrap().graph(NAME).unwrap();
            let other = rng.choice(RULES).filter(|&rule| action % 5 == 2 && model.takes(rule));
            let mut update = GraphUpdate::new(&graph).with_options(options.clone());
            if let Some(rule) = other {
                update = update.with_repeats(rule);
            }
            edits.iter().filter(|edit| edit.is_drop()).for_each(|edit| edit.give_to(&mut update));
            edits.iter().filter(|edit| !edit.is_drop()).for_each(|edit| edit.give_to(&mut update));
            tx.put(NAME, update).unwrap();
            model.update(&edits, other.unwrap_or(model.repeats));
        }
        if checks && action % 7 == 0 {
            check_all(&tx.snapshot().unwrap(), &model, &mut rng);
        }
        // Beside a put, changes go to a layer and not to the journal.
        if action % 3 == 0 {
            tx.put("other", set(&[step])).unwrap();
        }
        tx.commit().unwrap();
        match action % 16 {
            3 | 4 => _ = store.compact().unwrap(),
            5 | 6 => store.merge().unwrap(),
            7 => {
                fs::remove_file(store.path().join("catalog.redb")).unwrap();
                assert!(Store::recover(store.path()).unwrap().lost.is_empty());
            }
            _ => {}
        }
        if checks {
            check_all(&store.snapshot().unwrap(), &model, &mut rng);
        }
    }
    if checks {
        let (path, snapshot) = (store.path().with_file_name("pack.seg"), store.snapshot().unwrap());
        snapshot.pack_with(&path, IfExists::Refuse, options).unwrap();
        check_all(&Segment::open(path).unwrap(), &model, &mut rng);
    }
    Some((store, folder))
}

fn check_all(datasets: &Datasets, model: &Model, rng: &mut Rng) {
    datasets.verify().unwrap();
    let (graph, plain) = (datasets.graph(NAME).unwrap(), model.plain());
    assert_eq!(graph.has_parallel_edges(), model.repeats == Repeats::Keep);
    check(&graph, &plain);
    let (view, plain) = plain.random_view(&graph, rng);
    check(&view, &plain);
}
