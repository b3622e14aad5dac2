//! The values of a map, end to end in key order.

use bytes::Bytes;

use crate::dict::{PrefixSums, PrefixSumsBuilder};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Codec, Encode, SectionWriter, Sections, View, ensure};
use crate::spill::Spool;

const CODEC: Codec = "bytes";

#[derive(Clone)]
pub(super) struct MapValues {
    bytes: Bytes,
    lengths: PrefixSums,
}

impl MapValues {
    pub fn open(sections: &Sections) -> Result<Self> {
        let bytes = sections.get("values", &[CODEC])?.bytes;
        Ok(Self { bytes, lengths: PrefixSums::open(&sections.nested("lens"))? })
    }

    pub fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    #[inline]
    pub fn get(&self, id: u64) -> &[u8] {
        let span = self.lengths.span(id).unwrap_or_default();
        self.bytes.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    pub fn verify(&self, len: u64, cancel: &CancelFlag) -> Check {
        ensure(self.lengths.len() == len, "there are more or fewer values than keys")?;
        ensure(self.lengths.total() == self.size(), "the values do not fill their section")?;
        self.lengths.verify(cancel)
    }
}

pub(super) struct MapValuesWriter {
    bytes: Spool<u8>,
    lengths: PrefixSumsBuilder,
}

impl MapValuesWriter {
    pub fn new(options: &BuildOptions) -> Self {
        let lengths = PrefixSumsBuilder::new().with_options(options.clone());
        Self { bytes: Spool::new(options), lengths }
    }

    pub fn push(&mut self, value: &[u8]) -> Result<()> {
        self.bytes.extend(value);
        self.lengths.push(value.len() as u64)
    }

    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<()> {
        out.tape("values", CODEC, &[], &self.bytes.finish()?)?;
        out.nested("lens", |out| self.lengths.encode(out)).map(drop)
    }
}
