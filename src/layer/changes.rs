//! One layer: sorted keys, each put or removed, and front-coded.
//!
//! ```text
//! | bytes kept of the key before | length of the rest << 2 | tag | rest | length | value |
//! ```

use std::ops::Range;

use bytes::Bytes;

use crate::error::Result;
use crate::options::BuildOptions;
use crate::spill::Spool;

/// Every so many changes, one has its whole key and a place in the index.
const RESTART: u64 = 16;

const REMOVED: usize = 0;
const PUT: usize = 1;
const PUT_WITH_VALUE: usize = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Changes {
    pub len: u64,
    pub bytes: Bytes,
    /// A word for each restart but the first. Without it, a lookup scans.
    pub index: Bytes,
}

impl Changes {
    pub fn size(&self) -> u64 {
        (self.bytes.len() + self.index.len()) as u64
    }

    /// Whether a lookup need not scan. The journal stores no index.
    pub(super) fn has_index(&self) -> bool {
        self.len <= RESTART || !self.index.is_empty()
    }

    /// A cursor before the first change.
    pub(super) fn cursor(&self) -> ChangeCursor<'_> {
        ChangeCursor { changes: self, at: 0, read: 0, key: Vec::new(), value: None }
    }

    fn restarts(&self) -> &[[u8; 8]] {
        self.index.as_chunks().0
    }

    /// The change to `key`, if there is one: its new value, or `None` for its removal.
    pub fn get(&self, key: &[u8]) -> Option<Option<&[u8]>> {
        let mut cursor = self.cursor();
        let before = self.restarts().partition_point(|&at| {
            (cursor.at, cursor.read) = (u64::from_le_bytes(at) as usize, 0);
            cursor.advance() && *cursor.key <= *key
        });
        let start = before.checked_sub(1).map_or([0; 8], |last| self.restarts()[last]);
        (cursor.at, cursor.read) = (u64::from_le_bytes(start) as usize, before as u64 * RESTART);
        while cursor.advance() && *cursor.key <= *key {
            if cursor.key == key {
                return Some(cursor.value.map(|value| &self.bytes[value]));
            }
        }
        None
    }

    /// Whether the keys ascend and fill the bytes, and the index leads to them.
    pub fn is_sound(&self) -> bool {
        let (mut cursor, mut last, mut index) = (self.cursor(), Vec::new(), Vec::new());
        while cursor.read < self.len {
            if cursor.read > 0 && cursor.read.is_multiple_of(RESTART) {
                index.extend((cursor.at as u64).to_le_bytes());
            }
            if !cursor.advance() || (cursor.read > 1 && last >= cursor.key) {
                return false;
            }
            last.clone_from(&cursor.key);
        }
        cursor.at == self.bytes.len() && index == self.index
    }
}

#[derive(Clone)]
pub(super) struct ChangeCursor<'a> {
    pub changes: &'a Changes,
    at: usize,
    read: u64,
    pub key: Vec<u8>,
    pub value: Option<Range<usize>>,
}

impl ChangeCursor<'_> {
    /// Moves to the next change. Malformed bytes end the layer.
    pub fn advance(&mut self) -> bool {
        self.read < self.changes.len && self.decode().is_some()
    }

    fn decode(&mut self) -> Option<()> {
        let most_kept = if self.read.is_multiple_of(RESTART) { 0 } else { self.key.len() };
        let (kept, head) = (self.number().filter(|&kept| kept <= most_kept)?, self.number()?);
        let rest = self.take(head >> 2)?;
        self.key.truncate(kept);
        self.key.extend_from_slice(&self.changes.bytes[rest]);
        self.value = match head & 3 {
            REMOVED => None,
            PUT => Some(0..0),
            PUT_WITH_VALUE => Some(self.number().and_then(|len| self.take(len))?),
            _ => return None,
        };
        self.read += 1;
        Some(())
    }

    fn take(&mut self, len: usize) -> Option<Range<usize>> {
        let end = self.at.checked_add(len).filter(|&end| end <= self.changes.bytes.len())?;
        Some(std::mem::replace(&mut self.at, end)..end)
    }

    fn number(&mut self) -> Option<usize> {
        let mut number = 0;
        for shift in (0..usize::BITS).step_by(7) {
            let byte = *self.changes.bytes.get(self.at)?;
            self.at += 1;
            number |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }
}

/// Takes changes in the order of their keys.
pub(crate) struct ChangesWriter {
    len: u64,
    bytes: Spool<u8>,
    index: Spool<u8>,
    last: Vec<u8>,
}

impl ChangesWriter {
    pub fn new(options: &BuildOptions) -> Self {
        Self { len: 0, bytes: Spool::new(options), index: Spool::new(options), last: Vec::new() }
    }

    /// Puts `key` with this value, or removes it.
    pub fn push(&mut self, key: &[u8], value: Option<&[u8]>) {
        if self.len > 0 && self.len.is_multiple_of(RESTART) {
            self.index.extend(&self.bytes.len().to_le_bytes());
            self.last.clear();
        }
        let kept = self.last.iter().zip(key).take_while(|(a, b)| a == b).count();
        let tag = match value {
            None => REMOVED,
            Some([]) => PUT,
            Some(_) => PUT_WITH_VALUE,
        };
        self.push_number(kept);
        self.push_number((key.len() - kept) << 2 | tag);
        self.bytes.extend(&key[kept..]);
        if let Some(value @ [_, ..]) = value {
            self.push_number(value.len());
            self.bytes.extend(value);
        }
        key.clone_into(&mut self.last);
        self.len += 1;
    }

    fn push_number(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    pub fn finish(self) -> Result<Changes> {
        let (bytes, index) = (self.bytes.finish()?.into_bytes()?, self.index.finish()?);
        Ok(Changes { len: self.len, bytes, index: index.into_bytes()? })
    }
}
