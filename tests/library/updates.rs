//! What updates write, when they are merged, and what becomes of them when files are lost.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::stores::*;
use tersedb::{
    BuildOptions, Edge, Error, GraphBuilder, GraphUpdate, IfExists, Layout, MapBuilder, MapUpdate,
    OpenOptions, Segment, SetBuilder, SetUpdate, Store, Transaction,
};

fn insert(
    tx: &mut Transaction,
    name: &str,
    members: impl IntoIterator<Item = u64>,
) -> tersedb::Result<()> {
    let mut update = SetUpdate::new(&tx.snapshot()?.set(name)?);
    update.extend(members);
    tx.put(name, update).map(drop)
}

/// A small commit, which goes to the journal.
fn add(store: &Store, name: &str, members: impl IntoIterator<Item = u64>) {
    let mut tx = store.write().unwrap();
    insert(&mut tx, name, members).unwrap();
    tx.commit().unwrap();
}

/// Beside a put, an update becomes a layer.
fn add_layer(store: &Store, name: &str, members: impl IntoIterator<Item = u64>) {
    let mut tx = store.write().unwrap();
    insert(&mut tx, name, members).unwrap();
    tx.put("other", set(&[])).unwrap();
    tx.commit().unwrap();
}

fn members(store: &Store, name: &str) -> Vec<u64> {
    store.snapshot().unwrap().set(name).unwrap().iter().collect()
}

/// The base, and then each layer.
fn paths(store: &Store, name: &str) -> Vec<PathBuf> {
    let dataset = store.snapshot().unwrap().dataset(name).unwrap().clone();
    let layers = dataset.layers().unwrap().into_iter().map(|layer| layer.path);
    [dataset.path().to_owned()].into_iter().chain(layers).collect()
}

fn in_memory_store() -> (tempfile::TempDir, Store) {
    let folder = scratch();
    let store = Store::create(folder.path().join("store")).unwrap();
    (folder, store)
}

/// Too many bytes for a transaction to check when it opens them.
fn large() -> Vec<u64> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..64_000).map(|index| index << 40 | rng.u64(1 << 30..1 << 40)).collect()
}

fn flip(path: &Path, at: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[at] ^= 1;
    fs::write(path, bytes).unwrap();
}

fn lose_catalog(store: &Store) -> String {
    fs::remove_file(store.path().join("catalog.redb")).unwrap();
    lost(store)
}

fn lost(store: &Store) -> String {
    Store::recover(store.path()).unwrap().lost.iter().map(|error| format!("{error}\n")).collect()
}

#[test]
fn small_commits_change_only_the_journal_and_leave_few_files() {
    let (_folder, store) = in_memory_store();
    commit(&store, &[("a", &large()), ("b", &[1])]);
    let base = paths(&store, "a").remove(0);
    add(&store, "b", [2]);
    let before = files(store.path());
    add(&store, "a", [0]);
    let changed =
        files(store.path()).into_iter().filter(|(path, bytes)| before.get(path) != Some(bytes));
    assert!(changed.map(|(path, _)| path).eq(paths(&store, "a").pop()));

    for member in 1..1900 {
        add(&store, "a", [member]);
        assert!(member % 100 > 0 || (paths(&store, "a")[0] == base && segments(&store).len() <= 5));
    }
    assert!(members(&store, "a").into_iter().eq((0..1900).chain(large())));
    assert_eq!(members(&store, "b"), [1, 2]);
    assert!(store.verify().unwrap().strays.is_empty());
}

#[test]
fn a_dataset_is_merged_past_a_change_for_every_32_members_or_half_its_bytes() {
    let (_folder, store) = in_memory_store();
    commit(&store, &[("a", &large())]);
    add(&store, "a", 0..2000);
    let old = store.snapshot().unwrap();
    assert_eq!(paths(&store, "a").len(), 2);
    add(&store, "a", [2000]);
    assert_eq!((paths(&store, "a").len(), segments(&store).len()), (1, 1));
    assert_eq!((members(&store, "a").len(), old.set("a").unwrap().len()), (66_001, 66_000));

    let mut tx = store.write().unwrap();
    tx.put("m", MapBuilder::new().with_values()).unwrap();
    tx.commit().unwrap();
    let layers = [b"x", b"y", b"z"].map(|key| {
        let mut tx = store.write().unwrap();
        let mut update = MapUpdate::new(&tx.snapshot().unwrap().map("m").unwrap());
        update.insert(key, vec![7; 100 << 10]).unwrap();
        tx.put("m", update).and_then(|_| tx.commit()).unwrap();
        paths(&store, "m").len() - 1
    });
    assert_eq!(layers, [1, 2, 0]);
}

