//! Creating stores, transactions and snapshots, in one process.

use std::fs;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Barrier;

use crate::support::stores::*;
use tersedb::{Error, OpenOptions, SetBuilder, Snapshot, Store, Transaction};

#[test]
fn handles_can_move_between_threads() {
    fn shared<T: Clone + Send + Sync + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn sent<T: Send + 'static>() {}
    shared::<Store>();
    shared::<Snapshot>();
    sent::<Transaction>();
}

#[test]
fn create_makes_parents_accepts_an_empty_folder_and_opens_a_store() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("mount/lost+found")).unwrap();
    fs::create_dir(folder.path().join("empty")).unwrap();
    for name in ["a/b/c", "empty", "mount"] {
        let path = folder.path().join(name);
        assert!(matches!(Store::open(&path), Err(Error::NotAStore { .. })));
        commit(&Store::create(&path).unwrap(), &[("a", &[1])]);
        assert_holds(&Store::create(&path).unwrap().snapshot().unwrap(), &[("a", &[1])]);
    }
}

#[test]
fn what_is_not_a_store_is_never_written_to() {
    for file in ["store", "store/notes.txt", "store/segments/video.ts", "store/catalog.redb"] {
        let folder = tempfile::tempdir().unwrap();
        let (path, file) = (folder.path().join("store"), folder.path().join(file));
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(&file, "mine").unwrap();
        let before = files(folder.path());
        assert!(Store::create(&path).is_err() && Store::open(&path).is_err(), "{file:?}");
        assert!(matches!(Store::recover(&path), Err(Error::NotAStore { .. })), "{file:?}");
        assert_eq!(files(folder.path()), before);
    }
}

#[test]
fn racing_creators_share_one_store() {
    for _ in 0..10 {
        let (folder, start) = (tempfile::tempdir().unwrap(), Barrier::new(4));
        let path = folder.path().join("new/store");
        std::thread::scope(|scope| {
            for name in ["a", "b", "c", "d"] {
                scope.spawn(|| {
                    start.wait();
                    commit(&Store::create(&path).unwrap(), &[(name, &[1])]);
                });
            }
        });
        assert_eq!(Store::open(&path).unwrap().verify().unwrap().datasets, 4);
    }
}

#[test]
fn a_commit_shows_all_its_changes_at_once() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1]), ("b", &[2])]);
    let mut tx = store.write().unwrap();
    tx.put("a", set(&[3])).unwrap();
    tx.put("c", set(&[4])).unwrap();
    tx.remove("b").unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("a", &[1]), ("b", &[2])]);
    tx.commit().unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("a", &[3]), ("c", &[4])]);
    assert_eq!(segments(&store).len(), 1);
}

#[test]
fn a_dropped_or_empty_transaction_changes_no_file() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    let before = files(store.path());
    let mut tx = store.write().unwrap();
    tx.put("b", set(&[2])).unwrap();
    tx.remove("a").unwrap();
    drop(tx);
    commit(&store, &[]);
    assert_eq!(files(store.path()), before);
}

#[test]
fn the_last_change_to_a_name_wins_even_after_recovery() {
    let (_folder, store) = new_store();
    let mut tx = store.write().unwrap();
    tx.put("twice", set(&[1])).unwrap();
    tx.put("gone", set(&[2])).unwrap();
    tx.put("twice", set(&[3])).unwrap();
    tx.remove("gone").unwrap();
    assert!(matches!(tx.remove("gone"), Err(Error::NoSuchDataset { .. })));
    tx.commit().unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("twice", &[3])]);
    Store::recover(store.path()).unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("twice", &[3])]);
}

#[test]
fn a_transaction_reads_its_own_changes() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1]), ("b", &[2])]);
    let mut tx = store.write().unwrap();
    let first = tx.snapshot().unwrap();
    tx.remove("b").unwrap();
    for more in [5, 6] {
        let mut builder = set(&[more]);
        builder.extend(tx.snapshot().unwrap().set("a").unwrap().iter());
        tx.put("a", builder).unwrap();
    }
    let last = tx.snapshot().unwrap();
    drop(tx);
    commit(&store, &[("other", &[9])]);
    assert_holds(&first, &[("a", &[1]), ("b", &[2])]);
    assert_holds(&last, &[("a", &[1, 5, 6])]);
}

#[test]
fn a_transaction_goes_on_after_a_failed_put() {
    let (folder, store) = new_store();
    let cannot_spill = store.build_options().memory(0).temp_dir(folder.path().join("absent"));
    let mut doomed = SetBuilder::new().with_options(cannot_spill);
    doomed.extend(0..100_000);
    let mut tx = store.write().unwrap();
    tx.put("a", set(&[1])).unwrap();
    assert!(matches!(tx.put("a", doomed), Err(Error::Io { .. })));
    tx.put("b", set(&[2])).unwrap();
    tx.commit().unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("a", &[1]), ("b", &[2])]);
}

