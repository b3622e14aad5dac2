//! Compacting, packing, importing and recovering, and life with a damaged store.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::support::stores::*;
use tersedb::{
    BuildOptions, Error, IfExists, Kind, Layout, OpenOptions, Segment, SetUpdate, Store,
};

/// Changes a byte of the segment's first dataset.
fn damage_data(segment: &Path) {
    let mut bytes = fs::read(segment).unwrap();
    bytes[64] ^= 1;
    fs::write(segment, bytes).unwrap();
}

#[test]
fn compaction_reclaims_dead_datasets_and_then_has_nothing_to_do() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1]), ("b", &Vec::from_iter((0..9000).map(|x| x * x)))]);
    commit(&store, &[("c", &[3])]);
    remove(&store, "b");
    let old = store.snapshot().unwrap();
    let done = store.compact().unwrap();
    assert!(done.bytes_after < done.bytes_before / 4, "{done:?}");
    assert_eq!(segments(&store).len(), 1);
    assert_eq!(contents(&store.snapshot().unwrap()), contents(&old));
    let before = files(store.path());
    store.compact().unwrap();
    assert_eq!(files(store.path()), before);
}

#[test]
fn a_cancelled_handle_changes_nothing() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    commit(&store, &[("b", &[2])]);
    let (snapshot, before) = (store.snapshot().unwrap(), segments(&store));
    let cancelled = store.clone().cancel_when(Arc::new(AtomicBool::new(true)));
    let mut tx = cancelled.write().unwrap();
    tx.remove("a").unwrap();
    for outcome in
        [tx.commit(), cancelled.compact().map(drop), cancelled.import(&snapshot, IfExists::Replace)]
    {
        assert!(matches!(outcome, Err(Error::Cancelled { .. })), "{outcome:?}");
    }
    assert_eq!(segments(&store), before);
    assert_eq!(contents(&store.snapshot().unwrap()), contents(&snapshot));
}

#[test]
fn a_thousand_datasets_commit_and_compact() {
    let (_folder, store) = new_store();
    let mut tx = store.write().unwrap();
    (0..1000).for_each(|value| _ = tx.put(&format!("set {value}"), set(&[value])).unwrap());
    tx.commit().unwrap();
    remove(&store, "set 0");
    store.compact().unwrap();
    assert_eq!(store.verify().unwrap().datasets, 999);
    assert_eq!(contents(&store.snapshot().unwrap())["set 512"], [512]);
}

#[test]
fn a_pack_opens_alone_and_imports() {
    let (folder, store) = new_store();
    commit(&store, &[("a", &[1]), ("b", &[2])]);
    commit(&store, &[("c", &[3])]);
    let (snapshot, path) = (store.snapshot().unwrap(), folder.path().join("pack.seg"));
    snapshot.pack(&path, IfExists::Refuse).unwrap();
    assert_eq!(contents(&Segment::open(&path).unwrap()), contents(&snapshot));

    let chosen = snapshot.only(["c", "a"]).unwrap();
    assert!(matches!(chosen.pack(&path, IfExists::Refuse), Err(Error::FileExists { .. })));
    assert!(matches!(snapshot.only(["z"]), Err(Error::NoSuchDataset { .. })));
    let size = chosen.pack(&path, IfExists::Replace).unwrap();
    let pack = Segment::open(&path).unwrap();
    assert_eq!(pack.size(), size);

    let (_other_folder, other) = new_store();
    commit(&other, &[("c", &[9])]);
    assert!(matches!(other.import(&pack, IfExists::Refuse), Err(Error::DatasetExists { .. })));
    assert_holds(&other.snapshot().unwrap(), &[("c", &[9])]);
    other.import(&pack, IfExists::Replace).unwrap();
    assert_holds(&other.snapshot().unwrap(), &[("a", &[1]), ("c", &[3])]);
}

#[test]
fn damage_is_never_copied() {
    let (folder, store) = new_store();
    commit(&store, &[("a", &[1, 5, 900]), ("b", &[2])]);
    remove(&store, "b");
    damage_data(&segments(&store)[0]);
    let (before, snapshot) = (files(folder.path()), store.snapshot().unwrap());
    let packed = snapshot.pack(folder.path().join("pack.seg"), IfExists::Refuse);
    assert!(matches!(packed, Err(Error::Damaged { .. })));
    assert!(matches!(store.compact(), Err(Error::Damaged { .. })));
    assert!(matches!(store.import(&snapshot, IfExists::Replace), Err(Error::Damaged { .. })));
    assert_eq!(files(folder.path()), before);
}

