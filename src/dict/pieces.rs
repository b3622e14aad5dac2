//! Plain Elias-Fano over a few pieces, each spread evenly: the default form where it fits.
//!
//! The values are cut at their huge gaps, so that uniform values are one piece and ten clusters
//! are ten. Each piece has its own width of lows, and its buckets follow those of the piece before
//! in one run of upper bits: a zero for each bucket, and then a one for each of its values.
//!
//! `docs/elias-fano.md` has an example, down to the bits.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytes::Bytes;
use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::SearchResult;
use crate::bits::{
    Bits, Cpu, DecodeBuffer, EliasFano, Samples, dispatch, find_field, last_at_most, prefetch,
    select_in,
};
use crate::error::Result;
use crate::options::CancelFlag;
use crate::section::{Check, Codec, Sections, ensure};

pub(super) const TABLE: Codec = "pieces";
pub(super) const UPPER: Codec = "upper-bits";
pub(super) const LOWS: Codec = "low-bits";

/// The ones lie further apart than the zeros, so they are sampled twice as often.
pub(super) const ONES_RATE: u64 = 64;
pub(super) const ONES_WORDS: usize = 3;

/// One load holds three lows of this width, which is nearly always a whole bucket.
const WIDEST_COMPARED_AT_ONCE: u32 = Bits::WINDOW / 3;

/// As a fraction: a bucket's zero, and the three quarters of a value that it holds on average.
const BITS_A_BUCKET: (u64, u64) = (7, 4);

/// Finding a piece takes six halvings at most.
pub(super) const MOST_PIECES: usize = 64;

#[derive(Clone, Copy, Default, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct PieceRow {
    pub first: U64,
    last: U64,
    pub first_index: U64,
    first_bucket: U64,
    /// Where the low of index 0 would lie, were all lows of this piece's width.
    lows_origin: U64,
    width: U64,
}

