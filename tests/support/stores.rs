//! Small stores of sets, and what they hold.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use tersedb::{Datasets, SetBuilder, Store};

pub type Contents = BTreeMap<String, Vec<u64>>;

/// In memory where there is such a folder, which makes syncs free.
pub fn scratch() -> TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

pub fn new_store() -> (TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("store")).unwrap();
    (folder, store)
}

pub fn set(values: &[u64]) -> SetBuilder {
    let mut builder = SetBuilder::new();
    builder.extend(values.iter().copied());
    builder
}

/// Commits these sets together.
pub fn commit(store: &Store, sets: &[(&str, &[u64])]) {
    let mut tx = store.write().unwrap();
    for (name, values) in sets {
        tx.put(name, set(values)).unwrap();
    }
    tx.commit().unwrap();
}

pub fn remove(store: &Store, name: &str) {
    let mut tx = store.write().unwrap();
    tx.remove(name).unwrap();
    tx.commit().unwrap();
}

pub fn contents(datasets: &Datasets) -> Contents {
    let values = |name| datasets.set(name).unwrap().iter().collect();
    datasets.datasets().map(|dataset| (dataset.name().to_owned(), values(dataset.name()))).collect()
}

#[track_caller]
pub fn assert_holds(datasets: &Datasets, sets: &[(&str, &[u64])]) {
    let expected = sets.iter().map(|&(name, values)| (name.to_owned(), values.to_vec()));
    assert_eq!(contents(datasets), expected.collect());
}

/// Every file below `folder`, with its bytes.
pub fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(files(&path));
        } else {
            found.insert(path.clone(), fs::read(path).unwrap());
        }
    }
    found
}

pub fn copy_folder(from: &Path, to: &Path) {
    for (path, bytes) in files(from) {
        let copy = to.join(path.strip_prefix(from).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, bytes).unwrap();
    }
}

/// The files in the store's folder of segments, oldest first.
pub fn segments(store: &Store) -> Vec<PathBuf> {
    files(&store.path().join("segments")).into_keys().collect()
}