#[test]
fn four_layers_of_one_size_become_one_under_the_last() {
    let (_folder, store) = in_memory_store();
    commit(&store, &[("a", &[])]);
    let counts = (0..9).map(|step| {
        // Members with no prefixes to share make a joined layer four times as large.
        let mut rng = fastrand::Rng::with_seed(step);
        add_layer(&store, "a", std::iter::repeat_with(|| rng.u64(..)).take(110));
        store.merge().unwrap();
        paths(&store, "a").len() - 1
    });
    assert_eq!(Vec::from_iter(counts), [1, 2, 3, 4, 2, 3, 4, 5, 3]);
    assert_eq!(members(&store, "a").len(), 990);
}

#[test]
fn compaction_merges_everything() {
    let (_folder, store) = in_memory_store();
    commit(&store, &[("a", &[1]), ("b", &[2])]);
    add_layer(&store, "a", [3]);
    add(&store, "b", [4]);
    let before = contents(&store.snapshot().unwrap());
    store.compact().unwrap();
    assert_eq!(
        (contents(&store.snapshot().unwrap()), segments(&store)),
        (before, paths(&store, "b"))
    );
}

/// Each layer wakes the thread that looks for a merge, and that reads the store beside the next commit.
#[test]
fn a_lone_writer_leaves_no_dead_files() {
    let (_folder, store) = in_memory_store();
    commit(&store, &[("a", &[])]);
    for member in 0..300 {
        add_layer(&store, "a", [member]);
        store.compact().unwrap();
        assert_eq!(segments(&store), paths(&store, "a"));
    }
}

#[test]
fn a_removed_or_replaced_dataset_takes_its_changes_with_it() {
    let (_folder, store) = in_memory_store();
    commit(&store, &[("a", &[1]), ("b", &[2])]);
    add_layer(&store, "a", [3]);
    ["a", "b"].into_iter().for_each(|name| add(&store, name, [4]));
    commit(&store, &[("a", &[1])]);
    remove(&store, "other");
    assert_holds(&store.snapshot().unwrap(), &[("a", &[1]), ("b", &[2, 4])]);
    remove(&store, "b");
    assert_eq!(segments(&store), paths(&store, "a"));
}

#[test]
fn an_update_of_anything_but_the_current_dataset_replaces_it_whole() {
    let [(_folder, store), (_other_folder, other)] = [(); 2].map(|()| in_memory_store());
    [&store, &other].into_iter().for_each(|store| commit(store, &[("a", &[1]), ("b", &[2])]));
    add(&store, "a", [3]);
    add(&other, "a", [4]);
    let stale = store.snapshot().unwrap();
    add(&store, "a", [5]);
    for (from, name, expected) in [
        (&stale, "a", [1, 3, 9]),
        (&other.snapshot().unwrap(), "a", [1, 4, 9]),
        (&stale, "b", [1, 3, 9]),
    ] {
        let (mut update, mut tx) =
            (SetUpdate::new(&from.set("a").unwrap()), store.write().unwrap());
        update.insert(9).unwrap();
        tx.put(name, update).and_then(|_| tx.commit()).unwrap();
        assert_eq!((members(&store, name), paths(&store, name).len()), (expected.to_vec(), 1));
    }
    store.import(&other.snapshot().unwrap(), IfExists::Replace).unwrap();
    assert_holds(&store.snapshot().unwrap(), &[("a", &[1, 4]), ("b", &[2])]);
}

