//! A column with the rows that merges have added, removed and changed since it was written.
//!
//! The rows fall into runs. Each is a run of the kept column's rows, or has its values in the
//! amendment's own column.

use std::ops::Range;

use super::ints::Ints;
use super::ints_writer::IntsPlan;
use super::{ColumnWriter, PlainColumn, PropertyType, Value};
use crate::dict::{Set, SetEncoder};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Sections, View, bundle, ensure};
use crate::spill::{Spool, Tape};

pub(crate) struct Amended {
    pub kept: PlainColumn,
    amendment: Option<Box<Amendment>>,
}

struct Amendment {
    starts: Set,
    /// For each run: 0 if it is in `own`, and else one more than its first row in the kept column.
    sources: Ints,
    own: PlainColumn,
}

impl Amended {
    pub fn plain(kept: PlainColumn) -> Self {
        Self { kept, amendment: None }
    }

    pub fn open(kept: PlainColumn, sections: &Sections) -> Result<Self> {
        let (starts, sources) =
            (Set::open(&sections.nested("starts"))?, Ints::open(&sections.nested("sources"))?);
        let own = PlainColumn::open(&sections.nested("own"))?;
        let fits = own.kind() == kept.kind()
            && starts.len() == sources.len
            && starts.universe() == own.len().into();
        sections.ensure(fits, "it does not match its column")?;
        Ok(Self { kept, amendment: Some(Amendment { starts, sources, own }.into()) })
    }

    pub fn len(&self) -> u64 {
        self.amendment.as_ref().map_or(&self.kept, |amendment| &amendment.own).len()
    }

    /// The kept column, if that is all.
    #[inline(always)]
    pub fn unamended(&self) -> Option<&PlainColumn> {
        self.amendment.is_none().then_some(&self.kept)
    }

    /// How many values and runs the amendment has.
    pub fn amendment_len(&self) -> u64 {
        self.amendment
            .as_ref()
            .map_or(0, |amendment| amendment.own.count().saturating_add(amendment.starts.len()))
    }

    #[inline]
    pub fn get(&self, row: u64) -> Option<Value<'_>> {
        let Some(amendment) = &self.amendment else { return self.kept.get(row) };
        match amendment.run(row)? {
            (Some(kept), _) => self.kept.get(kept),
            (None, _) => amendment.own.get(row),
        }
    }

    /// Cuts `rows` into runs, each with its first row in the kept column if it is from there.
    pub fn runs(&self, mut rows: Range<u64>) -> impl Iterator<Item = (Range<u64>, Option<u64>)> {
        std::iter::from_fn(move || {
            let whole = (Some(rows.start), rows.end);
            let (kept, end) = self
                .amendment
                .as_ref()
                .map_or(Some(whole), |amendment| amendment.run(rows.start))?;
            let end = Some(end.min(rows.end)).filter(|&end| end > rows.start)?;
            Some((std::mem::replace(&mut rows.start, end)..end, kept))
        })
    }

    /// Those of `rows` that have values, with them.
    pub fn values(&self, rows: Range<u64>) -> impl Iterator<Item = (u64, Value<'_>)> {
        self.runs(rows).flat_map(|(rows, kept)| {
            let own = self.amendment.as_ref().map_or(&self.kept, |amendment| &amendment.own);
            let (column, first) = kept.map_or((own, rows.start), |first| (&self.kept, first));
            let values = column.values(first..first.saturating_add(rows.end - rows.start));
            values
                .map(move |(row, value)| (row.wrapping_sub(first).wrapping_add(rows.start), value))
        })
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.kept.verify(cancel)?;
        let Some(amendment) = &self.amendment else { return Ok(()) };
        amendment.starts.verify(cancel)?;
        amendment.sources.verify(&|source| source <= self.kept.len(), cancel)?;
        let fits = |(rows, kept): (Range<u64>, Option<u64>)| {
            kept.is_none_or(|first| rows.end - rows.start <= self.kept.len() - first)
        };
        let is_covered = self.len() == 0 || amendment.starts.contains(0);
        ensure(
            is_covered && cancel.until_set(self.runs(0..self.len())).all(fits),
            "a run of rows is out of range",
        )?;
        amendment.own.verify(cancel)
    }
}

impl Amendment {
    /// A row's place in the kept column if it is from there, and the end of its run.
    #[inline]
    fn run(&self, row: u64) -> Option<(Option<u64>, u64)> {
        let run = self
            .starts
            .count_below(row.checked_add(1)?)
            .checked_sub(1)
            .filter(|_| row < self.own.len())?;
        let offset = row.wrapping_sub(self.starts.select(run)?);
        let kept = self.sources.get(run).checked_sub(1).map(|first| first.wrapping_add(offset));
        Some((kept, self.starts.select(run + 1).unwrap_or(self.own.len())))
    }
}

/// Takes the kept runs and the other values in the order of their rows.
pub(crate) struct AmendmentWriter {
    starts: SetEncoder,
    sources: Spool<u64>,
    pub own: ColumnWriter,
    /// Where the last kept run ends: here, and in the kept column.
    end: Option<[u64; 2]>,
    len: u64,
}

impl AmendmentWriter {
    pub fn new(kind: &PropertyType, len: u64, options: &BuildOptions) -> Self {
        let (starts, sources) = (SetEncoder::new(len.into(), options), Spool::new(options));
        Self { starts, sources, own: ColumnWriter::new(kind, options), end: None, len }
    }

    /// These rows are those of the kept column from `first` on.
    pub fn keep(&mut self, rows: Range<u64>, first: u64) {
        if self.end != Some([rows.start, first]) {
            self.own_up_to(rows.start);
            self.starts.push(rows.start);
            self.sources.push(first.wrapping_add(1));
        }
        self.end = Some([rows.end, first.wrapping_add(rows.end - rows.start)]);
    }

    fn own_up_to(&mut self, row: u64) {
        let start = self.end.map_or(0, |[end, _]| end);
        if start < row {
            self.starts.push(start);
            self.sources.push(0);
        }
    }

    pub fn finish(mut self, options: &BuildOptions) -> Result<Tape<u8>> {
        self.own_up_to(self.len);
        bundle(options, |out| {
            out.nested("starts", |out| self.starts.write(out))?;
            out.nested("sources", |out| {
                IntsPlan::of(self.sources.finish()?, options)?.write(options, out)
            })?;
            out.nested("own", |out| self.own.write(self.len, out))
        })
    }
}
