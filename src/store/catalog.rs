//! What the catalog says, and the bytes in which it says it.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::SystemTime;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::access::Access;
use super::folder::{Folder, SegmentId};
use crate::error::{Error, Result, quoted};
use crate::layer::Version;
use crate::segment::{ATTACHMENT, Dataset, LayerParent, Signature, check_name};

/// Starts every value.
const VERSION: u8 = 1;
/// Starts a value that tells of layers or of a journal instead. The early 0.1.0 refuses it.
const WITH_CHANGES: u8 = 0x80 | VERSION;
/// Starts a listing that has attachments. Version 0.1.0 refuses it.
const WITH_ATTACHMENTS: u8 = 0x82;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Catalog {
    pub listings: BTreeMap<String, Listing>,
    pub journal: Option<SegmentId>,
    /// The files that may be deleted: those no longer used, and one whose commit is under way.
    pub dead: BTreeSet<SegmentId>,
    /// No file of this store has had this number, or a higher one.
    pub next_id: SegmentId,
    pub lineage: Option<Lineage>,
}

/// Tells a catalog from any that a recovery puts in its place.
pub(crate) type Lineage = u64;

pub(super) fn new_lineage() -> Option<Lineage> {
    Some(RandomState::new().hash_one((SystemTime::now(), std::process::id())))
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Listing {
    /// The base, and then the layers.
    pub files: Vec<Placement>,
    /// The files of the base's large columns. The version of each is its hash.
    pub attached: Vec<Placement>,
    /// The latest versions before that of the last file, oldest first.
    pub past: Arc<[Version]>,
}

/// Where a base or a layer is, and enough about it to list it and to know it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Placement {
    pub segment: SegmentId,
    pub signature: Signature,
    /// Of the dataset up to and with this file. Version 0.1.0 recorded none.
    pub version: Option<Version>,
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct PlacementRow {
    kind: U32,
    fingerprint: U32,
    size: U64,
    segment: U64,
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct VersionRow {
    /// 0 for a past version.
    segment: U64,
    version: [u8; 16],
}

impl Placement {
    /// How a layer names it.
    pub fn as_below(self) -> LayerParent {
        LayerParent { segment: self.segment, fingerprint: self.signature.fingerprint }
    }
}

impl Listing {
    /// Whether its first files are these.
    pub fn starts_with(&self, files: &[Placement]) -> bool {
        self.files
            .iter()
            .take(files.len())
            .map(|file| file.as_below())
            .eq(files.iter().map(|file| file.as_below()))
    }

    /// Its files, with the versions that `dataset` works out where none is recorded. A damaged one has none.
    pub fn files_with_versions(&self, dataset: &Dataset) -> Vec<Placement> {
        let mut files = self.files.clone();
        let versions = dataset.in_files().versions().unwrap_or_default();
        files.iter_mut().zip(versions).for_each(|(file, version)| file.version = Some(version));
        files
    }

    pub fn all_files(&self) -> impl Iterator<Item = &Placement> {
        self.files.iter().chain(&self.attached)
    }

    pub fn base(&self) -> Placement {
        self.files[0]
    }

    /// That of the last file.
    pub fn version(&self) -> Option<Version> {
        self.files.last()?.version
    }

    /// What further changes lie on.
    pub fn top(&self) -> LayerParent {
        self.files[self.files.len() - 1].as_below()
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut value = vec![match (self.files.len(), self.attached.len()) {
            (_, 1..) => WITH_ATTACHMENTS,
            (2.., 0) => WITH_CHANGES,
            _ => VERSION,
        }];
        for &Placement { segment, signature: Signature { kind, fingerprint, size }, .. } in
            self.all_files()
        {
            let row = PlacementRow {
                kind: kind.into(),
                fingerprint: fingerprint.into(),
                size: size.into(),
                segment: segment.into(),
            };
            value.extend(row.as_bytes());
        }
        value
    }

    pub fn encode_versions(&self) -> Vec<u8> {
        let files = self.all_files().filter_map(|file| Some((file.segment, file.version?)));
        let rows = self.past.iter().map(|&version| (0, version)).chain(files);
        let rows =
            rows.map(|(segment, Version(version))| VersionRow { segment: segment.into(), version });
        Vec::from_iter(rows).as_bytes().to_vec()
    }

    /// Version 0.1.0 leaves these rows as they are, so they may name files that are gone.
    pub fn decode_versions(&mut self, value: &[u8]) -> Option<()> {
        let rows = <[VersionRow]>::ref_from_bytes(value).ok()?;
        let (past, files) = rows.split_at(rows.partition_point(|row| row.segment == 0));
        self.past = past.iter().map(|row| Version(row.version)).collect();
        for file in self.files.iter_mut().chain(&mut self.attached) {
            file.version = files
                .iter()
                .find(|row| row.segment == file.segment)
                .map(|row| Version(row.version));
        }
        Some(())
    }
}

impl Catalog {
    /// The segments that hold a base or a layer, and the journal.
    pub fn live(&self) -> BTreeSet<SegmentId> {
        let placements = self.listings.values().flat_map(Listing::all_files);
        placements.map(|placement| placement.segment).chain(self.journal).collect()
    }

    /// Who may read and write a new file of these datasets: as for their bases, or else the catalog.
    pub fn access<'n>(
        &self,
        names: impl Iterator<Item = &'n String>,
        folder: &Folder,
    ) -> Option<Access> {
        let bases = BTreeSet::from_iter(
            names.filter_map(|name| Some(self.listings.get(name)?.base().segment)),
        );
        Access::of(bases.into_iter().map(|id| folder.segment(id)))
            .or_else(|| Access::of([folder.catalog()]))
    }

    /// Everything but the listings, as one value.
    pub fn encode_state(&self) -> Vec<u8> {
        let ids = [&self.next_id].into_iter().chain(&self.journal).chain(&self.dead);
        let version = if self.journal.is_some() { WITH_CHANGES } else { VERSION };
        [version].into_iter().chain(ids.flat_map(|id| id.to_le_bytes())).collect()
    }

    /// A catalog with no listings yet.
    pub fn decode_state(value: &[u8], folder: &Folder) -> Result<Self> {
        let (has_journal, ids) = unversioned(value, folder)?;
        let (next_id, journal, dead) = match (has_journal, <[U64]>::ref_from_bytes(ids)) {
            (false, Ok([next_id, dead @ ..])) => (next_id, None, dead),
            (true, Ok([next_id, id, dead @ ..])) if id < next_id && !dead.contains(id) => {
                (next_id, Some(id.get()), dead)
            }
            _ => return Err(folder.bad_catalog("its state is malformed")),
        };
        let dead = dead.iter().map(|id| id.get()).collect();
        Ok(Self { journal, dead, next_id: next_id.get(), ..Self::default() })
    }

    pub fn decode_listing(&mut self, key: &[u8], value: &[u8], folder: &Folder) -> Result<()> {
        let bad = |problem| folder.bad_catalog(format!("the listing of {} {problem}", quoted(key)));
        let name = (str::from_utf8(key).ok().filter(|name| check_name(name).is_ok()))
            .ok_or_else(|| bad("has a malformed name"))?;
        let attaching = value.strip_prefix(&[WITH_ATTACHMENTS]);
        let (has_layers, rows) =
            attaching.map_or_else(|| unversioned(value, folder), |rows| Ok((true, rows)))?;
        if !has_layers
            && rows.len() > size_of::<PlacementRow>()
            && rows.len() % size_of::<U64>() == 0
        {
            return Err(unsupported(folder, "dataset of several segments"));
        }
        let Ok(rows @ [_, ..]) = <[PlacementRow]>::ref_from_bytes(rows) else {
            return Err(bad("is cut short"));
        };
        let placements = rows.iter().map(|row| Placement {
            segment: row.segment.get(),
            signature: Signature {
                kind: row.kind.get(),
                fingerprint: row.fingerprint.get(),
                size: row.size.get(),
            },
            version: None,
        });
        if placements
            .clone()
            .any(|one| one.segment >= self.next_id || self.dead.contains(&one.segment))
        {
            return Err(bad("names a segment that is dead or not yet written"));
        }
        let (attached, files): (_, Vec<_>) =
            placements.partition(|one| attaching.is_some() && one.signature.kind == ATTACHMENT);
        if files.is_empty() {
            return Err(bad("has no base"));
        }
        self.listings.insert(name.to_owned(), Listing { files, attached, past: <_>::default() });
        Ok(())
    }
}

/// Whether a value tells of changes, and its bytes after the version.
fn unversioned<'a>(value: &'a [u8], folder: &Folder) -> Result<(bool, &'a [u8])> {
    match value {
        [version @ (VERSION | WITH_CHANGES), rest @ ..] => Ok((*version == WITH_CHANGES, rest)),
        [version, ..] => Err(unsupported(folder, &format!("catalog version {version}"))),
        [] => Err(folder.bad_catalog("a value is empty")),
    }
}

fn unsupported(folder: &Folder, what: &str) -> Error {
    Error::Unsupported { path: folder.catalog(), what: what.to_owned() }
}
