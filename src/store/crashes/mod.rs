//! Fails each call to the disk in turn, and cuts the power before each.
//!
//! `disk` announces its calls here, and `simulated_disk` works out what a power cut would leave.
//! `merges` does the same to merges that race other work, `attachments` to large columns, and `transfers` to pushes and pulls.

mod attachments;
mod merges;
mod simulated_disk;
#[cfg(feature = "remote")]
mod transfers;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fs, mem};

use simulated_disk::{Image, SimulatedDisk, SurvivingWrites, restore};
use tempfile::TempDir;

use super::disk::Step;
use super::journal::MOST_COMMITS;
use crate::dict::{SetBuilder, SetUpdate};
use crate::error::{Error, Result};
use crate::store::{IfExists, Store, Transaction};

const STORE: &str = "parent/store";

/// Whatever is written to a remote is durable at once.
const REMOTE: &str = "remote";

const CUT_JOURNAL: usize = 1001;

/// The sets in a store, or nothing if it has no usable catalog, or segments that it does not know.
type State = Option<BTreeMap<String, Vec<u64>>>;

/// Watches one thread's calls to the disk.
struct Watch {
    root: PathBuf,
    disk: SimulatedDisk,
    steps: u64,
    failing: Range<u64>,
    /// Refuses the first way to sync, as a file system without `F_FULLFSYNC` does.
    lacks_full_sync: bool,
    refused_last_step: bool,
    /// What a crash before any step might have left.
    crashes: BTreeSet<Image>,
}

thread_local!(static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) });

pub(super) fn announce(step: Step<'_>) -> io::Result<()> {
    merges::let_the_rival_in(step)?;
    WATCH.with_borrow_mut(|watch| watch.as_mut().map_or(Ok(()), |watch| watch.step(step)))
}

impl Watch {
    fn new(root: &Path, failing: Range<u64>) -> Self {
        let (disk, crashes) = (SimulatedDisk::new(root), BTreeSet::new());
        Self {
            root: root.to_owned(),
            disk,
            steps: 0,
            failing,
            lacks_full_sync: false,
            refused_last_step: false,
            crashes,
        }
    }

    fn step(&mut self, step: Step<'_>) -> io::Result<()> {
        self.look();
        if self.failing.is_empty() {
            self.crashes.extend(self.images());
        }
        self.steps += 1;
        if self.failing.contains(&(self.steps - 1)) {
            return Err(ErrorKind::StorageFull.into());
        }
        if let Step::Sync(path) = step {
            if self.lacks_full_sync && !mem::take(&mut self.refused_last_step) {
                self.refused_last_step = true;
                return Err(rustix::io::Errno::NOTSUP.into());
            }
            self.disk.sync(path);
        }
        Ok(())
    }

    fn look(&mut self) {
        self.disk.look(&self.root);
        self.disk.sync_all_below(&self.root.join(REMOTE));
    }

    fn images(&self) -> BTreeSet<Image> {
        let tosses = (0..3).map(|toss| SurvivingWrites::Some(self.steps * 3 + toss));
        let fates = tosses.chain([SurvivingWrites::Nothing, SurvivingWrites::Everything]);
        fates.map(|survives| self.disk.image(survives)).collect()
    }

    fn run(self, action: impl FnOnce(&Path) -> Result<()>) -> (Self, Result<()>) {
        let path = self.root.join(STORE);
        WATCH.set(Some(self));
        let result = action(&path);
        let mut watch = WATCH.take().unwrap();
        watch.look();
        (watch, result)
    }
}

/// In memory where there is such a folder, since the syncs that count here are simulated.
fn restored(image: &Image) -> TempDir {
    let root = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    restore(image, root.path());
    root
}

/// Recovery keeps such a journal beside its sound copy.
fn is_cut_journal(path: &Path) -> bool {
    path.metadata().unwrap().len() == CUT_JOURNAL as u64
}

