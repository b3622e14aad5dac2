//! What tells one state of a dataset from another, and which of two comes from the other.

use tersedb::remote::Transfer;
use tersedb::{IfExists, MapBuilder, Store};

use super::site::{BALANCES, Site, add, assert_fails, balance, held, scattered, set_balance};
use crate::support::stores::{commit, copy_folder};

fn build_balance(store: &Store, value: &str) {
    let (mut tx, mut map) = (store.write().unwrap(), MapBuilder::new());
    map.insert("acct", value).unwrap();
    tx.put("m", map).unwrap();
    tx.commit().unwrap();
}

#[test]
fn data_with_the_same_checksums_is_not_the_same() {
    let site = Site::new();
    let replicated = || {
        site.push();
        site.pull().unwrap();
        balance(&site.replica, "m")
    };
    build_balance(&site.origin, BALANCES[0]);
    assert_eq!(replicated(), BALANCES[0]);
    set_balance(&site.origin, "m", BALANCES[1]);
    assert_eq!(replicated(), BALANCES[1]);
    site.origin.compact().unwrap();
    assert_eq!(replicated(), BALANCES[1]);
    for value in BALANCES {
        build_balance(&site.origin, value);
        assert_eq!(replicated(), value);
    }
}

#[test]
fn a_replica_that_was_compacted_goes_on_following() {
    let site = Site::new();
    commit(&site.origin, &[("a", &scattered(200_000, 1))]);
    add(&site.origin, "a", scattered(3000, 2));
    site.sync();
    site.replica.compact().unwrap();
    assert_eq!(site.sync(), [Transfer::default(), Transfer::default()]);
    for member in [1, 2] {
        add(&site.origin, "a", [member]);
        assert!(site.sync()[1].bytes < 1000);
    }
    site.replica.compact().unwrap();
    add(&site.origin, "a", [3]);
    assert_eq!(site.sync()[1].changed, ["a"]);
}

#[test]
fn a_store_that_pushes_may_only_read_goes_on_pushing() {
    let site = Site::new();
    let (origin, read_only) = (&site.origin, Store::open_read_only(site.origin.path()).unwrap());
    let changes: [&dyn Fn(); 6] = [
        &|| commit(origin, &[("a", &scattered(100_000, 1))]),
        &|| add(origin, "a", [1]),
        &|| (2..700).for_each(|member| add(origin, "a", [member])),
        &|| _ = (add(origin, "a", [0]), origin.compact().unwrap()),
        &|| add(origin, "a", scattered(9000, 2)),
        &|| (0..9).for_each(|value| commit(origin, &[("a", &[value])])),
    ];
    for change in changes {
        change();
        assert_eq!(site.remote.push(&read_only, &[], IfExists::Refuse).unwrap().changed, ["a"]);
        site.pull().unwrap();
        assert!(held(&site.replica) == held(origin));
    }
    assert!(!origin.path().join("remotes").exists());
}

#[test]
fn a_copy_of_a_store_is_another_writer() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1])]);
    site.push();
    copy_folder(site.origin.path(), &site.folder.path().join("copy"));
    let copy = Store::open(site.folder.path().join("copy")).unwrap();
    add(&copy, "a", [2]);
    site.remote.push(&copy, &[], IfExists::Refuse).unwrap();
    add(&site.origin, "a", [3]);
    assert_fails(
        site.remote.push(&site.origin, &[], IfExists::Refuse),
        "neither comes from the other",
    );
}

#[test]
fn another_stores_return_to_an_earlier_version_is_its_change() {
    let site = Site::new();
    for value in [1, 2] {
        commit(&site.origin, &[("a", &[value])]);
        site.sync();
    }
    commit(&site.replica, &[("a", &[1])]);
    site.remote.push(&site.replica, &[], IfExists::Refuse).unwrap();
    assert_eq!(site.push().kept, ["a"]);
    add(&site.origin, "a", [3]);
    assert_fails(
        site.remote.push(&site.origin, &[], IfExists::Refuse),
        "neither comes from the other",
    );
}
