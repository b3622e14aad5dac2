//! A store among other programs, which delete its lock, change its modes and link to its files.

use std::error::Error as _;
use std::fs;

use crate::support::stores::*;
use tersedb::{Error, IfExists, OpenOptions, Store};

#[test]
fn a_pack_never_replaces_the_lock() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    let before = files(store.path());
    for name in ["writer.lock", "segments/../writer.lock", "catalog.redb.new"] {
        let packed = store.snapshot().unwrap().pack(store.path().join(name), IfExists::Replace);
        assert!(packed.unwrap_err().to_string().contains("belongs to a store"));
    }
    assert_eq!(files(store.path()), before);
}

#[test]
fn recovery_changes_nothing_in_a_healthy_store() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1]), ("removed", &[2])]);
    remove(&store, "removed");
    let before = files(store.path());
    let recovery = Store::recover(store.path()).unwrap();
    assert!(recovery.datasets.iter().map(|one| &one.name).eq(["a"]));
    assert_eq!((recovery.old_catalog, files(store.path())), (None, before));
}

#[test]
fn recovery_of_a_stray_brings_back_nothing_that_the_catalog_knows_was_removed() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1]), ("removed", &[2])]);
    remove(&store, "removed");
    let catalog = store.path().join("catalog.redb");
    let backup = fs::read(&catalog).unwrap();
    commit(&store, &[("later", &[3])]);
    fs::write(catalog, backup).unwrap();
    Store::recover(store.path()).unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("a", &[1]), ("later", &[3])]);
}

#[test]
fn a_catalog_of_a_newer_redb_is_not_called_corrupt() {
    let (_folder, store) = new_store();
    let path = store.path().join("catalog.redb");
    let mut bytes = fs::read(&path).unwrap();
    bytes[64] = 4;
    fs::write(&path, &bytes).unwrap();
    let damage = store.snapshot().unwrap_err();
    assert!(matches!(damage, Error::Catalog { .. }));
    assert!(damage.source().unwrap().to_string().contains("found 4"));

    bytes[192] = 4;
    fs::write(&path, &bytes).unwrap();
    assert!(matches!(store.snapshot(), Err(Error::Unsupported { .. })));
    assert!(matches!(Store::recover(store.path()), Err(Error::Unsupported { .. })));
    assert_eq!(fs::read(path).unwrap(), bytes);
}

#[test]
fn an_io_error_gives_the_systems_as_its_source() {
    let error = tersedb::Segment::open("no such file").unwrap_err();
    let cause = error.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
    assert_eq!(cause.kind(), std::io::ErrorKind::NotFound);
}

