//! Reads any bytes as a history of updates to one dataset. After each commit, every answer must
//! be that of a new build.

mod graphs;
mod maps;
mod sets;

use std::fs;

use fastrand::Rng;
use tersedb::{DatasetBuilder, Datasets, IfExists, Report, Segment, SegmentWriter, Store};

use super::stores::{scratch, set};

const NAME: &str = "data";

/// A fuzzer gains more from many small datasets, so it divides the largest by this.
const SHRINK: u64 = if cfg!(fuzzing) { 8 } else { 1 };

/// What a dataset must hold.
trait Model: Clone {
    fn random(rng: &mut Rng) -> Self;

    fn builder(&self) -> impl DatasetBuilder + use<Self>;

    /// Makes about `count` changes here, and the same in an update of the dataset. Also gives the
    /// repeats, the conflicts and the absent removals that the update must report.
    fn change(
        &mut self,
        from: &Datasets,
        count: usize,
        rng: &mut Rng,
    ) -> (impl DatasetBuilder + use<Self>, [u64; 3]);

    /// Every answer, in words that show where two datasets differ.
    fn answers(from: &Datasets) -> Vec<String>;
}

/// The first two bytes choose the dataset, and each two after them a step.
pub fn play(history: &[u8]) {
    if let Some((store, _folder)) = store_after(history, true) {
        store.verify().unwrap();
    }
}

/// The store that a history leaves, with the folder that holds it.
pub fn store_after(history: &[u8], checks: bool) -> Option<(Store, tempfile::TempDir)> {
    let (&[kind, seed], steps) = history.split_first_chunk()?;
    let (folder, mut rng) = (scratch(), Rng::with_seed(u64::from(kind) << 8 | u64::from(seed)));
    // Without merges the overlays stack deep.
    let store = Store::create(folder.path().join("store")).unwrap().auto_merge(seed % 4 < 2);
    match kind % 4 {
        0 => run(&store, sets::SetModel::random(&mut rng), steps, checks),
        1 => run(&store, maps::MapModel::random(&mut rng), steps, checks),
        _ => run(&store, graphs::GraphModel::random(&mut rng), steps, checks),
    }
    Some((store, folder))
}

fn run<M: Model>(store: &Store, mut model: M, steps: &[u8], checks: bool) {
    const MOST_STEPS: usize = 12;
    let mut tx = store.write().unwrap();
    tx.put(NAME, model.builder()).unwrap();
    tx.commit().unwrap();
    let mut old = (store.snapshot().unwrap(), model.clone());
    for (&[action, seed], step) in steps.as_chunks().0.iter().zip(0..).take(MOST_STEPS) {
        let mut rng = Rng::with_seed(step << 8 | u64::from(seed));
        let count = [1, 1, 3, 10, 40, 200][usize::from(seed % 6)];
        let mut tx = store.write().unwrap();
        let mut update = |from: &Datasets, model: &mut M, count| {
            let (update, expected) = model.change(from, count, &mut rng);
            move |tx: &mut tersedb::Transaction| {
                let Report { repeats, conflicts, absent, .. } = tx.put(NAME, update).unwrap();
                assert_eq!([repeats, conflicts, absent], expected);
            }
        };
        if action % 32 == 0 {
            model = old.1.clone();
            update(&old.0, &mut model, count)(&mut tx);
        }
        update(&tx.snapshot().unwrap(), &mut model, if action % 32 == 1 { 2500 } else { count })(
            &mut tx,
        );
        if action % 8 == 2 {
            checks.then(|| check(&tx.snapshot().unwrap(), &model));
            update(&tx.snapshot().unwrap(), &mut model, 1 + count / 8)(&mut tx);
            checks.then(|| check(&tx.snapshot().unwrap(), &model));
        }
        // Beside a put, changes go to a layer and not to the journal.
        if action % 3 == 0 {
            tx.put("other", set(&[step])).unwrap();
        }
        // A merge comes between the transaction's beginning and its commit, or races that.
        (action % 5 == 0).then(|| store.merge().unwrap());
        std::thread::scope(|scope| {
            (checks && action % 5 == 1).then(|| scope.spawn(|| store.merge().unwrap()));
            tx.commit().unwrap();
        });
        match action % 32 {
            3 => _ = store.compact().unwrap(),
            4 | 5 => old = (store.snapshot().unwrap(), model.clone()),
            6 | 7 => {
                fs::remove_file(store.path().join("catalog.redb")).unwrap();
                assert!(Store::recover(store.path()).unwrap().lost.is_empty());
            }
            _ => {}
        }
        if checks {
            check(&store.snapshot().unwrap(), &model);
        }
    }
    if checks {
        check(&old.0, &old.1);
        let path = store.path().with_file_name("pack.seg");
        store.snapshot().unwrap().only([NAME]).unwrap().pack(&path, IfExists::Refuse).unwrap();
        assert!(fs::read(path).unwrap() == built(&model), "a pack differs from a new build");
    }
}

fn built(model: &impl Model) -> Vec<u8> {
    let mut writer = SegmentWriter::new(Vec::new());
    writer.put(NAME, model.builder()).unwrap();
    writer.finish().unwrap()
}

fn check<M: Model>(datasets: &Datasets, model: &M) {
    datasets.verify().unwrap();
    let (found, expected) =
        (M::answers(datasets), M::answers(&Segment::from_bytes(built(model)).unwrap()));
    found.iter().zip(&expected).for_each(|(found, expected)| assert_eq!(found, expected));
    assert_eq!(found.len(), expected.len());
}

fn options(rng: &mut Rng) -> tersedb::BuildOptions {
    use tersedb::Layout::*;
    tersedb::BuildOptions::new().layout(rng.choice([Auto, Auto, Fast, Compact]).unwrap())
}

fn all<T>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.collect()
}

/// The same, through `fold`, which has code of its own.
fn folded<T>(mut items: impl Iterator<Item = T>) -> Vec<T> {
    let mut all = Vec::from_iter(items.next());
    items.for_each(|item| all.push(item));
    all
}
