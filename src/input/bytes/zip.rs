//! Zip archives, which workbooks and NumPy's `.npz` are too.

use std::io::{self, BufReader, Read};

use zip::ZipArchive;

use super::members::MemberChoice;
use super::producer::produced;
use super::refusal::{Undecodable, check_expansion};
use super::seekable::Seekable;
use super::source::Stream;

#[derive(Clone)]
pub(crate) struct Zip {
    file: Seekable,
    /// The path of each member, by its index. That of a folder ends in `/`.
    pub paths: Vec<String>,
}

fn damaged(cause: impl Into<io::Error>) -> io::Error {
    Undecodable::naming("zip archive", cause.into())
}

impl Zip {
    pub fn open(file: Seekable) -> io::Result<Self> {
        let archive = ZipArchive::new(BufReader::new(file.clone())).map_err(damaged)?;
        let paths = archive.file_names().map(|path| path.map(Into::into).map_err(damaged));
        Ok(Self { paths: paths.collect::<io::Result<_>>()?, file })
    }

    pub fn has(&self, path: &str) -> bool {
        self.paths.iter().any(|own| own == path)
    }

    pub(super) fn choose(&self, mut choice: MemberChoice) -> io::Result<usize> {
        let mut chosen = 0;
        for (index, path) in self.paths.iter().enumerate().filter(|(_, path)| !path.ends_with('/'))
        {
            chosen = if choice.takes(path)? { index } else { chosen };
        }
        choice.finish().map(|()| chosen)
    }

    /// The bytes of some members, end to end. Together they may not be a bomb.
    pub fn read(&self, members: std::ops::Range<usize>) -> io::Result<Stream> {
        let file = self.file.clone();
        produced(move |out| {
            let (len, mut unpacked) = (file.len(), 0u64);
            let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
            members.into_iter().try_for_each(|index| {
                let mut member = archive.by_index(index).map_err(|why| {
                    Undecodable::io(format!("a member of the zip archive cannot be read ({why})"))
                })?;
                let size = member.size();
                unpacked = unpacked.saturating_add(size);
                check_expansion(len, unpacked)
                    .map_err(|why| Undecodable::io(format!("{why}; unpack it first")))?;
                out.copy(member.by_ref().take(size)).map_err(damaged)?;
                // This read also checks the checksum.
                match member.read(&mut [0]).map_err(damaged)? {
                    0 => Ok(()),
                    _ => Err(damaged(io::Error::other("a member is longer than it claims"))),
                }
            })
        })
    }
}
