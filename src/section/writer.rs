//! Lays sections one after another and keeps their table.

use std::sync::Arc;

use super::{ALIGNMENT, Codec, Origin, Params, SectionDescriptor, Sections};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::spill::{Spool, Tape};

type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Takes the sections of one dataset.
pub(crate) struct SectionWriter<'a> {
    sink: Sink<'a>,
    written: u64,
    descriptors: Vec<SectionDescriptor>,
    prefix: String,
}

impl<'a> SectionWriter<'a> {
    pub fn new(sink: Sink<'a>) -> Self {
        Self { sink, written: 0, descriptors: Vec::new(), prefix: String::new() }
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

    /// Writes finished sections again, as they are.
    pub fn copy(&mut self, sections: &Sections) -> Result<()> {
        sections.iter().try_for_each(|(name, section)| {
            (self.sink)(&section.bytes)?;
            self.close(name, section.codec, &section.params, section.bytes.len() as u64)
        })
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
    let mut body = Spool::new(options);
    let mut sink = |bytes: &[u8]| {
        body.extend(bytes);
        body.check()
    };
    let mut out = SectionWriter::new(&mut sink);
    write(&mut out)?;
    let descriptors = out.finish();
    let origin = Arc::new(Origin { path: "(memory)".into(), dataset: String::new() });
    Sections::new(origin, body.finish()?.into_bytes()?, descriptors)
}
