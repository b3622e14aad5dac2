//! Plain Elias-Fano over a few pieces, each spread evenly: the default form where it fits.
//!
//! The values are cut at their huge gaps, so that uniform values are one piece and ten clusters
//! are ten. Each piece has its own width of lows, and its buckets follow those of the piece before
//! in one run of upper bits: a zero for each bucket, and then a one for each of its values.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytes::Bytes;
use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::Found;
use crate::bits::{
    BitWriter, Bits, Cpu, Samples, SamplesWriter, dispatch, find_field, last_at_most, prefetch,
    width_of,
};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::Tape;

const TABLE: Codec = "pieces";
const UPPER: Codec = "upper-bits";
const LOWS: Codec = "low-bits";

/// The ones lie further apart than the zeros, so they are sampled twice as often.
const ONES_RATE: u64 = 64;
const ONES_WORDS: usize = 3;

/// One load holds three lows of this width, which is nearly always a whole bucket.
const WIDEST_COMPARED_AT_ONCE: u32 = Bits::WINDOW / 3;

const MOST_PIECES: usize = 64;
/// One load shows the end of a bucket.
const MOST_IN_BUCKET: u64 = Bits::WINDOW as u64 - 1;

#[derive(Clone, Copy, Default, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct Piece {
    first: U64,
    last: U64,
    first_index: U64,
    first_bucket: U64,
    /// Where the low of index 0 would lie, were all lows of this piece's width.
    lows_origin: U64,
    width: U64,
}

impl Piece {
    #[inline(always)]
    fn width(&self) -> u32 {
        self.width.get() as u32 & 63
    }

    #[inline(always)]
    fn low_at(&self, index: u64) -> u64 {
        self.lows_origin.get().wrapping_add(index.wrapping_mul(self.width().into()))
    }

    #[inline(always)]
    fn low(&self, value: u64) -> u64 {
        value.wrapping_sub(self.first.get()) & ((1 << self.width()) - 1)
    }

    #[inline(always)]
    fn bucket(&self, value: u64) -> u64 {
        self.first_bucket.get().wrapping_add(value.wrapping_sub(self.first.get()) >> self.width())
    }
}

/// The values that differ only in their lows: the index of the first, and how many.
#[derive(Clone, Copy)]
struct Bucket {
    first: u64,
    size: u64,
}

impl Bucket {
    #[inline(always)]
    fn search(self, lows: Bits<'_>, piece: &Piece, x: u64) -> Found {
        let (Self { mut first, mut size }, width, low) = (self, piece.width(), piece.low(x));
        while size > 3 {
            std::hint::cold_path();
            let middle = first.wrapping_add(size / 2);
            let passed = lows.narrow(piece.low_at(middle), width) <= low;
            (first, size) = (select_unpredictable(passed, middle, first), size - size / 2);
        }
        Found::among_three(lows, piece.low_at(first), width, size, first.wrapping_add(size), low)
    }
}

#[derive(Clone)]
pub(super) struct Pieces {
    table: Bytes,
    /// A copy of the piece, if there is just one.
    only: Option<Piece>,
    upper: Bytes,
    lows: Bytes,
    ones: Samples<ONES_RATE, ONES_WORDS>,
    /// Absent if the rank index was left out.
    zeros: Option<Samples>,
    len: u64,
}

