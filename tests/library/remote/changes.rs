//! What moves, and whose change counts.

use std::fs;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Once};

use fastrand::Rng;
use tersedb::remote::{Remote, Transfer};
use tersedb::{Error, IfExists, Store};

use super::site::{Site, add, assert_fails, held, scattered};
use crate::support::stores::{assert_holds, commit, remove};

#[test]
fn after_a_small_update_only_its_changes_move() {
    let site = Site::new();
    commit(&site.origin, &[("large", &scattered(2_000_000, 1)), ("small", &[1])]);
    assert!(site.sync().iter().all(|moved| moved.files == 2 && moved.bytes > 10_000_000));
    assert_eq!(site.sync(), [Transfer::default(), Transfer::default()]);
    add(&site.origin, "large", [7]);
    for moved in site.sync() {
        assert!(moved.changed == ["large"] && moved.files == 1 && moved.bytes < 1000, "{moved:?}");
    }
    // A merge is no change. The base that it wrote goes with the next.
    site.origin.compact().unwrap();
    assert_eq!(site.sync(), [Transfer::default(), Transfer::default()]);
    add(&site.origin, "large", [8]);
    assert!(site.sync().iter().all(|moved| moved.changed == ["large"] && moved.files == 2));
}

#[test]
fn either_store_may_write_next_and_the_other_follows() {
    let (site, mut rng) = (Site::new(), Rng::with_seed(1));
    commit(&site.origin, &[("a", &scattered(200_000, 1))]);
    site.sync();
    for step in 0..80 {
        let mut stores = [&site.origin, &site.replica];
        rng.shuffle(&mut stores);
        let ([writer, reader], name) = (stores, ["a", "a", "b", "c"][rng.usize(..4)]);
        match rng.u8(..12) {
            _ if !writer.snapshot().unwrap().contains(name) => commit(writer, &[(name, &[step])]),
            0 if name != "a" => remove(writer, name),
            1 => _ = writer.compact().unwrap(),
            2..6 => add(writer, name, scattered(2500, step)),
            _ => add(writer, name, [step]),
        }
        site.remote.push(writer, &[], IfExists::Refuse).unwrap();
        site.remote.pull(reader, &[], IfExists::Refuse).unwrap();
        assert!(held(reader) == held(writer), "step {step}");
        assert!(reader.verify().unwrap().strays.is_empty());
    }
    let expected = held(&site.replica);
    fs::remove_file(site.replica.path().join("catalog.redb")).unwrap();
    assert!(Store::recover(site.replica.path()).unwrap().lost.is_empty());
    assert!(held(&site.replica)["a"] == expected["a"]);
}

#[test]
fn a_change_in_the_replica_is_dropped_only_when_that_is_asked_for() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1]), ("b", &[1])]);
    site.sync();
    let before = site.replica.snapshot().unwrap();
    add(&site.replica, "a", [2]);
    add(&site.replica, "b", [2]);
    commit(&site.replica, &[("own", &[9])]);
    assert_eq!(site.pull().unwrap().kept, ["a", "b"]);

    add(&site.origin, "b", [3]);
    site.push();
    assert!(matches!(site.pull(), Err(Error::Conflict { .. })));
    assert_fails(site.remote.push(&site.replica, &[], IfExists::Refuse), "\"b\" differs");
    assert_holds(
        &site.replica.snapshot().unwrap(),
        &[("a", &[1, 2]), ("b", &[1, 2]), ("own", &[9])],
    );

    site.remote.pull(&site.replica, &["a"], IfExists::Replace).unwrap();
    assert_holds(&site.replica.snapshot().unwrap(), &[("a", &[1]), ("b", &[1, 2]), ("own", &[9])]);
    site.remote.pull(&site.replica, &[], IfExists::Replace).unwrap();
    assert_holds(&site.replica.snapshot().unwrap(), &[("a", &[1]), ("b", &[1, 3]), ("own", &[9])]);
    assert_holds(&before, &[("a", &[1]), ("b", &[1])]);
    site.replica.verify().unwrap();
}

