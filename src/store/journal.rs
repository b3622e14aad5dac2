//! The journal: the latest small commits, in a file of a fixed size, at one sync each.
//!
//! ```text
//! | head, in a sector of its own | commit | commit | ... | zeros |
//! ```
//!
//! A commit counts if its checksum holds, and that goes on from the one before. After its sync the
//! head *seals* it, so that damage to it can be told from a write that a crash cut short. Its changes
//! name what they lie on, and so lapse by themselves when the catalog moves on.

use std::collections::BTreeMap;

use bytes::Bytes;
use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::catalog::Listing;
use crate::error::Result;
use crate::layer::{Changes, ChangesHash, Merged};
use crate::options::BuildOptions;
use crate::segment::{Commits, LayerParent};

/// Every snapshot copies the file, and a new reader decodes its commits, so both are few.
pub(super) const JOURNAL_BYTES: usize = 64 << 10;
pub(super) const MOST_COMMITS: usize = 512;
const LARGEST_COMMIT: usize = JOURNAL_BYTES / 4;

const MAGIC: [u8; 8] = *b"\x89TERSEJ\n";
const FIRST_COMMIT: usize = 512;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct CommitHead {
    len: U32,
    checksum: U32,
}

/// The name and the changes follow.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct UpdateHead {
    segment: U64,
    fingerprint: U32,
    name_len: U32,
    count: U32,
    len: U32,
}

/// The changes to one dataset.
pub(super) type JournalUpdate<'a> = (&'a str, LayerParent, Changes);

#[derive(Clone, Default)]
pub(super) struct Journal {
    pub changes: BTreeMap<(String, LayerParent), Commits>,
    /// The bytes of all commits, and the checksum of the last.
    bytes: Bytes,
    checksum: u32,
    commits: usize,
    /// Whether the last commit may not be durable.
    pub is_unsealed: bool,
    /// What is wrong with the file. The commits before that are here.
    pub damage: Option<&'static str>,
}

impl Journal {
    /// It goes on from an `earlier` reading, if the file still starts with that.
    pub fn decode(image: &[u8], earlier: Option<&Self>) -> Result<Self> {
        let all = image.get(FIRST_COMMIT..).unwrap_or_default();
        let mut journal =
            earlier.filter(|earlier| all.starts_with(&earlier.bytes)).cloned().unwrap_or_default();
        let (mut end, mut updates) = (journal.bytes.len(), BTreeMap::<_, Vec<_>>::new());
        while let Some((body, checksum)) = next_commit(&all[end..], journal.checksum) {
            let Some(commit) = decode_updates(body) else {
                journal.damage = Some("a commit is malformed");
                break;
            };
            commit.into_iter().for_each(|(name, below, changes)| {
                updates.entry((name, below)).or_default().push(changes)
            });
            end += size_of::<CommitHead>() + body.len();
            (journal.checksum, journal.commits) = (checksum, journal.commits + 1);
        }
        let sealed = image.get(MAGIC.len()..).and_then(|rest| rest.first_chunk().copied());
        let sealed =
            sealed.map(u32::from_le_bytes).filter(|&sealed| image.starts_with(&head(sealed)));
        journal.damage = journal.damage.or(match sealed {
            _ if image.len() != JOURNAL_BYTES => Some("its length is changed"),
            None => Some("its head is changed"),
            Some(sealed) => {
                (sealed as usize > end).then_some("a commit does not match its checksum")
            }
        });
        let in_memory = BuildOptions::new().memory(usize::MAX);
        for ((name, below), new) in updates {
            let Commits { runs, hashes } =
                journal.changes.entry((name.to_owned(), below)).or_default();
            *hashes = hashes.iter().copied().chain(new.iter().map(ChangesHash::of)).collect();
            runs.push(Merged::new(&new).into_layer(&in_memory)?, &in_memory)?;
        }
        let bytes = Bytes::copy_from_slice(&all[..end]);
        Ok(Self { bytes, is_unsealed: sealed != Some(end as u32), ..journal })
    }

    /// The changes to a dataset that the catalog lists so.
    pub fn changes_to(&self, name: &str, listing: &Listing) -> Option<&Commits> {
        if self.changes.is_empty() {
            return None;
        }
        self.changes.get(&(name.to_owned(), listing.top()))
    }

