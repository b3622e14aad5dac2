//! Builds, copies and histories of updates.

use fastrand::Rng;
use rayon::prelude::*;
use tersedb::{BuildOptions, GraphUpdate, Store};

use super::views::copy_of;
use crate::graphs::model::{segment, stored};
use crate::support::properties::check::check;
use crate::support::properties::model::Model;
use crate::support::stores::scratch;

/// Names the seeds that fail.
pub fn for_seeds(count: u64, test: impl Fn(&mut Rng) + Sync + std::panic::RefUnwindSafe) {
    let fails = |&seed: &u64| std::panic::catch_unwind(|| test(&mut Rng::with_seed(seed))).is_err();
    let failed: Vec<_> = (0..count).into_par_iter().filter(fails).collect();
    assert!(failed.is_empty(), "the seeds {failed:?} failed");
}

#[test]
fn a_build_holds_what_it_was_given_whatever_the_budget() {
    for_seeds(200, |rng| {
        let build = |memory| Model::random(&mut rng.clone(), BuildOptions::new().memory(memory));
        assert!(segment(build(1 << 10).1) == segment(build(1 << 26).1));
        let (model, builder) = build(1 << 26);
        check(&stored(builder), &model.plain());
    });
}

#[test]
fn a_copy_holds_the_same() {
    for_seeds(100, |rng| {
        let (model, builder) = Model::random(rng, BuildOptions::new());
        let graph = stored(builder);
        let copy = copy_of(&graph);
        check(&copy, &model.plain());
        assert_eq!(copy.schema(), graph.schema());
    });
}

#[test]
fn updates_outside_a_store_match_the_model() {
    for_seeds(150, |rng| {
        let (mut model, builder) = Model::random(rng, BuildOptions::new());
        let mut graph = stored(builder);
        for (count, memory) in [(3, 1 << 26), (30, 1 << 10), (30, 1 << 26)] {
            let mut edits = model.edits(rng, count);
            edits.sort_by_key(|edit| !edit.is_drop());
            let options = BuildOptions::new().memory(memory);
            let mut update = GraphUpdate::new(&graph).with_options(options);
            edits.iter().for_each(|edit| edit.give_to(&mut update));
            model.update(&edits, model.repeats);
            graph = stored(update);
            check(&graph, &model.plain());
        }
    });
}

/// Its passes take several buffers, its masks many words, and its layers are merged beside the commits.
#[test]
fn a_larger_graph_and_its_views_match_the_model_under_layers() {
    for_seeds(8, |rng| {
        let (mut model, builder) = Model::random(rng, BuildOptions::new());
        let folder = scratch();
        let store = Store::create(folder.path()).unwrap().auto_merge(false);
        let mut tx = store.write().unwrap();
        tx.put("g", builder).and_then(|_| tx.commit()).unwrap();
        model.ids = 120;
        for count in [9000, 20, 3] {
            let mut edits = model.edits(rng, count);
            edits.retain(|edit| !edit.is_drop());
            let mut tx = store.write().unwrap();
            let mut update = GraphUpdate::new(&tx.snapshot().unwrap().graph("g").unwrap());
            edits.iter().for_each(|edit| edit.give_to(&mut update));
            model.update(&edits, model.repeats);
            tx.put("g", update).unwrap();
            store.merge().and_then(|()| tx.commit()).unwrap();
        }
        store.verify().unwrap();
        let (graph, plain) = (store.snapshot().unwrap().graph("g").unwrap(), model.plain());
        check(&graph, &plain);
        let (view, plain) = plain.random_view(&graph, rng);
        check(&view, &plain);
    });
}

#[test]
fn histories_in_a_store_match_the_model() {
    for_seeds(200, |rng| crate::support::properties::play(&[(); 16].map(|()| rng.u8(..))));
}
