//! What a disk would hold if the power went now.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use fastrand::Rng;

/// Files with their bytes, and folders with none, by their paths below the root.
pub(super) type Image = BTreeMap<PathBuf, Option<Vec<u8>>>;

/// How much of what was not synced reaches the disk.
#[derive(Clone, Copy, Debug)]
pub(super) enum SurvivingWrites {
    Nothing,
    /// As when only the process dies.
    Everything,
    /// Each name, length and sector by the toss of a coin, with this seed.
    Some(u64),
}

/// The last synced state of every file and folder below a root, by inode.
pub(super) struct SimulatedDisk {
    root: u64,
    nodes: HashMap<u64, Node>,
}

struct Node {
    /// Reads the file after it lost its name, and keeps its inode from being used again.
    file: File,
    synced_bytes: Vec<u8>,
    names: BTreeMap<OsString, u64>,
    synced_names: BTreeMap<OsString, u64>,
}

const SECTOR: usize = 512;

impl SimulatedDisk {
    /// Takes everything below `root` as durable.
    pub fn new(root: &Path) -> Self {
        let mut disk = Self { root: 0, nodes: HashMap::new() };
        disk.root = disk.look(root);
        disk.nodes.values_mut().for_each(Node::sync);
        disk
    }

    /// Learns the present names below `path`, and returns its inode.
    pub fn look(&mut self, path: &Path) -> u64 {
        let entries = fs::read_dir(path).into_iter().flatten().map(Result::unwrap);
        let names = entries.map(|entry| (entry.file_name(), self.look(&entry.path()))).collect();
        let inode = path.metadata().unwrap().ino();
        let node = self.nodes.entry(inode).or_insert_with(|| Node {
            file: File::open(path).unwrap(),
            synced_bytes: Vec::new(),
            names: BTreeMap::new(),
            synced_names: BTreeMap::new(),
        });
        node.names = names;
        inode
    }

    pub fn sync(&mut self, path: &Path) {
        if let Some(node) = self.nodes.get_mut(&path.metadata().unwrap().ino()) {
            node.sync();
        }
    }

    pub fn sync_all_below(&mut self, path: &Path) {
        let entries = fs::read_dir(path).into_iter().flatten().map(Result::unwrap);
        entries.for_each(|entry| self.sync_all_below(&entry.path()));
        path.exists().then(|| self.sync(path));
    }

    pub fn image(&self, survives: SurvivingWrites) -> Image {
        let mut random =
            Rng::with_seed(if let SurvivingWrites::Some(seed) = survives { seed } else { 0 });
        let mut survives = || match survives {
            SurvivingWrites::Nothing => false,
            SurvivingWrites::Everything => true,
            SurvivingWrites::Some(_) => random.bool(),
        };
        let (mut image, mut pending) = (Image::new(), vec![(PathBuf::new(), self.root)]);
        while let Some((path, inode)) = pending.pop() {
            let node = &self.nodes[&inode];
            let mut names = node.synced_names.clone();
            names.retain(|name, _| node.names.contains_key(name) || !survives());
            names.extend(node.names.clone().into_iter().filter(|_| survives()));
            pending.extend(names.into_iter().map(|(name, inode)| (path.join(name), inode)));
            image
                .insert(path, node.bytes().map(|now| mix(&node.synced_bytes, &now, &mut survives)));
        }
        image
    }
}

impl Node {
    fn bytes(&self) -> Option<Vec<u8>> {
        let found = Some(self.file.metadata().unwrap()).filter(|found| found.is_file())?;
        let mut bytes = vec![0; found.len() as usize];
        self.file.read_exact_at(&mut bytes, 0).unwrap();
        Some(bytes)
    }

    fn sync(&mut self) {
        self.synced_bytes = self.bytes().unwrap_or_default();
        self.synced_names = self.names.clone();
    }
}

fn mix(synced: &[u8], now: &[u8], survives: &mut impl FnMut() -> bool) -> Vec<u8> {
    let mut bytes = synced.to_vec();
    if survives() {
        bytes.resize(now.len(), 0);
    }
    for (old, new) in bytes.chunks_mut(SECTOR).zip(now.chunks(SECTOR)).filter(|_| survives()) {
        let len = old.len().min(new.len());
        old[..len].copy_from_slice(&new[..len]);
    }
    bytes
}

pub(super) fn restore(image: &Image, root: &Path) {
    for (path, bytes) in image {
        match bytes {
            Some(bytes) => fs::write(root.join(path), bytes).unwrap(),
            None => fs::create_dir_all(root.join(path)).unwrap(),
        }
    }
}
