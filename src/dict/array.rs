//! Every value at full width, under an index of every eighth: the `fast` form.

use std::hint::select_unpredictable;

use super::Found;
use crate::bits::{Locator, Packed, PackedWriter, dispatch};
use crate::section::{Check, SectionWriter, Sections};
use crate::spill::{Spool, Tape};
use crate::{BuildOptions, Result};

const GROUP: u64 = 8;

#[derive(Clone)]
pub(super) struct Array {
    values: Packed,
    locator: Locator,
}

impl Array {
    pub fn open(sections: &Sections) -> Result<Self> {
        let values = Packed::open(sections, "data")?;
        let groups = values.len().div_ceil(GROUP);
        let locator = Locator::open(sections, "find", groups, |group| first(&values, group))?;
        Ok(Self { values, locator })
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
        dispatch(
            #[inline(always)]
            |_| {
                let groups = self.locator.count_up_to(x, |group| first(&self.values, group));
                let Some(group) = groups.checked_sub(1) else { return Found::default() };
                let mut index = group * GROUP;
                for step in [GROUP / 2, GROUP / 4, GROUP / 8] {
                    let next = (index + step).min(self.len() - 1);
                    index = select_unpredictable(self.get(next) <= x, next, index);
                }
                Found { count: index + 1, hit: self.get(index) == x }
            },
        )
    }

    pub fn verify(&self) -> Check {
        self.locator.verify(|group| first(&self.values, group))
    }

    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        searchable: bool,
        options: &BuildOptions,
    ) -> Result<()> {
        let (mut packed, mut firsts) = (PackedWriter::new(options), Spool::new(options));
        let mut index = 0;
        values.for_each(|value| {
            if index % GROUP == 0 {
                firsts.push(value);
            }
            packed.push(value);
            index += 1;
            Ok(())
        })?;
        packed.write(out, "data")?;
        if searchable { Locator::write(out, "find", &firsts.finish()?, options) } else { Ok(()) }
    }
}

#[inline(always)]
fn first(values: &Packed, group: u64) -> u64 {
    values.get(group.wrapping_mul(GROUP))
}
