//! Checks on what a file claims, before the crate allocates or recurses by it.

use std::io::{self, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::ColumnDescPtr;

use super::thrift::{self, count, varint};
use crate::error::quoted;
use crate::input::bytes::{PastLimit, Seekable, check_expansion};

const NESTING_LIMIT: usize = 64;
/// The items of lists and dictionaries that may be held at once, besides one for each bit of their pages.
const FREE_ITEMS: u64 = 1 << 21;

fn refuse<T>(why: &str) -> Result<T> {
    Err(ParquetError::General(why.to_owned()))
}

fn past(limit: PastLimit) -> ParquetError {
    ParquetError::External(limit.into())
}

/// The footer, unless its schema nests too deeply.
pub(super) fn footer(file: &Seekable) -> Result<Vec<u8>> {
    let end = file.len().saturating_sub(8);
    let &[a, b, c, d, b'P', b'A', b'R', b'1'] = &file.range(end, 8)?[..] else {
        return refuse("it has no footer");
    };
    let len = u32::from_le_bytes([a, b, c, d]).into();
    let footer = file.range(end.saturating_sub(len), len)?;
    // For each group of the schema that is open, how many children are still to come.
    let mut open = Vec::new();
    let mut visit = |id, _, bytes: &mut &[u8]| match id {
        2 => schema(bytes, &mut open).map(|()| true),
        _ => Some(false),
    };
    match thrift::fields(&mut &footer[..], 0, &mut visit) {
        Some(()) => Ok(footer),
        None if open.len() > NESTING_LIMIT => Err(past(PastLimit(format!(
            "its schema nests past the limit of {NESTING_LIMIT} levels"
        )))),
        None => refuse("its footer is malformed"),
    }
}

fn schema(bytes: &mut &[u8], open: &mut Vec<u64>) -> Option<()> {
    const CHILDREN: u64 = 5;
    for left in (0..thrift::list(bytes)?.0).rev() {
        let mut children = 0;
        thrift::fields(bytes, 0, &mut |id, _, bytes| {
            children = if id == CHILDREN { count(bytes)? } else { children };
            Some(id == CHILDREN)
        })?;
        open.last_mut().into_iter().for_each(|due| *due -= 1);
        open.push(Some(children).filter(|&children| children <= left)?);
        (open.len() <= NESTING_LIMIT).then_some(())?;
        while open.pop_if(|due| *due == 0).is_some() {}
    }
    Some(())
}

/// A file that the crate reads only pages from.
pub(super) struct PageFile {
    pub file: Seekable,
    pub largest_page: u64,
}

impl Length for PageFile {
    fn len(&self) -> u64 {
        self.file.len()
    }
}

impl ChunkReader for PageFile {
    type T = BufReader<Seekable>;

    /// The crate calls this at the header of each page.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let (mut head, mut sizes) = (Vec::new(), [None; 2]);
        self.file.at(start).take(256).read_to_end(&mut head)?;
        thrift::fields(&mut &head[..], 0, &mut |id, _, bytes| {
            let Some(size) = sizes.get_mut(id.wrapping_sub(2) as usize) else { return Some(false) };
            *size = Some(count(bytes)?);
            Some(true)
        });
        // It also asks here for the start of a page whose header it has seen.
        if let [Some(unpacked), Some(packed)] = sizes {
            check_expansion(packed.min(self.len()), unpacked).map_err(past)?;
            if unpacked > self.largest_page {
                return refuse("the page is too large to sample");
            }
        }
        Ok(BufReader::with_capacity(256, self.file.at(start)))
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        Ok(self.file.range(start, len as u64).map_err(io::Error::other)?.into())
    }
}

/// Pages whose counts fit their bytes.
pub(super) struct CheckedPages<P> {
    pub pages: P,
    pub column: ColumnDescPtr,
    /// The items of lists beyond their pages' bits, since the reader last set this to 0.
    pub excess: Arc<AtomicU64>,
}

impl<P> CheckedPages<P> {
    fn check(&self, page: &Page) -> Result<()> {
        let (values, bits) = (u64::from(page.num_values()), 8 * page.buffer().len() as u64);
        let runs = match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => 0,
        };
        let is_held = page.is_dictionary_page() || runs > 0 || self.column.max_rep_level() > 0;
        let excess = if is_held { values.saturating_sub(bits) } else { 0 };
        if self.excess.fetch_add(excess, Relaxed) + excess > FREE_ITEMS {
            let name = quoted(self.column.path().parts()[0].as_bytes());
            return Err(past(PastLimit(format!(
                "a list or a page of column {name} has more than 2^21 items beyond one for each of \
                 its bits; write shorter lists, or a row for each edge"
            ))));
        }
        self.check_lengths(page, runs).map_or_else(|| refuse("a page's lengths are malformed"), Ok)
    }

    /// Whether each of a page's `runs` of lengths has at most as many as the page has values.
    fn check_lengths(&self, page: &Page, runs: usize) -> Option<()> {
        let mut bytes = &page.buffer()[..];
        match page {
            _ if runs == 0 => return Some(()),
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                bytes
                    .split_off(..def_levels_byte_len.checked_add(*rep_levels_byte_len)? as usize)?;
            }
            _ => {
                for _ in [self.column.max_rep_level(), self.column.max_def_level()]
                    .iter()
                    .filter(|&&most| most > 0)
                {
                    let len = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
                    bytes.split_off(..len as usize)?;
                }
            }
        }
        (0..runs).try_for_each(|_| {
            if bytes.is_empty() {
                Some(())
            } else {
                skip_lengths(&mut bytes, page.num_values().into())
            }
        })
    }
}

/// Passes over lengths in the delta encoding, of which there may be `most`.
fn skip_lengths(bytes: &mut &[u8], most: u64) -> Option<()> {
    let (block, parts) = (varint(bytes)?, varint(bytes)?);
    let part = block.checked_div(parts).filter(|&part| part > 0)?;
    let mut left = varint(bytes).filter(|&len| len <= most)?.saturating_sub(1);
    varint(bytes)?;
    while left > 0 {
        varint(bytes)?;
        for &width in bytes.split_off(..parts.try_into().ok()?)? {
            let len = if left > 0 { part.checked_mul(width.into())? / 8 } else { 0 };
            bytes.split_off(..len.min(bytes.len() as u64) as usize)?;
            left = left.saturating_sub(part);
        }
    }
    Some(())
}

impl<P: PageReader> PageReader for CheckedPages<P> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.pages.get_next_page()?.map(|page| self.check(&page).map(|()| page)).transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}

impl<P: PageReader> Iterator for CheckedPages<P> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.get_next_page().transpose()
    }
}
