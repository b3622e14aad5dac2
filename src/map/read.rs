//! Reads values by way of the caller's buffer, so that a compressed map keeps none.

use super::Map;
use super::batch::GROUP;
use super::overlay::EntrySource;
use crate::column::{TextSpan, TextsWriter};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::draft;

/// A value that has been found, and may be on its way from memory.
enum FoundValue<'a> {
    Stored(TextSpan),
    Plain(&'a [u8]),
}

impl Map {
    /// Replaces the contents of `value` with the value of `key`. If there is none, it empties `value` and returns false.
    ///
    /// ```
    /// let mut pages = tersedb::MapBuilder::new().with_compression();
    /// pages.insert("home", "<h1>Welcome</h1>")?;
    /// let (pages, mut page) = (pages.build()?, Vec::new());
    /// assert!(pages.get_into("home", &mut page) && page == b"<h1>Welcome</h1>");
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn get_into(&self, key: impl AsRef<[u8]>, value: &mut Vec<u8>) -> bool {
        self.value_into(self.id(key).unwrap_or(u64::MAX), value)
    }

    /// The same for the key whose place is `id`.
    #[inline]
    pub fn value_into(&self, id: u64, value: &mut Vec<u8>) -> bool {
        match (self.find_value(id), &self.columns.values) {
            (Some(FoundValue::Stored(span)), Some(values)) => values.copy(&span, value),
            (Some(FoundValue::Plain(bytes)), _) => bytes.clone_into(value),
            _ => {
                value.clear();
                return false;
            }
        }
        true
    }

    /// Calls `visit` with the value of each of `keys` in turn. The reads of several keys and values overlap, which pays
    /// where the map is larger than the cache.
    pub fn get_many<K: AsRef<[u8]>>(&self, keys: &[K], mut visit: impl FnMut(Option<&[u8]>)) {
        let (mut ids, mut buffer) = ([None; GROUP], Vec::new());
        for keys in keys.chunks(GROUP) {
            self.id_batch(keys, &mut ids[..keys.len()]);
            let found: [_; GROUP] =
                std::array::from_fn(|at| self.find_value(ids[at].filter(|_| at < keys.len())?));
            for found in &found[..keys.len()] {
                visit(match (found, &self.columns.values) {
                    (Some(FoundValue::Stored(span)), Some(values)) => {
                        Some(values.read(span, &mut buffer))
                    }
                    (Some(FoundValue::Plain(bytes)), _) => Some(bytes),
                    _ => None,
                });
            }
        }
    }

    #[inline(always)]
    fn find_value(&self, id: u64) -> Option<FoundValue<'_>> {
        Some(match (self.source(id)?, &self.columns.values) {
            (_, None) => FoundValue::Plain(&[]),
            (EntrySource::Base(ids), Some(values)) => FoundValue::Stored(values.find(ids.start)),
            (EntrySource::Added(overlay, index), _) => {
                FoundValue::Plain(self.shape().split(overlay.record(index)).1)
            }
        })
    }

    /// About how many bytes a build [with compression](super::MapBuilder::with_compression) would save. It tries a
    /// sample of the values, and mostly errs on the low side.
    pub fn compressible_bytes(&self) -> Result<u64> {
        const SAMPLED: u64 = 1 << 19;
        const LONGEST: usize = 1 << 16;
        let Some(values) = self.columns.values.as_ref().filter(|_| !self.is_compressed()) else {
            return Ok(0);
        };
        let (options, len) = (BuildOptions::new(), self.base.len);
        let (mut sample, mut plain) = (TextsWriter::new(&options), TextsWriter::new(&options));
        let stride =
            values.size.min(len.saturating_mul(LONGEST as u64)).max(len).div_ceil(SAMPLED).max(1);
        for value in (0..len).step_by(stride as usize).map(|id| values.lend(id)) {
            if sample.size() < 4 * SAMPLED {
                [&mut sample, &mut plain]
                    .into_iter()
                    .for_each(|to| to.push(&value[..value.len().min(LONGEST)]));
            }
        }
        let (bytes, before) = (
            plain.size().max(1),
            draft(&options, |out| plain.write_verbatim(None, &options, out))?.size(),
        );
        let saved =
            before.saturating_sub(draft(&options, |out| sample.compress(&options, out))?.size());
        Ok((saved as f64 / bytes as f64 * values.size as f64) as u64)
    }
}