#[test]
fn an_update_that_changes_the_schema_or_the_layout_writes_a_new_base() {
    let (_folder, store) = in_memory_store();
    let mut tx = store.write().unwrap();
    tx.put("g", GraphBuilder::directed()).and_then(|_| tx.commit()).unwrap();
    let update = |options: BuildOptions,
                  change: &dyn Fn(&mut GraphUpdate) -> tersedb::Result<()>| {
        let mut tx = store.write().unwrap();
        let mut update =
            GraphUpdate::new(&tx.snapshot().unwrap().graph("g").unwrap()).with_options(options);
        change(&mut update).and_then(|()| tx.put("g", update)).and_then(|_| tx.commit()).unwrap();
        paths(&store, "g").len() - 1
    };
    let same = BuildOptions::new;
    assert_eq!(update(same(), &|update| update.add_edge(1, 2)), 1);
    assert_eq!(update(same(), &|update| update.remove_node(1).and(update.remove_node(2))), 1);
    assert_eq!(update(same(), &|update| update.add(Edge::new("a", "b").weight(1))), 0);
    assert_eq!(update(same(), &|update| update.add(Edge::new("a", "c").weight(2))), 1);
    assert_eq!(update(same(), &|update| update.add(Edge::new("b", "c").weight(0.5))), 0);
    assert_eq!(update(same().layout(Layout::Fast), &|_| Ok(())), 0);
    let graph = store.snapshot().unwrap().graph("g").unwrap();
    assert!(graph.edges().map(|edge| edge.weight.unwrap()).eq([1.0, 2.0, 0.5].map(Into::into)));
}

#[test]
fn a_declared_universe_stays_until_its_last_value_is_added() {
    let (_folder, store) = in_memory_store();
    let mut tx = store.write().unwrap();
    tx.put("a", SetBuilder::from_iter([1]).with_universe(10)).and_then(|_| tx.commit()).unwrap();
    let universe = || store.snapshot().unwrap().set("a").unwrap().universe();
    add(&store, "a", [5]);
    assert!(
        insert(&mut store.write().unwrap(), "a", [10])
            .unwrap_err()
            .to_string()
            .contains("below 10")
    );
    assert_eq!(universe(), 10);
    add(&store, "a", [9]);
    add(&store, "a", [u64::MAX]);
    assert_eq!(universe(), 1 << 64);
}

#[test]
fn a_small_commit_does_not_check_its_base_but_whatever_copies_that_does() {
    let (folder, store) = in_memory_store();
    commit(&store, &[("a", &large()), ("b", &[1])]);
    flip(&paths(&store, "a")[0], 100_000);
    let store = store.with_options(OpenOptions::new().verify(false));
    add(&store, "a", [1]);
    let before = files(folder.path());
    let copy = |put: &dyn Fn(&mut Transaction, u64) -> tersedb::Result<()>| {
        let mut tx = store.write()?;
        let member = tx.snapshot()?.set("a")?.select(20_000).unwrap();
        put(&mut tx, member).and_then(|()| tx.commit())
    };
    let attempts = [
        copy(&|tx, _| insert(tx, "a", 0..3000)),
        copy(&|tx, member| insert(tx, "b", [member])),
        copy(&|tx, member| tx.put("a", set(&[member])).map(drop)),
        store.compact().map(drop),
        store.snapshot().unwrap().pack(folder.path().join("pack.seg"), IfExists::Refuse).map(drop),
        Store::open(store.path()).unwrap().snapshot().unwrap().set("a").map(drop),
    ];
    assert!(
        attempts.iter().all(|result| matches!(result, Err(Error::Damaged { .. }))),
        "{attempts:?}"
    );
    assert_eq!(files(folder.path()), before);
}

#[test]
fn a_damaged_layer_is_never_taken_into_a_new_one() {
    let (_folder, store) = in_memory_store();
    let store = store.auto_merge(false);
    commit(&store, &[("a", &large())]);
    (1..5).for_each(|member| add_layer(&store, "a", [member]));
    flip(&paths(&store, "a")[1], 70);
    add(&store, "a", (1..1990).map(|index| index << 53));
    assert!(matches!(store.merge(), Err(Error::Damaged { .. })));
    assert_eq!(paths(&store, "a").len(), 6);
    assert!(matches!(store.snapshot().unwrap().set("a"), Err(Error::Damaged { .. })));
}

