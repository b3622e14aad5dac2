//! Reads any bytes as damage to a dataset's changes, under valid checksums, and then uses the store.

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use tersedb::{GraphUpdate, Store};

use super::stores::{files, scratch};
use super::{checksums, properties, queries, updates};

/// The first store whose graph may have properties, and the last store.
pub const WITH_PROPERTIES: u8 = 32;
pub const WITH_ATTACHMENT: u8 = 48;

type Files = Vec<(PathBuf, Vec<u8>)>;

/// The files of small stores of each kind, whose dataset has a layer and changes in the journal.
static SOUND_STORES: LazyLock<Vec<Files>> = LazyLock::new(|| {
    let store = |kind| {
        let history = [kind, 1, 9, 4, 8, 3, 11, 2];
        let (store, _folder) = match kind {
            ..WITH_PROPERTIES => updates::store_after(&history, false).unwrap(),
            WITH_ATTACHMENT => properties::samples::store_with_attachment(),
            _ => properties::store_after(&history, false).unwrap(),
        };
        let named = |(path, bytes): (PathBuf, _)| (path.file_name().unwrap().into(), bytes);
        files(&store.path().join("segments")).into_iter().map(named).collect()
    };
    (0..=WITH_ATTACHMENT).map(store).collect()
});

/// The first byte picks the store. Each four after it are a file, a place and a new value.
pub fn damage_and_use(input: &[u8]) {
    const HEAD: usize = 64;
    let Some((&choice, changes)) = input.split_first() else { return };
    let mut files = SOUND_STORES[usize::from(choice) % SOUND_STORES.len()].clone();
    let count = files.len();
    for &[file, high, low, value] in changes.as_chunks().0 {
        let (name, bytes) = &mut files[usize::from(file) % count];
        let at = usize::from(u16::from_be_bytes([high, low]));
        if name.extension().is_some_and(|suffix| suffix == "seg") {
            let at = HEAD + at % (bytes.len() - HEAD);
            bytes[at] = value;
            checksums::reseal(bytes);
        } else {
            change_journal(bytes, at, value);
        }
    }
    let folder = scratch();
    fs::create_dir(folder.path().join("segments")).unwrap();
    files.iter().for_each(|(name, bytes)| {
        fs::write(folder.path().join("segments").join(name), bytes).unwrap()
    });
    Store::recover(folder.path()).unwrap();
    let store = Store::open(folder.path()).unwrap();
    let snapshot = store.snapshot().unwrap();
    queries::verify_and_query_all(&snapshot);
    if let Ok(graph) = snapshot.graph("data") {
        let mut update = GraphUpdate::new(&graph);
        graph
            .key(tersedb::NodeId::new(1))
            .into_iter()
            .for_each(|node| update.remove_node(node).unwrap());
        let mut tx = store.write().unwrap();
        let _ = tx.put("data", update).and_then(|_| tx.commit());
    }
    let is_sound = store.verify().is_ok();
    let compacted = store.compact();
    assert!(compacted.is_ok() || !is_sound, "{compacted:?}");
}

/// Changes a byte in the bodies of the commits, and makes their checksums valid again.
fn change_journal(image: &mut [u8], at: usize, value: u8) {
    let (mut start, mut bodies) = (512, Vec::new());
    while let len @ 1.. = u32::from_le_bytes(*image[start..].first_chunk().unwrap()) as usize {
        bodies.push(start + 8..start + 8 + len);
        start += 8 + len;
    }
    let places = Vec::from_iter(bodies.iter().cloned().flatten());
    image[places[at % places.len()]] = value;
    let mut hasher = crc32fast::Hasher::new();
    for body in bodies {
        hasher.update(&image[body.clone()]);
        image[body.start - 4..body.start].copy_from_slice(&hasher.clone().finalize().to_le_bytes());
    }
}
