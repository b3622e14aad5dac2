//! Reads a file that a writer may be changing, without waiting for it.

use std::sync::Arc;
use std::time::Duration;

use crate::error::Result;
use crate::sync::Mutex;

/// Of a longer file it compares only the first page, which every commit changes.
const COMPARED_WHOLE: usize = 128 << 10;
const PAGE: usize = 4096;

/// Decodes the file only when its bytes have changed.
pub(super) struct Rereader<T> {
    last: Mutex<Option<(Vec<u8>, Arc<T>)>>,
}

impl<T> Rereader<T> {
    /// `copy` gives at most so many bytes, and `decode` is also given the last outcome.
    ///
    /// A copy that a commit tore fails its checksums, as damage does. But damage stays the same.
    pub fn read(
        &self,
        copy: impl Fn(usize) -> Result<Vec<u8>>,
        decode: impl Fn(&[u8], Option<&T>) -> Result<T>,
        mut on_torn: impl FnMut(),
    ) -> Result<Arc<T>> {
        const PAUSES_MS: &[u64] = if cfg!(fuzzing) { &[0] } else { &[0, 1, 20] };
        let mut last = self.last.lock();
        if let Some((image, known)) =
            last.as_ref().filter(|(image, _)| image.len() > COMPARED_WHOLE)
            && copy(PAGE)? == image[..PAGE]
        {
            return Ok(known.clone());
        }
        let mut image = copy(usize::MAX)?;
        if let Some((_, known)) = last.as_ref().filter(|(last, _)| *last == image) {
            return Ok(known.clone());
        }
        'decode: loop {
            let error = match decode(&image, last.as_ref().map(|(_, known)| &**known)) {
                Ok(decoded) => return Ok(last.insert((image, decoded.into())).1.clone()),
                Err(error) => error,
            };
            on_torn();
            for &pause in PAUSES_MS {
                std::thread::sleep(Duration::from_millis(pause));
                let again = copy(usize::MAX)?;
                if again != image {
                    image = again;
                    continue 'decode;
                }
            }
            return Err(error);
        }
    }

    /// Whether the file still starts as it did when `known` was decoded.
    pub fn is_last(&self, known: &Arc<T>, copy: impl Fn(usize) -> Result<Vec<u8>>) -> Result<bool> {
        let start = copy(PAGE)?;
        Ok(self
            .last
            .lock()
            .as_ref()
            .is_some_and(|(image, last)| Arc::ptr_eq(last, known) && image.starts_with(&start)))
    }
}

impl<T> Default for Rereader<T> {
    fn default() -> Self {
        Self { last: Mutex::new(None) }
    }
}
