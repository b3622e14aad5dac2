//! The Python dictionary that ends each row of a NetworkX edge list: `a b {'weight': 2}`.

use super::fields::{Fields, until};
use crate::error::{Error, Result};

/// The most entries in one dictionary.
const ENTRY_LIMIT: usize = 1024;

/// The keys that the dictionaries hold. Each becomes a column, after the two ends.
pub(crate) struct Attributes(Vec<Vec<u8>>);

impl Attributes {
    pub const COLUMN: usize = 2;

    /// The attributes in `rows`, if they end in dictionaries.
    pub fn of(rows: &[Fields]) -> Option<Self> {
        entries(rows.first().filter(|row| row.len() == Self::COLUMN + 1)?.get(Self::COLUMN))?;
        let mut keys = Vec::new();
        for (key, _) in rows.iter().filter_map(|row| entries(row.get(Self::COLUMN))).flatten() {
            if !keys.iter().any(|known| known == key) {
                keys.push(key.to_vec());
            }
        }
        Some(Self(keys))
    }

    pub fn names(&self) -> Fields {
        [&[][..]; Self::COLUMN].into_iter().chain(self.0.iter().map(Vec::as_slice)).collect()
    }

    /// Replaces a row's dictionary by its values. Returns whether it had a key that is no column.
    pub fn expand(&self, row: &mut Fields) -> Result<bool> {
        let text = row.get(Self::COLUMN).to_vec();
        let entries =
            entries(&text).ok_or_else(|| Error::invalid("the row ends in no dictionary"))?;
        if entries.len() > ENTRY_LIMIT {
            return Err(Error::invalid(format!(
                "the row passes the limit of {ENTRY_LIMIT} attributes"
            )));
        }
        row.truncate(Self::COLUMN);
        for key in &self.0 {
            // To NetworkX, an edge without a weight weighs 1.
            let default: &[u8] = if key == b"weight" { b"1" } else { b"" };
            row.push(entries.iter().find(|entry| entry.0 == key).map_or(default, |entry| entry.1));
        }
        Ok(entries.iter().any(|entry| !self.0.iter().any(|key| key == entry.0)))
    }
}

pub(super) fn entries(text: &[u8]) -> Option<Vec<(&[u8], &[u8])>> {
    let mut rest = text.strip_prefix(b"{")?.strip_suffix(b"}")?;
    let mut entries = Vec::new();
    while !rest.trim_ascii().is_empty() && entries.len() <= ENTRY_LIMIT {
        let (key, after) = until(rest, b':');
        let (value, after) = until(after, b',');
        entries.push((bare(key), bare(value)));
        rest = after;
    }
    Some(entries)
}

/// A value without its quotes, or without NumPy's `np.float64(…)`.
pub(super) fn bare(text: &[u8]) -> &[u8] {
    match text.trim_ascii() {
        [b'\'', inside @ .., b'\''] | [b'"', inside @ .., b'"'] => inside,
        [b'n', b'p', b'.', call @ .., b')'] => {
            let inside = call.splitn(2, |&byte| byte == b'(').last().unwrap_or(call);
            inside.strip_prefix(b"'").and_then(|text| text.strip_suffix(b"'")).unwrap_or(inside)
        }
        text => text,
    }
}