#[test]
fn one_bad_segment_spoils_only_its_own_datasets() {
    let harms: [fn(&Path, &Path); 5] = [
        |bad, _| damage_data(bad),
        |bad, _| fs::remove_file(bad).unwrap(),
        |bad, _| fs::write(bad, "").unwrap(),
        |bad, _| fs::write(bad, &fs::read(bad).unwrap()[..100]).unwrap(),
        |bad, other| _ = fs::copy(other, bad).unwrap(),
    ];
    for harm in harms {
        let (_folder, store) = new_store();
        commit(&store, &[("bad", &[7, 8, 99]), ("good", &[1])]);
        commit(&store, &[("bad", &[1, 5, 900])]);
        let [other, bad] = &segments(&store)[..] else { panic!("two commits, two segments") };
        harm(bad, other);

        let snapshot = store.snapshot().unwrap();
        assert_eq!(snapshot.dataset("bad").unwrap().kind().unwrap(), Kind::Set);
        assert_holds(&snapshot.only(["good"]).unwrap(), &[("good", &[1])]);
        for error in [snapshot.set("bad").unwrap_err(), store.verify().unwrap_err()] {
            assert!(error.to_string().contains("0000000002.seg"), "{error}");
        }
        remove(&store, "bad");
        assert_eq!(store.verify().unwrap().datasets, 1);
    }
}

#[test]
fn verify_reads_afresh_and_covers_removed_datasets() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1, 5, 900]), ("b", &[2])]);
    remove(&store, "a");
    store.verify().unwrap();
    damage_data(&segments(&store)[0]);
    assert!(matches!(store.verify(), Err(Error::Damaged { .. })));
    store.compact().unwrap();
    store.verify().unwrap();
}

#[test]
fn a_lost_or_damaged_catalog_is_an_error_until_it_is_recovered() {
    for damage in [None, Some(&b""[..]), Some(b"something else")] {
        let (_folder, store) = new_store();
        commit(&store, &[("a", &[1]), ("b", &[2]), ("removed", &[3])]);
        commit(&store, &[("a", &[4])]);
        remove(&store, "removed");
        let catalog = store.path().join("catalog.redb");
        damage
            .map_or_else(|| fs::remove_file(&catalog), |bytes| fs::write(&catalog, bytes))
            .unwrap();

        let before = files(store.path());
        let errors = [Store::create(store.path()).err(), store.write().err(), store.verify().err()];
        assert!(errors.iter().all(|error| matches!(error, Some(Error::Catalog { .. }))));
        assert_eq!(files(store.path()), before);

        let recovery = Store::recover(store.path()).unwrap();
        assert!(recovery.datasets.iter().map(|one| &one.name).eq(["a", "b", "removed"]));
        assert_eq!(recovery.old_catalog.map(|old| fs::read(old).unwrap()).as_deref(), damage);
        assert_holds(&store.snapshot().unwrap(), &[("a", &[4]), ("b", &[2]), ("removed", &[3])]);
    }
}

#[test]
fn what_recovery_cannot_read_is_reported_and_never_deleted() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1, 5, 900]), ("b", &[2])]);
    commit(&store, &[("c", &[3])]);
    let [damaged, cut] = &segments(&store)[..] else { panic!("two commits, two segments") };
    let foreign = cut.with_file_name("backup.seg");
    fs::copy(cut, &foreign).unwrap();
    fs::write(cut, &fs::read(cut).unwrap()[..100]).unwrap();
    damage_data(damaged);

    let recovery = Store::recover(store.path()).unwrap();
    assert_eq!(recovery.unreadable.len(), 2);
    let found = recovery.datasets.iter().map(|one| (&one.name[..], one.damage.is_some()));
    assert!(found.eq([("a", true), ("b", false)]));

    commit(&store, &[("b", &[4]), ("c", &[5])]);
    assert!(damaged.exists());
    remove(&store, "a");
    store.compact().unwrap();
    assert_eq!(store.verify().unwrap().strays, [foreign, cut.clone()]);
}

#[test]
fn segments_newer_than_a_restored_catalog_are_left_alone() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    let catalog = store.path().join("catalog.redb");
    let mut tx = store.write().unwrap();
    tx.put("b", set(&[2])).unwrap();
    let backup = fs::read(&catalog).unwrap();
    tx.commit().unwrap();
    let newer = segments(&store).pop().unwrap();
    fs::write(&catalog, backup).unwrap();

    commit(&store, &[("c", &[3])]);
    store.compact().unwrap();
    assert_eq!(store.verify().unwrap().strays, [newer]);
    Store::recover(store.path()).unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("a", &[1]), ("b", &[2]), ("c", &[3])]);
}