fn state(root: &Path) -> State {
    let store = match Store::open_read_only(root.join(STORE)) {
        Err(Error::NotAStore { .. } | Error::Catalog { .. }) => return None,
        store => store.unwrap(),
    };
    match store.verify() {
        Err(Error::Catalog { .. }) => return None,
        Ok(found) if !found.strays.iter().all(|path| is_cut_journal(path)) => return None,
        found => drop(found.unwrap()),
    }
    let snapshot = store.snapshot().unwrap();
    let named = |name: &str| (name.to_owned(), snapshot.set(name).unwrap().iter().collect());
    Some(snapshot.datasets().map(|dataset| named(dataset.name())).collect())
}

fn change(path: &Path, puts: &[(&str, u64)], removals: &[&str]) -> Result<()> {
    let mut tx = Store::open(path)?.write()?;
    for &(name, step) in puts {
        let mut builder = SetBuilder::new();
        builder.extend((0..500).map(|i| i * i * step));
        tx.put(name, builder)?;
    }
    removals.iter().try_for_each(|name| tx.remove(name))?;
    tx.commit()
}

/// Adds `count` members to each of these sets.
fn update(path: &Path, names: &[&str], count: u64) -> Result<()> {
    begin_update(path, names, count)?.commit()
}

fn begin_update(path: &Path, names: &[&str], count: u64) -> Result<Transaction> {
    begin_update_in(&Store::open(path)?, names, count)
}

fn begin_update_in(store: &Store, names: &[&str], count: u64) -> Result<Transaction> {
    let mut tx = store.write()?;
    for name in names {
        let set = tx.snapshot()?.set(name)?;
        let mut update = SetUpdate::new(&set);
        update.extend((0..count).map(|i| set.universe() as u64 + i));
        tx.put(name, update)?;
    }
    Ok(tx)
}

fn store_with_journal(path: &Path) -> Result<()> {
    used_store(path).and_then(|()| update(path, &["a"], 1))
}

/// Its next small commit empties the journal into layers.
fn store_with_full_journal(path: &Path) -> Result<()> {
    used_store(path)?;
    for _ in 0..3 {
        // Beside a put, changes go to a layer.
        let mut tx = begin_update(path, &["a", "c"], 1)?;
        tx.put("b", SetBuilder::new())?;
        tx.commit()?;
    }
    (0..MOST_COMMITS).try_for_each(|commit| update(path, &[["a", "c"][commit % 2]], 1))
}

/// Two segments, of which the first holds a replaced dataset.
fn used_store(path: &Path) -> Result<()> {
    Store::create(path)?;
    change(path, &[("a", 1), ("b", 2), ("c", 3)], &[])?;
    change(path, &[("c", 4)], &[])
}

/// One action on one starting point, and the two states that it may leave.
struct CrashTrial<'a> {
    action: &'a dyn Fn(&Path) -> Result<()>,
    start: Image,
    before: State,
    after: State,
}

