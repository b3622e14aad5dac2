//! Collects the values of a column, and writes it.

use super::floats::DecimalsPlan;
use super::ints_writer::IntsPlan;
use super::stored::{MIXED_PARTS, ROWS, VECTORS};
use super::texts_writer::TextsWriter;
use super::{PropertyType, Value};
use crate::dict::{PrefixSumsBuilder, SetEncoder};
use crate::error::{Error, Result};
use crate::options::BuildOptions;
use crate::section::{Encode, SectionWriter, bundle};
use crate::spill::{Spool, Tape};

/// Takes values in the order of their rows.
pub(crate) struct ColumnWriter {
    kind: PropertyType,
    /// So many rows at the start have values, and `later` has the others that do.
    leading: u64,
    later: Spool<u64>,
    next_row: u64,
    values: PendingValues,
    options: BuildOptions,
}

enum PendingValues {
    Words(Spool<u64>),
    Texts(Box<TextsWriter>),
    Vectors(Spool<u8>),
    /// The lengths, the items, and how many those are.
    Lists(Box<(PrefixSumsBuilder, ColumnWriter, u64)>),
    Mixed(Vec<ColumnWriter>),
}

impl ColumnWriter {
    pub fn new(kind: &PropertyType, options: &BuildOptions) -> Self {
        let values = match kind {
            PropertyType::Text | PropertyType::Bytes => {
                PendingValues::Texts(Box::new(TextsWriter::new(options)))
            }
            PropertyType::Vector(..) => PendingValues::Vectors(Spool::new(options)),
            PropertyType::List(item) => {
                let lengths = PrefixSumsBuilder::new().with_options(options.clone());
                PendingValues::Lists((lengths, Self::new(item, options), 0).into())
            }
            PropertyType::Mixed => PendingValues::Mixed(
                MIXED_PARTS.iter().map(|part| Self::new(&part.0, options)).collect(),
            ),
            _ => PendingValues::Words(Spool::new(options)),
        };
        Self {
            kind: kind.clone(),
            leading: 0,
            later: Spool::new(options),
            next_row: 0,
            values,
            options: options.clone(),
        }
    }

    /// It fails if the row is out of order or the value of another type, which only damage causes.
    #[inline]
    pub fn push(&mut self, row: u64, value: &Value<'_>) -> Result<()> {
        if row < self.next_row || !self.kind.holds(value) {
            return Err(Error::invalid("a property is out of order, or not of its type"));
        } else if value.is_null() {
            return Ok(());
        }
        let index = self.leading + self.later.len();
        match (&mut self.values, value) {
            (PendingValues::Words(words), _) => words.push(match value {
                Value::Bool(truth) => (*truth).into(),
                Value::Float(float) => float.to_bits(),
                Value::Date(date) => i64::from(date.0).cast_unsigned(),
                Value::Timestamp(time) => time.ticks.cast_unsigned(),
                number => number.integer().unwrap_or(0) as u64,
            }),
            (PendingValues::Texts(texts), Value::Text(text)) => texts.push(text.as_bytes()),
            (PendingValues::Texts(texts), Value::Bytes(bytes)) => texts.push(bytes),
            (PendingValues::Vectors(floats), Value::Vector(vector)) => {
                floats.extend(vector.as_bytes())
            }
            (PendingValues::Lists(lists), Value::List(own)) => {
                let (lengths, items, count) = &mut **lists;
                own.iter().zip(*count..).try_for_each(|(item, row)| items.push(row, item))?;
                *count += own.len() as u64;
                lengths.push(own.len() as u64)?;
            }
            (PendingValues::Mixed(parts), _) => match value {
                Value::Int(_) => parts[0].push(index, value)?,
                Value::Float(_) => parts[1].push(index, value)?,
                Value::Text(_) => parts[2].push(index, value)?,
                _ => parts[3].push(index, &Value::Bytes(value.to_tagged().into()))?,
            },
            _ => unreachable!("the type holds the value"),
        }
        if row == self.leading {
            self.leading += 1
        } else {
            self.later.push(row)
        }
        self.next_row = row + 1;
        Ok(())
    }