#[test]
fn an_empty_store_can_be_recovered_again_and_again() {
    let (_folder, store) = new_store();
    let asides = [(); 2].map(|()| {
        fs::write(store.path().join("catalog.redb"), "damaged").unwrap();
        Store::recover(store.path()).unwrap().old_catalog.unwrap()
    });
    assert!(asides[0] != asides[1] && asides.iter().all(|aside| aside.exists()));
    fs::remove_file(store.path().join("catalog.redb")).unwrap();
    assert!(Store::recover(store.path()).unwrap().datasets.is_empty());
}

#[test]
fn a_catalog_from_a_newer_release_is_neither_read_nor_replaced() {
    let (_folder, store) = new_store();
    let database = redb::Database::open(store.path().join("catalog.redb")).unwrap();
    let tables = database.begin_write().unwrap();
    let state = redb::TableDefinition::<(), &[u8]>::new("tersedb");
    tables.open_table(state).unwrap().insert((), &[2][..]).unwrap();
    tables.commit().unwrap();
    drop(database);

    let before = files(store.path());
    assert!(matches!(store.write(), Err(Error::Unsupported { .. })));
    assert!(matches!(Store::recover(store.path()), Err(Error::Unsupported { .. })));
    assert_eq!(files(store.path()), before);
}

#[test]
fn a_pack_never_replaces_a_file_of_a_store() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    let before = files(store.path());
    for path in [segments(&store).remove(0), store.path().join("segments/../catalog.redb")] {
        let error = store.snapshot().unwrap().pack(path, IfExists::Replace).unwrap_err();
        assert!(error.to_string().contains("belongs to a store"), "{error}");
    }
    assert_eq!(files(store.path()), before);
}

#[test]
fn an_update_starts_from_checked_bytes_even_where_readers_do_not() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1, 500, 90_000])]);
    damage_data(&segments(&store)[0]);
    let store = store.with_options(OpenOptions::new().verify(false));
    assert!(store.snapshot().unwrap().set("a").is_ok());
    let checked = store.write().unwrap().snapshot().unwrap().set("a");
    assert!(matches!(checked, Err(Error::Damaged { .. })));
}

#[test]
fn nothing_is_deleted_while_a_live_segment_is_missing() {
    let (_folder, store) = new_store();
    commit(&store, &[("a", &[1])]);
    commit(&store, &[("b", &[2])]);
    let [of_a, of_b] = segments(&store).try_into().unwrap();
    fs::remove_file(of_a).unwrap();
    commit(&store, &[("b", &[3])]);
    commit(&store, &[("c", &[4])]);
    assert!(of_b.exists());
    remove(&store, "a");
    assert!(!of_b.exists());
}

#[test]
fn merges_keep_to_the_given_options_and_to_their_own_layout() -> tersedb::Result<()> {
    let (folder, store) = new_store();
    commit(&store, &[("a", &Vec::from_iter((0..90_000).map(|x| x * x)))]);
    let mut tx = store.write()?;
    let mut update = SetUpdate::new(&tx.snapshot()?.set("a")?);
    update.insert(2)?;
    tx.put("a", update)?;
    tx.commit()?;

    let (all, pack) = (store.snapshot()?, folder.path().join("pack.seg"));
    let small = BuildOptions::new().memory(0).layout(Layout::Fast);
    let cramped = small.clone().temp_dir("/no/such/folder");
    let ((_other_folder, other), tight) =
        (new_store(), store.clone().with_build_options(cramped.clone()));
    for outcome in [
        tight.compact().map(drop),
        other.with_build_options(cramped.clone()).import(&all, IfExists::Refuse),
        all.pack_with(&pack, IfExists::Refuse, cramped).map(drop),
    ] {
        assert!(outcome.is_err_and(|why| why.to_string().contains("/no/such/folder")));
    }
    all.pack_with(&pack, IfExists::Refuse, small.clone())?;
    let packed = fs::read(&pack).unwrap();
    store.clone().with_build_options(small).compact()?;
    for datasets in [all, store.snapshot()?] {
        datasets.pack(&pack, IfExists::Replace)?;
        assert!(fs::read(&pack).unwrap() == packed);
    }
    Ok(())
}
