//! One member of a tar archive, read in a single pass.

use std::io::{self, Read};
use std::sync::mpsc::{Sender, channel};

use super::members::MemberChoice;
use super::producer::{BlockSender, produced};
use super::refusal::Undecodable;
use super::source::Stream;

/// A member up to this size waits until the others are known, so that its own faults do not hide them.
const HELD_BACK: u64 = 8 << 20;
/// The most bytes of a long name or of other headers, which are read whole.
const HEADER_LIMIT: u64 = 1 << 20;

/// The member's path and its bytes.
pub(super) fn member(stream: Stream, choice: MemberChoice) -> io::Result<(String, Stream)> {
    let (names, name) = channel();
    let mut stream = produced(move |out| {
        unpack(stream, choice, &names, out)
            .map_err(|cause| Undecodable::naming("tar archive", cause))
    })?;
    match name.recv() {
        Ok(name) => Ok((name, stream)),
        Err(none) => Err(stream.read(&mut [0]).err().unwrap_or_else(|| io::Error::other(none))),
    }
}

fn unpack(
    stream: Stream,
    mut choice: MemberChoice,
    names: &Sender<String>,
    out: &BlockSender,
) -> io::Result<()> {
    let start =
        |(name, bytes)| names.send(name).map_err(io::Error::other).and_then(|()| out.send(bytes));
    let (mut archive, mut held, mut long_name) = (tar::Archive::new(stream), None, None);
    // Raw, because the crate would read a header of any size into memory.
    for entry in archive.entries()?.raw(true) {
        let mut entry = entry?;
        let kind = entry.header().entry_type();
        if kind.is_gnu_longname() || kind.is_pax_local_extensions() {
            let mut text = Vec::new();
            if entry.by_ref().take(HEADER_LIMIT).read_to_end(&mut text)? as u64 == HEADER_LIMIT {
                return Err(Undecodable::io(
                    "a header in the tar archive passes the limit of 1 MiB",
                ));
            }
            long_name = if kind.is_gnu_longname() { Some(text) } else { pax_path(&text)? };
            continue;
        }
        let name = long_name.take().unwrap_or_else(|| entry.header().path_bytes().into_owned());
        let name = String::from_utf8_lossy(&name).trim_end_matches('\0').to_owned();
        if !kind.is_file() || !choice.takes(&name)? {
            continue;
        }
        let mut bytes = Vec::new();
        entry.by_ref().take(HELD_BACK).read_to_end(&mut bytes)?;
        if entry.size() <= HELD_BACK {
            held = Some((name, bytes));
        } else {
            start((name, bytes))?;
            out.copy(entry)?;
        }
    }
    // A compressor's checksum comes last.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    choice.finish()?;
    held.map_or(Ok(()), start)
}

fn pax_path(header: &[u8]) -> io::Result<Option<Vec<u8>>> {
    let mut path = None;
    for field in tar::PaxExtensions::new(header).flatten() {
        match field.key_bytes() {
            b"path" => path = Some(field.value_bytes().to_vec()),
            b"size" | b"GNU.sparse.major" | b"GNU.sparse.size" => {
                return Err(Undecodable::io(
                    "a member is sparse, or past 8 GiB in the pax format; pipe it in through `tar -xOf`",
                ));
            }
            _ => {}
        }
    }
    Ok(path)
}
