//! The values of a map, end to end in key order.

use bytes::Bytes;

use crate::bits::{Packed, PackedWriter};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::Spool;
use crate::{BuildOptions, Result};

const CODEC: Codec = "bytes";

#[derive(Clone)]
pub(super) struct Values {
    bytes: Bytes,
    ends: Packed,
}

impl Values {
    pub fn open(sections: &Sections) -> Result<Self> {
        let bytes = sections.get("values", &[CODEC])?.bytes;
        Ok(Self { bytes, ends: Packed::open(sections, "ends")? })
    }

    pub fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    #[inline]
    pub fn get(&self, id: u64) -> &[u8] {
        let (start, end) = (self.ends.get(id), self.ends.get(id + 1));
        self.bytes.get(start as usize..end as usize).unwrap_or_default()
    }

    pub fn verify(&self, len: u64) -> Check {
        ensure(self.ends.get(len) == self.size(), "the values do not fill their section")
    }
}

pub(super) struct ValuesWriter {
    bytes: Spool<u8>,
    ends: PackedWriter,
}

impl ValuesWriter {
    pub fn new(options: &BuildOptions) -> Self {
        let mut ends = PackedWriter::new(options);
        ends.push(0);
        Self { bytes: Spool::new(options), ends }
    }

    pub fn push(&mut self, value: &[u8]) -> Result<()> {
        self.bytes.extend(value);
        self.ends.push(self.bytes.len());
        Ok(())
    }

    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<()> {
        out.tape("values", CODEC, &[], &self.bytes.finish()?)?;
        self.ends.write(out, "ends")
    }
}
