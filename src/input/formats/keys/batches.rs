//! The entries of a table in the caller's memory, which it hands over some rows at a time.

use std::path::Path;

use super::sink::EntrySink;
pub use super::sink::MapDestination;
use super::typed::TypedEntries;
use crate::error::Result;
use crate::input::formats::batches::{ColumnChunk, Head, NAME};
use crate::input::reading::{Input, Reading, Summary};

pub struct EntryBatches<'a> {
    reading: Reading,
    sink: EntrySink<'a>,
    entries: TypedEntries<'static>,
}

impl<'a> EntryBatches<'a> {
    /// It goes by the settings of `input`.
    pub fn new(input: Input, destination: MapDestination<'a>, head: &Head) -> Result<Self> {
        let mut sink = EntrySink::new(destination, &input.options);
        let (mut reading, _) = Reading::start(input)?;
        let entries =
            TypedEntries::start(&mut reading, Path::new(NAME), &[], head.decoded(), &mut sink)?;
        Ok(Self { reading, sink, entries })
    }

    /// The columns that are read, ascending, and those of them whose cells are text or numbers.
    pub fn columns(&self) -> [&[usize]; 2] {
        [&self.entries.wanted, &self.entries.plain]
    }

    /// Adds some rows: a chunk for each of the columns, all of one length.
    pub fn add(&mut self, chunks: &[ColumnChunk]) -> Result<()> {
        let [wanted, plain] = self.columns();
        let readers = chunks.iter().zip(wanted).map(|(chunk, at)| chunk.reader(plain.contains(at)));
        let (readers, mut row) = (readers.collect::<Result<Vec<_>>>()?, Vec::new());
        (0..chunks.first().map_or(0, ColumnChunk::row_count)).try_for_each(|at| {
            row.clear();
            row.extend(readers.iter().map(|cell| cell(at)));
            self.entries.add(&mut self.reading, &row, &mut self.sink)
        })
    }

    pub fn finish(self) -> Summary {
        self.sink.finish();
        self.reading.finish()
    }
}
