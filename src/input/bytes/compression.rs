//! Compression, known by a stream's first bytes. Each decoder reads any number of members.

use std::io::{self, BufRead, Read};

use super::producer::produced;
use super::refusal::Undecodable;
use super::source::Stream;

/// The largest window, as a power of two: that of `zstd --long=31`. Only what is filled takes memory.
const WINDOW_BITS: u32 = if usize::BITS > 32 { 31 } else { 30 };

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    /// Also the name of the cargo feature.
    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    pub fn decompress(self, stream: Stream) -> io::Result<Stream> {
        let name = self.name();
        let decoder = self.decoder(io::BufReader::with_capacity(1 << 16, stream))?;
        let lacking =
            || Undecodable::io(format!("reading {name} needs the feature `{name}` of tersedb"));
        let stream = Box::new(Decompressed { decoder: decoder.ok_or_else(lacking)?, name });
        if rayon::current_num_threads() > 1 { produced(|out| out.copy(stream)) } else { Ok(stream) }
    }

    #[allow(unreachable_patterns, unused_variables, reason = "each arm is behind a feature")]
    fn decoder(self, stream: io::BufReader<Stream>) -> io::Result<Option<Stream>> {
        Ok(match self {
            #[cfg(feature = "gzip")]
            Self::Gzip => {
                use flate2::bufread::GzDecoder;
                Some(Padded::boxed(stream, GzDecoder::new, GzDecoder::into_inner))
            }
            #[cfg(feature = "zstd")]
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(stream)?;
                decoder.window_log_max(WINDOW_BITS)?;
                Some(Box::new(decoder))
            }
            #[cfg(feature = "xz")]
            Self::Xz => {
                let members = liblzma::stream::CONCATENATED;
                let state = liblzma::stream::Stream::new_stream_decoder(1 << WINDOW_BITS, members)?;
                Some(Box::new(liblzma::bufread::XzDecoder::new_stream(stream, state)))
            }
            #[cfg(feature = "bzip2")]
            Self::Bzip2 => {
                use bzip2::bufread::BzDecoder;
                Some(Padded::boxed(stream, BzDecoder::new, BzDecoder::into_inner))
            }
            _ => None,
        })
    }
}

/// Names the compression in a decoder's errors.
struct Decompressed {
    decoder: Stream,
    name: &'static str,
}

impl Read for Decompressed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|cause| {
            // Neither zstd nor xz has a kind of error for this.
            if cause.raw_os_error().is_none() && cause.to_string().contains("memory") {
                return Undecodable::io(format!(
                    "the {} data needs a window past the limit of 2 GiB, or past the memory that is left",
                    self.name
                ));
            }
            Undecodable::naming(&format!("{} data", self.name), cause)
        })
    }
}

/// Members end to end, and any zeros after each, with which tapes and tar fill their blocks.
struct Padded<D> {
    member: Option<D>,
    start: fn(io::BufReader<Stream>) -> D,
    rest: fn(D) -> io::BufReader<Stream>,
}

impl<D: Read + Send + 'static> Padded<D> {
    fn boxed(
        stream: io::BufReader<Stream>,
        start: fn(io::BufReader<Stream>) -> D,
        rest: fn(D) -> io::BufReader<Stream>,
    ) -> Stream {
        Box::new(Self { member: Some(start(stream)), start, rest })
    }
}

impl<D: Read> Read for Padded<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.member.as_mut().filter(|_| !buffer.is_empty()) {
            if let read @ 1.. = member.read(buffer)? {
                return Ok(read);
            }
            let Some(mut rest) = self.member.take().map(self.rest) else { break };
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            self.member = (!rest.fill_buf()?.is_empty()).then(|| (self.start)(rest));
        }
        Ok(0)
    }
}
