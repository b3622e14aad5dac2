//! Turns a stream in any encoding into UTF-8.

use std::io::{self, Cursor, Read};
use std::mem;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::refusal::Undecodable;
use super::source::{Stream, peek};
use crate::error::{Error, Result, quoted};

const BLOCK: u64 = 64 << 10;
/// The ASCII that the detector sees before the first other byte, so that it sees whole words.
const LEAD_IN: usize = 64;
/// Fewer accents than this among ASCII letters cannot tell the Latin code pages apart.
const TELLING_ACCENTS: usize = 16;
/// In UTF-16, under one unit in so many has a zero for its low byte. In binary numbers, more do.
const UNITS_FOR_A_LOW_ZERO: usize = 16;

/// The encoding that a user calls `name`.
pub(super) fn named(name: &str) -> Result<&'static Encoding> {
    let lower = name.to_ascii_lowercase();
    // Python's and Windows's spellings, beside those of the web.
    let label = match &lower.replace(['_', '-', ' '], "")[..] {
        "utf8" | "utf8sig" | "u8" | "utf" | "cp65001" | "bytes" => "utf-8".to_owned(),
        "utf16" | "u16" | "utf16le" => "utf-16le".to_owned(),
        "utf16be" => "utf-16be".to_owned(),
        "latin" | "8859" => "latin1".to_owned(),
        "latin9" => "l9".to_owned(),
        "cp932" | "shiftjis" | "sjis" | "mskanji" => "shift_jis".to_owned(),
        "eucjp" | "ujis" => "euc-jp".to_owned(),
        "iso2022jp" => "iso-2022-jp".to_owned(),
        "cp936" | "ms936" | "euccn" => "gbk".to_owned(),
        "cp949" | "ms949" | "euckr" | "uhc" => "euc-kr".to_owned(),
        "cp950" | "ms950" | "big5hkscs" => "big5".to_owned(),
        "cp874" | "tis620" => "windows-874".to_owned(),
        "koi8r" => "koi8-r".to_owned(),
        "koi8u" => "koi8-u".to_owned(),
        "macroman" => "macintosh".to_owned(),
        "maccyrillic" => "x-mac-cyrillic".to_owned(),
        joined => joined.replace("windows", "windows-"),
    };
    let labels = [lower.replace('_', "-"), lower, label];
    labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(
        || {
            let name = quoted(name.as_bytes());
            Error::invalid(format!(
                "`Input::encoding` {name} is unknown; try utf-8, utf-16 or windows-1252"
            ))
        },
    )
}

/// The encoding that the first line of XML names, unless that line shows it to be wrong.
pub(super) fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let declaration = head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let rest = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let name = rest.split(|byte| b"\"'".contains(byte)).nth(1)?;
    Encoding::for_label_no_replacement(name).filter(|encoding| encoding.is_ascii_compatible())
}

/// A stream of UTF-8, or of bytes that are taken as they are.
pub(super) struct TextStream {
    stream: Stream,
    /// Only ASCII has come so far, so the encoding is still open.
    undecided: bool,
    guess: Option<&'static Encoding>,
}

impl TextStream {
    /// A byte-order mark decides, then `given`. Failing both, UTF-16 is known by its zeros, and
    /// with `guess_legacy` a code page is guessed where the text first leaves ASCII.
    pub fn new(
        mut stream: Stream,
        head: &[u8],
        given: Option<&'static Encoding>,
        guess_legacy: bool,
    ) -> io::Result<Self> {
        let marked = Encoding::for_bom(head);
        stream.read_exact(&mut [0; 3][..marked.map_or(0, |(_, len)| len)])?;
        let known = marked.map(|(encoding, _)| encoding).or(given);
        let guess = if known.is_none() { unmarked_utf16(head) } else { None };
        let encoding = known.or(guess);
        let stream = transcoded(stream, encoding.unwrap_or(UTF_8));
        Ok(Self { stream, undecided: guess_legacy && encoding.is_none(), guess })
    }

