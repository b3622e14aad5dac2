//! What the catalog says, and the bytes in which it says it.

use std::collections::{BTreeMap, BTreeSet};

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::folder::{Folder, SegmentId};
use crate::error::{Error, Result, quoted};
use crate::segment::{Signature, check_name};

/// Starts every value.
const VERSION: u8 = 1;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Catalog {
    pub listings: BTreeMap<String, Listing>,
    /// The segments that may be deleted: those no longer used, and one whose commit is under way.
    pub dead: BTreeSet<SegmentId>,
    /// No segment of this store has had this number, or a higher one.
    pub next_id: SegmentId,
}

/// Where a dataset is, and enough about it to list it and to know it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Listing {
    pub segment: SegmentId,
    pub signature: Signature,
}

/// The start of a listing's value. The numbers of its segments follow.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct ListingHead {
    kind: U32,
    fingerprint: U32,
    size: U64,
}

impl Listing {
    pub fn encode(&self) -> Vec<u8> {
        let Signature { kind, fingerprint, size } = self.signature;
        let head =
            ListingHead { kind: kind.into(), fingerprint: fingerprint.into(), size: size.into() };
        [&[VERSION], head.as_bytes(), &self.segment.to_le_bytes()].concat()
    }
}

impl Catalog {
    /// The segments that hold a dataset.
    pub fn live(&self) -> BTreeSet<SegmentId> {
        self.listings.values().map(|listing| listing.segment).collect()
    }

    /// Everything but the listings, as one value.
    pub fn encode_state(&self) -> Vec<u8> {
        let ids = [&self.next_id].into_iter().chain(&self.dead);
        [VERSION].into_iter().chain(ids.flat_map(|id| id.to_le_bytes())).collect()
    }

    /// A catalog with no listings yet.
    pub fn decode_state(value: &[u8], folder: &Folder) -> Result<Self> {
        let Ok([next_id, dead @ ..]) = <[U64]>::ref_from_bytes(unversioned(value, folder)?) else {
            return Err(folder.bad_catalog("its state is malformed"));
        };
        let dead = dead.iter().map(|id| id.get()).collect();
        Ok(Self { listings: BTreeMap::new(), dead, next_id: next_id.get() })
    }

    pub fn decode_listing(&mut self, key: &[u8], value: &[u8], folder: &Folder) -> Result<()> {
        let bad = |problem| folder.bad_catalog(format!("the listing of {} {problem}", quoted(key)));
        let name = (str::from_utf8(key).ok().filter(|name| check_name(name).is_ok()))
            .ok_or_else(|| bad("has a malformed name"))?;
        let (head, ids) = ListingHead::ref_from_prefix(unversioned(value, folder)?)
            .map_err(|_| bad("is cut short"))?;
        let segment = match <[U64]>::ref_from_bytes(ids) {
            Ok([only]) => only.get(),
            Ok([_, _, ..]) => return Err(unsupported(folder, "dataset of several segments")),
            _ => return Err(bad("is cut short")),
        };
        if segment >= self.next_id || self.dead.contains(&segment) {
            return Err(bad("names a segment that is dead or not yet written"));
        }
        let (kind, fingerprint) = (head.kind.get(), head.fingerprint.get());
        let signature = Signature { kind, fingerprint, size: head.size.get() };
        self.listings.insert(name.to_owned(), Listing { segment, signature });
        Ok(())
    }
}

fn unversioned<'a>(value: &'a [u8], folder: &Folder) -> Result<&'a [u8]> {
    match value {
        [VERSION, rest @ ..] => Ok(rest),
        [version, ..] => Err(unsupported(folder, &format!("catalog version {version}"))),
        [] => Err(folder.bad_catalog("a value is empty")),
    }
}

fn unsupported(folder: &Folder, what: &str) -> Error {
    Error::Unsupported { path: folder.catalog(), what: what.to_owned() }
}