    /// The bundle of a column of numbers that lacks none. Floats are given as their bits.
    pub fn of_words(
        kind: &PropertyType,
        words: Tape<u64>,
        options: &BuildOptions,
    ) -> Result<Tape<u8>> {
        let len = words.len();
        bundle(options, |out| {
            if len > 0 {
                write_words(kind, words, None, options, out)?;
            }
            Self::write_rows(kind, len, out)
        })
    }

    /// The head of a column in which every row has a value.
    pub fn write_rows(kind: &PropertyType, len: u64, out: &mut SectionWriter<'_>) -> Result<()> {
        out.bytes("rows", ROWS, &[len, len], kind.to_string().as_bytes())
    }

    /// The bundle of a column of so many rows.
    pub fn finish(self, len: u64) -> Result<Tape<u8>> {
        bundle(&self.options.clone(), |out| self.write(len, out))
    }

    pub(super) fn write(self, len: u64, out: &mut SectionWriter<'_>) -> Result<()> {
        let (count, options) = (self.leading + self.later.len(), &self.options);
        if self.next_row > len {
            return Err(Error::invalid("a property belongs to no node or edge"));
        }
        let list_rows = || {
            let mut rows = Spool::new(options);
            (0..self.leading).for_each(|row| rows.push(row));
            self.later.finish()?.for_each(|row| {
                rows.push(row);
                Ok(())
            })?;
            rows.finish()
        };
        let (rows, mut mark) = ((1..len).contains(&count).then(list_rows).transpose()?, None);
        match self.values {
            _ if count == 0 => {}
            PendingValues::Words(words) => {
                mark = write_words(
                    &self.kind,
                    words.finish()?,
                    rows.as_ref().zip(Some(len)),
                    options,
                    out,
                )?
            }
            PendingValues::Texts(texts) => texts.write(options, out)?,
            PendingValues::Vectors(floats) => {
                out.tape("floats", VECTORS, &[], &floats.finish()?)?
            }
            PendingValues::Lists(lists) => {
                let (lengths, items, count) = *lists;
                out.nested("lens", |out| lengths.encode(out))?;
                out.nested("items", |out| items.write(count, out))?;
            }
            PendingValues::Mixed(parts) => {
                let mut named = parts.into_iter().zip(MIXED_PARTS);
                named.try_for_each(|(part, (_, name))| {
                    out.nested(name, |out| part.write(count, out))
                })?;
            }
        }
        if let Some(rows) = rows.filter(|_| mark.is_none()) {
            let mut present = SetEncoder::new(len.into(), options);
            rows.for_each(|row| {
                present.push(row);
                Ok(())
            })?;
            out.nested("present", |out| present.write(out))?;
        }
        out.bytes(
            "rows",
            ROWS,
            &[len, count, mark.is_some().into(), mark.unwrap_or(0)],
            self.kind.to_string().as_bytes(),
        )
    }
}

/// The words may be those of only some `rows` of so many. Gives the word that marks the others, if one does.
fn write_words(
    kind: &PropertyType,
    words: Tape<u64>,
    rows: Option<(&Tape<u64>, u64)>,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<Option<u64>> {
    let (plan, decimals) = match kind {
        PropertyType::Float => DecimalsPlan::of(words, options)?,
        _ => (IntsPlan::of(words, options)?, None),
    };
    let (spread, mark) =
        rows.map_or(Ok(None), |(rows, len)| plan.spread(rows, len, options))?.unzip();
    let plan = spread.unwrap_or(plan);
    decimals.map_or(Ok(()), |decimals| decimals.write(&plan.words, options, out))?;
    plan.write(options, out).map(|()| mark)
}
