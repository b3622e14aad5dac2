use std::fs;
use std::sync::Once;
use std::time::Duration;

use tersedb::IfExists;
use tersedb::remote::Pruned;

use super::site::{Site, assert_fails, held};
use crate::support::stores::commit;

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn only_what_has_long_been_needless_is_deleted() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1])]);
    site.push();
    let old = site.objects().remove(0);
    fs::File::options()
        .write(true)
        .open(&old)
        .unwrap()
        .set_modified(std::time::UNIX_EPOCH)
        .unwrap();
    fs::write(site.bucket().join("objects/notes.txt"), "not ours").unwrap();
    commit(&site.origin, &[("a", &[2])]);
    site.push();
    assert_eq!(site.remote.prune(HOUR).unwrap(), Pruned::default());
    assert_eq!(site.remote.prune(Duration::ZERO).unwrap().files, 1);
    assert_eq!(site.objects().len(), 2);
    site.sync();
    // A slow prune may still be about to delete the old name.
    commit(&site.origin, &[("a", &[1])]);
    site.sync();
    assert!(!old.exists());
}

#[test]
fn a_pull_whose_files_are_pruned_goes_on_with_the_newer_state() {
    let site = Site::new();
    let fill =
        |store: &_, value| (0..20).for_each(|name| commit(store, &[(&name.to_string(), &[value])]));
    fill(&site.origin, 1);
    site.push();
    let (rival, origin, once) = (site.again(), site.origin.clone(), Once::new());
    let remote = site.again().on_progress(move |_, _| {
        once.call_once(|| {
            fill(&origin, 2);
            rival.push(&origin, &[], IfExists::Refuse).unwrap();
            assert_eq!(rival.prune(Duration::ZERO).unwrap().files, 20);
        })
    });
    remote.pull(&site.replica, &[], IfExists::Refuse).unwrap();
    assert_eq!(held(&site.replica), held(&site.origin));
}

#[test]
fn a_push_whose_files_are_pruned_publishes_nothing() {
    let site = Site::new();
    site.push();
    commit(&site.origin, &[("a", &[1])]);
    let rival = site.again();
    let remote = site
        .again()
        .on_progress(move |_, _| assert_eq!(rival.prune(Duration::ZERO).unwrap().files, 1));
    assert_fails(remote.push(&site.origin, &[], IfExists::Refuse), "or a prune");
    site.sync();
}

#[test]
fn the_unfinished_files_of_a_killed_push_are_deleted_too() {
    let site = Site::new();
    commit(&site.origin, &[("a", &[1])]);
    site.push();
    let unfinished = [
        format!("{}#1", site.objects()[0].display()).into(),
        site.bucket().join("manifest.json#2"),
    ];
    let foreign = site.bucket().join("objects/notes#1");
    unfinished.iter().chain([&foreign]).for_each(|path| fs::write(path, "half").unwrap());
    assert_eq!(site.remote.prune(HOUR).unwrap(), Pruned::default());
    assert_eq!(site.remote.prune(Duration::ZERO).unwrap().bytes, 8);
    assert!(foreign.exists() && !unfinished.iter().any(|path| path.exists()));
    site.sync();
}