#[test]
fn a_removal_spreads_but_takes_no_change_with_it() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1]), ("b", &[1]), ("c", &[1])]);
    site.sync();
    add(&site.replica, "b", [2]);
    ["a", "b"].iter().for_each(|name| remove(&site.origin, name));
    assert_eq!(site.push().removed, ["a", "b"]);
    remove(&site.replica, "c");
    let moved = site.pull().unwrap();
    assert_eq!([moved.removed, moved.kept, moved.changed], [["a"], ["b"], ["c"]]);
    assert_holds(&site.replica.snapshot().unwrap(), &[("b", &[1, 2]), ("c", &[1])]);
}

#[test]
fn another_stores_push_undoes_a_removal_only_if_it_names_the_dataset() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1])]);
    site.sync();
    remove(&site.origin, "a");
    site.push();
    let push = |names| site.remote.push(&site.replica, names, IfExists::Refuse).unwrap();
    assert_eq!([push(&[]).kept, push(&["a"]).changed], [["a"], ["a"]]);
}

#[test]
fn a_store_that_is_behind_pushes_nothing_and_a_stale_manifest_undoes_nothing() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1])]);
    site.sync();
    let old = site.manifest();
    add(&site.replica, "a", [2]);
    site.remote.push(&site.replica, &[], IfExists::Refuse).unwrap();
    assert_eq!(site.push().kept, ["a"]);
    site.set_manifest(old);
    assert_fails(site.pull(), "has an older dataset");
    assert_fails(site.remote.push(&site.replica, &[], IfExists::Refuse), "has an older dataset");
    site.remote.push(&site.replica, &[], IfExists::Replace).unwrap();
    assert_eq!(site.manifest()["version"], 3);
}

#[test]
fn a_commit_during_the_download_is_a_conflict() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1])]);
    site.sync();
    add(&site.origin, "a", [2]);
    site.push();
    let replica = site.replica.clone();
    let remote = site.again().on_progress(move |_, _| add(&replica, "a", [3]));
    assert_fails(remote.pull(&site.replica, &[], IfExists::Refuse), "nothing was pulled");
    assert_holds(&site.replica.snapshot().unwrap(), &[("a", &[1, 3])]);
}

#[test]
fn the_later_of_two_racing_pushes_fails_and_then_sends_nothing_twice() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1])]);
    commit(&site.replica, &[("b", &[2])]);
    let (rival, store, once) = (site.again(), site.replica.clone(), Once::new());
    let remote = site.again().on_progress(move |_, _| {
        once.call_once(|| _ = rival.push(&store, &[], IfExists::Refuse).unwrap())
    });
    assert_fails(remote.push(&site.origin, &[], IfExists::Refuse), "another push");
    assert_eq!(site.remote.datasets().unwrap(), ["b"]);
    assert_eq!(site.push().files, 0);
    assert_eq!(site.remote.datasets().unwrap(), ["a", "b"]);
}

#[test]
fn what_cannot_work_says_why() {
    let site = Site::new();
    assert_fails(site.pull(), "nothing has been pushed there");
    commit(&site.origin, &[("a", &[1])]);
    assert_fails(
        site.remote.push(&site.origin, &["b"], IfExists::Refuse),
        "no dataset is named \"b\"",
    );
    site.push();
    assert_fails(
        site.remote.pull(&site.replica, &["b"], IfExists::Refuse),
        "the datasets are \"a\"",
    );
    let read_only = Store::open_read_only(site.replica.path()).unwrap();
    assert_fails(site.remote.pull(&read_only, &[], IfExists::Refuse), "read-only");
    let cancelled = site.again().cancel_when(Arc::new(AtomicBool::new(true)));
    assert_fails(cancelled.pull(&site.replica, &[], IfExists::Refuse), "cancelled");
    for (url, words) in [
        ("ftp://host/path", "and not with s3"),
        ("s3:/bucket/path", "two slashes"),
        ("s3:///path", "names no bucket"),
        ("file://relative/path", "three slashes"),
        ("s3://key:secret@bucket/path", "credentials come from"),
        ("https://host/path?sig=secret", "credentials come from"),
        (site.origin.path().to_str().unwrap(), "is a store"),
    ] {
        let message = Remote::new(url).unwrap_err().to_string();
        assert!(message.contains(words) && !message.contains("secret"), "{message}");
    }
}

#[test]
fn it_may_be_called_and_dropped_within_an_async_runtime() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(async {
        let site = Site::new();
        commit(&site.origin, &[("a", &[1])]);
        site.sync();
    });
}
