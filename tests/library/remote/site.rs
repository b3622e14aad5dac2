//! An origin, a replica, and a folder between them.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;
use tersedb::remote::{Remote, Transfer};
use tersedb::{IfExists, MapUpdate, Result, SetUpdate, Store};

use crate::support::stores::{Contents, contents, files, scratch};

pub struct Site {
    pub folder: TempDir,
    pub origin: Store,
    pub replica: Store,
    pub remote: Remote,
}

impl Site {
    pub fn new() -> Self {
        Self::within(scratch())
    }

    /// It opens whatever `folder` has already.
    pub fn within(folder: TempDir) -> Self {
        let [origin, replica] =
            ["origin", "replica"].map(|name| Store::create(folder.path().join(name)).unwrap());
        let remote = Remote::new(folder.path().join("the bucket").to_str().unwrap()).unwrap();
        Self { folder, origin, replica, remote }
    }

    pub fn bucket(&self) -> PathBuf {
        self.folder.path().join("the bucket")
    }

    /// Another handle on the same remote.
    pub fn again(&self) -> Remote {
        Remote::new(self.remote.url()).unwrap()
    }

    pub fn push(&self) -> Transfer {
        self.remote.push(&self.origin, &[], IfExists::Refuse).unwrap()
    }

    pub fn pull(&self) -> Result<Transfer> {
        self.remote.pull(&self.replica, &[], IfExists::Refuse)
    }

    /// Pushes and pulls, and checks that the replica then has what the origin has.
    #[track_caller]
    pub fn sync(&self) -> [Transfer; 2] {
        let moved = [self.push(), self.pull().unwrap()];
        assert_eq!(held(&self.replica), held(&self.origin));
        assert!(self.replica.verify().unwrap().strays.is_empty());
        moved
    }

    pub fn objects(&self) -> Vec<PathBuf> {
        files(&self.bucket().join("objects")).into_keys().collect()
    }

    pub fn ledger(store: &Store) -> PathBuf {
        let is_ledger = |path: &PathBuf| path.extension() == Some("json".as_ref());
        files(&store.path().join("remotes")).into_keys().find(is_ledger).unwrap()
    }

    pub fn manifest(&self) -> Value {
        serde_json::from_slice(&fs::read(self.bucket().join("manifest.json")).unwrap()).unwrap()
    }

    pub fn set_manifest(&self, manifest: impl ToString) {
        fs::write(self.bucket().join("manifest.json"), manifest.to_string()).unwrap();
    }
}

pub fn held(store: &Store) -> Contents {
    contents(&store.snapshot().unwrap())
}

pub fn add(store: &Store, name: &str, members: impl IntoIterator<Item = u64>) {
    let mut tx = store.write().unwrap();
    let mut update = SetUpdate::new(&tx.snapshot().unwrap().set(name).unwrap());
    update.extend(members);
    tx.put(name, update).unwrap();
    tx.commit().unwrap();
}

/// Two values that end in their own CRC-32, so that maps of them have the same checksums.
pub const BALANCES: [&str; 2] = ["balance=100-00023XWFp", "balance=999-00072ko9K"];

pub fn balance(store: &Store, map: &str) -> String {
    String::from_utf8(store.snapshot().unwrap().map(map).unwrap().get("acct").unwrap().to_vec())
        .unwrap()
}

pub fn set_balance(store: &Store, map: &str, value: &str) {
    let mut tx = store.write().unwrap();
    let mut update = MapUpdate::new(&tx.snapshot().unwrap().map(map).unwrap());
    update.insert("acct", value).unwrap();
    tx.put(map, update).unwrap();
    tx.commit().unwrap();
}

/// Members that take about six bytes each.
pub fn scattered(count: usize, seed: u64) -> Vec<u64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| rng.u64(..)).collect()
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{words:?} is not in {message:?}");
}
