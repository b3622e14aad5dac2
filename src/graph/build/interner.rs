//! Gives names provisional numbers as they come, and their final ids once all are known.
//!
//! When the table of names is full it is written out and emptied, and a new epoch begins. A name
//! is then sorted and looked up once for each epoch that it appears in, not once for each edge.

use rayon::prelude::*;

use super::name_table::NameTable;
use crate::error::{Error, Result};
use crate::map::{Map, MapBuilder};
use crate::options::BuildOptions;
use crate::section::{Encode, Sections, draft};
use crate::spill::{Spool, Tape, TapeReader};

/// What a name costs beside its record: its slots, or its final id later.
const OVERHEAD: usize = 24;

/// How many names, and how many of their bytes, the threads look up at a time.
const BATCH_NAMES: usize = 1 << 14;
const BATCH_BYTES: usize = 1 << 20;

pub(super) struct Interner {
    /// The names of this epoch.
    table: NameTable,
    limit: usize,
    /// The names of earlier epochs, each after its length, and the number after each epoch.
    written: Spool<u8>,
    epoch_ends: Vec<u64>,
}

impl Interner {
    pub fn new(options: &BuildOptions) -> Self {
        Self {
            table: NameTable::new(),
            limit: Self::limit(options),
            written: Spool::new(options),
            epoch_ends: Vec::new(),
        }
    }

    /// A vector may hold twice what it uses, and places in the table are 32 bits.
    fn limit(options: &BuildOptions) -> usize {
        (options.memory / 4).min(1 << 31)
    }

    pub fn set_options(&mut self, options: &BuildOptions) {
        self.limit = Self::limit(options);
        self.written.set_options(options);
    }

    /// Refuses what `intern` cannot take.
    pub fn check(name: &[u8]) -> Result<()> {
        if name.len() <= Map::MAX_KEY_LEN {
            return Ok(());
        }
        let (len, most) = (name.len(), Map::MAX_KEY_LEN);
        Err(Error::invalid(format!("a name or a label has {len} bytes, and the limit is {most}")))
    }

    pub fn intern(&mut self, name: &[u8]) -> Result<u64> {
        if self.is_full() {
            self.end_epoch()?;
        }
        Ok(self.epoch_start() + u64::from(self.table.insert(name)))
    }

    /// Gives `take` the numbers of each batch in turn. All threads look for the names that are
    /// known, which leaves only the new ones to be taken in order.
    #[cfg(feature = "text")]
    pub fn intern_batches(
        &mut self,
        batches: &[&[&[u8]]],
        mut take: impl FnMut(&[u64]),
    ) -> Result<()> {
        let look_up = |names: &&[&[u8]]| {
            let mut known = vec![None; names.len()];
            self.table.get_batch(names, &mut known);
            known
        };
        let known: Vec<_> = match batches {
            [only] => vec![look_up(only)],
            _ => batches.par_iter().map(look_up).collect(),
        };
        let (epoch, start, mut numbers) = (self.epoch_ends.len(), self.epoch_start(), Vec::new());
        for (names, known) in batches.iter().zip(known) {
            numbers.clear();
            for (name, known) in names.iter().zip(known) {
                numbers.push(match known {
                    Some(index) if self.epoch_ends.len() == epoch => start + u64::from(index),
                    _ => self.intern(name)?,
                });
            }
            take(&numbers);
        }
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.table.size() + self.table.len() as usize * OVERHEAD > self.limit
    }

    pub fn finish(mut self) -> Result<Interned> {
        self.end_epoch()?;
        Ok(Interned { names: self.written.finish()?, epoch_ends: self.epoch_ends })
    }

    fn epoch_start(&self) -> u64 {
        self.epoch_ends.last().copied().unwrap_or(0)
    }

    fn end_epoch(&mut self) -> Result<()> {
        self.table.names().for_each(|name| self.written.push_framed(&[name]));
        self.epoch_ends.push(self.epoch_start() + u64::from(self.table.len()));
        self.table = NameTable::new();
        self.written.check()
    }
}

/// Every name that was given a number, in the order of the numbers.
pub(super) struct Interned {
    names: Tape<u8>,
    epoch_ends: Vec<u64>,
}

impl Interned {
    pub fn for_each(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (mut reader, mut name) = (self.names.reader(), Vec::new());
        while reader.read_framed(&mut name)? {
            visit(&name)?;
        }
        Ok(())
    }

    /// The sections of a map of all the names.
    pub fn to_map(&self, options: &BuildOptions) -> Result<Sections> {
        let mut map = MapBuilder::new().with_options(options.clone());
        self.for_each(|name| map.insert_key(name))?;
        draft(options, |out| map.encode(out))
    }

    pub fn translator<F>(&self, look_up: F) -> Translator<'_, F> {
        let (names, epoch_ends) = (self.names.reader(), self.epoch_ends.iter());
        Translator { names, epoch_ends, first: 0, ids: Vec::new(), look_up }
    }
}

/// Turns provisional numbers, taken in the order in which they were given, into final ids.
pub(super) struct Translator<'a, F> {
    names: TapeReader<'a, u8>,
    epoch_ends: std::slice::Iter<'a, u64>,
    first: u64,
    ids: Vec<u64>,
    look_up: F,
}

impl<F: Fn(&[u8]) -> Result<u64> + Sync> Translator<'_, F> {
    #[inline]
    pub fn translate(&mut self, number: u64) -> Result<u64> {
        loop {
            match self.ids.get((number - self.first) as usize) {
                Some(&id) => return Ok(id),
                None => self.load_epoch()?,
            }
        }
    }

    #[cold]
    fn load_epoch(&mut self) -> Result<()> {
        let end = *self.epoch_ends.next().expect("every number belongs to an epoch");
        self.first += self.ids.len() as u64;
        self.ids.clear();
        let (mut name, mut bytes, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for number in self.first..end {
            self.names.read_framed(&mut name)?;
            spans.push(bytes.len()..bytes.len() + name.len());
            bytes.extend_from_slice(&name);
            if number + 1 == end || spans.len() == BATCH_NAMES || bytes.len() >= BATCH_BYTES {
                let ids =
                    spans.par_drain(..).with_min_len(256).map(|span| (self.look_up)(&bytes[span]));
                self.ids.extend(ids.collect::<Result<Vec<_>>>()?);
                bytes.clear();
            }
        }
        Ok(())
    }
}
