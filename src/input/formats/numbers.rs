//! Lists of numbers: one on each line for sets and sums, and a path on each line for trees.

use std::mem;

use serde_json::Value;

use crate::bits::BitVectorBuilder;
use crate::dict::{MultisetBuilder, PrefixSumsBuilder, SetBuilder, SetUpdate};
use crate::error::{Error, Result};
use crate::input::bytes::Lines;
use crate::input::reading::{Input, Reading, Summary};
use crate::input::rows::json::{self, JsonLine};
use crate::input::rows::number::{ROUNDED_IDS, digits, integer, is_rounded, may_group_thousands};
use crate::input::rows::table::AS_HEADER;
use crate::input::rows::table::CommentMark;
use crate::kind::Kind;
use crate::set_list::{MOST_SETS, SetListBuilder};
use crate::tree::TreeBuilder;

/// The most labels in a path of plain text.
const PATH_LIMIT: usize = 1 << 20;
/// The most bits in a vector. A short file can ask for that many, and each costs time.
const BIT_LIMIT: u64 = 1 << 36;

impl Input {
    /// Reads a number from each line into `builder`.
    pub fn read_set(self, builder: &mut SetBuilder) -> Result<Summary> {
        self.read_rows(Kind::Set, &["value"], |item| match item {
            ListItem::Row(row) => builder.insert(row[0]),
            ListItem::Description(description) => {
                declare(builder, &description["universe"], SetBuilder::with_universe)
            }
        })
    }

    /// Reads the members that `update` adds, one from each line.
    pub fn read_set_additions(self, update: &mut SetUpdate) -> Result<Summary> {
        self.read_members(|member| update.insert(member))
    }

    /// Reads the members that `update` removes, one from each line.
    pub fn read_set_removals(self, update: &mut SetUpdate) -> Result<Summary> {
        self.read_members(|member| update.remove(member))
    }

    fn read_members(self, mut take: impl FnMut(u64) -> Result<()>) -> Result<Summary> {
        self.read_rows(Kind::Set, &["value"], |item| match item {
            ListItem::Row(row) => take(row[0]),
            ListItem::Description(_) => Ok(()),
        })
    }

    /// Reads a number from each line into `builder`.
    pub fn read_multiset(self, builder: &mut MultisetBuilder) -> Result<Summary> {
        self.read_rows(Kind::Multiset, &["value"], |item| match item {
            ListItem::Row(row) => builder.insert(row[0]),
            ListItem::Description(description) => {
                declare(builder, &description["universe"], MultisetBuilder::with_universe)
            }
        })
    }

    /// Reads a number from each line into `builder`, in their order.
    pub fn read_prefix_sums(self, builder: &mut PrefixSumsBuilder) -> Result<Summary> {
        self.read_rows(Kind::PrefixSums, &["value"], |item| match item {
            ListItem::Row(row) => builder.push(row[0]),
            ListItem::Description(_) => Ok(()),
        })
    }

    /// Reads the number of a set and one of its members from each line into an empty `builder`.
    pub fn read_set_list(self, builder: &mut SetListBuilder) -> Result<Summary> {
        self.read_rows(Kind::SetList, &["set", "value"], |item| match item {
            ListItem::Row(row) => builder.insert(at_most(row[0], MOST_SETS - 1)?, row[1]),
            ListItem::Description(description) => {
                builder.pad_to(at_most(description["len"].as_u64().unwrap_or(0), MOST_SETS)?);
                declare(builder, &description["universe"], SetListBuilder::with_universe)
            }
        })
    }

    /// Reads the position of a one from each line, ascending, into an empty `builder`.
    pub fn read_bit_vector(self, builder: &mut BitVectorBuilder) -> Result<Summary> {
        let (mut len, mut declared) = (0, 0);
        let push_zeros = |builder: &mut BitVectorBuilder, count: u64| {
            (0..count / 64).try_for_each(|_| builder.push_bits(0, 64))?;
            builder.push_bits(0, (count % 64) as u32)
        };
        let summary = self.read_rows(Kind::BitVector, &["value"], |item| match item {
            ListItem::Row(row) => {
                let zeros = at_most(row[0], BIT_LIMIT - 1)?.checked_sub(len);
                push_zeros(
                    builder,
                    zeros.ok_or_else(|| Error::invalid("the positions must ascend"))?,
                )?;
                len = row[0] + 1;
                builder.push(true)
            }
            ListItem::Description(description) => {
                at_most(description["len"].as_u64().unwrap_or(0), BIT_LIMIT).map(|n| declared = n)
            }
        })?;
        push_zeros(builder, declared.saturating_sub(len))?;
        Ok(summary)
    }