impl PieceRow {
    #[inline(always)]
    pub fn width(&self) -> u32 {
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
    pub fn bucket(&self, value: u64) -> u64 {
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
    fn search(self, lows: Bits<'_>, piece: &PieceRow, x: u64) -> SearchResult {
        let (Self { mut first, mut size }, width, low) = (self, piece.width(), piece.low(x));
        while size > 3 {
            std::hint::cold_path();
            let middle = first.wrapping_add(size / 2);
            let passed = lows.narrow(piece.low_at(middle), width) <= low;
            (first, size) = (select_unpredictable(passed, middle, first), size - size / 2);
        }
        SearchResult::among_three(
            lows,
            piece.low_at(first),
            width,
            size,
            first.wrapping_add(size),
            low,
        )
    }
}

#[derive(Clone)]
pub(super) struct Pieces {
    table: Bytes,
    /// A copy of the piece, if there is just one.
    only: Option<PieceRow>,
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
        let count = table.bytes.len() / size_of::<PieceRow>();
        table.ensure((1..=MOST_PIECES).contains(&count), "it has no pieces, or too many")?;
        Ok(Self {
            len: table.params[0],
            only: PieceRow::read_from_bytes(&table.bytes).ok(),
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
    fn piece(&self, x: u64, key: impl Fn(&PieceRow) -> U64) -> &PieceRow {
        if let Some(only) = &self.only {
            return only;
        }
        let (rows, _) = self.table.as_chunks::<{ size_of::<PieceRow>() }>();
        let piece = |index: u64| -> &PieceRow { zerocopy::transmute_ref!(&rows[index as usize]) };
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
    pub fn cursor(&self, index: u64) -> PiecesCursor<'_> {
        dispatch(
            #[inline(always)]
            move |cpu| self.seek(cpu, index),
        )
    }

    /// Visits the values at these positions for as long as `visit` says so.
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

    /// Appends the values at these positions, a few dozen at a time.
    pub fn append(&self, positions: Range<u64>, values: &mut Vec<u64>) {
        let (rows, _) = <[PieceRow]>::ref_from_prefix(&self.table).unwrap_or_default();
        let (mut index, count) = (positions.start, positions.size_hint().0);
        while index < positions.end {
            let firsts = rows.iter().map(|piece| piece.first_index.get());
            let end = firsts.filter(|&first| first > index).fold(positions.end, u64::min);
            let reached = dispatch(
                #[inline(always)]
                |cpu| {
                    DecodeBuffer::extend(
                        values,
                        count,
                        #[inline(always)]
                        |out| self.decode(cpu, index..end, out),
                    )
                },
            );
            index = reached.max(index + 1);
        }
    }

    /// Decodes within one piece, up to a gap of two words. Returns the position that it reached.
    #[inline(always)]
    fn decode(
        &self,
        cpu: Cpu,
        Range { start: mut index, end }: Range<u64>,
        out: &mut DecodeBuffer<'_>,
    ) -> u64 {
        let (upper, piece) = (Bits(&self.upper), self.piece(index, |piece| piece.first_index));
        let mut at = self.ones.select::<true>(cpu, upper, index);
        loop {
            let [first, second] = upper.words(at / 8);
            let highs = [first & u64::MAX << (at % 8), second];
            let ones = highs[0].count_ones() + second.count_ones();
            let len = (end - index).min(ones.into()).min(EliasFano::MOST as u64);
            if len == 0 {
                return index;
            }
            let bucket = (at & !7).wrapping_sub(index + 1).wrapping_sub(piece.first_bucket.get());
            let (low_width, lows_at) = (piece.width(), piece.low_at(index));
            let base = piece.first.get().wrapping_add(bucket << low_width);
            EliasFano { highs, lows_at, low_width, base, len: len as usize }.decode(
                cpu,
                Bits(&self.lows),
                out,
            );
            at = (at & !7).wrapping_add(select_in::<true, 2>(cpu, highs, len - 1) + 1);
            index += len;
        }
    }

    #[inline(always)]
    fn seek(&self, cpu: Cpu, index: u64) -> PiecesCursor<'_> {
        let at = self.ones.select::<true>(cpu, Bits(&self.upper), index);
        let piece = self.piece(index, |piece| piece.first_index);
        let (width, low_at) = (piece.width(), piece.low_at(index));
        let bucket = at.wrapping_sub(index).wrapping_sub(1).wrapping_sub(piece.first_bucket.get());
        let base = piece.first.get().wrapping_add(bucket << width);
        let value = base.wrapping_add(Bits(&self.lows).narrow(low_at, width));
        let later = Bits(&self.upper).window(at.wrapping_add(1));
        PiecesCursor {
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
    pub fn find(&self, x: u64) -> SearchResult {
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
    fn search(&self, cpu: Cpu, zeros: &Samples, x: u64) -> SearchResult {
        let piece = self.piece(x, |piece| piece.first);
        let within = x.min(piece.last.get());
        if within < piece.first.get() {
            return SearchResult::default();
        }
        let found = self.bucket(cpu, zeros, piece, within).search(Bits(&self.lows), piece, within);
        SearchResult { hit: found.hit & (x == within), ..found }
    }

    /// The bucket of `x`, which lies within `piece`.
    #[inline(always)]
    fn bucket(&self, cpu: Cpu, zeros: &Samples, piece: &PieceRow, x: u64) -> Bucket {
        let (upper, number) = (Bits(&self.upper), piece.bucket(x));
        // The bits of a typical bucket say roughly where the lows are.
        let near @ (sample_at, past) = zeros.near(number);
        let guess =
            sample_at.wrapping_sub(number).wrapping_add(past * BITS_A_BUCKET.0 / BITS_A_BUCKET.1);
        prefetch(&self.lows, piece.low_at(guess) / 8);

        let at = <Samples>::select_from::<false>(cpu, upper, near);
        let size = upper.window(at.wrapping_add(1)).trailing_ones().into();
        Bucket { first: at.wrapping_sub(number), size }
    }

    #[inline(never)]
    fn bisect(&self, x: u64) -> SearchResult {
        SearchResult::by_bisection(self.len, x, |index| self.get(index))
    }

    /// Checks that a walk, selects and searches agree.
    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        let mut walk = self.cursor(0);
        for index in cancel.until_set(0..self.len) {
            let value = walk.value;
            let repeats = index + 1 < self.len && walk.advance(index + 1) == value;
            let SearchResult { count, hit } = self.find(value);
            ensure(self.get(index) == value, "a sample points to the wrong value")?;
            ensure(hit && (repeats || count == index + 1), "a search misses a value")?;
        }
        self.verify_buckets(cancel)
    }

    /// Checks that every zero is where its sample says, and that the pieces meet.
    fn verify_buckets(&self, cancel: &CancelFlag) -> Check {
        let (pieces, _) =
            <[PieceRow]>::ref_from_prefix(&self.table).map_err(|error| error.to_string())?;
        let ends = pieces.iter().skip(1).map(|piece| piece.first_index.get()).chain([self.len]);
        let (mut index, mut bucket) = (0, 0);
        for (piece, end) in cancel.until_set(pieces.iter()).zip(ends) {
            let follows = (piece.first_index.get(), piece.first_bucket.get()) == (index, bucket)
                && index < end;
            let span = follows.then(|| [index, end - 1].map(|index| self.get(index)));
            ensure(span == Some([piece.first.get(), piece.last.get()]), "a piece is out of place")?;
            (index, bucket) = (end, piece.bucket(piece.last.get()).wrapping_add(1));
        }
        let (Some(samples), upper) = (&self.zeros, Bits(&self.upper)) else { return Ok(()) };
        let zeros = cancel
            .until_set(0..self.upper.len() as u64 * 8)
            .filter(|&at| upper.window(at) & 1 == 0);
        let sampled = |(at, zero)| dispatch(|cpu| samples.select::<false>(cpu, upper, zero)) == at;
        ensure(zeros.zip(0..bucket).all(sampled), "a sample points to the wrong bucket")
    }
}

/// A value, and what it takes to step through those that follow in its piece.
#[derive(Clone)]
pub(super) struct PiecesCursor<'a> {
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

impl PiecesCursor<'_> {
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