impl Pieces {
    pub fn open(sections: &Sections) -> Result<Self> {
        let table = sections.get("pieces", &[TABLE])?;
        let count = table.bytes.len() / size_of::<Piece>();
        table.ensure((1..=MOST_PIECES).contains(&count), "it has no pieces, or too many")?;
        Ok(Self {
            len: table.params[0],
            only: Piece::read_from_bytes(&table.bytes).ok(),
            table: table.bytes,
            upper: sections.get("upper", &[UPPER])?.bytes,
            lows: sections.get("lows", &[LOWS])?.bytes,
            ones: Samples::open(sections, "ones")?,
            zeros: sections.has("zeros").then(|| Samples::open(sections, "zeros")).transpose()?,
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The last piece whose `key` is at most `x`, or else the first.
    #[inline(always)]
    fn piece(&self, x: u64, key: impl Fn(&Piece) -> U64) -> &Piece {
        if let Some(only) = &self.only {
            return only;
        }
        let (rows, _) = self.table.as_chunks::<{ size_of::<Piece>() }>();
        let piece = |index: u64| -> &Piece { zerocopy::transmute_ref!(&rows[index as usize]) };
        piece(last_at_most(rows.len() as u64, x, |index| key(piece(index)).get()))
    }

    #[inline]
    pub fn get(&self, index: u64) -> u64 {
        dispatch(
            #[inline(always)]
            move |cpu| self.seek(cpu, index).value,
        )
    }

    #[inline(never)]
    pub fn cursor(&self, index: u64) -> Cursor<'_> {
        dispatch(
            #[inline(always)]
            move |cpu| self.seek(cpu, index),
        )
    }

    /// See [`Sequence::visit_while`](super::sequence::Sequence::visit_while).
    #[inline(always)]
    pub fn visit_while(
        &self,
        Range { mut start, end }: Range<u64>,
        mut visit: impl FnMut(u64) -> bool,
    ) {
        dispatch(
            #[inline(always)]
            move |cpu| {
                while start < end {
                    let mut cursor = self.seek(cpu, start);
                    loop {
                        start += 1;
                        if !visit(cursor.value) || start == end {
                            return;
                        }
                        if !cursor.step() {
                            break;
                        }
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn seek(&self, cpu: Cpu, index: u64) -> Cursor<'_> {
        let at = self.ones.select::<true>(cpu, Bits(&self.upper), index);
        let piece = self.piece(index, |piece| piece.first_index);
        let (width, low_at) = (piece.width(), piece.low_at(index));
        let bucket = at.wrapping_sub(index).wrapping_sub(1).wrapping_sub(piece.first_bucket.get());
        let base = piece.first.get().wrapping_add(bucket << width);
        let value = base.wrapping_add(Bits(&self.lows).narrow(low_at, width));
        let later = Bits(&self.upper).window(at.wrapping_add(1));
        Cursor {
            pieces: self,
            lows: Bits(&self.lows),
            later,
            base,
            low_at,
            width,
            last: piece.last.get(),
            value,
        }
    }

    #[inline]
    pub fn find(&self, x: u64) -> Found {
        let Some(zeros) = &self.zeros else { return self.bisect(x) };
        dispatch(
            #[inline(always)]
            move |cpu| self.search(cpu, zeros, x),
        )
    }

    /// The index of `x` among values that never repeat. It takes fewer steps than `find`.
    #[inline]
    pub fn index_of(&self, x: u64) -> Option<u64> {
        let Some(zeros) = &self.zeros else { return self.bisect(x).index() };
        dispatch(
            #[inline(always)]
            move |cpu| {
                let piece = self.piece(x, |piece| piece.first);
                if x < piece.first.get() || x > piece.last.get() {
                    return None;
                }
                let (lows, bucket) = (Bits(&self.lows), self.bucket(cpu, zeros, piece, x));
                if piece.width() > WIDEST_COMPARED_AT_ONCE {
                    return bucket.search(lows, piece, x).index();
                }
                let (at, low) = (piece.low_at(bucket.first), piece.low(x));
                let index = find_field(lows, at, piece.width(), bucket.size, low);
                index.map(|index| bucket.first.wrapping_add(index))
            },
        )
    }

    #[inline(always)]
    fn search(&self, cpu: Cpu, zeros: &Samples, x: u64) -> Found {
        let piece = self.piece(x, |piece| piece.first);
        let within = x.min(piece.last.get());
        if within < piece.first.get() {
            return Found::default();
        }
        let found = self.bucket(cpu, zeros, piece, within).search(Bits(&self.lows), piece, within);
        Found { hit: found.hit & (x == within), ..found }
    }

    /// The bucket of `x`, which lies within `piece`.
    #[inline(always)]
    fn bucket(&self, cpu: Cpu, zeros: &Samples, piece: &Piece, x: u64) -> Bucket {
        let (upper, number) = (Bits(&self.upper), piece.bucket(x));
        // A bucket holds about three quarters of a value, which says roughly where the lows are.
        let near @ (sample_at, past) = zeros.near(number);
        let guess = sample_at.wrapping_sub(number).wrapping_add(past * 7 / 4);
        prefetch(&self.lows, piece.low_at(guess) / 8);

        let at = <Samples>::select_from::<false>(cpu, upper, near);
        let size = upper.window(at.wrapping_add(1)).trailing_ones().into();
        Bucket { first: at.wrapping_sub(number), size }
    }

    #[inline(never)]
    fn bisect(&self, x: u64) -> Found {
        Found::by_bisection(self.len, x, |index| self.get(index))
    }

    /// Checks that a walk, selects and searches agree.
    pub fn verify(&self) -> Check {
        let mut walk = self.cursor(0);
        for index in 0..self.len {
            let value = walk.value;
            let repeats = index + 1 < self.len && walk.advance(index + 1) == value;
            let Found { count, hit } = self.find(value);
            ensure(self.get(index) == value, "a sample points to the wrong value")?;
            ensure(hit && (repeats || count == index + 1), "a search misses a value")?;
        }
        self.verify_buckets()
    }

    /// Checks that every zero is where its sample says, and that the pieces meet.
    fn verify_buckets(&self) -> Check {
        let (pieces, _) =
            <[Piece]>::ref_from_prefix(&self.table).map_err(|error| error.to_string())?;
        let ends = pieces.iter().skip(1).map(|piece| piece.first_index.get()).chain([self.len]);
        let (mut index, mut bucket) = (0, 0);
        for (piece, end) in pieces.iter().zip(ends) {
            let follows = (piece.first_index.get(), piece.first_bucket.get()) == (index, bucket)
                && index < end;
            let span = follows.then(|| [index, end - 1].map(|index| self.get(index)));
            ensure(span == Some([piece.first.get(), piece.last.get()]), "a piece is out of place")?;
            (index, bucket) = (end, piece.bucket(piece.last.get()).wrapping_add(1));
        }
        let (Some(samples), upper) = (&self.zeros, Bits(&self.upper)) else { return Ok(()) };
        let zeros = (0..self.upper.len() as u64 * 8).filter(|&at| upper.window(at) & 1 == 0);
        let sampled = |(at, zero)| dispatch(|cpu| samples.select::<false>(cpu, upper, zero)) == at;
        ensure(zeros.zip(0..bucket).all(sampled), "a sample points to the wrong bucket")
    }

    /// Writes `values` if they are even enough for this form, and says whether they were.
    pub fn try_write(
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
            piece +=
                usize::from(pieces.get(piece + 1).is_some_and(|next| next.first_index == index));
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
}

/// Cuts wherever a gap is far above the mean of those before it, unless that makes too many pieces.
fn cut(values: &Tape<u64>) -> Result<Option<Vec<Piece>>> {
    const FAR: u128 = 128;
    const LEAST_LEN: u64 = 64;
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
        // From 0.9 to 1.8 buckets a value, which is where the bits and their samples are fewest.
        let width = width_of((last - first) / (len * 9 / 5 + 1)).into();
        let fields = [first, last, index, bucket, low_bits.wrapping_sub(index * width), width];
        (index, bucket, low_bits) =
            (index + len, bucket + ((last - first) >> width) + 1, low_bits + len * width);
        zerocopy::transmute!(fields.map(U64::new))
    });
    let pieces: Vec<Piece> = pieces.collect();
    let narrow = pieces.iter().all(|piece| piece.width() <= Bits::WINDOW);
    Ok((narrow && (1..=MOST_PIECES).contains(&pieces.len())).then_some(pieces))
}

/// A value, and what it takes to step through those that follow in its piece.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    pieces: &'a Pieces,
    lows: Bits<'a>,
    /// A window of the upper bits, less the ones that were passed.
    later: u64,
    /// The next value without its low, were its one the window's first bit.
    base: u64,
    low_at: u64,
    width: u32,
    last: u64,
    pub value: u64,
}

impl Cursor<'_> {
    /// Moves on by one, to `index`.
    #[inline(always)]
    pub fn advance(&mut self, index: u64) -> u64 {
        if !self.step() {
            *self = self.pieces.cursor(index);
        }
        self.value
    }

    /// Moves on by one, unless the window or the piece has ended.
    #[inline(always)]
    fn step(&mut self) -> bool {
        if self.later == 0 || self.value == self.last {
            std::hint::cold_path();
            return false;
        }
        let Self { later, base, width, .. } = *self;
        self.low_at = self.low_at.wrapping_add(width.into());
        let low = self.lows.narrow(self.low_at, width);
        self.value = base.wrapping_add(u64::from(later.trailing_zeros()) << width | low);
        (self.later, self.base) = (later & (later - 1), base.wrapping_sub(1 << width));
        true
    }
}
