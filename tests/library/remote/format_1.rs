//! An origin, a remote and a replica as version 0.1.0 left them, with their ledgers.
//!
//! `primes` has a change in the origin's journal. `accounts` has the first of the two balances. In
//! `collided` the origin has the second, which that version took for the first and never sent.

use std::fs;
use std::path::Path;

use tersedb::IfExists;

use super::site::{BALANCES, Site, add, assert_fails, balance, set_balance};
use crate::support::stores::{copy_folder, scratch};

fn released() -> Site {
    let folder = scratch();
    copy_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/synced"), folder.path());
    fs::rename(folder.path().join("remote"), folder.path().join("the bucket")).unwrap();
    Site::within(folder)
}

fn primes(site: &Site) -> Vec<u64> {
    site.replica.snapshot().unwrap().set("primes").unwrap().iter().collect()
}

#[test]
fn what_has_not_changed_does_not_move() {
    let site = released();
    let manifest = site.manifest();
    assert!(site.pull().unwrap().changed.is_empty());
    for store in [&site.origin, &site.replica] {
        let done = site.remote.push(store, &["accounts", "primes"], IfExists::Refuse).unwrap();
        assert_eq!(done, <_>::default());
    }
    assert_eq!(site.manifest(), manifest);
}

#[test]
fn an_update_moves_alone() {
    let site = released();
    add(&site.origin, "primes", [11]);
    let pushed = site.remote.push(&site.origin, &["primes"], IfExists::Refuse).unwrap();
    assert_eq!((pushed.files, site.pull().unwrap().files), (1, 1));
    assert_eq!(primes(&site), [2, 3, 5, 7, 11]);
}

#[test]
fn a_push_sends_what_the_checksums_hid() {
    let site = released();
    set_balance(&site.origin, "accounts", BALANCES[1]);
    site.origin.compact().unwrap();
    assert_eq!(site.pull().unwrap(), <_>::default());
    assert!(site.push().changed.starts_with(&["accounts".into(), "collided".into()]));
    site.pull().unwrap();
    assert_eq!(["accounts", "collided"].map(|map| balance(&site.replica, map)), [BALANCES[1]; 2]);
}

#[test]
fn without_its_ledger_a_store_knows_its_own_files_and_no_others() {
    let site = released();
    fs::remove_file(Site::ledger(&site.origin)).unwrap();
    assert_eq!(
        site.remote.push(&site.origin, &["accounts", "primes"], IfExists::Refuse).unwrap().files,
        0
    );
    assert_fails(site.remote.push(&site.origin, &[], IfExists::Refuse), "\"collided\" differs");
    assert_eq!(
        site.remote.push(&site.origin, &[], IfExists::Replace).unwrap().changed,
        ["collided"]
    );
}

#[test]
fn a_replica_follows_after_it_was_compacted_and_keeps_its_own_changes() {
    let site = released();
    site.replica.compact().unwrap();
    set_balance(&site.replica, "accounts", "own");
    add(&site.origin, "primes", [11]);
    site.push();
    assert_eq!(site.pull().unwrap().kept, ["accounts"]);
    assert_eq!(primes(&site), [2, 3, 5, 7, 11]);
}

#[test]
fn a_new_replica_may_write_next() {
    let site = released();
    let path = site.folder.path().join("new");
    assert_eq!(site.remote.pull_to(&path, &[], IfExists::Refuse, <_>::default()).unwrap().files, 4);
    let new = tersedb::Store::open(path).unwrap();
    add(&new, "primes", [11]);
    assert_eq!(site.remote.push(&new, &[], IfExists::Refuse).unwrap().files, 1);
    assert_eq!(site.pull().unwrap().files, 1);
    assert_eq!(primes(&site), [2, 3, 5, 7, 11]);
}
