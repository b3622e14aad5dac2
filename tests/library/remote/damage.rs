//! Damaged objects and manifests, which change no replica.

use std::fs;

use serde_json::json;
use tersedb::{Error, IfExists, MapBuilder};

use super::site::{BALANCES, Site, add, assert_fails, held};
use crate::support::stores::{commit, files, segments};

fn pushed() -> Site {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1, 5]), ("b", &[2])]);
    add(&site.origin, "a", [9]);
    site.push();
    site
}

#[test]
fn every_flipped_byte_of_an_object_fails_the_pull() {
    let site = pushed();
    for path in site.objects() {
        let sound = fs::read(&path).unwrap();
        for at in (0..sound.len()).step_by(7) {
            let mut bytes = sound.clone();
            bytes[at] ^= 4;
            fs::write(&path, bytes).unwrap();
            let _ = fs::remove_dir_all(site.replica.path().join("segments/pulled"));
            assert!(matches!(site.pull(), Err(Error::Damaged { .. })), "byte {at} of {path:?}");
        }
        fs::write(&path, sound).unwrap();
    }
    assert!(held(&site.replica).is_empty());
    site.sync();
}

#[test]
fn a_push_mends_an_object_that_is_missing_or_cut_short() {
    let site = pushed();
    let objects = site.objects();
    fs::write(&objects[0], "short").unwrap();
    assert_fails(site.pull(), "it has 5 bytes");
    assert_eq!(site.push().files, 1);
    fs::remove_file(&objects[0]).unwrap();
    assert_fails(site.pull(), "cannot download");
    assert_eq!(site.sync()[0].files, 1);
}

#[test]
fn damage_in_a_store_is_not_pushed_and_a_pull_can_mend_it() {
    let site = pushed();
    site.sync();
    for path in segments(&site.replica) {
        let mut bytes = fs::read(&path).unwrap();
        bytes[64] ^= 1;
        fs::write(path, bytes).unwrap();
    }
    let damaged = tersedb::Store::open(site.replica.path()).unwrap();
    let elsewhere = Site::new();
    assert_fails(elsewhere.remote.push(&damaged, &["b"], IfExists::Refuse), "is damaged");
    site.remote.pull(&damaged, &[], IfExists::Replace).unwrap();
    site.sync();
}

#[test]
fn no_name_or_size_of_a_manifest_is_believed() {
    let site = pushed();
    let sound = site.manifest();
    let [a, b] = ["a", "b"].map(|name| sound["datasets"][name].clone());
    let outside = files(site.origin.path());
    for (pointer, value, words) in [
        (
            "/datasets/a/base/whole/file",
            json!("../../origin/segments/0000000001.seg"),
            "name is malformed",
        ),
        ("/datasets/a/base/whole/file", json!("/etc/passwd"), "name is malformed"),
        ("/id", json!("../../../origin/catalog"), "digest is malformed"),
        ("/datasets/a/base/whole/size", json!(u64::MAX), "and not 18446744073709551615"),
        ("/datasets/a/layers/0/size", json!(0), "and not 0"),
        ("/datasets/a/base", b["base"].clone(), "does not hold what"),
        ("/datasets/a/base/whole", a["layers"][0].clone(), "holds only changes"),
        ("/datasets/a/layers/0", a["base"]["whole"].clone(), "do not fit"),
        ("/datasets", json!({"line\nbreak": b}), "no control characters"),
        ("/datasets/a/versions", json!([sound["id"]]), "versions do not match"),
        ("/format", json!(3), "a newer release"),
        ("", json!({"name": "app"}), "another program's file"),
        ("", json!(7), "is damaged"),
    ] {
        let mut manifest = sound.clone();
        *manifest.pointer_mut(pointer).unwrap() = value;
        site.set_manifest(manifest);
        let _ = fs::remove_dir_all(site.replica.path().join("segments/pulled"));
        assert_fails(site.pull(), words);
        assert!(held(&site.replica).is_empty());
    }
    assert!(files(site.origin.path()) == outside);
}

#[test]
fn an_object_with_other_data_under_the_same_checksums_fails_the_pull() {
    let [site, other] = BALANCES.map(|value| {
        let (site, mut map) = (Site::new(), MapBuilder::new());
        map.insert("acct", value).unwrap();
        let mut tx = site.origin.write().unwrap();
        tx.put("m", map).unwrap();
        tx.commit().unwrap();
        site.push();
        site
    });
    fs::copy(&other.objects()[0], &site.objects()[0]).unwrap();
    assert_fails(site.pull(), "does not hold what the manifest lists");
}

#[test]
fn a_push_that_replaces_mends_a_damaged_manifest_and_keeps_a_copy() {
    for damaged in ["", "{\"format\":2,\"id\":\"0", "\0\0\0"] {
        let site = pushed();
        site.sync();
        site.set_manifest(damaged);
        add(&site.origin, "a", [10]);
        assert_fails(site.remote.push(&site.origin, &[], IfExists::Refuse), "is damaged");
        let done = site.remote.push(&site.origin, &[], IfExists::Replace).unwrap();
        assert!(
            done.files == 1 && done.warnings[0].contains("kept as manifest.json.damaged"),
            "{done:?}"
        );
        assert!(files(&site.bucket()).into_values().any(|bytes| bytes == damaged.as_bytes()));
        assert_eq!(site.sync()[1].changed, ["a"]);
    }
    let site = pushed();
    for (foreign, words) in
        [(json!({"name": "app"}), "another program's"), (json!({"format": 9}), "newer")]
    {
        site.set_manifest(&foreign);
        assert_fails(site.remote.push(&site.origin, &[], IfExists::Replace), words);
        assert_eq!(site.manifest(), foreign);
    }
}

#[test]
fn what_a_mended_manifest_lacks_was_not_removed() {
    for if_exists in [IfExists::Refuse, IfExists::Replace] {
        let site = pushed();
        site.sync();
        let before = held(&site.origin);
        site.set_manifest("junk");
        site.remote.push(&site.origin, &["a"], IfExists::Replace).unwrap();
        for store in [&site.replica, &site.origin] {
            assert!(site.remote.pull(store, &[], if_exists).unwrap().removed.is_empty());
            assert_eq!(held(store), before);
        }
        assert_eq!(site.push().changed, ["b"]);
    }
}

#[test]
fn every_flipped_byte_of_a_ledger_is_reported() {
    let site = pushed();
    site.sync();
    let path = Site::ledger(&site.replica);
    let sound = fs::read(&path).unwrap();
    for at in 0..sound.len() {
        let mut bytes = sound.clone();
        bytes[at] ^= 1;
        fs::write(&path, bytes).unwrap();
        assert!(site.pull().unwrap().warnings[0].contains(".json is damaged"), "byte {at}");
        assert_eq!(fs::read(&path).unwrap(), sound);
    }
    add(&site.origin, "b", [3]);
    site.push();
    fs::write(&path, "").unwrap();
    assert_fails(site.pull(), ".json is damaged");
}
