//! Reads a small file that a writer may be changing, without a lock.

use std::sync::Arc;
use std::time::Duration;

use crate::error::Result;
use crate::sync::Mutex;

/// Decodes the file only when its bytes have changed.
pub(super) struct Rereader<T> {
    last: Mutex<Option<(Vec<u8>, Arc<T>)>>,
}

impl<T> Rereader<T> {
    /// A copy that a commit tore fails its checksums, as damage does. But damage stays the same.
    pub fn read(
        &self,
        copy: impl Fn() -> Result<Vec<u8>>,
        decode: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<Arc<T>> {
        const PAUSES_MS: &[u64] = if cfg!(fuzzing) { &[0] } else { &[0, 1, 20] };
        let mut image = copy()?;
        if let Some((_, known)) = self.last.lock().as_ref().filter(|(last, _)| *last == image) {
            return Ok(known.clone());
        }
        'decode: loop {
            let error = match decode(&image).map(Arc::new) {
                Ok(decoded) => {
                    *self.last.lock() = Some((image, decoded.clone()));
                    return Ok(decoded);
                }
                Err(error) => error,
            };
            for &pause in PAUSES_MS {
                std::thread::sleep(Duration::from_millis(pause));
                let again = copy()?;
                if again != image {
                    image = again;
                    continue 'decode;
                }
            }
            return Err(error);
        }
    }
}

impl<T> Default for Rereader<T> {
    fn default() -> Self {
        Self { last: Mutex::new(None) }
    }
}
