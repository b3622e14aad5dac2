//! One file or stream of an input, opened and decompressed.

use std::path::PathBuf;

use super::compression::Compression;
use super::encoding::{self, TextStream};
use super::foreign;
use super::lines::Lines;
use super::refusal::{bad_input, read_error};
use super::source::{Meter, Source, Stream, peek};
use crate::error::Result;

/// The bytes by which a part's compression, container and encoding are known.
const HEAD: u64 = 4096;
/// The most layers of compression, so that a file that unpacks to itself comes to an end.
const LAYER_LIMIT: usize = 3;

pub(crate) struct Part {
    pub path: PathBuf,
    pub stream: Stream,
    /// The stream is the file at `path` as it is, which can be opened again.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub is_plain_file: bool,
    head: Vec<u8>,
}

impl Part {
    pub fn open(mut source: Source, meter: &Meter) -> Result<Self> {
        let is_file = source.size()?.is_some();
        let mut stream = source.open(meter)?;
        let path = source.path;
        for layer in 0..=LAYER_LIMIT {
            let (head, whole) = peek(stream, HEAD).map_err(|cause| read_error(&path, cause))?;
            let Some(compression) = Compression::of(&head) else {
                return match foreign::container(&head) {
                    Some(problem) => Err(bad_input(&path, problem)),
                    None => {
                        Ok(Self { path, stream: whole, is_plain_file: is_file && layer == 0, head })
                    }
                };
            };
            stream = compression.decompress(whole).map_err(|cause| read_error(&path, cause))?;
        }
        Err(bad_input(&path, "it is compressed more than three times over"))
    }

    /// Decodes the part as text. With `guess_legacy` and no `encoding`, a code page is guessed.
    pub fn into_lines(self, encoding: Option<&str>, guess_legacy: bool) -> Result<Lines> {
        if self.is_parquet() {
            return Err(bad_input(&self.path, "Parquet is read only as a graph's edges"));
        }
        let given = encoding.map(encoding::named).transpose()?;
        let text = TextStream::new(self.stream, &self.head, given, guess_legacy)
            .map_err(|cause| read_error(&self.path, cause))?;
        let is_wide =
            text.guess().is_some() || matches!(self.head[..], [0xfe | 0xff, 0xfe | 0xff, ..]);
        if given.is_none() && !is_wide && foreign::is_binary(&self.head) {
            let problem =
                "this is a binary file, not text (`Input::encoding` reads it all the same)";
            return Err(bad_input(&self.path, problem));
        }
        Ok(Lines::new(&self.path, text))
    }

    pub fn is_parquet(&self) -> bool {
        // The magic number, and then a Thrift field or a page, where a text would go on.
        matches!(self.head[..], [b'P', b'A', b'R', b'1', 0..=8 | 14..=31, ..])
    }
}
