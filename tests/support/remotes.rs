//! Reads any bytes as damage to a manifest or a ledger, and then pulls, pushes and prunes.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;
use tersedb::remote::Remote;
use tersedb::{IfExists, SetUpdate, Store};

use super::stores::{commit, copy_folder, files, scratch};

/// An origin, a remote and a replica: as version 0.1.0 wrote them, and after a push that the replica lacks.
static SOUND: LazyLock<[TempDir; 2]> = LazyLock::new(|| {
    let roots = [scratch(), scratch()];
    let golden = Path::new(env!("CARGO_MANIFEST_DIR"))
        .ancestors()
        .map(|root| root.join("tests/golden/synced"));
    let golden = golden.into_iter().find(|path| path.exists()).unwrap();
    roots.iter().for_each(|root| copy_folder(&golden, root.path()));
    let (remote, [origin, replica]) = open(roots[1].path());
    remote.pull(&replica, &[], IfExists::Refuse).unwrap();
    commit(&origin, &[("new", &[1])]);
    let mut tx = origin.write().unwrap();
    let mut update = SetUpdate::new(&tx.snapshot().unwrap().set("primes").unwrap());
    update.insert(11).and_then(|()| tx.put("primes", update)).and_then(|_| tx.commit()).unwrap();
    remote.push(&origin, &[], IfExists::Refuse).unwrap();
    roots
});

fn open(root: &Path) -> (Remote, [Store; 2]) {
    let remote = Remote::new(root.join("remote").to_str().unwrap()).unwrap();
    (remote, ["origin", "replica"].map(|name| Store::open(root.join(name)).unwrap()))
}

/// The first byte picks the format, the file and the way. Each further three are a change.
pub fn damage_and_use(input: &[u8]) {
    let Some((&target, changes)) = input.split_first() else { return };
    let root = scratch();
    copy_folder(SOUND[usize::from(target & 1)].path(), root.path());
    let mut texts = files(root.path())
        .into_iter()
        .filter(|(path, _)| path.extension().is_some_and(|end| end == "json"));
    let (path, mut bytes) = texts.nth(usize::from(target >> 2) % 3).unwrap();
    if target & 2 == 0 {
        bytes = changed_values(&bytes, changes);
    } else {
        for &[high, low, value] in changes.as_chunks().0 {
            let at = usize::from(u16::from_be_bytes([high, low])) % bytes.len();
            bytes[at] = value;
        }
    }
    fs::write(path, bytes).unwrap();

    let (remote, [origin, replica]) = open(root.path());
    let _ = remote.pull(&replica, &[], IfExists::Refuse);
    let _ = remote.push(&origin, &[], IfExists::Refuse);
    let _ = remote.prune(Duration::ZERO);
    // Checksums vouch for each file, and only a layer on a base of another kind may not fit.
    let _ = replica.snapshot().unwrap().verify();
    origin.verify().unwrap();
    if remote.push(&origin, &[], IfExists::Replace).is_ok() {
        remote.datasets().unwrap();
    }
}

/// Puts one of the file's values in another's place, or one of a few odd ones.
fn changed_values(bytes: &[u8], changes: &[u8]) -> Vec<u8> {
    fn places(value: &Value, at: String, all: &mut Vec<String>) {
        let members =
            value.as_object().into_iter().flatten().map(|(key, value)| (key.clone(), value));
        let items = value
            .as_array()
            .into_iter()
            .flatten()
            .zip(0..)
            .map(|(value, index)| (format!("{index}"), value));
        members.chain(items).for_each(|(key, value)| places(value, format!("{at}/{key}"), all));
        all.push(at);
    }
    let mut file: Value = serde_json::from_slice(bytes).unwrap();
    // Without these, a ledger has no checksum.
    file.as_object_mut().unwrap().retain(|key, _| key != "checksum" && key != "url");
    for &[to, from, how] in changes.as_chunks().0 {
        let mut all = Vec::new();
        places(&file, String::new(), &mut all);
        let [to, from] = [to, from].map(|place| &all[usize::from(place) % all.len()]);
        let odd = [json!([]), json!({}), json!(null), json!(0), json!(u64::MAX), json!(i64::MIN)];
        let value = odd.get(usize::from(how % 12)).or(file.pointer(from)).unwrap().clone();
        *file.pointer_mut(to).unwrap() = value;
    }
    file.to_string().into()
}
