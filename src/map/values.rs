//! The values of a map, in key order: a column of texts.

use std::sync::{Arc, OnceLock};

use crate::column::{TextSpan, Texts};
use crate::options::CancelFlag;
use crate::section::{Check, ensure};

/// So many values that were decoded lie together.
const PAGE: usize = 64;

type KeptPage = OnceLock<Box<[OnceLock<Box<[u8]>>; PAGE]>>;

#[derive(Clone)]
pub(super) struct MapValues {
    texts: Texts,
    /// Their bytes as they were given.
    pub size: u64,
    /// The compressed ones that were lent, by their entry.
    kept: Arc<OnceLock<Box<[KeptPage]>>>,
}

impl MapValues {
    pub fn new(texts: Texts, size: u64) -> Self {
        Self { texts, size, kept: Arc::default() }
    }

    pub fn len(&self) -> u64 {
        self.texts.len()
    }

    #[inline]
    pub fn lend(&self, id: u64) -> &[u8] {
        let entry = self.texts.entry(id);
        self.texts.lend(&self.texts.span(entry)).unwrap_or_else(|| self.keep(id, entry as usize))
    }

    #[inline(never)]
    fn keep(&self, id: u64, entry: usize) -> &[u8] {
        let pages = self.kept.get_or_init(|| {
            (0..self.len().div_ceil(PAGE as u64)).map(|_| OnceLock::new()).collect()
        });
        let Some(page) = pages.get(entry / PAGE) else { return &[] };
        page.get_or_init(|| Box::new([const { OnceLock::new() }; PAGE]))[entry % PAGE]
            .get_or_init(|| self.texts.get(id).into())
    }

    /// Finds a value, and starts to load it.
    #[inline]
    pub fn find(&self, id: u64) -> TextSpan {
        let span = self.texts.span(self.texts.entry(id));
        self.texts.prefetch(&span);
        span
    }

    /// The value in place, or else in `buffer`.
    #[inline]
    pub fn read<'a>(&'a self, span: &TextSpan, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        self.texts.lend(span).unwrap_or_else(|| {
            self.texts.read(span, buffer);
            buffer
        })
    }

    /// The value in `buffer`.
    #[inline]
    pub fn copy(&self, span: &TextSpan, buffer: &mut Vec<u8>) {
        self.texts.read(span, buffer);
    }

    pub fn verify(&self, len: u64, cancel: &CancelFlag) -> Check {
        ensure(self.len() == len, "there are more or fewer values than keys")?;
        self.texts.verify(|_| true, cancel)
    }
}