impl CrashTrial<'_> {
    /// The store is whole, takes another commit, and is then free of leftovers.
    fn check(&self, image: &Image, acknowledged: bool) {
        let root = restored(image);
        let (path, mut found) = (root.path().join(STORE), state(root.path()));
        assert!(found == self.after || (found == self.before && !acknowledged));
        if found.is_none() {
            (self.action)(&path).unwrap();
            found.clone_from(&self.after);
        }
        change(&path, &[("later", 9)], &[]).unwrap();
        let mut later = state(root.path()).unwrap();
        assert!(later.remove("later").is_some() && Some(later) == found);

        let snapshot = Store::open(&path).unwrap().snapshot().unwrap();
        let mut live: BTreeSet<_> = snapshot.datasets().map(|one| one.path().to_owned()).collect();
        live.extend(
            snapshot.datasets().flat_map(|one| one.layers().unwrap()).map(|layer| layer.path),
        );
        let files = fs::read_dir(path.join("segments")).unwrap();
        assert_eq!(
            live,
            files.map(|entry| entry.unwrap().path()).filter(|path| !is_cut_journal(path)).collect()
        );
    }

    /// Fails these steps, lets the next writer sweep, and cuts the power before and after that.
    fn fail(&self, failing: Range<u64>, checked: &mut BTreeSet<(Image, bool)>) {
        let root = restored(&self.start);
        let (mut watch, result) = Watch::new(root.path(), failing).run(self.action);
        match &result {
            Err(Error::Io { cause, .. }) => assert_eq!(cause.kind(), ErrorKind::StorageFull),
            other => assert!(other.is_ok(), "{other:?}"),
        }
        let mut images = watch.images();
        watch.failing.end = watch.failing.start + 1;
        let (watch, _) = watch.run(|path| change(path, &[], &[]));
        images.extend(watch.images());
        for image in images {
            if checked.insert((image.clone(), result.is_ok())) {
                self.check(&image, result.is_ok());
            }
        }
    }
}

fn survives_every_fault(prepare: fn(&Path) -> Result<()>, action: impl Fn(&Path) -> Result<()>) {
    let root = restored(&Image::new());
    prepare(&root.path().join(STORE)).unwrap();
    let (watch, before) = (Watch::new(root.path(), 0..0), state(root.path()));
    let start = watch.disk.image(SurvivingWrites::Everything);
    let (mut watch, result) = watch.run(&action);
    result.unwrap();
    let trial = CrashTrial { action: &action, start, before, after: state(root.path()) };
    assert!(trial.after.is_some() && watch.steps > 2);

    mem::take(&mut watch.crashes).iter().for_each(|image| trial.check(image, false));
    watch.images().iter().for_each(|image| trial.check(image, true));
    let mut checked = BTreeSet::new();
    for step in 0..watch.steps {
        trial.fail(step..step + 1, &mut checked);
        trial.fail(step..u64::MAX, &mut checked);
    }
}

#[test]
fn creation_survives_every_fault() {
    survives_every_fault(|_| Ok(()), |path| Store::create(path).map(drop));
}

#[test]
fn a_first_commit_survives_every_fault() {
    survives_every_fault(
        |path| Store::create(path).map(drop),
        |path| change(path, &[("a", 1)], &[]),
    );
}

#[test]
fn a_commit_of_several_changes_survives_every_fault() {
    survives_every_fault(used_store, |path| change(path, &[("c", 5), ("d", 6)], &["a"]));
}

#[test]
fn a_removal_survives_every_fault() {
    survives_every_fault(used_store, |path| change(path, &[], &["c"]));
}

#[test]
fn a_commit_that_starts_a_journal_survives_every_fault() {
    survives_every_fault(used_store, |path| update(path, &["a", "c"], 2));
}

#[test]
fn a_commit_to_the_journal_survives_every_fault() {
    survives_every_fault(store_with_journal, |path| update(path, &["a", "c"], 400));
}

#[test]
fn a_commit_that_empties_the_journal_survives_every_fault() {
    survives_every_fault(store_with_full_journal, |path| {
        update(path, &["a"], 1)?;
        let layers = Store::open(path)?.snapshot()?.dataset("c")?.layers()?;
        assert!(layers.len() == 4 && layers[3].path.extension().unwrap() == "seg", "{layers:?}");
        Ok(())
    });
}

#[test]
fn a_merge_survives_every_fault() {
    survives_every_fault(store_with_journal, |path| update(path, &["a"], 2000));
    survives_every_fault(store_with_journal, |path| Store::open(path)?.compact().map(drop));
}