    pub fn empty() -> Self {
        Self { stream: Box::new(io::empty()), undecided: false, guess: None }
    }

    /// The encoding, if it was guessed and is not UTF-8.
    pub fn guess(&self) -> Option<&'static str> {
        self.guess.map(Encoding::name)
    }
}

impl Read for TextStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.stream.read(buffer)?;
        let read = &buffer[..len];
        if !self.undecided || read.is_ascii() {
            return Ok(len);
        }
        self.undecided = false;
        let rest = mem::replace(&mut self.stream, Box::new(io::empty()));
        let (sample, stream) =
            peek(Box::new(Cursor::new(read.to_vec()).chain(rest)), len as u64 + BLOCK)?;
        self.guess = legacy_encoding(&sample, (sample.len() as u64) < len as u64 + BLOCK);
        self.stream = transcoded(stream, self.guess.unwrap_or(UTF_8));
        self.stream.read(buffer)
    }
}

fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let zeros = |at: usize| units.iter().filter(|unit| unit[at] == 0).count();
    let fits = |high: usize, newline: [u8; 2]| {
        zeros(high) * 2 > units.len()
            && zeros(1 - high) * UNITS_FOR_A_LOW_ZERO < units.len()
            && units.contains(&newline)
    };
    (fits(1, [b'\n', 0]).then_some(UTF_16LE)).or(fits(0, [0, b'\n']).then_some(UTF_16BE))
}

/// The likeliest code page, unless the sample is mostly UTF-8.
fn legacy_encoding(sample: &[u8], whole: bool) -> Option<&'static Encoding> {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in sample.utf8_chunks() {
        valid += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid {
        return None;
    }
    let start = Encoding::ascii_valid_up_to(sample).saturating_sub(LEAD_IN);
    let end = sample.len().min(start + BLOCK as usize);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample[start..end], whole && end == sample.len());
    let guess = detector.guess(None, Utf8Detection::Deny);
    let high = |byte: &u8| !byte.is_ascii();
    let few = sample.iter().filter(|byte| high(byte)).count() < TELLING_ACCENTS;
    let lone_letters = sample.iter().all(|&byte| !(0x80..0xc0).contains(&byte))
        && !sample.windows(3).any(|run| run.iter().all(high));
    Some(if few && lone_letters { WINDOWS_1252 } else { guess })
}

fn transcoded(stream: Stream, encoding: &'static Encoding) -> Stream {
    if encoding == UTF_8 {
        return stream;
    }
    let decoder = encoding.new_decoder_without_bom_handling();
    Box::new(Transcoder { stream, decoder, decoded: Cursor::default(), offset: 0, ended: false })
}

struct Transcoder {
    stream: Stream,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    offset: u64,
    ended: bool,
}

impl Transcoder {
    fn decode_block(&mut self) -> io::Result<()> {
        let mut block = Vec::with_capacity(BLOCK as usize);
        self.ended = (self.stream.by_ref().take(BLOCK).read_to_end(&mut block)? as u64) < BLOCK;
        let room = self.decoder.max_utf8_buffer_length_without_replacement(block.len());
        let mut decoded = vec![0; room.unwrap_or(0)];
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(&block, &mut decoded, self.ended);
        self.offset += read as u64;
        if result != DecoderResult::InputEmpty {
            let (name, offset) = (self.decoder.encoding().name(), self.offset);
            let problem = format!(
                "the text is binary, cut short or not {name} near byte {offset}; \
                 `Input::encoding` sets the encoding"
            );
            // The decoder has no error of its own, so this is the one that `std` gives bad UTF-8.
            let cause = io::Error::new(io::ErrorKind::InvalidData, format!("malformed {name}"));
            return Err(io::Error::other(Undecodable { problem, cause: Some(Box::new(cause)) }));
        }
        decoded.truncate(written);
        self.decoded = Cursor::new(decoded);
        Ok(())
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ended && self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.decode_block()?;
        }
        self.decoded.read(buffer)
    }
}
