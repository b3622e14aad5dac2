//! Chooses the form of a sequence, by its layout and its density, and writes it.

use super::bitmap::Bitmap;
use super::gaps::Gaps;
use super::partitions::Partitions;
use super::pieces_writer;
use super::sequence::{ARRAY, BITMAP, GAPS, PARTITIONS, PIECES, UNARY};
use crate::bits::{PackedWriter, bound_bits};
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{Codec, SectionWriter, draft};
use crate::spill::Tape;

/// The longest bitmap that `fast` writes, in bits for each value. Here the plain bits and their
/// counts come to one bit a value over the bound.
const FAST_BITMAP_BITS: f64 = 4.14;

/// The same for `auto`, which must fit the samples within that bit too.
const AUTO_BITMAP_BITS: f64 = 3.9;

/// The same for `compact`. RRR pays for each bit of the vector and `gaps` for each value, and about
/// here the two are as far over the bound.
const COMPACT_BITMAP_BITS: f64 = 3.0;

/// What the default layout may take besides its bit a value over the bound.
const FIXED_BYTES: u64 = 1024;

/// Below this, the sections of `pieces` cost more than its speed is worth.
const LEAST_FOR_PIECES: u64 = 4096;

/// What is known of the values to be written.
#[derive(Clone, Copy)]
pub(super) struct SequenceShape {
    /// Every value is below this.
    pub universe: u128,
    /// No value repeats.
    pub distinct: bool,
    /// Whether to write the index for searches by value.
    pub searchable: bool,
    /// The layout, if an update must be able to write the values in the same way again.
    pub updatable: Option<Layout>,
}

/// Writes `values` in the form that the layout and their density call for.
pub(super) fn write_sequence(
    out: &mut SectionWriter<'_>,
    values: &Tape<u64>,
    shape: SequenceShape,
    options: &BuildOptions,
) -> Result<()> {
    let (len, layout) = (values.len(), options.layout);
    let last = values.range(len.saturating_sub(1)..len).next()?.unwrap_or(0);
    let bits_a_value = last as f64 / len as f64 + if shape.distinct { 0.0 } else { 1.0 };
    // The form, unless the values are dense enough that a bit vector is the better one.
    let codec = |sparse, most_bits| match shape.distinct {
        _ if len == 0 || bits_a_value > most_bits => sparse,
        true => BITMAP,
        false => UNARY,
    };
    if layout == Layout::Fast {
        return write_form(out, codec(ARRAY, FAST_BITMAP_BITS), values, shape, options).map(drop);
    }
    if layout == Layout::Auto {
        let slots = shape.universe + if shape.distinct { 0 } else { len.into() };
        let most_bytes = (bound_bits(len, slots) as u64 + len) / 8 + FIXED_BYTES;
        for form in [codec(PIECES, AUTO_BITMAP_BITS), PARTITIONS] {
            let mut suits = form != PIECES || len >= LEAST_FOR_PIECES;
            let quick = draft(options, |out| {
                suits = suits && write_form(out, form, values, shape, options)?;
                Ok(())
            })?;
            if suits && quick.size() <= most_bytes {
                return out.copy(&quick);
            }
        }
    }
    // Nearly full sets cannot keep the default's promise without compression either.
    let compact = options.clone().layout(Layout::Compact);
    write_form(out, codec(GAPS, COMPACT_BITMAP_BITS), values, shape, &compact).map(drop)
}

/// Says whether the form can hold the values, as all but `pieces` always do.
fn write_form(
    out: &mut SectionWriter<'_>,
    codec: Codec,
    values: &Tape<u64>,
    shape @ SequenceShape { universe, distinct, searchable, updatable }: SequenceShape,
    options: &BuildOptions,
) -> Result<bool> {
    let settings = updatable.map_or([0; 2], |layout| [1 + layout.code(), (!searchable).into()]);
    let counts = [values.len(), universe as u64, (universe >> 64) as u64];
    out.bytes("head", codec, &[&counts[..], &settings].concat(), &[])?;
    match codec {
        PIECES => return pieces_writer::try_write(out, values, searchable, options),
        PARTITIONS => Partitions::write(out, values, searchable, options)?,
        ARRAY => write_array(out, values, shape, options)?,
        GAPS => Gaps::write(out, values, searchable, options)?,
        _ => Bitmap::write(out, values, !distinct, options)?,
    }
    Ok(true)
}

fn write_array(
    out: &mut SectionWriter<'_>,
    values: &Tape<u64>,
    shape: SequenceShape,
    options: &BuildOptions,
) -> Result<()> {
    let mut packed = PackedWriter::new(options);
    values.for_each(|value| {
        packed.push(value);
        Ok(())
    })?;
    packed.write(out, "data")?;
    if !shape.searchable {
        return Ok(());
    }
    let auto = &options.clone().layout(Layout::Auto);
    out.nested("find", |out| write_sequence(out, values, shape, auto))
}