/// The first may have failed after it became visible, and the second must not rest on that.
#[test]
fn a_small_commit_is_durable_after_any_failure_of_the_one_before() {
    for prepare in [used_store, store_with_journal] {
        for step in 0.. {
            let root = restored(&Image::new());
            prepare(&root.path().join(STORE)).unwrap();
            let (mut watch, _) =
                Watch::new(root.path(), step..u64::MAX).run(|path| update(path, &["a"], 400));
            let is_past_the_last_step = watch.steps <= step;
            watch.failing.end = step + 1;
            let (watch, result) = watch.run(|path| update(path, &["c"], 1));
            if is_past_the_last_step {
                break;
            }
            result.unwrap();
            watch
                .images()
                .iter()
                .for_each(|image| assert_eq!(state(restored(image).path()), state(root.path())));
        }
    }
}

#[test]
fn compaction_survives_every_fault() {
    survives_every_fault(used_store, |path| Store::open(path)?.compact().map(drop));
}

#[test]
fn an_import_survives_every_fault() {
    let other = restored(&Image::new());
    let source = Store::create(other.path()).unwrap();
    change(other.path(), &[("c", 7), ("e", 8)], &[]).unwrap();
    let snapshot = source.snapshot().unwrap();
    survives_every_fault(used_store, |path| {
        Store::open(path)?.import(&snapshot, IfExists::Replace)
    });
}

#[cfg(feature = "remote")]
#[test]
fn the_commit_of_a_pull_survives_every_fault() {
    let other = restored(&Image::new());
    store_with_journal(other.path()).unwrap();
    let source = Store::open(other.path()).unwrap().snapshot().unwrap();
    let parts = source.dataset("a").unwrap().apart().unwrap();
    let (base, changes) = (&parts[0].0, parts[1].0.as_layer().unwrap().unwrap().0);
    survives_every_fault(
        |path| used_store(path).and_then(|()| change(path, &[("a", 5)], &[])),
        |path| {
            let download = path.join("download");
            fs::write(&download, base.as_segment().concat()).unwrap();
            let arrival = |name: &str, kept, base| super::Arrival {
                name: name.into(),
                attached: Vec::new(),
                kept,
                base,
                layers: vec![changes.clone()],
                versions: Vec::new(),
            };
            let store = Store::open(path)?;
            let mut tx = store.write()?;
            tx.remove("b")?;
            tx.commit_arrivals(
                vec![arrival("a", 0, Some((download, base.signature()))), arrival("c", 1, None)],
                store.with_history(&<_>::default())?,
            )
            .map(drop)
        },
    );
}

#[test]
fn recovery_survives_every_fault() {
    let recover = |path: &Path| Store::recover(path).map(drop);
    let damaged = |path: &Path| {
        used_store(path).map(|()| fs::write(path.join("catalog.redb"), "damaged").unwrap())
    };
    survives_every_fault(damaged, recover);
    let with_stray = |path: &Path| {
        used_store(path)?;
        let backup = fs::read(path.join("catalog.redb")).unwrap();
        change(path, &[("d", 5)], &[])
            .map(|()| fs::write(path.join("catalog.redb"), backup).unwrap())
    };
    survives_every_fault(with_stray, recover);
    let with_damaged_journal = |path: &Path| {
        store_with_journal(path)?;
        let journal = Store::open(path)?.snapshot()?.dataset("a")?.layers()?.remove(0).path;
        fs::write(&journal, &fs::read(&journal).unwrap()[..CUT_JOURNAL]).unwrap();
        Ok(())
    };
    survives_every_fault(with_damaged_journal, recover);
}

#[test]
fn a_commit_is_durable_where_the_full_sync_is_refused() {
    let root = restored(&Image::new());
    let watch = Watch { lacks_full_sync: true, ..Watch::new(root.path(), 0..0) };
    let (watch, result) = watch.run(used_store);
    result.unwrap();
    let after_cut = restored(&watch.disk.image(SurvivingWrites::Nothing));
    assert_eq!(state(after_cut.path()).unwrap().len(), 3);
    assert_eq!(state(after_cut.path()), state(root.path()));
}