#[test]
fn a_snapshot_of_some_datasets_lists_the_others() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    commit(&store, &[("b", &[2])]);
    let store = store.with_options(OpenOptions::new().in_memory(true));
    let snapshot = store.snapshot_of(["b", "c"]).unwrap();
    assert_holds(&snapshot.only(["b"]).unwrap(), &[("b", &[2])]);
    assert!(snapshot.set("a").unwrap_err().to_string().contains("taken without \"a\""));
    assert!(snapshot.set("c").unwrap_err().to_string().contains(r#"are "a", "b""#));
}

/// Windows deletes no file that is mapped.
#[test]
fn writers_go_on_while_dead_files_are_mapped_and_delete_them_later() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    let committed = store.snapshot().unwrap();
    let mut abandoned = store.write().unwrap();
    abandoned.put("b", set(&[2])).unwrap();
    let staged = abandoned.snapshot().unwrap();
    drop(abandoned);
    commit(&store, &[("a", &[3])]);
    commit(&store, &[("a", &[4])]);
    assert_holds(&committed, &[("a", &[1])]);
    assert_holds(&staged, &[("a", &[1]), ("b", &[2])]);
    drop((committed, staged));
    drop(store.write().unwrap());
    assert_eq!(segments(&store).len(), 1);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    use std::path::Path;

    use super::*;

    #[test]
    fn a_writer_whose_lock_is_deleted_or_replaced_commits_nothing_and_spoils_nothing() {
        for (replaces, stages_first, commits_first) in
            (0..8).map(|bits| (bits & 1 > 0, bits & 2 > 0, bits & 4 > 0))
        {
            let (_folder, store) = new_store();
            commit(&store, &[("a", &[1]), ("b", &[2])]);
            let mut first = store.write().unwrap();
            stages_first.then(|| first.put("a", set(&[10])).unwrap());
            let lock = store.path().join("writer.lock");
            fs::remove_file(&lock).unwrap();
            replaces.then(|| fs::write(&lock, "").unwrap());

            let mut second = store.try_write().unwrap();
            second.put("b", set(&[20])).unwrap();
            (!stages_first).then(|| first.put("a", set(&[10])).unwrap());
            let (lost, kept) = match commits_first {
                true => (first.commit(), second.commit()),
                false => {
                    let kept = second.commit();
                    (first.commit(), kept)
                }
            };
            assert!(lost.unwrap_err().to_string().contains("writer.lock was deleted or replaced"));
            kept.unwrap();
            assert_holds(&store.snapshot().unwrap(), &[("a", &[1]), ("b", &[20])]);
            assert!(store.verify().unwrap().strays.is_empty());
        }
    }

    #[test]
    fn no_acknowledged_commit_is_lost_while_the_lock_is_deleted_again_and_again() {
        let folder = scratch();
        let store = Store::create(folder.path()).unwrap();
        commit(&store, &[("count", &[0])]);
        let count_up = || {
            let mut tx = store.write()?;
            let count = tx.snapshot()?.set("count")?.select(0).unwrap();
            tx.put("count", set(&[count + 1]))?;
            tx.commit()
        };
        let acknowledged = std::thread::scope(|scope| {
            let write = || (0..150).filter(|_| count_up().is_ok()).count() as u64;
            let writers = [(); 3].map(|()| scope.spawn(write));
            while !writers.iter().all(|writer| writer.is_finished()) {
                let _ = fs::remove_file(store.path().join("writer.lock"));
                std::thread::sleep(std::time::Duration::from_millis(2));
            }
            writers.map(|writer| writer.join().unwrap()).iter().sum()
        });
        assert_holds(&store.snapshot().unwrap(), &[("count", &[acknowledged])]);
    }

    fn access(path: &Path) -> (u32, u32, u32) {
        let found = path.metadata().unwrap();
        (found.mode() & 0o777, found.uid(), found.gid())
    }

    /// Only root may give a file away.
    fn restrict(path: &Path, mode: u32) -> (u32, u32, u32) {
        fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap();
        let _ = chown(path, Some(1234), Some(5678));
        access(path)
    }

    #[test]
    fn new_files_keep_the_mode_and_the_owner_of_the_store() {
        for mode in [0o600, 0o660] {
            let (_folder, store) = new_store();
            commit(&store, &[("a", &[1]), ("b", &[2])]);
            let wanted = files(store.path())
                .keys()
                .fold(None, |_, path| Some(restrict(path, mode)))
                .unwrap();
            let steps: [&dyn Fn(); 5] = [
                &|| commit(&store, &[("a", &[3])]),
                &|| commit(&store, &[("c", &[4]), ("d", &[5])]),
                &|| fs::remove_file(store.path().join("writer.lock")).unwrap(),
                &|| _ = store.compact().unwrap(),
                &|| {
                    fs::remove_file(store.path().join("catalog.redb")).unwrap();
                    Store::recover(store.path()).unwrap();
                },
            ];
            for step in steps {
                step();
                files(store.path())
                    .keys()
                    .for_each(|path| assert_eq!(access(path), wanted, "{path:?}"));
            }
        }
    }

    #[test]
    fn a_private_segment_stays_private_in_its_successors_and_in_a_pack() {
        let (folder, store) = new_store();
        commit(&store, &[("open", &[1])]);
        commit(&store, &[("private", &[2])]);
        restrict(&segments(&store)[1], 0o600);
        store.compact().unwrap();
        let mut tx = store.write().unwrap();
        tx.put("private", set(&[3])).unwrap();
        assert!(segments(&store).iter().all(|path| access(path).0 == 0o600));
        tx.commit().unwrap();
        assert!(segments(&store).iter().all(|path| access(path).0 == 0o600));

        let (snapshot, pack) = (store.snapshot().unwrap(), folder.path().join("pack.seg"));
        snapshot.pack(&pack, IfExists::Refuse).unwrap();
        assert_eq!(access(&pack).0, 0o600);
        let wanted = restrict(&pack, 0o640);
        snapshot.pack(&pack, IfExists::Replace).unwrap();
        assert_eq!(access(&pack), wanted);
    }

    #[test]
    fn a_backup_of_hard_links_and_its_store_go_their_own_ways() {
        let (folder, store) = new_store();
        commit(&store, &[("a", &[1])]);
        let copies = ["kept", "changed"].map(|name| {
            let copy = folder.path().join(name);
            fs::create_dir_all(copy.join("segments")).unwrap();
            for path in files(store.path()).keys() {
                fs::hard_link(path, copy.join(path.strip_prefix(store.path()).unwrap())).unwrap();
            }
            Store::open(copy).unwrap()
        });
        commit(&copies[1], &[("a", &[2])]);
        commit(&store, &[("a", &[3])]);
        for (store, value) in [(&copies[0], 1), (&copies[1], 2), (&store, 3)] {
            assert_holds(&store.snapshot().unwrap(), &[("a", &[value])]);
            assert!(store.verify().unwrap().strays.is_empty());
        }
    }
}
