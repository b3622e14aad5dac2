//! The fixed-size records of a segment file.
//!
//! ```text
//! header | dataset | dataset | ... | dataset table | names | footer
//!          '-> sections | section table | block checksums
//! ```

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::error::{Error, Result, quoted};
use crate::section::{ALIGNMENT, SectionDescriptor};

pub(super) const MAGIC: [u8; 8] = *b"\x89TERSE\r\n";
pub(super) const VERSION: u32 = 1;

/// Each run of this many bytes of a dataset's sections has a checksum.
pub(super) const BLOCK_BYTES: usize = 64 << 10;

const LONGEST_NAME: usize = 1024;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Header {
    pub magic: [u8; 8],
    pub version: U32,
    pub reserved: [u8; 48],
    pub checksum: U32,
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Footer {
    pub magic: [u8; 8],
    pub table_offset: U64,
    pub dataset_count: U64,
    /// Of the dataset table and the names.
    pub table_checksum: U32,
    pub checksum: U32,
}

/// The checksum that ends a header or a footer: of all its bytes before that field.
pub(super) fn own_checksum(record: &(impl IntoBytes + Immutable)) -> U32 {
    let bytes = record.as_bytes();
    checksum(&bytes[..bytes.len() - size_of::<U32>()])
}

pub(super) fn checksum(bytes: &[u8]) -> U32 {
    crc32fast::hash(bytes).into()
}

/// A row of the dataset table. Datasets and their names lie in the order of their rows.
#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct DatasetRow {
    pub body_len: U64,
    pub section_count: U64,
    pub kind: U32,
    pub name_len: U32,
    pub section_table_checksum: U32,
    pub block_checksums_checksum: U32,
}

impl DatasetRow {
    /// The lengths of the dataset's sections, section table and padded block checksums.
    pub fn part_lens(&self) -> Option<[usize; 3]> {
        let body = usize::try_from(self.body_len.get()).ok()?;
        let rows = usize::try_from(self.section_count.get()).ok()?;
        let checksums = body.div_ceil(BLOCK_BYTES) * size_of::<U32>();
        let table = rows.checked_mul(size_of::<SectionRow>())?;
        Some([body, table, checksums.next_multiple_of(ALIGNMENT as usize)])
    }
}

/// A row of a dataset's section table. Texts are padded with zero bytes.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct SectionRow {
    name: [u8; 48],
    codec: [u8; 16],
    offset: U64,
    len: U64,
    params: [U64; 6],
}

impl SectionRow {
    pub fn new(descriptor: &SectionDescriptor) -> Self {
        fn padded<const N: usize>(text: &str) -> [u8; N] {
            let mut field = [0; N];
            field[..text.len()].copy_from_slice(text.as_bytes());
            field
        }
        Self {
            name: padded(&descriptor.name),
            codec: padded(&descriptor.codec),
            offset: descriptor.offset.into(),
            len: descriptor.len.into(),
            params: descriptor.params.map(U64::new),
        }
    }

    /// The row's meaning, unless a text in it is not printable ASCII.
    pub fn descriptor(&self) -> Option<SectionDescriptor> {
        let text = |field: &[u8]| {
            let text = str::from_utf8(field).ok()?.trim_end_matches('\0');
            text.bytes().all(|byte| byte.is_ascii_graphic()).then(|| text.to_owned())
        };
        Some(SectionDescriptor {
            name: text(&self.name)?,
            codec: text(&self.codec)?,
            params: self.params.map(U64::get),
            offset: self.offset.get(),
            len: self.len.get(),
        })
    }
}

/// A dataset's name is any short text that prints on one line. It is never used as a path.
pub(crate) fn check_name(name: &str) -> Result<()> {
    if (1..=LONGEST_NAME).contains(&name.len()) && !name.contains(char::is_control) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "a dataset's name takes 1 to {LONGEST_NAME} bytes and no control characters, unlike {}",
        quoted(name.as_bytes())
    )))
}
