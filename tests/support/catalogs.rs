//! Reads any bytes as damage to a store's catalog, and then uses the store.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use redb::{Database, ReadableTable, TableDefinition};
use tersedb::Store;

use super::stores::{assert_holds, commit, contents, files, new_store, scratch, set};

const STATE: TableDefinition<(), &[u8]> = TableDefinition::new("tersedb");
const DATASETS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("datasets");

static SOUND_STORE: LazyLock<Vec<(PathBuf, Vec<u8>)>> = LazyLock::new(|| {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1]), ("b", &[2])]);
    commit(&store, &[("a", &[3])]);
    let relative = |path: PathBuf| path.strip_prefix(store.path()).unwrap().to_owned();
    files(store.path()).into_iter().map(|(path, bytes)| (relative(path), bytes)).collect()
});

/// The first byte picks what is changed: the file's bytes, or values under valid checksums.
/// It also says whether to compact, which takes longest.
pub fn damage_and_use(input: &[u8]) {
    let Some((&target, changes)) = input.split_first() else { return };
    let folder = scratch();
    let (path, catalog) = (folder.path(), folder.path().join("catalog.redb"));
    fs::create_dir(path.join("segments")).unwrap();
    SOUND_STORE.iter().for_each(|(file, bytes)| fs::write(path.join(file), bytes).unwrap());
    match target % 4 {
        0 => fs::write(&catalog, changed(&fs::read(&catalog).unwrap(), changes)).unwrap(),
        target => change_value(&catalog, target, changes),
    }

    let opened = Store::open(path).and_then(|store| Ok((store.snapshot()?, store)));
    let Ok((snapshot, store)) = opened else {
        if Store::recover(path).is_ok() {
            assert_holds(
                &Store::open(path).unwrap().snapshot().unwrap(),
                &[("a", &[3]), ("b", &[2])],
            );
        }
        return;
    };
    if store.verify().is_ok() {
        contents(&snapshot);
    }
    let mut tx = store.write().unwrap();
    tx.put("new", set(&[4])).unwrap();
    if tx.commit().is_ok() {
        assert_holds(&store.snapshot().unwrap().only(["new"]).unwrap(), &[("new", &[4])]);
    }
    if target & 4 == 0 {
        let _ = store.compact();
    }
}

/// Each four bytes are a place and what happens there. Most places are near the start.
fn changed(bytes: &[u8], changes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for &[how, page, offset, value] in changes.as_chunks().0 {
        let page = if how < 128 { 0 } else { usize::from(page) << 12 };
        let at = (page + usize::from(offset) + (usize::from(how & 1) << 8)) % bytes.len().max(1);
        match (how >> 1) % 16 {
            0 => bytes.truncate(at),
            1 => bytes.extend([value, 0, 0, 0, 0, 0, 0, 0]),
            2 => bytes.resize(bytes.len() + 4096 * usize::from(value % 4), 0),
            _ => bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte = value),
        }
    }
    bytes
}

fn change_value(catalog: &Path, target: u8, changes: &[u8]) {
    let database = Database::open(catalog).unwrap();
    let tables = database.begin_write().unwrap();
    if target == 1 {
        let mut state = tables.open_table(STATE).unwrap();
        let value = changed(state.get(()).unwrap().unwrap().value(), changes);
        state.insert((), &value[..]).unwrap();
    } else {
        let mut datasets = tables.open_table(DATASETS).unwrap();
        let entry = datasets.get(&b"a"[..]).unwrap().unwrap().value().to_vec();
        let (name, entry) = match target {
            2 => (&b"a"[..], changed(&entry, changes)),
            _ => (changes, entry),
        };
        datasets.insert(name, &entry[..]).unwrap();
    }
    tables.commit().unwrap();
}
