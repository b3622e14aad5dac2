//! Lays sections one after another and keeps their table.

use std::sync::Arc;

use super::bundle::table;
use super::deferred::ATTACHED;
use super::{
    ALIGNMENT, Bundle, Bundled, COLUMN, Codec, LARGE, Origin, Params, SectionDescriptor, Sections,
};
use crate::error::Result;
use crate::layer::Version;
use crate::options::BuildOptions;
use crate::spill::{Spool, Tape};

type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Puts a column in a file of its own, and gives that file's hash.
pub(crate) type Attach<'a> = &'a mut dyn FnMut(Bundle<'_>) -> Result<Version>;

/// Takes the sections of one dataset.
pub(crate) struct SectionWriter<'a> {
    sink: Sink<'a>,
    attach: Option<Attach<'a>>,
    written: u64,
    descriptors: Vec<SectionDescriptor>,
    prefix: String,
}

impl<'a> SectionWriter<'a> {
    pub fn new(sink: Sink<'a>, attach: Option<Attach<'a>>) -> Self {
        Self { sink, attach, written: 0, descriptors: Vec::new(), prefix: String::new() }
    }

    /// Writes a section from memory. One that only carries parameters has no bytes.
    pub fn bytes(&mut self, name: &str, codec: Codec, params: &[u64], bytes: &[u8]) -> Result<()> {
        (self.sink)(bytes)?;
        self.close(name, codec, params, bytes.len() as u64)
    }

    /// Writes a section from a tape.
    pub fn tape(
        &mut self,
        name: &str,
        codec: Codec,
        params: &[u64],
        tape: &Tape<u8>,
    ) -> Result<()> {
        tape.for_each_slice(&mut self.sink)?;
        self.close(name, codec, params, tape.len())
    }

    /// Writes a structure whose sections are named `name.…`.
    pub fn nested<R>(&mut self, name: &str, write: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.prefix.len();
        self.prefix.extend([name, "."]);
        let result = write(self);
        self.prefix.truncate(outer);
        result
    }

    /// Writes a [`bundle`]. It has at most four parameters.
    pub fn bundle(
        &mut self,
        name: &str,
        codec: Codec,
        params: &[u64],
        bundle: &Tape<u8>,
    ) -> Result<()> {
        match self.attach.as_mut().filter(|_| codec == COLUMN && bundle.len() >= LARGE) {
            Some(attach) => {
                attach(Bundle::New(bundle)).and_then(|hash| self.refer(name, params, hash))
            }
            None => self.tape(name, codec, params, bundle),
        }
    }

    /// Writes a bundle again. One that stays in its own file is not read.
    pub fn keep(
        &mut self,
        name: &str,
        codec: &str,
        params: &[u64],
        bundle: &Bundled,
    ) -> Result<()> {
        if let Some((attach, large)) =
            self.attach.as_mut().zip(bundle.deferred.as_ref()).filter(|_| codec == COLUMN)
        {
            return attach(Bundle::Large(large)).and_then(|hash| self.refer(name, params, hash));
        }
        bundle.check(true)?;
        bundle.bytes.chunks(LARGE as usize).try_for_each(&mut self.sink)?;
        self.close(name, codec, params, bundle.size())
    }

    /// Writes finished sections again, as they are.
    pub fn copy(&mut self, sections: &Sections) -> Result<()> {
        sections.iter().try_for_each(|(name, section)| {
            let count = if section.codec == COLUMN { 4 } else { section.params.len() };
            self.keep(name, section.codec, &section.params[..count], &section.bundled())
        })
    }

    fn refer(&mut self, name: &str, given: &[u64], Version(hash): Version) -> Result<()> {
        let hash = u128::from_le_bytes(hash);
        let mut params = [0, 0, 0, 0, hash as u64, (hash >> 64) as u64];
        params[..given.len()].copy_from_slice(given);
        self.close(name, ATTACHED, &params, 0)
    }

    pub fn finish(self) -> Vec<SectionDescriptor> {
        self.descriptors
    }

    fn close(&mut self, name: &str, codec: &str, given: &[u64], len: u64) -> Result<()> {
        let mut params = Params::default();
        params[..given.len()].copy_from_slice(given);
        let (name, codec) = (format!("{}{name}", self.prefix), codec.to_owned());
        self.descriptors.push(SectionDescriptor { name, codec, params, offset: self.written, len });
        let padded = len.next_multiple_of(ALIGNMENT);
        self.written += padded;
        (self.sink)(&[0; ALIGNMENT as usize][..(padded - len) as usize])
    }
}

/// Writes sections outside any segment, to be opened, measured or copied: in memory, or in a
/// mapped temporary file when they are large.
pub(crate) fn draft<R>(
    options: &BuildOptions,
    write: impl FnOnce(&mut SectionWriter<'_>) -> Result<R>,
) -> Result<Sections> {
    let (body, descriptors) = spooled(options, write)?;
    let origin = Arc::new(Origin { path: "(memory)".into(), dataset: String::new() });
    Sections::new(origin, body.finish()?.into_bytes()?, descriptors)
}

/// Writes a structure as the bytes of one section.
pub(crate) fn bundle<R>(
    options: &BuildOptions,
    write: impl FnOnce(&mut SectionWriter<'_>) -> Result<R>,
) -> Result<Tape<u8>> {
    let (mut body, descriptors) = spooled(options, write)?;
    body.extend(&table(&descriptors));
    body.finish()
}

fn spooled<R>(
    options: &BuildOptions,
    write: impl FnOnce(&mut SectionWriter<'_>) -> Result<R>,
) -> Result<(Spool<u8>, Vec<SectionDescriptor>)> {
    let mut body = Spool::new(options);
    let mut sink = |bytes: &[u8]| {
        body.extend(bytes);
        body.check()
    };
    let mut out = SectionWriter::new(&mut sink, None);
    write(&mut out)?;
    let descriptors = out.finish();
    Ok((body, descriptors))
}
