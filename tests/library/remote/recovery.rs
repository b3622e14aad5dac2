//! What a store has lost is never taken for its wish.

use std::fs;

use tersedb::{IfExists, Store};

use super::site::{Site, add, assert_fails, held, scattered};
use crate::support::stores::{commit, segments};

/// Three segments and a journal: `a`, `b`, a layer of `a`, and a change to `a`. Also its first catalog.
fn synced() -> (Site, Vec<u8>) {
    let site = Site::new();
    commit(&site.origin, &[("a", &scattered(200_000, 1))]);
    commit(&site.origin, &[("b", &[1])]);
    let catalog = fs::read(site.origin.path().join("catalog.redb")).unwrap();
    add(&site.origin, "a", scattered(3000, 2));
    add(&site.origin, "a", [1]);
    site.sync();
    (site, catalog)
}

fn assert_conflicts_until_it_is_pulled_anew(site: &Site) {
    let (good, manifest) = (held(&site.replica), site.manifest());
    assert!(held(&site.origin) != good);
    for _ in 0..2 {
        assert_fails(site.remote.push(&site.origin, &[], IfExists::Refuse), "was recovered since");
        assert_fails(site.remote.pull(&site.origin, &[], IfExists::Refuse), "was recovered since");
        add(&site.origin, "a", [2]);
    }
    assert_eq!(site.manifest(), manifest);
    site.remote.pull(&site.origin, &[], IfExists::Replace).unwrap();
    assert!(held(&site.origin) == good);
    add(&site.origin, "a", [3]);
    site.sync();
}

#[test]
fn a_dataset_that_a_recovery_took_back_is_a_conflict() {
    for lost in [2, 3] {
        let (site, _) = synced();
        fs::remove_file(&segments(&site.origin)[lost]).unwrap();
        assert!(Store::recover(site.origin.path()).unwrap().rebuilt);
        assert_conflicts_until_it_is_pulled_anew(&site);
    }
}

#[test]
fn so_is_one_that_an_old_catalog_took_back() {
    let (site, catalog) = synced();
    fs::write(site.origin.path().join("catalog.redb"), catalog).unwrap();
    assert_fails(site.remote.push(&site.origin, &[], IfExists::Refuse), "was recovered since");
    assert_fails(site.remote.pull(&site.origin, &[], IfExists::Refuse), "was recovered since");
}

#[test]
fn a_dataset_that_a_recovery_lost_is_not_removed_and_comes_back() {
    let (site, _) = synced();
    fs::remove_file(&segments(&site.origin)[1]).unwrap();
    Store::recover(site.origin.path()).unwrap();
    assert!(site.push().removed.is_empty());
    assert_eq!(site.remote.pull(&site.origin, &[], IfExists::Refuse).unwrap().changed, ["b"]);
}

#[test]
fn a_recovery_that_lost_nothing_makes_no_conflict() {
    let (site, _) = synced();
    for store in [&site.origin, &site.replica] {
        fs::remove_file(store.path().join("catalog.redb")).unwrap();
        Store::recover(store.path()).unwrap();
    }
    assert!(site.sync().iter().all(|moved| moved.changed.is_empty()));
    add(&site.origin, "a", [2]);
    assert!(site.sync().iter().all(|moved| moved.bytes < 1000));
}
