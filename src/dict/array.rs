//! The `fast` form: every value at full width to be read, beside the default form to be searched.

use super::Found;
use super::sequence::{Sequence, Shape};
use crate::bits::{Packed, PackedWriter};
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{Check, SectionWriter, Sections, ensure};
use crate::spill::Tape;

#[derive(Clone)]
pub(super) struct Array {
    values: Packed,
    /// Absent if the rank index was left out.
    searched: Option<Box<Sequence>>,
}

impl Array {
    pub fn open(sections: &Sections) -> Result<Self> {
        let copy = sections.nested("find");
        let searched = copy.has("head").then(|| Sequence::open(&copy).map(Box::new)).transpose()?;
        Ok(Self { values: Packed::open(sections, "data")?, searched })
    }

    pub fn len(&self) -> u64 {
        self.values.len()
    }

    #[inline(always)]
    pub fn get(&self, index: u64) -> u64 {
        self.values.get(index)
    }

    #[inline(never)]
    pub fn find(&self, x: u64) -> Found {
        match &self.searched {
            Some(searched) => searched.find(x),
            None => Found::by_bisection(self.len(), x, |index| self.get(index)),
        }
    }

    #[inline(never)]
    pub fn index_of(&self, x: u64) -> Option<u64> {
        match &self.searched {
            Some(searched) => searched.index_of(x),
            None => self.find(x).index(),
        }
    }

    pub fn verify(&self) -> Check {
        let Some(searched) = &self.searched else { return Ok(()) };
        searched.verify(false)?;
        let values = (0..self.len()).map(|index| self.get(index));
        ensure(searched.iter().eq(values), "the two copies of the values differ")
    }

    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        shape: Shape,
        options: &BuildOptions,
    ) -> Result<()> {
        let mut packed = PackedWriter::new(options);
        values.for_each(|value| {
            packed.push(value);
            Ok(())
        })?;
        packed.write(out, "data")?;
        if !shape.searchable {
            return Ok(());
        }
        let auto = &options.clone().layout(Layout::Auto);
        out.nested("find", |out| Sequence::write(out, values, shape, auto))
    }
}