#[test]
fn names_are_never_paths() {
    let (folder, store) = new_store();
    let longest = "x".repeat(1024);
    let names = ["../up", "a/b", "..", ".", "C:\\x", "catalog.redb", "NUL", "é", "É", &longest];
    names.iter().for_each(|name| commit(&store, &[(name, &[1])]));
    assert_eq!(contents(&store.snapshot().unwrap()).len(), names.len());
    assert_eq!(segments(&store).len(), names.len());
    // The catalog and the writer's lock. Windows has a file for the commit lock too.
    assert_eq!(files(folder.path()).len(), names.len() + if cfg!(windows) { 3 } else { 2 });
    for name in ["", "a\nb", "a\0", &"x".repeat(1025)] {
        assert!(matches!(store.write().unwrap().put(name, set(&[])), Err(Error::Invalid { .. })));
    }
}

#[test]
#[cfg_attr(windows, ignore = "Windows deletes no file that is mapped")]
fn a_snapshot_outlives_its_segments_and_its_store() {
    for in_memory in [false, true] {
        let (folder, store) = new_store();
        let store = store.with_options(OpenOptions::new().in_memory(in_memory));
        commit(&store, &[("a", &[1])]);
        let old = store.snapshot().unwrap();
        remove(&store, "a");
        assert!(segments(&store).is_empty());
        drop((folder, store));
        assert_holds(&old, &[("a", &[1])]);
    }
}

#[test]
#[cfg_attr(windows, ignore = "Windows deletes no file that is mapped")]
fn a_reader_follows_a_store_that_is_deleted_and_made_again() {
    let (_folder, reader) = new_store();
    commit(&reader, &[("a", &[1])]);
    let _old = reader.snapshot().unwrap();
    fs::remove_dir_all(reader.path()).unwrap();
    commit(&Store::create(reader.path()).unwrap(), &[("a", &[2])]);
    assert_holds(&reader.snapshot().unwrap(), &[("a", &[2])]);
}

#[test]
fn a_second_writer_is_refused_or_waits_and_loses_no_update() {
    let (_folder, store) = new_store();
    commit(&store, &[("count", &[0])]);
    let held = store.write().unwrap();
    assert!(matches!(store.try_write(), Err(Error::Busy { .. })));
    assert!(matches!(Store::create(store.path()).unwrap().try_write(), Err(Error::Busy { .. })));
    std::thread::scope(|scope| {
        for _ in 0..20 {
            scope.spawn(|| {
                let mut tx = store.write().unwrap();
                let count = contents(&tx.snapshot().unwrap())["count"][0];
                tx.put("count", set(&[count + 1])).unwrap();
                tx.commit().unwrap();
            });
        }
        drop(held);
    });
    assert_holds(&store.snapshot().unwrap(), &[("count", &[20])]);
}

#[test]
fn readers_write_nothing() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    fs::remove_file(store.path().join("writer.lock")).unwrap();
    let before = files(store.path());
    let read_only = Store::open_read_only(store.path()).unwrap();
    assert!(matches!(read_only.write(), Err(Error::ReadOnly { .. })));
    assert!(matches!(read_only.compact(), Err(Error::ReadOnly { .. })));
    for reader in [read_only, Store::open(store.path()).unwrap()] {
        assert_holds(&reader.snapshot().unwrap(), &[("a", &[1])]);
        reader.verify().unwrap();
    }
    assert_eq!(files(store.path()), before);
}

#[test]
fn the_catalog_stays_small() {
    let (_folder, store) = new_store();
    (0..100).for_each(|value| commit(&store, &[("a", &[value])]));
    let size = fs::metadata(store.path().join("catalog.redb")).unwrap().len();
    assert!(size <= 80 << 10, "{size}");
}

#[test]
#[cfg(target_os = "linux")]
fn segments_take_no_descriptor_are_mapped_once_and_go_with_their_last_handle() {
    let (_folder, store) = new_store();
    let mappings = || {
        let maps = fs::read_to_string("/proc/self/maps").unwrap();
        maps.matches(store.path().to_str().unwrap()).count()
    };
    (0..20).for_each(|value| commit(&store, &[(&value.to_string(), &[value])]));
    let snapshots = [store.snapshot().unwrap(), store.snapshot().unwrap()];
    let descriptors = fs::read_dir("/proc/self/fd").unwrap().flatten();
    let mut targets = descriptors.filter_map(|entry| fs::read_link(entry.path()).ok());
    assert!(!targets.any(|target| target.starts_with(store.path())));
    assert_eq!(mappings(), 20);

    let handle = snapshots[0].set("7").unwrap();
    drop(snapshots);
    remove(&store, "7");
    assert_eq!((mappings(), handle.select(0)), (1, Some(7)));
    drop(handle);
    assert_eq!(mappings(), 0);
}
