//! The changes that a transaction has made to one dataset.

use std::collections::BTreeMap;

use super::{Changes, ChangesWriter, RunStack, latest};
use crate::error::Result;
use crate::options::BuildOptions;

/// What an entry of the table takes besides its key and value.
const ENTRY_BYTES: usize = 128;
/// The table's share of the memory budget.
const TABLES_IN_BUDGET: usize = 4;

/// The latest changes are in a table. It becomes a run when it is full, or when a handle needs it.
#[derive(Debug)]
pub(crate) struct Buffer {
    table: BTreeMap<Vec<u8>, Option<Vec<u8>>>,
    table_bytes: usize,
    runs: RunStack,
    /// Whether a change may have undone an earlier one.
    pub has_overwrites: bool,
    pub options: BuildOptions,
}

impl Buffer {
    pub fn new(options: BuildOptions) -> Self {
        Self {
            table: BTreeMap::new(),
            table_bytes: 0,
            runs: RunStack::default(),
            has_overwrites: false,
            options,
        }
    }

    /// At least as many as the keys that it changes.
    pub fn len(&self) -> u64 {
        self.table.len() as u64 + self.runs.all().iter().map(|run| run.changes.len).sum::<u64>()
    }

    /// The change to `key`, as [`Changes::get`] gives it.
    pub fn get(&self, key: &[u8]) -> Option<Option<&[u8]>> {
        self.table.get(key).map(Option::as_deref).or_else(|| latest(self.runs.all(), key))
    }

    /// Makes room for more. Changes themselves cannot fail, so one that has several keys is made whole.
    pub fn reserve(&mut self) -> Result<()> {
        self.options.cancel.check()?;
        match self.table_bytes > self.options.memory / TABLES_IN_BUDGET {
            true => self.runs().map(drop),
            false => Ok(()),
        }
    }

    /// Puts `key` with this value, or removes it.
    pub fn set(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.table_bytes += ENTRY_BYTES + key.len() + value.as_ref().map_or(0, Vec::len);
        self.has_overwrites |=
            self.table.insert(key, value).is_some() || !self.runs.all().is_empty();
    }

    /// Adds changes that are sorted already.
    pub fn append(&mut self, changes: Changes) -> Result<()> {
        if changes.len > 0 {
            self.has_overwrites |= !self.runs()?.all().is_empty();
            self.runs.push(changes, &self.options)?;
        }
        Ok(())
    }

    /// All changes, after emptying the table into them.
    pub fn runs(&mut self) -> Result<&RunStack> {
        if !self.table.is_empty() {
            let mut changes = ChangesWriter::new(&self.options);
            self.table.iter().for_each(|(key, value)| changes.push(key, value.as_deref()));
            self.runs.push(changes.finish()?, &self.options)?;
            (self.table, self.table_bytes) = Default::default();
        }
        Ok(&self.runs)
    }

    pub fn finish(mut self) -> Result<Changes> {
        self.runs()?;
        self.runs.joined(&self.options)
    }
}
