//! Long texts as frames of Zstandard, with one dictionary that is trained on them all.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use zstd::zstd_safe::{self, CCtx, CDict, CParameter, DCtx, DDict};

use crate::error::{Error, Result};

const LEVEL: i32 = 13;
/// A dictionary takes one part in so many of its sample, and at most so many bytes. The trainer fails at larger shares.
const DICTIONARY_SHARE: usize = 30;
const LARGEST_DICTIONARY: usize = 1 << 19;
pub(super) const SAMPLED: u64 = (DICTIONARY_SHARE * LARGEST_DICTIONARY) as u64;
/// No block of a frame has more bytes, or takes less than four.
const LARGEST_BLOCK: u64 = 1 << 17;

#[derive(Clone)]
pub(super) struct FrameReader {
    dictionary: Bytes,
    /// No text is longer.
    longest: u64,
    prepared: Arc<OnceLock<Option<DDict<'static>>>>,
}

impl FrameReader {
    pub fn new(dictionary: Bytes, longest: u64) -> Self {
        Self { dictionary, longest: longest.min(u32::MAX.into()), prepared: Arc::default() }
    }

    /// Fills `out`, which is empty, unless the frame is damaged.
    pub fn read(&self, frame: &[u8], out: &mut Vec<u8>) -> Option<()> {
        thread_local!(static CONTEXT: RefCell<DCtx<'static>> = RefCell::new(DCtx::create()));
        let most = self.longest.min(frame.len() as u64 / 4 * LARGEST_BLOCK);
        let len = zstd_safe::get_frame_content_size(frame).ok()?.filter(|&len| len <= most)?;
        out.try_reserve(len.try_into().ok()?).ok()?;
        let dictionary = self
            .prepared
            .get_or_init(|| {
                DDict::try_create(
                    &zstd::bulk::decompress(&self.dictionary, LARGEST_DICTIONARY).ok()?,
                )
            })
            .as_ref()?;
        CONTEXT
            .with_borrow_mut(|context| context.decompress_using_ddict(out, frame, dictionary))
            .ok()
            .map(drop)
    }
}

pub(super) struct FrameWriter {
    /// It is a frame itself.
    pub dictionary: Vec<u8>,
    prepared: CDict<'static>,
}

impl FrameWriter {
    /// Learns from some texts, which lie end to end. Too few give no dictionary.
    pub fn train(sample: &[u8], lens: &[usize]) -> Result<Self> {
        let size = (sample.len() / DICTIONARY_SHARE).min(LARGEST_DICTIONARY);
        let plain = zstd::dict::from_continuous(sample, lens, size).unwrap_or_default();
        let dictionary = zstd::bulk::compress(&plain, LEVEL).map_err(failed)?;
        Ok(Self { prepared: CDict::create(&plain, LEVEL), dictionary })
    }

    /// The frames of these texts end to end, and the length of each.
    pub fn write<'t>(&self, texts: impl Iterator<Item = &'t [u8]>) -> Result<(Vec<u8>, Vec<u64>)> {
        let failed = |code| failed(zstd_safe::get_error_name(code));
        let (mut context, mut frame, mut all, mut lens) =
            (CCtx::create(), Vec::new(), Vec::new(), Vec::new());
        context.set_parameter(CParameter::DictIdFlag(false)).map_err(failed)?;
        context.ref_cdict(&self.prepared).map_err(failed)?;
        for text in texts {
            frame.clear();
            frame.reserve(zstd_safe::compress_bound(text.len()));
            lens.push(context.compress2(&mut frame, text).map_err(failed)? as u64);
            all.extend_from_slice(&frame);
        }
        Ok((all, lens))
    }
}

fn failed(why: impl std::fmt::Display) -> Error {
    Error::invalid(format!("cannot compress a value ({why})"))
}
