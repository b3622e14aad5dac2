//! One file or stream of an input, opened and unpacked.

use std::io;
use std::path::PathBuf;

use super::compression::Compression;
use super::encoding::{self, TextStream};
use super::foreign;
use super::lines::Lines;
use super::members::MemberChoice;
use super::parts::webgraph_of;
use super::refusal::{bad_input, decoded, read_error, with_feature};
use super::seekable::Seekable;
#[cfg(feature = "xlsx")]
use super::sheet::sheet;
use super::source::{Meter, PartitionValues, Source, Stream, peek};
#[cfg(feature = "tar")]
use super::tar;
#[cfg(feature = "zip")]
use super::zip::Zip;
use crate::error::Result;
use crate::input::options::Options;

/// The bytes by which a part's compression, container and encoding are known.
const HEAD: u64 = 4096;
/// The most layers of compression and archives, so that a file that unpacks to itself comes to an end.
const LAYER_LIMIT: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Text,
    /// A workbook's sheet, as TSV.
    Sheet,
    Parquet,
    Arrow,
    Npy,
    Npz,
    WebGraph,
}

pub(crate) struct Part {
    /// That of a member goes on from its archive's.
    pub path: PathBuf,
    pub stream: Stream,
    pub content: Content,
    pub partition: PartitionValues,
    pub is_member: bool,
    /// The same bytes as the stream, if a file has them.
    file: Option<Seekable>,
    head: Vec<u8>,
}

impl Part {
    pub fn open(mut source: Source, meter: &Meter, options: &Options) -> Result<Self> {
        let file = source.size()?.map(|_| Seekable::open(&source.path, meter)).transpose()?;
        let (stream, mut member) = (source.open(meter)?, options.member.clone());
        let is_webgraph = file.is_some() && webgraph_of(&source.path).is_some();
        let content = if is_webgraph { Content::WebGraph } else { Content::Text };
        let Source { path, partition, .. } = source;
        let mut part =
            Self { path, stream, content, partition, is_member: false, file, head: Vec::new() };
        for _ in 0..=LAYER_LIMIT {
            let (stream, path) = (part.take_stream(), part.path.clone());
            let failed = |cause| read_error(&path, cause);
            (part.head, part.stream) = peek(stream, HEAD).map_err(failed)?;
            let head = &part.head[..];
            if part.content != Content::Text {
                return Ok(part);
            } else if let Some(compression) = Compression::of(head) {
                (part.stream, part.file) =
                    (compression.decompress(part.take_stream()).map_err(failed)?, None);
            } else if matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]) {
                with_feature!(
                    "zip",
                    "zip, xlsx and npz",
                    &path,
                    part.open_zip(member.take(), options)
                )?;
            } else if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar "))
                && head.contains(&0)
            {
                let (stream, choice) = (part.take_stream(), MemberChoice::new(member.take()));
                let member =
                    with_feature!("tar", "tar", &path, tar::member(stream, choice).map_err(failed));
                part.enter(member?);
            } else if let Some(problem) = foreign::container(head) {
                return Err(bad_input(&path, problem));
            } else {
                return Ok(Self { content: content_of(head), ..part });
            }
        }
        Err(bad_input(&part.path, "it is packed more than three times over, which is the limit"))
    }

    pub fn starts_with(&self, magic: &[u8]) -> bool {
        self.head.starts_with(magic)
    }

    fn take_stream(&mut self) -> Stream {
        std::mem::replace(&mut self.stream, Box::new(io::empty()))
    }

    fn enter(&mut self, (name, stream): (String, Stream)) {
        self.path.as_mut_os_string().push(format!("/{name}"));
        (self.stream, self.file, self.is_member) = (stream, None, true);
    }

    #[cfg(feature = "zip")]
    fn open_zip(&mut self, member: Option<String>, options: &Options) -> Result<()> {
        let (file, path) = (self.seekable(options)?, self.path.clone());
        let failed = |cause| read_error(&path, cause);
        let zip = Zip::open(file.clone()).map_err(failed)?;
        if zip.has("xl/workbook.xml") {
            // Its strings are held in memory, so its sizes are checked first.
            zip.read(0..zip.paths.len())
                .and_then(|mut all| io::copy(&mut all, &mut io::sink()))
                .map_err(failed)?;
            let open = || {
                Ok::<_, String>(with_feature!(
                    "xlsx",
                    "xlsx",
                    &path,
                    sheet(file, member).map_err(failed)
                ))
            };
            self.enter(decoded(&path, "xlsx workbook", open)??);
            self.content = Content::Sheet;
        } else if zip.has("xl/workbook.bin") || (zip.has("mimetype") && zip.has("content.xml")) {
            return Err(bad_input(
                &path,
                "OpenDocument and xlsb are not read; save the sheet as xlsx or CSV",
            ));
        } else if member.is_none()
            && zip.paths.len() > 1
            && zip.paths.iter().all(|path| path.ends_with(".npy"))
        {
            self.content = Content::Npz;
        } else {
            let index = zip.choose(MemberChoice::new(member)).map_err(failed)?;
            self.enter((zip.paths[index].clone(), zip.read(index..index + 1).map_err(failed)?));
        }
        Ok(())
    }

    /// The part as a file. Unless it is one, that is a copy, which uses up the stream.
    pub fn seekable(&mut self, options: &Options) -> Result<Seekable> {
        let file = match self.file.take() {
            Some(file) => file,
            None => Seekable::copy_of(self.take_stream(), &self.path, options)?,
        };
        Ok(self.file.insert(file).clone())
    }

    /// Decodes the part as text. With `guess_legacy` and no `encoding`, a code page is guessed.
    pub fn into_lines(self, encoding: Option<&str>, guess_legacy: bool) -> Result<Lines> {
        let given = match self.content {
            Content::Text => encoding.map(encoding::named).transpose()?,
            Content::Sheet => Some(encoding_rs::UTF_8),
            _ => {
                return Err(bad_input(
                    &self.path,
                    "this binary format is not read for this kind of dataset",
                ));
            }
        };
        let given = given.or_else(|| encoding::declared_in_xml(&self.head));
        let text = TextStream::new(self.stream, &self.head, given, guess_legacy)
            .map_err(|cause| read_error(&self.path, cause))?;
        let is_wide =
            text.guess().is_some() || matches!(self.head[..], [0xfe | 0xff, 0xfe | 0xff, ..]);
        if given.is_none() && !is_wide && foreign::is_binary(&self.head) {
            let problem = match self.path.extension().is_some_and(|extension| extension == "graph")
            {
                true => {
                    "this is a binary file; WebGraph's `.graph` needs its `.properties` beside it, unpacked"
                }
                false => {
                    "this is a binary file, not text (`Input::encoding` reads it all the same)"
                }
            };
            return Err(bad_input(&self.path, problem));
        }
        Ok(Lines::new(&self.path, text))
    }
}

fn content_of(head: &[u8]) -> Content {
    match head {
        // The magic number, and then a Thrift field or a page, where a text would go on.
        [b'P', b'A', b'R', b'1', 0..=8 | 14..=31, ..] => Content::Parquet,
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..] => {
            Content::Arrow
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Content::Npy,
        _ => Content::Text,
    }
}