    /// Reads a path from each line into `builder`: the labels from the root down, split by blanks.
    pub fn read_tree(self, builder: &mut TreeBuilder) -> Result<Summary> {
        let mut path = Vec::new();
        self.read_rows(Kind::Tree, &["path"], |item| match item {
            ListItem::Row(labels) => {
                path.clear();
                for &label in labels {
                    let too_large =
                        |_| Error::invalid(format!("the label {label} is not below 2^32"));
                    path.push(u32::try_from(label).map_err(too_large)?);
                }
                builder.add_path(&path)
            }
            ListItem::Description(description) => {
                declare(builder, &description["arity"], TreeBuilder::with_arity)
            }
        })
    }

    /// Hands `take` a number for each of `columns`, or for a tree any number of them.
    fn read_rows(
        self,
        kind: Kind,
        columns: &[&str],
        mut take: impl FnMut(ListItem) -> Result<()>,
    ) -> Result<Summary> {
        let width = (kind != Kind::Tree).then_some(columns.len());
        let mut row = Vec::new();
        Reading::each_list(self, |reading, lines| {
            if !json::is_list(reading, lines)? {
                return read_text(reading, lines, width, &mut take);
            }
            json::read(reading, lines, kind, |_, _, line| match line {
                JsonLine::Description(description) => take(ListItem::Description(description)),
                JsonLine::Record(record) => {
                    row.clear();
                    for column in columns {
                        let value = json::member(record, column)?;
                        let values =
                            value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                        values
                            .iter()
                            .try_for_each(|value| json::number(value).map(|n| row.push(n)))?;
                    }
                    check_width(&row, width).and_then(|()| take(ListItem::Row(&row)))
                }
            })
        })
    }
}

enum ListItem<'a> {
    Description(&'a Value),
    Row(&'a [u64]),
}

/// Gives a builder a setting that an export states.
fn declare<B: Default>(builder: &mut B, setting: &Value, with: fn(B, u64) -> B) -> Result<()> {
    if let Some(setting) = setting.as_u64() {
        *builder = with(mem::take(builder), setting);
    }
    Ok(())
}

fn at_most(number: u64, limit: u64) -> Result<u64> {
    let problem = || Error::invalid(format!("{number} is past the limit of {limit}"));
    Some(number).filter(|&number| number <= limit).ok_or_else(problem)
}

fn read_text(
    reading: &mut Reading,
    lines: &mut Lines,
    width: Option<usize>,
    take: &mut impl FnMut(ListItem) -> Result<()>,
) -> Result<()> {
    let (prefix, delimiter) = (reading.options.comment.clone(), reading.options.delimiter);
    let splits = |byte: &u8| b" \t,;".contains(byte) || Some(*byte) == delimiter;
    let (mut row, mut is_first) = (Vec::new(), true);
    while lines
        .advance_to_data(|line| CommentMark::of(line, prefix.as_deref()) != CommentMark::None)?
    {
        let line = lines.line().trim_ascii();
        let words =
            line.split(|byte| splits(byte) || *byte == b'"').filter(|word| !word.is_empty());
        if mem::take(&mut is_first) {
            // A header is text above numbers.
            let is_text = |word: &[u8]| word[0].is_ascii_alphabetic() || word[0] >= 0xc0;
            let starts_with_text = words.clone().next().is_some_and(is_text);
            match reading.options.header {
                Some(true) => continue,
                None if starts_with_text => {
                    reading.note_line(lines, AS_HEADER);
                    continue;
                }
                _ => {}
            }
        }
        row.clear();
        let parsed = words.into_iter().try_for_each(|word| {
            if row.len() == PATH_LIMIT {
                return Err(Error::invalid("the line passes the limit of 2^20 numbers"));
            }
            let number = digits(word).map(Ok).unwrap_or_else(|| {
                if may_group_thousands(word, b'.') {
                    reading.note_line(lines, "the point was read as a decimal point");
                } else if is_rounded(word) {
                    reading.warn_line(lines, ROUNDED_IDS);
                }
                integer(word)
            });
            number.map(|number| row.push(number))
        });
        if parsed.is_err() || !row.is_empty() {
            let outcome = parsed
                .and_then(|()| check_width(&row, width))
                .and_then(|()| take(ListItem::Row(&row)));
            reading.record(lines, outcome)?;
        }
    }
    Ok(())
}

fn check_width(row: &[u64], width: Option<usize>) -> Result<()> {
    match width {
        Some(width) if row.len() != width => Err(Error::invalid(format!(
            "the line has {} numbers, not {width} (thousands take no separator)",
            row.len()
        ))),
        _ => Ok(()),
    }
}
