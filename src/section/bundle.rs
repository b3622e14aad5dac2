//! The sections of one structure as the bytes of a single section, which can lie in a file of its own.
//!
//! ```text
//! | sections | for each: name, codec, length and parameters | the length of that table, in 4 bytes |
//! ```

use super::{ALIGNMENT, Params, SectionDescriptor};
use crate::varint::{put_number, put_text, take_number, take_text};

pub(super) fn table(descriptors: &[SectionDescriptor]) -> Vec<u8> {
    let mut table = Vec::new();
    for SectionDescriptor { name, codec, params, len, .. } in descriptors {
        [name, codec].into_iter().for_each(|text| put_text(&mut table, text));
        [len].into_iter().chain(params).for_each(|&number| put_number(&mut table, number));
    }
    table.extend((table.len() as u32).to_le_bytes());
    table
}

/// `None` if the table is malformed.
pub(super) fn descriptors(bundle: &[u8]) -> Option<Vec<SectionDescriptor>> {
    /// No structure has more, and each is looked for among all.
    const MOST_SECTIONS: usize = 4096;
    let (front, &len) = bundle.split_last_chunk()?;
    let mut table = front.get(front.len().checked_sub(u32::from_le_bytes(len) as usize)?..)?;
    let (mut descriptors, mut offset) = (Vec::new(), 0u64);
    while !table.is_empty() && descriptors.len() < MOST_SECTIONS {
        let (name, codec) = (take_text(&mut table)?.to_owned(), take_text(&mut table)?.to_owned());
        let (len, mut params) = (take_number(&mut table)?, Params::default());
        params.iter_mut().try_for_each(|param| take_number(&mut table).map(|n| *param = n))?;
        descriptors.push(SectionDescriptor { name, codec, params, offset, len });
        offset = offset.checked_add(len.checked_next_multiple_of(ALIGNMENT)?)?;
    }
    Some(descriptors)
}
