//! Compression, known by a stream's first bytes. Each decoder reads any number of members.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use super::refusal::Undecodable;
use super::source::Stream;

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
        let decoder = decoder.ok_or_else(|| {
            let problem = format!("reading {name} needs the feature `{name}` of tersedb");
            io::Error::other(Undecodable { problem, cause: None })
        })?;
        let stream = Box::new(Decompressed { decoder, name });
        if rayon::current_num_threads() > 1 { read_ahead(stream) } else { Ok(stream) }
    }

    #[allow(unreachable_patterns, unused_variables, reason = "each arm is behind a feature")]
    fn decoder(self, stream: io::BufReader<Stream>) -> io::Result<Option<Stream>> {
        Ok(match self {
            #[cfg(feature = "gzip")]
            Self::Gzip => Some(Box::new(flate2::bufread::MultiGzDecoder::new(stream))),
            #[cfg(feature = "zstd")]
            Self::Zstd => Some(Box::new(zstd::Decoder::with_buffer(stream)?)),
            #[cfg(feature = "xz")]
            Self::Xz => {
                // Twice what `xz -9` needs, and zstd's own limit.
                const MEMORY: u64 = 128 << 20;
                let members = liblzma::stream::CONCATENATED;
                let state = liblzma::stream::Stream::new_stream_decoder(MEMORY, members)?;
                Some(Box::new(liblzma::bufread::XzDecoder::new_stream(stream, state)))
            }
            #[cfg(feature = "bzip2")]
            Self::Bzip2 => Some(Box::new(bzip2::bufread::MultiBzDecoder::new(stream))),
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
            if cause.raw_os_error().is_some() || cause.kind() == io::ErrorKind::Interrupted {
                return cause;
            }
            let problem = format!("the {} data is cut short or damaged ({cause})", self.name);
            io::Error::other(Undecodable { problem, cause: Some(Box::new(cause)) })
        })
    }
}

/// Moves the reading of `stream` to a thread, which ends when the result is dropped. It is not one
/// of the pool's, because it may wait on a pipe.
fn read_ahead(mut stream: Stream) -> io::Result<Stream> {
    const BLOCK: usize = 256 << 10;
    const BLOCKS_AHEAD: usize = 8;
    let (sender, blocks) = sync_channel(BLOCKS_AHEAD);
    thread::Builder::new().name("decompress".to_owned()).spawn(move || {
        loop {
            let mut block = Vec::with_capacity(BLOCK);
            let read = stream.by_ref().take(BLOCK as u64).read_to_end(&mut block);
            let last = !matches!(read, Ok(1..));
            if sender.send(read.map(|_| block)).is_err() || last {
                break;
            }
        }
    })?;
    Ok(Box::new(ReadAhead { blocks, block: Cursor::default(), ended: false }))
}

struct ReadAhead {
    /// An empty block marks the end, so that a thread that died is not taken for one.
    blocks: Receiver<io::Result<Vec<u8>>>,
    block: Cursor<Vec<u8>>,
    ended: bool,
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.block.position() == self.block.get_ref().len() as u64 {
            let block = self.blocks.recv().map_err(io::Error::other)??;
            self.ended = block.is_empty();
            self.block = Cursor::new(block);
        }
        self.block.read(buffer)
    }
}
