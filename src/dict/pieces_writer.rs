//! Cuts values into `pieces` and writes them, if they are even enough.

use zerocopy::IntoBytes;
use zerocopy::little_endian::U64;

use super::pieces::{LOWS, MOST_PIECES, ONES_RATE, ONES_WORDS, PieceRow, TABLE, UPPER};
use crate::bits::{BitWriter, Bits, Samples, SamplesWriter, width_of};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::SectionWriter;
use crate::spill::Tape;

/// One load shows the end of a bucket.
const MOST_IN_BUCKET: u64 = Bits::WINDOW as u64 - 1;

/// A gap of this many times the mean starts a piece. Random values all but never have one.
const FAR: u128 = 128;

/// The values that a piece needs before the mean of its gaps is trusted.
const LEAST_LEN: u64 = 64;

/// As a fraction. From 0.9 to 1.8 buckets a value is where the bits and their samples are fewest.
const MOST_BUCKETS_A_VALUE: (u64, u64) = (9, 5);

/// Writes `values` if they are even enough for this form, and says whether they were.
pub(super) fn try_write(
    out: &mut SectionWriter<'_>,
    values: &Tape<u64>,
    searchable: bool,
    options: &BuildOptions,
) -> Result<bool> {
    let Some(pieces) = cut(values)? else { return Ok(false) };
    let (mut upper, mut lows) = (BitWriter::new(options), BitWriter::new(options));
    let mut ones = SamplesWriter::<ONES_RATE, ONES_WORDS>::new(options);
    let mut zeros = <SamplesWriter>::new(options);
    let (mut piece, mut index, mut buckets, mut in_bucket, mut fullest) = (0, 0, 0, 0, 0);
    values.for_each(|value| {
        piece += usize::from(pieces.get(piece + 1).is_some_and(|next| next.first_index == index));
        let piece = &pieces[piece];
        while buckets <= piece.bucket(value) {
            zeros.push(upper.len());
            upper.push(0, 1);
            (buckets, in_bucket) = (buckets + 1, 0);
        }
        ones.push(upper.len());
        upper.push(1, 1);
        lows.push(value - piece.first.get(), piece.width());
        (index, in_bucket, fullest) = (index + 1, in_bucket + 1, fullest.max(in_bucket + 1));
        Ok(())
    })?;
    if !(ones.is_even() && zeros.is_even() && fullest <= MOST_IN_BUCKET) {
        return Ok(false);
    }
    upper.push_zeros(<Samples>::PADDING);
    out.bytes("pieces", TABLE, &[values.len()], pieces.as_bytes())?;
    out.tape("upper", UPPER, &[], &upper.finish()?)?;
    out.tape("lows", LOWS, &[], &lows.finish()?)?;
    ones.write(out, "ones")?;
    if searchable {
        zeros.write(out, "zeros")?;
    }
    Ok(true)
}

/// Cuts wherever a gap is far above the mean of those before it, unless that makes too many pieces.
fn cut(values: &Tape<u64>) -> Result<Option<Vec<PieceRow>>> {
    // The first value, the last value and the length of each.
    let mut runs: Vec<(u64, u64, u64)> = Vec::new();
    values.for_each(|value| {
        let has_room = runs.len() <= MOST_PIECES;
        match runs.last_mut() {
            Some((first, last, len))
                if *len < LEAST_LEN
                    || !has_room
                    || u128::from(value - *last) * u128::from(*len)
                        <= u128::from((*last - *first).max(*len)) * FAR =>
            {
                (*last, *len) = (value, *len + 1);
            }
            _ => runs.push((value, value, 1)),
        }
        Ok(())
    })?;
    let (mut index, mut bucket, mut low_bits) = (0, 0, 0u64);
    let pieces = runs.iter().map(|&(first, last, len)| {
        let width =
            width_of((last - first) / (len * MOST_BUCKETS_A_VALUE.0 / MOST_BUCKETS_A_VALUE.1 + 1))
                .into();
        let fields = [first, last, index, bucket, low_bits.wrapping_sub(index * width), width];
        (index, bucket, low_bits) =
            (index + len, bucket + ((last - first) >> width) + 1, low_bits + len * width);
        zerocopy::transmute!(fields.map(U64::new))
    });
    let pieces: Vec<PieceRow> = pieces.collect();
    let narrow = pieces.iter().all(|piece| piece.width() <= Bits::WINDOW);
    Ok((narrow && (1..=MOST_PIECES).contains(&pieces.len())).then_some(pieces))
}
