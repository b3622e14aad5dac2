//! The `runs` codec, for web crawls: pages link to runs of consecutive ids, and neighbouring pages
//! to the same runs.
//!
//! ```text
//! | flag bytes: u16 | far count: u16 | near base | far base | counts | flags | far values | codes |
//! ```
//!
//! Each member of the block has a flag, which is set if it starts a run, and each run has a code
//! for its first value. The low codes name the far values, and the others count up from the near
//! base. A count gives the runs before each word of flags.

use std::hint::select_unpredictable;

use crate::bits::{BitWriter, Bits, Cpu, DecodeBuffer, last_at_most, mask, width_of};

/// A run is decoded by one write of this many values.
const LONGEST_RUN: u64 = 16;
/// The flags that one load shows after the first.
const SEEN: u64 = Bits::WINDOW as u64 - 1;
const CODE_WIDTH_BITS: u32 = 4;
const MOST_RUNS: usize = u16::MAX as usize;
const MOST_MEMBERS: usize = 8 * u16::MAX as usize;

/// The members of a block, by their places in it.
#[derive(Clone, Copy)]
pub(in crate::set_list) struct Runs {
    counts_at: u64,
    flags_at: u64,
    /// In bits, as is `codes_at`.
    far_at: u64,
    codes_at: u64,
    far_count: u64,
    far_base: u64,
    /// The near base, less the codes of the far values.
    near_origin: u64,
    far_width: u32,
    code_width: u32,
}

impl Runs {
    /// The block whose header is at byte `at`. `base` reads a base, which takes `base_size` bytes.
    #[inline(always)]
    pub fn new(
        bits: Bits<'_>,
        at: u64,
        params: u32,
        base_size: u64,
        base: impl Fn(u64) -> u64,
    ) -> Self {
        let header = bits.load(at);
        let (flag_bytes, far_count) = (header & 0xffff, header >> 16 & 0xffff);
        let (code_width, far_width) = (params & 15, params >> CODE_WIDTH_BITS & 63);
        let counts_at = at + 4 + 2 * base_size;
        let flags_at = counts_at + flag_bytes.div_ceil(8) * 2;
        let far_at = (flags_at + flag_bytes) * 8;
        Self {
            counts_at,
            flags_at,
            far_at,
            codes_at: far_at + far_count * u64::from(far_width),
            far_count,
            far_base: base(at + 4 + base_size),
            near_origin: base(at + 4).wrapping_sub(far_count),
            far_width,
            code_width,
        }
    }

    /// The number of the run that holds the member at `place`.
    #[inline(always)]
    fn run_at(&self, bits: Bits<'_>, place: u64) -> u64 {
        let word = u64::from(place as u32 / 64);
        let so_far = bits.load(self.flags_at + word * 8) << (63 - place % 64);
        let before = bits.load(self.counts_at + word * 2) & 0xffff;
        (before + u64::from(so_far.count_ones())).wrapping_sub(1) & 0xffff
    }

    /// How many members of its run come before the one at `place`.
    #[inline(always)]
    fn along(&self, bits: Bits<'_>, place: u64) -> u64 {
        let last_byte = self.flags_at + u64::from(place as u32 / 8);
        let flags = bits.load(last_byte.wrapping_sub(7)) << (7 - place % 8);
        (flags | 1 << (64 - LONGEST_RUN)).leading_zeros().into()
    }

    #[inline(always)]
    fn first(&self, bits: Bits<'_>, run: u64) -> u64 {
        let code = bits.narrow(self.codes_at + run * u64::from(self.code_width), self.code_width);
        let far_at = self.far_at + code.min(self.far_count) * u64::from(self.far_width);
        let far = self.far_base.wrapping_add(bits.narrow(far_at, self.far_width));
        select_unpredictable(code < self.far_count, far, self.near_origin.wrapping_add(code))
    }

    /// The flags of up to [`SEEN`] of the `len` members from `place`, and a one where a run ends after them.
    #[inline(always)]
    fn flags(&self, bits: Bits<'_>, place: u64, len: u64) -> u64 {
        let end = 1 << len.min(SEEN + 1);
        let flags = bits.window(self.flags_at * 8 + u64::from(place as u32)) & (end - 1);
        (flags | end | 1) & mask(SEEN as u32 + 1)
    }

    #[inline(always)]
    pub fn get(&self, bits: Bits<'_>, place: u64) -> u64 {
        self.first(bits, self.run_at(bits, place)).wrapping_add(self.along(bits, place))
    }

    /// Narrows the `len` members from `start` to at most [`SEEN`], in whole runs, that may hold `value`.
    #[inline(always)]
    pub fn narrow(&self, bits: Bits<'_>, start: u64, mut len: u64, value: u64) -> (u64, u64) {
        let mut passed = 0;
        while len > SEEN {
            let middle = start.wrapping_add(passed + len / 2);
            let half = len / 2 - self.along(bits, middle);
            let is_later = self.first(bits, self.run_at(bits, middle)) <= value;
            passed += select_unpredictable(is_later, half, 0);
            len = select_unpredictable(is_later, len - half, half);
        }
        (passed, len)
    }