#[test]
fn damage_is_found_in_the_share_of_every_thread() {
    let mut writer = tersedb::SegmentWriter::new(Vec::new());
    writer.put("m", MapBuilder::from_iter([("key", vec![1; 9 << 20])])).unwrap();
    let mut bytes = writer.finish().unwrap();
    for at in (1..9).map(|part| part << 20) {
        bytes[at] ^= 1;
        let error = Segment::from_bytes(bytes.clone()).unwrap().map("m").unwrap_err().to_string();
        assert!(error.contains(&format!("..{at} does not match")), "{error}");
        bytes[at] ^= 1;
    }
}

/// A base of 1, a layer of 10..400, a layer of 2 and a journal of 3 and then 4.
fn layered_store() -> (tempfile::TempDir, Store, Vec<PathBuf>) {
    let (folder, store) = in_memory_store();
    let store = store.auto_merge(false);
    commit(&store, &[("a", &[1])]);
    add_layer(&store, "a", 10..400);
    add_layer(&store, "a", [2]);
    (3..5).for_each(|member| add(&store, "a", [member]));
    let paths = paths(&store, "a");
    assert_eq!(paths.len(), 4);
    (folder, store, paths)
}

#[test]
fn recovery_brings_back_layers_and_the_journal() {
    let (_folder, store, paths_before) = layered_store();
    assert!(!Store::recover(store.path()).unwrap().rebuilt);
    assert_eq!(lose_catalog(&store), "");
    assert_eq!((members(&store, "a").len(), paths(&store, "a")), (394, paths_before));
}

