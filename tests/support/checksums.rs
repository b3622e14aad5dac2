//! Makes a changed segment's checksums valid again, so that the change reaches the structures.

const HEADER: usize = 64;
const FOOTER: usize = 32;
const DATASET_ROW: usize = 32;
const SECTION_ROW: usize = 128;
const BLOCK: usize = 64 << 10;

/// Rewrites every checksum that the segment's own lengths lead to.
pub fn reseal(segment: &mut [u8]) {
    let Some(footer) = segment.len().checked_sub(FOOTER).filter(|&at| at >= HEADER) else { return };
    seal(segment, 0, HEADER - 4, HEADER - 4);
    if let Some(table) = length_at(segment, footer + 8).filter(|&table| table <= footer) {
        let count = length_at(segment, footer + 16).unwrap_or(0);
        let mut rows = (table..footer).step_by(DATASET_ROW).take(count);
        rows.try_fold(HEADER, |start, row| reseal_dataset(segment, start, row));
        seal(segment, table, footer - table, footer + 24);
    }
    seal(segment, footer, FOOTER - 4, footer + FOOTER - 4);
}

/// Returns where the next dataset starts.
fn reseal_dataset(segment: &mut [u8], start: usize, row: usize) -> Option<usize> {
    let body_len = length_at(segment, row)?;
    let table_len = length_at(segment, row + 8)? * SECTION_ROW;
    let (sums, blocks) = (start + body_len + table_len, body_len.div_ceil(BLOCK));
    let sums_len = (4 * blocks).next_multiple_of(64);
    for block in 0..blocks {
        let len = BLOCK.min(body_len - block * BLOCK);
        seal(segment, start + block * BLOCK, len, sums + 4 * block)?;
    }
    seal(segment, start + body_len, table_len, row + 24)?;
    seal(segment, sums, sums_len, row + 28)?;
    Some(sums + sums_len)
}

fn length_at(segment: &[u8], at: usize) -> Option<usize> {
    let length = u64::from_le_bytes(*segment.get(at..)?.first_chunk()?);
    usize::try_from(length).ok().filter(|&length| length <= segment.len())
}

fn seal(segment: &mut [u8], start: usize, len: usize, at: usize) -> Option<()> {
    let checksum = crc32fast::hash(segment.get(start..start + len)?);
    *segment.get_mut(at..)?.first_chunk_mut()? = checksum.to_le_bytes();
    Some(())
}