    /// Whether there is room for a commit of these.
    pub fn fits(&self, updates: &[JournalUpdate<'_>]) -> bool {
        let room = JOURNAL_BYTES.saturating_sub(self.end() as usize + size_of::<CommitHead>());
        encoded_len(updates) <= room.min(LARGEST_COMMIT) && self.commits < MOST_COMMITS
    }

    /// The bytes that would add a commit, if it fits.
    pub fn encode(&self, updates: &[JournalUpdate<'_>]) -> Option<Vec<u8>> {
        let len = self.fits(updates).then(|| encoded_len(updates))?;
        let mut body = Vec::with_capacity(len);
        for (name, below, changes) in updates {
            let [name_len, count, len] =
                [name.len(), changes.len as usize, changes.bytes.len()].map(|n| U32::new(n as u32));
            let head = UpdateHead {
                segment: below.segment.into(),
                fingerprint: below.fingerprint.into(),
                name_len,
                count,
                len,
            };
            body.extend([head.as_bytes(), name.as_bytes(), &changes.bytes].concat());
        }
        let head =
            CommitHead { len: (len as u32).into(), checksum: chained(self.checksum, &body).into() };
        Some([head.as_bytes(), &body].concat())
    }

    /// Where the next commit goes.
    pub fn end(&self) -> u64 {
        (FIRST_COMMIT + self.bytes.len()) as u64
    }

    /// The head that seals these commits and one `more`.
    pub fn head_with(&self, more: &[u8]) -> Vec<u8> {
        head((self.bytes.len() + more.len()) as u32)
    }

    /// The commits, and where they go.
    pub fn commits(&self) -> (u64, &[u8]) {
        (FIRST_COMMIT as u64, &self.bytes)
    }

    /// A whole file of these commits and one `more`. It is never resized, so a sync writes no metadata.
    pub fn image_with(&self, more: &[u8]) -> Vec<u8> {
        let mut image = self.head_with(more);
        image.resize(FIRST_COMMIT, 0);
        image.extend(self.bytes.iter().chain(more));
        image.resize(JOURNAL_BYTES, 0);
        image
    }
}

fn encoded_len(updates: &[JournalUpdate<'_>]) -> usize {
    updates
        .iter()
        .map(|(name, _, changes)| size_of::<UpdateHead>() + name.len() + changes.bytes.len())
        .sum()
}

/// The head that seals so many bytes of commits.
fn head(sealed: u32) -> Vec<u8> {
    let front = [&MAGIC[..], &sealed.to_le_bytes()].concat();
    [&front[..], &crc32fast::hash(&front).to_le_bytes()].concat()
}

fn chained(checksum: u32, body: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(checksum);
    hasher.update(body);
    hasher.finalize()
}

fn next_commit(bytes: &[u8], checksum: u32) -> Option<(&[u8], u32)> {
    let (head, rest) = CommitHead::ref_from_prefix(bytes).ok()?;
    let body = rest.get(..head.len.get() as usize).filter(|body| !body.is_empty())?;
    (chained(checksum, body) == head.checksum.get()).then_some((body, head.checksum.get()))
}

fn decode_updates(mut body: &[u8]) -> Option<Vec<JournalUpdate<'_>>> {
    let mut updates = Vec::new();
    while !body.is_empty() {
        let head;
        (head, body) = UpdateHead::ref_from_prefix(body).ok()?;
        let name = str::from_utf8(body.split_off(..head.name_len.get() as usize)?).ok()?;
        let bytes = Bytes::copy_from_slice(body.split_off(..head.len.get() as usize)?);
        let below =
            LayerParent { segment: head.segment.get(), fingerprint: head.fingerprint.get() };
        updates.push((
            name,
            below,
            Changes { len: head.count.get().into(), bytes, index: Bytes::new() },
        ));
    }
    Some(updates)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layer::ChangesWriter;

    fn held(journal: &Journal) -> Vec<(&(String, LayerParent), Changes, &[ChangesHash])> {
        journal
            .changes
            .iter()
            .map(|(key, commits)| (key, commits.joined().unwrap(), &*commits.hashes))
            .collect()
    }

    #[test]
    fn every_flipped_byte_is_harmless_or_reported_and_a_torn_commit_is_neither() {
        let below = LayerParent { segment: 1, fingerprint: 2 };
        let mut images = vec![Journal::default().image_with(&[])];
        for key in [b"b", b"a", b"c"] {
            let mut changes = ChangesWriter::new(&BuildOptions::new());
            changes.push(key, Some(b"value"));
            let journal = Journal::decode(&images[images.len() - 1], None).unwrap();
            images.push(
                journal.image_with(
                    &journal.encode(&[("m", below, changes.finish().unwrap())]).unwrap(),
                ),
            );
        }
        let (image, sound) = (&images[3], Journal::decode(&images[3], None).unwrap());
        assert_eq!(
            (
                sound.damage,
                sound.is_unsealed,
                sound.changes[&("m".into(), below)].joined().unwrap().len
            ),
            (None, false, 3)
        );
        for at in 0..sound.end() as usize + 20 {
            let mut damaged = image.clone();
            damaged[at] ^= 0x10;
            let found = Journal::decode(&damaged, None).unwrap();
            assert!(found.damage.is_some() || held(&found) == held(&sound), "byte {at}");
        }
        let before = Journal::decode(&images[2], None).unwrap();
        for written in before.end() as usize..=sound.end() as usize {
            let mut torn = images[2].clone();
            torn[FIRST_COMMIT..written].copy_from_slice(&image[FIRST_COMMIT..written]);
            let (found, is_whole) =
                (Journal::decode(&torn, Some(&before)).unwrap(), written as u64 == sound.end());
            assert_eq!((found.damage, found.is_unsealed), (None, is_whole));
            assert!(held(&found) == held(if is_whole { &sound } else { &before }));
        }
    }
}