    /// The index of `value` among the `len` members from `start`.
    #[inline(always)]
    pub fn find(&self, cpu: Cpu, bits: Bits<'_>, start: u64, len: u64, value: u64) -> Option<u64> {
        let (passed, len) = self.narrow(bits, start, len, value);
        let start = start.wrapping_add(passed);
        let (flags, first_run) = (self.flags(bits, start, len), self.run_at(bits, start));
        let run = last_at_most(
            u64::from(flags.count_ones()) - 1,
            value,
            #[inline(always)]
            |run| self.first(bits, first_run + run),
        );
        let along = value.wrapping_sub(self.first(bits, first_run + run));
        let place = cpu.select(flags, run as u32) & 63;
        let run_len = (flags >> place >> 1).trailing_zeros() + 1;
        select_unpredictable(
            along < run_len.into(),
            Some(along.wrapping_add(passed + u64::from(place))),
            None,
        )
    }

    /// Decodes the whole runs among the first [`SEEN`] of the `len` members from `place`.
    #[inline(always)]
    pub fn decode(&self, bits: Bits<'_>, place: u64, len: u64, out: &mut DecodeBuffer<'_>) {
        let (mut ends, mut run) = (self.flags(bits, place, len) & !1, self.run_at(bits, place));
        let mut start = 0;
        while ends != 0 {
            let (first, end) = (self.first(bits, run), ends.trailing_zeros());
            let values: [u64; LONGEST_RUN as usize] = std::array::from_fn(
                #[inline(always)]
                |along| first.wrapping_add(along as u64),
            );
            out.push_first(values, (end - start) as usize);
            (ends, run, start) = (ends & (ends - 1), run + 1, end);
        }
    }
}

/// The runs of one block, with the best window of near values.
pub(super) struct RunsPlan<'a> {
    runs: Vec<&'a [u64]>,
    near_base: u64,
    far: Vec<u64>,
    far_width: u32,
    code_width: u32,
    flag_bytes: u64,
    base_width: u32,
}

impl<'a> RunsPlan<'a> {
    /// The plan for `sets` with `members` in all, of `width` bits, unless they do not fit the codec.
    pub fn new(sets: impl Iterator<Item = &'a [u64]>, members: usize, width: u32) -> Option<Self> {
        if members > MOST_MEMBERS || width > Bits::WINDOW {
            return None;
        }
        let runs = sets.flat_map(|set| set.chunk_by(|a, b| b - a == 1));
        let runs: Vec<_> = runs.flat_map(|run| run.chunks(LONGEST_RUN as usize)).collect();
        let mut firsts: Vec<_> = runs.iter().map(|run| run[0]).collect();
        firsts.sort_unstable();
        firsts.dedup();

        let (count, least_width) = (firsts.len(), width_of(firsts.len() as u64 - 1));
        let far_width = |near: &std::ops::Range<usize>| {
            let mut far = firsts[..near.start].iter().chain(&firsts[near.end..]);
            far.next().zip(far.next_back()).map_or(0, |(least, most)| width_of(most - least))
        };
        // A window spends a code on each of its holes.
        let holes_before = |index: usize| firsts[index] - index as u64;
        let windows = (least_width..1 << CODE_WIDTH_BITS).take(6).flat_map(|code_width| {
            let (spare, mut end) = ((1 << code_width) - count as u64, 0);
            (0..count).map(move |start| {
                while end < count && holes_before(end) <= holes_before(start) + spare {
                    end += 1;
                }
                (code_width, start..end)
            })
        });
        let (code_width, near) =
            windows.filter(|_| runs.len() <= MOST_RUNS).min_by_key(|(code_width, near)| {
                runs.len() * *code_width as usize + (count - near.len()) * far_width(near) as usize
            })?;
        Some(Self {
            near_base: firsts[near.start],
            far: [&firsts[..near.start], &firsts[near.end..]].concat(),
            far_width: far_width(&near),
            code_width,
            flag_bytes: members.div_ceil(8) as u64,
            base_width: width.next_multiple_of(8),
            runs,
        })
    }

    pub fn size(&self) -> u64 {
        let bits = self.far.len() as u64 * u64::from(self.far_width)
            + self.runs.len() as u64 * u64::from(self.code_width);
        let front = 4 + u64::from(self.base_width) / 4 + self.flag_bytes.div_ceil(8) * 2;
        front + self.flag_bytes + bits.div_ceil(8)
    }

    /// Returns the row's parameters.
    pub fn write(&self, out: &mut BitWriter) -> u32 {
        let (far_count, far_base) = (self.far.len() as u64, self.far.first().copied().unwrap_or(0));
        out.push(self.flag_bytes | far_count << 16, 32);
        out.push(self.near_base, self.base_width);
        out.push(far_base, self.base_width);
        let (mut lens, mut runs, mut place) = (self.runs.iter().map(|run| run.len() as u64), 0, 0);
        for word in 0..self.flag_bytes.div_ceil(8) {
            while place < word * 64
                && let Some(len) = lens.next()
            {
                (runs, place) = (runs + 1, place + len);
            }
            out.push(runs, 16);
        }
        self.runs.iter().for_each(|run| out.push(1, run.len() as u32));
        out.align(8);
        self.far.iter().for_each(|value| out.push(value - far_base, self.far_width));
        for run in &self.runs {
            let near = || far_count + run[0] - self.near_base;
            out.push(
                self.far.binary_search(&run[0]).map_or_else(|_| near(), |far| far as u64),
                self.code_width,
            );
        }
        self.code_width | self.far_width << CODE_WIDTH_BITS
    }
}