#[test]
fn recovery_tells_which_changes_are_lost_and_joins_none_to_another_base() {
    for keeps_catalog in [true, false] {
        let (_folder, store, paths) = layered_store();
        fs::remove_file(&paths[1]).unwrap();
        let lost = if keeps_catalog { lost(&store) } else { lose_catalog(&store) };
        assert!(
            lost.contains(r#"1 change to "a""#) && lost.contains(r#"2 changes to "a""#),
            "{lost}"
        );
        assert_eq!(lost.contains(paths[1].to_str().unwrap()), keeps_catalog);
        assert_eq!(
            (members(&store, "a"), store.verify().unwrap().strays),
            (vec![1], paths[2..].to_vec())
        );
    }

    let ((_folder, store, paths), (_other_folder, other)) = (layered_store(), in_memory_store());
    commit(&other, &[("a", &[7])]);
    fs::copy(&segments(&other)[0], &paths[0]).unwrap();
    assert!(lose_catalog(&store).contains(r#"390 changes to "a""#));
    assert_eq!(members(&store, "a"), [7]);
    let error = other.import(&Segment::open(&paths[1]).unwrap(), IfExists::Replace).unwrap_err();
    assert!(error.to_string().contains("holds only changes"), "{error}");
}

#[test]
fn a_damaged_or_missing_journal_is_an_error_until_what_is_sound_is_recovered() {
    let (_folder, store, paths) = layered_store();
    let end = fs::read(&paths[3]).unwrap().iter().rposition(|&byte| byte != 0).unwrap();
    flip(&paths[3], end);
    assert!(matches!(store.snapshot(), Err(Error::Catalog { .. })) && store.write().is_err());
    assert!(lost(&store).contains("after the damage"));
    assert_eq!(members(&store, "a")[..4], [1, 2, 3, 10]);

    let (_folder, store, paths) = layered_store();
    fs::remove_file(&paths[3]).unwrap();
    assert!(store.snapshot().unwrap_err().to_string().contains("is missing"));
    assert!(lost(&store).contains("the latest small commits"));
    assert_eq!(members(&store, "a")[..3], [1, 2, 10]);
}

#[test]
#[cfg(unix)]
fn a_commit_changes_no_backup_of_hard_links_and_shows_no_private_change_to_others() {
    use std::os::unix::fs::PermissionsExt;

    let (folder, store, paths_before) = layered_store();
    fs::hard_link(&paths_before[3], folder.path().join("backup")).unwrap();
    let backup = fs::read(folder.path().join("backup")).unwrap();
    (5..7).for_each(|member| add(&store, "a", [member]));
    assert_eq!(fs::read(folder.path().join("backup")).unwrap(), backup);

    fs::set_permissions(store.path().join("catalog.redb"), PermissionsExt::from_mode(0o644))
        .unwrap();
    fs::set_permissions(paths(&store, "a").pop().unwrap(), PermissionsExt::from_mode(0o644))
        .unwrap();
    fs::set_permissions(&paths_before[0], PermissionsExt::from_mode(0o600)).unwrap();
    add(&store, "a", [7]);
    assert_eq!(
        paths(&store, "a").pop().unwrap().metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    assert_eq!(members(&store, "a").len(), 397);
}

#[test]
fn a_fingerprint_changes_with_its_own_dataset_alone() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path()).unwrap();
    let fingerprint = || {
        let reopened = Store::open_read_only(folder.path()).unwrap();
        reopened.snapshot().unwrap().dataset("s").unwrap().fingerprint().unwrap()
    };
    let put = |name| {
        let mut tx = store.write().unwrap();
        tx.put(name, set(&Vec::from_iter(0..10_000))).and_then(|_| tx.commit()).unwrap();
    };
    put("s");
    let mut seen = vec![fingerprint()];
    put("other");
    assert_eq!(fingerprint(), seen[0]);
    for (change, member) in [add, add, add_layer].into_iter().zip(20_000..) {
        change(&store, "s", [member]);
        assert!(!seen.contains(&fingerprint()));
        seen.push(fingerprint());
    }
}

#[test]
fn an_edge_is_gone_when_it_and_its_neighbour_took_their_labels_with_them() {
    let folder = scratch();
    let store = Store::create(folder.path().join("store")).unwrap();
    let gone =
        [(2, "a"), (3, "a"), (1, "b"), (2, "b")].map(|(v, label)| Edge::new(0, v).label(label));
    let (mut tx, mut graph) = (store.write().unwrap(), GraphBuilder::directed());
    graph.extend(gone.iter().cloned().chain([Edge::new(0, 3).label("c")]));
    tx.put("g", graph).unwrap();
    tx.commit().unwrap();

    let mut tx = store.write().unwrap();
    let mut update = GraphUpdate::new(&tx.snapshot().unwrap().graph("g").unwrap());
    gone.into_iter().for_each(|edge| update.remove(edge).unwrap());
    tx.put("g", update).unwrap();
    tx.commit().unwrap();

    let graph = store.snapshot().unwrap().graph("g").unwrap();
    let has_edge = |v| graph.has_edge(graph.node(0).unwrap(), graph.node(v).unwrap());
    assert_eq!([1, 2, 3].map(has_edge), [false, false, true]);
}

#[test]
fn a_version_changes_with_each_commit_and_with_nothing_else() {
    let (folder, store) = new_store();
    commit(&store, &[("s", &Vec::from_iter(0..100_000)), ("other", &[1])]);
    let add = |name, member| {
        let mut tx = store.write().unwrap();
        let mut update = SetUpdate::new(&tx.snapshot().unwrap().set(name).unwrap());
        update.insert(member).unwrap();
        tx.put(name, update).unwrap();
        let pending = tx.snapshot().unwrap().dataset(name).unwrap().version().unwrap();
        tx.commit().map(|()| pending).unwrap()
    };
    let version = |datasets: &tersedb::Datasets| datasets.dataset("s").unwrap().version().unwrap();
    let stored = || version(&Store::open(store.path()).unwrap().snapshot().unwrap());
    let (built, pack) = (stored(), folder.path().join("pack.seg"));
    store.snapshot().unwrap().pack(&pack, tersedb::IfExists::Refuse).unwrap();
    assert_eq!(version(&tersedb::Segment::open(pack).unwrap()), built);

    let [first, second] = [add("s", 200_000), add("s", 300_000)];
    assert!(built != first && first != second && stored() == second);
    (2..600).for_each(|member| _ = add("other", member));
    assert!(
        store.snapshot().unwrap().dataset("s").unwrap().layers().unwrap()[0]
            .path
            .extension()
            .unwrap()
            == "seg"
    );
    assert_eq!(stored(), second);
    store.compact().unwrap();
    assert_eq!(stored(), second);
}
